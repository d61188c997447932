//! Placing blocks in columns and wiring them at right angles (Sugiyama's method, on nets and not edges).

mod arrangement;
mod block;
mod columns;
mod route;
#[cfg(test)]
mod tests;

pub use block::{Block, GRID, Layout, Side};

use self::arrangement::Arrangement;

const SWEEPS: usize = 12;

/// The last sweeps keep the order, and only straighten wires.
const STRAIGHTENING_SWEEPS: usize = 4;

/// Lays out blocks among `nets` nets, unless they and their lanes are more than `most_items`.
pub fn arrange(blocks: &[Block], nets: usize, most_items: usize) -> Option<Layout> {
    let mut pins = vec![[Vec::new(), Vec::new()]; nets];
    for (number, block) in blocks.iter().enumerate() {
        for (side, list) in [&block.outputs, &block.inputs].into_iter().enumerate() {
            for &(net, offset) in list {
                pins[net][side].push((number, offset));
            }
        }
    }
    let mut arrangement = Arrangement::new(blocks, &pins, most_items)?;
    for sweep in 0..SWEEPS {
        arrangement.sweep(sweep % 2 == 0, sweep + STRAIGHTENING_SWEEPS < SWEEPS);
    }
    Some(arrangement.route())
}

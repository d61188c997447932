//! Placing blocks in columns, and wiring them at right angles.
//!
//! This is the layered method of Sugiyama, Tagawa and Toda ("Methods for Visual Understanding of Hierarchical
//! System Structures", 1981):
//!
//! 1. [`columns`] sets feedback aside, and gives each block a column, so that signals flow to the right.
//! 2. [`arrangement`] adds a *lane* wherever a wire must cross a column. It then sweeps back and forth over
//!    the columns, and moves each *item*, block or lane, toward those that it is wired to, to reduce
//!    crossings and bends.
//! 3. [`route`] draws the wires in the *gaps* between the columns.
//!
//! We depart from it in three ways. We lay out nets and not edges, so a net with many readers has one lane in
//! a column. Wires end at pins, and not at the middles of blocks. And order and height are settled in the
//! same sweeps.
//!
//! A sweep costs O(n log n) for n items and pins, unless a net has many pins on both sides of a gap. The
//! lanes can number the nets times the columns, which is why the caller bounds the items.

mod arrangement;
mod block;
mod columns;
mod route;
#[cfg(test)]
mod tests;

pub use block::{BlockPin, GRID, LayoutBlock, Position, SheetLayout, Side};

use self::arrangement::Arrangement;
use self::block::{ItemPin, NetPins};

/// The sweeps that may change the order within a column.
const ORDERING_SWEEPS: usize = 8;
/// The sweeps after those, which keep the order and only straighten wires.
const STRAIGHTENING_SWEEPS: usize = 4;

/// Lays out blocks among `net_count` nets, unless they and their lanes are more than `most_items`.
pub fn lay_out(blocks: &[LayoutBlock], net_count: usize, most_items: usize) -> Option<SheetLayout> {
    let mut nets = vec![NetPins::default(); net_count];
    for (item, block) in blocks.iter().enumerate() {
        for &BlockPin { net, offset } in &block.outputs {
            nets[net].drivers.push(ItemPin { item, offset });
        }
        for &BlockPin { net, offset } in &block.inputs {
            nets[net].readers.push(ItemPin { item, offset });
        }
    }
    let mut arrangement = Arrangement::new(blocks, &nets, most_items)?;
    for sweep in 0..ORDERING_SWEEPS + STRAIGHTENING_SWEEPS {
        let rightward = sweep % 2 == 0;
        let may_reorder = sweep < ORDERING_SWEEPS;
        arrangement.sweep(rightward, may_reorder);
    }
    arrangement.remove_empty_bands();
    Some(arrangement.route())
}

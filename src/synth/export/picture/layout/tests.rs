//! The drawn wires against the nets, on seeded random blocks.

use petgraph::unionfind::UnionFind;

use super::block::Polyline;
use super::{BlockPin, GRID, LayoutBlock, Position, SheetLayout, Side, lay_out};
use crate::model::random::Random;

const BLOCK_WIDTH: i32 = 40;
/// How far a block's one output lies below its top.
const OUTPUT_OFFSET: i32 = 30;

/// A point that a wire passes through.
#[derive(PartialEq)]
struct WirePoint {
    position: Position,
    is_horizontal: bool,
}

/// Every point of a wire on half the grid.
fn points_on(wire: &Polyline) -> Vec<WirePoint> {
    let mut points = Vec::new();
    for leg in wire.points.windows(2) {
        let (left, top) = leg[0].min(leg[1]);
        let (right, bottom) = leg[0].max(leg[1]);
        for x in (left..=right).step_by(GRID as usize / 2) {
            for y in (top..=bottom).step_by(GRID as usize / 2) {
                points.push(WirePoint { position: (x, y), is_horizontal: top == bottom });
            }
        }
    }
    points
}

/// Whether `one` ends on `other`, or runs along it. Wires that only cross are not joined.
fn touches(one: &Polyline, other: &Polyline) -> bool {
    let ends = [one.points[0], one.points[one.points.len() - 1]];
    let own = points_on(one);
    points_on(other).iter().any(|point| ends.contains(&point.position) || own.contains(point))
}

/// The wires, in sets that a reader would see as joined.
fn joined_wires(wires: &[Polyline]) -> UnionFind<usize> {
    let mut joined = UnionFind::new(wires.len());
    for one in 0..wires.len() {
        for other in 0..wires.len() {
            if !joined.equiv(one, other) && touches(&wires[one], &wires[other]) {
                joined.union(one, other);
            }
        }
    }
    joined
}

/// Block n drives net n and reads random ones. A last block, on the right, reads net 0.
fn random_blocks(random: &mut Random, net_count: usize) -> Vec<LayoutBlock> {
    let mut blocks = Vec::new();
    for net in 0..net_count {
        let input_count = 1 + random.below(3) as i32;
        let input = |row| BlockPin { net: random.below(net_count), offset: GRID + 2 * GRID * row };
        let inputs = (0..input_count).map(input).collect();
        let outputs = vec![BlockPin { net, offset: OUTPUT_OFFSET }];
        blocks.push(LayoutBlock { side: Side::Middle, width: BLOCK_WIDTH, height: 60, inputs, outputs });
    }
    let inputs = vec![BlockPin { net: 0, offset: GRID }];
    blocks.push(LayoutBlock {
        side: Side::Right,
        width: BLOCK_WIDTH,
        height: 10,
        inputs,
        outputs: Vec::new(),
    });
    blocks
}

#[test]
fn the_drawn_wires_join_exactly_the_pins_of_each_net() {
    let mut random = Random::new(4);
    for _ in 0..60 {
        let net_count = 2 + random.below(7);
        let blocks = random_blocks(&mut random, net_count);
        let SheetLayout { corners, wires, .. } = lay_out(&blocks, net_count, usize::MAX).unwrap();
        let joined = joined_wires(&wires);
        let wires_at = |position| {
            let wire = wires.iter().position(|wire| wire.points.contains(&position))?;
            Some(joined.find(wire))
        };
        let output_of = |block: usize| (corners[block].0 + BLOCK_WIDTH, corners[block].1 + OUTPUT_OFFSET);
        for (block, &(left, top)) in blocks.iter().zip(&corners) {
            for pin in &block.inputs {
                let at_pin = wires_at((left, top + pin.offset));
                let drivers: Vec<_> =
                    (0..net_count).filter(|&net| wires_at(output_of(net)) == at_pin).collect();
                assert_eq!(drivers, [pin.net]);
            }
            let is_inside =
                |(x, y)| left < x && x < left + BLOCK_WIDTH && top <= y && y <= top + block.height;
            assert!(!wires.iter().flat_map(points_on).any(|point| is_inside(point.position)));
        }
    }
}

//! The drawn wires against the nets, on seeded random blocks.

use petgraph::unionfind::UnionFind;

use super::block::{Point, Wire};
use super::{Block, GRID, Layout, Side, arrange};
use crate::model::random::Random;

/// Every point of a wire on half the grid, with the way that it runs there.
fn steps(wire: &Wire) -> Vec<(Point, bool)> {
    let leg = |leg: &[Point]| {
        let (left, top) = leg[0].min(leg[1]);
        let (right, bottom) = leg[0].max(leg[1]);
        let columns = (left..=right).step_by(GRID as usize / 2);
        columns.flat_map(move |x| {
            (top..=bottom).step_by(GRID as usize / 2).map(move |y| ((x, y), top == bottom))
        })
    };
    wire.points.windows(2).flat_map(leg).collect()
}

/// Wires are joined where one ends on another, or where they run along each other.
fn touch(one: &Wire, other: &Wire) -> bool {
    let ends = [one.points[0], one.points[one.points.len() - 1]];
    let own = steps(one);
    steps(other).iter().any(|step| ends.contains(&step.0) || own.contains(step))
}

#[test]
fn the_drawn_wires_join_exactly_the_pins_of_each_net() {
    let mut random = Random::new(4);
    for _ in 0..60 {
        let count = 2 + random.below(7);
        let block = |net| {
            let inputs =
                (0..1 + random.below(3) as i32).map(|pin| (random.below(count), GRID + 2 * GRID * pin));
            Block {
                side: Side::Middle,
                width: 40,
                height: 60,
                inputs: inputs.collect(),
                outputs: vec![(net, 30)],
            }
        };
        let mut blocks: Vec<_> = (0..count).map(block).collect();
        blocks.push(Block {
            side: Side::Right,
            width: 40,
            height: 10,
            inputs: vec![(0, GRID)],
            outputs: Vec::new(),
        });
        let Layout { corners, wires, .. } = arrange(&blocks, count, usize::MAX).unwrap();
        let mut joined = UnionFind::new(wires.len());
        for (one, other) in (0..wires.len()).flat_map(|one| (0..wires.len()).map(move |other| (one, other))) {
            if !joined.equiv(one, other) && touch(&wires[one], &wires[other]) {
                joined.union(one, other);
            }
        }
        let piece =
            |point| wires.iter().position(|wire| wire.points.contains(&point)).map(|wire| joined.find(wire));
        for (block, &(x, y)) in blocks.iter().zip(&corners) {
            for &(net, offset) in &block.inputs {
                let drivers = (0..count)
                    .filter(|&n| piece((corners[n].0 + 40, corners[n].1 + 30)) == piece((x, y + offset)));
                assert_eq!(drivers.collect::<Vec<_>>(), [net]);
            }
            let is_inside =
                |&((px, py), _): &(Point, bool)| x < px && px < x + 40 && y <= py && py <= y + block.height;
            assert!(!wires.iter().flat_map(steps).any(|step| is_inside(&step)));
        }
    }
}

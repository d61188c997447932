//! Placing blocks in columns and wiring them at right angles (Sugiyama's method, on nets and not edges).
//!
//! Feedback is set aside and the rest is put in columns by longest path. A net crosses a column on a lane of
//! its own, in either direction, so no wire passes through a block. Sweeps move each item toward those that
//! it is wired to. In the gap between two columns, each net joins its ends on one vertical track.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BinaryHeap, VecDeque};

use petgraph::Direction::{Incoming, Outgoing};
use petgraph::algo::{greedy_feedback_arc_set, toposort};
use petgraph::graph::NodeIndex;
use petgraph::stable_graph::StableDiGraph;
use petgraph::visit::EdgeRef;

/// Pins, lanes and tracks lie on multiples of this.
pub const GRID: i32 = 10;

const SWEEPS: usize = 12;

/// The last sweeps keep the order, and only straighten wires.
const STRAIGHTENING_SWEEPS: usize = 4;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Side {
    Left,
    Middle,
    Right,
}

/// A rectangle with pins, each a net and its distance from the top.
pub struct Block {
    pub side: Side,
    pub width: i32,
    pub height: i32,
    pub inputs: Vec<(usize, i32)>,
    pub outputs: Vec<(usize, i32)>,
}

pub type Point = (i32, i32);

/// A piece of a net.
pub struct Wire {
    pub points: Vec<Point>,
    /// The block that it ends at, with its net, if it is the last piece of a branch.
    pub reader: Option<(usize, usize)>,
}

#[derive(Default)]
pub struct Layout {
    /// The top left corner of each block.
    pub corners: Vec<Point>,
    pub wires: Vec<Wire>,
    pub junctions: Vec<Point>,
    pub size: Point,
}

/// A pin: a block or a lane, and the distance from its top.
type End = (usize, i32);

/// One net within one gap, with its ends in the left and in the right column.
struct Span {
    net: usize,
    ends: [Vec<End>; 2],
}

struct Sheet<'a> {
    blocks: &'a [Block],
    /// The items of each column from the top. Those beyond the blocks are lanes.
    columns: Vec<Vec<usize>>,
    /// What lies to the right of each column.
    gaps: Vec<Vec<Span>>,
    tops: Vec<i32>,
    /// The items that no wire ends at.
    is_loose: Vec<bool>,
}

/// For each level at which that changes, the last track that is taken from there on down.
#[derive(Default)]
struct Skyline(BTreeMap<i32, i32>);

impl Skyline {
    fn at(&self, level: i32) -> i32 {
        self.0.range(..=level).next_back().map_or(0, |(_, &track)| track)
    }

    /// Takes the first track beyond all that are taken between two levels.
    fn take(&mut self, top: i32, bottom: i32) -> i32 {
        let (first, below) = (self.at(top), self.at(bottom + 1));
        let covered = self.0.extract_if(top..=bottom, |_, _| true).map(|(_, track)| track);
        let track = 1 + covered.fold(first, i32::max);
        self.0.extend([(top, track), (bottom + 1, below)]);
        track
    }
}

/// Lays out blocks among `nets` nets, unless they and their lanes are more than `most_items`.
pub fn arrange(blocks: &[Block], nets: usize, most_items: usize) -> Option<Layout> {
    let mut pins = vec![[Vec::new(), Vec::new()]; nets];
    for (number, block) in blocks.iter().enumerate() {
        for (side, list) in [&block.outputs, &block.inputs].into_iter().enumerate() {
            list.iter().for_each(|&(net, offset)| pins[net][side].push((number, offset)));
        }
    }
    let mut sheet = Sheet::new(blocks, &pins, most_items)?;
    for sweep in 0..SWEEPS {
        sheet.sweep(sweep % 2 == 0, sweep + STRAIGHTENING_SWEEPS < SWEEPS);
    }
    Some(sheet.route())
}

/// The column of each block: as far left as its inputs allow, and then up to what it drives.
fn assign_columns(blocks: &[Block], pins: &[[Vec<End>; 2]]) -> Vec<usize> {
    let mut graph = StableDiGraph::<(), ()>::new();
    blocks.iter().for_each(|_| _ = graph.add_node(()));
    let inner = |end: &&End| blocks[end.0].side == Side::Middle;
    for [drivers, readers] in pins {
        for (driver, _) in drivers.iter().filter(inner) {
            for (reader, _) in readers.iter().filter(inner).filter(|(reader, _)| reader != driver) {
                graph.add_edge(NodeIndex::new(*driver), NodeIndex::new(*reader), ());
            }
        }
    }
    let feedback: Vec<_> = greedy_feedback_arc_set(&graph).map(|edge| edge.id()).collect();
    feedback.into_iter().for_each(|edge| _ = graph.remove_edge(edge));
    let order = toposort(&graph, None).expect("no cycle is left");
    let mut columns = vec![1; blocks.len()];
    for &block in &order {
        let before = graph.neighbors_directed(block, Incoming).map(|other| columns[other.index()]);
        columns[block.index()] = before.max().unwrap_or(0) + 1;
    }
    for &block in order.iter().filter(|&&block| graph.neighbors_directed(block, Incoming).next().is_none()) {
        let after = graph.neighbors_directed(block, Outgoing).map(|other| columns[other.index()]);
        columns[block.index()] = after.min().map_or(1, |first| first - 1);
    }
    let last = columns.iter().max().unwrap_or(&0) + 1;
    let column = |(block, column): (&Block, usize)| match block.side {
        Side::Left => 0,
        Side::Middle => column,
        Side::Right => last,
    };
    blocks.iter().zip(columns).map(column).collect()
}

impl<'a> Sheet<'a> {
    fn new(blocks: &'a [Block], pins: &[[Vec<End>; 2]], most_items: usize) -> Option<Self> {
        let column_of = assign_columns(blocks, pins);
        let mut columns = vec![Vec::new(); column_of.iter().max().unwrap_or(&0) + 1];
        column_of.iter().enumerate().for_each(|(block, &column)| columns[column].push(block));
        let mut gaps: Vec<Vec<Span>> = columns.iter().map(|_| Vec::new()).collect();
        let mut items = blocks.len();
        for (net, ends) in
            pins.iter().enumerate().filter(|(_, ends)| ends.iter().all(|side| !side.is_empty()))
        {
            let placed = || (0..2).flat_map(|side| ends[side].iter().map(move |&end| (side, end)));
            let gap_of = |(side, end): (usize, End)| column_of[end.0] - side;
            let (first, last) = (placed().map(gap_of).min()?, placed().map(gap_of).max()?);
            let mut spans: Vec<_> = (first..=last).map(|_| Span { net, ends: Default::default() }).collect();
            placed().for_each(|(side, end)| spans[gap_of((side, end)) - first].ends[side].push(end));
            for (position, column) in columns[first + 1..=last].iter_mut().enumerate() {
                column.push(items);
                spans[position].ends[1].push((items, 0));
                spans[position + 1].ends[0].push((items, 0));
                items += 1;
            }
            gaps[first..].iter_mut().zip(spans).for_each(|(gap, span)| gap.push(span));
            if items > most_items {
                return None;
            }
        }
        let mut is_loose = vec![true; items];
        gaps.iter()
            .flatten()
            .flat_map(|span| span.ends.iter().flatten())
            .for_each(|end| is_loose[end.0] = false);
        let mut sheet = Self { blocks, columns, gaps, tops: vec![0; items], is_loose };
        let level = vec![0; items];
        (0..sheet.columns.len()).for_each(|column| sheet.pack(column, &level));
        Some(sheet)
    }

    /// The room that an item takes in its column.
    fn pitch(&self, item: usize) -> i32 {
        self.blocks.get(item).map_or(0, |block| block.height) + GRID
    }

    fn y(&self, (item, offset): End) -> i32 {
        self.tops[item] + offset
    }

    /// Moves each column's items to the median of what they are wired to in the column before.
    fn sweep(&mut self, rightward: bool, reorder: bool) {
        let mut wishes = vec![Vec::new(); self.tops.len()];
        let mut wanted = self.tops.clone();
        for step in 1..self.columns.len() {
            let column = if rightward { step } else { self.columns.len() - 1 - step };
            let own = usize::from(rightward);
            for Span { ends, .. } in &self.gaps[column - own] {
                for &(item, offset) in &ends[own] {
                    // A lane follows its own lane, so that long wires run straight. One that turns back
                    // here keeps to the pins that it turns to.
                    let is_lane = |end: &&End| item.min(end.0) >= self.blocks.len();
                    let others = match ends[1 - own].iter().find(is_lane) {
                        Some(lane) => std::slice::from_ref(lane),
                        None if ends[1 - own].is_empty() && item >= self.blocks.len() => &ends[own],
                        None => &ends[1 - own],
                    };
                    let others = others.iter().filter(|other| other.0 != item);
                    wishes[item].extend(others.map(|&other| self.y(other) - offset));
                }
            }
            for &item in &self.columns[column] {
                wishes[item].sort_unstable();
                let median = wishes[item].get(wishes[item].len().saturating_sub(usize::from(rightward)) / 2);
                wanted[item] = median.copied().unwrap_or(self.tops[item]);
            }
            // What nothing is wired to stays with the rest of its column.
            let (loose, wired): (Vec<_>, Vec<_>) =
                self.columns[column].iter().partition(|&&item| self.is_loose[item]);
            let bottom = wired.into_iter().map(|item: usize| wanted[item] + self.pitch(item)).max();
            let beside = self.columns[column + 1 - 2 * own].first().map(|&item| self.tops[item]);
            loose.into_iter().for_each(|item| wanted[item] = bottom.or(beside).unwrap_or(0));
            if reorder {
                let mut items = std::mem::take(&mut self.columns[column]);
                items.sort_by_key(|&item| 2 * wanted[item] + self.pitch(item));
                self.columns[column] = items;
            }
            self.pack(column, &wanted);
        }
    }

    /// Puts a column's items in order as near to where they are wanted as they fit.
    ///
    /// Each is shifted from where it would be if all were stacked tight, and none by less than the one above
    /// it. That is isotonic regression in the sum of distances, which a heap solves from the bottom up.
    fn pack(&mut self, column: usize, wanted: &[i32]) {
        let items = &self.columns[column];
        let mut above: i32 = items.iter().map(|&item| self.pitch(item)).sum();
        let (mut wishes, mut shifts) = (BinaryHeap::new(), Vec::new());
        for &item in items.iter().rev() {
            above -= self.pitch(item);
            // The least wish goes, and the next is the best shift for this item and those below it.
            wishes.extend([Reverse(wanted[item] - above); 2]);
            wishes.pop();
            shifts.extend(wishes.peek().map(|&Reverse(shift)| shift));
        }
        let mut shift = i32::MIN;
        for (&item, own) in items.iter().zip(shifts.into_iter().rev()) {
            shift = shift.max(own);
            self.tops[item] = above + shift;
            above += self.pitch(item);
        }
    }

    /// The track of each span of a gap, counted from 1. A span whose left end is level with another's right
    /// end comes first, or the two wires would run into each other.
    fn tracks(&self, spans: &[Span]) -> Vec<i32> {
        let levels =
            |span: &Span| span.ends.each_ref().map(|ends| ends.iter().map(|&end| self.y(end)).collect());
        let levels: Vec<[Vec<i32>; 2]> = spans.iter().map(levels).collect();
        let mut waiting: Vec<_> = (0..spans.len()).collect();
        // Turns lie next to their column. Between them, wires that fall and wires that rise each nest.
        waiting.sort_by_key(|&span| match (levels[span][0].first(), levels[span][1].first()) {
            (Some(left), Some(right)) if left < right => (2, -left),
            (Some(&left), Some(_)) => (1, left),
            (left, _) => (if left.is_some() { 0 } else { 3 }, 0),
        });
        let mut starts: rustc_hash::FxHashMap<_, _> = levels
            .iter()
            .enumerate()
            .flat_map(|(span, [left, _])| left.iter().map(move |&y| (y, span)))
            .collect();
        let (mut waiting, mut skyline) = (VecDeque::from(waiting), Skyline::default());
        let mut tracks = vec![0; spans.len()];
        loop {
            let is_free =
                |&span: &usize| levels[span][1].iter().all(|y| starts.get(y).is_none_or(|&s| s == span));
            let Some(span) = waiting.remove(waiting.iter().position(is_free).unwrap_or(0)) else {
                return tracks;
            };
            levels[span][0].iter().for_each(|y| _ = starts.remove(y));
            let all = levels[span].iter().flatten();
            let (top, bottom) =
                all.fold((i32::MAX, i32::MIN), |(top, bottom), &y| (top.min(y), bottom.max(y)));
            tracks[span] = skyline.take(top, bottom);
        }
    }

    /// Closes every horizontal band that no item lies in, the one above the first too.
    fn close_up(&mut self) {
        let mut items: Vec<_> = (0..self.tops.len()).collect();
        items.sort_by_key(|&item| self.tops[item]);
        let (mut bottom, mut shift) = (0, items.first().map_or(0, |&first| self.tops[first]));
        for item in items {
            shift = shift.max(self.tops[item] - bottom);
            self.tops[item] -= shift;
            bottom = bottom.max(self.tops[item] + self.pitch(item));
        }
    }

    fn route(mut self) -> Layout {
        self.close_up();
        let mut layout = Layout { corners: vec![(0, 0); self.blocks.len()], ..Layout::default() };
        let mut left = 0;
        for (column, spans) in self.columns.iter().zip(&self.gaps) {
            let blocks = || column.iter().copied().filter(|&item| item < self.blocks.len());
            let right = left + blocks().map(|block| self.blocks[block].width).max().unwrap_or(0);
            for block in blocks() {
                let Block { side, width, .. } = self.blocks[block];
                layout.corners[block] =
                    (if side == Side::Left { right - width } else { left }, self.tops[block]);
            }
            let tracks = self.tracks(spans);
            let next = right + GRID * (tracks.iter().max().unwrap_or(&0) + 2);
            let reach = |span: usize| spans[span].ends[0].iter().map(move |&end| (end, span));
            let from_left: rustc_hash::FxHashMap<_, _> =
                (0..spans.len()).flat_map(reach).map(|(end, span)| (self.y(end), tracks[span])).collect();
            for (span, &track) in spans.iter().zip(&tracks) {
                let is_blocked = |y| from_left.get(&y).is_some_and(|&other| other > track);
                self.join(span, [left, right + GRID * track, next], &is_blocked, &mut layout);
            }
            left = next;
        }
        layout.size =
            (left, (0..self.tops.len()).map(|item| self.tops[item] + self.pitch(item)).max().unwrap_or(0));
        layout
    }

    /// Draws one span, given where the left column starts, its track, and where the right column starts.
    fn join(
        &self,
        span: &Span,
        [left, track, right]: [i32; 3],
        is_blocked: &impl Fn(i32) -> bool,
        layout: &mut Layout,
    ) {
        let mut levels = Vec::new();
        for &end in &span.ends[0] {
            let from = self.blocks.get(end.0).map_or(left, |block| layout.corners[end.0].0 + block.width);
            layout.wires.push(Wire { points: vec![(from, self.y(end)), (track, self.y(end))], reader: None });
            levels.push(self.y(end));
        }
        for &end in &span.ends[1] {
            let (y, reader) = (self.y(end), (end.0 < self.blocks.len()).then_some((end.0, span.net)));
            // Where two nets swap places, one steps aside until it has passed the other.
            let level = if is_blocked(y) { y + GRID / 2 } else { y };
            let mut points = vec![(track, level), (right - GRID, level), (right - GRID, y), (right, y)];
            points.dedup();
            layout.wires.push(Wire { points, reader });
            levels.push(level);
        }
        levels.sort_unstable();
        let (top, bottom) = (levels[0], levels[levels.len() - 1]);
        if top < bottom {
            layout.wires.push(Wire { points: vec![(track, top), (track, bottom)], reader: None });
            layout.junctions.extend(levels[1..levels.len() - 1].iter().map(|&y| (track, y)));
        }
    }
}

#[cfg(test)]
mod tests {
    use petgraph::unionfind::UnionFind;

    use super::*;
    use crate::random::Random;

    /// Every point of a wire on half the grid, with the way that it runs there.
    fn steps(wire: &Wire) -> Vec<(Point, bool)> {
        let leg = |leg: &[Point]| {
            let ((left, top), (right, bottom)) = (leg[0].min(leg[1]), leg[0].max(leg[1]));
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
            for (one, other) in
                (0..wires.len()).flat_map(|one| (0..wires.len()).map(move |other| (one, other)))
            {
                if !joined.equiv(one, other) && touch(&wires[one], &wires[other]) {
                    joined.union(one, other);
                }
            }
            let piece = |point| {
                wires.iter().position(|wire| wire.points.contains(&point)).map(|wire| joined.find(wire))
            };
            for (block, &(x, y)) in blocks.iter().zip(&corners) {
                for &(net, offset) in &block.inputs {
                    let drivers = (0..count)
                        .filter(|&n| piece((corners[n].0 + 40, corners[n].1 + 30)) == piece((x, y + offset)));
                    assert_eq!(drivers.collect::<Vec<_>>(), [net]);
                }
                let is_inside = |&((px, py), _): &(Point, bool)| {
                    x < px && px < x + 40 && y <= py && py <= y + block.height
                };
                assert!(!wires.iter().flat_map(steps).any(|step| is_inside(&step)));
            }
        }
    }
}

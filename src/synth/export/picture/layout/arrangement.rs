//! The order and the height of the items in each column.
//!
//! A net crosses a column on a lane of its own, in either direction, so no wire passes through a block. A
//! sweep takes the columns in turn. It finds for each item the heights that would make one of its wires to
//! the column before run straight, and aims for their median (Eades and Wormald, "Edge Crossings in Drawings
//! of Bipartite Graphs", 1994). The items are sorted by those targets, and then placed as near to them as
//! they fit.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::block::{GRID, ItemPin, LayoutBlock, NetPins};
use super::columns::assign_columns;

/// One net within one gap. It has at least one pin.
pub struct NetSegment {
    pub net: usize,
    /// Its pins in the column to the left: outputs of blocks, and a lane.
    pub left: Vec<ItemPin>,
    /// Its pins in the column to the right: inputs of blocks, and a lane.
    pub right: Vec<ItemPin>,
}

pub struct Arrangement<'a> {
    /// The first items. Those with higher numbers are lanes.
    pub blocks: &'a [LayoutBlock],
    /// The items of each column, from the top down.
    pub columns: Vec<Vec<usize>>,
    /// By column: what lies in the gap to its right.
    pub gaps: Vec<Vec<NetSegment>>,
    /// By item: the y of its top.
    pub tops: Vec<i32>,
    /// By item: some wire ends at it.
    is_wired: Vec<bool>,
}

impl<'a> Arrangement<'a> {
    /// Stacks the blocks and their lanes in columns, unless those are more than `most_items`.
    pub fn new(blocks: &'a [LayoutBlock], nets: &[NetPins], most_items: usize) -> Option<Self> {
        let column_of = assign_columns(blocks, nets);
        let mut columns = vec![Vec::new(); column_of.iter().max().unwrap_or(&0) + 1];
        for (block, &column) in column_of.iter().enumerate() {
            columns[column].push(block);
        }
        let gaps = columns.iter().map(|_| Vec::new()).collect();
        let mut arrangement =
            Self { blocks, columns, gaps, tops: vec![0; blocks.len()], is_wired: vec![false; blocks.len()] };
        for (net, pins) in nets.iter().enumerate() {
            if !pins.drivers.is_empty() && !pins.readers.is_empty() {
                arrangement.add_net(net, pins, &column_of);
                if arrangement.tops.len() > most_items {
                    return None;
                }
            }
        }
        let targets = vec![0; arrangement.tops.len()];
        for column in 0..arrangement.columns.len() {
            arrangement.place(column, &targets);
        }
        Some(arrangement)
    }

    /// Gives a net a segment in each gap from its leftmost pin to its rightmost, and a lane in each column
    /// between.
    fn add_net(&mut self, net: usize, pins: &NetPins, column_of: &[usize]) {
        // An output leads into the gap to the right of its block, and an input comes from the gap to the
        // left.
        let driver_gap = |pin: &ItemPin| column_of[pin.item];
        let reader_gap = |pin: &ItemPin| column_of[pin.item] - 1;
        let pin_gaps = pins.drivers.iter().map(driver_gap).chain(pins.readers.iter().map(reader_gap));
        let (Some(first), Some(last)) = (pin_gaps.clone().min(), pin_gaps.max()) else { return };
        let empty = |_| NetSegment { net, left: Vec::new(), right: Vec::new() };
        let mut segments: Vec<_> = (first..=last).map(empty).collect();
        for pin in &pins.drivers {
            segments[driver_gap(pin) - first].left.push(*pin);
            self.is_wired[pin.item] = true;
        }
        for pin in &pins.readers {
            segments[reader_gap(pin) - first].right.push(*pin);
            self.is_wired[pin.item] = true;
        }
        for column in first + 1..=last {
            let lane = ItemPin { item: self.tops.len(), offset: 0 };
            self.tops.push(0);
            self.is_wired.push(true);
            self.columns[column].push(lane.item);
            segments[column - 1 - first].right.push(lane);
            segments[column - first].left.push(lane);
        }
        for (gap, segment) in self.gaps[first..].iter_mut().zip(segments) {
            gap.push(segment);
        }
    }

    pub fn is_lane(&self, item: usize) -> bool {
        item >= self.blocks.len()
    }

    /// The height that an item takes in its column, with the space below it.
    pub fn pitch(&self, item: usize) -> i32 {
        self.blocks.get(item).map_or(0, |block| block.height) + GRID
    }

    pub fn y(&self, pin: ItemPin) -> i32 {
        self.tops[pin.item] + pin.offset
    }

    /// For the item of each of a segment's `moving` pins, adds the tops that would put that pin level with
    /// one of the `fixed` pins on the other side of the gap.
    fn add_candidate_tops(&self, moving: &[ItemPin], fixed: &[ItemPin], candidates: &mut [Vec<i32>]) {
        for pin in moving {
            let partners = if !self.is_lane(pin.item) {
                fixed
            } else if let Some(lane) = fixed.iter().find(|other| self.is_lane(other.item)) {
                // A lane follows only the net's lane in the next column, so that long wires run straight.
                std::slice::from_ref(lane)
            } else if fixed.is_empty() {
                // A lane that turns back in this gap keeps near the pins in its own column that it turns to.
                moving
            } else {
                fixed
            };
            let others = partners.iter().filter(|other| other.item != pin.item);
            candidates[pin.item].extend(others.map(|&other| self.y(other) - pin.offset));
        }
    }

    /// Moves the items of each column in turn toward what they are wired to in the column before.
    pub fn sweep(&mut self, rightward: bool, may_reorder: bool) {
        let mut candidates = vec![Vec::new(); self.tops.len()];
        let mut targets = self.tops.clone();
        for step in 1..self.columns.len() {
            let column = if rightward { step } else { self.columns.len() - 1 - step };
            let previous = if rightward { column - 1 } else { column + 1 };
            for NetSegment { left, right, .. } in &self.gaps[column.min(previous)] {
                let (moving, fixed) = if rightward { (right, left) } else { (left, right) };
                self.add_candidate_tops(moving, fixed, &mut candidates);
            }
            for &item in &self.columns[column] {
                targets[item] = median(&mut candidates[item], rightward).unwrap_or(self.tops[item]);
            }
            self.gather_unwired(column, previous, &mut targets);
            if may_reorder {
                let mut items = std::mem::take(&mut self.columns[column]);
                // The key is twice the y that the item's middle aims for.
                items.sort_by_key(|&item| 2 * targets[item] + self.pitch(item));
                self.columns[column] = items;
            }
            self.place(column, &targets);
        }
    }

    /// Nothing pulls on an item with no wire, so it would be left behind. It aims for the place below the
    /// rest of its column, or else beside the `previous` column.
    fn gather_unwired(&self, column: usize, previous: usize, targets: &mut [i32]) {
        let items = &self.columns[column];
        let wired = items.iter().filter(|&&item| self.is_wired[item]);
        let below = wired.map(|&item| targets[item] + self.pitch(item)).max();
        let beside = self.columns[previous].first().map(|&item| self.tops[item]);
        for &item in items.iter().filter(|&&item| !self.is_wired[item]) {
            targets[item] = below.or(beside).unwrap_or(0);
        }
    }

    /// Places a column's items in order and with no overlap, at the least sum of distances from their
    /// `targets`.
    ///
    /// Each is shifted from where it would be if all were stacked tight, and none by less than the one above
    /// it. To choose the shifts is isotonic regression in the L1 norm, which a heap solves in O(n log n)
    /// (Rote, "Isotonic Regression by Dynamic Programming", 2019).
    fn place(&mut self, column: usize, targets: &[i32]) {
        let items = &self.columns[column];
        let mut stacked_top: i32 = items.iter().map(|&item| self.pitch(item)).sum();
        // Going up, find the best shift for each item if only it and those below it counted. The heap holds
        // the points where the slope of their least cost changes, and the best shift is the least of those.
        let mut breakpoints = BinaryHeap::new();
        let mut best_shifts = Vec::new();
        for &item in items.iter().rev() {
            stacked_top -= self.pitch(item);
            breakpoints.extend([Reverse(targets[item] - stacked_top); 2]);
            breakpoints.pop();
            best_shifts.extend(breakpoints.peek().map(|&Reverse(shift)| shift));
        }
        debug_assert_eq!(best_shifts.len(), items.len(), "each item leaves a breakpoint in the heap");
        // Going down, each item takes its best shift unless the one above it is in the way.
        let mut shift = i32::MIN;
        for (&item, best) in items.iter().zip(best_shifts.into_iter().rev()) {
            shift = shift.max(best);
            self.tops[item] = stacked_top + shift;
            stacked_top += self.pitch(item);
        }
    }

    /// Moves items up to close every horizontal band that no item lies in, so that the highest starts at 0.
    pub fn remove_empty_bands(&mut self) {
        let mut items: Vec<_> = (0..self.tops.len()).collect();
        items.sort_by_key(|&item| self.tops[item]);
        let mut bottom = 0;
        let mut shift = items.first().map_or(0, |&first| self.tops[first]);
        for item in items {
            shift = shift.max(self.tops[item] - bottom);
            self.tops[item] -= shift;
            bottom = bottom.max(self.tops[item] + self.pitch(item));
        }
    }
}

/// The middle one of `values`. Of two in the middle it is the lesser or the greater, as asked, and never
/// their mean, as that would make neither wire straight.
fn median(values: &mut [i32], take_lesser: bool) -> Option<i32> {
    values.sort_unstable();
    let middle = if take_lesser { values.len().saturating_sub(1) / 2 } else { values.len() / 2 };
    values.get(middle).copied()
}

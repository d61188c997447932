//! The order and the height of the items in each column.
//!
//! A net crosses a column on a lane of its own, in either direction, so no wire passes through a block.
//! Sweeps move each item toward those that it is wired to.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::block::{Block, End, GRID, Pins};
use super::columns::assign_columns;

/// One net within one gap, with its ends in the left and in the right column.
pub struct Span {
    pub net: usize,
    pub ends: [Vec<End>; 2],
}

pub struct Arrangement<'a> {
    pub blocks: &'a [Block],
    /// The items of each column from the top. Those beyond the blocks are lanes.
    pub columns: Vec<Vec<usize>>,
    /// What lies to the right of each column.
    pub gaps: Vec<Vec<Span>>,
    pub tops: Vec<i32>,
    /// The items that no wire ends at.
    is_loose: Vec<bool>,
}

impl<'a> Arrangement<'a> {
    pub fn new(blocks: &'a [Block], pins: &[Pins], most_items: usize) -> Option<Self> {
        let column_of = assign_columns(blocks, pins);
        let mut columns = vec![Vec::new(); column_of.iter().max().unwrap_or(&0) + 1];
        for (block, &column) in column_of.iter().enumerate() {
            columns[column].push(block);
        }
        let mut gaps: Vec<Vec<Span>> = columns.iter().map(|_| Vec::new()).collect();
        let mut items = blocks.len();
        for (net, ends) in
            pins.iter().enumerate().filter(|(_, ends)| ends.iter().all(|side| !side.is_empty()))
        {
            let placed = || (0..2).flat_map(|side| ends[side].iter().map(move |&end| (side, end)));
            let gap_of = |(side, end): (usize, End)| column_of[end.0] - side;
            let first = placed().map(gap_of).min()?;
            let last = placed().map(gap_of).max()?;
            let mut spans: Vec<_> = (first..=last).map(|_| Span { net, ends: Default::default() }).collect();
            for (side, end) in placed() {
                spans[gap_of((side, end)) - first].ends[side].push(end);
            }
            for (position, column) in columns[first + 1..=last].iter_mut().enumerate() {
                column.push(items);
                spans[position].ends[1].push((items, 0));
                spans[position + 1].ends[0].push((items, 0));
                items += 1;
            }
            for (gap, span) in gaps[first..].iter_mut().zip(spans) {
                gap.push(span);
            }
            if items > most_items {
                return None;
            }
        }
        let mut is_loose = vec![true; items];
        for end in gaps.iter().flatten().flat_map(|span| span.ends.iter().flatten()) {
            is_loose[end.0] = false;
        }
        let mut arrangement = Self { blocks, columns, gaps, tops: vec![0; items], is_loose };
        let level = vec![0; items];
        for column in 0..arrangement.columns.len() {
            arrangement.pack(column, &level);
        }
        Some(arrangement)
    }

    /// The room that an item takes in its column.
    pub fn pitch(&self, item: usize) -> i32 {
        self.blocks.get(item).map_or(0, |block| block.height) + GRID
    }

    pub fn y(&self, (item, offset): End) -> i32 {
        self.tops[item] + offset
    }

    /// For each end on the side `own` of a span, the tops that would put it level with the other ends.
    fn add_wishes(&self, Span { ends, .. }: &Span, own: usize, wishes: &mut [Vec<i32>]) {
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

    /// Moves each column's items to the median of what they are wired to in the column before.
    pub fn sweep(&mut self, rightward: bool, reorder: bool) {
        let mut wishes = vec![Vec::new(); self.tops.len()];
        let mut wanted = self.tops.clone();
        for step in 1..self.columns.len() {
            let column = if rightward { step } else { self.columns.len() - 1 - step };
            let own = usize::from(rightward);
            for span in &self.gaps[column - own] {
                self.add_wishes(span, own, &mut wishes);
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
            for item in loose {
                wanted[item] = bottom.or(beside).unwrap_or(0);
            }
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
        let mut wishes = BinaryHeap::new();
        let mut shifts = Vec::new();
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

    /// Closes every horizontal band that no item lies in, the one above the first too.
    pub fn close_up(&mut self) {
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

//! The wires. In the gap between two columns, each net joins its pins on one vertical *track*.
//!
//! This is channel routing, as in Hashimoto and Stevens ("Wire Routing by Optimizing Channel Assignment
//! within Large Apertures", 1971): segments share a track where their heights do not overlap. Their left-edge
//! rule uses the fewest tracks. We take the segments in an order that avoids crossings instead, and put each
//! just right of all that it overlaps. That costs O(n log n) for n segments in a gap, and up to O(n²) where
//! many must wait for others.

use std::cmp::Reverse;
use std::collections::{BTreeMap, VecDeque};

use rustc_hash::FxHashMap;

use super::arrangement::{Arrangement, NetSegment};
use super::block::{GRID, ItemPin, LayoutBlock, Polyline, SheetLayout, Side};

/// The rightmost track that is taken at each y, as a step function: an entry holds from its y down to the
/// next.
#[derive(Default)]
struct Skyline(BTreeMap<i32, i32>);

impl Skyline {
    fn at(&self, y: i32) -> i32 {
        self.0.range(..=y).next_back().map_or(0, |(_, &track)| track)
    }

    /// Takes the first track beyond all that are taken from `top` to `bottom`.
    fn take(&mut self, top: i32, bottom: i32) -> i32 {
        let at_top = self.at(top);
        let below = self.at(bottom + 1);
        let covered = self.0.extract_if(top..=bottom, |_, _| true).map(|(_, track)| track);
        let track = 1 + covered.fold(at_top, i32::max);
        self.0.insert(top, track);
        self.0.insert(bottom + 1, below);
        track
    }
}

/// The y of each pin of a segment.
struct PinHeights {
    left: Vec<i32>,
    right: Vec<i32>,
}

/// How a segment runs, in the order in which segments are given tracks from left to right. A segment that
/// turns back lies next to its column. Those that rise nest within each other with no crossing, and so do
/// those that fall.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum Course {
    TurnsBackLeft,
    /// It rises or stays level, from this y.
    Rises(i32),
    Falls(Reverse<i32>),
    TurnsBackRight,
}

impl PinHeights {
    fn course(&self) -> Course {
        match (self.left.first(), self.right.first()) {
            (Some(&left), Some(&right)) if left < right => Course::Falls(Reverse(left)),
            (Some(&left), Some(_)) => Course::Rises(left),
            (Some(_), None) => Course::TurnsBackLeft,
            (None, _) => Course::TurnsBackRight,
        }
    }

    /// The least and the greatest y.
    fn extent(&self) -> (i32, i32) {
        let all = self.left.iter().chain(&self.right).copied();
        all.clone().min().zip(all.max()).expect("a segment has a pin")
    }
}

/// The track of each segment of a gap, counted from 1.
///
/// If one segment's left pin is level with another's right pin, the first must have the track further left,
/// or the two wires would run into each other. Where such demands form a cycle, one of them is ignored here,
/// and [`Arrangement::draw_segment`] draws a detour.
fn assign_tracks(segments: &[PinHeights]) -> Vec<i32> {
    let mut waiting: Vec<_> = (0..segments.len()).collect();
    waiting.sort_by_key(|&segment| segments[segment].course());
    let mut waiting = VecDeque::from(waiting);
    // The waiting segment that has a left pin at each y.
    let mut waiting_at = FxHashMap::default();
    for (segment, heights) in segments.iter().enumerate() {
        waiting_at.extend(heights.left.iter().map(|&y| (y, segment)));
    }
    let mut skyline = Skyline::default();
    let mut tracks = vec![0; segments.len()];
    loop {
        let is_ready = |&segment: &usize| {
            segments[segment].right.iter().all(|y| waiting_at.get(y).is_none_or(|&other| other == segment))
        };
        let next = waiting.iter().position(is_ready).unwrap_or(0);
        let Some(segment) = waiting.remove(next) else { return tracks };
        for y in &segments[segment].left {
            waiting_at.remove(y);
        }
        let (top, bottom) = segments[segment].extent();
        tracks[segment] = skyline.take(top, bottom);
    }
}

/// Where a segment is drawn, as three values of x.
struct SegmentPlace {
    /// Where the column to the left starts.
    left_column: i32,
    track: i32,
    /// Where the column to the right starts.
    right_column: i32,
}

impl Arrangement<'_> {
    /// Gives each column its x, from left to right, and draws the wires.
    pub fn route(&self) -> SheetLayout {
        let mut layout = SheetLayout { corners: vec![(0, 0); self.blocks.len()], ..SheetLayout::default() };
        let mut left = 0;
        for (items, segments) in self.columns.iter().zip(&self.gaps) {
            let blocks = items.iter().copied().filter(|&item| !self.is_lane(item));
            let right = left + blocks.clone().map(|block| self.blocks[block].width).max().unwrap_or(0);
            for block in blocks {
                let LayoutBlock { side, width, .. } = self.blocks[block];
                let x = if side == Side::Left { right - width } else { left };
                layout.corners[block] = (x, self.tops[block]);
            }
            left = self.draw_gap(segments, left, right, &mut layout);
        }
        layout.width = left;
        layout.height =
            (0..self.tops.len()).map(|item| self.tops[item] + self.pitch(item)).max().unwrap_or(0);
        layout
    }

    /// Draws the gap after the column that reaches from `left` to `right`, and returns where the next column
    /// starts.
    fn draw_gap(&self, segments: &[NetSegment], left: i32, right: i32, layout: &mut SheetLayout) -> i32 {
        let ys = |pins: &[ItemPin]| pins.iter().map(|&pin| self.y(pin)).collect();
        let heights: Vec<_> = segments
            .iter()
            .map(|segment| PinHeights { left: ys(&segment.left), right: ys(&segment.right) })
            .collect();
        let tracks = assign_tracks(&heights);
        let next_column = right + GRID * (tracks.iter().max().unwrap_or(&0) + 2);
        // For each y, the track that a wire from the left reaches to.
        let mut reach_from_left = FxHashMap::default();
        for (heights, &track) in heights.iter().zip(&tracks) {
            reach_from_left.extend(heights.left.iter().map(|&y| (y, track)));
        }
        for (segment, &track) in segments.iter().zip(&tracks) {
            let place =
                SegmentPlace { left_column: left, track: right + GRID * track, right_column: next_column };
            let is_blocked = |y| reach_from_left.get(&y).is_some_and(|&other| other > track);
            self.draw_segment(segment, place, is_blocked, layout);
        }
        next_column
    }

    /// Draws a wire from each pin to the segment's track, and joins them there. `is_blocked` tells whether
    /// another net's wire lies to the right of the track at some y.
    fn draw_segment(
        &self,
        segment: &NetSegment,
        SegmentPlace { left_column, track, right_column }: SegmentPlace,
        is_blocked: impl Fn(i32) -> bool,
        layout: &mut SheetLayout,
    ) {
        let mut ys_on_track = Vec::new();
        for &pin in &segment.left {
            let y = self.y(pin);
            let start = match self.blocks.get(pin.item) {
                Some(block) => layout.corners[pin.item].0 + block.width,
                // A lane is drawn across its column from here.
                None => left_column,
            };
            layout.wires.push(Polyline { points: vec![(start, y), (track, y)], branch: None });
            ys_on_track.push(y);
        }
        for &pin in &segment.right {
            let y = self.y(pin);
            // Where two nets swap places, one runs between the grid's lines until it has passed the other.
            let detour = if is_blocked(y) { y + GRID / 2 } else { y };
            let turn = right_column - GRID;
            let mut points = vec![(track, detour), (turn, detour), (turn, y), (right_column, y)];
            points.dedup();
            let branch = if self.is_lane(pin.item) { None } else { Some((pin.item, segment.net)) };
            layout.wires.push(Polyline { points, branch });
            ys_on_track.push(detour);
        }
        ys_on_track.sort_unstable();
        if let &[top, ref between @ .., bottom] = &ys_on_track[..]
            && top < bottom
        {
            layout.wires.push(Polyline { points: vec![(track, top), (track, bottom)], branch: None });
            layout.junctions.extend(between.iter().map(|&y| (track, y)));
        }
    }
}

//! The wires. In the gap between two columns, each net joins its ends on one vertical track.

use std::collections::{BTreeMap, VecDeque};

use rustc_hash::FxHashMap;

use super::arrangement::{Arrangement, Span};
use super::block::{Block, GRID, Layout, Side, Wire};

/// For each level at which that changes, the last track that is taken from there on down.
#[derive(Default)]
struct Skyline(BTreeMap<i32, i32>);

impl Skyline {
    fn at(&self, level: i32) -> i32 {
        self.0.range(..=level).next_back().map_or(0, |(_, &track)| track)
    }

    /// Takes the first track beyond all that are taken between two levels.
    fn take(&mut self, top: i32, bottom: i32) -> i32 {
        let first = self.at(top);
        let below = self.at(bottom + 1);
        let covered = self.0.extract_if(top..=bottom, |_, _| true).map(|(_, track)| track);
        let track = 1 + covered.fold(first, i32::max);
        self.0.extend([(top, track), (bottom + 1, below)]);
        track
    }
}

impl Arrangement<'_> {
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
        let mut starts: FxHashMap<_, _> = levels
            .iter()
            .enumerate()
            .flat_map(|(span, [left, _])| left.iter().map(move |&y| (y, span)))
            .collect();
        let mut waiting = VecDeque::from(waiting);
        let mut skyline = Skyline::default();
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

    pub fn route(mut self) -> Layout {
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
            let from_left: FxHashMap<_, _> =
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
            let y = self.y(end);
            let reader = (end.0 < self.blocks.len()).then_some((end.0, span.net));
            // Where two nets swap places, one steps aside until it has passed the other.
            let level = if is_blocked(y) { y + GRID / 2 } else { y };
            let mut points = vec![(track, level), (right - GRID, level), (right - GRID, y), (right, y)];
            points.dedup();
            layout.wires.push(Wire { points, reader });
            levels.push(level);
        }
        levels.sort_unstable();
        let top = levels[0];
        let bottom = levels[levels.len() - 1];
        if top < bottom {
            layout.wires.push(Wire { points: vec![(track, top), (track, bottom)], reader: None });
            layout.junctions.extend(levels[1..levels.len() - 1].iter().map(|&y| (track, y)));
        }
    }
}

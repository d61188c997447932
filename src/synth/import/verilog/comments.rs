//! The comments that say something of a netlist: Workcraft's two, and the source names that `qdi map` leaves.

use super::Parser;
use crate::model::source::Span;

const INSTANT: &str = "should have a short delay";
const START_VALUES: &str = "signal values at the initial state";

impl<'a> Parser<'a> {
    /// Those that start within `from..to`.
    fn comments_between(&self, from: u32, to: u32) -> &'a [(&'a str, Span)] {
        let count_before = |offset| self.comments.partition_point(|(_, span)| span.start < offset);
        &self.comments[count_before(from)..count_before(to.max(from))]
    }

    /// Whether a comment before the next token says that its gate takes no time.
    pub(super) fn is_marked_instant(&self) -> bool {
        let before = self.comments_between(self.previous().span.end, self.peek().span.start);
        before.iter().any(|(comment, _)| comment.contains(INSTANT))
    }

    /// The quoted name in a comment that ends the line of a declaration, in a file that we wrote.
    pub(super) fn source_name(&self, declared: Span) -> Option<String> {
        const LONGEST_GAP: u32 = " = 1'b0; //".len() as u32;
        self.comments.first().filter(|(comment, _)| comment.ends_with("written by qdi."))?;
        let &(comment, span) = self.comments_between(declared.end, declared.end + LONGEST_GAP).first()?;
        let is_on_line = !self.source.slice(declared.to(span)).contains('\n');
        serde_json::from_str(comment).ok().filter(|_| is_on_line)
    }

    /// The start values that a module lists, as in `a !b`, on the comment lines after their heading.
    pub(super) fn start_values(&self, module: Span) -> Vec<(String, bool, Span)> {
        let comments = self.comments_between(module.start, module.end);
        let is_heading = |(comment, _): &(&str, Span)| comment.to_ascii_lowercase().contains(START_VALUES);
        let Some(heading) = comments.iter().position(is_heading) else { return Vec::new() };
        let follows = |pair: &&[(&str, Span)]| {
            let gap = self.source.slice(Span { start: pair[0].1.end, end: pair[1].1.start });
            gap.trim().is_empty() && gap.matches('\n').count() <= 1
        };
        let (first, first_span) = comments[heading];
        let after_colon = (first.split_once(':').map_or("", |(_, rest)| rest), first_span);
        let lines = comments[heading..].windows(2).take_while(follows).map(|pair| pair[1]);
        let mut starts = Vec::new();
        for (line, span) in std::iter::once(after_colon).chain(lines) {
            for word in line.split_whitespace() {
                let name = word.trim_start_matches(['!', '~']);
                starts.push((name.trim_start_matches('\\').into(), name == word, span));
            }
        }
        starts
    }
}

//! Comments that look like probes. Other CHP tools write a probe as `#A`, which starts a comment here.

use super::Reference;
use super::expression::{self, BarMeaning, ExpressionParser};
use crate::lang::syntax::token::{self, after};
use crate::model::source::Source;

/// What follows the `#` of each comment in `text` that reads like the rest of a guard.
pub(super) fn probe_like_comments(source: &Source, mut text: &str) -> Vec<Reference> {
    let mut found = Vec::new();
    while let Some(start) = text.find(['#', '/', '"']) {
        let comment = &text[start..];
        let end = match comment.as_bytes() {
            [b'#', ..] | [b'/', b'/', ..] => comment.find('\n'),
            [b'/', b'*', ..] => comment[2..].find("*/").map(|end| end + 4),
            [b'"', ..] => comment[1..].find(['"', '\n']).map(|end| end + 2),
            _ => Some(1),
        };
        let (comment, rest) = comment.split_at(end.unwrap_or(comment.len()));
        found.extend(comment.strip_prefix('#').and_then(|line| probed(source, line)));
        text = rest;
    }
    found
}

/// The reference that `line` starts with, if what follows it could follow a probe, and is not prose.
fn probed(source: &Source, line: &str) -> Option<Reference> {
    let (rest, reference) = ExpressionParser::new(source, BarMeaning::Operator).reference(line, 0).ok()?;
    let ends_guard = rest.contains(']') || token::ARROW.iter().any(|arrow| rest.contains(arrow));
    let is_code = match expression::operator(rest) {
        Some(_) => ends_guard || after(token::AND, rest).or(after(token::OR, rest)).is_some(),
        None => rest.starts_with([']', ')', ';']) || after(token::ARROW, rest).is_some(),
    };
    is_code.then_some(reference)
}

//! The head of a `for` or a `par`.
//!
//! ```text
//! range = name "in" (expression ".." expression | "indices" "(" reference ")")
//! ```

use super::expression::{BarMeaning, ExpressionParser, is_reserved, name};
use super::hints::ABOUT_FOR;
use super::{Expression, IndexBounds, IndexRange};
use crate::lang::syntax::token::{self, Parsed, after, keyword, require, symbol};
use crate::model::source::Source;

/// Whether the name of an index stands here. That makes a keyword of the word before it, as no name follows a name.
pub(super) fn starts_index(input: &str) -> bool {
    token::identifier(input).is_ok_and(|(_, word)| !is_reserved(word))
}

/// The text after a `for` that is a keyword.
pub(super) fn after_for(input: &str) -> Option<&str> {
    keyword("for")(input).ok().map(|(rest, ())| rest).filter(|rest| starts_index(rest))
}

pub(super) fn range<'a>(source: &Source, input: &'a str, depth: usize) -> Parsed<'a, IndexRange> {
    let parser = ExpressionParser::new(source, BarMeaning::Operator);
    let (rest, index) = name(source, input)?;
    let (rest, ()) = require(keyword("in"), "`in`", ABOUT_FOR)(rest)?;
    let bound = |input| require(|input| parser.optional(input, depth), "a number", ABOUT_FOR)(input);
    bounds(&parser, rest, bound, ABOUT_FOR, depth).map(|(rest, bounds)| (rest, IndexRange { index, bounds }))
}

/// What follows `in`, here or in a quantifier. `bound` reads one end of a range.
pub(super) fn bounds<'a>(
    parser: &ExpressionParser<'_, 'a>,
    input: &'a str,
    bound: impl Fn(&'a str) -> Parsed<'a, Expression>,
    hint: &'static str,
    depth: usize,
) -> Parsed<'a, IndexBounds> {
    if let Some(rest) = keyword("indices")(input).ok().and_then(|(rest, ())| after(&["("], rest)) {
        let (rest, array) = require(|input| parser.reference(input, depth), "an array", "")(rest)?;
        let (rest, ()) = require(symbol(&[")"]), "`)`", "")(rest)?;
        return Ok((rest, IndexBounds::Indices(array)));
    }
    let (rest, from) = bound(input)?;
    let (rest, ()) = require(symbol(&[".."]), "`..`", hint)(rest)?;
    bound(rest).map(|(rest, to)| (rest, IndexBounds::Between(from, to)))
}

/// The brace that follows a range.
pub(super) fn open_brace(input: &str) -> Parsed<'_, ()> {
    require(symbol(&["{"]), "`{`", ABOUT_FOR)(input)
}

//! The guarded commands of an `if`, a `do` or a selection.
//!
//! ```text
//! alternatives = [separator] arm {separator arm}
//! arm          = (expression | "else") "->" parallel | "for" range "{" alternatives "}"
//! separator    = "[]" | "|" | ":"
//! ```

use super::command::{BECOMES, close, parallel};
use super::expression::{BarMeaning, ExpressionParser};
use super::hints::{ABOUT_ARMS, ABOUT_BAR};
use super::{Arm, Guarded, range};
use crate::lang::syntax::token::{self, Parsed, after, check_depth, fail, keyword, require};
use crate::model::source::{Source, Span};

pub(super) struct Alternatives {
    pub alternatives: Vec<Arm>,
    /// They are separated by `:`, so an arbiter chooses among those that are true.
    pub arbitrated: bool,
    /// The span of the closing token.
    pub end: Span,
}

/// What stands between two alternatives: `[]`, `|` or `:`.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Separator {
    Box,
    Bar,
    Colon,
}

fn separator(input: &str) -> Option<(&str, Separator)> {
    if after(BECOMES, input).is_some() {
        return None;
    }
    let spellings = [(token::BOX, Separator::Box), (&["|"], Separator::Bar), (&[":"], Separator::Colon)];
    spellings.iter().find_map(|&(symbol, separator)| Some((after(symbol, input)?, separator)))
}

/// Whether alternatives start here, and not statements. Either may start with the heads of some `for`s.
pub(super) fn starts_alternatives(source: &Source, mut input: &str, depth: usize) -> bool {
    while let Some(head) = range::after_for(input) {
        match range::range(source, head, depth).and_then(|(rest, _)| range::open_brace(rest)) {
            Ok((rest, ())) => input = rest,
            Err(_) => return false,
        }
    }
    if separator(input).is_some() || keyword("else")(input).is_ok() {
        return true;
    }
    let guard = ExpressionParser::new(source, BarMeaning::Operator).optional(input, depth);
    guard.is_ok_and(|(rest, _)| after(token::ARROW, rest).is_some())
}

/// Guarded commands up to and with `closer`.
pub(super) fn alternatives<'a>(
    source: &Source,
    input: &'a str,
    closer: &'static str,
    depth: usize,
) -> Parsed<'a, Alternatives> {
    let guards = ExpressionParser::new(source, BarMeaning::Operator);
    let mut parser = ArmParser { source, guards, closer, arbitrated: None, by_bar: false };
    let (rest, alternatives) =
        if keyword(closer)(input).is_ok() { (input, Vec::new()) } else { parser.arms(input, true, depth)? };
    if parser.by_bar
        && let Some(at) = parser.guards.bare_bar.get()
    {
        return fail(at, "this `|` could be an operator, or separate alternatives", ABOUT_BAR);
    }
    let (rest, end) = close(source, rest, closer, &format!("`;`, `[]` or `{closer}`"))?;
    Ok((rest, Alternatives { alternatives, arbitrated: parser.arbitrated == Some(true), end }))
}

/// Reads the alternatives of one construct, whose separators must agree, within a `for` or not.
struct ArmParser<'s, 'a> {
    source: &'s Source,
    guards: ExpressionParser<'s, 'a>,
    closer: &'static str,
    /// Whether the separators so far are `:`.
    arbitrated: Option<bool>,
    /// Some separator is `|`.
    by_bar: bool,
}

impl<'a> ArmParser<'_, 'a> {
    fn arms(&mut self, input: &'a str, may_have_else: bool, depth: usize) -> Parsed<'a, Vec<Arm>> {
        let (mut input, _) = self.separator(input)?;
        let mut arms = Vec::new();
        loop {
            let is_else = keyword("else")(input).is_ok();
            if is_else && !may_have_else {
                return fail(
                    input,
                    "a `for` would repeat this `else`",
                    "put it after the `for`: `} [] else -> …`",
                );
            }
            let (rest, arm) = self.arm(input, depth)?;
            if is_else && separator(rest).is_some() {
                return fail(rest, "an alternative follows `else`", "`else` must be the last guard");
            }
            let (next, goes_on) = self.separator(rest)?;
            if !goes_on && matches!(arm, Arm::For(..)) && starts_alternatives(self.source, rest, depth) {
                return token::expected(rest, "`[]` or `:`", "a separator stands after a `for` too");
            }
            arms.push(arm);
            if !goes_on {
                return Ok((rest, arms));
            }
            input = next;
        }
    }

    /// Reads a separator if one stands here, and says whether it did.
    fn separator(&mut self, input: &'a str) -> Parsed<'a, bool> {
        let Some((rest, separator)) = separator(input) else { return Ok((input, false)) };
        let by_colon = separator == Separator::Colon;
        if by_colon && self.closer != "]" {
            return fail(input, "`:` separates alternatives only in `[ … ]`", "write `[]` or `▯`");
        }
        if self.arbitrated.replace(by_colon) == Some(!by_colon) {
            return fail(input, "this selection mixes `:` with `[]`", "an arbiter takes all guards or none");
        }
        self.by_bar |= separator == Separator::Bar;
        Ok((rest, true))
    }

    fn arm(&mut self, input: &'a str, depth: usize) -> Parsed<'a, Arm> {
        let Some(head) = range::after_for(input) else {
            return self.guarded(input, depth).map(|(rest, guarded)| (rest, Arm::One(Box::new(guarded))));
        };
        check_depth(input, depth)?;
        let (rest, range) = range::range(self.source, head, depth)?;
        let (rest, ()) = range::open_brace(rest)?;
        let (rest, arms) = self.arms(rest, false, depth + 1)?;
        let (rest, _) = close(self.source, rest, "}", "`;`, `[]` or `}`")?;
        Ok((rest, Arm::For(Box::new(range), arms)))
    }

    fn guarded(&self, input: &'a str, depth: usize) -> Parsed<'a, Guarded> {
        let hint = match token::identifier(input) {
            Ok((_, "for" | "par")) => ABOUT_ARMS,
            _ if self.by_bar => ABOUT_BAR,
            _ => "an alternative reads `x > 0 -> x := x - 1`",
        };
        let (rest, guard, guard_span) = match token::identifier(input) {
            Ok((rest, word @ "else")) => (rest, None, token::span(self.source, word, "")),
            _ => {
                let (rest, guard) =
                    require(|input| self.guards.optional(input, depth), "a guard", hint)(input)?;
                let span = guard.span;
                (rest, Some(guard), span)
            }
        };
        let hint =
            if rest.starts_with('}') { "to wait for all, write `[(all i in 0..N: a[i])]`" } else { hint };
        let (rest, ()) = require(token::symbol(token::ARROW), "`->` after the guard", hint)(rest)?;
        let (rest, body) = parallel(self.source, rest, depth)?;
        Ok((rest, Guarded { guard, guard_span, body }))
    }
}

//! Hints for the usual slips, most of them habits from other languages.

use crate::lang::syntax::token::{self, after};
use crate::model::source::near_name;

pub(super) const ABOUT_BAR: &str =
    "a bare `|` separates alternatives; for the operator write `or`, or put it in parentheses: `(a | b)`";
pub(super) const ABOUT_ASSIGNMENT: &str =
    "an assignment reads `x, y := y, x`, with one value for each target";

/// For a token that is left over where a construct should end.
pub(super) fn for_stray(at: &str) -> &'static str {
    if let Ok((_, word)) = token::identifier(at) {
        return match word {
            "var" | "const" => "declarations come before all statements",
            "mod" | "div" => "the quotient is `/`, and the remainder `%`",
            "end" | "endif" | "done" => "an `if` ends with `fi`, and a `do` with `od`",
            _ => "",
        };
    }
    match at.chars().next() {
        _ if at.starts_with("||") => "`||` joins statements; the operator is `|`, `or` or `cor`",
        _ if after(token::ARROW, at).is_some() => "put `[]` or `▯` between alternatives",
        Some('|') => ABOUT_BAR,
        Some('^') => "exclusive or is `xor`",
        Some('=' | '+') => "there is no `+=` or `++`; write `x := x + 1`",
        _ => "",
    }
}

/// For a claim that starts with the text `claim`, and is not closed at `at`.
pub(super) fn for_open_claim(claim: &str, at: &str) -> &'static str {
    match token::identifier(claim) {
        Ok((_, "invariant" | "variant" | "decreases")) => {
            "a loop's claims read `{ inv P }` and `{ bound E }`"
        }
        Ok((_, "forall" | "exists")) => "the quantifiers are `all` and `some`",
        _ => for_stray(at),
    }
}

/// For a statement that starts with the name `first`, and has no `:=` at `at`.
pub(super) fn for_no_assignment(first: &str, at: &str) -> String {
    const OPENERS: [&str; 6] = ["skip", "abort", "var", "const", "cell", "use"];
    match first {
        "while" | "for" | "loop" => "a loop reads `do x > 0 -> x := x - 1 od`".into(),
        _ if after(token::ARROW, at).is_some() => for_stray(at).into(),
        _ if !at.starts_with('=')
            && let Some(near) = near_name(first, OPENERS) =>
        {
            format!("did you mean `{near}`?")
        }
        _ => ABOUT_ASSIGNMENT.into(),
    }
}

//! Hints for the usual mistakes, most of them habits from other languages. An empty hint is none.

use super::{Reference, foreign};
use crate::lang::syntax::token::{self, after};
use crate::model::source::Source;

pub(super) const ABOUT_BAR: &str =
    "a bare `|` separates alternatives; for the operator write `or`, or put it in parentheses: `(a | b)`";
pub(super) const ABOUT_ASSIGNMENT: &str =
    "an assignment reads `x, y := y, x`, with one value for each target";
pub(super) const ABOUT_FOR: &str =
    "a `for` reads `for i in 0..N { S }`, and stops before N; `par` reads the same";
pub(super) const ABOUT_ARMS: &str =
    "a `for` of alternatives reads `[ for i in 0..N { G -> S } ]`, or `[ : for …` for an arbiter";
pub(super) const ABOUT_LOG: &str = "a line of the log reads `log(\"sum \", x)`";

/// For a token that is left over where a construct should end.
pub(super) fn for_leftover(at: &str) -> &'static str {
    if let Some(hint) = foreign::for_misplaced_definition(at) {
        return hint;
    }
    if let Ok((_, word)) = token::identifier(at) {
        return match word {
            "var" | "const" => "declarations come before all statements",
            "mod" | "div" => "the quotient is `/`, and the remainder `%`",
            "end" | "endif" | "done" => "an `if` ends with `fi`, and a `do` with `od`",
            _ => "",
        };
    }
    if at.starts_with("||") {
        return "`||` joins statements; the operator is `|`, `or` or `cor`";
    }
    if after(token::ARROW, at).is_some() {
        return "put `[]` or `▯` between alternatives";
    }
    match at.chars().next() {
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
        _ if at.starts_with([',', '{']) => {
            "values side by side read `cat(a, b)`, and a struct's value `Flit { tail: true, body: x }`"
        }
        _ => for_leftover(at),
    }
}

/// For a statement that starts with the name `first`, and has no `:=` at `at`.
pub(super) fn for_no_assignment(first: &str, at: &str) -> String {
    const KEYWORDS: [&str; 6] = ["skip", "abort", "var", "const", "cell", "use"];
    match first {
        "while" | "loop" => return "a loop reads `do x > 0 -> x := x - 1 od`".into(),
        "for" | "par" | "foreach" | "repeat" => return ABOUT_FOR.into(),
        "log" | "print" | "printf" | "println" | "display" => return ABOUT_LOG.into(),
        "case" | "casez" | "switch" | "match" => {
            return "a choice reads `if x = 0 -> S [] x = 1 -> T [] else -> U fi`".into();
        }
        "fork" => return "parallel statements read `S, T`, `S || T` or `par i in 0..N { S }`".into(),
        _ => {}
    }
    if first == "return" {
        return "a function gives its value by `result := E`".into();
    }
    if at.starts_with('(') {
        return "a call is a value, and can be no statement or target; write `y := f(x)`".into();
    }
    if let Some(hint) = foreign::for_misplaced_definition(&format!("{first} {}", token::first_line(at))) {
        return hint.into();
    }
    if after(token::ARROW, at).is_some() {
        return for_leftover(at).into();
    }
    if at.starts_with('=') {
        ABOUT_ASSIGNMENT.into()
    } else {
        token::spelling_hint(first, &KEYWORDS, ABOUT_ASSIGNMENT)
    }
}

/// For a syntax error after a comment that looks like a probe of `channel`.
pub(super) fn for_hash(source: &Source, channel: &Reference) -> String {
    let (name, line) = (source.slice(channel.span), source.line(channel.span));
    format!("`#{name}` starts a comment on line {line}; a probe reads `probe({name})`")
}

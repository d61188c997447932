//! ACT's and Verilog's spellings of our constructs.
//!
//! None of them parses, and each stops the parser at a known token. So they are recognised from the text around a
//! syntax error, and the grammars need not know of them.

use super::token::{self, after};

/// The operators that ACT replicates, as in `(;i:N: S)`, each with our spelling.
const REPLICATIONS: [(&str, &str); 9] = [
    (";", "write `for i in 0..N { S }`"),
    (",", "write `par i in 0..N { S }`"),
    ("[]", "write `for i in 0..N { G -> S }`"),
    (":", "write `[ : for i in 0..N { G -> S } ]`"),
    ("||", "write `par i in 0..N { S }`"),
    ("&", "write `(all i in 0..N: a[i])`"),
    ("|", "write `(some i in 0..N: a[i])`"),
    ("+", "add up in a loop: `for i in 0..N { s := s + a[i] }`"),
    ("^", "combine in a loop: `for i in 0..N { s := s xor a[i] }`"),
];

/// The message and the hint for a syntax error between the texts `before` and `at`, if it is such a spelling.
pub(super) fn explain(before: &str, at: &str) -> Option<(&'static str, &'static str)> {
    let before = before.trim_end();
    if before.ends_with('(')
        && let Some(hint) = replication(at)
    {
        return Some(("this is ACT's spelling of a replication", hint));
    }
    if at.starts_with("|]") || (before.ends_with('|') && at.starts_with(']') && before.contains("[|")) {
        return Some(("this is ACT's spelling of an arbitrated selection", "write `[ G -> S : H -> T ]`"));
    }
    if before.ends_with("..") && at.starts_with(['=', '<']) {
        return Some((
            "a range has no `..=` or `..<`",
            "`0..N` stops before N; to include N, write `0..N + 1`",
        ));
    }
    if before.rsplit_once('(').is_some_and(|(head, rest)| last_word(head) == "for" && !rest.contains(')')) {
        return Some((
            "this is C's or Verilog's spelling of a loop",
            "write `for i in 0..N { S }`, or `{ G -> S }`",
        ));
    }
    if last_word(before) == "par"
        && token::identifier(at).is_ok_and(|(rest, _)| token::keyword("in")(rest).is_ok())
    {
        return Some(("`par` repeats only statements", "alternatives read `for i in 0..N { G -> S }`"));
    }
    if at.starts_with('(') && (before.ends_with(".peek") || before.ends_with(".probe")) {
        return Some(("a channel has no methods", "write `peek(A)` or `probe(A)`"));
    }
    match at.strip_prefix('$').and_then(|task| token::identifier(task).ok())? {
        (_, "display" | "write" | "monitor" | "strobe") => Some((
            "this is Verilog's way to print",
            "write `log(\"sum \", x)`, with the values between the texts",
        )),
        (_, "random" | "urandom") => {
            Some(("this is Verilog's random value", "an `env` writes `L!any` or `x := any`"))
        }
        _ => None,
    }
}

/// Our spelling, if `text` is what follows the `(` of a replication.
fn replication(text: &str) -> Option<&'static str> {
    let binds_index = |rest| token::identifier(rest).is_ok_and(|(rest, _)| after(&[":"], rest).is_some());
    let is_written = |operator| text.strip_prefix(operator).map(token::skip_blanks).is_some_and(binds_index);
    REPLICATIONS.iter().find(|(operator, _)| is_written(*operator)).map(|&(_, hint)| hint)
}

/// The word that `text` ends with, if it ends with one.
fn last_word(text: &str) -> &str {
    text.trim_end().rsplit(|c| !token::continues_name(c)).next().unwrap_or_default()
}

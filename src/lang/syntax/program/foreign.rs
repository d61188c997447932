//! Our spellings of what ACT, Verilog and C write otherwise, as hints.

use super::Type;
use super::definition::starts_definition;
use super::expression::is_reserved;
use crate::lang::syntax::token::{self, after};

pub(super) const ABOUT_CAT: &str = "values side by side read `cat(a, b)`";
pub(super) const ABOUT_STRUCT: &str = "a struct's value reads `Flit { tail: true, body: x }`";
pub(super) const ABOUT_CONDITIONAL: &str = "a conditional is always in parentheses: `(b ? e : f)`";

/// For a line that starts as a definition does in another language. No statement starts in such a way.
pub fn for_definition(input: &str) -> Option<&'static str> {
    let (rest, word) = token::identifier(input.strip_prefix('`').unwrap_or(input)).ok()?;
    if !rest.starts_with(|c| token::starts_name(c) || matches!(c, '[' | '"' | '{' | '<')) {
        return None;
    }
    // Only these may have a bracket next, as it could be an index after any other.
    let is_named = !rest.starts_with('[') || rest.split(']').next().is_some_and(|range| range.contains(':'));
    let hint = match word {
        "typedef" if rest.starts_with("enum") => "an enum reads `enum Op { load, add, halt = 7 }`",
        "defenum" | "enum" => "an enum reads `enum Op { load, add, halt = 7 }`",
        "typedef" | "deftype" | "defdata" | "type" | "struct" => {
            "a struct reads `struct Flit { tail: bool; body: u8 }`, and an enum `enum Op { load, add }`"
        }
        "function" | "func" | "def" => "a function reads `fn next(a, b: u8): u8 = a + b`",
        "parameter" | "localparam" | "pint" | "pbool" | "define" | "constant" => {
            "a constant reads `const WIDTH = 8`"
        }
        "import" | "include" => "another file is brought in by `use \"parts.qdi\"`",
        _ => return None,
    };
    is_named.then_some(hint)
}

/// For a definition, ours or foreign, where only the items of a cell or statements may stand.
pub fn for_misplaced_definition(input: &str) -> Option<&'static str> {
    if starts_definition(input) {
        return Some(
            "`enum`, `struct` and `fn` stand at the top of a file, outside all cells and before all statements",
        );
    }
    for_definition(input)
}

/// For a token that cannot start an operand.
pub(super) fn for_operand(at: &str) -> &'static str {
    match at.chars().next() {
        Some('&') => "write `&`, `and` or `cand`",
        Some('!') => "negation is `~`, `¬` or `not`",
        Some('{') if starts_field(token::skip_blanks(&at[1..])) => ABOUT_STRUCT,
        Some('{') => ABOUT_CAT,
        Some('<' | '>') => "the shifts are `<<` and `>>`, which keeps the sign of a signed value",
        Some('\'') => ABOUT_STRUCT,
        Some('`') => "a constant reads `const WIDTH = 8`, and is used as `WIDTH`",
        Some(':') => "8 bits from bit i are `u8(x >> i)`",
        Some('$') if at.starts_with("$clog2") => "`$clog2(N)` is `log2(N)`",
        Some('$') if at.starts_with("$signed") => "a cast names its type, as in `i8(x)`",
        Some('$') if at.starts_with("$unsigned") => "a cast names its type, as in `u8(x)`",
        _ => "",
    }
}

/// For C's `(u8)y`, from after its `(`. Where `u8` is a variable, no such name could follow it either.
pub(super) fn for_cast(input: &str) -> Option<String> {
    let (rest, ty) = token::identifier(input).ok().filter(|(_, word)| Type::named(word).is_some())?;
    let (rest, name) = token::identifier(rest.strip_prefix(')')?.trim_start_matches(' ')).ok()?;
    let is_last = rest.is_empty() || rest.starts_with([';', '}', ')']);
    let is_operand = is_last && !is_reserved(name) && !matches!(name, "skip" | "abort");
    is_operand.then(|| format!("a cast reads `{ty}({name})`"))
}

/// Whether `input` starts like `tail:`.
fn starts_field(input: &str) -> bool {
    token::identifier(input).is_ok_and(|(rest, _)| rest.starts_with(':'))
}

/// For a slice from its highest bit down to its lowest, both included.
pub(super) fn for_slice(highest: &str, lowest: &str) -> String {
    match (highest.trim().parse::<u32>(), lowest.trim().parse::<u32>()) {
        (Ok(one), Ok(other)) => {
            let (low, high) = (one.min(other), one.max(other));
            format!(
                "bits {low} to {high} are `[{low}..{}]`: the lowest first, and the end left out",
                u64::from(high) + 1
            )
        }
        _ => "bits 4 to 7 are `[4..8]`: the lowest first, and the end left out".into(),
    }
}

/// For what follows a name, if that is ACT's slice `{7..4}` or the `::` before a member.
pub(super) fn after_name(rest: &str) -> Option<String> {
    if rest.starts_with("::") {
        return Some("a member of an enum reads `Op.add`".into());
    }
    let inner = after(&["{"], rest)?;
    let is_in_bound = |c| token::continues_name(c) || matches!(c, ' ' | '+' | '-' | '*');
    let (highest, rest) = inner.split_at(inner.find(|c| !is_in_bound(c))?);
    let (lowest, _) = rest.strip_prefix("..")?.split_once('}')?;
    // A quantifier or a loop has its range after `in`.
    (!highest.split(|c| !token::continues_name(c)).any(|word| word == "in"))
        .then(|| for_slice(highest, lowest))
}

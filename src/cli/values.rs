//! The parsers of the values that flags take.

use std::ops::RangeInclusive;
use std::time::Duration;

/// `a=1`.
pub fn level(text: &str) -> Result<(String, bool), &'static str> {
    match text.rsplit_once('=').map(|(name, level)| (name.trim(), level.trim())) {
        Some((name, level @ ("0" | "1"))) if !name.is_empty() => Ok((name.into(), level == "1")),
        _ => Err("expected NAME=0 or NAME=1"),
    }
}

/// A size such as `500M`.
pub fn bytes(text: &str) -> Result<usize, &'static str> {
    const EXPECTED: &str = "expected a size of at least 1M, such as 500M or 8G";
    let digits = text.trim_end_matches(char::is_alphabetic);
    let unit = match text[digits.len()..].to_ascii_uppercase().trim_end_matches('B').trim_end_matches('I') {
        "" => 1,
        "K" => 1 << 10,
        "M" => 1 << 20,
        "G" => 1 << 30,
        _ => return Err(EXPECTED),
    };
    let count: usize = digits.trim().parse().map_err(|_| EXPECTED)?;
    count.checked_mul(unit).filter(|&size| size >= 1 << 20).ok_or(EXPECTED)
}

pub fn seconds(text: &str) -> Result<Duration, &'static str> {
    const EXPECTED: &str = "expected a number of seconds, 0 or more";
    Duration::try_from_secs_f64(text.parse().map_err(|_| EXPECTED)?).map_err(|_| EXPECTED)
}

/// `100..500`, where either end may be left out.
pub fn window(text: &str) -> Result<RangeInclusive<u64>, &'static str> {
    const EXPECTED: &str = "expected two times in order, such as 100..500";
    let end = |text: &str, open| if text.is_empty() { Ok(open) } else { text.parse().map_err(|_| EXPECTED) };
    let (from, to) = text.split_once("..").ok_or(EXPECTED)?;
    let window = end(from, 0)?..=end(to, u64::MAX)?;
    if window.is_empty() { Err(EXPECTED) } else { Ok(window) }
}

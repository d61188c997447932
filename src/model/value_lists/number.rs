//! Whole numbers, as people, spreadsheets and other tools write them.

use num_bigint::BigInt;
use num_traits::Num;

/// Reads `12`, `-3`, `+1_000`, `4.0`, `0xff`, `0b101`, `0o17`, `8'hff`, `true` or `FALSE`. Digits with no prefix
/// are in `base`.
pub(super) fn parse(text: &str, base: u32) -> Option<BigInt> {
    let text = text.to_ascii_lowercase();
    if let Ok(truth) = text.parse::<bool>() {
        return Some(u8::from(truth).into());
    }
    let unsigned = text.strip_prefix(['-', '+']).unwrap_or(&text);
    let size = match unsigned.split_once('\'') {
        Some((width, rest)) => sized(width, rest)?,
        None => prefixed(unsigned, base)?,
    };
    Some(if text.starts_with('-') { -size } else { size })
}

fn prefixed(text: &str, base: u32) -> Option<BigInt> {
    match text.split_at_checked(2) {
        Some(("0x", rest)) => digits(rest, 16),
        // In hexadecimal, `0b` is two digits.
        Some(("0b", rest)) if base != 16 => digits(rest, 2),
        Some(("0o", rest)) => digits(rest, 8),
        _ => digits(without_zero_fraction(text), base),
    }
}

/// `4` for `4.0` or `4.00`. In much of the world `4.000` is four thousand, so that stays as it is.
fn without_zero_fraction(text: &str) -> &str {
    text.strip_suffix(".0").or_else(|| text.strip_suffix(".00")).unwrap_or(text)
}

/// Verilog's number, from the parts before and after its `'`. It must fit the width that it states.
fn sized(width: &str, rest: &str) -> Option<BigInt> {
    let (letter, rest) = rest.split_at_checked(1)?;
    let (_, base) =
        [("b", 2), ("o", 8), ("d", 10), ("h", 16)].into_iter().find(|&(known, _)| known == letter)?;
    let most_bits = if width.is_empty() { u64::MAX } else { width.parse().ok()? };
    digits(rest, base).filter(|value| value.bits() <= most_bits)
}

fn digits(text: &str, base: u32) -> Option<BigInt> {
    // `from_str_radix` would accept a second sign.
    BigInt::from_str_radix(text, base).ok().filter(|_| !text.starts_with(['-', '+']))
}

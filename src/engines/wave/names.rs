//! Names as a viewer can read them.

use std::borrow::Cow;

use super::format::WaveFormat;

/// One part of a dotted name, as GTKWave can read it and find it from a save file. What it cannot becomes `_`, and a
/// letter beyond ASCII becomes its code.
pub fn legalize(part: &str, is_scope: bool, format: WaveFormat) -> Cow<'_, str> {
    if let Some(rest) = part.strip_prefix('#') {
        return legalize(&format!("_{rest}"), is_scope, format).into_owned().into();
    }
    let stem = without_indices(part);
    let is_safe = |c: char| match c {
        '[' | ']' | '.' | '$' | '\\' | '*' => false,
        ':' => is_scope,
        // The names of an FST file are sorted with the dot first, and then searched in the order of ASCII.
        '!'..'.' => format == WaveFormat::Vcd,
        _ => c.is_ascii_graphic(),
    };
    if stem.is_empty() {
        return "_".into();
    }
    if stem.chars().all(is_safe) {
        return part.into();
    }
    let mut legal = String::new();
    for character in stem.chars() {
        if is_safe(character) {
            legal.push(character);
        } else if character.is_ascii() {
            legal.push('_');
        } else {
            legal += &format!("u{:04x}", u32::from(character));
        }
    }
    (legal + &part[stem.len()..]).into()
}

/// The name of an enum or of one of its members, in plain ASCII.
pub fn member_name(name: &str) -> String {
    legalize(name, false, WaveFormat::Fst).into()
}

/// What a waveform shows for a member of the enum `owner`. A bare `x` or `z` would read as unknown or neutral.
pub fn shown_member(owner: &str, member: &str) -> String {
    match member {
        "x" | "z" => format!("{}.{member}", member_name(owner)),
        _ => member_name(member),
    }
}

/// A name with `w_0to3` for a slice such as `w[0..4]`, whose dots part no scopes.
pub fn without_slices(name: &str) -> Cow<'_, str> {
    let rewritten = |(at, _): (usize, &str)| {
        let (before, from) = name[..at].rsplit_once('[')?;
        let (to, rest) = name[at + 2..].split_once(']')?;
        let (lowest, highest) = (from.parse::<u32>().ok()?, to.parse::<u32>().ok()?.checked_sub(1)?);
        Some(format!("{before}_{lowest}to{highest}{rest}"))
    };
    name.match_indices("..").find_map(rewritten).map_or(name.into(), Cow::Owned)
}

/// `m` for `m[1][0]`. An index counts only if it is a small number in plain digits.
fn without_indices(mut name: &str) -> &str {
    while let Some(unclosed) = name.strip_suffix(']')
        && let Some((before, index)) = unclosed.rsplit_once('[')
        && !before.is_empty()
        && index.parse::<u16>().is_ok_and(|number| number.to_string() == index)
    {
        name = before;
    }
    name
}

#[cfg(test)]
mod tests {
    use super::WaveFormat::{Fst, Vcd};
    use super::legalize;

    #[test]
    fn names_keep_their_indices_and_lose_what_breaks_a_viewer() {
        let pairs =
            [("m[1][0]", "m[1][0]"), ("a b[2]", "a_b[2]"), ("a[b]", "a_b_"), ("$end", "_end"), ("", "_")];
        for (name, expected) in pairs {
            assert_eq!(legalize(name, false, Vcd), expected);
        }
        assert_eq!(legalize("ü:1", false, Vcd), "u00fc_1");
        assert_eq!(legalize("ü:1", true, Vcd), "u00fc:1");
        assert_eq!(legalize("#a-b*#", false, Vcd), "_a-b_#");
        assert_eq!(legalize("#a-b*#", false, Fst), "_a_b__");
    }
}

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

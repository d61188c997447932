//! Names as a viewer can read them.

use std::borrow::Cow;

/// One part of a name, as GTKWave can read it. Blanks, brackets around anything but a final index,
/// and colons outside scopes become `_`, and a letter beyond ASCII becomes its code.
pub fn legal(part: &str, is_scope: bool) -> Cow<'_, str> {
    let mut stem = part;
    while let Some((before, index)) = stem.strip_suffix(']').and_then(|rest| rest.rsplit_once('['))
        && !before.is_empty()
        && index.parse::<u16>().is_ok_and(|number| number.to_string() == index)
    {
        stem = before;
    }
    let is_safe = |c: char| c.is_ascii_graphic() && !"[].$\\".contains(c) && (is_scope || c != ':');
    let replace = |c: char| match c {
        _ if is_safe(c) => c.into(),
        _ if c.is_ascii() => "_".into(),
        _ => format!("u{:04x}", u32::from(c)),
    };
    match stem {
        "" => "_".into(),
        _ if stem.chars().all(is_safe) => part.into(),
        _ => (stem.chars().map(replace).collect::<String>() + &part[stem.len()..]).into(),
    }
}

#[cfg(test)]
mod tests {
    use super::legal;

    #[test]
    fn names_keep_their_indices_and_lose_what_breaks_a_viewer() {
        let pairs =
            [("m[1][0]", "m[1][0]"), ("a b[2]", "a_b[2]"), ("a[b]", "a_b_"), ("$end", "_end"), ("", "_")];
        for (name, expected) in pairs {
            assert_eq!(legal(name, false), expected);
        }
        assert_eq!([legal("ü:1", false), legal("ü:1", true)], ["u00fc_1", "u00fc:1"]);
    }
}

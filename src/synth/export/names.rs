//! Legal and distinct identifiers for the languages that cannot quote a name.

use std::fmt::Write;

use rustc_hash::{FxHashMap, FxHashSet};

/// Longer names are cut, well within what tools accept.
const LONGEST: usize = 120;

/// What a language allows.
pub struct Dialect {
    /// Words that may not be names, separated by white space.
    pub reserved: &'static str,
    pub ignores_case: bool,
    /// What the name of an instance must start with.
    pub instance_prefix: &'static str,
    /// How the low and the high supply are written.
    pub supplies: [&'static str; 2],
}

/// A name in quotes, in ASCII and on one line, so that it stays text within a comment or a string.
pub fn quoted(name: &str) -> String {
    let mut text = String::from('"');
    for character in name.chars() {
        match character {
            '"' | '\\' => text.extend(['\\', character]),
            ' '..='~' => text.push(character),
            _ => {
                character.encode_utf16(&mut [0; 2]).iter().for_each(|unit| _ = write!(text, "\\u{unit:04x}"))
            }
        }
    }
    text + "\""
}

/// `L_d_0_t` for `L.d[0].t`.
fn plain(name: &str) -> String {
    let mut text = String::new();
    for word in name.split(|c: char| !c.is_alphanumeric() && c != '_').filter(|word| !word.is_empty()) {
        text.push_str(if text.is_empty() { "" } else { "_" });
        for c in word.chars() {
            _ = if c.is_ascii() { write!(text, "{c}") } else { write!(text, "u{:x}", c as u32) }
        }
    }
    text.truncate(LONGEST);
    if text.starts_with(|c: char| !c.is_ascii_digit()) { text } else { format!("n{text}") }
}

/// A name with its control characters escaped, for a picture.
pub fn visible(name: &str) -> String {
    let is_hidden = |c: char| c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}');
    name.chars().map(|c| if is_hidden(c) { c.escape_default().to_string() } else { c.into() }).collect()
}

/// Gives out the identifiers of one scope after another.
pub struct Namer {
    reserved: FxHashSet<&'static str>,
    ignores_case: bool,
}

impl Namer {
    pub fn new(dialect: &Dialect) -> Self {
        Self { reserved: dialect.reserved.split_whitespace().collect(), ignores_case: dialect.ignores_case }
    }

    /// An identifier for each name. A name that is one already stays, if it is the first to ask.
    pub fn scope(&self, names: impl IntoIterator<Item = impl AsRef<str>>) -> Vec<String> {
        let mut taken = FxHashSet::default();
        let mut claim = |identifier: &str| {
            let key = if self.ignores_case { identifier.to_ascii_lowercase() } else { identifier.into() };
            !self.reserved.contains(key.as_str()) && taken.insert(key)
        };
        let first_pass = |name: &str| {
            let stem = plain(name);
            (stem == name && claim(name), stem)
        };
        let names: Vec<_> = names.into_iter().collect();
        let stems: Vec<_> = names.iter().map(AsRef::as_ref).map(first_pass).collect();
        let mut suffixes: FxHashMap<String, usize> = FxHashMap::default();
        let second_pass = |(kept, stem): (bool, String)| {
            let mut identifier = stem.clone();
            while !kept && !claim(&identifier) {
                let suffix = suffixes.entry(stem.clone()).or_default();
                *suffix += 1;
                identifier = format!("{stem}_{suffix}");
            }
            identifier
        };
        stems.into_iter().map(second_pass).collect()
    }
}

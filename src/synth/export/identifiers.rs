//! Legal and distinct identifiers, for the languages that cannot quote a name.

use std::fmt::Write;

use rustc_hash::{FxHashMap, FxHashSet};

/// Longer identifiers are cut, well within what tools accept.
const LONGEST_IDENTIFIER: usize = 120;

/// What a language allows.
pub struct Dialect {
    /// Words that may not be identifiers, separated by white space.
    pub reserved: &'static str,
    /// Whether a port of the top may have the first identifier, if the top has the second.
    pub suits_top_port: fn(&str, &str) -> bool,
    pub ignores_case: bool,
    /// What the name of an instance must start with.
    pub instance_prefix: &'static str,
    /// How the low and the high supply are written.
    pub supplies: [&'static str; 2],
}

/// A name in ASCII letters, digits and underscores, with no digit first: `L_d_0_t` for `L.d[0].t`.
fn sanitize(name: &str) -> String {
    let mut text = String::new();
    for word in name.split(|c: char| !c.is_alphanumeric() && c != '_').filter(|word| !word.is_empty()) {
        if !text.is_empty() {
            text.push('_');
        }
        for character in word.chars() {
            if character.is_ascii() {
                text.push(character);
            } else {
                _ = write!(text, "u{:x}", u32::from(character));
            }
        }
    }
    text.truncate(LONGEST_IDENTIFIER);
    if text.starts_with(|c: char| !c.is_ascii_digit()) { text } else { format!("n{text}") }
}

/// Makes the identifiers of one language.
pub struct Legalizer {
    reserved: FxHashSet<&'static str>,
    ignores_case: bool,
}

impl Legalizer {
    pub fn new(dialect: &Dialect) -> Self {
        Self { reserved: dialect.reserved.split_whitespace().collect(), ignores_case: dialect.ignores_case }
    }

    /// A different identifier for each of the names of one scope.
    ///
    /// The names that are identifiers already are served first, so that no changed name takes their spelling.
    /// Of names that clash, the earlier keeps its spelling, and the later gets a number.
    pub fn identifiers(&self, names: impl IntoIterator<Item = impl AsRef<str>>) -> Vec<String> {
        self.suitable_identifiers(names, |_, _| true)
    }

    /// The same, where the name at each position gets only an identifier that `suits` it.
    pub fn suitable_identifiers(
        &self,
        names: impl IntoIterator<Item = impl AsRef<str>>,
        suits: impl Fn(usize, &str) -> bool,
    ) -> Vec<String> {
        let mut taken = FxHashSet::default();
        let mut claim = |position: usize, identifier: &str| {
            let key = if self.ignores_case { identifier.to_ascii_lowercase() } else { identifier.into() };
            !self.reserved.contains(key.as_str()) && suits(position, identifier) && taken.insert(key)
        };
        let mut identifiers = Vec::new();
        let mut unclaimed = Vec::new();
        for name in names {
            let identifier = sanitize(name.as_ref());
            if identifier != name.as_ref() || !claim(identifiers.len(), &identifier) {
                unclaimed.push(identifiers.len());
            }
            identifiers.push(identifier);
        }
        // The last number that was tried for each stem, so that many equal names take linear time.
        let mut suffixes: FxHashMap<String, usize> = FxHashMap::default();
        for position in unclaimed {
            let identifier = &mut identifiers[position];
            let stem = identifier.clone();
            while !claim(position, identifier) {
                let suffix = suffixes.entry(stem.clone()).or_default();
                *suffix += 1;
                *identifier = format!("{stem}_{suffix}");
            }
        }
        identifiers
    }
}

//! The user's choice of signals, by wildcard patterns.

/// Whether `text` matches a pattern in which `*` stands for any text and `?` for any one character.
///
/// At a mismatch only the last `*` needs to take one more character, so the cost is at most the product of
/// the two lengths.
fn matches(pattern: &[char], text: &[char]) -> bool {
    let mut in_pattern = 0;
    let mut in_text = 0;
    // The positions in the pattern and in the text just after the last `*`.
    let mut after_star = None;
    while in_text < text.len() {
        match pattern.get(in_pattern) {
            Some('*') => {
                in_pattern += 1;
                after_star = Some((in_pattern, in_text));
            }
            Some(&wanted) if wanted == '?' || wanted == text[in_text] => {
                in_pattern += 1;
                in_text += 1;
            }
            _ => {
                let Some((star_in_pattern, star_in_text)) = &mut after_star else { return false };
                *star_in_text += 1;
                in_pattern = *star_in_pattern;
                in_text = *star_in_text;
            }
        }
    }
    pattern[in_pattern..].iter().all(|&rest| rest == '*')
}

/// A pattern selects the names that it matches and all within them, as `L` does `L.e` and `L[0]`.
/// With no pattern at all, every name is selected.
pub struct SignalFilter {
    patterns: Vec<Vec<char>>,
    /// By pattern: it has selected some name.
    used: Vec<bool>,
}

impl SignalFilter {
    pub fn new(patterns: &[String]) -> Self {
        let characters = patterns.iter().map(|pattern| pattern.chars().collect()).collect();
        Self { patterns: characters, used: vec![false; patterns.len()] }
    }

    /// The first pattern that has selected nothing.
    pub fn unused_pattern(&self) -> Option<String> {
        let position = self.used.iter().position(|&used| !used)?;
        Some(self.patterns[position].iter().collect())
    }

    /// Whether `name` is selected. Notes each pattern that selects it as used.
    pub fn selects(&mut self, name: &str) -> bool {
        if self.patterns.is_empty() {
            return true;
        }
        let name: Vec<char> = name.chars().collect();
        let ends_a_part = |end: &usize| matches!(name.get(*end), None | Some('.' | '['));
        let mut is_selected = false;
        for (pattern, used) in self.patterns.iter().zip(&mut self.used) {
            if (1..=name.len()).filter(ends_a_part).any(|end| matches(pattern, &name[..end])) {
                is_selected = true;
                *used = true;
            }
        }
        is_selected
    }
}

#[cfg(test)]
mod tests {
    use super::SignalFilter;

    #[test]
    fn a_pattern_selects_what_it_matches_and_all_within() {
        let selects = |pattern: &str, name| SignalFilter::new(&[pattern.into()]).selects(name);
        for (pattern, name) in [("L", "L.d[0].t"), ("s[*].e", "s[12].e"), ("*.?", "a.b"), ("d", "d[3]")] {
            assert!(selects(pattern, name), "{pattern} {name}");
        }
        for (pattern, name) in [("L", "Left"), ("s[1]", "s[12].e"), ("*.e", "a.f"), ("a?", "a")] {
            assert!(!selects(pattern, name), "{pattern} {name}");
        }
    }
}

//! The user's choice of signals, by patterns.

/// Whether `text` fits a pattern in which `*` stands for any text and `?` for any one character.
fn fits(pattern: &[char], text: &[char]) -> bool {
    let mut at = 0;
    let mut read = 0;
    let mut last_star = None;
    while read < text.len() {
        match (pattern.get(at), last_star) {
            (Some('*'), _) => (at, last_star) = (at + 1, Some((at + 1, read))),
            (Some(&wanted), _) if wanted == '?' || wanted == text[read] => (at, read) = (at + 1, read + 1),
            (_, Some((after, from))) => (at, read, last_star) = (after, from + 1, Some((after, from + 1))),
            (_, None) => return false,
        }
    }
    pattern[at..].iter().all(|&rest| rest == '*')
}

/// A pattern also takes all that lies within what it fits. No pattern at all takes everything.
pub struct Choice {
    patterns: Vec<Vec<char>>,
    used: Vec<bool>,
}

impl Choice {
    pub fn new(patterns: &[String]) -> Self {
        let letters = patterns.iter().map(|pattern| pattern.chars().collect()).collect();
        Self { patterns: letters, used: vec![false; patterns.len()] }
    }

    /// The first pattern that has taken nothing.
    pub fn unused(&self) -> Option<String> {
        self.used.iter().position(|&used| !used).map(|at| self.patterns[at].iter().collect())
    }

    pub fn takes(&mut self, name: &str) -> bool {
        if self.patterns.is_empty() {
            return true;
        }
        let name: Vec<char> = name.chars().collect();
        let ends = || (1..=name.len()).filter(|&end| matches!(name.get(end), None | Some('.' | '[')));
        let mut taken = false;
        for (pattern, used) in self.patterns.iter().zip(&mut self.used) {
            if ends().any(|end| fits(pattern, &name[..end])) {
                (taken, *used) = (true, true);
            }
        }
        taken
    }
}

#[cfg(test)]
mod tests {
    use super::Choice;

    #[test]
    fn a_pattern_takes_what_it_fits_and_all_within() {
        let takes = |pattern: &str, name| Choice::new(&[pattern.into()]).takes(name);
        for (pattern, name) in [("L", "L.d[0].t"), ("s[*].e", "s[12].e"), ("*.?", "a.b"), ("d", "d[3]")] {
            assert!(takes(pattern, name), "{pattern} {name}");
        }
        for (pattern, name) in [("L", "Left"), ("s[1]", "s[12].e"), ("*.e", "a.f"), ("a?", "a")] {
            assert!(!takes(pattern, name), "{pattern} {name}");
        }
    }
}

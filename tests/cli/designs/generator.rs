//! Makes a whole design from a seed, by filling in the marks of the [parts](super::parts).
//!
//! Each design features one part, and all its other parts are sound. So its verdict is known unless that part is wild.
//! The seeds take the parts in turn, so that a short run tries them all.

use rand_xoshiro::SplitMix64;
use rand_xoshiro::rand_core::{Rng, SeedableRng};

use super::design::Design;
use super::parts::{CELLS, LANES, Nature, PHRASES, Part};

/// The most lanes and cells at each width. More make a design hard to read, and slow to check.
const MOST_PARTS: [usize; 3] = [0, 5, 3];

/// The words that start a line which belongs at the top of the file.
const DECLARATIONS: [&str; 5] = ["cell ", "const ", "enum ", "fn ", "struct "];

fn all_parts() -> Vec<Part> {
    LANES.iter().chain(CELLS.iter().flat_map(|(.., parts)| *parts)).copied().collect()
}

/// So many seeds feature every part.
pub fn seeds_for_all_parts() -> u64 {
    all_parts().len().div_ceil(2) as u64 * 3
}

/// Every third seed features a wild part, since those have the most variants.
fn featured_part(seed: u64) -> Part {
    let mut parts = all_parts();
    let (round, turn) = (seed as usize / 3, seed as usize % 3);
    if turn < 2 {
        return parts[(2 * round + turn) % parts.len()];
    }
    parts.retain(|part| part.0 == Nature::Wild);
    parts[round % parts.len()]
}

pub fn design(seed: u64) -> Design {
    let featured = featured_part(seed);
    let mut random = SplitMix64::seed_from_u64(seed);
    loop {
        let mut generator = Generator::new(&mut random, Some(featured));
        let lanes = (0..1 + generator.below(3) / 2).map(|_| generator.part(LANES, true)).collect();
        let Generator { width, wanted, parts, declarations, .. } = generator;
        let design = Design { seed, nature: featured.0, width, declarations, lanes };
        if wanted.is_none() && parts <= MOST_PARTS[width as usize] && !design.has_rival_flags() {
            return design;
        }
    }
}

/// One more lane for a design, which is live or finished.
pub fn bystander(seed: u64) -> String {
    let mut random = SplitMix64::seed_from_u64(seed);
    Generator::new(&mut random, None).fill("$bystander", &Scope { number: 0, value: 0, may_feature: false })
}

struct Generator<'a> {
    random: &'a mut SplitMix64,
    width: u32,
    /// The featured part, until it is placed.
    wanted: Option<Part>,
    parts: usize,
    names: usize,
    declarations: Vec<String>,
}

/// What the marks of one copy of a part share.
#[derive(Clone, Copy)]
struct Scope {
    number: usize,
    value: usize,
    may_feature: bool,
}

impl<'a> Generator<'a> {
    fn new(random: &'a mut SplitMix64, wanted: Option<Part>) -> Self {
        let width = 1 + (random.next_u64() % 2) as u32;
        Self { random, width, wanted, parts: 0, names: 0, declarations: Vec::new() }
    }

    fn below(&mut self, bound: usize) -> usize {
        (self.random.next_u64() % bound as u64) as usize
    }

    fn new_scope(&mut self, may_feature: bool) -> Scope {
        self.names += 1;
        Scope { number: self.names, value: self.below(1 << self.width), may_feature }
    }

    /// The lines of one part of `table`.
    fn part(&mut self, table: &[Part], may_feature: bool) -> String {
        let featured = self.wanted.take_if(|wanted| may_feature && table.contains(wanted));
        let sound: Vec<_> = table.iter().filter(|part| part.0 == Nature::Sound).collect();
        let (_, template) = featured.unwrap_or_else(|| *sound[self.below(sound.len())]);
        self.parts += 1;
        let scope = self.new_scope(may_feature);
        self.fill_and_declare(template, &scope)
    }

    /// Fills in `template`, and moves its declarations to the top of the file.
    fn fill_and_declare(&mut self, template: &str, scope: &Scope) -> String {
        let text = self.fill(template, scope);
        let is_declaration = |line: &&str| DECLARATIONS.iter().any(|word| line.starts_with(word));
        let (declarations, rest): (Vec<_>, Vec<_>) = text.lines().map(str::trim).partition(is_declaration);
        self.declarations.extend(declarations.into_iter().map(String::from));
        rest.join("\n")
    }

    fn fill(&mut self, template: &str, scope: &Scope) -> String {
        let Some(start) = template.find(['⟨', '$', '@']) else { return template.into() };
        let (before, marked) = template.split_at(start);
        let (filling, rest) = if let Some(rest) = marked.strip_prefix('@') {
            (format!("_{}", scope.number), rest)
        } else if let Some(named) = marked.strip_prefix('$') {
            let (word, rest) =
                named.split_at(named.find(|c: char| !c.is_alphabetic()).unwrap_or(named.len()));
            (self.word(word, scope), rest)
        } else {
            let (choices, rest) = split_choices(marked);
            let choice = choices[self.below(choices.len())];
            (self.fill(choice, scope), rest)
        };
        format!("{before}{filling}{}", self.fill(rest, scope))
    }

    fn word(&mut self, word: &str, scope: &Scope) -> String {
        match word {
            "W" => self.width.to_string(),
            "N" => (1 << self.width).to_string(),
            "K" => scope.value.to_string(),
            "calm" => self.word("stage", &Scope { may_feature: false, ..*scope }),
            _ => match CELLS.iter().find(|(name, ..)| *name == word) {
                Some((_, head, table)) => self.cell(word, head, table, scope),
                None => self.phrase(word, scope),
            },
        }
    }

    /// Declares a cell that holds one part of `table`, and returns its name.
    fn cell(&mut self, kind: &str, head: &str, table: &[Part], scope: &Scope) -> String {
        let body = self.part(table, scope.may_feature).replace('\n', "\n    ");
        let name = format!("{kind}_{}", self.new_scope(false).number);
        let head = self.fill(head, scope);
        self.declarations.push(format!("cell {name}{head} {{\n    {body}\n}}"));
        name
    }

    fn phrase(&mut self, word: &str, scope: &Scope) -> String {
        let (_, template) =
            PHRASES.iter().find(|(name, _)| *name == word).unwrap_or_else(|| panic!("no ${word}"));
        if !template.contains("\ncell ") {
            return self.fill(template, scope);
        }
        self.parts += 1;
        let own = self.new_scope(scope.may_feature);
        self.fill_and_declare(template, &own)
    }
}

/// Splits `⟨a¦b⟩rest` into its choices, which may hold further choices, and the rest.
fn split_choices(text: &str) -> (Vec<&str>, &str) {
    let mut choices = Vec::new();
    let mut start = '⟨'.len_utf8();
    let mut depth = 0;
    for (place, mark) in text.char_indices() {
        depth += i32::from(mark == '⟨');
        if depth == 1 && matches!(mark, '¦' | '⟩') {
            choices.push(&text[start..place]);
            start = place + mark.len_utf8();
        }
        depth -= i32::from(mark == '⟩');
        if depth == 0 {
            return (choices, &text[start..]);
        }
    }
    panic!("a choice is not closed in {text}")
}

//! Which signals a waveform holds, and under what names in which scopes.

use std::borrow::Cow;

use rustc_hash::{FxHashMap, FxHashSet};

use super::words;
use crate::circuit::{Channel, Circuit, NodeId, Role, Word};
use crate::environment;
use crate::source::Diagnostic;

/// Names with more parts than this keep the rest in their last part.
const MOST_DEPTH: usize = 100;

pub struct Variable {
    pub name: String,
    pub signal: u32,
}

#[derive(Default)]
pub struct Scope {
    pub name: String,
    pub variables: Vec<Variable>,
    pub children: Vec<usize>,
    parent: usize,
}

/// A step of [`Layout::walk`].
pub enum Item<'a> {
    Open(&'a str),
    Variable(&'a Variable),
    Close,
}

/// The signals are numbered with the nodes first, then the channels, then the other words.
pub struct Layout {
    /// The first is the top.
    scopes: Vec<Scope>,
    /// The signal of each node that is shown.
    pub signals: Vec<Option<u32>>,
    pub nodes: Vec<NodeId>,
    pub channels: Vec<Channel>,
    /// The words of `channels`, and then the variables.
    pub words: Vec<Word>,
    /// The bits of each signal.
    pub widths: Vec<u32>,
    /// The scope and the place in it of each signal's main name.
    places: Vec<(usize, usize)>,
}

/// Whether `text` fits a pattern in which `*` stands for any text and `?` for any one character.
fn fits(pattern: &[char], text: &[char]) -> bool {
    let (mut at, mut read, mut last_star) = (0, 0, None);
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

/// The user's choice of signals. A pattern also takes all that lies within what it fits.
struct Choice {
    patterns: Vec<Vec<char>>,
    used: Vec<bool>,
}

impl Choice {
    fn takes(&mut self, name: &str) -> bool {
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

/// One part of a name, as GTKWave can read it. Blanks, brackets around anything but a final index,
/// and colons outside scopes become `_`, and a letter beyond ASCII becomes its code.
fn legal(part: &str, is_scope: bool) -> Cow<'_, str> {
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

/// Scopes while they are being filled.
struct Tree {
    scopes: Vec<Scope>,
    children: FxHashMap<(usize, String), usize>,
    taken: FxHashSet<(usize, String)>,
}

impl Tree {
    fn child(&mut self, parent: usize, name: &str) -> usize {
        *self.children.entry((parent, name.into())).or_insert_with(|| {
            let child = self.scopes.len();
            self.scopes.push(Scope { name: name.into(), parent, ..Scope::default() });
            self.scopes[parent].children.push(child);
            child
        })
    }

    /// Declares a signal under `name`, or under one like it if that is taken, and returns its place.
    fn add(&mut self, name: &str, signal: u32) -> (usize, usize) {
        let parts: Vec<_> = name.splitn(MOST_DEPTH, '.').collect();
        let (leaf, path) = parts.split_last().unwrap_or((&name, &[]));
        let scope = path.iter().fold(0, |parent, part| self.child(parent, &legal(part, true)));
        let mut name = legal(leaf, false).into_owned();
        if !self.taken.insert((scope, name.clone())) {
            name = format!("{}_{signal}", name.replace(['[', ']'], "_"));
            while !self.taken.insert((scope, name.clone())) {
                name.push('_');
            }
        }
        self.scopes[scope].variables.push(Variable { name, signal });
        (scope, self.scopes[scope].variables.len() - 1)
    }
}

impl Layout {
    pub fn new(circuit: &Circuit, patterns: &[String]) -> Result<Self, Diagnostic> {
        let facts = circuit.facts();
        let letters = patterns.iter().map(|pattern| pattern.chars().collect()).collect();
        let mut choice = Choice { patterns: letters, used: vec![false; patterns.len()] };
        let visible = circuit.names().filter(|&(_, node)| circuit.node(node).role != Role::Hidden);
        let mut names: Vec<_> = visible.filter(|&(name, _)| choice.takes(name)).collect();
        let mut channels = [facts.channels.clone(), environment::named_channels(circuit)].concat();
        channels.retain(|channel| choice.takes(&channel.word.name));
        let variables = facts.words.iter().filter(|word| choice.takes(&word.name));
        let words: Vec<_> = channels.iter().map(|channel| &channel.word).chain(variables).cloned().collect();
        if let Some((pattern, _)) = patterns.iter().zip(&choice.used).find(|&(_, &used)| !used) {
            let error = Diagnostic::error("unknown-name", format!("no signal fits the pattern `{pattern}`"));
            let known = circuit.names().map(|(name, _)| name);
            return Err(error
                .hint("`*` stands for any text, and `?` for one character")
                .suggest(pattern, known));
        }

        // A name that needs no change keeps its spelling, whatever else comes to look like it.
        names.sort_by_cached_key(|(name, _)| name.split('.').any(|part| legal(part, false) != part));
        let top =
            Scope { name: legal(&facts.name.replace(['[', ']'], "_"), true).into(), ..Scope::default() };
        let mut tree =
            Tree { scopes: vec![top], children: FxHashMap::default(), taken: FxHashSet::default() };
        let (mut signals, mut nodes, mut places) = (vec![None; circuit.node_count()], Vec::new(), Vec::new());
        for (name, node) in names {
            let signal = *signals[node.index()].get_or_insert(nodes.len() as u32);
            let place = tree.add(name, signal);
            if signal as usize == nodes.len() {
                nodes.push(node);
                places.push(place);
            } else if name == circuit.name(node) {
                places[signal as usize] = place;
            }
        }
        let mut widths = vec![1; nodes.len()];
        for word in &words {
            places.push(tree.add(&word.name, widths.len() as u32));
            widths.push((words::capacity(word) - 1_u32).bits().max(1) as u32);
        }
        Ok(Self { scopes: tree.scopes, signals, nodes, channels, words, widths, places })
    }

    /// Visits the scopes and their variables in the order of a file's header.
    pub fn walk<E>(&self, visit: &mut impl FnMut(Item) -> Result<(), E>) -> Result<(), E> {
        self.walk_from(&self.scopes[0], visit)
    }

    fn walk_from<E>(&self, scope: &Scope, visit: &mut impl FnMut(Item) -> Result<(), E>) -> Result<(), E> {
        visit(Item::Open(&scope.name))?;
        scope.variables.iter().try_for_each(|variable| visit(Item::Variable(variable)))?;
        scope.children.iter().try_for_each(|&child| self.walk_from(&self.scopes[child], visit))?;
        visit(Item::Close)
    }

    /// The highest bit of a word, for the range that follows its name. Even one bit gets a range, as
    /// GTKWave confuses a plain variable with the scope of the same name.
    pub fn highest_bit(&self, signal: u32) -> Option<u32> {
        (signal as usize >= self.nodes.len()).then(|| self.widths[signal as usize] - 1)
    }

    pub fn top(&self) -> &str {
        &self.scopes[0].name
    }

    /// A signal's full name, as a viewer spells it.
    pub fn path(&self, signal: u32) -> String {
        let (mut scope, place) = self.places[signal as usize];
        let mut parts = vec![self.scopes[scope].variables[place].name.as_str(), &self.scopes[scope].name];
        while scope != 0 {
            scope = self.scopes[scope].parent;
            parts.push(&self.scopes[scope].name);
        }
        parts.reverse();
        match self.highest_bit(signal) {
            None => parts.join("."),
            Some(0) => parts.join(".") + "[0]",
            Some(bit) => format!("{}[{bit}:0]", parts.join(".")),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::{Choice, legal};

    #[test]
    fn a_pattern_takes_what_it_fits_and_all_within() {
        let takes = |pattern: &str, name| {
            Choice { patterns: vec![pattern.chars().collect()], used: vec![false] }.takes(name)
        };
        for (pattern, name) in [("L", "L.d[0].t"), ("s[*].e", "s[12].e"), ("*.?", "a.b"), ("d", "d[3]")] {
            assert!(takes(pattern, name), "{pattern} {name}");
        }
        for (pattern, name) in [("L", "Left"), ("s[1]", "s[12].e"), ("*.e", "a.f"), ("a?", "a")] {
            assert!(!takes(pattern, name), "{pattern} {name}");
        }
    }

    #[test]
    fn names_keep_their_indices_and_lose_what_breaks_a_viewer() {
        let pairs =
            [("m[1][0]", "m[1][0]"), ("a b[2]", "a_b[2]"), ("a[b]", "a_b_"), ("$end", "_end"), ("", "_")];
        pairs.into_iter().for_each(|(name, expected)| assert_eq!(legal(name, false), expected));
        assert_eq!([legal("ü:1", false), legal("ü:1", true)], ["u00fc_1", "u00fc:1"]);
    }
}

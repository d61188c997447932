//! Which signals a waveform holds, and under what names in which scopes.

use rustc_hash::{FxHashMap, FxHashSet};

use super::choice::Choice;
use super::format::Format;
use super::names::legal;
use super::words;
use crate::model::circuit::{Channel, Circuit, NodeId, Role, Word};
use crate::model::closing;
use crate::model::source::{Code, Diagnostic};

/// Names with more parts than this keep the rest in their last part.
const MOST_DEPTH: usize = 100;
/// FST holds 512 bytes of a part, which must leave room for a number and a range.
const LONGEST_FST_PART: usize = 480;

pub struct Variable {
    pub name: String,
    pub signal: u32,
    /// For the range that follows its name. A word has one even for one bit, as GTKWave confuses a
    /// plain variable with the scope of the same name.
    pub highest_bit: Option<u32>,
}

#[derive(Default)]
struct Scope {
    name: String,
    variables: Vec<Variable>,
    children: Vec<usize>,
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

/// Scopes while they are being filled.
struct Tree {
    scopes: Vec<Scope>,
    children: FxHashMap<(usize, String), usize>,
    taken: FxHashSet<(usize, String)>,
    format: Format,
}

impl Tree {
    fn new(top: &str, format: Format) -> Self {
        let (scopes, children, taken) = Default::default();
        let mut tree = Self { scopes, children, taken, format };
        tree.scopes.push(Scope { name: tree.part(&top.replace(['[', ']'], "_"), true), ..Scope::default() });
        tree
    }

    /// One part of a name, as this format can hold it.
    fn part(&self, part: &str, is_scope: bool) -> String {
        let part = legal(part, is_scope);
        match part.get(..LONGEST_FST_PART) {
            Some(start) if self.format == Format::Fst => legal(start, is_scope).into(),
            _ => part.into(),
        }
    }

    fn child(&mut self, parent: usize, name: String) -> usize {
        *self.children.entry((parent, name)).or_insert_with_key(|(_, name)| {
            let child = self.scopes.len();
            self.scopes.push(Scope { name: name.clone(), parent, ..Scope::default() });
            self.scopes[parent].children.push(child);
            child
        })
    }

    /// Declares a signal under `name`, or under one like it if that is taken, and returns its place.
    fn add(&mut self, name: &str, signal: u32, highest_bit: Option<u32>) -> (usize, usize) {
        let parts: Vec<_> = name.splitn(MOST_DEPTH, '.').collect();
        let (leaf, path) = parts.split_last().unwrap_or((&name, &[]));
        let scope = path.iter().fold(0, |parent, part| self.child(parent, self.part(part, true)));
        let mut name = self.part(leaf, false);
        if !self.taken.insert((scope, name.clone())) {
            name = format!("{}_{signal}", name.replace(['[', ']'], "_"));
            while !self.taken.insert((scope, name.clone())) {
                name.push('_');
            }
        }
        self.scopes[scope].variables.push(Variable { name, signal, highest_bit });
        (scope, self.scopes[scope].variables.len() - 1)
    }

    /// In an FST file GTKWave cannot find `L.r` beside a plain `L`, so such a node gets a range too.
    fn finish(mut self) -> Vec<Scope> {
        if self.format == Format::Fst {
            for (number, scope) in
                self.scopes.iter_mut().enumerate().filter(|(_, it)| !it.children.is_empty())
            {
                for variable in &mut scope.variables {
                    if self.children.contains_key(&(number, variable.name.clone())) {
                        variable.highest_bit.get_or_insert(0);
                    }
                }
            }
        }
        self.scopes
    }
}

impl Layout {
    pub fn new(circuit: &Circuit, patterns: &[String], format: Format) -> Result<Self, Diagnostic> {
        let facts = circuit.facts();
        let mut choice = Choice::new(patterns);
        let visible = circuit.names().filter(|&(_, node)| circuit.node(node).role != Role::Hidden);
        let mut names: Vec<_> = visible.filter(|&(name, _)| choice.takes(name)).collect();
        let mut channels = [facts.channels.clone(), closing::named_channels(circuit)].concat();
        channels.retain(|channel| choice.takes(&channel.word.name));
        let variables = facts.words.iter().filter(|word| choice.takes(&word.name));
        let words: Vec<_> = channels.iter().map(|channel| &channel.word).chain(variables).cloned().collect();
        if let Some(pattern) = choice.unused() {
            let error =
                Diagnostic::error(Code::UnknownName, format!("no signal fits the pattern `{pattern}`"));
            let known = circuit.names().map(|(name, _)| name);
            return Err(error
                .hint("`*` stands for any text, and `?` for one character")
                .suggest(&pattern, known));
        }

        // A name that needs no change keeps its spelling, whatever else comes to look like it.
        names.sort_by_cached_key(|(name, _)| name.split('.').any(|part| legal(part, false) != part));
        let mut tree = Tree::new(&facts.name, format);
        let mut signals = vec![None; circuit.node_count()];
        let mut nodes = Vec::new();
        let mut places = Vec::new();
        for (name, node) in names {
            let signal = *signals[node.index()].get_or_insert(nodes.len() as u32);
            let place = tree.add(name, signal, None);
            if signal as usize == nodes.len() {
                nodes.push(node);
                places.push(place);
            } else if name == circuit.name(node) {
                places[signal as usize] = place;
            }
        }
        let mut widths = vec![1; nodes.len()];
        for word in &words {
            let width = (words::capacity(word) - 1_u32).bits().max(1) as u32;
            places.push(tree.add(&word.name, widths.len() as u32, Some(width - 1)));
            widths.push(width);
        }
        Ok(Self { scopes: tree.finish(), signals, nodes, channels, words, widths, places })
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

    pub fn top(&self) -> &str {
        &self.scopes[0].name
    }

    /// A signal's full name, as a viewer spells it.
    pub fn path(&self, signal: u32) -> String {
        let (mut scope, place) = self.places[signal as usize];
        let variable = &self.scopes[scope].variables[place];
        let mut parts = vec![variable.name.as_str(), &self.scopes[scope].name];
        while scope != 0 {
            scope = self.scopes[scope].parent;
            parts.push(&self.scopes[scope].name);
        }
        parts.reverse();
        match variable.highest_bit {
            None => parts.join("."),
            Some(0) => parts.join(".") + "[0]",
            Some(bit) => format!("{}[{bit}:0]", parts.join(".")),
        }
    }
}

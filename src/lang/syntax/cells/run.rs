//! The rules and directives within a cell, with rules in a row packed into one item.

use rustc_hash::FxHashMap;

use super::path::{mark, path};
use super::tree::{Directive, Item, Mention, Operand, Path, Rules};
use crate::lang::syntax::rules::{self, Rule};
use crate::lang::syntax::token::{Parsed, mismatch};
use crate::model::circuit::{NodeId, Origin};
use crate::model::source::Source;

/// The rules of a block since its last `for` or `if`. Among them, paths that read the same mean the same.
pub(super) struct Run<'a> {
    source: &'a Source,
    rules: Rules,
    /// The place among the wires of `rules` of each path, by its text.
    places: FxHashMap<&'a str, NodeId>,
    /// The paths of the item that is being read, which numbers its nodes by them.
    paths: Vec<Path>,
}

impl<'a> rules::Names<'a> for Run<'a> {
    fn node(&mut self, input: &'a str) -> Parsed<'a, NodeId> {
        let (rest, path) = path(self.source, input)?;
        self.paths.push(path);
        Ok((rest, NodeId(self.paths.len() as u32 - 1)))
    }
}

impl<'a> Run<'a> {
    pub fn new(source: &'a Source) -> Self {
        Self { source, rules: Rules::default(), places: FxHashMap::default(), paths: Vec::new() }
    }

    /// Reads a rule into the run, or else returns the item that stands there.
    pub fn read(&mut self, input: &'a str) -> Parsed<'a, Option<Item>> {
        let (rest, item) = rules::item(input, self)?;
        let line = self.source.line(mark(self.source, input));
        let item = match item {
            rules::Item::Rule(rule) => {
                self.add(rule, line);
                None
            }
            rules::Item::Directive(kind, _) => Some(Item::Directive(Box::new(Directive {
                kind,
                paths: self.paths.drain(..).collect(),
                line,
            }))),
            rules::Item::Alias(..) => {
                Some(Item::Connect(Box::new([(); 2].map(|()| Operand::Path(self.paths.remove(0))))))
            }
            // A cell reads its start values in a wider form.
            rules::Item::Init(_) => return mismatch(input),
        };
        Ok((rest, item))
    }

    fn add(&mut self, mut rule: Rule, line: u32) {
        let Rules { list, wires } = &mut self.rules;
        let target = self.paths[rule.firing.node().index()].span;
        let place = |path: Path| {
            *self.places.entry(self.source.slice(path.span)).or_insert_with(|| {
                wires.push(Mention { path, driven: None, unstab: false });
                NodeId(wires.len() as u32 - 1)
            })
        };
        let places: Vec<_> = self.paths.drain(..).map(place).collect();
        let new = |path: NodeId| places[path.index()];
        rule.guard.renumber(&new);
        rule.firing = rule.firing.renumbered(new);
        let driven = &mut wires[rule.firing.node().index()];
        driven.driven.get_or_insert(target);
        driven.unstab |= rule.unstab;
        rule.spell_out(|drive, guard, firing| {
            list.push(drive, guard, firing, Origin { line, ..Origin::default() })
        });
    }

    /// The rules so far as an item, if there are any. The next start a new run.
    pub fn end(&mut self) -> Option<Item> {
        self.places = FxHashMap::default();
        (!self.rules.wires.is_empty()).then(|| Item::Rules(Box::new(std::mem::take(&mut self.rules))))
    }
}

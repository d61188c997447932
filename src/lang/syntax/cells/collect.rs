//! The rules and directives within a cell.
//!
//! A generated cell may spell out millions of rules, so they get no syntax tree. Rules in a row are packed
//! into one [`RuleRun`], as compactly as a circuit holds them, with each distinct path stored once.

use rustc_hash::FxHashMap;

use super::path::path;
use super::tree::{CellItem, Directive, EndCondition, Operand, RuleRun, RuleWire, WirePath};
use crate::lang::syntax::rules::{self, NodeParser, ParsedRule, RuleItem};
use crate::lang::syntax::token::{self, Parsed, mismatch};
use crate::model::circuit::{NodeId, Origin};
use crate::model::source::Source;

/// Collects the rules of a block since its last `for` or `if`. Among them, paths that read the same mean the
/// same.
pub(super) struct RuleCollector<'a> {
    source: &'a Source,
    run: RuleRun,
    /// The index of each path among the wires of `run`, by its text.
    wire_indices: FxHashMap<&'a str, NodeId>,
    /// The paths of the item that is being read. Until it is added, its nodes are indices into these.
    paths: Vec<WirePath>,
}

impl<'a> NodeParser<'a> for RuleCollector<'a> {
    fn node(&mut self, input: &'a str) -> Parsed<'a, NodeId> {
        let (rest, path) = path(self.source, input)?;
        self.paths.push(path);
        Ok((rest, NodeId(self.paths.len() as u32 - 1)))
    }
}

impl<'a> RuleCollector<'a> {
    pub fn new(source: &'a Source) -> Self {
        Self { source, run: RuleRun::default(), wire_indices: FxHashMap::default(), paths: Vec::new() }
    }

    /// Reads a rule into the run, or else returns the item that stands there.
    pub fn read(&mut self, input: &'a str) -> Parsed<'a, Option<CellItem>> {
        let (rest, item) = rules::item(input, self)?;
        let item = match item {
            RuleItem::Rule(rule) => {
                self.add(rule);
                return Ok((rest, None));
            }
            RuleItem::Directive { kind, first_line, .. } => {
                let paths = self.paths.drain(..).collect();
                CellItem::Directive(Box::new(Directive { kind, paths, origin: self.origin(first_line) }))
            }
            RuleItem::Ends(guard) => {
                CellItem::Ends(Box::new(EndCondition { guard, paths: self.paths.drain(..).collect() }))
            }
            RuleItem::Alias(..) => {
                let one = Operand::Path(self.paths.remove(0));
                let other = Operand::Path(self.paths.remove(0));
                CellItem::Connect(Box::new([one, other]))
            }
            // The body's parser reads `init` itself, as a cell's start values have a wider form.
            RuleItem::Init(_) => return mismatch(input),
        };
        Ok((rest, Some(item)))
    }

    fn origin(&self, first_line: &str) -> Origin {
        Origin::default().at(self.source, token::span(self.source, first_line, ""))
    }

    fn add(&mut self, mut rule: ParsedRule) {
        let origin = self.origin(rule.first_line);
        let target_span = self.paths[rule.firing.node().index()].span;
        let RuleRun { list, wires } = &mut self.run;
        let mut indices = Vec::with_capacity(self.paths.len());
        for path in self.paths.drain(..) {
            let index = self.wire_indices.entry(self.source.slice(path.span)).or_insert_with(|| {
                wires.push(RuleWire { path, driven: None, unstab: false });
                NodeId(wires.len() as u32 - 1)
            });
            indices.push(*index);
        }
        let wire_of = |path: NodeId| indices[path.index()];
        rule.guard.renumber(&wire_of);
        rule.firing = rule.firing.renumbered(wire_of);
        let target = &mut wires[rule.firing.node().index()];
        target.driven.get_or_insert(target_span);
        target.unstab |= rule.unstab;
        rule.expand(|drive, guard, firing| list.push(drive, guard, firing, origin));
    }

    /// The rules so far as an item, if there are any. The next rule starts a new run.
    pub fn end_run(&mut self) -> Option<CellItem> {
        if self.run.wires.is_empty() {
            return None;
        }
        self.wire_indices = FxHashMap::default();
        Some(CellItem::Rules(Box::new(std::mem::take(&mut self.run))))
    }
}

//! The rules and directives within a cell.
//!
//! A generated cell may spell out millions of rules, so they get no syntax tree. Rules in a row are packed
//! into one [`RuleRun`], as compactly as a circuit holds them, with each distinct path stored once.

use rustc_hash::FxHashMap;

use super::path::{path, range};
use super::tree::{
    CellItem, Directive, EndCondition, GuardOperands, Operand, QuantifiedRule, Quantifier, RuleRun, RuleWire,
    WirePath,
};
use crate::lang::syntax::rules::{self, NodeParser, ParsedRule, RuleItem};
use crate::lang::syntax::token::{self, Parsed, mismatch, require, symbol};
use crate::model::circuit::{NodeId, Origin};
use crate::model::source::Source;

/// Collects the rules of a block since its last `for` or `if`. Among them, paths that read the same mean the
/// same.
pub(super) struct RuleCollector<'a> {
    source: &'a Source,
    run: RuleRun,
    /// The index of each path among the wires of `run`, by its text.
    wire_indices: FxHashMap<&'a str, NodeId>,
    /// Those of the item that is being read. Until it is added, its nodes stand for these.
    operands: GuardOperands,
}

impl<'a> NodeParser<'a> for RuleCollector<'a> {
    fn node(&mut self, input: &'a str) -> Parsed<'a, NodeId> {
        let (rest, path) = path(self.source, input)?;
        Ok((rest, self.add_path(path)))
    }

    fn quantifier(&mut self, input: &'a str, is_universal: bool, depth: usize) -> Parsed<'a, NodeId> {
        const HINT: &str = "a quantifier reads `(all i in 0..N: a[i])`";
        let (rest, (index, bounds)) = range(self.source, input, HINT)?;
        let (rest, ()) = require(symbol(&[":"]), "`:`", HINT)(rest)?;
        let (rest, body) = rules::disjunction(rest, self, depth)?;
        let node = self.add_path(WirePath { name: index.span, selectors: Box::default(), span: index.span });
        self.operands.quantifiers.insert(node, Quantifier { is_universal, index, bounds, body });
        Ok((rest, node))
    }
}

impl<'a> RuleCollector<'a> {
    pub fn new(source: &'a Source) -> Self {
        Self {
            source,
            run: RuleRun::default(),
            wire_indices: FxHashMap::default(),
            operands: GuardOperands::default(),
        }
    }

    fn add_path(&mut self, path: WirePath) -> NodeId {
        self.operands.paths.push(path);
        NodeId(self.operands.paths.len() as u32 - 1)
    }

    /// Reads a rule into the run, or else returns the item that stands there.
    pub fn read(&mut self, input: &'a str) -> Parsed<'a, Option<CellItem>> {
        let (rest, item) = rules::item(input, self)?;
        let item = match item {
            RuleItem::Rule(rule) if !self.operands.quantifiers.is_empty() => {
                let origin = self.origin(rule.first_line);
                let operands = std::mem::take(&mut self.operands);
                CellItem::QuantifiedRule(Box::new(QuantifiedRule { rule: rule.detached(), operands, origin }))
            }
            RuleItem::Rule(rule) => {
                self.add(rule);
                return Ok((rest, None));
            }
            RuleItem::Directive { kind, first_line, .. } => {
                let paths = self.operands.paths.drain(..).collect();
                CellItem::Directive(Box::new(Directive { kind, paths, origin: self.origin(first_line) }))
            }
            RuleItem::Ends(guard) => {
                CellItem::Ends(Box::new(EndCondition { guard, operands: std::mem::take(&mut self.operands) }))
            }
            RuleItem::Alias(..) => {
                let one = Operand::Path(self.operands.paths.remove(0));
                let other = Operand::Path(self.operands.paths.remove(0));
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
        let target_span = self.operands.paths[rule.firing.node().index()].span;
        let RuleRun { list, wires } = &mut self.run;
        let mut indices = Vec::with_capacity(self.operands.paths.len());
        for path in self.operands.paths.drain(..) {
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

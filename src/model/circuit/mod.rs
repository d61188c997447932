//! The one flat form that every input lowers to, and all that the engines know.
//!
//! This module imports no other.

mod builder;
mod classes;
mod guard;
mod lists;
mod names;
mod node;
mod parts;
pub mod print;
mod rules;
mod stack;

use std::sync::OnceLock;

pub use builder::Builder;
pub use classes::Classes;
pub use guard::{Expr, Form, Guard};
pub use lists::Lists;
pub use node::{Literal, Node, NodeId, Role, Value};
pub use parts::*;
pub use rules::{Drive, Rule, RuleList};
pub use stack::TALLEST_STACK;

/// Nodes, rules and the facts about them.
#[derive(Clone, Debug)]
pub struct Circuit {
    parts: Builder,
    /// The numbers of each node's rules; made on first use, when a caller may have freed the text.
    by_node: OnceLock<Lists<u32>>,
}

impl Circuit {
    /// Opens the circuit for changes.
    pub fn edit(self) -> Builder {
        self.parts
    }

    pub fn facts(&self) -> &Facts {
        &self.parts.facts
    }

    pub fn node_count(&self) -> usize {
        self.parts.node_count()
    }

    pub fn nodes(&self) -> impl DoubleEndedIterator<Item = NodeId> + ExactSizeIterator + Clone + use<> {
        (0..self.node_count() as u32).map(NodeId)
    }

    pub fn node(&self, node: NodeId) -> Node {
        self.parts.nodes[node.index()]
    }

    /// The name that `node` is shown by.
    pub fn name(&self, node: NodeId) -> &str {
        self.parts.name(node)
    }

    /// A firing as traces show it, such as `a+`.
    pub fn firing_name(&self, firing: Literal) -> String {
        format!("{}{}", self.name(firing.node()), firing.sign())
    }

    /// The node with this name or alias.
    pub fn find(&self, name: &str) -> Option<NodeId> {
        self.parts.find(name)
    }

    /// Every name, aliases too.
    pub fn names(&self) -> impl Iterator<Item = (&str, NodeId)> {
        self.parts.names.iter()
    }

    /// Every rule, in the order written.
    pub fn rules(&self) -> &[Rule] {
        self.parts.rules.rules()
    }

    #[inline]
    fn rule_numbers(&self, node: NodeId) -> &[u32] {
        let numbered = || (0..).zip(self.rules()).map(|(number, rule)| (rule.firing.node().index(), number));
        &self.by_node.get_or_init(|| Lists::grouped(self.node_count(), numbered))[node.index()]
    }

    pub fn rules_of(&self, node: NodeId) -> impl DoubleEndedIterator<Item = &Rule> + Clone {
        self.rule_numbers(node).iter().map(|&index| &self.rules()[index as usize])
    }

    /// The rules, weak and strong, that make `firing`.
    pub fn rules_for(&self, firing: Literal) -> impl DoubleEndedIterator<Item = &Rule> + Clone {
        self.rules_of(firing.node()).filter(move |rule| rule.firing == firing)
    }

    pub fn is_driven(&self, node: NodeId) -> bool {
        !self.rule_numbers(node).is_empty()
    }

    /// Whether `node` is the output of one of the design's gates.
    pub fn is_gate(&self, node: NodeId) -> bool {
        self.is_driven(node) && self.node(node).role == Role::Design
    }

    pub fn guard(&self, rule: &Rule) -> Guard<'_> {
        self.parts.rules.guard(rule)
    }

    /// The strong or the weak rules for `firing`, ORed, in negation normal form.
    pub fn pull(&self, firing: Literal, weak: bool) -> Expr {
        let rules = self.rules_for(firing).filter(|rule| rule.weak == weak);
        Expr::any(rules.map(|rule| self.guard(rule).normal()))
    }

    /// strong ∨ (weak ∧ ¬opposing strong), without any arbiter's condition.
    pub fn effective_guard(&self, firing: Literal) -> Expr {
        match (self.pull(firing, false), self.pull(firing, true)) {
            (strong, Expr::Constant(false)) => strong,
            (strong, weak) => strong | (weak & !self.pull(!firing, false)),
        }
    }

    /// For each node, the nodes whose rules read it: in order, each once.
    pub fn readers(&self) -> Lists<NodeId> {
        Lists::grouped(self.node_count(), || {
            let mut last_reader = vec![u32::MAX; self.node_count()];
            self.nodes()
                .flat_map(|reader| self.rules_of(reader))
                .flat_map(|rule| self.guard(rule).nodes().map(|read| (read.index(), rule.firing.node())))
                .filter(move |&(read, reader)| {
                    std::mem::replace(&mut last_reader[read], reader.0) != reader.0
                })
        })
    }

    /// The file that `origin` lies in; the first file for what none holds.
    pub fn file(&self, origin: Origin) -> &str {
        self.facts().files.get(origin.file as usize).map_or("", String::as_str)
    }

    /// The dotted path of an instance; empty for the top.
    pub fn instance_path(&self, mut instance: u32) -> String {
        let mut path = Vec::new();
        while instance != 0 {
            let inner = &self.facts().instances[instance as usize];
            path.push(inner.name.as_str());
            instance = inner.parent;
        }
        path.reverse();
        path.join(".")
    }

    /// The top cell's ports; none for a flat circuit.
    pub fn ports(&self) -> impl Iterator<Item = (&Port, NodeId)> {
        let facts = self.facts();
        let top = facts.instances.first().into_iter();
        top.flat_map(|top| facts.cells[top.cell as usize].ports.iter().zip(top.pins.iter().copied()))
    }

    /// Where `node` is first driven, or else first read.
    pub fn origin_of(&self, node: NodeId) -> Origin {
        let reads = |rule: &&Rule| self.guard(rule).nodes().any(|read| read == node);
        let rule = self.rules_of(node).next().or_else(|| self.rules().iter().find(reads));
        rule.map_or_else(Origin::default, |rule| rule.origin)
    }
}

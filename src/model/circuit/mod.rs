//! The one flat form that every input lowers to, and all that the engines know.
//!
//! A circuit is a set of production rules, as in Martin, "Compiling communicating processes into
//! delay-insensitive VLSI circuits" (1986). The rule `guard -> a+` may set the node `a` high at any time
//! while its guard is true, and a node keeps its level while no rule for it is enabled. All else that is
//! known, such as arbiters, claims and channels, is in the [`Facts`].
//!
//! A [`Builder`] makes a circuit. Nodes are 32-bit indices, and names and guards each lie in one flat vector,
//! so that a circuit of millions of rules takes a handful of allocations.

mod builder;
mod contract;
mod dump;
mod facts;
mod guard;
mod lists;
mod names;
mod node;
mod party;
pub mod print;
mod reading;
mod rules;
mod stack;
mod union_find;

use std::sync::OnceLock;

pub use builder::Builder;
pub use contract::{Contract, ContractState};
pub use facts::*;
pub use guard::{Expr, Form, Guard};
pub use lists::Lists;
pub use node::{Literal, Node, NodeId, Role, Value};
pub use party::{Party, PartyKind, SilentLoop, Wait};
pub use reading::Reading;
pub use rules::{Drive, Rule, RuleList};
pub use stack::TALLEST_STACK;
pub use union_find::UnionFind;

/// Whether `file` is one of the built-in library, which is not among the user's files.
pub fn is_built_in(file: &str) -> bool {
    file.starts_with("<cells>/")
}

/// Nodes, rules and the facts about them.
#[derive(Clone, Debug)]
pub struct Circuit {
    /// It has no joins pending.
    builder: Builder,
    /// The indices of each node's rules. They are listed on first use, by when the source text may have been
    /// freed, which lowers the peak of memory.
    rules_by_node: OnceLock<Lists<u32>>,
}

impl Circuit {
    /// Opens the circuit for changes.
    pub fn edit(self) -> Builder {
        self.builder
    }

    pub fn facts(&self) -> &Facts {
        &self.builder.facts
    }

    pub fn node_count(&self) -> usize {
        self.builder.node_count()
    }

    pub fn nodes(&self) -> impl DoubleEndedIterator<Item = NodeId> + ExactSizeIterator + Clone + use<> {
        (0..self.node_count() as u32).map(NodeId)
    }

    pub fn node(&self, node: NodeId) -> Node {
        self.builder.nodes[node.index()]
    }

    /// The name that `node` is shown by.
    pub fn name(&self, node: NodeId) -> &str {
        self.builder.name(node)
    }

    /// A firing as traces show it, such as `a+`.
    pub fn firing_name(&self, firing: Literal) -> String {
        format!("{}{}", self.name(firing.node()), firing.sign())
    }

    /// The node with this name or alias.
    pub fn find(&self, name: &str) -> Option<NodeId> {
        self.builder.find(name)
    }

    /// Every name, aliases too.
    pub fn names(&self) -> impl Iterator<Item = (&str, NodeId)> {
        self.builder.names.iter()
    }

    /// Every rule, in the order written.
    pub fn rules(&self) -> &[Rule] {
        self.builder.rules.rules()
    }

    #[inline]
    fn rule_indices(&self, node: NodeId) -> &[u32] {
        let numbered = || (0..).zip(self.rules()).map(|(number, rule)| (rule.firing.node().index(), number));
        &self.rules_by_node.get_or_init(|| Lists::grouped(self.node_count(), numbered))[node.index()]
    }

    /// The rules that drive `node` either way, in the order written.
    pub fn rules_of(&self, node: NodeId) -> impl DoubleEndedIterator<Item = &Rule> + Clone {
        self.rule_indices(node).iter().map(|&index| &self.rules()[index as usize])
    }

    /// The rules, weak and strong, that make `firing`.
    pub fn rules_for(&self, firing: Literal) -> impl DoubleEndedIterator<Item = &Rule> + Clone {
        self.rules_of(firing.node()).filter(move |rule| rule.firing == firing)
    }

    /// Whether any rule drives `node`.
    pub fn is_driven(&self, node: NodeId) -> bool {
        !self.rule_indices(node).is_empty()
    }

    /// Whether `node` is the output of one of the design's gates.
    pub fn is_gate(&self, node: NodeId) -> bool {
        self.is_driven(node) && self.node(node).role == Role::Design
    }

    /// Whether `node` is the output of a gate that takes no time.
    pub fn is_instant(&self, node: NodeId) -> bool {
        self.instant_gate(node).is_some()
    }

    /// The same, with the place that says so.
    pub fn instant_gate(&self, node: NodeId) -> Option<InstantGate> {
        let instants = &self.facts().instants;
        instants.binary_search_by_key(&node, |instant| instant.node).ok().map(|index| instants[index])
    }

    pub fn guard(&self, rule: &Rule) -> Guard<'_> {
        self.builder.rules.guard(rule)
    }

    /// The disjunction of the guards of the strong, or of the weak, rules for `firing`, in negation normal
    /// form.
    pub fn pull(&self, firing: Literal, weak: bool) -> Expr {
        let rules = self.rules_for(firing).filter(|rule| rule.weak == weak);
        Expr::any(rules.map(|rule| self.guard(rule).normal()))
    }

    /// When `firing` is enabled, arbiters aside: a strong rule pulls, or a weak one that no strong one
    /// opposes.
    pub fn effective_guard(&self, firing: Literal) -> Expr {
        let strong = self.pull(firing, false);
        let weak = self.pull(firing, true);
        if weak == Expr::Constant(false) {
            return strong;
        }
        strong | (weak & !self.pull(!firing, false))
    }

    /// For each node, the nodes whose rules read it: in order, each once.
    pub fn readers(&self) -> Lists<NodeId> {
        Lists::grouped(self.node_count(), || {
            // A reader's rules come in a row, so comparing with the last reader drops all repeats.
            let mut last_reader = vec![u32::MAX; self.node_count()];
            self.nodes()
                .flat_map(|reader| self.rules_of(reader))
                .flat_map(|rule| self.guard(rule).nodes().map(|read| (read.index(), rule.firing.node())))
                .filter(move |&(read, reader)| {
                    std::mem::replace(&mut last_reader[read], reader.0) != reader.0
                })
        })
    }

    /// The path of the file that `origin` lies in. The default origin gives the file that the user named.
    pub fn file(&self, origin: Origin) -> &str {
        self.facts().files.get(origin.file as usize).map_or("", String::as_str)
    }

    /// `origin` itself, unless it lies in a built-in cell: then the user's declaration of the instance around it.
    pub fn users_origin(&self, mut origin: Origin) -> Origin {
        while origin.instance != 0 && is_built_in(self.file(origin)) {
            origin = self.facts().instances[origin.instance as usize].origin;
        }
        origin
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

    /// The top cell's ports with their nodes; none for a flat circuit.
    pub fn ports(&self) -> impl Iterator<Item = (&Port, NodeId)> {
        let facts = self.facts();
        let top = facts.instances.first().into_iter();
        top.flat_map(|top| facts.cells[top.cell as usize].ports.iter().zip(top.pins.iter().copied()))
    }

    /// Where `node` is first driven, or else first read. For an undriven node this takes a pass over all
    /// rules.
    pub fn origin_of(&self, node: NodeId) -> Origin {
        let reads = |rule: &&Rule| self.guard(rule).nodes().any(|read| read == node);
        let rule = self.rules_of(node).next().or_else(|| self.rules().iter().find(reads));
        rule.map_or_else(Origin::default, |rule| rule.origin)
    }
}

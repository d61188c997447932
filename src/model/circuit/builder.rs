//! Making and changing circuits.

use super::Circuit;
use super::facts::{Facts, Origin};
use super::guard::{Expr, Guard};
use super::names::{IndexList, NameTable};
use super::node::{Literal, Node, NodeId};
use super::rules::{Drive, Rule, RuleList};
use super::union_find::UnionFind;

/// A circuit under construction.
///
/// [`finish`](Self::finish) renumbers the nodes if any were joined; otherwise they keep their ids.
#[derive(Clone, Debug, Default)]
pub struct Builder {
    pub facts: Facts,
    pub(super) nodes: Vec<Node>,
    pub(super) names: NameTable,
    /// For each node, the index in `names` of the name that it is shown by.
    pub(super) shown_names: IndexList,
    pub(super) rules: RuleList,
    /// The pairs of nodes that `finish` will make one.
    joins: Vec<(NodeId, NodeId)>,
}

impl Builder {
    pub fn new(name: &str) -> Self {
        Self { facts: Facts { name: name.into(), ..Facts::default() }, ..Self::default() }
    }

    /// The number of a file for [`Origin::file`]. The file is listed if it is new.
    pub fn file(&mut self, path: &str) -> u32 {
        let files = &mut self.facts.files;
        if let Some(known) = files.iter().position(|known| known == path) {
            return known as u32;
        }
        files.push(path.into());
        files.len() as u32 - 1
    }

    /// The node with this name or alias.
    pub fn find(&self, name: &str) -> Option<NodeId> {
        self.names.find(name)
    }

    /// The name that `node` is shown by.
    pub fn name(&self, node: NodeId) -> &str {
        self.names.text(self.shown_names.get(node.0))
    }

    pub fn node_count(&self) -> usize {
        self.nodes.len()
    }

    pub fn rule_count(&self) -> usize {
        self.rules.rules().len()
    }

    /// The node of this name, made if there is none.
    pub fn node(&mut self, name: &str) -> NodeId {
        if let Some(known) = self.find(name) {
            return known;
        }
        let node = NodeId(self.nodes.len() as u32);
        self.nodes.push(Node::default());
        self.shown_names.push(self.names.add(name, node));
        node
    }

    /// A new node, named `wanted` if that is free and else with a number added.
    pub fn fresh(&mut self, wanted: &str) -> NodeId {
        let mut name = wanted.to_owned();
        let mut suffix = 0;
        while self.find(&name).is_some() {
            suffix += 1;
            name = format!("{wanted}_{suffix}");
        }
        self.node(&name)
    }

    pub fn node_mut(&mut self, node: NodeId) -> &mut Node {
        &mut self.nodes[node.index()]
    }

    /// Gives `node` one more name. If another node has that name, the two are joined.
    pub fn alias(&mut self, node: NodeId, name: &str) {
        match self.find(name) {
            Some(other) => self.join(node, other),
            None => _ = self.names.add(name, node),
        }
    }

    /// Makes two nodes one, when the circuit is finished.
    pub fn join(&mut self, one: NodeId, other: NodeId) {
        if one != other {
            self.joins.push((one, other));
        }
    }

    /// Adds a strong rule with the default delay.
    pub fn rule(&mut self, guard: &Expr, firing: Literal, origin: Origin) {
        self.rule_with(Drive::default(), guard, firing, origin);
    }

    /// Adds a rule that may be weak, or have a delay of its own.
    pub fn rule_with(&mut self, drive: Drive, guard: &Expr, firing: Literal, origin: Origin) {
        debug_assert!(firing.node().index() < self.nodes.len(), "a rule drives a node of its own circuit");
        self.rules.push(drive, guard, firing, origin);
    }

    /// Adds copies of `rules` on the nodes that `new` gives. They keep their lines and columns, and take the
    /// file and the instance of `origin`.
    pub fn copy_rules(&mut self, rules: &RuleList, new: impl Fn(NodeId) -> NodeId, origin: Origin) {
        self.rules.append(rules, new, origin);
    }

    /// Drops the rules that `keep` refuses.
    pub fn retain_rules(&mut self, keep: impl FnMut(&Rule, Guard) -> bool) {
        self.rules.retain(keep);
    }

    pub fn finish(mut self) -> Circuit {
        if !self.joins.is_empty() {
            self.merge_joined();
        }
        self.facts.instants.sort_by_key(|instant| instant.node);
        self.facts.instants.dedup_by_key(|instant| instant.node);
        Circuit { builder: self, rules_by_node: Default::default() }
    }

    /// Makes each class of joined nodes one node, which takes the place of its lowest member.
    fn merge_joined(&mut self) {
        let mut classes = UnionFind::default();
        classes.add(self.nodes.len() as u32);
        for (one, other) in std::mem::take(&mut self.joins) {
            classes.join(one.0, other.0);
        }
        let mut new_ids: Vec<NodeId> = Vec::with_capacity(self.nodes.len());
        let mut nodes: Vec<Node> = Vec::new();
        let mut shown_names: Vec<u32> = Vec::new();
        for (old, &node) in (0..).zip(&self.nodes) {
            let name = self.shown_names.get(old);
            let lowest = classes.root(old);
            if lowest == old {
                new_ids.push(NodeId(nodes.len() as u32));
                nodes.push(node);
                shown_names.push(name);
                continue;
            }
            let merged = new_ids[lowest as usize];
            new_ids.push(merged);
            nodes[merged.index()].absorb(node);
            let shown = &mut shown_names[merged.index()];
            if self.names.rank(name) < self.names.rank(*shown) {
                *shown = name;
            }
        }
        self.nodes = nodes;
        self.shown_names = shown_names.into_iter().collect();
        let new = |old: NodeId| new_ids[old.index()];
        self.names.renumber(new);
        self.rules.renumber(new);
        self.facts.renumber(new);
    }
}

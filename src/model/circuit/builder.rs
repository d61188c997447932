//! Making and changing circuits.

use super::Circuit;
use super::classes::Classes;
use super::guard::{Expr, Guard};
use super::names::{Names, Numbers};
use super::node::{Literal, Node, NodeId, Role};
use super::parts::{Facts, Origin};
use super::rules::{Drive, Rule, RuleList};

/// A circuit under construction.
///
/// [`finish`](Self::finish) renumbers the nodes if any were joined; otherwise they keep their ids.
#[derive(Clone, Debug, Default)]
pub struct Builder {
    pub facts: Facts,
    pub(super) nodes: Vec<Node>,
    pub(super) names: Names,
    /// The name that each node is shown by.
    shown: Numbers,
    pub(super) rules: RuleList,
    joins: Vec<(NodeId, NodeId)>,
}

impl Builder {
    pub fn new(name: &str) -> Self {
        Self { facts: Facts { name: name.into(), ..Facts::default() }, ..Self::default() }
    }

    /// The number for [`Origin::file`].
    pub fn file(&mut self, path: &str) -> u32 {
        let files = &mut self.facts.files;
        files.iter().position(|known| known == path).unwrap_or_else(|| {
            files.push(path.into());
            files.len() - 1
        }) as u32
    }

    pub fn find(&self, name: &str) -> Option<NodeId> {
        self.names.find(name)
    }

    pub fn name(&self, node: NodeId) -> &str {
        self.names.text(self.shown.get(node.0))
    }

    pub fn node_count(&self) -> usize {
        self.nodes.len()
    }

    pub fn rule_count(&self) -> usize {
        self.rules.rules().len()
    }

    /// The node of this name, made if there is none.
    pub fn node(&mut self, name: &str) -> NodeId {
        self.find(name).unwrap_or_else(|| {
            let node = NodeId(self.nodes.len() as u32);
            self.nodes.push(Node::default());
            self.shown.push(self.names.add(name, node));
            node
        })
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

    /// Gives `node` one more name, without changing the one that it is shown by.
    pub fn alias(&mut self, node: NodeId, name: &str) {
        match self.find(name) {
            Some(other) => self.join(node, other),
            None => drop(self.names.add(name, node)),
        }
    }

    /// Makes two nodes one.
    pub fn join(&mut self, one: NodeId, other: NodeId) {
        if one != other {
            self.joins.push((one, other));
        }
    }

    /// Adds a strong rule with the default delay.
    pub fn rule(&mut self, guard: &Expr, firing: Literal, origin: Origin) {
        self.rule_with(Drive::default(), guard, firing, origin);
    }

    pub fn rule_with(&mut self, drive: Drive, guard: &Expr, firing: Literal, origin: Origin) {
        self.rules.push(drive, guard, firing, origin);
    }

    /// Adds copies of `rules` on the nodes that `new` gives. Of their origins they keep the lines.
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
        Circuit { parts: self, by_node: Default::default() }
    }

    /// Makes each class of joined nodes one node, at the place of its first.
    fn merge_joined(&mut self) {
        let mut classes = Classes::default();
        classes.add(self.nodes.len() as u32);
        for (one, other) in std::mem::take(&mut self.joins) {
            classes.join(one.0, other.0);
        }
        let mut new: Vec<NodeId> = Vec::with_capacity(self.nodes.len());
        let (mut nodes, mut shown): (Vec<Node>, Vec<u32>) = Default::default();
        for (old, (&node, name)) in (0..).zip(self.nodes.iter().zip(self.shown.iter())) {
            let first = classes.root(old);
            if first == old {
                new.push(NodeId(nodes.len() as u32));
                nodes.push(node);
                shown.push(name);
                continue;
            }
            let id = new[first as usize];
            new.push(id);
            let merged = &mut nodes[id.index()];
            merged.hazard |= node.hazard;
            merged.random_start |= node.random_start;
            if node.role != Role::Design {
                merged.role = node.role;
            }
            if self.names.rank(name) < self.names.rank(shown[id.index()]) {
                shown[id.index()] = name;
            }
        }
        self.nodes = nodes;
        self.shown = shown.into();
        let new = |old: NodeId| new[old.index()];
        self.names.nodes = self.names.nodes.iter().map(|node| new(NodeId(node)).0).collect::<Vec<_>>().into();
        self.rules.renumber(new);
        self.facts.renumber(new);
    }
}

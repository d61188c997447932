//! A choice among very many firings, as a tree of small ones.
//!
//! **Idea.** Each member of an arbiter reads all its rivals, so a source of 1-of-n costs the engines n² literals. Where
//! all members have the same rules, a tree of small arbiters can choose instead. Its first level gets those rules, and
//! every other node follows its parent. The members are the leaves.
//!
//! **Soundness.** A run of the circuit is one of the tree, in which a whole path fires just before its leaf; where a
//! member loses its guard, so does the first level. Conversely, while a path is on its way the leaf is enabled in the
//! circuit, and stays so unless that has a fault. So up to a fault, a run of the tree without its inner nodes is a run of
//! the circuit, and a path that has begun can always end. Both thus have the same hazards, and the same progress.
//!
//! **Cost.** A third more nodes than the arbiter has members, each with a few literals.

use super::{ConfirmedFault, Evidence};
use crate::model::circuit::{Builder, Circuit, Expr, Group, Literal, Origin, Role};
use crate::model::semantics::{self, Semantics, State};

/// A larger choice is split.
const WIDEST_CHOICE: usize = 64;

/// The members of an arbiter in the tree.
const FAN_OUT: usize = 4;

/// A circuit with trees for its wide choices. Their inner nodes are its last.
pub struct SplitChoices {
    pub circuit: Circuit,
    pub start: State,
}

impl SplitChoices {
    /// Nothing if there is no choice to split.
    pub fn new(circuit: &Circuit, start: &[bool]) -> Option<Self> {
        let arbiters = &circuit.facts().arbiters;
        if arbiters.iter().all(|group| group.members.len() <= WIDEST_CHOICE) {
            return None;
        }
        let memberships = semantics::memberships(circuit, arbiters);
        let is_plain = |member: &Literal| {
            let node = member.node();
            memberships[member.index()].len() == 1
                && memberships[(!*member).index()].is_empty()
                && start[node.index()] != member.level()
                && !circuit.node(node).hazard
                && circuit.rules_of(node).all(|rule| !rule.weak)
        };
        let (wide, kept): (Vec<_>, Vec<_>) =
            arbiters.iter().cloned().partition(|Group { members, .. }| {
                members.len() > WIDEST_CHOICE && members.iter().all(is_plain) && are_alike(circuit, members)
            });
        if wide.is_empty() {
            return None;
        }
        let mut builder = circuit.clone().edit();
        builder.facts.arbiters = kept;
        let mut is_leaf = vec![false; start.len()];
        for member in wide.iter().flat_map(|group| &group.members) {
            is_leaf[member.node().index()] = true;
        }
        builder.retain_rules(|rule, _| !is_leaf[rule.firing.node().index()]);
        for Group { members, .. } in &wide {
            let node = members[0].node();
            let role = if circuit.node(node).role == Role::Design { Role::Design } else { Role::Hidden };
            let mut tree = Tree { builder: &mut builder, role, origin: circuit.origin_of(node) };
            tree.choose_among(members, &guards(circuit, members[0]));
        }
        let mut start = start.to_vec();
        start.resize(builder.node_count(), false);
        Some(Self { circuit: builder.finish(), start })
    }

    /// Puts a fault that was found with the trees in the terms of the circuit that they were made for.
    pub fn restate(evidence: &mut Evidence, circuit: &Circuit, start: &[bool]) {
        let Some(fault) = &mut evidence.fault else { return };
        fault.trace.retain(|firing| firing.node().index() < start.len());
        let replayed = Semantics::new(circuit).replay(&fault.trace, &mut start.to_vec());
        match replayed.expect("a run of the trees is a run of the circuit") {
            Some((violation, length)) => {
                *fault = ConfirmedFault::new(circuit, &violation, fault.trace[..length].to_vec());
            }
            // A party is stuck while others run on.
            None => {
                fault.finding.full_trace = None;
                fault.finding.set_trace(circuit, &fault.trace);
            }
        }
    }
}

/// When `member` is to hold, and when it is to let go.
fn guards(circuit: &Circuit, member: Literal) -> [Expr; 2] {
    [member, !member].map(|firing| circuit.pull(firing, false))
}

fn are_alike(circuit: &Circuit, members: &[Literal]) -> bool {
    let traits = |member: Literal| (circuit.node(member.node()).role, guards(circuit, member));
    let first = traits(members[0]);
    members.iter().all(|&member| traits(member) == first)
}

struct Tree<'a> {
    builder: &'a mut Builder,
    role: Role,
    origin: Origin,
}

impl Tree<'_> {
    fn choose_among(&mut self, leaves: &[Literal], [take, release]: &[Expr; 2]) {
        let origin = self.origin;
        let mut members = Vec::new();
        for share in leaves.chunks(leaves.len().div_ceil(FAN_OUT)) {
            let member = if let [leaf] = share { *leaf } else { self.add_inner_node(share) };
            self.builder.rule(take, member, origin);
            self.builder.rule(release, !member, origin);
            members.push(member);
        }
        self.builder.facts.arbiters.push(Group { members, origin });
    }

    fn add_inner_node(&mut self, leaves: &[Literal]) -> Literal {
        let name = format!("{}+{}", self.builder.name(leaves[0].node()), leaves.len() - 1);
        let node = self.builder.fresh(&name);
        self.builder.node_mut(node).role = self.role;
        self.builder.facts.init.push(node.low());
        self.choose_among(leaves, &[node.high().into(), node.low().into()]);
        node.high()
    }
}

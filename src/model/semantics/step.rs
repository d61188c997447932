//! Which firings are enabled in a state, and what one of them breaks.
//!
//! A firing is enabled if its node is at the other level, its effective guard holds, and no rival holds.
//! Any enabled firing may come next, which is how unbounded gate delays are modelled.

use super::{Violation, progress};
use crate::model::circuit::{Circuit, Claim, Expr, Group, Lists, Literal, NodeId, Origin, Value};

/// The level of every node.
pub type State = Vec<bool>;

/// The strong or the weak rules for `firing`, ORed.
pub fn pull(circuit: &Circuit, firing: Literal, weak: bool, value: &impl Fn(NodeId) -> Value) -> Value {
    let rules = circuit.rules_for(firing).filter(|rule| rule.weak == weak);
    rules.map(|rule| circuit.guard(rule).evaluate(value)).fold(Value::Low, Value::max)
}

/// Whether the rules drive `firing`: a strong one holds, or a weak one does and no strong one opposes it.
pub(super) fn effective(circuit: &Circuit, firing: Literal, value: &impl Fn(NodeId) -> Value) -> Value {
    match (pull(circuit, firing, false, value), pull(circuit, firing, true, value)) {
        (strong, Value::Low) => strong,
        (strong, weak) => strong.max(weak.min(!pull(circuit, !firing, false, value))),
    }
}

/// For each literal, the numbers of the groups that hold it. With no groups it is empty, to save memory.
pub fn memberships(circuit: &Circuit, groups: &[Group]) -> Lists<u32> {
    let nodes = if groups.is_empty() { 0 } else { circuit.node_count() };
    Lists::grouped(2 * nodes, || {
        let numbered = (0..).zip(groups);
        numbered.flat_map(|(number, group)| group.members.iter().map(move |member| (member.index(), number)))
    })
}

/// The other members of the groups that hold `member`, each with its group.
pub fn rivals<'a>(
    groups: &'a [Group],
    memberships: &'a Lists<u32>,
    member: Literal,
) -> impl Iterator<Item = (Literal, &'a Group)> {
    let numbers = if groups.is_empty() { &[][..] } else { &memberships[member.index()] };
    numbers
        .iter()
        .map(|&number| &groups[number as usize])
        .flat_map(|group| group.members.iter().map(move |&other| (other, group)))
        .filter(move |&(other, _)| other != member)
}

fn holds(literal: Literal, state: &[bool]) -> bool {
    state[literal.node().index()] == literal.level()
}

fn values(state: &[bool]) -> impl Fn(NodeId) -> Value {
    |node| state[node.index()].into()
}

pub fn satisfies(expr: &Expr, state: &[bool]) -> bool {
    expr.evaluate(&values(state)) == Value::High
}

/// Whether `claim` is about states, and this one breaks it.
fn is_broken_in(claim: &Claim, state: &[bool]) -> bool {
    claim.firing.is_none() && satisfies(&claim.never, state)
}

/// The violation of two members of `group` holding at once, if they do.
fn overlap(group: &Group, state: &[bool]) -> Option<Violation> {
    let mut held = group.members.iter().copied().filter(|&member| holds(member, state));
    let one = held.next()?;
    let other = held.find(|&other| other != one)?;
    Some(Violation::Exclusion { one, other, origin: group.origin })
}

/// A trace asked for a firing that could not happen; this counts the firings before it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct NotEnabled(pub usize);

/// A firing that is enabled, and must stay so until it is made.
struct PendingFiring {
    firing: Literal,
    is_strong: bool,
    /// The rule that enables it.
    origin: Origin,
}

/// A closed circuit with the indices that stepping needs.
pub struct Semantics<'a> {
    pub circuit: &'a Circuit,
    /// For each node, those whose guards mention it.
    pub readers: Lists<NodeId>,
    /// For each literal, the numbers of its arbiters and of its exclusion groups.
    arbiters: Lists<u32>,
    exclusions: Lists<u32>,
    /// For each node, the numbers of the claims that its change can bear on.
    claims: Lists<u32>,
}

impl<'a> Semantics<'a> {
    pub fn new(circuit: &'a Circuit) -> Self {
        let facts = circuit.facts();
        let mut mentions = Vec::new();
        for (number, claim) in (0..).zip(&facts.claims) {
            match claim.firing {
                Some(firing) => mentions.push((firing.node().index(), number)),
                None => {
                    claim.never.for_each_literal(&mut |read| mentions.push((read.node().index(), number)))
                }
            }
        }
        Self {
            circuit,
            readers: circuit.readers(),
            arbiters: memberships(circuit, &facts.arbiters),
            exclusions: memberships(circuit, &facts.exclusions),
            claims: Lists::grouped(circuit.node_count(), || mentions.iter().copied()),
        }
    }

    /// The firings that an arbiter keeps apart from this one.
    pub fn rivals(&self, firing: Literal) -> impl Iterator<Item = Literal> {
        rivals(&self.circuit.facts().arbiters, &self.arbiters, firing).map(|(rival, _)| rival)
    }

    fn pulls(&self, firing: Literal, weak: bool, state: &[bool]) -> bool {
        pull(self.circuit, firing, weak, &values(state)) == Value::High
    }

    fn driven(&self, firing: Literal, state: &[bool]) -> bool {
        effective(self.circuit, firing, &values(state)) == Value::High
    }

    /// Whether `firing` would change its node, and no rival holds.
    fn unopposed(&self, firing: Literal, state: &[bool]) -> bool {
        !holds(firing, state) && !self.rivals(firing).any(|rival| holds(rival, state))
    }

    pub fn is_enabled(&self, firing: Literal, state: &[bool]) -> bool {
        self.unopposed(firing, state) && self.driven(firing, state)
    }

    /// The firings that rules enable.
    pub fn enabled(&self, state: &[bool]) -> impl Iterator<Item = Literal> {
        let changes = self.circuit.nodes().map(|node| node.at(!state[node.index()]));
        changes.filter(|&firing| self.is_enabled(firing, state))
    }

    /// All that can happen next: the enabled firings, or if there are none, the settled inputs.
    pub fn moves(&self, state: &[bool]) -> Vec<Literal> {
        let enabled: Vec<_> = self.enabled(state).collect();
        if !enabled.is_empty() {
            return enabled;
        }
        let changes = self.circuit.facts().settled_inputs.iter().map(|input| input.at(!state[input.index()]));
        changes.filter(|&firing| self.unopposed(firing, state)).collect()
    }

    /// Whether an end has been reached, so that standing still is no deadlock in itself.
    pub fn is_finished(&self, state: &[bool]) -> bool {
        progress::is_finished(self.circuit, &values(state)) == Value::High
    }

    /// Whether nothing can happen although nothing has ended; see [`progress`].
    pub fn is_deadlocked(&self, state: &[bool]) -> bool {
        !self.is_finished(state) && self.moves(state).is_empty()
    }

    /// Where the rule that drives `firing` in this state was written.
    fn origin(&self, firing: Literal, state: &[bool]) -> Origin {
        Violation::driving_rule(self.circuit, firing, &values(state))
    }

    fn interference(&self, node: NodeId, state: &[bool]) -> Option<Violation> {
        (self.driven(node.high(), state) && self.driven(node.low(), state)).then(|| Violation::Interference {
            node,
            up: self.origin(node.high(), state),
            down: self.origin(node.low(), state),
        })
    }

    /// What is wrong with a state in itself, wherever in the circuit. Deadlock is not looked for.
    pub fn inspect(&self, state: &[bool]) -> Option<Violation> {
        let facts = self.circuit.facts();
        if let Some(number) = facts.claims.iter().position(|claim| is_broken_in(claim, state)) {
            return Some(Violation::Claim(number));
        }
        if let Some(fight) = self.circuit.nodes().find_map(|node| self.interference(node, state)) {
            return Some(fight);
        }
        facts.exclusions.iter().chain(&facts.arbiters).find_map(|group| overlap(group, state))
    }

    /// The claims that a change of `node` can bear on, with their numbers.
    fn claims_on(&self, node: NodeId) -> impl Iterator<Item = (usize, &Claim)> {
        let claims = &self.circuit.facts().claims;
        self.claims[node.index()].iter().map(|&number| (number as usize, &claims[number as usize]))
    }

    /// A claim that making `firing` in this state would break.
    pub fn claim_against(&self, firing: Literal, state: &[bool]) -> Option<Violation> {
        self.claims_on(firing.node())
            .find(|(_, claim)| claim.firing == Some(firing) && satisfies(&claim.never, state))
            .map(|(number, _)| Violation::Claim(number))
    }

    /// The enabled firings that `firing` might disable and must not. It may disable a rival, and a node
    /// that is marked as a hazard.
    fn pending_readers(&self, firing: Literal, state: &[bool]) -> Vec<PendingFiring> {
        let mut pending = Vec::new();
        for &reader in &self.readers[firing.node().index()] {
            let other = reader.at(!state[reader.index()]);
            if other == firing || !self.is_enabled(other, state) {
                continue;
            }
            if self.circuit.node(reader).hazard || self.rivals(other).any(|rival| rival == firing) {
                continue;
            }
            let is_strong = self.pulls(other, false, state);
            pending.push(PendingFiring { firing: other, is_strong, origin: self.origin(other, state) });
        }
        pending
    }

    /// Whether `pending` has lost its guard. A weak drive that a strong one overrules has not.
    fn is_withdrawn(&self, pending: &PendingFiring, state: &[bool]) -> bool {
        let firing = pending.firing;
        let is_overruled =
            !pending.is_strong && self.pulls(firing, true, state) && self.pulls(!firing, false, state);
        !self.driven(firing, state) && !is_overruled
    }

    /// Makes a firing that can happen, and returns the most severe violation that it causes.
    pub fn fire(&self, firing: Literal, state: &mut [bool]) -> Option<Violation> {
        let node = firing.node();
        let pending = self.pending_readers(firing, state);
        let mut found = Vec::from_iter(self.claim_against(firing, state));

        state[node.index()] = firing.level();

        for (number, claim) in self.claims_on(node) {
            if is_broken_in(claim, state) {
                found.push(Violation::Claim(number));
            }
        }
        for other in pending {
            if self.is_withdrawn(&other, state) {
                found.push(Violation::Unstable { disabled: other.firing, by: firing, origin: other.origin });
            }
        }
        for &reader in &self.readers[node.index()] {
            found.extend(self.interference(reader, state));
        }
        for (other, group) in rivals(&self.circuit.facts().exclusions, &self.exclusions, firing) {
            if holds(other, state) {
                found.push(Violation::Exclusion { one: firing, other, origin: group.origin });
            }
        }
        found.into_iter().min_by_key(|violation| violation.kind(self.circuit))
    }

    /// Fires `trace` from `state` up to its first violation, and returns that with the number of
    /// firings made. A trace that ends where nothing can happen ends in deadlock.
    pub fn replay(
        &self,
        trace: &[Literal],
        state: &mut [bool],
    ) -> Result<Option<(Violation, usize)>, NotEnabled> {
        if let Some(violation) = self.inspect(state) {
            return Ok(Some((violation, 0)));
        }
        for (made, &firing) in trace.iter().enumerate() {
            if !self.is_enabled(firing, state) && !self.moves(state).contains(&firing) {
                return Err(NotEnabled(made));
            }
            if let Some(violation) = self.fire(firing, state) {
                return Ok(Some((violation, made + 1)));
            }
        }
        if !self.is_deadlocked(state) {
            return Ok(None);
        }
        Ok(Some((Violation::deadlock(self.circuit, trace, &values(state), false), trace.len())))
    }
}

//! Which firings are enabled in a state, and what one of them breaks.

use super::Violation;
use crate::model::circuit::{Circuit, Expr, Group, Lists, Literal, NodeId, Origin, Value};

/// The level of every node.
pub type State = Vec<bool>;

/// The strong or the weak rules for `firing`, ORed.
pub fn pull(circuit: &Circuit, firing: Literal, weak: bool, value: &impl Fn(NodeId) -> Value) -> Value {
    let rules = circuit.rules_for(firing).filter(|rule| rule.weak == weak);
    rules.map(|rule| circuit.guard(rule).evaluate(value)).fold(Value::Low, Value::max)
}

/// strong ∨ (weak ∧ ¬opposing strong).
pub(super) fn effective(circuit: &Circuit, firing: Literal, value: &impl Fn(NodeId) -> Value) -> Value {
    match (pull(circuit, firing, false, value), pull(circuit, firing, true, value)) {
        (strong, Value::Low) => strong,
        (strong, weak) => strong.max(weak.min(!pull(circuit, !firing, false, value))),
    }
}

/// For each literal, the numbers of the groups that hold it.
pub fn memberships(circuit: &Circuit, groups: &[Group]) -> Lists<u32> {
    let nodes = if groups.is_empty() { 0 } else { circuit.node_count() };
    Lists::grouped(2 * nodes, || {
        (0..).zip(groups).flat_map(|(number, group)| group.members.iter().map(move |m| (m.index(), number)))
    })
}

/// The other members of the groups that hold `member`, each with its group.
pub fn rivals<'a>(
    groups: &'a [Group],
    memberships: &'a Lists<u32>,
    member: Literal,
) -> impl Iterator<Item = (Literal, &'a Group)> {
    let numbers = if groups.is_empty() { &[][..] } else { &memberships[member.index()] };
    let members = numbers.iter().map(|&number| &groups[number as usize]);
    members
        .flat_map(|group| group.members.iter().map(move |&m| (m, group)))
        .filter(move |&(m, _)| m != member)
}

fn holds(literal: Literal, state: &[bool]) -> bool {
    state[literal.node().index()] == literal.level()
}

fn values(state: &[bool]) -> impl Fn(NodeId) -> Value {
    |node| state[node.index()].into()
}

fn satisfies(expr: &Expr, state: &[bool]) -> bool {
    expr.evaluate(&values(state)) == Value::High
}

/// A trace asked for a firing that could not happen; this counts the firings before it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct NotEnabled(pub usize);

/// A closed circuit with the indices that stepping needs.
pub struct Semantics<'a> {
    pub circuit: &'a Circuit,
    pub readers: Lists<NodeId>,
    arbiters: Lists<u32>,
    exclusions: Lists<u32>,
    /// The claims that each node's change can bear on.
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
    pub fn mates(&self, firing: Literal) -> impl Iterator<Item = Literal> {
        rivals(&self.circuit.facts().arbiters, &self.arbiters, firing).map(|(mate, _)| mate)
    }

    fn pulls(&self, firing: Literal, weak: bool, state: &[bool]) -> bool {
        pull(self.circuit, firing, weak, &values(state)) == Value::High
    }

    fn driven(&self, firing: Literal, state: &[bool]) -> bool {
        effective(self.circuit, firing, &values(state)) == Value::High
    }

    fn unopposed(&self, firing: Literal, state: &[bool]) -> bool {
        !holds(firing, state) && !self.mates(firing).any(|mate| holds(mate, state))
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

    /// Whether a top-level process has reached its end.
    pub fn is_finished(&self, state: &[bool]) -> bool {
        self.circuit.facts().finished.as_ref().is_some_and(|end| satisfies(end, state))
    }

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

    /// What is wrong with a state in itself, wherever in the circuit. Deadlock aside.
    pub fn inspect(&self, state: &[bool]) -> Option<Violation> {
        let facts = self.circuit.facts();
        let broken =
            facts.claims.iter().position(|claim| claim.firing.is_none() && satisfies(&claim.never, state));
        let overlap = |group: &Group| {
            let mut held = group.members.iter().copied().filter(|&member| holds(member, state));
            let one = held.next()?;
            held.find(|&other| other != one).map(|other| Violation::Exclusion {
                one,
                other,
                origin: group.origin,
            })
        };
        (broken.map(Violation::Claim))
            .or_else(|| self.circuit.nodes().find_map(|node| self.interference(node, state)))
            .or_else(|| facts.exclusions.iter().chain(&facts.arbiters).find_map(overlap))
    }

    /// A claim that making `firing` in this state would break.
    pub fn claim_against(&self, firing: Literal, state: &[bool]) -> Option<Violation> {
        let claims = &self.circuit.facts().claims;
        let numbers = self.claims[firing.node().index()].iter().map(|&number| number as usize);
        let mut broken =
            numbers.filter(|&n| claims[n].firing == Some(firing) && satisfies(&claims[n].never, state));
        broken.next().map(Violation::Claim)
    }

    /// Makes a firing that can happen, and returns the gravest thing that it breaks.
    pub fn fire(&self, firing: Literal, state: &mut [bool]) -> Option<Violation> {
        let facts = self.circuit.facts();
        let node = firing.node();
        let readers = &self.readers[node.index()];
        let claims = || self.claims[node.index()].iter().map(|&n| (n as usize, &facts.claims[n as usize]));
        let pending: Vec<_> = (readers.iter().map(|reader| reader.at(!state[reader.index()])))
            .filter(|&other| other != firing && self.is_enabled(other, state))
            .filter(|&other| {
                !self.circuit.node(other.node()).hazard && !self.mates(other).any(|m| m == firing)
            })
            .map(|other| (other, self.pulls(other, false, state), self.origin(other, state)))
            .collect();
        let mut found: Vec<_> = self.claim_against(firing, state).into_iter().collect();

        state[node.index()] = firing.level();

        let broken = claims().filter(|(_, claim)| claim.firing.is_none() && satisfies(&claim.never, state));
        found.extend(broken.map(|(number, _)| Violation::Claim(number)));
        for (disabled, was_strong, origin) in pending {
            let overruled =
                !was_strong && self.pulls(disabled, true, state) && self.pulls(!disabled, false, state);
            if !self.driven(disabled, state) && !overruled {
                found.push(Violation::Unstable { disabled, by: firing, origin });
            }
        }
        found.extend(readers.iter().filter_map(|&reader| self.interference(reader, state)));
        let overlaps = rivals(&facts.exclusions, &self.exclusions, firing).filter(|&(m, _)| holds(m, state));
        found.extend(overlaps.map(|(other, group)| Violation::Exclusion {
            one: firing,
            other,
            origin: group.origin,
        }));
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
        let stuck = || Violation::deadlock(self.circuit, trace, &values(state), false);
        Ok(self.is_deadlocked(state).then(|| (stuck(), trace.len())))
    }
}

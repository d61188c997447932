//! Holding instances to those of their [contracts](Contract) that claims cannot state.
//!
//! Such a contract depends on history that no wire shows, so a *monitor* of hidden nodes must keep its state.
//! But nodes have delays, and a slow monitor would miss firings. So the search is made on a copy of the
//! circuit, in which the contract's wires wait until the monitor has caught up. As any gate may be that slow,
//! the copy has just the runs of the circuit. It is searched for breaches alone, and is in no netlist.
//!
//! The monitor holds the last level that it saw of each wire, and a number that tells apart the states with
//! those levels. When a wire changes, the node of one *step* rises, writes both, and falls.
//!
//! It costs a second search, in which the firings of each contract's wires are tried in every order.

use indexmap::{IndexMap, IndexSet};
use rustc_hash::FxHashMap;

use super::{ConfirmedFault, Evidence, Options, search};
use crate::model::budget::Budget;
use crate::model::circuit::{
    Builder, Circuit, Claim, ClaimKind, Contract, Expr, Group, Literal, NodeId, Role,
};
use crate::model::semantics::{Kind, State, Violation};
use crate::model::text;

/// Adds what the contracts show to the `evidence` of a search from `start`.
pub fn add_evidence(
    evidence: &mut Evidence,
    circuit: &Circuit,
    start: &[bool],
    options: &Options,
    budget: &Budget,
) {
    let starts_wrong = |contract: &Contract| contract.state_after_reset(&contract.levels(start)).is_none();
    let is_left = |contract: &&Contract| !contract.is_claimed || starts_wrong(contract);
    let contracts: Vec<_> = circuit.facts().contracts.iter().filter(is_left).collect();
    let is_hazard = |fault: &ConfirmedFault| fault.finding.kind != Kind::Deadlock;
    // A wrong start is the likely cause of any other fault, and takes no search.
    let is_settled =
        evidence.fault.as_ref().is_some_and(is_hazard) && !contracts.iter().copied().any(starts_wrong);
    if contracts.is_empty() || is_settled {
        return;
    }
    let (copy, start) = monitored(circuit, &contracts, start);
    let found = search(&copy, &start, &Options { past_deadlock: true, ..options.clone() }, budget);
    let breach = found.fault.and_then(|ConfirmedFault { finding, mut trace, .. }| {
        let claim = copy.facts().claims.iter().position(|claim| claim.message == finding.message)?;
        trace.retain(|firing| firing.node().index() < circuit.node_count());
        Some(ConfirmedFault::new(&copy, &Violation::Claim(claim), trace))
    });
    if breach.is_some() {
        evidence.fault = breach;
    } else if !found.exhaustive {
        let names = text::names(contracts.iter().map(|contract| contract.instance.as_str()));
        evidence.exhaustive = false;
        evidence.open.push(format!("these are not shown to get the order that they were built for: {names}"));
    }
}

/// The copy of `circuit` with a monitor for each of `contracts`, and its start state.
fn monitored(circuit: &Circuit, contracts: &[&Contract], start: &[bool]) -> (Circuit, State) {
    let mut copy = MonitoredCopy { builder: circuit.clone().edit(), start: start.to_vec() };
    let facts = &mut copy.builder.facts;
    facts.claims.clear();
    facts.exclusions.clear();
    facts.parties.clear();
    facts.finished = Some(Expr::Constant(true));
    let mut caught_up: FxHashMap<NodeId, Vec<Expr>> = FxHashMap::default();
    for contract in contracts {
        let condition = copy.add_monitor(contract);
        for wire in &contract.wires {
            caught_up.entry(wire.node()).or_default().push(condition.clone());
        }
        for (node, has_followed) in awaiting_instants(circuit, contract) {
            caught_up.entry(node).or_default().push(has_followed & condition.clone());
        }
    }
    let MonitoredCopy { mut builder, start } = copy;
    builder.retain_rules(|rule, _| !caught_up.contains_key(&rule.firing.node()));
    for rule in circuit.rules() {
        let Some(conditions) = caught_up.get(&rule.firing.node()) else { continue };
        let guard = circuit.guard(rule).normal() & Expr::all(conditions.iter().cloned());
        builder.rule_with(rule.drive(), &guard, rule.firing, rule.origin);
        // Being made to wait is no fault.
        builder.node_mut(rule.firing.node()).hazard = true;
    }
    (builder.finish(), start)
}

/// A wire that is an instant gate only follows its inputs, and may lag. So they and the contract's other wires
/// must wait for it. Returns each of those nodes, with the condition that the gate has followed.
fn awaiting_instants(circuit: &Circuit, contract: &Contract) -> Vec<(NodeId, Expr)> {
    let wires = contract.wires.iter().map(|wire| wire.node());
    let mut awaiting = Vec::new();
    for gate in wires.clone().filter(|&wire| circuit.is_instant(wire)) {
        let has_followed =
            Expr::any([gate.low(), gate.high()].map(|level| circuit.effective_guard(level) & level));
        let inputs = circuit.rules_of(gate).flat_map(|rule| circuit.guard(rule).nodes());
        let nodes: IndexSet<_> =
            inputs.chain(wires.clone()).filter(|&node| !circuit.is_instant(node)).collect();
        awaiting.extend(nodes.into_iter().map(|node| (node, has_followed.clone())));
    }
    awaiting
}

struct MonitoredCopy {
    builder: Builder,
    start: State,
}

/// The nodes that hold the state of a contract.
struct Monitor<'a> {
    contract: &'a Contract,
    /// For each state, how many before it have the same levels.
    ranks: Vec<usize>,
    /// The last level that was seen of each wire.
    seen: Vec<NodeId>,
    rank_bits: Vec<NodeId>,
}

/// A wire, the level that it goes to, and the rank of the state that follows.
type Step = (usize, bool, usize);

impl Monitor<'_> {
    fn rank_literals(&self, rank: usize) -> impl Iterator<Item = Literal> {
        self.rank_bits.iter().enumerate().map(move |(bit, node)| node.at(rank >> bit & 1 == 1))
    }

    fn state_literals(&self, state: usize) -> impl Iterator<Item = Literal> {
        let seen = self.seen.iter().zip(&self.contract.states[state].levels);
        seen.map(|(node, &level)| node.at(level)).chain(self.rank_literals(self.ranks[state]))
    }

    fn wire_at(&self, wire: usize, level: bool) -> Literal {
        if level { self.contract.wires[wire] } else { !self.contract.wires[wire] }
    }

    /// The wire has gone to the level, and the monitor has yet to see that.
    fn is_unseen(&self, wire: usize, level: bool) -> Expr {
        Expr::all([self.wire_at(wire, level), self.seen[wire].at(!level)])
    }

    /// Each step, with the condition under which it is taken.
    fn steps(&self) -> Vec<(Step, Expr)> {
        let mut sources: IndexMap<Step, Vec<Expr>> = IndexMap::new();
        for (number, state) in self.contract.states.iter().enumerate() {
            for &(wire, target) in &state.moves {
                let step = (wire, !state.levels[wire], self.ranks[target]);
                sources.entry(step).or_default().push(Expr::all(self.state_literals(number)));
            }
        }
        let guarded =
            |(step, states): (Step, Vec<Expr>)| (step, Expr::any(states) & self.wire_at(step.0, step.1));
        sources.into_iter().map(guarded).collect()
    }
}

fn ranks(contract: &Contract) -> Vec<usize> {
    let mut counts = FxHashMap::default();
    let states = contract.states.iter();
    states.map(|state| *counts.entry(&state.levels).and_modify(|count| *count += 1).or_insert(0)).collect()
}

impl MonitoredCopy {
    fn hidden_node(&mut self, level: bool) -> NodeId {
        let node = self.builder.fresh(&format!("monitor{}", self.start.len()));
        self.builder.node_mut(node).role = Role::Hidden;
        self.start.push(level);
        node
    }

    /// Returns the condition that the monitor has caught up.
    fn add_monitor(&mut self, contract: &Contract) -> Expr {
        let levels = contract.levels(&self.start);
        let Some(first) = contract.state_after_reset(&levels) else {
            let (blamed, message) = contract.wrong_start(&self.start, |node| self.builder.name(node).into());
            self.forbid(contract, blamed.node(), Expr::Constant(true), message);
            return Expr::Constant(true);
        };
        let ranks = ranks(contract);
        let bits = (ranks.iter().max().unwrap_or(&0) + 1).next_power_of_two().ilog2();
        let seen = levels.iter().map(|&level| self.hidden_node(level)).collect();
        let rank_bits = (0..bits).map(|bit| self.hidden_node(ranks[first] >> bit & 1 == 1)).collect();
        let monitor = Monitor { contract, ranks, seen, rank_bits };
        let steps = monitor.steps();
        let members: Vec<_> =
            steps.iter().map(|(step, guard)| self.add_step(&monitor, *step, guard)).collect();
        let is_at_rest = Expr::all(members.iter().map(|&step| !step));
        self.builder.facts.arbiters.push(Group { members, origin: contract.origin });

        let changes = || (0..levels.len()).flat_map(|wire| [(wire, false), (wire, true)]);
        for (wire, level) in changes() {
            let firing = monitor.wire_at(wire, level);
            // Of ports that are tied together, another may have to be seen first.
            let on_node = steps.iter().filter(|((other, to, _), _)| monitor.wire_at(*other, *to) == firing);
            let has_step = Expr::any(on_node.map(|(_, guard)| guard.clone()));
            self.forbid_firing(
                contract,
                firing,
                is_at_rest.clone() & monitor.is_unseen(wire, level) & !has_step,
            );
        }
        is_at_rest & !Expr::any(changes().map(|(wire, level)| monitor.is_unseen(wire, level)))
    }

    /// Returns the literal that is true while the step is being made.
    fn add_step(&mut self, monitor: &Monitor, (wire, level, rank): Step, guard: &Expr) -> Literal {
        let origin = monitor.contract.origin;
        let step = self.hidden_node(false).high();
        let written: Vec<_> = monitor.rank_literals(rank).chain([monitor.seen[wire].at(level)]).collect();
        self.builder.rule(guard, step, origin);
        for &firing in &written {
            self.builder.rule(&step.into(), firing, origin);
        }
        self.builder.rule(&Expr::all(written), !step, origin);
        step
    }

    fn forbid_firing(&mut self, contract: &Contract, firing: Literal, never: Expr) {
        let message = contract.breach(&format!("{}{}", self.builder.name(firing.node()), firing.sign()));
        self.forbid(contract, firing.node(), never, message);
    }

    fn forbid(&mut self, contract: &Contract, node: NodeId, never: Expr, message: String) {
        let kind = ClaimKind::Protocol;
        let origin = contract.origin;
        self.builder.facts.claims.push(Claim { kind, node, never, firing: None, message, origin });
    }
}

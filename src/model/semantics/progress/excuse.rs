//! Who waits for a party that has ended.
//!
//! A wire is *abandoned* if its next change waits for such a party. That is so for the outputs of a party that
//! has ended, for those of a party that abandoned wires alone keep blocked, and for a gate whose guard lacks a
//! change of one. The least such set is found by a worklist, so parties that only wait for each other are
//! not in it. Only what a guard lacks is followed, so a wire that already is as it should be connects nothing.
//!
//! A gate or a party is looked at again whenever an input changes, which for one state is twice at most.

use std::collections::BTreeSet;

use rustc_hash::{FxHashMap, FxHashSet};

use super::Algebra;
use crate::model::circuit::{Circuit, Expr, Literal, NodeId, Party, Wait};
use crate::model::semantics::{memberships, rivals};

/// What can pass a wait on from one wire to another, by its number.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Relay {
    Party(usize),
    Gate(usize),
}

struct Gate {
    node: NodeId,
    /// What lets it fall, and what lets it rise, once reset is over.
    guards: [Expr; 2],
}

/// The parties, and the gates between them.
pub struct WaitGraph {
    gates: Vec<Gate>,
    /// For each wire, those that can wait for it.
    waiters: FxHashMap<NodeId, Vec<Relay>>,
    /// The changes of the parties' outputs that only reset makes.
    impossible: FxHashSet<Literal>,
}

impl WaitGraph {
    pub fn new(circuit: &Circuit) -> Self {
        let parties = &circuit.facts().parties;
        let guard = guards_after_reset(circuit);
        let outputs: FxHashSet<_> = parties.iter().flat_map(|party| &party.outputs).copied().collect();
        let changes = outputs.iter().flat_map(|output| [output.low(), output.high()]);
        let impossible = changes.filter(|&change| guard(change) == Expr::Constant(false)).collect();
        let mut graph = Self { gates: Vec::new(), waiters: FxHashMap::default(), impossible };

        let mut pending = Vec::new();
        for (number, party) in parties.iter().enumerate() {
            let wires = party.waits.iter().flat_map(|wait| &wait.wires);
            pending.extend(wires.map(|&wire| (wire, Relay::Party(number))));
        }
        while let Some((node, waiter)) = pending.pop() {
            let waiters = graph.waiters.entry(node).or_default();
            waiters.push(waiter);
            if waiters.len() == 1 && !outputs.contains(&node) {
                let guards = [node.low(), node.high()].map(&guard);
                let gate = Relay::Gate(graph.gates.len());
                for guard in &guards {
                    guard.for_each_literal(&mut |read| pending.push((read.node(), gate)));
                }
                graph.gates.push(Gate { node, guards });
            }
        }
        graph
    }

    /// For each party, where it is blocked on an abandoned wire. `ended` has where each has ended.
    pub fn waits_for_ended<A: Algebra>(
        &self,
        parties: &[Party],
        ended: &[A::Truth],
        algebra: &mut A,
    ) -> Vec<A::Truth> {
        let mut wires = AbandonedWires { graph: self, algebra, known: FxHashMap::default() };
        let mut waiting = vec![false.into(); parties.len()];
        let mut pending = BTreeSet::new();
        for (party, &ended) in parties.iter().zip(ended) {
            wires.add(&party.outputs, ended, &mut pending);
        }
        while let Some(relay) = pending.pop_last() {
            match relay {
                Relay::Party(number) => {
                    waiting[number] = wires.block(&parties[number]);
                    wires.add(&parties[number].outputs, waiting[number], &mut pending);
                }
                Relay::Gate(number) => {
                    let held = wires.hold(&self.gates[number]);
                    wires.add(&[self.gates[number].node], held, &mut pending);
                }
            }
        }
        waiting
    }
}

/// What enables each firing, arbiters included, with resets and supplies at the levels that they keep.
pub(super) fn guards_after_reset(circuit: &Circuit) -> impl Fn(Literal) -> Expr {
    let facts = circuit.facts();
    let inputs: FxHashSet<_> = facts.settled_inputs.iter().copied().collect();
    let is_fixed = |start: &Literal| !circuit.is_driven(start.node()) && !inputs.contains(&start.node());
    let supplies = facts.init.iter().copied().filter(is_fixed);
    let fixed = supplies.chain(facts.resets.iter().map(|&reset| !reset));
    let levels: FxHashMap<_, _> = fixed.map(|literal| (literal.node(), literal.level())).collect();
    let arbiters = memberships(circuit, &facts.arbiters);
    move |firing| {
        let unopposed = Expr::all(rivals(&facts.arbiters, &arbiters, firing).map(|(rival, _)| !rival));
        (circuit.effective_guard(firing) & unopposed).substitute(&mut |read| match levels.get(&read.node()) {
            Some(&level) => Expr::Constant(level == read.level()),
            None => read.into(),
        })
    }
}

/// Where each wire is known to be abandoned so far.
struct AbandonedWires<'a, A: Algebra> {
    graph: &'a WaitGraph,
    algebra: &'a mut A,
    known: FxHashMap<NodeId, A::Truth>,
}

impl<A: Algebra> AbandonedWires<'_, A> {
    fn of(&self, wire: NodeId) -> A::Truth {
        self.known.get(&wire).copied().unwrap_or(false.into())
    }

    /// Marks `wires` as abandoned where `truth` holds, and queues those that wait for any that this changes.
    fn add(&mut self, wires: &[NodeId], truth: A::Truth, pending: &mut BTreeSet<Relay>) {
        for &wire in wires {
            let before = self.of(wire);
            let after = self.algebra.or(before, truth);
            if after != before {
                self.known.insert(wire, after);
                pending.extend(self.graph.waiters.get(&wire).into_iter().flatten());
            }
        }
    }

    /// Where `any` holds, or both of the others.
    fn or_both(&mut self, any: A::Truth, one: A::Truth, other: A::Truth) -> A::Truth {
        let both = self.algebra.and(one, other);
        self.algebra.or(any, both)
    }

    /// Where they block `party`.
    fn block(&mut self, party: &Party) -> A::Truth {
        party.waits.iter().fold(false.into(), |any, wait| {
            let blocked = self.keep_blocked(wait);
            let needed = self.are_needed_by(wait);
            self.or_both(any, blocked, needed)
        })
    }

    /// Where `wait` stays blocked whatever its other wires do. A selection that a live party could still serve
    /// does not wait for an ended one, or a cycle of waits through it would be excused.
    fn keep_blocked(&mut self, wait: &Wait) -> A::Truth {
        let wires: FxHashSet<_> = wait.wires.iter().copied().collect();
        let mut blocked = self.holds_for_good(&wait.blocked, &wires);
        // A condition on inner nodes alone does not say which wires it needs, so each must be abandoned.
        let mut names_a_wire = false;
        wait.blocked.for_each_literal(&mut |literal| names_a_wire |= wires.contains(&literal.node()));
        if !names_a_wire {
            for &wire in &wait.wires {
                let is_abandoned = self.of(wire);
                blocked = self.algebra.and(blocked, is_abandoned);
            }
        }
        blocked
    }

    /// Where `expr` holds, relying on none of `wires` that is not abandoned.
    fn holds_for_good(&mut self, expr: &Expr, wires: &FxHashSet<NodeId>) -> A::Truth {
        let known = &self.known;
        self.algebra.has_value(expr, true, &|algebra, literal| {
            let holds = algebra.literal(literal);
            let is_abandoned = known.get(&literal.node()).copied().unwrap_or(false.into());
            let lasts = if wires.contains(&literal.node()) { is_abandoned } else { true.into() };
            algebra.and(holds, lasts)
        })
    }

    /// Where one of them is among the wires of `wait`, and is not yet as the wait would have it.
    fn are_needed_by(&mut self, wait: &Wait) -> A::Truth {
        let mut blocking = FxHashSet::default();
        wait.blocked.for_each_literal(&mut |literal| _ = blocking.insert(literal));
        wait.wires.iter().fold(false.into(), |any, &wire| {
            let is_in_the_way = match [wire.low(), wire.high()].map(|literal| blocking.contains(&literal)) {
                [low, high] if low == high => true.into(),
                [_, high] => self.algebra.literal(wire.at(high)),
            };
            self.or_both(any, is_in_the_way, self.of(wire))
        })
    }

    /// Where they keep `gate` from its next change.
    fn hold(&mut self, gate: &Gate) -> A::Truth {
        [false, true].into_iter().fold(false.into(), |any, level| {
            let is_next = self.algebra.literal(gate.node.at(!level));
            let lacking = self.falsify(&gate.guards[usize::from(level)]);
            self.or_both(any, is_next, lacking)
        })
    }

    /// Where `guard` is false, and lacks a change of one of them.
    fn falsify(&mut self, guard: &Expr) -> A::Truth {
        let mut lacking = false.into();
        match guard {
            Expr::Constant(_) => {}
            Expr::Literal(literal) => lacking = self.of(literal.node()),
            Expr::Not(_) => unreachable!("a substitution pushes negations down to the literals"),
            Expr::And(operands) | Expr::Or(operands) => {
                for operand in operands {
                    // An alternative that was never to come, such as the fall of an enable, is not waited for.
                    let is_vain = matches!((guard, operand), (Expr::Or(_), Expr::Literal(change))
                        if self.graph.impossible.contains(change));
                    if !is_vain {
                        let operand = self.falsify(operand);
                        lacking = self.algebra.or(lacking, operand);
                    }
                }
            }
        }
        if lacking == false.into() {
            return lacking;
        }
        let holds = self.algebra.evaluate(guard);
        let fails = self.algebra.not(holds);
        self.algebra.and(fails, lacking)
    }
}

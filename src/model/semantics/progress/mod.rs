//! What it means for a circuit to make progress. Every engine decides this one definition.
//!
//! Only what is possible counts, so a circuit is judged in its *terminal components*: the sets of states that
//! it never leaves, and within which it can get from any to any other. A state where nothing can happen is one.
//!
//! - **Each [party](Party)** must step in every terminal component, or be [at rest](Rest) somewhere in it. In
//!   temporal logic this is AG EF (step or at rest). A source is owed that only if some run takes a value from it.
//! - **Standing still** is a deadlock besides, unless a party has ended or the circuit is `finished`.
//! - **Running on** is a *livelock* if the circuit has ports, and neither they nor any party can advance again.
//!   That too is fine after an end, and while an `env` waits at `[false]`.
//! - **The ports** are the driven nodes of the environment, hidden ones included, and the driven outputs of
//!   the top cell.
//! - **The ports advance** when a visible one fires. Hidden steps alone do not count, since an `env` that
//!   only polls makes them for ever. But flat rules have no port wires, and a cell may have no visible
//!   ones. There it is enough that some port and some visible node both keep firing.
//! - **Settled inputs** take the place of the ports. A circuit that runs on and never lets one move has no
//!   fault, but it has not been tried with them either, so it is not proved.
//!
//! The searches of concrete states find the terminal components. The symbolic engine asks from which states a
//! step or a rest can be reached. The simulator bounds what can still fire from one state.

mod algebra;
mod certain;
mod excuse;
mod holdup;
mod revival;

use std::sync::OnceLock;

pub use algebra::{Algebra, Ternary};
pub use certain::{Prospect, Stall};
pub use holdup::{Holdup, Place, describe};

use self::excuse::WaitGraph;
use self::revival::Revival;
use crate::model::circuit::{Circuit, Direction, Expr, Literal, NodeId, Party, PartyKind, Role, Value};

/// The conditions of which any one makes standing still no deadlock in itself.
fn ends(circuit: &Circuit) -> impl Iterator<Item = &Expr> {
    let facts = circuit.facts();
    // Rules end together, which `finished` says, so that one instance does not excuse another that stops short.
    let programs = facts.parties.iter().filter(|party| party.kind != PartyKind::Rules);
    facts.finished.iter().chain(programs.map(|party| &party.ended))
}

/// Where `party` is blocked at an idle wait, and at no other. An idle branch must not hide one that hangs.
fn is_idle<A: Algebra>(party: &Party, algebra: &mut A) -> A::Truth {
    let blocked = |algebra: &mut A, is_idle: bool| {
        let waits = party.waits.iter().filter(|wait| wait.is_idle == is_idle);
        waits.fold(false.into(), |any, wait| {
            let here = algebra.evaluate(&wait.blocked);
            algebra.or(any, here)
        })
    };
    let idles = blocked(algebra, true);
    if idles == false.into() {
        return idles;
    }
    let hangs = blocked(algebra, false);
    let does_not_hang = algebra.not(hangs);
    algebra.and(idles, does_not_hang)
}

/// The condition that `party` is at rest [by itself](Rest::by_itself).
pub fn rest_condition(party: &Party) -> Expr {
    let blocked = |is_idle: bool| {
        let waits = party.waits.iter().filter(|wait| wait.is_idle == is_idle);
        Expr::any(waits.map(|wait| wait.blocked.clone()))
    };
    party.ended.clone() | (blocked(true) & !blocked(false))
}

/// The condition that a party has ended or the circuit is `finished`.
pub fn end_condition(circuit: &Circuit) -> Expr {
    Expr::any(ends(circuit).cloned())
}

/// The value of the [`end_condition`].
pub fn is_finished(circuit: &Circuit, value: &impl Fn(NodeId) -> Value) -> Value {
    ends(circuit).map(|end| end.evaluate(value)).fold(Value::Low, Value::max)
}

/// Whether `node` belongs to the environment and has rules. Every such node is a port.
pub fn is_environment_port(circuit: &Circuit, node: NodeId) -> bool {
    circuit.node(node).role != Role::Design && circuit.is_driven(node)
}

/// Whether the circuit has an environment with rules of its own.
pub fn has_environment(circuit: &Circuit) -> bool {
    circuit.nodes().any(|node| is_environment_port(circuit, node))
}

/// What it means that a circuit runs for ever in some set of states.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum EndlessRun {
    /// The ports advance, or they need not.
    Live,
    /// Gates run on, but no port can advance. This is a fault.
    Livelock,
    /// No settled input gets to move. This is no fault, but it leaves a proof open.
    NeverQuiet,
}

/// Where a party need not step.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Rest<T> {
    /// It has ended, or is blocked only where it is idle.
    pub by_itself: T,
    /// It is no `env`, waits for a party that has ended, and for nothing that would hold it up anyway. A proof
    /// that needs this says so.
    pub excused: T,
}

impl Rest<Value> {
    pub fn either(self) -> Value {
        self.by_itself.max(self.excused)
    }
}

/// What one circuit must keep doing while it runs.
pub struct ProgressRule<'a> {
    circuit: &'a Circuit,
    /// The settled inputs if there are any, and otherwise the ports.
    watched: Vec<NodeId>,
    /// It is built when a party has first ended, as most never do.
    wait_graph: OnceLock<WaitGraph>,
    /// It is built when a party first waits for one that has ended.
    revival: OnceLock<Revival>,
}

impl<'a> ProgressRule<'a> {
    pub fn new(circuit: &'a Circuit) -> Self {
        let mut watched = circuit.facts().settled_inputs.clone();
        if watched.is_empty() {
            watched.extend(circuit.nodes().filter(|&node| is_environment_port(circuit, node)));
            let outputs = circuit.ports().filter(|(port, _)| port.direction == Direction::Out);
            watched.extend(outputs.map(|(_, node)| node).filter(|&node| circuit.is_driven(node)));
        }
        Self { circuit, watched, wait_graph: OnceLock::new(), revival: OnceLock::new() }
    }

    /// Those to whom progress is owed. Elsewhere a party is known by its place in this list.
    pub fn parties(&self) -> &'a [Party] {
        &self.circuit.facts().parties
    }

    /// For each party, where it is at rest.
    pub fn at_rest<A: Algebra>(&self, algebra: &mut A) -> Vec<Rest<A::Truth>> {
        let parties = self.parties();
        let ended: Vec<_> = parties.iter().map(|party| algebra.evaluate(&party.ended)).collect();
        let excuses = self.excuses(&ended, algebra);
        let mut rests = Vec::with_capacity(parties.len());
        for ((party, ended), excused) in parties.iter().zip(ended).zip(excuses) {
            let is_idle = is_idle(party, algebra);
            rests.push(Rest { by_itself: algebra.or(ended, is_idle), excused });
        }
        rests
    }

    /// For each party, where it is excused, given where each has `ended`.
    fn excuses<A: Algebra>(&self, ended: &[A::Truth], algebra: &mut A) -> Vec<A::Truth> {
        let parties = self.parties();
        let never = A::Truth::from(false);
        if ended.iter().all(|&ended| ended == never) {
            return vec![never; parties.len()];
        }
        let graph = self.wait_graph.get_or_init(|| WaitGraph::new(self.circuit));
        let mut excuses = graph.waits_for_ended(parties, ended, algebra);
        for (party, excuse) in parties.iter().zip(&mut excuses) {
            if party.kind == PartyKind::Environment {
                *excuse = never;
            }
        }
        if excuses.iter().any(|&excuse| excuse != never) {
            self.revival.get_or_init(|| Revival::new(self.circuit)).narrow(parties, &mut excuses, algebra);
        }
        excuses
    }

    /// For each party, the kinds of rest that it has in any of `states`.
    pub fn at_rest_in<'s>(&self, states: impl IntoIterator<Item = &'s [bool]>) -> Vec<Rest<Value>> {
        let mut rests = vec![Rest { by_itself: Value::Low, excused: Value::Low }; self.parties().len()];
        for state in states {
            self.add_rests(&mut rests, state);
        }
        rests
    }

    /// Adds the rests of one more state to those that are `known`.
    pub fn add_rests(&self, known: &mut [Rest<Value>], state: &[bool]) {
        let rests = self.at_rest(&mut Ternary(|node: NodeId| state[node.index()].into()));
        for (known, rest) in known.iter_mut().zip(rests) {
            known.by_itself = known.by_itself.max(rest.by_itself);
            known.excused = known.excused.max(rest.excused);
        }
    }

    /// The parties of which no step fires.
    pub fn silent_parties(&self, fires: impl Fn(NodeId) -> bool) -> Vec<usize> {
        let parties = self.parties();
        (0..parties.len()).filter(|&party| !parties[party].steps.iter().any(|&step| fires(step))).collect()
    }

    /// Whether progress is owed to a party, given which firings are made in some run. It is not owed to a
    /// source that is never acknowledged, since a bench may leave a port unused.
    pub fn is_owed(&self, party: usize, is_ever_made: impl Fn(Literal) -> bool) -> bool {
        let party = &self.parties()[party];
        let mut channels = self.circuit.facts().channels.iter();
        party.kind != PartyKind::Source
            || channels
                .find(|it| it.played && it.word.name == party.name)
                .is_none_or(|it| is_ever_made(!it.ready))
    }

    /// Whether the circuit has neither ports nor settled inputs, so that no endless run is a livelock.
    pub fn is_vacuous(&self) -> bool {
        self.watched.is_empty()
    }

    /// The condition under which no endless run is a livelock. An `env` that waits for no wire is at `[false]`.
    pub fn livelock_waiver(&self) -> Expr {
        if self.watches_inputs() {
            return Expr::Constant(false);
        }
        let benches = self.parties().iter().filter(|party| party.kind == PartyKind::Environment);
        let halts =
            benches.flat_map(|bench| &bench.waits).filter(|wait| wait.is_idle && wait.wires.is_empty());
        end_condition(self.circuit) | Expr::any(halts.map(|halt| halt.blocked.clone()))
    }

    /// The nodes of which any one, by firing again and again, rules out a livelock.
    pub fn witnesses(&self) -> impl Iterator<Item = NodeId> {
        self.visible_ports().chain(self.steps())
    }

    /// Unless it is waived, a terminal component is live exactly if some node of each of these sets fires in it.
    pub fn witness_sets(&self) -> Vec<Vec<NodeId>> {
        if self.is_vacuous() {
            return Vec::new();
        }
        if self.needs_visible_port() || self.watched.iter().all(|&node| self.is_visible(node)) {
            return vec![self.witnesses().collect()];
        }
        let visible = self.circuit.nodes().filter(|&node| self.is_visible(node));
        vec![
            self.steps().chain(self.watched.iter().copied()).collect(),
            self.steps().chain(visible).collect(),
        ]
    }

    /// Judges a terminal component for livelock, given which nodes fire in it and what holds somewhere in it.
    pub fn judge(&self, fires: impl Fn(NodeId) -> bool, holds: impl FnOnce(&Expr) -> bool) -> EndlessRun {
        if self.is_vacuous()
            || self.steps().any(&fires)
            || self.advances(fires)
            || holds(&self.livelock_waiver())
        {
            EndlessRun::Live
        } else if self.watches_inputs() {
            EndlessRun::NeverQuiet
        } else {
            EndlessRun::Livelock
        }
    }

    /// The steps of all parties; none if it is the settled inputs that must get to move.
    fn steps(&self) -> impl Iterator<Item = NodeId> {
        let parties = if self.watches_inputs() { &[] } else { self.parties() };
        parties.iter().flat_map(|party| &party.steps).copied()
    }

    fn visible_ports(&self) -> impl Iterator<Item = NodeId> {
        self.watched.iter().copied().filter(|&node| self.is_visible(node))
    }

    fn needs_visible_port(&self) -> bool {
        let is_cell = !self.circuit.facts().instances.is_empty();
        is_cell && self.visible_ports().next().is_some()
    }

    fn advances(&self, fires: impl Fn(NodeId) -> bool) -> bool {
        if self.needs_visible_port() {
            return self.visible_ports().any(fires);
        }
        self.watched.iter().any(|&node| fires(node))
            && self.circuit.nodes().any(|node| self.is_visible(node) && fires(node))
    }

    fn watches_inputs(&self) -> bool {
        !self.circuit.facts().settled_inputs.is_empty()
    }

    fn is_visible(&self, node: NodeId) -> bool {
        self.circuit.node(node).role != Role::Hidden
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::circuit::{Builder, Origin};

    /// Three nodes that toggle, in the roles of a gate, a visible port and a hidden one.
    fn toggles() -> (Builder, [NodeId; 3]) {
        let mut builder = Builder::new("toggles");
        let nodes = [Role::Design, Role::Environment, Role::Hidden].map(|role| {
            let node = builder.fresh("node");
            builder.node_mut(node).role = role;
            builder.rule(&node.low().into(), node.high(), Origin::default());
            builder.rule(&node.high().into(), node.low(), Origin::default());
            node
        });
        (builder, nodes)
    }

    fn all_are(value: Value) -> impl Fn(&Expr) -> bool {
        move |expr| expr.evaluate(&|_| value) == Value::High
    }

    #[test]
    fn running_on_is_live_only_if_the_ports_advance_or_a_process_has_ended() {
        let (mut builder, [gate, visible, hidden]) = toggles();
        builder.facts.finished = Some(builder.fresh("done").high().into());
        let circuit = builder.finish();
        let rule = ProgressRule::new(&circuit);
        assert_eq!(rule.judge(|node| node == visible, all_are(Value::Low)), EndlessRun::Live);
        assert_eq!(rule.judge(|node| node == gate || node == hidden, all_are(Value::Low)), EndlessRun::Live);
        assert_eq!(rule.judge(|node| node == hidden, all_are(Value::Low)), EndlessRun::Livelock);
        assert_eq!(rule.judge(|node| node == gate, all_are(Value::Low)), EndlessRun::Livelock);
        assert_eq!(rule.judge(|node| node == gate, all_are(Value::High)), EndlessRun::Live);
    }

    #[test]
    fn settled_inputs_take_the_place_of_the_ports() {
        let (mut builder, [_, visible, _]) = toggles();
        let input = builder.fresh("input");
        builder.facts.settled_inputs.push(input);
        let circuit = builder.finish();
        let rule = ProgressRule::new(&circuit);
        assert_eq!(rule.judge(|node| node == input, all_are(Value::Low)), EndlessRun::Live);
        assert_eq!(rule.judge(|node| node == visible, all_are(Value::High)), EndlessRun::NeverQuiet);
    }
}

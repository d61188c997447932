//! The environment of a graph, played from its states, for graphs whose [mirror](super::mirror) has no gates.
//!
//! A mirror fails where the environment must remember something that no wire shows, such as the order of
//! two inputs. The player keeps that in hidden nodes, which hold the number of a *phase*. Within a phase the
//! levels of the signals tell the state, whatever the circuit fires, so only an input has to change it.
//!
//! A *turn* is an input together with the phase that follows. An arbiter grants one turn at a time. Its node
//! then fires the input, writes the phase, and falls. Taking turns loses no order of firings, as the circuit
//! may be as slow as it likes. It adds none either: the next phase holds every state that the circuit can
//! reach before and after the input fires.
//!
//! Each input arc of the graph is put in the first phase that can take it, so the cost is about the arcs
//! times the phases, and a cover for each turn.

use indexmap::{IndexMap, IndexSet};
use rustc_hash::FxHashSet;

use super::cover::{Cube, quick_guard};
use super::guards::SignalGate;
use super::implementation::Implementation;
use super::rules::{GateReset, SignalNodes};
use crate::engines::petri::code::{MAX_SIGNALS, SignalSet, StateCode, has, holds, members};
use crate::engines::petri::graph::StateGraph;
use crate::engines::petri::net::SignalKind;
use crate::model::circuit::{Builder, Expr, Literal, NodeId, Origin, Role};

/// A state of the graph, and the input that has been granted there but has not fired.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Moment {
    state: usize,
    granted: Option<Literal>,
}

/// Moments that the circuit's own firings do not lead out of.
#[derive(Default)]
struct Phase {
    moments: FxHashSet<Moment>,
    /// The state that each code stands for, between turns.
    states: IndexMap<StateCode, usize>,
}

impl Phase {
    /// Takes in `first` and all that can follow before the next turn, unless a code would then stand for two
    /// states.
    fn admit(&mut self, graph: &StateGraph, inputs: SignalSet, first: Moment) -> Option<()> {
        let mut moments = IndexSet::from([first]);
        let mut states = IndexMap::new();
        let mut next = 0;
        while let Some(&moment @ Moment { state, granted }) = moments.get_index(next) {
            next += 1;
            if self.moments.contains(&moment) {
                continue;
            }
            let code = graph.codes[state];
            if let Some(input) = granted {
                moments.insert(Moment { state: graph.after(state, input)?, granted: None });
            } else if self.states.contains_key(&code) || states.insert(code, state).is_some() {
                return None;
            }
            let own_moves = graph.moves[state].iter().filter(|step| !has(inputs, step.firing.node()));
            moments.extend(own_moves.map(|step| Moment { state: step.state as usize, granted }));
        }
        self.moments.extend(moments);
        self.states.extend(states);
        Some(())
    }
}

/// How to play a graph. Its signals are those of the graph, then the bits of the phase, and then the turns.
pub(super) struct Player<'a> {
    graph: &'a StateGraph,
    inputs: SignalSet,
    /// The signals of the graph that its guards may read.
    readable: SignalSet,
    phases: Vec<Phase>,
    /// For each input and next phase, the states in which that turn may be taken.
    turns: IndexMap<(Literal, usize), FxHashSet<usize>>,
}

impl<'a> Player<'a> {
    /// Nothing if the inputs depend on firings of the circuit that leave no mark on its signals.
    pub fn new(graph: &'a StateGraph, inputs: SignalSet, readable: SignalSet) -> Option<Self> {
        let mut player = Self { graph, inputs, readable, phases: Vec::new(), turns: IndexMap::new() };
        player.phase_for(Moment { state: 0, granted: None })?;
        for (state, step) in graph.arcs().filter(|(_, step)| has(inputs, step.firing.node())) {
            let phase = player.phase_for(Moment { state, granted: Some(step.firing) })?;
            player.turns.entry((step.firing, phase)).or_default().insert(state);
        }
        (player.first_turn() <= MAX_SIGNALS).then_some(player)
    }

    /// The first phase that can take `moment`, which may be a new one.
    fn phase_for(&mut self, moment: Moment) -> Option<usize> {
        let admits = |phase: &mut Phase| phase.admit(self.graph, self.inputs, moment).is_some();
        if let Some(number) = self.phases.iter_mut().position(admits) {
            return Some(number);
        }
        let mut phase = Phase::default();
        phase.admit(self.graph, self.inputs, moment)?;
        self.phases.push(phase);
        Some(self.phases.len() - 1)
    }

    fn first_turn(&self) -> usize {
        self.graph.width + self.phases.len().next_power_of_two().ilog2() as usize
    }

    fn phase_bits(&self) -> SignalSet {
        self.phase_code(self.phases.len().next_power_of_two() - 1)
    }

    fn phase_code(&self, phase: usize) -> StateCode {
        (phase as StateCode).unbounded_shl(self.graph.width as u32)
    }

    /// The signal of each turn, with its input and next phase.
    fn turn_signals(&self) -> impl Iterator<Item = (NodeId, Literal, usize)> {
        let signals = (self.first_turn() as u32..).map(NodeId);
        signals.zip(self.turns.keys()).map(|(turn, &(input, phase))| (turn, input, phase))
    }

    /// Between turns, and while `firing` is yet to come: the state is one that `is_wanted`.
    fn state_guard(&self, firing: Literal, is_wanted: impl Fn(usize) -> bool) -> Expr {
        let mut on = Vec::new();
        let mut off = Vec::new();
        for (number, phase) in self.phases.iter().enumerate() {
            for (&code, &state) in phase.states.iter().filter(|&(&code, _)| !holds(firing, code)) {
                let codes = if is_wanted(state) { &mut on } else { &mut off };
                codes.push(code | self.phase_code(number));
            }
        }
        quick_guard(&on, &off, self.readable | self.phase_bits())
    }

    fn circuit_can_leave(&self, states: &FxHashSet<usize>) -> bool {
        let mut moves = states.iter().flat_map(|&state| &self.graph.moves[state]);
        moves.any(|step| !has(self.inputs, step.firing.node()) && !states.contains(&(step.state as usize)))
    }

    fn turn_gate(&self, turn: NodeId, input: Literal, phase: usize) -> SignalGate {
        let states = &self.turns[&(input, phase)];
        let may_start = self.state_guard(input, |state| states.contains(&state)) & !input;
        let is_done = Cube::of(self.phase_bits(), self.phase_code(phase)).product() & input;
        SignalGate { signal: turn, guards: [is_done, may_start], combinational: false }
    }

    /// The gate of an input, or of a bit of the phase.
    fn written_gate(&self, signal: NodeId) -> SignalGate {
        let guard = |firing: Literal| {
            let writes = |&(_, input, phase): &(NodeId, Literal, usize)| {
                input == firing || has(self.phase_bits(), signal) && holds(firing, self.phase_code(phase))
            };
            Expr::any(self.turn_signals().filter(writes).map(|(turn, ..)| turn.high()))
        };
        SignalGate { signal, guards: [signal.low(), signal.high()].map(guard), combinational: false }
    }
}

impl Implementation {
    /// Adds the player's rules, and claims on the order of the outputs.
    pub(super) fn add_player(
        &self,
        player: &Player,
        builder: &mut Builder,
        nodes: &SignalNodes,
        origin: Origin,
    ) {
        let graph = player.graph;
        let mut nodes = SignalNodes(nodes.0[..graph.width].to_vec());
        for number in 0..player.first_turn() - graph.width {
            nodes.0.push(builder.fresh(&format!("env.phase{number}")));
        }
        for (number, states) in player.turns.values().enumerate() {
            let turn = builder.fresh(&format!("env.turn{number}"));
            // An output may change which phase would follow an input, and so take one turn back for another.
            builder.node_mut(turn).hazard = player.circuit_can_leave(states);
            nodes.0.push(turn);
        }
        let active = builder.node("Reset").high();
        let mut add = |gate: SignalGate, level: bool, role: Role| {
            let origin_of = |firing| self.origin_of(firing, origin);
            nodes.add_rules(builder, &gate, Some(GateReset { active, level }), origin_of);
            builder.node_mut(nodes.node(gate.signal)).role = role;
            builder.facts.init.push(nodes.node(gate.signal).at(level));
        };
        for input in members(player.inputs) {
            add(player.written_gate(input), has(graph.codes[0], input), Role::Environment);
        }
        for bit in members(player.phase_bits()) {
            add(player.written_gate(bit), false, Role::Hidden);
        }
        for (turn, input, phase) in player.turn_signals() {
            add(player.turn_gate(turn, input, phase), false, Role::Hidden);
        }
        let turns: Vec<_> = player.turn_signals().map(|(turn, ..)| turn.high()).collect();
        if turns.len() > 1 {
            builder.facts.arbiters.push(nodes.group(&turns, self.origin_of(turns[0], origin)));
        }
        // An output that comes too early during a turn could also have come just before or after it.
        let is_between_turns = Expr::all(turns.iter().map(|&turn| !turn));
        for output in members(self.net.of_kind(SignalKind::Output)) {
            for firing in [output.high(), output.low()] {
                let allowed = player.state_guard(firing, |state| has(graph.excited[state], output));
                self.add_output_claim(
                    firing,
                    &(is_between_turns.clone() & !allowed),
                    builder,
                    &nodes,
                    origin,
                );
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;
    use crate::engines::petri::Specification;
    use crate::model::budget::Budget;
    use crate::model::closing::{self, Setup};
    use crate::model::limits::Limits;
    use crate::model::semantics::{self, Semantics};
    use crate::model::source::Source;
    use crate::synth::handshake::{self, stg};

    /// Fires all that can fire beside the player, and asserts that the ports make just the moves of the graph.
    fn assert_exact(text: &str) {
        let budget = &Budget::default();
        let source = Source::new("test.g", text.replace(" ; ", "\n"));
        let specification =
            Specification::new(stg::read(&source, Limits::default(), budget.memory).unwrap()).unwrap();
        let Specification { net, ports, .. } = &specification;
        let options = handshake::Options { inverting: false, inputs_known: true, budget };
        let gates = handshake::synthesize(&specification, options).unwrap();
        let mut builder = Builder::new("test");
        let nodes = net.signals.iter().map(|signal| builder.node(&signal.name)).collect();
        let nodes = gates.install(&mut builder, nodes, "", Origin::default());
        let player =
            Player::new(&gates.graph, net.of_kind(SignalKind::Input), gates.graph.signals()).unwrap();
        gates.add_player(&player, &mut builder, &nodes, Origin::default());
        let circuit = closing::close(builder.finish(), &Setup::default()).unwrap().circuit;

        let semantics = Semantics::new(&circuit);
        let mut reached = IndexSet::from([(semantics::start(&circuit).unwrap(), 0)]);
        let mut made = BTreeSet::new();
        let mut next = 0;
        while let Some((state, position)) = reached.get_index(next).cloned() {
            next += 1;
            assert!(!semantics.moves(&state).is_empty(), "{text}");
            for firing in semantics.enabled(&state) {
                let mut after = state.clone();
                assert!(semantics.fire(firing, &mut after).is_none(), "{text}");
                let is_port = members(net.ports()).any(|port| port == firing.node());
                made.extend(is_port.then_some((position, firing)));
                let moved = if is_port { ports.graph.after(position, firing) } else { Some(position) };
                reached.insert((after, moved.expect(text)));
            }
        }
        assert_eq!(made, ports.graph.arcs().map(|(state, step)| (state, step.firing)).collect(), "{text}");
    }

    #[test]
    fn a_player_makes_every_move_of_its_graph_and_no_other() {
        // The order of two inputs is remembered, beside a third that is concurrent with an output.
        assert_exact(
            ".inputs a b c ; .outputs x y ; .graph ; p a+ b+/1 ; a+ b+ ; b+ x+ ; x+ a- ; a- b- ; b- q ; b+/1 a+/1
             a+/1 x+/1 ; x+/1 b-/1 ; b-/1 a-/1 ; a-/1 q ; q x- ; x- p ; c+ y+ ; y+ c- ; c- y- ; y- c+
             .marking {p <y-,c+>}",
        );
        // Toggles and dummies.
        assert_exact(
            ".inputs a b ; .outputs y ; .dummy t u ; .graph ; p t u ; t a~ ; a~ y~ ; y~ p ; u b~ ; b~ y~/1 ; y~/1 p
             .marking {p}",
        );
        // An output pulses without waiting for an input.
        assert_exact(
            ".inputs a ; .outputs x y ; .graph ; a+ x+ ; x+ x- ; x- y+ ; y+ a- ; a- y- ; y- a+ ; .marking {<y-,a+>}",
        );
        // A mutex chooses among the outputs.
        assert_exact(
            ".inputs p q ; .outputs u v ; .graph ; p+ u+ ; u+ p- ; p- u- ; u- p+ m ; q+ v+ ; v+ q- ; q- v- ; v- q+ m
             m u+ v+ ; .marking {m <u-,p+> <v-,q+>}",
        );
    }
}

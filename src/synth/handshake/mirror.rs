//! The environment of a graph as rules, so that the circuit can be checked and simulated.
//!
//! An environment is the *mirror* of its circuit: the same behaviour with inputs and outputs exchanged (Dill,
//! "Trace Theory for Automatic Hierarchical Verification of Speed-Independent Circuits", 1989). Here the
//! mirror is synthesized as a circuit is: the inputs get the gates, and hidden state variables may delay only
//! them. It reads the ports alone if it can. Where outputs pulse without waiting for it, it must read the
//! circuit's own state variables.
//!
//! Where the mirror has no gates, a [`Player`] takes its place. That comes second because it moves one input
//! at a time, which gives a proof more states and a simulation less concurrency.
//!
//! It costs up to two short searches for state variables, each of which stops at its first answer.

use super::csc;
use super::factor::factor;
use super::guards::GateStyle;
use super::implementation::Implementation;
use super::player::Player;
use super::rules::{GateReset, SignalNodes};
use super::variables::{self, SearchGoal};
use crate::engines::petri::code::{SignalSet, bit, has, members};
use crate::engines::petri::graph::StateGraph;
use crate::engines::petri::net::SignalKind;
use crate::engines::petri::specification::Specification;
use crate::model::budget::Budget;
use crate::model::circuit::{Builder, Claim, ClaimKind, Expr, Literal, Origin, Role};

/// A state graph in which the inputs have no CSC conflicts.
struct Mirror {
    graph: StateGraph,
    style: GateStyle,
    /// How many of its signals the circuit has too. The others are its own state variables.
    shared_signals: usize,
}

impl Implementation {
    /// Adds rules that drive the inputs in every way that the specification allows, and claims on
    /// the order of the outputs. Returns whether such rules were found.
    pub fn add_mirror(
        &self,
        specification: &Specification,
        builder: &mut Builder,
        nodes: &SignalNodes,
        origin: Origin,
        budget: &Budget,
    ) -> bool {
        let internal = self.net.of_kind(SignalKind::Internal);
        let on_ports = self.find_mirror(&specification.ports.graph, internal, budget);
        let Some(mirror) = on_ports.or_else(|| self.find_mirror(&self.graph, 0, budget)) else {
            let inputs = self.net.of_kind(SignalKind::Input);
            let player = Player::new(&specification.ports.graph, inputs, specification.net.ports())
                .or_else(|| Player::new(&self.graph, inputs, self.graph.signals()));
            return player.map(|player| self.add_player(&player, builder, nodes, origin)).is_some();
        };
        let mut nodes = SignalNodes(nodes.0[..mirror.shared_signals].to_vec());
        for number in 0..mirror.graph.width - mirror.shared_signals {
            nodes.0.push(builder.fresh(&format!("env.x{number}")));
        }
        self.add_input_gates(&mirror, builder, &nodes, origin);
        self.add_output_claims(&mirror, builder, &nodes, origin);
        true
    }

    /// Adds state variables to `graph` until the inputs have guards that read nothing `unreadable`.
    fn find_mirror(&self, graph: &StateGraph, unreadable: SignalSet, budget: &Budget) -> Option<Mirror> {
        let external = graph.signals() & !self.net.of_kind(SignalKind::Input);
        let style = GateStyle { external, unreadable, inverting: false, self_reading: true };
        if csc::find_irreducible(graph, &variables::sample_conflicts(graph, style), external).is_some() {
            return None;
        }
        let solved =
            variables::resolve_conflicts(graph, style, SearchGoal::AnyAnswer, self.net.limits, budget);
        Some(Mirror { graph: solved.ok()?.into_iter().next()?, style, shared_signals: graph.width })
    }

    fn add_input_gates(&self, mirror: &Mirror, builder: &mut Builder, nodes: &SignalNodes, origin: Origin) {
        let Mirror { graph, style, .. } = mirror;
        let inputs = self.net.of_kind(SignalKind::Input);
        let origin_of = |firing| self.origin_of(firing, origin);
        let active = builder.node("Reset").high();
        for gate in style.gates(graph) {
            let level = has(graph.codes[0], gate.signal);
            nodes.add_rules(builder, &gate, Some(GateReset { active, level }), origin_of);
            let node = nodes.node(gate.signal);
            builder.node_mut(node).role =
                if has(inputs, gate.signal) { Role::Environment } else { Role::Hidden };
            builder.facts.init.push(node.at(level));
        }
        let choices = InputChoices::of(graph, inputs);
        for members in &choices.arbiters {
            builder.facts.arbiters.push(nodes.group(members, origin_of(members[0])));
        }
        for input in members(choices.unstable) {
            builder.node_mut(nodes.node(input)).hazard = true;
        }
    }

    /// Claims that each output fires only where the mirror expects it.
    fn add_output_claims(&self, mirror: &Mirror, builder: &mut Builder, nodes: &SignalNodes, origin: Origin) {
        let outputs = members(self.net.of_kind(SignalKind::Output));
        for firing in outputs.flat_map(|output| [output.high(), output.low()]) {
            let allowed = factor(&mirror.style.function(&mirror.graph, firing).quick_cover());
            self.add_output_claim(firing, &!allowed, builder, nodes, origin);
        }
    }

    /// Claims that `never` is false wherever an output makes `firing`.
    pub(super) fn add_output_claim(
        &self,
        firing: Literal,
        never: &Expr,
        builder: &mut Builder,
        nodes: &SignalNodes,
        origin: Origin,
    ) {
        let name = self.net.firing_name(firing);
        builder.facts.claims.push(Claim {
            kind: ClaimKind::Protocol,
            node: nodes.node(firing.node()),
            never: nodes.expr(never),
            firing: Some(nodes.literal(firing)),
            message: format!("`{name}` comes when the specification does not allow it"),
            origin: self.origin_of(firing, origin),
        });
    }
}

/// The environment's choices: the inputs that disable one another.
#[derive(Default)]
struct InputChoices {
    /// Groups of firings of which at most one holds at a time, so that an arbiter can choose among them.
    arbiters: Vec<Vec<Literal>>,
    /// The other inputs that can be disabled. Their gates are allowed to be unstable.
    unstable: SignalSet,
}

impl InputChoices {
    fn of(graph: &StateGraph, inputs: SignalSet) -> Self {
        let mut pairs = Vec::new();
        for (state, step) in graph.arcs() {
            pairs.extend(graph.disabled_firings(state, step, inputs).map(|loser| (loser, step.firing)));
        }
        pairs.sort_unstable();
        pairs.dedup();
        let mut choices = Self::default();
        for (loser, winner) in pairs {
            choices.add(graph, loser, winner);
        }
        choices
    }

    /// Takes in that `winner` can disable `loser`.
    fn add(&mut self, graph: &StateGraph, loser: Literal, winner: Literal) {
        let excludes_winner =
            |other: Literal| other.level() == winner.level() && graph.excludes(other, winner);
        if !excludes_winner(loser) {
            self.unstable |= bit(loser.node());
            return;
        }
        if self.arbiters.iter().any(|group| group.contains(&loser) && group.contains(&winner)) {
            return;
        }
        for group in &mut self.arbiters {
            if group.contains(&loser) && group.iter().copied().all(excludes_winner) {
                group.push(winner);
                return;
            }
        }
        self.arbiters.push(vec![loser, winner]);
    }
}

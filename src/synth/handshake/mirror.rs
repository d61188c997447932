//! The environment of a graph as rules, so that the circuit can be checked and simulated.
//!
//! An environment is the mirror image of its circuit, and is synthesized in the same way: the inputs
//! get the gates, and hidden state variables may delay only them. It reads the ports alone if it can.
//! Where outputs pulse without waiting for it, it must look at the circuit's own state variables.

use super::factor::factor;
use super::logic::Style;
use super::rules::Wiring;
use super::soundness;
use super::synthesis::Synthesis;
use super::variables::{self, Goal};
use crate::engines::petri::code::{SignalSet, bit, firings, has, members};
use crate::engines::petri::graph::StateGraph;
use crate::engines::petri::net::SignalKind;
use crate::engines::petri::specification::Specification;
use crate::model::budget::Budget;
use crate::model::circuit::{Builder, Claim, ClaimKind, Literal, Origin, Role};

impl Synthesis {
    /// Adds rules that drive the inputs in every way that the specification allows, and claims on
    /// the order of the outputs. Returns whether such rules were found.
    pub fn add_mirror(
        &self,
        specification: &Specification,
        builder: &mut Builder,
        wiring: &Wiring,
        origin: Origin,
        budget: &Budget,
    ) -> bool {
        let inputs = self.net.of_kind(SignalKind::Input);
        let solve = |graph: &StateGraph, unreadable| {
            let style =
                Style { given: graph.signals() & !inputs, unreadable, inverting: false, self_reading: true };
            if soundness::blind_conflict(graph, &variables::sample(graph, style), style.given).is_some() {
                return None;
            }
            let solved = variables::solve(graph, style, Goal::AnyAnswer, self.net.limits, budget)
                .ok()?
                .into_iter()
                .next()?;
            Some((solved, style, wiring.0[..graph.width].to_vec()))
        };
        let from_outside = solve(&specification.ports.graph, self.net.of_kind(SignalKind::Internal));
        let Some((graph, style, mut nodes)) = from_outside.or_else(|| solve(&self.graph, 0)) else {
            return false;
        };
        nodes.extend((0..graph.width - nodes.len()).map(|number| builder.fresh(&format!("env.x{number}"))));
        let wiring = Wiring(nodes);
        let origin_of = |firing| Origin { line: self.line_of(firing), ..origin };
        let reset = builder.node("Reset").high();
        for gate in style.gates(&graph) {
            let start = gate.signal.at(has(graph.codes[0], gate.signal));
            wiring.add(builder, &gate, Some((reset, start.level())), origin_of);
            let role = if has(inputs, gate.signal) { Role::Environment } else { Role::Hidden };
            builder.node_mut(wiring.literal(start).node()).role = role;
            builder.facts.init.push(wiring.literal(start));
        }
        let (groups, racing) = choices(&graph, inputs);
        builder.facts.arbiters.extend(groups.iter().map(|group| wiring.group(group, origin_of(group[0]))));
        for input in members(racing) {
            builder.node_mut(wiring.0[input.index()]).hazard = true;
        }
        for firing in
            members(self.net.of_kind(SignalKind::Output)).flat_map(|output| [output.high(), output.low()])
        {
            let allowed = factor(&style.function(&graph, firing).estimate());
            builder.facts.claims.push(Claim {
                kind: ClaimKind::Protocol,
                node: wiring.literal(firing).node(),
                never: wiring.expr(&!allowed),
                firing: Some(wiring.literal(firing)),
                message: format!(
                    "`{}` comes when the specification does not allow it",
                    self.net.firing_name(firing)
                ),
                origin: origin_of(firing),
            });
        }
        true
    }
}

/// The environment's choices: groups of inputs that exclude one another, which arbiters can choose
/// among, and the other inputs that an input can disable.
fn choices(graph: &StateGraph, inputs: SignalSet) -> (Vec<Vec<Literal>>, SignalSet) {
    let lost = |(state, step)| {
        firings(graph.disabled(state, step) & inputs, graph.codes[state]).map(move |lost| (lost, step.firing))
    };
    let mut pairs: Vec<_> = graph.arcs().flat_map(lost).collect();
    pairs.sort_unstable();
    pairs.dedup();
    let exclude = |one: Literal, other: Literal| one.level() == other.level() && graph.excludes(one, other);
    let (mut groups, mut racing): (Vec<Vec<Literal>>, SignalSet) = Default::default();
    for (lost, winner) in pairs {
        if !exclude(lost, winner) {
            racing |= bit(lost.node());
        } else if !groups.iter().any(|group| group.contains(&lost) && group.contains(&winner)) {
            let joins = |group: &&mut Vec<Literal>| {
                group.contains(&lost) && group.iter().all(|&member| exclude(member, winner))
            };
            match groups.iter_mut().find(joins) {
                Some(group) => group.push(winner),
                None => groups.push(vec![lost, winner]),
            }
        }
    }
    (groups, racing)
}

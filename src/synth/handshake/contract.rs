//! What the gates of a cell ask of each place where they are used: that the inputs keep the order of its `env`.
//!
//! Where the levels of an instance's signals tell which inputs may move, a claim on each firing of an input
//! says just that. By induction on a run, the instance then stays within its state graph. Such claims have no
//! delay and need no gate, and every engine checks them. They read the ports alone if they can.
//!
//! Where two states look alike but allow different inputs, the claims allow what either does. The rest is
//! left to the [`Contract`], which `check` follows state by state.
//!
//! It costs a pass over the states and a cover for each firing of an input, once for each cell.

use std::sync::Arc;

use indexmap::IndexMap;
use rustc_hash::{FxHashMap, FxHashSet};

use super::cover::{Cube, quick_cover};
use super::factor::factor;
use super::implementation::Implementation;
use super::rules::SignalNodes;
use crate::engines::petri::code::{SignalSet, StateCode, has, holds, members};
use crate::engines::petri::graph::{Move, StateGraph};
use crate::engines::petri::net::SignalKind;
use crate::engines::petri::specification::Specification;
use crate::model::circuit::{Builder, Claim, ClaimKind, Contract, ContractState, Literal, NodeId, Origin};
use crate::model::text;

/// A message spells out a condition of at most this many products.
const MAX_SHOWN_PRODUCTS: usize = 3;

/// The order that a cell's inputs must keep, in terms of its signals.
pub struct InputOrder<'a> {
    implementation: &'a Implementation,
    /// For each firing of an input, when it may come.
    conditions: Vec<(Literal, Vec<Cube>)>,
    /// The conditions allow nothing that the specification does not.
    is_exact: bool,
    ports: Vec<NodeId>,
    states: Arc<[ContractState]>,
}

impl<'a> InputOrder<'a> {
    pub fn new(implementation: &'a Implementation, specification: &Specification) -> Self {
        let net = &specification.net;
        let inputs = net.of_kind(SignalKind::Input);
        let on_ports = &specification.ports.graph;
        let (graph, readable) = if codes_tell_inputs(on_ports, inputs) {
            (on_ports, net.ports())
        } else {
            (&implementation.graph, implementation.graph.signals())
        };
        let firings = members(inputs).flat_map(|input| [input.high(), input.low()]);
        let ports: Vec<_> = members(net.ports()).collect();
        Self {
            implementation,
            conditions: firings.map(|firing| (firing, condition(graph, firing, readable))).collect(),
            is_exact: codes_tell_inputs(graph, inputs),
            states: on_ports.states().map(|state| contract_state(on_ports, state, &ports)).collect(),
            ports,
        }
    }

    /// Holds the instance at `path`, whose signals are `nodes`, to this order.
    pub fn impose(&self, builder: &mut Builder, nodes: &SignalNodes, path: &str, cell: &str, origin: Origin) {
        let net = &self.implementation.net;
        let wires: Vec<_> = self.ports.iter().map(|&port| nodes.node(port).high()).collect();
        // A claim is about one firing, but ports that are tied together fire at once.
        let are_apart = FxHashSet::from_iter(&wires).len() == wires.len();
        let conditions = self.conditions.iter().filter(|(_, sum)| are_apart && sum[..] != [Cube::default()]);
        for (input, sum) in conditions {
            let firing = nodes.literal(*input);
            let message = format!(
                "`{}{}` leaves the order that the instance `{path}` was built for: `{cell}` expects `{}` {}",
                builder.name(firing.node()),
                firing.sign(),
                net.firing_name(*input),
                self.describe(sum),
            );
            builder.facts.claims.push(Claim {
                kind: ClaimKind::Protocol,
                node: firing.node(),
                never: nodes.expr(&!factor(sum)),
                firing: Some(firing),
                message,
                origin: self.implementation.origin_of(*input, origin),
            });
        }
        builder.facts.contracts.push(Contract {
            instance: path.into(),
            cell: cell.into(),
            origin,
            wires,
            states: self.states.clone(),
            is_claimed: self.is_exact && are_apart,
        });
    }

    /// A condition in words, such as ``only after `a+` ``.
    fn describe(&self, sum: &[Cube]) -> String {
        let net = &self.implementation.net;
        let is_named = |cube: &Cube| members(cube.support()).all(|signal| signal.index() < net.signals.len());
        if sum.is_empty() {
            return "at no time".into();
        }
        if sum.len() > MAX_SHOWN_PRODUCTS || !sum.iter().all(is_named) {
            return "only at another point of its handshakes".into();
        }
        let firings =
            |cube: &Cube| text::list(cube.literals().map(|it| format!("`{}`", net.firing_name(it))));
        format!("only after {}", sum.iter().map(firings).collect::<Vec<_>>().join(", or after "))
    }
}

/// Whether all states with one code allow the same inputs.
fn codes_tell_inputs(graph: &StateGraph, inputs: SignalSet) -> bool {
    let mut allowed = FxHashMap::default();
    let mut states = graph.codes.iter().zip(&graph.excited);
    states.all(|(code, excited)| *allowed.entry(code).or_insert(excited & inputs) == excited & inputs)
}

/// Of the codes in which `firing` is yet to come, those of a state that allows it.
fn condition(graph: &StateGraph, firing: Literal, readable: SignalSet) -> Vec<Cube> {
    let mut is_allowed: IndexMap<StateCode, bool> = IndexMap::new();
    for (&code, &excited) in graph.codes.iter().zip(&graph.excited).filter(|&(&code, _)| !holds(firing, code))
    {
        *is_allowed.entry(code).or_default() |= has(excited, firing.node());
    }
    let (on, off): (Vec<_>, Vec<_>) = is_allowed.keys().copied().partition(|code| is_allowed[code]);
    quick_cover(&on, &off, readable)
}

/// A state with its signals numbered as `ports` lists them.
fn contract_state(graph: &StateGraph, state: usize, ports: &[NodeId]) -> ContractState {
    let as_move = |step: &Move| {
        let wire = ports.binary_search(&step.firing.node()).expect("only ports fire");
        (wire, step.state as usize)
    };
    ContractState {
        levels: ports.iter().map(|&port| has(graph.codes[state], port)).collect(),
        moves: graph.moves[state].iter().map(as_move).collect(),
    }
}

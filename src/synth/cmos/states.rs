//! The state graph of a block: all that its wires can do, with the rest of the circuit hidden.
//!
//! Where a graph or the `env` of a cell says how the block's inputs move, that plays them, so the cost does not
//! depend on the size of the design. Otherwise all that the block depends on runs beside it, in every
//! interleaving. A gate reads only wires of its block, so hiding the rest loses nothing that decides it.

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use super::block::Block;
use super::conversion::Conversion;
use super::helpers::Roles;
use crate::engines::petri::behaviour::Behaviour;
use crate::engines::petri::bit_set::BitSet;
use crate::engines::petri::code::{SignalSet, has, members, set_of};
use crate::engines::petri::graph::StateGraph;
use crate::engines::petri::reachability::{NetStep, ReachabilityGraph};
use crate::engines::petri::{Net, Signal, SignalKind, Specification};
use crate::model::budget::Budget;
use crate::model::circuit::{Circuit, Contract, ContractState, Literal, NodeId, Origin, Role};
use crate::model::limits::Limits;
use crate::model::semantics::{self, Semantics, State};
use crate::model::source::{Source, Span};
use crate::synth::handshake::cover::Cube;

/// Why a block has no state graph.
#[derive(Clone, Copy)]
pub enum NoStates {
    TooManyWires,
    TooManyStates,
    /// It has a fault of its own, which no check has reached.
    Faulty,
    Interrupted,
}

pub struct BlockStates {
    /// The node of each signal.
    pub nodes: IndexSet<NodeId>,
    /// It only lists the signals. Its inputs are those that the surroundings drive.
    pub net: Net,
    pub graph: StateGraph,
    pub roles: Roles,
}

/// Runs the blocks of one circuit.
pub struct Explorer<'a> {
    conversion: &'a Conversion,
    semantics: Semantics<'a>,
    /// Those of the instances, and one for each part of a graph.
    contracts: Vec<Contract>,
    /// The state after reset, once the inverters on resets have fired.
    start: State,
    limits: Limits,
    budget: &'a Budget,
}

/// A state of a search: the levels of the nodes that move, and the state of the contract if there is one.
#[derive(Clone, PartialEq, Eq, Hash)]
struct Moment {
    levels: BitSet,
    position: usize,
}

impl<'a> Explorer<'a> {
    /// `closed` is that of the conversion, with its instant gates lowered. Nothing if reset gives it no state.
    pub fn new(
        conversion: &'a Conversion,
        closed: &'a Circuit,
        parts: &[Specification],
        limits: Limits,
        budget: &'a Budget,
    ) -> Option<Self> {
        let mut start = semantics::start(closed).ok()?;
        for (reset, active) in &conversion.resets {
            start[reset.index()] = !active;
        }
        let mut contracts = closed.facts().contracts.clone();
        contracts.extend(parts.iter().filter_map(|part| contract_of(closed, part)));
        let is_instant = |wire: &Literal| conversion.closed.is_instant(wire.node());
        contracts.retain(|contract| !contract.wires.iter().any(is_instant));
        Some(Self { conversion, semantics: Semantics::new(closed), contracts, start, limits, budget })
    }

    pub fn states(&self, block: &Block) -> Result<BlockStates, NoStates> {
        let closed = self.semantics.circuit;
        let mut nodes = block.wires(self.conversion, closed);
        let contract = self.contracts.iter().find(|contract| plays(contract, block, &nodes));
        // An input that no gate reads may still tell a helper what comes next.
        let movers = if let Some(contract) = contract {
            nodes.extend(contract.wires.iter().map(|wire| wire.node()));
            nodes.clone()
        } else {
            let cone = self.cone(&nodes);
            let pins = closed.facts().instances.get(block.scope as usize).map(|instance| &instance.pins);
            let is_pin = |node: &NodeId| pins.is_none_or(|pins| pins.contains(node));
            nodes.extend(
                cone.iter().copied().filter(|&node| closed.node(node).role != Role::Hidden).filter(is_pin),
            );
            nodes.iter().copied().chain(cone).collect()
        };
        let net = self.net(&nodes);
        net.check_signal_count().map_err(|_| NoStates::TooManyWires)?;
        let reachability = self.explore(block, &movers, contract, &net)?;
        let graph =
            Behaviour::new(&net, &reachability, SignalSet::MAX).map_err(|_| NoStates::TooManyStates)?.graph;
        let roles = self.roles(block, &nodes, &graph);
        if graph.arcs().any(|(state, step)| graph.disabled(state, step) & !roles.fixed != 0) {
            return Err(NoStates::Faulty);
        }
        Ok(BlockStates { nodes, net, graph, roles })
    }

    /// `wires` and all nodes that they depend on.
    fn cone(&self, wires: &IndexSet<NodeId>) -> IndexSet<NodeId> {
        let mut cone = wires.clone();
        let mut next = 0;
        while let Some(&node) = cone.get_index(next) {
            next += 1;
            cone.extend(self.conversion.inputs_of(self.semantics.circuit, node));
            cone.extend(self.rivals(node).map(Literal::node));
        }
        cone
    }

    fn rivals(&self, node: NodeId) -> impl Iterator<Item = Literal> {
        self.semantics.rivals(node.low()).chain(self.semantics.rivals(node.high()))
    }

    fn net(&self, nodes: &IndexSet<NodeId>) -> Net {
        let closed = self.semantics.circuit;
        let span = Span::default();
        let mut net = Net::new(&Source::new("", ""), span, self.limits, self.budget.memory);
        for &node in nodes {
            let kind = if closed.is_gate(node) { SignalKind::Internal } else { SignalKind::Input };
            net.signals.push(Signal { name: closed.name(node).into(), kind, start: None, span });
        }
        net
    }

    fn roles(&self, block: &Block, nodes: &IndexSet<NodeId>, graph: &StateGraph) -> Roles {
        let closed = self.semantics.circuit;
        let firing = graph.excited.iter().fold(0, |all, excited| all | excited);
        let is_rebuilt = |node: NodeId| {
            block.gates.contains(&node)
                && self.conversion.converts(node)
                && !closed.node(node).hazard
                && self.rivals(node).next().is_none()
        };
        let those = |test: &dyn Fn(NodeId) -> bool| {
            set_of(members(graph.signals()).filter(|signal| test(nodes[signal.index()])))
        };
        let hazards = those(&|node| closed.node(node).hazard && closed.is_gate(node));
        let disabled = graph.arcs().flat_map(|(state, step)| graph.disabled_firings(state, step, hazards));
        Roles {
            glitches: disabled.map(Cube::single).fold(Cube::default(), Cube::with),
            // The states do not show what a gate is for if it never fires.
            fixed: graph.signals() & !(those(&is_rebuilt) & firing),
            settled: those(&|node| closed.facts().settled_inputs.contains(&node)),
        }
    }

    /// Every interleaving of the `movers`, of which the first are the signals of `net`.
    fn explore(
        &self,
        block: &Block,
        movers: &IndexSet<NodeId>,
        contract: Option<&Contract>,
        net: &Net,
    ) -> Result<ReachabilityGraph, NoStates> {
        let mut state = self.start.clone();
        let mut first = Moment { levels: BitSet::new(movers.len()), position: 0 };
        for (number, node) in movers.iter().enumerate() {
            first.levels.set(number, state[node.index()]);
        }
        if let Some(contract) = contract {
            let levels: Vec<_> =
                contract.wires.iter().map(|wire| state[wire.node().index()] == wire.level()).collect();
            first.position = contract.state_after_reset(&levels).ok_or(NoStates::Faulty)?;
        }
        let mut moments: IndexSet<_, FxBuildHasher> = IndexSet::from_iter([first]);
        let mut reachability = ReachabilityGraph::default();
        while let Some(moment) = moments.get_index(reachability.codes.len()).cloned() {
            net.check_state_count(moments.len(), movers.len()).map_err(|_| NoStates::TooManyStates)?;
            if self.budget.interrupted() {
                return Err(NoStates::Interrupted);
            }
            for (number, node) in movers.iter().enumerate() {
                state[node.index()] = moment.levels.contains(number);
            }
            let moves = match contract {
                Some(contract) => self.moves_within(contract, moment.position, block, &state)?,
                None => self.free_moves(movers, &state).into_iter().map(|node| (node, 0)).collect(),
            };
            reachability.steps.push(moves.into_iter().map(|(node, position)| {
                let mut levels = moment.levels.clone();
                levels.set(movers.get_index_of(&node).expect("only movers move"), !state[node.index()]);
                NetStep {
                    transition: node.0,
                    target: moments.insert_full(Moment { levels, position }).0 as u32,
                }
            }));
            let signals = moment.levels.iter().take_while(|&number| number < net.signals.len());
            reachability.codes.push(set_of(signals.map(|number| NodeId(number as u32))));
        }
        Ok(reachability)
    }

    fn is_enabled(&self, node: NodeId, state: &[bool]) -> bool {
        self.semantics.is_enabled(node.at(!state[node.index()]), state)
    }

    /// The `movers` that are enabled, or if there are none, those that are settled inputs.
    fn free_moves(&self, movers: &IndexSet<NodeId>, state: &[bool]) -> Vec<NodeId> {
        let enabled: Vec<_> = movers.iter().copied().filter(|&node| self.is_enabled(node, state)).collect();
        if !enabled.is_empty() {
            return enabled;
        }
        let is_unopposed = |input: &NodeId| {
            let mut rivals = self.semantics.rivals(input.at(!state[input.index()]));
            rivals.all(|rival| state[rival.node().index()] != rival.level())
        };
        let inputs = self.semantics.circuit.facts().settled_inputs.iter().copied();
        inputs.filter(|input| movers.contains(input)).filter(is_unopposed).collect()
    }

    /// The gates that are enabled and the other wires that may move, each with the position that follows.
    fn moves_within(
        &self,
        contract: &Contract,
        position: usize,
        block: &Block,
        state: &[bool],
    ) -> Result<Vec<(NodeId, usize)>, NoStates> {
        let allowed =
            contract.states[position].moves.iter().map(|&(wire, next)| (contract.wires[wire].node(), next));
        let mut moves: Vec<_> = allowed.clone().filter(|(node, _)| !block.gates.contains(node)).collect();
        for &gate in block.gates.iter().filter(|&&gate| self.is_enabled(gate, state)) {
            moves.push(if contract.wires.iter().any(|wire| wire.node() == gate) {
                allowed.clone().find(|&(node, _)| node == gate).ok_or(NoStates::Faulty)?
            } else {
                (gate, position)
            });
        }
        Ok(moves)
    }
}

/// Whether `contract` is about the block, and moves all of its inputs. `wires` are the block's.
fn plays(contract: &Contract, block: &Block, wires: &IndexSet<NodeId>) -> bool {
    let ports: IndexSet<_> = contract.wires.iter().map(|wire| wire.node()).collect();
    ports.len() == contract.wires.len()
        && !ports.is_disjoint(&block.gates)
        && wires.difference(&block.gates).all(|input| ports.contains(input))
}

/// The order of the ports of one part of a graph.
fn contract_of(circuit: &Circuit, part: &Specification) -> Option<Contract> {
    let graph = &part.ports.graph;
    let ports: IndexSet<_> = members(part.net.ports()).collect();
    let wire = |&port: &NodeId| Some(circuit.find(part.net.name(port))?.high());
    let number = |firing: Literal| ports.get_index_of(&firing.node()).expect("only ports fire");
    let state = |state: usize| ContractState {
        levels: ports.iter().map(|&port| has(graph.codes[state], port)).collect(),
        moves: graph.moves[state].iter().map(|step| (number(step.firing), step.state as usize)).collect(),
    };
    Some(Contract {
        instance: String::new(),
        cell: String::new(),
        origin: Origin::default(),
        wires: ports.iter().map(wire).collect::<Option<_>>()?,
        states: graph.states().map(state).collect(),
        is_claimed: false,
    })
}

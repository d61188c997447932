//! Proving rules against a specification: no hazard, nothing that it forbids, and all that it asks.
//!
//! The specification is mirrored to play the circuit's inputs, and an output that it does not expect is a
//! fault. This is conformation in the sense of Dill, "Trace theory for automatic hierarchical verification of
//! speed-independent circuits", 1989. The search is breadth first over every reachable pair of a circuit
//! state and a *position*, which is a state of the specification as its ports show it.
//!
//! Conformation alone is met by a circuit that does nothing, so "all that it asks" is added, and judged state
//! by state. Each output that is due must be able to fire after inner firings alone, so a circuit may not
//! wait for an input or an output that it need not. Where an arbiter chooses, no one output is due, and every
//! trace of the specification must be possible instead.
//!
//! A circuit in which a due output waits only for other outputs does not stop: its order is just narrower than
//! the specification's. That is a finding of its own, which [`OutputOrder::Any`] waives.
//!
//! It uses the plain semantics and makes no reduction, so its cost grows exponentially with the concurrency.

mod closing;
mod contracts;
mod parties;

use indexmap::{IndexMap, IndexSet};
use rustc_hash::{FxBuildHasher, FxHashMap};

pub use self::closing::{close, input_causes, keep_from_closing, with_outputs_read};
use crate::engines::check::{ConfirmedFault, EarlyStop, Engine, Evidence, Report};
use crate::engines::petri::behaviour::{self, Behaviour};
use crate::engines::petri::code::{SignalSet, bit, firings, has, members, set_of};
use crate::engines::petri::graph::StateGraph;
use crate::engines::petri::reachability::{NetStep, ReachabilityGraph};
use crate::engines::petri::specification::Specification;
use crate::model::budget::Budget;
use crate::model::circuit::{Circuit, Literal, NodeId, Origin};
use crate::model::closing::{Setup, instants_in_order, lower_instants};
use crate::model::semantics::{self, Kind, Semantics, State, Violation};
use crate::model::source::Diagnostic;
use crate::model::text;
use crate::model::trace::path_to;

/// What the search holds beside the levels of nodes, with an allowance for tables that grow.
const BYTES_PER_STATE: usize = 128;
const BYTES_PER_MOVE: usize = 16;

/// Which orders of concurrent outputs a circuit must be able to give.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum OutputOrder {
    /// All that the specification has.
    Every,
    /// Any one of them.
    Any,
}

/// Checks a circuit that is not yet closed. Returns it closed, as the report's traces refer to that.
pub fn conform(
    circuit: Circuit,
    specification: &Specification,
    setup: &Setup,
    budget: &Budget,
) -> Result<(Circuit, Report), Diagnostic> {
    conform_in(OutputOrder::Every, circuit, specification, setup, budget)
}

/// The same, for a circuit that need give only this `order` of outputs.
pub fn conform_in(
    order: OutputOrder,
    circuit: Circuit,
    specification: &Specification,
    setup: &Setup,
    budget: &Budget,
) -> Result<(Circuit, Report), Diagnostic> {
    let circuit = closing::close(circuit, specification, setup)?;
    let mut evidence = Evidence::none(Engine::Full);
    if let Some(warning) = specification.dead_transition() {
        evidence.warnings.push(format!("in the specification, {}", warning.message));
    }
    let lowered = lower_instants(&circuit);
    let mut product = ProductSearch::new(&lowered, specification, instants_in_order(&circuit));
    let searched = product.search(budget);
    // What the circuit owes is judged only once every state has been seen.
    evidence.exhaustive = searched.is_ok();
    let outcome = searched
        .and_then(|()| product.check_duties(order))
        .and_then(|()| product.check_choices(order))
        .and_then(|()| product.check_processes());
    if order == OutputOrder::Any {
        evidence.caveats.push("concurrent outputs may come in one order only (`--conformance`)".into());
    }
    evidence.states = product.states.len() as u64;
    match outcome {
        Ok(()) => {}
        Err(SearchStop::Fault(fault)) => evidence.fault = Some(*fault),
        Err(SearchStop::Undecided(why)) => evidence.open_progress.push(why),
        Err(SearchStop::Early(why)) => evidence.open.push(why.describe(evidence.states)),
    }
    let report = Report::new(&circuit, evidence);
    Ok((circuit, report))
}

/// Whether `firing` can fire in `state`, or after some firings of the signals `among` these.
fn can_fire_after(graph: &StateGraph, state: usize, among: SignalSet, firing: Literal) -> bool {
    let mut reached = IndexSet::from([state]);
    let mut next = 0;
    while let Some(&state) = reached.get_index(next) {
        if graph.after(state, firing).is_some() {
            return true;
        }
        let moves = graph.moves[state].iter().filter(|step| has(among, step.firing.node()));
        reached.extend(moves.map(|step| step.state as usize));
        next += 1;
    }
    false
}

/// Why the search ended without a proof.
enum SearchStop {
    Fault(Box<ConfirmedFault>),
    Early(EarlyStop),
    /// Why the progress of a process is left open.
    Undecided(String),
}

/// A state of the product.
#[derive(Clone, PartialEq, Eq, Hash)]
struct Pair {
    levels: State,
    position: usize,
    /// The state of each contract that no claims state.
    contracts: Vec<usize>,
}

/// The part of the product of a circuit and its specification that has been searched. States are numbered in
/// the order of their discovery.
struct ProductSearch<'a> {
    semantics: Semantics<'a>,
    specification: &'a Specification,
    /// The instant gates, each after those that it reads.
    instants: Vec<NodeId>,
    /// The circuit's node for each port of the specification, and the reverse.
    node_of_port: FxHashMap<NodeId, NodeId>,
    port_of_node: FxHashMap<NodeId, NodeId>,
    states: IndexSet<Pair, FxBuildHasher>,
    /// For each state, the state and the firing that first led to it.
    parents: Vec<Option<(usize, Literal)>>,
    /// The states that have been expanded, with the levels of the ports alone, and their steps.
    expanded: ReachabilityGraph,
    /// The number of those steps.
    moves: usize,
    /// Those of the environment too. They are kept only if the circuit has processes, to judge their progress.
    all_moves: Option<Vec<parties::ProductMove>>,
}

impl<'a> ProductSearch<'a> {
    fn new(circuit: &'a Circuit, specification: &'a Specification, instants: Vec<NodeId>) -> Self {
        let net = &specification.net;
        let pairs = || members(net.ports()).filter_map(|port| Some((port, circuit.find(net.name(port))?)));
        Self {
            semantics: Semantics::new(circuit),
            specification,
            instants,
            node_of_port: pairs().collect(),
            port_of_node: pairs().map(|(port, node)| (node, port)).collect(),
            states: IndexSet::default(),
            parents: Vec::new(),
            expanded: ReachabilityGraph::default(),
            moves: 0,
            all_moves: parties::has_processes(circuit).then(Vec::new),
        }
    }

    fn search(&mut self, budget: &Budget) -> Result<(), SearchStop> {
        let circuit = self.semantics.circuit;
        let start = semantics::start(circuit).map_err(|violation| self.fault(&violation, Vec::new()))?;
        if let Some(violation) = self.semantics.inspect(&start) {
            return Err(self.fault(&violation, Vec::new()));
        }
        let position = self.position_after_reset(&start)?;
        let contracts = self.contracts_after_reset(&start)?;
        self.states.insert(Pair { levels: start, position, contracts });
        self.parents.push(None);
        while self.expanded.codes.len() < self.states.len() {
            if self.bytes() > budget.memory {
                return Err(SearchStop::Early(EarlyStop::OutOfMemory));
            }
            if let Some(why) = EarlyStop::of(budget) {
                return Err(SearchStop::Early(why));
            }
            self.expand(self.expanded.codes.len())?;
        }
        Ok(())
    }

    fn bytes(&self) -> usize {
        let per_state = 2 * self.semantics.circuit.node_count() + BYTES_PER_STATE;
        self.states.len() * per_state
            + (self.moves + 2 * self.all_moves.as_ref().map_or(0, Vec::len)) * BYTES_PER_MOVE
    }

    /// The position whose ports have the levels of `start`. It need not be the first, as outputs that are due
    /// at the start may have fired while reset was held.
    fn position_after_reset(&self, start: &[bool]) -> Result<usize, SearchStop> {
        let graph = &self.specification.ports.graph;
        let code =
            set_of(self.node_of_port.iter().filter(|(_, node)| start[node.index()]).map(|(&port, _)| port));
        let mut position = 0;
        while let Some(first) = firings(graph.codes[position] ^ code, graph.codes[position]).next() {
            let early = graph.moves[position]
                .iter()
                .find(|step| has(graph.codes[position] ^ code, step.firing.node()));
            let Some(step) = early else {
                let name = self.specification.net.name(first.node());
                let level = u8::from(first.level());
                let message =
                    format!("`{name}` starts at {level}, but the specification starts it at {}", 1 - level);
                return Err(self.mismatch(Kind::Protocol, message, self.in_circuit(first), Vec::new()));
            };
            position = step.state as usize;
        }
        Ok(position)
    }

    /// The circuit's firing for a firing of a port.
    fn in_circuit(&self, firing: Literal) -> Literal {
        self.node_of_port[&firing.node()].at(firing.level())
    }

    /// Makes every firing that the circuit has enabled in a state, and every input that the specification
    /// allows.
    fn expand(&mut self, from: usize) -> Result<(), SearchStop> {
        let net = &self.specification.net;
        let graph = &self.specification.ports.graph;
        let Pair { levels, position, .. } = self.states[from].clone();
        let mut steps = Vec::new();
        let instant = self.due_instant(from);
        let enabled =
            instant.map_or_else(|| self.semantics.enabled(&levels).collect(), |firing| vec![firing]);
        for firing in enabled {
            let next = match self.port_of_node.get(&firing.node()).map(|port| port.at(firing.level())) {
                Some(output) => graph.after(position, output).ok_or_else(|| self.forbidden(from, output))?,
                None => position,
            };
            let step = self.fire(from, firing, next)?;
            // Only steps of gates count towards an output being on offer. It is not, if it has to wait for a
            // part of the environment that the specification does not play.
            if self.semantics.circuit.is_gate(firing.node()) {
                steps.push(step);
            }
        }
        let driven = net.driven();
        let inputs = graph.moves[position].iter().filter(|step| !has(driven, step.firing.node()));
        for input in inputs.filter(|_| instant.is_none()) {
            steps.push(self.fire(from, self.in_circuit(input.firing), input.state as usize)?);
        }
        self.moves += steps.len();
        self.expanded.codes.push(graph.codes[position]);
        self.expanded.steps.push(steps);
        Ok(())
    }

    /// The first instant gate that has yet to follow its inputs in `state`. As it may be a port, all else waits
    /// for it.
    fn due_instant(&self, state: usize) -> Option<Literal> {
        let levels = &self.states[state].levels;
        let mut changes = self.instants.iter().map(|node| node.at(!levels[node.index()]));
        changes.find(|&firing| self.semantics.is_enabled(firing, levels))
    }

    /// Makes `firing` in the state `from`, and stores the result with `position`.
    fn fire(&mut self, from: usize, firing: Literal, position: usize) -> Result<NetStep, SearchStop> {
        let mut levels = self.states[from].levels.clone();
        debug_assert!(
            levels[firing.node().index()] != firing.level(),
            "a position agrees with the ports' levels"
        );
        if let Some(violation) = self.semantics.fire(firing, &mut levels) {
            return Err(self.fault(&violation, self.trace(from, Some(firing))));
        }
        let contracts = self.contracts_after(from, firing)?;
        let (target, is_new) = self.states.insert_full(Pair { levels, position, contracts });
        if is_new {
            self.parents.push(Some((from, firing)));
        }
        if let Some(moves) = &mut self.all_moves {
            moves.push((from as u32, target as u32, firing.node()));
        }
        Ok(NetStep { transition: firing.0, target: target as u32 })
    }

    /// The fault of an output that the specification does not allow in the state `from`.
    fn forbidden(&self, from: usize, firing: Literal) -> SearchStop {
        let net = &self.specification.net;
        let graph = &self.specification.ports.graph;
        let allowed = graph.moves[self.states[from].position]
            .iter()
            .map(|step| format!("`{}`", net.firing_name(step.firing)));
        let allowed = match text::list(allowed) {
            list if list.is_empty() => "nothing".into(),
            list => format!("only {list}"),
        };
        let message = format!("`{}` comes when the specification allows {allowed}", net.firing_name(firing));
        self.mismatch(
            Kind::Protocol,
            message,
            self.in_circuit(firing),
            self.trace(from, Some(self.in_circuit(firing))),
        )
    }

    /// The outputs that must be possible at a position, whatever an arbiter has chosen.
    fn owed(&self, position: usize) -> SignalSet {
        let driven = self.specification.net.driven();
        let ports = &self.specification.ports;
        let outputs = ports.graph.moves[position].iter().filter(|step| has(driven, step.firing.node()));
        let due = ports.duties[position].each & !self.awaiting_release(position);
        outputs.fold(due, |owed, &step| owed & !ports.graph.disabled(position, step))
    }

    /// The grants that may come at a position, while a rival in the circuit's arbiter is about to be released.
    /// This is the early protocol of a mutex, which one that waits for the release also meets.
    fn awaiting_release(&self, position: usize) -> SignalSet {
        let graph = &self.specification.ports.graph;
        let is_released = |rival: Literal| {
            let port = self
                .port_of_node
                .get(&rival.node())
                .filter(|&&port| has(self.specification.net.driven(), port));
            port.is_some_and(|port| graph.after(position, port.at(!rival.level())).is_some())
        };
        let firings = graph.moves[position].iter().map(|step| step.firing);
        let waiting =
            firings.filter(|&firing| self.semantics.rivals(self.in_circuit(firing)).any(is_released));
        set_of(waiting.map(Literal::node)) & self.specification.net.driven()
    }

    /// Checks that in every state each output that is owed can fire after inner firings alone, or if `order`
    /// allows it, after other outputs too.
    fn check_duties(&self, order: OutputOrder) -> Result<(), SearchStop> {
        let offers = behaviour::offers(&self.expanded, SignalSet::MAX, self.specification.net.driven());
        let Some((state, delayed)) = self.first_withheld(&offers) else { return Ok(()) };
        if let Some((state, firing)) = self.first_withheld(&self.offers_after_outputs()) {
            let name = self.semantics.circuit.firing_name(firing);
            let message = format!("the specification asks for `{name}`, but {}", self.why_not(state, firing));
            return Err(self.mismatch(Kind::Deadlock, message, firing, self.trace(state, None)));
        }
        if order == OutputOrder::Any {
            return Ok(());
        }
        Err(self.narrower(delayed, &self.why_not(state, delayed), self.trace(state, None)))
    }

    /// For each state, the outputs that can fire before any input does.
    fn offers_after_outputs(&self) -> Vec<SignalSet> {
        let net = &self.specification.net;
        let mut all = vec![0; self.states.len()];
        for output in members(net.ports() & net.driven()).map(bit) {
            let offers = behaviour::offers(&self.expanded, !net.driven() | output, output);
            for (all, offer) in all.iter_mut().zip(offers) {
                *all |= offer;
            }
        }
        all
    }

    /// A state with a firing that is owed, but is not among its `offers`. If there is one, it is a state where
    /// the inner gates have come to rest.
    fn first_withheld(&self, offers: &[SignalSet]) -> Option<(usize, Literal)> {
        let driven = self.specification.net.driven();
        let ports = &self.specification.ports;
        let withheld = |state: usize| {
            let position = self.states[state].position;
            let missing = match self.owed(position) {
                0 if ports.duties[position].some && offers[state] == 0 => {
                    ports.graph.excited[position] & driven
                }
                owed => owed & !offers[state],
            };
            Some((state, firings(missing, ports.graph.codes[position]).next()?))
        };
        let ReachabilityGraph { codes, steps } = &self.expanded;
        let is_busy =
            |state: usize| steps[state].iter().any(|step| codes[step.target as usize] == codes[state]);
        // A state in which an instant gate is due lasts no time, so nothing is owed in it.
        let lasting = (0..self.states.len()).filter(|&state| self.due_instant(state).is_none());
        let (state, firing) = lasting.filter_map(withheld).min_by_key(|&(state, _)| is_busy(state))?;
        Some((state, self.in_circuit(firing)))
    }

    /// The fault of an output that comes only after others, for the reason `why`.
    fn narrower(&self, firing: Literal, why: &str, trace: Vec<Literal>) -> SearchStop {
        let name = self.semantics.circuit.firing_name(firing);
        let message = format!(
            "the circuit's order is narrower than the specification's: `{name}` may come here, but {why}; \
             `--conformance` accepts that"
        );
        self.mismatch(Kind::Protocol, message, firing, trace)
    }

    /// Why `firing` is not enabled in `state`, as a clause.
    fn why_not(&self, state: usize, firing: Literal) -> String {
        let circuit = self.semantics.circuit;
        let levels = &self.states[state].levels;
        let mut lacking = IndexSet::new();
        circuit.effective_guard(firing).for_each_literal(&mut |literal| {
            if levels[literal.node().index()] != literal.level() && !circuit.facts().resets.contains(&literal)
            {
                lacking.insert(format!("`{}`", circuit.firing_name(literal)));
            }
        });
        if lacking.is_empty() {
            "no rule makes it".into()
        } else {
            format!("it waits for {}", text::list(lacking))
        }
    }

    /// Runs the behaviours of the circuit and of the specification side by side. The trace of a
    /// fault shows the ports alone, as it stands for all the inner firings that go with them.
    fn check_choices(&self, order: OutputOrder) -> Result<(), SearchStop> {
        let net = &self.specification.net;
        let graph = &self.specification.ports.graph;
        let driven = net.driven();
        if graph.states().all(|position| graph.excited[position] & driven == self.owed(position)) {
            return Ok(());
        }
        let own = Behaviour::new(net, &self.expanded, SignalSet::MAX)
            .map_err(|_| SearchStop::Early(EarlyStop::TooManyChoices))?;
        // For each pair of a state of the circuit's behaviour and a position, the pair and the firing that
        // led to it.
        let mut parents = IndexMap::from([((0, self.states[0].position), None)]);
        let mut next = 0;
        while let Some((&(state, position), _)) = parents.get_index(next) {
            let waiting = self.awaiting_release(position);
            for step in graph.moves[position].iter().filter(|step| !has(waiting, step.firing.node())) {
                let Some(after) = own.graph.after(state, step.firing) else {
                    let comes_later = can_fire_after(&own.graph, state, driven, step.firing);
                    if comes_later && order == OutputOrder::Any {
                        continue;
                    }
                    let trace = path_to(next, |pair: usize| parents[pair]);
                    if comes_later {
                        return Err(self.narrower(
                            self.in_circuit(step.firing),
                            "it waits for another output",
                            trace,
                        ));
                    }
                    let name = net.firing_name(step.firing);
                    let message =
                        format!("the specification may choose `{name}` here, but the rules never do");
                    return Err(self.mismatch(Kind::Deadlock, message, self.in_circuit(step.firing), trace));
                };
                parents
                    .entry((after, step.state as usize))
                    .or_insert(Some((next, self.in_circuit(step.firing))));
            }
            next += 1;
        }
        Ok(())
    }

    /// The firings from the start to `state`, and then `last`.
    fn trace(&self, state: usize, last: Option<Literal>) -> Vec<Literal> {
        let mut trace = path_to(state, |state| self.parents[state]);
        trace.extend(last);
        trace
    }

    /// A fault of the circuit in itself.
    fn fault(&self, violation: &Violation, trace: Vec<Literal>) -> SearchStop {
        SearchStop::Fault(Box::new(ConfirmedFault::new(self.semantics.circuit, violation, trace)))
    }

    /// A fault against the specification, placed at the rule for `blamed`.
    fn mismatch(&self, kind: Kind, message: String, blamed: Literal, trace: Vec<Literal>) -> SearchStop {
        let circuit = self.semantics.circuit;
        let origin = circuit.rules_for(blamed).next().map_or_else(Origin::default, |rule| rule.origin);
        // This violation only gives the finding its node and its place.
        let placed = Violation::Deadlock { blocked: blamed, lacking: Vec::new(), origin, running: false };
        let mut fault = ConfirmedFault::new(circuit, &placed, trace);
        fault.finding.kind = kind;
        fault.finding.message = message;
        SearchStop::Fault(Box::new(fault))
    }
}

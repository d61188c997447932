//! Proving rules against a specification: no hazard, nothing that it forbids, and all that it asks.
//!
//! The search visits every pair of a circuit state and a specification state that can be reached
//! when the specification plays the inputs. It uses the plain semantics and makes no reduction.
//! "All that it asks" is judged state by state: each output that is due must be able to fire after
//! inner firings alone, so a circuit may not wait for an input or an output that it need not.
//! Where an arbiter chooses, no one output is due, and every trace must be possible instead.

mod closing;

use indexmap::{IndexMap, IndexSet};
use rustc_hash::{FxBuildHasher, FxHashMap};

pub use self::closing::keep_from_closing;
use crate::engines::check::{Engine, Report, Verdict};
use crate::engines::petri::behaviour::{self, Behaviour};
use crate::engines::petri::code::{SignalSet, firings, has, members, set_of};
use crate::engines::petri::reach::{Reach, Step};
use crate::engines::petri::specification::Specification;
use crate::model::budget::Budget;
use crate::model::circuit::{Circuit, Literal, NodeId, Origin};
use crate::model::closing::Setup;
use crate::model::semantics::{self, Finding, Kind, Semantics, State, Violation};
use crate::model::source::Diagnostic;
use crate::model::text;

/// What the search holds beside the levels of nodes, with room for its tables to grow.
const BYTES_TO_A_STATE: usize = 128;
const BYTES_TO_A_MOVE: usize = 16;

/// Checks a circuit that is not yet closed. Returns it closed, as the report's traces refer to that.
pub fn conform(
    circuit: Circuit,
    specification: &Specification,
    setup: &Setup,
    budget: &Budget,
) -> Result<(Circuit, Report), Diagnostic> {
    let circuit = closing::close(circuit, specification, setup)?;
    let mut report = Report::new(&circuit, Engine::Full);
    let dead = specification.dead_transition();
    report.warnings.extend(dead.map(|warning| format!("in the specification, {}", warning.message)));
    let mut product = Product::new(&circuit, specification);
    let outcome = product.search(budget);
    report.states = product.states.len() as u64;
    match outcome {
        Ok(()) => (report.verdict, report.otherwise_proved) = (Verdict::Proved, true),
        Err(Stop::Fault(finding, trace)) => {
            report.verdict = Verdict::Violated;
            report.findings.push(*finding);
            report.trace = trace;
        }
        Err(Stop::Early(why)) => {
            report.assumptions.push(format!("{why} after {}", text::count(report.states, "state")))
        }
    }
    Ok((circuit, report))
}

enum Stop {
    Fault(Box<Finding>, Vec<Literal>),
    Early(&'static str),
}

struct Product<'a> {
    semantics: Semantics<'a>,
    specification: &'a Specification,
    /// The node of each port, and the port of each such node.
    nodes: FxHashMap<NodeId, NodeId>,
    ports: FxHashMap<NodeId, NodeId>,
    states: IndexSet<(State, usize), FxBuildHasher>,
    /// For each state but the first, the state and the firing that first led to it.
    parents: Vec<(usize, Literal)>,
    /// The states that have been expanded, as the ports show them.
    seen: Reach,
    moves: usize,
}

impl<'a> Product<'a> {
    fn new(circuit: &'a Circuit, specification: &'a Specification) -> Self {
        let net = &specification.net;
        let pairs = || members(net.ports()).filter_map(|port| Some((port, circuit.find(net.name(port))?)));
        Self {
            semantics: Semantics::new(circuit),
            specification,
            nodes: pairs().collect(),
            ports: pairs().map(|(port, node)| (node, port)).collect(),
            states: IndexSet::default(),
            parents: Vec::new(),
            seen: Reach::default(),
            moves: 0,
        }
    }

    fn search(&mut self, budget: &Budget) -> Result<(), Stop> {
        let circuit = self.semantics.circuit;
        let start = semantics::start(circuit).map_err(|violation| self.fault(&violation, Vec::new()))?;
        if let Some(violation) = self.semantics.inspect(&start) {
            return Err(self.fault(&violation, Vec::new()));
        }
        let position = self.position_after_reset(&start)?;
        self.states.insert((start, position));
        while self.seen.codes.len() < self.states.len() {
            let bytes = self.states.len() * (2 * circuit.node_count() + BYTES_TO_A_STATE)
                + BYTES_TO_A_MOVE * self.moves;
            match () {
                () if bytes > budget.memory => return Err(Stop::Early("the search ran out of memory")),
                () if budget.interrupted() => return Err(Stop::Early("the search was interrupted")),
                () if budget.spent() => return Err(Stop::Early("the budget ran out")),
                () => self.expand(self.seen.codes.len())?,
            }
        }
        self.check_duties()?;
        self.check_choices()
    }

    /// Outputs that are due at the start may have fired while reset was held.
    fn position_after_reset(&self, start: &[bool]) -> Result<usize, Stop> {
        let graph = &self.specification.ports.graph;
        let code = set_of(self.nodes.iter().filter(|(_, node)| start[node.index()]).map(|(&port, _)| port));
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
                return Err(self.breach(Kind::Protocol, message, self.wire(first), Vec::new()));
            };
            position = step.state as usize;
        }
        Ok(position)
    }

    fn wire(&self, firing: Literal) -> Literal {
        self.nodes[&firing.node()].at(firing.level())
    }

    fn expand(&mut self, from: usize) -> Result<(), Stop> {
        let net = &self.specification.net;
        let graph = &self.specification.ports.graph;
        let (state, position) = self.states[from].clone();
        let mut steps = Vec::new();
        for firing in self.semantics.enabled(&state).collect::<Vec<_>>() {
            let next = match self.ports.get(&firing.node()).map(|port| port.at(firing.level())) {
                Some(output) => graph.after(position, output).ok_or_else(|| self.forbidden(from, output))?,
                None => position,
            };
            let step = self.fire(from, firing, next)?;
            // An output is not on offer if an input that the specification lacks has to move first.
            steps.extend(self.semantics.circuit.is_gate(firing.node()).then_some(step));
        }
        let driven = net.driven();
        for input in graph.moves[position].iter().filter(|step| !has(driven, step.firing.node())) {
            steps.push(self.fire(from, self.wire(input.firing), input.state as usize)?);
        }
        self.moves += steps.len();
        self.seen.codes.push(graph.codes[position]);
        self.seen.steps.push(steps);
        Ok(())
    }

    fn fire(&mut self, from: usize, firing: Literal, position: usize) -> Result<Step, Stop> {
        let mut state = self.states[from].0.clone();
        if let Some(violation) = self.semantics.fire(firing, &mut state) {
            return Err(self.fault(&violation, self.trace(from, Some(firing))));
        }
        let (target, new) = self.states.insert_full((state, position));
        if new {
            self.parents.push((from, firing));
        }
        Ok(Step { transition: firing.0, target: target as u32 })
    }

    fn forbidden(&self, from: usize, firing: Literal) -> Stop {
        let net = &self.specification.net;
        let graph = &self.specification.ports.graph;
        let allowed =
            graph.moves[self.states[from].1].iter().map(|step| format!("`{}`", net.firing_name(step.firing)));
        let allowed = match text::list(allowed) {
            list if list.is_empty() => "nothing".into(),
            list => format!("only {list}"),
        };
        let message = format!("`{}` comes when the specification allows {allowed}", net.firing_name(firing));
        self.breach(Kind::Protocol, message, self.wire(firing), self.trace(from, Some(self.wire(firing))))
    }

    /// The outputs that must be possible at a position, whatever an arbiter has chosen.
    fn owed(&self, position: usize) -> SignalSet {
        let driven = self.specification.net.driven();
        let ports = &self.specification.ports;
        let outputs = ports.graph.moves[position].iter().filter(|step| has(driven, step.firing.node()));
        outputs.fold(ports.duties[position].each, |owed, &step| owed & !ports.graph.disabled(position, step))
    }

    /// Blames, if there is one, a state where the inner gates have come to rest.
    fn check_duties(&self) -> Result<(), Stop> {
        let driven = self.specification.net.driven();
        let ports = &self.specification.ports;
        let offers = behaviour::offers(&self.seen, SignalSet::MAX, driven);
        let withheld = |state: usize| {
            let position = self.states[state].1;
            let missing = match self.owed(position) {
                0 if ports.duties[position].some && offers[state] == 0 => {
                    ports.graph.excited[position] & driven
                }
                owed => owed & !offers[state],
            };
            Some((state, firings(missing, ports.graph.codes[position]).next()?))
        };
        let Reach { codes, steps } = &self.seen;
        let is_busy =
            |state: usize| steps[state].iter().any(|step| codes[step.target as usize] == codes[state]);
        match (0..self.states.len()).filter_map(withheld).min_by_key(|&(state, _)| is_busy(state)) {
            Some((state, firing)) => Err(self.withholds(state, self.wire(firing))),
            None => Ok(()),
        }
    }

    fn withholds(&self, state: usize, firing: Literal) -> Stop {
        let circuit = self.semantics.circuit;
        let levels = &self.states[state].0;
        let mut lacking = IndexSet::new();
        circuit.effective_guard(firing).for_each_literal(&mut |literal| {
            if levels[literal.node().index()] != literal.level() && !circuit.facts().resets.contains(&literal)
            {
                lacking.insert(format!("`{}`", circuit.firing_name(literal)));
            }
        });
        let why = if lacking.is_empty() {
            "no rule makes it".into()
        } else {
            format!("it waits for {}", text::list(lacking))
        };
        let message = format!("the specification asks for `{}`, but {why}", circuit.firing_name(firing));
        self.breach(Kind::Deadlock, message, firing, self.trace(state, None))
    }

    /// Runs the behaviours of the circuit and of the specification side by side. The trace of a
    /// fault shows the ports alone, as it stands for all the inner firings that go with them.
    fn check_choices(&self) -> Result<(), Stop> {
        let net = &self.specification.net;
        let graph = &self.specification.ports.graph;
        let driven = net.driven();
        if graph.states().all(|position| graph.excited[position] & driven == self.owed(position)) {
            return Ok(());
        }
        let own = Behaviour::new(net, &self.seen, SignalSet::MAX)
            .map_err(|_| Stop::Early("the comparison of choices met `--max-size` or `--memory`"))?;
        let mut parents = IndexMap::from([((0, self.states[0].1), None)]);
        let mut next = 0;
        while let Some((&(state, position), _)) = parents.get_index(next) {
            for step in &graph.moves[position] {
                let Some(after) = own.graph.after(state, step.firing) else {
                    let back = std::iter::successors(parents[next], |&(parent, _): &(usize, Literal)| {
                        parents[parent]
                    });
                    let mut trace: Vec<_> = back.map(|(_, firing)| self.wire(firing)).collect();
                    trace.reverse();
                    let name = net.firing_name(step.firing);
                    let message =
                        format!("the specification may choose `{name}` here, but the rules never do");
                    return Err(self.breach(Kind::Deadlock, message, self.wire(step.firing), trace));
                };
                parents.entry((after, step.state as usize)).or_insert(Some((next, step.firing)));
            }
            next += 1;
        }
        Ok(())
    }

    fn trace(&self, mut state: usize, last: Option<Literal>) -> Vec<Literal> {
        let mut trace = Vec::from_iter(last);
        while state != 0 {
            trace.push(self.parents[state - 1].1);
            state = self.parents[state - 1].0;
        }
        trace.reverse();
        trace
    }

    fn fault(&self, violation: &Violation, trace: Vec<Literal>) -> Stop {
        Stop::Fault(Finding::new(self.semantics.circuit, violation, &trace).into(), trace)
    }

    /// A fault against the specification, placed at the rule for `blamed`.
    fn breach(&self, kind: Kind, message: String, blamed: Literal, trace: Vec<Literal>) -> Stop {
        let circuit = self.semantics.circuit;
        let origin = circuit.rules_for(blamed).next().map_or_else(Origin::default, |rule| rule.origin);
        let placed = Violation::Deadlock { blocked: blamed, lacking: Vec::new(), origin, running: false };
        Stop::Fault(Finding { kind, message, ..Finding::new(circuit, &placed, &trace) }.into(), trace)
    }
}

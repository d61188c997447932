//! Gates from handshakes: signal transition graphs, and handshaking expansions with their environments.
//!
//! ```text
//! .g file ───┐                                  ┌─ variables ─ logic ─ reset ─ rules ─┐
//!            ├─ net ─ reach ─ behaviour ─ soundness                                   ├─ conformance
//! expansion ─┘                    └───────────────────────────────────────────────────┘
//! ```
//!
//! The method is Martin's, done on the state graph. Nothing in it is trusted: [`conformance`] runs
//! the finished rules on the plain semantics against the specification as it was written.

mod behaviour;
pub mod cell;
mod code;
mod conformance;
mod cover;
mod expansion;
mod explain;
mod factor;
mod graph;
mod limits;
mod logic;
mod mirror;
mod mutex;
mod net;
mod reach;
mod reset;
mod rules;
mod soundness;
#[cfg(test)]
mod tests;
mod variables;

pub use conformance::conform;
pub use limits::Limits;
pub use net::{Net, Signal, SignalKind};

use self::behaviour::Behaviour;
use self::code::{Code, set_of};
use self::graph::StateGraph;
use self::limits::MORE_MEMORY;
use self::logic::{Gate, Style};
use self::reach::Reach;
use self::variables::{Goal, Unsolved};
use crate::budget::Budget;
use crate::check::Verdict;
use crate::circuit::{Builder, Origin};
use crate::environment::Setup;
use crate::source::Diagnostic;

/// A net that is safe, consistent and free of deadlock, and what its ports show of it.
pub struct Specification {
    pub net: Net,
    reach: Reach,
    ports: Behaviour,
}

impl Specification {
    pub fn new(net: Net) -> Result<Self, Diagnostic> {
        let reach = reach::explore(&net)?;
        let ports = Behaviour::new(&net, &reach, net.ports())?;
        Ok(Self { net, reach, ports })
    }

    /// Whether the signal of this number can fire at the start.
    pub fn starts_with(&self, signal: usize) -> bool {
        self.ports.graph.excited[0] >> signal & 1 == 1
    }

    /// The level that the signal of this number starts at.
    pub fn start_level(&self, signal: usize) -> bool {
        self.reach.codes[0] >> signal & 1 == 1
    }

    /// Warns of a transition of a graph that never fires. An expansion may well have some.
    pub fn dead_transition(&self) -> Option<Diagnostic> {
        self.reach.dead_transition(&self.net).filter(|_| self.net.ends.iter().all(Vec::is_empty))
    }
}

const BY_HAND: &str = "add an internal signal by hand";

#[derive(Clone, Copy)]
pub struct Options<'a> {
    /// Every gate should invert, with short stacks.
    pub inverting: bool,
    /// The inputs are at their start levels while reset is held. Those of an inner cell may wait
    /// for its own outputs.
    pub inputs_known: bool,
    /// Only its memory and its interrupt count: the result never depends on the clock.
    pub budget: &'a Budget,
}

/// Gates that are proved to have a specification's behaviour.
pub struct Synthesis {
    /// The specification with its mutexes.
    net: Net,
    /// How many of its signals the user declared.
    declared: usize,
    /// Its signals are those of `net`, and then the state variables.
    graph: StateGraph,
    gates: Vec<Gate>,
    /// The gates that reset holds.
    held: Code,
    inverting: bool,
    /// The states that the proof passed through.
    states: u64,
}

pub fn synthesize(specification: &Specification, options: Options) -> Result<Synthesis, Diagnostic> {
    let net = &specification.net;
    if net.selections.is_empty() {
        return implement(specification, net.clone(), &specification.reach, options);
    }
    let attempt = |net: Net| {
        let reach = reach::explore(&net)?;
        implement(specification, net, &reach, options)
    };
    (mutex::with_mutexes(net, &specification.reach, options.inverting).and_then(attempt))
        .or_else(|_| attempt(mutex::with_exclusive_gates(net, options.inverting)?))
}

fn implement(
    specification: &Specification,
    mut net: Net,
    reach: &Reach,
    options: Options,
) -> Result<Synthesis, Diagnostic> {
    let behaviour = Behaviour::new(&net, reach, Code::MAX)?;
    mutex::recognize(&mut net, &behaviour.graph);
    soundness::check(&net, &behaviour)?;
    let inputs = net.of_kind(SignalKind::Input);
    let given = inputs | set_of(net.grants.iter().map(|side| side.grant.node()));
    let plain = Style { given, unreadable: 0, inverting: false, self_reading: false };
    let conflicts = variables::sample(&behaviour.graph, plain);
    if let Some(blind) = soundness::blind_conflict(&behaviour.graph, &conflicts, inputs) {
        return Err(blind.refusal(&net, &behaviour.graph));
    }
    let declared = specification.net.signals.len();
    let smallest = |style: Style| {
        let graphs =
            variables::solve(&behaviour.graph, style, Goal::FewestLiterals, net.limits, options.budget)?;
        let candidates = graphs
            .into_iter()
            .map(|graph| Synthesis::new(&net, declared, graph, style, options.inputs_known));
        candidates.min_by_key(Synthesis::cost).ok_or(Unsolved::Stuck)
    };
    let inverting =
        options.inverting.then(|| smallest(Style { inverting: true, ..plain })).and_then(Result::ok);
    let mut synthesis = inverting.map_or_else(|| smallest(plain), Ok).map_err(|cause| match cause {
        Unsolved::Interrupted => net.locate(interrupted()),
        Unsolved::Memory => net.locate(out_of_memory("the search for state variables")),
        Unsolved::Stuck => soundness::unresolved(&net, &behaviour.graph, &conflicts).hint(BY_HAND),
        Unsolved::Work => soundness::unresolved(&net, &behaviour.graph, &conflicts)
            .hint(format!("{BY_HAND}, or search twice as long with `{}`", net.limits.doubling())),
    })?;
    synthesis.states = prove(&synthesis, specification, options.budget)?;
    Ok(synthesis)
}

/// Returns the number of states that the proof passed through.
fn prove(synthesis: &Synthesis, specification: &Specification, budget: &Budget) -> Result<u64, Diagnostic> {
    let Synthesis { net, declared, .. } = synthesis;
    let mut builder = Builder::new(net.source.stem());
    let origin = Origin { file: builder.file(&net.source.name), ..Origin::default() };
    let ports = net.signals[..*declared].iter().map(|signal| builder.node(&signal.name)).collect();
    synthesis.install(&mut builder, ports, "", origin);
    let budget = Budget { deadline: None, ..budget.clone() };
    let (_, report) = conform(builder.finish(), specification, &Setup::default(), &budget)?;
    Err(net.locate(match report.findings.first() {
        None if report.verdict == Verdict::Proved => return Ok(report.states),
        None if budget.interrupted() => interrupted(),
        None => out_of_memory("the proof of the gates"),
        Some(finding) => {
            let message = format!("the gates could not be proved: {}; this is a bug in qdi", finding.message);
            Diagnostic { trace: finding.trace.clone().into(), ..Diagnostic::refusal("unproved", message) }
        }
    }))
}

// Neither of these is a refusal: the specification may well have gates.

fn interrupted() -> Diagnostic {
    Diagnostic::error("interrupted", "synthesis was interrupted")
}

fn out_of_memory(what: &str) -> Diagnostic {
    Diagnostic::error("too-large", format!("{what} ran out of memory")).hint(MORE_MEMORY)
}

impl Synthesis {
    /// The gates for a graph without conflicts, not yet proved.
    fn new(net: &Net, declared: usize, graph: StateGraph, style: Style, inputs_known: bool) -> Self {
        let mut gates = style.gates(&graph);
        gates.extend(net.grants.iter().map(mutex::gate));
        gates.sort_by_key(|gate| gate.signal);
        let held = reset::add(net, &graph, style, &mut gates, inputs_known);
        Self { net: net.clone(), declared, graph, gates, held, inverting: style.inverting, states: 0 }
    }

    fn literals(&self) -> usize {
        self.gates.iter().map(Gate::literals).sum()
    }

    /// Literals with reset, then without, and then the nodes that need a keeper.
    fn cost(&self) -> (usize, usize, usize) {
        let keepers = self.gates.iter().filter(|gate| !gate.combinational).count();
        (reset::literals(&self.gates, self.held), self.literals(), keepers)
    }
}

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
pub use net::{Net, Signal, SignalKind};

use self::behaviour::Behaviour;
use self::code::{Code, set_of};
use self::graph::StateGraph;
use self::logic::{Gate, Style};
use self::reach::Reach;
use self::variables::Goal;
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

    pub fn dead_transition(&self) -> Option<Diagnostic> {
        self.reach.dead_transition(&self.net)
    }
}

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
    let smallest = |style: Style| {
        let graphs = variables::solve(&behaviour.graph, style, Goal::FewestLiterals, options.budget);
        let declared = specification.net.signals.len();
        let candidates = graphs.into_iter().map(|graph| {
            let mut gates = style.gates(&graph);
            gates.extend(net.grants.iter().map(mutex::gate));
            gates.sort_by_key(|gate| gate.signal);
            let held = reset::add(&net, &graph, style, &mut gates, options.inputs_known);
            Synthesis {
                net: net.clone(),
                declared,
                graph,
                gates,
                held,
                inverting: style.inverting,
                states: 0,
            }
        });
        candidates.min_by_key(Synthesis::cost)
    };
    let inverting = options.inverting.then(|| smallest(Style { inverting: true, ..plain })).flatten();
    let Some(mut synthesis) = inverting.or_else(|| smallest(plain)) else {
        return Err(soundness::unresolved(&net, &behaviour.graph, &conflicts));
    };
    synthesis.states = synthesis.prove(specification, options.budget)?;
    Ok(synthesis)
}

impl Synthesis {
    fn literals(&self) -> u32 {
        self.gates.iter().map(Gate::literals).sum()
    }

    /// Literals with reset, then without, and then the nodes that need a keeper.
    fn cost(&self) -> (u32, u32, usize) {
        let keepers = self.gates.iter().filter(|gate| !gate.combinational).count();
        (reset::literals(&self.gates, self.held), self.literals(), keepers)
    }

    /// The gates as a circuit of their own.
    fn circuit(&self) -> Builder {
        let mut builder = Builder::new(self.net.source.stem());
        let origin = Origin { file: builder.file(&self.net.source.name), ..Origin::default() };
        let ports =
            self.net.signals[..self.declared].iter().map(|signal| builder.node(&signal.name)).collect();
        self.install(&mut builder, ports, "", origin);
        builder
    }

    fn prove(&self, specification: &Specification, budget: &Budget) -> Result<u64, Diagnostic> {
        let budget = Budget { deadline: None, ..budget.clone() };
        let (_, report) = conform(self.circuit().finish(), specification, &Setup::default(), &budget)?;
        let why = match report.findings.first() {
            _ if report.verdict == Verdict::Proved => return Ok(report.states),
            Some(finding) => format!("{}; this is a bug in qdi", finding.message),
            None => report.assumptions.join("; "),
        };
        let trace = report.findings.first().map_or_else(Box::default, |finding| finding.trace.clone().into());
        let refusal = Diagnostic::refusal("unproved", format!("the gates could not be proved: {why}"));
        Err(Diagnostic { trace, ..refusal.at(&self.net.source, self.net.span) })
    }
}

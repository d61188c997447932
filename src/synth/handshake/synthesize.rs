//! The steps from a specification to proved gates.

use super::logic::Style;
use super::synthesis::Synthesis;
use super::variables::{Goal, Unsolved};
use super::{mutex, soundness, variables};
use crate::engines::check::Verdict;
use crate::engines::conformance::conform;
use crate::engines::petri::behaviour::Behaviour;
use crate::engines::petri::code::{SignalSet, set_of};
use crate::engines::petri::game;
use crate::engines::petri::limits::MORE_MEMORY;
use crate::engines::petri::net::{Net, SignalKind};
use crate::engines::petri::reach::Reach;
use crate::engines::petri::specification::Specification;
use crate::model::budget::Budget;
use crate::model::circuit::{Builder, Origin};
use crate::model::closing::Setup;
use crate::model::source::{Code, Diagnostic};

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

pub fn synthesize(specification: &Specification, options: Options) -> Result<Synthesis, Diagnostic> {
    let net = &specification.net;
    if net.selections.is_empty() {
        return implement(specification, net.clone(), &specification.reach, options);
    }
    let attempt = |net: Net| {
        let reach = game::explore(&net)?;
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
    let behaviour = Behaviour::new(&net, reach, SignalSet::MAX)?;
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
            Diagnostic { trace: finding.trace.clone().into(), ..Diagnostic::refusal(Code::Unproved, message) }
        }
    }))
}

// Neither of these is a refusal: the specification may well have gates.

fn interrupted() -> Diagnostic {
    Diagnostic::unfinished(Code::Interrupted, "synthesis was interrupted")
}

fn out_of_memory(what: &str) -> Diagnostic {
    Diagnostic::unfinished(Code::TooLarge, format!("{what} ran out of memory")).hint(MORE_MEMORY)
}

//! The steps from a specification to proved gates.

use super::csc::{self, CscConflict};
use super::guards::GateStyle;
use super::implementation::Implementation;
use super::sampling::{self, RequestSource};
use super::variables::{SearchFailure, SearchGoal};
use super::{choices, implementability, mutex, variables};
use crate::engines::conformance::conform;
use crate::engines::petri::behaviour::Behaviour;
use crate::engines::petri::code::{SignalSet, set_of};
use crate::engines::petri::exploration::explore;
use crate::engines::petri::graph::StateGraph;
use crate::engines::petri::limits::MEMORY_HINT;
use crate::engines::petri::net::{Net, SignalKind};
use crate::engines::petri::reachability::ReachabilityGraph;
use crate::engines::petri::specification::Specification;
use crate::model::budget::Budget;
use crate::model::circuit::{Builder, Origin};
use crate::model::closing::Setup;
use crate::model::semantics::Verdict;
use crate::model::source::{Code, Diagnostic, Severity};

const BY_HAND_HINT: &str = "add an internal signal by hand";

#[derive(Clone, Copy)]
pub struct Options<'a> {
    /// Every gate should invert, with short stacks. If no such gates are found, plain ones are returned.
    pub inverting: bool,
    /// The inputs are at their start levels while reset is held. That is not so for an inner cell, whose
    /// inputs may wait for its own outputs.
    pub inputs_known: bool,
    /// Only its memory and its interrupt count: the result never depends on the clock.
    pub budget: &'a Budget,
}

/// Gates that are proved to conform to `specification`, or the reason why there are none.
pub fn synthesize(specification: &Specification, options: Options) -> Result<Implementation, Diagnostic> {
    let Specification { net, reachability, .. } = specification;
    match with_samplers(specification, net, reachability, options) {
        Err(refusal) if refusal.code == Code::Overlap && !net.is_expansion() => {
            with_selections(specification, options)?.ok_or(refusal)
        }
        result => result,
    }
}

/// The gates of a graph whose choices are made selections, unless that does not help.
fn with_selections(
    specification: &Specification,
    options: Options,
) -> Result<Option<Implementation>, Diagnostic> {
    let Specification { net, reachability, .. } = specification;
    let graph = Behaviour::new(net, reachability, SignalSet::MAX)?.graph;
    let grants = set_of(mutex::plain_mutexes(net, &graph).concat().iter().map(|side| side.grant.node()));
    let Some(net) = choices::as_selections(net, reachability, grants) else { return Ok(None) };
    match explore(&net).and_then(|reachability| with_samplers(specification, &net, &reachability, options)) {
        // Such a refusal would speak of a net that the user did not write.
        Err(fault) if fault.severity == Severity::Refusal && fault.code != Code::Conflict => Ok(None),
        result => result.map(Some),
    }
}

/// Puts elements under the selections of `net` that sample an input, and goes on with the others.
fn with_samplers(
    specification: &Specification,
    net: &Net,
    reachability: &ReachabilityGraph,
    options: Options,
) -> Result<Implementation, Diagnostic> {
    if !sampling::is_needed(net, reachability) {
        return with_arbiters(specification, net, reachability, options);
    }
    let attempt = |source| {
        let net = sampling::with_elements(net, reachability, source, options.inverting)?;
        with_arbiters(specification, &net, &explore(&net)?, options)
    };
    attempt(RequestSource::Borrowed).or_else(|_| attempt(RequestSource::Own))
}

/// Puts arbiters under the selections of `net`, whose guards persist.
fn with_arbiters(
    specification: &Specification,
    net: &Net,
    reachability: &ReachabilityGraph,
    options: Options,
) -> Result<Implementation, Diagnostic> {
    if net.selections.is_empty() {
        return implement(specification, net.clone(), reachability, options);
    }
    let attempt = |net: Net| {
        let reachability = explore(&net)?;
        implement(specification, net, &reachability, options)
    };
    // A mutex on the guards is the smaller circuit, but it does not fit every selection.
    if let Ok(implementation) = mutex::with_mutexes(net, reachability, options.inverting).and_then(attempt) {
        return Ok(implementation);
    }
    attempt(mutex::with_exclusive_gates(net, options.inverting)?)
}

/// Derives and proves the gates of `net`, which is the specification's net with arbiters under its
/// selections.
fn implement(
    specification: &Specification,
    mut net: Net,
    reachability: &ReachabilityGraph,
    options: Options,
) -> Result<Implementation, Diagnostic> {
    assert!(net.selections.is_empty(), "every arbitrated selection has been given an arbiter");
    let mut behaviour = Behaviour::new(&net, reachability, SignalSet::MAX)?;
    if mutex::recognize(&mut net, &behaviour.graph)? {
        behaviour = Behaviour::new(&net, &explore(&net)?, SignalSet::MAX)?;
    }
    let graph = &behaviour.graph;
    implementability::check(&net, &behaviour)?;

    let inputs = net.of_kind(SignalKind::Input);
    let external = inputs | net.element_signals();
    let plain = GateStyle { external, unreadable: 0, inverting: false, self_reading: false };
    let conflicts = variables::sample_conflicts(graph, plain);
    if let Some(irreducible) = csc::find_irreducible(graph, &conflicts, inputs) {
        return Err(irreducible.refusal(&net, graph));
    }

    let declared = specification.net.signals.len();
    let smallest = |style: GateStyle| {
        variables::resolve_conflicts(graph, style, SearchGoal::FewestLiterals, net.limits, options.budget)?
            .into_iter()
            .map(|solved| Implementation::new(&net, declared, solved, style, options.inputs_known))
            .min_by_key(Implementation::cost)
            .ok_or(SearchFailure::Stuck)
    };
    let found = if options.inverting {
        smallest(GateStyle { inverting: true, ..plain }).or_else(|_| smallest(plain))
    } else {
        smallest(plain)
    };
    let mut implementation = found.map_err(|failure| search_diagnostic(failure, &net, graph, &conflicts))?;
    implementation.proof_states = prove(&implementation, specification, options.budget)?;
    Ok(implementation)
}

fn search_diagnostic(
    failure: SearchFailure,
    net: &Net,
    graph: &StateGraph,
    conflicts: &[CscConflict],
) -> Diagnostic {
    match failure {
        SearchFailure::Interrupted => net.locate(interrupted()),
        SearchFailure::OutOfMemory => net.locate(out_of_memory("the search for state variables")),
        SearchFailure::Stuck => conflicts[0].unresolved(net, graph).hint(BY_HAND_HINT),
        SearchFailure::OutOfWork => {
            let hint = format!("{BY_HAND_HINT}, or search twice as long with `{}`", net.limits.doubling());
            conflicts[0].unresolved(net, graph).hint(hint)
        }
    }
}

/// Checks the gates against the specification, and returns the number of states that the proof passed
/// through.
fn prove(
    implementation: &Implementation,
    specification: &Specification,
    budget: &Budget,
) -> Result<u64, Diagnostic> {
    let net = &specification.net;
    let mut builder = Builder::new(net.source.stem());
    let origin = Origin { file: builder.file(&net.source.name), ..Origin::default() };
    let nodes = net.signals.iter().map(|signal| builder.node(&signal.name)).collect();
    implementation.install(&mut builder, nodes, "", origin);
    // Rules without a reset would be given the specification's start levels, but these must find their own.
    builder.node("Reset");
    let budget = Budget { deadline: None, ..budget.clone() };
    let (_, report) = conform(builder.finish(), specification, &Setup::default(), &budget)?;
    let diagnostic = match report.findings.first() {
        None if report.verdict == Verdict::Proved => return Ok(report.states),
        None if budget.interrupted() => interrupted(),
        None => out_of_memory("the proof of the gates"),
        Some(finding) => {
            let message = format!("the gates could not be proved: {}; this is a bug in qdi", finding.message);
            Diagnostic { trace: finding.trace.clone().into(), ..Diagnostic::refusal(Code::Unproved, message) }
        }
    };
    Err(net.locate(diagnostic))
}

// Neither of these is a refusal: the specification may well have gates.

fn interrupted() -> Diagnostic {
    Diagnostic::unfinished(Code::Interrupted, "synthesis was interrupted")
}

fn out_of_memory(what: &str) -> Diagnostic {
    Diagnostic::unfinished(Code::TooLarge, format!("{what} ran out of memory")).hint(MEMORY_HINT)
}

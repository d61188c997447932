//! What a behaviour must obey before gates can have it.

use indexmap::IndexMap;

use super::logic::Conflict;
use crate::engines::petri::behaviour::Behaviour;
use crate::engines::petri::code::{SignalSet, firings, has, members, set_of};
use crate::engines::petri::graph::{Move, StateGraph};
use crate::engines::petri::net::{Net, SignalKind};
use crate::model::circuit::{Lists, Literal};
use crate::model::source::{Code, Diagnostic};
use crate::model::text;

/// Refuses firings that disable one another without an arbiter, inputs that depend on what the
/// environment cannot see, and outputs that depend on what the circuit cannot see.
pub fn check(net: &Net, behaviour: &Behaviour) -> Result<(), Diagnostic> {
    check_persistence(net, &behaviour.graph)?;
    check_visibility(net, behaviour)
}

/// A refusal at the place of `blamed`, whose trace leads to `state` and ends with `last`.
fn refusal(
    net: &Net,
    graph: &StateGraph,
    code: Code,
    message: String,
    blamed: Literal,
    state: usize,
    last: Option<Literal>,
) -> Diagnostic {
    let trace: Vec<_> = graph.trace(state).into_iter().chain(last).collect();
    net.refusal(code, message, net.span_of(blamed), &trace)
}

fn check_persistence(net: &Net, graph: &StateGraph) -> Result<(), Diagnostic> {
    let inputs = net.of_kind(SignalKind::Input);
    let refusal =
        |code, message, blamed, state, last| refusal(net, graph, code, message, blamed, state, last);
    let name = |firing| format!("`{}`", net.firing_name(firing));
    let victims = |among: SignalSet| {
        let lost = move |(state, step): (usize, Move)| {
            let lost = firings(graph.disabled(state, step) & among, graph.codes[state]);
            lost.filter(move |&lost| !net.are_rivals(lost, step.firing))
                .map(move |lost| (state, step.firing, lost))
        };
        graph.arcs().flat_map(lost)
    };
    if let Some((state, firing, lost)) = victims(!inputs).next() {
        let cause = name(firing);
        let output = name(lost);
        return Err(if has(inputs, firing.node()) {
            let message =
                format!("the input {cause} can withdraw the output {output}, which is not persistent");
            let hint = format!("let {cause} wait for {output}, or choose between them with an arbiter");
            refusal(Code::Withdrawn, message, lost, state, Some(firing)).hint(hint)
        } else {
            let message =
                format!("the outputs {cause} and {output} overlap, and no arbiter chooses between them");
            let hint = "a mutex is built where each follows a request of its own, as in `r1+ g1+ r1- g1-`";
            refusal(Code::Overlap, message, lost, state, Some(firing)).hint(hint)
        });
    }
    if let Some((state, firing, lost)) = victims(inputs).find(|(_, firing, _)| !has(inputs, firing.node())) {
        let message =
            format!("{} can withdraw the input {}, which may be on its way", name(firing), name(lost));
        return Err(refusal(Code::Withdrawn, message, firing, state, Some(firing)));
    }
    Ok(())
}

fn check_visibility(net: &Net, Behaviour { graph, duties }: &Behaviour) -> Result<(), Diagnostic> {
    let inputs = net.of_kind(SignalKind::Input);
    let internal = net.of_kind(SignalKind::Internal);
    let refusal =
        |code, message, blamed, state, last| refusal(net, graph, code, message, blamed, state, last);
    let name = |firing| format!("`{}`", net.firing_name(firing));
    for (state, step) in graph.arcs().filter(|(_, step)| has(internal, step.firing.node())) {
        if let Some(input) = firings(graph.triggered(state, step) & inputs, graph.codes[state]).next() {
            let input_name = name(input);
            let cause = name(step.firing);
            let message =
                format!("the input {input_name} waits for {cause}, which the environment cannot see");
            let hint = format!("declare `{}` as an output", net.name(step.firing.node()));
            return Err(refusal(Code::Invisible, message, input, state, Some(step.firing)).hint(hint));
        }
    }
    for (state, duty) in duties.iter().enumerate() {
        if let Some(output) = firings(graph.excited[state] & !inputs & !duty.each, graph.codes[state]).next()
        {
            let message = format!("whether {} fires depends on a choice that no wire shows", name(output));
            let hint = "let an input make the choice, or let an arbiter make it";
            return Err(refusal(Code::Overlap, message, output, state, None).hint(hint));
        }
    }
    Ok(())
}

/// A state from which inputs alone lead to both states of a conflict.
pub struct Blind {
    pub conflict: Conflict,
    pub state: usize,
    /// The inputs that lead to the state where the firing is due, and to the one where it is not.
    pub ways: [Vec<Literal>; 2],
}

/// Finds a conflict that no state variable can resolve, as it could only change by delaying `inputs`.
pub fn blind_conflict(graph: &StateGraph, conflicts: &[Conflict], inputs: SignalSet) -> Option<Blind> {
    let predecessors = graph.predecessors();
    conflicts.iter().find_map(|&conflict| {
        let [on, off] = [conflict.on, conflict.off].map(|state| ways_to(state, &predecessors, inputs));
        let &state = on.keys().find(|&state| off.contains_key(state))?;
        let way = |ways: &IndexMap<usize, Option<Move>>| {
            std::iter::successors(ways[&state], |step| ways[&(step.state as usize)])
                .map(|step| step.firing)
                .collect()
        };
        Some(Blind { conflict, state, ways: [way(&on), way(&off)] })
    })
}

/// The states from which `signals` alone lead to `goal`, nearest first, each with its first move.
fn ways_to(goal: usize, predecessors: &Lists<Move>, signals: SignalSet) -> IndexMap<usize, Option<Move>> {
    let mut ways = IndexMap::from([(goal, None)]);
    let mut next = 0;
    while let Some((&state, _)) = ways.get_index(next) {
        for step in predecessors[state].iter().filter(|step| has(signals, step.firing.node())) {
            ways.entry(step.state as usize).or_insert(Some(Move { state: state as u32, ..*step }));
        }
        next += 1;
    }
    ways
}

impl Blind {
    pub fn refusal(&self, net: &Net, graph: &StateGraph) -> Diagnostic {
        let [due, not_due] = &self.ways;
        let unseen = due.first().copied().unwrap_or(self.conflict.firing);
        let other =
            if not_due.is_empty() { "before".into() } else { format!("after `{}`", net.words(not_due)) };
        let message = format!(
            "nothing acknowledges `{}`: `{}` is due after `{}` but not {other}, and the wires are the same",
            net.firing_name(unseen),
            net.firing_name(self.conflict.firing),
            net.words(due),
        );
        let trace = [graph.trace(self.state), due.clone()].concat();
        let inputs = text::names(members(set_of(due.iter().map(|f| f.node()))).map(|s| net.name(s)));
        let hint = format!("a state variable cannot delay {inputs}: put an output between these inputs");
        net.refusal(Code::Unacknowledged, message, net.span_of(unseen), &trace).hint(hint)
    }
}

/// The refusal for conflicts that the search for state variables did not resolve.
pub fn unresolved(net: &Net, graph: &StateGraph, conflicts: &[Conflict]) -> Diagnostic {
    let Conflict { firing, on, off } = conflicts[0];
    let other =
        if off == 0 { "at the start".into() } else { format!("after `{}`", net.words(&graph.trace(off))) };
    let name = net.firing_name(firing);
    let message = format!(
        "no state variables were found that tell when `{name}` is due: the wires are the same {other}"
    );
    net.refusal(Code::Conflict, message, net.span_of(firing), &graph.trace(on))
}

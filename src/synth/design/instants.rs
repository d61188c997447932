//! What may be an instant gate: a function of other nodes, of a size that can be written into its readers.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::model::circuit::{Circuit, Expr, InstantGate, NodeId};
use crate::model::closing;
use crate::model::limits::Limits;
use crate::model::source::{Code, Diagnostic, Diagnostics, MAX_ERRORS, Sources};
use crate::model::text;
use crate::synth::netlist::{boundary, logic};

/// The most literals in a gate's guard, with the instant gates in it written out. This and the next rise with
/// `--max-size`.
const LARGEST_FUNCTION: u64 = 1 << 12;
/// The most literals in all copies of such guards.
const MOST_COPIED: u64 = 1 << 24;

/// An error, and the gate at whose `instant` it is shown.
type Refusal = (NodeId, Diagnostic);

/// Refuses each `instant` that has no meaning.
pub(super) fn check(circuit: &Circuit, sources: &Sources, limits: Limits) -> Result<(), Diagnostics> {
    if circuit.facts().instants.is_empty() {
        return Ok(());
    }
    let mut refusals = not_functions(circuit);
    if refusals.is_empty() {
        let order = closing::instants_in_order(circuit);
        refusals.extend(first_loop(circuit, &order).or_else(|| check_sizes(circuit, &order, limits).err()));
    }
    let locate = |(node, error): Refusal| {
        let origin = circuit.instant_gate(node).expect("only instant gates are refused").origin;
        sources.locate(error, circuit.file(origin), origin.line, origin.columns)
    };
    if refusals.is_empty() { Ok(()) } else { Err(Diagnostics(refusals.into_iter().map(locate).collect())) }
}

fn not_functions(circuit: &Circuit) -> Vec<Refusal> {
    const HINT: &str = "only a combinational gate can be instant, such as `a & b => x-`";
    let arbitrated: FxHashSet<_> = circuit
        .facts()
        .arbiters
        .iter()
        .flat_map(|group| &group.members)
        .map(|member| member.node())
        .collect();
    let supplies = boundary::supplies(circuit);
    let guard = |firing| logic::restrict(&circuit.effective_guard(firing), &|node| supplies[node.index()]);
    let fault = |node: NodeId| {
        let [up, down]: [Expr; 2] = [node.high(), node.low()].map(guard);
        if !circuit.is_gate(node) {
            Some("no gate drives it")
        } else if arbitrated.contains(&node) {
            Some("it is the output of an arbiter")
        } else if logic::equivalent(&up, &!down.clone()) {
            None
        } else if logic::satisfiable(&(!up & !down)) {
            Some("it holds state while neither of its guards is true")
        } else {
            Some("both of its guards can be true at once")
        }
    };
    let refusal = |&InstantGate { node, .. }: &InstantGate| {
        let message = format!("`{}` cannot be instant: {}", circuit.name(node), fault(node)?);
        let error = Diagnostic::error(Code::Instant, message).hint(HINT);
        if circuit.is_driven(node) {
            return Some((node, error));
        }
        let gates = circuit.names().filter(|&(_, other)| circuit.is_gate(other)).map(|(name, _)| name);
        Some((node, error.suggest(circuit.name(node), gates)))
    };
    circuit.facts().instants.iter().filter_map(refusal).take(MAX_ERRORS).collect()
}

fn reads(circuit: &Circuit, gate: NodeId) -> impl Iterator<Item = NodeId> {
    circuit.rules_of(gate).flat_map(|rule| circuit.guard(rule).nodes())
}

/// A loop of instant gates. Each gate that `order` lacks reads another such, so a walk against the wires closes.
fn first_loop(circuit: &Circuit, order: &[NodeId]) -> Option<Refusal> {
    let placed: FxHashSet<_> = order.iter().collect();
    let is_left = |node: &NodeId| circuit.is_instant(*node) && !placed.contains(node);
    let mut gate = circuit.nodes().find(is_left)?;
    let mut walk = indexmap::IndexSet::new();
    while walk.insert(gate) {
        gate = reads(circuit, gate).find(is_left).expect("a gate that is left out reads another");
    }
    let names = text::names(walk.iter().skip_while(|&&other| other != gate).map(|&node| circuit.name(node)));
    let error = Diagnostic::error(Code::Instant, format!("instant gates form a loop through {names}"));
    Some((gate, error.hint("a loop holds state or oscillates, so one of its gates must take time")))
}

fn check_sizes(circuit: &Circuit, order: &[NodeId], limits: Limits) -> Result<(), Refusal> {
    let mut sizes = FxHashMap::<NodeId, u64>::default();
    for &gate in order {
        let mut size = 0;
        let function = circuit.effective_guard(gate.high());
        function.for_each_literal(&mut |read| size += sizes.get(&read.node()).unwrap_or(&1));
        let noun = format!("literals in `{}`, with the instant gates that it reads", circuit.name(gate));
        limits.within(size, limits.scaled(LARGEST_FUNCTION), &noun).map_err(|error| (gate, error))?;
        sizes.insert(gate, size);
    }
    let mut copied = 0;
    for read in circuit.rules().iter().flat_map(|rule| circuit.guard(rule).nodes()) {
        let Some(size) = sizes.get(&read) else { continue };
        copied += size.saturating_sub(1);
        let noun = "literals in the readers of instant gates";
        limits.within(copied, limits.scaled(MOST_COPIED), noun).map_err(|error| (read, error))?;
    }
    Ok(())
}

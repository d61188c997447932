//! An instant gate in CMOS form: all gates that it has become are instant.

use crate::model::circuit::{Circuit, InstantGate, NodeId};
use crate::synth::netlist::cell::Pulls;

/// Makes the parts of each instant gate of `source` instant in `form`: its own, and the inverters that are added
/// for such parts alone. `owners` has the node of the source that each node carries or is part of.
pub fn keep_instant(
    form: Circuit,
    source: &Circuit,
    owners: &[NodeId],
    is_added_inverter: impl Fn(NodeId) -> bool,
) -> Circuit {
    if source.facts().instants.is_empty() {
        return form;
    }
    let as_part = |node: NodeId| source.instant_gate(owners[node.index()]);
    let readers = form.readers();
    let as_inverter = |node: NodeId| {
        let served: Option<Vec<_>> = readers[node.index()].iter().map(|&reader| as_part(reader)).collect();
        served?.first().copied().filter(|_| is_added_inverter(node))
    };
    let combinational =
        form.nodes().filter(|&node| form.is_gate(node) && !Pulls::of(&form, node).holds_state());
    let instants = combinational
        .filter_map(|node| Some(InstantGate { node, ..as_part(node).or_else(|| as_inverter(node))? }))
        .collect();
    let mut builder = form.edit();
    builder.facts.instants = instants;
    builder.finish()
}

//! What a report says of the parts.

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};

use super::hazards::{Alone, PartProofs};
use super::network::Network;
use super::part::Part;
use crate::model::circuit::{Party, PartyKind};
use crate::model::semantics::Status;
use crate::model::text;

/// Equal parts of a design, which were searched once, apart from the rest.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[non_exhaustive]
pub struct PartReport {
    /// The cell that each is an instance of. A part that is no single instance is named after a place in it.
    pub cell: String,
    /// The innermost instance that holds each; for flat rules, one of its nodes.
    pub instances: Vec<String>,
    /// The gates of each.
    pub gates: usize,
    /// `proved` if it has no hazard and keeps the protocol while its neighbours do, and otherwise `open`.
    pub hazards: Status,
}

/// The parts that have gates of the design, smallest first.
pub fn parts(proofs: &PartProofs) -> Vec<PartReport> {
    let mut reports = IndexMap::new();
    for part in &proofs.parts {
        let gates = proofs.network.gate_count(&part.members);
        if gates > 0 {
            let (cell, instance) = names(&proofs.network, part);
            let is_sound = matches!(proofs.known(part), Some(Alone::Sound));
            let hazards = if is_sound { Status::Proved } else { Status::Open };
            let report = PartReport { cell: cell.clone(), instances: Vec::new(), gates, hazards };
            reports.entry((&part.content, cell)).or_insert(report).instances.push(instance);
        }
    }
    reports.into_values().collect()
}

/// The cell and the instance of a part.
fn names(network: &Network, part: &Part) -> (String, String) {
    let circuit = network.circuit;
    let facts = circuit.facts();
    let gates: Vec<_> = part.members.nodes.iter().copied().filter(|&node| circuit.is_gate(node)).collect();
    let holds_all =
        |&instance: &u32| gates.iter().all(|&gate| network.instances_around(gate).any(|it| it == instance));
    let Some(instance) = network.instances_around(gates[0]).find(holds_all) else {
        return (facts.name.clone(), circuit.name(gates[gates.len() - 1]).to_owned());
    };
    let cell = facts.instances[instance as usize].cell;
    (facts.cells[cell as usize].name.clone(), circuit.instance_path(instance))
}

fn cells<'a>(parts: impl Iterator<Item = &'a PartReport>) -> String {
    let mut counts: IndexMap<&str, usize> = IndexMap::new();
    for part in parts {
        *counts.entry(&part.cell).or_default() += part.instances.len();
    }
    text::list(counts.into_iter().map(|(cell, count)| format!("{} of `{cell}`", text::count(count, "part"))))
}

/// Which parts are proved, where the search stuck, and what to try, if some part is open.
pub fn open_hazards(parts: &[PartReport]) -> Vec<String> {
    let with = |status| parts.iter().filter(move |part| part.hazards == status);
    let Some(first) = with(Status::Open).next() else { return Vec::new() };
    let mut lines = Vec::new();
    if with(Status::Proved).next().is_some() {
        lines.push(format!(
            "free of hazards while their neighbours keep the protocol: {}",
            cells(with(Status::Proved))
        ));
    }
    lines.push(format!(
        "not decided: {}; the search stuck at `{}`, with {}; try a longer `--timeout`, or check that part alone with narrower data",
        cells(with(Status::Open)),
        first.instances[0],
        text::count(first.gates, "gate"),
    ));
    lines
}

/// Where the proof of progress stuck.
pub fn suspect(party: &Party) -> String {
    let who = if party.kind == PartyKind::Source { "the source of " } else { "" };
    format!(
        "the parts alone do not rule out that {who}`{}` waits for ever, but no run was found in which it does",
        party.name
    )
}

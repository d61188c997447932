//! Rules that say where they end, as a party that others can be left waiting for.
//!
//! Rules have no places at which they wait, so nothing is owed to them: the party is idle until it has ended.
//! Its use is that a source or a process which then waits for it is excused, as it would be after an `env`.

use crate::model::circuit::{Channel, Direction, Expr, Facts, NodeId, Origin, Party, PartyKind, Wait};

/// Adds the party of the instance `name`, whose `outputs` need not change once it has `ended`.
pub fn add_ending_party(facts: &mut Facts, name: String, ended: Expr, outputs: Vec<NodeId>) {
    let origin = Origin::default();
    let blocked: Expr = !ended.clone();
    let wait = Wait {
        blocked,
        is_idle: true,
        is_undecided: false,
        action: "to reach its `ends`".into(),
        wires: Vec::new(),
        origin,
    };
    facts.parties.push(Party {
        kind: PartyKind::Rules,
        name,
        origin,
        steps: Vec::new(),
        outputs,
        ended,
        waits: vec![wait],
        silent_loops: Vec::new(),
    });
}

/// Does so for flat rules, which only their sources can wait for. With a test bench they have their party.
pub(super) fn add_to_flat_rules(facts: &mut Facts) {
    let is_fed = |channel: &&Channel| channel.played && channel.port == Some(Direction::In);
    let acknowledges: Vec<_> =
        facts.channels.iter().filter(is_fed).map(|channel| channel.ready.node()).collect();
    let has_bench = facts.parties.iter().any(|party| party.kind == PartyKind::Environment);
    if facts.instances.is_empty()
        && !has_bench
        && !acknowledges.is_empty()
        && let Some(ended) = facts.finished.clone()
    {
        add_ending_party(facts, facts.name.clone(), ended, acknowledges);
    }
}

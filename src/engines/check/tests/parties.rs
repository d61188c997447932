//! Progress for each party, as the reduced search and the outlook see it, against the full search.

use super::*;
use crate::model::circuit::{Expr, Origin, Party, PartyKind, Wait};
use crate::model::random::Random;
use crate::model::semantics::progress::{ProgressRule, Prospect};

/// Gives a circuit parties with random steps and waits. Unlike real ones, they may rest on nodes that move.
pub fn with_parties(circuit: Circuit, seed: u64) -> Circuit {
    let mut random = Random::new(!seed);
    let nodes: Vec<_> = circuit.nodes().collect();
    let some_nodes =
        |random: &mut Random| -> Vec<_> { (0..=random.below(2)).map(|_| *random.pick(&nodes)).collect() };
    let cube = |random: &mut Random| Expr::all(some_nodes(random).iter().map(|node| node.at(random.flip())));
    let mut builder = circuit.edit();
    for number in 0..=random.below(3) {
        let random = &mut random;
        let origin = Origin::default();
        let wait = |random: &mut Random| Wait {
            blocked: cube(random),
            is_idle: random.flip(),
            is_undecided: false,
            action: "for a wire".into(),
            wires: some_nodes(random),
            origin,
        };
        builder.facts.parties.push(Party {
            kind: *random.pick(&[PartyKind::Process, PartyKind::Process, PartyKind::Environment]),
            name: format!("p{number}"),
            origin,
            steps: some_nodes(random),
            outputs: some_nodes(random),
            ended: if random.flip() { cube(random) } else { Expr::Constant(false) },
            waits: vec![wait(random), wait(random)],
            silent_loops: Vec::new(),
        });
    }
    builder.finish()
}

fn arbitrary(seed: u64) -> Option<Circuit> {
    Some(with_parties(circuits::arbitrary(seed)?, seed))
}

#[test]
fn the_reduction_keeps_each_stuck_party() {
    let variants = circuits::variants();
    agree(EXPLICIT, 500, |seed| Some(with_parties(variants(seed)?, seed)));
    agree(EXPLICIT, 10_000, arbitrary);
    agree(SAMPLED, 2000, arbitrary);
}

#[test]
fn an_outlook_shows_only_stalls_that_the_full_search_finds() {
    let mut stalls = 0;
    for (seed, circuit) in seeds(3000).filter_map(|seed| Some((seed, arbitrary(seed)?))) {
        let Ok(start) = semantics::start(&circuit) else { continue };
        let semantics = Semantics::new(&circuit);
        if ProgressRule::new(&circuit).certain_stall(&Prospect::new(&semantics, &start), |_| true).is_some() {
            assert!(
                full::search(&semantics, &start, &mut WorkMeter::plain(None)).fault.is_some(),
                "seed {seed}"
            );
            stalls += 1;
        }
    }
    assert!(stalls > 100, "{stalls}");
}

#[test]
fn the_symbolic_engine_decides_each_party_as_the_full_search_does() {
    let variants = circuits::variants();
    agree(SYMBOLIC, 300, |seed| Some(with_parties(variants(seed)?, seed)));
    agree(SYMBOLIC, 5000, arbitrary);
}

/// A party that has no rest leaves the engine nothing to doubt.
#[test]
fn the_symbolic_engine_leaves_no_restless_party_open() {
    let decisive: SearchFn = |semantics, model, meter| {
        let result = symbolic::search(semantics, model, meter);
        assert!(result.undecided.is_none(), "a party is left open");
        Some(result)
    };
    agree(decisive, 3000, |seed| {
        let mut builder = arbitrary(seed)?.edit();
        for party in &mut builder.facts.parties {
            party.ended = Expr::Constant(false);
            party.waits.clear();
        }
        Some(builder.finish())
    });
}

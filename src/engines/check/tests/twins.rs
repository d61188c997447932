//! Progress as the twin decides it, against the full search.

use super::parties::with_parties;
use super::*;
use crate::engines::check::twin;
use crate::engines::check::unfolding::{self, Hazards};

/// How a circuit without hazards was judged.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
enum Judged {
    Live,
    Stuck,
    Open,
    Wrong(&'static str),
}

fn judge(circuit: &Circuit) -> Option<Judged> {
    let semantics = Semantics::new(circuit);
    let start = semantics::start(circuit).ok().filter(|start| semantics.inspect(start).is_none())?;
    let model = CompiledModel::new(&semantics, &start, &Budget::default())?;
    let meter = || WorkMeter::plain(Some(FaultSeverity::Deadlock));
    let plain = full::search(&semantics, &start, &mut meter());
    let severity = |result: &SearchResult| result.fault.as_ref().map(|fault| fault.severity);
    // A twin also needs that no node is disabled which is marked as free to be.
    if severity(&plain) > Some(FaultSeverity::Deadlock)
        || !matches!(unfolding::hazards(&semantics, &model, &mut meter().limited(5_000_000)), Hazards::None)
    {
        return None;
    }
    let twin = unfolding::twin(&model, &[], &mut meter().limited(100_000_000))?;
    let ours = twin::decide_progress(&twin, &semantics, &model, &mut meter().limited(20_000_000));
    let covers =
        |ours: &[bool], theirs: &[bool]| ours.iter().zip(theirs).all(|(ours, theirs)| ours >= theirs);
    Some(match ours.fault.clone() {
        Some(_) if severity(&ours) > severity(&plain) => Judged::Wrong("a false alarm"),
        Some(fault) => {
            trace::confirm(&semantics, &model, fault).map_or(Judged::Wrong("no replay"), |_| Judged::Stuck)
        }
        None if ours.undecided.is_some() => Judged::Open,
        None if plain.fault.is_some() => Judged::Wrong("a wrong proof"),
        None if !covers(&ours.made, &plain.made) => Judged::Wrong("a firing is missed"),
        None if !ours.excused.is_superset(&plain.excused) => Judged::Wrong("an excuse is missed"),
        None => Judged::Live,
    })
}

/// Random circuits and variants of sound ones, with and without random parties.
fn sample(count: u64) -> impl Iterator<Item = (u64, Circuit)> {
    let variants = circuits::variants();
    seeds(count).filter_map(move |seed| {
        let circuit = if seed % 5 == 0 { variants(seed / 5)? } else { circuits::arbitrary(seed)? };
        Some((seed, if seed % 3 == 0 { circuit } else { with_parties(circuit, seed) }))
    })
}

fn agree_on_progress(count: u64) {
    let judged = sample(count).filter_map(|(seed, circuit)| {
        let judged = judge(&circuit)?;
        if let Judged::Wrong(how) = judged {
            let rules = print::Rules { circuit: &circuit, environment: true, extensions: true };
            println!("seed {seed}: {how}\n{rules}");
        }
        Some(judged)
    });
    let all: Vec<_> = judged.collect();
    let [live, stuck, open] =
        [Judged::Live, Judged::Stuck, Judged::Open].map(|kind| all.iter().filter(|&&it| it == kind).count());
    assert_eq!(live + stuck + open, all.len(), "some are judged wrongly");
    assert!(
        live.min(stuck) > all.len() / 10 && open < all.len() / 20,
        "{live} live, {stuck} stuck, {open} open"
    );
}

#[test]
fn the_twin_decides_progress_as_the_full_search_does() {
    agree_on_progress(3000);
}

#[test]
fn games_decide_progress_as_the_full_search_does() {
    DROPPED.set(Some(Condition::Probe));
    agree_on_progress(3000);
}

#[test]
fn standstills_need_judging_apart_from_the_games() {
    DROPPED.set(Some(Condition::Standstills));
    assert!(sample(20_000).any(|(_, circuit)| matches!(judge(&circuit), Some(Judged::Wrong(_)))));
}

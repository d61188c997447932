//! The unfolding engine's hazards against the full search.

use super::*;
use crate::engines::check::unfolding::{self, Hazards};
use crate::model::closing::{self, Setup};
use crate::model::random::Random;

/// A selection on a received bit, with a function block, a latch and a shared output.
const SELECTION: &str = "
    ~Reset & e -> a.t+ ; Reset | ~e -> a.t- ; ~Reset & e -> a.f+ ; Reset | ~e -> a.f- ; mk_exclhi(a.t, a.f)
    a.t | x.t => x.f- ; a.f | x.f | Reset => x.t-
    a.t & x.t | a.f & x.f -> stored+ ; ~a.t & ~a.f -> stored-
    stored & ~Reset -> taken+ ; Reset | done & ~stored -> taken-
    taken & ~stored => go+ ; go & x.t -> one+ ; ~go -> one- ; go & x.f -> zero+ ; ~go -> zero-
    one => slow+ ; slow | zero => done+ ; ~taken & ~done => e+";

/// Whether the engine has decided the circuit, and how. It is an error to differ from the full search.
fn decide(circuit: &Circuit) -> Result<Option<bool>, &'static str> {
    let semantics = Semantics::new(circuit);
    let start = semantics::start(circuit).ok().filter(|start| semantics.inspect(start).is_none());
    let Some(start) = start else { return Ok(None) };
    let model = CompiledModel::new(&semantics, &start, &Budget::default()).unwrap();
    let meter = || WorkMeter::plain(Some(FaultSeverity::Deadlock));
    match unfolding::hazards(&semantics, &model, &mut meter().limited(1_000_000)) {
        Hazards::Unknown => Ok(None),
        Hazards::Fault(fault) => {
            trace::confirm(&semantics, &model, fault).map(|_| Some(false)).ok_or("no replay")
        }
        Hazards::None => match full::search(&semantics, &start, &mut meter()).fault {
            Some(fault) if fault.severity >= FaultSeverity::Hazard => Err("a wrong proof"),
            _ => Ok(Some(true)),
        },
    }
}

fn decides_rightly(count: u64, circuit: impl Fn(u64) -> Option<Circuit>) {
    let mut verdicts = [0, 0];
    for (seed, circuit) in seeds(count).filter_map(|seed| Some((seed, circuit(seed)?))) {
        match decide(&circuit) {
            Ok(None) => {}
            Ok(Some(is_sound)) => verdicts[usize::from(is_sound)] += 1,
            Err(how) => panic!("seed {seed}: {how}\n{}", circuit.dump()),
        }
    }
    assert!(verdicts.iter().all(|&decided| decided > count / 20), "{verdicts:?}");
}

fn selections() -> impl Fn(u64) -> Option<Circuit> {
    let sound = testing::closed(SELECTION);
    move |seed| Some(circuits::mutate(sound.clone(), &mut Random::new(seed)))
}

#[test]
fn unfolding_agrees_on_variants() {
    decides_rightly(2000, circuits::variants());
    decides_rightly(1000, selections());
}

#[test]
fn unfolding_agrees_on_random_circuits() {
    decides_rightly(10_000, circuits::arbitrary);
}

#[test]
fn unfolding_proves_each_family() {
    let texts = [
        families::adder(6),
        families::early(4),
        families::fifo(3, 3),
        families::arbiters(3),
        SELECTION.into(),
    ];
    for text in texts {
        assert_eq!(run(&families::shuffled(&text), Engine::Unfolding).verdict, Verdict::Proved, "{text}");
    }
}

#[test]
fn unfolding_proves_a_wide_digit() {
    let setup = Setup { sources: vec!["L".into()], ..Setup::default() };
    let circuit = closing::close(testing::parse(&families::or_tree(20)), &setup).unwrap().circuit;
    let options = Options { engine: Engine::Unfolding, ..Options::default() };
    assert_eq!(check(&circuit, &options, &Budget::default()).verdict, Verdict::Proved);
}

#[test]
fn unfolding_needs_each_side_condition() {
    use Condition::*;
    let variants = circuits::variants();
    let selections = selections();
    let sample = |seed: u64| match seed % 8 {
        0 => variants(seed / 8),
        1 => selections(seed / 8),
        _ => circuits::arbitrary(seed),
    };
    let conditions = [
        StaysEnabled,
        KeepsForbidden,
        EveryTerm,
        LateCauses,
        OccurringCauses,
        FrontierRaces,
        FollowsFrontier,
        OnlyThePast,
    ];
    let is_needless = |condition: &Condition| {
        DROPPED.set(Some(*condition));
        let is_noticed = (0..40_000).filter_map(sample).any(|circuit| decide(&circuit).is_err());
        DROPPED.set(None);
        !is_noticed
    };
    let needless: Vec<_> = conditions.into_iter().filter(is_needless).collect();
    assert!(needless.is_empty(), "no test notices when these are dropped: {needless:?}");
}

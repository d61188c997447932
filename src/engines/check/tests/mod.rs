//! The reduced engines against the full search.

pub mod circuits;
mod parties;
mod twins;
mod unfoldings;

use super::compiled::CompiledModel;
use super::condition::{Condition, DROPPED};
use super::meter::WorkMeter;
use super::result::{FaultSeverity, SearchResult};
use super::{ConfirmedFault, Engine, Evidence, Options, Report, check, explicit, full, symbolic, trace};
use crate::model::budget::Budget;
use crate::model::circuit::{Circuit, NodeId, Value, print};
use crate::model::semantics::{self, Kind, Semantics, Verdict, Violation};
use crate::testing::{self, families};

/// An engine under test. It returns nothing where it makes no claim.
type SearchFn = fn(&Semantics, &CompiledModel, &mut WorkMeter) -> Option<SearchResult>;

const EXPLICIT: SearchFn = |semantics, model, meter| Some(explicit::search(semantics, model, meter));

/// It may leave open only a rest that depends on nodes that move. With settled inputs it then makes no claim.
const SYMBOLIC: SearchFn = |semantics, model, meter| {
    let result = symbolic::search(semantics, model, meter);
    let is_open = result.undecided.is_some() && result.fault.is_none();
    assert!(
        !is_open || !semantics.circuit.facts().parties.is_empty(),
        "a circuit without parties is left open"
    );
    (!is_open || result.complete).then_some(result)
};

/// Samples conclude only with a fault, or when they have left nothing out.
const SAMPLED: SearchFn = |semantics, model, meter| {
    let (result, _) = explicit::sample::search(semantics, model, &mut meter.limited(30_000), 0);
    meter.concludes(&result).then_some(result)
};

/// `QDI_SEEDS=100 cargo test` runs a hundred times as many circuits.
pub fn seeds(usual: u64) -> std::ops::Range<u64> {
    0..usual * std::env::var("QDI_SEEDS").map_or(1, |factor| factor.parse().unwrap())
}

/// Compares an engine with the full search. Returns the severity that they agree on, or how they differ.
fn compare(circuit: &Circuit, search: SearchFn) -> Result<Option<FaultSeverity>, String> {
    let semantics = Semantics::new(circuit);
    let start = semantics::start(circuit).ok().filter(|start| semantics.inspect(start).is_none());
    let Some(start) = start else { return Ok(Some(FaultSeverity::Hazard)) };
    let model = CompiledModel::new(&semantics, &start, &Budget::default()).unwrap();
    let meter = || WorkMeter::plain(Some(FaultSeverity::Deadlock));
    let plain = full::search(&semantics, &start, &mut meter());
    // A search may stop at any hazard, so a broken protocol counts as one.
    let severity =
        |result: &SearchResult| result.fault.as_ref().map(|fault| fault.severity.min(FaultSeverity::Hazard));
    let Some(reduced) = search(&semantics, &model, &mut meter()) else { return Ok(severity(&plain)) };
    let expected =
        severity(&plain).filter(|&found| found != FaultSeverity::Livelock || reduced.undecided.is_none());
    if expected != severity(&reduced) {
        return Err(format!("the full search has {:?}, the reduced {:?}", plain.fault, reduced.fault));
    }
    match reduced.fault {
        Some(fault) => drop(trace::confirm(&semantics, &model, fault).ok_or("the trace does not replay")?),
        None if !reduced.complete => return Err("the reduced search did not end".into()),
        // Forgetting stored data adds states, so more nodes may fire; fewer may not.
        None if reduced.fired.iter().zip(&plain.fired).any(|(ours, theirs)| ours < theirs) => {
            return Err("a node's firing is missed".into());
        }
        None if reduced.never_quiet != plain.never_quiet => return Err("they differ on being quiet".into()),
        None => {}
    }
    Ok(expected)
}

/// Asserts agreement on every circuit, and that both sound and faulty ones were among them.
fn agree(search: SearchFn, count: u64, circuit: impl Fn(u64) -> Option<Circuit>) {
    let mut sound = 0;
    let mut faulty = 0;
    for (seed, circuit) in seeds(count).filter_map(|seed| Some((seed, circuit(seed)?))) {
        match compare(&circuit, search) {
            Ok(Some(FaultSeverity::Hazard)) => faulty += 1,
            Ok(_) => sound += 1,
            Err(how) => {
                let rules = print::Rules { circuit: &circuit, environment: true, extensions: true };
                panic!("seed {seed}: {how}\n{rules}{:?}", circuit.facts().claims)
            }
        }
    }
    assert!(sound > count / 10 && faulty > count / 10, "{sound} without hazards, {faulty} with");
}

/// Asserts that the comparison fails on some circuit once any one side condition is dropped.
fn each_condition_is_needed(search: SearchFn) {
    use Condition::*;
    for condition in [StaysEnabled, KeepsForbidden, KeepsReaders, HidesNoGlitch, SecondFiring, NoIgnoring] {
        DROPPED.set(Some(condition));
        let noticed =
            (0..200_000).filter_map(circuits::arbitrary).any(|circuit| compare(&circuit, search).is_err());
        DROPPED.set(None);
        assert!(noticed, "no test notices when {condition:?} is dropped");
    }
}

#[test]
fn explicit_agrees_on_variants() {
    agree(EXPLICIT, 3000, circuits::variants());
}

#[test]
fn explicit_agrees_on_random_circuits() {
    agree(EXPLICIT, 30_000, circuits::arbitrary);
}

/// Unlike the symbolic engine, it adds no states, so its set of fired nodes is exact.
#[test]
fn explicit_fires_no_node_that_cannot() {
    let exact: SearchFn = |semantics, model, meter| {
        let plain = full::search(semantics, model.start, &mut meter.unlimited());
        let reduced = explicit::search(semantics, model, meter);
        assert!(reduced.fault.is_some() || reduced.fired == plain.fired, "other nodes fire");
        Some(reduced)
    };
    agree(exact, 3000, circuits::variants());
    agree(exact, 30_000, circuits::arbitrary);
}

#[test]
fn explicit_needs_each_side_condition() {
    each_condition_is_needed(EXPLICIT);
}

#[test]
fn stalling_runs_find_only_faults_that_replay() {
    let mut found = 0;
    for circuit in seeds(500).filter_map(circuits::variants()) {
        let Ok(start) = semantics::start(&circuit) else { continue };
        let semantics = Semantics::new(&circuit);
        let model = CompiledModel::new(&semantics, &start, &Budget::default()).unwrap();
        let mut meter = WorkMeter::plain(None).limited(20_000);
        if let Some(fault) = explicit::stall::hunt(&semantics, &model, &mut meter).fault {
            assert!(trace::confirm(&semantics, &model, fault).is_some());
            found += 1;
        }
    }
    assert!(found > 50, "{found}");
}

#[test]
fn samples_agree_where_they_conclude() {
    agree(SAMPLED, 500, circuits::variants());
    agree(SAMPLED, 10_000, circuits::arbitrary);
}

#[test]
fn symbolic_agrees_on_variants() {
    agree(SYMBOLIC, 3000, circuits::variants());
}

#[test]
fn symbolic_agrees_on_random_circuits() {
    agree(SYMBOLIC, 10_000, circuits::arbitrary);
}

#[test]
fn symbolic_agrees_without_its_explicit_probe() {
    DROPPED.set(Some(Condition::Probe));
    agree(SYMBOLIC, 1000, circuits::variants());
    agree(SYMBOLIC, 10_000, circuits::arbitrary);
}

#[test]
fn symbolic_needs_each_side_condition() {
    each_condition_is_needed(SYMBOLIC);
}

#[test]
fn a_proof_needs_an_exhaustive_search_with_no_fault_and_nothing_open() {
    let circuit = testing::closed(testing::RING);
    let exhaustive = || Evidence { exhaustive: true, ..Evidence::none(Engine::Full) };
    let judge = |evidence| {
        let report = Report::new(&circuit, evidence);
        (report.verdict, report.verdict_without_progress() == Verdict::Proved)
    };
    let with_fault = |violation| Evidence {
        fault: Some(ConfirmedFault::new(&circuit, &violation, Vec::new())),
        ..exhaustive()
    };
    assert_eq!(judge(exhaustive()), (Verdict::Proved, true));
    assert_eq!(judge(Evidence { caveats: vec!["noted".into()], ..exhaustive() }), (Verdict::Proved, true));
    assert_eq!(judge(Evidence { open: vec!["open".into()], ..exhaustive() }), (Verdict::Inconclusive, false));
    assert_eq!(judge(Evidence::none(Engine::Full)), (Verdict::Inconclusive, false));
    let deadlock = Violation::deadlock(&circuit, &[], &|_| Value::Low, false);
    assert_eq!(judge(with_fault(deadlock)), (Verdict::Violated, true));
    assert_eq!(judge(with_fault(Violation::Uninitialized(vec![NodeId(0)]))), (Verdict::Violated, false));
}

fn run(text: &str, engine: Engine) -> Report {
    check(&testing::closed(text), &Options { engine, ..Options::default() }, &Budget::default())
}

#[test]
fn the_full_search_counts_every_state() {
    assert_eq!(run(&format!("{} mk_exclhi(g1, g2)", testing::MUTEX), Engine::Full).states, 12);
    assert_eq!(run(&families::muller(8), Engine::Full).states, 1024);
}

#[test]
fn the_reduction_serves_pipelines_and_rings_alike() {
    for (text, most) in
        [(families::muller(1000), 4100), (families::ring(256), 9000), (families::fifo(200, 1), 2500)]
    {
        let report = run(&text, Engine::Explicit);
        assert_eq!(report.verdict, Verdict::Proved);
        assert!(report.states <= most, "{} states", report.states);
    }
}

#[test]
fn the_order_of_the_lines_does_not_change_the_states() {
    let rules = families::adder(2);
    assert_eq!(run(&families::shuffled(&rules), Engine::Full).states, run(&rules, Engine::Full).states);
}

#[test]
fn a_long_loop_with_one_token_takes_work_in_step_with_its_length() {
    let buffers: String = (0..10_000).map(|number| format!("x{number} => x{}+\n", number + 1)).collect();
    let circuit = testing::closed(&format!("{buffers}x10000 => x0- ; init x0=0"));
    let semantics = Semantics::new(&circuit);
    let start = semantics::start(&circuit).unwrap();
    let model = CompiledModel::new(&semantics, &start, &Budget::default()).unwrap();
    let result = explicit::search(&semantics, &model, &mut WorkMeter::plain(None).limited(200 * 10_000));
    assert!(result.complete && result.fault.is_none());
}

#[test]
fn a_trace_keeps_only_the_causes() {
    let report = run(&families::race(20, 400), Engine::Explicit);
    let finding = &report.findings[0];
    assert_eq!((finding.kind, finding.node.as_str()), (Kind::Unstable, "tap"));
    assert_eq!(finding.trace.len(), 21 + 400 + 1 + 21);
    assert_eq!(finding.trace.last().unwrap(), "c20-");
}

/// One member differs from the others, so the choice cannot be split into a tree.
#[test]
fn an_arbiter_too_large_for_the_memory_is_inconclusive() {
    let grants: Vec<_> = (0..30_000).map(|number| format!("g{number}")).collect();
    let gates: String = grants.iter().map(|grant| format!("e => {grant}+ ; init {grant}=0\n")).collect();
    let report = run(
        &format!("{gates}{} => e- ; mk_exclhi({}) ; hazard(g0)", grants.join("|"), grants.join(",")),
        Engine::Auto,
    );
    assert_eq!(report.verdict, Verdict::Inconclusive);
    assert!(report.assumptions.iter().any(|note| note.contains("--memory")), "{:?}", report.assumptions);
}

#[test]
fn a_start_value_that_reset_would_change_is_noted() {
    let notes = |level| {
        run(&format!("{} Reset -> y+ ; GND -> y- ; init y={level}", testing::RING), Engine::Auto).assumptions
    };
    let held = "start values hold `a` until reset is over, though a rule pulls the other way";
    assert_eq!(notes(0), [held, "start values override reset, which pulls `y` the other way"]);
    assert_eq!(notes(1), [held]);
}

#[test]
fn the_symbolic_engine_finds_that_an_input_never_gets_to_move() {
    let report = run(&format!("{} input & a => y+", testing::RING), Engine::Symbolic);
    assert_eq!(report.verdict, Verdict::Inconclusive);
    assert!(report.assumptions[1].contains("`input` cannot move"), "{:?}", report.assumptions);
}

#[test]
fn the_full_search_keeps_to_its_memory_within_one_state() {
    let gates: String = (0..2000).map(|number| format!("Vdd => y{number}+ ; init y{number}=0\n")).collect();
    let options = Options { engine: Engine::Full, ..Options::default() };
    let report = check(&testing::closed(&gates), &options, &Budget { memory: 100_000, ..Budget::default() });
    assert!(report.verdict == Verdict::Inconclusive && report.states < 50, "{} states", report.states);
}

//! The engine against the plain semantics and against a naive simulator, and its fast path against its slow
//! one.

use std::collections::{BTreeMap, HashMap};
use std::io::Cursor;
use std::ops::RangeInclusive;

use super::engine::{GuardValues, LogicState};
use super::reset::ResetSequence;
use super::simulator::Simulator;
use super::{Delay, Options, SimRun, StopReason};
use crate::engines::check::tests::circuits::{arbitrary, variants};
use crate::engines::wave::{self, Waveform};
use crate::model::budget::Budget;
use crate::model::circuit::{Builder, Circuit, Drive, Expr, Literal, NodeId, Origin, Value};
use crate::model::random::Random;
use crate::model::semantics::{self, Finding, Kind, Semantics, Violation};
use crate::testing::{self, families};

/// Firings, each after its time.
type TimedFirings = Vec<(u64, Literal)>;

/// The firings after reset, as a VCD file shows them.
fn read_firings(circuit: &Circuit, file: &[u8]) -> TimedFirings {
    let mut parser = vcd::Parser::new(file);
    let header = parser.parse_header().unwrap();
    let mut nodes = HashMap::new();
    for node in circuit.nodes() {
        let mut path = vec![circuit.facts().name.as_str()];
        path.extend(circuit.name(node).split('.'));
        nodes.insert(header.find_var(&path).unwrap().code, node);
    }
    let release = ResetSequence::new(circuit).release_time;
    let mut now = 0;
    let mut firings = Vec::new();
    for command in parser {
        match command.unwrap() {
            vcd::Command::Timestamp(time) => now = time,
            vcd::Command::ChangeScalar(code, value) if now > release && value != vcd::Value::X => {
                if let Some(node) = nodes.get(&code) {
                    firings.push((now, node.at(value == vcd::Value::V1)));
                }
            }
            _ => {}
        }
    }
    firings
}

/// A run, and its firings as its waveform shows them.
fn run_with_waveform(simulator: Simulator) -> (SimRun, TimedFirings) {
    let circuit = simulator.circuit;
    let seed = simulator.options.seed;
    let mut file = Cursor::new(Vec::new());
    let mut waveform = Waveform::new(circuit, &mut file, &wave::Options::default()).unwrap();
    let run = simulator.run(seed, Some(&mut waveform), &Budget::default());
    waveform.finish().unwrap();
    (run, read_firings(circuit, file.get_ref()))
}

fn simulate(circuit: &Circuit, options: &Options) -> (SimRun, TimedFirings) {
    run_with_waveform(Simulator::new(circuit, options).unwrap())
}

/// Simulates, and asserts that the slow path alone gives the same run.
fn simulate_on_both_paths(circuit: &Circuit, options: &Options) -> (SimRun, TimedFirings) {
    let (run, firings) = simulate(circuit, options);
    let (slow_run, slow_firings) =
        run_with_waveform(Simulator::new(circuit, options).unwrap().without_fast_path());
    let case = format!("seed {}, delay {}", options.seed, options.delay);
    // The lists are too long to print.
    assert!(firings == slow_firings, "{case}");
    assert_eq!(run.findings, slow_run.findings, "{case}");
    assert_eq!(run.never_fired, slow_run.never_fired, "{case}");
    assert_eq!(run.critical_cycle, slow_run.critical_cycle, "{case}");
    (run, firings)
}

/// Asserts that each firing came one of these `delays` after it was enabled, and that none was overdue.
fn assert_timely(
    semantics: &Semantics,
    mut state: Vec<bool>,
    firings: &TimedFirings,
    delays: RangeInclusive<u64>,
) {
    let mut now = ResetSequence::new(semantics.circuit).release_time;
    let mut enabled_since = BTreeMap::new();
    for &(time, firing) in firings {
        let with_time = |enabled| (enabled, enabled_since.get(&enabled).copied().unwrap_or(now));
        enabled_since = semantics.enabled(&state).map(with_time).collect();
        assert!(
            enabled_since.values().all(|since| time <= since + delays.end()),
            "a firing is overdue at {time}"
        );
        let since = enabled_since.remove(&firing).unwrap_or(now);
        assert!(time >= since + delays.start(), "the firing at {time} is early");
        state[firing.node().index()] = firing.level();
        now = time;
    }
}

/// Asserts that a run is one of the plain semantics, with the same finding. Returns the kind of that finding.
fn assert_agrees(circuit: &Circuit, seed: u64) -> Option<Kind> {
    let (delay, delays) = match seed % 4 {
        0 => (Delay::Random, 1..=4095),
        1 => (Delay::Uniform(1, 3), 1..=3),
        2 => (Delay::Uniform(2, 10_000), 2..=10_000),
        _ => (Delay::Unit, 10..=20),
    };
    let options = Options { seed, delay, events: Some(200), ..Options::default() };
    let (run, firings) = simulate_on_both_paths(circuit, &options);
    assert_eq!(run.transitions, firings.len() as u64, "seed {seed}");

    let semantics = Semantics::new(circuit);
    let trace: Vec<_> = firings.iter().map(|&(_, firing)| firing).collect();
    let expected = match semantics::start(circuit) {
        Err(violation) => Some(violation),
        Ok(mut state) => {
            assert_timely(&semantics, state.clone(), &firings, delays);
            let met =
                semantics.replay(&trace, &mut state).unwrap_or_else(|step| panic!("seed {seed}: {step:?}"));
            met.map(|(violation, made)| {
                assert_eq!(made, trace.len(), "seed {seed} ran past a violation");
                violation
            })
        }
    };
    let found = run.findings.first().map(|finding| Finding { seed: None, time: None, ..finding.clone() });
    // At its bound, a run may stop just short of seeing a deadlock. Or it may find that the ports starve,
    // which a replay does not see.
    let may_differ =
        run.stop == StopReason::Events && matches!(expected, Some(Violation::Deadlock { .. }) | None);
    if !may_differ {
        let expected = expected.map(|violation| Finding::new(circuit, &violation, &trace));
        assert_eq!(found, expected, "seed {seed}");
    }
    found.map(|finding| finding.kind)
}

/// Asserts agreement on the circuit of each seed, and that enough runs are clean or end in each of the
/// `kinds`.
fn assert_all_agree(circuit_of: impl Fn(u64) -> Option<Circuit>, seeds: u64, kinds: &[Kind]) {
    let mut endings = Vec::new();
    for seed in 0..seeds {
        if let Some(circuit) = circuit_of(seed) {
            endings.push(assert_agrees(&circuit, seed));
        }
    }
    for wanted in kinds.iter().copied().map(Some).chain([None]) {
        let count = endings.iter().filter(|&&ending| ending == wanted).count();
        assert!(count >= 5, "too few runs end in {wanted:?}");
    }
}

#[test]
fn runs_of_near_misses_are_runs_of_the_semantics() {
    let kinds = [Kind::Unstable, Kind::Interference, Kind::Deadlock, Kind::Uninitialized];
    assert_all_agree(variants(), 1000, &kinds);
}

#[test]
fn runs_of_random_circuits_are_runs_of_the_semantics() {
    let kinds = [Kind::Unstable, Kind::Interference, Kind::Deadlock, Kind::Protocol, Kind::Exclusion];
    assert_all_agree(arbitrary, 4000, &kinds);
}

#[test]
fn wide_gates_and_large_fanouts_agree_too() {
    let inputs: Vec<_> = (0..40).map(|number| format!("a{number}")).collect();
    let readers: String = inputs.iter().map(|input| format!("c => {input}- ; init {input}=0\n")).collect();
    let sound = format!("{} #> c+ ; init c=0\n{readers}", inputs.join(" & "));
    let incomplete = sound.replace(" & a39 #>", " #>");
    assert!((0..8).all(|seed| assert_agrees(&testing::closed(&sound), seed).is_none()));
    assert!((0..200).any(|seed| assert_agrees(&testing::closed(&incomplete), seed) == Some(Kind::Unstable)));
}

#[test]
fn batches_of_firings_come_in_the_order_of_single_steps() {
    let extra_readers = "s0.t => w0+ ; s0.t => w1+ ; s0.t => w2+ ; hazard(w2)";
    for rules in [families::ring(800), families::ring(400) + extra_readers, families::fifo(40, 8)] {
        let circuit = testing::closed(&rules);
        for delay in [Delay::Unit, Delay::Uniform(1, 4), Delay::Uniform(0, 2), Delay::Random] {
            simulate_on_both_paths(&circuit, &Options { delay, events: Some(20_000), ..Options::default() });
        }
    }
}

/// A simulator that looks at every node before each firing. Each firing must have one rule, with an `after`.
fn simulate_naively(circuit: &Circuit, until: u64) -> TimedFirings {
    let semantics = Semantics::new(circuit);
    let mut state = semantics::start(circuit).unwrap();
    let mut now = ResetSequence::new(circuit).release_time;
    let mut due = BTreeMap::new();
    let mut firings = Vec::new();
    loop {
        for firing in semantics.enabled(&state) {
            let delay = circuit.rules_for(firing).next().and_then(|rule| rule.after()).unwrap();
            due.entry(firing).or_insert(now + u64::from(delay));
        }
        let next = due.iter().map(|(&firing, &time)| (time, firing)).min();
        let Some((time, firing)) = next.filter(|&(time, _)| time <= until) else { return firings };
        due.remove(&firing);
        state[firing.node().index()] = firing.level();
        now = time;
        firings.push((time, firing));
    }
}

#[test]
fn written_delays_give_the_times_of_a_naive_simulator() {
    for seed in 0..12 {
        let mut random = Random::new(seed);
        let longest = [3, 100, 9000][seed as usize % 3];
        let rules = if seed % 2 == 0 { families::ring(16) } else { families::muller(40) };
        let plain = testing::closed(&rules);
        let mut builder = plain.clone().edit();
        builder.retain_rules(|_, _| false);
        for rule in plain.rules() {
            let drive = Drive { weak: false, after: Some(1 + random.below(longest) as u32) };
            builder.rule_with(drive, &plain.guard(rule).written(), rule.firing, rule.origin);
        }
        let circuit = builder.finish();
        let until = 60 * longest as u64;
        let options = Options { delay: Delay::Unit, until: Some(until), ..Options::default() };
        let (_, mut firings) = simulate(&circuit, &options);
        firings.sort_unstable();
        assert!(firings.len() > 100);
        assert_eq!(firings, simulate_naively(&circuit, until), "seed {seed}");
    }
}

fn random_guard(random: &mut Random, nodes: usize, depth: u32) -> Expr {
    if depth == 0 {
        return NodeId(random.below(nodes) as u32).at(random.flip()).into();
    }
    let operands = (0..random.below(4)).map(|_| random_guard(random, nodes, depth - 1)).collect();
    if random.flip() { Expr::And(operands) } else { Expr::Not(Expr::Or(operands).into()) }
}

/// Gates with random guards, both narrow and wide, and both strong and weak.
fn random_gates(random: &mut Random, node_count: usize) -> Circuit {
    let mut builder = Builder::new("random");
    let nodes: Vec<_> = (0..node_count).map(|number| builder.node(&format!("n{number}"))).collect();
    for node in nodes {
        for _ in 0..random.below(5) {
            let drive = Drive { weak: random.flip(), after: None };
            let depth = random.below(5) as u32;
            let guard = random_guard(random, node_count, depth);
            builder.rule_with(drive, &guard, node.at(random.flip()), Origin::default());
        }
    }
    builder.finish()
}

#[test]
fn tables_and_counters_follow_the_rules_in_three_values() {
    const NODES: usize = 14;
    const VALUES: [Value; 5] = [Value::Low, Value::High, Value::Low, Value::High, Value::X];
    for seed in 0..60 {
        let mut random = Random::new(seed);
        let circuit = random_gates(&mut random, NODES);
        let mut values: Vec<_> = (0..NODES).map(|_| *random.pick(&VALUES)).collect();
        let mut logic = LogicState::new(&circuit, &values, |_| false);
        let evaluate_all = |values: &[Value]| -> Vec<_> {
            let value = |input: NodeId| values[input.index()];
            circuit.nodes().map(|node| GuardValues::evaluate(&circuit, node, &value)).collect()
        };
        for _ in 0..60 {
            let before = evaluate_all(&values);
            let node = random.below(NODES);
            values[node] = *random.pick(&VALUES);
            let after = evaluate_all(&values);

            let mut changed = Vec::new();
            logic.set(NodeId(node as u32), values[node], &mut changed);
            changed.sort_by_key(|&(reader, _)| reader);
            let expected: Vec<_> =
                circuit.nodes().zip(before).filter(|&(gate, old)| old != after[gate.index()]).collect();
            assert_eq!(changed, expected, "seed {seed}");
            assert!(circuit.nodes().all(|gate| logic.guards(gate) == after[gate.index()]), "seed {seed}");
        }
    }
}

#[test]
fn going_on_after_a_violation_keeps_the_first_finding() {
    for seed in 0..1500 {
        let Some(circuit) = arbitrary(seed) else { continue };
        let findings = |keep_going| {
            let options = Options { seed, events: Some(100), keep_going, ..Options::default() };
            super::run(&circuit, &options, None, &Budget::default()).unwrap().findings
        };
        assert_eq!(findings(true).first(), findings(false).first(), "seed {seed}");
    }
}

#[test]
fn a_seed_means_the_same_in_every_release() {
    let times = |delay| -> Vec<_> {
        let options = Options { seed: 7, delay, events: Some(6), ..Options::default() };
        let (_, firings) = simulate(&testing::closed(testing::RING), &options);
        firings.iter().map(|&(time, _)| time).collect()
    };
    assert_eq!(times(Delay::Random), [28, 29, 36, 37, 39, 41]);
    assert_eq!(times(Delay::Uniform(1, 100)), [7, 95, 120, 199, 263, 327]);
}

#[test]
fn the_default_delays_have_a_heavy_tail() {
    let (_, firings) = simulate(&testing::closed(testing::RING), &Options::default());
    let delays: Vec<_> = firings.windows(2).map(|pair| pair[1].0 - pair[0].0).collect();
    for least in [2, 9, 99, 999] {
        let share = delays.iter().filter(|&&delay| delay >= least).count() as f64 / delays.len() as f64;
        let expected = 2.0 / (least + 1) as f64;
        assert!((share / expected - 1.0).abs() < 0.2, "{share} are at least {least}");
    }
}

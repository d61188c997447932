//! The engine against the plain semantics, and against a naive simulator.

use std::collections::{BTreeMap, HashMap};
use std::io::Cursor;

use super::engine::{Guards, Logic};
use super::outcome::Stop;
use super::reset::Reset;
use super::simulator::Simulator;
use super::{Delay, Options, Run};
use crate::engines::check::tests::circuits::{arbitrary, variants};
use crate::engines::wave::{self, Waveform};
use crate::model::budget::Budget;
use crate::model::circuit::{Circuit, Drive, Expr, Literal, NodeId, Value};
use crate::model::random::Random;
use crate::model::semantics::{self, Finding, Kind, Semantics, Violation};
use crate::testing::{self, families};

type Timed = Vec<(u64, Literal)>;

/// A run, and its firings after reset as its waveform shows them.
fn recorded(circuit: &Circuit, simulator: Simulator, seed: u64) -> (Run, Timed) {
    let mut file = Cursor::new(Vec::new());
    let mut waveform = Waveform::new(circuit, &mut file, &wave::Options::default()).unwrap();
    let run = simulator.run(seed, Some(&mut waveform), &Budget::default());
    waveform.finish().unwrap();

    let mut parser = vcd::Parser::new(&file.get_ref()[..]);
    let header = parser.parse_header().unwrap();
    let code = |node| {
        let path: Vec<_> =
            [circuit.facts().name.as_str()].into_iter().chain(circuit.name(node).split('.')).collect();
        (header.find_var(&path).unwrap().code, node)
    };
    let nodes: HashMap<_, _> = circuit.nodes().map(code).collect();
    let release = Reset::new(circuit).release_time;
    let mut now = 0;
    let mut firings = Vec::new();
    for command in parser {
        match command.unwrap() {
            vcd::Command::Timestamp(time) => now = time,
            vcd::Command::ChangeScalar(code, value) if now > release && value != vcd::Value::X => {
                firings.extend(nodes.get(&code).map(|node| (now, node.at(value == vcd::Value::V1))));
            }
            _ => {}
        }
    }
    (run, firings)
}

fn simulate(circuit: &Circuit, options: &Options) -> (Run, Timed) {
    recorded(circuit, Simulator::new(circuit, options).unwrap(), options.seed)
}

/// Asserts that each firing came `low` to `high` after it was enabled, and that none was overdue.
fn assert_timely(semantics: &Semantics, mut state: Vec<bool>, firings: &Timed, (low, high): (u64, u64)) {
    let mut now = Reset::new(semantics.circuit).release_time;
    let mut since = BTreeMap::new();
    for &(time, firing) in firings {
        since = semantics.enabled(&state).map(|it| (it, since.get(&it).copied().unwrap_or(now))).collect();
        assert!(since.values().all(|&enabled| time <= enabled + high), "a firing is overdue at {time}");
        assert!(time >= since.remove(&firing).unwrap_or(now) + low, "the firing at {time} is early");
        (state[firing.node().index()], now) = (firing.level(), time);
    }
}

/// Replays a run on the plain semantics, and returns the kind of its finding.
fn assert_agrees(circuit: &Circuit, seed: u64) -> Option<Kind> {
    let (delay, range) = [
        (Delay::Random, (1, 4095)),
        (Delay::Uniform(1, 3), (1, 3)),
        (Delay::Uniform(2, 10_000), (2, 10_000)),
        (Delay::Unit, (10, 20)),
    ][seed as usize % 4];
    let options = Options { seed, delay, events: Some(200), ..Options::default() };
    let (run, firings) = simulate(circuit, &options);
    let stepped = recorded(circuit, Simulator::new(circuit, &options).unwrap().without_sprints(), seed);
    assert_eq!((&run.findings, &firings), (&stepped.0.findings, &stepped.1), "seed {seed}");
    assert_eq!(run.never_fired, stepped.0.never_fired, "seed {seed}");
    assert_eq!(run.transitions, firings.len() as u64, "seed {seed}");

    let (semantics, trace): (_, Vec<_>) =
        (Semantics::new(circuit), firings.iter().map(|&(_, firing)| firing).collect());
    let expected = semantics::start(circuit).map_or_else(Some, |mut state| {
        assert_timely(&semantics, state.clone(), &firings, range);
        let met = semantics.replay(&trace, &mut state).unwrap_or_else(|step| panic!("seed {seed}: {step:?}"));
        met.map(|(violation, made)| {
            assert_eq!(made, trace.len(), "seed {seed} ran past a violation");
            violation
        })
    });
    let found = run.findings.first().map(|finding| Finding { seed: None, time: None, ..finding.clone() });
    match (&expected, run.stop) {
        // The bound came first, or the ports starve, which a replay does not see.
        (Some(Violation::Deadlock { .. }) | None, Stop::Events) => {}
        _ => assert_eq!(
            found,
            expected.map(|violation| Finding::new(circuit, &violation, &trace)),
            "seed {seed}"
        ),
    }
    found.map(|finding| finding.kind)
}

fn assert_all_agree(circuit: impl Fn(u64) -> Option<Circuit>, seeds: u64, kinds: &[Option<Kind>]) {
    let met: Vec<_> = (0..seeds).filter_map(|seed| Some(assert_agrees(&circuit(seed)?, seed))).collect();
    for kind in kinds {
        assert!(met.iter().filter(|&met| met == kind).count() >= 5, "too few runs end in {kind:?}");
    }
}

#[test]
fn runs_of_near_misses_are_runs_of_the_semantics() {
    let kinds = [Kind::Unstable, Kind::Interference, Kind::Deadlock, Kind::Uninitialized];
    assert_all_agree(variants(), 1000, &[&kinds.map(Some)[..], &[None]].concat());
}

#[test]
fn runs_of_random_circuits_are_runs_of_the_semantics() {
    let kinds = [Kind::Unstable, Kind::Interference, Kind::Deadlock, Kind::Protocol, Kind::Exclusion];
    assert_all_agree(arbitrary, 4000, &[&kinds.map(Some)[..], &[None]].concat());
}

#[test]
fn wide_gates_and_large_fanouts_agree_too() {
    let inputs: Vec<_> = (0..40).map(|number| format!("a{number}")).collect();
    let readers: String = inputs.iter().map(|input| format!("c => {input}- ; init {input}=0\n")).collect();
    let sound = format!("{} #> c+ ; init c=0\n{readers}", inputs.join(" & "));
    let hasty = sound.replace(" & a39 #>", " #>");
    assert!((0..8).all(|seed| assert_agrees(&testing::closed(&sound), seed).is_none()));
    assert!((0..200).any(|seed| assert_agrees(&testing::closed(&hasty), seed) == Some(Kind::Unstable)));
}

#[test]
fn crowds_of_firings_come_in_the_order_of_single_steps() {
    let fanned = "s0.t => w0+ ; s0.t => w1+ ; s0.t => w2+ ; hazard(w2)";
    for rules in [families::ring(800), families::ring(400) + fanned, families::fifo(40, 8)] {
        let circuit = testing::closed(&rules);
        for delay in [Delay::Unit, Delay::Uniform(1, 4), Delay::Uniform(0, 2), Delay::Random] {
            let options = Options { delay, events: Some(20_000), ..Options::default() };
            let (run, firings) = simulate(&circuit, &options);
            let stepped =
                recorded(&circuit, Simulator::new(&circuit, &options).unwrap().without_sprints(), 0);
            assert!(firings == stepped.1, "{delay}");
            assert_eq!((run.findings, run.critical_cycle), (stepped.0.findings, stepped.0.critical_cycle));
        }
    }
}

/// Looks at every node before each firing. Each firing must have one rule.
fn naive(circuit: &Circuit, until: u64) -> Timed {
    let (semantics, mut state) = (Semantics::new(circuit), semantics::start(circuit).unwrap());
    let mut now = Reset::new(circuit).release_time;
    let mut due = BTreeMap::new();
    let mut firings = Vec::new();
    loop {
        for firing in semantics.enabled(&state) {
            let delay = circuit.rules_for(firing).next().and_then(|rule| rule.after()).unwrap();
            due.entry(firing).or_insert(now + u64::from(delay));
        }
        let Some((time, firing)) =
            due.iter().map(|(&firing, &time)| (time, firing)).min().filter(|next| next.0 <= until)
        else {
            return firings;
        };
        due.remove(&firing);
        (state[firing.node().index()], now) = (firing.level(), time);
        firings.push((time, firing));
    }
}

#[test]
fn written_delays_give_the_times_of_a_naive_simulator() {
    for seed in 0..12 {
        let mut random = Random::new(seed);
        let longest = [3, 100, 9000][seed as usize % 3];
        let plain = testing::closed(&if seed % 2 == 0 { families::ring(16) } else { families::muller(40) });
        let mut builder = plain.clone().edit();
        builder.retain_rules(|_, _| false);
        for rule in plain.rules() {
            let drive = Drive { weak: false, after: Some(1 + random.below(longest) as u32) };
            builder.rule_with(drive, &plain.guard(rule).written(), rule.firing, rule.origin);
        }
        let circuit = builder.finish();
        let until = 60 * longest as u64;
        let (_, mut firings) =
            simulate(&circuit, &Options { delay: Delay::Unit, until: Some(until), ..Options::default() });
        firings.sort_unstable();
        assert!(firings.len() > 100);
        assert_eq!(firings, naive(&circuit, until), "seed {seed}");
    }
}

fn any_guard(random: &mut Random, nodes: usize, depth: u32) -> Expr {
    if depth == 0 {
        return NodeId(random.below(nodes) as u32).at(random.flip()).into();
    }
    let operands = (0..random.below(4)).map(|_| any_guard(random, nodes, depth - 1)).collect();
    if random.flip() { Expr::And(operands) } else { Expr::Not(Expr::Or(operands).into()) }
}

#[test]
fn tables_and_counters_follow_the_rules_in_three_values() {
    const NODES: usize = 14;
    for seed in 0..60 {
        let mut random = Random::new(seed);
        let mut builder = crate::model::circuit::Builder::new("random");
        for node in (0..NODES).map(|number| builder.node(&format!("n{number}"))).collect::<Vec<_>>() {
            for _ in 0..random.below(5) {
                let drive = Drive { weak: random.flip(), after: None };
                let depth = random.below(5) as u32;
                builder.rule_with(
                    drive,
                    &any_guard(&mut random, NODES, depth),
                    node.at(random.flip()),
                    Default::default(),
                );
            }
        }
        let circuit = builder.finish();
        let levels = [Value::Low, Value::High, Value::Low, Value::High, Value::X];
        let mut values: Vec<_> = (0..NODES).map(|_| *random.pick(&levels)).collect();
        let mut logic = Logic::new(&circuit, &values, |_| false);
        let plain = |values: &[Value], node: NodeId| {
            Guards::from_slots(|slot| {
                semantics::pull(&circuit, node.at(slot % 2 == 1), slot >= 2, &|it| values[it.index()])
            })
        };
        for _ in 0..60 {
            let before = values.clone();
            let mut disturbed = Vec::new();
            let node = random.below(NODES);
            let value = *random.pick(&levels);
            values[node] = value;
            logic.set(NodeId(node as u32), value, &mut disturbed);
            disturbed.sort_by_key(|&(node, _)| node);
            let changed = circuit
                .nodes()
                .map(|it| (it, plain(&before, it)))
                .filter(|&(it, old)| old != plain(&values, it));
            assert_eq!(disturbed, changed.collect::<Vec<_>>(), "seed {seed}");
            assert!(circuit.nodes().all(|node| logic.guards(node) == plain(&values, node)), "seed {seed}");
        }
    }
}

#[test]
fn going_on_after_a_violation_keeps_the_first_finding() {
    for (seed, circuit) in (0..1500).filter_map(|seed| Some((seed, arbitrary(seed)?))) {
        let options = Options { seed, events: Some(100), ..Options::default() };
        let run = |options| super::run(&circuit, &options, None, &Budget::default()).unwrap().findings;
        assert_eq!(
            run(Options { keep_going: true, ..options.clone() }).first(),
            run(options).first(),
            "seed {seed}"
        );
    }
}

#[test]
fn a_seed_means_the_same_in_every_release() {
    let times = |delay| {
        let options = Options { seed: 7, delay, events: Some(6), ..Options::default() };
        simulate(&testing::closed(testing::RING), &options)
            .1
            .iter()
            .map(|&(time, _)| time)
            .collect::<Vec<_>>()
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
        assert!((share * (least + 1) as f64 / 2.0 - 1.0).abs() < 0.2, "{share} are at least {least}");
    }
}

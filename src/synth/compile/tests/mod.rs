//! Compiled circuits against `eval`, the checker and the simulator.

mod assertions;
mod cases;
mod model;
mod parties;
mod programs;
mod targets;
mod text;
mod typed;
mod values;

use num_bigint::BigInt;

use self::programs::ProgramGenerator;
use crate::engines::check::{self};
use crate::engines::sim;
use crate::lang::program::eval::{Evaluator, Explorer, Flaw, RunEnd, RunLimits, Supply};
use crate::lang::program::{Network, PortDirection};
use crate::model::budget::Budget;
use crate::model::channel_values::ChannelValues;
use crate::model::circuit::{Circuit, Direction, Expr, Literal, Role, TALLEST_STACK};
use crate::model::closing::{self, Setup};
use crate::model::random::Random;
use crate::model::semantics::Finding;
use crate::model::semantics::Kind;
use crate::model::semantics::Verdict;
use crate::model::source::Source;
use crate::model::threads;
use crate::synth::design::{self, Options};

/// The values of some channels, by name.
type Streams = Vec<(String, Vec<BigInt>)>;

/// The circuit of a file's last cell.
fn compiled(text: &str, cmos: bool) -> Circuit {
    let design = design::load(Source::new("test.qdi", text), &Options { cmos, ..Options::default() });
    design.unwrap_or_else(|errors| panic!("{errors}")).circuit
}

/// The same, with sources and sinks on its channels.
fn closed(text: &str, cmos: bool) -> Circuit {
    closing::close(compiled(text, cmos), &Setup::default()).unwrap().circuit
}

fn network(text: &str) -> Network {
    design::network(Source::new("test.qdi", text), &Options::default())
        .unwrap_or_else(|e| panic!("{e}"))
        .network
}

/// The kind of fault that the checker finds; none if it proves the circuit.
fn fault(text: &str, cmos: bool) -> Option<Kind> {
    let report = check::check(&closed(text, cmos), &check::Options::default(), &Budget::default());
    assert_ne!(report.verdict, Verdict::Inconclusive, "{text}");
    report.findings.first().map(|finding| finding.kind)
}

/// The loop of a random program need not receive from `B`, whose source then waits for ever.
fn is_unread_b(finding: &Finding) -> bool {
    finding.kind == Kind::Deadlock && finding.node.starts_with("B.")
}

/// Whether `eval` can reach an abort on some inputs.
///
/// Nothing if the program has too many states for a quick test, or waits on a probe: these sources
/// give their values at once, so a probe never sees one waiting.
fn can_abort(text: &str) -> Option<bool> {
    let network = network(text);
    let supplies = network.links.iter().map(|link| link.port.map_or(Supply::Closed, |_| Supply::Anything));
    let machine = Evaluator::new(&network, supplies.collect());
    let found = Explorer::new(&machine, &Budget::default(), 20_000).explore([Some(machine.start())]);
    let aborts = found.witnesses.iter().any(|witness| matches!(witness.flaw, Flaw::Fails(_)));
    let is_exhaustive = found.cutoff.is_none() && !text.contains("probe");
    (aborts || is_exhaustive).then_some(aborts)
}

/// What `eval` sends on each output, unless it aborts.
fn evaluate(text: &str, inputs: &Streams) -> Option<Streams> {
    let network = network(text);
    let supply = |link: usize| {
        let (_, values) = inputs.iter().find(|(name, _)| *name == network.links[link].name).unwrap();
        Supply::Values { values: values.clone(), required: false }
    };
    let machine = Evaluator::new(&network, Supply::at_ports(&network, supply));
    let run = machine.run(
        machine.start(),
        &mut Random::new(0),
        RunLimits::default(),
        &Budget::default(),
        &mut |_, _| {},
    );
    let outputs =
        network.links.iter().enumerate().filter(|(_, link)| link.port == Some(PortDirection::Output));
    let outputs = outputs.map(|(place, link)| (link.name.clone(), run.state.received(place).to_vec()));
    (!matches!(run.end, RunEnd::Failed(_))).then(|| outputs.collect())
}

/// What the gates send on each output under random delays, unless they abort or fail an assertion.
fn simulate(circuit: &Circuit, inputs: &Streams, seed: u64) -> Option<Streams> {
    let sends =
        inputs.iter().map(|(name, values)| ChannelValues::new(name, values.iter().cloned())).collect();
    let options = sim::Options { seed, sends, ..sim::Options::default() };
    let run = sim::run(circuit, &options, None, &Budget::default()).unwrap();
    match run.findings.first().map(|finding| (finding.kind, &finding.message)) {
        Some((Kind::Abort | Kind::Assertion, _)) => return None,
        // A program may stop before it has taken all its inputs; the outputs show if it should not.
        Some((Kind::Deadlock, _)) | None => {}
        Some((_, message)) => panic!("{message}"),
    }
    let outputs = circuit.facts().channels.iter().filter(|channel| channel.port == Some(Direction::Out));
    let received = |name: &String| run.values(name).to_vec();
    Some(outputs.map(|channel| (channel.word.name.clone(), received(&channel.word.name))).collect())
}

/// Asserts that every gate inverts, and that its stacks are short enough once reset is over.
fn assert_inverting(circuit: &Circuit) {
    let is_reset = |literal: Literal| matches!(circuit.name(literal.node()), "Reset" | "_Reset");
    for rule in circuit.rules().iter().filter(|rule| circuit.node(rule.firing.node()).role == Role::Design) {
        let guard = circuit.guard(rule).normal();
        let name = circuit.firing_name(rule.firing);
        guard.for_each_literal(&mut |literal| assert_ne!(literal.level(), rule.firing.level(), "{name}"));
        let released =
            |literal: Literal| Expr::Constant(literal.level() == (circuit.name(literal.node()) == "_Reset"));
        let working = guard
            .substitute(&mut |literal| if is_reset(literal) { released(literal) } else { literal.into() });
        assert!(working.height() <= TALLEST_STACK, "{name}");
    }
}

/// Values of `width` bits, many of them extreme.
fn operands(random: &mut Random, width: usize, count: usize) -> Vec<BigInt> {
    let mask = (BigInt::from(1) << width) - 1_u8;
    let value = |_| {
        let any = random.bits(width.max(64) as u32);
        let other = random.word();
        let extremes = [(other % 4).into(), mask.clone(), &mask / 2 + 1];
        random.below(6).checked_sub(3).map_or(&any, |extreme| &extremes[extreme]) & &mask
    };
    (0..count).map(value).collect()
}

/// The seeds of a property test: `usual` of them, times `QDI_EFFORT` for a longer run.
fn seeds(usual: u64) -> std::ops::Range<u64> {
    0..usual * std::env::var("QDI_EFFORT").map_or(1, |effort| effort.parse().unwrap())
}

#[test]
fn random_programs_send_what_eval_sends() {
    let mut aborted = 0;
    for seed in seeds(300) {
        let mut random = Random::new(seed);
        let cmos = seed % 2 == 0;
        let width = *random.pick(&[1, 2, 3, 4, 5, 8, 8]);
        let text = ProgramGenerator::new(seed, width, seed % 3 > 0).cell(2, 2);
        let inputs = ["A", "B"].map(|name| (name.into(), operands(&mut random, width, 6))).into();
        let circuit = closed(&text, cmos);
        let expected = evaluate(&text, &inputs);
        assert_eq!(simulate(&circuit, &inputs, seed), expected, "seed {seed}, {inputs:?}\n{text}");
        aborted += u64::from(expected.is_none());
        if cmos {
            assert_inverting(&circuit);
        }
    }
    assert!((1..seeds(300).end / 2).contains(&aborted), "{aborted} runs abort");
}

#[test]
fn random_programs_with_slices_and_calls_send_what_eval_sends() {
    for seed in seeds(100) {
        let mut random = Random::new(seed);
        let width = *random.pick(&[2, 3, 5, 8]);
        let mut generator = ProgramGenerator::new(seed, width, seed % 3 > 0);
        generator.typed = true;
        let text = generator.cell(2, 2);
        let inputs = ["A", "B"].map(|name| (name.into(), operands(&mut random, width, 6))).into();
        let found = simulate(&closed(&text, seed % 2 == 0), &inputs, seed);
        assert_eq!(found, evaluate(&text, &inputs), "seed {seed}, {inputs:?}\n{text}");
    }
}

fn looking_ahead(seed: u64, width: usize, heavy: bool) -> ProgramGenerator {
    let mut generator = ProgramGenerator::new(seed, width, heavy);
    generator.looks_ahead = true;
    generator
}

#[test]
fn random_programs_that_look_ahead_send_what_eval_sends() {
    for seed in seeds(150) {
        let mut random = Random::new(seed);
        let width = *random.pick(&[1, 2, 3, 8]);
        let text = looking_ahead(seed, width, seed % 3 > 0).cell(2, 2);
        let inputs = ["A", "B"].map(|name| (name.into(), operands(&mut random, width, 8))).into();
        let circuit = closed(&text, seed % 2 == 0);
        assert_eq!(
            simulate(&circuit, &inputs, seed),
            evaluate(&text, &inputs),
            "seed {seed}, {inputs:?}\n{text}"
        );
        if seed % 2 == 0 {
            assert_inverting(&circuit);
        }
    }
}

#[test]
fn narrow_random_programs_that_look_ahead_have_no_hazard() {
    for seed in seeds(30) {
        let text = looking_ahead(seed, 1, false).cell(1, 1);
        let options = check::Options { past_deadlock: true, ..check::Options::default() };
        let report = check::check(&closed(&text, seed % 2 == 0), &options, &Budget::default());
        assert_ne!(report.verdict, Verdict::Inconclusive, "{text}");
        for finding in &report.findings {
            assert!(
                finding.kind == Kind::Abort || is_unread_b(finding),
                "seed {seed}: {}\n{text}",
                finding.message
            );
        }
    }
}

#[test]
fn random_programs_past_64_bits_send_what_eval_sends() {
    for seed in seeds(12) {
        let mut random = Random::new(seed);
        let width = [64, 65, 100, 128, 129, 260][seed as usize % 6];
        let text = ProgramGenerator::new(seed, width, false).cell(2, 1);
        let inputs = ["A", "B"].map(|name| (name.into(), operands(&mut random, width, 4))).into();
        let expected = evaluate(&text, &inputs);
        assert_eq!(simulate(&closed(&text, seed >= 6), &inputs, seed), expected, "seed {seed}\n{text}");
    }
}

#[test]
fn narrow_random_programs_are_proved_unless_eval_can_abort() {
    let mut decided = 0;
    for seed in seeds(70) {
        let text = ProgramGenerator::new(seed, [2, 1, 3, 1][seed as usize % 4], seed % 8 == 1).cell(1, 1);
        let Some(aborts) = can_abort(&text) else { continue };
        for cmos in [false, true] {
            let options = check::Options { past_deadlock: true, ..check::Options::default() };
            let report = check::check(&closed(&text, cmos), &options, &Budget::default());
            assert_ne!(report.verdict, Verdict::Inconclusive, "{text}");
            let fault =
                report.findings.iter().find(|finding| !is_unread_b(finding)).map(|finding| finding.kind);
            assert_eq!(fault, aborts.then_some(Kind::Abort), "seed {seed}, cmos {cmos}\n{text}");
        }
        decided += 1;
    }
    assert!(decided > seeds(70).end / 2, "only {decided} programs were small enough");
}

#[test]
fn wide_random_programs_have_no_hazard_on_sampled_data() {
    // So little memory ends the searches soon after the first, which samples data but covers all delays.
    let budget = Budget { memory: 1 << 20, ..Budget::default() };
    for seed in seeds(12) {
        let text = ProgramGenerator::new(seed, if seed % 3 == 0 { 32 } else { 8 }, false).cell(1, 2);
        let report = check::check(&closed(&text, seed % 2 == 0), &check::Options::default(), &budget);
        assert!(
            report.states > 0
                && report.findings.iter().all(|finding| finding.kind == Kind::Abort || is_unread_b(finding)),
            "{text}"
        );
    }
}

#[test]
fn every_operator_is_exact_at_every_width() {
    let operators = ["+", "-", "*", "/", "%", "and", "or", "xor", "<", "<=", "=", "!=", ">", ">="];
    let mut expressions = operators.map(|operator| format!("a {operator} (b + (b = 0))")).to_vec();
    expressions.extend(
        ["a << (b and 63)", "a >> (b and 127)", "(a * b) >> 7", "-a / 4", "a % -3", "~(a + 2)"]
            .map(String::from),
    );
    for (seed, expression) in (0..).zip(&expressions) {
        let mut random = Random::new(seed);
        let widest = if expression.contains(['*', '/', '%']) { 13 } else { 64 };
        for (width, a, b) in [(1, 'i', 'u'), (3, 'u', 'i'), (5, 'i', 'i'), (8, 'u', 'u'), (widest, 'i', 'u')]
        {
            let text = format!(
                "cell operator(in A, B: chan<{width}>; out R: chan<64>) {{
                    var a: {a}{width}  var b: {b}{width}  process {{ *[ A?a, B?b; R!({expression}) ] }}
                }}"
            );
            let inputs = ["A", "B"].map(|name| (name.into(), operands(&mut random, width, 12))).into();
            let expected = evaluate(&text, &inputs);
            assert!(expected.is_some());
            assert_eq!(
                simulate(&closed(&text, seed % 2 == 0), &inputs, seed),
                expected,
                "{inputs:?}\n{text}"
            );
        }
    }
}

#[test]
fn deep_nesting_compiles() {
    const DEPTH: usize = 2000;
    let body = format!("{}R!x{}", "if x -> L?x; ".repeat(DEPTH), " [] else -> skip fi".repeat(DEPTH));
    let text =
        format!("cell deep(in L: chan<1>; out R: chan<1>) {{ var x: bool process {{ *[ L?x; {body} ] }} }}");
    let inputs = vec![("L".into(), vec![1.into(); DEPTH + 1])];
    let outputs = threads::with_stack(|| simulate(&closed(&text, true), &inputs, 0));
    assert_eq!(outputs, Some(vec![("R".into(), vec![1.into()])]));
}

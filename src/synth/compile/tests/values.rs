//! The proof that gates compute their program, on random programs, on mutants of their gates, and on a faulty compiler.

use std::time::Duration;

use super::programs::ProgramGenerator;
use super::{Streams, closed, evaluate, network, seeds, simulate};
use crate::engines::check;
use crate::model::budget::Budget;
use crate::model::circuit::{Circuit, Literal, NodeId};
use crate::model::limits::Limits;
use crate::model::random::Random;
use crate::model::semantics::Verdict;
use crate::synth::compile::passes::sabotage::{SABOTAGE, Sabotage};
use crate::synth::values::{self, Values};

/// A comparison that takes longer than this counts as open. Most take milliseconds.
const PATIENCE: Duration = Duration::from_secs(15);

fn compare(circuit: &Circuit, text: &str) -> Values {
    values::compare(circuit, &network(text), Limits::DEFAULT, &Budget::default().within(PATIENCE))
}

fn has_no_hazards(circuit: &Circuit) -> bool {
    let options = check::Options { past_deadlock: true, ..check::Options::default() };
    check::check(circuit, &options, &Budget::default()).verdict_without_progress() == Verdict::Proved
}

#[test]
fn random_programs_are_computed_by_their_gates() {
    let mut open = Vec::new();
    for seed in seeds(40) {
        let mut generator = ProgramGenerator::new(seed, 2, false);
        generator.typed = seed % 4 == 1;
        generator.looks_ahead = seed % 8 == 3;
        let text = generator.cell(2, 2);
        match compare(&closed(&text, seed % 3 == 2), &text) {
            Values::Equal { .. } => {}
            Values::Mismatch(finding, _) => panic!("{}\n{text}", finding.message),
            Values::Open(why) => open.push(format!("seed {seed}: {why}\n{text}")),
        }
    }
    // None may be a mismatch. But the comparison is not complete, and leaves about a quarter of these open.
    assert!(open.len() <= seeds(40).count() / 3, "{}", open.join("\n"));
}

/// The circuit in which the readers of one dual-rail bit have its rails swapped.
fn mutant(circuit: &Circuit, random: &mut Random) -> Circuit {
    let partner = |name: &str| circuit.find(&format!("{}.f", name.strip_suffix(".t")?));
    let pairs = circuit.nodes().filter_map(|node| Some([node, partner(circuit.name(node))?]));
    let pairs: Vec<[NodeId; 2]> =
        pairs.filter(|pair| !circuit.name(pair[0]).starts_with(['R', 'S'])).collect();
    let pair = *random.pick(&pairs);
    let mut swapped = |literal: Literal| match pair.iter().position(|&rail| rail == literal.node()) {
        Some(side) => pair[1 - side].at(literal.level()).into(),
        None => literal.into(),
    };
    let mut builder = circuit.clone().edit();
    builder.retain_rules(|rule, _| pair.contains(&rule.firing.node()));
    for rule in circuit.rules().iter().filter(|rule| !pair.contains(&rule.firing.node())) {
        let guard = circuit.guard(rule).normal().substitute(&mut swapped);
        builder.rule_with(rule.drive(), &guard, rule.firing, rule.origin);
    }
    builder.finish()
}

/// Whether the gates and `eval` differ on any three bits for `A` and two for `B`.
fn differs_in_simulation(circuit: &Circuit, text: &str) -> bool {
    (0..32).any(|all: u32| {
        let bits = |places: std::ops::Range<u32>| places.map(|place| (all >> place & 1).into()).collect();
        let inputs: Streams = vec![("A".into(), bits(0..3)), ("B".into(), bits(3..5))];
        evaluate(text, &inputs).is_some_and(|due| simulate(circuit, &inputs, all.into()) != Some(due))
    })
}

#[test]
fn a_mutant_is_proved_only_if_every_simulation_agrees() {
    let [mut proved, mut caught] = [0, 0];
    for seed in seeds(40) {
        let text = ProgramGenerator::new(seed, 1, false).cell(2, 1);
        let mutant = mutant(&closed(&text, false), &mut Random::new(seed));
        if !has_no_hazards(&mutant) {
            continue;
        }
        let values = compare(&mutant, &text);
        let is_caught = matches!(values, Values::Mismatch(..));
        assert!(is_caught || !differs_in_simulation(&mutant, &text), "seed {seed}\n{text}");
        caught += usize::from(is_caught);
        proved += usize::from(matches!(values, Values::Equal { .. }));
    }
    assert!(caught >= 5 && proved >= 1, "{caught} are caught, and {proved} proved");
}

#[test]
fn each_fault_of_a_pass_is_caught() {
    let cases = [
        (Sabotage::StaleFact, "x := 0; *[ A?y; if x = 0 -> R!y [] else -> R!0 fi; x := y ]"),
        (Sabotage::DroppedWrite, "*[ A?x; y := x + 1; R!y; R!y ]"),
        (Sabotage::UnforwardedRead, "*[ A?x; y := x + 1; z := y + 1; R!z; R!z ]"),
        (Sabotage::SwappedMultiplexer, "*[ A?x; A?y; if x > y -> z := x [] else -> z := y fi; R!z ]"),
        (
            Sabotage::SwappedDecoder,
            "*[ A?x; if x = 0 -> R!1 [] x = 1 -> R!3 [] x = 2 -> R!0 [] x = 3 -> R!2 fi ]",
        ),
        (Sabotage::SpoiltSend, "*[ A?x; y := y + x; R!y ]"),
    ];
    for (sabotage, body) in cases {
        let text =
            format!("cell c(in A: chan<2>; out R: chan<2>) {{ var x, y, z: u2  process {{ {body} }} }}");
        assert!(matches!(compare(&closed(&text, false), &text), Values::Equal { .. }), "{text}");
        SABOTAGE.set(Some(sabotage));
        let faulty = closed(&text, false);
        SABOTAGE.set(None);
        assert!(has_no_hazards(&faulty), "only the values show {sabotage:?}");
        assert!(matches!(compare(&faulty, &text), Values::Mismatch(..)), "{sabotage:?}");
    }
}

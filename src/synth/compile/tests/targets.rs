//! Programs compiled for tables and cells: every gate fits as it is built, and the circuit is still right.

use std::sync::Arc;

use super::*;
use crate::model::limits::Limits;
use crate::synth::import::library::CellLibrary;
use crate::synth::netlist::OpenDesign;
use crate::synth::target::{self, Family, Target};

fn targets() -> [Arc<Target>; 3] {
    let path = concat!(env!("CARGO_MANIFEST_DIR"), "/circuits/netlists/small.genlib");
    let library = CellLibrary::read(&[], &[path.into()], Limits::DEFAULT).unwrap().unwrap();
    [Target::tables(Family::Lut4), Target::cells(&library), Target::tables(Family::Lut6)].map(Arc::new)
}

/// The closed circuit of the parts. Asserts that no gate had to be split.
fn fitted(text: &str, target: &Arc<Target>) -> Circuit {
    let options = Options { target: Some(target.clone()), ..Options::default() };
    let design = design::load(Source::new("test.qdi", text), &options).unwrap();
    let mut open = OpenDesign::new(design.circuit, Setup::default()).unwrap();
    let fitted = target::fit(&mut open, target, Limits::DEFAULT, None);
    let fitted = fitted.unwrap_or_else(|refusal| panic!("{}\n{text}", refusal.diagnostic));
    assert!(!open.notes.iter().any(|note| note.contains("split")), "{:?}\n{text}", open.notes);
    open.close(fitted.circuit).unwrap()
}

#[test]
fn random_programs_fit_and_send_what_eval_sends() {
    let targets = targets();
    for seed in seeds(60) {
        let mut random = Random::new(seed);
        let width = *random.pick(&[1, 2, 3, 4, 5]);
        let mut generator = ProgramGenerator::new(seed, width, seed % 4 > 0);
        generator.looks_ahead = seed % 2 == 0;
        let text = generator.cell(2, 2);
        let inputs = ["A", "B"].map(|name| (name.into(), operands(&mut random, width, 6))).into();
        let circuit = fitted(&text, &targets[seed as usize % 3]);
        assert_eq!(simulate(&circuit, &inputs, seed), evaluate(&text, &inputs), "seed {seed}\n{text}");
    }
}

#[test]
fn narrow_random_programs_that_fit_have_no_hazard() {
    let targets = targets();
    for seed in seeds(24) {
        let mut generator = ProgramGenerator::new(seed, 1 + seed as usize / 3 % 2, false);
        generator.looks_ahead = seed % 4 == 0;
        let text = generator.cell(1, 1);
        let options = check::Options { past_deadlock: true, ..check::Options::default() };
        let report = check::check(&fitted(&text, &targets[seed as usize % 3]), &options, &Budget::default());
        assert_ne!(report.verdict, Verdict::Inconclusive, "{text}");
        for finding in &report.findings {
            let is_excused = finding.kind == Kind::Abort || is_unread_b(finding);
            assert!(is_excused, "seed {seed}: {}\n{text}", finding.message);
        }
    }
}

#[test]
fn guards_too_wide_for_one_part_are_proved() {
    let programs = [
        "cell first(in L[3]: chan<0>; out R: chan<0>) {
             process { *[ [ probe(L[0]) | probe(L[1]) | probe(L[2]) ];
                          [ : for i in 0..3 { probe(L[i]) -> L[i]? } ]; R! ] } }",
        "cell pick(in a, b, c, d, e; out x, y) {
             process { var n: u1  *[ [ a & b | c & d -> x+; n := 1 [] e & (a | c) -> y+ ];
                                     [ ~a & ~b & ~c & ~d & ~e ]; x-, y- ] }
             env { *[ [ true -> a+, b+ : true -> c+, d+ : true -> e+, c+ ]; [x | y];
                      a-, b-, c-, d-, e-; [~x & ~y] ] } }",
    ];
    for text in programs {
        for target in &targets()[..2] {
            let report = check::check(&fitted(text, target), &check::Options::default(), &Budget::default());
            assert_eq!(report.verdict, Verdict::Proved, "{:?}\n{text}", report.findings);
        }
    }
}

//! The claims of assertions: they fail where `eval` does, and take no gates.

use super::programs::ProgramGenerator;
use super::{closed, compiled, evaluate, operands, seeds, simulate};
use crate::engines::check;
use crate::model::budget::Budget;
use crate::model::circuit::{Circuit, print};
use crate::model::random::Random;

fn rules(circuit: &Circuit) -> String {
    print::Rules { circuit, environment: false, extensions: true }.to_string()
}

#[test]
fn random_assertions_fail_where_eval_does_and_change_no_rule() {
    let [mut failed, mut held, mut compared] = [0; 3];
    for seed in seeds(80) {
        let mut generator = ProgramGenerator::new(seed, 2 + seed as usize % 2, seed % 4 == 3);
        generator.asserts = true;
        let text = generator.cell(2, 2);
        let cmos = seed % 3 == 0;
        let circuit = closed(&text, cmos);
        let mut random = Random::new(seed);
        let inputs = ["A", "B"].map(|name| (name.into(), operands(&mut random, 2, 4))).into();
        let expected = evaluate(&text, &inputs);
        let found = simulate(&circuit, &inputs, seed);
        if circuit.facts().assumptions.is_empty() || expected.is_some() {
            assert_eq!(found, expected, "seed {seed}, {inputs:?}\n{text}");
            *(if expected.is_some() { &mut held } else { &mut failed }) += 1;
        }
        // A false assertion keeps the prover from removing aborts.
        if circuit.find("abort").is_none() {
            let plain: String = text.lines().filter(|line| !line.starts_with("{ ")).collect();
            assert_eq!(rules(&compiled(&text, cmos)), rules(&compiled(&plain, cmos)), "{text}");
            compared += 1;
        }
    }
    assert!(failed > 10 && held > 10 && compared > 10, "{failed} failed, {held} held, {compared} compared");
}

/// What the checker says of a process: its finding, what it leaves unchecked, or `proved`.
fn outcome(body: &str, cmos: bool) -> String {
    let text = format!(
        "cell t(in L: chan<2>; out R: chan<2>; out w) {{
            var x, y: u2  var s: i2  var m[8]: u1
            process {{ w-; {body} }}
        }}"
    );
    let circuit = closed(&text.replace("w-; ^", ""), cmos);
    let report = check::check(&circuit, &check::Options::default(), &Budget::default());
    let unchecked = circuit.facts().assumptions.iter().find(|listed| listed.text.contains("unchecked"));
    match (report.findings.first(), unchecked) {
        (Some(finding), _) => format!("{}: {}", finding.kind, finding.message),
        (None, Some(listed)) => listed.text.clone(),
        (None, None) => report.verdict.name().into(),
    }
}

#[test]
fn an_assertion_is_checked_wherever_it_stands_or_else_listed() {
    for (body, expected) in [
        ("*[ L?x; { x < 3 } R!x ]", "assertion: the assertion `x < 3` is false with x = 3, after `L=3`"),
        ("*[ L?x; y := x / 2; { y < 2 } R!y ]", "proved"),
        ("*[ L?x; y := x + 1; { y > 0 } R!y ]", "`y > 0` is false with y = 0, after `L=3`"),
        ("*[ L?s; R!s; { s != -2 } ]", "is false with s = -2, after `L=2`"),
        ("*[ L?x; x := x + 1; R!x; { x != 2 } y := x; R!y; R!x ]", "is false with x = 2"),
        ("*[ L?x, R!y; { x != 1 } ]", "is false with x = 1"),
        ("*[ L?x; (R!x || ({ x != 1 } skip)) ]", "is false with x = 1"),
        ("*[ L?x; if x > 1 -> { x = 2 } skip [] else -> skip fi; R!x ]", "is false with x = 3"),
        (
            "*[ L?x; y := 0; { inv y < 3 } do y < x -> y := y + 1 od; R!y ]",
            "invariant `y < 3` is false with y = 3",
        ),
        ("*[ L?x; do x > 1 -> x := x - 2 od; { x = 0 } R!x ]", "is false with x = 1"),
        (
            "*[ [probe(L) and y = 0 -> L?y [] probe(L) and y > 0 -> { y < 3 } L?y]; R!y ]",
            "is false with y = 3",
        ),
        ("*[ L?x; m[x] := 1; { m[x + 1] = 0 } R!x ]", "`m[x + 1] = 0` is false"),
        ("*[ L?x; { 3 / x > 0 } R!x ]", "is false with x = 0"),
        ("*[ L?x; w+; { ~w } R!x ]", "`~w` is false"),
        ("^{ x = 1 } *[ L?x; w+; R!x ]", "assertion: the assertion `x = 1` is false with x = 0"),
        ("^{ inv x < 2 } *[ L?x; w+; R!x ]", "the invariant `x < 2` is false"),
        ("*[ L?x; { ~probe(L) } R!x ]", "at test.qdi:3 is unchecked, as it reads a wire or a probe"),
        ("*[ L?x; y := x + 1; R!y; { y > 0 } ]", "is unchecked, as the circuit does not hold its variables"),
        ("*[ L?x; { bound 0 } do x > 0 -> x := x - 1 od; R!x ]", "the bound `0` at test.qdi:3 is unchecked"),
    ] {
        for cmos in [false, true] {
            let found = outcome(body, cmos);
            assert!(found.contains(expected), "{body}, cmos {cmos}: {found}");
        }
    }
}

//! Fields, slices, casts and calls mean the same everywhere, and that is what a [model](super::model) says.

use num_bigint::BigInt;

use super::model::{DECLARATIONS, DEFINITIONS, Modeller, PACKED, STATE_BITS, UNPACK};
use super::{Streams, closed, evaluate, seeds, simulate};
use crate::lang::program::{check_bare, never_aborts};
use crate::model::budget::Budget;
use crate::model::limits::Limits;
use crate::model::random::Random;
use crate::model::source::Source;

/// A statement, a state to run it in, and the state that it leaves unless it aborts.
struct Case {
    body: String,
    start: i128,
    end: Option<i128>,
}

fn cases(usual: u64) -> Vec<Case> {
    let case = |seed| {
        let mut modeller = Modeller(Random::new(seed));
        let statement = modeller.statement(seed as usize % 3);
        let start = i128::from(modeller.0.word() >> (u64::BITS - STATE_BITS));
        Case { end: statement.run(start), start, body: format!("{UNPACK}; {}", statement.text) }
    };
    let cases: Vec<_> = seeds(usual).map(case).collect();
    let aborts = cases.iter().filter(|case| case.end.is_none()).count();
    assert!((1..cases.len() / 2).contains(&aborts), "{aborts} runs abort");
    cases
}

fn stream(name: &str, value: i128) -> Streams {
    vec![(name.into(), vec![BigInt::from(value)])]
}

/// The statement as that of a process, and as the body of a function that a process calls.
fn cells(body: &str) -> [String; 2] {
    let head = "cell top(in L: chan<State>; out R: chan<State>)";
    [
        format!(
            "{DEFINITIONS} {head} {{ var s: State {DECLARATIONS} process {{ *[ L?s; {body}; R!{PACKED} ] }} }}"
        ),
        format!(
            "{DEFINITIONS} fn step(s: State): State {{ {DECLARATIONS} {body}; result := {PACKED} }}
            {head} {{ var s: State process {{ *[ L?s; R!step(s) ] }} }}"
        ),
    ]
}

#[test]
fn eval_follows_the_model() {
    for Case { body, start, end } in cases(600) {
        for text in cells(&body) {
            assert_eq!(
                evaluate(&text, &stream("L", start)),
                end.map(|end| stream("R", end)),
                "{start}\n{text}"
            );
        }
    }
}

#[test]
fn the_gates_follow_the_model() {
    for (seed, Case { body, start, end }) in (0..).zip(cases(60)) {
        for text in cells(&body) {
            let found = simulate(&closed(&text, seed % 2 == 0), &stream("L", start), seed);
            assert_eq!(found, end.map(|end| stream("R", end)), "{start}\n{text}");
        }
    }
}

#[test]
fn an_env_follows_the_model() {
    for (seed, Case { body, start, end }) in (0..).zip(cases(60)) {
        let text = format!(
            "{DEFINITIONS} cell top(in L: chan<State>; out R: chan<State>) {{
                inst buffer = wchb(L, R)
                env {{ var s: State = {start} {DECLARATIONS} {body}; L!{PACKED} }}
            }}"
        );
        assert_eq!(
            simulate(&closed(&text, false), &Streams::new(), seed),
            end.map(|end| stream("R", end)),
            "{text}"
        );
    }
}

#[test]
fn the_prover_follows_the_model() {
    for Case { body, start, end } in cases(90) {
        // The start is known only from a guard, so that nothing is folded.
        let reaches = |condition: String| {
            let run = format!("{body}; if {condition} -> abort [] else -> skip fi");
            let text = format!(
                "{DEFINITIONS} var s: State {DECLARATIONS} if s = {start} -> {run} [] else -> skip fi"
            );
            let program = check_bare(&Source::new("test.qdi", text), Limits::DEFAULT).unwrap();
            !never_aborts(&program, &Budget::default())
        };
        match end {
            Some(end) => {
                assert!(!reaches(format!("{PACKED} != {end}")), "{start}: {body}");
                assert!(reaches(format!("{PACKED} = {end}")), "{start}: {body}");
            }
            None => assert!(reaches("false".into()), "{start}: {body}"),
        }
    }
}

#[test]
fn a_call_with_constants_is_the_constant_that_the_model_gives() {
    for Case { body, start, end } in cases(200) {
        let step = format!("fn step(s: State): State {{ {DECLARATIONS} {body}; result := {PACKED} }}");
        let text = format!("{DEFINITIONS} {step} var end: State = step({start})");
        let program = check_bare(&Source::new("test.qdi", text), Limits::DEFAULT);
        let found = program.ok().and_then(|mut program| program.variables.pop()?.start);
        assert_eq!(found, end.map(|end| vec![end.into()]), "{start}: {body}");
    }
}

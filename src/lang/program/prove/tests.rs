use super::search::{SearchResult, Unroller};
use super::*;
use crate::lang::program::samples::{self, States, Writer};
use crate::lang::program::{Network, check_bare};
use crate::model::limits::Limits;
use crate::model::semantics::Kind;
use crate::model::source::Source;

fn conclusion(program: Program) -> Conclusion {
    prove(&Network::from(program).processes[0], &Budget::default()).conclusion
}

fn conclusion_of(text: &str) -> Conclusion {
    conclusion(check_bare(&Source::new("test.qdi", text), Limits::DEFAULT).unwrap())
}

/// A condition that holds in just these states.
fn condition_for(states: States) -> String {
    format!("({states})[x + 4 * (y + 2) + 16 * b + 32 * a[0] + 64 * a[1]]")
}

/// The body of a program, and whether it is correct.
struct Case {
    body: String,
    is_correct: bool,
}

/// Random programs. Each has the precondition that admits just the states from which it is right, and then one
/// that admits one state more.
fn cases(seeds: std::ops::Range<u64>) -> Vec<Case> {
    let mut cases = Vec::new();
    for seed in seeds {
        let mut writer = Writer {
            annotated: seed % 2 == 0,
            typed: seed % 3 == 0,
            repeats: seed % 5 == 1,
            ..Writer::new(seed)
        };
        let body = format!("{} {{ {} }}", writer.statement(3), writer.condition(1));
        let starting_from = |starts| format!("{{ {} }} {body}", condition_for(starts));
        let right = samples::always_right(&body);
        cases.push(Case { body: starting_from(right), is_correct: true });
        let wrong: Vec<_> = (0..States::BITS).filter(|number| right >> number & 1 == 0).collect();
        if !wrong.is_empty() {
            let one_more = right | 1 << writer.random.pick(&wrong);
            cases.push(Case { body: starting_from(one_more), is_correct: false });
        }
    }
    cases
}

#[test]
fn agrees_with_the_evaluator() {
    let mut by_induction = 0;
    for Case { body, is_correct } in cases(0..300) {
        match conclusion(samples::program(&body)) {
            Conclusion::Induction if is_correct => by_induction += 1,
            Conclusion::Converged(_) | Conclusion::Exhausted(_) if is_correct => {}
            Conclusion::TooWeak { all_runs_are_right: true, .. } if is_correct => {}
            Conclusion::Refuted(_) if !is_correct => {}
            other => panic!("{body}: {other:?}"),
        }
    }
    assert!(by_induction > 150, "only {by_induction}");
}

#[test]
fn unrolling_alone_agrees_with_the_evaluator() {
    for Case { body, is_correct } in cases(300..450) {
        let network = Network::from(samples::program(&body));
        let evaluator = Evaluator::new(&network, Vec::new());
        let found = Unroller::new(&evaluator, &[], false).deepen(128, u64::MAX, &Budget::default());
        match found {
            Some(SearchResult::Converged { .. }) => assert!(is_correct, "{body}"),
            Some(SearchResult::Flaw(_)) => assert!(!is_correct, "{body}"),
            _ => panic!("{body} is not decided"),
        }
    }
}

#[test]
fn wide_programs_are_proved_without_trying_their_runs() {
    for text in [
        "const X, Y: u32; var q, r: u32; { Y > 0 } q, r := 0, X;
         { inv X = q * Y + r } { bound r } do r >= Y -> q, r := q + 1, r - Y od { X = q * Y + r and r < Y }",
        "var x, y: u64; { x > 0 and y > 0 } do x > y -> x := x - y [] y > x -> y := y - x od { x = y }",
        "const N: u16; var i: u16; var s: u32; i, s := 0, 0;
         { inv 2 * s = i * (i + 1) and i <= N } do i != N -> i := i + 1; s := s + i od { 2 * s = N * (N + 1) }",
        "const A, B: u32; var x, y: u32; x, y := A, B; x := x + y; y := x - y; x := x - y { x = B and y = A }",
        "var p, q, r, s: i64; if p > q -> p, q := q, p [] else -> skip fi; if r > s -> r, s := s, r [] else -> skip fi;
         if p > r -> p, r := r, p [] else -> skip fi; if q > s -> q, s := s, q [] else -> skip fi;
         if q > r -> q, r := r, q [] else -> skip fi { p <= q <= r <= s }",
    ] {
        assert!(matches!(conclusion_of(text), Conclusion::Induction), "{text}");
    }
}

#[test]
fn a_loop_too_long_to_run_is_still_seen_never_to_end() {
    for text in ["var n: u64; do n >= 0 -> n := n - 1 od", "var n: u64; do n != 0 -> n := n - 2 od"] {
        let Conclusion::Refuted(found) = conclusion_of(text) else { panic!("{text}") };
        assert_eq!(found.finding.kind, Kind::Divergence);
    }
}

#[test]
fn aborts_are_ruled_out_by_what_is_known_on_the_way() {
    let never = |body| never_aborts(&samples::program(body), &Budget::default());
    assert!(never("x := 0; do x < 2 -> a[x] := 1; x := x + 1 od; if x = 2 -> skip fi"));
    assert!(!never("x := 0; do x < 3 -> a[x] := 1; x := x + 1 od"));
}

/// The first claim follows from the last statements alone. The others depend on the precondition, far before them.
#[test]
fn a_late_claim_rests_on_all_before_it() {
    let work = "y := (y xor z) + x; z := z + y;".repeat(20);
    let ending = |claim| conclusion_of(&format!("var x, y, z: u32; {{ x < 5 }} {work} {{ {claim} }}"));
    assert!(matches!(ending("(y and z) <= z"), Conclusion::Induction));
    assert!(matches!(ending("x < 6 or y = z"), Conclusion::Induction));
    assert!(matches!(ending("x < 4 or y[0] or z[1]"), Conclusion::Refuted(_)));
}

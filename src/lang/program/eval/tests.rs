use std::collections::BTreeSet;

use num_bigint::BigInt;

use super::*;
use crate::lang::program::{Network, check_bare};
use crate::model::budget::Budget;
use crate::model::limits::Limits;
use crate::model::source::Source;

/// The final values of every run from `start`, and the flaws of the others.
fn outcomes(text: &str, start: &[i128]) -> (BTreeSet<Vec<i128>>, Vec<Flaw>) {
    let network = Network::from(check_bare(&Source::new("test.qdi", text), Limits::DEFAULT).unwrap());
    let evaluator = Evaluator::new(&network, Vec::new());
    let budget = Budget::default();
    let mut state = evaluator.start();
    for (slot, &value) in state.values.iter_mut().zip(start) {
        *slot = value.into();
    }
    let found = Explorer::new(&evaluator, &budget, 10_000).explore([Some(state)]);
    assert_eq!(found.cutoff, None);
    let flaws = found.witnesses.iter().map(|witness| witness.flaw).collect();
    let narrow = |value: &BigInt| i128::try_from(value).unwrap();
    (found.ends.iter().map(|end| end.values.iter().map(narrow).collect()).collect(), flaws)
}

#[test]
fn statements_have_their_meaning() {
    for (body, expected) in [
        ("x := y; y := x", vec![[1, 1]]),
        ("y := x; x := y", vec![[0, 0]]),
        ("x, y := y, x", vec![[1, 0]]),
        ("do od", vec![[0, 1]]),
        ("do x > y -> abort od", vec![[0, 1]]),
        ("x := x - 1, y := 127 + 1", vec![[255, -128]]),
        ("x[7], x[0] := y, 3; y[7]+", vec![[129, -127]]),
        ("if x = 0 -> x := 5 [] y = 1 -> x := 6 [] else -> abort fi", vec![[5, 1], [6, 1]]),
        ("do x < 3 -> x := x + 1 [] x < 3 -> x := x + 2 od", vec![[3, 1], [4, 1]]),
        ("if x != 0 cand y / x = 1 -> abort [] x = 0 cor y / x = 1 -> skip fi", vec![[0, 1]]),
    ] {
        let (ends, flaws) = outcomes(&format!("var x: u8; var y: i8; {body}"), &[0, 1]);
        assert_eq!(ends, expected.into_iter().map(Vec::from).collect(), "{body}");
        assert_eq!(flaws, [], "{body}");
    }
}

#[test]
fn failures_are_told_apart() {
    for (body, expected) in [
        ("abort", FailureKind::Abort),
        ("if fi", FailureKind::NoGuard),
        ("if x != 0 and 1 / x = 1 -> skip [] true -> skip fi", FailureKind::DivisionByZero),
        ("x := a[x + 2]", FailureKind::IndexOutOfRange),
        ("x := x[8]", FailureKind::IndexOutOfRange),
        ("x := 1 << x - 1", FailureKind::ShiftOutOfRange { longest: 255 }),
        ("a[x], a[0] := 1, 2", FailureKind::DoubleTarget),
        ("[x = 0 -> skip [] x < 1 -> skip]", FailureKind::TwoGuards),
        ("{ inv x < 2 } do x < 2 -> x := x + 1 od", FailureKind::Invariant),
        ("{ bound 5 } do x < 2 -> x := x + 1 od", FailureKind::BoundNotDecreased),
        ("{ bound -x } do x < 2 -> x := x + 1 od", FailureKind::BoundNegative),
    ] {
        let (ends, flaws) = outcomes(&format!("var x, a[2]: u8; {body}"), &[]);
        assert!(ends.is_empty(), "{body}");
        assert!(matches!(flaws[..], [Flaw::Fails(failure)] if failure.kind == expected), "{body}");
    }
}

#[test]
fn a_branch_that_never_ends_hides_nothing() {
    let (ends, flaws) = outcomes("var x: u2; do true -> x := x + 1 od || skip; abort", &[]);
    assert!(ends.is_empty());
    assert!(flaws.iter().any(|flaw| matches!(flaw, Flaw::Repeats(_))));
    assert!(flaws.iter().any(|flaw| matches!(flaw, Flaw::Fails(_))));
}

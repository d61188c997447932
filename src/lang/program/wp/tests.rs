use super::Derivation;
use crate::lang::program::samples::{self, States, Writer};
use crate::lang::program::{Program, check_bare};
use crate::model::budget::Budget;
use crate::model::limits::Limits;
use crate::model::source::Source;

/// The printed wp of a program, whose derivation must not be cut short.
fn text_of(program: &Program) -> String {
    let derivation = Derivation::new(program, None, 1000, &Budget::default());
    assert!(derivation.unfinished.is_none(), "{}", program.source.text);
    derivation.text(derivation.precondition, None).unwrap()
}

/// The states that the printed wp stands for. It must parse back, and be defined everywhere.
fn wp(statement: &str, postcondition: &str) -> States {
    let text = text_of(&samples::program(&format!("{statement} {{ {postcondition} }}")));
    let states = samples::satisfying(&text);
    let where_false = samples::satisfying(&format!("({text}) = 0"));
    assert_eq!(where_false, !states, "{statement} {{ {postcondition} }}: {text}");
    states
}

/// A condition that is defined everywhere, as the laws of wp ask.
fn predicate(writer: &mut Writer) -> String {
    loop {
        let condition = writer.condition(1);
        if samples::satisfying(&format!("({condition}) >= 0")) == States::MAX {
            return format!("({condition})");
        }
    }
}

#[test]
fn holds_just_where_every_run_ends_well() {
    let mut nontrivial = 0;
    for seed in 0..600 {
        let mut writer = Writer::new(seed);
        let statement = writer.statement(2);
        let postcondition = writer.condition(1);
        let states = wp(&statement, &postcondition);
        let whole = format!("{statement} {{ {postcondition} }}");
        assert_eq!(states, samples::always_right(&whole), "{whole}");
        nontrivial += usize::from(states != 0 && states != States::MAX);
    }
    assert!(nontrivial > 300, "only {nontrivial} programs tell states apart");
}

#[test]
fn holds_just_there_with_slices_and_calls_too() {
    for seed in 0..300 {
        let mut writer = Writer { typed: true, ..Writer::new(seed) };
        let statement = writer.statement(seed as usize % 3);
        assert_right_and_defined(&format!("{statement} {{ {} }}", writer.condition(1)));
    }
}

#[test]
fn holds_just_there_with_repetition_and_any_too() {
    for seed in 0..300 {
        let mut writer = Writer { repeats: true, ..Writer::new(seed) };
        let statement = writer.statement(seed as usize % 3);
        assert_right_and_defined(&format!("{statement} {{ {} }}", writer.condition(1)));
    }
}

/// Checks the result against the evaluator, and that it and each step on the way to it are defined everywhere.
fn assert_right_and_defined(body: &str) {
    let program = samples::program(body);
    let derivation = Derivation::new(&program, None, 1000, &Budget::default());
    let text = |condition| derivation.text(condition, None).unwrap();
    let result = text(derivation.precondition);
    assert_eq!(samples::satisfying(&result), samples::always_right(body), "{body}: {result}");
    for text in derivation.steps.iter().map(|step| text(step.condition)).chain([result]) {
        assert_eq!(samples::satisfying(&format!("({text}) >= 0")), States::MAX, "{body}: {text}");
    }
}

#[test]
fn a_rewrite_keeps_the_guard_that_it_needs() {
    for body in [
        "b := x >> (x % 2) = 0; { x < 2 or b }",
        "y := y >> (x % 2); { x < 2 or y = 0 }",
        "y := y / (x % 2 + 1); { x < 2 or y = 0 }",
        "b := a[x % 2]; { x < 2 or b }",
        "b := y[x % 2]; { x < 2 or b }",
        "skip { b + (x != 0 cand (3 / x) % 2 = 1) = 1 }",
    ] {
        assert_right_and_defined(body);
    }
    for seed in 0..150 {
        let mut writer = Writer::new(seed);
        let mut body = String::new();
        for _ in 0..=seed % 3 {
            let target = *writer.random.pick(&["x", "y", "a[b]", "a[x % 2]", "a[a[0]]", "x[b]"]);
            let depth = writer.random.below(2);
            body += &format!("{target} := {}; ", writer.risky_number(depth));
        }
        let guard = *writer.random.pick(&["x < 2", "x >= 2", "y < 0", "y >= 0", "x + y > 1", "b"]);
        let connective = *writer.random.pick(&["or", "and", "cor", "cand"]);
        let claim = writer.risky_number(0);
        assert_right_and_defined(&format!("{body}{{ {guard} {connective} ({claim}) = y }}"));
    }
}

#[test]
fn an_index_that_is_not_chosen_is_not_read() {
    let declarations = "var i, j, k, p[2], t[2]: u2;";
    let stores = "p[i] := j; p[j] := k; p[k] := i; p[i] := k + 1; p[j] := i + 1; p[k] := j + 1;";
    let source = Source::new("test.qdi", format!("{declarations} {stores} {{ t[p[0]] = t[p[1]] }}"));
    let text = text_of(&check_bare(&source, Limits::DEFAULT).unwrap());
    let source = Source::new("test.qdi", format!("{declarations} skip {{ ({text}) >= 0 }}"));
    assert_eq!(text_of(&check_bare(&source, Limits::DEFAULT).unwrap()), "true", "{text}");
}

#[test]
fn obeys_dijkstras_laws() {
    for seed in 1000..1120 {
        let mut writer = Writer { deterministic: seed % 2 == 0, ..Writer::new(seed) };
        let statement = writer.statement(2);
        let q = predicate(&mut writer);
        let r = predicate(&mut writer);
        let of_q = wp(&statement, &q);
        let of_r = wp(&statement, &r);
        let of_both = wp(&statement, &format!("{q} and {r}"));
        let of_either = wp(&statement, &format!("{q} or {r}"));
        let case = format!("{statement} with {q} and {r}");
        assert_eq!(wp(&statement, "false"), 0, "the law of the excluded miracle fails: {case}");
        assert_eq!(of_both & !of_q | of_q & !of_either, 0, "not monotonic: {case}");
        assert_eq!(of_both, of_q & of_r, "not conjunctive: {case}");
        assert_eq!((of_q | of_r) & !of_either, 0, "{case}");
        assert!(!writer.deterministic || of_either == of_q | of_r, "not disjunctive: {case}");
    }
}

#[test]
fn a_free_choice_does_not_distribute_over_or() {
    let toss = "if true -> b := true [] true -> b := false fi";
    assert_eq!(wp(toss, "b") | wp(toss, "~b"), 0);
    assert_eq!(wp(toss, "b or ~b"), States::MAX);
}

#[test]
fn says_no_more_than_matters() {
    for (body, expected) in [
        ("x := y; y := x { x < y }", "false"),
        ("x, y := y, x { x < y }", "x > y"),
        ("x := x + 1 { x > 5 }", "x ≥ 5 ∧ x < 255"),
        ("x := x + 1 { x = y }", "y = (x + 1) % 256"),
        ("x := x + y; y := x - y; x := x - y { x = 1 ∧ y = 2 }", "x = 2 ∧ y = 1"),
        ("if x > y -> x := x - y [] else -> skip fi { x = 3 }", "x = y + 3 ∨ (x = 3 ∧ x ≤ y)"),
        ("x := x / y { x > 1 }", "y ≠ 0 cand x / y ≥ 2"),
        ("x := x / (y + 1) { x = 1 }", "x / (y + 1) = 1"),
        ("a[x] := 1 { a[0] = 1 }", "x < 4 ∧ (x = 0 ∨ a[0] = 1)"),
        ("if x % 2 = 1 -> skip fi { x < 4 }", "x = 1 ∨ x = 3"),
        ("if fi", "false"),
        ("do od { x = 1 }", "x = 1"),
        ("do x > 3 -> x := x - 1 od { x = 3 }", "x ≥ 3"),
    ] {
        let source = Source::new("test.qdi", format!("var x, y, a[4]: u8; {body}"));
        let program = check_bare(&source, Limits::DEFAULT).unwrap();
        assert_eq!(text_of(&program), expected, "{body}");
    }
}

//! Single features, each in the plain and in the inverting form.

use super::{Streams, assert_inverting, closed, compiled, evaluate, fault, simulate};
use crate::model::circuit::{Circuit, ClaimKind, Origin};
use crate::model::random::Random;
use crate::model::semantics::Kind;

/// A cell around `body`, with those that it uses of the inputs `A` and `B` and the outputs `R` and `S`.
/// They all carry `width` bits.
fn cell(width: usize, body: &str) -> String {
    let mut ports = Vec::new();
    for (direction, port) in [("in", "A"), ("in", "B"), ("out", "R"), ("out", "S")] {
        let uses = [format!("{port}?"), format!("{port}!"), format!("({port})")];
        if uses.iter().any(|used| body.contains(used)) {
            ports.push(format!("{direction} {port}: chan<{width}>"));
        }
    }
    let bits = width.max(1);
    format!(
        "cell test({}) {{ var x, y, a[3]: u{bits}  var b: bool  process {{ {body} }} }}",
        ports.join("; ")
    )
}

/// In both forms the checker finds this kind of fault, or with none proves the circuit.
#[track_caller]
fn assert_fault(text: &str, expected: Option<Kind>) {
    for cmos in [false, true] {
        assert_eq!(fault(text, cmos), expected, "cmos {cmos}: {text}");
    }
}

#[track_caller]
fn assert_proved(text: &str) {
    assert_fault(text, None);
    assert_inverting(&compiled(text, true));
}

fn streams(named: &[(&str, &[u64])]) -> Streams {
    named
        .iter()
        .map(|&(name, values)| (name.into(), values.iter().map(|&value| value.into()).collect()))
        .collect()
}

fn literals(circuit: &Circuit) -> usize {
    circuit.rules().iter().map(|rule| circuit.guard(rule).nodes().count()).sum()
}

#[test]
fn straight_lines_are_proved() {
    for body in [
        "*[ A?x; R!x ]",
        "*[ A?x, B?y; R!(x + y) ]",
        "*[ A?x; y := y + x; R!y ]",
        "*[ R!x; A?x ]",
        "*[ A?x; A?y; R!y; R!x ]",
        "*[ A?; R!5 ]",
        "*[ A?x; x, y := y, x; R!x, S!x ]",
        "A?x; R!(x * x)",
        "*[ A?x; R!x ] || *[ B?y; S!~y ]",
    ] {
        assert_proved(&cell(3, body));
    }
    assert_proved(&cell(0, "*[ A?; R!; b := not b; if b -> R! [] else -> B? fi ]"));
}

#[test]
fn choices_and_loops_are_proved() {
    for body in [
        "*[ A?x, B?y; if x >= y -> a[0] := x [] y >= x -> a[0] := y fi; R!a[0] ]",
        "*[ A?x, B?y; if x > 0 and y > 0 -> do x > y -> x := x - y [] y > x -> y := y - x od [] else -> skip fi; R!x ]",
        "*[ A?x; if x = 0 -> B?y [] x = 1 -> R!y [] x = 2 -> S!y [] x = 3 -> y := y + 1 fi ]",
        "*[ A?x; do x > 0 -> R!x; x := x - 1 od ]",
        "*[ A?x; [ x < 2 -> R!x [] x > 1 -> S!x ] ]",
    ] {
        assert_proved(&cell(2, body));
    }
    assert_proved(&cell(1, "*[ A?x; B?a[x + 1]; a[x], a[2] := a[2], a[x]; R!a[x] ]"));
}

#[test]
fn probes_and_arbitration_are_proved() {
    for body in [
        "*[ [probe(A)]; R!x; A?x ]",
        "*[ [probe(A) and probe(B)]; A?x; B?y; R!(x xor y) ]",
        "*[ [ probe(A) -> A?x : probe(B) -> B?x ]; R!x ]",
        "*[ [ probe(A) -> R!0; A? : probe(B) -> R!1, B?x ] ]",
        "*[ [ probe(A) -> A?x; A?y : probe(B) -> B?x ]; R!x ]",
        "*[ [ probe(A) and x = 0 -> A?x : probe(B) -> B?x ]; R!x ]",
        "*[ [ probe(A) -> A?x : not probe(A) -> skip ]; R!x ]",
        "*[ [ probe(A) -> A?x [] not probe(A) and probe(B) -> B?x ]; R!x ]",
        "*[ do probe(A) -> A?x od; R!probe(A) ]",
        "*[ [ true -> R!0 : true -> S!0 : true -> S!1 ] ]",
    ] {
        assert_proved(&cell(1, body));
    }
}

#[test]
fn an_arbiter_lets_either_side_win() {
    for body in [
        "*[ [ probe(A) -> A?x : probe(B) -> B?x ]; R!x ]",
        "[probe(A) and probe(B)]; *[ [ probe(A) -> A?x : probe(B) -> B?x ]; R!x ]",
    ] {
        let circuit = closed(&cell(1, body), true);
        let inputs = streams(&[("A", &[0]), ("B", &[1])]);
        let orders: Vec<_> = (0..30).filter_map(|seed| simulate(&circuit, &inputs, seed)).collect();
        assert!([[0, 1], [1, 0]].iter().all(|order| orders.contains(&streams(&[("R", order)]))), "{body}");
    }
}

#[test]
fn wires_mix_with_data() {
    for (ports, body, env) in [
        ("in r; out k", "*[ [r]; A?x; k+; [~r]; k- ]", "*[ r+; [k]; r-; [~k] ]"),
        (
            "in r, d; out k",
            "*[ [r]; x := d; k+; [~r]; k-; A? ]",
            "*[ [true -> d+ : true -> d-]; r+; [k]; r-; [~k] ]",
        ),
        (
            "in r, n; out k",
            "*[ [ r -> A?x; k+; [~r] [] ~n -> k+; [n] ]; k- ]",
            "*[ r+; [k]; r-; [~k]; n-; [k]; n+; [~k] ]",
        ),
        ("in r, n; out k", "*[ [r and ~n]; A?x; k+; [~r and n]; k- ]", "*[ r+, n-; [k]; r-, n+; [~k] ]"),
        (
            "in r, q; out k, j",
            "*[ [ r -> A?x; k+; [~r]; k- : q -> j+; [~q]; j- ] ]",
            "*[ r+; [k]; r-; [~k] ] || *[ q+; [j]; q-; [~j] ]",
        ),
    ] {
        let init = if ports.contains(", n") { "rules { init n=1 }" } else { "" };
        assert_proved(&format!(
            "cell test(in A: chan<1>; {ports}) {{ var x: u1 {init} process {{ {body} }} env {{ {env} }} }}"
        ));
    }
}

/// The circuit is proved, and sends what `eval` does.
#[track_caller]
fn assert_sends(text: &str, inputs: &Streams, expected: &[u64]) {
    assert_proved(text);
    let expected = Some(streams(&[("R", expected)]));
    assert_eq!(evaluate(text, inputs), expected, "{text}");
    for seed in 0..4 {
        assert_eq!(simulate(&closed(text, seed % 2 == 0), inputs, seed), expected, "{text}");
    }
}

#[test]
fn a_branch_sees_the_wires_that_another_drives() {
    for body in [
        "(A?x; w+ || [w]; R!1); w-",
        "A?x; w+; (if w -> v+; [~w]; R!(1 - w) fi || [v]; w-); v-",
        "A?x; (w+; [v]; w- || [ w -> v+; [~w]; R!1 [] x > 1 -> R!0 ]); v-",
    ] {
        let text = format!(
            "cell test(in A: chan<1>; out R: chan<1>; out v, w) {{ var x: u1 process {{ *[ {body}; v- ] }} }}"
        );
        assert_sends(&text, &streams(&[("A", &[0, 1])]), &[1, 1]);
    }
}

#[test]
fn a_wire_starts_as_an_outer_cell_says() {
    let text = "cell part(out w; out R: chan<1>) { process { R!w; w-; R!w } }
        cell test(out w; out R: chan<1>) { inst only = part(w, R)  init w = 1 }";
    assert_sends(text, &Vec::new(), &[1, 0]);
}

#[test]
fn a_receive_takes_its_index_while_the_sender_waits() {
    assert_sends(&cell(2, "*[ A?a[probe(A)]; R!a[1] ]"), &streams(&[("A", &[3, 2])]), &[3, 2]);
    let addressed = "cell test(in A: chan<2>; in w; out R: chan<2>) {
        var a[2]: u2  process { *[ A?a[w]; R!a[1] ] }  env { *[ w+; A!3; w-; A!1 ] }
    }";
    assert_proved(addressed);
}

#[test]
fn what_is_undefined_aborts() {
    for body in [
        "A?x; if x = 2 -> abort [] else -> skip fi",
        "A?x; if x < 3 -> skip fi",
        "A?x; if fi",
        "A?x; R!(1 / x)",
        "A?x; R!a[x]",
        "A?x; a[x] := 1",
        "A?x; B?a[x]",
        "A?x; R!y[x]",
        "A?x; R!(1 << x - 1)",
        "A?x; a[x >> 1], a[1] := 1, 2",
        "A?x; if x > 0 and 3 % x = 0 -> skip [] else -> skip fi",
        "A?x; do 2 / x > 2 -> skip od",
    ] {
        let text = cell(2, &format!("*[ {body} ]"));
        assert_fault(&text, Some(Kind::Abort));
        assert!(compiled(&text, true).ports().any(|(port, _)| port.name == "abort"), "{body}");
    }
}

#[test]
fn aborts_that_cannot_happen_leave_no_logic() {
    for body in [
        "A?x, B?y; if x >= y -> R!x [] y >= x -> R!y fi",
        "A?x; if x != 0 -> R!(3 / x) [] else -> skip fi",
        "A?x; if x > 0 cand 3 % x = 0 -> R!x [] else -> skip fi",
        "x := 0; do x < 3 -> A?a[x]; x := x + 1 od",
        "A?y; x := y % 3; B?a[x]",
    ] {
        let text = cell(2, &format!("*[ {body} ]"));
        assert!(compiled(&text, false).find("abort").is_none(), "{body}");
        assert_proved(&text);
    }
}

#[test]
fn an_invariant_removes_an_abort() {
    let text = cell(2, "{ inv x < 3 } *[ A?a[x]; x := (x + 1) % 3 ]");
    assert!(compiled(&text, false).find("abort").is_none());
    let broken = cell(2, "{ inv x < 3 } *[ A?a[x]; x := x + 1 ]");
    assert!(compiled(&broken, false).find("abort").is_some());
    assert_fault(&broken, Some(Kind::Assertion));
}

#[test]
fn a_long_array_is_read_through_a_decoder() {
    let text = "cell memory(in A: chan<4>; out R: chan<4>) {
        var m[11], i, j: u4
        process { *[ A?i; A?j; m[i], m[(i + 1) % 11] := m[j] + i, m[m[j] % 11] + 1; R!(m[i] + m[j] + m[i]) ] }
    }";
    let mut random = Random::new(0);
    let inputs = vec![("A".into(), (0..200).map(|_| random.below(11).into()).collect())];
    let expected = evaluate(text, &inputs);
    assert!(expected.is_some());
    for cmos in [false, true] {
        assert_eq!(simulate(&closed(text, cmos), &inputs, 0), expected);
    }
    assert_proved(
        "cell table(in A: chan<3>; out R: chan<1>) {
        var m[8]: u1  var i: u3  process { m[5] := 1; *[ A?i; R!m[i xor (i >> 1)] ] }
    }",
    );
}

#[test]
fn parallel_branches_may_use_different_bits_of_a_variable() {
    for body in [
        "A?y; (x[0] := y[1]), (x[1] := y[0]); R!x",
        "A?x; (x[0] := not x[0] || R!x[1]); R!(x[1] + 1)",
        "A?y; (a[y[0]][0] := y[1]), (a[y[1] + 1][1] := 1); R!(a[0] + a[1] + a[2]); a[y[0]] := y",
    ] {
        let text = cell(2, &format!("*[ {body} ]"));
        let inputs = streams(&[("A", &[1, 2, 3, 0, 2])]);
        assert_eq!(simulate(&closed(&text, true), &inputs, 0), evaluate(&text, &inputs), "{body}");
        assert_proved(&text);
    }
    assert_proved(
        "cell join(in A, B: chan<1>; out R: chan<2>) { var x: i2 = -2 process { *[ R!x; A?x[0], B?x[1] ] } }",
    );
}

#[test]
fn a_fact_is_forgotten_when_its_variable_changes() {
    for body in [
        "A?x; if x != 0 -> A?x; R!(3 / x) [] else -> skip fi",
        "x := 1; *[ R!(3 / x); x := x + 1 ]",
        "x := 1; (A?x || y := 0); R!(3 / x)",
    ] {
        assert_fault(&cell(2, body), Some(Kind::Abort));
    }
}

#[test]
fn two_true_guards_need_an_arbiter() {
    for body in
        ["*[ [ probe(A) -> A?x [] probe(B) -> B?x ] ]", "*[ A?x; [ x < 2 -> skip [] x > 0 -> skip ] ]"]
    {
        assert_fault(&cell(2, body), Some(Kind::Exclusion));
    }
}

#[test]
fn slack_is_that_of_the_program() {
    let design = |inner: &str, outer: &str| {
        format!(
            "cell inner(in A, B: chan<1>; out R: chan<1>) {{ var x, y: u1 process {{ *[ {inner} ] }} }}
             cell outer(in L: chan<1>) {{
                wire a, b, r: chan<1>  var v: u1  inst i = inner(a, b, r)  process {{ *[ L?v; {outer} ] }}
             }}"
        )
    };
    // Each handshake completes by itself, though the next has not begun.
    assert_proved(&design("A?x, B?y; R!(x and y)", "b!v; a!v; r?v"));
    assert_fault(&design("A?x; B?y; R!(x and y)", "b!v; a!v; r?v"), Some(Kind::Deadlock));
    assert_fault(&design("A?x; R!x; B?y", "a!v; b!v; r?v"), Some(Kind::Deadlock));
    // A probe sees the sends in order, and none that is over.
    assert_proved(&design("[ probe(A) -> A?x [] probe(B) -> B?x; R!x ]", "a!v; b!v; r?v"));
    assert_proved(&design("A?x; if probe(A) -> abort [] else -> B?y fi; R!x", "a!v; b!v; r?v"));
}

#[test]
fn processes_mix_with_cells_written_as_rules() {
    for buffer in ["wchb", "pchb", "pcfb"] {
        let text = format!(
            "cell total(in A: chan<2>; out R: chan<2>) {{
                wire there, back: chan<2>  var x, s: u2  inst b = {buffer}(there, back)
                process {{ *[ A?x; s := s + x; there!s, back?x; R!x ] }}
            }}"
        );
        assert_fault(&text, None);
    }
}

#[test]
fn values_that_are_only_passed_on_take_no_gates() {
    let size = |body| literals(&compiled(&cell(8, body), true));
    let direct = size("*[ A?x; R!(x + 1) ]");
    assert_eq!(size("*[ A?x; y := x + 1; R!y ]"), direct);
    assert_eq!(size("*[ A?x; y := x; a[0] := y + 1; R!a[0] ]"), direct);
    assert_eq!(size("*[ A?x; R!(x + (a[1] = 0)) ]"), direct);
}

#[test]
fn a_comparison_shares_its_borrows_with_a_subtraction() {
    let size = |guard| {
        literals(&compiled(
            &cell(8, &format!("*[ A?x, B?y; if {guard} -> R!(x - y) [] else -> skip fi ]")),
            true,
        ))
    };
    assert!(size("x >= y") + 8 * 10 < size("x > y"));
}

#[test]
fn generated_names_avoid_the_users() {
    let text = r#"cell test(in A: chan<1>; out R: chan<1>; out abort) {
        var x: u1  rules { A.e => abort- }  process { *[ A?x; R!(1 / x) ] }
    }"#;
    let ports: Vec<_> = compiled(text, false).ports().map(|(port, _)| port.name.clone()).collect();
    assert!(ports.contains(&"abort".into()) && ports.contains(&"abort_1".into()), "{ports:?}");
}

#[test]
fn rules_and_aborts_have_the_columns_of_their_source() {
    let text = cell(2, "*[ A?x; R!(1 + 3 / x) ]");
    let circuit = compiled(&text, false);
    let source = |origin: Origin| {
        let columns = usize::from(origin.columns.start)..usize::from(origin.columns.end);
        &text[columns.start.saturating_sub(1)..columns.end.saturating_sub(1)]
    };
    let abort = circuit.facts().claims.iter().find(|claim| claim.kind == ClaimKind::Abort).unwrap();
    assert_eq!(source(abort.origin), "3 / x");
    assert!(circuit.rules().iter().any(|rule| source(rule.origin) == "A?x"));
}

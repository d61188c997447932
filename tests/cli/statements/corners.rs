//! Where two forms of the language meet: a cell's constants, `init`, `peek`, and the names in waveforms.

use super::{assert_proved, assert_refused, assert_runs, finding, run};
use crate::support::Folder;

const DEFINITIONS: &str = "const K = u4(3)  const YES = true  const T[2][3]: u2 = 1
    enum E { a, b, c }  struct S { p: u1; q: i2; r[2]: u2 }
    fn rev<W = 8>(x: u<W>): u<W> { for i in 0..W { result[i] := x[W - 1 - i] } }
    fn sum(x[2]: u2): u4 = x[0] + x[1]\n";

/// Asserts what a cell with these items sends.
#[track_caller]
fn assert_sends(items: &str, body: &str, expected: &str) {
    let text = format!("{DEFINITIONS} cell c<N = 2>(out R: chan<8>) {{ {items}\n process {{ {body} }} }}");
    assert_runs(&text, &format!("--expect R={expected}"));
}

#[test]
fn a_constant_of_a_cell_keeps_its_type() {
    assert_sends("const J = K  const I = J", "R!rev(K); R!rev(J); R!rev(I); R!J[1]", "12,12,12,1");
    let items = "const G = S { p: 1, q: -1, r: [1, 2] }  const Q = G.q  const A = G.r";
    assert_sends(items, "R!G.q + 2; R!Q + 3; R!sum(A); R!A[1]", "1,2,3,2");
    assert_sends("const H = E.b  var m[H + 1]: u1", "R!cat(H, H); R!m[1]", "5,0");
    assert_sends("const J = 1 << 65  const I = J >> 63", "R!J >> 64; R!I", "2,4");
    assert_sends("const C = YES", "R!~C + 2", "2");
    assert_sends("const J = K", "for J in 0..2 { R!J }", "0,1");
}

#[test]
fn a_constant_over_numbers_alone_is_a_number() {
    assert_sends(
        "const C = true  const D = N > 1  const B = (N)[1]",
        "R!~C + 2; R!~D + 2; R!~B + 2",
        "0,0,0",
    );
}

#[test]
fn init_sets_rows_elements_and_wide_values() {
    assert_sends("var m[2][2]: u2  init m[1] = 1, m[0][0] = 2", "R!m[0][0]; R!m[0][1]; R!m[1][0]", "2,0,1");
    assert_sends("var s: u70  init s = 0x30000000000000000", "R!s >> 64", "3");
}

#[test]
fn the_items_of_a_cell_run_over_a_table() {
    let items = "wire a[2], b[3]  for i in indices(T) { a[i] = 1 }  for i in indices(T[0]) { b[i] = 1 }";
    let text = format!("{DEFINITIONS} cell c(out y) {{ {items} rules {{ a[1] & b[2] => y- }} }}");
    run(&text, "synth --timeout 0 -o a.prs").exits(0);
    run(&text.replace("b[3]", "b[2]"), "check").exits(2).says("the index 2 is outside");
}

#[test]
fn a_mistake_is_told_as_what_it_is() {
    assert_refused(
        &format!("{DEFINITIONS} cell c(in a[2]; out y) {{ var x: u8  var s: S  BODY }}"),
        &[
            ("wire L: chan<i4>", "`i4(peek(L))`"),
            ("wire L: chan<Flit>", "not a parameter or a type"),
            ("rules { a[0] & K => y- }", "`K` is a constant"),
            ("rules { rev(a[0], a[1]) => y- }", "a rule cannot call `rev`"),
            ("process { s := S { p = 1, q = 1 } }", "a struct's value"),
            ("process { s := { p: 1, q: 1 } }", "a struct's value"),
            ("process { x := x >>> 1 }", "`>>`"),
            ("process { x := (u8)x }", "`u8(x)`"),
            ("process { case x of }", "`if x = 0"),
            ("process { for i in 0..2 { var z: u1  skip } }", "declarations come before"),
        ],
    );
    run("fn f(x: u8): u8 { x + 1 }\nskip", "eval").exits(2).says("`result := E`");
}

const PEEKER: &str = "cell c(in A: chan<1>; out R: chan<1>) { var x: u1  process { *[ BODY ] } }";

#[test]
fn a_counterexample_has_one_line_for_each_peeked_value() {
    for (body, value) in [("R!1 / peek(A); A?", 0), ("x := peek(A); A?; { x = 0 } R!x", 1)] {
        let found = finding(&PEEKER.replace("BODY", body), "prove");
        let lines = found["trace"].as_array().unwrap().iter().map(|line| line.as_str().unwrap());
        let values: Vec<_> = lines.filter(|line| line.contains("(peek(A) = ")).collect();
        assert!(matches!(values[..], [only] if only.contains(&format!("= {value})"))), "{values:?}");
    }
}

#[test]
fn a_log_never_waits() {
    assert_refused(PEEKER, &[("log(peek(A)); A?x; R!x", "`[probe(A)]`")]);
    let text = PEEKER.replace("BODY", "[probe(A)]; log(\"next \", peek(A)); A?x; R!x");
    run(&text, "eval --send A=1").exits(0).says("next 1");
}

#[test]
fn a_peek_at_one_rail_waits_and_gives_zero() {
    for code in ["onehot<1>", "onehot<1, 2>"] {
        let text = format!("cell c(in L: {code}; out R: chan<2>) {{ process {{ *[ R!peek(L) + 1; L? ] }} }}");
        assert_runs(&text, "--send L=0,0 --expect R=1,1");
        assert_proved(&text);
        run(&text.replace("R!", "{ peek(L) = 0 } R!"), "prove").exits(0);
    }
    assert_proved(
        "cell c(out R: onehot<1>) { process { *[ R! ] } env { var x: u1  *[ x := peek(R); { x = 0 } R? ] } }",
    );
}

#[test]
fn waveforms_tell_slices_members_and_fields_from_what_they_resemble() {
    let text = "enum Axis { x, y, z }  struct S { e: u1; axis: Axis }
        cell c(in A: chan<2>; in L: chan<S>; out R: chan<4>) {
            var w: u4  process { *[ A?w[0..2]; A?w[2..4]; L?; R!w ] }
        }";
    let folder = Folder::with("a.qdi", text);
    folder.line("sim a.qdi --send A=1,2 --send L={e:1,axis:z} --vcd w.vcd").exits(0);
    let waves = folder.read("w.vcd");
    for name in [" w_0to1 ", " w_2to3 ", " e_field ", "sAxis.z "] {
        assert!(waves.contains(name), "{name}");
    }
}

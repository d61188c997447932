//! `for` and `par` over statements and alternatives.

use super::{assert_as_cheap, assert_proved, assert_refused, assert_runs, finding, run};

const CELL: &str = "cell c(in L[3]: chan<1>; out R: chan<2>) { var x[3]: u1  var s: u2  process { BODY } }";

#[test]
fn for_runs_its_copies_in_order_under_eval_wp_and_prove() {
    let sum = "var a[4]: u2  var s: u4\n{ true } s := 0; for i in indices(a) { s := s + a[i] } { s <= LIMIT & (all i in indices(a): a[i] <= s) }";
    run(&sum.replace("LIMIT", "12"), "eval --set a=[1,2,3,3]").exits(0).says("s = 9");
    run(&sum.replace("LIMIT", "12"), "prove").exits(0);
    run(&sum.replace("LIMIT", "11"), "prove").exits(1);
    run("var x: u8\nfor i in 1..4 { for j in 0..i { x := x + 1 } } { x = 6 }", "wp").exits(0).says("x = 0");
}

#[test]
fn repeated_statements_and_alternatives_become_the_gates_of_their_copies() {
    let cases = [
        ("*[ for i in 0..3 { L[i]?s; R!s } ]", "*[ L[0]?s; R!s; L[1]?s; R!s; L[2]?s; R!s ]"),
        (
            "*[ par i in 0..2 { L[i]?x[i] }, L[2]?x[2]; s := 0; for i in 0..3 { s := s + x[i] } R!s ]",
            "*[ L[0]?x[0], L[1]?x[1], L[2]?x[2]; s := 0; s := s + x[0]; s := s + x[1]; s := s + x[2]; R!s ]",
        ),
        (
            "*[ [ : for i in 0..2 { probe(L[i]) -> L[i]?s } ]; R!s ]",
            "*[ [ probe(L[0]) -> L[0]?s : probe(L[1]) -> L[1]?s ]; R!s ]",
        ),
        ("*[ [ : for i in 0..1 { probe(L[i]) -> L[i]?s } ]; R!s ]", "*[ [probe(L[0])]; L[0]?s; R!s ]"),
    ];
    for (short, long) in cases {
        assert_as_cheap(CELL, short, long);
    }
}

#[test]
fn a_leading_separator_says_whether_an_arbiter_chooses() {
    let merge = |separator| {
        CELL.replace("BODY", &format!("*[ [ {separator} for i in 0..3 {{ probe(L[i]) -> L[i]?; R!i }} ] ]"))
    };
    assert_proved(&merge(":"));
    for separator in ["[]", "|", ""] {
        assert_eq!(finding(&merge(separator), "check")["kind"], "exclusion");
    }
}

#[test]
fn for_gives_alternatives_to_if_and_do_beside_plain_ones() {
    let sort = "var a[4]: u2\n*[ for i in 0..3 { a[i] > a[i + 1] -> a[i], a[i + 1] := a[i + 1], a[i] } ]";
    run(sort, "eval --all --set a=[3,1,2,0]").exits(0).says("a = [0, 1, 2, 3]").says("1 outcome;");
    let find = "var x, y: u3\nif x = 7 -> y := 7 [] for i in 0..2 { for j in 0..2 { x = 2 * i + j -> y := i } } \
        [] else -> y := 5 fi";
    for (x, y) in [(1, 0), (3, 1), (4, 5), (7, 7)] {
        run(find, &format!("eval --set x={x},y=0")).exits(0).says(&format!("y = {y}"));
    }
}

#[test]
fn an_empty_range_adds_nothing() {
    let body =
        "*[ for i in 3..3 { L[i]?s }; par i in 2..0 { abort }, L[0]?s; do for i in 0..0 { true -> skip } od;
        [ for i in 0..0 { true -> abort } [] else -> R!s ] ]";
    let cell = CELL.replace("L[3]", "L[1]");
    assert_runs(&cell.replace("BODY", body), "--send L[0]=1,0 --expect R=1,0");
    for (body, kind) in [
        ("if for i in 0..0 { true -> skip } fi", "abort"),
        ("[ : for i in 0..0 { true -> skip } ]", "deadlock"),
    ] {
        for command in ["eval", "check"] {
            assert_eq!(
                finding(&cell.replace("BODY", &format!("*[ L[0]?s; {body}; R!s ]")), command)["kind"],
                kind
            );
        }
    }
}

#[test]
fn a_copy_leaves_out_what_its_index_rules_out() {
    let body = "*[ for i in 0..3 { if i > 0 -> L[i - 1]?s; R!s [] else -> skip fi;
        [(all j in i + 1..3: probe(L[j]) or true) & (i = 2 cor probe(L[i + 1]) or true)] } ]";
    run(&CELL.replace("BODY", body), "eval --send L[0]=1 --send L[1]=0 --expect R=1,0").exits(0);
}

#[test]
fn expansions_and_environments_repeat_statements_too() {
    assert_proved(
        "cell join<N = 3>(in a[N]; out y) {
            process { *[ [(all i in 0..N: a[i])]; y+; [(all i in 0..N: ~a[i])]; y- ] }
            env { par i in 0..N { *[ a[i]+; [y]; a[i]-; [~y] ] } }
        }",
    );
    assert_proved(
        "cell either<N = 2>(in a[N]; out y[N]) {
            process { *[ [ for i in 0..N { a[i] -> y[i]+; [~a[i]]; y[i]- } ] ] }
            env { *[ for i in 0..N { a[i]+; [y[i]]; a[i]-; [~y[i]] } ] }
        }",
    );
}

#[test]
fn for_and_par_are_still_names() {
    run("var for, par: u2\nfor := 1; par := for + 1; if for = 1 -> for, par := par, for fi", "eval")
        .exits(0)
        .says("for = 2, par = 1");
}

#[test]
fn mistakes_and_foreign_spellings_are_told_ours() {
    assert_refused(
        CELL,
        &[
            ("(;i:3: L[i]?s)", "`for i in 0..N { S }`"),
            ("(,i:3: L[i]?x[i])", "`par i in 0..N { S }`"),
            ("[ ([]i:3: probe(L[i]) -> L[i]?s) ]", "`for i in 0..N { G -> S }`"),
            ("*[ ([]i:3: x[i] -> L[i]?s) ]", "`for i in 0..N { G -> S }`"),
            ("[(&i:3: x[i])]", "`(all i in 0..N: a[i])`"),
            ("[| probe(L[0]) -> L[0]?s [] probe(L[1]) -> L[1]?s |]", "`[ G -> S : H -> T ]`"),
            ("[ : for i in 0..3 { #L[i] -> L[i]?s } ]\n", "`probe(L[i])`"),
            ("for (i = 0; i < 3; i++) { L[i]?s }", "`for i in 0..N { S }`"),
            ("for i = 0 to 3 { L[i]?s }", "`for i in 0..N { S }`"),
            ("if for (i = 0; i < 3; i++) { x[i] -> skip } fi", "`for i in 0..N { S }`"),
            ("[ par i in 0..3 { x[i] -> skip } ]", "`for i in 0..N { G -> S }`"),
            ("for i in 0..3 { var t: u1  t := 1 }", "declarations come before"),
            ("for i in 3 { L[i]?s }", "`for i in 0..N { S }`"),
            ("for i in 0..=2 { L[i]?s }", "`0..N + 1`"),
            ("for i in 0..s { L[i]?s }", "must be constants"),
            ("for i in 0..4 { L[i]?s }", "where `i` is 3"),
            ("for i in 0..3 { i := 1 }", "the index of a `for`"),
            ("for i in 0..3 { x[i] -> skip }", "in no `if`, `do` or selection"),
            ("for i in 0..1 << 40 { skip }", "--max-size"),
            ("par i in 0..3 { L[i]?s }", "each copy"),
            ("[ for i in 0..3 { x[i] } ]", "`[(all i in 0..N: a[i])]`"),
            ("[ for i in 0..3 { x[i] -> skip [] else -> skip } ]", "would repeat this `else`"),
            ("[ : for i in 0..3 { x[i] -> skip [] s = i -> skip } ]", "mixes `:` with `[]`"),
            ("[ for i in 0..3 { x[i] -> skip } else -> skip ]", "after a `for` too"),
        ],
    );
    run("var x: u2\nfor i in 0..999 { for j in 0..999 { skip } }", "eval --max-size 1")
        .exits(2)
        .says("32,768 statements");
}

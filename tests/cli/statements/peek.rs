//! `peek`, which reads the value that waits on a channel.

use super::{
    assert_proved, assert_proved_in_both_forms, assert_refused, assert_runs, finding, rule_count, run,
};

const ONE: &str = "cell c(in A: chan<2>; out R: chan<2>) { var x, m[4]: u2  var b: bool  process { BODY } }";
const TWO: &str = "cell c(in L[2]: chan<1>; out R: chan<2>) { var c, x: u1  process { BODY } }";

#[test]
fn a_peek_waits_for_a_sender_and_leaves_its_value() {
    let cases = [
        ("*[ R!peek(A); A?x; R!x + 1 ]", "2,3,0,1,3,0"),
        ("*[ x := peek(A) + peek(A); A?; R!x ]", "0,0,2"),
        ("*[ if peek(A) > 1 -> A?x; R!x [] else -> A? fi ]", "2,3"),
        ("*[ [ peek(A) = 0 -> R!1 [] peek(A) != 0 -> R!0 ]; A? ]", "0,1,0"),
        ("*[ [ probe(A) & peek(A)[0] -> R!1 : probe(A) cand ~peek(A)[0] -> R!2 ]; A? ]", "2,2,1"),
        ("*[ do peek(A) != 0 -> A?; R!3 od; A?; R!0 ]", "3,0,3"),
        ("*[ A?m[peek(A)]; R!m[2] ]", "2,2,2"),
        ("*[ b := ~b; R!(b ? peek(A) : 1); if b -> A? [] else -> skip fi ]", "2,1,0,1,3,1"),
    ];
    for (body, expected) in cases {
        let text = ONE.replace("BODY", body);
        assert_runs(&text, &format!("--send A=2,0,3 --expect R={expected}"));
        assert_proved_in_both_forms(&text);
    }
}

#[test]
fn a_guard_that_peeks_is_false_until_its_sender_comes() {
    let text = TWO.replace(
        "BODY",
        "*[ [ : for i in 0..2 { peek(L[i]) = 0 -> L[i]?; R!i : peek(L[i]) = 1 -> L[i]? } ] ]",
    );
    assert_proved_in_both_forms(&text);
    let text = "cell c(in A, B: chan<1>; out R: chan<1>) {
        process { *[ [ peek(A) = 1 -> A?; R!0 [] peek(B) = 1 -> B?; R!1 ] ] }
        env { var y: u1  *[ B!1, R?y; { y = 1 } A!1, R?y; { y = 0 } ] }
    }";
    assert_proved_in_both_forms(text);
    run(&text.replace("*[ B!1, R?y; { y = 1 } A!1, R?y; { y = 0 } ]", "B!1, R?y; A!1, R?y"), "eval --all")
        .exits(0)
        .says("R = 1, 0");
}

#[test]
fn a_probe_spares_the_wait() {
    for guard in ["probe(L[0]) & peek(L[0])", "probe(L[c]) cand peek(L[c])"] {
        let text = format!(
            "cell c(in L[2]: chan<1>; out R: chan<1>) {{
                var c: u1
                process {{ L[1]?c; if {guard} -> R!1 [] else -> R!0 fi; L[0]? }}
                env {{ var y: u1  L[1]!0; R?y; {{ y = 0 }} L[0]!1 }}
            }}"
        );
        assert_proved(&text);
        run(&text, "eval --all").exits(0);
    }
}

#[test]
fn a_picked_channel_is_peeked_at_and_may_be_out_of_range() {
    let text = TWO.replace("BODY", "*[ R!peek(L[c]) + 2 * c; L[c]?; c := ~c ]");
    assert_runs(&text, "--send L[0]=1,0 --send L[1]=0,1 --expect R=1,2,0,3");
    assert_proved_in_both_forms(&text);
    for command in ["eval", "check --allow-deadlock"] {
        let text = TWO.replace("BODY", "*[ L[0]?c; R!peek(L[c + 1]); L[1]? ]");
        assert_eq!(finding(&text, command)["kind"], "abort");
    }
}

#[test]
fn a_peek_has_the_type_of_its_channel_and_copies_only_what_it_reads() {
    let router = "struct Flit { side: u1; body: u8 }
        cell c(in L: chan<Flit>; out R[2]: chan<0>) { process { *[ R[peek(L).side]!; L? ] } }";
    assert_runs(router, "--send L=256,255,511 --expect R[0]=0 --expect R[1]=0,0");
    assert!(rule_count(router) < rule_count(&router.replace("peek(L).side", "peek(L) = 5")) - 50);
    for (code, values) in [("onehot<5>", "4,0,3"), ("onehot<3, 2>", "8,5,1")] {
        let text = format!("cell c(in A: {code}; out R: chan<4>) {{ process {{ *[ R!peek(A); A? ] }} }}");
        assert_runs(&text, &format!("--send A={values} --expect R={values}"));
        assert_proved_in_both_forms(&text);
    }
}

#[test]
fn an_env_peeks_at_an_output() {
    for code in ["chan<2>", "onehot<3, 2>"] {
        let bench = |claim| {
            format!(
                "cell c(in A: chan<2>; out R: {code}) {{
                    var x: u2
                    process {{ *[ A?x; R!x ] }}
                    env {{ var y, z: u4  *[ [ peek(R) < 2 -> z := peek(R) [] peek(R) >= 2 -> z := peek(R) ]; R?y; {{ {claim} }} ] }}
                }}"
            )
        };
        assert_proved(&bench("y = z"));
        assert_eq!(finding(&bench("z < 3"), "check")["kind"], "abort");
    }
}

#[test]
fn the_prover_knows_that_the_peeked_value_is_the_next_one() {
    run(&ONE.replace("BODY", "*[ m[0] := peek(A); A?x; { x = m[0] } R!x ]"), "prove").exits(0);
    run(&ONE.replace("BODY", "*[ [peek(A) != 0]; A?x; R!3 / x ]"), "prove").exits(0);
    run(&ONE.replace("BODY", "*[ A?x; { x = peek(A) } R!x ]"), "prove").exits(1);
}

#[test]
fn a_peek_that_waits_for_ever_is_told_with_its_line_and_channel() {
    let text = "cell c(in A, B: chan<1>; out R: chan<1>) {
        process { *[ A?;
            R!peek(B); B? ] }
        env { *[ A!0; R?; B!0 ] }
    }";
    run(text, "check").exits(1).says("for a sender on `B`").says("line 3");
    run(text, "eval").exits(1).says("line 3 waits for `peek(B)`");
    assert_eq!(finding(&ONE.replace("BODY", "*[ [peek(A) = 0]; A?; R!0 ]"), "check")["kind"], "deadlock");
}

#[test]
fn a_wrong_peek_is_explained() {
    assert_refused(
        ONE,
        &[
            ("x := peek(R)", "cannot peek at `R`"),
            ("x := peek(x)", "`x` is not a channel"),
            ("x := peek(1)", "`peek` takes a channel"),
            ("x := A.peek()", "`peek(A)`"),
            ("[A = 0]", "`peek(A)`"),
            ("x := peek(A), A?", "the same end of `A`"),
            ("{ inv peek(A) = 0 } *[ A? ]", "cannot wait"),
        ],
    );
    assert_refused(&ONE.replace("A: chan<2>", "A: chan<0>"), &[("x := peek(A)", "`[probe(A)]`")]);
    run("var peek: u2\npeek := 2; peek := peek + 1", "eval").exits(0).says("peek = 3");
}

//! Channels that are picked at run time.

use super::{assert_as_cheap, assert_proved, assert_refused, assert_runs, finding, run};

const CELL: &str = "cell c(in C: chan<2>; in L[3]: chan<1>; out R[2]: chan<1>) {
    var c: u2  var x: u1  process { BODY } }";

#[test]
fn an_index_picks_the_channel() {
    let text = CELL.replace("BODY", "*[ C?c; [probe(L[c])]; L[c]?x; R[c % 2]!x ]");
    let sends = "--send C=2,1,0,1 --send L[0]=0 --send L[1]=0,1 --send L[2]=1";
    assert_runs(&text, &format!("{sends} --expect R[0]=1,0 --expect R[1]=0,1"));
    assert_proved(&CELL.replace("BODY", "*[ C?c; [probe(L[c % 3])]; L[c % 3]?x; R[x]!c ]"));
}

#[test]
fn an_index_out_of_range_aborts() {
    for body in ["*[ C?c; L[c]?x ]", "*[ C?c; [probe(L[c])]; L[0]?x ]", "*[ C?c; R[x - c]!x ]"] {
        for command in ["eval --send C=3", "sim --send C=3", "check --allow-deadlock"] {
            let found = finding(&CELL.replace("BODY", body), command);
            assert_eq!(found["kind"], "abort", "{body}: {command}");
            assert!(found["message"].as_str().unwrap().contains("out of range"), "{found}");
        }
    }
    run(&CELL.replace("BODY", "*[ C?c; L[c]?x ]"), "prove").exits(1);
    run(&CELL.replace("BODY", "*[ C?c; if c < 3 -> L[c]?x [] else -> skip fi ]"), "prove").exits(0);
}

#[test]
fn a_picked_channel_costs_what_the_choice_costs() {
    let long = "*[ C?c; if c = 0 -> L[0]?x [] c = 1 -> L[1]?x [] c = 2 -> L[2]?x fi; if x = 0 -> R[0]!c [] x = 1 -> R[1]!c fi ]";
    assert_as_cheap(CELL, "*[ C?c; L[c]?x; R[x]!c ]", long);
    let long = "*[ C?x; [x = 0 & probe(L[0]) or x = 1 & probe(L[1])]; R[0]!x ]";
    assert_as_cheap(&CELL.replace("chan<2>", "chan<1>"), "*[ C?x; [probe(L[x])]; R[0]!x ]", long);
}

#[test]
fn an_env_picks_channels_in_two_dimensions() {
    let text = "cell c(in L[2][2]: chan<0>; out R: chan<2>) {
        process { *[ [ for i in 0..2 { for j in 0..2 { probe(L[i][j]) -> L[i][j]?; R!2 * i + j } } ] ] }
        env { var n, y: u2  *[ L[n[1]][n[0]]!; R?y; { y = n } n := n + 1 ] }
    }";
    assert_proved(text);
}

#[test]
fn picked_channels_may_not_race() {
    assert_refused(CELL, &[("L[c]?x, L[0]?", "the same end of `L[0]`"), ("L[c]!x", "points the other way")]);
}

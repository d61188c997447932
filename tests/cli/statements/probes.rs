//! Probes at the sending end, and the lazy stack that is built on them.

use super::{assert_proved, assert_proved_in_both_forms, assert_runs, run};
use crate::support::{Folder, has_tool, project};

/// A sender with the inner channels `c[0]` and `c[1]` to a receiver.
fn pair(sender: &str, receiver: &str) -> String {
    format!(
        "cell sender(in L: chan<1>; out c[2]: chan<1>) {{ var x: u1  process {{ {sender} }} }}
        cell receiver(in c[2]: chan<1>; out R: chan<1>) {{ var y, z: u1  process {{ {receiver} }} }}
        cell pair(in L: chan<1>; out R: chan<1>) {{
            wire c[2]: chan<1>
            inst s = sender(L, c)
            inst r = receiver(c, R)
        }}"
    )
}

#[test]
fn a_sender_sees_which_receive_is_waiting() {
    let senders = [
        "*[ L?x; [ probe(c[0]) -> c[0]!x [] probe(c[1]) -> c[1]!~x ] ]",
        "*[ L?x; [ : for i in 0..2 { probe(c[i]) -> c[i]!x + i } ] ]",
        "*[ L?x; [ probe(c[0]) & x -> c[0]!1 : probe(c[0]) & ~x -> c[0]!0 : probe(c[1]) -> c[1]!~x ] ]",
        "*[ L?x; [probe(c[0]) | probe(c[1])]; if probe(c[0]) -> c[0]!x [] else -> c[1]!~x fi ]",
        "var i: u1  *[ [probe(c[i])]; L?x; c[i]!x + i; i := ~i ]",
    ];
    for sender in senders {
        let text = pair(sender, "*[ c[0]?y; R!y; c[1]?y; R!y ]");
        assert_runs(&text, "--send L=1,1,0,0 --expect R=1,0,0,1");
        run(&text, "eval --all --send L=1,1,0 --expect R=1,0,0").exits(0);
        assert_proved_in_both_forms(&text);
    }
}

#[test]
fn receivers_that_wait_together_need_an_arbiter() {
    let receiver = "*[ c[0]?y, c[1]?; R!y ]";
    let sender = "*[ [ probe(c[0]) -> L?x; c[0]!x : probe(c[1]) -> c[1]!0 ] ]";
    assert_proved_in_both_forms(&pair(sender, receiver));
    assert_proved_in_both_forms(&pair(
        "*[ [ probe(L) -> L?x : for i in 0..2 { probe(c[i]) -> c[i]!x } ] ]",
        receiver,
    ));
    for command in ["check", "eval --all --send L=1"] {
        run(&pair(&sender.replace(':', "[]"), receiver), command).exits(1).says("error[exclusion]");
    }
}

#[test]
fn a_probe_is_false_until_the_receive_begins() {
    let text = pair(
        "*[ L?x; { ~probe(c[0]) } x := probe(c[0]); c[1]!x; c[0]!0 ]",
        "*[ c[1]?y; { y = 0 } c[0]?; R!y ]",
    );
    run(&text, "eval --all --send L=1,1").exits(0);
    assert_proved(&text);
}

#[test]
fn channels_without_data_and_of_other_codes_are_probed_too() {
    for (code, send, receive) in [("chan<0>", "", ""), ("chan<3>", "x", "y"), ("onehot<5>", "x", "y")] {
        assert_proved_in_both_forms(&format!(
            "cell c(in L: chan<1>; out R: chan<1>) {{
                wire m: {code}
                process {{ var x: u1  *[ [probe(m)]; L?x; m!{send} ] }}
                process {{ var y: u3  *[ m?{receive}; R!y ] }}
            }}"
        ));
    }
}

#[test]
fn a_wait_for_a_receiver_is_told_as_such() {
    let text = pair("*[ L?x; [probe(c[0])]; c[1]!x; c[0]!x ]", "*[ c[1]?y; c[0]?z; R!y ]");
    run(&text, "check").exits(1).says("error[deadlock]").says("for a receiver on `c[0]`");
    run(&text, "eval --send L=1").exits(1).says("s, line 1 waits for `probe(c[0])`");
}

#[test]
fn both_ends_must_be_processes_and_only_one_may_probe() {
    let sender = "*[ [probe(c[0])]; c[0]!0 ]";
    let cases = [
        (pair(sender, "*[ [probe(c[0])]; c[0]? ]"), "both ends of `c[0]` probe it"),
        (pair(sender, "*[ R!peek(c[0]); c[0]? ]"), "only one end may probe"),
        (pair(sender, "*[ c[1]? ]"), "no process receives from it"),
        ("cell c(out R: chan<0>) { process { *[ [probe(R)]; R! ] } }".into(), "a port of the top cell"),
        (
            "cell c(in L: chan<0>) { process { *[ L? ] } env { *[ [probe(L)]; L! ] } }".into(),
            "an `env` cannot probe `L`",
        ),
    ];
    for (text, words) in cases {
        for command in ["check", "eval"] {
            run(&text, command).exits(2).says(words);
        }
    }
    let buffered =
        "cell c(out R: chan<1>) { wire m: chan<1>  inst b = wchb(m, R)  process { *[ [probe(m)]; m!0 ] } }";
    run(buffered, "sim").exits(2).says("both ends are processes");
}

fn lazy_stack() -> String {
    std::fs::read_to_string(project("circuits/compiled/lazy_stack.qdi")).unwrap()
}

#[test]
fn the_lazy_stack_gives_back_the_last_value_first() {
    let flags =
        "--send Push=1,1,0,1,1,1,1,0,0,1,0,0,0,0 --send L=10,20,30,40,50,60 --expect R=20,50,40,60,30,10";
    assert_runs(&lazy_stack(), flags);
}

#[test]
fn a_small_lazy_stack_is_proved_against_a_model() {
    let bench = "cell bench(in Push, L: chan<1>; out R: chan<1>) {
        inst s = lazy_stack<2, 1>(Push, L, R)
        env {
            var m[2], y: u1
            var n: u2
            *[ [ n < 2 -> m[n] := any; Push!1; L!m[n]; n := n + 1
               : n > 0 -> Push!0; R?y; n := n - 1; { y = m[n] } ] ]
        }
    }";
    assert_proved(&(lazy_stack() + bench));
}

#[test]
fn the_netlist_of_the_lazy_stack_runs() {
    let folder = Folder::with("a.qdi", lazy_stack());
    folder.line("map a.qdi --top lazy_stack<3,2> --timeout 0 -o a.v --bench tb.v --send Push=1,1,1,0,0,0 --send L=1,2,3").exits(0);
    if has_tool("iverilog") {
        folder
            .shell("iverilog -g2012 -o tb a.v tb.v && vvp -n tb +edges=400")
            .exits(0)
            .says("received R 3\nreceived R 2\nreceived R 1\n");
    }
}

//! Progress is owed to each party, and `check`, `sim` and a replay agree on it.

use serde_json::Value;

use crate::support::*;

const ENGINES: [&str; 4] = ["auto", "full", "symbolic", "explicit"];

/// It stops for good once it has passed on a 1.
const STAGE: &str = "cell stage(in L: chan<1>; out R: chan<1>) {
    var x: u1
    process { *[ L?x; R!x;
                 [x = 0] ] }
}
";

const CLIENT_AND_SERVER: &str = "cell client(out A: chan<0>) { process { A! } }
cell server(in A: chan<0>) { process { *[ A? ] } }
";

/// Asserts that each engine finds a deadlock that replays, and returns the last one's finding.
#[track_caller]
fn deadlocks(design: &str, flags: &str) -> Value {
    let folder = Folder::with("c.qdi", design);
    let mut finding = Value::Null;
    for engine in ENGINES {
        let ran = folder.line(&format!("check c.qdi --format json --engine {engine} {flags}")).exits(1);
        finding = ran.json()["findings"][0].clone();
        assert_eq!(finding["kind"], "deadlock", "{engine}");
        folder.write("report.json", &ran.stdout);
        let replayed = folder.line("sim c.qdi --replay report.json --format json").exits(1).json();
        assert_eq!(replayed["findings"][0]["message"], finding["message"], "{engine}");
    }
    finding
}

/// Asserts that each engine proves the design and that a run is clean, and returns the last report.
#[track_caller]
fn is_live(design: &str) -> Ran {
    let folder = Folder::with("c.qdi", design);
    folder.line("sim c.qdi --events 2000").exits(0);
    let [.., last] = ENGINES.map(|engine| folder.line(&format!("check c.qdi --engine {engine}")).exits(0));
    last
}

#[track_caller]
fn assert_tells(finding: &Value, text: &str) {
    assert!(finding["message"].as_str().unwrap().contains(text), "no {text:?} in {}", finding["message"]);
}

fn simulate(design: &str, flags: &str) -> Ran {
    Folder::with("c.qdi", design).line(&format!("sim c.qdi {flags}"))
}

#[test]
fn a_process_that_has_ended_excuses_no_stranger() {
    let design = format!(
        "{STAGE}cell top(in L: chan<1>; out R: chan<1>; out ready) {{ inst s = stage(L, R)  process {{ ready+ }} }}"
    );
    let finding = deadlocks(&design, "");
    assert_tells(&finding, "`s` waits");
    assert_eq!(finding["line"], 4);
    simulate(&design, "--send L=1,1,1").exits(1).says("`s` waits");
    simulate(&design, "--send L=1").exits(1).says("`s` waits");
    simulate(&design, "--send L=0,0").exits(0);
}

#[test]
fn an_enable_that_an_ended_process_has_raised_excuses_nobody() {
    let design = "cell boot(out ready) { process { ready+ } }
        cell user(out A: chan<0>) { process { *[ A! ] } }
        cell top() {
            wire ready, held
            wire a: chan<0>
            inst b = boot(ready)
            inst u = user(a)
            rules { Reset -> held- ; ~Reset & a.r -> held+ ; ready & held => a.e- }
        }";
    assert_tells(&deadlocks(design, ""), "`u` waits");
}

#[test]
fn a_cycle_of_waits_is_not_excused_by_another_client_that_has_ended() {
    let design = "cell top(in L: chan<1>; out R: chan<1>) {
        wire m, n, c: chan<1>
        var x, y: u1
        process { *[ L?x; m!x; n!x ] }
        process { *[ [ probe(c) -> c? : probe(n) -> n?y; m?y; R!y ] ] }
        process { c!0 }
    }";
    let folder = Folder::with("c.qdi", design);
    for engine in ENGINES {
        folder.line(&format!("check c.qdi --engine {engine}")).exits(1).says("waits to send on `m`");
    }
    folder.line("eval c.qdi --send L=1,1").exits(1).says("deadlock");
}

#[test]
fn a_cycle_of_waits_is_not_excused_by_a_parallel_branch_that_waits_for_an_ended_party() {
    let design = "cell top(in L: chan<1>; out R: chan<1>) {
        wire m, n, c: chan<1>
        var x, y: u1
        process { c!0; *[ L?x; m!x, c!x; n!x ] }
        process { *[ n?y; m?y; R!y ] }
        process { c? }
    }";
    assert_tells(&deadlocks(design, ""), "to send on `m`");
    Folder::with("c.qdi", design).line("eval c.qdi --send L=1,1").exits(1).says("deadlock");
}

#[test]
fn a_cycle_of_waits_is_not_excused_by_a_gate_that_also_waits_for_an_ended_party() {
    let design = "cell top(out done) {
        wire never, first, both, last
        var x, y: u1
        process { x := 1; done+; never- }
        process { y := 1; first+; [both]; last+ }
        rules { Reset -> both- ; ~Reset & never & last -> both+ }
    }";
    assert_tells(&deadlocks(design, ""), "`both`");
}

#[test]
fn a_branch_may_wait_through_its_sibling_for_an_ended_party() {
    let design = "cell top() {
        wire a, q, r: chan<1>
        var x, y, z: u1
        process { a!1 }
        process { a?x; (a?x; q!x), r?y }
        process { *[ q?z; r!z ] }
    }";
    is_live(design).says("that has ended");
    Folder::with("c.qdi", design).line("eval c.qdi").exits(0);
}

#[test]
fn a_source_is_excused_by_its_own_instance_while_another_has_not_ended() {
    is_live(
        "cell once(in A: chan<0>) {
            rules { Reset -> A.e+ ; ~Reset & A.r -> A.e- ; ends(~A.e) }
        }
        cell ever(in A: chan<0>) { rules { A.r => A.e- ; ends(A.r & ~A.r) } }
        cell top(in A, B: chan<0>) { inst a = once(A)  inst b = ever(B) }",
    )
    .says("the source of `A`");
}

#[test]
fn a_port_that_nothing_is_connected_to_is_listed() {
    let design = "cell c(in A, B: chan<1>; out R, S: chan<1>) { var x: u1  process { *[ A?x; R!x ] } }";
    is_live(design).says("nothing is connected to `B` and `S`");
}

#[test]
fn polling_a_party_that_has_ended_is_no_excuse() {
    let design =
        "cell top() { wire b: chan<0>  process { b! }  process { b?; *[ do ~probe(b) -> skip od ] } }";
    assert_tells(&deadlocks(design, ""), "never leaves a loop");
    Folder::with("c.qdi", design).line("eval c.qdi --all").exits(1).says("deadlock");
}

#[test]
fn a_branch_that_has_ended_lets_its_sibling_be_idle() {
    let design = "cell top() { wire a: chan<0>  process { *[ a? ] || a! } }";
    is_live(design);
    Folder::with("c.qdi", design).line("eval c.qdi --all").exits(0);
}

#[test]
fn an_idle_branch_hides_no_branch_that_hangs() {
    let design = "cell t(in L: chan<0>; out R: chan<0>) { process { L?; R! }  env { *[ L!, R? ] } }";
    assert_tells(&deadlocks(design, ""), "to send on `L`");
}

#[test]
fn a_cmos_form_keeps_the_deadlock_beside_an_ended_process() {
    let design = "cell h(in L: chan<0>) { rules { Reset -> L.e+ ; ~Reset & L.r -> L.e- } }
        cell t(in L: chan<0>; out d) { process { d+ }  inst b = h(L) }";
    Folder::with("c.qdi", design).line("check c.qdi --cmos").exits(1).says("deadlock");
}

#[test]
fn processes_are_owed_progress_under_a_specification() {
    let design = |order| {
        let processes = format!("process {{ *[ c!; d! ] }}  process {{ *[ {order} ] }}");
        format!("cell t(in a; out y) {{ wire c, d: chan<0>  rules {{ a => y+ }}  {processes} }}")
    };
    let graph = ".inputs a\n.outputs y\n.graph\na+ y+\ny+ a-\na- y-\ny- a+\n.marking {<y-,a+>}\n.end\n";
    let folder = Folder::with("wire.g", graph);
    folder.write("live.qdi", design("c?; d?"));
    folder.write("crossed.qdi", design("d?; c?"));
    folder.line("check live.qdi --spec wire.g").exits(0);
    folder.line("check crossed.qdi --spec wire.g").exits(1).says("to send on `c`");
}

#[test]
fn a_loop_on_wires_that_stand_still_is_no_monitor() {
    let design = |body: &str, bench: &str| {
        format!(
            "cell t(in a; out R, S: chan<0>) {{ var x: u1
                process {{ R!; *[ {body} ] }}  process {{ *[ S! ] }}  env {{ {bench} }} }}"
        )
    };
    for body in ["if x = 0 -> [a] [] else -> [~a] fi", "[a]; [a = 1]"] {
        assert_tells(&deadlocks(&design(body, "a+; [false]"), ""), "never leaves a loop");
    }
}

/// Checks a process that only watches `a`. Its loop could end, so it is not idle at its waits.
fn check_monitor(declarations: &str, before: &str, round: &str) -> Ran {
    let design = format!(
        "cell t(in a; in L: chan<13>) {{ var stop: bool  {declarations}
            process {{ {before}; do ~stop -> {round} od }}  env {{ L!2 }} }}"
    );
    Folder::with("c.qdi", design).line("check c.qdi --inputs settled")
}

#[test]
fn a_monitor_may_choose_its_waits_by_variables() {
    for (declarations, round) in [
        ("var s: bool", "if s -> [a] [] else -> [~a] fi; s := ~s"),
        ("var s: u1", "[a = s]; s := s + 1"),
        ("var n: u2", "if n < 3 -> [a] [] else -> [~a] fi; n := n + 1"),
        ("var n: u20", "if n = 0 -> [a]; n := 7 [] n = 7 -> [~a]; n := 0 [] else -> [a] fi"),
        ("var i: u2", "i := 0; do i < 2 -> [a = i[0]]; i := i + 1 od"),
    ] {
        check_monitor(declarations, "L?", round).exits(0);
    }
}

#[test]
fn variables_do_not_hide_a_loop_on_wires_that_stand_still() {
    for (declarations, round) in [
        ("var s: bool", "if s -> [a] [] else -> [a] fi; s := ~s"),
        ("var n: u2", "if n < 2 -> [a = n[0]]; n := n + 1 [] else -> [a] fi"),
        ("var i: u2", "i := 0; do i < 1 -> [a]; i := i + 1 od"),
        ("var s, t: bool", "([a]; s := ~s), (if t -> [a] [] else -> skip fi; t := ~t)"),
    ] {
        check_monitor(declarations, "L?", round).exits(1).says("deadlock");
    }
}

#[test]
fn a_monitor_with_too_many_values_leaves_progress_open() {
    let round = "if w[0] = 0 -> [a] [] else -> [~a] fi; w[0] := 1 - w[0]";
    check_monitor("var w: u13", "L?w", round).exits(3).says("hazards proved").says("too many values");
}

#[test]
fn a_sender_is_excused_by_a_receiver_that_only_peeked() {
    let design = "cell t(out R: chan<1>) { wire m: chan<1>  process { m!1 }  process { R!peek(m) } }";
    is_live(design);
    Folder::with("c.qdi", design).line("eval c.qdi --all").exits(0);
}

#[test]
fn a_cycle_of_waits_is_not_excused_by_another_conjunct() {
    let design = "cell top() { wire a, b, c: chan<0>
        process { a!; b?; a! }
        process { c! }
        process { *[ [ probe(a) & probe(c) ]; a?; c?; if false -> b! [] else -> skip fi ] } }";
    deadlocks(design, "");
    Folder::with("c.qdi", design).line("eval c.qdi --all").exits(1).says("deadlock");
}

#[test]
fn an_input_that_a_live_lane_keeps_still_is_no_deadlock() {
    let design = "cell top(in A, L: chan<0>; in mode) { process { *[ A? ] }  process { *[ L?; [mode] ] } }";
    for engine in ENGINES {
        let command = format!("check c.qdi --inputs settled --engine {engine}");
        Folder::with("c.qdi", design).line(&command).exits(3);
    }
}

#[test]
fn a_spare_input_hides_no_livelock() {
    let design = "cell c(in spare; out y) {
        wire a, z
        rules { spare => z- ; Reset -> y- ; Reset | a -> a- ; ~Reset & ~a -> a+ ; a & ~a -> y+ }
    }";
    Folder::with("c.qdi", design)
        .line("check c.qdi --inputs settled")
        .exits(1)
        .says("no port can ever advance");
}

#[test]
fn a_loop_that_never_ends_is_given_its_own_line() {
    let design = "cell spin(in L: chan<2>; out R: chan<2>) {
        var x, y: u2
        process { *[ L?x;
            do x = 3 -> x := 0 od;
            do x = 1 ->
                y := 1; do y > 0 -> y := y - 1 od
            od; R!x ] }
    }";
    assert_eq!(deadlocks(design, "")["line"], 5);
}

#[test]
fn a_wire_that_an_ended_process_has_raised_is_not_waited_for() {
    let design = "cell top(in L: chan<1>; out R: chan<1>) {
        wire go  var x: u1
        process { go+ }
        process { *[ L?x; [go & x = 0]; R!x ] }
    }";
    deadlocks(design, "");
    Folder::with("c.qdi", design).line("eval c.qdi --send L=1,1").exits(1).says("deadlock");
}

#[test]
fn an_expansion_is_excused_only_by_the_conjunct_that_it_lacks() {
    let half_buffer = "cell half(in L: chan<1>; out R: chan<1>) { process {
        *[ L.e+; [R.e]; [L.d[0].t -> R.d[0].t+ [] L.d[0].f -> R.d[0].f+]; L.e-;
           [~R.e & ~L.d[0].t & ~L.d[0].f]; R.d[0].t-, R.d[0].f- ] } }";
    let takes_one = "cell top(in L: chan<1>; out R: chan<1>) {
        wire m: chan<1>  inst a = half(L, m)  inst b = half(m, R)  env { R? } }";
    is_live(&format!("{half_buffer}\n{takes_one}"));
    let never_acknowledges = "cell top(in L: chan<1>) {
        wire m: chan<1>  inst b = half(L, m)  rules { m.d[0].f => m.e- }  env { L!1 } }";
    deadlocks(&format!("{half_buffer}\n{never_acknowledges}"), "");
}

#[test]
fn an_env_is_never_excused() {
    let design = "cell once(in L: chan<1>; out R: chan<1>) {
        var x: u1
        process { L?x; R!x }
        env { L!1; R?; L!1; R?; abort }
    }";
    let finding = deadlocks(design, "");
    assert_tells(&finding, "to send on `L`");
    assert_tells(&finding, "has ended");
    simulate(design, "").exits(1).says("deadlock");
}

#[test]
fn waiting_for_a_party_that_has_ended_is_excused_and_listed() {
    let design = "cell feed(out A: chan<1>) { process { *[ A!1 ] } }
        cell take(in A: chan<1>) { var x: u1  process { A?x } }
        cell top() { wire a, b: chan<1>  inst f = feed(a)  inst w = wchb(a, b)  inst t = take(b) }";
    is_live(design).says("that has ended: `f`");
    is_live("cell c(in L: chan<1>) { var x: u1  process { L?x } }").says("the source of `L`");
}

#[test]
fn an_idle_process_beside_one_that_has_ended_is_at_rest() {
    let top = "cell top() { wire a: chan<0>  inst c = client(a)  inst s = server(a) }";
    assert!(!is_live(&format!("{CLIENT_AND_SERVER}{top}")).stdout.contains("has ended"));
}

#[test]
fn a_lane_that_hangs_is_not_hidden_by_one_that_runs() {
    let design = format!(
        "{STAGE}cell top(in A: chan<0>; in L: chan<1>; out R: chan<1>) {{
            inst s = stage(L, R)
            process {{ *[ A? ] }}
        }}"
    );
    assert_tells(&deadlocks(&design, ""), "`s` waits");
    simulate(&design, "--events 4000").exits(1).says("gates run on, but `s` waits for ever");
}

#[test]
fn a_lane_of_plain_rules_is_owed_progress_too() {
    let design = "cell c(in A, B: chan<0>) { rules { A.r => A.e- ; ~Reset & B.r -> B.e- ; Reset -> B.e+ } }";
    assert_tells(&deadlocks(design, ""), "send on `B`");
    simulate(design, "--events 1000").exits(1).says("send on `B`");
}

#[test]
fn a_run_sees_a_source_that_is_stuck_with_data_on_its_rails() {
    let design = "cell c(in A: chan<0>; in B: chan<1>) {
        wire b: chan<1>
        inst w = wchb(B, b)
        rules { A.r => A.e- ; GND => b.e+ }
    }";
    simulate(design, "--events 1000 --send B=1,1").exits(1).says("waits for ever to send on `B`");
}

#[test]
fn a_loop_that_never_ends_is_told_as_that() {
    let design = "cell spin(in L: chan<1>; out R: chan<1>) {
        var x: u1
        process { *[ L?x; do x = 1 -> skip od; R!x ] }
    }";
    assert_tells(&deadlocks(design, ""), "never leaves a loop");
    simulate(design, "--send L=0,1 --events 2000").exits(1).says("never leaves a loop");
    simulate(design, "--send L=0,0").exits(0);
}

#[test]
fn inputs_that_move_hide_no_stalled_party() {
    let design = format!(
        "{STAGE}cell top(in mode; out m; in L: chan<1>; out R: chan<1>) {{
            rules {{ mode => m+ }}
            inst s = stage(L, R)
        }}"
    );
    let folder = Folder::with("c.qdi", &design);
    for engine in ENGINES {
        folder.line(&format!("check c.qdi --inputs settled --engine {engine}")).exits(1).says("`s` waits");
    }
    simulate(&design, "--inputs settled --send L=1,1 --events 2000").exits(1).says("`s` waits");
}

#[test]
fn a_deadlock_names_who_waits_where_and_for_what() {
    let design = "cell f(out A, B: chan<0>) { process { *[ A!; B! ] } }
        cell j(in A, B: chan<0>) { process { *[ B?; A? ] } }
        cell top() { wire a, b: chan<0>  inst u = f(a, b)  inst v = j(a, b) }";
    let finding = deadlocks(design, "");
    assert_tells(&finding, "`u` waits to send on `a` (line 1), and `v` to receive from `b` (line 2)");
    assert_eq!(finding["line"], 1);
}

#[test]
fn a_port_that_no_run_uses_is_listed() {
    let design = "cell c(in A, B: chan<0>) { rules { Reset => B.e- } process { *[ A? ] } }";
    is_live(design).says("no value ever passes on `B`");
}

#[test]
fn a_port_that_only_some_runs_use_is_starved_in_the_others() {
    let design = "cell c(in M: chan<1>; in A, B: chan<0>) {
        var m, x: u1
        process { M?m; *[ [ m = 0 -> A? [] m = 1 -> B? ]; M?x ] }
    }";
    let folder = Folder::with("c.qdi", design);
    let ran = folder.line("check c.qdi --format json").exits(1);
    assert_tells(&ran.json()["findings"][0], "the source waits for ever");
    folder.write("report.json", &ran.stdout);
    folder.line("sim c.qdi --replay report.json").exits(1).says("the source waits for ever");
}

#[test]
fn an_env_may_halt_beside_an_oscillator() {
    is_live("cell c(in a; out y) { rules { a & y => y- } env { a+; [false] } }");
}

#[test]
fn values_that_wait_for_a_list_that_has_run_out_are_no_deadlock() {
    let design = "cell c(in A, B: chan<1>) { var x: u1  process { *[ A?x; B?x ] } }";
    simulate(design, "--send A=1,1,1 --send B=1").exits(0).says("`A` has taken only 2 of its 3 values");
}

#[test]
fn flat_rules_that_may_be_meant_to_stop_are_told_how_to_say_so() {
    let folder = Folder::with("c.prs", "Reset -> a- ; ~Reset -> a+ ; a => b- ; ~b -> done+ ; Reset -> done-");
    folder.line("check c.prs").exits(1).says("add `ends(done)`");
}

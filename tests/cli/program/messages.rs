//! What `eval`, `wp`, `prove` and `sim` say of programs that could mislead their reader.

use serde_json::Value;

use crate::support::{Folder, Ran};

fn on(text: &str, line: &str) -> Ran {
    Folder::with("p.qdi", text).line(&format!("{line} p.qdi"))
}

/// Asserts that one run and the search of all agree on the exit code, and both say `words`.
fn evaluates(text: &str, flags: &str, code: i32, words: &str) {
    for search in ["", "--all"] {
        on(text, &format!("eval --timeout 3600 --values 20 {flags} {search}")).exits(code).says(words);
    }
}

/// A cell with these bodies, the inner channels `a` and `b`, and no ports.
fn closed(bodies: &[&str]) -> String {
    let processes: Vec<_> = bodies.iter().map(|body| format!("process {{ var x, y: u2  {body} }}")).collect();
    format!("cell c() {{ wire a, b: chan<0>\n{} }}", processes.join("\n"))
}

/// A cell with these contents, the input `L` and the output `R`.
fn open(contents: &str) -> String {
    format!("cell c(in L: chan<2>; out R: chan<2>) {{ var x: u2\n{contents} }}")
}

#[test]
fn an_idle_party_is_at_rest_while_another_runs_or_has_ended() {
    evaluates(&closed(&["a!", "*[ a? ]"]), "", 0, "");
    evaluates(&closed(&["*[ a?; b! ]", "*[ b?; a! ]", "skip"]), "", 0, "");
    evaluates(&closed(&["*[ a?; b! ]", "*[ b?; a! ]"]), "", 1, "nothing can move");
    evaluates(&closed(&["*[ a!; b! ]", "*[ b?; a? ]", "skip"]), "", 1, "line 2 waits to send on `a`");
    evaluates(
        &closed(&["*[ a!; if x = 1 -> b! [] else -> skip fi ]", "*[ a? ]", "*[ b? ]"]),
        "",
        0,
        "for ever",
    );
}

#[test]
fn a_process_or_a_source_is_excused_by_a_party_that_has_ended() {
    let through_another = closed(&["*[ a! ]", "*[ a?; b! ]", "b?"]);
    evaluates(&through_another, "", 0, "excused, as a party has ended: line 2 waits to send on `a`");
    let report = on(&through_another, "eval --format json").exits(0).json();
    assert_eq!(report["assumptions"].as_array().map(Vec::len), Some(2));
    evaluates(&open("process { *[ L?x; R!x ] } env { R? }"), "--send L=1,2,3", 0, "`L` has 1 value left");
    evaluates(&open("process { *[ L?x; R!x ] } env { *[ L!1 ] || R? }"), "", 1, "env, line 2 waits to send");
    evaluates(&open("process { *[ L?x; R!x; [x = 0] ] } process { skip }"), "--send L=1", 1, "`x = 0`");
}

#[test]
fn an_env_must_finish_or_go_on() {
    let once = |env| open(&format!("process {{ L?x; R!x }} env {{ {env} }}"));
    evaluates(&once("L!1; R?; L!1"), "", 1, "waits to send on `L`");
    evaluates(&once("L!1; R?; R?"), "", 1, "waits to receive from `R`");
    evaluates(&once("L!1 || *[ R? ]"), "", 0, "R = 1");
    evaluates(&once("L!1; R?; [false]"), "", 0, "R = 1");
}

#[test]
fn a_party_that_hangs_or_spins_while_others_run_is_a_fault() {
    for (body, words) in [
        ("[x = 1]", "waits for `x = 1` for ever"),
        ("*[ x := x + 1, y := 1 ]", "does not communicate"),
        ("do x = 0 -> y := y + 1 od", "need never end"),
    ] {
        evaluates(&closed(&["*[ a! ]", "*[ a? ]", body]), "", 1, words);
        let beside_output = open(&format!("process {{ *[ R!1 ] }} process {{ var y: u2  {body} }}"));
        evaluates(&beside_output, "", 1, words);
    }
    let never_served = ["*[ a! ]", "*[ a?; if x = 1 -> b? [] else -> skip fi ]", "*[ b! ]"];
    evaluates(&closed(&never_served), "", 1, "line 4 waits to send on `b` for ever");
    evaluates(&open("process { *[ R!1 ] }"), "", 3, "inconclusive");
}

#[test]
fn to_poll_a_dry_input_or_to_lose_a_race_is_no_fault() {
    let polls = open("process { *[ if probe(L) -> L?x; R!x [] else -> skip fi ] }");
    evaluates(&polls, "--send L=1,2", 0, "for ever");
    evaluates(
        &closed(&["*[ a! ]", "*[ b! ]", "*[ [ probe(a) -> a? : probe(b) -> b? ] ]"]),
        "",
        0,
        "for ever",
    );
}

#[test]
fn a_wire_that_eval_does_not_move_is_no_deadlock() {
    let rails = "cell c(in L: chan<0>) { init L.e = 1  process { *[ [L.r]; L.e-; [~L.r]; L.e+ ] } }";
    evaluates(rails, "", 2, "`L` is used by its wires");
    let sender = "cell c(out R: chan<0>) { process { *[ [R.e]; R.r+; [~R.e]; R.r- ] } }";
    evaluates(sender, "", 2, "`R` is used by its wires");
    let gated =
        |body| format!("cell c(in go; in L: chan<1>; out R: chan<1>) {{ var x: u1  process {{ {body} }} }}");
    evaluates(&gated("*[ [go]; L?x; R!x ]"), "--send L=1", 2, "does not move input wires");
    evaluates(&gated("*[ [~go]; L?x; R!x ]"), "--send L=1", 0, "R = 1");
    evaluates(&gated("*[ [~go]; L?x; [x = 0] ]"), "--send L=1", 1, "waits for `x = 0`");
}

#[test]
fn wp_keeps_the_guard_of_a_shift() {
    let declarations = "var x, y: u2\n";
    let printed = on(&format!("{declarations}x := x >> (y % 2); {{ y < 2 or x = 0 }}"), "wp").exits(0).stdout;
    on(&format!("{declarations}skip; {{ {printed} }}"), "eval --set x=1,y=0").exits(0);
}

#[test]
fn prove_says_what_it_leaves_out() {
    let bench = "cell c(out R: chan<1>) { process { *[ R!0 ] } env { var x: u1  R?x; { x = 1 } } }";
    let words = "the `env`'s assertion `x = 1` at line 1 was left out; `qdi check` takes it";
    on(bench, "prove").exits(0).says(words);
    let left_out = |text: &str| on(text, "prove --format json").exits(0).json()["assumptions"].clone();
    assert_eq!(left_out(bench), Value::from([words]));
    assert_eq!(left_out(&open("process { *[ L?x; R!x ] }")), Value::from([""; 0]));
    let parent = "cell spare() { process { abort } }
        cell top(in a; out y; out R: chan<1>) { inst u = c(R)  rules { a => y- } }";
    on(&format!("{bench}\n{parent}"), "prove").exits(0).says("2 rules").says("`env` of `c`").says("`spare`");
}

#[test]
fn a_comparison_beside_a_mask_draws_a_warning() {
    let assigning = |value| format!("var x, y: u8; var a, b, c: bool; y := {value}");
    for (value, reading) in [
        ("x & 2 = 2", "x & (2 = 2)"),
        ("0 != x and 4", "(0 != x) and 4"),
        ("(x | 1 > y)", "x | (1 > y)"),
        ("x xor y = 0", "x xor (y = 0)"),
        ("a & x & 1 = 1 & b = c", "a & x & (1 = 1)"),
    ] {
        for command in ["eval", "wp", "prove"] {
            let ran = on(&assigning(value), command).exits(0).says(&format!("this reads as `{reading}`"));
            assert_eq!(ran.stderr.matches("warning[").count(), 1, "{value}");
        }
    }
    for value in ["a & b = c", "a & x = 2", "x = 1 & y = 2", "x & (y = 2)", "(x & 2) = 2", "x[0] & y > 1"] {
        assert!(!on(&assigning(value), "eval").exits(0).stderr.contains("warning"), "{value}");
    }
    on("var x: u8; skip", "wp --post x&2=2").says("x& (2=2)");
    let stage = open("process { *[ L?x; R!(x & 2 = 2) ] }");
    let twice = format!(
        "{stage}\ncell top(in L: chan<2>; out R: chan<2>) {{ wire m: chan<2>  inst u = c(L, m)  inst v = c(m, R) }}"
    );
    for command in ["eval", "prove", "sim --events 100", "synth"] {
        assert_eq!(on(&twice, command).stderr.matches("warning[precedence]").count(), 1, "{command}");
    }
}

#[test]
fn a_probe_written_with_a_hash_is_pointed_out() {
    for command in ["eval", "prove", "sim --events 100"] {
        on(&open("process { *[ #L -> L?x;\n R!x ] }"), command).says("warning[comment]").says("probe(L)");
    }
    on(&open("process { *[ [ x = 0 & #L -> L?x ]; R!x ]\n }"), "eval").exits(2).says("probe(L)");
    for comment in ["# L -> R", "#L is the input", "#x -> skip", "// #L -> L?x", "/* #L -> */", "#L?x;"] {
        let ran = on(&open(&format!("process {{ *[ L?x; {comment}\n R!x ] }}")), "eval").exits(0);
        assert!(!ran.stderr.contains("warning"), "{comment}");
    }
}

#[test]
fn there_is_no_latency_unless_tokens_pass_one_for_one() {
    let latency = |text: &str, channel: &str, seed: u32| {
        let line = format!("sim --delay gates --events 20000 --seed {seed} --format json");
        on(text, &line).exits(0).json()["channels"][channel]["latency"].as_f64()
    };
    let filter = |guard| {
        open(&format!("var n: u3  process {{ *[ L?x; n := n + 1; if {guard} -> R!x [] else -> skip fi ] }}"))
    };
    assert!(latency(&filter("true"), "R", 0).is_some());
    assert_eq!(latency(&filter("n != 0"), "R", 0), None);
    let router = "cell route(in L: chan<1>; out A, B: chan<0>) {
            var x: u1  process { *[ L?x; if x = 0 -> A! [] else -> B! fi ] }
        }
        cell join(in A, B: chan<0>; out R: chan<0>) { process { *[ [ probe(A) -> A? : probe(B) -> B? ]; R! ] } }
        cell router(in I[2]: chan<1>; out O[2]: chan<0>) {
            wire x[2][2]: chan<0>
            for i in 0..2 { inst r[i] = route(I[i], x[i][0], x[i][1])  inst m[i] = join(x[0][i], x[1][i], O[i]) }
        }";
    for seed in 0..4 {
        assert_eq!(["O[0]", "O[1]"].map(|output| latency(router, output, seed)), [None; 2]);
    }
}

/// A merge that sends on `R` whenever it has served one of its `ways` inputs.
fn merge(ways: usize) -> String {
    let arms: Vec<_> = (0..ways).map(|way| format!("probe(L[{way}]) -> L[{way}]?")).collect();
    format!(
        "cell c(in L[{ways}]: chan<0>; out R: chan<0>) {{ process {{ *[ [ {} ]; R! ] }} }}",
        arms.join(" : ")
    )
}

#[test]
fn an_arbitrated_selection_serves_its_senders_about_equally() {
    for ways in 3..=5 {
        let report = on(&merge(ways), "sim --delay gates --format json").exits(0).json();
        let tokens = |channel: &str| report["channels"][channel]["tokens"].as_f64().unwrap();
        for way in 0..ways {
            let share = tokens(&format!("L[{way}]")) * ways as f64 / tokens("R");
            assert!((0.7..1.4).contains(&share), "L[{way}] of {ways} gets {share} of its due");
        }
    }
}

#[test]
fn a_selection_among_several_senders_is_proved() {
    on(&merge(3), "check --timeout 3600").exits(0);
}

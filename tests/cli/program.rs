//! `qdi eval`, `qdi wp` and `qdi prove`.

mod messages;

use serde_json::{Value, json};

use crate::support::{Folder, Ran, has_tool, project};

const MERGE: &str = "cell merge(in A, B: chan<8>; out R: chan<8>) {
    var x: u8
    process { *[ [ probe(A) -> A?x : probe(B) -> B?x ]; R!x ] }
}";

/// Each example, and the exit code of `prove`.
const EXAMPLES: [(&str, i32); 18] = [
    ("swap", 0),
    ("copy_forward", 0),
    ("copy_backward", 0),
    ("empty_do", 0),
    ("empty_if", 1),
    ("maximum", 0),
    ("maximum_strict", 1),
    ("sort", 0),
    ("sort_bound", 0),
    ("euclid", 0),
    ("euclid_divisor", 0),
    ("euclid_unguarded", 1),
    ("division", 0),
    ("division_weak", 3),
    ("countdown", 0),
    ("largest", 0),
    ("network", 0),
    ("decode", 0),
];

/// A command line with an hour's budget, so that no answer depends on the machine's speed.
fn arguments<'a>(command: &'a str, file: &'a str, flags: &'a str) -> Vec<&'a str> {
    [command, file, "--timeout", "3600"].into_iter().chain(flags.split_whitespace()).collect()
}

/// Runs a command on one of the programs in circuits/programs.
fn example(command: &str, name: &str, flags: &str) -> Ran {
    Folder::new().qdi(&arguments(command, &project(&format!("circuits/programs/{name}.qdi")), flags))
}

/// Runs a command on the text of a program.
fn on(text: &str, command: &str, flags: &str) -> Ran {
    Folder::with("p.qdi", text).qdi(&arguments(command, "p.qdi", flags))
}

/// A cell with this process.
fn cell(body: &str) -> String {
    format!("cell c(in L: chan<8>; in a; out R: chan<8>) {{\nvar x, y: u8\nprocess {{ {body} }} }}")
}

#[test]
fn the_order_of_assignments_matters() {
    for (name, expected) in [("copy_forward", "x = 1, y = 1\n"), ("copy_backward", "x = 0, y = 0\n")] {
        assert_eq!(example("eval", name, "--set x=0,y=1").exits(0).stdout, expected);
    }
    let report = example("eval", "swap", "--set x=0,y=1 --format json").exits(0).json();
    assert_eq!(report["outcomes"], json!([{ "X": 0, "Y": 1, "x": 1, "y": 0 }]));
}

#[test]
fn all_lists_outcomes_aborts_and_divergence() {
    let text = "var n: u2; var a[2]: i8
        do n = 0 -> n := 1 [] n = 0 -> n, a[1] := 2, -1 [] n = 0 -> skip [] n = 3 -> abort od";
    let report = on(text, "eval", "--all --set n=0,a=[5,6] --format json").exits(1).json();
    assert_eq!(report["outcomes"], json!([{ "n": 1, "a": [5, 6] }, { "n": 2, "a": [5, -1] }]));
    assert_eq!(report["aborts"], false);
    assert_eq!(report["diverges"], true);
    on(text, "eval", "--all").exits(1).says("every start value of `n`").says("may abort; may diverge");
    on(text, "eval", "--set n=0").exits(0);
    example("eval", "euclid_unguarded", "--set x=0,y=1").exits(1).says("need never end");
    on("var n: u32; do true -> n := n + 1 od", "eval", "--steps 100").exits(3).says("after 100 steps");
}

#[test]
fn each_limit_names_the_flag_that_raises_it() {
    let count = "var n: u32; n := 0; do n < 20000 -> n := n + 1 od";
    for (text, command, flags, raised) in [
        (count, "eval", "--steps 100", "--steps"),
        (count, "eval", "--all --memory 1M", "--memory"),
        (&cell("*[ R!x; x := x + 1 ]"), "eval", "--values 3", "--values"),
        ("var n: u8; do n > 0 -> n := n - 1 od", "wp", "--rounds 2", "--rounds"),
        ("var a[9000]: u8; skip { all i in 0..9000: a[i] > 0 }", "wp", "--memory 1M", "--memory"),
        ("var a[9000]: u8; { all i in 0..9000: a[i] > 0 }", "wp", "--memory 1M", "--memory"),
        ("var a[9000]: u8; skip { all i in 0..9000: a[i] > 0 }", "prove", "--memory 1M", "--memory"),
    ] {
        on(text, command, flags).exits(3).says(raised);
    }
    let large = "var a[1048577]: u1 = 0; skip";
    for command in ["eval", "wp", "prove"] {
        on(large, command, "--max-size 1048576").exits(2).says("--max-size");
    }
    on(large, "prove", "--max-size 2000000").exits(0);
}

#[test]
fn a_large_state_is_still_seen_to_repeat() {
    on("var a[3000]: u8; var n: u2; do true -> n := n + 1 od", "eval", "").exits(1).says("need never end");
}

#[test]
fn a_seed_fixes_the_choices() {
    let run = |seed| {
        example("eval", "sort", &format!("--set u=5,v=4,x=3,y=2,z=1 --trace --seed {seed}")).exits(0).stdout
    };
    assert_eq!(run(1), run(1));
    assert_ne!(run(1), run(2));
    assert!(run(2).ends_with("u = 1, v = 2, x = 3, y = 4, z = 5\n"));
}

#[test]
fn networks_run_over_their_channels() {
    let sends = "--send A=1,200,3 --send B=9,0,250";
    assert_eq!(example("eval", "network", sends).exits(0).stdout, "R = 8, 208, 255\n");
    example("eval", "network", &format!("{sends} --all --expect R=8,208,255")).exits(0).says("1 outcome");
    for wrong in ["8,208", "8,208,255,1", "8,9,255"] {
        let report =
            example("eval", "network", &format!("{sends} --expect R={wrong} --format json")).exits(1).json();
        assert_eq!(report["findings"][0]["kind"], "mismatch");
    }
}

#[test]
fn the_search_finds_just_the_orders_that_random_runs_do() {
    let received = |flags: &str| {
        on(MERGE, "eval", &format!("--send A=1,2 --send B=7 --format json {flags}")).exits(0).json()
    };
    let sorted = |mut lists: Vec<Value>| {
        lists.sort_by_key(Value::to_string);
        lists.dedup();
        lists
    };
    let orders = [[1, 2, 7], [1, 7, 2], [7, 1, 2]].map(|order| json!({ "R": order }));
    assert_eq!(sorted(received("--all")["all_received"].as_array().unwrap().clone()), orders);
    let by_seed = (0..24).map(|seed| received(&format!("--seed {seed}"))["received"].clone());
    assert_eq!(sorted(by_seed.collect()), orders);
    on(&MERGE.replace(" : probe", " [] probe"), "eval", "--send A=1 --send B=2 --all")
        .exits(1)
        .says("two guards");
}

#[test]
fn a_deadlock_names_who_waits_for_what() {
    let text = "cell half(in I: chan<1>; out O: chan<1>) { process { *[ O!1; I? ] } }
        cell ring() { wire p, q: chan<1>
          inst left = half(p, q)
          inst right = half(q, p) }";
    on(text, "eval", "")
        .exits(1)
        .says("left, line 1 waits to send on `q`")
        .says("right, line 1 waits to send on `p`");
    on(&cell("L?x"), "eval", "--send L=1,2").exits(0).says("a party has ended: `L` has 1 value left");
    on(&cell("L?x; [x = 0]"), "eval", "--send L=1,2").exits(1).says("`L` has 1 value left");
    on(&cell("*[ L?x; L?y; R!x + y ]"), "eval", "--send L=1,2,3 --expect R=3").exits(0);
}

#[test]
fn an_env_plays_the_surroundings() {
    let text = "cell c(in a; out y) { process { *[ [a]; y+; [~a]; y- ] } env { *[ a+; [y]; a-; [~y] ] } }";
    on(text, "eval", "").exits(0).says("for ever");
    on(&text.replace("a-; [~y]", "[~y]; a-"), "eval", "--all").exits(1).says("env, line 1 waits for `~y`");
}

#[test]
fn bad_usage_is_refused() {
    for (flags, message) in [
        ("--set xx=1", "did you mean `x`"),
        ("--set x=256", "does not fit"),
        ("--set x[0]=1", "no element"),
        ("--set x", "expected start values"),
        ("--send R=1", "no input channel `R`"),
        ("--send L=256", "does not fit"),
        ("--expect L=1", "no output channel"),
    ] {
        on(&cell("*[ L?x; R!x ]"), "eval", flags).exits(2).says(message);
    }
    example("eval", "maximum", "--all").exits(2).says("too many start values");
    example("wp", "swap", "--post q").exits(2).says("`q` is not declared");
    on(MERGE, "wp", "").exits(2).says("not a bare program");
    for command in ["eval", "wp", "prove"] {
        on("// nothing\n", command, "").exits(2);
        on("var x: u8\nx := ", command, "").exits(2).says("p.qdi:2:5");
    }
}

#[test]
fn deep_and_long_programs_work() {
    let nested = format!(
        "var x: u8; {}x := {}1{}{} {{ x = 1 }}",
        "if true -> ".repeat(10_000),
        "(".repeat(5000),
        ")".repeat(5000),
        " fi".repeat(10_000)
    );
    let long = format!("var x: u8; x := 0; {} {{ x = 16 }}", "x := x + 1;".repeat(10_000));
    for text in [&nested, &long] {
        for command in ["eval", "wp", "prove"] {
            on(text, command, "").exits(0);
        }
    }
    let stores = format!("var a[2]: u8; var i: u1; a[0] := 1; {} {{ a[0] = 1 }}", "a[i] := 1;".repeat(1000));
    on(&stores, "prove", "").exits(0);
    on(&"(".repeat(1_000_000), "eval", "").exits(2).says("nested more than");
}

#[test]
fn what_wp_prints_is_a_precondition_that_proves() {
    let declaration = "var n: u3; var d: i4\n";
    let body = "\nd := d / n; do n > 1 -> n := n - 2 od { n = 0 and d < 1 }";
    for flags in ["", "--steps", "--ascii"] {
        let printed = on(&format!("{declaration}{body}"), "wp", flags)
            .exits(0)
            .says("H(1) = ")
            .says("the limit is H(3)")
            .stdout;
        assert_eq!(printed.is_ascii(), flags == "--ascii");
        on(&format!("{declaration}{{ {printed} }}{body}"), "prove", "").exits(0);
    }
    assert_eq!(example("wp", "maximum_strict", "").exits(0).stdout, "x ≠ y\n");
    assert_eq!(example("wp", "swap", "--post x<y").exits(0).stdout, "x > y\n");
    example("wp", "sort", "").exits(0).says("the limit is H(10) = true");
    example("wp", "euclid", "--rounds 3").exits(3).says("may not be the weakest");
}

#[test]
fn the_examples_have_their_verdicts_and_z3_agrees() {
    assert_eq!(std::fs::read_dir(project("circuits/programs")).unwrap().count(), EXAMPLES.len());
    let has_z3 = has_tool("z3");
    for (name, code) in EXAMPLES {
        let script = example("prove", name, "--smtlib").exits(code).stdout;
        // That one is slow in z3, which reasons about order bit by bit.
        if has_z3 && name != "largest" {
            assert_eq!(z3_proves(&script), code == 0, "{name}");
        }
    }
}

/// Whether z3 finds that every obligation of an SMT-LIB script holds.
fn z3_proves(script: &str) -> bool {
    let answers = Folder::new().pipe("z3", &["-in"], script).exits(0).stdout;
    assert_eq!(answers.lines().count(), script.matches("(check-sat)").count(), "{answers}");
    answers.lines().all(|answer| answer == "unsat")
}

#[test]
fn z3_agrees_on_every_operator() {
    if !has_tool("z3") {
        return;
    }
    for (body, holds) in [
        ("{ y != 0 } r := x % y { (x / y) * y + r = x }", true),
        ("{ y != 0 } r := x / y { r = x / y }", false),
        ("{ y > 0 } skip { x / y = -(-x / y) and (x % y >= 0 or x < 0) }", true),
        ("skip { (x << n) >> n = x and (x >> n < 0) = (x < 0) }", true),
        ("r := x << n { r >> n = x }", false),
        ("skip { (x xor y) = (x or y) - (x and y) }", true),
        ("{ n < 4 } x[n] := 1 { x[n] and x != 0 }", true),
        ("{ n < 3 } a[n] := x; a[0] := y { a[n] = x }", false),
        ("{ n < 3 } r := t[n] { r = 2 * n - 1 }", true),
        ("r := 0; n := 3; do n > 0 -> n, r := n - 1, r + x od { (r - 3 * x) % 16 = 0 }", true),
    ] {
        let text = format!("var x, y, r, a[3]: i4; var n: u3; const t[3]: i4 = [-1, 1, 3]; {body}");
        let script = on(&text, "prove", "--smtlib").exits(if holds { 0 } else { 1 }).stdout;
        assert_eq!(z3_proves(&script), holds, "{body}");
    }
}

#[test]
fn a_refutation_gives_a_start_that_eval_confirms() {
    let report = example("prove", "maximum_strict", "--format json").exits(1).json();
    let start = &report["counterexample"];
    assert_eq!(report["verdict"], "refuted");
    assert_eq!(start["x"], start["y"]);
    assert_eq!(report["findings"][0]["line"], 4);
    example("eval", "maximum_strict", &format!("--set x={},y={}", start["x"], start["y"]))
        .exits(1)
        .says("no guard");
    on("var x: u8; if true -> x := 1 []\n true -> x := 2 fi { x = 1 }", "prove", "")
        .exits(1)
        .says("choice: line 2: true ->");
}

#[test]
fn a_weak_invariant_is_told_from_a_false_one() {
    let report = example("prove", "division_weak", "--format json").exits(3).says("too weak").json();
    assert_eq!(report["verdict"], "inconclusive");
    assert_eq!(report["findings"][0]["line"], 6);
    let count = |claims| format!("var i: u8; i := 0; {claims} do i < 9 -> i := i + 1 od {{ i = 9 }}");
    on(&count("{ inv i < 9 }"), "prove", "").exits(1).says("the invariant `i < 9` is false");
    on(&count("{ inv i <= 9 } { bound i }"), "prove", "").exits(1).says("does not decrease the bound");
    on("skip { all i in 0xfffffffffffffff0..0xffffffffffffffff: false }", "prove", "").exits(1);
    on("var x: u8; { x < 0 } abort", "prove", "").exits(0).says("no state satisfies");
    Folder::new()
        .qdi(&["prove", &project("circuits/programs/sort.qdi"), "--timeout", "0"])
        .exits(3)
        .says("budget");
}

#[test]
fn no_refutation_rests_on_a_level_that_the_process_has_not_driven() {
    let prove = |body| on(&format!("cell c(out w) {{ var x: u2 process {{ {body} }} }}"), "prove", "");
    prove("w+; if w -> skip [] else -> do true -> skip od fi").exits(3);
    prove("w+; x := w { x = 1 }").exits(3);
    prove("w+; { x = 1 } [w]").exits(1);
}

#[test]
fn a_loop_in_parentheses_keeps_its_own_claims() {
    let looped = |outer, inner| format!("var x: u2; {outer} ({inner} do x > 0 -> x := x - 1 od)");
    for (outer, inner, code) in [
        ("{ inv x < 4 }", "{ inv x < 3 }", 1),
        ("{ inv x < 3 }", "{ inv x < 4 }", 1),
        ("{ inv x < 4 }", "{ bound -x }", 1),
        ("{ bound -x }", "{ inv x < 4 }", 1),
        ("{ inv x < 4 }", "{ bound x }", 0),
        ("{ bound x }", "{ bound -x }", 2),
    ] {
        on(&looped(outer, inner), "prove", "").exits(code);
    }
}

#[test]
fn all_checks_the_values_of_runs_that_never_end() {
    let text = cell("[ true -> R!1 : true -> R!2; *[ skip ] ]");
    on(&text, "eval", "--all --expect R=1").exits(1).says("`R` carries 2, and not 1");
    on(&cell("*[ R!2 ]"), "eval", "--all --expect R=2,1").exits(1).says("`R` carries 2, 2");
}

#[test]
fn wp_stops_substituting_when_time_is_up() {
    let text = format!("var x, y: u8; {} {{ x != 7 }}", "x := x + y; y := y xor x;".repeat(5000));
    let ran = Folder::with("p.qdi", &text).qdi(&["wp", "p.qdi", "--timeout", "0.1"]);
    assert!(ran.exits(3).says("--timeout allows more").stdout.ends_with("\nfalse\n"));
}

#[test]
fn a_process_is_proved_for_any_received_values() {
    for (body, code) in [
        ("*[ L?x; y := x / 2 { y <= 127 } R!y ]", 0),
        ("*[ L?x { x != 77 } R!x ]", 1),
        ("*[ y := (y + 1) % 10; R!100 / (10 - y) ]", 0),
        ("*[ y := y + 1 { y != 200 } R!y ]", 1),
        ("*[ R!1 ] || *[ L?x { x < 255 } ]", 1),
        ("*[ L?x; do x != 0 -> L?x od { x = 0 } ]", 0),
        ("*[ L?x; do x != 0 -> x := x - 2 od ]", 1),
        ("*[ [ a -> x := 1 [] probe(L) -> x := 2 ] { x = 1 } ]", 1),
        ("*[ [a] { a } ]", 3),
        ("*[ [probe(L)]; x := probe(L) { x = 1 } L? ]", 3),
        ("*[ [probe(L)]; L?; x := probe(L) { x = 1 } ]", 1),
        ("*[ x := probe(L); [probe(L)] { x = 1 } L? ]", 1),
        ("*[ L?x; [ x < 2 -> R!0 [] x > 0 -> R!1 [] a -> R!2 ] ]", 1),
        ("*[ L?x; [ x < 2 -> R!0 [] x > 2 -> R!1 [] a -> R!2 ] ]", 0),
    ] {
        assert_eq!(on(&cell(body), "prove", "").code, Some(code), "{body}");
    }
}

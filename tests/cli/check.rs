//! `qdi check` on one file: the model, the surroundings, and the budget.

use serde_json::{Value, json};

use crate::families;
use crate::support::*;

const CHANNELS: [&str; 4] = ["--source", "L", "--sink", "R"];
const ENGINES: [&str; 4] = ["auto", "full", "explicit", "symbolic"];

/// Checks flat rules, asserts the exit code, and returns the JSON report.
#[track_caller]
pub fn check(rules: &str, flags: &[&str], code: i32) -> Value {
    let folder = Folder::with("c.prs", rules);
    folder.qdi(&[&["check", "c.prs", "--format", "json"], flags].concat()).exits(code).json()
}

/// Every engine proves the rules. Returns the report of the default one.
#[track_caller]
pub fn proves(rules: &str, flags: &[&str]) -> Value {
    let reports = ENGINES.map(|engine| check(rules, &[flags, &["--engine", engine]].concat(), 0));
    for report in &reports {
        assert_eq!(report["verdict"], "proved");
    }
    reports[0].clone()
}

/// Every engine finds the fault, and `sim --replay` ends in it too. An empty `node` stands for any.
/// Returns the finding.
#[track_caller]
pub fn finds(rules: &str, flags: &[&str], kind: &str, node: &str) -> Value {
    let folder = Folder::with("c.prs", rules);
    let findings = ENGINES.map(|engine| {
        let ran = folder
            .qdi(&[&["check", "c.prs", "--format", "json", "--engine", engine], flags].concat())
            .exits(1);
        folder.write("report.json", &ran.stdout);
        let replayed =
            folder.qdi(&["sim", "c.prs", "--replay", "report.json", "--format", "json"]).exits(1).json();
        for finding in [&ran.json()["findings"][0], &replayed["findings"][0]] {
            assert_eq!(finding["kind"], kind, "{engine}: {finding}");
            assert!(node.is_empty() || finding["node"] == node, "{engine}: {finding}");
        }
        ran.json()["findings"][0].clone()
    });
    findings[0].clone()
}

/// A list of a report as one text, to search in.
fn notes(report: &Value, key: &str) -> String {
    report[key].to_string()
}

#[test]
fn reset_may_neither_fight_nor_leave_a_grant_open() {
    finds("Reset -> a- ; Reset -> b+ ; b -> a+", &[], "interference", "a");
    finds("Reset -> r+ ; r => u+ ; r => v+ ; mk_exclhi(u, v)", &[], "uninitialized", "");
}

#[test]
fn resets_are_known_by_name_or_by_flag() {
    let ring = |held: &str, free: &str| format!("{held} | c -> a- ; {free} & ~c -> a+ ; a => b+ ; b => c+");
    for (name, level) in
        [("reset", 1), ("top.pReset", 1), ("rst", 1), ("_Reset", 0), ("reset_n", 0), ("nRST", 0)]
    {
        let plain = name.to_owned();
        let negated = format!("~{name}");
        let rules = if level == 1 { ring(&plain, &negated) } else { ring(&negated, &plain) };
        assert_eq!(proves(&rules, &[])["resets"], json!([format!("{name}={level}")]));
    }
    assert_eq!(check(&ring("first", "~first"), &[], 1)["resets"], json!([]));
    proves(&ring("~go", "go"), &["--reset", "go=0"]);
}

#[test]
fn a_fight_of_weak_rules_is_interference() {
    finds(&format!("{RING}weak a -> y+ ; weak b -> y-"), &[], "interference", "y");
}

#[test]
fn a_strong_rule_may_overrule_a_weak_one() {
    proves("weak true -> p+ ; q -> p- ; p => r+ ; r => q+ ; init p=0, q=0, r=0", &[]);
}

#[test]
fn a_staticizer_holds_state_and_says_so() {
    let report = proves(&format!("{C_ELEMENT}c => k- ; weak k => c-"), &[]);
    assert!(notes(&report, "assumptions").contains("staticizers hold the state of `c`"));
}

#[test]
fn waivers_are_listed() {
    let report = proves(&format!("{RING}unstab after 3 a & b #> y+ ; init y=0 ; timing(a+, b-, c+)"), &[]);
    assert_eq!(report["assumptions"].as_array().unwrap().len(), 3, "{report}");
}

#[test]
fn an_exclusion_is_checked() {
    finds(&format!("{RING}exclhi(a, b)"), &[], "exclusion", "a");
    finds(&format!("{RING}excllo(a, c)"), &[], "exclusion", "");
    proves(&format!("{HALF_BUFFER}exclhi(R.t, R.f)"), &CHANNELS);
}

#[test]
fn a_deadlock_may_be_allowed_but_hides_no_hazard() {
    let once = "~a -> b+ ; b -> a+ ; init a=0, b=0\n";
    assert_eq!(finds(once, &[], "deadlock", "")["trace"], json!(["b+", "a+"]));
    assert_eq!(check(once, &["--allow-deadlock"], 0)["verdict"], "violated");
    finds(&format!("{once}b & ~a -> y+ ; init y=0"), &["--allow-deadlock"], "unstable", "y");
}

#[test]
fn ports_that_starve_beside_a_running_ring_are_deadlocked() {
    let stuck = format!("{RING}L.r -> L.e- ; init L.e=1");
    for engine in ["auto", "full", "explicit", "symbolic"] {
        let report = check(&stuck, &["--source", "L", "--engine", engine], 1);
        assert!(notes(&report, "findings").contains("no port can ever advance"));
    }
}

#[test]
fn an_environment_that_polls_in_vain_is_deadlocked() {
    let folder = Folder::with(
        "c.qdi",
        "cell c(in a; out y) { rules { a & Reset => y+ } env { a+; do ~y -> skip od } }",
    );
    folder.qdi(&["check", "c.qdi"]).exits(1).says("violated (deadlock)");
}

#[test]
fn a_free_running_part_hides_nothing() {
    let late = "~x -> p+ ; p -> x+ ; p & ~x -> y+ ; init x=0, p=0, y=0";
    finds(&format!("{RING}{late}"), &[], "unstable", "y");
}

#[test]
fn a_firing_masks_no_glitch_and_spoils_no_second_firing() {
    let all_low = "init x=0, d=0, y=0, z=0";
    finds(&format!("true -> y+ ; d => x- ; x -> d+ ; x | y -> z+ ; {all_low}"), &[], "unstable", "z");
    finds(
        "true -> y+ ; d => a+ ; ~z -> d+ ; a & ~y -> z+ ; ~a -> z- ; init y=0, a=1, d=0, z=1",
        &[],
        "unstable",
        "z",
    );
}

#[test]
fn undriven_inputs_never_pass_unless_stated() {
    let and = "a & b => y+";
    let report = check(and, &[], 3);
    assert!(notes(&report, "assumptions").contains("`a` and `b`"));
    assert_eq!(check(and, &["--allow-inconclusive"], 0)["verdict"], "inconclusive");
    proves(and, &["--inputs", "settled"]);
    finds(and, &["--inputs", "free"], "unstable", "y");
    Folder::with("c.prs", C_ELEMENT.replace("c => b-", "cc => b-"))
        .qdi(&["check", "c.prs"])
        .says("`cc` is never driven");
}

#[test]
fn inputs_that_never_get_to_move_prove_nothing() {
    for engine in ENGINES {
        check(&format!("{RING}i & a => y+ ; hazard(y)"), &["--inputs", "settled", "--engine", engine], 3);
    }
}

#[test]
fn idle_nodes_are_warned_of() {
    let report = proves(&format!("{RING}false -> y+ ; a & ~a -> y- ; init y=0"), &[]);
    assert!(notes(&report, "warnings").contains("never fire: `y`"));
    Folder::with("c.prs", "a -> y- ; init y=1").qdi(&["check", "c.prs"]).says("`y` never rises");
}

#[test]
fn rails_are_found_under_each_naming() {
    for (true_rail, false_rail) in [
        (".t", ".f"),
        (".d[1]", ".d[0]"),
        (".d[0].t", ".d[0].f"),
        (".d[0].d[1]", ".d[0].d[0]"),
        (".b[0].d[1]", ".b[0].d[0]"),
        (".d.d[1]", ".d.d[0]"),
        (".d.d[0].t", ".d.d[0].f"),
    ] {
        // The `@` keeps the second replacement from touching the result of the first.
        let rules = HALF_BUFFER.replace(".t", "@").replace(".f", false_rail).replace('@', true_rail);
        proves(&rules, &CHANNELS);
    }
    proves("~Reset & L.r & ~R.a -> R.r+ ; Reset | ~L.r & R.a -> R.r- ; = L.a R.r", &CHANNELS);
    let folder = Folder::with("c.prs", HALF_BUFFER);
    folder.qdi(&["check", "c.prs", "--source", "R"]).exits(2).says("driven already");
    folder.qdi(&["check", "c.prs", "--source", "M"]).exits(2).says("no rails for the channel `M`");
    folder.qdi(&["check", "c.prs", "--init", "R.tt=0"]).exits(2).says("did you mean `R.t`?");
}

/// In the form that aflat gives them: a mutex with a pass-gate filter, and keepers.
#[test]
fn flattened_arbiters_and_pass_gates_are_understood() {
    let side = |me: &str, other: &str| {
        format!(
            r#""t.r{me}"&"t._{other}"->"t._{me}"-  ~("t.r{me}"&"t._{other}")->"t._{me}"+
            "t._{me}"->"t.{me}"-  after 0 ~"t._{me}" & "t._{other}" -> "t.{me}"+
            "t.{me}"->"t.k{me}"-  ~("t.{me}")->"t.k{me}"+  weak "t.k{me}"->"t.{me}"-  weak ~("t.k{me}")->"t.{me}"+
            = "t.r{me}" "t.{me}C.r"  = "t.{me}" "t.{me}C.a"
            "#
        )
    };
    proves(&(side("u", "v") + &side("v", "u") + r#"mk_excllo("t._u","t._v")"#), &["--source", "t.uC,t.vC"]);
}

#[test]
fn a_broken_protocol_names_the_wire() {
    finds(&HALF_BUFFER.replace("L.t & R.e -> R.t+", "L.t -> R.t+"), &CHANNELS, "protocol", "R.t");
    finds(&HALF_BUFFER.replace("~L.t & ~R.e -> R.t-", "~L.t -> R.t-"), &CHANNELS, "protocol", "R.t");
    finds(&HALF_BUFFER.replace("~L.t & ~R.e -> R.t-", "~R.e -> R.t-"), &CHANNELS, "protocol", "L.e");
}

#[test]
fn wide_guards_are_not_multiplied_out() {
    let pairs: Vec<_> = (0..30).map(|i| format!("(a{i} | b{i})")).collect();
    let inputs: String = (0..30).map(|i| format!("y => a{i}- ; false => b{i}+\n")).collect();
    let lows: Vec<_> = (0..30).map(|i| format!("~a{i}")).collect();
    check(&format!("{inputs}{} -> y+ ; {} -> y- ; init y=0", pairs.join(" & "), lows.join(" & ")), &[], 0);
}

#[test]
fn wide_data_is_proved_in_any_order_of_lines_and_alike_on_every_run() {
    for rules in [families::adder(24), families::early(24), families::fifo(4, 32), families::arbiters(20)] {
        let shuffled = families::shuffled(&rules);
        assert_eq!(check(&shuffled, &[], 0), check(&shuffled, &[], 0));
    }
}

#[test]
fn a_fault_that_one_operand_reaches_is_found() {
    let rails: Vec<_> =
        (0..24).map(|bit| format!("a{bit}.{}", if 0xC0FFEE >> bit & 1 == 1 { 't' } else { 'f' })).collect();
    let rules = families::adder(24) + &format!("{} => magic+", rails.join(" & "));
    let finding = &check(&rules, &[], 1)["findings"][0];
    assert_eq!(finding["node"], "magic");
    let trace = finding["trace"].as_array().unwrap();
    for rail in rails {
        assert!(trace.contains(&json!(format!("{rail}+"))), "no {rail}+ in the trace");
    }
}

#[test]
fn a_completion_tree_that_misses_one_bit_of_many_is_found() {
    let rules = families::fifo(16, 32).replace("s7.e_v4 & s7.e_v5 ->", "s7.e_v4 ->");
    for engine in ["auto", "explicit", "unfolding"] {
        assert_eq!(check(&rules, &["--engine", engine], 1)["verdict"], "violated");
    }
}

#[test]
fn a_spent_budget_is_inconclusive_and_says_what_was_covered() {
    let adder = families::adder(24);
    let report = check(&adder, &["--engine", "explicit", "--memory", "1M", "--timeout", "2"], 3);
    assert!(notes(&report, "assumptions").contains("the budget ran out"), "{report}");
    assert_eq!(check(&adder, &["--timeout", "0"], 3)["verdict"], "inconclusive");
    let report = check(&adder, &["--engine", "full", "--memory", "1M"], 3);
    assert!(notes(&report, "assumptions").contains("out of memory"));
}

#[cfg(unix)]
#[test]
fn an_interrupt_gives_the_partial_report() {
    use std::io::{BufRead, BufReader};
    use std::process::Stdio;

    // The warning comes once the handler is in place, and just before the search.
    let folder = Folder::with("c.prs", families::adder(24) + "true -> up+");
    let mut command = folder.command("qdi", &["check", "c.prs", "--engine", "explicit", "--timeout", "600"]);
    let mut child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    let mut warnings = BufReader::new(child.stderr.take().unwrap());
    warnings.read_line(&mut String::new()).unwrap();
    folder.run("sh", &["-c", &format!("kill -INT {}", child.id())]).exits(0);
    Ran::from(child.wait_with_output().unwrap()).exits(3).says("the search was interrupted");
}

#[test]
fn the_counterexample_is_drawn_and_a_proof_writes_nothing() {
    let folder = Folder::with("bad.prs", format!("{RING}a & b #> y+ ; init y=0"));
    folder.write("good.prs", C_ELEMENT);
    folder.qdi(&["check", "bad.prs", "--vcd", "bad.vcd"]).exits(1).says("trace: a+ b-");
    assert!(folder.read("bad.vcd").contains("$dumpvars"));
    folder.qdi(&["check", "good.prs", "--vcd", "good.vcd"]).exits(0);
    assert!(!folder.path("good.vcd").exists());
    folder.qdi(&["check", "bad.prs", "--vcd", "bad.prs"]).exits(2).says("is an input");
    folder.qdi(&["check", "bad.prs", "--vcd", "no/bad.vcd"]).exits(2).says("cannot write no/bad.vcd");
}

#[test]
#[ignore = "needs QDI_OUTSIDE_CASES"]
fn the_outside_circuits_come_out_as_published() {
    let read = |name: &str| std::fs::read_to_string(outside_case(name)).unwrap();
    assert_eq!(proves(&read("public/stream.prs"), &[])["states"], 28);
    check(&read("public/umul4x4.prs"), &[], 0);
    for name in ["mask.prs", "second.prs"] {
        finds(&read(name), &[], "unstable", "z");
    }
}

#[test]
fn rules_come_from_standard_input() {
    Folder::new().pipe("qdi", &["check", "-"], C_ELEMENT).exits(0).says("<stdin>: proved");
}

#[test]
fn control_characters_in_names_are_shown_as_escapes() {
    let name = "\"a\u{1b}[2J\nc.prs: proved\"";
    let folder = Folder::with("c\u{7}.prs", format!("{name} => y-"));
    folder.write("q.prs", Q_ELEMENT.replace("ri", name));
    for ran in [folder.line("check c\u{7}.prs").exits(3), folder.line("forks q.prs").exits(0)] {
        assert!(!ran.stdout.contains(['\u{1b}', '\u{7}']), "{}", ran.stdout);
        assert!(!ran.stdout.contains("\nc.prs"), "{}", ran.stdout);
    }
}

#[test]
fn two_start_values_for_one_node_are_refused_at_the_second() {
    Folder::with("c.prs", format!("{RING}init b=0"))
        .line("check c.prs")
        .exits(2)
        .says("c.prs:2:1")
        .says("`b` both");
}

#[test]
fn a_reset_that_would_hold_the_environment_for_ever_is_refused() {
    let cell = |tie| {
        let ring = "wire q, r  rules { p => q-  q => r-  r => p-  init p=0, q=1, r=0 }";
        Folder::with("c.qdi", format!("cell c(in a; out p) {{ {ring} {tie} env {{ a+; abort }} }}"))
    };
    cell("").qdi(&["check", "c.qdi"]).exits(1);
    cell("").qdi(&["check", "c.qdi", "--reset", "Reset=0"]).exits(2);
    cell("wire vdd  vdd = Reset").qdi(&["check", "c.qdi"]).exits(2);
}

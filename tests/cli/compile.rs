//! Programs through the whole flow, as a user runs them.

#[path = "../../benches/peers/programs.rs"]
mod benchmark;

use std::path::Path;

use serde_json::json;

use crate::sim::waveforms;
use crate::support::{Folder, Prsim, outside_case, project};

fn example(name: &str) -> String {
    project(&format!("circuits/compiled/{name}.qdi"))
}

/// For each of the six programs: what to send, and what must arrive on its last output.
const RUNS: [(&str, &[&str], &str, &[u8]); 6] = [
    ("buffer", &["L=7,255,0"], "R", &[7, 255, 0]),
    ("adder", &["A=200,1", "B=100,2"], "R", &[44, 3]),
    ("max", &["A=3,200,9", "B=4,100,9"], "R", &[4, 200, 9]),
    ("gcd", &["A=48,17", "B=36,255"], "R", &[12, 17]),
    ("accumulator", &["L=100,100,100"], "R", &[100, 200, 44]),
    ("sort5", &["A=5,1", "B=250,1", "C=3,9", "D=77,0", "E=1,2"], "Z", &[250, 9]),
];

fn with_sends<'a>(arguments: &[&'a str], sends: &[&'a str]) -> Vec<&'a str> {
    arguments.iter().copied().chain(sends.iter().flat_map(|&send| ["--send", send])).collect()
}

fn assert_the_six_programs_compute(file_of: impl Fn(&str) -> String) {
    for (name, sends, output, expected) in RUNS {
        let file = file_of(name);
        let ran = Folder::new().qdi(&with_sends(&["sim", &file, "--runs", "20", "--format", "json"], sends));
        assert_eq!(ran.exits(0).json()["received"][output], json!(expected), "{file}");
    }
}

#[test]
fn the_six_programs_compute_under_random_delays() {
    assert_the_six_programs_compute(example);
}

#[test]
#[ignore = "needs QDI_OUTSIDE_CASES"]
fn the_outside_versions_of_the_six_programs_compute() {
    assert_the_six_programs_compute(|name| outside_case(&format!("programs/{name}.qdi")));
}

#[test]
fn the_six_programs_are_smaller_and_faster_than_chp2prs_makes_them() {
    let ours = benchmark::measure(Path::new(env!("CARGO_BIN_EXE_qdi")));
    let table = benchmark::table(&ours);
    let [literals, _, delays] = benchmark::mean_ratios(&ours);
    assert!(literals <= 0.75, "{table}");
    assert!(delays <= 0.5, "{table}");
    for (program, [_, _, our_delays]) in benchmark::PROGRAMS.iter().zip(ours) {
        let [_, _, their_delays] = program.peer;
        assert!(our_delays < their_delays, "{table}");
    }
}

#[test]
fn written_rules_are_proved_from_reset_alone() {
    let folder = Folder::new();
    for form in [&[][..], &["--cmos"]] {
        let synth = ["synth", &example("max"), "--top", "max<2>", "--timeout", "600", "-o", "max.prs"];
        folder.qdi(&[&synth[..], form].concat()).exits(0).says("literals").says("proved");
        folder.qdi(&["check", "max.prs", "--source", "A,B", "--sink", "R", "--timeout", "600"]).exits(0);
    }
}

/// The rails of an 8-bit channel that are high while it carries `value`.
fn rails(channel: &str, value: u8) -> Vec<String> {
    let rail = |bit: u8| if value >> bit & 1 == 1 { "t" } else { "f" };
    (0..8).map(|bit| format!("{channel}.d[{bit}].{}", rail(bit))).collect()
}

/// A prsim script that resets a compiled program, and plays the first value of each of `sends` into it.
fn script_for_first_values(sends: &[&str], outputs: &[&str]) -> String {
    let set = |nodes: &[String], level: u8| {
        nodes.iter().map(|node| format!("set {node} {level}\n")).collect::<String>()
    };
    let mut reset = String::new();
    let mut play = String::new();
    for output in outputs {
        reset += &format!("set {output}.e 1\n");
    }
    for send in sends {
        let (input, values) = send.split_once('=').unwrap();
        reset += &set(&rails(input, 0), 0);
        reset += &set(&rails(input, 255), 0);
        let first = rails(input, values.split(',').next().unwrap().parse().unwrap());
        play += &format!("{}cycle\n{}", set(&first, 1), set(&first, 0));
    }
    format!("{reset}set Reset 1\ncycle\nstatus X\nrandom\nset Reset 0\ncycle\n{play}cycle\n")
}

/// The written rules give their first result, and prsim has nothing else to say: no X and no warning.
fn assert_the_six_programs_run_in(prsim: Prsim) {
    for (name, sends, output, expected) in RUNS {
        let folder = Folder::new();
        folder.qdi(&["synth", &example(name), "--cmos", "--timeout", "0", "-o", "rules.prs"]).exits(0);
        let outputs = if name == "sort5" { &["U", "V", "X", "Y", "Z"][..] } else { &[output] };
        let result = rails(output, expected[0]);
        let mut script = script_for_first_values(sends, outputs);
        script.extend(result.iter().map(|rail| format!("get {rail}\n")));

        let ran = prsim.run(&folder, &["rules.prs"], &script).exits(0);
        let said: Vec<_> =
            ran.stdout.lines().chain(ran.stderr.lines()).filter(|line| !line.trim().is_empty()).collect();
        let all_high: Vec<_> = result.iter().map(|rail| format!("{rail}: 1")).collect();
        assert_eq!(said, all_high);
    }
}

#[test]
fn a_prsim_script_runs_the_six_programs() {
    assert_the_six_programs_run_in(Prsim::Ours);
}

#[test]
#[ignore = "needs the real prsim on the path"]
fn the_real_prsim_runs_the_six_programs() {
    assert_the_six_programs_run_in(Prsim::Real);
}

#[test]
fn an_abort_names_its_line_and_raises_an_output() {
    let folder = Folder::new();
    let ran =
        folder.qdi(&["sim", &example("divide"), "--send", "A=9,9", "--send", "B=2,0", "--format", "json"]);
    let report = ran.exits(1).json();
    let finding = &report["findings"][0];
    assert_eq!(finding["kind"], "abort");
    assert_eq!(finding["node"], "abort");
    assert_eq!(finding["line"], 6);
    assert_eq!(report["received"]["R"], json!([4]));
    folder.qdi(&["synth", &example("divide"), "--timeout", "0"]).exits(0).says("abort+");
}

#[test]
fn a_process_that_ends_is_not_deadlocked() {
    let folder = Folder::with(
        "once.qdi",
        "cell once(in L: chan<2>; out R: chan<2>) { var x: u2 process { L?x; R!x } }",
    );
    folder.qdi(&["check", "once.qdi", "--timeout", "600"]).exits(0).says("proved");
}

#[test]
fn the_processor_runs_its_program_and_shows_its_variables() {
    let folder = Folder::new();
    let fibonacci = "Out=1,1,2,3,5,8,13";
    folder
        .qdi(&["sim", &example("processor"), "--send", "In=7", "--expect", fibonacci, "--vcd", "run.vcd"])
        .exits(0);
    let waves = waveforms::read(folder.path("run.vcd"));
    let accumulator = &waves["processor.accumulator"];
    assert!(accumulator.iter().any(|(_, bits)| bits == "00001101"), "it never holds 13: {accumulator:?}");
}

#[test]
fn absurd_sizes_are_refused() {
    let memory = "cell big(in L: chan<8>) { var a[600000]: u64 var i: u8 process { *[ L?i; a[i] := i ] } }";
    Folder::with("big.qdi", memory).qdi(&["synth", "big.qdi"]).exits(2).says("big.qdi:1:");
    let wide = format!(
        "cell wide(in L: chan<1>) {{ var x: u1 process {{ L?x; if {} else -> skip fi }} }}",
        "x -> L? []".repeat(90_000)
    );
    Folder::with("wide.qdi", wide).line("synth wide.qdi").exits(2).says("--max-depth");
}

#[test]
fn contrary_start_values_of_a_cell_and_its_parent_are_refused() {
    let cells = "cell inner(in L: chan<1>; out a) { init a=0 process { *[ L?; a+; L?; a- ] } }
        cell top(in L: chan<1>; out w) { init w=1 inst u = inner(L, w) }";
    for command in ["check", "eval"] {
        Folder::with("c.qdi", cells)
            .qdi(&[command, "c.qdi"])
            .exits(2)
            .says("`w` starts both")
            .says("c.qdi:1:");
    }
}

#[test]
fn eval_refuses_a_channel_that_is_also_read_by_its_wires() {
    let cell = "cell c(in A: chan<1>; out R: chan<1>) { var x: u1 process { *[ [A.d[0].t or A.d[0].f]; A?x; R!x ] } }";
    let folder = Folder::with("c.qdi", cell);
    folder.line("eval c.qdi --send A=1").exits(2).says("both as a channel and by its wires");
    folder.line("sim c.qdi --send A=1 --expect R=1").exits(0);
}

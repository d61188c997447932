//! `--env`: test benches in files of their own.

use serde_json::json;

use crate::support::{Folder, has_tool};

/// A dual-rail half buffer that inverts its bit.
const INVERTER: &str = "~Reset & L.t & R.e -> R.f+ ; Reset | ~L.t & ~R.e -> R.f-
    ~Reset & L.f & R.e -> R.t+ ; Reset | ~L.f & ~R.e -> R.t-
    R.t | R.f => L.e-";

const INVERTS: &str = "// Each bit comes back inverted.
env {
    var x, y: u1
    *[ L!x, R?y;
       { y != x }
       x := x + 1 ]
}";

const INCREMENT: &str = "cell increment(in L: chan<2>; out R: chan<2>) {
    var x: u2
    process { *[ L?x; R!(x + 1) ] }
}";

fn folder(name: &str, design: &str, bench: &str) -> Folder {
    let folder = Folder::with(name, design);
    folder.write("bench.qdi", bench);
    folder
}

#[test]
fn every_command_that_takes_a_source_takes_a_bench() {
    let folder = folder("c.prs", INVERTER, INVERTS);
    let report = folder.line("check c.prs --env bench.qdi --format json").exits(0).json();
    assert_eq!(report["setup"]["env"], "bench.qdi");
    for command in
        ["forks", "run --events 99", "check --cmos", "synth --closed -o closed.prs", "map -o c.v --bench b.v"]
    {
        folder.line(&format!("{command} c.prs --env bench.qdi")).exits(0);
    }
    folder.line("sim c.prs --env bench.qdi --events 99").exits(0).says("R received: 1, 0, 1");
    folder.line("check closed.prs").exits(0);
    assert!(!folder.read("c.v").contains("step"));
    if has_tool("iverilog") {
        folder.run("iverilog", &["-g2012", "-o", "b", "c.v", "b.v"]).exits(0);
        folder.run("vvp", &["b", "+edges=40"]).exits(0).says("received R 1\nreceived R 0");
    }
}

#[test]
fn a_finding_points_into_the_bench_and_is_replayed_with_it() {
    let folder = folder("c.prs", INVERTER, &INVERTS.replace("!=", "="));
    for command in ["check", "sim"] {
        folder
            .line(&format!("{command} c.prs --env bench.qdi"))
            .exits(1)
            .says("bench.qdi:5")
            .says("{ y = x }");
        folder.write("r.json", folder.line(&format!("{command} c.prs --env bench.qdi --format json")).stdout);
        folder.line("sim c.prs --replay r.json").exits(1).says("`y = x` fails");
    }
    folder.line("check c.prs --env bench.qdi --vcd bench.qdi").exits(2).says("is an input");
}

#[test]
fn a_cell_and_the_rules_made_of_it_take_the_same_bench() {
    let bench = "env { var y: u2  L!1; R?y; { y = 2 } L!3; R?y; { y = 0 } }";
    let folder = folder("c.qdi", INCREMENT, bench);
    folder.line("synth c.qdi --cmos -o c.prs").exits(0);
    for design in ["c.qdi", "c.prs"] {
        folder.write("bench.qdi", bench);
        folder.line(&format!("check {design} --env bench.qdi")).exits(0);
        let report = folder.line(&format!("sim {design} --env bench.qdi --format json")).exits(0).json();
        assert_eq!((&report["received"]["R"], &report["stop"]), (&json!([2, 0]), &json!("finished")));
        folder.write("bench.qdi", "env { L!1; R?; R? }");
        folder.line(&format!("check {design} --env bench.qdi")).exits(1).says("deadlock");
    }
}

#[test]
fn what_the_bench_leaves_alone_keeps_its_source_or_sink() {
    let folder = folder("c.qdi", INCREMENT, "env { var y: u2  *[ R?y; { y != 3 } skip ] }");
    folder.line("check c.qdi --env bench.qdi").exits(1).says("`L=2`");
    folder.line("sim c.qdi --env bench.qdi --send L=0,1").exits(0);
    folder.write("c.prs", INVERTER);
    folder.write("bench.qdi", "env { *[ L!0 ] }");
    folder.line("check c.prs --env bench.qdi --sink R").exits(0);
    folder.line("check c.prs --env bench.qdi").exits(3).says("--sink R");
    folder.line("check c.prs --env bench.qdi --sink R --source L").exits(2).says("driven already");
}

#[test]
fn a_bench_that_has_ended_excuses_no_other_deadlock() {
    let stuck = "Reset -> M.e+ ; ~Reset & M.r -> M.e- ; a => y+";
    let folder = folder("c.prs", stuck, "env { a+; [y] }");
    folder.line("check c.prs --env bench.qdi --source M").exits(1).says("deadlock");
}

#[test]
fn wires_start_as_init_says_under_any_reset_or_none() {
    for rules in ["a & b -> y+ ; ~a & ~b -> y-", "a & b | ~_rst -> y+ ; _rst & ~a & ~b -> y-"] {
        let folder = folder("c.prs", rules, "env { *[ a-; [~y]; a+; [y] ] }\nenv { *[ b-; [~y]; b+; [y] ] }");
        folder.line("check c.prs --env bench.qdi --init a=1,b=1").exits(0);
    }
    // This buffer has no reset of its own, and is cleared by a receiver that is not ready.
    let folder =
        folder("c.prs", "L.r & R.e -> R.r+ ; ~L.r & ~R.e -> R.r- ; R.r => L.e-", "env { *[ L!, R? ] }");
    folder.line("check c.prs --env bench.qdi").exits(1).says("uninitialized");
    folder.line("check c.prs --env bench.qdi --init R.e=0").exits(0);
}

#[test]
fn the_protocol_of_a_channel_is_checked() {
    let early = "~Reset & L.r -> R.r+ ; Reset | ~L.r -> R.r- ; R.r => L.e-";
    let folder = folder("c.prs", &format!("{early} ; R.e => spare+"), "env { *[ L! ] } env { *[ R? ] }");
    folder.line("check c.prs --env bench.qdi").exits(1).says("protocol violated");
}

#[test]
fn a_mistake_in_a_bench_has_its_place() {
    for (bench, message) in [
        ("env { R.t+ }", "driven here, and by the design at c.prs:2"),
        ("env { L!1 } env { L.t+ }", "and by the `env` at bench.qdi:1"),
        ("env { R!1 }", "points the other way"),
        ("env { [R.tt] }", "did you mean `R.t`?"),
        ("env { Q!1 }", "`Q`"),
        ("env { Reset+ }", "`Reset` is driven"),
        ("env { L!1", "`}`"),
        ("a => b+", "a test bench reads"),
        ("", "has no `env`"),
    ] {
        folder("c.prs", INVERTER, bench)
            .line("check c.prs --env bench.qdi")
            .exits(2)
            .says(message)
            .says("bench.qdi:1");
    }
    let folder = folder("c.qdi", &INCREMENT.replace("var", "env { L!0 } var"), "env { L!1 }");
    folder.line("check c.qdi --env bench.qdi").exits(2).says("the `env` at c.qdi:2");
    folder.line("check c.qdi --env none.qdi").exits(2).says("cannot read none.qdi");
    folder.line("check bench.qdi").exits(2).says("give this file to `--env`");
}

#[test]
fn one_bench_serves_a_folder_and_is_not_checked_itself() {
    let folder = folder("a.prs", INVERTER, INVERTS);
    folder.write("b.prs", INVERTER);
    folder.line("check . --env bench.qdi").exits(0).says("2 files: 2 proved");
}

#[test]
fn a_bench_has_definitions_of_its_own_of_other_files_and_of_the_design() {
    let design = "struct Pair { high, low: u1 }
        cell swap(in L[2]: chan<Pair>; out R: chan<Pair>) {
            var p: Pair
            process { *[ for i in 0..2 { L[i]?p; R!Pair { high: p.low, low: p.high } } ] }
        }";
    let bench = "use \"lib/checks.qdi\"
        const FIRST = 1
        env { var c: u1  var p: Pair  *[ L[c]!FIRST + c; R?p; { is_swapped(p, FIRST + c) } c := c + 1 ] }";
    let folder = folder("c.qdi", design, bench);
    folder.write("lib/checks.qdi", "fn is_swapped(a, b: u2): bool = a[0] = b[1] and a[1] = b[0]");
    folder.line("check c.qdi --env bench.qdi").exits(0);
    folder.line("synth c.qdi -o c.prs").exits(0);
    folder.line("check c.prs --env bench.qdi").exits(2).says("Pair");
    folder.write("bench.qdi", format!("use \"c.qdi\"\n{bench}"));
    for design in ["c.qdi", "c.prs"] {
        folder.line(&format!("check {design} --env bench.qdi")).exits(0);
    }
    folder.line("synth c.prs --env bench.qdi -o lib/checks.qdi").exits(2).says("is an input");
}

#[test]
fn a_bench_finds_one_of_n_channels_and_other_acknowledges() {
    let rail = |j: usize| format!("L_d{j} => R_d{}+\n", (j + 1) % 3);
    let rules = (0..3).map(rail).collect::<String>() + "R_a => L_a+";
    let bench = "env { var y: u2  for i in 0..3 { L!i, R?y; { y = (i + 1) % 3 } skip } }";
    let folder = folder("c.prs", &rules, bench);
    folder.line("check c.prs --env bench.qdi").exits(0);
    folder.line("sim c.prs --env bench.qdi").exits(0).says("R received: 1, 2, 0");
}

//! `qdi run`, and the commands for a first day.

use crate::families;
use crate::support::*;

#[test]
fn the_main_job_gives_a_proof_a_netlist_and_a_waveform() {
    let folder = Folder::new();
    folder.qdi(&["run", &project("circuits/buffer.prs")]).exits(0).says("recheck   proved").says("clean");
    assert!(folder.read("qdi-out/buffer.vcd").contains("$dumpvars"));
    if has_tool("iverilog") {
        folder.run("iverilog", &["qdi-out/buffer.v"]).exits(0);
    }
}

fn assert_goes_through(rules: &str) {
    let folder = Folder::with("c.prs", rules);
    folder.line("run c.prs -o out --timeout 600").exits(0);
    assert!(folder.read("out/c.v").contains("endmodule"));
}

#[test]
fn flat_datapaths_go_through() {
    assert_goes_through(&families::adder(2));
    assert_goes_through(&families::fifo(3, 2));
}

#[test]
#[ignore = "needs QDI_OUTSIDE_CASES"]
fn the_outside_circuits_go_through() {
    for case in ["public/stream.prs", "public/umul4x4.prs"] {
        assert_goes_through(&std::fs::read_to_string(outside_case(case)).unwrap());
    }
}

#[test]
fn a_program_runs_as_gates() {
    let flags = ["--send", "A=48", "--send", "B=36", "--timeout", "0", "--allow-inconclusive"];
    Folder::new()
        .qdi(&[&["run", &project("circuits/compiled/gcd.qdi")], &flags[..]].concat())
        .exits(0)
        .says("R = 12");
}

#[test]
fn files_are_written_for_a_fault_but_not_for_bad_input() {
    let folder = Folder::with("fight.prs", format!("{RING}a -> y+ ; b -> y-"));
    let report = folder.qdi(&["run", "fight.prs", "--format", "json"]).exits(1).json();
    assert_eq!(report["verdict"], "violated");
    assert_eq!(report["findings"][0]["kind"], "interference");
    for name in ["fight.v", "fight.vcd", "fight-finding.vcd"] {
        assert!(folder.path("qdi-out").join(name).exists(), "{name}");
    }
    folder.write("open.prs", "a => y-");
    folder.qdi(&["run", "open.prs"]).exits(3).says("open.v");
    folder.qdi(&["run", "open.prs", "-o", "none", "--send", "L=1"]).exits(2);
    assert!(!folder.path("none").exists());
}

#[test]
fn what_cannot_be_built_is_a_finding_in_every_report() {
    let folder = Folder::with("c.g", ".inputs i\n.outputs o\n.graph\np i+\ni+ o+\n.marking {p}\n.end\n");
    for command in ["run", "check", "sim", "map", "forks"] {
        let report = folder.qdi(&[command, "c.g", "--format", "json"]).exits(1).json();
        assert_eq!(report["findings"][0]["kind"], "unimplementable");
    }
}

#[test]
fn a_starter_circuit_runs_and_is_never_overwritten() {
    let folder = Folder::new();
    folder.qdi(&["new"]).exits(0);
    folder
        .qdi(&["run", "starter.qdi", "--send", "L=1,0,1", "--expect", "R=1,0,1"])
        .exits(0)
        .says("R = 1, 0, 1");
    folder.qdi(&["run", "starter.qdi", "--send", "L=1", "--expect", "R=0"]).exits(1).says("mismatch");
    folder.qdi(&["new"]).exits(2).says("exists already");
    folder.qdi(&["new", "flat.prs"]).exits(0);
    folder.qdi(&["check", "flat.prs"]).exits(0);
}

#[test]
fn every_command_has_an_example_a_manual_page_and_completions() {
    let folder = Folder::new();
    folder.qdi(&["manual", "-o", "man"]).exits(0);
    let help = folder.qdi(&["--help"]).stdout;
    let completions = folder.qdi(&["completions", "bash"]).exits(0).stdout;
    let listed =
        help.lines().skip_while(|&line| line != "Commands:").skip(1).take_while(|line| !line.is_empty());
    let commands: Vec<_> = listed
        .filter_map(|line| line.strip_prefix("  ")?.split(' ').next())
        .filter(|&name| !name.is_empty() && name != "help")
        .collect();
    assert!(commands.len() >= 15, "{help}");
    for command in commands {
        folder.qdi(&[command, "--help"]).exits(0).says("Example").says(&format!("qdi {command}"));
        assert!(folder.read(&format!("man/qdi-{command}.1")).contains(".SH"));
        assert!(completions.contains(command));
    }
}

//! `--init` means the same to every command.

use crate::support::Folder;

const PROOFS: [&str; 7] = [
    "check",
    "check --cmos",
    "synth -o o.prs",
    "synth --cmos -o o.prs",
    "synth --closed -o o.prs",
    "map",
    "map --cmos",
];

/// The compiler proves its assertion from the declared start of `x`.
const CLEARED: &str =
    "cell t(in L: chan<1>; out R: chan<1>) { var x: u1  process { *[ { x = 0 } L?; R!x; L?x; x := 0 ] } }";

const RESTART: &str = "--init x.d[0].t=1 --init x.d[0].f=0";

fn verdict(folder: &Folder, line: &str) -> String {
    folder.line(&format!("{line} --format json")).json()["verdict"].as_str().unwrap_or("refused").into()
}

#[test]
fn a_restarted_variable_leaves_every_proof_open() {
    let folder = Folder::with("c.qdi", CLEARED);
    folder.line(&format!("check c.qdi {RESTART}")).exits(3).says("`x`").says("set that with `init`");
    for command in PROOFS.into_iter().chain(["sim --events 200", "run --events 200", "forks --timeout 0.2"]) {
        assert_eq!(verdict(&folder, &format!("{command} c.qdi {RESTART}")), "inconclusive", "{command}");
    }
}

#[test]
fn a_test_bench_does_not_hide_a_restart() {
    let folder = Folder::with("c.qdi", CLEARED);
    folder.write("bench.qdi", "env { *[ L!0 ] }");
    for command in ["check", "synth -o o.prs", "map"] {
        assert_eq!(verdict(&folder, &format!("{command} c.qdi --env bench.qdi {RESTART}")), "inconclusive");
    }
}

#[test]
fn the_start_that_a_variable_has_anyway_is_no_restart() {
    let folder = Folder::with("c.qdi", CLEARED);
    for command in PROOFS {
        assert_eq!(verdict(&folder, &format!("{command} c.qdi --init x.d[0].t=0")), "proved", "{command}");
    }
}

#[test]
fn a_restarted_wire_of_a_process_is_never_proved() {
    let compiled = "cell t(in L: chan<0>; out seen) { process { *[ { ~seen } L?; seen+; seen- ] } }";
    let expansion = "cell t(in a; out seen) { process { *[ { ~seen }; [a]; seen+; [~a]; seen- ] }
        env { *[ a+; [seen]; a-; [~seen] ] } }";
    for design in [compiled, expansion] {
        let folder = Folder::with("c.qdi", design);
        for command in ["check", "synth -o o.prs", "map"] {
            let ran = folder.line(&format!("{command} c.qdi --init seen=1 --format json"));
            assert_ne!(ran.json()["verdict"], "proved");
            ran.says("`--init` changes the start of `seen`");
        }
    }
}

#[test]
fn a_channel_that_starts_with_both_rails_is_never_proved() {
    let design = "cell t(in L: chan<1>) { wire m: chan<1>  inst b = wchb(L, m)  process { *[ m? ] } }";
    let folder = Folder::with("c.qdi", design);
    for command in PROOFS {
        let line = format!("{command} c.qdi --init m.d[0].t=1,m.d[0].f=1");
        assert_ne!(verdict(&folder, &line), "proved", "{command}");
    }
}

#[test]
fn a_reset_that_is_overridden_leaves_no_hazard_in_the_rules() {
    let design = "~_Reset -> h+\na & _Reset -> h-\na & ~h => y+\n~Reset & ~y -> a+\nReset | y -> a-\n";
    let folder = Folder::with("c.prs", design);
    for command in ["check", "synth -o o.prs"] {
        assert_eq!(verdict(&folder, &format!("{command} c.prs --init h=0")), "proved", "{command}");
    }
}

#[test]
fn every_command_blames_the_flag_for_a_start_against_a_supply() {
    let folder = Folder::with("c.prs", "Vdd & ~Reset & ~a -> a+\nReset | a -> a-\n");
    for command in PROOFS {
        folder.line(&format!("{command} c.prs --init Vdd=0")).exits(2).says("`--init` starts `Vdd` at 0");
    }
}

//! `--cmos` on `check`, `sim` and `forks`.

use crate::support::{Folder, project};

const INCREMENT: &str = "cell increment(in L: chan<2>; out R: chan<2>) {
    var x: u2
    process { *[ L?x; R!(x + 1) ] }
}";

/// A C-element whose gate does not invert, with an `env` that waits for it.
const C_ELEMENT: &str = "cell c(in a, b; out y) {
    rules { ~Reset & a & b -> y+ ; Reset | ~a & ~b -> y- }
    env { *[ a+, b+; [y]; a-, b-; [~y] ] }
}";

#[test]
fn the_form_is_the_one_that_synth_writes() {
    let folder = Folder::with("c.qdi", INCREMENT);
    folder.line("synth c.qdi --cmos -o c.prs").exits(0);
    let transitions = |arguments: &str| {
        let line = format!("sim {arguments} --send L=0,3,1 --expect R=1,0,2 --format json");
        folder.line(&line).exits(0).json()["transitions"].clone()
    };
    assert_eq!(transitions("c.qdi --cmos"), transitions("c.prs"));
    assert_ne!(transitions("c.qdi --cmos"), transitions("c.qdi"));
    assert_eq!(folder.line("check c.qdi --cmos --format json").exits(0).json()["cmos"], true);
}

#[test]
fn forks_sees_the_inverters() {
    let folder = Folder::with("c.qdi", C_ELEMENT);
    folder.line("synth c.qdi --cmos --closed -o c.prs").exits(0);
    let states = |flag: &str| {
        folder.line(&format!("forks c.qdi {flag} --format json")).exits(0).json()["states"].as_u64()
    };
    assert!(states("--cmos") > states(""));
}

#[test]
fn faults_of_the_design_are_still_found_and_replayed() {
    let asserts = INCREMENT.replace("R!", "{ x != 2 } R!");
    let stops = INCREMENT.replace("R!", "[x != 2]; R!");
    let hangs = C_ELEMENT.replace("a-, b-", "a-");
    let refutes = C_ELEMENT.replace("[y];", "[y]; { ~y }");
    for (text, kind) in [(asserts, "assertion"), (stops, "deadlock"), (hangs, "deadlock"), (refutes, "abort")]
    {
        let folder = Folder::with("c.qdi", &text);
        for command in ["check", "sim"] {
            let ran = folder.line(&format!("{command} c.qdi --cmos --format json")).exits(1);
            assert_eq!(ran.json()["findings"][0]["kind"], kind, "{text}");
            folder.write("r.json", ran.stdout);
            let replayed = folder.line("sim c.qdi --replay r.json --format json").exits(1).json();
            assert_eq!((&replayed["findings"][0]["kind"], &replayed["cmos"]), (&kind.into(), &true.into()));
        }
    }
}

#[test]
fn flat_rules_keep_their_flags() {
    let folder = Folder::with("c.prs", "L.r & R.e -> R.r+ ; ~L.r & ~R.e -> R.r- ; R.r => L.e-");
    for command in ["check", "sim", "forks"] {
        folder.line(&format!("{command} c.prs --cmos --source L --sink R --init R.r=0")).exits(0);
    }
    folder.qdi(&["check", &project("circuits/faulty/unacknowledged.prs"), "--cmos"]).exits(1);
}

#[test]
fn a_design_with_no_form_is_explained_as_by_synth() {
    // The inverter that `y` needs on `a` alone would lose the race against `b`.
    let text = "cell c(in a, b; out y) {
        rules { ~a & b => y+ }
        env { *[ b+; [y]; b-; [~y]; a+; b+; b-; a- ] }
    }";
    let folder = Folder::with("c.qdi", text);
    folder.line("check c.qdi").exits(0);
    for command in ["synth", "check", "sim", "forks"] {
        let ran = folder.line(&format!("{command} c.qdi --cmos")).exits(1);
        ran.says("no CMOS form was found").says("must be isochronic").says("c.qdi:2");
    }
}

#[test]
fn the_outputs_of_a_specification_keep_their_polarity() {
    let folder = Folder::with("c.prs", "a => x+ ; x => y+ ; y => z+");
    let arcs = "a+ x+\nx+ z+\nz+ a-\na- x-\nx- z-\nz- a+";
    folder.write("s.g", format!(".inputs a\n.outputs x z\n.graph\n{arcs}\n.marking {{<z-,a+>}}\n.end"));
    folder.line("check c.prs --spec s.g").exits(0);
    folder.line("check c.prs --spec s.g --cmos").exits(0).says("the CMOS form adds");
}

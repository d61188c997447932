//! Faults of the machine, and outputs that would do harm.
#![cfg(target_os = "linux")]

mod tools;

use std::fs::{self, Permissions};
use std::os::unix::fs::PermissionsExt;

use crate::families;
use crate::support::*;

#[test]
fn a_cap_on_memory_makes_a_search_inconclusive() {
    let folder = Folder::with("c.prs", families::adder(32));
    folder.shell("ulimit -v 500000; $0 check c.prs --engine full").exits(3).says("out of memory");
}

#[test]
fn a_full_disk_leaves_the_earlier_output_whole() {
    let folder = Folder::with("c.prs", families::ring(64));
    for (command, output) in
        [("sim c.prs --vcd", "c.vcd"), ("map c.prs -o", "c.v"), ("synth c.prs -o", "d.prs")]
    {
        folder.write(output, "earlier");
        let capped = format!("ulimit -f 4; $0 {command} {output}");
        folder.shell(&capped).exits(2).says(&format!("cannot write {output}"));
        assert_eq!(folder.read(output), "earlier");
    }
    assert_eq!(fs::read_dir(folder.path("")).unwrap().count(), 4, "a temporary file is left");
    folder.shell("$0 check c.prs > /dev/full").exits(2).says("cannot write to standard output");
}

#[test]
fn a_closed_pipe_is_no_panic_and_keeps_the_verdict() {
    let folder = Folder::with("c.prs", MUTEX);
    let (reader, writer) = std::io::pipe().unwrap();
    drop(reader);
    let ran = Ran::from(folder.command("qdi", &["check", "c.prs"]).stdout(writer).output().unwrap()).exits(1);
    assert_eq!(ran.stderr, "");
}

#[test]
fn no_output_replaces_an_input_however_it_was_named() {
    let folder = Folder::with("c.prs", format!("{RING}a & b #> y+ ; init y=0"));
    folder.write("good.prs", C_ELEMENT);
    folder.write("wrong.prs", "a => y-");
    folder.write(
        "spec.g",
        ".inputs a\n.outputs y\n.graph\na+ y+\ny+ a-\na- y-\ny- a+\n.marking {<y-,a+>}\n.end\n",
    );
    folder.shell("$0 check c.prs --format json > r.json; ln -s c.prs link.vcd").exits(0);
    for (command, input) in [
        ("check c.prs --vcd link.vcd", "c.prs"),
        ("check wrong.prs --spec spec.g --vcd spec.g", "spec.g"),
        ("sim c.prs --replay r.json --vcd r.json", "r.json"),
        ("synth - -o good.prs < good.prs", "good.prs"),
    ] {
        let before = folder.read(input);
        folder.shell(&format!("$0 {command}")).exits(2).says("is an input");
        assert_eq!(folder.read(input), before);
    }
}

#[test]
fn two_outputs_never_share_a_file() {
    let folder = Folder::with("c.prs", C_ELEMENT);
    folder.line("map c.prs -o c.v --bench ./c.v").exits(2).says("two outputs");
    assert!(!folder.path("c.v").exists());
}

#[test]
fn an_output_keeps_its_permissions_and_a_read_only_one_is_kept() {
    let folder = Folder::with("c.prs", C_ELEMENT);
    for (name, mode, code) in [("private.v", 0o600, 0), ("kept.v", 0o444, 2)] {
        folder.write(name, "earlier");
        fs::set_permissions(folder.path(name), Permissions::from_mode(mode)).unwrap();
        folder.qdi(&["map", "c.prs", "-o", name]).exits(code);
        assert_eq!(fs::metadata(folder.path(name)).unwrap().permissions().mode() & 0o777, mode);
        assert_eq!(folder.read(name) == "earlier", code == 2);
    }
}

#[test]
fn many_cores_under_a_cap_on_memory_are_no_trouble() {
    let folder = Folder::with("c.prs", families::fifo(4, 4));
    folder.shell("ulimit -v 1000000; RAYON_NUM_THREADS=64 $0 check c.prs c.prs c.prs").exits(0);
    folder.shell("ulimit -v 1000000; $0 sim c.prs --runs 64 --events 100 --jobs 64").exits(0);
}

#[test]
fn a_circuit_too_large_for_the_memory_ends_clearly() {
    Folder::new().shell("ulimit -v 400000; yes '// a comment' | $0 check -").exits(3).says("out of memory");
}

#[test]
fn a_killed_run_leaves_the_earlier_waveform_and_nothing_else() {
    let folder = Folder::with("c.prs", RING);
    folder.write("c.vcd", "earlier");
    // The shell waits until the run has opened its temporary file, and then kills it.
    let staged = "ls -l /proc/$!/fd | grep -e '(deleted)' -e '/[.]qdi-'";
    let run = "$0 sim c.prs --events 100000000000 --vcd c.vcd";
    let ran =
        folder.shell(&format!("{run} & until {staged}; do kill -0 $! || exit; done; kill -KILL $!")).exits(0);
    assert_eq!(folder.read("c.vcd"), "earlier");
    // Not every file system has files without a name.
    let left = usize::from(!ran.stdout.contains("(deleted)"));
    assert_eq!(fs::read_dir(folder.path("")).unwrap().count(), 2 + left);
}

#[test]
fn nesting_that_a_capped_stack_cannot_hold_is_refused() {
    let program = format!("var x: bool; {}skip{}", "if x -> ".repeat(19_000), " fi".repeat(19_000));
    let folder = Folder::with("deep.qdi", program);
    folder.shell("ulimit -v 300000; $0 eval deep.qdi").exits(2).says("the cap on memory");
}

#[test]
fn a_synthesis_that_meets_its_memory_budget_is_inconclusive() {
    let ports = |name: &str| (0..8).map(|number| format!(" {name}{number}")).collect::<String>();
    // The lanes fork and join, so that they cannot be synthesized apart.
    let lane = |i| format!("go+ a{i}+\na{i}+ y{i}+\ny{i}+ go-\ngo- a{i}-\na{i}- y{i}-\ny{i}- go+\n");
    let arcs: String = (0..8).map(lane).collect();
    let marks: String = (0..8).map(|i| format!("<y{i}-,go+> ")).collect();
    let graph = format!(
        ".inputs{}\n.outputs go{}\n.graph\n{arcs}.marking {{{marks}}}\n.end\n",
        ports("a"),
        ports("y")
    );
    let folder = Folder::with("c.g", graph);
    folder.line("synth c.g --memory 1M -o c.prs").exits(3).says("--memory");
    assert!(!folder.path("c.prs").exists());
    assert_eq!(folder.line("check c.g --memory 1M --format json").exits(3).json()["verdict"], "inconclusive");
    folder.line("check c.g --memory 1M --allow-inconclusive").exits(0);
}

//! Ctrl-C, a full disk and a closed pipe, while `qdi sim` or `qdi prsim` writes.
#![cfg(target_os = "linux")]

use std::fs::File;
use std::process::{Child, Stdio};

use super::waveforms::read;
use crate::support::{Folder, RING, Ran};

const FORMATS: [&str; 2] = ["w.vcd", "w.fst"];

/// The clock ticks that a process has computed for.
fn ticks(child: &Child) -> u64 {
    let status = std::fs::read_to_string(format!("/proc/{}/stat", child.id())).unwrap();
    // The 14th field is the time spent in user mode.
    status.split(' ').nth(13).unwrap().parse().unwrap()
}

/// Presses Ctrl-C once the command is well into its endless work.
fn interrupted(folder: &Folder, arguments: &[&str], input: Stdio) -> Ran {
    let mut command = folder.command("qdi", arguments);
    let mut child = command.stdin(input).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    while child.try_wait().unwrap().is_none() && ticks(&child) < 20 {
        std::thread::sleep(std::time::Duration::from_millis(5));
    }
    folder.shell(&format!("kill -INT {}", child.id()));
    child.wait_with_output().unwrap().into()
}

#[test]
fn ctrl_c_leaves_a_waveform_that_opens() {
    for name in FORMATS {
        let folder = Folder::with("c.prs", RING);
        let flags = ["sim", "c.prs", "--until", "1000000000000000", "--vcd", name];
        interrupted(&folder, &flags, Stdio::null()).exits(3).says("interrupted");
        assert!(read(folder.path(name))["c.a"].len() > 10);
    }
}

#[test]
fn a_full_disk_or_a_closed_pipe_ends_an_endless_run() {
    let folder = Folder::with("c.prs", RING);
    let endless = "$0 sim c.prs --until 1000000000000000 --vcd";
    for name in FORMATS {
        folder.write(name, "earlier");
        let capped = format!("trap '' XFSZ; ulimit -f 4; {endless} {name}");
        folder.shell(&capped).exits(2).says(&format!("cannot write {name}"));
        assert_eq!(folder.read(name), "earlier");
    }
    folder.shell(&format!("{endless} /dev/stdout | head -1")).says("Broken pipe");
    folder
        .shell(&format!("ln -s /dev/stdout pipe.fst; {endless} pipe.fst | cat"))
        .says("a pipe can take VCD");
}

#[test]
fn more_last_changes_than_memory_holds_are_refused() {
    let command = "ulimit -v 1000000; $0 sim c.prs --until 1000000000000 --last 4000000000 --vcd w.vcd";
    Folder::with("c.prs", RING).shell(command).exits(2).says("keep fewer changes with `--last`");
}

/// A folder with a ring, and a script that would run it for ever into the waveform `name`.
fn endless_script(name: &str, watch: &str) -> Folder {
    let folder = Folder::with("c.prs", RING);
    folder.write("script", format!("vcd {name}\n{watch}\nadvance 1000000000000000\necho next\n"));
    folder
}

#[test]
fn a_script_that_is_cut_short_leaves_a_waveform_that_opens() {
    for name in FORMATS {
        let folder = endless_script(name, "");
        let script = File::open(folder.path("script")).unwrap();
        let ran =
            interrupted(&folder, &["prsim", "c.prs"], script.into()).exits(3).says("it was interrupted");
        assert!(!ran.stdout.contains("next"));
        assert!(read(folder.path(name))["c.a"].len() > 10);

        for (redirection, told) in
            [("| head -1", "standard output was closed"), ("> /dev/full", "cannot write to standard output")]
        {
            let folder = endless_script(name, "watchall");
            folder.shell(&format!("$0 prsim c.prs < script {redirection}")).says(told);
            assert!(read(folder.path(name))["c.a"].len() > 10);
        }
    }
}

#[test]
fn a_full_disk_ends_the_command_of_a_script_and_fails_it() {
    let folder = endless_script("w.vcd", "");
    folder.write("w.vcd", "earlier");
    let ran = folder.shell("trap '' XFSZ; ulimit -f 4; $0 prsim c.prs < script");
    ran.exits(1).says("cannot write w.vcd").says("next");
    assert_eq!(folder.read("w.vcd"), "earlier");
    folder.shell("echo get a | $0 prsim c.prs --exit-zero > /dev/full").exits(2);
}

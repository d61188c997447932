//! Sweeps give one result, however they are split.

use serde_json::{Value, json};

use super::HALF_BUFFER;
use crate::families;
use crate::support::{C_ELEMENT, Folder, MUTEX, RING, has_tool};

/// Writes the reports `1.json` and so on.
fn split(folder: &Folder, command: &str, count: u32) {
    for index in 1..=count {
        let report = folder.line(&format!("{command} --format json --shard {index}/{count}"));
        folder.write(&format!("{index}.json"), report.stdout);
    }
}

/// Three shards of `command`, merged in any order, give its own report in every format.
#[track_caller]
fn assert_merges(folder: &Folder, command: &str, code: i32) {
    split(folder, command, 3);
    for format in ["json", "text", "junit", "sarif"] {
        let whole = folder.line(&format!("{command} --format {format}")).exits(code);
        let merged = folder.line(&format!("report 3.json 1.json 2.json --format {format}")).exits(code);
        assert_eq!(merged.stdout, whole.stdout, "{command}");
    }
}

#[test]
fn merged_shards_are_the_unsharded_sweep() {
    let folder = Folder::with("race.prs", families::race(2, 3));
    folder.write("buffer.prs", HALF_BUFFER);
    assert_merges(&folder, "sim race.prs --runs 40 --seed 9 --events 60", 1);
    assert_merges(&folder, "sim buffer.prs --source L --sink R --runs 7 --events 300 --delay 1..7", 0);
    assert_merges(&folder, "sim buffer.prs --source L --sink R --runs 2 --events 3", 0);
}

#[test]
fn merged_shards_are_the_unsharded_list_of_files() {
    let folder = Folder::new();
    for (name, rules) in [("a", RING), ("b", MUTEX), ("c", C_ELEMENT), ("d", RING)] {
        folder.write(&format!("all/{name}.prs"), rules);
    }
    assert_merges(&folder, "check all", 1);
    folder.line("report 1.json 3.json").exits(3).says("shard 2/3 is missing");
}

#[test]
fn threads_do_not_show_and_run_k_has_seed_n_plus_k() {
    let folder = Folder::with("c.prs", families::race(2, 3));
    let run = |flags: &str| folder.line(&format!("sim c.prs --format json --events 60 {flags}")).json();
    let sweep = run("--seed 4 --runs 6 --jobs 1");
    assert_eq!(sweep, run("--seed 4 --runs 6 --jobs 5"));
    let sum: u64 = (4..10).map(|seed| run(&format!("--seed {seed}"))["transitions"].as_u64().unwrap()).sum();
    assert_eq!(sweep["transitions"], sum);
}

#[test]
fn a_missing_doubled_or_foreign_shard_is_inconclusive() {
    let folder = Folder::with("c.prs", RING);
    let shard = |name: &str, flags: &str| {
        folder.write(name, folder.line(&format!("sim c.prs --events 50 --format json {flags}")).stdout);
    };
    split(&folder, "sim c.prs --events 50 --runs 9", 3);
    shard("seed.json", "--runs 9 --shard 2/3 --seed 1");
    shard("half.json", "--runs 9 --shard 2/2");
    shard("whole.json", "");
    folder.write("c.prs", C_ELEMENT);
    shard("edited.json", "--runs 9 --shard 2/3");
    folder.write("killed.json", "");
    let cases = [
        ("", "shard 2/3 is missing"),
        ("2.json 2.json", "shard 2/3 is given twice"),
        ("seed.json", "seed.json (shard 2/3) is from other input"),
        ("edited.json", "edited.json (shard 2/3) is from other input"),
        ("half.json", "half.json is shard 2/2"),
        ("killed.json", "killed.json is empty"),
    ];
    for (middle, problem) in cases {
        let merged =
            folder.line(&format!("report 1.json {middle} 3.json --format json")).exits(3).says(problem);
        assert_eq!(merged.json()["verdict"], "inconclusive");
    }
    folder.line("report whole.json").exits(2).says("not the report of a shard");
}

#[test]
fn an_edited_report_that_contradicts_itself_never_passes() {
    let folder = Folder::with("all/a.prs", RING);
    folder.write("all/b.prs", MUTEX);
    let refused = |command: &str, edit: fn(&mut Value), cause: &str| {
        let mut report = folder.line(&format!("{command} --format json --shard 1/1")).exits(1).json();
        edit(&mut report);
        folder.write("1.json", report.to_string());
        folder.line("report 1.json").exits(2).says("1.json is damaged").says(cause);
    };
    refused("sim all/b.prs", |report| report["failed_runs"] = json!(0), "`failed_runs` does not fit");
    refused("sim all/b.prs", |report| report["verdict"] = json!("clean"), "`verdict` does not fit");
    refused("sim all/b.prs", |report| report["runs"] = json!("one"), "string \"one\"");
    refused("sim all/b.prs", |report| report["shard"]["index"] = json!(2), "no shard 2/1");
    refused("check all", |report| report["files"] = json!([report["files"][0]]), "its shard judged 2");
    refused("check all", |report| report["files"][1]["verdict"] = json!("proved"), "in entry 2");
}

#[test]
fn gnu_parallel_runs_the_shards() {
    if !has_tool("parallel") {
        return;
    }
    let folder = Folder::with("c.prs", C_ELEMENT);
    let sweep = "sim c.prs --runs 10 --events 99 --format json";
    let job = format!("'{}' {sweep} --shard {{}}/3 > {{}}.json", env!("CARGO_BIN_EXE_qdi"));
    folder.run("parallel", &[&job, ":::", "1", "2", "3"]).exits(0);
    assert_eq!(
        folder.line("report 1.json 2.json 3.json --format json").exits(0).stdout,
        folder.line(sweep).stdout
    );
}

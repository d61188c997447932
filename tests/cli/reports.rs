//! The JSON of every command against the published schema, and the log of phases.

use serde_json::{Value, json};

use crate::support::*;

/// Commands that between them give each shape of report, with the definition that each must fit.
const REPORTS: [(&str, &str); 23] = [
    ("check circuits/buffer.prs", "FileReport"),
    ("check circuits/faulty/orphan.qdi --expected --vcd orphan.vcd", "FileReport"),
    ("synth unsafe.g -o unsafe.prs", "FileReport"),
    ("check circuits/buffer.prs bad.prs unsafe.g", "FileList"),
    ("check circuits/faulty --expected --shard 1/4", "FileList"),
    ("run circuits/starter.qdi --send L=1,0", "RunReport"),
    ("run circuits/faulty/unacknowledged.prs --events 100", "RunReport"),
    ("sim circuits/muller_pipeline.prs --delay unit --events 1000", "SimReport"),
    ("sim circuits/faulty/unacknowledged.prs --runs 20 --shard 1/2", "SimReport"),
    ("sim circuits/fifo.qdi --top fifo<2,70> --events 5000", "SimReport"),
    (
        "timing circuits/netlists/buffer.v --liberty circuits/netlists/cells.lib --sdf circuits/netlists/buffer.sdf --margin 2",
        "TimingReport",
    ),
    ("forks circuits/qelement.prs", "ForksReport"),
    ("forks circuits/faulty/unacknowledged.prs", "ForksReport"),
    ("map circuits/buffer.prs -o buffer.v", "MapReport"),
    ("map circuits/buffer.prs --timeout 0", "MapReport"),
    ("synth circuits/handshakes/q_element.qdi -o q.prs", "SynthReport"),
    ("eval circuits/programs/sort.qdi", "EvalReport"),
    ("eval circuits/programs/empty_if.qdi --all", "EvalReport"),
    ("eval circuits/compiled/buffer.qdi --send L=1,0 --steps 2", "EvalReport"),
    ("wp circuits/programs/swap.qdi --steps", "WpReport"),
    ("prove circuits/programs/maximum.qdi", "ProveReport"),
    ("prove circuits/programs/maximum_strict.qdi", "ProveReport"),
    ("prove circuits/programs/division_weak.qdi", "ProveReport"),
];

fn examples() -> Folder {
    let folder = Folder::with("bad.prs", "a -> -> b");
    folder.write("unsafe.g", ".outputs a\n.graph\np a+\na+ a-\na- p\n.marking { p=2 }\n.end\n");
    folder.run("cp", &["-R", &project("circuits"), "."]).exits(0);
    folder
}

/// Holds each report to its definition in the schema, with an independent validator.
fn validate(folder: &Folder, reports: &[(Value, &str)]) -> Ran {
    let published = std::fs::read_to_string(project("docs/report.schema.json")).unwrap();
    let published: Value = serde_json::from_str(&published).unwrap();
    let items: Vec<_> =
        reports.iter().map(|(_, name)| json!({ "$ref": format!("#/$defs/{name}") })).collect();
    let schema =
        json!({ "$schema": published["$schema"], "$defs": published["$defs"], "prefixItems": items });
    folder.write("schema.json", schema.to_string());
    folder.write(
        "reports.json",
        Value::from_iter(reports.iter().map(|(report, _)| report.clone())).to_string(),
    );
    folder.run("jsonschema", &["--instance", "reports.json", "schema.json"])
}

#[test]
fn every_report_fits_the_published_schema() {
    if !has_tool("jsonschema") {
        return;
    }
    let folder = examples();
    let mut reports = vec![(folder.line("cells wchb --json").json(), "CellsReport")];
    for (command, name) in REPORTS {
        reports.push((folder.line(&format!("{command} --format json")).json(), name));
    }
    validate(&folder, &reports).exits(0);

    reports[1].0["verdict"] = json!("clean");
    validate(&folder, &reports).exits(1).says("'clean'");
}

#[test]
fn an_error_in_a_list_has_its_code_and_place() {
    let report = examples().line("check circuits/buffer.prs bad.prs --format json").exits(2).json();
    let error = &report["files"][1]["errors"][0];
    assert_eq!([&error["code"], &error["line"], &error["column"]], [&json!("syntax"), &json!(1), &json!(6)]);
}

#[test]
fn a_finding_points_at_its_own_rule_on_a_shared_line() {
    let folder = Folder::with("race.prs", "init a=0, b=0, y=0\n~a -> a+ ; a & ~b -> y+ ; a -> b+\n");
    let report = folder.line("check race.prs --format json").exits(1).json();
    let finding = &report["findings"][0];
    assert_eq!([&finding["line"], &finding["column"], &finding["end_column"]], [2, 12, 24]);
    let sarif = folder.line("check race.prs --format sarif").json();
    let region = &sarif["runs"][0]["results"][0]["locations"][0]["physicalLocation"]["region"];
    assert_eq!(*region, json!({ "startLine": 2, "startColumn": 12, "endColumn": 24 }));
}

#[test]
fn verbose_logs_the_phases_and_changes_no_report() {
    let folder = examples();
    let command = "run circuits/compiled/buffer.qdi --send L=1";
    let quiet = folder.line(command).exits(0);
    let logged = folder.line(&format!("{command} -v")).exits(0);
    assert_eq!(logged.stdout, quiet.stdout);
    assert!(!quiet.stderr.contains("qdi: "), "{}", quiet.stderr);
    let mut lines = logged.stderr.lines();
    for phase in
        ["read", "parse", "elaborate", "compile", "close", "check", "map", "check", "simulate", "write"]
    {
        let is_phase = |line: &str| line.starts_with(&format!("qdi: {phase} ")) && line.contains(" s  ");
        assert!(lines.any(is_phase), "no {phase} in order in\n{}", logged.stderr);
    }
    assert!(folder.line(&format!("-vv {command}")).stderr.len() > 10 * logged.stderr.len());
}

#[test]
fn the_printed_default_of_max_size_is_the_default() {
    let cell = "cell big(in A: chan<1>; out R: chan<1>) { var a[1100000]: u1  var x: u1  process { *[ A?x; R!x ] } }";
    let folder = Folder::with("big.qdi", cell);
    for command in ["wp", "check"] {
        folder.line(&format!("{command} --help")).says("[default: 33554432]");
    }
    let plain = folder.line("check big.qdi").exits(0);
    assert_eq!(plain.stdout, folder.line("check big.qdi --max-size 33554432").stdout);
}

#[test]
fn a_small_max_size_does_not_refuse_the_built_in_gates() {
    examples().line("map circuits/celement.prs --max-size 5").exits(0);
}

#[test]
fn a_shard_whose_setup_is_damaged_is_refused() {
    let folder = examples();
    let mut shard = folder.line("check circuits/buffer.prs --shard 1/1 --format json").exits(0).json();
    shard["files"][0]["setup"] = json!(7);
    folder.write("1.json", shard.to_string());
    folder.line("report 1.json").exits(2).says("`setup` or `top` cannot be read");
}

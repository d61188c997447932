//! `qdi check` in continuous integration: many files, expectations, formats and shards.

use serde_json::json;

use crate::support::*;

/// A folder `rtl` with a sound design, a faulty one, an inconclusive one, and a file that is no design.
fn project_folder() -> Folder {
    let folder = Folder::with("rtl/good.prs", C_ELEMENT);
    folder.write("rtl/deep/bad one.PRS", format!("// expect: unstable y\n{RING}a & b #> y+ ; init y=0"));
    folder.write("rtl/open.prs", "a => y-");
    folder.write("rtl/notes.txt", "not a design");
    folder
}

#[test]
fn a_folder_gets_one_summary_and_the_worst_exit_code() {
    let folder = project_folder();
    folder.qdi(&["check", "rtl"]).exits(1).says("3 files: 1 proved, 1 inconclusive, 1 violated");
    folder.qdi(&["check", "rtl/good.prs", "rtl/open.prs"]).exits(3);
    let report = folder.qdi(&["check", "rtl", "--format", "json"]).json();
    assert_eq!(report["verdict"], "violated");
    assert_eq!(report["files"].as_array().unwrap().len(), 3);
    folder.write("rtl/swap.qdi", "var x, y: u8\nx, y := y, x");
    folder.qdi(&["check", "rtl"]).says("not checked: rtl/swap.qdi").says("3 files");
    folder.write("rtl/broken.prs", "a ->");
    folder
        .qdi(&["check", "rtl", "--artifacts", "waves"])
        .exits(2)
        .says("rtl/broken.prs:1:5")
        .says("1 bad input");
    assert!(folder.path("waves/bad one.vcd").exists());
}

#[test]
fn a_declared_finding_must_come() {
    let folder = project_folder();
    folder.qdi(&["check", "rtl/deep", "--expected"]).exits(0).says("unstable on `y`, as expected");
    for wrong in [format!("# expect: deadlock\n{C_ELEMENT}"), format!("// expect: unstable r1\n{MUTEX}")] {
        folder.write("wrong.prs", wrong);
        folder.qdi(&["check", "wrong.prs", "--expected"]).exits(1).says("which was not found");
    }
    folder.write("wrong.prs", format!("// expect: unstabel\n{MUTEX}"));
    folder.qdi(&["check", "wrong.prs", "--expected"]).exits(2).says("wrong.prs:1:12").says("`unstable`?");
    folder.write("wrong.prs", format!("// expect: unstable\n// expect: deadlock\n{MUTEX}"));
    folder.qdi(&["check", "wrong.prs", "--expected"]).exits(2).says("wrong.prs:2:12");
    folder.qdi(&["check", &project("circuits/faulty"), "--expected"]).exits(0);
}

#[test]
fn counterexamples_go_to_a_folder_under_distinct_names() {
    let folder = Folder::with("a/m.prs", MUTEX);
    folder.write("b/m.prs", MUTEX);
    folder.qdi(&["check", "a", "b", "--artifacts", "out/waves"]).exits(1);
    for name in ["m.vcd", "m-2.vcd"] {
        assert!(folder.read(&format!("out/waves/{name}")).contains("$enddefinitions"));
    }
}

#[test]
fn sarif_has_places_and_the_trace_as_a_code_flow() {
    let log = project_folder().qdi(&["check", "rtl", "--format", "sarif"]).exits(1).json();
    let results = &log["runs"][0]["results"];
    let region = json!({ "startLine": 3, "startColumn": 1, "endColumn": 12 });
    let place = json!({ "artifactLocation": { "uri": "rtl/deep/bad%20one.PRS" }, "region": region });
    assert_eq!(log["version"], "2.1.0");
    assert_eq!(results[0]["ruleId"], "unstable");
    assert_eq!(results[0]["locations"][0]["physicalLocation"], place);
    let last = &results[0]["codeFlows"][0]["threadFlows"][0]["locations"][1]["location"];
    assert_eq!(last["message"]["text"], "b-");
    assert_eq!(last["physicalLocation"]["region"]["startLine"], 2);
    assert_eq!(results[1]["ruleId"], "inconclusive");
    assert_eq!(results[1]["level"], "warning");
}

#[test]
fn junit_and_annotations_keep_names_as_text() {
    let folder = project_folder();
    folder.write("rtl/odd.prs", format!("{RING}a & b #> \"<y&\n::error::%\"+ ; init \"<y&\n::error::%\"=0"));
    let junit = folder.qdi(&["check", "rtl", "--format", "junit"]).exits(1);
    junit.says(r#"tests="4""#).says(r#"failures="2""#).says(r#"errors="1""#).says("&lt;y&amp;");
    let annotations = folder.qdi(&["check", "rtl/odd.prs", "--format", "github"]).exits(1).stdout;
    assert!(
        annotations.starts_with(
            "::error file=rtl/odd.prs,line=2,title=unstable::`b-` disables `<y&%0A::error::%25+`"
        )
    );
    assert_eq!(annotations.lines().count(), 2);
}

#[test]
fn shards_of_a_list_merge_into_the_whole() {
    let folder = project_folder();
    for shard in ["1", "2"] {
        let report = folder.qdi(&["check", "rtl", "--format", "json", "--shard", &format!("{shard}/2")]);
        folder.write(&format!("{shard}.json"), report.stdout);
    }
    for format in ["text", "json", "junit", "sarif"] {
        let whole = folder.qdi(&["check", "rtl", "--format", format]).stdout;
        assert_eq!(folder.qdi(&["report", "2.json", "1.json", "--format", format]).exits(1).stdout, whole);
    }
    folder.qdi(&["report", "2.json"]).exits(3).says("shard 1/2 is missing");
}

#[cfg(unix)]
#[test]
fn a_linked_folder_is_checked_once() {
    let folder = Folder::with("all/good.prs", C_ELEMENT);
    folder.write("elsewhere/bad.prs", MUTEX);
    folder.shell("ln -s ../elsewhere all/linked && ln -s ../all elsewhere/back").exits(0);
    folder.line("check all").exits(1).says("all/linked/bad.prs: violated").says("2 files");
}

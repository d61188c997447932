//! `qdi map` and `qdi synth`, and what outside tools make of their files.

mod cmos;
mod helpers;
mod library;
mod pictures;
mod spice;
mod synth;
pub mod verilog;

use crate::support::{Folder, MUTEX, RING, Ran, outside_case};

/// Three kinds of stage in a row, two bits wide.
const PIPELINE: &str = "cell pipeline(in L: chan<2>; out R: chan<2>) {
    wire c[3]: chan<2>
    inst first = wchb(L, c[0])
    inst second = pchb(c[0], c[1])
    inst third = pcfb(c[1], c[2])
    inst last = wchb(c[2], R)
}";

/// Outputs that are an input and a supply.
const THROUGH: &str = "cell top(in a; out y, z, one) { y = a\n one = Vdd\n rules { a => z- } }";

/// A gate with an `env`.
const JOIN: &str =
    "cell join(in a, b; out y) { rules { a & b #> y+ } env { *[ a+, b+; [y]; a-, b-; [~y] ] } }";

/// A ring of inverters whose names would end a string, a comment or a tag in some format.
pub const AWKWARD_NAMES: &str = r#"
    "*/ </text>&amp;" => "a\b $display(`x); --"-
    "a\b $display(`x); --" => "line
.end
endmodule"-
    "line
.end
endmodule" => "// 'é' %d {x}"-
    "// 'é' %d {x}" => "0"-
    "0" => "*/ </text>&amp;"-
    init "0"=0"#;

/// Two clients and the arbiter between them, declared as one.
fn mutex() -> String {
    format!("{MUTEX}mk_exclhi(g1, g2)")
}

/// Runs `qdi` on a line of words, with time enough for any check.
pub fn qdi(folder: &Folder, line: &str) -> Ran {
    let timeout = if line.contains("--timeout") { "" } else { "--timeout 600" };
    folder.line(&format!("{line} {timeout}"))
}

/// The name and the count of each cell that a report lists.
fn cells(report: &Ran) -> Vec<(String, u64)> {
    let row =
        |cell: &serde_json::Value| (cell["name"].as_str().unwrap().into(), cell["count"].as_u64().unwrap());
    report.json()["cells"].as_array().unwrap().iter().map(row).collect()
}

#[test]
fn reports_cells_transistors_and_the_verdict() {
    let folder = Folder::with("ring.prs", RING);
    let ran = qdi(&folder, "map ring.prs -o ring.v").exits(0);
    ran.says("ring: 3 gates of 1 kind, 6 transistors").says("result: proved").says("wrote ring.v");
    let report = qdi(&folder, "map ring.prs --format json").exits(0);
    assert_eq!(cells(&report), [("INV".into(), 3)]);
    assert_eq!(report.json()["verdict"], "proved");
}

#[test]
fn what_is_not_proved_is_written_with_a_warning() {
    let folder = Folder::with("open.prs", "a & b => y-");
    qdi(&folder, "map open.prs -o skipped.v --timeout 0")
        .exits(0)
        .says("not checked")
        .says("result: unchecked");
    qdi(&folder, "map open.prs -o guessed.v")
        .exits(0)
        .says("inconclusive")
        .says("nothing drives `a` and `b`");
    assert_eq!(folder.read("skipped.v"), folder.read("guessed.v"));
    folder.write("latch.prs", "s -> y+ ; r -> y- ; init y=0");
    qdi(&folder, "map latch.prs -o latch.v").exits(0).says("warning[interference]").says("only guessed");
}

#[test]
fn a_deadlock_stops_the_output_unless_it_is_allowed() {
    let folder = Folder::with("stuck.prs", "a => b+ ; b => a+ ; init a=0, b=0");
    qdi(&folder, "map stuck.prs -o stuck.v").exits(1).says("deadlock");
    qdi(&folder, "map stuck.prs -o stuck.v --allow-deadlock").exits(0).says("warning[deadlock]");
}

#[test]
fn a_check_that_meets_its_memory_is_inconclusive() {
    let folder = Folder::with("wide.prs", crate::families::fifo(8, 4));
    for command in ["map wide.prs -o x.v", "synth wide.prs -o x.prs"] {
        let ran = qdi(&folder, &format!("{command} --engine full --memory 1M")).exits(0);
        ran.says("ran out of memory").says("result: inconclusive");
    }
}

#[test]
fn bad_usage_touches_no_file() {
    let folder = Folder::with("ring.prs", RING);
    folder.write("old.v", "old");
    folder.write("old.sp", "old");
    for (line, cause) in [
        ("map ring.prs -o ring.txt", "names no format"),
        ("map ring.prs -o old.v --deck", "ends in .sp"),
        ("map ring.prs -o old.v --forks", "ends in .svg or .dot"),
        ("map ring.prs -o old.v --bench ./old.v", "two outputs"),
        ("map ring.prs -o old.v --bench b.v --send L=1", "no such channel"),
        ("map ring.prs -o old.v --names ring.prs", "is an input"),
        ("map ring.prs -o old.v --bench absent/b.v", "cannot write absent/b.v"),
        ("map ring.prs -o old.v --library absent.qdi", "cannot read absent.qdi"),
        ("map ring.prs -o x.sp --nmos a;b --pmos p", "expected letters"),
        ("map ring.prs -o old.sp --nmos n --pmos p --models old.sp", "is an input"),
        ("synth ring.prs -o ring.prs", "is an input"),
        ("synth ring.prs --format json", "standard output"),
    ] {
        qdi(&folder, line).exits(2).says(cause);
    }
    assert_eq!(folder.read("old.v"), "old");
    assert_eq!(folder.read("ring.prs"), RING);
}

#[test]
#[ignore = "needs QDI_OUTSIDE_CASES"]
fn the_outside_circuits_map_and_stay_proved() {
    for case in ["stream.prs", "umul4x4.prs"] {
        let path = outside_case(&format!("public/{case}"));
        let folder = Folder::with(case, std::fs::read(path).unwrap());
        qdi(&folder, &format!("map {case} -o out.v")).exits(0).says("result: proved");
    }
}

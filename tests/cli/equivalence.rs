//! `check --spec PROGRAM`, and the same step of `run`.

use crate::support::*;

const BUFFER: &str = "*[ A?x; R!x ]";

/// A cell of one process, whose ports are those of `A`, `B`, `R` and `S` that `ports` names.
fn cell(ports: &str, width: u32, body: &str) -> String {
    let declared =
        ports.chars().map(|port| format!("{} {port}: chan<{width}>", if port < 'R' { "in" } else { "out" }));
    let declared = declared.collect::<Vec<_>>().join("; ");
    format!("cell c({declared}) {{ var x, y, z: u{width}\n process {{ {body} }} }}")
}

fn compare(ports: &str, width: u32, circuit: &str, program: &str) -> Ran {
    let folder = Folder::with("circuit.qdi", cell(ports, width, circuit));
    folder.write("spec.qdi", cell(ports, width, program));
    folder.line("check circuit.qdi --spec spec.qdi --engine unfolding --timeout 600")
}

fn is_proved(ran: Ran) {
    ran.exits(0).says("progress proved, values proved");
}

#[test]
fn the_examples_compute_their_programs() {
    for top in ["buffer<8>", "adder<8>", "max<4>", "accumulator<4>", "gcd<3>", "sort5<2>"] {
        let file = project(&format!("circuits/compiled/{}.qdi", top.split('<').next().unwrap()));
        for form in [&[][..], &["--cmos"]] {
            let arguments =
                [&["check", &file, "--spec", &file, "--top", top, "--timeout", "600"], form].concat();
            is_proved(Folder::new().qdi(&arguments));
        }
    }
}

#[test]
fn rules_and_netlists_are_held_to_a_program() {
    let folder = Folder::with(
        "sum.qdi",
        "cell sum(in A, B: chan<3>; out S: chan<4>) { var a, b: u3  process { *[ A?a, B?b; S!a + b ] } }",
    );
    let [adder, fifo, buffer] =
        ["ripple_adder", "fifo", "compiled/buffer"].map(|name| project(&format!("circuits/{name}.qdi")));
    is_proved(folder.qdi(&["check", &adder, "--top", "ripple_adder<3>", "--spec", "sum.qdi"]));
    is_proved(folder.qdi(&["check", &fifo, "--spec", &buffer, "--spec-top", "buffer<2>"]));
    for (command, file) in [("synth", "fifo.prs"), ("map", "fifo.v")] {
        folder.qdi(&[command, &fifo, "-o", file]).exits(0);
        is_proved(folder.qdi(&["check", file, "--spec", &buffer, "--spec-top", "buffer<2>"]));
    }
}

#[test]
fn other_ways_to_the_same_streams_are_proved() {
    is_proved(compare("ABR", 6, "*[ A?x, B?y; R!x * y ]", "*[ A?x, B?y; R!y * x ]"));
    is_proved(compare("ABR", 2, "*[ B?y; A?x; R!x - y ]", "*[ A?x; B?y; R!x + ~y + 1 ]"));
    is_proved(compare("ARS", 2, "*[ A?x; S!x; R!x ]", "*[ A?x; R!x; S!x ]"));
    is_proved(compare("AR", 3, "*[ A?x; R!x + y; y := 3 * x ]", "*[ A?x; R!x + 3 * y; y := x ]"));
    is_proved(compare(
        "AR",
        3,
        "*[ A?x; y, z := 0, 0; do z < 3 -> y, z := y + x, z + 1 od; R!y ]",
        "*[ A?x; R!3 * x ]",
    ));
    is_proved(compare("AR", 2, "*[ A?x; R!x + 1 ]", "*[ A?x; R!any ]"));
    is_proved(compare("AR", 2, "*[ A?x; R!1 ]", "*[ A?x; if true -> y := 0 [] true -> y := 1 fi; R!y ]"));
    is_proved(compare("R", 3, "*[ R!x + 1; x := x + 1 ]", "*[ x := x + 1; R!x ]"));
}

#[test]
fn a_wrong_value_is_shown_with_its_inputs() {
    let rare = "*[ A?x, B?y; R!x + y + (x = 0x12345678 and y = 0x9abcdef0) ]";
    compare("ABR", 32, rare, "*[ A?x, B?y; R!x + y ]")
        .exits(1)
        .says("is 2901489001, but 2901489000 is due")
        .says("305419896")
        .says("values violated");
}

#[test]
fn a_mismatch_replays() {
    let folder = Folder::with("circuit.qdi", cell("AR", 2, "*[ A?x; R!x + 1 ]"));
    folder.write("spec.qdi", cell("AR", 2, BUFFER));
    folder
        .write("report.json", folder.line("check circuit.qdi --spec spec.qdi --format json").exits(1).stdout);
    folder.line("sim circuit.qdi --replay report.json").exits(1).says("error[mismatch]");
}

#[test]
fn tokens_that_are_lost_doubled_reordered_or_late_are_mismatches() {
    let faults = [
        "*[ A?x; if x = 5 -> skip [] else -> R!x fi ]",
        "*[ A?x; R!x; if x = 5 -> R!x [] else -> skip fi ]",
        "*[ A?x; A?y; R!y; R!x ]",
        "*[ A?x; A?y; R!x; R!y ]",
        "*[ R!x; A?x ]",
        "*[ A?x; y := y + 1; R!(y = 7 ? 0 : x) ]",
    ];
    for circuit in faults {
        compare("AR", 3, circuit, BUFFER).exits(1).says("error[mismatch]");
    }
    // Each lane must go on without the other, and must not send what the program has not taken.
    let lanes = "*[ A?x; R!x ], *[ B?y; S!y ]";
    compare("ABRS", 1, "*[ A?x, B?y; R!x, S!y ]", lanes).exits(1).says("never comes");
    let gated = "*[ A?x; if x = 1 -> B?y; R!y [] else -> skip fi ]";
    compare("ABR", 1, "*[ A?x ], *[ B?y; R!y ]", gated).exits(1).says("none is due");
}

#[test]
fn a_program_that_arbitrates_may_choose_freely() {
    let merge = "*[ [ probe(A) -> A?x : probe(B) -> B?x ]; R!x ]";
    is_proved(compare("ABR", 2, merge, merge));
    is_proved(compare("ABR", 2, "*[ [ probe(B) -> B?y; R!y : probe(A) -> A?x; R!x ] ]", merge));
    compare("ABR", 2, "*[ A?x; R!x; B?x; R!x ]", merge).exits(1).says("never comes");
    compare("ABR", 2, merge, "*[ A?x; R!x; B?x; R!x ]").exits(1).says("error[mismatch]");
    compare("ABR", 2, "*[ [ probe(A) -> A?x : probe(B) -> B?y ]; R!x ]", merge)
        .exits(1)
        .says("error[mismatch]");
    let packets = "*[ [ probe(A) -> A?x; R!x; do x[0] -> A?x; R!x od : probe(B) -> B?x; R!x; do x[0] -> B?x; R!x od ] ]";
    is_proved(compare("ABR", 2, packets, packets));
    compare("ABR", 2, merge, packets).exits(1).says("error[mismatch]");
}

#[test]
fn a_fault_that_is_too_far_to_find_is_not_proved() {
    let late = "*[ A?x; y := y + 1; R!(y = 60000 ? 0 : x) ]";
    let folder = Folder::with("circuit.qdi", cell("AR", 16, late));
    folder.write("spec.qdi", cell("AR", 16, BUFFER));
    folder
        .line("check circuit.qdi --spec spec.qdi --engine unfolding --timeout 3")
        .exits(3)
        .says("values open");
}

#[test]
fn ports_must_fit() {
    let folder = Folder::with("circuit.qdi", cell("AR", 2, BUFFER));
    let misfits = [
        (cell("AR", 3, BUFFER), "`A` is a `chan<3>` in the program, but a `chan<2>` in circuit.qdi"),
        (cell("AS", 2, "*[ A?x; S!x ]"), "the program has the port `S`"),
        (cell("A", 2, "*[ A?x ]"), "the program has no port for `R`"),
        ("cell c(in A: chan<2>; out w) { process { *[ A?; w+; w- ] } }".into(), "uses the wire `w`"),
    ];
    for (program, message) in misfits {
        folder.write("spec.qdi", program);
        folder.line("check circuit.qdi --spec spec.qdi").exits(2).says(message);
    }
}

#[test]
fn run_proves_values_unasked_and_check_does_not() {
    let folder = Folder::with("c.qdi", cell("AR", 2, "*[ A?x; y := y + x; R!y ]"));
    folder.line("check c.qdi").exits(0).says("values unchecked");
    let report = folder.line("run c.qdi --timeout 600 --format json").exits(0).json();
    assert_eq!([&report["values"]["status"], &report["properties"]["values"]], ["proved"; 2]);

    folder.write("bench.qdi", cell("AR", 2, BUFFER).replace("process", "env { A!1; R? }\n process"));
    folder.line("run bench.qdi --timeout 600").exits(0).says("values    proved");

    folder.write("long.qdi", cell("AR", 12, "*[ A?x; y := 0; do y < 3000 -> y := y + 1 od; R!x + y ]"));
    let report = folder.line("run long.qdi --send A=1 --allow-inconclusive --format json").exits(0).json();
    assert_eq!(report["properties"]["values"], "unchecked");
    assert_eq!(report["values"]["command"], "qdi check qdi-out/long.v --spec long.qdi --timeout 600");
}

//! The symbolic engine decides progress: it proves loops that end, and finds the data for which one does not.

use crate::support::*;

fn program(width: u32, body: &str) -> String {
    format!(
        "cell looping(in A, B: chan<{width}>; out R: chan<{width}>) {{
            var x, y, n: u{width}
            process {{ *[ A?x, B?y; {body}; R!(x | y) ] }}
        }}"
    )
}

/// Asserts that the symbolic engine finds a deadlock.
#[track_caller]
fn assert_deadlock(text: &str) {
    let report = Folder::with("c.qdi", text)
        .line("check c.qdi --engine symbolic --timeout 3600 --format json")
        .exits(1)
        .json();
    assert_eq!(report["findings"][0]["kind"], "deadlock", "{text}");
}

#[track_caller]
fn assert_live(text: &str) {
    let command = "check c.qdi --engine symbolic --timeout 3600 --format json";
    assert_eq!(Folder::with("c.qdi", text).line(command).exits(0).json()["verdict"], "proved", "{text}");
}

#[test]
fn loops_with_too_many_turns_to_follow_are_proved() {
    for body in [
        "do x != 0 -> x := x - 1 od",
        "do x != y -> x := x + 1 od",
        "n := 0; do n < x -> n := n + 1 od",
        "x := x << 1; do x != 0 -> x := x - 2 od",
        "do x > 0 -> R!x; x := x - 1 od",
    ] {
        assert_live(&program(14, body));
    }
}

#[test]
fn a_loop_is_proved_while_an_outer_test_holds_its_operands() {
    assert_live(&program(
        10,
        "n := 0; if y != 0 -> do x >= y -> x := x - y; n := n + 1 od [] else -> skip fi",
    ));
    assert_live(&program(8, "do x > 0 -> n := 0; do n < y -> n := n + 1 od; x := x - 1 od"));
}

#[test]
fn a_long_loop_that_does_not_end_for_some_data_is_found() {
    for body in [
        "n := 0; do n <= x -> n := n + 1 od",
        "do x != 0 -> x := x - 2 od",
        "do x > 0 -> x := x - 1 od; do y = 77 -> skip od",
    ] {
        assert_deadlock(&program(10, body));
    }
}

/// No source is served while a loop turns, unless the loop may never end.
#[test]
fn a_loop_without_end_hides_nothing_that_needs_a_source() {
    // The loop runs from the start, and only the third value can abort.
    let endless = "cell top(in B: chan<2>; out R: chan<2>) {
        var x, y, n: u2
        process { x := 1; do x != 0 -> x := (x >> 1) + (x << 1) od }
        process { *[ B?y; n := n + 1; if n < 3 | y != 2 -> R!y fi ] }
    }";
    let folder = Folder::with("c.qdi", endless);
    let ran =
        folder.line("check c.qdi --engine symbolic --allow-deadlock --timeout 3600 --format json").exits(1);
    assert_eq!(ran.json()["findings"][0]["kind"], "abort");
}

#[test]
fn loops_that_follow_one_another_are_proved() {
    assert_live(&program(14, "do x < y -> x := x + 1 od; do x > 0 -> x := x - 1 od"));
}

#[test]
fn the_bits_of_a_word_are_counted_in_a_loop_that_ends() {
    for step in ["y := y + x[0]; x := x >> 1", "y := y + 1; x := x & (x - 1)"] {
        assert_live(&program(8, &format!("y := 0; do x != 0 -> {step} od")));
    }
}

#[test]
fn euclid_is_live_only_if_it_provides_for_zero() {
    let euclid = "do x > y -> x := x - y [] y > x -> y := y - x od";
    assert_deadlock(&program(6, euclid));
    assert_live(&program(6, &format!("if x = 0 -> x := y [] y = 0 -> y := x [] else -> skip fi; {euclid}")));
    let example = project("circuits/compiled/gcd.qdi");
    assert_live(&std::fs::read_to_string(&example).unwrap().replace("W = 8", "W = 6"));
    let sends = ["--send", "A=0,9,0", "--send", "B=7,0,0", "--expect", "R=7,9,0"];
    Folder::new().qdi(&[&["sim", &example], &sends[..]].concat()).exits(0);
}

#[test]
fn one_value_in_a_wide_word_that_hangs_a_process_is_found() {
    assert_deadlock(&program(16, "do x = 5 -> skip od"));
    assert_deadlock(
        "cell lanes(in A, B: chan<16>; out R, S: chan<16>) {
            var x, y: u16
            process { *[ A?x; R!x ] }
            process { *[ B?y; S!y; [y != 5] ] }
        }",
    );
}

/// The explicit engine follows every turn of a loop, and is itself held to the full search.
#[track_caller]
fn agreed_verdict(text: &str) -> serde_json::Value {
    let folder = Folder::with("c.qdi", text);
    let [explicit, symbolic] = ["explicit", "symbolic"].map(|engine| {
        let command = format!("check c.qdi --engine {engine} --timeout 3600 --format json");
        folder.line(&command).json()["verdict"].clone()
    });
    assert_eq!(explicit, symbolic, "{text}");
    symbolic
}

#[test]
fn every_small_loop_gets_the_verdict_of_the_explicit_engine() {
    let mut verdicts = Vec::new();
    for guard in ["x != 0", "x != y", "x > y", "x < y"] {
        for step in ["x := x + 1", "x := x + 2", "x := x - y", "x := x >> 1", "x, y := y, x", "B?y"] {
            verdicts.push(agreed_verdict(&program(3, &format!("do {guard} -> {step} od"))));
        }
    }
    for verdict in ["proved", "violated"] {
        assert!(verdicts.iter().filter(|&found| found == verdict).count() > 4, "{verdicts:?}");
    }
}

#[test]
fn loops_in_a_row_and_within_each_other_get_the_verdict_of_the_explicit_engine() {
    let loops = [
        ("x != 0", "x := x - 1"),
        ("y != 0", "y := y - 2"),
        ("x < y", "x := x + 1"),
        ("n < y", "n := n + 1"),
        ("x > y", "x := x - y"),
    ];
    let mut verdicts = Vec::new();
    for (number, (guard, step)) in loops.iter().enumerate() {
        for (other_guard, other_step) in [1, 3].map(|offset| loops[(number + offset) % loops.len()]) {
            let other = format!("do {other_guard} -> {other_step} od");
            for body in
                [format!("do {guard} -> {step} od; {other}"), format!("do {guard} -> {other}; {step} od")]
            {
                verdicts.push(agreed_verdict(&program(2, &body)));
            }
        }
    }
    for verdict in ["proved", "violated"] {
        assert!(verdicts.iter().filter(|&found| found == verdict).count() > 2, "{verdicts:?}");
    }
}

//! `qdi prsim`: what it adds to prsim, and what it does differently on purpose.

mod generated;
mod recorded;

use std::path::Path;

use crate::families;
use crate::support::{Folder, RING, Ran};

const INVERTERS: &str = "a -> b-\n~a -> b+\nb -> c-\n~b -> c+\n";
/// A half buffer that drives its own `R.e`.
const BUFFER: &str = r#"
Reset | ~"L.d[0]" & ~"R.e" -> "R.d[0]"-   ~Reset & "L.d[0]" & "R.e" -> "R.d[0]"+
Reset | ~"L.d[1]" & ~"R.e" -> "R.d[1]"-   ~Reset & "L.d[1]" & "R.e" -> "R.d[1]"+
"R.d[0]" | "R.d[1]" -> "L.e"-   ~"R.d[0]" & ~"R.d[1]" -> "L.e"+
"R.d[0]" | "R.d[1]" -> "R.e"-   ~"R.d[0]" & ~"R.d[1]" -> "R.e"+"#;
/// Parts of scripts: declaring the channels of `BUFFER`, and taking a circuit through reset.
const CHANNELS: &str = "channel e1ofN 2 L; channel e1ofN 2 R";
const RESET: &str = "mode reset; set Reset 1; cycle; mode run; set Reset 0";

/// Runs a script whose lines are separated by `; `.
fn run_in(folder: &Folder, flags: &[&str], script: &str) -> Ran {
    folder.pipe("qdi", &[&["prsim", "c.prs"], flags].concat(), &script.replace("; ", "\n"))
}

/// The same, on these rules in a new folder.
fn run(rules: &str, script: &str) -> Ran {
    run_in(&Folder::with("c.prs", rules), &[], script)
}

/// The lines of an output, with those of equal time sorted. prsim's own order among them means nothing.
fn in_fixed_order(output: &str) -> Vec<&str> {
    let time = |line: &str| line.strip_prefix('\t')?.split_whitespace().next()?.parse::<u64>().ok();
    let mut lines: Vec<_> = output.lines().collect();
    for simultaneous in lines.chunk_by_mut(|one, other| time(one).is_some() && time(one) == time(other)) {
        simultaneous.sort_unstable();
    }
    lines
}

#[test]
fn a_script_that_meets_a_fault_exits_1() {
    run(INVERTERS, "set a 0; cycle; assert c 0; watch b; watch b; breakpt c; set a 1; cycle").exits(0);
    let faults = [
        ("set a 0; cycle; assert c 1; exit", "1 wrong assert (on line 3)"),
        ("set a 0; cycle; set a 1; advance 1; set a 0; cycle", "violation"),
        ("assert d 1", "1 failed command"),
        ("cycel", "did you mean `cycle'?"),
    ];
    for (script, told) in faults {
        run(INVERTERS, script).exits(1).says(told);
        run_in(&Folder::with("c.prs", INVERTERS), &["--exit-zero"], script).exits(0);
    }
    run(INVERTERS, "assert c 1; exit 5").exits(5);
    run("a -> ", "").exits(2).says("c.prs:1");
}

#[test]
fn no_interference_goes_unreported() {
    let cases = [
        (
            "a -> x+ ; b -> x- ; after 3 a -> b+ ; r -> b- ; r -> x-",
            "set a 0; set r 1; cycle; set r 0; cycle; set a 1",
        ),
        ("a -> x+ ; r -> x- ; r -> v- ; mk_exclhi(x, v)", "set a 0; set r 1; cycle; set a 1"),
        ("weak a -> x+ ; weak b -> x-", "set a 1; set b 0; cycle; set b 1"),
    ];
    for (rules, script) in cases {
        run(rules, &format!("mode reset; {script}; cycle; get x"))
            .exits(1)
            .says("WARNING: interference `x'")
            .says("x: X");
    }
    run(&format!("{INVERTERS}exclhi(a, c)"), "set a 1; cycle").exits(1).says("WARNING: exclusion");
}

#[test]
fn weak_rules_and_constant_guards_behave() {
    let script =
        "mode reset; set d 1; set e 0; set s 0; cycle; set d 0; cycle; set e 1; advance 3; set s 1; cycle";
    run("weak e -> x+ ; s -> x+ ; d -> x-", &format!("{script}; assert x 1")).exits(0);
    assert_eq!(run("weak a -> x+", "watch x; set a 1; cycle").stdout, "\t        20 x : 1  [by a:=1]\n");
    run("a & s | a & ~s -> x+", "set s 0; set a 1; advance 1; set s 1; cycle; assert x 1").exits(0);
    run("true -> x+\n# remark\nx -> y- ; init z=1 ; z -> w+", "cycle; assert y 0; assert w 1").exits(0);
}

#[test]
fn exit_on_warn_always_exits() {
    let fight = "set a 1; set b 0; cycle; break-on-warn; exit-on-warn; set b 1; advance 100; echo survived";
    for script in [fight, "exit-on-warn; assert a 1; echo survived"] {
        assert!(run("a -> x+ ; b -> x-", script).exits(2).stdout.ends_with("*** Exiting on warning.\n"));
    }
}

#[test]
fn unwatch_drops_one_watch_and_nothing_else() {
    let ran = run(INVERTERS, "watch b; watch c; unwatch c; set a 0; cycle; get c").exits(0);
    assert_eq!(ran.stdout, "\t        10 b : 1  [by a:=0]\nc: 0\n");
}

#[test]
fn an_oscillation_ends_and_a_deadlock_is_told() {
    let folder = Folder::with("c.prs", RING);
    run_in(&folder, &["--patience", "500"], "cycle; echo next").exits(1).says("oscillates").says("next");
    run_in(&folder, &["--patience", "500"], "advance 100000").exits(0);
    run("Reset -> a- ; ~Reset -> a+ ; a & b -> a- ; Reset -> b-", &format!("{RESET}; cycle"))
        .says("deadlock");
}

#[test]
fn channels_report_what_never_came_and_what_does_not_fit() {
    let folder = Folder::with("c.prs", BUFFER);
    for (name, values) in [("two", "0 1"), ("three", "0\n1\n1\n"), ("wide", "1\n2\n")] {
        folder.write(name, values);
    }
    let with = |files: &str, end: &str| run_in(&folder, &[], &format!("{CHANNELS}; {files}; {RESET}; {end}"));
    with("loop-injectfile L two; dumpfile R out", "advance 300").exits(0);
    assert!(folder.read("out").starts_with("0\n1\n0\n1\n"));
    with("injectfile L two; expectfile R three", "cycle")
        .exits(1)
        .says("1 value of three never came on channel R");
    with("injectfile L three; expectfile R two", "cycle").exits(1).says("Problem getting value");
    with("injectfile L wide", "cycle").exits(1).says("wide:2: `2' is not a value of channel L");
    folder.write("c.prs", BUFFER.replace("~\"R.d[1]\" -> \"R.e\"+", "~\"R.d[1]\" & Reset -> \"R.e\"+"));
    with("injectfile L three", "cycle").exits(1).says("deadlock");
}

#[test]
fn a_checkpoint_goes_on_as_the_run_would() {
    let folder = Folder::with("c.prs", families::ring(8) + "= s0.t other.name\n");
    let rest = "watchall; advance 2000";
    let whole =
        run_in(&folder, &[], &format!("{RESET}; random 1 99; advance 700; chk-save saved; {rest}")).exits(0);
    assert_eq!(
        in_fixed_order(&run_in(&folder, &[], &format!("chk-restore saved; {rest}")).exits(0).stdout),
        in_fixed_order(&whole.stdout)
    );
    run_in(&folder, &[], "chk-restore missing").exits(1).says("cannot read missing");
    folder.write("c.prs", INVERTERS);
    run_in(&folder, &[], "chk-restore saved").exits(1).says("another circuit");
}

#[test]
fn a_stored_checkpoint_opens_and_a_damaged_one_is_refused_with_the_cause() {
    const STORED: &str = r#"{"circuit":"0cc4824ed3828964ccbf9ac086f03f21","time":10,"modes":{"resetting":false,"all_hazards":false,"random_arbiters":false,"break_on_warning":false,"exit_on_warning":false},"timing":{"model":"Written","seed":0,"ranges":{}},"values":"01X","counts":[1,1,0],"pending":[{"node":2,"value":"0","time":20,"cause":3,"forced":false}]}"#;
    let restore = |text: &str| {
        let folder = Folder::with("c.prs", INVERTERS);
        folder.write("saved", text);
        run_in(&folder, &[], "chk-restore saved; cycle; get c")
    };
    restore(STORED).exits(0).says("c: 0");
    let cases = [
        (STORED[..100].into(), "saved is damaged: EOF"),
        (STORED.replace("counts", "count"), "missing field `counts`"),
        (STORED.replace("01X", "01"), "its `values' do not fit"),
        (STORED.replace(r#""node":2"#, r#""node":3"#), "its `pending' do not fit"),
        ("0 10 1\n".into(), "not a checkpoint"),
    ];
    for (text, cause) in cases {
        restore(&text).exits(1).says(cause);
    }
}

#[test]
fn nothing_of_a_script_is_skipped_in_silence() {
    let folder = Folder::with("c.prs", INVERTERS);
    folder.write("twice", "watch a\nwatch a\nassert a 1\n");
    folder.write("stops", "breakpt b\nset a 0\ncycle\n# the end\n");
    run_in(&folder, &[], "source twice").exits(1).says("rest of a sourced file").says("at twice:2");
    run_in(&folder, &[], "source stops").exits(0);
    run_in(&folder, &[], "set a 1;assert a 0").says("the `assert' after it is not run");
    folder.write("c.prs", BUFFER);
    folder.write("one", "1");
    let replaced = format!("{CHANNELS}; expectfile R one; loop-expectfile R one");
    run_in(&folder, &[], &replaced).exits(1).says("1 value of one never came");
}

#[test]
fn an_unknown_name_gets_a_near_one_and_its_line() {
    run(BUFFER, "echo; get reset").exits(1).says("did you mean `Reset'?").says("at line 2");
    run(BUFFER, "channel e1ofn 2 L").exits(1).says("did you mean `e1ofN'?");
    run(BUFFER, &format!("{CHANNELS}; dumpfile LL out")).exits(1).says("did you mean `L'?");
    run(BUFFER, "vector bits L.d[0] L.d[1]; vget bit; vset bits -3").says("`bits'?").says("-3 does not fit");
}

#[test]
fn no_file_that_a_script_reads_is_overwritten() {
    let folder = Folder::with("c.prs", BUFFER);
    folder.write("values", "0 1");
    folder.write("sourced", "vcd sourced");
    for (script, input) in [
        ("dumptc script", "script"),
        ("chk-save c.prs", "c.prs"),
        ("source sourced", "sourced"),
        ("injectfile L values; dumpfile R values", "values"),
        ("dumpfile R values; injectfile L values", "values"),
    ] {
        folder.write("script", format!("{CHANNELS}; {script}").replace("; ", "\n"));
        let before = folder.read(input);
        folder.shell("$0 prsim c.prs < script").exits(1).says(&format!("{input} is an input"));
        assert_eq!(folder.read(input), before);
    }
    run_in(&folder, &[], "chk-save saved; chk-restore saved; chk-save saved").exits(0);
}

#[test]
fn limits_name_the_flag_that_raises_them() {
    let folder = Folder::with("c.prs", INVERTERS);
    let nested = |depth| format!("echo {}0{}", "(+ 1 ".repeat(depth), ")".repeat(depth));
    run_in(&folder, &[], &nested(10_000)).exits(0).says("10000");
    run_in(&folder, &["--max-depth", "100"], &nested(200)).exits(1).says("--max-depth");
    run_in(&folder, &["--memory", "1M"], "define (f x) (f (cons 1 x)); f 0").exits(1).says("--memory");
    let long = format!("vcd w.vcd; echo {}", "x".repeat(1 << 20));
    run_in(&folder, &["--max-input", "1M"], &long).exits(2).says("--max-input");
    assert!(folder.path("w.vcd").exists());
}

#[test]
fn macros_load_from_a_file() {
    let folder = Folder::with("c.prs", INVERTERS);
    folder.write(
        "lib.scm",
        "; Drives a node.\n(define drive\n  (lambda (n v) (begin (set n v) (cycle) (sget c))))\n",
    );
    folder.write("self", "source self\n");
    let script =
        "load-scm \"lib.scm\"; repeat 2 (echo (drive a 0) (drive \"a\" 1))\r; pairtc; drive a 0; dumptc tc";
    assert_eq!(run_in(&folder, &[], script).exits(0).stdout, "0 1\n0 1\n");
    assert_eq!(folder.read("tc"), "a 5\nb 5\n  [up] a 1\nc 5\n  [dn] b 1\n");
    run_in(&folder, &[], "source self").exits(1).says("already being read");
}

#[test]
fn scripts_and_values_are_read_however_they_were_saved() {
    let saved = |text: &str| -> [Vec<u8>; 4] {
        let wide = |text: String, bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect();
        let pasted = text.replace(' ', "\u{a0}").replace("-1", "−1").replace("\"R.e\"", "“R.e”");
        [
            wide(text.replace('\n', "\r\n"), u16::to_le_bytes),
            wide(format!("\u{feff}{text}"), u16::to_be_bytes),
            format!("\u{feff}{}", text.replace('\n', "\r")).into(),
            pasted.into(),
        ]
    };
    let script = format!("{CHANNELS}; injectfile L in; expectfile R out; {RESET}; cycle; get \"R.e\"");
    let folder = Folder::with("c.prs", BUFFER);
    for form in 0..4 {
        for (name, text) in
            [("script", &script.replace("; ", "\n")[..]), ("in", "0 1\n1\n"), ("out", "0 -1\n1")]
        {
            folder.write(name, &saved(text)[form]);
        }
        folder.shell("$0 prsim c.prs < script").exits(0).says("R.e: 1");
        run_in(&folder, &[], "source script").exits(0).says("R.e: 1");
    }
    folder.write("script", b"# caf\xe9\nget\xa0Reset");
    run_in(&folder, &[], "source script").exits(1).says("legacy encoding").says("at script:2");
}

#[test]
fn why_gives_the_causes_and_the_obstacle() {
    let ran = run(&format!("{INVERTERS}b & d -> y+"), "set a 0; set d 0; cycle; why c; why y").exits(0);
    let expected = "c: 0\n  since c := 0 at 20\n  after b := 1 at 10\n  after a := 0 at 0, by set\n  c+ waits on ~b: b = 0 (it is 1)\n\
        y: X\n  y+ waits on b & d: d = 1 (it is 0)\n  y- has no rule\n";
    assert_eq!(ran.stdout, expected);
}

#[test]
fn check_proves_from_the_present_state() {
    run(&families::muller(3), &format!("{RESET}; advance 75; check")).exits(0).says("check: proved");
    run(&families::race(2, 30), &format!("{RESET}; advance 75; check"))
        .exits(1)
        .says("check: violated (unstable)");
    run(INVERTERS, "set a 0; cycle; check").exits(3).says("nothing drives `a`");
    run(INVERTERS, "set a 0; cycle; check settled").exits(0).says("check: proved");
    run(INVERTERS, "check").exits(1).says("X is on `a`");
}

#[test]
fn vcd_records_from_the_present_time() {
    let folder = Folder::with("c.prs", INVERTERS);
    run_in(&folder, &[], "set a 0; cycle; vcd w.vcd b; set a 1; cycle; vcd w.fst; set a 0; cycle").exits(0);
    assert!(folder.read("w.vcd").ends_with("#20\n$dumpvars\n1!\n$end\n#30\n0!\n#50\n"));
    assert_eq!(wellen::simple::read(folder.path("w.fst")).unwrap().hierarchy().all_vars().count(), 3);
}

#[test]
fn a_waveform_outlasts_initialize_unless_time_goes_back() {
    let folder = Folder::with("c.prs", INVERTERS);
    run_in(&folder, &[], "vcd w.vcd b; initialize; set a 0; cycle; initialize")
        .exits(0)
        .says("w.vcd ends here");
    assert!(folder.read("w.vcd").ends_with("#10\n1!\n#30\n"));
}

#[test]
fn fanin_get_shows_the_value_of_each_part() {
    let ran = run("a | b & ~c | ~(a & d) -> x+", "set a 1; set b 0; set c 1; cycle; fanin-get x");
    assert_eq!(ran.stdout, "(a:1 | (b:0 & (~c:1):0):0 | (~(a:1 & d:X):X):X):1 -> x+\n");
}

#[test]
fn what_is_unsupported_is_refused_by_name() {
    run(INVERTERS, "trace t 5").exits(1).says("`trace' is not supported");
    run_in(&Folder::with("c.prs", INVERTERS), &["-n", "names"], "").exits(2).says("prspack");
    run(INVERTERS, "help se").exits(0).says("set <var> <value> - ").says("seu");
}

#[cfg(unix)]
#[test]
fn under_the_name_prsim_the_program_is_this_command() {
    let folder = Folder::with("c.prs", INVERTERS);
    std::os::unix::fs::symlink(Path::new(env!("CARGO_BIN_EXE_qdi")), folder.path("prsim")).unwrap();
    let ran = folder.pipe(
        folder.path("prsim").to_str().unwrap(),
        &["-r", "-p", "c.prs"],
        "set a 1\ncycle\nget c\n",
    );
    assert_eq!(ran.exits(0).stdout, "c: 1\n");
}

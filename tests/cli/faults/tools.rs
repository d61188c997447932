//! What other tools make of qdi's output, and qdi of their scripts.

use serde_json::json;

use crate::support::*;

const INVERTER: &str = "a => b-";

#[test]
fn system_runs_a_program_only_when_it_is_allowed() {
    let folder = Folder::with("c.prs", INVERTER);
    let script = "echo (system \"echo made > file; echo out; exit 3\")\necho next\n";
    Prsim::Ours.run(&folder, &["c.prs"], script).exits(1).says("--allow-system");
    assert!(!folder.path("file").exists());
    assert_eq!(
        Prsim::Ours.run(&folder, &["c.prs", "--allow-system"], script).exits(0).stdout,
        "out\n768\nnext\n"
    );
    assert_eq!(folder.read("file"), "made\n");
}

#[test]
fn load_scm_follows_the_library_path() {
    let folder = Folder::with("c.prs", INVERTER);
    for (file, word) in [("lib/one.scm", "far"), ("lib/two.scm", "hidden"), ("two.scm", "near")] {
        folder.write(file, format!("(echo {word})"));
    }
    let script =
        "set! scm-library-path (string-append scm-library-path \":lib\")\nload-scm one.scm\nload-scm two.scm";
    assert_eq!(Prsim::Ours.run(&folder, &["c.prs"], script).exits(0).stdout, "far\nnear\n");
}

/// An unstable gate, in a circuit that has start values.
fn unstable(name: &str) -> String {
    format!("{RING}a & b #> \"{name}\"+ ; init \"{name}\"=0")
}

/// The first location of a SARIF log's first result.
fn first_location(log: &serde_json::Value) -> &serde_json::Value {
    &log["runs"][0]["results"][0]["locations"][0]["physicalLocation"]
}

#[test]
fn a_finding_in_a_built_in_cell_stands_at_its_instance() {
    let design = "cell top(in a, b; out y) {
        inst g = AND2(a, b, y)
        env { a+; b+; a- }
    }";
    let folder = Folder::with("top.qdi", design);
    folder.line("check top.qdi").exits(1).says("<cells>/").says("declared at top.qdi:2");
    folder.line("check top.qdi --format github").exits(1).says("::error file=top.qdi,line=2,");
    let sarif = folder.line("check top.qdi --format sarif").exits(1);
    let place = json!({ "artifactLocation": { "uri": "top.qdi" }, "region": { "startLine": 2 } });
    assert_eq!(*first_location(&sarif.json()), place);
    assert!(!sarif.stdout.contains("cells"), "{}", sarif.stdout);
}

#[test]
fn annotations_name_files_as_the_repository_does() {
    let folder = Folder::with("lib/bad.prs", unstable("y"));
    folder.write("rtl/good.prs", RING);
    folder.line("check ./rtl/../lib/bad.prs --format github").says("::error file=lib/bad.prs,");
    folder.line("check rtl/../gone.prs --format github").says("::error file=gone.prs,");
    for line in ["cd rtl; $0 check ../lib/bad.prs", "cd lib; $0 check bad.prs"] {
        let log = folder.shell(&format!("export GITHUB_WORKSPACE=\"$PWD\"; {line} --format sarif")).json();
        assert_eq!(first_location(&log)["artifactLocation"]["uri"], "lib/bad.prs");
    }
}

#[test]
fn sarif_describes_its_rules_and_doubles_braces() {
    let log = Folder::with("c.prs", unstable("y{0}")).line("check c.prs --format sarif").exits(1).json();
    let run = &log["runs"][0];
    for key in ["shortDescription", "fullDescription", "help"] {
        assert!(run["tool"]["driver"]["rules"][0][key]["text"].as_str().unwrap().contains("firing"));
    }
    assert_eq!(run["results"][0]["message"]["text"], "`b-` disables `y{{0}}+` before it has fired");
}

#[test]
fn no_name_starts_a_workflow_command() {
    let name = "y\n::warning::a\r ::warning::b ##[warning]c";
    let file = format!("{name}.prs");
    let folder = Folder::with(&file, format!("{}\n\"in{name}\" => z-", unstable(name)));
    let mut runs = vec![
        folder.qdi(&["sim", "one.prs", &file]),
        folder.qdi(&["sim", &format!("gone{file}")]),
        folder.qdi(&["synth", &file, "--timeout", "0"]),
        folder.pipe("qdi", &["prsim", &file], "status X\nfanout a\n"),
    ];
    for command in ["check", "sim", "map", "forks", "run"] {
        for format in ["text", "json", "sarif", "junit", "github"] {
            runs.push(folder.qdi(&[command, &file, "--format", format, "-v"]));
        }
    }
    for ran in runs {
        let both = format!("{}\n{}", ran.stdout, ran.stderr);
        assert!(both.contains("::warning::a") && !both.contains("##["), "{both}");
        assert!(!both.split(['\n', '\r']).any(|line| line.trim_start().starts_with("::warning::")), "{both}");
    }
    assert_eq!(folder.qdi(&["check", &file, "--format", "json"]).json()["file"], file);
}

#[test]
fn a_ci_format_reports_bad_input() {
    let folder = Folder::with("broken.prs", "\na ->");
    for command in ["check", "sim", "run", "report"] {
        folder.line(&format!("{command} gone.prs --format junit")).exits(2).says("errors=\"1\"");
        folder
            .line(&format!("{command} broken.prs --format github"))
            .exits(2)
            .says("::error file=broken.prs,line=2");
        let log = folder.line(&format!("{command} gone.prs --format sarif")).exits(2).json();
        assert_eq!(log["runs"][0]["results"][0]["ruleId"], "input");
    }
}

#[test]
fn junit_holds_no_character_that_xml_forbids() {
    let ran =
        Folder::with("c.prs", unstable("y\u{ffff}\u{fffe}\u{1}")).line("check c.prs --format junit").exits(1);
    assert!(!ran.stdout.contains(['\u{ffff}', '\u{fffe}', '\u{1}']));
    ran.says(r"y\u{ffff}\u{fffe}");
}

/// Maps a design with `flags`, and runs its bench in Icarus with `options`.
fn bench(file: &str, design: &str, flags: &str, options: &[&str]) -> Ran {
    let folder = Folder::with(file, design);
    folder.line(&format!("map {file} -o net.v --bench bench.v {flags}")).exits(0);
    let compiled = folder.run("iverilog", &[options, &["-Wall", "-o", "bench", "net.v", "bench.v"]].concat());
    assert_eq!(compiled.exits(0).stderr, "");
    folder.run("vvp", &["-n", "bench", "+seed=1", "+edges=400"])
}

#[test]
fn the_bench_fails_on_a_claim() {
    if !has_tool("iverilog") {
        return;
    }
    let asserting = "cell t(in L: chan<1>; out R: chan<1>) {
        inst b = wchb(L, R)
        env { var y: u1
              *[ L!1; R?y; { y = 0 } ] }
    }";
    for form in ["", "--cmos"] {
        bench("t.qdi", asserting, form, &[]).exits(1).says("t.qdi:4: ");
        bench("t.qdi", &asserting.replace("y = 0", "y = 1"), form, &[])
            .exits(0)
            .says("stopped after 400 edges");
    }
    let both_rails = HALF_BUFFER.replace("L.f & R.e", "(L.f | L.t) & R.e");
    bench("t.prs", &both_rails, "--source L --sink R --timeout 0", &[]).exits(1).says("another rail");
    let inner = "cell t(in a; out y) {
        wire p, q
        rules { a => p+; a => q+; p & q #> y+; exclhi(p, q) }
        env { *[ a+; [y]; a-; [~y] ] }
    }";
    bench("t.qdi", inner, "--timeout 0", &[]).exits(1).says("t.qdi:3: more than one of `p` and `q` is high");
    bench("t.qdi", inner, "--timeout 0", &["-DQDI_PORTS_ONLY"]).exits(0);
}

#[test]
fn ports_avoid_the_names_that_verilator_uses() {
    let ports = ["top", "Vtop", "name", "eval", "NULL", "errno"];
    let folder = Folder::with("top.prs", ports.map(|port| format!("{port} => y{port}-\n")).concat());
    folder.line("map top.prs -o top.v --names names.json --timeout 0").exits(0);
    let names: serde_json::Value = serde_json::from_str(&folder.read("names.json")).unwrap();
    for port in ports {
        assert_eq!(names[port], format!("{port}_1"));
    }
    if has_tool("verilator") {
        folder.run("verilator", &["--lint-only", "-Wall", "top.v"]).exits(0);
    }
}

/// Runs a deck from its own folder.
fn assert_ngspice_runs(folder: &Folder, inner_folder: &str, deck: &str) {
    if has_tool("ngspice") {
        let ran = folder
            .shell(&format!("cd {inner_folder} && ngspice -b {deck}"))
            .exits(0)
            .says("No. of Data Rows");
        assert!(!(ran.stdout + &ran.stderr).to_lowercase().contains("error"));
    }
}

#[test]
fn a_long_keeper_is_several_transistors_in_series() {
    let folder = Folder::with("c.prs", "alle -> y- ; weak ~b & ~c & ~d & ~e -> y+");
    folder.line("map c.prs -o c.sp --length 0.15 --deck --duration 0.1 --timeout 0").exits(0);
    let deck = folder.read("c.sp");
    assert_eq!(deck.matches(" l=12u").count(), 2, "{deck}");
    assert!(!deck.contains(" l=24u"));
    assert_ngspice_runs(&folder, ".", "c.sp");
}

#[test]
fn what_is_too_wide_for_a_subcircuit_is_written_in_place() {
    let design = "cell row(in a[502]; out y[502]) { rules { for i in 0..502 { a[i] => y[i]- } } }
        cell top(in a[502]; out y[502]) { inst r = row(a, y) }";
    let folder = Folder::with("c.qdi", design);
    folder.line("map c.qdi -o c.sp --timeout 0").exits(0).says("1004 pins");
    folder.line("map c.qdi -o c.sp --timeout 0 --deck --duration 0.02").exits(0);
    assert_eq!(folder.read("c.sp").matches(".subckt").count(), 1);
    assert_ngspice_runs(&folder, ".", "c.sp");
}

#[test]
fn models_are_named_from_the_folder_of_the_deck() {
    let folder = Folder::with("c.prs", INVERTER);
    for file in ["pdk/m.lib", "my pdk/m.lib"] {
        folder.write(file, ".lib tt\n.model n nmos\n.model p pmos\n.endl tt\n");
    }
    folder.write("out/old.sp", "");
    let map = |output: &str, models: &str| {
        let flags = "map c.prs --deck --duration 0.1 --nmos n --pmos p --corner tt -o".split(' ');
        folder.qdi(&flags.chain([output, "--models", models]).collect::<Vec<_>>())
    };
    map("out/c.sp", "pdk/m.lib").exits(0);
    assert!(folder.read("out/c.sp").contains(".lib \"../pdk/m.lib\" tt"));
    assert_ngspice_runs(&folder, "out", "c.sp");
    map("out/c.sp", "my pdk/m.lib").exits(2).says("a blank");
    map("my pdk/c.sp", "my pdk/m.lib").exits(0);
    assert_ngspice_runs(&folder, "my*", "c.sp");
}

#[test]
fn gtkwave_finds_awkward_names() {
    if !has_tool("gtkwave") || !has_tool("xvfb-run") {
        return;
    }
    let names = ["p*q", "#1", "s-t", "s.u", "s%t.v", &"long".repeat(1100)];
    let rules: String = names.iter().map(|name| format!("unstab a => \"{name}\"+\n")).collect();
    let folder = Folder::with("c.prs", format!("{RING}{rules}"));
    folder
        .write("rows.tcl", "puts \"rows: [llength [gtkwave::getDisplayedSignals]]\"\ngtkwave::/File/Quit\n");
    for name in ["w.vcd", "w.fst"] {
        folder.line(&format!("sim c.prs --events 99 --vcd {name}")).exits(0);
        // Beside the names there are the ring's three nodes.
        let rows = format!("rows: {}\n", names.len() + 3);
        folder.run("xvfb-run", &["-a", "gtkwave", "w.gtkw", "-S", "rows.tcl"]).exits(0).says(&rows);
    }
}

#[test]
fn an_fst_file_starts_where_its_changes_do() {
    if !has_tool("fst2vcd") {
        return;
    }
    let folder = Folder::with("c.prs", RING);
    for (flags, start) in [("--until 1000 --last 4", "#960"), ("--window 45..105 --until 200", "#45")] {
        folder.line(&format!("sim c.prs --delay unit {flags} --vcd w.fst")).exits(0);
        let dump = folder.run("fst2vcd", &["w.fst"]).exits(0).stdout;
        assert_eq!(dump.lines().find(|line| line.starts_with('#')), Some(start), "{dump}");
        assert!(!dump.lines().any(|line| line.starts_with('x')), "{dump}");
    }
}

#[test]
fn a_label_is_short_enough_for_dot() {
    let folder = Folder::with("c.prs", format!("a => \"{}\"-", "&".repeat(17_000)));
    folder.line("map c.prs -o c.dot --timeout 0").exits(0);
    assert!(folder.read("c.dot").lines().all(|line| line.len() < 16_384));
    if has_tool("dot") {
        folder.run("dot", &["-Tsvg", "c.dot"]).exits(0);
    }
}

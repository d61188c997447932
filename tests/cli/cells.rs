//! Cells, the built-in library, and the examples.

use crate::support::{Folder, RING, project};

const TOGGLE: &str = "cell toggle(in a; out y, z) {
    wire s
    rules {
        a & ~s & ~z -> y+    ~a & s -> y-
        a & s & ~y -> z+     ~a & ~s -> z-
        y -> s+              z -> s-
        init y=0, z=0, s=0
    }
    env { *[ a↑; [y]; a↓; [¬y]; a↑; [z]; a↓; [¬z] ] }
}";

/// The circuits directly within a folder of the project.
fn examples(folder: &str) -> Vec<String> {
    let paths = std::fs::read_dir(project(folder)).unwrap().map(|entry| entry.unwrap().path());
    let circuits =
        paths.filter(|path| path.extension().is_some_and(|ending| ending == "prs" || ending == "qdi"));
    circuits.map(|path| path.display().to_string()).collect()
}

#[test]
fn the_sound_examples_are_proved() {
    let files = examples("circuits");
    assert!(files.len() >= 10);
    for file in files {
        Folder::new().qdi(&["check", &file, "--timeout", "3600"]).exits(0).says("proved");
    }
}

#[test]
fn each_faulty_example_gives_the_finding_that_it_declares() {
    let files = examples("circuits/faulty");
    assert!(files.len() >= 10);
    for file in files {
        let text = std::fs::read_to_string(&file).unwrap();
        let declared = text.lines().find_map(|line| line.strip_prefix("// expect: ")).expect(&file);
        let report =
            Folder::new().qdi(&["check", &file, "--format", "json", "--timeout", "3600"]).exits(1).json();
        let [kind, node] = ["kind", "node"].map(|key| report["findings"][0][key].as_str().unwrap());
        assert_eq!(format!("{kind} {node}"), declared, "{file}");
    }
}

#[test]
fn a_cell_is_proved_against_its_env() {
    Folder::with("toggle.qdi", TOGGLE).qdi(&["check", "toggle.qdi"]).exits(0);
}

#[test]
fn a_finding_names_the_file_line_and_instance() {
    let folder = Folder::with(
        "lib/parts.qdi",
        "use \"../top.qdi\"\ncell watch(in a) {\n wire x\n rules { a => x+ }\n}",
    );
    let top = "use \"lib/parts.qdi\"
        cell stage(in L: chan<0>; out R: chan<0>) { inst b = wchb(L, R)  inst w[2] = watch(R.r) }
        cell top(in L: chan<0>; out R: chan<0>) { inst s = stage(L, R) }";
    folder.write("top.qdi", top);
    let report = folder.qdi(&["check", "top.qdi", "--format", "json"]).exits(1).json();
    let finding = &report["findings"][0];
    assert_eq!(finding["node"], "s.w[2].x");
    assert_eq!(finding["instance"], "s.w[2]");
    assert_eq!(finding["file"], "lib/parts.qdi");
    assert_eq!(finding["line"], 4);
}

#[test]
fn the_top_is_chosen_by_a_flag() {
    let fifo = project("circuits/fifo.qdi");
    let check = |top| Folder::new().qdi(&["check", &fifo, "--top", top]);
    check("fifo<40, 1>").exits(0);
    check("pchb<2>").exits(0);
    check("fifi").exits(2).says("did you mean `fifo`?");
    check("fifo<4").exits(2).says("expected `,` or `>`");
    check("fifo<1000000000>").exits(2).says("--max-size");
}

#[test]
fn bad_files_are_refused_at_their_place() {
    let check = |text: &str| Folder::with("a.qdi", text).qdi(&["check", "a.qdi"]).exits(2);
    check("use \"gone.qdi\"\ncell c() { }").says("a.qdi:1:5").says("cannot read gone.qdi");
    check("cell c(in req; out y) {\n  rules { rep => y- }\n}").says("a.qdi:2:11").says("did you mean `req`?");
    check("// nothing\n").says("has no cells");
    check("cell c(in a; out y) { env { a+ } }").says("has no rules");
}

#[test]
fn a_file_with_the_other_ending_is_told_so() {
    Folder::with("a.prs", TOGGLE).line("check a.prs").exits(2).says("a.prs holds cells");
    Folder::with("a.qdi", RING).line("check a.qdi").exits(2).says("a.qdi holds flat rules");
    Folder::with("a.prs", RING).line("check a.prs --top ring").exits(0).says("`--top ring` does nothing");
}

#[test]
fn cells_that_the_top_leaves_out_are_named_and_looked_over() {
    let others = "cell slip(in req; out y) { rules { rep => y- } }
        cell user(in a) { inst s = slip(a, _) }
        cell row<N>(in a[N]) { for i in 0..N { inst s[i] = INVV(a[i], _) } }
        cell odd<N>() { assert N % 2 = 1 }
        cell huge() { wire w[1 << 30] }";
    let folder = Folder::with("a.qdi", format!("{others}\n{TOGGLE}"));
    let ran = folder
        .line("check a.qdi")
        .exits(0)
        .says("`toggle` leaves out `slip`, `user`, `row`, `odd` and `huge`");
    let ran = ran.says("warning[unknown-name]: `rep` is not declared").says("there is no cell `INVV`");
    assert_eq!(ran.stderr.matches("warning[").count(), 3, "{}", ran.stderr);
    assert_eq!(folder.line("check a.qdi --top toggle").exits(0).stderr.matches("warning[").count(), 2);
}

#[test]
fn an_awaited_output_that_nothing_drives_never_passes() {
    let text = "cell c(in a; out y, z) { rules { a => y+ }  env { *[ a+; [y]; [~z]; a-; [~y] ] } }";
    let ran = Folder::with("a.qdi", text).line("check a.qdi").says("the output `z` is never driven");
    assert!(matches!(ran.code, Some(1 | 3)), "{ran:?}");
}

#[test]
fn the_library_is_listed_and_printed() {
    let folder = Folder::new();
    folder.qdi(&["cells"]).exits(0).says("wchb<W = 1>(in L: chan<W>; out R: chan<W>)").says("th34w2");
    let listed = folder.qdi(&["cells", "--json"]).exits(0).json();
    assert!(listed["cells"].as_array().unwrap().iter().any(|cell| cell["name"] == "full_adder"));
    folder.write("mine.qdi", folder.qdi(&["cells", "mutex", "pcfb"]).exits(0).stdout);
    folder.qdi(&["check", "mine.qdi"]).exits(0);
    folder.qdi(&["cells", "wchbb"]).exits(2).says("did you mean `wchb`?");
}

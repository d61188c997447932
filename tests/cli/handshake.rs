//! Synthesis from graphs and handshaking expansions, and `check --spec`.

use crate::support::{Folder, Ran, has_tool, outside_case, project};

fn example(name: &str) -> String {
    project(&format!("circuits/handshakes/{name}"))
}

/// The literals in the guards that `synth` writes. The inverter that makes `_Reset` is not counted.
struct Literals {
    without_reset: usize,
    with_reset: usize,
}

fn literals(arguments: &[&str]) -> Literals {
    let rules = Folder::new().qdi(&[&["synth", "--timeout", "600"], arguments].concat()).exits(0).stdout;
    let rules = rules.lines().filter_map(|line| line.split_once(" -> "));
    let guards = rules.filter(|(_, firing)| !firing.starts_with("_Reset")).map(|(guard, _)| guard);
    let all: Vec<_> = guards.flat_map(|guard| guard.split(['&', '|'])).collect();
    Literals {
        without_reset: all.iter().filter(|literal| !literal.contains("Reset")).count(),
        with_reset: all.len(),
    }
}

fn synthesize(folder: &Folder, graph: &str) -> Ran {
    folder.qdi(&["synth", graph, "-o", "rules.prs", "--timeout", "600"])
}

/// Synthesis gives proved rules, and `check --spec` finds that the written rules follow the graph.
#[track_caller]
fn assert_synthesizes(folder: &Folder, graph: &str, needs_state_variable: bool) {
    let ran = synthesize(folder, graph).exits(0).says("result: proved");
    assert_eq!((ran.stdout + &ran.stderr).contains("state variable"), needs_state_variable, "{graph}");
    folder.qdi(&["check", "rules.prs", "--spec", graph, "--timeout", "600"]).exits(0);
}

#[test]
fn graphs_are_proved_or_refused_by_cause() {
    let folder = Folder::new();
    let graph = |arcs: &str| {
        folder.write(
            "c.g",
            format!(".inputs a\n.outputs y\n.graph\n{}\n.marking {{p}}\n.end\n", arcs.replace("; ", "\n")),
        );
        "c.g"
    };
    assert_synthesizes(&folder, graph("p a+; a+ y+; y+ a-; a- y-; y- p"), false);
    assert_synthesizes(&folder, &example("duplicate.g"), true);
    synthesize(&folder, graph("p a+; a+ y+; y+ a-")).exits(1).says("deadlock").says("a+ y+ a-");
    synthesize(&folder, graph("p a+; a+ y+; y+ a-; a- p")).exits(1).says("inconsistent").says("a+ y+ a- a+");
    folder.write("c.g", ".graph\n.end\n");
    synthesize(&folder, "c.g").exits(2).says("empty");
}

#[test]
#[ignore = "needs QDI_OUTSIDE_CASES"]
fn the_outside_graphs_are_proved_or_refused_by_cause() {
    let folder = Folder::new();
    let mut proved = 0;
    for entry in std::fs::read_dir(outside_case("public/stg")).unwrap() {
        let path = entry.unwrap().path();
        let graph = path.to_str().unwrap();
        match path.file_name().unwrap().to_str().unwrap() {
            "LICENSE" => {}
            "_deadlock.g" => _ = synthesize(&folder, graph).exits(1).says("deadlock").says("i+ o+ i- o-"),
            "_inconsistent.g" => {
                _ = synthesize(&folder, graph).exits(1).says("inconsistent").says("in+ out+ in- out+")
            }
            "_empty.g" => _ = synthesize(&folder, graph).exits(2).says("empty"),
            name => {
                let needs_none = ["xyz.g", "bus_ctrl.g", "c6.g", "buffer-name_clash.g"].contains(&name);
                assert_synthesizes(&folder, graph, !needs_none);
                proved += 1;
            }
        }
    }
    assert_eq!(proved, 23);
}

#[test]
#[ignore = "needs QDI_OUTSIDE_CASES"]
fn the_outside_bus_controller_is_as_small_as_the_reference() {
    assert!(literals(&[&outside_case("public/stg/vme.g")]).without_reset <= 22);
}

#[test]
fn the_inverting_buffer_is_as_small_as_the_reference() {
    assert!(literals(&[&example("wchb.qdi"), "--cmos"]).with_reset <= 20);
}

#[test]
fn each_example_states_its_size_beside_the_librarys() {
    let names = ["q_element", "wchb", "pchb", "pcfb", "split", "merge", "arbitrated_merge", "full_adder"];
    for file in names.map(|name| example(&format!("{name}.qdi"))) {
        let text = std::fs::read_to_string(&file).unwrap();
        let cell = text.split_once("library's `").and_then(|(_, rest)| rest.split('`').next()).unwrap();
        let own = literals(&[&file]).with_reset;
        let library = literals(&[&file, "--top", cell]).with_reset;
        let claim = format!("{own} literals with reset; the library's `{cell}` has {library}.");
        assert!(text.contains(&claim), "{file} should say: {claim}");
    }
}

#[test]
fn every_command_takes_a_graph_and_an_expansion() {
    for file in [example("duplicate.g"), example("q_element.qdi")] {
        let folder = Folder::new();
        folder.qdi(&["run", &file, "--timeout", "600"]).exits(0);
        assert_eq!(folder.qdi(&["check", &file, "--format", "json"]).exits(0).json()["verdict"], "proved");
        let sim = folder.qdi(&["sim", &file, "--events", "1000", "--format", "json"]).exits(0).json();
        assert!(sim["transitions"].as_u64().unwrap() > 100);
        folder.qdi(&["map", &file, "-o", "cell.v", "--timeout", "600"]).exits(0);
        if has_tool("iverilog") {
            folder.run("iverilog", &["-o", "cell", "cell.v"]).exits(0);
        }
        folder.qdi(&["synth", &file, "--closed", "--cmos", "-o", "closed.prs", "--timeout", "600"]).exits(0);
        folder.qdi(&["check", "closed.prs"]).exits(0);
    }
}

#[test]
fn rules_by_hand_are_held_to_an_expansion() {
    let spec = example("q_element.qdi");
    let check = |rules: &str| {
        Folder::with("q.prs", rules).qdi(&["check", "q.prs", "--spec", &spec, "--format", "json"])
    };
    assert_eq!(
        check("li & ~x => ro+ ; x & ~ri => lo+ ; ri -> x+ ; ~li -> x-").exits(0).json()["verdict"],
        "proved"
    );
    let wires = check("li => ro+ ; ri => lo+").exits(1).json();
    assert_eq!(wires["findings"][0]["kind"], "protocol");
    assert_eq!(wires["findings"][0]["node"], "lo");
    check("li => ro+").exits(2).says("no rule for the output `lo`");
}

#[test]
fn a_process_in_a_used_file_is_synthesized_among_all_the_cells() {
    let env = "env { *[ a+; [y]; a-; [~y] ] }";
    let inner = "wire w\n inst s = follow(w, y)\n process { *[ [a]; w+; [~a]; w- ] }";
    let folder = Folder::with("inner.qdi", format!("cell inner(in a; out y) {{ {inner} {env} }}"));
    let follow = "cell follow(in a; out y) { rules { a => y+ } }";
    let top = format!("cell top(in a; out y) {{ inst s = inner(a, y)\n {env} }}");
    folder.write("top.qdi", format!("use \"inner.qdi\"\n{follow}\n{top}"));
    folder.line("check top.qdi").exits(0);
}

#[test]
fn an_expansion_is_synthesized_apart_from_gates_that_it_has_nothing_to_do_with() {
    let design = "cell top(in L: chan<16>; out R: chan<16>; out ready) {
        var x: u16
        process { *[ L?x; R!x ] }
        process { ready+ }
    }";
    Folder::with("c.qdi", design).line("sim c.qdi --send L=7,9 --expect R=7,9").exits(0);
    let hangs = design.replace("16", "2").replace("R!x", "[x = 0]; R!x");
    Folder::with("c.qdi", hangs).line("check c.qdi").exits(1).says("deadlock");
}

#[test]
fn a_flag_may_start_a_gate_beside_an_expansion() {
    let design = "cell top(in a; out y, ready) {
        wire h
        rules { a -> h+ ; a & h => y+ }
        process { ready+ }
        env { *[ a+; [y]; a-; [~y] ] }
    }";
    let folder = Folder::with("c.qdi", design);
    folder.line("check c.qdi --init h=0").exits(0);
    folder.line("check c.qdi").exits(1).says("violated (uninitialized)");
    let reads_it = design.replace("ready+", "[y]; ready+");
    Folder::with("c.qdi", reads_it).line("check c.qdi").exits(1).says("around this process");
}

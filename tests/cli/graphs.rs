//! The environments of graphs, what the instances of expansions are held to, and `check --spec`.

use crate::support::*;

const JOIN: &str = "cell join(in a, b; out y) {
    process { *[ [a & b]; y+; [~a & ~b]; y- ] }
    env { *[ a+; b+; [y]; a-; b-; [~y] ] }
}";

/// Its gates are two wires, so no level tells whose turn it is.
const TURNS: &str = "cell turns(in a, b; out x, y) {
    process { *[ [a]; x+; [~a]; x-; [b]; y+; [~b]; y- ] }
    env { *[ a+; [x]; a-; [~x]; b+; [y]; b-; [~y] ] }
}";

/// `a` and `b` fall in the order in which they rose.
const ORDER: &str = ".inputs a b c ; .outputs y ; .graph ; p a+ b+/1 ; a+ b+ ; b+ y+ ; y+ a- ; a- b- ; b- q
    b+/1 a+/1 ; a+/1 y+/1 ; y+/1 b-/1 ; b-/1 a-/1 ; a-/1 q ; q c+ ; c+ y- ; y- c- ; c- p ; .marking {p}";

const FORK: &str = ".inputs r ; .outputs x y ; .graph ; r+ x+ y+ ; x+ r- ; y+ r- ; r- x- y- ; x- r+ ; y- r+
    .marking {<x-,r+> <y-,r+>}";

/// A folder with one file, in which ` ; ` ends a line.
fn with_lines(name: &str, text: &str) -> Folder {
    Folder::with(name, text.replace(" ; ", "\n"))
}

fn with_top(cell: &str, ports: &str, body: &str) -> Folder {
    Folder::with("t.qdi", format!("{cell}\ncell top({ports}) {{\n{body}\n}}"))
}

#[test]
fn an_instance_is_held_to_the_env_of_its_cell() {
    let top = |env| with_top(JOIN, "in a, b; out y", &format!("inst j = join(a, b, y)\nenv {{ {env} }}"));
    let hasty = top("*[ a+, b+; [y]; a-, b-; [~y] ]");
    for command in ["check t.qdi", "synth t.qdi", "synth t.qdi --cmos", "map t.qdi", "sim t.qdi"] {
        hasty.line(command).exits(1).says("error[protocol]").says("the instance `j`").says("only after `a");
    }
    let orderly = top("*[ a+; b+; [y]; a-; b-; [~y] ]");
    for command in ["check t.qdi", "synth t.qdi --cmos", "map t.qdi", "sim t.qdi --events 500"] {
        orderly.line(command).exits(0);
    }
}

#[test]
fn an_order_that_no_level_shows_is_held_to_as_well() {
    let top =
        |env| with_top(TURNS, "in a, b; out x, y", &format!("inst t = turns(a, b, x, y)\nenv {{ {env} }}"));
    let fair = top("*[ a+; [x]; a-; [~x]; b+; [y]; b-; [~y] ]");
    let unfair = top("*[ a+; [x]; a-; [~x]; b+; [y]; b-; [~y]; b+; [y]; b-; [~y] ]");
    for engine in ["full", "explicit", "symbolic"] {
        let command = format!("check t.qdi --engine {engine}");
        fair.line(&command).exits(0);
        unfair.line(&command).exits(1).says("the instance `t`").says("trace: a+ x+ a- x- b+ y+ b- y- b+\n");
    }
    fair.line("map t.qdi --cmos").exits(0);
    unfair.line("map t.qdi --cmos").exits(1).says("the instance `t`");
}

#[test]
fn tied_inputs_and_start_levels_are_held_to_the_env() {
    let pulses = "env { *[ a+; [y]; a-; [~y] ] }";
    with_top(JOIN, "in a; out y", &format!("inst j = join(a, a, y)\n{pulses}")).line("check t.qdi").exits(0);
    let both = with_top(TURNS, "in a; out x, y", &format!("inst t = turns(a, a, x, y)\n{pulses}"));
    both.line("check t.qdi").exits(1);
    let high = with_top(
        JOIN,
        "in a, b; out y",
        "inst j = join(a, b, y)\ninit b = 1\nenv { *[ a+; [y]; a-; b-; [~y]; b+ ] }",
    );
    high.line("check t.qdi").exits(1).says("reset leaves `b` at 1").says("the instance `j`");
}

#[test]
fn a_process_on_wires_may_rest_only_at_its_first_wait() {
    let cell = "cell pair(in a, b; out x, y) {
        process { *[ [a]; x+; [b]; y+; [~a]; x-; [~b]; y- ] }
        env { *[ a+; [x]; b+; [y]; a-; [~x]; b-; [~y] ] }
    }";
    let beside_a_live_part = |firings| {
        let env = format!("env {{ {firings}; [false] || *[ c+; [z]; c-; [~z] ] }}");
        with_top(
            cell,
            "in a, b, c; out x, y, z",
            &format!("inst p = pair(a, b, x, y)\nrules {{ c => z+ }}\n{env}"),
        )
    };
    beside_a_live_part("a+; [x]; b+; [y]; a-; [~x]; b-; [~y]").line("check t.qdi").exits(0);
    let stuck = beside_a_live_part("a+; [x]; b+; [y]; a-; [~x]");
    stuck.line("check t.qdi").exits(1).says("error[deadlock]").says("for ever for `~b`").says("t.qdi:2");
}

#[test]
fn waits_in_a_row_are_as_idle_as_one() {
    let cell = "cell stage(in L: chan<0>; out R: chan<0>) {
        process { *[ [R.e]; [L.r]; R.r+; L.e-; [~R.e]; R.r-; [~L.r]; L.e+ ] }
    }";
    let body = "inst s = stage(L, R)\ninst t = stage(M, S)\nenv { (L!; [false]) || *[ R? ] }";
    with_top(cell, "in L, M: chan<0>; out R, S: chan<0>", body).line("check t.qdi").exits(0);
}

#[test]
fn a_graph_that_remembers_the_order_of_its_inputs_is_played() {
    let folder = with_lines("order.g", ORDER);
    for command in ["check", "run --events 500", "forks", "synth --cmos", "synth --closed -o closed.prs"] {
        assert!(!folder.line(&format!("{command} order.g")).exits(0).stderr.contains("warning"), "{command}");
    }
    folder.line("sim order.g --events 500").exits(0).says("clean after 500 transitions");
    folder.line("check closed.prs").exits(0);
    folder.line("map order.g -o net.v --bench bench.v").exits(0);
    if has_tool("iverilog") {
        folder.run("iverilog", &["-o", "bench", "net.v", "bench.v"]).exits(0);
        folder.run("vvp", &["-n", "bench", "+edges=200"]).exits(0).says("stopped after 200 edges");
    }
}

#[test]
fn a_narrower_order_of_outputs_is_no_deadlock() {
    let folder = with_lines("fork.g", FORK);
    folder.write("ordered.prs", "r => x+\nx => y+");
    for flags in ["", " --allow-deadlock"] {
        folder.line(&format!("check ordered.prs --spec fork.g{flags}")).exits(1).says("order is narrower");
    }
    folder.line("check ordered.prs --spec fork.g --conformance").exits(0).says("proved");
    folder.line("check ordered.prs --conformance").exits(2).says("--spec");
    folder
        .line("check ordered.prs --spec fork.g --conformance --engine symbolic")
        .exits(0)
        .says("`--engine`");

    folder.write("stuck.prs", "r => x+\nx -> y+");
    folder.line("check stuck.prs --spec fork.g --conformance").exits(1).says("error[deadlock]");
    folder.line("check stuck.prs --spec fork.g --allow-deadlock").exits(0);
}

#[test]
fn the_files_of_workcraft_are_read() {
    let text = "# A buffer. ; .inputs a a ; .outputs y ; .outputs y ; .internals s ; .silent t ; .graph ; a+ t ; t s+
        s+ y+ ; y+ a- ; a- s- ; s- y- ; y- a+ ; .marking {<y-,a+>} ; .end of it ; and more";
    let folder = with_lines("net.lpn", text);
    folder.write("rules.lpn", "a => y+");
    folder.line("synth net.lpn --cmos").exits(0);
    folder.line("check rules.lpn --spec net.lpn").exits(0);
    folder.line("check .").exits(2);
}

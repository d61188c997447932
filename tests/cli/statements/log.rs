//! `log`, which writes a line under `eval`.

use serde_json::json;

use super::{assert_refused, rule_count, run};

const NETWORK: &str = r##"enum Op { load, halt }
    cell stage(in L: chan<4>; out R: chan<4>) { var x: u4  process { *[ L?x; LOG; R!x ] } }
    cell top(in L: chan<4>; out R: chan<4>) {
        inst s = stage(L, R)
        env { var y: i4  L!15; R?y; log("got ", y, " // #R -> ", Op.halt) }
    }"##;

#[test]
fn a_log_is_text_and_json_with_its_instance() {
    let text = NETWORK.replace("LOG", r#"log("sum ", x + 1, " of ", x > 3, ", ", 1 / (x - 15))"#);
    run(&text, "eval").exits(0).says("s: sum 16 of 1, undefined\ngot -1 // #R -> halt\nR = 15\n");
    let expected = json!([
        { "instance": "s", "text": "sum 16 of 1, undefined" },
        { "instance": "", "text": "got -1 // #R -> halt" },
    ]);
    assert_eq!(run(&text, "eval --format json").exits(0).json()["log"], expected);
    run(&text, "check").exits(0);
    assert_eq!(run("skip", "eval --format json").json()["log"], json!([]));
}

#[test]
fn a_log_takes_no_gates_and_changes_no_proof() {
    assert_eq!(
        rule_count(&NETWORK.replace("LOG", "log(x * x, 1 / x)")),
        rule_count(&NETWORK.replace("LOG;", ""))
    );
    let program = "var x: u2\n{ x < 3 } log(1 / x); x := x + 1 { x > 0 }";
    run(program, "prove").exits(0);
    run(program, "wp").exits(0);
    let expansion = "cell c(in a; out y) { process { *[ [a]; log(\"up \", a); y+; [~a]; y- ] } env { a+; [y]; a-; [~y] } }";
    run(expansion, "eval").exits(0).says("up 1");
    run(expansion, "check").exits(0);
}

#[test]
fn the_log_of_a_failing_run_is_kept_and_a_long_one_is_cut() {
    let program = "var x: u2\nx := any; log(\"took \", x); { x != 2 }";
    run(program, "eval --all").exits(1).says("took 2\n");
    let long = "var n: u16\ndo n < 30000 -> log(n); n := n + 1 od";
    run(long, "eval --max-size 1").exits(0).says("the log leaves out");
}

#[test]
fn other_ways_to_print_are_told_ours() {
    let cell = "cell c(in L: chan<2>) { var x, log: u2  process { L?log; BODY } }";
    let cases = ["$display(\"%d\", x)", "print(x)", "log x", "log(\"a\" x)", "log(\"a)", "log('a')"];
    assert_refused(cell, &cases.map(|body| (body, "`log(\"sum \", x)`")));
    run(&cell.replace("BODY", "log := log + 1; log(log)"), "eval --send L=2").exits(0).says("3\n");
}

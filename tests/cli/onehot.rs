//! 1-of-N channels.

use serde_json::{Value, json};

use crate::support::{Folder, has_tool, project};

const CELLS: &str = "
cell step<N, D = 1, K = 1>(in L: onehot<N, D>; out R: onehot<N, D>) {
    var x: u5
    process { *[ L?x; R!(x + K) ] }
}
cell mixed<N>(in L: onehot<N>; out R: onehot<N>) {
    var x: u5
    process { *[ L?x; R!x; L?; R!(0 - x); L?x; R!2 ] }
}
cell either<N>(in A, B: onehot<N>; out R: onehot<N>) {
    var x: u4
    process { *[ [ probe(A) -> A?x : probe(B) -> B?x ]; R!x ] }
}
cell tick<D>(in L: onehot<1, D>; out R: onehot<1, D>) { process { *[ L?; R! ] } }
cell bench<N, D, CAPACITY>(in L: onehot<N, D>; out R: onehot<N, D>) {
    inst s = step(L, R)
    env { var k, y: u5  do k < 12 -> L!k; R?y; { y = (k + 1) % CAPACITY }; k := k + 1 od }
}
cell stage(in L: onehot<3>; out R: onehot<3>) {
    rules {
        for j in indices(R.d) {
            ~Reset & L.d[j] & R.e  -> R.d[j]+
            Reset | ~L.d[j] & ~R.e -> R.d[j]-
        }
        R.d[0] | R.d[1] | R.d[2] => L.e-
    }
}
cell chain(in L: onehot<3>; out R: onehot<3, 1>) {
    wire c[2]: onehot<3>
    inst a = stage(L, c[0])
    inst b = step(c[0], c[1])
    inst z = stage(c[1], R)
}";

/// Runs the words of `line` on a top of [`CELLS`].
fn run(folder: &Folder, top: &str, line: &str) -> crate::support::Ran {
    folder.line(&format!("{line} a.qdi --top {top}"))
}

fn list(values: impl IntoIterator<Item = i64>) -> String {
    Vec::from_iter(values.into_iter().map(|value| value.to_string())).join(",")
}

fn first_finding(text: &str) -> Value {
    Folder::with("a.qdi", text).line("check a.qdi --format json").exits(1).json()["findings"][0].clone()
}

#[test]
fn a_sent_value_wraps_alike_in_eval_and_in_gates() {
    let folder = Folder::with("a.qdi", CELLS);
    for (radix, digits) in [(1, 1), (1, 2), (2, 3), (3, 1), (3, 3), (4, 2), (5, 2), (7, 1), (16, 1), (19, 1)]
    {
        let capacity = i64::pow(radix, digits);
        for added in [0, 1, -7] {
            let top = format!("step<{radix},{digits},{added}>");
            let sent = list(0..capacity);
            let expected = list((0..capacity).map(|value| (value + added).rem_euclid(capacity)));
            for command in ["eval", "sim"] {
                run(&folder, &top, &format!("{command} --send L={sent} --expect R={expected}")).exits(0);
            }
        }
    }
}

#[test]
fn compiled_processes_are_proved() {
    let folder = Folder::with("a.qdi", CELLS);
    let tops =
        "step<1> step<3> step<4,2> step<3,2> mixed<4> mixed<10> either<3> either<6> tick<1> tick<2> chain";
    for top in tops.split(' ') {
        run(&folder, top, "check --timeout 3600").exits(0);
    }
}

#[test]
fn an_env_sends_and_receives() {
    let folder = Folder::with("a.qdi", CELLS);
    for command in ["check --timeout 3600", "sim", "eval"] {
        for top in ["bench<3,2,9>", "bench<5,1,5>", "bench<4,1,4>"] {
            run(&folder, top, command).exits(0);
        }
        run(&folder, "bench<3,2,10>", command).exits(1);
    }
}

#[test]
fn a_proof_knows_what_the_channel_can_carry() {
    let prove = |bound: u32| {
        let text =
            format!("cell c(in L: onehot<3, 2>) {{ var x: u4  process {{ *[ L?x; {{ x < {bound} }} ] }} }}");
        Folder::with("a.qdi", text).line("prove a.qdi")
    };
    prove(9).exits(0);
    prove(8).exits(1);
}

#[test]
fn given_values_must_fit_and_random_ones_do() {
    let folder = Folder::with("a.qdi", CELLS);
    for command in ["eval", "sim"] {
        run(&folder, "step<3>", &format!("{command} --send L=3")).exits(2).says("3 does not fit");
    }
    let text = "cell c(in L: onehot<5>) { var x: u3  process { *[ L?x; { x < 5 } ] } }";
    Folder::with("a.qdi", text).line("eval a.qdi").exits(0);
}

#[test]
fn two_rails_of_a_digit_break_the_protocol() {
    let double = "cell double(in L: chan<0>; out R: onehot<3, 2>) {
        rules { L.r => R.d[0].d[0]+  L.r => R.d[1].d[1]+  L.r => R.d[1].d[2]+  R.e => L.e+ }
        R.d[0].d[1..3] = [0, 0]
        R.d[1].d[0] = 0
    }";
    let inner = format!(
        "{double}  cell top(in L: chan<0>) {{
            wire c: onehot<3, 2>
            inst d = double(L, c)
            rules {{ c.d[0].d[0] & c.d[1].d[1] & c.d[1].d[2] #> c.e- }}
        }}"
    );
    for text in [double, &inner] {
        let finding = first_finding(text);
        assert_eq!(finding["kind"], "protocol", "{finding}");
        assert!(finding["message"].as_str().unwrap().contains("another rail of that digit"), "{finding}");
    }
}

#[test]
fn an_expansion_names_the_rails() {
    let text = "cell half(in L: onehot<3>; out R: onehot<3>) {
        process { *[ [ R.e & L.d[0] -> R.d[0]+ [] R.e & L.d[1] -> R.d[1]+ [] R.e & L.d[2] -> R.d[2]+ ]; L.e-;
                     [ ~R.e & ~L.d[0] & ~L.d[1] & ~L.d[2] ]; R.d[0]-, R.d[1]-, R.d[2]-; L.e+ ] }
        init L.e = 1
    }";
    let folder = Folder::with("a.qdi", text);
    folder.line("check a.qdi").exits(0);
    folder.line("sim a.qdi --send L=2,0,1 --expect R=2,0,1").exits(0);
}

#[test]
fn flat_rules_read_back_with_their_values() {
    let folder = Folder::with("a.qdi", CELLS);
    for (top, form, values) in
        [("chain", "", "0,2 --expect R=1,0"), ("step<3,2>", "--cmos", "4,8 --expect R=5,0")]
    {
        run(&folder, top, &format!("synth -o a.prs --timeout 3600 {form}")).exits(0);
        folder.line("check a.prs --source L --sink R --timeout 3600").exits(0);
        folder.line(&format!("sim a.prs --source L --sink R --send L={values}")).exits(0);
    }
}

#[test]
fn the_verilog_bench_carries_the_values() {
    let folder = Folder::with("a.qdi", CELLS);
    run(&folder, "step<3,2>", "map -o a.v --bench bench.v --send L=4,8 --timeout 3600").exits(0);
    if has_tool("iverilog") {
        folder.run("iverilog", &["-g2012", "-o", "bench", "a.v", "bench.v"]).exits(0);
        folder.run("vvp", &["bench"]).exits(0).says("received R 5\nreceived R 0\n");
    }
}

#[test]
fn inner_channels_are_counted_and_drawn() {
    let folder = Folder::with("a.qdi", CELLS);
    let report = run(&folder, "chain", "sim --send L=1,1 --vcd a.vcd --format json").exits(0).json();
    assert_eq!(report["received"], json!({"R": [2, 2]}));
    assert!(folder.read("a.vcd").contains("b10 "));
    run(&folder, "chain", "sim --send L=1,1").exits(0).says("c[1]");
    run(&folder, "stage", "forks").exits(0).says("R.e -> R.d[2] must be isochronic");
}

#[test]
fn the_example_sums_its_values() {
    let file = project("circuits/onehot_pipeline.qdi");
    let values = ["--send", "L=0,0,2,3,1,2", "--expect", "R=1,2,1,1,3,2"];
    Folder::new().qdi(&[&["run", &file, "--timeout", "3600"], &values[..]].concat()).exits(0);
}

#[test]
fn the_librarys_cells_take_their_code_from_their_channels() {
    let text = "cell line(in L: onehot<5, 2>; out R: onehot<5, 2>) {
        inst a = token_onehot<13>(L, _)
        inst b = pchb_onehot(a.R, _)
        inst c = pcfb_onehot(b.R, _)
        inst d = fifo_onehot<3>(c.R, R)
    }";
    let folder = Folder::with("a.qdi", text);
    folder.line("sim a.qdi --send L=24,0,7 --expect R=13,24,0,7").exits(0);
    folder.line("sim a.qdi --top source_onehot<11,3,3> --events 100").exits(0).says("R received: 11, 11");
    folder.line("check a.qdi --top source_onehot<27,3,3>").exits(2).says("does not fit");
}

#[test]
fn the_dual_rail_buffers_join_typed_channels() {
    let text = "enum Op { load, add, halt }
        struct Flit { tail: bool; op: Op }
        cell line(in L: chan<Flit>; out R: chan<Flit>) {
            wire c[2]: chan<Flit>
            inst a = wchb(L, c[0])
            inst b = pchb(c[0], c[1])
            inst z = pcfb(c[1], R)
        }";
    let folder = Folder::with("a.qdi", text);
    folder.line("check a.qdi").exits(0);
    folder.line("sim a.qdi --send L=6").exits(0).says("op: halt");
}

#[test]
fn mistakes_are_told_in_terms_of_the_code() {
    let check = |text: &str| Folder::with("a.qdi", text).line("check a.qdi").exits(2);
    check("cell c(in L: onehot<4>; out R: chan<2>) { L = R }").says("different codes").says("`onehot<4>`");
    check("cell c(in L: onehot<4>; out R: onehot<2, 2>) { L = R }").says("different codes");
    check("cell c(in L: onehot<4>; out R: onehot<4>) { inst b = wchb(L, R) }").says("`wchb_onehot`");
    check("cell c(in L: onehot<4, 2>; out R: onehot<4, 3>) { L = R }").says("`onehot<4, 3>`");
    check("cell c(in L: onehot<0>) { }").says("the number of rails must be at least 1");
    check("cell c(in L: onehot<4, 0>) { }").says("the number of digits must be at least 1");
    check("cell c(in L: onehot<100000>) { }").says("1,024 rails in one digit");
    check("cell c(in L: onehot<1000, 2000000>) { }").says("--max-size");
    check("cell c(in L: onehot<4>) { rules { L.d[4] => L.e- } }").says("the index 4 is outside");
    check("cell c(in L: onehot<4, 2>) { rules { L.d[0].t => L.e- } }").says("its rails are `.d[0]`");
    check("cell c(in L: onehot<5>) { var x: u2  process { L?x } }").says("do not fit a `u2`");
}

#[test]
fn acts_spellings_get_ours_and_stay_free_as_names() {
    let check = |text: &str| Folder::with("a.qdi", text).line("check a.qdi");
    for port in ["in L: e1of4", "in L: e1of<4>", "in L: a1of<4>", "in L: 1of4", "in e1of4 L", "e1of<4>? L"] {
        check(&format!("cell c({port}) {{ }}")).exits(2).says("`L: onehot<4>`");
    }
    check("cell c(in L: eMx1of4<8>) { }").exits(2).says("`L: onehot<4, 8>`");
    check("cell c() { e1of4 x; }").exits(2).says("`L: onehot<4>`");
    check("cell c(in e1of4; out onehot) { rules { e1of4 => onehot+ }  env { *[ e1of4+; [onehot]; e1of4-; [~onehot] ] } }")
        .exits(0);
}

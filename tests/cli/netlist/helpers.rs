//! The CMOS form of gates that no placement of inverters fits, and that are rebuilt with helpers.

use super::cmos::{assert_in_cmos_form, converted};
use super::qdi;
use crate::support::{Folder, has_tool};

/// Both polarities of `d` are needed, and nothing can wait for their inverter.
const PICK: &str = "cell pick(in d, go; out t, f) {
    rules { go & d => t+ ; go & ~d => f+ }
    env { *[ d+; go+; [t]; go-; [~t]; d-; go+; [f]; go-; [~f] ] } }";

const TOGGLE_RULES: &str = "a & ~y -> x+ ; a & y -> x- ; ~a & x -> y+ ; ~a & ~x -> y-";
const TOGGLE_ORDER: &str = "*[ a+; [x]; a-; [y]; a+; [~x]; a-; [~y] ]";

fn toggle() -> String {
    format!(
        "cell toggle(in a; out x, y) {{ rules {{ {TOGGLE_RULES} }} init x=0, y=0\n env {{ {TOGGLE_ORDER} }} }}"
    )
}

#[test]
fn an_input_is_read_in_both_polarities_behind_its_strobe() {
    let folder = Folder::with("pick.qdi", PICK);
    for line in ["map pick.qdi --cmos -o x.v", "map pick.qdi -o x.sp", "synth pick.qdi --cmos -o x.prs"] {
        qdi(&folder, line).exits(0).says("the gates of `t` and `f` are rebuilt").says("result: proved");
    }
    assert_in_cmos_form(&folder.read("x.prs"));
    let spec = PICK.replace(
        "rules { go & d => t+ ; go & ~d => f+ }",
        "process { *[ [go & d -> t+ [] go & ~d -> f+]; [~go]; t-, f- ] }",
    );
    folder.write("spec.qdi", spec);
    qdi(&folder, "check x.prs --spec spec.qdi").exits(0);
}

#[test]
fn two_phase_gates_get_a_form() {
    let event = "[true -> [a -> a- [] ~a -> a+] : true -> [b -> b- [] ~b -> b+]]";
    let merge = format!(
        "cell merge(in a, b; out y) {{ rules {{ a & ~b | ~a & b => y+ }} env {{ *[ {event}; [y]; {event}; [~y] ] }} }}"
    );
    let to_four_phase = "cell convert(in r, a; out q, k) { wire s
        rules { (r & ~s | ~r & s) & ~a -> q+ ; a & (r & s | ~r & ~s) -> q-
                a & r -> s+ ; a & ~r -> s- ; ~a & s -> k+ ; ~a & ~s -> k- }
        init s=0, q=0, k=0
        env { *[ r+; [k]; r-; [~k] ] || *[ [q]; a+; [~q]; a- ] } }";
    for cell in [&merge, &toggle(), to_four_phase] {
        converted("top.qdi", cell);
    }
}

#[test]
fn a_tall_stack_is_split_by_parts_that_other_gates_acknowledge() {
    let cell = "cell half_adder(in a0, a1, b0, b1, e; out x0, x1, y0, y1) {
        rules { e & (a0 & b0 | a1 & b1) -> x0+ ; ~a0 & ~a1 & ~b0 & ~b1 & ~e -> x0-
                e & (a0 & b1 | a1 & b0) -> x1+ ; ~a0 & ~a1 & ~b0 & ~b1 & ~e -> x1-
                e & (a0 | b0) -> y0+ ; ~a0 & ~a1 & ~b0 & ~b1 & ~e -> y0-
                e & a1 & b1 -> y1+ ; ~a1 & ~b1 & ~e -> y1- }
        init e=1, x0=0, x1=0, y0=0, y1=0
        env { *[ ([true -> a0+ : true -> a1+] || [true -> b0+ : true -> b1+]); [(x0 | x1) & (y0 | y1)];
                 a0-, a1-, b0-, b1-, e-; [~x0 & ~x1 & ~y0 & ~y1]; e+ ] } }";
    converted("top.qdi", cell);
}

#[test]
fn a_gate_that_reads_an_instant_one_is_rebuilt() {
    let cell = toggle().replace("rules { a & ~y", "wire n\n rules { y => n- ; instant(n) ; a & n");
    assert!(converted("top.qdi", &cell).contains("instant(n)"));
}

#[test]
fn a_closed_ring_is_rebuilt_under_any_reset() {
    let ring = |held: &str, released: &str| {
        format!(
            "{released} & a & ~y -> x+ ; {held} | a & y -> x- ; {released} & ~a & x -> y+ ; {held} | ~a & ~x -> y-
             x & y | ~x & ~y => a+"
        )
    };
    converted("top.prs", &ring("Reset", "~Reset"));
    let without = format!("{TOGGLE_RULES} ; x & y | ~x & ~y => a+ ; init x=0, y=0, a=0");
    for text in [ring("~_Reset", "_Reset"), without] {
        converted("top.prs", &text);
        qdi(&Folder::with("top.prs", text), "map top.prs --cmos").exits(0).says("result: proved");
    }
}

#[test]
fn settled_inputs_acknowledge_helpers() {
    let folder = Folder::with("mux.prs", "s & a | ~s & b => y+");
    qdi(&folder, "synth mux.prs --cmos --inputs settled -o cmos.prs").exits(0).says("are rebuilt");
    let rules = folder.read("cmos.prs");
    assert_in_cmos_form(&rules);
    let mut script = String::from("set Reset 1\nset s 0\nset a 0\nset b 0\ncycle\nset Reset 0\ncycle\n");
    let mut levels = [false; 3];
    for step in 0..200_usize {
        let input = (step * step / 7 + step / 3) % 3;
        levels[input] ^= true;
        let [select, one, other] = levels;
        let output = u8::from(if select { one } else { other });
        script += &format!(
            "set {} {}\ncycle\nassert y {output}\n",
            ["s", "a", "b"][input],
            u8::from(levels[input])
        );
    }
    let ran = folder.pipe(env!("CARGO_BIN_EXE_qdi"), &["prsim", "cmos.prs"], &script).exits(0);
    assert_eq!(ran.stdout + &ran.stderr, "");
}

#[test]
fn helpers_stay_in_their_instance_and_the_rest_is_placed() {
    let top = "cell top(in b; out k) { wire p, q
        inst t = toggle(b, p, q)
        rules { p & ~q | ~p & q => k+ }
        env { *[ b+; [k]; b-; [~k] ] } }";
    let folder = Folder::with("top.qdi", format!("{}\n{top}", toggle()));
    qdi(&folder, "map top.qdi --cmos -o net.v --bench bench.v")
        .exits(0)
        .says("`t.h0`")
        .says("result: proved");
    if has_tool("iverilog") {
        folder.run("iverilog", &["-o", "bench", "net.v", "bench.v"]).exits(0);
        folder.run("vvp", &["-n", "bench", "+edges=200"]).exits(0).says("stopped after 200 edges");
    }
}

#[test]
fn the_instances_of_an_expansion_share_one_search_against_its_env() {
    let env = |at: &str| {
        format!(
            "*[ [true -> v{at}+, p{at}- : true -> v{at}-, p{at}+]; [a{at}];
                [true -> v{at}+, p{at}+ : true -> v{at}-, p{at}-]; [~a{at}] ]
             || *[ e{at}+; [t{at} | f{at}]; e{at}-; [~t{at} & ~f{at}] ]"
        )
    };
    let [own, first, second] = ["", "[0]", "[1]"].map(env);
    let text = format!(
        "cell receive(in v, p, e; out a, t, f) {{
             process {{ *[ [e]; [v & ~p -> t+ [] ~v & p -> f+]; [~e]; t-, f-; a+;
                           [e]; [v & p -> t+ [] ~v & ~p -> f+]; [~e]; t-, f-; a- ] }}
             env {{ {own} }} }}
         cell top(in v[2], p[2], e[2]; out a[2], t[2], f[2]) {{
             inst i = receive(v[0], p[0], e[0], a[0], t[0], f[0])
             inst j = receive(v[1], p[1], e[1], a[1], t[1], f[1])
             env {{ {first} || {second} }} }}"
    );
    // With so little memory no state variables are found that invert.
    let ran =
        qdi(&Folder::with("top.qdi", text), "synth top.qdi --cmos --memory 1M --timeout 600 -v").exits(0);
    assert_in_cmos_form(&ran.stdout);
    assert_eq!(ran.stderr.matches("qdi: states").count(), 2, "{}", ran.stderr);
    assert_eq!(ran.stderr.matches("qdi: helpers").count(), 1, "{}", ran.stderr);
}

#[test]
fn the_form_does_not_depend_on_the_time_allowed() {
    let folder = Folder::with("top.qdi", toggle());
    let [short, long] =
        [60, 6000].map(|time| qdi(&folder, &format!("synth top.qdi --cmos --timeout {time}")).exits(0));
    assert_eq!(short.stdout, long.stdout);
}

#[test]
fn a_gate_that_has_no_form_is_named_with_the_cause() {
    // Whatever first follows `a+` falls, and would fall on the pulse that nothing waits for too.
    let cell = "cell mask(in a, b; out y) { rules { a & ~b => y+ }
        env { *[ a+; [y]; a-; [~y]; b+; a+; a-; b- ] } }";
    let folder = Folder::with("top.qdi", cell);
    qdi(&folder, "map top.qdi -o plain.v").exits(0).says("result: proved");
    let ran = qdi(&folder, "synth top.qdi --cmos -o x.prs").exits(1);
    ran.says("the fork of `a` must be isochronic").says("no helper gates were found for `y").says("trace");
    assert!(!folder.path("x.prs").exists());
}

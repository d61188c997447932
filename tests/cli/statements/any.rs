//! `L!any` and `x := any`.

use std::collections::BTreeSet;

use super::{assert_proved, assert_refused, finding, run};

fn bench(code: &str, env: &str) -> String {
    format!(
        "cell c(in L: {code}; out R: {code}) {{
            process {{ var x: u4  *[ L?x; R!x ] }}
            env {{ var y, z: u4  var m[2]: i2  var b: bool  {env} }}
        }}"
    )
}

#[test]
fn check_tries_every_value() {
    for (code, count) in [("chan<2>", 4), ("onehot<3>", 3)] {
        assert_proved(&bench(code, &format!("*[ L!any; R?y; {{ y < {count} }} ]")));
        for value in 0..count {
            let text = bench(code, &format!("*[ L!any; R?y; {{ y != {value} }} ]"));
            assert_eq!(finding(&text, "check")["kind"], "abort");
        }
    }
    assert_proved(&bench("chan<2>", "*[ z[0..2] := any; L!z; R?y; { y = z } ]"));
    run(&bench("chan<2>", "*[ b, y := any, 1; m[b] := any; L!y; R?; { m[1] != -2 } ]"), "check")
        .exits(1)
        .says("m[1] = -2");
}

#[test]
fn eval_and_sim_take_a_seeded_value() {
    for env in ["for i in 0..12 { L!any; R? }", "for i in 0..12 { y := any; L!y; R? }"] {
        for command in ["eval", "sim", "sim --delay unit"] {
            let values = |seed| {
                let report = run(&bench("chan<4>", env), &format!("{command} --seed {seed} --format json"))
                    .exits(0)
                    .json();
                report["received"]["R"]
                    .as_array()
                    .unwrap()
                    .iter()
                    .map(|it| it.as_u64().unwrap())
                    .collect::<Vec<_>>()
            };
            assert_eq!(values(1), values(1));
            assert_ne!(values(1), values(2), "{command}");
            assert!(BTreeSet::from_iter(values(1)).len() > 4, "{command}");
        }
    }
    run(&bench("onehot<3>", "L!any; R?; L!any; R?"), "eval --all").exits(0).says("9 outcomes");
}

#[test]
fn wp_and_prove_ask_for_every_value() {
    let program = |claim| format!("var x: u32  var y: u32\nx := any; {{ {claim} }}");
    run(&program("x <= y"), "wp").exits(0).says("4294967295");
    run("var x: u2  var y: u4\nx := any; y := y + x; { y < 8 }", "wp").exits(0).says("y");
    run(&program("(x and y) <= y"), "prove").exits(0);
    run(&program("x != 123456789"), "prove").exits(1).says("123456789");
}

#[test]
fn any_cannot_become_gates_and_is_still_a_name() {
    let cell = "cell c(out R: chan<2>) { var x: u2  process { BODY } }";
    assert_refused(
        cell,
        &[
            ("*[ R!any ]", "`any` cannot become gates"),
            ("*[ x := any; R!x ]", "`any` cannot become gates"),
            ("*[ R!any + 1 ]", "`any` stands alone"),
            ("*[ R!$random ]", "`L!any`"),
        ],
    );
    run(&cell.replace("BODY", "var any: u2 = 2  x := any; R!x; R!any"), "sim --expect R=2,2").exits(0);
}

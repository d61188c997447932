//! Types and channels of over 64 bits.

use num_bigint::BigInt;
use serde_json::json;

use crate::support::{Folder, has_tool};

fn power(exponent: u32) -> BigInt {
    BigInt::from(1) << exponent
}

const ACCUMULATOR: &str = "cell sum(in L: chan<100>; out R: chan<100>) {
    var x: u100  var total: i100 = -(1 << 99)
    process { *[ L?x; total := total + x; R!total ] }
}";

#[test]
fn eval_and_the_gates_agree() {
    let folder = Folder::with("sum.qdi", ACCUMULATOR);
    let sums = json!([(power(99) + power(70)).to_string(), power(70).to_string(), 5]);
    for command in ["eval", "sim"] {
        let send = format!("--send L={},{},{}", power(70), power(99), 5 - power(70));
        let ran = folder.line(&format!("{command} sum.qdi {send} --format json")).exits(0);
        assert_eq!(ran.json()["received"]["R"], sums);
        folder.line(&format!("{command} sum.qdi --send L={}", power(100))).exits(2).says("does not fit");
        folder
            .line(&format!("{command} sum.qdi --send L=0 --expect R=0"))
            .exits(1)
            .says(&power(99).to_string());
    }
}

#[test]
fn the_verilog_bench_prints_every_bit() {
    if !has_tool("iverilog") {
        return;
    }
    let folder = Folder::with("sum.qdi", ACCUMULATOR);
    folder.line("map sum.qdi -o sum.v --testbench bench.v --send L=1 --timeout 0");
    folder.run("iverilog", &["-g2012", "-o", "bench", "sum.v", "bench.v"]).exits(0);
    folder.run("vvp", &["bench"]).exits(0).says(&format!("received R {}", power(99) + 1));
}

#[test]
fn random_values_fill_the_width() {
    let folder = Folder::with("sum.qdi", ACCUMULATOR);
    let report = folder.line("eval sum.qdi --format json").exits(0).json();
    let middle = |value: &serde_json::Value| value.as_str().unwrap().parse::<BigInt>().unwrap().bit(80);
    assert!(report["received"]["R"].as_array().unwrap().iter().any(middle));
}

#[test]
fn a_shift_reaches_as_far_as_the_types_need() {
    let run = |text: &str, flags: &str| Folder::with("p.qdi", text).line(&format!("eval p.qdi {flags}"));
    run("var x: u64; x := (x << 255) >> 256", "").exits(1).says("more than 255");
    run("var x: u128; x := x >> 256", "").exits(1).says("more than 255");
    run("var x: u256 = (1 << 256) - 1; x := x >> 255", "").exits(0).says("x = 1");
    let far = "var x: u<512>; var n: u16; x := 1 << n; x[511]+; x := x >> 500";
    run(far, "--set n=501").exits(0).says("x = 2050");
    run(far, "--set n=1024").exits(1).says("more than 1023");
}

#[test]
fn the_prover_sees_the_high_bits() {
    let prove = |text: &str| Folder::with("p.qdi", text).line("prove p.qdi");
    prove("var x, y: u128; { x < y } x := x + 1 { x <= y }").exits(0);
    prove("var x: u128; x := x + 1 { x != 0 }").exits(1).says(&format!("x = {}", power(128) - 1));
    prove("var x: u300; var i: u9; { i < 300 } x[i]+ { x[i] and x >> i != 0 }").exits(0);
    prove("var x: u300; var i: u9; { i < 300 } x := 1 << i { x != 1 << 299 }").exits(1).says("i = 299");
    let process = "cell c(in L: chan<100>) { var x: u100  process { *[ L?x; { x != 1 << 90 } skip ] } }";
    prove(process).exits(1).says(&power(90).to_string());
    let folder = Folder::with("p.qdi", "var x: u128; x := x + 1 { x > 5 }");
    folder.line("wp p.qdi").exits(0).says(&format!("x < {}", power(128) - 1));
}

#[test]
fn an_env_computes_and_tells_wide_values() {
    let design = "cell top(in L: chan<130>; out R: chan<130>) {
        var x: u130
        process { *[ L?x; R!x ] }
        env { var y: i130  L!(1 << 129); R?y; { y > 0 } }
    }";
    Folder::with("top.qdi", design).line("sim top.qdi").exits(1).says(&format!("y = -{}", power(129)));
}

#[test]
fn the_widest_type_is_stated() {
    let run = |text: &str| Folder::with("p.qdi", text).line("eval p.qdi");
    run("var x: u4096; x := -1; x := x >> 4095").exits(0).says("x = 1");
    run("var x: u4097; skip").exits(2).says("`u4096`");
    run("var x: u<5000>; skip").exits(2).says("from 1 to 4096");
    run("var x[1000000]: u4096; skip").exits(2).says("--max-size");
    run("cell c(in L: chan<4097>) { process { L? } }").exits(2).says("up to 4096 bits");
}

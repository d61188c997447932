//! `--radix`.

use serde_json::json;

use super::BUFFER;
use crate::support::Folder;

#[test]
fn text_follows_the_radix_and_json_does_not() {
    let folder = Folder::with("b.qdi", BUFFER);
    for command in ["eval", "sim", "run --timeout 0 --allow-inconclusive"] {
        let run = |flags: &str| folder.line(&format!("{command} b.qdi --send L=10,255 {flags}"));
        run("--radix hex").exits(0).says("0xa, 0xff");
        run("--radix bin").exits(0).says("0b1010, 0b11111111");
        run("--radix dec").exits(0).says("10, 255");
        run("--radix hex --expect R=10,254").exits(1).says("0xfe");
        assert_eq!(run("--radix hex --format json").json()["received"]["R"], json!([10, 255]));
    }
    folder.line("sim b.qdi --send L=1 --radix hex --vcd w.vcd").exits(0);
    assert!(folder.read("w.gtkw").contains("@22\n+{L} "));
    folder.line("sim b.qdi --radix oct").exits(2).says("hex");
}

#[test]
fn variables_steps_and_findings_follow_it_too() {
    let folder = Folder::with("p.qdi", "var x: i8; var a[2]: u8 = 17; x := x - 1 { x != -27 }");
    let ran = folder.line("eval p.qdi --set x=-15 --trace --radix hex").exits(0);
    ran.says("(x = -0x10)").says("x = -0x10, a = [0x11, 0x11]");
    folder.line("prove p.qdi --radix hex").exits(1).says("x = -0x1a");
    folder.write("q.qdi", "var x: u8; x := x + 1 { x > 5 }");
    folder.line("wp q.qdi --radix hex").exits(0).says("x ≥ 5 ∧ x < 0xff");
    folder.write("c.qdi", BUFFER.replace("R!x", "{ x != 171 } R!x"));
    folder.line("check c.qdi --radix hex").exits(1).says("with x = 0xab, after `L=0xab`");
}

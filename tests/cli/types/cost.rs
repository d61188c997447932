//! No form takes more gates than the same thing spelt out.

use super::DEFINITIONS;
use crate::support::Folder;

fn rules(declarations: &str, body: &str) -> usize {
    let text = format!(
        "{DEFINITIONS} struct Row {{ a[4]: u3 }} const rom[4]: u8 = [7, 9, 200, 31]
        cell top(in A, B: chan<8>; in F: chan<Flit>; out R: chan<12>) {{ {declarations} process {{ *[ {body} ] }} }}"
    );
    let folder = Folder::with("top.qdi", text);
    folder.line("synth top.qdi -o top.prs --timeout 0");
    folder.read("top.prs").lines().filter(|line| line.contains("->") || line.contains("=>")).count()
}

#[test]
fn values() {
    let declarations = "var x, y, t: u8 var s: i8 var n: u4 const table[4]: u8 = [7, 9, 200, 31]";
    for (short, spelt) in [
        ("R!x[4..8] + y[0..2]", "R!(x >> 4) + (y & 3)"),
        ("R!cat(x[0..4], y)", "R!((x & 15) << 8) + y"),
        ("R!i8(x) + y", "s := x; R!s + y"),
        ("R!u4(x + y)", "R!(x + y) & 15"),
        ("R!Flit { tail: x[0], body: y }", "R!(x[0] << 8) + y"),
        ("R!(x[0] ? x : y)", "if x[0] -> t := x [] else -> t := y fi; R!t"),
        ("R!larger(x, y)", "R!(x > y ? x : y)"),
        ("R!larger(x, y)", "if x > y -> t := x [] else -> t := y fi; R!t"),
        ("R!ones(x)", "n := 0; for i in 0..8 { n := n + x[i] }; R!n"),
        ("R!ones(x)", "R!x[0] + x[1] + x[2] + x[3] + x[4] + x[5] + x[6] + x[7]"),
        ("R!rom[x[0..2]]", "R!table[x & 3]"),
        ("R!Row(cat(x, y)).a[x[6..8]]", "R!(((x << 8) + y) >> 3 * (x >> 6)) & 7"),
    ] {
        let [short, spelt] =
            [short, spelt].map(|body| (rules(declarations, &format!("A?x, B?y; {body}")), body));
        assert!(short.0 <= spelt.0, "{short:?}, but {spelt:?}");
    }
}

#[test]
fn targets() {
    let declarations = "var x, y, m[2][4], flat[8], n[3][3], nine[9]: u8 var f: Flit var w: u9 var b: bool var r: Row var v: u12";
    for (short, spelt) in [
        ("F?f; f.tail := true; R!f", "F?w; w := w or 256; R!w"),
        ("F?f; A?x; f.body := x; R!f", "F?w; A?x; w := (w & 256) or x; R!w"),
        ("A?f.body, f.tail := ~f.tail; R!f", "A?x, b := ~b; R!(b << 8) + x"),
        (
            "A?x; v[4..12] := x; v[0..4] := v + 1; R!v",
            "A?x; v := (v & 15) or x << 4; v := (v & 0xff0) or ((v + 1) & 15); R!v",
        ),
        (
            "A?x; r.a[x[6..8]] := x; R!r",
            "A?x; v := (v & ~(7 << 3 * (x >> 6))) or (x & 7) << 3 * (x >> 6); R!v",
        ),
        ("A?x; B?m[x[2]][x[0..2]]; R!m[x[5]][x[3..5]]", "A?x; B?flat[x & 7]; R!flat[(x >> 3) & 7]"),
        (
            "A?x; B?n[x[0..2]][x[2..4]]; R!n[1][2]",
            "A?x; if (x & 3) < 3 and ((x >> 2) & 3) < 3 -> B?nine[(x & 3) * 3 + ((x >> 2) & 3)] fi; R!nine[5]",
        ),
    ] {
        let [short, spelt] = [short, spelt].map(|body| (rules(declarations, body), body));
        assert!(short.0 <= spelt.0, "{short:?}, but {spelt:?}");
    }
}

//! A mistake gets a message about its construct, and another language's spelling gets ours.

use super::DEFINITIONS;
use crate::support::Folder;

fn refuses(text: &str, message: &str) {
    Folder::with("top.qdi", format!("{DEFINITIONS}{text}")).line("eval top.qdi").exits(2).says(message);
}

#[test]
fn in_statements() {
    for (statement, message) in [
        ("x := f.bdy", "did you mean `body`"),
        ("x := x.body", "no struct"),
        ("x := Op.hlt", "did you mean `halt`"),
        ("x := add", "`Op.add`"),
        ("x := Flit", "is a struct"),
        ("f := Flit { tail: true }", "missing `body`"),
        ("f := Flit { tail: true, body: 1, tail: false }", "given twice"),
        ("f := Flit { tail: x, body: 1 }", "where a `bool` must be"),
        ("f.tail := x", "where a `bool` must be"),
        ("x := cat(x, x + 1)", "no declared width"),
        ("x := x[4..9]", "outside the 8 bits"),
        ("x := x[7..4]", "`[4..8]`"),
        ("x := x[4..4]", "is empty"),
        ("x := x[x..8]", "must be constants"),
        ("x := m[0]", "`m[0][0]`"),
        ("x := log2(x)", "takes a constant"),
        ("x := log2(0)", "at least 1"),
        ("x := larger(x)", "takes 2 arguments"),
        ("x := larger(1, 2)", "its parameter `W`"),
        ("x := lager(x, x)", "did you mean `larger`"),
        ("x := gcd(x, x)", "not sure to end"),
        ("WIDTH := 1", "is a constant"),
        ("f.body := 1, f.body[0..2] := 1", "parallel branch"),
        ("f.body := 1, x := f", "parallel branch"),
        ("x[0..4], x[3..5] := 1, 2", "target twice"),
        ("x := x[7:4]", "`[4..8]`"),
        ("x := x{7..4}", "`[4..8]`"),
        ("x := {x, x}", "`cat(a, b)`"),
        ("x := int(x, 8)", "`u8(x)`"),
        ("x := x > 1 ? 1 : 2", "`(b ? e : f)`"),
        ("x := $clog2(8)", "`log2(N)`"),
        ("x := 8'hff", "`u8(0x2a)`"),
        ("x := Op::add", "`Op.add`"),
        ("x := m[0, 1]", "`m[i][j]`"),
        ("skip; enum Late { a }", "top of a file"),
    ] {
        refuses(&format!("var x, m[2][2]: u8 var f: Flit\n{statement}"), message);
    }
}

#[test]
fn in_definitions_that_nothing_uses() {
    for (definition, message) in [
        ("const WIDTH = 9", "declared twice"),
        ("const A = B const B = A", "defined by itself, through `B`"),
        ("const A: u2 = 4", "does not fit"),
        ("const t[2][2]: u2 = [[1, 2], [3]]", "takes 2 values"),
        ("enum E { a = 1, b = 0, c }", "both 1"),
        ("enum E { a = -1 }", "unsigned"),
        ("struct S { a: Flot }", "did you mean `Flit`"),
        ("struct S { a, a: u1 }", "declared twice"),
        ("struct S { s: S }", "contains itself"),
        ("struct S { a[999]: u8 }", "from 1 to 4096"),
        ("fn f(x: u8): u8 = g(x) fn g(x: u8): u8 = f(x)", "calls itself"),
        ("fn f<N>(x: u<N>): u8 = f<N - 1>(x)", "calls itself"),
        ("fn f(x: u8): u8 { R!x; result := 1 }", "pure"),
        ("fn f(x: u8): u8 = x + y", "pure"),
        ("fn f(x: u8): u8 { [x > 0]; result := 1 }", "cannot wait"),
        ("fn f(x: u8): u8 { skip }", "never assigns `result`"),
        ("fn f(x: u8): u8 { return x }", "`result := E`"),
        ("fn f(x: u8): u8 { abort; result := 1 } const A = f(1)", "reaches `abort`"),
        ("const A = gcd(0, 1)", "must end"),
        ("typedef enum { a } E;", "`enum Op {"),
        ("deftype S (int<8> a) { }", "`struct Flit {"),
        ("defenum E { a };", "`enum Op {"),
        ("function f (int x) : int { }", "`fn next("),
        ("parameter N = 4;", "`const WIDTH = 8`"),
        ("pint N = 4;", "`const WIDTH = 8`"),
        ("cell c(out y) { enum E { a } }", "top of a file"),
        ("cell c(out y) { pint N = 4; }", "`const WIDTH = 8`"),
        ("cell c(out y) { var x: int<8> }", "`u8`"),
    ] {
        let text = format!("{DEFINITIONS}{definition}\ncell top(out y) {{ process {{ y+ }} }}");
        Folder::with("top.qdi", text).line("eval top.qdi --max-size 1000").exits(2).says(message);
    }
}

#[test]
fn calls_that_double_at_each_level_meet_a_limit() {
    let level = |n| format!("fn f{n}(x: u8): u8 = f{m}(x) + f{m}(x + 1)\n", m = n - 1);
    let text =
        format!("fn f0(x: u8): u8 = x\n{}var x: u8 x := f60(x)", (1..=60).map(level).collect::<String>());
    Folder::with("top.qdi", text)
        .line("eval top.qdi --max-size 1000")
        .exits(2)
        .says("calls expand to more than");
}

#[test]
fn a_mistake_in_a_used_file_is_shown_there() {
    let folder = Folder::with("top.qdi", "use \"parts.qdi\" var x: u4 x := high(x)");
    folder.write("parts.qdi", "\nfn high<W>(x: u<W>): u4 = x[4..8]");
    folder.line("eval top.qdi").exits(2).says("parts.qdi:2").says("in `high<4>`");
}

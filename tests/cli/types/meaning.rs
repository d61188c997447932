//! What each form gives, in each place that it can stand.

use serde_json::{Value, json};

use super::DEFINITIONS;
use crate::support::Folder;

/// A folder in which `top.qdi` has this text, and uses the definitions from a file of their own.
fn using(text: &str) -> Folder {
    let folder = Folder::with("top.qdi", format!("use \"parts.qdi\"\n{text}"));
    folder.write("parts.qdi", DEFINITIONS);
    folder
}

fn outcome(folder: &Folder, flags: &str) -> Value {
    folder.line(&format!("eval top.qdi {flags} --format json")).exits(0).json()["outcomes"][0].clone()
}

#[test]
fn each_form_has_its_value() {
    let declarations = "struct Row { a[3]: u2; op: Op } fn bits(n: u16): u8 = log2(n) + 1
        const rom[2][2]: Flit = [[1, 2], [Flit { tail: true, body: 3 }, 4]] var x: u8 var y: i4 var r: i16";
    for (expression, expected) in [
        ("x[4..8]", 11),
        ("(x + 80)[6..9]", 4),
        ("(y)[2..6]", 15),
        ("cat(y, x[0], x[4..8])", 13 * 32 + 11),
        ("cat(Op.add, x > 0)", 3),
        ("i8(x)", -76),
        ("u<WIDTH - 2>(y)", 61),
        ("i12(x)", 180),
        ("(x = 0 ? 1 / 0 : y < 0 ? 5 : 6)", 5),
        ("(WIDTH > 8 ? x[8..WIDTH] : 2)", 2),
        ("log2(1) + 10 * log2(8) + 100 * log2(9)", 430),
        ("Flit { body: x + 256, tail: true }", 256 + 180),
        ("Flit(x * 2).body", 104),
        ("Row { a: [1, 2, x], op: Op.halt }", 2 * 32 + 8 + 7),
        ("larger(x, u4(y))", 180),
        ("larger<4>(x, y)", 13),
        ("ones(ones(x) + x)", 4),
        ("gcd(12, 18) + bits(100)", 14),
        ("rom[x[2]][x[0]].tail + rom[1][x[2]].body", 5),
        ("cat(x, u292(0))[296..300]", 11),
    ] {
        let folder = using(&format!("{declarations}\nr := {expression}"));
        assert_eq!(outcome(&folder, "--set x=180,y=-3")["r"], expected, "{expression}");
    }
}

#[test]
fn definitions_size_and_wire_a_cell() {
    let folder = using(
        "const N = gcd(WIDTH, 6) + Op.add
        cell row<K = log2(WIDTH)>(in a[K]; out y[ones(7)]) {
            assert larger<4>(K, 2) = N, \"three\"
            rules { for i in 0..N { a[(i = 0 ? N - 1 : i - 1)] => y[u2(i + 4)]- } }
        }
        cell top(in L: chan<Flit>; out R: chan<WIDTH + 1>; in a[N]; out y[N]) {
            inst buffer = wchb<Flit>(L, R)
            inst r = row<larger<8>(1, N)>(a, y)
        }",
    );
    folder.line("synth top.qdi -o top.prs --timeout 0");
    let rules = folder.read("top.prs");
    assert!(
        rules.contains(r#""a[2]" -> "y[0]"-"#) && rules.contains("R.d[8].t") && !rules.contains("R.d[9]"),
        "{rules}"
    );
}

#[test]
fn each_index_is_held_to_its_own_bound() {
    let folder = using("var m[2][3], r: u8 var i, j: u2 m[1][0] := 7; r := m[i][j]");
    assert_eq!(outcome(&folder, "--set i=1,j=0")["r"], 7);
    folder.line("eval top.qdi --set i=0,j=3").exits(1).says("out of range");
    folder.line("prove top.qdi").exits(1);
    let wp = folder.qdi(&["wp", "top.qdi", "--post", "r = 7", "--format", "json"]).exits(0).json();
    let wp = wp["wp"].as_str().unwrap();
    let claim = "i < 2 and j < 3 cand (i = 1 and j = 0 or m[i][j] = 7)";
    using(&format!("var m[2][3]: u8 var i, j: u2 skip {{ ({wp}) = ({claim}) }}"))
        .line("prove top.qdi")
        .exits(0);
}

#[test]
fn claims_and_postconditions_may_call() {
    let folder = using("var x, y, m: u8 m := larger(x, y) { m >= x and m >= y and ones(x xor y) <= 8 }");
    folder.line("prove top.qdi").exits(0);
    folder.qdi(&["wp", "top.qdi", "--post", "larger(m, x) = m and Op.halt = 7"]).exits(0).says("true");
    using("var x: u8 skip { ones(x) < 8 }").line("prove top.qdi").exits(1).says("x = 255");
}

#[test]
fn wp_names_fields_and_sees_through_writes_to_others() {
    let folder = using(
        "struct S { a: i4; f: Flit; z: u2 } var s: S var x: u8 var b: bool s.f.body := x; s.z := 1; s.f.tail := b",
    );
    for (post, wp) in
        [("s.f.body = 3", "x = 3"), ("s.a = -2", "s.a = -2"), ("s.z = 1", "true"), ("s.f.tail", "b")]
    {
        let ran = folder.qdi(&["wp", "top.qdi", "--post", post, "--format", "json"]).exits(0);
        assert_eq!(ran.json()["wp"], wp, "{post}");
    }
}

#[test]
fn init_sets_rows_and_elements() {
    let folder = using(
        "cell top(out R: chan<9>) {
            var m[2][2]: Flit
            init m[0] = 1, m[1][1] = Flit { tail: true, body: 2 }
            process { for i in indices(m) { for j in indices(m[i]) { R!m[i][j] } } }
        }",
    );
    assert_eq!(
        folder.line("eval top.qdi --format json").exits(0).json()["received"]["R"],
        json!([1, 1, 0, 258])
    );
}

#[test]
fn a_quantifier_counts_only_the_indices_of_its_dimension() {
    using("var m[2][3]: u8 var n: u32 { n <= 3 } for j in 0..3 { m[1][j] := 3 } { all j in 0..n: ones(m[1][j]) = 2 }")
        .line("prove top.qdi")
        .exits(0);
}

#[test]
fn branches_that_write_different_fields_do_not_race() {
    let folder = using(
        "struct Pair { a: u1; b: i2 }
        cell top(in A: chan<1>; in B: chan<2>; out R: chan<Pair>) { var p: Pair process { *[ A?p.a, B?p.b; R!p ] } }
        cell bench(in A: chan<1>; in B: chan<2>; out R: chan<Pair>) {
            inst t = top(A, B, R)
            env { var p, q: Pair  *[ p.a := ~p.a, p.b := p.b + 1; A!p.a, B!p.b; R?q; { q = p } ] }
        }",
    );
    folder.line("check top.qdi").exits(0).says("proved");
    folder.line("check top.qdi --top top").exits(0).says("proved");
    for command in ["eval", "sim"] {
        let ran =
            folder.line(&format!("{command} top.qdi --top top --send A=1,0 --send B=2,3 --format json"));
        assert_eq!(ran.exits(0).json()["received"]["R"], json!([6, 3]));
    }
}

#[test]
fn a_function_that_aborts_is_found_to() {
    let text = "fn half(x: u2): u1 { if x[0] = 0 -> result := x / 2 fi }
        cell top(in L: chan<2>; out R: chan<1>) { var x: u2 process { *[ L?x; R!VALUE ] } }";
    let folder = using(&text.replace("VALUE", "half(x)"));
    folder.line("eval top.qdi --send L=1").exits(1).says("`half(x)` is undefined: no guard");
    folder.line("check top.qdi").exits(1).says("no guard");
    folder.line("prove top.qdi").exits(1);
    let folder = using(&text.replace("VALUE", "(x[0] ? 0 : half(x))"));
    folder.line("check top.qdi").exits(0);
    folder.line("prove top.qdi").exits(0);
}

#[test]
fn an_expansion_may_wait_on_a_call() {
    let folder = using(
        "fn both(a, b: bool): bool = cat(a, b) = 3
        cell top(in a, b; out y) {
            process { *[ [both(a, b)]; y+; [(a ? false : ~b)]; y- ] }
            env { *[ a+, b+; [y]; a-, b-; [~y] ] }
        }",
    );
    folder.line("check top.qdi").exits(0).says("proved");
}

#[test]
fn a_value_that_a_loop_uses_twice_is_written_once() {
    let mix =
        "fn mix(x: u16): u16 { for i in 0..200 { x := (x << 1) xor (x[15] ? x >> 3 : i) }; result := x }";
    let folder = using(&format!("{mix} var x: u16 x := mix(x)"));
    let expected = (0..200).fold(1_u16, |x, i| (x << 1) ^ if x >> 15 == 1 { x >> 3 } else { i });
    assert_eq!(outcome(&folder, "--set x=1")["x"], expected);
}

#[test]
fn the_new_words_are_still_names() {
    let program = "var enum, struct, fn, cat[2], log2, u8, i, u, n, r, type: u4
        enum, struct, fn, cat[0], log2, u8, i, u, n, type := 1, 2, 3, 4, 5, 6, 1, 9, 2, 0;
        r := enum + cat[0] + i<n>(1) + 0;
        u, n := u<n, i>(0) { inv: r < 2 } do false -> skip od";
    let end = outcome(&Folder::with("top.qdi", program), "");
    assert_eq!([&end["r"], &end["u"], &end["n"]], [0, 0, 1]);
    let cell = "const a = 5 const N = 9
        cell top<N = 1>(in enum, a; out struct[N]) { process { *[ [enum & a]; struct[N - 1]+; [~enum & ~a]; struct[0]- ] }
            env { *[ enum+, a+; [struct[0]]; enum-, a-; [~struct[0]] ] } }";
    Folder::with("top.qdi", cell).line("check top.qdi").exits(0);
    let cast = using("var x: u8 var r: i8 for i in 0..1 { r := i<4>(x) }");
    assert_eq!(outcome(&cast, "--set x=15")["r"], -1);
}

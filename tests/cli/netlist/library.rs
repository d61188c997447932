//! Matching gates to cells.

use super::{cells, qdi};
use crate::support::{C_ELEMENT, Folder};

/// The names of the cells that `rules` map to, from `library` or else from the built-in one.
fn mapped(rules: &str, library: Option<&str>) -> Vec<String> {
    let folder = Folder::with("top.prs", rules);
    folder.write("lib.qdi", library.unwrap_or_default());
    let flag = if library.is_some() { " --library lib.qdi" } else { "" };
    let report = qdi(&folder, &format!("map top.prs --format json --timeout 0{flag}")).exits(0);
    cells(&report).into_iter().map(|(name, _)| name).collect()
}

#[test]
fn gates_match_by_function_however_they_are_written() {
    for (rules, cell) in [
        ("~a | ~b -> y+ ; b & a -> y-", "NAND2"),
        ("c | b & a => y-", "AOI21"),
        ("a & b | a & c => y-", "OAI21"),
        ("a & b | a & ~b => y+", "BUF"),
        ("a & b -> y- ; c & d -> y- ; (~d | ~c) & (~a | ~b) -> y+", "AOI22"),
        ("a & b & c #> y+", "C3"),
        ("b & a -> y+ ; ~a -> y-", "C2P"),
        ("b & a & ~rst -> y+ ; ~a & ~b | rst -> y-", "C2R"),
        ("~n & p & ~Reset -> y+ ; Reset | n & ~p -> y-", "C2BR"),
        ("p & ~v -> u+ ; ~p -> u- ; q => v+ ; mk_exclhi(v, u)", "MUTEX"),
        ("a & b #> y- ; y => k- ; weak k => y-", "C2N"),
    ] {
        assert_eq!(mapped(rules, None)[0], cell, "{rules}");
    }
}

#[test]
fn a_gate_that_differs_in_any_way_gets_its_own_cell() {
    for rules in [
        "a & ~b => y+",
        "a -> y+ ; b -> y-",
        "a -> y- ; weak ~a -> y+",
        "a => u+ ; b => v+ ; mk_excllo(u, v)",
        "a & b -> y+ ; ~a & ~b | Reset -> y-",
    ] {
        assert_eq!(mapped(rules, None), ["top_gate1"], "{rules}");
    }
}

#[test]
fn wide_gates_match_without_being_multiplied_out() {
    let product = |pair: &dyn Fn(usize) -> String| (0..30).map(pair).collect::<Vec<_>>().join(" & ");
    let cell = product(&|i| format!("(a[{i}] | b[{i}])"));
    let library = format!("cell wide(in a[30], b[30]; out y) {{ rules {{ {cell} => y+ }} }}");
    let shuffled = product(&|i| format!("(q{} | p{})", i * 7 % 30, i * 11 % 30));
    assert_eq!(mapped(&format!("{shuffled} => z+"), Some(&library)), ["wide"]);
    assert_eq!(mapped(&format!("{shuffled} #> z+"), Some(&library)), ["top_gate1"]);
    assert_eq!(
        mapped(&format!("{} => z+", shuffled.replace("| p19", "| ~p19")), Some(&library)),
        ["top_gate1"]
    );
}

#[test]
fn a_users_cell_may_have_inner_gates_and_those_are_checked() {
    let library = "
        cell th22(in A, B; out Z) { wire n, k  rules { A & B #> n- ; n => Z- ; n => k- ; weak k => n- } }
        cell invx1(in A; out Y) { rules { A => Y- } }
        cell andn(in A, B; out Y) { wire n  rules { B => n- ; A & n => Y+ } }";
    let folder = Folder::with("lib.qdi", library);
    folder.write("c.prs", C_ELEMENT);
    let report = qdi(&folder, "map c.prs --library lib.qdi -o c.v --format json").exits(0);
    assert_eq!(cells(&report), [("invx1".into(), 2), ("th22".into(), 1)]);
    assert_eq!(report.json()["verdict"], "proved");
    assert_eq!(report.json()["transistors"], 14);
    assert!(folder.read("c.v").contains("th22 #(.INIT(2'b10)) g_c (.A(a), .B(b), .Z(c_1));"));

    // The inverter inside `andn` is a delay that the Q-element does not survive.
    folder.write("q.prs", crate::support::Q_ELEMENT);
    qdi(&folder, "map q.prs -o q.v").exits(0);
    qdi(&folder, "map q.prs --library lib.qdi -o q.v").exits(1).says("unstable");
}

#[test]
fn what_a_library_lacks_is_said() {
    let folder = Folder::with("c.prs", C_ELEMENT);
    folder.write(
        "lib.qdi",
        "cell i(in a; out y) { rules { a => y- } }\ncell idle(in a) { wire w rules { a => w- } }",
    );
    let ran = qdi(&folder, "map c.prs --library lib.qdi").exits(0);
    ran.says("lib.qdi has no cell for 1 gate").says("no gate can map to `idle`").says("lib.qdi:2");
    folder.write("lib.qdi", "cell both(in a; out y, z) { rules { a => y- ; a => z+ } }");
    qdi(&folder, "map c.prs --library lib.qdi").exits(2).says("several outputs").says("no cell to map to");
}

#[test]
fn a_very_wide_arbiter_has_to_be_asked_for() {
    let grants: Vec<_> = (0..600).map(|i| format!("g{i}")).collect();
    let rules: String = grants.iter().map(|grant| format!("r => {grant}+\n")).collect();
    let folder = Folder::with("top.prs", format!("{rules}mk_exclhi({})", grants.join(", ")));
    let refused = qdi(&folder, "map top.prs").exits(2);
    refused.says("`g0` shares an arbiter with 599 other nodes").says("`--max-size 46080000`");
    qdi(&folder, "map top.prs --max-size 46080000 --timeout 0").exits(0).says("top: 1 gate");
}

#[test]
fn no_proof_rests_on_an_arbiter_that_no_cell_holds() {
    let folder = Folder::with("top.prs", "a => y+ ; mk_exclhi(y, b) ; exclhi(y, b)");
    qdi(&folder, "check top.prs --inputs settled").exits(0);
    let mapped = qdi(&folder, "map top.prs --inputs settled").exits(1);
    mapped.says("error[exclusion]").says("no cell keeps a gate apart from an input");
}

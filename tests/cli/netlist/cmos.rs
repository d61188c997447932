//! The CMOS form.

use super::{PIPELINE, cells, mutex, qdi};
use crate::families;
use crate::support::{C_ELEMENT, Folder, Q_ELEMENT};

/// The most literals in series in a guard, those of reset aside. It reads up to the `)` that ends the guard.
fn height(tokens: &mut dyn Iterator<Item = &str>) -> usize {
    let mut tallest = 0;
    let mut series = 0;
    while let Some(token) = tokens.next() {
        match token {
            ")" => break,
            "(" => series += height(tokens),
            "|" => series = 0,
            "&" => {}
            name => series += usize::from(!name.ends_with("Reset")),
        }
        tallest = tallest.max(series);
    }
    tallest
}

/// Every gate inverts, with only negated literals pulling up and only plain ones down, and stacks are at most 4 high.
pub fn assert_in_cmos_form(rules: &str) {
    for (guard, firing) in rules.lines().filter_map(|line| line.split_once(" -> ")) {
        let spaced = guard.replace('(', " ( ").replace(')', " ) ");
        let mut literals = spaced.split_whitespace().filter(|token| !["&", "|", "(", ")"].contains(token));
        assert!(
            literals.all(|literal| literal.starts_with('~') == firing.ends_with('+')),
            "{guard} -> {firing}"
        );
        assert!(height(&mut spaced.split_whitespace()) <= 4, "{guard} -> {firing}");
    }
}

/// Converts a design, asserts that the text is in CMOS form and is proved, and returns it.
pub fn converted(file: &str, text: &str) -> String {
    let folder = Folder::with(file, text);
    qdi(&folder, &format!("synth {file} --cmos -o cmos.prs")).exits(0).says("result: proved");
    let rules = folder.read("cmos.prs");
    assert_in_cmos_form(&rules);
    if file.ends_with(".prs") {
        assert_eq!(qdi(&folder, "check cmos.prs --format json").exits(0).json()["verdict"], "proved");
    }
    rules
}

#[test]
fn the_families_convert_and_stay_proved() {
    let flat = [
        families::muller(9),
        families::fifo(3, 2),
        families::adder(2),
        families::early(3),
        families::arbiters(3),
    ];
    for text in flat.iter().chain([&C_ELEMENT.into(), &Q_ELEMENT.into(), &mutex()]) {
        converted("top.prs", text);
    }
    assert!(converted("top.qdi", PIPELINE).contains("~Reset -> _Reset+"));
}

#[test]
fn what_inverts_already_is_left_alone() {
    let text = "Reset | a -> b- ; ~Reset & ~a -> b+ ; b => c- ; c => a-";
    let folder = Folder::with("top.prs", text);
    let [plain, cmos] =
        ["synth top.prs", "synth top.prs --cmos"].map(|line| qdi(&folder, line).exits(0).stdout);
    assert_eq!(plain, cmos);
}

#[test]
fn bubbles_cancel_between_gates() {
    let folder = Folder::with("top.prs", "a & b => p+ ; c & d => q+ ; p | q => y+");
    let report = qdi(&folder, "map top.prs --cmos --format json --inputs settled").exits(0);
    assert_eq!(cells(&report), [("NAND2".into(), 3)]);
    assert_eq!(report.json()["notes"][1], "these now stand inverted: `_p` for `p` and `_q` for `q`");
}

#[test]
fn new_names_give_way_to_the_users() {
    let rules = converted("top.prs", &format!("{C_ELEMENT}= _c a ; = _Reset_1 b"));
    assert!(rules.contains("= a _c\n"), "{rules}");
    assert!(rules.contains("_c_ -> c-"), "{rules}");
}

#[test]
fn tall_stacks_become_trees() {
    let inputs = |count| (0..count).map(|i| format!("a{i}")).collect::<Vec<_>>();
    for count in [5, 9, 20] {
        let feedback: String =
            inputs(count).iter().map(|input| format!("y => {input}- ; init {input}=0\n")).collect();
        converted("top.prs", &format!("{} #> y+ ; init y=0\n{feedback}", inputs(count).join(" & ")));
    }
    let env =
        inputs(7).iter().map(|input| format!("{input}+; [y]; {input}-; [~y]")).collect::<Vec<_>>().join("; ");
    let ports = inputs(7).join(", ");
    let guard = inputs(7).join(" | ");
    converted(
        "top.qdi",
        &format!("cell any(in {ports}; out y) {{ rules {{ {guard} => y+ }} env {{ *[ {env} ] }} }}"),
    );
}

#[test]
fn another_split_is_tried_when_the_first_is_a_hazard() {
    // `a` falls and rises again while `e` is low, so a gate that reads `a` without `e` would glitch.
    let cell = "cell all(in a, b, c, d, e; out y) { rules { a & b & c & d & e => y- }
        env { a+, b+, c+, d+; *[ e+; [~y]; e-; [y]; a-; a+ ] } }";
    assert!(converted("top.qdi", cell).contains("b & c & d & e -> "));
}

#[test]
fn a_fault_of_the_source_is_not_blamed_on_the_inverters() {
    let folder = Folder::with(
        "top.prs",
        format!("{}a & ~b #> y+ ; b & a #> z+ ; init y=0, z=0", crate::support::RING),
    );
    qdi(&folder, "map top.prs --cmos").exits(1).says("error[unstable]").says("top.prs:2");
}

#[test]
fn a_deeply_nested_guard_is_split_at_every_level() {
    let opened: String = (0..2000).map(|level| format!("a{level} {} (", ["&", "|"][level % 2])).collect();
    let folder = Folder::with("top.prs", format!("{opened}z{} => y-", ")".repeat(2000)));
    let rules = qdi(&folder, "synth top.prs --cmos --timeout 0").exits(0).stdout;
    assert_in_cmos_form(&rules);
    for level in 0..2000 {
        assert!(
            rules.contains(&format!("~a{level} ")) || rules.contains(&format!("~a{level})")),
            "a{level} is lost"
        );
    }
}

#[test]
fn deeply_nested_guards_that_hold_state_are_split_too() {
    let opened: String = (0..2000).map(|level| format!("a{level} {} (", ["&", "|"][level % 2])).collect();
    let folder = Folder::with("top.prs", format!("{opened}z{} #> y- ; init y=1", ")".repeat(2000)));
    assert_in_cmos_form(&qdi(&folder, "synth top.prs --cmos --timeout 0").exits(0).stdout);
}

#[test]
fn a_form_of_a_graph_keeps_the_order_of_its_outputs() {
    let graph = ".inputs a ; .outputs x y ; .dummy d ; .graph ; p0 d/1 ; d/2 p3 ; d/1 p4 ; p4 x~/5 ; x~/5 p6
        p6 a~/7 ; a~/7 p8 ; p8 x~/9 ; x~/9 p10 ; p10 d/2 ; d/1 p11 ; p11 y~/12 ; y~/12 p13 ; p13 d/2
        p3 d/14 ; d/15 p16 ; d/14 p17 ; p17 y~/18 ; y~/18 p19 ; p19 y~/20 ; y~/20 p21 ; p21 y~/22
        y~/22 p23 ; p23 d/15 ; d/14 p24 ; p24 a~/25 ; a~/25 p26 ; p26 x~/27 ; x~/27 p28 ; p28 a~/29
        a~/29 p30 ; p30 d/15 ; p16 x~/31 ; x~/31 p32 ; p32 a~/33 ; a~/33 p34 ; p34 d/35 ; d/35 p0
        .marking {p0}";
    let folder = Folder::with("top.g", graph.replace(" ; ", "\n"));
    // With so little memory no state variables are found that invert, and inverters are placed instead. One
    // placement has no hazard, but lets `y-` overtake `x-`.
    qdi(&folder, "synth top.g --cmos --memory 1M --timeout 60 -o cmos.prs").exits(0).says("are rebuilt");
    assert_in_cmos_form(&folder.read("cmos.prs"));
    qdi(&folder, "check cmos.prs --spec top.g").exits(0);
}

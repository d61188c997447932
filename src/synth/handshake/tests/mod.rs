//! Synthesis from text, judged by the checker, which shares nothing with the conformance search.

mod arbitration;
mod conformance;
mod covers;
mod parts;
mod random;
mod refusals;

use std::sync::Arc;

use crate::engines::check::{self, Report};
use crate::model::budget::Budget;
use crate::model::circuit::{Circuit, Role, Rule, TALLEST_STACK, print};
use crate::model::closing::{self, Setup};
use crate::model::semantics::Verdict;
use crate::model::source::{Diagnostics, Source};
use crate::synth::design::{self, Design};

const Q_ELEMENT: &str = include_str!("../../../../circuits/handshakes/q_element.qdi");
const MUTEX: &str = ".inputs r1 r2 ; .outputs g1 g2 ; .graph ; r1+ g1+ ; g1+ r1- ; r1- g1- ; g1- r1+ free
    r2+ g2+ ; g2+ r2- ; r2- g2- ; g2- r2+ free ; free g1+ g2+ ; .marking {free <g1-,r1+> <g2-,r2+>}";

/// A graph, if the text starts with a dot, in which ` ; ` ends a line; or else cells.
fn source(text: &str) -> Arc<Source> {
    if text.starts_with('.') {
        Source::new("test.g", text.replace(" ; ", "\n"))
    } else {
        Source::new("test.qdi", text)
    }
}

/// The text of a cell with one process.
fn cell(inputs: &str, outputs: &str, process: &str, env: &str) -> String {
    format!("cell t(in {inputs}; out {outputs}) {{\n process {{ {process} }}\n env {{ {env} }}\n}}")
}

fn load(text: &str, cmos: bool) -> Result<Design, Diagnostics> {
    design::load(source(text), &design::Options { cmos, ..design::Options::default() })
}

fn check(circuit: Circuit) -> Report {
    let closed = closing::close(circuit, &Setup::default()).unwrap().circuit;
    check::check(&closed, &check::Options::default(), &Budget::default())
}

/// The design, once the checker has proved it with its environment.
#[track_caller]
fn proved(text: &str, cmos: bool) -> Design {
    let design = load(text, cmos).unwrap_or_else(|errors| panic!("{text}\n{errors}"));
    let report = check(design.circuit.clone());
    assert_eq!(report.verdict, Verdict::Proved, "{text}\n{report:?}");
    if cmos {
        assert_cmos_form(&design.circuit, text);
    }
    design
}

#[track_caller]
fn assert_cmos_form(circuit: &Circuit, text: &str) {
    for rule in design_rules(circuit) {
        let guard = circuit.guard(rule).normal();
        guard.for_each_literal(&mut |literal| assert_ne!(literal.level(), rule.firing.level(), "{text}"));
        let has_reset = circuit.guard(rule).nodes().any(|node| circuit.name(node).ends_with("Reset"));
        assert!(guard.height() <= TALLEST_STACK + usize::from(has_reset), "{text}");
    }
}

/// The rules that are not the environment's.
fn design_rules(circuit: &Circuit) -> impl Iterator<Item = &Rule> {
    circuit.rules().iter().filter(|rule| circuit.node(rule.firing.node()).role == Role::Design)
}

/// The rules of the gates, one to a line.
fn gates(design: &Design) -> String {
    print::Rules { circuit: &design.circuit, environment: false, extensions: true }.to_string()
}

fn literals(design: &Design) -> usize {
    let circuit = &design.circuit;
    design_rules(circuit).map(|rule| circuit.guard(rule).normal().literal_count()).sum()
}

#[test]
fn the_q_element_has_one_variable_and_needs_no_reset() {
    let design = proved(Q_ELEMENT, false);
    assert_eq!(literals(&design), 9);
    assert!(!gates(&design).contains("Reset"));
    let notes = design.notes.join("\n");
    assert!(notes.contains("added 1 state variable, `x0`"), "{notes}");
    assert!(notes.contains("*[ [li]; ro↑; [ri]; x0↑; ro↓; [¬ri]; lo↑; [¬li]; x0↓; lo↓ ]"), "{notes}");
}

#[test]
fn the_expansion_that_is_shown_needs_no_more_variables() {
    let text = include_str!("../../../../circuits/handshakes/pcfb.qdi");
    let notes = proved(text, false).notes;
    let shown = notes.iter().find_map(|note| note.strip_prefix("the expansion is now:")).unwrap();
    let again =
        format!("cell t(in L: chan<1>; out R: chan<1>) {{ wire x0\n init L.e = 1\n process {{ {shown} }} }}");
    assert!(proved(&again, false).notes.iter().all(|note| !note.contains("added")));
}

#[test]
fn a_gate_is_combinational_where_that_costs_no_more() {
    let and = cell(
        "a, b",
        "y",
        "*[ [a & b]; y+; [~a | ~b]; y- ]",
        "*[ a+, b+; [y]; [true -> a- : true -> b-]; [~y] ]",
    );
    assert_eq!(gates(&proved(&and, false)), "a & b -> y+\n~a | ~b -> y-\n");
}

#[test]
fn only_gates_that_need_it_are_reset() {
    let element = |start: &str| {
        format!(
            ".inputs a b ; .outputs y ; .graph ; a+ y+ ; b+ y+ ; y+ a- b- ; a- y- ; b- y- ; y- a+ b+ ; .marking {{{start}}}"
        )
    };
    assert_eq!(gates(&proved(&element("<y-,a+> <y-,b+>"), false)), "a & b -> y+\n~a & ~b -> y-\n");
    for start in ["<a+,y+> <y-,b+>", "<a+,y+> <b+,y+>"] {
        assert_eq!(gates(&proved(&element(start), false)), "~Reset & a & b -> y+\nReset | ~a & ~b -> y-\n");
    }
}

#[test]
fn rules_point_to_the_firings_that_they_make() {
    let expansion = cell("a", "y", "*[ [a]; y+; [~a]; y- ]", "*[ a+; [y]; a-; [~y] ]");
    let graph = ".inputs a ; .outputs y ; .graph ; a+ y+ ; y+ a- ; a- y- ; y- a+ ; .marking {<y-,a+>}";
    // The inputs of a graph have generated rules too.
    for (text, firings) in [(expansion.as_str(), &["y+", "y-"][..]), (graph, &["y+", "y-", "a+", "a-"])] {
        let source = source(text);
        let circuit = proved(text, false).circuit;
        for &firing in firings {
            let rule =
                circuit.rules().iter().find(|rule| circuit.firing_name(rule.firing) == firing).unwrap();
            let span = source.span_at(rule.origin.line, rule.origin.columns).unwrap();
            assert_eq!(source.slice(span), firing);
        }
    }
}

#[test]
fn added_names_are_fresh() {
    let text = Q_ELEMENT.replace("lo", "x0").replace("ri", "_ro").replace("li", "state0");
    for cmos in [false, true] {
        assert!(proved(&text, cmos).notes[0].contains("`x1`"));
    }
}

#[test]
fn graphs_may_have_dummies_toggles_and_internal_signals() {
    let dummies =
        ".inputs a ; .outputs y z ; .dummy fork join ; .graph ; a+ fork ; fork y+ z+ ; y+ join ; z+ join
        join a- ; a- y- ; y- z- ; z- a+ ; .marking { ; <z- , a+/0> ; } ; .end";
    assert_eq!(literals(&proved(dummies, false)), 5);
    let toggles = ".inputs a b ; .outputs y ; .initial state a b !y ; .graph ; a~ y~ ; b y ; y a b ; .marking {<y,a> <y,b>}";
    assert_eq!(gates(&proved(toggles, false)), "~a & ~b -> y+\na & b -> y-\n");
    let internal = ".inputs a ; .outputs y ; .internal s ; .graph ; a+ s- ; s- y+ ; y+ a- ; a- s+ ; s+ y- ; y- a+ ; .marking {<y-,a+>}";
    assert_eq!(gates(&proved(internal, true)), "~s -> y+\ns -> y-\n~a -> s+\na -> s-\n");
}

#[test]
fn an_environment_may_choose_between_inputs_that_later_overlap() {
    let text = ".inputs a b ; .outputs y z ; .graph ; p a+ b+ ; a+ y+ ; y+ b+/1 ; b+/1 y- ; y- a- b-/1 ; a- z+ ; b-/1 z+
        z+ z- ; z- p ; b+ z+/1 ; z+/1 b- ; b- z-/1 ; z-/1 p ; .marking {p}";
    assert!(proved(text, false).warnings.is_empty());
}

#[test]
fn outputs_that_compete_as_grants_get_a_mutex() {
    assert_eq!(
        gates(&proved(MUTEX, false)),
        "r1 -> g1+\n~r1 -> g1-\nr2 -> g2+\n~r2 -> g2-\nmk_exclhi(g1, g2)\n"
    );
}

#[test]
fn an_arbitrated_selection_gets_a_mutex_on_its_guards() {
    let process = "*[ [ a -> x+; [~a]; x- : b -> y+; [~b]; y- ] ]";
    let text = cell("a, b", "x, y", process, "*[ a+; [x]; a-; [~x] ] || *[ b+; [y]; b-; [~y] ]");
    assert!(gates(&proved(&text, false)).contains("b -> grant1+\n~b -> grant1-\nmk_exclhi(grant0, grant1)"));
    assert!(
        gates(&proved(&text, true)).contains("~b -> _grant1+\nb -> _grant1-\nmk_excllo(_grant0, _grant1)")
    );
}

#[test]
fn a_free_choice_is_made_anew_each_time() {
    let process = "*[ [true -> x+; [a]; x- : true -> y+; [a]; y-]; [~a] ]";
    let rules = gates(&proved(&cell("a", "x, y", process, "*[ [x | y]; a+; [~x & ~y]; a- ]"), false));
    assert!(rules.contains("mk_exclhi") && !rules.contains("request"), "{rules}");
}

#[test]
fn tall_stacks_are_split() {
    let env = "*[ a+, b+, c+, d+, e+; [~y]; a-, b-, c-, d-, e-; [y] ]";
    let text = cell(
        "a, b, c, d, e",
        "y",
        "*[ y+; [a & b & c & d & e]; y-; [~a & ~b & ~c & ~d & ~e] ]",
        &format!("[y]; {env}"),
    );
    assert!(proved(&text, true).notes[0].contains("state variable"));
}

#[test]
fn a_process_may_end_and_its_guards_may_count() {
    let text = cell("a, b", "y, z", "[a + b = 2]; y+; [a xor b]; z+", "a+, b+; [y]; a-; [z]");
    assert_eq!(proved(&text, false).circuit.facts().finished.iter().count(), 1);
}

#[test]
fn inner_cells_reset_whatever_their_neighbours_do() {
    let ring = format!(
        "{Q_ELEMENT} cell chain(in li, ri; out lo, ro) {{ wire r[4], a[4]\n r[0] = li\n a[0] = lo\n r[3] = ro\n a[3] = ri
            for i in 0..3 {{ inst s[i] = q(r[i], a[i + 1], a[i], r[i + 1]) }}
            env {{ *[ li+; [lo]; li-; [~lo] ] || *[ [ro]; ri+; [~ro]; ri- ] }} }}"
    );
    let design = proved(&ring, false);
    assert!(design.circuit.find("s[2].x0").is_some());
    assert_eq!(design.notes.iter().filter(|note| note.starts_with("in `q`, added")).count(), 1);
}

#[test]
fn a_process_is_built_around_the_other_gates_of_its_cell() {
    let text = "cell t(in a, b; out y) { wire both\n rules { a & b #> both+ }\n process { *[ [both]; y+; [~both]; y- ] }
        env { *[ a+, b+; [y]; a-, b-; [~y] ] } }";
    assert_eq!(literals(&proved(text, false)), 6);
}

#[test]
fn an_environment_may_use_channel_actions() {
    let text = include_str!("../../../../circuits/handshakes/wchb.qdi")
        .replace("init", "env { *[ L!1; L!0 ] || *[ R? ] } init");
    assert!(literals(&proved(&text, false)) <= 16);
}

#[test]
fn an_enable_starts_high_where_it_must_or_may() {
    let buffer = |process| format!("cell t(in L: chan<0>; out R: chan<0>) {{ process {{ {process} }} }}");
    for process in [
        "*[ [L.r & R.e]; R.r+; L.e-; [~L.r & ~R.e]; R.r-; L.e+ ]",
        "*[ L.e+; [L.r & R.e]; R.r+; L.e-; [~L.r & ~R.e]; R.r- ]",
    ] {
        let design = proved(&buffer(process), false);
        assert_eq!((design.notes[0].as_str(), literals(&design)), ("`L.e` starts high", 8));
    }
}

#[test]
fn a_graph_may_have_arrows_and_tabs() {
    let text = ".inputs a ; .outputs y ; .initial\tstate\ta ; .graph ; a↓ y↑ ; y↑ a↑ ; a↑ y↓ ; y↓ a↓ ; .marking {<y-,a↓>}";
    assert_eq!(gates(&proved(text, false)), "~a -> y+\na -> y-\n");
}

#[test]
fn a_cell_within_cells_is_synthesized_once() {
    let env = "env { *[ a+; [y]; a-; [~y] ] }";
    let mut text = "cell c0(in a; out y) { rules { a => y+ } }".to_owned();
    // Once for each cell around it would be 2 to the power of 24 times.
    for depth in 1..=24 {
        let body = format!("wire w\n inst s = c{}(w, y)\n process {{ *[ [a]; w+; [~a]; w- ] }}", depth - 1);
        text += &format!("\ncell c{depth}(in a; out y) {{ {body} {env} }}");
    }
    let circuit = proved(&text, false).circuit;
    assert_eq!(circuit.nodes().filter(|&node| circuit.is_gate(node)).count(), 25);
}

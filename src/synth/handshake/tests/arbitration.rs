//! Mutexes in each protocol and start state, and elements that sample an input.

use super::conformance::conformance_report;
use super::{cell, gates, load, proved};
use crate::model::circuit::Circuit;
use crate::model::semantics::Verdict;
use crate::model::source::Code;

/// A graph in which some clients share a resource.
#[derive(Clone, Copy)]
struct Clients {
    count: usize,
    /// The resource is free once the request has fallen, and not only once the grant has.
    early: bool,
    /// Each client takes the resource with a dummy.
    dummies: bool,
    /// The first client starts with its grant, and the others with their requests.
    held: bool,
    /// The signs of a request and of a grant, each followed by its opposite.
    signs: [char; 4],
}

const TWO: Clients =
    Clients { count: 2, early: false, dummies: false, held: false, signs: ['+', '-', '+', '-'] };

impl Clients {
    fn text(self) -> String {
        let mut arcs = String::new();
        let mut marking = String::from(if self.held { "" } else { "m" });
        for client in 0..self.count {
            let edge = |stem: char, sign: usize| format!("{stem}{client}{}", self.signs[sign]);
            let [ask, done, grant, release] = [edge('r', 0), edge('r', 1), edge('g', 2), edge('g', 3)];
            let first = if self.dummies { format!("d{client}") } else { grant.clone() };
            let frees = if self.early { &done } else { &release };
            arcs += &format!("{ask} {first} ; m {first} ; {grant} {done} ; {done} {release} ; ");
            arcs += &format!("{release} {ask} ; {frees} m ; ");
            if self.dummies {
                arcs += &format!("{first} {grant} ; ");
            }
            marking += &match (self.held, client) {
                (false, _) => format!(" <{release},{ask}>"),
                (true, 0) => format!(" <{grant},{done}>"),
                (true, _) => format!(" <{ask},{first}>"),
            };
        }
        let [r, g, d] =
            ['r', 'g', 'd'].map(|stem| (0..self.count).map(|n| format!(" {stem}{n}")).collect::<String>());
        format!(".inputs{r} ; .outputs{g} ; .dummy{d} ; .graph ; {arcs}.marking {{{marking}}}")
    }
}

/// The gates, once they are proved by the checker and against `text`.
#[track_caller]
fn conforming(text: &str, cmos: bool) -> Circuit {
    let circuit = proved(text, cmos).circuit;
    assert_eq!(conformance_report(circuit.clone(), text).verdict, Verdict::Proved, "{text}");
    circuit
}

/// The names of the gates that may be disabled.
fn waived(circuit: &Circuit) -> Vec<&str> {
    let nodes = circuit.nodes().filter(|&node| circuit.is_gate(node) && circuit.node(node).hazard);
    nodes.map(|node| circuit.name(node)).collect()
}

#[test]
fn both_protocols_give_the_same_mutex_with_or_without_dummies() {
    for count in [2, 3] {
        let late = gates(&proved(&Clients { count, ..TWO }.text(), false));
        for (early, dummies) in [(true, false), (false, true), (true, true)] {
            let text = Clients { count, early, dummies, ..TWO }.text();
            assert_eq!(gates(&proved(&text, false)), late);
            conforming(&text, false);
        }
    }
}

#[test]
fn a_mutex_may_start_held_and_have_any_polarity() {
    for signs in [TWO.signs, ['-', '+', '+', '-'], ['-', '+', '-', '+']] {
        for (early, held) in [(false, false), (false, true), (true, true)] {
            let circuit = conforming(&Clients { early, held, signs, ..TWO }.text(), false);
            assert!(waived(&circuit).is_empty());
        }
    }
    let rules = gates(&proved(&Clients { held: true, ..TWO }.text(), false));
    assert!(rules.contains("r0 -> g0+") && rules.contains("~Reset & r1 -> request0+"), "{rules}");
}

#[test]
fn dummies_may_choose_between_branches_that_begin_alike() {
    let client = |n| {
        format!(
            "r{n}+ d{n} ; d{n} c+/{n} ; c+/{n} a+/{n} ; a+/{n} g{n}+ ; g{n}+ r{n}- ; r{n}- c-/{n} ; c-/{n} a-/{n}
            a-/{n} g{n}- ; g{n}- m r{n}+"
        )
    };
    let head = ".inputs r1 r2 a ; .outputs g1 g2 c ; .dummy d1 d2 ; .graph ; m d1 d2";
    let text = format!("{head} ; {} ; {} ; .marking {{m <g1-,r1+> <g2-,r2+>}}", client(1), client(2));
    assert!(gates(&proved(&text, false)).contains("r2 -> grant1+\n~r2 -> grant1-\n"));
}

/// A graph in which `s` runs freely, and is high while `hi` is marked and low while `lo` is.
fn with_free_input(arcs: &str, marking: &str) -> String {
    format!(
        ".inputs go s ; .outputs y n ; .dummy t u ; .graph ; lo s+ ; s+ hi ; hi s- ; s- lo ; {arcs} ; .marking {{{marking}}}"
    )
}

#[test]
fn a_dummy_that_reads_an_input_is_a_wait_element() {
    for level in ["hi", "lo"] {
        let arcs = format!("go+ t ; {level} t ; t {level} y+ ; y+ go- ; go- y- ; y- go+");
        for marking in ["lo <y-,go+>", "hi <go+,t>", "lo <y+,go->"] {
            let circuit = conforming(&with_free_input(&arcs, marking), false);
            assert_eq!(waived(&circuit), ["unseen0", "grant0"]);
        }
    }
}

#[test]
fn a_graph_may_have_several_elements() {
    let arcs = "go+ t ; hi t ; t hi y+ ; y+ go- ; go- u ; lo u ; u lo y- ; y- go+";
    let circuit = conforming(&with_free_input(arcs, "lo <y-,go+>"), false);
    assert_eq!(waived(&circuit), ["unseen0", "grant0", "unseen1", "grant2"]);
}

#[test]
fn an_output_that_reads_such_an_input_itself_is_refused() {
    let text = with_free_input("go+ y+ ; hi y+ ; y+ hi go- ; go- y- ; y- go+", "lo <y-,go+>");
    assert_eq!(load(&text, false).unwrap_err().0[0].code, Code::Withdrawn);
}

#[test]
fn a_selection_samples_an_input_that_does_not_persist() {
    let env = "*[ go+; [y | n]; go-; [~y & ~n] ] || *[ s+; s- ]";
    let with =
        |selection: &str| cell("go, s", "y, n", &format!("*[ [go]; {selection}; [~go]; y-, n- ]"), env);
    let sample = with("[s -> y+ : ~s -> n+]");
    assert_eq!(waived(&conforming(&sample, false)), ["seen0", "seen1"]);
    assert_eq!(waived(&conforming(&with("[s -> y+ : false -> n+]"), false)), ["unseen0", "grant0"]);
    assert_eq!(load(&with("[s]; y+"), false).unwrap_err().0[0].code, Code::Unacknowledged);

    let arcs = "go+ p ; p t u ; hi t ; t hi y+ ; lo u ; u lo n+ ; y+ go-/1 ; go-/1 y- ; y- q
        n+ go-/2 ; go-/2 n- ; n- q ; q go+";
    assert_eq!(waived(&conforming(&with_free_input(arcs, "lo q"), false)), ["seen0", "seen1"]);
}

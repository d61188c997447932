//! Rules held to a specification.

use super::{MUTEX, Q_ELEMENT, cell, check, design_rules, proved, random, source};
use crate::engines::check::Report;
use crate::engines::conformance::conform;
use crate::model::budget::Budget;
use crate::model::circuit::{Circuit, Expr};
use crate::model::closing::{Inputs, Setup};
use crate::model::semantics::Kind;
use crate::model::semantics::Verdict;
use crate::model::source::Diagnostic;
use crate::synth::design;
use crate::testing::parse;

/// Martin's rules for the Q-element.
const Q_ELEMENT_RULES: &str = "li & ~x => ro+ ; x & ~ri => lo+ ; ri -> x+ ; ~li -> x-";
/// Two outputs that rise in any order, and fall one after the other.
const FORK: &str = ".inputs a ; .outputs y z ; .graph ; a+ y+ z+ ; y+ a- ; z+ a- ; a- y- ; y- z- ; z- a+ ; .marking {<z-,a+>}";

fn try_conformance(circuit: Circuit, specification: &str, budget: &Budget) -> Result<Report, Diagnostic> {
    let specification = design::specification(&source(specification), &design::Options::default()).unwrap();
    conform(circuit, &specification, &Setup::default(), budget).map(|(_, report)| report)
}

pub(super) fn conformance_report(circuit: Circuit, specification: &str) -> Report {
    try_conformance(circuit, specification, &Budget::default()).unwrap()
}

/// Asserts that the first finding is of this `kind`, has `words` in its message, and has this `trace`.
#[track_caller]
fn violates(rules: &str, specification: &str, kind: Kind, words: &str, trace: &str) {
    let report = conformance_report(parse(rules), specification);
    let finding = report.findings.first().unwrap_or_else(|| panic!("{report:?}"));
    assert_eq!((finding.kind, finding.trace.join(" ").as_str()), (kind, trace), "{finding:?}");
    assert!(finding.message.contains(words), "{finding:?}");
}

#[test]
fn sound_rules_are_proved() {
    let report = conformance_report(parse(Q_ELEMENT_RULES), Q_ELEMENT);
    assert_eq!((report.verdict, report.states), (Verdict::Proved, 10));
    assert_eq!(conformance_report(parse("a => y+ ; a | y => z+"), FORK).verdict, Verdict::Proved);
    assert_eq!(conformance_report(parse("a => y+ ; a -> z+ ; ~a & ~y -> z-"), FORK).verdict, Verdict::Proved);
    assert_eq!(
        conformance_report(parse("r1 => g1+ ; r2 => g2+ ; mk_exclhi(g1, g2)"), MUTEX).verdict,
        Verdict::Proved
    );
}

#[test]
fn hazards_are_found() {
    let inverted = Q_ELEMENT_RULES.replace("x & ~ri", "ri => _ri- ; x & _ri");
    assert_eq!(conformance_report(parse(&inverted), Q_ELEMENT).verdict, Verdict::Violated);
    violates("a => y+ ; a -> z+ ; ~y -> z-", FORK, Kind::Interference, "`z`", "a+");
    violates("a => y+ ; a -> z+ ; ~a & ~y -> z- ; a & ~y => w+", FORK, Kind::Unstable, "`w+`", "a+ y+");
}

#[test]
fn outputs_may_not_come_early() {
    violates(
        "a => y+ ; a => z+",
        FORK,
        Kind::Protocol,
        "`z-` comes when the specification allows only `y-`",
        "a+ y+ z+ a- z-",
    );
    violates("a => y- ; a => z+", FORK, Kind::Protocol, "`y` starts at 1", "");
    violates("r1 => g1+ ; r2 => g2+", MUTEX, Kind::Protocol, "`g2+`", "r1+ g1+ r2+ g2+");
}

#[test]
fn outputs_may_not_be_withheld() {
    violates("a => y+ ; y => z+", FORK, Kind::Protocol, "`z+` may come here, but it waits for `y+`", "a+");
    violates(
        "a => y+ ; a -> z+",
        FORK,
        Kind::Deadlock,
        "asks for `z-`, but no rule makes it",
        "a+ y+ z+ a- y-",
    );
}

#[test]
fn an_output_may_not_wait_for_an_input_that_the_specification_lacks() {
    let specification = design::specification(&source(FORK), &design::Options::default()).unwrap();
    let rules = parse("unstab b -> w+ ; init w=0 ; a & w => y+ ; a | y => z+");
    let setup = Setup { inputs: Some(Inputs::Free), ..Setup::default() };
    let (_, report) = conform(rules, &specification, &setup, &Budget::default()).unwrap();
    assert_eq!(report.findings[0].message, "the specification asks for `y+`, but it waits for `w+`");
}

#[test]
fn a_part_of_the_specification_that_never_runs_is_pointed_out() {
    let report = conformance_report(
        parse("a => y+ ; a | y => z+"),
        &FORK.replace("; .marking", "; p z+/1 ; .marking"),
    );
    assert_eq!(report.warnings, ["in the specification, `z+/1` can never fire"]);
}

#[test]
fn a_choice_may_not_be_made_once_and_for_all() {
    let free = cell(
        "a",
        "x, y",
        "*[ [a]; [true -> x+ : true -> y+]; [~a]; x-, y- ]",
        "*[ a+; [x | y]; a-; [~x & ~y] ]",
    );
    assert_eq!(
        conformance_report(parse("a => x+ ; a => y+ ; mk_exclhi(x, y)"), &free).verdict,
        Verdict::Proved
    );
    let once = "true -> u+ ; true -> v+ ; mk_exclhi(u, v) ; init u=0, v=0 ; a & u => x+ ; a & v => y+";
    violates(once, &free, Kind::Deadlock, "may choose `y+`", "a+ x+ a- x- a+");
}

#[test]
fn names_must_match() {
    for (rules, words) in [
        ("a => y+", "no rule for the output `z`"),
        ("a => y+ ; a => z+ ; z => a-", "drives `a`"),
        ("a => y+ ; b => z+", "reads `b`"),
        ("a => y+ ; = y z", "joins"),
    ] {
        let error = try_conformance(parse(rules), FORK, &Budget::default()).unwrap_err();
        assert!(error.message.contains(words), "{error}");
    }
}

#[test]
fn a_search_that_is_cut_short_proves_nothing() {
    let report =
        try_conformance(parse(Q_ELEMENT_RULES), Q_ELEMENT, &Budget { memory: 500, ..Budget::default() })
            .unwrap();
    assert_eq!(report.verdict, Verdict::Inconclusive);
}

/// Each literal of a gate in turn is made true, and false.
fn mutants(circuit: &Circuit) -> Vec<Circuit> {
    let mut mutants = Vec::new();
    for rule in design_rules(circuit) {
        let guard = circuit.guard(rule).normal();
        for (position, value) in (1..=guard.literal_count()).flat_map(|at| [(at, false), (at, true)]) {
            let mut count = 0;
            let changed = guard.substitute(&mut |literal| {
                count += 1;
                if count == position { Expr::Constant(value) } else { literal.into() }
            });
            let mut builder = circuit.clone().edit();
            builder.retain_rules(|other, _| other.firing != rule.firing);
            builder.rule(&changed, rule.firing, rule.origin);
            mutants.push(builder.finish());
        }
    }
    mutants
}

#[test]
fn every_fault_that_the_checker_finds_is_found() {
    let mut faulty = 0;
    for text in (400..404).map(random::cycle) {
        for mutant in mutants(&proved(&text, false).circuit) {
            if check(mutant.clone()).verdict == Verdict::Violated {
                assert_eq!(conformance_report(mutant, &text).verdict, Verdict::Violated, "{text}");
                faulty += 1;
            }
        }
    }
    assert!(faulty > 100, "{faulty}");
}

#[test]
fn states_are_merged_exactly_where_they_have_one_future() {
    // The states of a cycle with one handshake for each letter, on the output of that name.
    let states = |rounds: &str| {
        let pulse = |output| ["a+".into(), format!("{output}+"), "a-".into(), format!("{output}-")];
        let events: Vec<String> = rounds.chars().flat_map(pulse).collect();
        let arc = |(at, event)| format!("p{at} {event}/{at} ; {event}/{at} p{} ; ", (at + 1) % events.len());
        let arcs: String = events.iter().enumerate().map(arc).collect();
        let text = format!(".inputs a ; .outputs y z ; .graph ; {arcs}.marking {{p0}}");
        design::specification(&source(&text), &design::Options::default()).unwrap().ports.graph.codes.len()
    };
    assert_eq!(states("yyyy"), 4);
    assert_eq!(states("yyzyzyyzyz"), 20);
    // Each state is told apart only by how far the end is.
    assert_eq!(states(&("y".repeat(2000) + "z")), 8004);
}

//! A dump parses back to the circuit that it shows.

use std::path::Path;

use super::parse::parse;
use crate::engines::check::{self, Engine};
use crate::model::budget::Budget;
use crate::model::circuit::*;
use crate::model::closing::{self, Setup};
use crate::model::layout::Layout;
use crate::model::limits::Limits;
use crate::model::source::Source;
use crate::model::threads;
use crate::synth::design;
use crate::testing;

/// Parses the dump of `circuit`, and compares the two without the help of the dump.
#[track_caller]
fn round_trip(circuit: &Circuit) -> Circuit {
    let nodes = |circuit: &Circuit| -> Vec<_> {
        circuit.nodes().map(|node| (circuit.name(node).to_owned(), circuit.node(node))).collect()
    };
    let rules = |circuit: &Circuit| -> Vec<_> {
        let parts = |rule: &Rule| (circuit.guard(rule).written(), rule.firing, rule.drive(), rule.origin);
        circuit.rules().iter().map(parts).collect()
    };
    let parsed = parse(&circuit.dump().to_string());
    assert_eq!(nodes(&parsed), nodes(circuit));
    assert_eq!(Vec::from_iter(parsed.names()), Vec::from_iter(circuit.names()));
    assert_eq!(rules(&parsed), rules(circuit));
    assert_eq!(parsed.facts(), circuit.facts());
    parsed
}

fn report(circuit: &Circuit) -> serde_json::Value {
    let options = check::Options { engine: Engine::Explicit, ..Default::default() };
    serde_json::to_value(check::check(circuit, &options, &Budget::default())).unwrap()
}

#[test]
fn a_dump_has_one_record_to_a_line() {
    let circuit = testing::closed("a -> y-\nweak after 5 ~a -> y+\nhazard(y) = y top.y");
    let expected = "circuit test
file 0 test.prs
node 0 a environment
node 1 y design hazard
alias top.y of 1
rule a -> y- at 0:1:1-8
rule ~a -> y+ weak after 5 at 0:2:1-22
init a-
settled_input a
assumption \"nothing drives `a`";
    assert!(circuit.dump().to_string().starts_with(expected), "{}", circuit.dump());
}

#[test]
fn circuits_from_every_front_end_parse_back_and_get_the_same_report() {
    let files = [
        "buffer.prs",
        "mutex.prs",
        "faulty/no_arbiter.prs",
        "faulty/early_enable.qdi",
        "faulty/two_privileges.qdi",
        "tutorial/gate.qdi",
        "handshakes/q_element.qdi",
        "handshakes/duplicate.g",
    ];
    for file in files {
        threads::with_stack(|| {
            let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("circuits").join(file);
            check_round_trips(Source::read(&path, Limits::DEFAULT).unwrap());
        });
    }
    let program = "cell c(in L: chan<2>; out R: chan<2>) { var x: i2  process { L?x; { x < 1 } R!x } }";
    threads::with_stack(|| check_round_trips(Source::new("test.qdi", program)));
}

fn check_round_trips(source: std::sync::Arc<Source>) {
    let open = design::load(source, &Default::default()).unwrap_or_else(|errors| panic!("{errors}")).circuit;
    let close = |circuit| closing::close(circuit, &Setup::default()).unwrap().circuit;
    let closed_after_parsing = close(round_trip(&open));
    let closed = close(open);
    assert_eq!(report(&round_trip(&closed)), report(&closed));
    assert_eq!(report(&closed_after_parsing), report(&closed));
}

#[test]
fn an_alias_may_come_before_the_name_that_is_shown() {
    round_trip(&testing::parse(
        "p.long & b => y- ; = p.long q ; timing(q+, b, y-, 3) rand_init(b) excllo(b, y)",
    ));
}

#[test]
fn any_name_and_any_shape_of_expression_parses_back() {
    let names = [
        "",
        "true",
        "false",
        "true.x",
        "weak",
        "at",
        "on",
        "node",
        "7",
        "a b",
        " a",
        "\"",
        "\\",
        "\\n",
        "a\nb\r\t\0",
        "a+",
        "->",
        "(&)",
        "~a",
        "é",
        "e\u{301}",
        "\u{202e}\u{2028}\u{1b}",
        "'",
    ];
    for name in names {
        let mut builder = Builder::new(name);
        let origin = Origin { file: builder.file(name), line: 3, instance: 1, ..Origin::default() };
        let node = builder.node(name);
        builder.alias(node, &format!("{name}{name}\""));
        let high = || Expr::from(node.high());
        let shapes = [
            Expr::Not(Box::new(high())),
            Expr::And(vec![high()]),
            Expr::Or(Vec::new()),
            Expr::And(vec![Expr::And(vec![high(), node.low().into()]), Expr::Constant(true)]),
            Expr::Not(Box::new(Expr::Or(vec![Expr::Or(vec![high()]), Expr::Constant(false)]))),
        ];
        for never in shapes {
            builder.rule_with(Drive { weak: true, after: Some(u32::MAX) }, &never, node.low(), origin);
            let kind = ClaimKind::Abort;
            builder.facts.claims.push(Claim {
                kind,
                node,
                never,
                firing: None,
                message: name.into(),
                origin,
            });
        }
        let word = Word {
            name: name.into(),
            digits: vec![vec![node], Vec::new()],
            signed: true,
            layout: Layout::Plain,
        };
        let ports = vec![Port { name: name.into(), direction: Direction::Out }];
        let facts = &mut builder.facts;
        facts.words.push(word.clone());
        facts.channels.push(Channel { word, ready: node.low(), port: None, played: true, origin });
        facts.cells.push(Cell { name: name.into(), ports });
        facts.instances.push(Instance { name: name.into(), parent: 0, cell: 0, pins: vec![node], origin });
        facts.assumptions.push(Assumption { text: name.into(), stated: true });
        facts.finished = Some(high());
        round_trip(&builder.finish());
    }
}

//! Each step against a plain account of what it must do, on seeded random gates.

use super::cell::{Logic, Pulls};
use super::transistors::{self, Point, Transistor};
use super::{Library, Subject, logic, map};
use crate::engines::check::{self, Engine, Verdict};
use crate::model::budget::Budget;
use crate::model::circuit::{Builder, Cell, Circuit, Direction, Expr, Instance, NodeId, Origin, Port, Value};
use crate::model::closing::Setup;
use crate::model::limits::Limits;
use crate::model::random::Random;
use crate::synth::cmos::{self, Arbiters};
use crate::testing::{self, families};

/// A guard over the nodes `1..=inputs`.
fn guard(random: &mut Random, inputs: usize, depth: usize) -> Expr {
    if depth == 0 || random.below(4) == 0 {
        return NodeId(1 + random.below(inputs) as u32).at(random.below(4) > 0).into();
    }
    let operands: Vec<_> = (0..2 + random.below(2)).map(|_| guard(random, inputs, depth - 1)).collect();
    if random.flip() { Expr::all(operands) } else { Expr::any(operands) }
}

fn pulls(random: &mut Random, inputs: usize) -> Pulls {
    let toward = guard(random, inputs, 2);
    let away = if random.flip() { !toward.clone() } else { !guard(random, inputs, 2) };
    Pulls::new(random.flip(), toward, away)
}

/// A cell whose output is node 0.
fn cell(pulls: &Pulls, inputs: usize) -> Circuit {
    let mut builder = Builder::new("cell");
    let pins: Vec<_> = (0..=inputs).map(|pin| builder.node(&format!("p{pin}"))).collect();
    for (guard, level, _) in pulls.guards() {
        builder.rule(guard, pins[0].at(level), Origin::default());
    }
    let direction = |pin| if pin == 0 { Direction::Out } else { Direction::In };
    let ports = (0..=inputs).map(|pin| Port { name: format!("p{pin}"), direction: direction(pin) }).collect();
    builder.facts.cells.push(Cell { name: "cell".into(), ports });
    builder.facts.instances.push(Instance { name: String::new(), parent: 0, cell: 0, pins });
    builder.finish()
}

fn holds(guard: &Expr, row: usize) -> bool {
    guard.evaluate(&|node| (row >> node.0 & 1 == 1).into()) == Value::High
}

fn table(pulls: &Pulls, inputs: usize) -> Vec<[bool; 2]> {
    (0..2 << inputs).map(|row| pulls.strong.each_ref().map(|guard| holds(guard, row))).collect()
}

fn permutations(count: u32) -> Vec<Vec<u32>> {
    let insert = |shorter: Vec<u32>| {
        (0..count as usize).map(move |at| [&shorter[..at], &[count], &shorter[at..]].concat())
    };
    if count == 0 { vec![Vec::new()] } else { permutations(count - 1).into_iter().flat_map(insert).collect() }
}

fn permuted(pulls: &Pulls, order: &[u32]) -> Pulls {
    pulls.map(|guard, _| logic::rename(guard, &mut |node| NodeId(order[node.index() - 1])))
}

#[test]
fn matching_agrees_with_truth_tables_under_every_permutation() {
    let mut random = Random::new(1);
    let mut matches = 0;
    for _ in 0..1500 {
        let inputs = 1 + random.below(4);
        let own = pulls(&mut random, inputs);
        let orders = permutations(inputs as u32);
        let gate = if random.flip() {
            pulls(&mut random, inputs)
        } else {
            permuted(&own, random.pick(&orders).as_slice())
        };
        let mut library = Library::default();
        library.add(cell(&own, inputs)).unwrap();
        let shape = Logic { outputs: 1, inputs, pulls: vec![gate.clone()], arbiters: Vec::new() };
        let expected =
            orders.iter().any(|order| table(&permuted(&own, order), inputs) == table(&gate, inputs));
        assert_eq!(library.find(&shape).is_some(), expected, "{own:?}\n{gate:?}");
        matches += usize::from(expected);
        let read_back = map(cell(&gate, inputs), &library, Limits::DEFAULT).unwrap().read_back();
        assert_eq!(table(&Pulls::of(&read_back, NodeId(0)), inputs), table(&gate, inputs));
    }
    assert!((700..1200).contains(&matches), "{matches}");
}

/// The level that strong transistors connect `point` to, with gates at `level`.
fn driven_to(network: &[Transistor], point: Point, level: &impl Fn(Point) -> Option<bool>) -> [bool; 2] {
    [false, true].map(|supply| {
        let conducts = |t: &&Transistor| t.p == supply && t.length == 1.0 && level(t.gate) == Some(!t.p);
        let mut reached = vec![Point::Supply(supply)];
        while let Some(next) = network
            .iter()
            .filter(conducts)
            .find(|t| reached.contains(&t.source) && !reached.contains(&t.drain))
        {
            reached.push(next.drain);
        }
        reached.contains(&point)
    })
}

#[test]
fn transistors_conduct_exactly_while_their_guard_holds() {
    fn level(network: &[Transistor], row: usize, point: Point, depth: usize) -> Option<bool> {
        match point {
            Point::Supply(level) => Some(level),
            Point::Pin(pin) if pin > 0 => Some(row >> pin & 1 == 1),
            _ if depth == 0 => None,
            _ => {
                let own: Vec<_> = network.iter().copied().filter(|t| t.gate != point).collect();
                let [low, high] = driven_to(&own, point, &|gate| level(&own, row, gate, depth - 1));
                (low != high).then_some(high)
            }
        }
    }
    let mut random = Random::new(2);
    for _ in 0..40 {
        let pulls = pulls(&mut random, 3);
        let network = transistors::network(&Logic {
            outputs: 1,
            inputs: 3,
            pulls: vec![pulls.clone()],
            arbiters: Vec::new(),
        });
        for (row, [down, up]) in table(&pulls, 3).into_iter().enumerate().step_by(2) {
            assert_eq!(
                level(&network, row, Point::Pin(0), 3),
                (down != up).then_some(up),
                "{pulls:?} in row {row}"
            );
        }
        assert_eq!(network.iter().any(|t| t.length > 1.0), table(&pulls, 3).contains(&[false; 2]));
    }
}

#[test]
fn findings_in_a_netlist_point_to_the_rule_that_was_mapped() {
    let text = format!("{}a & ~a -> y+\na & b -> y+\n~a & ~b -> y-\ninit y=0", testing::RING);
    let subject = Subject::new(testing::parse(&text), Setup::default()).unwrap();
    let closed = subject
        .close(map(subject.circuit.clone(), &Library::default(), Limits::DEFAULT).unwrap().read_back())
        .unwrap();
    let finding = check::check(&closed, &check::Options::default(), &Budget::default()).findings.remove(0);
    assert_eq!((finding.node.as_str(), finding.line), ("y", 3));
}

/// The same circuit with some of its nodes replaced by their complements, which keeps every property.
fn with_complements(text: &str, random: &mut Random) -> Circuit {
    let circuit = testing::parse(text);
    let is_free = |node| {
        circuit.is_driven(node) && circuit.facts().arbiters.iter().all(|g| !g.members.contains(&node.high()))
    };
    let flips: Vec<_> = circuit.nodes().map(|node| is_free(node) && random.flip()).collect();
    let flip = |literal: crate::model::circuit::Literal| {
        if flips[literal.node().index()] { !literal } else { literal }
    };
    let mut builder = circuit.clone().edit();
    builder.retain_rules(|_, _| false);
    for rule in circuit.rules() {
        builder.rule(
            &circuit.guard(rule).normal().substitute(&mut |read| flip(read).into()),
            flip(rule.firing),
            rule.origin,
        );
    }
    for start in &mut builder.facts.init {
        *start = flip(*start);
    }
    for m in builder.facts.exclusions.iter_mut().flat_map(|group| &mut group.members) {
        *m = flip(*m);
    }
    builder.finish()
}

#[test]
fn the_cmos_form_inverts_and_passes_the_search_of_every_interleaving() {
    let sound = [
        families::muller(4),
        families::muller(5),
        families::fifo(2, 1),
        families::early(2),
        families::arbiters(2),
        testing::Q_ELEMENT.into(),
        testing::C_ELEMENT.into(),
    ];
    let mut random = Random::new(3);
    for text in sound.iter().cycle().take(140) {
        let mut subject = Subject::new(with_complements(text, &mut random), Setup::default()).unwrap();
        cmos::convert(&mut subject, None, Arbiters::Rules, Some(&Budget::default())).unwrap();
        for node in subject.circuit.nodes() {
            Pulls::of(&subject.circuit, node).for_each_literal(|read, level| assert_ne!(read.level(), level));
        }
        let options = check::Options { engine: Engine::Full, ..check::Options::default() };
        let report = check::check(&subject.closed().unwrap(), &options, &Budget::default());
        assert_eq!(report.verdict, Verdict::Proved, "{text}\n{:?}", report.findings);
    }
}

#[test]
fn the_cmos_form_of_a_nested_guard_has_its_function() {
    const INPUTS: usize = 5;
    let mut random = Random::new(5);
    for _ in 0..60 {
        let up = guard(&mut random, INPUTS, 4);
        let gate = cell(&Pulls::new(true, up.clone(), !up.clone()), INPUTS);
        let mut subject = Subject::new(gate, Setup::default()).unwrap();
        cmos::convert(&mut subject, None, Arbiters::Rules, None).unwrap();
        for row in (0..2 << INPUTS).step_by(2) {
            let mut held = subject.circuit.clone().edit();
            held.facts.init = (1..=INPUTS as u32).map(|pin| NodeId(pin).at(row >> pin & 1 == 1)).collect();
            assert_eq!(
                crate::model::semantics::settle(&held.finish()).values[0],
                holds(&up, row).into(),
                "{up:?}"
            );
        }
    }
}

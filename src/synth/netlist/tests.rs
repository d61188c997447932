//! Each step against a plain account of what it must do, on seeded random gates.

use super::cell::{CellLogic, Pulls};
use super::transistors::{self, Transistor, TransistorNode};
use super::{CellLibrary, OpenDesign, logic, map, reset};
use crate::engines::check::{self, Engine};
use crate::model::budget::Budget;
use crate::model::circuit::{
    Builder, Cell, Circuit, Direction, Expr, Instance, Literal, NodeId, Origin, Port, Value,
};
use crate::model::closing::Setup;
use crate::model::limits::Limits;
use crate::model::random::Random;
use crate::model::semantics;
use crate::model::semantics::Verdict;
use crate::model::source::Columns;
use crate::synth::cmos::{self, ArbiterForm};
use crate::testing::{self, families};

/// A guard over the nodes `1..=inputs`.
fn random_guard(random: &mut Random, inputs: usize, depth: usize) -> Expr {
    if depth == 0 || random.below(4) == 0 {
        return NodeId(1 + random.below(inputs) as u32).at(random.below(4) > 0).into();
    }
    let operands: Vec<_> =
        (0..2 + random.below(2)).map(|_| random_guard(random, inputs, depth - 1)).collect();
    if random.flip() { Expr::all(operands) } else { Expr::any(operands) }
}

fn random_pulls(random: &mut Random, inputs: usize) -> Pulls {
    let toward = random_guard(random, inputs, 2);
    let away = if random.flip() { !toward.clone() } else { !random_guard(random, inputs, 2) };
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
    builder.facts.instances.push(Instance {
        name: String::new(),
        parent: 0,
        cell: 0,
        pins,
        origin: Origin::default(),
    });
    builder.finish()
}

/// Bit `n` of `row` is the level of node `n`.
fn holds(guard: &Expr, row: usize) -> bool {
    guard.evaluate(&|node| (row >> node.0 & 1 == 1).into()) == Value::High
}

/// The values of the pull-down and the pull-up in each row.
fn truth_table(pulls: &Pulls, inputs: usize) -> Vec<[bool; 2]> {
    (0..2 << inputs).map(|row| pulls.strong.each_ref().map(|guard| holds(guard, row))).collect()
}

/// All orders of `1..=count`.
fn permutations(count: u32) -> Vec<Vec<u32>> {
    if count == 0 {
        return vec![Vec::new()];
    }
    let mut orders = Vec::new();
    for shorter in permutations(count - 1) {
        for at in 0..=shorter.len() {
            orders.push([&shorter[..at], &[count], &shorter[at..]].concat());
        }
    }
    orders
}

/// The logic of a cell with one output.
fn one_gate(pulls: &Pulls, inputs: usize) -> CellLogic {
    CellLogic { outputs: 1, inputs, pulls: vec![pulls.clone()], arbiters: Vec::new() }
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
        let own = random_pulls(&mut random, inputs);
        let orders = permutations(inputs as u32);
        let gate = if random.flip() {
            random_pulls(&mut random, inputs)
        } else {
            permuted(&own, random.pick(&orders).as_slice())
        };
        let mut library = CellLibrary::default();
        library.add(cell(&own, inputs)).unwrap();
        let expected = orders
            .iter()
            .any(|order| truth_table(&permuted(&own, order), inputs) == truth_table(&gate, inputs));
        assert_eq!(library.find(&one_gate(&gate, inputs)).is_some(), expected, "{own:?}\n{gate:?}");
        matches += usize::from(expected);
        let read_back = map(cell(&gate, inputs), &library, Limits::DEFAULT).unwrap().read_back();
        assert_eq!(truth_table(&Pulls::of(&read_back, NodeId(0)), inputs), truth_table(&gate, inputs));
    }
    assert!((700..1200).contains(&matches), "{matches}");
}

fn is_weak(transistor: &Transistor) -> bool {
    transistor.length > 1.0
}

/// Whether strong transistors connect `node` to ground, and whether to power, with their gates at `level`.
fn driven_to(
    network: &[Transistor],
    node: TransistorNode,
    level: &impl Fn(TransistorNode) -> Option<bool>,
) -> [bool; 2] {
    [false, true].map(|supply| {
        let conducts = |transistor: &&Transistor| {
            transistor.p == supply && !is_weak(transistor) && level(transistor.gate) == Some(!supply)
        };
        let conducting: Vec<_> = network.iter().filter(conducts).collect();
        let mut reached = vec![TransistorNode::Supply(supply)];
        while let Some(next) =
            conducting.iter().find(|next| reached.contains(&next.source) && !reached.contains(&next.drain))
        {
            reached.push(next.drain);
        }
        reached.contains(&node)
    })
}

#[test]
fn transistors_conduct_exactly_while_their_guard_holds() {
    /// The level of `node` for the inputs in `row`, if at most `depth` gates in a row decide it.
    fn level(network: &[Transistor], row: usize, node: TransistorNode, depth: usize) -> Option<bool> {
        match node {
            TransistorNode::Supply(level) => Some(level),
            TransistorNode::Pin(pin) if pin > 0 => Some(row >> pin & 1 == 1),
            _ if depth == 0 => None,
            _ => {
                let own: Vec<_> =
                    network.iter().copied().filter(|transistor| transistor.gate != node).collect();
                let [low, high] = driven_to(&own, node, &|gate| level(&own, row, gate, depth - 1));
                (low != high).then_some(high)
            }
        }
    }
    let mut random = Random::new(2);
    for _ in 0..40 {
        let pulls = random_pulls(&mut random, 3);
        let network = transistors::network(&one_gate(&pulls, 3));
        for (row, [down, up]) in truth_table(&pulls, 3).into_iter().enumerate().step_by(2) {
            assert_eq!(
                level(&network, row, TransistorNode::Pin(0), 3),
                (down != up).then_some(up),
                "{pulls:?} in row {row}"
            );
        }
        assert_eq!(network.iter().any(is_weak), truth_table(&pulls, 3).contains(&[false; 2]));
    }
}

#[test]
fn findings_in_a_netlist_point_to_the_rule_that_was_mapped() {
    let text = format!("{}a & ~a -> y+\na & b -> y+\n~a & ~b -> y-\ninit y=0", testing::RING);
    let design = OpenDesign::new(testing::parse(&text), Setup::default()).unwrap();
    let netlist = map(design.circuit.clone(), &CellLibrary::default(), Limits::DEFAULT).unwrap();
    let closed = design.close(netlist.read_back()).unwrap();
    let finding = check::check(&closed, &check::Options::default(), &Budget::default()).findings.remove(0);
    assert_eq!((finding.node.as_str(), finding.line), ("y", 3));
}

#[test]
fn rules_that_are_read_back_keep_their_columns() {
    let mut builder = Builder::new("inverter");
    let input = builder.node("a");
    let output = builder.node("y");
    let origin = Origin { line: 2, columns: Columns { start: 3, end: 5 }, ..Origin::default() };
    reset::add_inverter(&mut builder, input, output, origin);
    let read_back = map(builder.finish(), &CellLibrary::default(), Limits::DEFAULT).unwrap().read_back();
    let columns: Vec<_> = read_back.rules_of(output).map(|rule| rule.origin.columns).collect();
    assert_eq!(columns, [origin.columns; 2]);
}

/// The same circuit with some of its nodes replaced by their complements, which keeps every property.
fn with_complements(text: &str, random: &mut Random) -> Circuit {
    let circuit = testing::parse(text);
    let is_free = |node| {
        circuit.is_driven(node)
            && circuit.facts().arbiters.iter().all(|group| !group.members.contains(&node.high()))
    };
    let flips: Vec<_> = circuit.nodes().map(|node| is_free(node) && random.flip()).collect();
    let flip = |literal: Literal| {
        if flips[literal.node().index()] { !literal } else { literal }
    };
    let mut builder = circuit.clone().edit();
    builder.retain_rules(|_, _| false);
    for rule in circuit.rules() {
        let guard = circuit.guard(rule).normal().substitute(&mut |read| flip(read).into());
        builder.rule(&guard, flip(rule.firing), rule.origin);
    }
    for start in &mut builder.facts.init {
        *start = flip(*start);
    }
    for member in builder.facts.exclusions.iter_mut().flat_map(|group| &mut group.members) {
        *member = flip(*member);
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
        let mut design = OpenDesign::new(with_complements(text, &mut random), Setup::default()).unwrap();
        cmos::convert(&mut design, &[], ArbiterForm::Rules, Limits::DEFAULT, Some(&Budget::default()))
            .unwrap();
        for node in design.circuit.nodes() {
            Pulls::of(&design.circuit, node).for_each_literal(|read, level| assert_ne!(read.level(), level));
        }
        let options = check::Options { engine: Engine::Full, ..check::Options::default() };
        let report = check::check(&design.closed().unwrap(), &options, &Budget::default());
        assert_eq!(report.verdict, Verdict::Proved, "{text}\n{:?}", report.findings);
    }
}

#[test]
fn the_cmos_form_of_a_nested_guard_has_its_function() {
    const INPUTS: usize = 5;
    let mut random = Random::new(5);
    for _ in 0..60 {
        let up = random_guard(&mut random, INPUTS, 4);
        let gate = cell(&Pulls::combinational(true, up.clone()), INPUTS);
        let mut design = OpenDesign::new(gate, Setup::default()).unwrap();
        cmos::convert(&mut design, &[], ArbiterForm::Rules, Limits::DEFAULT, None).unwrap();
        for row in (0..2 << INPUTS).step_by(2) {
            let mut held = design.circuit.clone().edit();
            held.facts.init = (1..=INPUTS as u32).map(|pin| NodeId(pin).at(row >> pin & 1 == 1)).collect();
            let output = semantics::settle(&held.finish()).values[0];
            assert_eq!(output, holds(&up, row).into(), "{up:?}");
        }
    }
}

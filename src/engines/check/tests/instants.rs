//! The lowering of instant gates, against a search in which they follow each firing within the same step.

use indexmap::IndexSet;

use crate::engines::check::{Engine, Options, check};
use crate::model::budget::Budget;
use crate::model::circuit::{Circuit, Claim, ClaimKind, Expr, Literal, NodeId, Origin};
use crate::model::random::Random;
use crate::model::semantics::{Kind, satisfies};
use crate::testing;

/// The nodes `n0` to `n2` take time. Each later one is instant, and reads only nodes before it.
const TIMED: usize = 3;
const NODES: usize = 6;

fn node(circuit: &Circuit, number: usize) -> NodeId {
    circuit.find(&format!("n{number}")).unwrap()
}

fn random_circuit(random: &mut Random) -> Circuit {
    let mut text = String::new();
    let is_tolerant = random.flip();
    for number in 0..NODES {
        let readable = if number < TIMED { NODES } else { number };
        let [one, other] = [(); 2].map(|()| format!("{}n{}", random.pick(&["", "~"]), random.below(readable)));
        text += &format!("{one} {} {other} => n{number}+\n", random.pick(&["&", "|"]));
        text += &match number {
            TIMED.. => format!("instant(n{number})\n"),
            _ if is_tolerant => format!("init n{number}=0  hazard(n{number})\n"),
            _ => format!("init n{number}={}\n", random.below(2)),
        };
    }
    if random.below(4) == 0 {
        text += &format!("exclhi(n{}, n{})", random.below(NODES - 1), NODES - 1);
    }
    let circuit = testing::closed(&text);
    let firing = node(&circuit, TIMED + random.below(NODES - TIMED)).at(random.flip());
    let never = Expr::from(node(&circuit, random.below(NODES)).at(random.flip()));
    let claim = Claim {
        kind: ClaimKind::Protocol,
        node: firing.node(),
        never,
        firing: Some(firing),
        message: "out of turn".into(),
        origin: Origin::default(),
    };
    let mut builder = circuit.edit();
    builder.facts.claims.extend(is_tolerant.then_some(claim));
    builder.finish()
}

/// `state` once the instant gates have followed their inputs, all but the one that is `held`.
fn followed(circuit: &Circuit, mut state: Vec<bool>, held: Option<NodeId>) -> Vec<bool> {
    for gate in (TIMED..NODES).map(|number| node(circuit, number)).filter(|&gate| Some(gate) != held) {
        state[gate.index()] = satisfies(&circuit.effective_guard(gate.high()), &state);
    }
    state
}

fn enabled(circuit: &Circuit, state: &[bool]) -> Vec<Literal> {
    let changes = (0..TIMED).map(|number| node(circuit, number)).map(|node| node.at(!state[node.index()]));
    changes.filter(|&firing| satisfies(&circuit.effective_guard(firing), state)).collect()
}

fn has_fault(circuit: &Circuit) -> bool {
    let facts = circuit.facts();
    let holds = |literal: Literal, state: &[bool]| state[literal.node().index()] == literal.level();
    let mut start = vec![false; NODES];
    for given in &facts.init {
        start[given.node().index()] = given.level();
    }
    let mut states = IndexSet::from([followed(circuit, start, None)]);
    let mut next = 0;
    while let Some(state) = states.get_index(next).cloned() {
        if facts.exclusions.iter().any(|group| group.members.iter().all(|&member| holds(member, &state))) {
            return true;
        }
        let firings = enabled(circuit, &state);
        for &firing in &firings {
            let mut fired = state.clone();
            fired[firing.node().index()] = firing.level();
            let after = followed(circuit, fired.clone(), None);
            let is_lost = |other: &Literal| {
                *other != firing && !circuit.node(other.node()).hazard && !enabled(circuit, &after).contains(other)
            };
            let is_broken = |claim: &Claim| {
                claim.firing.is_some_and(|change| !holds(change, &state) && holds(change, &after))
                    && satisfies(&claim.never, &followed(circuit, fired.clone(), Some(claim.node)))
            };
            if firings.iter().any(is_lost) || facts.claims.iter().any(is_broken) {
                return true;
            }
            states.insert(after);
        }
        next += 1;
    }
    false
}

#[test]
fn the_engines_find_just_the_faults_of_atomic_steps() {
    const CIRCUITS: usize = 400;
    let mut random = Random::new(1);
    let mut faulty = 0;
    for _ in 0..CIRCUITS {
        let circuit = random_circuit(&mut random);
        let expected = has_fault(&circuit);
        faulty += usize::from(expected);
        for engine in [Engine::Full, Engine::Explicit, Engine::Symbolic] {
            let options = Options { engine, past_deadlock: true, ..Options::default() };
            let report = check(&circuit, &options, &Budget::default());
            let found = report.findings.iter().any(|finding| finding.kind != Kind::Deadlock);
            assert!(found == expected && (found || report.exhaustive), "{engine:?} {report:?}\n{}", circuit.dump());
        }
    }
    assert!((CIRCUITS / 10..CIRCUITS * 9 / 10).contains(&faulty), "{faulty} are faulty");
}

//! Seeded circuits to compare the engines on: near misses of sound ones, and random ones.

use crate::model::circuit::{
    Builder, Circuit, Claim, ClaimKind, Drive, Expr, Group, Literal, NodeId, Origin, Role,
};
use crate::model::closing::{self, Inputs, Setup};
use crate::model::random::Random;
use crate::testing::{self, families};

/// A C-element with a weak keeper, and a node that a weak rule pulls up.
const WITH_WEAK_RULES: &str =
    "a & b #> c- ; c => y- ; weak y => c- ; y => a- ; y => b- ; weak true -> p+ ; y -> p-
    init a=0, b=0, c=1, y=0";

/// Small sound circuits, each with the flags that close it.
fn sound() -> Vec<(Circuit, Setup)> {
    let mutex = format!("{} mk_exclhi(g1, g2)", testing::MUTEX);
    let beside_oscillator =
        families::fifo(1, 1) + "o1 => o2- ; o2 => o3- ; o3 => o1- ; init o1=0, o2=1, o3=0";
    let buffer = testing::HALF_BUFFER.replace("=> L.e-", "=> v+ ; v => L.e-");
    let closed = [
        families::muller(4),
        families::ring(4),
        families::fifo(2, 1),
        families::fifo(1, 2),
        families::early(2),
        families::arbiters(2),
        families::arbiters(3),
        families::adder(1),
        testing::Q_ELEMENT.into(),
        WITH_WEAK_RULES.into(),
        mutex,
        beside_oscillator,
    ];
    let channels = Setup { sources: vec!["L".into()], sinks: vec!["R".into()], ..Setup::default() };
    let closed = closed.into_iter().map(|text| (testing::parse(&text), Setup::default()));
    closed.chain([(testing::parse(&buffer), channels)]).collect()
}

fn any_literal(random: &mut Random, nodes: usize) -> Literal {
    NodeId(random.below(nodes) as u32).at(random.flip())
}

/// Drops, adds or delays one literal.
pub fn mutate(circuit: Circuit, random: &mut Random) -> Circuit {
    let chosen = random.below(circuit.rules().len());
    let rule = circuit.rules()[chosen];
    let guard = circuit.guard(&rule).normal();
    let mut literals = Vec::new();
    guard.for_each_literal(&mut |literal| literals.push(literal));
    literals.retain(|literal| circuit.name(literal.node()) != "Reset");
    if literals.is_empty() {
        return circuit;
    }
    let victim = *random.pick(&literals);
    let other = any_literal(random, circuit.node_count());
    let mut builder = circuit.clone().edit();
    let replace = |guard: &Expr, with: Expr| {
        guard.substitute(&mut |l| if l == victim { with.clone() } else { l.into() })
    };
    let guard = match random.below(6) {
        0 => replace(&guard, Expr::Constant(random.flip())),
        1 => replace(&guard, Expr::from(victim) & other),
        2 => replace(&guard, Expr::from(victim) | other),
        kind => {
            let late = builder.fresh("late");
            for level in [false, true] {
                builder.rule(&victim.node().at(level).into(), late.at(level), Origin::default());
            }
            let delayed =
                &mut |l: Literal| if l.node() == victim.node() { late.at(l.level()) } else { l }.into();
            if kind > 3 {
                // The whole branch of the fork is late, not just one literal.
                builder.retain_rules(|other, _| other.firing != !rule.firing);
                for opposite in circuit.rules_for(!rule.firing) {
                    let guard = circuit.guard(opposite).normal().substitute(delayed);
                    builder.rule_with(opposite.drive(), &guard, opposite.firing, opposite.origin);
                }
            }
            guard.substitute(delayed)
        }
    };
    let original = circuit.guard(&rule).normal();
    builder.retain_rules(|other, written| other.firing != rule.firing || written.normal() != original);
    builder.rule_with(rule.drive(), &guard, rule.firing, rule.origin);
    builder.finish()
}

/// Sound circuits with one or two literals changed, closed. Many are still sound.
pub fn variants() -> impl Fn(u64) -> Option<Circuit> {
    let sound = sound();
    move |seed| {
        let mut random = Random::new(seed);
        let (circuit, setup) = random.pick(&sound);
        let changed = (0..=random.below(2)).fold(circuit.clone(), |circuit, _| mutate(circuit, &mut random));
        closing::close(changed, setup).ok().map(|closed| closed.circuit)
    }
}

/// A random guard with at most `depth` levels of operators.
fn any_guard(random: &mut Random, nodes: usize, depth: u32) -> Expr {
    if depth == 0 || random.below(3) == 0 {
        return any_literal(random, nodes).into();
    }
    let operands = [(); 2].map(|()| any_guard(random, nodes, depth - 1));
    if random.below(5) < 3 { Expr::all(operands) } else { Expr::any(operands) }
}

/// What kinds of gate one random circuit has.
struct GateMix {
    /// The share of nodes that may be disabled.
    waived_thirds: usize,
    has_weak: bool,
    /// The share of nodes that never return to their start level.
    one_way_quarters: usize,
}

/// Gives `node` a start level and, unless it is left as an input, rules.
fn add_any_gate(builder: &mut Builder, random: &mut Random, mix: &GateMix, node: NodeId) {
    let count = builder.node_count();
    let start = node.at(random.flip());
    builder.facts.init.push(start);
    builder.node_mut(node).hazard = random.below(3) < mix.waived_thirds && node.0 != 0;
    let forth = if random.below(6) == 0 { Expr::Constant(true) } else { any_guard(random, count, 2) };
    let back = match random.below(6) {
        _ if random.below(4) < mix.one_way_quarters => Expr::Constant(false),
        0 | 1 => !forth.clone(),
        2 | 3 => !forth.clone() & any_guard(random, count, 1),
        4 => forth.substitute(&mut |literal| (!literal).into()) & !forth.clone(),
        _ => any_guard(random, count, 2),
    };
    if random.below(20) == 0 {
        return;
    }
    for (guard, firing) in [(forth, !start), (back, start)] {
        let drive = Drive { weak: mix.has_weak && random.below(3) == 0, after: None };
        builder.rule_with(drive, &guard, firing, Origin::default());
        if mix.has_weak && random.below(3) == 0 {
            let drive = Drive { weak: random.flip(), after: None };
            builder.rule_with(drive, &any_guard(random, count, 2), firing, Origin::default());
        }
    }
}

/// A few random gates, with weak rules, arbiters, claims, waivers and inputs.
///
/// Most nodes move one way only or are waived, so that faults are rare and lie deep: a circuit
/// with faults everywhere would hide an unsound reduction.
pub fn arbitrary(seed: u64) -> Option<Circuit> {
    let mut random = Random::new(seed);
    let mut builder = Builder::new("arbitrary");
    let at = Origin::default();
    let count = 3 + random.below(6);
    let nodes: Vec<_> = (0..count).map(|number| builder.node(&format!("n{number}"))).collect();
    let mix = GateMix {
        waived_thirds: random.below(4),
        has_weak: random.below(3) == 0,
        one_way_quarters: random.below(4),
    };
    for &node in &nodes {
        add_any_gate(&mut builder, &mut random, &mix, node);
    }
    let starts = builder.facts.init.clone();
    for groups in [&mut builder.facts.arbiters, &mut builder.facts.exclusions] {
        while random.below(3) == 0 {
            let members = (0..2 + random.below(2)).map(|_| !*random.pick(&starts)).collect();
            groups.push(Group { members, origin: at });
        }
    }
    if random.below(4) == 0 {
        builder.node_mut(*random.pick(&nodes)).role = Role::Environment;
    }
    if random.below(4) == 0 {
        let firing = any_literal(&mut random, count);
        let never = any_guard(&mut random, count, 2);
        let kind = ClaimKind::Protocol;
        let message = String::new();
        let claim = Claim { kind, node: firing.node(), never, firing: Some(firing), message, origin: at };
        builder.facts.claims.push(claim);
    }
    let setup = Setup { inputs: Some(*random.pick(&[Inputs::Settled, Inputs::Free])), ..Setup::default() };
    // Members that hold at the start, nodes that are granted both ways, and claims about states.
    while random.below(6) == 0 {
        let members = vec![*random.pick(&starts), !*random.pick(&starts)];
        builder.facts.arbiters.push(Group { members, origin: at });
    }
    if random.below(6) == 0 {
        let never = any_guard(&mut random, count, 2) & !*random.pick(&starts);
        let kind = ClaimKind::Abort;
        let message = String::new();
        builder.facts.claims.push(Claim { kind, node: nodes[0], never, firing: None, message, origin: at });
    }
    closing::close(builder.finish(), &setup).ok().map(|closed| closed.circuit)
}

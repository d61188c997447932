//! Proofs by parts against the full search of the whole, on small seeded networks.

use super::hazards::{Outcome, PartProofs};
use super::network::Network;
use super::progress::{self, Refutation};
use crate::engines::check::compiled::CompiledModel;
use crate::engines::check::condition::{Condition, DROPPED};
use crate::engines::check::meter::WorkMeter;
use crate::engines::check::result::FaultSeverity;
use crate::engines::check::tests::{circuits, seeds};
use crate::engines::check::{explicit, full, trace};
use crate::model::budget::Budget;
use crate::model::circuit::{
    Circuit, Claim, ClaimKind, Expr, Group, NodeId, Origin, Party, PartyKind, Wait, print,
};
use crate::model::closing::{self, Setup};
use crate::model::random::Random;
use crate::model::semantics::{self, Semantics};
use crate::testing;

const FULL_SEARCH_WORK: u64 = 300_000;

/// A gate that reset holds low.
fn gate(node: &str, up: &str, down: &str) -> String {
    format!("~Reset & ({up}) -> {node}+\nReset | ({down}) -> {node}-\n")
}

/// A stage with its rules, and how many channels `A`, `B` it reads and `X`, `Y` it writes. `N` is its own name.
fn any_stage(random: &mut Random) -> (String, usize, usize) {
    let latch = |from: &str, to: &str| {
        gate(to, &format!("{from} & {0}.e", &to[..1]), &format!("~{from} & ~{0}.e", &to[..1]))
    };
    let buffer = latch("A.f", "X.f") + &latch("A.t", "X.t") + "X.f | X.t => A.e-\n";
    match random.below(12) {
        0 | 1 => (buffer, 1, 1),
        // It only ever sends a zero.
        2 => (gate("X.f", "(A.f | A.t) & X.e", "~A.f & ~A.t & ~X.e") + "Reset -> X.t-\nX.f => A.e-\n", 1, 1),
        // It fails if it is sent a one.
        3 => (buffer + "A.t => N.glitch+\n", 1, 1),
        // It sends both rails if it is sent a one.
        4 => (
            gate("X.f", "(A.f | A.t) & X.e", "~A.f & ~A.t & ~X.e") + &latch("A.t", "X.t") + "X.f => A.e-\n",
            1,
            1,
        ),
        // It copies.
        5 => {
            let rails =
                latch("A.f", "X.f") + &latch("A.t", "X.t") + &latch("A.f", "Y.f") + &latch("A.t", "Y.t");
            (rails + "(X.f | X.t) & (Y.f | Y.t) -> A.e-\n~X.f & ~X.t & ~Y.f & ~Y.t -> A.e+\n", 1, 2)
        }
        // It steers by the value.
        6 => (
            latch("A.f", "X.f") + &latch("A.t", "Y.t") + "Reset -> X.t-\nReset -> Y.f-\nX.f | Y.t => A.e-\n",
            1,
            2,
        ),
        // It waits for both inputs.
        7 => {
            let rail = |rail| {
                gate(
                    &format!("X.{rail}"),
                    &format!("A.{rail} & (B.f | B.t) & X.e"),
                    &format!("~A.{rail} & ~B.f & ~B.t & ~X.e"),
                )
            };
            (rail("f") + &rail("t") + "X.f | X.t => A.e-\nX.f | X.t => B.e-\n", 2, 1)
        }
        // It never takes a one.
        8 => (latch("A.f", "X.f") + "Reset -> X.t-\nX.f => A.e-\n", 1, 1),
        // Its two halves meet at a channel of two digits, of which the second may never come.
        9 => {
            let sent = |rail: &str, from: &str| {
                gate(&format!("N.d{rail}"), &format!("{from} & N.e"), &format!("~{from} & ~N.e"))
            };
            let last = if random.flip() { sent("[1].t", "A.t") } else { "Reset -> N.d[1].t-\n".into() };
            let sender = sent("[0].f", "A.f") + &sent("[0].t", "A.t") + &sent("[1].f", "A.f") + &last;
            let taken = "(N.d[0].f | N.d[0].t) & (N.d[1].f | N.d[1].t)";
            let gone = "~N.d[0].f & ~N.d[0].t & ~N.d[1].f & ~N.d[1].t";
            let receiver = gate("X.f", &format!("{taken} & X.e"), &format!("{gone} & ~X.e"));
            (format!("{sender}{taken} -> A.e-\n{gone} -> A.e+\n{receiver}Reset -> X.t-\nX.f => N.e-\n"), 1, 1)
        }
        // Its first half takes back one digit before it sends the other.
        10 => {
            let sender = gate("N.d[0].f", "(A.f | A.t) & ~N.p", "N.p")
                + &gate("N.p", "N.d[0].f", "Reset")
                + &gate("N.d[1].f", "N.p & ~N.d[0].f", "Reset");
            let receiver = gate("X.f", "N.v & N.d[1].f & X.e", "~N.v & ~N.d[1].f & ~X.e")
                + "N.d[0].f => N.v+\nX.f => N.e-\n";
            (
                sender
                    + &receiver
                    + "Reset -> N.d[0].t-\nReset -> N.d[1].t-\nReset -> X.t-\nN.d[1].f & ~N.e => A.e-\n",
                1,
                1,
            )
        }
        // It tells which input it has granted.
        _ => {
            let side = |from: &str, rail: &str, other: &str| {
                let grant = format!("N.{rail}g");
                gate(&grant, &format!("{from}.f | {from}.t"), &format!("~{from}.f & ~{from}.t"))
                    + &gate(
                        &format!("X.{rail}"),
                        &format!("{grant} & X.e & ~X.{other}"),
                        &format!("~{grant} & ~X.e"),
                    )
                    + &format!("X.{rail} => {from}.e-\n")
            };
            let rules = side("A", "f", "t") + &side("B", "t", "f");
            (rules + "mk_exclhi(N.fg, N.tg)\n", 2, 1)
        }
    }
}

/// Two or three stages, with a source or a sink on each channel that is left over. Some have a ring.
fn stages(random: &mut Random) -> (Circuit, Setup) {
    let mut text = String::new();
    let mut setup = Setup::default();
    let mut channels = (0..).map(|number| format!("c{number}"));
    for number in 0..2 + random.below(2) {
        let (mut rules, inputs, outputs) = any_stage(random);
        for port in &["A.", "B."][..inputs] {
            let name = if setup.sinks.is_empty() {
                setup.sources.extend(channels.next());
                setup.sources[setup.sources.len() - 1].clone()
            } else {
                setup.sinks.swap_remove(random.below(setup.sinks.len()))
            };
            rules = rules.replace(port, &format!("{name}."));
        }
        for port in &["X.", "Y."][..outputs] {
            setup.sinks.extend(channels.next());
            rules = rules.replace(port, &format!("{}.", setup.sinks[setup.sinks.len() - 1]));
        }
        text += &rules.replace("N.", &format!("s{number}."));
    }
    if random.below(6) == 0 {
        let [source, sink] = [&mut setup.sources, &mut setup.sinks].map(|ends| ends.remove(0) + ".");
        text = text.replace(&source, &sink);
    }
    (testing::parse(&text), setup)
}

/// Adds something that spans the circuit: a claim, an exclusion, an arbiter, an alarm, or a reader.
fn entangle(circuit: Circuit, random: &mut Random) -> Circuit {
    let gates: Vec<NodeId> = circuit.nodes().filter(|&node| circuit.is_driven(node)).collect();
    let members = [(); 2].map(|()| random.pick(&gates).high());
    let origin = Origin::default();
    let claim =
        |kind, node, never| Claim { kind, node, never, firing: None, message: "broken".into(), origin };
    let mut builder = circuit.edit();
    match random.below(5) {
        0 => builder.facts.claims.push(claim(ClaimKind::Assertion, members[0].node(), Expr::all(members))),
        1 => builder.facts.exclusions.push(Group { members: members.into(), origin }),
        2 => builder.facts.arbiters.push(Group { members: members.into(), origin }),
        kind => {
            let node = builder.fresh("reader");
            builder.rule(&Expr::all(members), node.high(), origin);
            builder.rule(&!Expr::all(members), node.low(), origin);
            if kind == 3 {
                builder.facts.claims.push(claim(ClaimKind::Abort, node, node.high().into()));
            }
        }
    }
    builder.finish()
}

/// Adds a party that steps with one gate, and may be idle at a level of that gate and of one that it reads.
fn with_party(circuit: Circuit, random: &mut Random) -> Circuit {
    let rule = random.pick(circuit.rules());
    let step = rule.firing.node();
    let read = *random.pick(&circuit.guard(rule).nodes().chain([step]).collect::<Vec<_>>());
    let origin = Origin::default();
    let blocked = Expr::all([step.at(random.flip()), read.at(random.flip())]);
    let wait = Wait {
        blocked,
        is_idle: random.flip(),
        is_undecided: false,
        action: String::new(),
        wires: vec![read],
        origin,
    };
    let mut builder = circuit.edit();
    builder.facts.parties.push(Party {
        kind: PartyKind::Process,
        name: "party".into(),
        origin,
        steps: vec![step],
        outputs: vec![step],
        ended: Expr::Constant(false),
        waits: vec![wait],
        silent_loops: Vec::new(),
    });
    builder.finish()
}

fn network(seed: u64) -> Option<Circuit> {
    let random = &mut Random::new(seed);
    let (circuit, setup) = stages(random);
    let circuit = match random.below(5) {
        2 | 3 => with_party(circuit, random),
        0 => circuits::mutate(circuit, random),
        1 => entangle(circuit, random),
        _ => circuit,
    };
    let circuit = closing::close(circuit, &setup).ok()?.circuit;
    circuit.facts().settled_inputs.is_empty().then_some(circuit)
}

#[derive(Clone, Copy, PartialEq)]
enum Agreed {
    /// With progress.
    Live,
    /// Only the hazards, and rightly so.
    Stuck,
    /// Only the hazards, though progress holds.
    Open,
    /// Only after some parts were joined.
    Grown,
    Fault,
    Nothing,
}

fn compare(circuit: &Circuit) -> Result<Agreed, String> {
    let semantics = Semantics::new(circuit);
    let start = semantics::start(circuit).ok().filter(|start| semantics.inspect(start).is_none());
    let Some(start) = start else { return Ok(Agreed::Nothing) };
    let model = CompiledModel::new(&semantics, &start, &Budget::default()).unwrap();
    let mut meter = WorkMeter::plain(Some(FaultSeverity::Deadlock));
    let mut proofs = PartProofs::new(Network::new(&semantics, &start));
    let parts = proofs.parts.len();
    match proofs.prove(&model, u64::MAX, &meter) {
        Outcome::Proved => {}
        Outcome::Fault(fault) => {
            return trace::confirm(&semantics, &model, fault)
                .map(|_| Agreed::Fault)
                .ok_or("no replay".into());
        }
        Outcome::Indivisible => return Ok(Agreed::Nothing),
        Outcome::Open => return Err("a part is left open".into()),
    }
    // The explicit engine, which is held to the full search in its turn, stands in where that takes long.
    let mut plain = full::search(&semantics, &start, &mut meter.limited(FULL_SEARCH_WORK));
    if !meter.concludes(&plain) {
        plain = explicit::search(&semantics, &model, &mut meter);
    }
    if plain.fault.as_ref().is_some_and(|fault| fault.severity >= FaultSeverity::Hazard) {
        return Err(format!("the parts are proved, but the whole has {:?}", plain.fault));
    }
    let is_live = matches!(progress::decide(&proofs, &mut meter.unlimited()), Refutation::Done);
    match (is_live, plain.fault) {
        (true, Some(fault)) => Err(format!("progress is proved, but the whole has {fault:?}")),
        (_, Some(_)) => Ok(Agreed::Stuck),
        (_, None) => {
            match progress::hunt::stall(&semantics, &model, &proofs, 0, &mut meter.limited(20_000)) {
                Some(fault) => Err(format!("the hunt finds {fault:?}, which the whole has not")),
                None if proofs.parts.len() < parts => Ok(Agreed::Grown),
                None if is_live => Ok(Agreed::Live),
                None => Ok(Agreed::Open),
            }
        }
    }
}

#[test]
fn parts_agree_with_the_whole() {
    let mut outcomes = Vec::new();
    for (seed, circuit) in seeds(1500).filter_map(|seed| Some((seed, network(seed)?))) {
        let rules = print::Rules { circuit: &circuit, environment: true, extensions: true };
        outcomes.push(compare(&circuit).unwrap_or_else(|how| panic!("seed {seed}: {how}\n{rules}")));
    }
    let count = |wanted| outcomes.iter().filter(|&&outcome| outcome == wanted).count();
    let counts = [Agreed::Live, Agreed::Stuck, Agreed::Grown, Agreed::Fault, Agreed::Open].map(count);
    let [live, stuck, grown, faulty, open] = counts;
    assert!(live > 100 && stuck > 100 && grown > 2 && faulty > 100 && open < live, "{counts:?}");
}

fn is_noticed(conditions: &[Condition]) {
    for &condition in conditions {
        DROPPED.set(Some(condition));
        let noticed = (0..5000).filter_map(network).any(|circuit| compare(&circuit).is_err());
        DROPPED.set(None);
        assert!(noticed, "no test notices when {condition:?} is dropped");
    }
}

#[test]
fn the_conditions_on_cuts_are_needed() {
    use Condition::*;
    is_noticed(&[NoThirdReader, WholeGroups, WholeClaims, KeepsProtocol]);
}

#[test]
fn a_sender_must_keep_its_digits_one_hot() {
    let sender = gate("N.d[0].f", "(A.f | A.t) & N.e", "~A.f & ~A.t & ~N.e")
        + "N.d[0].f => N.d[0].t+\nN.d[0].t => N.d[1].f+\nReset -> N.d[1].t-\nN.d[1].f => A.e-\n";
    let taken = "(N.d[0].f | N.d[0].t) & (N.d[1].f | N.d[1].t)";
    let gone = "~N.d[0].f & ~N.d[0].t & ~N.d[1].f & ~N.d[1].t";
    let receiver = gate("X.f", &format!("{taken} & X.e"), &format!("{gone} & ~X.e"))
        + &gate("X.t", "N.d[0].f & N.d[0].t & N.d[1].f & X.e", &format!("{gone} & ~X.e"))
        + "X.f | X.t => N.e-\n";
    let setup = Setup { sources: vec!["A".into()], sinks: vec!["X".into()], ..Setup::default() };
    let circuit = closing::close(testing::parse(&(sender + &receiver)), &setup).unwrap().circuit;
    assert!(compare(&circuit).is_ok());
    DROPPED.set(Some(Condition::KeepsOneHot));
    assert!(compare(&circuit).is_err());
}

#[test]
fn the_causes_of_an_alarm_are_needed() {
    is_noticed(&[Condition::AlarmCauses]);
}

#[test]
fn whole_words_are_needed() {
    is_noticed(&[Condition::WholeWords]);
}

#[test]
fn a_neighbours_data_is_not_the_parts_choice() {
    is_noticed(&[Condition::TheirData]);
}

#[test]
fn something_must_run() {
    is_noticed(&[Condition::SomethingRuns]);
}

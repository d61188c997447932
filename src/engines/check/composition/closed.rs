//! A part as a circuit of its own: the most general source or sink on each port, and claims that it keeps its side.

use super::part::{Part, Port};
use crate::engines::check::condition::Condition;
use crate::model::circuit::{
    Builder, Channel, Circuit, Claim, ClaimKind, Direction, Drive, Expr, Group, Literal, NodeId, Origin,
    Role, Word,
};
use crate::model::layout::Layout;
use crate::model::semantics::satisfies;

pub struct ClosedPart {
    /// Its first nodes are those of the part.
    pub circuit: Circuit,
    pub start: Vec<bool>,
}

/// What a part must never do on `port`, but for raising two rails of a digit.
pub fn protocol(port: &Port) -> Vec<(Expr, Option<Literal>)> {
    let ready = port.cut.ready;
    if port.sends {
        let turns = |rail: NodeId| [((!ready).into(), Some(rail.high())), (ready.into(), Some(rail.low()))];
        port.cut.rails().flat_map(turns).collect()
    } else {
        vec![(!port.cut.valid(), Some(!ready)), (!port.cut.neutral(), Some(ready))]
    }
}

impl ClosedPart {
    pub fn new(whole: &Circuit, part: &Part) -> Self {
        let mut builder = gates(whole, part);
        for port in &part.content.ports {
            add_far_end(&mut builder, port, port.cut.ready);
            add_claims(&mut builder, port);
        }
        Self::finish(builder, part.content.start.clone())
    }

    /// The part with a node for each port that fires when the neighbour takes its turn: the acknowledge of a sink, and
    /// a new node that a source's rails follow. No word may start in the middle of a change.
    pub fn with_turns(whole: &Circuit, part: &Part) -> (Self, Vec<NodeId>) {
        let mut builder = gates(whole, part);
        let mut start = part.content.start.clone();
        let mut turns = Vec::new();
        for port in &part.content.ports {
            let mut turn = port.cut.ready;
            if !port.sends {
                turn = builder.fresh("offer").high();
                builder.node_mut(turn.node()).role = Role::Environment;
                builder.rule(&port.cut.ready.into(), turn, Origin::default());
                builder.rule(&(!port.cut.ready).into(), !turn, Origin::default());
                start.push(satisfies(&port.cut.valid(), &start));
            }
            add_far_end(&mut builder, port, turn);
            turns.push(turn.node());
        }
        (Self::finish(builder, start), turns)
    }

    fn finish(mut builder: Builder, start: Vec<bool>) -> Self {
        builder.facts.init = (0..).zip(&start).map(|(node, &level)| NodeId(node).at(level)).collect();
        // Standing still is no fault of a part.
        builder.facts.finished = Some(Expr::Constant(true));
        Self { circuit: builder.finish(), start }
    }
}

fn group(members: impl IntoIterator<Item = Literal>) -> Group {
    Group { members: members.into_iter().collect(), origin: Origin::default() }
}

fn claim((never, firing): (Expr, Option<Literal>)) -> Claim {
    let node = firing.map_or(NodeId(0), Literal::node);
    Claim {
        kind: ClaimKind::Exclusion,
        node,
        never,
        firing,
        message: String::new(),
        origin: Origin::default(),
    }
}

fn gates(whole: &Circuit, part: &Part) -> Builder {
    let content = &part.content;
    let mut builder = Builder::new(&whole.facts().name);
    for &node in &part.nodes {
        builder.fresh(whole.name(node));
    }
    for &node in &content.hazards {
        builder.node_mut(node).hazard = true;
    }
    for &node in &content.surroundings {
        builder.node_mut(node).role = Role::Environment;
    }
    for (guard, firing, weak) in &content.rules {
        builder.rule_with(Drive { weak: *weak, after: None }, guard, *firing, Origin::default());
    }
    let facts = &mut builder.facts;
    facts.arbiters = content.arbiters.iter().cloned().map(group).collect();
    facts.exclusions = content.exclusions.iter().cloned().map(group).collect();
    facts.claims = content.claims.iter().cloned().map(claim).collect();
    facts.loops.clone_from(&content.loops);
    for word in whole.facts().words.iter().filter(|word| word.rails().all(|rail| part.local(rail).is_some()))
    {
        let digits =
            word.digits.iter().map(|rails| rails.iter().filter_map(|&rail| part.local(rail)).collect());
        facts.words.push(Word { digits: digits.collect(), ..word.clone() });
    }
    builder
}

/// A source has its rails follow `offers`.
fn add_far_end(builder: &mut Builder, port: &Port, offers: Literal) {
    let Port { cut, sends } = port;
    let origin = Origin::default();
    for wire in port.far_wires() {
        builder.node_mut(wire).role = Role::Environment;
    }
    if *sends {
        builder.rule(&cut.valid(), !cut.ready, origin);
        builder.rule(&cut.neutral(), cut.ready, origin);
    } else {
        for rail in cut.rails() {
            builder.rule(&offers.into(), rail.high(), origin);
            builder.rule(&(!offers).into(), rail.low(), origin);
        }
        builder.facts.arbiters.extend(digits(port));
    }
    let name = builder.name(cut.ready.node()).to_owned();
    let word = Word { name, digits: cut.digits.clone(), signed: false, layout: Layout::default() };
    let port = Some(if *sends { Direction::Out } else { Direction::In });
    builder.facts.channels.push(Channel { word, ready: cut.ready, port, played: true, origin });
}

fn digits(port: &Port) -> impl Iterator<Item = Group> {
    let choices = port.cut.digits.iter().filter(|rails| rails.len() > 1);
    choices.map(|rails| group(rails.iter().map(|rail| rail.high())))
}

fn add_claims(builder: &mut Builder, port: &Port) {
    if !Condition::KeepsProtocol.is_dropped() {
        builder.facts.claims.extend(protocol(port).into_iter().map(claim));
    }
    if port.sends && !Condition::KeepsOneHot.is_dropped() {
        builder.facts.exclusions.extend(digits(port));
    }
}

//! One part of a network, lifted out of it.
//!
//! Its nodes are numbered in the order in which its rules mention them, so that instances of one cell get equal
//! [`Content`]. All that is proved of a part is proved of a circuit made from its content alone, so it holds for
//! every part with that content. Names and declared words are passed along, as they guide the engines' orders.

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use super::cuts::{Cut, Sharing};
use super::network::{Members, Network};
use crate::model::circuit::{Expr, Group, Literal, NodeId, Role, Rule};
use crate::model::semantics::progress;

/// A cut, as one of its sides sees it.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Port {
    pub cut: Cut,
    pub sends: bool,
}

impl Port {
    /// The wires that the other side drives.
    pub fn far_wires(&self) -> impl Iterator<Item = NodeId> {
        self.cut.wires().filter(|&wire| (wire == self.cut.ready.node()) == self.sends)
    }
}

/// The progress that is owed to a party.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Duty {
    pub steps: Vec<NodeId>,
    pub rest: Expr,
}

#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub struct Content {
    pub start: Vec<bool>,
    /// The nodes that may be disabled.
    pub hazards: Vec<NodeId>,
    /// The nodes of the design's surroundings.
    pub surroundings: Vec<NodeId>,
    /// Each guard with its firing, and whether it is weak.
    pub rules: Vec<(Expr, Literal, bool)>,
    pub arbiters: Vec<Vec<Literal>>,
    pub exclusions: Vec<Vec<Literal>>,
    /// What must never hold, or never when that firing is made.
    pub claims: Vec<(Expr, Option<Literal>)>,
    pub loops: Vec<Literal>,
    pub ports: Vec<Port>,
    pub duties: Vec<Duty>,
    /// Its nodes of which any one, by firing again and again, shows that the whole neither stands still nor idles.
    pub witnesses: Vec<NodeId>,
}

pub struct Part {
    pub content: Content,
    pub members: Members,
    /// For each of its nodes, that of the whole.
    pub nodes: IndexSet<NodeId, FxBuildHasher>,
    /// For each port, the number of its cut.
    pub cuts: Vec<usize>,
}

impl Part {
    /// `is_witness` has a flag for each node of the whole.
    pub fn new(network: &Network, members: Members, is_witness: &[bool]) -> Self {
        let part =
            Self { content: Content::default(), members, nodes: IndexSet::default(), cuts: Vec::new() };
        let mut lifter = Lifter { network, part };
        lifter.add_rules();
        lifter.add_ports();
        lifter.add_facts();
        lifter.add_copies();
        lifter.describe_nodes(is_witness);
        lifter.part
    }

    pub fn owns(&self, node: NodeId) -> bool {
        self.members.nodes.binary_search(&node).is_ok()
    }

    /// Its own number for a node of the whole.
    pub fn local(&self, node: NodeId) -> Option<NodeId> {
        self.nodes.get_index_of(&node).map(|place| NodeId(place as u32))
    }
}

struct Lifter<'a> {
    network: &'a Network<'a>,
    part: Part,
}

impl Lifter<'_> {
    fn node(&mut self, node: NodeId) -> NodeId {
        NodeId(self.part.nodes.insert_full(node).0 as u32)
    }

    fn literal(&mut self, literal: Literal) -> Literal {
        self.node(literal.node()).at(literal.level())
    }

    fn expr(&mut self, expr: &Expr) -> Expr {
        expr.substitute(&mut |read| match self.network.sharing(read.node()) {
            Sharing::Constant => Expr::Constant(self.network.start[read.node().index()] == read.level()),
            _ => self.literal(read).into(),
        })
    }

    fn add_rule(&mut self, rule: &Rule) {
        if self.network.sharing(rule.firing.node()) != Sharing::Constant {
            let guard = self.expr(&self.network.circuit.guard(rule).normal());
            let firing = self.literal(rule.firing);
            self.part.content.rules.push((guard, firing, rule.weak));
        }
    }

    fn add_rules(&mut self) {
        for number in self.part.members.rules.clone() {
            self.add_rule(&self.network.circuit.rules()[number]);
        }
    }

    /// Ports come in the order of the first wire that the part drives on each.
    fn add_ports(&mut self) {
        let network = self.network;
        let mut cuts = self.part.members.cuts.clone();
        let driven = |cut: &Cut, sends| if sends { cut.digits[0][0] } else { cut.ready.node() };
        cuts.sort_by_key(|&(cut, sends)| self.part.local(driven(network.cut(cut), sends)));
        for (number, sends) in cuts {
            let Cut { digits, ready } = network.cut(number);
            let digits =
                digits.iter().map(|rails| rails.iter().map(|&rail| self.node(rail)).collect()).collect();
            let cut = Cut { digits, ready: self.literal(*ready) };
            self.part.content.ports.push(Port { cut, sends });
            self.part.cuts.push(number);
        }
    }

    fn groups(&mut self, groups: &[Group], numbers: Vec<usize>) -> Vec<Vec<Literal>> {
        let lift =
            |number: usize| groups[number].members.iter().map(|&member| self.literal(member)).collect();
        numbers.into_iter().map(lift).collect()
    }

    fn add_facts(&mut self) {
        let network = self.network;
        let facts = network.circuit.facts();
        self.part.content.arbiters = self.groups(&facts.arbiters, self.part.members.arbiters.clone());
        self.part.content.exclusions = self.groups(&facts.exclusions, self.part.members.exclusions.clone());
        // A port of the design has the claims that every port of a part gets, and would set its part apart.
        let implied: IndexSet<_> = self.part.content.ports.iter().flat_map(super::closed::protocol).collect();
        for number in self.part.members.claims.clone() {
            let claim = &network.boundaries.claims[number];
            let claim = (self.expr(&claim.never), claim.firing.map(|firing| self.literal(firing)));
            if claim.0 != Expr::Constant(false) && !implied.contains(&claim) && !self.is_one_hot(&claim) {
                self.part.content.claims.push(claim);
            }
        }
        for number in self.part.members.parties.clone() {
            let party = &facts.parties[number];
            let rest = self.expr(&progress::rest_condition(party));
            let mut steps: Vec<_> = party.steps.iter().filter_map(|&step| self.part.local(step)).collect();
            steps.sort_unstable();
            self.part.content.duties.push(Duty { steps, rest });
        }
        let loops = facts.loops.iter().filter(|turn| self.part.owns(turn.node()));
        let loops = loops.filter_map(|turn| Some(self.part.local(turn.node())?.at(turn.level())));
        self.part.content.loops = loops.collect();
    }

    /// Whether a claim says only that a rail of an output does not move while another of its digit is high.
    fn is_one_hot(&self, (never, firing): &(Expr, Option<Literal>)) -> bool {
        let Some(rail) = firing.map(Literal::node) else { return false };
        let outputs = self.part.content.ports.iter().filter(|port| port.sends);
        outputs.flat_map(|port| &port.cut.digits).find(|rails| rails.contains(&rail)).is_some_and(|rails| {
            *never == Expr::any(rails.iter().filter(|&&other| other != rail).map(|other| other.high()))
        })
    }

    fn add_copies(&mut self) {
        let network = self.network;
        let mut place = 0;
        while let Some(&node) = self.part.nodes.get_index(place) {
            if network.sharing(node) == Sharing::Copied && !self.part.owns(node) {
                network.circuit.rules_of(node).for_each(|rule| self.add_rule(rule));
            }
            place += 1;
        }
    }

    fn describe_nodes(&mut self, is_witness: &[bool]) {
        for (place, node) in (0..).zip(self.part.nodes.clone()) {
            let is_own = self.part.owns(node);
            let known = self.network.circuit.node(node);
            let content = &mut self.part.content;
            content.start.push(self.network.start[node.index()]);
            if known.hazard && (is_own || self.network.sharing(node) == Sharing::Copied) {
                content.hazards.push(NodeId(place));
            }
            if is_own && known.role != Role::Design {
                content.surroundings.push(NodeId(place));
            }
            // The wires of cuts are left out, as only some instances of a cell drive ports of the design.
            if is_own && is_witness[node.index()] && self.network.sharing(node) == Sharing::Private {
                content.witnesses.push(NodeId(place));
            }
        }
    }
}

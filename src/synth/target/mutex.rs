//! Arbiters as cross-coupled gates.
//!
//! Each side follows its request while no rival holds, and gives way if one does. That is a latch, which the circuit
//! goes on calling an arbiter: no digital model tells how it breaks a tie.
//!
//! In standard cells the latch is two NANDs, and each grant is a NOR behind it that filters its undecided levels. A
//! filter also waits for the other grant to end, so the grants exclude each other for all delays.
//!
//! More sides get such a mutex for each pair, which every request passes in the same order, so none waits in a circle.
//! A side lets go of its first mutex before its grant ends, so a winner then waits for each rival's grant to have ended.

use rustc_hash::{FxHashMap, FxHashSet};

use super::draft::{Gate, GateStyle};
use super::parts::Target;
use crate::model::circuit::{Builder, Circuit, Expr, Group, Literal, NodeId};
use crate::model::closing::Warning;
use crate::model::source::{Code, Diagnostic};
use crate::model::text;
use crate::synth::netlist::boundary;
use crate::synth::netlist::cell::Pulls;
use crate::synth::netlist::mapping::{Cluster, clusters};
use crate::synth::netlist::provenance::Provenance;

/// A member of an arbiter.
struct Side {
    /// The gate of the design, which gives its name and its origin to the new ones.
    owner: NodeId,
    grant: Literal,
    rivals: Vec<Literal>,
    /// Its guards but for its rivals, as those of a gate that is high while it asks.
    request: Pulls,
}

struct MutexBuilder<'a> {
    source: &'a Circuit,
    target: &'a Target,
    builder: Builder,
    filters: Vec<NodeId>,
    /// The gates that the present arbiter has for its requests.
    requests: FxHashMap<Pulls, NodeId>,
}

/// The circuit with its arbiters in gates that fit the target, and the nodes of their filters.
pub fn build(source: &Circuit, target: &Target) -> Result<(Circuit, Vec<NodeId>), Warning> {
    let arbiters: Vec<_> = clusters(source, |node| source.is_gate(node))
        .filter(|cluster| !cluster.arbiters.is_empty())
        .collect();
    let members: FxHashSet<_> = arbiters.iter().flat_map(|cluster| &cluster.nodes).copied().collect();
    let mut builder = source.clone().edit();
    builder.retain_rules(|rule, _| !members.contains(&rule.firing.node()));
    // No part keeps a gate apart from an input.
    for group in &mut builder.facts.arbiters {
        group.members.retain(|member| !source.is_gate(member.node()));
    }
    builder.facts.arbiters.retain(|group| group.members.len() > 1);

    let supplies = boundary::supplies(source);
    let mut mutexes =
        MutexBuilder { source, target, builder, filters: Vec::new(), requests: FxHashMap::default() };
    for cluster in &arbiters {
        mutexes.requests.clear();
        let sides: Option<Vec<_>> =
            cluster.nodes.iter().map(|&node| Side::new(source, cluster, node, &supplies)).collect();
        match sides.as_deref() {
            Some([one, other]) if target.is_cells() => mutexes.add_filtered([one, other]),
            Some(sides) if target.is_cells() && is_free_choice(sides) => mutexes.add_mesh(sides),
            Some(sides) if !target.is_cells() => mutexes.add_latch(sides, cluster),
            _ => return Err(refusal(source, cluster)),
        }
    }
    Ok((mutexes.builder.finish(), mutexes.filters))
}

/// Whether each side excludes all others, and has a request of its own. One that is shared would be withdrawn while a
/// loser is on its way through the mutexes.
fn is_free_choice(sides: &[Side]) -> bool {
    let competes =
        |side: &Side, other: &Side| side.rivals.contains(&other.grant) && side.request != other.request;
    sides.iter().all(|side| sides.iter().all(|other| side.owner == other.owner || competes(side, other)))
}

fn refusal(source: &Circuit, cluster: &Cluster) -> Warning {
    let names = text::names(cluster.nodes.iter().map(|&node| source.name(node)));
    let message = format!("the arbiter between {names} is no mutex that the target has");
    let hint = "use mutexes between two requests, as the cell `arbiter` does in a tree";
    let diagnostic = Diagnostic::refusal(Code::Target, message).hint(hint);
    Warning { diagnostic, origin: source.origin_of(cluster.nodes[0]) }
}

impl Side {
    /// Nothing if arbiters name the node at both levels.
    fn new(source: &Circuit, cluster: &Cluster, node: NodeId, supplies: &[Option<bool>]) -> Option<Self> {
        let mut mentions = cluster.arbiters.iter().flatten().filter(|member| member.node() == node);
        let grant = *mentions.next()?;
        let groups = cluster.arbiters.iter().filter(|group| group.contains(&grant));
        let rivals: Vec<_> = groups.flatten().copied().filter(|&member| member != grant).collect();
        let pulls = Pulls::of(source, node).restricted(|read| supplies[read.index()]);
        let pulls = pulls.without_rivals(|| rivals.iter().copied());
        let request = Pulls::new(true, pulls.effective(grant.level()), pulls.effective(!grant.level()));
        mentions.all(|&other| other == grant).then_some(Self { owner: node, grant, rivals, request })
    }

    /// Its guards in a latch, if it has this `request`.
    fn latched(&self, request: &Pulls) -> Pulls {
        let opposed = Expr::any(self.rivals.iter().copied());
        let toward = request.toward(true).clone() & !opposed.clone();
        Pulls::new(self.grant.level(), toward, request.toward(false).clone() | opposed)
    }
}

impl MutexBuilder<'_> {
    fn drive(&mut self, side: &Side, node: NodeId, pulls: &Pulls) {
        Provenance::of(self.source, side.owner).add_rules(&mut self.builder, pulls, node.high());
    }

    fn new_node(&mut self, side: &Side, role: &str) -> NodeId {
        self.builder.fresh(&format!("{}_{role}", self.source.name(side.owner)))
    }

    /// A gate of its own for the request of a side. Equal requests share one, as only the winner acknowledges it.
    fn add_request(&mut self, side: &Side) -> Literal {
        if let Some(known) = self.requests.get(&side.request) {
            return known.high();
        }
        let node = self.new_node(side, "request");
        self.drive(side, node, &side.request);
        self.requests.insert(side.request.clone(), node);
        node.high()
    }

    fn add_latch(&mut self, sides: &[Side], cluster: &Cluster) {
        for side in sides {
            let mut pulls = side.latched(&side.request);
            let gate = Gate { guards: pulls.strong.clone(), held: None, style: GateStyle::OnePart };
            if self.target.chain(side.grant.node(), &gate).is_none() {
                pulls = side.latched(&Pulls::combinational(true, self.add_request(side).into()));
            }
            self.drive(side, side.grant.node(), &pulls);
        }
        let origin = self.source.origin_of(cluster.nodes[0]);
        let groups = cluster.arbiters.iter().map(|members| Group { members: members.clone(), origin });
        self.builder.facts.arbiters.extend(groups);
    }

    fn add_mesh(&mut self, sides: &[Side]) {
        let stage = |side: &Side, grant: NodeId, request| Side {
            owner: side.owner,
            grant: grant.high(),
            rivals: Vec::new(),
            request,
        };
        let mut requests: Vec<_> = sides.iter().map(|side| side.request.clone()).collect();
        for later in 1..sides.len() {
            for earlier in 0..later {
                let pair = [earlier, later].map(|own| {
                    let grant = self.new_node(&sides[own], "won");
                    let passed_on = Pulls::combinational(true, grant.high().into());
                    stage(&sides[own], grant, std::mem::replace(&mut requests[own], passed_on))
                });
                self.add_filtered([&pair[0], &pair[1]]);
            }
        }
        for (side, request) in sides.iter().zip(requests) {
            self.add_grant(side, request.copied().expect("each side has passed a mutex"));
        }
    }

    /// Grants a side that has `won` every mutex, by a NAND or a NOR for each rival, with inverters between them.
    fn add_grant(&mut self, side: &Side, mut won: Literal) {
        for &rival in &side.rivals {
            if won.level() == rival.level() {
                won = self.add_gate(side, !won.level(), won.into());
            }
            won = self.add_gate(side, rival.level(), Expr::all([won, !rival]));
        }
        self.drive(side, side.owner, &Pulls::combinational(side.grant.level(), won.into()));
    }

    /// A new gate, which is at `level` just while `guard` holds.
    fn add_gate(&mut self, side: &Side, level: bool, guard: Expr) -> Literal {
        let node = self.new_node(side, "clear");
        self.drive(side, node, &Pulls::combinational(level, guard));
        node.at(level)
    }

    fn add_filtered(&mut self, sides: [&Side; 2]) {
        let latches = sides.map(|side| self.new_node(side, "latch").low());
        let filters = sides
            .map(|side| if side.grant.level() { side.grant } else { self.new_node(side, "filter").high() });
        for (own, side) in sides.into_iter().enumerate() {
            let other = 1 - own;
            let request = side.request.copied().filter(|request| request.level());
            let request = request.unwrap_or_else(|| self.add_request(side));
            let mut follow = |output: Literal, input: Literal, rival: Literal| {
                let pulls = Pulls::combinational(output.level(), Expr::all([input, !rival]));
                self.drive(side, output.node(), &pulls);
            };
            follow(latches[own], request, latches[other]);
            follow(filters[own], latches[own], filters[other]);
            if !side.grant.level() {
                follow(side.grant, filters[own], sides[other].grant);
            }
        }
        self.filters.extend(filters.map(Literal::node));
        let origin = self.source.origin_of(sides[0].owner);
        self.builder.facts.arbiters.push(Group { members: latches.into(), origin });
    }
}

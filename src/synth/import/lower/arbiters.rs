//! Finding the mutexes of a netlist.
//!
//! A mutex is two gates that shut each other out, such as two NANDs. So is a set-reset latch, in which a race is a
//! fault that must be found. A pair is therefore a mutex only if its cells are marked as one, or if each gate reads one
//! request and nothing else, and one of these holds:
//!
//! - Both gates are idle at the start, which the two sides of a latch never are.
//! - They lead into filters: gates with several inputs, all on the pair.
//! - They lie in an instance that is named as a mutex.
//!
//! No digital model shows that a mutex settles, so each is listed as an assumption.

use rustc_hash::{FxHashMap, FxHashSet};

use super::{Placement, pulls};
use crate::model::circuit::{Assumption, Circuit, Expr, Group, InstantGate, Lists, Literal, NodeId, Value};
use crate::model::{closing, semantics, text};
use crate::synth::import::flat::{FlatCell, Gate};
use crate::synth::import::primitives::Nature;
use crate::synth::netlist::logic;

/// The firings by which the two sides win.
type Pair = [Literal; 2];

struct Finder<'a> {
    circuit: &'a Circuit,
    placement: &'a Placement,
    gates: FxHashMap<NodeId, &'a Gate>,
    readers: Lists<NodeId>,
}

pub(super) fn recognize(circuit: Circuit, placement: &Placement) -> Circuit {
    let gates = placement.gates().map(|gate| (placement.output(gate), gate)).collect();
    let finder = Finder { circuit: &circuit, placement, gates, readers: circuit.readers() };
    let mut start = None;
    let mut pairs = finder.exclusive_pairs();
    pairs.retain(|&pair| {
        let mut is_idle = |side: Literal| {
            start.get_or_insert_with(|| start_values(&circuit))[side.node().index()].is(side.level())
                == Value::Low
        };
        finder.is_marked(pair)
            || finder.has_only_requests(pair)
                && (finder.is_named(pair) || finder.is_filtered(pair) || pair.into_iter().all(&mut is_idle))
    });
    // Filters that shut each other out come after the choice, and make none.
    let sides: FxHashSet<_> = pairs.iter().flatten().map(|side| side.node()).collect();
    let follows_mutex = |side: &Literal| finder.reads(side.node()).iter().all(|read| sides.contains(read));
    pairs.retain(|&pair| finder.is_marked(pair) || !pair.iter().all(follows_mutex));
    let unmarked = pairs.iter().filter(|&&pair| !finder.is_marked(pair));
    let filters: Vec<_> = unmarked.filter_map(|&pair| finder.instant_outputs(pair)).flatten().collect();
    let assumptions = finder.assumptions(&pairs);
    let group = |members: Vec<Literal>| Group { origin: circuit.origin_of(members[0].node()), members };
    let groups: Vec<_> = cliques(&pairs).into_iter().map(group).collect();
    let instants: Vec<_> =
        filters.into_iter().map(|node| InstantGate { node, origin: circuit.origin_of(node) }).collect();
    let mut builder = circuit.edit();
    builder.facts.arbiters.extend(groups);
    builder.facts.instants.extend(instants);
    builder.facts.assumptions.extend(assumptions);
    builder.finish()
}

/// The active level of an input that is named as a reset.
fn resets(circuit: &Circuit) -> impl Iterator<Item = Literal> {
    let inputs = circuit.names().filter(|&(_, node)| !circuit.is_driven(node));
    inputs.filter_map(|(name, node)| Some(node.at(closing::reset_level(name)?)))
}

/// What reset makes of the nodes, with inputs low unless they have a start value.
fn start_values(circuit: &Circuit) -> Vec<Value> {
    let lows = circuit.nodes().filter(|&node| !circuit.is_driven(node)).map(NodeId::low);
    let mut builder = circuit.clone().edit();
    builder.facts.init = lows.chain(circuit.facts().init.iter().copied()).collect();
    builder.facts.resets = resets(circuit).collect();
    semantics::settle(&builder.finish()).values
}

/// The pairs, with those made one group that are all the pairs of several gates.
fn cliques(pairs: &[Pair]) -> Vec<Vec<Literal>> {
    let mut neighbours = indexmap::IndexMap::<Literal, Vec<Literal>>::new();
    for &[one, other] in pairs {
        neighbours.entry(one).or_insert_with(|| vec![one]).push(other);
        neighbours.entry(other).or_insert_with(|| vec![other]).push(one);
    }
    neighbours.values_mut().for_each(|members| members.sort_unstable());
    let is_clique = |one: &Literal| neighbours[one].iter().all(|other| neighbours[other] == neighbours[one]);
    let whole = neighbours.iter().filter(|(one, members)| members[0] == **one && is_clique(one));
    let others = pairs.iter().filter(|pair| !is_clique(&pair[0])).map(|pair| pair.to_vec());
    whole.map(|(_, members)| members.clone()).chain(others).collect()
}

impl Finder<'_> {
    fn cell(&self, side: Literal) -> &FlatCell {
        &self.placement.wiring.flat.cells[self.gates[&side.node()].cell]
    }

    fn reads(&self, gate: NodeId) -> Vec<NodeId> {
        pulls::reads(&[gate.low(), gate.high()].map(|firing| self.circuit.pull(firing, false)))
    }

    /// The gates that read each other, and of which neither can reach some level while the other is at it.
    fn exclusive_pairs(&self) -> Vec<Pair> {
        let shuts_out = |winner: Literal, loser: Literal| {
            let guard: Expr = self.circuit.pull(loser, false);
            logic::satisfiable(&guard) && !logic::satisfiable(&(guard & winner))
        };
        let mut pairs = Vec::new();
        for one in self.circuit.nodes() {
            let is_mutual =
                |other: &&NodeId| one < **other && self.readers[other.index()].binary_search(&one).is_ok();
            for other in self.readers[one.index()].iter().filter(is_mutual) {
                let at_levels = [true, false].map(|level| [one.at(level), other.at(level)]);
                pairs.extend(
                    at_levels
                        .into_iter()
                        .filter(|&[one, other]| shuts_out(one, other) && shuts_out(other, one)),
                );
            }
        }
        pairs
    }

    fn is_marked(&self, pair: Pair) -> bool {
        pair.iter().all(|&side| self.cell(side).is_arbiter)
    }

    fn is_named(&self, pair: Pair) -> bool {
        pair.iter().all(|&side| self.cell(side).path.to_ascii_lowercase().contains("mutex"))
    }

    fn has_only_requests(&self, pair: Pair) -> bool {
        let is_reset = |node: NodeId| {
            !self.circuit.is_driven(node) && closing::reset_level(self.circuit.name(node)).is_some()
        };
        pair.iter()
            .all(|side| self.reads(side.node()).into_iter().filter(|&read| !is_reset(read)).count() == 2)
    }

    /// The two gates through which alone the rest of the circuit sees a pair. They read only it and each other.
    fn output_gates(&self, pair: Pair) -> Option<[NodeId; 2]> {
        let sides = pair.map(Literal::node);
        let mut outputs: Vec<_> =
            sides.iter().flat_map(|side| &self.readers[side.index()]).copied().collect();
        outputs.retain(|reader| !sides.contains(reader));
        outputs.sort_unstable();
        outputs.dedup();
        let outputs: [NodeId; 2] = outputs.try_into().ok()?;
        let is_port = self.circuit.ports().any(|(_, node)| sides.contains(&node));
        let mut reads = outputs.iter().flat_map(|&gate| self.reads(gate));
        (!is_port && reads.all(|read| sides.contains(&read) || outputs.contains(&read))).then_some(outputs)
    }

    /// The output gates, if they count as a part of the mutex. Unless they shut each other out, a slow one would let the
    /// grants overlap.
    fn instant_outputs(&self, pair: Pair) -> Option<[NodeId; 2]> {
        let outputs = self.output_gates(pair)?;
        let is_plain = |&gate: &NodeId| {
            let [down, up] = [gate.low(), gate.high()].map(|firing| self.circuit.pull(firing, false));
            !self.reads(gate).iter().any(|read| outputs.contains(read)) && logic::equivalent(&up, &!down)
        };
        outputs.iter().all(is_plain).then_some(outputs)
    }

    fn is_filtered(&self, pair: Pair) -> bool {
        let pins = |gate: NodeId| pulls::reads(&self.placement.wiring.pulls_by_pin(self.gates[&gate])).len();
        self.output_gates(pair).is_some_and(|outputs| outputs.iter().all(|&gate| pins(gate) > 1))
    }

    fn assumptions(&self, pairs: &[Pair]) -> Vec<Assumption> {
        let described = |pair: Pair| match self.cell(pair[0]) {
            cell if cell.nature == Nature::Table => {
                "it is made of look-up tables, and has no filter against metastability"
            }
            cell if cell.nature == Nature::Mutex || self.gates[&pair[0].node()].down.is_some() => {
                "its cell must filter metastability"
            }
            _ if self.is_filtered(pair) => "the gates after it must filter metastability",
            _ => "it has no filter against metastability",
        };
        let mut by_kind = indexmap::IndexMap::<_, Vec<_>>::new();
        for &pair in pairs {
            let [one, other] = pair.map(|side| self.circuit.name(side.node()));
            by_kind.entry(described(pair)).or_default().push(format!("`{one}` with `{other}`"));
        }
        let assumption = |(kind, pairs): (&str, Vec<String>)| Assumption {
            text: format!(
                "each of these pairs is taken to be a mutex, which grants one side at a time; {kind}: {}",
                text::list(pairs)
            ),
            stated: true,
        };
        by_kind.into_iter().map(assumption).collect()
    }
}

//! Finding the mutexes of a netlist.
//!
//! A mutex is two gates that shut each other out, such as two NANDs. So is a set-reset latch, in which a race is a
//! fault that must be found. A pair is therefore known to be a mutex only if its cells are marked as one, or if each gate
//! reads one request and nothing else, and is seen only through a filter. That is a mutex whatever it was meant for.
//!
//! Without filters it is a guess, which makes a proof inconclusive. It is made where both gates are idle at the start,
//! as the sides of a latch seldom are, or lie in an instance that is named as a mutex.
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

pub(super) fn recognize(circuit: Circuit, placement: &Placement, may_guess: bool) -> Circuit {
    let gates = placement.gates().map(|gate| (placement.output(gate), gate)).collect();
    let finder = Finder { circuit: &circuit, placement, gates, readers: circuit.readers() };
    let mut start = None;
    let mut pairs = finder.exclusive_pairs();
    pairs.retain(|&pair| {
        let mut is_idle = |side: Literal| {
            start.get_or_insert_with(|| start_values(&circuit))[side.node().index()].is(side.level())
                == Value::Low
        };
        finder.is_known(pair)
            || may_guess
                && finder.has_only_requests(pair)
                && (finder.is_named(pair) || pair.into_iter().all(&mut is_idle))
    });
    // Filters that shut each other out come after the choice, and make none.
    let sides: FxHashSet<_> = pairs.iter().flatten().map(|side| side.node()).collect();
    let follows_mutex = |side: &Literal| finder.reads(side.node()).iter().all(|read| sides.contains(read));
    pairs.retain(|&pair| finder.is_marked(pair) || !pair.iter().all(follows_mutex));
    let unmarked = pairs.iter().filter(|&&pair| !finder.is_marked(pair));
    let filters: Vec<_> = unmarked.filter_map(|&pair| finder.instant_outputs(pair)).flatten().collect();
    let (known, guessed): (Vec<_>, Vec<_>) = pairs.iter().partition(|&&pair| finder.is_known(pair));
    let mut assumptions = finder.assumptions(&known);
    assumptions.extend(finder.guess(&guessed));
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

    fn is_known(&self, pair: Pair) -> bool {
        self.is_marked(pair) || self.has_only_requests(pair) && self.is_filtered(pair)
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
        let has_filter = |outputs: [NodeId; 2], side| outputs.iter().any(|&gate| self.filters(gate, side));
        self.output_gates(pair).is_some_and(|outputs| pair.iter().all(|&side| has_filter(outputs, side)))
    }

    /// Whether a gate inverts a side's win only once several pins that are tied to it show that. Their transistors are in
    /// series, which moves the gate's threshold beyond the undecided level.
    fn filters(&self, node: NodeId, side: Literal) -> bool {
        let gate = self.gates[&node];
        let grants = &self.placement.wiring.pulls_by_pin(gate)[usize::from(!side.level())];
        let is_in_series = |pin: &NodeId| {
            self.placement.node(gate.inputs[pin.index()].net) == Some(side.node())
                && !logic::satisfiable(&(grants.clone() & pin.at(!side.level())))
        };
        self.placement.wiring.flat.cells[gate.cell].nature == Nature::Gate
            && logic::support(grants).into_iter().filter(is_in_series).count() > 1
    }

    fn described(&self, pair: Pair) -> String {
        let [one, other] = pair.map(|side| self.circuit.name(side.node()));
        format!("`{one}` with `{other}`")
    }

    fn guess(&self, pairs: &[Pair]) -> Option<Assumption> {
        let outputs = pairs.iter().filter_map(|&pair| self.instant_outputs(pair)).flatten();
        let outputs = text::names(outputs.map(|gate| self.circuit.name(gate)));
        let mut text = format!(
            "{}, though they have no filter, and in a latch a race is a fault: {}; \
            if they are, mark their gates with `(* qdi_arbiter *)`",
            Assumption::GUESSED_MUTEX,
            text::list(pairs.iter().map(|&pair| self.described(pair)))
        );
        if !outputs.is_empty() {
            text += &format!(", and those of {outputs} with `(* qdi_instant *)`");
        }
        (!pairs.is_empty()).then_some(Assumption { text, stated: false })
    }

    fn assumptions(&self, pairs: &[Pair]) -> Vec<Assumption> {
        let kind = |pair: Pair| match self.cell(pair[0]) {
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
            by_kind.entry(kind(pair)).or_default().push(self.described(pair));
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

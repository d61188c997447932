//! A part against its neighbours, as a finite graph with its data reduced to the bits that steer it.
//!
//! An edge is *forced* if the part can take it by itself: a run in a terminal component that keeps coming to its
//! vertex can always take it. The others are the neighbours' turns and their choices of data. So a terminal component
//! of the whole shows here as an *end component*: a strongly connected set that no forced edge leaves (de Alfaro,
//! "Formal verification of probabilistic systems", 1997). The largest ones are found by refining strong components.

use indexmap::IndexSet;
use petgraph::algo::kosaraju_scc;
use petgraph::graph::DiGraph;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::observed::{Observed, Relevant, Sign, Signs, next_value};
use super::tracking::Tracked;
use crate::engines::check::composition::part::Port;
use crate::engines::check::condition::Condition;
use crate::engines::check::meter::WorkMeter;
use crate::model::circuit::NodeId;
use crate::model::logic::{Bit, Gate};

/// The most choices that may be relevant in one state. All their values are tried.
const MOST_CHOICES: usize = 16;

/// What a vertex holds with its edges, roughly.
const BYTES_PER_VERTEX: usize = 512;

/// A set of signs.
pub type Mask = u128;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Edge {
    to: u32,
    is_forced: bool,
    signs: Mask,
}

#[derive(Clone, Default, PartialEq, Eq, Hash)]
struct Vertex {
    /// It is no state of the circuit, but stands for a choice on the way to one.
    is_choice: bool,
    signs: Mask,
    edges: Vec<Edge>,
}

pub struct Game {
    vertices: Vec<Vertex>,
    signs: IndexSet<Sign, FxBuildHasher>,
    /// For each set of signs that was forbidden, the signs of each largest end component without them.
    components: FxHashMap<Mask, Vec<Mask>>,
}

impl Game {
    /// There is none if it is too large, or if the part may stop with half a word sent.
    pub fn new(
        observed: &Observed,
        ports: &[Port],
        tracked: &[Tracked],
        meter: &mut WorkMeter,
    ) -> Option<Self> {
        let rails: Vec<Vec<&[NodeId]>> = (ports.iter().zip(tracked))
            .map(|(port, tracked)| tracked.digits.iter().map(|&digit| &port.cut.digits[digit][..]).collect())
            .collect();
        let all_rails = rails.concat().concat();
        let relevant =
            observed.relevant(|state| [observed.control(state), observed.levels(state, &all_rails)].concat());
        let mut explorer = Explorer {
            game: Self { vertices: Vec::new(), signs: IndexSet::default(), components: FxHashMap::default() },
            values: vec![false; observed.twin.logic.count()],
            observed,
            relevant: &relevant,
            rails,
            entries: FxHashMap::default(),
            pending: Vec::new(),
        };
        let registers = relevant.registers[0].iter().map(|register| observed.twin.start.contains(register));
        let latest = tracked.iter().map(|tracked| tracked.first).collect();
        explorer.enter(Entry { state: 0, registers: registers.collect(), latest });
        while let Some((vertex, entry)) = explorer.pending.pop() {
            explorer.game.vertices[vertex as usize] = explorer.expand(&entry, meter)?;
            if explorer.game.vertices.len() > meter.budget.memory / BYTES_PER_VERTEX {
                return None;
            }
        }
        let game = explorer.game;
        log::debug!("game: {} vertices, {} work", game.vertices.len(), meter.work);
        let mut outputs = (0..ports.len()).filter(|&port| ports[port].sends);
        (Condition::WholeWords.is_dropped() || outputs.all(|port| game.completes_words(port))).then_some(game)
    }

    /// A sign that never shows has no bit.
    pub fn mask(&self, sign: Sign) -> Mask {
        self.signs.get_index_of(&sign).map_or(0, |place| 1 << place)
    }

    /// Whether the part can finish each change of the word on `port` by itself. Its receiver is only shown whole ones.
    fn completes_words(&self, port: usize) -> bool {
        let [not_valid, not_neutral] =
            [Sign::NotValid(port), Sign::NotNeutral(port)].map(|sign| self.mask(sign));
        let is_partial = |vertex: &Vertex| vertex.signs & not_valid != 0 && vertex.signs & not_neutral != 0;
        let mut completes: Vec<_> = self.vertices.iter().map(|it| !it.is_choice && !is_partial(it)).collect();
        let mut is_growing = true;
        while std::mem::take(&mut is_growing) {
            for (number, vertex) in self.vertices.iter().enumerate().rev() {
                let leads_on = |edge: &Edge| completes[edge.to as usize];
                if !completes[number]
                    && (vertex.edges.iter().any(|edge| edge.is_forced && leads_on(edge))
                        || (vertex.is_choice && vertex.edges.iter().all(leads_on)))
                {
                    completes[number] = true;
                    is_growing = true;
                }
            }
        }
        !completes.contains(&false)
    }

    /// Whether some end component has none of the `forbidden` signs, and all that are `required`.
    pub fn allows(&mut self, forbidden: Mask, required: Mask, meter: &mut WorkMeter) -> bool {
        if !self.components.contains_key(&forbidden) {
            let found = self.end_components(forbidden, meter);
            self.components.insert(forbidden, found);
        }
        self.components[&forbidden].iter().any(|signs| signs & required == required)
    }

    fn end_components(&self, forbidden: Mask, meter: &mut WorkMeter) -> Vec<Mask> {
        let is_allowed = |vertex: &Vertex| {
            vertex.signs & forbidden == 0
                && vertex.edges.iter().all(|edge| !edge.is_forced || edge.signs & forbidden == 0)
        };
        meter.spend(2 * self.vertices.len() as u64);
        let numbers = 0..self.vertices.len() as u32;
        let mut pending: Vec<Vec<u32>> =
            vec![numbers.filter(|&it| is_allowed(&self.vertices[it as usize])).collect()];
        let mut found = Vec::new();
        // Each vertex's place in the set that is being looked at.
        let mut places = vec![None; self.vertices.len()];
        while let Some(set) = pending.pop() {
            meter.spend(40 * set.len() as u64);
            (0..).zip(&set).for_each(|(place, &vertex)| places[vertex as usize] = Some(place));
            let (components, signs) = self.refine(&set, &places, forbidden);
            set.iter().for_each(|&vertex| places[vertex as usize] = None);
            pending.extend(components);
            found.extend(signs);
        }
        found.sort_unstable();
        found.dedup();
        found
    }

    /// Splits `set` into strong components. Returns what is left of those that a forced edge leaves, and the signs of
    /// the others.
    fn refine(&self, set: &[u32], places: &[Option<u32>], forbidden: Mask) -> (Vec<Vec<u32>>, Vec<Mask>) {
        let vertex = |place: usize| &self.vertices[set[place] as usize];
        let target = |edge: &Edge| places[edge.to as usize].filter(|_| edge.signs & forbidden == 0);
        let mut graph = DiGraph::<(), ()>::with_capacity(set.len(), set.len());
        set.iter().for_each(|_| _ = graph.add_node(()));
        for from in 0..set.len() {
            graph.extend_with_edges(vertex(from).edges.iter().filter_map(target).map(|to| (from as u32, to)));
        }
        let mut component_of = vec![usize::MAX; set.len()];
        let mut left = Vec::new();
        let mut found = Vec::new();
        for (number, component) in kosaraju_scc(&graph).iter().enumerate() {
            component.iter().for_each(|place| component_of[place.index()] = number);
            let stays = |edge: &&Edge| target(edge).is_some_and(|to| component_of[to as usize] == number);
            let members = || component.iter().map(|place| place.index());
            let is_closed =
                |&place: &usize| vertex(place).edges.iter().all(|edge| !edge.is_forced || stays(&edge));
            let kept: Vec<_> = members().filter(is_closed).map(|place| set[place]).collect();
            if kept.len() < component.len() {
                left.extend((!kept.is_empty()).then_some(kept));
            } else if members().any(|place| !vertex(place).is_choice) {
                let signs =
                    |it: &Vertex| it.edges.iter().filter(stays).fold(it.signs, |all, edge| all | edge.signs);
                found.push(members().fold(0, |all, place| all | signs(vertex(place))));
            }
        }
        (left, found)
    }
}

/// A state of the twin before its run.
#[derive(Clone, PartialEq, Eq, Hash)]
struct Entry {
    state: usize,
    /// The values of those that are relevant there.
    registers: Vec<bool>,
    /// For each port, the tracked value of its latest word.
    latest: Vec<usize>,
}

struct Explorer<'a> {
    game: Game,
    observed: &'a Observed,
    relevant: &'a Relevant,
    /// For each port, its tracked digits.
    rails: Vec<Vec<&'a [NodeId]>>,
    /// The value of each gate of the twin.
    values: Vec<bool>,
    entries: FxHashMap<Entry, u32>,
    pending: Vec<(u32, Entry)>,
}

impl Explorer<'_> {
    fn add(&mut self, vertex: Vertex) -> u32 {
        self.game.vertices.push(vertex);
        self.game.vertices.len() as u32 - 1
    }

    fn enter(&mut self, entry: Entry) -> u32 {
        if let Some(&known) = self.entries.get(&entry) {
            return known;
        }
        let vertex = self.add(Vertex::default());
        self.entries.insert(entry.clone(), vertex);
        self.pending.push((vertex, entry));
        vertex
    }

    /// A vertex that leads to each of `options`.
    fn choice(&mut self, options: IndexSet<Vertex, FxBuildHasher>, is_forced: bool) -> Vertex {
        if options.len() == 1 {
            return options[0].clone();
        }
        let edges = options.into_iter().map(|option| Edge { to: self.add(option), is_forced, signs: 0 });
        Vertex { is_choice: true, signs: 0, edges: edges.collect() }
    }

    /// The neighbours choose their data, and then the part makes its own choices.
    fn expand(&mut self, entry: &Entry, meter: &mut WorkMeter) -> Option<Vertex> {
        let (observed, relevant) = (self.observed, self.relevant);
        let cone = &relevant.cones[entry.state];
        let registers = &relevant.registers[entry.state];
        let is_input = |bit: &Bit| matches!(observed.twin.logic.gate(bit.node()), Gate::Input(_));
        let choices =
            cone.iter().copied().filter(is_input).filter(|bit| registers.binary_search(bit).is_err());
        let arrivals = &observed.states[entry.state].arrivals;
        let is_theirs = |choice: &Bit| {
            arrivals.iter().any(|(_, choices)| choices.contains(choice)) && !Condition::TheirData.is_dropped()
        };
        let (theirs, ours): (Vec<_>, Vec<_>) = choices.partition(is_theirs);
        if theirs.len() + ours.len() > MOST_CHOICES {
            return None;
        }
        self.assign(registers, |place| entry.registers[place]);
        let mut options = IndexSet::default();
        for their_values in 0..1_usize << theirs.len() {
            self.assign(&theirs, |place| their_values >> place & 1 == 1);
            let mut outcomes = IndexSet::default();
            for our_values in 0..1_usize << ours.len() {
                self.assign(&ours, |place| our_values >> place & 1 == 1);
                self.evaluate(cone);
                outcomes.insert(self.after_run(entry)?);
                meter.spend(500 + 2 * cone.len() as u64).then_some(())?;
            }
            options.insert(self.choice(outcomes, true));
        }
        Some(self.choice(options, false))
    }

    fn assign(&mut self, inputs: &[Bit], value: impl Fn(usize) -> bool) {
        for (place, input) in inputs.iter().enumerate() {
            self.values[input.node()] = value(place);
        }
    }

    fn holds(&self, bit: Bit) -> bool {
        self.values[bit.node()] != bit.is_negated()
    }

    fn evaluate(&mut self, cone: &[Bit]) {
        for bit in cone {
            self.values[bit.node()] = match self.observed.twin.logic.gate(bit.node()) {
                Gate::False | Gate::Input(_) => continue,
                Gate::And([one, other]) => self.holds(one) && self.holds(other),
                Gate::Xor([one, other]) => self.holds(one) != self.holds(other),
                Gate::IfThenElse([test, then, otherwise]) => {
                    self.holds(if self.holds(test) { then } else { otherwise })
                }
                Gate::Majority(inputs) => inputs.iter().filter(|&&input| self.holds(input)).count() > 1,
            };
        }
    }

    /// There is none if the signs are too many.
    fn bit(&mut self, sign: Sign) -> Option<Mask> {
        Mask::checked_shl(1, self.game.signs.insert_full(sign).0 as u32)
    }

    fn shown(&mut self, signs: &Signs) -> Option<Mask> {
        signs
            .iter()
            .try_fold(0, |all, &(sign, bit)| Some(if self.holds(bit) { all | self.bit(sign)? } else { all }))
    }

    /// The value of the tracked digits of a port whose word is valid.
    fn word(&self, state: usize, port: usize) -> usize {
        let twin = &self.observed.twin;
        self.rails[port].iter().fold(0, |value, rails| {
            let high = rails.iter().position(|&rail| self.holds(twin.level(&twin.states[state], rail)));
            value * rails.len() + high.expect("a valid digit has a rail high")
        })
    }

    fn after_run(&mut self, entry: &Entry) -> Option<Vertex> {
        let (observed, relevant) = (self.observed, self.relevant);
        let seen = &observed.states[entry.state];
        let mut signs = self.shown(&seen.signs)?;
        let mut latest = entry.latest.clone();
        for (port, value) in latest.iter_mut().enumerate() {
            if signs & self.game.mask(Sign::NotValid(port)) == 0 {
                *value = self.word(entry.state, port);
            }
            signs |= self.bit(Sign::Latest(port, *value))?;
        }
        let mut edges = Vec::new();
        for (step, signs) in observed.twin.states[entry.state].steps.iter().zip(&seen.steps) {
            if self.holds(step.guard) {
                let next =
                    relevant.registers[step.to].iter().map(|&it| self.holds(next_value(&step.updates, it)));
                let to =
                    self.enter(Entry { state: step.to, registers: next.collect(), latest: latest.clone() });
                let is_turn = signs.iter().any(|(sign, _)| matches!(sign, Sign::Moves(_)));
                edges.push(Edge { to, is_forced: !is_turn, signs: self.shown(signs)? });
            }
        }
        Some(Vertex { is_choice: false, signs, edges })
    }
}

//! Rebuilding the gates for which no placement was found, from the states that they can reach.
//!
//! The [block](super::block) around each such gate gets its [state graph](super::states), and
//! [helpers](super::helpers) are added to that. The gate's own instance is tried first, so that no wire is
//! added between instances, and then those around it. Instances that behave alike share one search.

use indexmap::IndexSet;
use rustc_hash::{FxHashMap, FxHashSet};

use super::block::{Block, scopes};
use super::conversion::Conversion;
use super::helpers::{Network, Roles, add_helpers, inverting_part};
use super::installation::Installer;
use super::states::{BlockStates, Explorer, NoStates};
use crate::engines::petri::Specification;
use crate::engines::petri::code::{StateCode, bit, has};
use crate::engines::petri::graph::Move;
use crate::model::budget::Budget;
use crate::model::circuit::{Circuit, Literal, NodeId, TALLEST_STACK, print};
use crate::model::closing::lower_instants;
use crate::model::limits::Limits;
use crate::model::phase::Phase;
use crate::model::text;
use crate::synth::netlist::cell::Pulls;

/// The work that one block may take at the default size: a fixed part, and a part for each of its states.
const WORK_PER_BLOCK: u64 = 30_000_000;
const WORK_PER_STATE: u64 = 400_000;

/// The work that all blocks may take together, likewise.
const DEFAULT_MAX_WORK: u64 = 300_000_000;

/// All that the search for helpers knows of a block.
type SearchInput = (Vec<StateCode>, Vec<Move>, Roles);

/// Why some gates were not rebuilt.
pub struct Obstacle {
    /// A clause that names the gate and the cause.
    pub text: String,
    /// A larger `--max-size` might get past it.
    pub is_limit: bool,
}

/// Rebuilds blocks of a design, in as many rounds as it takes.
pub struct Rebuilder<'a> {
    parts: &'a [Specification],
    limits: Limits,
    /// Only its memory and its interrupt count.
    budget: &'a Budget,
    work_left: usize,
    answers: FxHashMap<SearchInput, Network>,
    /// The gates that are in CMOS form by now, helpers included.
    pub rebuilt: Vec<NodeId>,
    helpers: Vec<NodeId>,
}

impl<'a> Rebuilder<'a> {
    pub fn new(parts: &'a [Specification], limits: Limits, budget: &'a Budget) -> Self {
        let work_left = limits.scaled(DEFAULT_MAX_WORK) as usize;
        Self {
            parts,
            limits,
            budget,
            work_left,
            answers: FxHashMap::default(),
            rebuilt: Vec::new(),
            helpers: Vec::new(),
        }
    }

    /// The source with at least one more block rebuilt, around the `blamed` nodes. If there is none, the first
    /// obstacle that was met.
    pub fn rebuild(
        &mut self,
        conversion: &Conversion,
        blamed: &[NodeId],
    ) -> Result<Circuit, Option<Obstacle>> {
        let source = &conversion.source;
        let closed = lower_instants(&conversion.closed);
        let explorer =
            Explorer::new(conversion, &closed, self.parts, self.limits, self.budget).ok_or(None)?;
        let readers = &source.readers();
        let mut installer = Installer::new(conversion);
        let mut obstacle = None;
        let mut tried = FxHashSet::default();
        let mut done = FxHashSet::default();
        for seed in seeds(conversion, blamed) {
            for scope in scopes(source, conversion.instance_of(seed)) {
                if done.contains(&seed) {
                    break;
                }
                let block = Block::around(conversion, readers, seed, scope);
                // The states of the source say nothing of the helpers that this round has added.
                let overlaps = block.gates.iter().any(|gate| done.contains(gate));
                if overlaps || !tried.insert((block.gates[0], block.gates.len())) {
                    continue;
                }
                match self.solve(conversion, &explorer, &block, seed) {
                    Ok((states, network)) => {
                        installer.install(&states, &network);
                        done.extend(block.gates);
                    }
                    Err(met) => obstacle = obstacle.or(met),
                }
            }
        }
        if installer.rebuilt.is_empty() {
            return Err(obstacle);
        }
        self.rebuilt.extend(installer.rebuilt);
        self.helpers.extend(installer.helpers);
        Ok(installer.builder.finish())
    }

    /// The states of a block, and a network for them that has no flaw.
    fn solve(
        &mut self,
        conversion: &Conversion,
        explorer: &Explorer,
        block: &Block,
        seed: NodeId,
    ) -> Result<(BlockStates, Network), Option<Obstacle>> {
        let source = &conversion.source;
        let phase = Phase::start("states");
        let states = explorer.states(block).map_err(|why| without_states(why, source.name(seed)))?;
        let BlockStates { graph, roles, .. } = &states;
        phase.end(|| text::count(graph.codes.len(), "state"));
        if roles.fixed == graph.signals() {
            return Err(None);
        }
        let start = Network::new(graph.clone(), *roles).ok_or(None)?;
        let input = (graph.codes.clone(), graph.arcs().map(|(_, step)| step).collect(), *roles);
        let best = self.answers.entry(input).or_insert_with(|| {
            let phase = Phase::start("helpers");
            let share = self.limits.scaled(WORK_PER_BLOCK + WORK_PER_STATE * graph.codes.len() as u64);
            let (best, work) = add_helpers(&start, *roles, self.work_left.min(share as usize), self.budget);
            self.work_left = self.work_left.saturating_sub(work);
            phase.end(|| format!("{} visits to states", text::grouped(work as u64)));
            best
        });
        if best.flaws() > 0 {
            return Err(Some(remaining_flaw(source, &states, &start, best)));
        }
        Ok((states, best.clone()))
    }

    /// What was done to `circuit`, for the user.
    pub fn note(&self, circuit: &Circuit) -> Option<String> {
        let names = |nodes: &[NodeId]| text::names(nodes.iter().map(|&node| circuit.name(node)));
        let given: Vec<_> =
            self.rebuilt.iter().copied().filter(|gate| !self.helpers.contains(gate)).collect();
        let helpers = match self.helpers.len() {
            0 => String::new(),
            count => format!(", with {}, {}", text::count(count, "helper gate"), names(&self.helpers)),
        };
        let note = format!("the gates of {} are rebuilt for just these surroundings{helpers}", names(&given));
        (!given.is_empty()).then_some(note)
    }
}

/// The gates not in CMOS form that are `blamed` or read such a node. Then come those in all other instances of
/// their cells, which would fail alike.
fn seeds(conversion: &Conversion, blamed: &[NodeId]) -> IndexSet<NodeId> {
    let source = &conversion.source;
    let readers = source.readers();
    let is_unfit =
        |&node: &NodeId| conversion.converts(node) && !conversion.is_in_cmos_form(&Pulls::of(source, node));
    let near: Vec<_> =
        blamed.iter().flat_map(|node| readers[node.index()].iter().chain([node])).copied().collect();
    // A gate that inverts can be in the way too, by the polarity that it needs.
    let converted = near.iter().copied().filter(|&node| conversion.converts(node));
    let mut seeds: IndexSet<_> = near.iter().copied().filter(is_unfit).collect();
    if seeds.is_empty() {
        seeds.extend(converted);
    }
    let cell_of = |node: NodeId| match conversion.instance_of(node) {
        0 => None,
        instance => Some(source.facts().instances[instance as usize].cell),
    };
    let cells: FxHashSet<_> = seeds.iter().filter_map(|&seed| cell_of(seed)).collect();
    let is_alike = |&node: &NodeId| cell_of(node).is_some_and(|cell| cells.contains(&cell));
    seeds.extend(source.nodes().filter(is_alike).filter(is_unfit));
    seeds.retain(|&seed| !source.is_instant(seed));
    seeds
}

fn without_states(why: NoStates, gate: &str) -> Option<Obstacle> {
    let (cause, is_limit) = match why {
        NoStates::TooManyWires => ("have too many wires", false),
        NoStates::TooManyStates => ("have too many states", true),
        NoStates::Faulty => ("have a fault of their own, and are not fit", false),
        NoStates::Interrupted => return None,
    };
    Some(Obstacle { text: format!("the gates around `{gate}` {cause} to be rebuilt"), is_limit })
}

/// Names a guard of the `start` whose flaw the `best` network still has, or has only moved into helpers.
fn remaining_flaw(source: &Circuit, states: &BlockStates, start: &Network, best: &Network) -> Obstacle {
    let mut firings: IndexSet<_> = best.flawed_firings().collect();
    let mut next = 0;
    while let Some(&firing) = firings.get_index(next) {
        next += 1;
        if bit(firing.node()) & start.graph.signals() == 0 {
            firings.extend(best.firings().filter(|&reader| has(best.support(reader), firing.node())));
        }
    }
    let was_flawed =
        |firing: &Literal| has(start.graph.signals(), firing.node()) && start.flaws_of(*firing) > 0;
    let firing = firings.into_iter().chain(start.firings()).find(was_flawed).expect("the start has a flaw");
    let name = |signal: NodeId| source.name(states.nodes[signal.index()]).to_owned();
    let wrong = start.guards[firing.index()]
        .iter()
        .flat_map(|&cube| inverting_part(cube, !firing.level()).literals());
    let wrong: IndexSet<_> =
        wrong.map(|literal| format!("`{}`", print::expression(&literal.into(), &name))).collect();
    let cause = if wrong.is_empty() {
        format!("needs a stack over {TALLEST_STACK} high")
    } else {
        let stack = if firing.level() { "pull-up" } else { "pull-down" };
        format!("needs {}, which no {stack} can read", text::list(wrong))
    };
    let text =
        format!("no helper gates were found for `{}{}`: it {cause}", name(firing.node()), firing.sign());
    Obstacle { text, is_limit: true }
}

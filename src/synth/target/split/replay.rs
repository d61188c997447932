//! Judging a change by the sample runs, for all delays of its helpers.
//!
//! The runs are replayed on just the nodes that the change touches. Along the way we keep every set of levels that
//! the new helpers could have by then. The change is good if in none of them a gate is disabled or pulled both ways,
//! an old gate is enabled only where it was before, and it is enabled there once the helpers are at rest.
//!
//! If that held for all runs, the circuit would have no new hazard, and would behave as before with its helpers
//! hidden. Each firing costs a look at the gates that read it, and most bad changes fail within a few.

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use super::samples::{Run, Samples};
use crate::model::circuit::{Expr, NodeId};
use crate::model::random::Random;
use crate::synth::netlist::logic;
use crate::synth::target::draft::{Draft, Gate};

/// The levels of the helpers of one change, one to a bit.
type HelperLevels = u32;

pub const MAX_HELPERS: usize = HelperLevels::BITS as usize;

/// A change whose helpers can be in more states than this at once is given up.
const MAX_HELPER_STATES: usize = 256;

/// In a run, a helper fires before the next event with one of these odds.
const HELPER_ODDS: [usize; 4] = [50, 1, 8, 2];

/// New helpers, and new guards for some gates.
#[derive(Clone, PartialEq)]
pub struct Change {
    /// Each reads only old nodes, and comes with the level that it starts at if no guard decides that.
    pub helpers: Vec<(Gate, bool)>,
    pub readers: Vec<(NodeId, Gate)>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Flaw {
    /// A helper is disabled, so it may help if another gate waits for it.
    Unacknowledged,
    Other,
}

/// A change, on nodes that are numbered anew: the helpers, the gates that read them, and all other inputs.
pub struct Replay {
    nodes: IndexSet<NodeId, FxBuildHasher>,
    helpers: usize,
    /// The guards of the helpers and the readers.
    guards: Vec<[Expr; 2]>,
    /// Those that the readers had.
    old_guards: Vec<[Expr; 2]>,
    /// For each node, the gates that its change bears on.
    affected: Vec<Vec<usize>>,
    is_settled: Vec<bool>,
    start: Vec<bool>,
    /// The present levels. Those of the helpers are not used.
    levels: Vec<bool>,
    /// The literals that have been looked at.
    pub work: usize,
}

impl Replay {
    /// With `may_settle`, an input that waits for quiet counts as an acknowledgement.
    pub fn new(change: &Change, draft: &Draft, samples: &Samples, may_settle: bool) -> Self {
        let helpers = change.helpers.len();
        let mut nodes: IndexSet<_, _> = (0..helpers).map(|number| draft.next_node(number)).collect();
        nodes.extend(change.readers.iter().map(|(node, _)| *node));
        let mut number = |node| NodeId(nodes.insert_full(node).0 as u32);
        let mut renumbered =
            |gate: &Gate| gate.guards.each_ref().map(|guard| logic::rename(guard, &mut number));
        let gates =
            change.helpers.iter().map(|(gate, _)| gate).chain(change.readers.iter().map(|(_, gate)| gate));
        let guards: Vec<_> = gates.map(&mut renumbered).collect();
        let old_guards: Vec<_> =
            change.readers.iter().map(|(node, _)| renumbered(draft.gate(*node))).collect();

        let mut affected = vec![Vec::new(); nodes.len()];
        let mut work = 0;
        for (gate, own) in guards.iter().enumerate() {
            affected[gate].push(gate);
            let old = gate.checked_sub(helpers).map(|reader| &old_guards[reader]);
            for guard in own.iter().chain(old.into_iter().flatten()) {
                guard.for_each_literal(&mut |read| {
                    work += 1;
                    if affected[read.node().index()].last() != Some(&gate) {
                        affected[read.node().index()].push(gate);
                    }
                });
            }
        }
        let is_settled = nodes.iter().map(|node| may_settle && samples.settled.contains(node)).collect();
        let start: Vec<_> = nodes.iter().map(|node| samples.start.get(node.index()) == Some(&true)).collect();
        let levels = start.clone();
        let mut replay =
            Self { nodes, helpers, guards, old_guards, affected, is_settled, start, levels, work };
        for (helper, &(_, undecided)) in change.helpers.iter().enumerate() {
            let [down, up] = replay.guards[helper].each_ref().map(|guard| replay.holds(guard, 0));
            replay.start[helper] = up || undecided && !down;
        }
        replay
    }

    /// The level that each helper starts at.
    pub fn helper_starts(&self) -> &[bool] {
        &self.start[..self.helpers]
    }

    fn restart(&mut self) -> HelperLevels {
        self.levels.clone_from(&self.start);
        (0..self.helpers).map(|helper| HelperLevels::from(self.start[helper]) << helper).sum()
    }

    fn level(&self, node: usize, helpers: HelperLevels) -> bool {
        if node < self.helpers { helpers >> node & 1 == 1 } else { self.levels[node] }
    }

    fn holds(&self, guard: &Expr, helpers: HelperLevels) -> bool {
        match guard {
            Expr::Constant(value) => *value,
            Expr::Literal(literal) => self.level(literal.node().index(), helpers) == literal.level(),
            Expr::Not(inner) => !self.holds(inner, helpers),
            Expr::And(all) => all.iter().all(|one| self.holds(one, helpers)),
            Expr::Or(all) => all.iter().any(|one| self.holds(one, helpers)),
        }
    }

    fn is_enabled(&self, gate: usize, helpers: HelperLevels) -> bool {
        self.holds(&self.guards[gate][usize::from(!self.level(gate, helpers))], helpers)
    }

    fn was_enabled(&self, reader: usize) -> bool {
        self.holds(&self.old_guards[reader - self.helpers][usize::from(!self.levels[reader])], 0)
    }

    fn enabled_helpers(&self, helpers: HelperLevels) -> impl Iterator<Item = usize> {
        (0..self.helpers).filter(move |&helper| self.is_enabled(helper, helpers))
    }

    /// Whether the next event, a change of `node`, can come while the helpers have these levels.
    fn allows(&self, node: usize, helpers: HelperLevels) -> bool {
        if node < self.guards.len() {
            return self.is_enabled(node, helpers);
        }
        !self.is_settled[node] || self.enabled_helpers(helpers).next().is_none()
    }

    /// The changes of the old nodes in a run, in order.
    fn events(&self, run: &Run) -> Vec<(f64, usize)> {
        let old = self.nodes.iter().enumerate().skip(self.helpers);
        let mut events: Vec<_> = old
            .flat_map(|(number, node)| run[node.index()].iter().map(move |&time| (time, number)))
            .collect();
        events.sort_by(|one, other| one.0.total_cmp(&other.0));
        events
    }

    pub fn judge(&mut self, samples: &Samples) -> Result<(), Flaw> {
        let all: Vec<_> = (0..self.guards.len()).collect();
        for run in &samples.runs {
            let mut states = vec![self.restart()];
            all.iter().try_for_each(|&gate| self.inspect(gate, states[0]))?;
            self.spread(&mut states, &all, &all)?;
            let events = self.events(run);
            self.work += events.len();
            for (_, node) in events {
                self.step(node, &mut states)?;
                self.spread(&mut states, &self.affected[node], &all)?;
                self.work += states.len() * self.affected[node].len();
            }
        }
        Ok(())
    }

    /// Makes the change of an old node, in those of the `states` that allow it.
    fn step(&mut self, node: usize, states: &mut Vec<HelperLevels>) -> Result<(), Flaw> {
        states.retain(|&helpers| self.allows(node, helpers));
        if states.is_empty() {
            return Err(Flaw::Other);
        }
        let mut pending = Vec::new();
        for &helpers in states.iter() {
            let others = self.affected[node].iter().filter(|&&gate| gate != node);
            pending
                .extend(others.filter(|&&gate| self.is_enabled(gate, helpers)).map(|&gate| (gate, helpers)));
        }
        self.levels[node] ^= true;
        if let Some(&(gate, _)) = pending.iter().find(|&&(gate, helpers)| !self.is_enabled(gate, helpers)) {
            return Err(if gate < self.helpers { Flaw::Unacknowledged } else { Flaw::Other });
        }
        states.iter().try_for_each(|&helpers| {
            self.affected[node].iter().try_for_each(|&gate| self.inspect(gate, helpers))
        })
    }

    /// Whether a gate is pulled both ways, or is enabled where it should not be.
    fn inspect(&self, gate: usize, helpers: HelperLevels) -> Result<(), Flaw> {
        let fights = self.guards[gate].iter().all(|guard| self.holds(guard, helpers));
        let is_early = gate >= self.helpers && self.is_enabled(gate, helpers) && !self.was_enabled(gate);
        if fights || is_early { Err(Flaw::Other) } else { Ok(()) }
    }

    /// Adds the states that helpers can go on to. Only the `changed` ones of `all` gates have had news.
    fn spread(&self, states: &mut Vec<HelperLevels>, changed: &[usize], all: &[usize]) -> Result<(), Flaw> {
        let mut next = 0;
        while let Some(&before) = states.get(next) {
            next += 1;
            let mut is_at_rest = true;
            for helper in self.enabled_helpers(before) {
                is_at_rest = false;
                let after = before ^ 1 << helper;
                for &gate in self.affected[helper].iter().filter(|&&gate| gate != helper) {
                    if self.is_enabled(gate, before) && !self.is_enabled(gate, after) {
                        return Err(Flaw::Other);
                    }
                    self.inspect(gate, after)?;
                }
                if !states.contains(&after) {
                    states.push(after);
                }
            }
            let is_stuck = |&gate: &usize| {
                gate >= self.helpers && self.was_enabled(gate) && !self.is_enabled(gate, before)
            };
            let doubtful = if states.len() == 1 { changed } else { all };
            if is_at_rest && doubtful.iter().any(is_stuck) || states.len() > MAX_HELPER_STATES {
                return Err(Flaw::Other);
            }
        }
        Ok(())
    }

    /// Adds the helpers of a good change to the samples, each firing at some time at which it could.
    pub fn record(&mut self, samples: &mut Samples, random: &mut Random) {
        samples.start.extend(self.helper_starts());
        for run in &mut samples.runs {
            let odds = *random.pick(&HELPER_ODDS);
            let mut times = vec![Vec::new(); self.helpers];
            let mut helpers = self.restart();
            let mut last = 0.0;
            for (time, node) in self.events(run) {
                let is_due =
                    |helpers, random: &mut Random| !self.allows(node, helpers) || random.below(odds) == 0;
                self.fire_helpers(&mut helpers, last..time, &mut times, random, is_due);
                self.levels[node] ^= true;
                last = time;
            }
            self.fire_helpers(&mut helpers, last..last + 1.0, &mut times, random, |_, _| true);
            run.extend(times);
        }
    }

    /// Fires enabled helpers within a `gap` between events, for as long as one `is_due`.
    fn fire_helpers(
        &self,
        helpers: &mut HelperLevels,
        mut gap: std::ops::Range<f64>,
        times: &mut [Vec<f64>],
        random: &mut Random,
        is_due: impl Fn(HelperLevels, &mut Random) -> bool,
    ) {
        loop {
            let enabled: Vec<_> = self.enabled_helpers(*helpers).collect();
            if enabled.is_empty() || !is_due(*helpers, random) {
                return;
            }
            let helper = *random.pick(&enabled);
            *helpers ^= 1 << helper;
            gap.start += (gap.end - gap.start) * (1 + random.below(62)) as f64 / 64.0;
            times[helper].push(gap.start);
        }
    }
}

//! A hunt for a deadlock of a network under load.
//!
//! Each run stalls one cut. All that needs it backs up behind it and stays, while other traffic comes and goes, so
//! a cycle of waits through that cut closes if it can. Then the cut is let go, and the hunt asks whether some party is
//! [stuck for certain](Prospect). Some runs stall all sinks instead, and some skew a digit of all sources, which makes
//! packets long or sends them one way.

use crate::engines::check::compiled::CompiledModel;
use crate::engines::check::composition::hazards::PartProofs;
use crate::engines::check::composition::runner::Runner;
use crate::engines::check::meter::WorkMeter;
use crate::engines::check::result::{Counterexample, FaultSeverity};
use crate::model::circuit::{Channel, Direction, Lists, NodeId};
use crate::model::semantics::Semantics;
use crate::model::semantics::progress::{ProgressRule, Prospect};

/// The most firings for each node while something is stalled, and after that.
const FIRINGS_STALLED: usize = 64;
const FIRINGS_AFTER: usize = 8;

/// How much likelier than its rivals a favoured rail is.
const SKEWS: [usize; 2] = [4, 32];

/// A part that makes one grant this often while its ports stand still is polling, and is paused until they move.
const POLLS: u8 = 2;

/// The work of looking at a state, for each node and literal.
const WORK_PER_SIZE: u64 = 20;

/// Makes runs with seeds from `first_seed` on, until the meter is spent.
pub fn stall(
    semantics: &Semantics,
    model: &CompiledModel,
    proofs: &PartProofs,
    first_seed: u64,
    meter: &mut WorkMeter,
) -> Option<Counterexample> {
    let parts = || proofs.parts.iter().enumerate();
    let owned = || {
        parts().flat_map(|(number, part)| part.members.nodes.iter().map(move |node| (node.index(), number)))
    };
    let cuts = || parts().flat_map(|(number, part)| part.cuts.iter().map(move |&cut| (cut, number)));
    let wires = || {
        cuts().flat_map(|(cut, part)| proofs.network.cut(cut).wires().map(move |wire| (wire.index(), part)))
    };
    let owners = Lists::grouped(model.node_count(), owned);
    let sides = Lists::grouped(model.node_count(), wires);
    let acknowledges: Vec<_> = cuts().map(|(cut, _)| proofs.network.cut(cut).ready.node()).collect();
    let mut seed = first_seed;
    while !acknowledges.is_empty() && meter.spend(WORK_PER_SIZE * model.size() as u64) {
        let mut run = LoadedRun {
            runner: Runner::new(model, seed),
            owners: &owners,
            sides: &sides,
            polls: vec![0; model.node_count()],
            polled: vec![Vec::new(); proofs.parts.len()],
        };
        if let Err(fault) = run.back_up(&acknowledges, meter).and_then(|()| look(semantics, &run.runner)) {
            log::debug!("hunt: {} runs, {} work", seed - first_seed + 1, meter.work);
            return Some(fault);
        }
        seed += 1;
    }
    None
}

struct LoadedRun<'a> {
    runner: Runner<'a>,
    /// For each node, its part, and the parts on whose cut it lies.
    owners: &'a Lists<usize>,
    sides: &'a Lists<usize>,
    /// For each node, its grants since its part's ports last moved; and for each part, the nodes that have some.
    polls: Vec<u8>,
    polled: Vec<Vec<NodeId>>,
}

impl<'a> LoadedRun<'a> {
    fn ports(&self, direction: Direction) -> impl Iterator<Item = &'a Channel> + use<'a> {
        let channels = self.runner.machine.model.circuit.facts().channels.iter();
        channels.filter(move |channel| channel.played && channel.port == Some(direction))
    }

    fn back_up(&mut self, acknowledges: &[NodeId], meter: &mut WorkMeter) -> Result<(), Counterexample> {
        self.skew_sources();
        let stalled = match self.runner.random.below(8) {
            0 => self.ports(Direction::Out).map(|sink| sink.ready.node()).collect(),
            _ => vec![*self.runner.random.pick(acknowledges)],
        };
        stalled.iter().for_each(|node| self.runner.is_held[node.index()] = true);
        self.run(FIRINGS_STALLED, meter)?;
        self.runner.release();
        self.run(FIRINGS_AFTER, meter)
    }

    fn skew_sources(&mut self) {
        let width = self.ports(Direction::In).map(|source| source.word.digits.len()).max().unwrap_or(0);
        for digit in 0..width {
            if self.runner.random.below(width.max(2)) == 0 {
                let rail = self.runner.random.word() as usize;
                let skew = *self.runner.random.pick(&SKEWS);
                for rails in self.ports(Direction::In).filter_map(|source| source.word.digits.get(digit)) {
                    self.runner.weights[rails[rail % rails.len()].index()] = skew;
                }
            }
        }
    }

    fn run(&mut self, firings_per_node: usize, meter: &mut WorkMeter) -> Result<(), Counterexample> {
        for _ in 0..firings_per_node * self.polls.len() {
            if !self.runner.step(meter)? {
                break;
            }
            self.pause_polling();
        }
        Ok(())
    }

    /// Takes note of the last firing.
    fn pause_polling(&mut self) {
        let firing = self.runner.trace[self.runner.trace.len() - 1];
        let node = firing.node().index();
        for &part in &self.sides[node] {
            for grant in self.polled[part].drain(..) {
                self.polls[grant.index()] = 0;
                self.runner.let_go(grant);
            }
        }
        if self.sides[node].is_empty() && self.runner.machine.model.is_grant(!firing) {
            self.owners[node].iter().for_each(|&part| self.polled[part].push(firing.node()));
            self.polls[node] = self.polls[node].saturating_add(1);
            self.runner.is_held[node] = self.polls[node] >= POLLS;
        }
    }
}

fn look(semantics: &Semantics, runner: &Runner) -> Result<(), Counterexample> {
    let Runner { machine, trace, .. } = runner;
    if semantics.is_deadlocked(&machine.levels()) {
        return Err(Counterexample::new(FaultSeverity::Deadlock, trace.clone()));
    }
    let rule = ProgressRule::new(semantics.circuit);
    let is_owed = |party| rule.is_owed(party, |firing| trace.contains(&firing));
    let Some(stall) = rule.certain_stall(&Prospect::new(semantics, &machine.levels()), is_owed) else {
        return Ok(());
    };
    Err(Counterexample {
        severity: FaultSeverity::Livelock,
        trace: trace.clone(),
        party: stall.parties.first().copied(),
    })
}

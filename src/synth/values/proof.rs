//! The order in which walks are made, to prove the two sides equal or to find where they differ.
//!
//! A short simulation finds the gross faults. Then comes induction over the cuts, for each way in which the program
//! may be made to choose. If that fails, ever longer walks from the start look for a fault. Beside them, ever longer
//! walks from the cuts may still give a proof: a filter forgets its past, however its registers encode it.

use std::collections::VecDeque;

use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;

use super::clocked::Clocked;
use super::invariant::Invariant;
use super::pair::{Control, Pair};
use super::walk::{Stop, Suspicions, Until, Walk};
use super::{Doubt, Subject};
use crate::lang::program::eval::{Machine, Preference};

/// The cuts of the first simulation. Each later one is twice as long.
const SIMULATED_CUTS: usize = 8;
/// How often the walks are made longer.
const DEEPEST: usize = 9;

/// The invariants of all cuts, each by its control and the step that leads to it.
type Cuts = IndexMap<(Control, (usize, usize)), Invariant, FxBuildHasher>;

/// What induction over single walks has come to.
#[derive(Default)]
struct Induction {
    cuts: Cuts,
    suspicions: Suspicions,
    /// The most values of one output that lie between two cuts.
    stride: usize,
}

/// The two sides are equal, except perhaps where the program aborts.
pub struct Proof {
    pub cuts: usize,
    pub may_abort: bool,
}

impl Induction {
    fn proof(&self) -> Proof {
        Proof { cuts: self.cuts.len(), may_abort: self.suspicions.abort }
    }
}

pub fn prove(subject: &Subject, clocked: &mut Clocked) -> Result<Proof, Stop> {
    let machine = Machine::new(subject.program, Preference::First);
    let mut prover = Prover { subject, clocked, machine: &machine };
    prover.simulate(0)?;
    prover.clocked.renew();
    let mut first = prover.induce();
    while !first.as_ref().is_ok_and(|induction| induction.suspicions.is_none()) && prover.clocked.renew() {
        first = prover.induce();
    }
    let mut doubt = match &first {
        Ok(induction) if induction.suspicions.is_none() => return Ok(induction.proof()),
        Ok(_) => Doubt::Invariant,
        Err(doubt) => *doubt,
    };
    // A fault near the start is found sooner than the other ways of choosing are tried.
    let mut can_go_deeper = prover.search(Until::Cuts(2))?.is_some();
    prover.simulate(1)?;
    if let Some(proof) = prove_by_other_choices(subject, prover.clocked) {
        return Ok(proof);
    }
    let has_one_stream = subject.is_deterministic && !machine.has_overlaps(true);
    let mut forgetful = first.ok().filter(|induction| has_one_stream && !induction.suspicions.tokens);
    for depth in 1..=DEEPEST {
        if let Some(induction) = &forgetful {
            match prover.induce_over(induction, depth) {
                Ok(true) => return Ok(induction.proof()),
                Ok(false) => {}
                Err(Stop::Doubt(_)) => forgetful = None,
                Err(mismatch) => return Err(mismatch),
            }
        }
        prover.simulate(depth + 1)?;
        if can_go_deeper && forgetful.is_none() {
            can_go_deeper = prover.search(Until::Cuts(depth + 2))?.is_some();
        }
    }
    if can_go_deeper && forgetful.is_some() {
        prover.search(Until::Cuts(DEEPEST))?;
    }
    if subject.budget.spent() {
        doubt = Doubt::Budget;
    }
    Err(Stop::Doubt(doubt))
}

fn prove_by_other_choices(subject: &Subject, clocked: &mut Clocked) -> Option<Proof> {
    let first = Machine::new(subject.program, Preference::First);
    let others = [
        (Preference::First, false, first.has_probes()),
        (Preference::Last, true, first.has_overlaps(false)),
        (Preference::Any, true, first.has_overlaps(true)),
        (Preference::Last, false, first.has_probes() && first.has_overlaps(false)),
    ];
    others.into_iter().filter(|&(.., differs)| differs).find_map(|(preference, follows_inputs, _)| {
        let subject = &Subject { follows_inputs, ..*subject };
        let machine = &Machine::new(subject.program, preference);
        let induction = Prover { subject, clocked, machine }.induce().ok()?;
        induction.suspicions.is_none().then(|| induction.proof())
    })
}

struct Prover<'p, 'a, 'm> {
    subject: &'p Subject<'p>,
    clocked: &'p mut Clocked<'a, 'm>,
    machine: &'p Machine<'p>,
}

impl<'a, 'm> Prover<'_, 'a, 'm> {
    fn walk(&mut self, until: Until) -> Walk<'_, 'a, 'm> {
        Walk::new(self.subject, self.clocked, self.machine, until)
    }

    /// It fails only with a mismatch.
    fn simulate(&mut self, round: usize) -> Result<(), Stop> {
        match self.walk(Until::Cuts(SIMULATED_CUTS << round)).walk_from_start(Some(round as u64)) {
            Ok(()) | Err(Stop::Doubt(_)) => Ok(()),
            mismatch => mismatch,
        }
    }

    /// Walks from the start for all data. It fails only with a mismatch, and gives nothing if it meets a limit.
    fn search(&mut self, until: Until) -> Result<Option<Suspicions>, Stop> {
        let mut walk = self.walk(until);
        match walk.walk_from_start(None) {
            Ok(()) => Ok(Some(walk.suspicions)),
            Err(Stop::Doubt(_)) => Ok(None),
            Err(mismatch) => Err(mismatch),
        }
    }

    /// Weakens the invariants until every walk from one cut to the next keeps them.
    fn induce(&mut self) -> Result<Induction, Doubt> {
        let Self { subject, machine, .. } = *self;
        let mut found = Induction::default();
        let mut pending = VecDeque::from([None]);
        while let Some(cut) = pending.pop_front() {
            let mut walk = self.walk(Until::Cuts(1));
            walk.suspicions = std::mem::take(&mut found.suspicions);
            let pair = match cut {
                Some(cut) => walk.generalise(&found.cuts[cut])?,
                None => Pair::start(machine, walk.clocked.ports.len()),
            };
            match walk.walk_from(pair) {
                Ok(()) if walk.suspicions.tokens => return Err(Doubt::Invariant),
                Ok(()) => {}
                Err(Stop::Doubt(doubt)) => return Err(doubt),
                Err(Stop::Mismatch(_)) => unreachable!("a walk without a history shows nothing"),
            }
            for pair in std::mem::take(&mut walk.ends) {
                let key = (pair.control(), pair.last_step);
                let changed = match found.cuts.get_full_mut(&key) {
                    Some((number, _, invariant)) => walk.weaken(invariant, pair).then_some(number),
                    None => walk.invariant_of(pair).map(|invariant| found.cuts.insert_full(key, invariant).0),
                };
                if changed.is_some() && !pending.contains(&changed) {
                    pending.push_back(changed);
                }
            }
            if subject.budget.spent() || walk.data.gates.is_full() {
                return Err(Doubt::Budget);
            }
            if found
                .cuts
                .values()
                .next()
                .is_some_and(|it| it.bytes() * found.cuts.len() > subject.budget.memory / 4)
            {
                return Err(Doubt::Budget);
            }
            found.stride = found.stride.max(walk.most_compared);
            found.suspicions = walk.suspicions;
        }
        log::debug!(
            "values: {} cuts, and doubts of {} outputs",
            found.cuts.len(),
            found.suspicions.values.len()
        );
        Ok(found)
    }

    /// Whether, from any cut, the values that follow the first `depth` are right, and from the start those too.
    ///
    /// Each value lies within a stride after the first `depth` of some cut, or near the start. The program must have
    /// only one stream for its inputs, as the walks need not choose alike.
    fn induce_over(&mut self, induction: &Induction, depth: usize) -> Result<bool, Stop> {
        let ports = 0..self.clocked.ports.len();
        let count =
            |port| if induction.suspicions.values.contains(&port) { depth + induction.stride } else { 0 };
        let until = Until::Compared(ports.map(count).collect());
        if !self.search(until.clone())?.ok_or(Stop::Doubt(Doubt::Paths))?.is_none() {
            return Err(Stop::Doubt(Doubt::Invariant));
        }
        for invariant in induction.cuts.values() {
            let mut walk = self.walk(until.clone());
            walk.skipped = depth;
            let pair = walk.generalise(invariant).map_err(Stop::Doubt)?;
            walk.walk_from(pair)?;
            if !walk.suspicions.is_none() {
                return Ok(false);
            }
        }
        Ok(true)
    }
}

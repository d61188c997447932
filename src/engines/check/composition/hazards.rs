//! Hazards and protocol, part by part.
//!
//! **Soundness.** Take a run of the whole up to its first fault, or first breach of a cut's protocol. Until then the
//! neighbours of each part have done only what the most general source and sink can do. So the run, seen from the part
//! that owns the fault, is a run of that part alone, and ends in a fault of it (Misra and Chandy's circular rule).
//!
//! **Growth.** A part that fails alone may be sound in its place. Its trace is [tried on the whole](super::replay),
//! and if that shows no fault, the part is joined with the neighbour that would not follow.
//!
//! **Cost.** One search for each distinct content.

use rustc_hash::FxHashMap;

use super::closed::ClosedPart;
use super::network::Network;
use super::part::{Content, Part};
use super::replay::{self, Replay};
use crate::engines::check::compiled::CompiledModel;
use crate::engines::check::meter::WorkMeter;
use crate::engines::check::result::{Counterexample, FaultSeverity};
use crate::engines::check::unfolding::{self, Hazards};
use crate::engines::check::{Engine, portfolio, trace};
use crate::model::circuit::Literal;
use crate::model::semantics::Semantics;
use crate::model::semantics::progress::ProgressRule;

/// All parts first get this much work, so that a hard one hides neither the proofs nor the faults of the others.
const FIRST_WORK: u64 = 50_000_000;

/// A part of at most this many nodes is left to the usual engines.
const SMALL_NODES: usize = 24;

/// What is known of a part alone.
#[derive(Clone)]
pub enum Alone {
    Sound,
    Fails(Vec<Literal>),
    /// This much work has not decided it.
    Open(u64),
}

pub enum Outcome {
    Proved,
    Fault(Counterexample),
    /// More work might decide it.
    Open,
    /// The parts have grown into one.
    Indivisible,
}

pub struct PartProofs<'a> {
    pub network: Network<'a>,
    pub parts: Vec<Part>,
    pub states: u64,
    known: FxHashMap<Content, Alone>,
    /// For each node, whether its firing again and again rules out that the whole stands still or only idles.
    pub is_witness: Vec<bool>,
}

impl<'a> PartProofs<'a> {
    pub fn new(network: Network<'a>) -> Self {
        let rule = ProgressRule::new(network.circuit);
        let mut is_witness = vec![rule.is_vacuous(); network.start.len()];
        for node in rule.witnesses() {
            is_witness[node.index()] = true;
        }
        let mut proofs =
            Self { network, parts: Vec::new(), states: 0, known: FxHashMap::default(), is_witness };
        proofs.lift_parts();
        proofs
    }

    fn lift_parts(&mut self) {
        let members = self.network.parts().into_iter();
        self.parts = members.map(|members| Part::new(&self.network, members, &self.is_witness)).collect();
        self.parts.retain(|part| !part.nodes.is_empty() || !part.content.claims.is_empty());
        self.parts.sort_by_key(|part| part.nodes.len());
    }

    pub fn known(&self, part: &Part) -> Option<&Alone> {
        self.known.get(&part.content)
    }

    /// Gives each part up to `work`, and stops at the first that this does not decide.
    pub fn prove(&mut self, model: &CompiledModel, work: u64, meter: &WorkMeter) -> Outcome {
        let mut allowed = FIRST_WORK.min(work);
        while self.network.is_divided() {
            let mut to_mend = Vec::new();
            let mut is_open = false;
            for number in 0..self.parts.len() {
                match self.decide(number, allowed, meter) {
                    Alone::Sound => {}
                    Alone::Fails(trace) => {
                        let part = &self.parts[number];
                        match replay::on_whole(model, part, &trace, &mut meter.limited(FIRST_WORK)) {
                            Replay::Fault(fault) => return Outcome::Fault(fault),
                            Replay::Stuck(_) if part.cuts.is_empty() => return Outcome::Indivisible,
                            Replay::Stuck(node) => {
                                let ports = part.content.ports.iter().zip(&part.cuts);
                                let mut at_node =
                                    ports.filter(|(port, _)| port.far_wires().any(|it| Some(it) == node));
                                match at_node.next() {
                                    Some((_, &cut)) => to_mend.push(cut),
                                    None => to_mend.extend(&part.cuts),
                                }
                            }
                        }
                    }
                    Alone::Open(_) if allowed > FIRST_WORK => return Outcome::Open,
                    Alone::Open(_) => is_open = true,
                }
            }
            if meter.budget.spent() && (is_open || !to_mend.is_empty()) {
                return Outcome::Open;
            } else if !to_mend.is_empty() {
                to_mend.into_iter().for_each(|cut| self.network.mend(cut));
                self.lift_parts();
            } else if !is_open {
                return Outcome::Proved;
            } else if std::mem::replace(&mut allowed, work) == work {
                return Outcome::Open;
            }
        }
        Outcome::Indivisible
    }

    fn decide(&mut self, number: usize, work: u64, meter: &WorkMeter) -> Alone {
        let part = &self.parts[number];
        match self.known.get(&part.content) {
            Some(Alone::Open(tried)) if *tried < work => {}
            Some(known) => return known.clone(),
            None => {}
        }
        if meter.budget.spent() {
            return Alone::Open(0);
        }
        let (alone, states) = search(&ClosedPart::new(self.network.circuit, part), work, meter);
        self.states += states;
        self.known.insert(part.content.clone(), alone.clone());
        alone
    }
}

/// Also returns the states that it took.
fn search(part: &ClosedPart, work: u64, meter: &WorkMeter) -> (Alone, u64) {
    let semantics = Semantics::new(&part.circuit);
    if semantics.inspect(&part.start).is_some() {
        return (Alone::Fails(Vec::new()), 0);
    }
    let Some(model) = CompiledModel::new(&semantics, &part.start, &meter.budget) else {
        return (Alone::Open(work), 0);
    };
    let tolerated = Some(FaultSeverity::Deadlock);
    let meter =
        WorkMeter::new(meter.budget.clone(), meter.progress.clone(), FaultSeverity::Hazard, tolerated);
    let fails = |fault| {
        trace::confirm(&semantics, &model, fault).map_or(Alone::Open(work), |it| Alone::Fails(it.trace))
    };
    // The race of all engines would also decide progress, which a large part can do without.
    if part.start.len() > SMALL_NODES {
        match unfolding::hazards(&semantics, &model, &mut meter.limited(work)) {
            Hazards::None => return (Alone::Sound, 1),
            Hazards::Fault(fault) => return (fails(fault), 1),
            Hazards::Unknown => {}
        }
    }
    let result = portfolio::search(&semantics, &model, Engine::Auto, &mut meter.limited(work)).result;
    let alone = match result.fault.filter(|fault| fault.severity >= FaultSeverity::Hazard) {
        Some(fault) => fails(fault),
        None if result.complete => Alone::Sound,
        None => Alone::Open(work),
    };
    (alone, result.states)
}

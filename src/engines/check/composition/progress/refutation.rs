//! Whether the parts can agree on a terminal component in which progress fails.
//!
//! The solver proposes what each cut does there, and who is stuck. Each part is asked whether it has an end component
//! that fits. If not, the facts are cut down to a few that it cannot fit, and those are ruled out for all its equals.

use super::game::{Game, Mask};
use super::observed::Sign;
use super::tracking::Tracked;
use crate::engines::check::composition::hazards::PartProofs;
use crate::engines::check::composition::part::Part;
use crate::engines::check::condition::Condition;
use crate::engines::check::meter::WorkMeter;
use crate::model::circuit::NodeId;
use crate::model::logic::{self, Answer, Bit, GateGraph};

/// The conflicts that one question may take, and the work of a conflict and of encoding a gate.
const CONFLICTS: u64 = 200_000;
const WORK_PER_CONFLICT: u64 = 5000;
const WORK_PER_GATE: u64 = 200;

pub enum Refutation {
    Done,
    /// The parts agree on one in which this party is stuck, or else nothing advances. It may be out of reach.
    Suspect(Option<usize>),
    GivenUp,
}

/// What a cut does in the terminal component.
struct Conduct {
    is_active: Bit,
    /// These two count only if it is not active.
    is_valid: Bit,
    is_ready: Bit,
    /// For each tracked value, whether the latest word has it somewhere.
    has_value: Vec<Bit>,
}

/// If `holds`, a part's end component shows `sign` if that is required, and otherwise does not.
struct Fact {
    holds: Bit,
    sign: Sign,
    is_required: bool,
}

struct Question {
    logic: GateGraph,
    cuts: Vec<Conduct>,
    /// For each party, whether it neither steps nor rests.
    is_stuck: Vec<Bit>,
    /// No witness fires.
    is_still: Bit,
}

impl Question {
    fn new(tracked: &[Tracked], parties: usize) -> Self {
        let mut logic = GateGraph::default();
        let conduct = |tracked: &Tracked| Conduct {
            is_active: logic.input(),
            is_valid: logic.input(),
            is_ready: logic.input(),
            has_value: (0..tracked.values).map(|_| logic.input()).collect(),
        };
        let cuts = tracked.iter().map(conduct).collect();
        Self { cuts, is_stuck: (0..parties).map(|_| logic.input()).collect(), is_still: logic.input(), logic }
    }

    /// That progress fails.
    fn goals(&mut self, proofs: &PartProofs) -> Vec<Bit> {
        let is_still = if Condition::SomethingRuns.is_dropped() { Bit::FALSE } else { self.is_still };
        let mut goals = vec![!self.logic.all(self.is_stuck.iter().chain([&is_still]).map(|&fails| !fails))];
        for &number in proofs.parts.iter().flat_map(|part| &part.cuts) {
            // Each word moves the acknowledge and some rail of each digit.
            let cut = proofs.network.cut(number);
            let is_witness = |node: &NodeId| proofs.is_witness[node.index()];
            if is_witness(&cut.ready.node()) || cut.digits.iter().any(|rails| rails.iter().all(is_witness)) {
                goals.push(!self.logic.and(self.is_still, self.cuts[number].is_active));
            }
        }
        goals
    }

    /// All that can be said of a part. Those that are listed first are dropped first from a conflict.
    fn facts(&mut self, part: &Part) -> Vec<Fact> {
        let forbid = |holds, sign| Fact { holds, sign, is_required: false };
        let require = |holds, sign| Fact { holds, sign, is_required: true };
        let mut facts = vec![forbid(self.is_still, Sign::Advances)];
        for (number, (duty, &party)) in part.content.duties.iter().zip(&part.members.parties).enumerate() {
            // A part sees the wires of an active cut late, so a rest that reads them might never be real.
            let mut is_restless = self.is_stuck[party];
            for (port, &cut) in part.content.ports.iter().zip(&part.cuts) {
                let mut is_read = false;
                duty.rest
                    .for_each_literal(&mut |read| is_read |= port.far_wires().any(|it| it == read.node()));
                if is_read {
                    is_restless = self.logic.and(is_restless, !self.cuts[cut].is_active);
                }
            }
            facts.push(forbid(is_restless, Sign::Rests(number)));
            facts.push(forbid(self.is_stuck[party], Sign::Steps(number)));
        }
        for (port, &cut) in part.cuts.iter().enumerate() {
            let Conduct { is_active, is_valid, is_ready, ref has_value } = self.cuts[cut];
            for (value, &has) in has_value.iter().enumerate() {
                facts.extend([
                    require(has, Sign::Latest(port, value)),
                    forbid(!has, Sign::Latest(port, value)),
                ]);
            }
            let phases = [
                (is_ready, Sign::Ready(port, false)),
                (!is_ready, Sign::Ready(port, true)),
                (is_valid, Sign::NotValid(port)),
                (!is_valid, Sign::NotNeutral(port)),
            ];
            for (holds, sign) in phases {
                facts.push(forbid(self.logic.and(!is_active, holds), sign));
            }
            facts.push(forbid(!is_active, Sign::Moves(port)));
            facts.push(require(is_active, Sign::Moves(port)));
        }
        facts
    }
}

/// Whether `game` has an end component that fits the facts with these numbers.
fn fits(game: &mut Game, facts: &[Fact], numbers: &[usize], meter: &mut WorkMeter) -> bool {
    let mut forbidden: Mask = 0;
    let mut required: Mask = 0;
    for fact in numbers.iter().map(|&number| &facts[number]) {
        let mask = game.mask(fact.sign);
        if fact.is_required && mask == 0 {
            return false;
        }
        *(if fact.is_required { &mut required } else { &mut forbidden }) |= mask;
    }
    game.allows(forbidden, required, meter)
}

/// Some of `numbers` that do not fit, and of which none can be spared.
fn conflict(game: &mut Game, facts: &[Fact], mut numbers: Vec<usize>, meter: &mut WorkMeter) -> Vec<usize> {
    let mut place = 0;
    while place < numbers.len() && !meter.is_spent() {
        let spared = numbers.remove(place);
        if fits(game, facts, &numbers, meter) {
            numbers.insert(place, spared);
            place += 1;
        }
    }
    numbers
}

/// `players` has each game with the parts that play it.
pub fn refute(
    proofs: &PartProofs,
    tracked: &[Tracked],
    players: &mut [(Game, Vec<&Part>)],
    meter: &mut WorkMeter,
) -> Refutation {
    let mut question = Question::new(tracked, proofs.network.circuit.facts().parties.len());
    let mut goals = question.goals(proofs);
    let facts: Vec<Vec<_>> =
        players.iter().map(|(_, parts)| parts.iter().map(|part| question.facts(part)).collect()).collect();
    loop {
        let mut conflicts = CONFLICTS;
        let answer = logic::solve(&question.logic, &goals, &mut conflicts, Some(&meter.budget));
        meter.spend(
            (CONFLICTS - conflicts) * WORK_PER_CONFLICT + question.logic.count() as u64 * WORK_PER_GATE,
        );
        let true_gates = match answer {
            Answer::Unsatisfiable => return Refutation::Done,
            Answer::Satisfiable(true_gates) if !meter.is_spent() => true_gates,
            _ => return Refutation::GivenUp,
        };
        let mut values = Vec::new();
        question.logic.simulate(&mut values, |input| true_gates.contains(&input));
        let holds = |bit: Bit| values[bit.node()] != bit.is_negated();
        let known = goals.len();
        log::trace!("refutation: {known} clauses, {} work", meter.work);
        for ((game, _), equals) in players.iter_mut().zip(&facts) {
            let mut learned: Vec<Vec<usize>> = Vec::new();
            for facts in equals {
                let numbers: Vec<_> = (0..facts.len()).filter(|&number| holds(facts[number].holds)).collect();
                let is_ruled_out = learned.iter().any(|known| known.iter().all(|it| numbers.contains(it)));
                if !is_ruled_out && !fits(game, facts, &numbers, meter) {
                    learned.push(conflict(game, facts, numbers, meter));
                }
            }
            for (numbers, facts) in learned.iter().flat_map(|it| equals.iter().map(move |facts| (it, facts)))
            {
                goals.push(!question.logic.all(numbers.iter().map(|&number| facts[number].holds)));
            }
        }
        if goals.len() == known {
            return Refutation::Suspect(question.is_stuck.iter().position(|&is_stuck| holds(is_stuck)));
        }
    }
}

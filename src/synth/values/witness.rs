//! From a suspicion to a mismatch that can be shown.
//!
//! The SAT solver gives the data, and the walk's history gives the firings. Nothing else of the comparison is trusted:
//! the firings are replayed on the plain semantics, the values are read off the wires in that replay, and `eval` must
//! find that no run of the program gives them.

use num_bigint::BigInt;
use rustc_hash::{FxHashMap, FxHashSet};

use super::clocked::{Data, Visit};
use super::pair::{Pair, Phase};
use super::ports::Port;
use super::walk::{Halt, Stop, Walk};
use super::words::{Comparison, compare_words};
use super::{Doubt, Subject};
use crate::lang::program::eval::{Bits, Evaluator, Judgement, Observed, Supply};
use crate::model::circuit::Literal;
use crate::model::logic::{Answer, Bit, GateGraph, Sweep};
use crate::model::random::Random;
use crate::model::semantics::Semantics;
use crate::model::text;

/// The conflicts that it may take to find data that leads to a pair.
const PATH_CONFLICTS: u64 = 100_000;
/// A longer list of values is shown by its end.
const MOST_SHOWN: usize = 12;

/// An entry of a walk's history.
pub struct Entry {
    before: Option<usize>,
    moment: Moment,
}

pub enum Moment {
    Step {
        number: usize,
        choices: FxHashMap<usize, Bit>,
    },
    Input {
        port: usize,
        value: Bits,
    },
    /// Unless `is_first` holds, the pair has come by the `second` history.
    Merge {
        is_first: Bit,
        second: Option<usize>,
    },
}

pub struct Mismatch {
    /// The output at fault, as an index into the ports.
    pub port: usize,
    pub message: String,
    pub trace: Vec<Literal>,
}

impl Walk<'_, '_, '_> {
    pub fn record(&mut self, pair: &mut Pair, moment: Moment) {
        if let Some(history) = &mut self.history {
            history.push(Entry { before: pair.moment.replace(history.len()), moment });
        }
    }

    pub fn require_equal(&mut self, pair: &Pair, port: usize, due: &[Bit], came: &[Bit]) -> Result<(), Halt> {
        let wants_data = self.history.is_some();
        if !wants_data && self.suspicions.values.contains(&port) {
            return Ok(());
        }
        match compare_words(&self.data.gates, &pair.assumed, [due, came], wants_data, self.subject.budget) {
            Comparison::Equal => return Ok(()),
            Comparison::DifferFor(inputs) => self.show(pair, &inputs)?,
            Comparison::Unproved => {}
        }
        self.suspicions.values.push(port);
        Ok(())
    }

    /// One side has sent a token that the other has not.
    pub fn suspect_tokens(&mut self, pair: &Pair) -> Halt {
        let mut sweep = Sweep::new(&self.data.gates, &pair.assumed, &[Bit::TRUE], self.subject.budget);
        let answer = sweep.tell_apart(Bit::TRUE, Bit::FALSE, PATH_CONFLICTS);
        self.suspicions.tokens |= !answer.is_unsatisfiable();
        match answer {
            Answer::Satisfiable(inputs) => self.show(pair, &inputs).err().unwrap_or(Halt::End),
            _ => Halt::End,
        }
    }

    /// Ends the walk if the run to a pair is a mismatch, where just these `inputs` of the gates are true.
    fn show(&mut self, pair: &Pair, inputs: &FxHashSet<usize>) -> Result<(), Halt> {
        let Some(history) = &self.history else { return Ok(()) };
        let mut values = Vec::new();
        self.data.gates.simulate(&mut values, |input| inputs.contains(&input));
        let is_true = |bit: Bit| values[bit.node()] != bit.is_negated();
        let fixed = |choices: &FxHashMap<usize, Bit>| {
            choices.iter().map(|(&node, &bit)| (node, is_true(bit).into())).collect()
        };
        let mut steps = vec![(None, fixed(&pair.circuit.choices))];
        let mut sent = vec![Vec::new(); self.clocked.ports.len()];
        let mut at = pair.moment;
        while let Some(Entry { before, moment }) = at.map(|at| &history[at]) {
            at = *before;
            match moment {
                Moment::Step { number, choices } => steps.push((Some(*number), fixed(choices))),
                Moment::Input { port, value } => {
                    let number =
                        value.iter().rfold(BigInt::ZERO, |high, &bit| 2 * high + u8::from(is_true(bit)));
                    sent[*port].insert(0, number);
                }
                Moment::Merge { is_first, second } if !is_true(*is_first) => at = *second,
                Moment::Merge { .. } => {}
            }
        }
        // The run of the last state is left out until the sources have been given their tokens for it.
        let steps = steps.into_iter().skip(usize::from(pair.phase == Phase::Arrived)).rev();
        let trace = self.firings(steps)?;
        match self.subject.confirm(self.clocked.ports, trace, &sent) {
            Some(mismatch) => Err(Halt::Stop(Stop::Mismatch(Box::new(mismatch)))),
            None => Ok(()),
        }
    }

    /// What the circuit does if it makes these choices in each state, and leaves it by that step.
    fn firings(
        &mut self,
        steps: impl Iterator<Item = (Option<usize>, FxHashMap<usize, Bit>)>,
    ) -> Result<Vec<Literal>, Doubt> {
        // A choice that nothing has read may be anything.
        let data = &mut Data { gates: GateGraph::default(), random: Some(Random::new(0)) };
        let mut visit = Visit::default();
        let mut trace = Vec::new();
        for (number, choices) in steps {
            let stage = self.stage(visit.state)?;
            let step = number.map(|number| &stage.state.steps[number]);
            visit.choices = choices;
            for &(firing, when) in stage.state.run.iter().chain(step.into_iter().flat_map(|step| &step.last))
            {
                let is_own = firing.node().index() < self.subject.circuit.node_count();
                trace
                    .extend((is_own && visit.value(self.clocked, data, when) == Bit::TRUE).then_some(firing));
            }
            if let Some(step) = step {
                visit.take(self.clocked, data, step);
            }
        }
        Ok(trace)
    }
}

impl Subject<'_> {
    /// The mismatch that `trace` is, if it is one, where the sources have no more than `sent` for each port.
    fn confirm(&self, ports: &[Port], trace: Vec<Literal>, sent: &[Vec<BigInt>]) -> Option<Mismatch> {
        let observed = self.replay(ports, &trace, sent)?;
        let mut supplies = vec![Supply::Closed; self.program.links.len()];
        for (port, values) in ports.iter().zip(sent) {
            supplies[port.link] = if port.is_input() {
                Supply::Values { values: values.clone(), required: false }
            } else {
                Supply::Sink
            };
        }
        let evaluator = Evaluator::new(self.program, supplies);
        let Judgement::Impossible(due) = evaluator.judge(&observed, self.bounds.states, self.budget) else {
            return None;
        };
        // A wrong value says more than a token too many or too few.
        let faults = ports.iter().enumerate().filter_map(|(number, port)| {
            let [due, came] = [&due[port.link], &observed.values[port.link]];
            let place = due.iter().zip(came).take_while(|(due, came)| due == came).count();
            let fault = [due.get(place), came.get(place)];
            let is_fault = fault[1].is_some() || fault[0].is_some() && observed.is_complete;
            is_fault.then_some((fault.contains(&None), number, place, fault))
        });
        let (_, port, place, [due, came]) = faults.min()?;
        let link = &self.program.links[ports[port].link];
        let show =
            |value| if link.encoding.width() == 0 { "a token".into() } else { link.layout.show(value) };
        let name = &link.name;
        let fault = match (due.map(show), came.map(show)) {
            (Some(due), Some(came)) => format!("value {} on `{name}` is {came}, but {due} is due", place + 1),
            (Some(due), None) => format!("{due} is due as value {} on `{name}`, but never comes", place + 1),
            (None, came) => format!("{} comes as value {} on `{name}`, but none is due", came?, place + 1),
        };
        Some(Mismatch { port, message: fault + &self.describe_inputs(ports, sent), trace })
    }

    fn describe_inputs(&self, ports: &[Port], sent: &[Vec<BigInt>]) -> String {
        let inputs = ports.iter().zip(sent).filter(|(port, _)| port.is_input()).map(|(port, values)| {
            let link = &self.program.links[port.link];
            let (earlier, shown) = values.split_at(values.len().saturating_sub(MOST_SHOWN));
            let values = match (values.len(), earlier.len()) {
                (0, _) => "nothing".into(),
                (count, _) if link.encoding.width() == 0 => text::count(count, "token"),
                (_, 0) => link.layout.show_all(shown),
                (_, more) => {
                    format!("{} and then {}", text::count(more, "value"), link.layout.show_all(shown))
                }
            };
            format!("`{}` gets {values}", link.name)
        });
        let inputs: Vec<_> = inputs.collect();
        if inputs.is_empty() { String::new() } else { format!(", when {}", inputs.join("; ")) }
    }

    /// What leaves by the outputs in `trace`; nothing unless it is a run in which the sources send what they are to.
    fn replay(&self, ports: &[Port], trace: &[Literal], sent: &[Vec<BigInt>]) -> Option<Observed> {
        let semantics = Semantics::new(self.circuit);
        let mut state = self.start.to_vec();
        let mut passed = vec![Vec::new(); ports.len()];
        for &firing in trace {
            if !semantics.is_enabled(firing, &state) || semantics.fire(firing, &mut state).is_some() {
                return None;
            }
            for (port, passed) in
                ports.iter().zip(&mut passed).filter(|(port, _)| firing == !port.channel.ready)
            {
                passed.push(port.read(&state)?);
            }
        }
        let mut values = vec![Vec::new(); self.program.links.len()];
        let mut spent_rails = FxHashSet::default();
        for ((port, mut passed), sent) in ports.iter().zip(passed).zip(sent) {
            if !port.is_input() {
                values[port.link] = passed;
                continue;
            }
            let ready = port.channel.ready;
            passed.extend(port.read(&state).filter(|_| state[ready.node().index()] == ready.level()));
            if !sent.starts_with(&passed) {
                return None;
            }
            spent_rails.extend(
                port.channel.word.rails().map(|rail| rail.high()).filter(|_| passed.len() == sent.len()),
            );
        }
        let is_complete = semantics.enabled(&state).all(|firing| spent_rails.contains(&firing));
        Some(Observed { values, is_complete })
    }
}

impl Port {
    /// The value on its rails, if there is one.
    fn read(&self, state: &[bool]) -> Option<BigInt> {
        self.channel.word.digits.iter().try_rfold(BigInt::ZERO, |high, rails| {
            Some(high * rails.len() + rails.iter().position(|rail| state[rail.index()])?)
        })
    }
}

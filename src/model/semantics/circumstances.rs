//! What a failed assertion tells beside its text: the values of its variables, and the tokens that led there.

use num_bigint::BigInt;

use super::{Finding, Violation, is_assertion_of_env, start};
use crate::model::circuit::{
    Channel, Circuit, Claim, ClaimKind, Direction, Literal, NodeId, Reading, Value, Word,
};
use crate::model::text;

/// Of more tokens on one channel, only the last are shown.
const MAX_SHOWN: usize = 8;

/// The tokens that an input port has carried.
pub struct InputTokens<'a> {
    pub channel: &'a Channel,
    pub count: u64,
    /// The values of the first of them.
    pub values: &'a [BigInt],
}

impl InputTokens<'_> {
    /// In the form that `--send` takes, as far as there is room.
    fn describe(&self) -> String {
        let Word { name, digits, layout, .. } = &self.channel.word;
        let number = text::count(self.count, "token");
        if digits.iter().all(|rails| rails.len() == 1) || self.count > self.values.len() as u64 {
            return format!("{number} on `{name}`");
        }
        let (earlier, shown) = self.values.split_at(self.values.len().saturating_sub(MAX_SHOWN));
        let shown = Vec::from_iter(shown.iter().map(|value| layout.show(value))).join(",");
        if earlier.is_empty() {
            format!("`{name}={shown}`")
        } else {
            format!("`{name}=…,{shown}` ({number})")
        }
    }
}

impl Finding {
    /// The finding for a trace that runs all the way from reset, which tells the circumstances of an assertion.
    pub(crate) fn from_reset(circuit: &Circuit, violation: &Violation, trace: &[Literal]) -> Self {
        let mut finding = Self::new(circuit, violation, trace);
        if assertion(circuit, violation).is_some()
            && let Ok(mut state) = start(circuit)
        {
            let inputs =
                circuit.facts().channels.iter().filter(|channel| channel.port == Some(Direction::In));
            let values: Vec<_> = inputs.clone().map(|channel| tokens(&channel.word, &state, trace)).collect();
            for firing in trace {
                state[firing.node().index()] = firing.level();
            }
            let inputs = inputs.zip(&values);
            let inputs =
                inputs.map(|(channel, values)| InputTokens { channel, count: values.len() as u64, values });
            finding.add_circumstances(circuit, violation, &|node| state[node.index()].into(), inputs);
        }
        finding
    }

    /// If the violation is of an assertion, adds to the message. `value` gives the state in which it failed.
    pub(crate) fn add_circumstances<'a>(
        &mut self,
        circuit: &Circuit,
        violation: &Violation,
        value: &impl Fn(NodeId) -> Value,
        inputs: impl Iterator<Item = InputTokens<'a>>,
    ) {
        let Some(claim) = assertion(circuit, violation) else { return };
        let readings = circuit.facts().readings.iter().filter(|reading| reading.belongs_to(claim));
        let values = text::list(readings.filter_map(|reading| read(reading, value)));
        if !values.is_empty() {
            self.message += &format!(" with {values}");
        }
        let tokens = text::list(inputs.filter(|input| input.count > 0).map(|input| input.describe()));
        if !tokens.is_empty() {
            self.message += &format!(", after {tokens}");
        }
    }
}

/// The claim that is violated, if it is an assertion of a process or an `env`.
fn assertion<'c>(circuit: &'c Circuit, violation: &Violation) -> Option<&'c Claim> {
    let &Violation::Claim(number) = violation else { return None };
    let claim = &circuit.facts().claims[number];
    (claim.kind == ClaimKind::Assertion || is_assertion_of_env(circuit, claim)).then_some(claim)
}

/// `x = 3`, unless a bit is unknown.
fn read(reading: &Reading, value: &impl Fn(NodeId) -> Value) -> Option<String> {
    let mut number = BigInt::ZERO;
    for (place, bit) in reading.bits.iter().enumerate() {
        let is_sign = reading.signed && place + 1 == reading.bits.len();
        if bit.evaluate(value).known()? {
            number += BigInt::from(if is_sign { -1 } else { 1 }) << place;
        }
    }
    Some(format!("{} = {}", reading.name, reading.layout.show(&number)))
}

/// The values that `word` takes as `trace` is fired from `start`.
fn tokens(word: &Word, start: &[bool], trace: &[Literal]) -> Vec<BigInt> {
    let mut levels: rustc_hash::FxHashMap<_, _> =
        word.rails().map(|rail| (rail, start[rail.index()])).collect();
    let mut values = Vec::new();
    for firing in trace {
        let Some(level) = levels.get_mut(&firing.node()) else { continue };
        *level = firing.level();
        // A word turns valid only as a rail rises, and no other rises until it has been neutral.
        if firing.level() {
            values.extend(word.digits.iter().try_rfold(BigInt::ZERO, |higher, rails| {
                Some(higher * rails.len() + rails.iter().position(|rail| levels[rail])?)
            }));
        }
    }
    values
}

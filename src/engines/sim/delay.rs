//! The delay models.

use std::fmt::{self, Display, Formatter};
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use super::engine::{Delays, Logic, Pace, WHEEL_SLOTS};
use crate::model::circuit::{Circuit, Literal, NodeId, Role, Rule, Value};
use crate::model::random::Random;

/// The delays of rules that have no `after`, as in prsim.
pub const STRONG_DELAY: u32 = 10;
const WEAK_DELAY: u32 = 20;
const LONGEST_RANDOM: u32 = WHEEL_SLOTS as u32 - 1;
/// Delays are drawn this many at a time.
const BATCH: usize = 256;

/// How long firings take.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(into = "String", try_from = "String")]
pub enum Delay {
    /// Heavy-tailed: at least `d` with probability 2 / (`d` + 1), up to 4095. One gate is slower
    /// than a path of `k` others about once in `k` log `k` times, which a uniform draw never is.
    #[default]
    Random,
    /// As written in the rules: `after`, or else 10, and 20 for a weak rule.
    Unit,
    /// Uniform between these two, both included.
    Uniform(u32, u32),
    /// One for each rule of the design, and nothing for the environment.
    Gates,
}

impl Display for Delay {
    fn fmt(&self, out: &mut Formatter) -> fmt::Result {
        match self {
            Self::Random => out.write_str("random"),
            Self::Unit => out.write_str("unit"),
            Self::Uniform(low, high) => write!(out, "{low}..{high}"),
            Self::Gates => out.write_str("gates"),
        }
    }
}

impl FromStr for Delay {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let range = text.split_once("..").map(|(low, high)| (low.parse(), high.parse()));
        match (text, range) {
            ("random", _) => Ok(Self::Random),
            ("unit", _) => Ok(Self::Unit),
            ("gates", _) => Ok(Self::Gates),
            (_, Some((Ok(low), Ok(high)))) if low > high => Err(format!("{low} is more than {high}")),
            (_, Some((Ok(_), Ok(0)))) => Err("with no delay at all, time would stand still".into()),
            (_, Some((Ok(low), Ok(high)))) => Ok(Self::Uniform(low, high)),
            _ => Err(format!("expected random, unit, gates, or a range such as 1..100, up to {}", u32::MAX)),
        }
    }
}

impl From<Delay> for String {
    fn from(delay: Delay) -> Self {
        delay.to_string()
    }
}

impl TryFrom<String> for Delay {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        text.parse()
    }
}

/// The delay that a rule was written with.
pub fn written(rule: &Rule) -> u32 {
    rule.after().unwrap_or(if rule.weak { WEAK_DELAY } else { STRONG_DELAY })
}

impl Delay {
    /// The delay of a rule, unless delays are drawn.
    pub(super) fn fixed(self, circuit: &Circuit, rule: &Rule) -> Option<u32> {
        match (self, circuit.node(rule.firing.node()).role) {
            (Self::Random | Self::Uniform(..), _) => None,
            (Self::Unit, Role::Hidden) | (Self::Gates, Role::Hidden | Role::Environment) => Some(0),
            (Self::Unit, _) => Some(written(rule)),
            (Self::Gates, _) => Some(1),
        }
    }

    pub(super) fn is_fixed(self) -> bool {
        matches!(self, Self::Unit | Self::Gates)
    }
}

/// Random delays, drawn ahead so that the inner loop only reads them.
#[derive(Clone)]
pub struct Draws {
    /// The range of a uniform draw; none for the heavy tail.
    range: Option<(u32, u32)>,
    random: Random,
    batch: [u32; BATCH],
    used: usize,
}

impl Draws {
    #[inline(never)]
    fn refill(&mut self) {
        for pair in self.batch.as_chunks_mut::<2>().0 {
            let word = self.random.word();
            *pair = [word as u32, (word >> 32) as u32];
        }
        self.batch = match self.range {
            Some((low, high)) => {
                self.batch.map(|bits| low + ((u64::from(bits) * (u64::from(high - low) + 1)) >> 32) as u32)
            }
            None => self.batch.map(|bits| ((1 << 31) / ((bits >> 2) + 1) - 1).min(LONGEST_RANDOM)),
        };
        self.used = 0;
    }

    #[inline(always)]
    fn take_if(&mut self, wanted: bool) -> u32 {
        if self.used >= BATCH {
            self.refill();
        }
        let delay = self.batch[self.used % BATCH];
        self.used += usize::from(wanted);
        delay
    }
}

impl Pace for Draws {
    const KEEPS_CAUSES: bool = false;

    #[inline(always)]
    fn delay_if(&mut self, woken: bool, _: Literal) -> u32 {
        self.take_if(woken)
    }

    fn can_be_instant(&self) -> bool {
        self.range.is_some_and(|(low, _)| low == 0)
    }
}

/// A delay for each firing. The causes are kept as well, for the critical cycle.
#[derive(Clone)]
pub struct Fixed {
    model: Delay,
    /// By firing: the least of its rules' delays.
    delays: Vec<u32>,
    /// By node: the rules of a firing differ in delay, so it matters which of them hold.
    mixed: Vec<bool>,
    longest: u32,
    /// A rule of the design has no delay.
    instant: bool,
}

impl Fixed {
    fn new(circuit: &Circuit, model: Delay) -> Self {
        let mut delays = vec![None::<u32>; 2 * circuit.node_count()];
        let mut mixed = vec![false; circuit.node_count()];
        let mut longest = STRONG_DELAY;
        for rule in circuit.rules() {
            let delay = model.fixed(circuit, rule).unwrap_or(0);
            let known = &mut delays[rule.firing.index()];
            mixed[rule.firing.node().index()] |= known.is_some_and(|known| known != delay);
            *known = Some(known.map_or(delay, |known| known.min(delay)));
            longest = longest.max(delay);
        }
        let delays = delays.into_iter().map(|delay| delay.unwrap_or(STRONG_DELAY)).collect();
        let is_design = |rule: &&Rule| circuit.node(rule.firing.node()).role == Role::Design;
        let instant =
            circuit.rules().iter().filter(is_design).any(|rule| model.fixed(circuit, rule) == Some(0));
        Self { model, delays, mixed, longest, instant }
    }

    /// The delay of the fastest rule that holds.
    fn delay(&self, firing: Literal, logic: &Logic) -> u32 {
        let circuit = logic.circuit;
        let holds = |rule: &&Rule| circuit.guard(rule).evaluate(&|node| logic.value(node)) == Value::High;
        let fastest =
            || circuit.rules_for(firing).filter(holds).flat_map(|r| self.model.fixed(circuit, r)).min();
        self.mixed[firing.node().index()].then(fastest).flatten().unwrap_or(self.delays[firing.index()])
    }
}

impl Pace for Fixed {
    const KEEPS_CAUSES: bool = true;

    #[inline(always)]
    fn delay_if(&mut self, _: bool, firing: Literal) -> u32 {
        self.delays[firing.index()]
    }

    fn can_be_instant(&self) -> bool {
        self.instant
    }
}

/// A delay model, ready to run.
#[derive(Clone)]
pub enum Timing {
    Drawn(Box<Draws>),
    Fixed(Fixed),
}

impl Timing {
    pub fn new(circuit: &Circuit, model: Delay) -> Self {
        let drawn =
            |range| Self::Drawn(Draws { range, random: Random::new(0), batch: [0; _], used: BATCH }.into());
        match model {
            Delay::Random => drawn(None),
            Delay::Uniform(low, high) => drawn(Some((low.min(high), high))),
            Delay::Unit | Delay::Gates => Self::Fixed(Fixed::new(circuit, model)),
        }
    }

    pub fn seed(&mut self, random: Random) {
        if let Self::Drawn(draws) = self {
            draws.random = random;
        }
    }

    /// Whether the delay of a node depends on which of its rules hold.
    pub fn is_mixed(&self, node: NodeId) -> bool {
        matches!(self, Self::Fixed(fixed) if fixed.mixed[node.index()])
    }

    pub fn drawn(&mut self) -> Option<&mut Draws> {
        if let Self::Drawn(draws) = self { Some(draws) } else { None }
    }

    pub fn fixed(&mut self) -> Option<&mut Fixed> {
        if let Self::Fixed(fixed) = self { Some(fixed) } else { None }
    }
}

impl Delays for Timing {
    fn delay(&mut self, node: NodeId, target: Value, logic: &Logic) -> u32 {
        match self {
            Self::Drawn(draws) => draws.take_if(true),
            Self::Fixed(fixed) => {
                fixed.delay(node.at(target.known().unwrap_or(logic.value(node) == Value::Low)), logic)
            }
        }
    }

    fn longest(&self) -> Option<u32> {
        Some(match self {
            Self::Drawn(draws) => draws.range.map_or(LONGEST_RANDOM, |(_, high)| high),
            Self::Fixed(fixed) => fixed.longest,
        })
    }
}

//! The delay models: [`Delay`] as the user names one, and [`DelayGenerator`] as the engine asks it.
//!
//! A QDI circuit must work for all delays, so the random models look for orders of firing that break it. The
//! default has a heavy tail, as a hazard tends to need one gate that is slower than a long path of others,
//! which uniform delays almost never give. The fixed models are for measuring performance.
//!
//! Either kind costs one read of an array for each firing: random delays are drawn ahead in batches, and
//! fixed ones are tabulated. Which draw goes to which firing is part of the run that a seed gives, so neither
//! the formulas here nor the order of the draws may change.

use std::fmt::{self, Display, Formatter};
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use super::engine::{Delays, FastDelays, LogicState, WHEEL_SLOTS};
use crate::model::circuit::{Circuit, Literal, NodeId, Role, Rule, Value};
use crate::model::random::Random;

/// The delay of a strong rule that has no `after`, as in prsim.
pub const STRONG_DELAY: u32 = 10;
/// The same for a weak rule.
const WEAK_DELAY: u32 = 20;
/// The heavy tail is cut off here, so that every delay fits on the timing wheel.
const LONGEST_RANDOM: u32 = 4095;
const _: () = assert!((LONGEST_RANDOM as usize) < WHEEL_SLOTS);
/// Delays are drawn this many at a time.
const BATCH: usize = 256;

/// How long firings take: `random`, `unit`, `gates`, or a range such as `1..100` to draw from uniformly.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(into = "String", try_from = "String")]
pub enum Delay {
    /// Heavy-tailed: at least `d` with probability 2 / (`d` + 1), up to 4095. One gate is then slower than a
    /// path of `k` others about once in `k` log `k` times.
    #[default]
    Random,
    /// As written in the rules: `after`, or else 10, and 20 for a weak rule.
    Unit,
    /// Uniform between these two, both included.
    Uniform(u32, u32),
    /// One for each rule of the design, and nothing for the environment, so that times count gates.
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
        match text {
            "random" => Ok(Self::Random),
            "unit" => Ok(Self::Unit),
            "gates" => Ok(Self::Gates),
            _ => match parse_range(text) {
                Some((low, high)) if low > high => Err(format!("{low} is more than {high}")),
                Some((_, 0)) => Err("with no delay at all, time would stand still".into()),
                Some((low, high)) => Ok(Self::Uniform(low, high)),
                None => Err(format!(
                    "expected random, unit, gates, or a range such as 1..100, up to {}",
                    u32::MAX
                )),
            },
        }
    }
}

fn parse_range(text: &str) -> Option<(u32, u32)> {
    let (low, high) = text.split_once("..")?;
    Some((low.parse().ok()?, high.parse().ok()?))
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
pub fn written_delay(rule: &Rule) -> u32 {
    rule.after().unwrap_or(if rule.weak { WEAK_DELAY } else { STRONG_DELAY })
}

impl Delay {
    /// The delay of a rule; none if delays are random.
    pub(super) fn of_rule(self, circuit: &Circuit, rule: &Rule) -> Option<u32> {
        match (self, circuit.node(rule.firing.node()).role) {
            (Self::Random | Self::Uniform(..), _) => None,
            (Self::Unit, Role::Hidden) | (Self::Gates, Role::Hidden | Role::Environment) => Some(0),
            _ if circuit.is_instant(rule.firing.node()) => Some(0),
            (Self::Unit, _) => Some(written_delay(rule)),
            (Self::Gates, _) => Some(1),
        }
    }

    pub(super) fn is_fixed(self) -> bool {
        matches!(self, Self::Unit | Self::Gates)
    }
}

/// Random delays, drawn ahead so that the fast path only reads them.
#[derive(Clone)]
pub struct RandomDelays {
    /// The range of a uniform draw, both ends included; none for the heavy tail.
    range: Option<(u32, u32)>,
    random: Random,
    batch: [u32; BATCH],
    /// How many of the batch have been used.
    used: usize,
}

impl RandomDelays {
    fn new(range: Option<(u32, u32)>) -> Self {
        Self { range, random: Random::new(0), batch: [0; _], used: BATCH }
    }

    /// Draws 32 random bits for each delay of a new batch, and shapes them.
    #[inline(never)]
    fn refill(&mut self) {
        for pair in self.batch.as_chunks_mut::<2>().0 {
            let word = self.random.word();
            *pair = [word as u32, (word >> 32) as u32];
        }
        self.batch = match self.range {
            // The bits are a fraction of 2^32, which scales the range with no division.
            Some((low, high)) => {
                self.batch.map(|bits| low + ((u64::from(bits) * (u64::from(high - low) + 1)) >> 32) as u32)
            }
            // For u uniform in (0, 1], this is 2 / u - 1, rounded down.
            None => self.batch.map(|bits| ((1 << 31) / ((bits >> 2) + 1) - 1).min(LONGEST_RANDOM)),
        };
        self.used = 0;
    }

    /// The next delay, which is used up only if it is `wanted`.
    #[inline(always)]
    fn take_if(&mut self, wanted: bool) -> u32 {
        if self.used >= BATCH {
            self.refill();
        }
        // The remainder only spares a bounds check.
        let delay = self.batch[self.used % BATCH];
        self.used += usize::from(wanted);
        delay
    }
}

impl FastDelays for RandomDelays {
    const KEEPS_CAUSES: bool = false;

    #[inline(always)]
    fn delay_if(&mut self, woken: bool, _: Literal) -> u32 {
        self.take_if(woken)
    }

    fn can_be_zero(&self) -> bool {
        self.range.is_some_and(|(low, _)| low == 0)
    }
}

/// A delay for each firing. Under these the engine keeps causes, for the critical cycle.
#[derive(Clone)]
pub struct FixedDelays {
    model: Delay,
    /// By firing: the least of its rules' delays.
    delays: Vec<u32>,
    /// By node: the rules of one of its firings differ in delay, so it matters which of them hold.
    depends_on_rule: Vec<bool>,
    longest: u32,
    /// Some rule of the design has no delay. The environment's do not count, as its nodes are slow nodes.
    has_zero: bool,
}

impl FixedDelays {
    fn new(circuit: &Circuit, model: Delay) -> Self {
        let mut least_delays = vec![None::<u32>; 2 * circuit.node_count()];
        let mut depends_on_rule = vec![false; circuit.node_count()];
        // A firing with no rule, such as that of an input, takes the default delay.
        let mut longest = STRONG_DELAY;
        let mut has_zero = false;
        for rule in circuit.rules() {
            let node = rule.firing.node();
            let delay = model.of_rule(circuit, rule).expect("a fixed model gives every rule a delay");
            let least = least_delays[rule.firing.index()].get_or_insert(delay);
            depends_on_rule[node.index()] |= *least != delay;
            *least = delay.min(*least);
            longest = longest.max(delay);
            has_zero |= delay == 0 && circuit.node(node).role == Role::Design;
        }
        let delays = least_delays.into_iter().map(|delay| delay.unwrap_or(STRONG_DELAY)).collect();
        Self { model, delays, depends_on_rule, longest, has_zero }
    }

    /// The delay of the fastest rule for `firing` that holds, or of its fastest rule if none does.
    fn delay(&self, firing: Literal, logic: &LogicState) -> u32 {
        let least = self.delays[firing.index()];
        if !self.depends_on_rule[firing.node().index()] {
            return least;
        }
        let circuit = logic.circuit;
        let holds = |rule: &&Rule| circuit.guard(rule).evaluate(&|node| logic.value(node)) == Value::High;
        let holding = circuit.rules_for(firing).filter(holds);
        holding.filter_map(|rule| self.model.of_rule(circuit, rule)).min().unwrap_or(least)
    }
}

impl FastDelays for FixedDelays {
    const KEEPS_CAUSES: bool = true;

    #[inline(always)]
    fn delay_if(&mut self, woken: bool, firing: Literal) -> u32 {
        debug_assert!(
            !woken || !self.depends_on_rule[firing.node().index()],
            "a node whose delay depends on the rule is a slow node"
        );
        self.delays[firing.index()]
    }

    fn can_be_zero(&self) -> bool {
        self.has_zero
    }
}

/// A delay model, ready to run on one circuit.
#[derive(Clone)]
pub enum DelayGenerator {
    Random(Box<RandomDelays>),
    Fixed(FixedDelays),
}

impl DelayGenerator {
    pub fn new(circuit: &Circuit, model: Delay) -> Self {
        match model {
            Delay::Random => Self::Random(RandomDelays::new(None).into()),
            Delay::Uniform(low, high) => Self::Random(RandomDelays::new(Some((low.min(high), high))).into()),
            Delay::Unit | Delay::Gates => Self::Fixed(FixedDelays::new(circuit, model)),
        }
    }

    /// Sets the stream of random numbers, before the first delay is asked for.
    pub fn seed(&mut self, random: Random) {
        if let Self::Random(delays) = self {
            assert_eq!(delays.used, BATCH, "no delay is left over from another seed");
            delays.random = random;
        }
    }

    /// Whether the delay of a node depends on which of its rules hold.
    pub fn depends_on_rule(&self, node: NodeId) -> bool {
        matches!(self, Self::Fixed(delays) if delays.depends_on_rule[node.index()])
    }

    pub fn as_random(&mut self) -> Option<&mut RandomDelays> {
        if let Self::Random(delays) = self { Some(delays) } else { None }
    }

    pub fn as_fixed(&mut self) -> Option<&mut FixedDelays> {
        if let Self::Fixed(delays) = self { Some(delays) } else { None }
    }
}

impl Delays for DelayGenerator {
    fn delay(&mut self, node: NodeId, target: Value, logic: &LogicState) -> u32 {
        match self {
            Self::Random(_) if logic.circuit.is_instant(node) => 0,
            Self::Random(delays) => delays.take_if(true),
            Self::Fixed(delays) => {
                // A change to X takes as long as the firing away from the present level.
                let level = target.known().unwrap_or(logic.value(node) == Value::Low);
                delays.delay(node.at(level), logic)
            }
        }
    }

    fn longest(&self) -> Option<u32> {
        Some(match self {
            Self::Random(delays) => delays.range.map_or(LONGEST_RANDOM, |(_, high)| high),
            Self::Fixed(delays) => delays.longest,
        })
    }
}

//! prsim's delays, and the generator that it draws them from.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::engines::sim::engine::{Delays, Logic};
use crate::engines::sim::{STRONG_DELAY, written_delay};
use crate::model::circuit::{Circuit, Literal, NodeId, Value};

const LARGEST_DRAW: f64 = i32::MAX as f64;
/// Log-uniform delays are shorter than this.
const LOG_RANGE: f64 = 65536.0;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum Model {
    #[default]
    Written,
    LogUniform,
    Range(u32, u32),
}

/// What scripts can change.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Settings {
    pub model: Model,
    pub seed: u32,
    /// By firing: the range that the command `after` gave it.
    pub ranges: BTreeMap<u32, (u32, u32)>,
}

impl Settings {
    /// The next number of glibc's `rand_r`, scaled to lie between 0 and 1.
    pub fn draw(&mut self) -> f64 {
        let mut bits = |count: u32| {
            self.seed = self.seed.wrapping_mul(1_103_515_245).wrapping_add(12_345);
            (self.seed >> 16) % (1 << count)
        };
        f64::from(bits(11) << 20 | bits(10) << 10 | bits(10)) / LARGEST_DRAW
    }

    fn within(&mut self, (low, high): (u32, u32)) -> u32 {
        ((f64::from(low) + self.draw() * f64::from(high.saturating_sub(low))) as u32).max(1)
    }
}

#[derive(Clone)]
pub struct Timing {
    pub settings: Settings,
    /// By firing: the delay of its strong and of its weak rules, which the last of each sets.
    slots: Vec<[Option<u32>; 2]>,
}

impl Timing {
    pub fn new(circuit: &Circuit, settings: Settings) -> Self {
        let mut slots = vec![[None; 2]; 2 * circuit.node_count()];
        for rule in circuit.rules() {
            slots[rule.firing.index()][usize::from(rule.weak)] = Some(written_delay(rule));
        }
        Self { settings, slots }
    }

    pub fn slot(&self, firing: Literal, weak: bool) -> Option<u32> {
        self.slots[firing.index()][usize::from(weak)]
    }

    /// The firing whose delay a change to X takes.
    fn stand_in(&self, node: NodeId, logic: &Logic) -> Literal {
        match logic.guards(node).fight() {
            Value::Low => node.at(self.slot(node.low(), false).is_none() && logic.holds(node.low())),
            _ => node.at(logic.holds(node.high())),
        }
    }
}

impl Delays for Timing {
    fn delay(&mut self, node: NodeId, target: Value, logic: &Logic) -> u32 {
        let firing = target.known().map_or_else(|| self.stand_in(node, logic), |level| node.at(level));
        let [strong, weak] = self.slots[firing.index()];
        let is_weak =
            || target != Value::X && logic.guards(node).strong[usize::from(firing.level())] != Value::High;
        let written = weak.filter(|_| is_weak()).or(strong).or(weak).unwrap_or(STRONG_DELAY);
        match (self.settings.ranges.get(&firing.0), self.settings.model) {
            (Some(&(least, _)), Model::Written) => least,
            (Some(&range), _) => self.settings.within(range),
            (None, Model::Written) => written,
            (None, _) if written == 0 => 0,
            (None, Model::Range(low, high)) => self.settings.within((low, high)),
            (None, Model::LogUniform) => ((LOG_RANGE.powf(self.settings.draw()) - 1.0) as u32).max(1),
        }
    }

    fn longest(&self) -> Option<u32> {
        None
    }
}

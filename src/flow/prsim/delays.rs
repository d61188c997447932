//! prsim's delays, and the random generator that it draws them from.
//!
//! The generator and the arithmetic on its numbers are prsim's, so that a seed gives the delays that it gives there.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::engines::sim::engine::{Delays, LogicState};
use crate::engines::sim::{STRONG_DELAY, written_delay};
use crate::model::circuit::{Circuit, Literal, NodeId, Value};

/// glibc's `RAND_MAX`.
const LARGEST_DRAW: f64 = i32::MAX as f64;
/// Log-uniform delays are shorter than this.
const LOG_UNIFORM_LIMIT: f64 = 65536.0;

/// Where delays come from. A checkpoint stores the names of the variants.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum DelayModel {
    /// `norandom`: each rule has the delay that is written with it, or the default.
    #[default]
    Written,
    /// `random`.
    LogUniform,
    /// `random MIN MAX`: uniform in that range.
    Range(u32, u32),
}

/// What scripts can change about delays. A checkpoint stores the names of the fields.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct DelaySettings {
    pub model: DelayModel,
    /// The state of the generator, which each draw changes.
    pub seed: u32,
    /// By the number of a firing's [`Literal`], the least and the most delay that the command `after` gave it.
    pub ranges: BTreeMap<u32, (u32, u32)>,
}

impl DelaySettings {
    /// The next number of glibc's `rand_r`, scaled to lie between 0 and 1.
    pub fn draw(&mut self) -> f64 {
        let high = self.draw_bits(11);
        let middle = self.draw_bits(10);
        let low = self.draw_bits(10);
        f64::from(high << 20 | middle << 10 | low) / LARGEST_DRAW
    }

    /// One step of the linear congruential generator within `rand_r`.
    fn draw_bits(&mut self, count: u32) -> u32 {
        self.seed = self.seed.wrapping_mul(1_103_515_245).wrapping_add(12_345);
        (self.seed >> 16) % (1 << count)
    }

    fn draw_uniform(&mut self, least: u32, most: u32) -> u32 {
        let delay = f64::from(least) + self.draw() * f64::from(most.saturating_sub(least));
        (delay as u32).max(1)
    }

    fn draw_log_uniform(&mut self) -> u32 {
        let delay = LOG_UNIFORM_LIMIT.powf(self.draw()) - 1.0;
        (delay as u32).max(1)
    }
}

/// The delays that are written for one firing, where it has rules of that strength.
#[derive(Clone, Copy, Default)]
struct WrittenDelays {
    strong: Option<u32>,
    weak: Option<u32>,
}

/// The delay of each change, as the engine asks for it.
#[derive(Clone)]
pub struct PrsimDelays {
    pub settings: DelaySettings,
    /// By firing. prsim merges the rules of one firing and strength, and the last of them sets the delay.
    written: Vec<WrittenDelays>,
}

impl PrsimDelays {
    pub fn new(circuit: &Circuit, settings: DelaySettings) -> Self {
        let mut written = vec![WrittenDelays::default(); 2 * circuit.node_count()];
        for rule in circuit.rules() {
            let delays = &mut written[rule.firing.index()];
            let delay = if rule.weak { &mut delays.weak } else { &mut delays.strong };
            *delay = Some(written_delay(rule));
        }
        Self { settings, written }
    }

    /// The delay of a firing's weak or strong rules, if it has such.
    pub fn written(&self, firing: Literal, weak: bool) -> Option<u32> {
        let delays = self.written[firing.index()];
        if weak { delays.weak } else { delays.strong }
    }

    /// The firing whose delay a change of `node` to X takes.
    fn firing_for_x(&self, node: NodeId, logic: &LogicState) -> Literal {
        let is_fought_over = logic.guards(node).fight() != Value::Low;
        let rises = if is_fought_over {
            logic.holds(node.high())
        } else {
            self.written(node.low(), false).is_none() && logic.holds(node.low())
        };
        node.at(rises)
    }

    /// The written delay of a change: that of the weak rules if only they drive it, or else that of the strong ones.
    fn written_for_change(&self, firing: Literal, target: Value, logic: &LogicState) -> u32 {
        let WrittenDelays { strong, weak } = self.written[firing.index()];
        if let Some(weak) = weak
            && target != Value::X
            && logic.guards(firing.node()).strong[usize::from(firing.level())] != Value::High
        {
            return weak;
        }
        strong.or(weak).unwrap_or(STRONG_DELAY)
    }
}

impl Delays for PrsimDelays {
    fn delay(&mut self, node: NodeId, target: Value, logic: &LogicState) -> u32 {
        let firing = match target.known() {
            Some(level) => node.at(level),
            None => self.firing_for_x(node, logic),
        };
        let model = self.settings.model;
        if let Some(&(least, most)) = self.settings.ranges.get(&firing.0) {
            return if model == DelayModel::Written {
                least
            } else {
                self.settings.draw_uniform(least, most)
            };
        }
        let written = self.written_for_change(firing, target, logic);
        match model {
            DelayModel::Written => written,
            // A rule that is written to take no time takes none in any model.
            _ if written == 0 => 0,
            DelayModel::Range(least, most) => self.settings.draw_uniform(least, most),
            DelayModel::LogUniform => self.settings.draw_log_uniform(),
        }
    }

    fn longest(&self) -> Option<u32> {
        None
    }
}

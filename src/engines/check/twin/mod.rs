//! The clocked twin of a circuit: a state machine over its control, with its data in registers.
//!
//! A *state* fixes the nodes that steer the circuit, and makes each other node a function of a few *registers*,
//! such as a stored bit or a bit that waits on a channel. From a state the circuit runs by itself for a while, and
//! then a *step* leads to another. All conditions and new values are [`Bit`]s over the registers and the *choices*,
//! which are the free choices made on the way, such as the data that a source sends.
//!
//! The twin is exact. Give the choices any values, and follow a step whose guard holds: the firings of that step
//! whose conditions hold are a run of the circuit, and lead to the next state with the new registers. But the
//! states are listed with no regard to the registers' values, so some may be out of reach.
//!
//! [`unfolding`](super::unfolding) builds twins.

mod abstraction;
mod exact;
mod explore;
mod game;
mod goals;
mod leads;
mod machine;
mod progress;
mod ranking;
mod reach;
mod selection;
#[cfg(test)]
mod tests;
mod unrolling;
mod walk;

pub use progress::decide_progress;
pub use reach::{Reach, Witness, reach};

use super::meter::WorkMeter;
use crate::model::circuit::{Literal, NodeId};
use crate::model::logic::{Bit, GateGraph};

const UNDECIDED: &str = "there is no hazard, but it is not decided whether every part can always go on (try a \
    longer `--timeout`, or narrower data)";

/// A firing, and the data for which it is made.
pub type Firing = (Literal, Bit);

#[derive(Default)]
pub struct Twin {
    pub logic: GateGraph,
    /// Inputs of `logic`, each with the node whose level it is, if there is one. A stored bit has the same
    /// register in all states.
    pub registers: Vec<(Bit, Option<NodeId>)>,
    /// The other inputs. Each state takes new values for them.
    pub choices: Vec<Bit>,
    /// The registers that start high. The others start low.
    pub start: Vec<Bit>,
    /// The level of each node wherever a state does not list it.
    pub levels: Vec<Bit>,
    /// The circuit starts in the first.
    pub states: Vec<State>,
}

#[derive(Default)]
pub struct State {
    /// What the circuit does by itself from here, in an order in which it can.
    pub run: Vec<Firing>,
    /// The nodes that `run` leaves at other levels than those of the twin, sorted.
    pub levels: Vec<(NodeId, Bit)>,
    /// If several guards hold, the circuit may take any of those steps. If none does, it stands still after `run`.
    pub steps: Vec<Step>,
}

pub struct Step {
    pub guard: Bit,
    /// The places in the state's `run` of the firings that it makes, in order; nothing if it makes them all.
    pub part: Option<Vec<u32>>,
    /// It makes these after those.
    pub last: Vec<Firing>,
    /// The registers that change, with their new values.
    pub updates: Vec<(Bit, Bit)>,
    pub to: usize,
}

impl Twin {
    /// The level of `node` after the `run` of `state`.
    pub fn level(&self, state: &State, node: NodeId) -> Bit {
        match state.levels.binary_search_by_key(&node, |&(listed, _)| listed) {
            Ok(place) => state.levels[place].1,
            Err(_) => self.levels[node.index()],
        }
    }
}

impl Step {
    /// All its firings, given the state that it leaves.
    pub fn firings<'a>(&'a self, from: &'a State) -> impl Iterator<Item = Firing> + 'a {
        let whole = if self.part.is_none() { &from.run[..] } else { &[] };
        let part = self.part.iter().flatten().map(|&place| from.run[place as usize]);
        whole.iter().copied().chain(part).chain(self.last.iter().copied())
    }
}

/// Runs `search` with a meter that allows `work` more at most, and counts what it took.
fn within<T>(meter: &mut WorkMeter, work: u64, search: impl FnOnce(&mut WorkMeter) -> T) -> T {
    let mut share = meter.share(work);
    let result = search(&mut share);
    meter.spend(share.work - meter.work);
    result
}

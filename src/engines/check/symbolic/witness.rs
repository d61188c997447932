//! From a fault for some data to a concrete trace.
//!
//! One point of the failing data picks out the firings of the last round and the state that it began in.
//! The first round to reach that state has a point that ends in it, and so on back to the start. Each step
//! goes to an earlier round, and costs one conjunction over all nodes.

use indexmap::IndexSet;

use super::bdd::{Bdd, Manager, Point};
use super::variables::Variables;
use crate::model::circuit::Literal;
use crate::model::random::Random;
use crate::model::trace::path_to;

/// What a round did.
pub struct RoundRecord {
    /// The vector that it began with.
    pub first: Vec<Bdd>,
    /// Its firings in order, each with the data that it was made for.
    pub firings: Vec<(Literal, Bdd)>,
    /// Its last vector, and all that had been reached by then; unset while it runs.
    pub last: Vec<Bdd>,
    pub reached: Bdd,
}

impl RoundRecord {
    /// The functions that garbage collection must keep.
    pub fn roots(&self) -> impl Iterator<Item = Bdd> {
        let firings = self.firings.iter().map(|&(_, data)| data);
        self.first.iter().chain(&self.last).copied().chain(firings).chain([self.reached])
    }
}

/// The firings from `start` to where the last of `records` stands at `point`; nothing if the meter runs out.
pub fn trace(
    manager: &mut Manager,
    variables: &Variables,
    records: &[RoundRecord],
    start: &[bool],
    point: Point,
) -> Option<Vec<Literal>> {
    let last = Passage { round: records.len().checked_sub(1)?, point };
    let mut reaches_start = false;
    let rounds = path_to(Some(last), |passage| {
        let Passage { round, point } = passage?;
        let record = &records[round];
        let made = record.firings.iter().filter(|&&(_, data)| manager.holds(data, &point));
        let firings: Vec<_> = made.map(|&(firing, _)| firing).collect();
        let state: Vec<_> = record.first.iter().map(|&value| manager.holds(value, &point)).collect();
        reaches_start = state == start;
        let earlier =
            if reaches_start { None } else { passage_to(manager, variables, &records[..round], &state) };
        Some((earlier, firings))
    });
    reaches_start.then(|| rounds.concat())
}

/// One concrete run through a round.
struct Passage {
    round: usize,
    point: Point,
}

/// A run that ends in `state`, through the first of `records` to reach it.
fn passage_to(
    manager: &mut Manager,
    variables: &Variables,
    records: &[RoundRecord],
    state: &[bool],
) -> Option<Passage> {
    let state_point = variables.point_of(manager, state);
    let round = records.iter().position(|record| manager.holds(record.reached, &state_point))?;
    let mut ends_there = Bdd::TRUE;
    for (value, &level) in records[round].last.iter().zip(state) {
        ends_there = manager.and(ends_there, value.is(level));
    }
    if ends_there == Bdd::FALSE {
        return None;
    }
    Some(Passage { round, point: manager.pick(ends_there, &mut Random::new(0)) })
}

/// `trace` less each stretch that ends in the state where it began, as the turns of an endless loop do.
/// States are known by a hash of 128 bits, and the replay would notice a collision.
pub fn without_cycles(trace: &[Literal], nodes: usize) -> Vec<Literal> {
    let mut random = Random::new(0);
    let keys: Vec<_> =
        (0..nodes).map(|_| u128::from(random.word()) << 64 | u128::from(random.word())).collect();
    let mut state = 0;
    let mut states = IndexSet::from([state]);
    let mut kept = Vec::new();
    for &firing in trace {
        state ^= keys[firing.node().index()];
        kept.push(firing);
        let (steps, _) = states.insert_full(state);
        states.truncate(steps + 1);
        kept.truncate(steps);
    }
    kept
}

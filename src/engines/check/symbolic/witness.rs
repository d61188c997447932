//! From a fault for some data to a concrete trace.

use super::bdd::{Bdd, Manager, Point};
use super::variables::Variables;
use crate::model::circuit::Literal;
use crate::model::random::Random;

/// What a round did.
pub struct Record {
    pub first: Vec<Bdd>,
    pub firings: Vec<(Literal, Bdd)>,
    /// Its last vector, and all that had been reached by then; unset while it runs.
    pub last: Vec<Bdd>,
    pub reached: Bdd,
}

impl Record {
    pub fn roots(&self) -> impl Iterator<Item = Bdd> {
        let firings = self.firings.iter().map(|&(_, data)| data);
        self.first.iter().chain(&self.last).copied().chain(firings).chain([self.reached])
    }
}

/// The firings from `start` to where the last of `records` stands at `point`.
///
/// A round's first state at a point was first reached by some earlier round, whose last vector
/// gives the points that end in it.
pub fn trace(
    manager: &mut Manager,
    variables: &Variables,
    records: &[Record],
    start: &[bool],
    mut point: Point,
) -> Option<Vec<Literal>> {
    let mut trace = Vec::new();
    let mut round = records.len().checked_sub(1)?;
    loop {
        let made = records[round].firings.iter().rev().filter(|&&(_, data)| manager.holds(data, &point));
        trace.extend(made.map(|&(firing, _)| firing));
        let state: Vec<_> = records[round].first.iter().map(|&value| manager.holds(value, &point)).collect();
        if state == start {
            trace.reverse();
            return Some(trace);
        }
        let in_variables = variables.point_of(manager, &state);
        round = records[..round].iter().position(|record| manager.holds(record.reached, &in_variables))?;
        let ending = records[round]
            .last
            .iter()
            .zip(&state)
            .fold(Bdd::TRUE, |all, (value, &level)| manager.and(all, value.is(level)));
        point = (ending != Bdd::FALSE).then(|| manager.pick(ending, &mut Random::new(0)))?;
    }
}

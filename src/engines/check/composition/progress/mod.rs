//! Progress of a network whose parts are free of hazards, decided from what each part can do for ever.
//!
//! **Idea.** In a terminal component of the whole, each cut is active with some set of values, or stands still in one
//! phase after some last value. Each part shows it as an end component of its own [game], with the same conduct on its
//! cuts. If no conduct of the cuts fits all parts while a party is stuck or nothing advances, progress holds. This is
//! the method of block and idle equations (Gotmanov, Chatterjee and Kishinevsky), with the equations
//! [learned](refutation) from the gates.
//!
//! **Soundness.** From a state of the component, let each part finish what its twin does in one go, and take its
//! neighbours' turns as steps. A part may see a turn late, but what it could do before, it still can, as nothing may be
//! disabled. That gives a finite system of the games, whose runs are runs of the whole. A terminal component of that
//! system lies within the given one, and is an end component of each game. Excuses are not used, which is only stricter.
//!
//! **Cost.** A game is exponential in the ports of its part, and there is one for each distinct part.
//!
//! What is not refuted may be out of reach, as in a ring whose tokens are never enough to fill it. So it is never shown
//! as a fault, and a [hunt] looks for a real one.

mod game;
pub mod hunt;
mod observed;
mod refutation;
mod support;
mod tracking;

use indexmap::IndexMap;

use self::game::Game;
use self::observed::Observed;
pub use self::refutation::Refutation;
use self::tracking::{First, Seen, Tracked};
use super::hazards::PartProofs;
use super::part::{Content, Part};
use crate::engines::check::meter::WorkMeter;
use crate::model::circuit::Expr;
use crate::model::semantics::satisfies;

/// In turn, the digits that steer a receiver are tracked if they are so many at most.
const MOST_STEERING: [usize; 5] = [0, 1, 2, 3, 4];

pub fn decide(proofs: &PartProofs, meter: &mut WorkMeter) -> Refutation {
    let Some(twins) = observe(proofs, meter) else { return Refutation::GivenUp };
    let numbers =
        proofs.parts.iter().map(|part| (part, twins.get_index_of(&part.content).expect("each has a twin")));
    let parts: Vec<Seen> = numbers.map(|(part, content)| (part, content, &twins[content])).collect();
    let cuts = &proofs.network.boundaries.cuts;
    let mut tried = Vec::new();
    let mut outcome = Refutation::GivenUp;
    for most in MOST_STEERING {
        let digits = tracking::digits(&parts, cuts.len(), most);
        for first in [First::Highest, First::Apart] {
            let tracked: Vec<_> =
                cuts.iter().zip(&digits).map(|(cut, it)| Tracked::new(cut, it, first)).collect();
            if tried.contains(&tracked) {
                continue;
            }
            let Some(mut players) = games(&parts, &tracked, meter) else { return outcome };
            match refutation::refute(proofs, &tracked, &mut players, meter) {
                Refutation::Done => return Refutation::Done,
                Refutation::GivenUp => return outcome,
                suspect => outcome = suspect,
            }
            tried.push(tracked);
        }
    }
    outcome
}

/// The twin of each distinct part.
fn observe<'a>(proofs: &'a PartProofs, meter: &mut WorkMeter) -> Option<IndexMap<&'a Content, Observed>> {
    let mut twins = IndexMap::new();
    let seated: usize = proofs.parts.iter().map(|part| part.content.duties.len()).sum();
    if seated < proofs.network.circuit.facts().parties.len()
        || !proofs.parts.iter().all(|it| is_fit(&it.content))
    {
        return None;
    }
    for part in &proofs.parts {
        if !twins.contains_key(&part.content) {
            twins.insert(&part.content, Observed::new(proofs.network.circuit, part, meter)?);
        }
    }
    Some(twins)
}

/// Whether nothing in a part may be disabled, and both sides of each port see the word that it starts with.
fn is_fit(content: &Content) -> bool {
    let holds = |expr: Expr| satisfies(&expr, &content.start);
    let mut cuts = content.ports.iter().map(|port| &port.cut);
    content.hazards.is_empty() && cuts.all(|cut| holds(cut.neutral()) || holds(cut.valid() & cut.ready))
}

/// Each distinct game, with the parts that play it.
fn games<'a>(
    parts: &[Seen<'a>],
    tracked: &[Tracked],
    meter: &mut WorkMeter,
) -> Option<Vec<(Game, Vec<&'a Part>)>> {
    let mut players: IndexMap<_, (Game, Vec<&Part>)> = IndexMap::new();
    for &(part, content, observed) in parts {
        let key = (content, part.cuts.iter().map(|&cut| tracked[cut].clone()).collect::<Vec<_>>());
        if !players.contains_key(&key) {
            let game = Game::new(observed, &part.content.ports, &key.1, meter)?;
            players.insert(key.clone(), (game, Vec::new()));
        }
        players[&key].1.push(part);
    }
    Some(players.into_values().collect())
}

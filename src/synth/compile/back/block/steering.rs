//! A dual-rail gate in pieces that fit a target.
//!
//! A *token* is a signal that says what is left of the gate's function, given the operands so far. Just one token is
//! on at a time. While the rails do not fit, one more operand steers each token to a next one, as in a decision
//! diagram. Whatever that operand is, one next token fires and waits for the token before it both ways. So every
//! piece is acknowledged, and none needs more than a token, a rail and its own feedback.

use indexmap::IndexMap;

use super::{Block, Operand, PlannedGate, Rails, StableOperands};
use crate::model::circuit::{Expr, Literal};
use crate::synth::compile::back::driver::{Driver, Join, conjunction};
use crate::synth::compile::back::network::GateNetwork;
use crate::synth::compile::function::TruthTable;

struct Steering<'a> {
    gate: &'a PlannedGate,
    /// The false and the true rail of each operand.
    operands: Vec<[Expr; 2]>,
    /// The level at which the tokens and the operands are on.
    level: bool,
    tokens: Vec<(Literal, TruthTable)>,
    /// The places of the operands that are still to come. Those that the gate acknowledges are first.
    places: Vec<usize>,
}

impl Block {
    /// Makes the rails of `gate`. `built` has those of the gates before it.
    pub(super) fn steered(
        &mut self,
        gate: &PlannedGate,
        built: &[Rails],
        stable: &StableOperands,
        gates: &mut GateNetwork,
    ) -> Rails {
        let level = gate.level.unwrap_or(self.enable.request.level());
        let rails = |operand: &Operand| [false, true].map(|value| operand.rail(value, level, built, stable));
        let mut places: Vec<_> = (0..gate.operands.len()).collect();
        let is_stored = |place: usize| matches!(gate.operands[place], Operand::Stored(_));
        places.sort_by_key(|&place| (!gate.awaited.contains(&place), is_stored(place)));
        let tokens = match gate.operands[places[0]] {
            Operand::Planned(first) if !gate.awaited.is_empty() => {
                built[first].into_iter().zip(gate.table.cofactors(places.remove(0))).collect()
            }
            _ => vec![(self.enable.at(level, gates), gate.table)],
        };
        let mut steering =
            Steering { gate, operands: gate.operands.iter().map(rails).collect(), level, tokens, places };
        loop {
            let rails = [false, true].map(|value| steering.rail(value));
            if steering.places.is_empty() || rails.iter().all(|rail| gates.fits(rail)) {
                let [false_rail, true_rail] = rails;
                return [gates.gate("false", false_rail), gates.gate("true", true_rail)];
            }
            steering.steer(gates);
        }
    }
}

impl Steering<'_> {
    fn is_stored(&self, place: usize) -> bool {
        matches!(self.gate.operands[place], Operand::Stored(_))
    }

    /// One gate that takes all the operands that are left, and comes on for `value`.
    fn rail(&self, value: bool) -> Driver {
        let awaited: Vec<_> =
            self.places.iter().copied().filter(|place| self.gate.awaited.contains(place)).collect();
        let mut set = Expr::Constant(false);
        let mut clear = Expr::Constant(true);
        for &(token, table) in &self.tokens {
            let guard = table.is(value).guard(&awaited).substitute(&mut |literal| {
                let on = self.operands[literal.node().index()][usize::from(literal.level())].clone();
                if awaited.contains(&literal.node().index()) {
                    clear = conjunction(&clear, &!on.clone());
                }
                on
            });
            if guard != Expr::Constant(false) {
                set = set | Expr::from(token) & guard;
                clear = clear & !token;
            }
        }
        if self.places.iter().all(|&place| self.is_stored(place)) {
            return Driver::combinational(set, self.level);
        }
        Driver { set, clear, level: self.level }
    }

    /// Lets the next operand steer the tokens. Those that leave the same function become one.
    fn steer(&mut self, gates: &mut GateNetwork) {
        let place = self.places.remove(0);
        let is_awaited = self.gate.awaited.contains(&place);
        let mut ways: IndexMap<TruthTable, Vec<Driver>> = IndexMap::new();
        for &(token, table) in &self.tokens {
            if !is_awaited && !table.depends_on(place) {
                ways.entry(table).or_default().push(token.into());
                continue;
            }
            for (rail, rest) in self.operands[place].iter().zip(table.cofactors(place)) {
                ways.entry(rest).or_default().push(match *rail {
                    Expr::Literal(rail) if is_awaited => Driver::c_element(token, rail),
                    _ if self.is_stored(place) => gates.gated(token, rail.clone()),
                    _ => Driver::precharged(token, rail.clone()),
                });
            }
        }
        self.tokens.clear();
        for (rest, drivers) in ways {
            let driver = gates.join("steered", drivers, Join::Any);
            let token = gates.signal("steered", driver);
            self.tokens.push((gates.at_level(token, self.level), rest));
        }
    }
}

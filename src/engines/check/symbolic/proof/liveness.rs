//! Whether the circuit goes on: settled inputs, deadlock, and progress at the ports.

use super::{Proof, Stop};
use crate::engines::check::discovery::Gravity;
use crate::engines::check::symbolic::bdd::Bdd;
use crate::model::circuit::{Expr, Literal};

const UNDECIDED: &str =
    "the symbolic engine rules out a full stop, but not that gates run on for ever while no port advances";

impl Proof<'_, '_> {
    fn satisfying(&mut self, expr: &Expr) -> Bdd {
        let (and, operands) = match expr {
            Expr::Constant(value) => return (*value).into(),
            Expr::Literal(literal) => return self.vector.holds(*literal),
            Expr::Not(inner) => return !self.satisfying(inner),
            Expr::And(operands) => (true, operands),
            Expr::Or(operands) => (false, operands),
        };
        let all = operands.iter().fold(Bdd::TRUE, |all, operand| {
            let operand = self.satisfying(operand).is(and);
            self.manager.and(all, operand)
        });
        all.is(and)
    }

    fn finished(&mut self) -> Bdd {
        self.plan.model.circuit.facts().finished.as_ref().map_or(Bdd::FALSE, |end| self.satisfying(end))
    }

    /// The data for which no arbiter keeps a settled input from making `firing`.
    fn may_move(&mut self, firing: Literal) -> Bdd {
        let unopposed = Expr::all(self.plan.model.mates[firing.index()].iter().map(|&mate| !mate));
        self.satisfying(&(unopposed & !firing))
    }

    /// Where all is quiet, moves the settled input that the parameters name.
    pub(super) fn move_inputs(&mut self) -> Result<(), Stop> {
        let facts = self.plan.model.circuit.facts();
        if facts.settled_inputs.is_empty() {
            return Ok(());
        }
        let quiet = self.vector.quiet(&mut self.manager);
        for (position, input) in facts.settled_inputs.iter().enumerate() {
            let chosen = self.manager.and(quiet, self.variables.movers[position]);
            for (firing, may) in [input.low(), input.high()].map(|firing| (firing, self.may_move(firing))) {
                let data = self.manager.and(chosen, may);
                for claim in facts.claims.iter().filter(|claim| claim.firing == Some(firing)) {
                    let never = self.satisfying(&claim.never);
                    let broken = self.manager.and(data, never);
                    self.found_for(Gravity::Protocol, broken, Some(firing))?;
                }
                self.fire(firing, data)?;
            }
        }
        Ok(())
    }

    pub(super) fn look_for_deadlock(&mut self) -> Result<(), Stop> {
        let quiet = self.vector.quiet(&mut self.manager);
        let finished = self.finished();
        let mut stuck = self.manager.and(quiet, !finished);
        let inputs = &self.plan.model.circuit.facts().settled_inputs;
        for firing in inputs.iter().flat_map(|input| [input.low(), input.high()]) {
            let may = self.may_move(firing);
            stuck = self.manager.and(stuck, !may);
        }
        // An input can move next, and a finished process need not.
        self.advanced = self.manager.or(self.advanced, quiet);
        self.advanced = self.manager.or(self.advanced, if inputs.is_empty() { finished } else { Bdd::FALSE });
        self.found_for(Gravity::Deadlock, stuck, None)
    }

    /// Every reachable state leads to one that starts a round. So the ports cannot starve if each
    /// of those has some way to advance them.
    pub(super) fn judge_progress(&mut self) {
        if self.discovery.undecided.is_none() && self.is_port.contains(&true) {
            let parameters = self.manager.cube(self.variables.parameters.clone());
            if self.manager.and_exists(self.advanced, Bdd::TRUE, parameters) != Bdd::TRUE {
                self.discovery.undecided = Some(UNDECIDED);
            }
        }
    }
}

//! What happens where all is quiet: a settled input moves, or the circuit stands still.

use super::{ProofStop, SymbolicProof};
use crate::engines::check::result::FaultSeverity;
use crate::engines::check::symbolic::bdd::Bdd;
use crate::model::circuit::{Expr, Literal};
use crate::model::semantics::progress::{self, Algebra};

impl SymbolicProof<'_, '_> {
    /// The data for which `expr` holds.
    pub(super) fn satisfying(&mut self, expr: &Expr) -> Bdd {
        self.vector.algebra(&mut self.manager).evaluate(expr)
    }

    /// The data for which a process has reached its end.
    fn finished(&mut self) -> Bdd {
        self.satisfying(&progress::end_condition(self.plan.model.circuit))
    }

    /// The data for which no arbiter keeps a settled input from making `firing`.
    fn may_move(&mut self, firing: Literal) -> Bdd {
        self.satisfying(&(self.plan.model.unopposed(firing) & !firing))
    }

    /// Where all is quiet, moves the settled input that the parameters name.
    pub(super) fn move_inputs(&mut self) -> Result<(), ProofStop> {
        let facts = self.plan.model.circuit.facts();
        if facts.settled_inputs.is_empty() {
            return Ok(());
        }
        let quiet = self.vector.quiet(&mut self.manager);
        for (position, input) in facts.settled_inputs.iter().enumerate() {
            let chosen = self.manager.and(quiet, self.variables.input_choices[position]);
            // Both are worked out before either is made, or the second would undo the first.
            let moves = [input.low(), input.high()].map(|firing| (firing, self.may_move(firing)));
            for (firing, may) in moves {
                let data = self.manager.and(chosen, may);
                for claim in facts.claims.iter().filter(|claim| claim.firing == Some(firing)) {
                    let never = self.satisfying(&claim.never);
                    let broken = self.manager.and(data, never);
                    self.report_fault_for(FaultSeverity::Protocol, broken, Some(firing))?;
                }
                self.fire(firing, data)?;
            }
        }
        Ok(())
    }

    /// Reports the part of `quiet` in which no input can move, and nothing has ended.
    pub(super) fn look_for_deadlock(&mut self, quiet: Bdd) -> Result<(), ProofStop> {
        let finished = self.finished();
        let mut stuck = self.manager.and(quiet, !finished);
        let inputs = &self.plan.model.circuit.facts().settled_inputs;
        for firing in inputs.iter().flat_map(|input| [input.low(), input.high()]) {
            let may = self.may_move(firing);
            stuck = self.manager.and(stuck, !may);
        }
        self.report_fault_for(FaultSeverity::Deadlock, stuck, None)
    }
}

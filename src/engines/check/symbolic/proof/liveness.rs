//! Whether the circuit goes on: settled inputs, deadlock, and [`progress`] at the ports.
//!
//! Deadlock is decided exactly. Livelock is only ever ruled out, by a sufficient condition: from each state
//! that starts a round, some choice of the parameters makes a witness of progress fire in that round. Every
//! reachable state leads to one that starts a round, so a witness can then always fire again. Where the
//! condition fails, livelock is left undecided.

use super::{ProofStop, SymbolicProof};
use crate::engines::check::result::FaultSeverity;
use crate::engines::check::symbolic::bdd::Bdd;
use crate::model::circuit::{Expr, Literal};
use crate::model::semantics::progress;

const UNDECIDED: &str =
    "the symbolic engine rules out a full stop, but not that gates run on for ever while no port advances";

impl SymbolicProof<'_, '_> {
    /// The data for which `expr` holds.
    fn satisfying(&mut self, expr: &Expr) -> Bdd {
        let (and, operands) = match expr {
            Expr::Constant(value) => return (*value).into(),
            Expr::Literal(literal) => return self.vector.holds(*literal),
            Expr::Not(inner) => return !self.satisfying(inner),
            Expr::And(operands) => (true, operands),
            Expr::Or(operands) => (false, operands),
        };
        // A disjunction is the complement of the conjunction of its operands' complements.
        let mut all = Bdd::TRUE;
        for operand in operands {
            let operand = self.satisfying(operand).is(and);
            all = self.manager.and(all, operand);
        }
        all.is(and)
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

    /// Reports the data for which nothing is enabled, no input can move, and no process has ended.
    pub(super) fn look_for_deadlock(&mut self) -> Result<(), ProofStop> {
        let quiet = self.vector.quiet(&mut self.manager);
        let finished = self.finished();
        let mut stuck = self.manager.and(quiet, !finished);
        let inputs = &self.plan.model.circuit.facts().settled_inputs;
        for firing in inputs.iter().flat_map(|input| [input.low(), input.high()]) {
            let may = self.may_move(firing);
            stuck = self.manager.and(stuck, !may);
        }
        // A quiet state is no livelock: it stands still, or an input moves next.
        self.advanced = self.manager.or(self.advanced, quiet);
        let waived = self.satisfying(&self.progress_rule.livelock_waiver());
        self.advanced = self.manager.or(self.advanced, waived);
        self.report_fault_for(FaultSeverity::Deadlock, stuck, None)
    }

    /// Leaves livelock undecided unless each state that began this round has some way to advance in it.
    pub(super) fn judge_progress(&mut self) {
        if self.result.undecided.is_none() && !self.progress_rule.is_vacuous() {
            let parameters = self.manager.cube(self.variables.parameters.clone());
            if self.manager.and_exists(self.advanced, Bdd::TRUE, parameters) != Bdd::TRUE {
                self.result.undecided = Some(UNDECIDED);
            }
        }
    }
}

//! Assertions and invariants, in the flow that [`assertions`](crate::synth::compile::assertions) reads.
//!
//! Each becomes a test that leads to a `Fail`, whose site is its place in a list. To evaluate one adds only logic,
//! so the flow has the same registers and sites as the one from which gates are made.

use super::FlowBuilder;
use crate::lang::lower::{self, CheckKind};
use crate::lang::program::Expr;
use crate::model::circuit::ClaimKind;
use crate::model::layout::Layout;
use crate::model::logic::Bit;
use crate::model::source::Diagnostic;
use crate::synth::compile::flow::{Flow, FlowKind, Position, Site};

/// An assertion or an invariant of a process.
pub struct Assertion {
    /// Such as ``the assertion `x < 3` ``.
    pub subject: String,
    pub position: Position,
    /// It reads what others may change at any time, and so is in no flow.
    pub looks_outside: bool,
    /// The variables that it reads.
    pub variables: Vec<ShownVariable>,
}

pub struct ShownVariable {
    pub name: String,
    pub signed: bool,
    pub layout: Layout,
    pub bits: Vec<Bit>,
}

impl FlowBuilder<'_> {
    // Inlining this would enlarge every frame of the recursion.
    #[inline(never)]
    pub fn assertion(&mut self, kind: CheckKind, claim: &Expr) -> Result<Flow, Diagnostic> {
        let position = Position::at(&self.program.source, claim.span);
        let looks_outside = lower::Guards::new(&[claim], self.program).look_outside() || claim.peeks();
        let subject = format!("the {} `{}`", kind.noun(), self.program.quote(claim.span));
        let variables = self.shown_variables(claim);
        let site = self.assertions.len() as Site;
        self.assertions.push(Assertion { subject, position, looks_outside, variables });
        if looks_outside {
            return Ok(self.sequence([]));
        }

        self.may_load = false;
        let mut conditions = vec![self.truth(claim)?];
        self.may_load = true;
        // An assertion that is undefined does not hold.
        conditions.extend(self.preconditions.drain(..).map(|precondition| precondition.holds));
        let holds = self.datapath.logic.all(&conditions);
        let fail = FlowKind::Fail(ClaimKind::Assertion, "");
        let fail = Flow::new(fail, Position { site, ..position }, &self.datapath);
        Ok(self.flow(FlowKind::branch(holds, self.sequence([]), fail)))
    }

    fn shown_variables(&mut self, claim: &Expr) -> Vec<ShownVariable> {
        let mut shown = Vec::new();
        for (variable, element) in lower::shown_elements(claim, self.program) {
            let declared = &self.program.variables[variable];
            let bits = self.element(variable, element).low(declared.ty.width() as usize);
            shown.push(ShownVariable {
                name: declared.element_name(element),
                signed: declared.ty.is_signed(),
                layout: declared.layout.clone(),
                bits,
            });
        }
        shown
    }
}

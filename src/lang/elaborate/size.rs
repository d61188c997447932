//! Refusing a design that is too large, or that takes too long to expand, before it is built.

use super::Checked;
use crate::model::limits::Limits;
use crate::model::source::{Code, Diagnostic};
use crate::model::text::grouped;
use crate::model::threads;

/// The terms, and likewise the connections, that a design may have for each rule that it may have.
const TERMS_PER_RULE: u64 = 8;
/// The steps of expansion that it may take for each.
const STEPS_PER_RULE: u64 = 4;
/// The most bytes in all names together, which are indexed in 32 bits too.
const MAX_TEXT: u64 = 3 << 30;
/// The bytes of stack that suffice for one level of instances, loops and conditions within one another.
const STACK_PER_LEVEL: usize = 8 << 10;
/// The steps that are counted for making a template, or for checking a program.
pub const STEPS_PER_TEMPLATE: u64 = 512;

/// What one instance adds to a circuit, with all that is below it.
#[derive(Clone, Copy, Default)]
pub struct CircuitSize {
    pub rules: u64,
    /// The literals and operators of guards, the members of directives, and start values.
    pub terms: u64,
    pub wires: u64,
    /// Pins, and other wires that are only further names of a net.
    pub connections: u64,
    /// Instances and processes.
    pub instances: u64,
    /// The bytes in the names of the wires, without the path of the instance itself.
    pub text: u64,
}

impl CircuitSize {
    /// Adds an instance of this name. Both sizes must have been checked, so that they cannot overflow.
    pub fn add(&mut self, instance: &str, inner: Self) {
        let paths = inner.wires.saturating_mul(instance.len() as u64 + 1);
        self.rules += inner.rules;
        self.terms += inner.terms;
        self.wires += inner.wires;
        self.connections += inner.connections;
        self.instances += inner.instances;
        self.text = self.text.saturating_add(inner.text).saturating_add(paths);
    }

    /// Refuses a size that is over the limits.
    pub fn check(self, limits: Limits) -> Checked<()> {
        limits.count(self.rules, "rules")?;
        limits.count(self.wires, "wires")?;
        limits.count(self.instances, "instances")?;
        limits.within(self.terms, limits.circuit_size() * TERMS_PER_RULE, "literals and operators")?;
        limits.within(self.connections, limits.circuit_size() * TERMS_PER_RULE, "connections")?;
        if self.text > MAX_TEXT {
            let error = Diagnostic::error(Code::TooLarge, "the paths of these wires are too long to hold");
            return Err(error.hint("names are indexed in 32 bits; repeat with `for`, or recurse on halves"));
        }
        Ok(())
    }
}

/// The steps and the depth of an expansion, which are bounded so that loops and recursion end even where they
/// build nothing.
#[derive(Clone, Copy)]
pub struct StepCounter {
    most_steps: u64,
    steps: u64,
    depth: usize,
}

impl StepCounter {
    /// A counter for a whole design. A limit on size below the default does not lower its bound.
    pub fn full(limits: Limits) -> Self {
        Self::up_to(limits.circuit_size().max(Limits::DEFAULT.size) * STEPS_PER_RULE)
    }

    pub fn up_to(most_steps: u64) -> Self {
        Self { most_steps, steps: 0, depth: 0 }
    }

    /// Counts steps that are about to be taken, unless they are too many.
    pub fn spend(&mut self, steps: u64, limits: Limits) -> Checked<()> {
        limits.within(self.steps.saturating_add(steps), self.most_steps, "steps of expansion")?;
        self.steps += steps;
        Ok(())
    }

    /// Goes one level deeper, unless the stack might not hold that.
    pub fn enter(&mut self) -> Checked<()> {
        if self.depth >= threads::stack() / STACK_PER_LEVEL {
            let message =
                format!("cells, loops and conditions nest more than {} deep", grouped(self.depth as u64));
            let hint =
                format!("a recursive cell needs an `if` that ends it; otherwise {}", threads::depth_remedy());
            return Err(Diagnostic::error(Code::TooLarge, message).hint(hint));
        }
        self.depth += 1;
        Ok(())
    }

    pub fn leave(&mut self) {
        self.depth -= 1;
    }
}

//! Refusing a design that is absurdly large, before it is built.

use super::template::Size;
use crate::limits;
use crate::source::Diagnostic;
use crate::text::grouped;

/// The most rules, wires or instances, unless the user asks for more.
const DEFAULT_SIZE: u64 = 1 << 25;
/// Beyond this, a circuit's 32-bit indices would not do.
const LARGEST_SIZE: u64 = 1 << 27;
/// Pins have the same allowance.
const LITERALS_TO_A_RULE: u64 = 8;
const STEPS_TO_A_RULE: u64 = 4;
/// The most bytes in all names together.
const MOST_TEXT: u64 = 3 << 30;
/// Enough for one level of instances, loops and conditions within one another.
const STACK_TO_A_LEVEL: usize = 8 << 10;
pub const WIDEST_CHANNEL: i64 = 1 << 16;
/// What it counts for to expand a cell with parameters that it has not had yet.
pub const STEPS_TO_A_TEMPLATE: u64 = 512;

pub struct Limits {
    size: u64,
    steps: u64,
    depth: usize,
}

impl Limits {
    pub fn new(size: Option<u64>) -> Self {
        Self { size: size.unwrap_or(DEFAULT_SIZE).min(LARGEST_SIZE), steps: 0, depth: 0 }
    }

    fn refusal(&self, message: String) -> Diagnostic {
        let error = Diagnostic::error("too-large", message);
        match self.size < LARGEST_SIZE {
            true => error.hint(format!("if that is meant, raise `--max-size`, which is {}", self.size)),
            false => error,
        }
    }

    pub fn count(&self, count: u64, noun: &str) -> Result<(), Diagnostic> {
        self.within(count, self.size, noun)
    }

    fn within(&self, count: u64, most: u64, noun: &str) -> Result<(), Diagnostic> {
        if count > most {
            return Err(self.refusal(format!("this makes more than {} {noun}", grouped(most))));
        }
        Ok(())
    }

    pub fn check(&self, size: Size) -> Result<(), Diagnostic> {
        self.count(size.rules, "rules")?;
        self.count(size.wires, "wires")?;
        self.count(size.instances, "instances")?;
        self.within(size.literals, self.size * LITERALS_TO_A_RULE, "literals")?;
        self.within(size.pins, self.size * LITERALS_TO_A_RULE, "pins")?;
        if size.text > MOST_TEXT {
            let error = Diagnostic::error("too-large", "the paths of these wires are too long to hold");
            return Err(error.hint("repeat with `for`, or recurse on halves"));
        }
        Ok(())
    }

    /// Counts work, so that loops and recursion end even where they build nothing.
    pub fn spend(&mut self, steps: u64) -> Result<(), Diagnostic> {
        self.steps = self.steps.saturating_add(steps);
        self.within(self.steps, self.size.max(DEFAULT_SIZE) * STEPS_TO_A_RULE, "steps of expansion")
    }

    pub fn enter(&mut self) -> Result<(), Diagnostic> {
        if self.depth >= limits::stack() / STACK_TO_A_LEVEL {
            let message =
                format!("cells, loops and conditions nest more than {} deep", grouped(self.depth as u64));
            return Err(Diagnostic::error("too-large", message)
                .hint("a recursive cell needs an `if` that ends it; `--max-depth` allows more"));
        }
        self.depth += 1;
        Ok(())
    }

    pub fn leave(&mut self) {
        self.depth -= 1;
    }
}

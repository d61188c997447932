//! Refusing a design that is absurdly large, before it is built.

use super::Checked;
use crate::limits;
use crate::source::Diagnostic;
use crate::text::grouped;

/// The code of every refusal here.
pub const TOO_LARGE: &str = "too-large";

/// The most rules, wires or instances, unless the user asks for more.
const DEFAULT_SIZE: u64 = 1 << 25;
/// Beyond this, a circuit's 32-bit indices would not do.
const LARGEST_SIZE: u64 = 1 << 27;
/// Connections have the same allowance.
const TERMS_TO_A_RULE: u64 = 8;
const STEPS_TO_A_RULE: u64 = 4;
/// The most bytes in all names together, which are indexed in 32 bits too.
const MOST_TEXT: u64 = 3 << 30;
/// Enough for one level of instances, loops and conditions within one another.
const STACK_TO_A_LEVEL: usize = 8 << 10;
/// What it counts for to expand a cell with parameters that it has not had yet, or to check a program.
pub const STEPS_TO_A_TEMPLATE: u64 = 512;

/// What one instance adds to a circuit, with all that is below it.
#[derive(Clone, Copy, Default)]
pub struct Size {
    pub rules: u64,
    /// The literals and operators of guards, the members of directives, and start values.
    pub terms: u64,
    pub wires: u64,
    /// Pins, and other wires that are only further names of a net.
    pub connections: u64,
    /// Processes count as these.
    pub instances: u64,
    /// The bytes in the names of the wires, without the path of the instance itself.
    pub text: u64,
}

impl Size {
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
}

#[derive(Clone, Copy, Debug)]
pub struct Limits {
    /// As the user gave it.
    pub max_size: Option<u64>,
    size: u64,
    steps: u64,
}

impl Limits {
    /// For a look at cells that the user has not asked for, which must cause no pause.
    pub const GLANCE: Self = Self { max_size: None, size: 1 << 18, steps: 1 << 21 };

    pub fn new(max_size: Option<u64>) -> Self {
        let size = max_size.unwrap_or(DEFAULT_SIZE).min(LARGEST_SIZE);
        Self { max_size, size, steps: size.max(DEFAULT_SIZE) * STEPS_TO_A_RULE }
    }

    /// A limit that is `usual` by default, and that rises in step with `--max-size`.
    pub fn scaled(self, usual: u64) -> u64 {
        usual * self.size.max(DEFAULT_SIZE) / DEFAULT_SIZE
    }

    pub fn count(self, count: u64, noun: &str) -> Checked<()> {
        self.within(count, self.size, noun)
    }

    pub fn within(self, count: u64, most: u64, noun: &str) -> Checked<()> {
        if count <= most {
            return Ok(());
        }
        let hint = match self.size < LARGEST_SIZE {
            true => format!("if that is meant, raise `--max-size`, which is {}", self.size),
            false => "`--max-size` can go no higher, as a circuit is indexed in 32 bits".into(),
        };
        Err(Diagnostic::error(TOO_LARGE, format!("this makes more than {} {noun}", grouped(most))).hint(hint))
    }

    pub fn check(self, size: Size) -> Checked<()> {
        self.count(size.rules, "rules")?;
        self.count(size.wires, "wires")?;
        self.count(size.instances, "instances")?;
        self.within(size.terms, self.size * TERMS_TO_A_RULE, "literals and operators")?;
        self.within(size.connections, self.size * TERMS_TO_A_RULE, "connections")?;
        if size.text > MOST_TEXT {
            let error = Diagnostic::error(TOO_LARGE, "the paths of these wires are too long to hold");
            return Err(error.hint("names are indexed in 32 bits; repeat with `for`, or recurse on halves"));
        }
        Ok(())
    }
}

/// How far an expansion has gone, so that loops and recursion end even where they build nothing.
#[derive(Clone, Copy, Default)]
pub struct Effort {
    steps: u64,
    depth: usize,
}

impl Effort {
    /// Counts steps that are about to be taken, unless they are too many.
    pub fn spend(&mut self, steps: u64, limits: Limits) -> Checked<()> {
        limits.within(self.steps.saturating_add(steps), limits.steps, "steps of expansion")?;
        self.steps += steps;
        Ok(())
    }

    pub fn enter(&mut self) -> Checked<()> {
        if self.depth >= limits::stack() / STACK_TO_A_LEVEL {
            let message =
                format!("cells, loops and conditions nest more than {} deep", grouped(self.depth as u64));
            let hint =
                format!("a recursive cell needs an `if` that ends it; otherwise {}", limits::depth_remedy());
            return Err(Diagnostic::error(TOO_LARGE, message).hint(hint));
        }
        self.depth += 1;
        Ok(())
    }

    pub fn leave(&mut self) {
        self.depth -= 1;
    }
}

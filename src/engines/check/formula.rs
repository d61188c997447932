//! Guards in negation normal form, laid out for the searches: a gate's literals lie side by side.

use std::ops::Range;

use crate::model::circuit::{Expr, Literal};

/// A conjunction or disjunction in [`Formulas`]. With no operands it is a constant.
#[derive(Clone, Debug)]
pub struct Packed {
    /// A conjunction if true, and else a disjunction.
    and: bool,
    /// The levels of operators below this one.
    height: u16,
    literals: Range<u32>,
    children: Range<u32>,
}

impl Packed {
    pub fn height(&self) -> u32 {
        self.height.into()
    }
}

/// The arena that holds the operands of all formulas.
#[derive(Default)]
pub struct Formulas {
    literals: Vec<Literal>,
    children: Vec<Packed>,
}

impl Formulas {
    /// `expr` must have its negations pushed down and its constants folded.
    pub fn add(&mut self, expr: &Expr) -> Packed {
        let (and, operands) = match expr {
            Expr::Constant(value) => (*value, &[][..]),
            Expr::And(operands) => (true, &operands[..]),
            Expr::Or(operands) => (false, &operands[..]),
            Expr::Literal(_) => (true, std::slice::from_ref(expr)),
            Expr::Not(inner) => return self.add(&!(**inner).clone()),
        };
        let nested = operands.iter().filter(|operand| !matches!(operand, Expr::Literal(_)));
        let nested: Vec<_> = nested.map(|operand| self.add(operand)).collect();
        let first_literal = self.literals.len() as u32;
        let first_child = self.children.len() as u32;
        let height = nested.iter().map(|child| child.height.saturating_add(1)).max().unwrap_or(0);
        self.children.extend(nested);
        for operand in operands {
            if let Expr::Literal(literal) = operand {
                self.literals.push(*literal);
            }
        }
        Packed {
            and,
            height,
            literals: first_literal..self.literals.len() as u32,
            children: first_child..self.children.len() as u32,
        }
    }

    #[inline]
    pub fn view(&self, packed: &Packed) -> Formula<'_> {
        Formula {
            and: packed.and,
            literals: &self.literals[packed.literals.start as usize..packed.literals.end as usize],
            children: &self.children[packed.children.start as usize..packed.children.end as usize],
            store: self,
        }
    }

    pub fn literal_count(&self) -> usize {
        self.literals.len()
    }
}

/// A [`Packed`] formula with its operands at hand.
#[derive(Clone, Copy)]
pub struct Formula<'a> {
    /// A conjunction if true, and else a disjunction. It is also the value with no operands, and an operand
    /// of the other value *decides* the formula.
    pub and: bool,
    pub literals: &'a [Literal],
    children: &'a [Packed],
    store: &'a Formulas,
}

impl<'a> Formula<'a> {
    /// The operands that are not literals.
    #[inline]
    pub fn children(self) -> impl Iterator<Item = Self> {
        self.children.iter().map(move |child| self.store.view(child))
    }

    /// The conjunctions that this is the disjunction of; their operands are not multiplied out.
    pub fn disjuncts(self) -> impl Iterator<Item = Self> {
        // A conjunction is its own only disjunct.
        let whole = self.and.then_some(self);
        let parts = if self.and { Self { literals: &[], children: &[], ..self } } else { self };
        let single = move |literals| Self { and: true, literals, children: &[], ..self };
        whole.into_iter().chain(parts.literals.chunks(1).map(single)).chain(parts.children())
    }

    #[inline]
    pub fn holds(self, truth: &impl Fn(Literal) -> bool) -> bool {
        let decided = self.literals.iter().any(|&literal| truth(literal) != self.and)
            || (!self.children.is_empty() && self.a_child_decides(truth));
        decided != self.and
    }

    /// The recursion is kept out of [`holds`](Self::holds), so that a flat gate's test can be inlined.
    fn a_child_decides(self, truth: &impl Fn(Literal) -> bool) -> bool {
        self.children().any(|child| child.holds(truth) != self.and)
    }

    pub fn mentions(self, literal: Literal) -> bool {
        self.literals.contains(&literal) || self.children().any(|child| child.mentions(literal))
    }

    pub fn for_each_literal(self, visit: &mut impl FnMut(Literal)) {
        for &literal in self.literals {
            visit(literal);
        }
        for child in self.children() {
            child.for_each_literal(visit);
        }
    }

    /// Enough literals to give the formula its present value. Where there is a choice, those that were
    /// set early are preferred.
    pub fn justify(
        self,
        truth: &impl Fn(Literal) -> bool,
        set_at: &impl Fn(Literal) -> usize,
    ) -> Justification {
        let mut operands = Vec::new();
        for &literal in self.literals {
            operands.push(Justification {
                value: truth(literal),
                since: set_at(literal),
                literals: vec![literal],
            });
        }
        operands.extend(self.children().map(|child| child.justify(truth, set_at)));
        let deciding = (0..operands.len()).filter(|&index| operands[index].value != self.and);
        if let Some(earliest) = deciding.min_by_key(|&index| operands[index].since) {
            return operands.swap_remove(earliest);
        }
        Justification {
            value: self.and,
            since: operands.iter().map(|operand| operand.since).max().unwrap_or(0),
            literals: operands.into_iter().flat_map(|operand| operand.literals).collect(),
        }
    }
}

/// Why a formula has its value.
pub struct Justification {
    value: bool,
    /// When the last of `literals` was set.
    since: usize,
    pub literals: Vec<Literal>,
}

/// False only if no assignment satisfies `expr`.
///
/// This is unit propagation and case splitting, cut off after a fixed number of steps, when it says true.
/// It only drops forbidden formulas that cannot hold, so giving up is sound.
pub fn may_be_satisfiable(expr: &Expr) -> bool {
    const MAX_STEPS: u32 = 256;
    let mut steps_left = MAX_STEPS;
    may_satisfy(expr, &mut steps_left)
}

fn may_satisfy(expr: &Expr, steps_left: &mut u32) -> bool {
    let operands = match expr {
        Expr::Constant(value) => return *value,
        Expr::Literal(_) | Expr::Not(_) => return true,
        Expr::Or(operands) => return operands.iter().any(|operand| may_satisfy(operand, steps_left)),
        Expr::And(operands) => operands,
    };
    if *steps_left == 0 {
        return true;
    }
    *steps_left -= 1;
    let mut units = Vec::new();
    for operand in operands {
        if let Expr::Literal(literal) = operand {
            units.push(*literal);
        }
    }
    if !units.is_empty() {
        units.sort_unstable();
        return may_satisfy(&assume(expr, &units), steps_left);
    }
    let mut first = None;
    expr.for_each_literal(&mut |literal| first = first.or(Some(literal)));
    let Some(split) = first else { return true };
    may_satisfy(&assume(expr, &[split]), steps_left) || may_satisfy(&assume(expr, &[!split]), steps_left)
}

/// `expr` with the sorted `units` true. If these contradict each other, both literals become false.
fn assume(expr: &Expr, units: &[Literal]) -> Expr {
    expr.substitute(&mut |literal| {
        if units.binary_search(&!literal).is_ok() {
            Expr::Constant(false)
        } else if units.binary_search(&literal).is_ok() {
            Expr::Constant(true)
        } else {
            literal.into()
        }
    })
}

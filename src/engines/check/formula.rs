//! Guards in negation normal form, laid out for the searches: a gate's literals lie side by side.

use std::ops::Range;

use crate::model::circuit::{Expr, Literal};

/// A conjunction or disjunction in [`Formulas`]. With no operands it is a constant.
#[derive(Clone, Debug)]
pub struct Packed {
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

#[derive(Clone, Copy)]
pub struct Formula<'a> {
    pub and: bool,
    pub literals: &'a [Literal],
    children: &'a [Packed],
    store: &'a Formulas,
}

impl<'a> Formula<'a> {
    #[inline]
    pub fn children(self) -> impl Iterator<Item = Self> {
        self.children.iter().map(move |child| self.store.view(child))
    }

    /// The conjunctions that this is the disjunction of; their operands are not multiplied out.
    pub fn disjuncts(self) -> impl Iterator<Item = Self> {
        let parts = if self.and { Self { literals: &[], children: &[], ..self } } else { self };
        let single = move |literals| Self { and: true, literals, children: &[], ..self };
        self.and
            .then_some(self)
            .into_iter()
            .chain(parts.literals.chunks(1).map(single))
            .chain(parts.children())
    }

    #[inline]
    pub fn holds(self, truth: &impl Fn(Literal) -> bool) -> bool {
        let decided = self.literals.iter().any(|&literal| truth(literal) != self.and)
            || (!self.children.is_empty() && self.a_child_decides(truth));
        decided != self.and
    }

    fn a_child_decides(self, truth: &impl Fn(Literal) -> bool) -> bool {
        self.children().any(|child| child.holds(truth) != self.and)
    }

    pub fn for_each_literal(self, visit: &mut impl FnMut(Literal)) {
        self.literals.iter().copied().for_each(&mut *visit);
        for child in self.children() {
            child.for_each_literal(visit);
        }
    }

    /// Adds to `out` enough literals to give the formula its present value, preferring those
    /// set early where there is a choice. Returns the value, and when the last of them was set.
    pub fn justify(
        self,
        truth: &impl Fn(Literal) -> bool,
        set_at: &impl Fn(Literal) -> usize,
        out: &mut Vec<Literal>,
    ) -> (bool, usize) {
        let single = |&literal: &Literal| (truth(literal), set_at(literal), vec![literal]);
        let nested = |child: Self| {
            let mut reasons = Vec::new();
            let (value, set_at) = child.justify(truth, set_at, &mut reasons);
            (value, set_at, reasons)
        };
        let mut operands: Vec<_> =
            self.literals.iter().map(single).chain(self.children().map(nested)).collect();
        let deciding =
            (0..operands.len()).filter(|&i| operands[i].0 != self.and).min_by_key(|&i| operands[i].1);
        if let Some(deciding) = deciding {
            operands = vec![operands.swap_remove(deciding)];
        }
        let latest = operands.iter().map(|operand| operand.1).max().unwrap_or(0);
        out.extend(operands.into_iter().flat_map(|operand| operand.2));
        (deciding.is_some() != self.and, latest)
    }
}

/// False only if no assignment satisfies `expr`: a small search that gives up by saying true.
pub fn may_be_satisfiable(expr: &Expr) -> bool {
    const MOST_SPLITS: u32 = 256;
    search(expr, &mut { MOST_SPLITS })
}

fn search(expr: &Expr, splits: &mut u32) -> bool {
    let operands = match expr {
        Expr::Constant(value) => return *value,
        Expr::Literal(_) | Expr::Not(_) => return true,
        Expr::Or(operands) => return operands.iter().any(|operand| search(operand, splits)),
        Expr::And(operands) => operands,
    };
    let Some(left) = splits.checked_sub(1) else { return true };
    *splits = left;
    let assume = |units: &[Literal]| {
        expr.substitute(
            &mut |literal| match (units.binary_search(&!literal), units.binary_search(&literal)) {
                (Ok(_), _) => Expr::Constant(false),
                (_, Ok(_)) => Expr::Constant(true),
                _ => literal.into(),
            },
        )
    };
    let mut units: Vec<_> =
        operands.iter().filter_map(|e| if let Expr::Literal(l) = e { Some(*l) } else { None }).collect();
    if !units.is_empty() {
        units.sort_unstable();
        return search(&assume(&units), splits);
    }
    expr.for_each_literal(&mut |literal| units.push(literal));
    units.first().is_none_or(|&first| search(&assume(&[first]), splits) || search(&assume(&[!first]), splits))
}

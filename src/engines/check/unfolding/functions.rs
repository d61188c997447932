//! The small functions of the data that the engine works with, and what their variables mean.
//!
//! Each function is a decision diagram over a handful of variables, which it takes to be independent. What a
//! variable really stands for is kept apart, as a [`Bit`] of the [`Twin`], and costs nothing until someone asks.
//!
//! Variables have numbers. The first are the twin's registers: one for each node, and as many spare ones. The others
//! are *fresh*, and are handed out anew in each state.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use crate::engines::check::formula::Formula;
use crate::engines::check::meter::WorkMeter;
use crate::engines::check::symbolic::bdd::{Bdd, Manager, Variable};
use crate::engines::check::twin::Twin;
use crate::model::circuit::{Literal, NodeId};
use crate::model::logic::Bit;

/// The numbers of the variables of a function, sorted.
pub type Support = SmallVec<[u32; 6]>;

/// The steps of a test for exclusion that are taken without the cache.
const QUICK_STEPS: u32 = 64;

pub struct Functions<'m> {
    pub bdd: Manager<'m>,
    pub twin: Twin,
    nodes: u32,
    /// By number, which is also their order.
    variables: Vec<Variable>,
    /// A register gets its bit when that is first asked for.
    meanings: Vec<Option<Bit>>,
    choices_used: usize,
    bits: FxHashMap<Bdd, Bit>,
    supports: FxHashMap<Bdd, Support>,
}

impl<'m> Functions<'m> {
    pub fn new(nodes: usize, meter: &'m mut WorkMeter) -> Self {
        let mut bdd = Manager::new(meter);
        bdd.keep_cache_small();
        Self {
            bdd,
            twin: Twin::default(),
            nodes: nodes as u32,
            variables: Vec::new(),
            meanings: vec![None; 2 * nodes],
            choices_used: 0,
            bits: FxHashMap::default(),
            supports: FxHashMap::default(),
        }
    }

    /// Whether time or memory has run out, so that no result may be believed.
    pub fn is_spent(&self) -> bool {
        self.bdd.is_spent() || self.twin.logic.is_full()
    }

    /// Takes back all fresh variables.
    pub fn begin_state(&mut self) {
        self.meanings.truncate(2 * self.nodes as usize);
        self.choices_used = 0;
        self.bits.clear();
    }

    pub fn variable(&mut self, number: u32) -> Bdd {
        while self.variables.len() <= number as usize {
            let variable = self.bdd.new_variable(self.variables.last().copied());
            self.variables.push(variable);
        }
        self.bdd.function_of(self.variables[number as usize])
    }

    /// A new variable that stands for `f`.
    pub fn abbreviate(&mut self, f: Bdd) -> Bdd {
        let meaning = self.bit(f);
        self.fresh(meaning)
    }

    /// A new variable that is a free choice.
    pub fn choice(&mut self) -> Bdd {
        if self.choices_used == self.twin.choices.len() {
            let input = self.twin.logic.input();
            self.twin.choices.push(input);
        }
        self.choices_used += 1;
        self.fresh(self.twin.choices[self.choices_used - 1])
    }

    fn fresh(&mut self, meaning: Bit) -> Bdd {
        self.meanings.push(Some(meaning));
        self.variable(self.meanings.len() as u32 - 1)
    }

    /// For each of `count` cases, where the binary number `bits` picks it. The last takes the numbers left over.
    pub fn cases(&mut self, bits: &[Bdd], count: usize) -> Vec<Bdd> {
        let mut rest = Bdd::TRUE;
        let mut cases = Vec::with_capacity(count);
        for number in 0..count - 1 {
            let digits = bits.iter().enumerate().map(|(place, bit)| bit.is(number >> place & 1 == 1));
            let case = digits.rev().fold(Bdd::TRUE, |case, digit| self.bdd.and(case, digit));
            rest = self.bdd.and(rest, !case);
            cases.push(case);
        }
        cases.push(rest);
        cases
    }

    pub fn meaning(&mut self, number: u32) -> Bit {
        *self.meanings[number as usize].get_or_insert_with(|| {
            let register = self.twin.logic.input();
            self.twin.registers.push((register, (number < self.nodes).then_some(NodeId(number))));
            register
        })
    }

    /// What `f` means in the twin.
    pub fn bit(&mut self, f: Bdd) -> Bit {
        let Some((number, low, high)) = self.split(f.regular()) else { return (f == Bdd::TRUE).into() };
        let bit = match self.bits.get(&f.regular()) {
            Some(&bit) => bit,
            None => {
                let condition = self.meaning(number);
                let then = self.bit(high);
                let otherwise = self.bit(low);
                let bit = self.twin.logic.if_then_else(condition, then, otherwise);
                self.bits.insert(f.regular(), bit);
                bit
            }
        };
        bit.negated_if(f.is_complemented())
    }

    /// The number of the first variable of `f`, and `f` with it low and high; nothing for a constant.
    pub fn split(&self, f: Bdd) -> Option<(u32, Bdd, Bdd)> {
        // The terminal has the manager's number 0.
        self.bdd.branches(f).map(|(variable, low, high)| (variable.index() as u32 - 1, low, high))
    }

    /// If `f` is a variable or its complement: the number, and the level at which `f` holds.
    pub fn as_literal(&self, f: Bdd) -> Option<(u32, bool)> {
        let (number, low, high) = self.split(f)?;
        (low.is_constant() && high.is_constant()).then_some((number, high == Bdd::TRUE))
    }

    /// Whether `f` is a conjunction of variables and their complements.
    pub fn is_cube(&self, f: Bdd) -> bool {
        match self.split(f) {
            None => true,
            Some((_, Bdd::FALSE, rest) | (_, rest, Bdd::FALSE)) => self.is_cube(rest),
            Some(_) => false,
        }
    }

    /// Whether `f` depends on any of `variables`.
    pub fn reads_any(&mut self, f: Bdd, variables: &Support) -> bool {
        match self.as_literal(f) {
            Some((number, _)) => variables.contains(&number),
            None => self.support(f).iter().any(|number| variables.contains(number)),
        }
    }

    pub fn support(&mut self, f: Bdd) -> Support {
        let Some((number, low, high)) = self.split(f) else { return Support::new() };
        if let Some(known) = self.supports.get(&f.regular()) {
            return known.clone();
        }
        let mut support = self.support(low);
        support.extend(self.support(high));
        support.push(number);
        support.sort_unstable();
        support.dedup();
        self.supports.insert(f.regular(), support.clone());
        support
    }

    /// `f` with each variable replaced by its function in `new`, if it has one there. `done` is a cache for `new`.
    pub fn substitute(&mut self, f: Bdd, new: &FxHashMap<u32, Bdd>, done: &mut FxHashMap<Bdd, Bdd>) -> Bdd {
        let Some((number, low, high)) = self.split(f) else { return f };
        if let Some(&known) = done.get(&f) {
            return known;
        }
        let condition = new.get(&number).copied().unwrap_or_else(|| self.variable(number));
        let then = self.substitute(high, new, done);
        let otherwise = self.substitute(low, new, done);
        let result = self.bdd.if_then_else(condition, then, otherwise);
        done.insert(f, result);
        result
    }

    pub fn implies(&mut self, f: Bdd, g: Bdd) -> bool {
        self.excludes(f, !g)
    }

    pub fn excludes(&mut self, f: Bdd, g: Bdd) -> bool {
        let mut steps_left = QUICK_STEPS;
        let quickly = self.excludes_within(f, g, &mut steps_left);
        self.bdd.meter.spend(2 * u64::from(QUICK_STEPS - steps_left));
        quickly.unwrap_or_else(|| self.bdd.and(f, g) == Bdd::FALSE)
    }

    /// The same by walking both diagrams, which builds nothing. There is no answer if the steps run out.
    fn excludes_within(&self, f: Bdd, g: Bdd, steps_left: &mut u32) -> Option<bool> {
        let (Some(one), Some(other)) = (self.split(f), self.split(g)) else {
            return Some(f == Bdd::FALSE || g == Bdd::FALSE);
        };
        if f.regular() == g.regular() {
            return Some(f != g);
        }
        *steps_left = steps_left.checked_sub(1)?;
        let (f0, f1) = if one.0 <= other.0 { (one.1, one.2) } else { (f, f) };
        let (g0, g1) = if other.0 <= one.0 { (other.1, other.2) } else { (g, g) };
        Some(self.excludes_within(f0, g0, steps_left)? && self.excludes_within(f1, g1, steps_left)?)
    }

    /// The part of `care` where `formula` holds, given where each literal does.
    pub fn evaluate(
        &mut self,
        formula: Formula,
        care: Bdd,
        holds: &impl Fn(&mut Self, Literal) -> Bdd,
    ) -> Bdd {
        // For a conjunction this is the data that is left, and for a disjunction that which is still to be won.
        let mut open = care;
        for &literal in formula.literals {
            if open == Bdd::FALSE {
                break;
            }
            let operand = holds(self, literal);
            open = self.bdd.and(open, operand.is(formula.and));
        }
        for child in formula.children() {
            if open == Bdd::FALSE {
                break;
            }
            let operand = self.evaluate(child, care, holds);
            open = self.bdd.and(open, operand.is(formula.and));
        }
        if formula.and { open } else { self.bdd.and(care, !open) }
    }
}

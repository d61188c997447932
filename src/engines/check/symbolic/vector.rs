//! A set of states as a function for each node, over variables that stand for the data.
//!
//! This is a *parametric* representation: each point of the data gives one state, and the set is the range
//! of the functions. It is the explicit engine's `Machine` with a set of data in place of each truth value.
//! A firing changes only its own node's function and evaluates its readers' guards, so nodes that the data
//! does not reach stay constants and cost next to nothing.

use std::cmp::Reverse;

use super::bdd::{Bdd, Manager, Point};
use crate::engines::check::compiled::CompiledModel;
use crate::engines::check::formula::Formula;
use crate::engines::check::result::FaultSeverity;
use crate::model::circuit::{Literal, NodeId};
use crate::model::semantics::progress::Algebra;

/// The work of a firing for each of its readers, beside that of the diagrams.
const WORK_PER_READER: u64 = 10;

/// What a firing broke, and for which data.
#[derive(Clone, Copy)]
pub struct DataFault {
    pub severity: FaultSeverity,
    pub data: Bdd,
    /// A firing that has become enabled although a claim forbids it. The trace must end with it.
    pub final_firing: Option<Literal>,
}

pub struct StateVector<'a> {
    pub model: &'a CompiledModel<'a>,
    /// For each node, the data for which it is high.
    pub values: Vec<Bdd>,
    /// For each firing, the data for which it is enabled.
    pub enabled: Vec<Bdd>,
}

/// Truth values that are sets of data.
pub struct DataAlgebra<'v, 'm> {
    vector: &'v StateVector<'v>,
    manager: &'v mut Manager<'m>,
}

impl Algebra for DataAlgebra<'_, '_> {
    type Truth = Bdd;

    fn literal(&mut self, literal: Literal) -> Bdd {
        self.vector.holds(literal)
    }

    fn not(&mut self, truth: Bdd) -> Bdd {
        !truth
    }

    fn and(&mut self, one: Bdd, other: Bdd) -> Bdd {
        self.manager.and(one, other)
    }
}

impl<'a> StateVector<'a> {
    /// All nodes low and none enabled, until [`refresh`](Self::refresh) says otherwise.
    pub fn new(model: &'a CompiledModel<'a>) -> Self {
        Self {
            model,
            values: vec![Bdd::FALSE; model.node_count()],
            enabled: vec![Bdd::FALSE; 2 * model.node_count()],
        }
    }

    /// The data for which `literal` holds.
    #[inline]
    pub fn holds(&self, literal: Literal) -> Bdd {
        self.values[literal.node().index()].is(literal.level())
    }

    /// The means to judge [progress](crate::model::semantics::progress) in all the vector's states at once.
    pub fn algebra<'v, 'm>(&'v self, manager: &'v mut Manager<'m>) -> DataAlgebra<'v, 'm> {
        DataAlgebra { vector: self, manager }
    }

    /// The concrete state that one point of the data gives.
    pub fn state_at(&self, manager: &Manager, point: &Point) -> Vec<bool> {
        self.values.iter().map(|&value| manager.holds(value, point)).collect()
    }

    /// The part of `care` for which `formula` has `value`.
    pub fn where_equals(&self, manager: &mut Manager, formula: Formula, value: bool, care: Bdd) -> Bdd {
        if formula.and != value {
            let opposite = self.where_equals(manager, formula, !value, care);
            return manager.and(care, !opposite);
        }
        let operands = || formula.literals.iter().map(|&literal| self.holds(literal).is(value));
        if operands().any(|operand| operand == Bdd::FALSE) {
            return Bdd::FALSE;
        }
        let mut all = operands().fold(care, |all, operand| manager.and(all, operand));
        for child in formula.children() {
            if all == Bdd::FALSE {
                break;
            }
            all = self.where_equals(manager, child, value, all);
        }
        all
    }

    /// Works out again where the two firings of `node` are enabled.
    pub fn refresh(&mut self, manager: &mut Manager, node: NodeId) {
        for firing in [node.low(), node.high()] {
            let away = !self.holds(firing);
            let guard = if away == Bdd::FALSE {
                away
            } else {
                self.where_equals(manager, self.model.guard(firing), true, Bdd::TRUE)
            };
            self.enabled[firing.index()] = manager.and(away, guard);
        }
    }

    /// The data for which nothing is enabled.
    pub fn quiet(&self, manager: &mut Manager) -> Bdd {
        self.enabled.iter().fold(Bdd::TRUE, |quiet, &enabled| manager.and(quiet, !enabled))
    }

    /// Makes `firing` for `data`, and returns the most severe fault that this causes.
    pub fn fire(&mut self, manager: &mut Manager, firing: Literal, data: Bdd) -> Option<DataFault> {
        let model = self.model;
        let node = firing.node();
        let old = self.values[node.index()];
        self.values[node.index()] = manager.if_then_else(data, firing.level().into(), old);
        let mut faults = Vec::new();
        for &reader in model.readers[node.index()].iter().filter(|&&reader| reader != node) {
            let before =
                [reader.low(), reader.high()].map(|pending| (pending, self.enabled[pending.index()]));
            self.refresh(manager, reader);
            let Some(severity) = model.disabling_severity[reader.index()] else { continue };
            for (pending, was_enabled) in before {
                if model.rivals[pending.index()].contains(&firing) {
                    continue;
                }
                let disabled = manager.and(was_enabled, !self.enabled[pending.index()]);
                let data = self.not_overruled(manager, pending, disabled, node, old);
                if data != Bdd::FALSE {
                    faults.push(DataFault { severity, data, final_firing: None });
                }
            }
        }
        self.refresh(manager, node);
        manager
            .meter
            .spend(WORK_PER_READER * model.readers[node.index()].len() as u64 + model.extra_work(node));
        for &number in &model.watchers[node.index()] {
            let forbidden = &model.forbidden[number as usize];
            let data = self.where_equals(manager, model.forbidden_formula(number), true, data);
            if data != Bdd::FALSE {
                faults.push(DataFault { severity: forbidden.severity, data, final_firing: forbidden.firing });
            }
        }
        faults.into_iter().min_by_key(|fault| Reverse(fault.severity))
    }

    /// The part of `disabled` where `pending` has lost more than a weak drive that a strong one overrules.
    /// `fired` is the node that has just changed, from the function `old`.
    #[inline]
    fn not_overruled(
        &mut self,
        manager: &mut Manager,
        pending: Literal,
        disabled: Bdd,
        fired: NodeId,
        old: Bdd,
    ) -> Bdd {
        if disabled == Bdd::FALSE {
            return disabled;
        }
        let Some(drive) = self.model.weak_drive(pending) else { return disabled };
        let overruled = self.where_equals(manager, drive.overruled, true, disabled);
        // Whether the drive was weak is a question about the state before the firing.
        let new = std::mem::replace(&mut self.values[fired.index()], old);
        let excused = self.where_equals(manager, drive.strong, false, overruled);
        self.values[fired.index()] = new;
        manager.and(disabled, !excused)
    }
}

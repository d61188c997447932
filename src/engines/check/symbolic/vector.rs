//! A set of states as a function for each node, over parameters that stand for the data.

use super::bdd::{Bdd, Manager, Point};
use crate::engines::check::discovery::Gravity;
use crate::engines::check::formula::Formula;
use crate::engines::check::model::Model;
use crate::model::circuit::{Literal, NodeId};

/// A fault for some data. With `then`, it is that firing, which is enabled.
#[derive(Clone, Copy)]
pub struct Breach {
    pub gravity: Gravity,
    pub data: Bdd,
    pub then: Option<Literal>,
}

pub struct Vector<'a> {
    pub model: &'a Model<'a>,
    /// For each node, the data for which it is high.
    pub values: Vec<Bdd>,
    /// For each firing, the data for which it is enabled.
    pub enabled: Vec<Bdd>,
}

impl<'a> Vector<'a> {
    /// All nodes low and none enabled, until [`refresh`](Self::refresh) says otherwise.
    pub fn new(model: &'a Model<'a>) -> Self {
        Self {
            model,
            values: vec![Bdd::FALSE; model.node_count()],
            enabled: vec![Bdd::FALSE; 2 * model.node_count()],
        }
    }

    #[inline]
    pub fn holds(&self, literal: Literal) -> Bdd {
        self.values[literal.node().index()].is(literal.level())
    }

    pub fn state_at(&self, manager: &Manager, point: &Point) -> Vec<bool> {
        self.values.iter().map(|&value| manager.holds(value, point)).collect()
    }

    /// The part of `care` for which `formula` has `value`.
    pub fn has(&self, manager: &mut Manager, formula: Formula, value: bool, care: Bdd) -> Bdd {
        if formula.and != value {
            let opposite = self.has(manager, formula, !value, care);
            return manager.and(care, !opposite);
        }
        let operands = || formula.literals.iter().map(|&literal| self.holds(literal).is(value));
        if operands().any(|operand| operand == Bdd::FALSE) {
            return Bdd::FALSE;
        }
        let all = operands().fold(care, |all, operand| manager.and(all, operand));
        formula.children().fold(all, |all, child| {
            if all == Bdd::FALSE { all } else { self.has(manager, child, value, all) }
        })
    }

    pub fn refresh(&mut self, manager: &mut Manager, node: NodeId) {
        for firing in [node.low(), node.high()] {
            let away = !self.holds(firing);
            let guard = if away == Bdd::FALSE {
                away
            } else {
                self.has(manager, self.model.guard(firing), true, Bdd::TRUE)
            };
            self.enabled[firing.index()] = manager.and(away, guard);
        }
    }

    /// The data for which nothing is enabled.
    pub fn quiet(&self, manager: &mut Manager) -> Bdd {
        self.enabled.iter().fold(Bdd::TRUE, |quiet, &enabled| manager.and(quiet, !enabled))
    }

    /// Makes `firing` for `data`, and returns the gravest thing that this breaks.
    pub fn fire(&mut self, manager: &mut Manager, firing: Literal, data: Bdd) -> Option<Breach> {
        let model = self.model;
        let node = firing.node();
        let old = self.values[node.index()];
        let new = manager.choose(data, firing.level().into(), old);
        let mut breaches = Vec::new();
        self.values[node.index()] = new;
        for &reader in model.readers[node.index()].iter().filter(|&&reader| reader != node) {
            let before =
                [reader.low(), reader.high()].map(|pending| (pending, self.enabled[pending.index()]));
            self.refresh(manager, reader);
            let Some(gravity) = model.disabling[reader.index()] else { continue };
            for (pending, was) in
                before.into_iter().filter(|(pending, _)| !model.mates[pending.index()].contains(&firing))
            {
                let mut lost = manager.and(was, !self.enabled[pending.index()]);
                if let Some([strong, overruled]) = model.weak_parts(pending).filter(|_| lost != Bdd::FALSE) {
                    let overruled = self.has(manager, overruled, true, lost);
                    self.values[node.index()] = old;
                    let excused = self.has(manager, strong, false, overruled);
                    self.values[node.index()] = new;
                    lost = manager.and(lost, !excused);
                }
                breaches.extend((lost != Bdd::FALSE).then_some(Breach { gravity, data: lost, then: None }));
            }
        }
        self.refresh(manager, node);
        manager.meter.spend(10 * model.readers[node.index()].len() as u64 + model.burden(node));
        for &number in &model.watchers[node.index()] {
            let forbidden = &model.forbidden[number as usize];
            let data = self.has(manager, model.forbidden_formula(number), true, data);
            breaches.extend((data != Bdd::FALSE).then_some(Breach {
                gravity: forbidden.gravity,
                data,
                then: forbidden.firing,
            }));
        }
        breaches.into_iter().min_by_key(|breach| breach.gravity)
    }
}

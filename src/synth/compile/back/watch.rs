//! Waiting for guards that are too wide for one table or cell.
//!
//! A guard becomes a tree of ANDs and ORs over *leaves*, each of which watches a few wires during the request. That
//! alone would have hazards: a wire may come on just as the request is withdrawn, or in a part of the tree that does
//! not decide. So once a guard is taken, a *kick* turns all leaves on, whatever their wires are. Every gate of every
//! tree then goes on once and off once, and a completion tree acknowledges them all. The kick comes only after the
//! choice is locked, and ends only when all trees are off.
//!
//! The gates are linear in the guards.

use super::ProcessWiring;
use super::driver::{Driver, Join};
use super::network::Enable;
use crate::model::circuit::{Expr, Literal};

/// The trees of one statement, under construction.
struct GuardTrees {
    enable: Enable,
    /// As a signal that is on at the low and at the high level.
    kicks: [Literal; 2],
    /// The signal of every gate so far. All are on at the level of the request.
    signals: Vec<Literal>,
}

impl ProcessWiring<'_, '_> {
    /// For each of some exclusive guards, a signal that comes on if it holds during `request`, and goes off after that.
    pub fn watch(&mut self, guards: &[&Expr], request: Literal) -> Vec<Literal> {
        let level = request.level();
        let taken = self.gates.declare("taken", !level);
        let kick = self.gates.at_level(taken, level);
        let kicks = if level { [taken, kick] } else { [kick, taken] };
        let mut trees = GuardTrees { enable: Enable::new(request), kicks, signals: Vec::new() };
        let mut chosen = Vec::new();
        for guard in guards {
            let root = self.add_tree(guard, &mut trees);
            chosen.push(self.gates.gate("chosen", Driver::precharged(root, !taken)));
        }

        let gates = &mut *self.gates;
        let [any, all] = [(chosen.clone(), Join::Any), (trees.signals, Join::All)].map(|(signals, join)| {
            let joined = gates.join_signals("watched", signals, join).expect("there is a guard");
            gates.at_level(joined, level)
        });
        gates.define(taken, Driver { set: any.into(), clear: Expr::all([!any, !all]), level });
        let settled = gates.gate("settled", Driver::c_element(all, kick));
        chosen.into_iter().map(|chosen| gates.gate("passed", Driver::c_element(chosen, settled))).collect()
    }

    /// The leaf for `guard`, with a stand-in for its enable that has the right level.
    fn leaf(&self, guard: &Expr, enable: Literal, trees: &GuardTrees) -> Driver {
        let level = enable.level();
        let seen = self.guard_at(guard, level) | trees.kicks[usize::from(level)];
        Driver::combinational(Expr::from(enable) & seen, level)
    }

    fn is_leaf(&self, guard: &Expr, trees: &GuardTrees) -> bool {
        let request = trees.enable.request;
        let enable = request.node().at(self.guard_level(guard, request));
        guard.literal_count() <= 1 || self.gates.fits(&self.leaf(guard, enable, trees))
    }

    /// Makes the gates of a guard, and returns their root.
    fn add_tree(&mut self, guard: &Expr, trees: &mut GuardTrees) -> Literal {
        let guard = guard.substitute(&mut Expr::from);
        let (operands, is_and) = match guard {
            Expr::And(ref operands) if !self.is_leaf(&guard, trees) => (operands, true),
            Expr::Or(ref operands) if !self.is_leaf(&guard, trees) => (operands, false),
            _ => {
                let level = self.guard_level(&guard, trees.enable.request);
                let enable = trees.enable.at(level, self.gates);
                return self.add_tree_gate(self.leaf(&guard, enable, trees), trees);
            }
        };
        let join = |one: Expr, other: Expr| if is_and { one & other } else { one | other };
        let groups = grouped(operands.iter().cloned(), join, |group| self.is_leaf(group, trees));
        let mut signals: Vec<_> = groups.iter().map(|group| self.add_tree(group, trees)).collect();
        let level = trees.enable.request.level();
        while signals.len() > 1 {
            let fits = |group: &Expr| {
                group.literal_count() == 2 || self.gates.fits(&Driver::combinational(group.clone(), level))
            };
            let groups = grouped(signals.drain(..).map(Expr::from), join, fits);
            signals.extend(groups.into_iter().map(|group| match group {
                Expr::Literal(signal) => signal,
                group => self.add_tree_gate(Driver::combinational(group, level), trees),
            }));
        }
        signals[0]
    }

    fn add_tree_gate(&mut self, driver: Driver, trees: &mut GuardTrees) -> Literal {
        let signal = self.gates.gate("watched", driver);
        let signal = self.gates.at_level(signal, trees.enable.request.level());
        trees.signals.push(signal);
        signal
    }
}

/// Joins neighbours for as long as the result `fits`.
fn grouped(
    operands: impl Iterator<Item = Expr>,
    join: impl Fn(Expr, Expr) -> Expr,
    fits: impl Fn(&Expr) -> bool,
) -> Vec<Expr> {
    let mut groups: Vec<Expr> = Vec::new();
    for operand in operands {
        let both = groups.last().map(|last| join(last.clone(), operand.clone())).filter(&fits);
        groups.truncate(groups.len() - usize::from(both.is_some()));
        groups.push(both.unwrap_or(operand));
    }
    groups
}

//! Questions about diagrams that build nothing.

use super::{Bdd, BddNode, Manager, Variable};
use crate::model::random::Random;

/// A level for every variable.
pub struct Point(Vec<bool>);

impl Manager<'_> {
    /// Marks the nodes under `roots`, and shows each to `see` until that returns false.
    pub(super) fn visit(&mut self, roots: &[Bdd], mut see: impl FnMut(&BddNode) -> bool) {
        if self.walk == u32::MAX {
            self.walk = 0;
            self.marks = Vec::new();
        }
        self.walk += 1;
        self.marks.resize(self.nodes.len(), 0);
        self.marks[0] = self.walk;
        let mut open = smallvec::SmallVec::<[Bdd; 32]>::from_slice(roots);
        let mut seen = 0;
        while let Some(f) = open.pop() {
            if std::mem::replace(&mut self.marks[f.index()], self.walk) != self.walk {
                let node = &self.nodes[f.index()];
                if !see(node) {
                    break;
                }
                open.extend([node.low, node.high]);
                seen += 1;
            }
        }
        self.meter.spend(2 * seen);
    }

    /// The number of nodes of `f`, counted only until it passes `most`.
    pub fn size(&mut self, f: Bdd, most: usize) -> usize {
        let mut size = 0;
        self.visit(&[f], |_| {
            size += 1;
            size <= most
        });
        size
    }

    /// The variables that `f` depends on.
    pub fn support(&mut self, f: Bdd) -> Vec<Variable> {
        let mut seen = vec![false; self.variable_count()];
        let mut variables = Vec::new();
        self.visit(&[f], |node| {
            if !std::mem::replace(&mut seen[node.variable.index()], true) {
                variables.push(node.variable);
            }
            true
        });
        variables
    }

    /// A random point at which `f`, which must not be false, holds.
    pub fn pick(&self, mut f: Bdd, random: &mut Random) -> Point {
        assert!(f != Bdd::FALSE, "an empty set has no point");
        let mut levels: Vec<_> = (0..self.variable_count()).map(|_| random.flip()).collect();
        while !f.is_constant() {
            let top = self.top(f);
            let (low, high) = self.cofactors(f, top);
            // The random level stands unless it makes `f` false.
            let level = low == Bdd::FALSE || (high != Bdd::FALSE && levels[top.index()]);
            levels[top.index()] = level;
            f = if level { high } else { low };
        }
        Point(levels)
    }

    /// The point at which just `high` are true.
    pub fn point(&self, high: impl IntoIterator<Item = Variable>) -> Point {
        let mut levels = vec![false; self.variable_count()];
        for variable in high {
            levels[variable.index()] = true;
        }
        Point(levels)
    }

    /// The value of `f` at `point`.
    pub fn holds(&self, mut f: Bdd, point: &Point) -> bool {
        while !f.is_constant() {
            let (low, high) = self.cofactors(f, self.top(f));
            f = if point.0[self.top(f).index()] { high } else { low };
        }
        f == Bdd::TRUE
    }
}

//! Questions about diagrams that build nothing.

use rustc_hash::FxHashMap;

use super::{Bdd, BddNode, Manager, Variable};
use crate::model::logic::{Bit, GateGraph};
use crate::model::random::Random;

/// A level for every variable.
#[derive(Default)]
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

    /// The first variable of `f`, and `f` with it low and with it high; nothing for a constant.
    #[inline]
    pub fn branches(&self, f: Bdd) -> Option<(Variable, Bdd, Bdd)> {
        let (low, high) = self.cofactors(f, self.top(f));
        (!f.is_constant()).then_some((self.top(f), low, high))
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

    /// `f` as gates of `logic`, given the bit of each of its variables.
    pub fn gates_of(&mut self, f: Bdd, logic: &mut GateGraph, bit_of: &impl Fn(Variable) -> Bit) -> Bit {
        let mut gates = FxHashMap::from_iter([(Bdd::TRUE, Bit::TRUE)]);
        let known = |gates: &FxHashMap<Bdd, Bit>, f: Bdd| {
            gates.get(&f.regular()).map(|bit| bit.negated_if(f.is_complemented())).ok_or(f.regular())
        };
        let mut pending = Vec::from_iter(known(&gates, f).err());
        while let Some(&next) = pending.last() {
            let node = self.nodes[next.index()];
            match (known(&gates, node.high), known(&gates, node.low)) {
                (Ok(high), Ok(low)) => {
                    gates.insert(next, logic.if_then_else(bit_of(node.variable), high, low));
                    pending.pop();
                }
                (Err(missing), _) | (_, Err(missing)) => pending.push(missing),
            }
        }
        self.meter.spend(20 * gates.len() as u64);
        gates[&f.regular()].negated_if(f.is_complemented())
    }

    /// A random point at which `f`, which must not be false, holds.
    pub fn pick(&self, f: Bdd, random: &mut Random) -> Point {
        let mut point = Point::default();
        self.move_into(f, &mut point, random);
        point
    }

    /// Changes `point` so that `f`, which must not be false, holds. Variables that it lacks get random levels.
    pub fn move_into(&self, mut f: Bdd, Point(levels): &mut Point, random: &mut Random) {
        assert!(f != Bdd::FALSE, "an empty set has no point");
        levels.resize_with(self.variable_count(), || random.flip());
        while !f.is_constant() {
            let top = self.top(f);
            let (low, high) = self.cofactors(f, top);
            // The level stands unless it makes `f` false.
            let level = low == Bdd::FALSE || (high != Bdd::FALSE && levels[top.index()]);
            levels[top.index()] = level;
            f = if level { high } else { low };
        }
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
    pub fn holds(&self, f: Bdd, point: &Point) -> bool {
        self.descend(f, point).0
    }

    /// The same, counted as work.
    pub fn holds_metered(&mut self, f: Bdd, point: &Point) -> bool {
        let (holds, steps) = self.descend(f, point);
        self.meter.spend(steps);
        holds
    }

    /// The value of `f` at `point`, and the number of nodes on the way to it.
    #[inline]
    fn descend(&self, mut f: Bdd, point: &Point) -> (bool, u64) {
        let mut steps = 0;
        while !f.is_constant() {
            let (low, high) = self.cofactors(f, self.top(f));
            f = if point.0[self.top(f).index()] { high } else { low };
            steps += 1;
        }
        (f == Bdd::TRUE, steps)
    }
}

//! The operations that build diagrams, and their cache.
//!
//! Each is the usual recursion: answer the trivial cases, split the operands on their top variable, and
//! join the two results in a node. Operands are put in a standard form first, so that the cache hits more.

use rustc_hash::FxHashMap;

use super::{Bdd, Manager, Variable, mix};

/// A key is an operation's operands, with one of these tags unless it is if-then-else. The first two are
/// the third word of a key with two operands, and no handle has their values.
const AND: u32 = u32::MAX;
const CONSTRAIN: u32 = u32::MAX - 1;
/// A mark on the first word of a key of `and_exists`.
const QUANTIFIED: u32 = 1 << 31;

const MAX_ENTRIES: usize = 1 << 20;
const SMALL_ENTRIES: usize = 1 << 14;

/// The work of one step of a recursion that the cache did not answer.
const WORK_PER_STEP: u64 = 8;

/// The results of recent operations, direct-mapped: three words of key, and the result.
pub(super) struct Cache {
    entries: Vec<[u32; 4]>,
    /// The insertions since the cache last grew.
    misses: usize,
    max_entries: usize,
}

impl Cache {
    pub fn new() -> Self {
        Self { entries: vec![[0; 4]; 256], misses: 0, max_entries: MAX_ENTRIES }
    }

    pub fn clear(&mut self) {
        self.entries.fill([0; 4]);
    }

    #[inline]
    fn slot(&self, [a, b, c]: [u32; 3]) -> usize {
        mix(a, b, c) & (self.entries.len() - 1)
    }

    /// Grows with the diagrams, so that it stays in the processor's caches while they are small.
    #[inline]
    fn insert(&mut self, key @ [a, b, c]: [u32; 3], result: Bdd, nodes: usize) {
        self.misses += 1;
        if self.misses > 2 * self.entries.len()
            && self.entries.len() < self.max_entries.min(nodes.max(SMALL_ENTRIES))
        {
            *self = Self { entries: vec![[0; 4]; 2 * self.entries.len()], misses: 0, ..*self };
        }
        let slot = self.slot(key);
        self.entries[slot] = [a, b, c, result.0];
    }
}

impl Manager<'_> {
    /// For many tiny diagrams, which are quicker to work out again than to fetch from memory.
    pub fn keep_cache_small(&mut self) {
        self.cache.max_entries = SMALL_ENTRIES;
    }

    /// The result for `key`, from the cache or else from `compute`; or false if the manager is spent.
    #[inline]
    fn cached(&mut self, key: [u32; 3], compute: impl FnOnce(&mut Self) -> Bdd) -> Bdd {
        debug_assert!(key[0] != 0, "no key looks like an empty entry");
        let [a, b, c, result] = self.cache.entries[self.cache.slot(key)];
        if [a, b, c] == key {
            return Bdd(result);
        }
        if !self.meter.spend(WORK_PER_STEP) || self.full {
            return Bdd::FALSE;
        }
        let result = compute(self);
        self.cache.insert(key, result, self.nodes.len());
        result
    }

    #[inline]
    fn top_of_both(&self, f: Bdd, g: Bdd) -> Variable {
        self.top(if self.level(f) <= self.level(g) { f } else { g })
    }

    #[inline]
    pub fn and(&mut self, f: Bdd, g: Bdd) -> Bdd {
        match (f.min(g), f.max(g)) {
            (Bdd::TRUE, g) => g,
            (Bdd::FALSE, _) => Bdd::FALSE,
            (f, g) if f == g => f,
            (f, g) if f == !g => Bdd::FALSE,
            (f, g) => self.and_of_nodes(f, g),
        }
    }

    fn and_of_nodes(&mut self, f: Bdd, g: Bdd) -> Bdd {
        self.cached([f.0, g.0, AND], |this| {
            let top = this.top_of_both(f, g);
            let (f0, f1) = this.cofactors(f, top);
            let (g0, g1) = this.cofactors(g, top);
            let low = this.and(f0, g0);
            let high = this.and(f1, g1);
            this.node(top, low, high)
        })
    }

    #[inline]
    pub fn or(&mut self, f: Bdd, g: Bdd) -> Bdd {
        !self.and(!f, !g)
    }

    /// `then` where `condition` holds, and `otherwise` elsewhere.
    pub fn if_then_else(&mut self, condition: Bdd, then: Bdd, otherwise: Bdd) -> Bdd {
        match (condition, then, otherwise) {
            (Bdd::TRUE, ..) => then,
            _ if then == otherwise => then,
            _ if condition.is_complemented() => self.if_then_else(!condition, otherwise, then),
            _ if then.is_complemented() => !self.if_then_else(condition, !then, !otherwise),
            (_, Bdd::TRUE, _) => self.or(condition, otherwise),
            (.., Bdd::TRUE) => self.or(!condition, then),
            (.., Bdd::FALSE) => self.and(condition, then),
            _ => self.cached([condition.0, then.0, otherwise.0], |this| {
                let first = if this.level(then) <= this.level(otherwise) { then } else { otherwise };
                let top = this.top_of_both(condition, first);
                let [c, t, o] = [condition, then, otherwise].map(|f| this.cofactors(f, top));
                let low = this.if_then_else(c.0, t.0, o.0);
                let high = this.if_then_else(c.1, t.1, o.1);
                this.node(top, low, high)
            }),
        }
    }

    /// Where `f` and `g` agree.
    pub fn equal(&mut self, f: Bdd, g: Bdd) -> Bdd {
        self.if_then_else(f, g, !g)
    }

    /// The generalized cofactor: `f` at the nearest point of `care`, which must not be empty. A difference
    /// in a variable counts for more than differences in all those below it.
    ///
    /// It agrees with `f` on `care`, and commutes with every Boolean operation (Coudert, Berthet and Madre,
    /// 1989). The nearest point depends on the variable order, so cofactors that are used together must be
    /// made with no sifting between them.
    #[inline]
    pub fn constrain(&mut self, f: Bdd, care: Bdd) -> Bdd {
        debug_assert!(care != Bdd::FALSE || self.is_spent(), "an empty set has no nearest point");
        if care.is_constant() || f.is_constant() {
            f
        } else if f.regular() == care.regular() {
            (f == care).into()
        } else {
            self.constrain_nodes(f.regular(), care).is(!f.is_complemented())
        }
    }

    fn constrain_nodes(&mut self, f: Bdd, care: Bdd) -> Bdd {
        self.cached([f.0, care.0, CONSTRAIN], |this| {
            let top = this.top_of_both(f, care);
            match (this.cofactors(f, top), this.cofactors(care, top)) {
                ((_, f1), (Bdd::FALSE, c1)) => this.constrain(f1, c1),
                ((f0, _), (c0, Bdd::FALSE)) => this.constrain(f0, c0),
                ((f0, f1), (c0, c1)) => {
                    let low = this.constrain(f0, c0);
                    let high = this.constrain(f1, c1);
                    this.node(top, low, high)
                }
            }
        })
    }

    /// The conjunction of `variables`, as [`and_exists`](Self::and_exists) takes them.
    pub fn cube(&mut self, mut variables: Vec<Variable>) -> Bdd {
        variables.sort_unstable_by_key(|&variable| self.level_of(variable));
        variables.into_iter().rev().fold(Bdd::TRUE, |rest, variable| self.node(variable, Bdd::FALSE, rest))
    }

    /// `f` with the variables of `cube` existentially quantified.
    pub fn exists(&mut self, f: Bdd, cube: Bdd) -> Bdd {
        self.and_exists(f, Bdd::TRUE, cube)
    }

    /// `f` ∧ `g`, with the variables of `cube` existentially quantified: the relational product.
    pub fn and_exists(&mut self, f: Bdd, g: Bdd, mut cube: Bdd) -> Bdd {
        debug_assert!(!cube.is_complemented(), "a cube is a conjunction of variables");
        let (f, g) = (f.min(g), f.max(g));
        if f == Bdd::FALSE || g.is_constant() || f == !g {
            return self.and(f, g);
        }
        let top = self.top_of_both(f, g);
        while self.level(cube) < self.level_of(top) {
            cube = self.nodes[cube.index()].high;
        }
        if cube == Bdd::TRUE {
            return self.and(f, g);
        }
        self.cached([g.0 | QUANTIFIED, f.0, cube.0], |this| {
            let (f0, f1) = this.cofactors(f, top);
            let (g0, g1) = this.cofactors(g, top);
            let low = this.and_exists(f0, g0, cube);
            let quantified = this.top(cube) == top;
            if quantified && low == Bdd::TRUE {
                return low;
            }
            let high = this.and_exists(f1, g1, cube);
            if quantified { this.or(low, high) } else { this.node(top, low, high) }
        })
    }

    /// `f` with all its variables replaced at once. `substitutes` has a function for each variable.
    pub fn compose(&mut self, f: Bdd, substitutes: &[Bdd]) -> Bdd {
        self.substitute(f, substitutes, &mut FxHashMap::default())
    }

    fn substitute(&mut self, f: Bdd, substitutes: &[Bdd], done: &mut FxHashMap<Bdd, Bdd>) -> Bdd {
        if f.is_constant() || self.is_spent() {
            return f;
        }
        if let Some(composed) = done.get(&f.regular()) {
            return composed.is(!f.is_complemented());
        }
        self.meter.spend(WORK_PER_STEP);
        let node = self.nodes[f.index()];
        let composed = match substitutes[node.variable.index()] {
            Bdd::FALSE => self.substitute(node.low, substitutes, done),
            Bdd::TRUE => self.substitute(node.high, substitutes, done),
            condition => {
                let low = self.substitute(node.low, substitutes, done);
                let high = self.substitute(node.high, substitutes, done);
                self.if_then_else(condition, high, low)
            }
        };
        done.insert(f.regular(), composed);
        composed.is(!f.is_complemented())
    }

    /// `f` with each of its variables, which must be second in their pairs, replaced by the first.
    pub fn onto_first_of_pairs(&mut self, f: Bdd) -> Bdd {
        self.shift_up(f, &mut FxHashMap::default())
    }

    /// Pairs are adjacent, so the renaming keeps the order and the diagram keeps its shape.
    fn shift_up(&mut self, f: Bdd, done: &mut FxHashMap<Bdd, Bdd>) -> Bdd {
        if f.is_constant() || self.is_spent() {
            return f;
        }
        if let Some(shifted) = done.get(&f.regular()) {
            return shifted.is(!f.is_complemented());
        }
        let node = self.nodes[f.index()];
        assert!(self.is_second_of_pair[node.variable.index()], "only the second of a pair is renamed");
        let low = self.shift_up(node.low, done);
        let high = self.shift_up(node.high, done);
        let shifted = self.node(Variable(node.variable.0 - 1), low, high);
        done.insert(f.regular(), shifted);
        shifted.is(!f.is_complemented())
    }
}

//! Terms: expressions that are stored once each (hash-consing), so that equal terms have equal numbers.
//!
//! Every term has a value in every state: what a program leaves undefined is 0 here, and definedness is a
//! formula of its own. Each term knows a range that holds all its values, found by interval arithmetic. A term's
//! operands have smaller numbers than it has, so sorting terms puts operands first and no walk needs recursion.

use indexmap::IndexSet;
use num_bigint::BigInt;
use num_traits::{Signed, ToPrimitive};
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use crate::lang::program::{Binary, Range, Type};
use crate::model::layout::Layout;

/// About what is stored for a term, for each of its operands, and for each bit of its values.
const BYTES_PER_TERM: usize = 320;
const BYTES_PER_OPERAND: usize = 32;
const BYTES_PER_BIT: usize = 5;
/// The same for an element that has been read.
const BYTES_PER_READ: usize = 32;
/// So that a [`Term`] fits 32 bits.
const MAX_BYTES: usize = BYTES_PER_TERM << 31;

/// The handle of an expression in [`Terms`]. A condition is 0 or 1, so `FALSE` and `TRUE` are those numbers too.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Term(u32);

impl Term {
    pub const FALSE: Self = Self(0);
    pub const TRUE: Self = Self(1);

    pub(super) fn number(self) -> usize {
        self.0 as usize
    }
}

/// An unknown number or array, or a table of constants.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct Symbol {
    pub name: String,
    pub ty: Type,
    pub layout: Layout,
    /// The number of elements, if it is an array.
    pub length: Option<usize>,
    /// The lengths of an array's dimensions after the first.
    pub inner_lengths: Vec<usize>,
    /// The elements, if they are known.
    pub table: Option<Vec<BigInt>>,
}

/// A constant, plus terms in rising order, each with a coefficient that is not zero.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(super) struct LinearSum {
    pub parts: Vec<(Term, BigInt)>,
    pub constant: BigInt,
}

/// The operator and the operands of a term.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) enum TermNode {
    Constant(BigInt),
    /// A place in the list of symbols.
    Symbol(usize),
    Sum(LinearSum),
    /// Factors in rising order.
    Product(Vec<Term>),
    /// A quotient, a remainder, a shift or a bitwise operator.
    Binary(Binary, Term, Term),
    /// The value of the type that has the same low bits as the term.
    Wrap(Type, Term),
    /// A value, an index, and the width that the index must be below.
    Bit(Term, Term, u32),
    /// A condition, the value if it holds, and the value if not. The values may be arrays.
    IfThenElse(Term, Term, Term),
    /// An array that is a symbol, and an index.
    Element(Term, Term),
    /// An array, with the element at an index replaced by a value.
    Store(Term, Term, Term),
    /// `term ≥ constant`.
    AtLeast(Term, BigInt),
    /// `term = constant`.
    Equal(Term, BigInt),
    Not(Term),
    /// A conjunction. Those conjuncts that can be undefined come last, each after all that make it defined.
    All(Vec<Term>),
}

impl TermNode {
    pub fn operands(&self) -> Vec<Term> {
        match self {
            Self::Constant(_) | Self::Symbol(_) => Vec::new(),
            Self::Sum(sum) => sum.parts.iter().map(|&(term, _)| term).collect(),
            Self::Product(terms) | Self::All(terms) => terms.clone(),
            Self::Wrap(_, term) | Self::AtLeast(term, _) | Self::Equal(term, _) | Self::Not(term) => {
                vec![*term]
            }
            Self::Binary(_, one, other) | Self::Bit(one, other, _) | Self::Element(one, other) => {
                vec![*one, *other]
            }
            Self::IfThenElse(first, second, third) | Self::Store(first, second, third) => {
                vec![*first, *second, *third]
            }
        }
    }
}

/// What is worked out about a term when it is made.
struct TermFacts {
    /// It holds all values of the term; for an array, those of its elements.
    range: Range,
    /// Written in a program, it would be undefined in some state.
    is_partial: bool,
    /// About how many tokens it takes to write.
    size: u64,
}

/// All the terms made so far. The methods that make one are in the sibling modules, by the kind of term.
pub struct Terms {
    nodes: IndexSet<TermNode, FxBuildHasher>,
    facts: Vec<TermFacts>,
    symbols: IndexSet<Symbol, FxBuildHasher>,
    /// The element at each array and index that has been asked for.
    elements: FxHashMap<(Term, Term), Term>,
    /// The bytes that more terms may take.
    bytes_left: usize,
    /// The terms are to be printed. An element at an index that is an if-then-else is then left as it is, which is
    /// shorter.
    pub are_for_print: bool,
}

impl Default for Terms {
    fn default() -> Self {
        Self::within(MAX_BYTES)
    }
}

impl Terms {
    /// A store that is [full](Self::is_full) at about so many bytes.
    pub(super) fn within(bytes: usize) -> Self {
        let mut terms = Self {
            nodes: IndexSet::default(),
            facts: Vec::new(),
            symbols: IndexSet::default(),
            elements: FxHashMap::default(),
            bytes_left: bytes.min(MAX_BYTES),
            are_for_print: false,
        };
        assert_eq!(
            [0, 1].map(|value| terms.constant(value)),
            [Term::FALSE, Term::TRUE],
            "0 and 1 are the first terms"
        );
        terms
    }

    pub(super) fn node(&self, term: Term) -> &TermNode {
        &self.nodes[term.number()]
    }

    pub(super) fn range(&self, term: Term) -> &Range {
        &self.facts[term.number()].range
    }

    /// Whether the term, written in a program, would be undefined in some state.
    pub(super) fn is_partial(&self, term: Term) -> bool {
        self.facts[term.number()].is_partial
    }

    /// About how many tokens it takes to write the term, with shared parts written each time.
    pub fn size(&self, term: Term) -> u64 {
        self.facts[term.number()].size
    }

    /// Whether work on the formula should be given up. From then on, an element may be read as any value.
    pub fn is_full(&self) -> bool {
        self.bytes_left == 0
    }

    pub(super) fn known_element(&self, array: Term, index: Term) -> Option<Term> {
        self.elements.get(&(array, index)).copied()
    }

    pub(super) fn remember_element(&mut self, array: Term, index: Term, element: Term) {
        if self.elements.insert((array, index), element).is_none() {
            self.bytes_left = self.bytes_left.saturating_sub(BYTES_PER_READ);
        }
    }

    /// The value of a term that is a constant.
    pub(super) fn value(&self, term: Term) -> Option<&BigInt> {
        if let TermNode::Constant(value) = self.node(term) { Some(value) } else { None }
    }

    pub(super) fn as_symbol(&self, term: Term) -> Option<&Symbol> {
        if let TermNode::Symbol(number) = self.node(term) { Some(&self.symbols[*number]) } else { None }
    }

    /// The array of a [`TermNode::Element`], and the places in it that the index can reach.
    pub(super) fn reachable_elements(&self, array: Term, index: Term) -> (&Symbol, std::ops::Range<usize>) {
        let symbol = self.as_symbol(array).expect("only a symbol has elements");
        let length = symbol.length.unwrap_or(1);
        let range = self.range(index);
        let clamp =
            |place: &BigInt| place.max(&BigInt::ZERO).to_usize().map_or(length, |place| place.min(length));
        (symbol, clamp(&range.low)..clamp(&(&range.high + 1)))
    }

    pub fn constant(&mut self, value: impl Into<BigInt>) -> Term {
        self.intern(TermNode::Constant(value.into()))
    }

    pub(super) fn symbol(&mut self, symbol: Symbol) -> Term {
        let (number, _) = self.symbols.insert_full(symbol);
        self.intern(TermNode::Symbol(number))
    }

    /// An unknown that is unlike all others.
    pub fn fresh(&mut self, name: &str, ty: Type, length: Option<usize>) -> Term {
        let name = format!("{name}'{}", self.symbols.len());
        self.symbol(Symbol {
            name,
            ty,
            layout: Layout::Plain,
            length,
            inner_lengths: Vec::new(),
            table: None,
        })
    }

    /// The term of a node that is in normal form; a constant if its range has one value.
    pub(super) fn intern(&mut self, node: TermNode) -> Term {
        if let Some(number) = self.nodes.get_index_of(&node) {
            return Term(number as u32);
        }
        let range = self.range_of(&node);
        let operands = node.operands();
        debug_assert!(
            operands.iter().all(|operand| operand.number() < self.nodes.len()),
            "operands come first"
        );
        if range.low == range.high && !operands.is_empty() {
            return self.constant(range.low);
        }
        let is_partial = self.can_fail(&node) || operands.iter().any(|&operand| self.is_partial(operand));
        let size =
            operands.iter().fold(weight(&node), |size, &operand| size.saturating_add(self.size(operand)));
        let bytes =
            BYTES_PER_TERM + operands.len() * BYTES_PER_OPERAND + range.width() as usize * BYTES_PER_BIT;
        self.bytes_left = self.bytes_left.saturating_sub(bytes);
        self.facts.push(TermFacts { range, is_partial, size });
        Term(self.nodes.insert_full(node).0 as u32)
    }

    /// `value` compared with `constant`, as two sums that have no negative coefficient: `x - y ≥ 0` as `x ≥ y`.
    /// `value` has no constant of its own.
    pub(super) fn sides_of_comparison(&self, value: Term, constant: &BigInt) -> [LinearSum; 2] {
        let mut left = LinearSum::default();
        let mut right = LinearSum::default();
        for (term, factor) in self.linear(value).parts {
            if factor.is_positive() {
                left.parts.push((term, factor));
            } else {
                right.parts.push((term, -factor));
            }
        }
        if constant.is_negative() && !right.parts.is_empty() {
            left.constant = -constant;
        } else {
            right.constant = constant.clone();
        }
        [left, right]
    }

    pub(super) fn linear_range(&self, sum: &LinearSum) -> Range {
        let mut total = Range::only(&sum.constant);
        for (term, factor) in &sum.parts {
            let Range { low, high } = self.range(*term);
            let (least, most) = if factor.is_negative() { (high, low) } else { (low, high) };
            total = Range::new(total.low + least * factor, total.high + most * factor);
        }
        total
    }

    fn range_of(&self, node: &TermNode) -> Range {
        match node {
            TermNode::Constant(value) => Range::only(value),
            TermNode::Symbol(number) => self.symbols[*number].ty.range(),
            TermNode::Sum(sum) => self.linear_range(sum),
            TermNode::Product(factors) => factors.iter().fold(Range::new(1, 1), |product, &factor| {
                Range::of(Binary::Multiply, &product, self.range(factor))
            }),
            TermNode::Binary(operator, left, right) => {
                let range = Range::of(*operator, self.range(*left), self.range(*right));
                if self.can_fail(node) { range.union(&Range::new(0, 0)) } else { range }
            }
            TermNode::Wrap(ty, _) => ty.range(),
            TermNode::IfThenElse(_, one, other) | TermNode::Store(one, _, other) => {
                self.range(*one).union(self.range(*other))
            }
            TermNode::Element(array, _) => self.range(*array).clone(),
            TermNode::Bit(..)
            | TermNode::AtLeast(..)
            | TermNode::Equal(..)
            | TermNode::Not(_)
            | TermNode::All(_) => Range::truth(),
        }
    }

    /// Whether the node's own operator can be undefined.
    fn can_fail(&self, node: &TermNode) -> bool {
        let can_exceed = |index: Term, last: usize| !self.range(index).is_within(&Range::new(0, last));
        match *node {
            TermNode::Binary(Binary::Divide | Binary::Remainder, _, divisor) => {
                self.range(divisor).holds(&BigInt::ZERO)
            }
            TermNode::Binary(Binary::ShiftLeft(longest) | Binary::ShiftRight(longest), _, distance) => {
                can_exceed(distance, longest as usize)
            }
            TermNode::Bit(_, index, width) => can_exceed(index, width as usize - 1),
            TermNode::Element(array, index) => {
                let (symbol, _) = self.reachable_elements(array, index);
                can_exceed(index, symbol.length.unwrap_or(1) - 1)
            }
            _ => false,
        }
    }

    /// The terms within `roots`, their own included, operands first.
    pub(super) fn cone(&self, roots: &[Term]) -> Vec<Term> {
        self.cone_until(roots, |_| false)
    }

    /// As [`cone`](Self::cone), but without the terms that are `known`, and not looking within them.
    pub(super) fn cone_until(&self, roots: &[Term], known: impl Fn(Term) -> bool) -> Vec<Term> {
        let mut seen = FxHashSet::default();
        let mut pending = roots.to_vec();
        while let Some(term) = pending.pop() {
            if !known(term) && seen.insert(term) {
                pending.extend(self.node(term).operands());
            }
        }
        let mut cone: Vec<_> = seen.into_iter().collect();
        cone.sort_unstable();
        cone
    }

    /// `root` with each key of `replacements` replaced, all at once.
    pub fn substitute(&mut self, root: Term, replacements: FxHashMap<Term, Term>) -> Term {
        self.substitute_until(root, replacements, || false).expect("nothing stops it")
    }

    /// `root` with `old` replaced by `new`.
    pub(super) fn replace(&mut self, root: Term, old: Term, new: Term) -> Term {
        self.substitute(root, FxHashMap::from_iter([(old, new)]))
    }

    /// As [`substitute`](Self::substitute), unless `stop` holds on the way.
    pub fn substitute_until(
        &mut self,
        root: Term,
        mut replacements: FxHashMap<Term, Term>,
        stop: impl Fn() -> bool,
    ) -> Option<Term> {
        const TERMS_PER_POLL: usize = 64;
        let cone = self.cone_until(&[root], |term| replacements.contains_key(&term));
        for (done, term) in (1usize..).zip(cone) {
            if done.is_multiple_of(TERMS_PER_POLL) && stop() {
                return None;
            }
            let rebuilt = self.rebuild(term, &replacements);
            replacements.insert(term, rebuilt);
        }
        Some(replacements[&root])
    }

    /// The same operator on the operands that `new` gives, in normal form.
    pub(super) fn rebuild(&mut self, term: Term, new: &FxHashMap<Term, Term>) -> Term {
        if self.node(term).operands().iter().all(|operand| new[operand] == *operand) {
            return term;
        }
        match self.node(term).clone() {
            TermNode::Constant(_) | TermNode::Symbol(_) => term,
            TermNode::Sum(sum) => {
                self.sum(sum.parts.into_iter().map(|(part, factor)| (new[&part], factor)), sum.constant)
            }
            TermNode::Product(factors) => {
                factors.iter().fold(Term::TRUE, |product, factor| self.multiply(product, new[factor]))
            }
            TermNode::Binary(operator, left, right) => self.binary(operator, new[&left], new[&right]),
            TermNode::Wrap(ty, value) => self.wrap(ty, new[&value]),
            TermNode::Bit(value, index, width) => self.bit(new[&value], new[&index], width),
            TermNode::IfThenElse(condition, then, otherwise) => {
                self.choice(new[&condition], new[&then], new[&otherwise])
            }
            TermNode::Element(array, index) => self.element(new[&array], new[&index]),
            TermNode::Store(array, index, value) => self.store(new[&array], new[&index], new[&value]),
            TermNode::AtLeast(value, least) => self.at_least(new[&value], least),
            TermNode::Equal(value, wanted) => self.equal_to(new[&value], wanted),
            TermNode::Not(inner) => self.not(new[&inner]),
            TermNode::All(parts) => self.all(parts.iter().map(|part| new[part])),
        }
    }
}

/// What a node adds to the size of its operands. A wrap is heavy, as it is hard to read.
fn weight(node: &TermNode) -> u64 {
    match node {
        TermNode::Not(_) => 0,
        TermNode::Sum(sum) => sum.parts.len() as u64,
        TermNode::Wrap(ty, _) if ty.is_signed() => 12,
        TermNode::Wrap(..) => 5,
        TermNode::IfThenElse(..) => 20,
        TermNode::AtLeast(..) | TermNode::Equal(..) => 2,
        _ => 1,
    }
}

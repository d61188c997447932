//! Terms: expressions that are stored once each, so that equal terms have equal numbers.
//!
//! Every term has a value in every state: what a program leaves undefined is 0 here, and definedness is a
//! formula of its own. A term's operands have smaller numbers than it has.

use indexmap::IndexSet;
use num_bigint::BigInt;
use num_traits::{Signed, ToPrimitive};
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use crate::lang::program::{Binary, LONGEST_SHIFT, Range, Type};

/// About what is stored for a term, for each of its operands, and for each bit of its values.
const BYTES_TO_A_TERM: usize = 320;
const BYTES_TO_AN_OPERAND: usize = 32;
const BYTES_TO_A_BIT: usize = 5;
/// The same for an element that has been read.
const BYTES_TO_A_READ: usize = 32;
/// So that a [`Term`] fits 32 bits.
const MOST_BYTES: usize = BYTES_TO_A_TERM << 31;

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
    pub length: Option<usize>,
    pub table: Option<Vec<i128>>,
}

/// A constant, plus terms in rising order, each with a coefficient that is not zero.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(super) struct Linear {
    pub parts: Vec<(Term, BigInt)>,
    pub constant: BigInt,
}

impl Linear {
    /// The sums on the two sides of a comparison of this sum with 0, each with no negative coefficient.
    pub fn sides(self) -> [Self; 2] {
        let (left, right): (Vec<_>, Vec<_>) =
            self.parts.into_iter().partition(|(_, factor)| factor.is_positive());
        let right: Vec<_> = right.into_iter().map(|(term, factor)| (term, -factor)).collect();
        let on_left = self.constant.is_positive() && !right.is_empty();
        let constants = if on_left { (self.constant, BigInt::ZERO) } else { (BigInt::ZERO, -self.constant) };
        [Self { parts: left, constant: constants.0 }, Self { parts: right, constant: constants.1 }]
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) enum Node {
    Constant(BigInt),
    /// A place in the list of symbols.
    Symbol(usize),
    Sum(Linear),
    /// Factors in rising order.
    Product(Vec<Term>),
    /// A quotient, a remainder, a shift or a bitwise operator.
    Binary(Binary, Term, Term),
    Wrap(Type, Term),
    /// A value, an index, and the width that the index must be below.
    Bit(Term, Term, u32),
    /// A condition, the value if it holds, and the value if not. The values may be arrays.
    Choice(Term, Term, Term),
    /// An array that is a symbol, and an index.
    Element(Term, Term),
    /// An array, with the element at an index replaced by a value.
    Store(Term, Term, Term),
    AtLeast(Term, BigInt),
    Equal(Term, BigInt),
    Not(Term),
    /// A conjunction. Those conjuncts that can be undefined come last, each after all that make it defined.
    All(Vec<Term>),
}

impl Node {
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
            Self::Choice(first, second, third) | Self::Store(first, second, third) => {
                vec![*first, *second, *third]
            }
        }
    }
}

struct Facts {
    /// For an array, of its elements.
    range: Range,
    /// Written in a program, it would be undefined in some state.
    partial: bool,
    /// About how many tokens it takes to write.
    size: u64,
}

/// All the terms made so far. The methods that make one are in the sibling modules, by the kind of term.
pub struct Terms {
    nodes: IndexSet<Node, FxBuildHasher>,
    facts: Vec<Facts>,
    symbols: IndexSet<Symbol, FxBuildHasher>,
    /// The element at each array and index that has been asked for.
    elements: FxHashMap<(Term, Term), Term>,
    /// The bytes that more terms may take.
    room: usize,
}

impl Default for Terms {
    fn default() -> Self {
        Self::within(MOST_BYTES)
    }
}

impl Terms {
    pub(super) fn within(bytes: usize) -> Self {
        let mut terms = Self {
            nodes: IndexSet::default(),
            facts: Vec::new(),
            symbols: IndexSet::default(),
            elements: FxHashMap::default(),
            room: bytes.min(MOST_BYTES),
        };
        assert_eq!([0, 1].map(|value| terms.constant(value)), [Term::FALSE, Term::TRUE]);
        terms
    }

    pub(super) fn node(&self, term: Term) -> &Node {
        &self.nodes[term.number()]
    }

    pub(super) fn range(&self, term: Term) -> &Range {
        &self.facts[term.number()].range
    }

    pub(super) fn is_partial(&self, term: Term) -> bool {
        self.facts[term.number()].partial
    }

    pub fn size(&self, term: Term) -> u64 {
        self.facts[term.number()].size
    }

    /// Whether work on the formula should be given up. From then on, an element may be read as any value.
    pub fn is_full(&self) -> bool {
        self.room == 0
    }

    pub(super) fn known_element(&self, array: Term, index: Term) -> Option<Term> {
        self.elements.get(&(array, index)).copied()
    }

    pub(super) fn note_element(&mut self, array: Term, index: Term, element: Term) {
        if self.elements.insert((array, index), element).is_none() {
            self.room = self.room.saturating_sub(BYTES_TO_A_READ);
        }
    }

    pub(super) fn value(&self, term: Term) -> Option<&BigInt> {
        if let Node::Constant(value) = self.node(term) { Some(value) } else { None }
    }

    pub(super) fn as_symbol(&self, term: Term) -> Option<&Symbol> {
        if let Node::Symbol(number) = self.node(term) { Some(&self.symbols[*number]) } else { None }
    }

    /// The array of a [`Node::Element`], and the places in it that the index can reach.
    pub(super) fn reach(&self, array: Term, index: Term) -> (&Symbol, std::ops::Range<usize>) {
        let symbol = self.as_symbol(array).expect("only a symbol has elements");
        let length = symbol.length.unwrap_or(1);
        let range = self.range(index);
        let clamp =
            |place: &BigInt| place.max(&BigInt::ZERO).to_usize().map_or(length, |place| place.min(length));
        (symbol, clamp(&range.low)..clamp(&(&range.high + 1)))
    }

    pub fn constant(&mut self, value: impl Into<BigInt>) -> Term {
        self.intern(Node::Constant(value.into()))
    }

    pub(super) fn symbol(&mut self, symbol: Symbol) -> Term {
        let (number, _) = self.symbols.insert_full(symbol);
        self.intern(Node::Symbol(number))
    }

    /// An unknown that is unlike all others.
    pub fn fresh(&mut self, name: &str, ty: Type, length: Option<usize>) -> Term {
        self.symbol(Symbol { name: format!("{name}'{}", self.symbols.len()), ty, length, table: None })
    }

    /// The term of a node that is in normal form.
    pub(super) fn intern(&mut self, node: Node) -> Term {
        if let Some(number) = self.nodes.get_index_of(&node) {
            return Term(number as u32);
        }
        let range = self.range_of(&node);
        let operands = node.operands();
        if range.low == range.high && !operands.is_empty() {
            return self.constant(range.low);
        }
        let partial = self.can_fail(&node) || operands.iter().any(|&operand| self.is_partial(operand));
        let size =
            operands.iter().fold(weight(&node), |size, &operand| size.saturating_add(self.size(operand)));
        let bytes =
            BYTES_TO_A_TERM + operands.len() * BYTES_TO_AN_OPERAND + range.width() as usize * BYTES_TO_A_BIT;
        self.room = self.room.saturating_sub(bytes);
        self.facts.push(Facts { range, partial, size });
        Term(self.nodes.insert_full(node).0 as u32)
    }

    pub(super) fn linear_range(&self, sum: &Linear) -> Range {
        sum.parts.iter().fold(Range::only(&sum.constant), |total, (term, factor)| {
            let Range { low, high } = self.range(*term);
            let one = low * factor;
            let other = high * factor;
            Range::new(total.low + (&one).min(&other), total.high + (&one).max(&other))
        })
    }

    fn range_of(&self, node: &Node) -> Range {
        match node {
            Node::Constant(value) => Range::only(value),
            Node::Symbol(number) => self.symbols[*number].ty.range(),
            Node::Sum(sum) => self.linear_range(sum),
            Node::Product(factors) => factors.iter().fold(Range::new(1, 1), |product, &factor| {
                Range::of(Binary::Multiply, &product, self.range(factor))
            }),
            Node::Binary(operator, left, right) => {
                let range = Range::of(*operator, self.range(*left), self.range(*right));
                if self.can_fail(node) { range.union(&Range::new(0, 0)) } else { range }
            }
            Node::Wrap(ty, _) => ty.range(),
            Node::Choice(_, one, other) | Node::Store(one, _, other) => {
                self.range(*one).union(self.range(*other))
            }
            Node::Element(array, _) => self.range(*array).clone(),
            Node::Bit(..) | Node::AtLeast(..) | Node::Equal(..) | Node::Not(_) | Node::All(_) => {
                Range::truth()
            }
        }
    }

    /// Whether the node's own operator can be undefined.
    fn can_fail(&self, node: &Node) -> bool {
        let can_pass = |index: Term, last: usize| !self.range(index).is_within(&Range::new(0, last));
        match *node {
            Node::Binary(Binary::Divide | Binary::Remainder, _, divisor) => {
                self.range(divisor).holds(&BigInt::ZERO)
            }
            Node::Binary(Binary::ShiftLeft | Binary::ShiftRight, _, distance) => {
                can_pass(distance, LONGEST_SHIFT as usize)
            }
            Node::Bit(_, index, width) => can_pass(index, width as usize - 1),
            Node::Element(array, index) => {
                can_pass(index, self.reach(array, index).0.length.unwrap_or(1) - 1)
            }
            _ => false,
        }
    }

    /// The terms within `roots`, operands first, but for what only `known` terms lead to.
    pub(super) fn cone(&self, roots: &[Term], known: impl Fn(Term) -> bool) -> Vec<Term> {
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

    /// As [`substitute`](Self::substitute), unless `stop` holds on the way.
    pub fn substitute_until(
        &mut self,
        root: Term,
        mut replacements: FxHashMap<Term, Term>,
        stop: impl Fn() -> bool,
    ) -> Option<Term> {
        const CLOCK_PERIOD: usize = 64;
        for (done, term) in (1usize..).zip(self.cone(&[root], |term| replacements.contains_key(&term))) {
            if done.is_multiple_of(CLOCK_PERIOD) && stop() {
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
            Node::Constant(_) | Node::Symbol(_) => term,
            Node::Sum(sum) => {
                self.sum(sum.parts.into_iter().map(|(part, factor)| (new[&part], factor)), sum.constant)
            }
            Node::Product(factors) => {
                factors.iter().fold(Term::TRUE, |product, factor| self.multiply(product, new[factor]))
            }
            Node::Binary(operator, left, right) => self.binary(operator, new[&left], new[&right]),
            Node::Wrap(ty, value) => self.wrap(ty, new[&value]),
            Node::Bit(value, index, width) => self.bit(new[&value], new[&index], width),
            Node::Choice(condition, one, other) => self.choice(new[&condition], new[&one], new[&other]),
            Node::Element(array, index) => self.element(new[&array], new[&index]),
            Node::Store(array, index, value) => self.store(new[&array], new[&index], new[&value]),
            Node::AtLeast(value, least) => self.at_least(new[&value], least),
            Node::Equal(value, wanted) => self.equal_to(new[&value], wanted),
            Node::Not(inner) => self.not(new[&inner]),
            Node::All(parts) => self.all(parts.iter().map(|part| new[part])),
        }
    }
}

/// What a node adds to the size of its operands. A wrap is heavy, as it is hard to read.
fn weight(node: &Node) -> u64 {
    match node {
        Node::Not(_) => 0,
        Node::Sum(sum) => sum.parts.len() as u64,
        Node::Wrap(ty, _) if ty.is_signed() => 12,
        Node::Wrap(..) => 5,
        Node::Choice(..) => 20,
        Node::AtLeast(..) | Node::Equal(..) => 2,
        _ => 1,
    }
}

//! A network of inverting gates under construction.
//!
//! A *signal* is a literal: the signal is on while its literal is true. A gate inverts, so it is on
//! at the level opposite to that of the signals that turn it on. Where a reader needs the other
//! level it gets an inverter of its own, which it must acknowledge like any other gate.

use rustc_hash::FxHashMap;

use crate::model::circuit::{Builder, Claim, Expr, Literal, NodeId, Origin, TALLEST_STACK};
use crate::model::limits::Limits;

/// The guards of a gate that is not made yet, and so may still merge with its reader.
#[derive(Clone, Debug)]
pub struct Term {
    pub set: Expr,
    pub clear: Expr,
    /// The level of the literals in `set`; those in `clear` have the other.
    pub level: bool,
}

impl Term {
    /// On just while `set` holds.
    pub fn combinational(set: Expr, level: bool) -> Self {
        Self { clear: !set.clone(), set, level }
    }

    pub fn never(level: bool) -> Self {
        Self::combinational(Expr::Constant(false), level)
    }

    /// On once `foot` and `guard` hold, and until `foot` goes off.
    pub fn footed(foot: Literal, guard: impl Into<Expr>) -> Self {
        Self { set: Expr::from(foot) & guard, clear: (!foot).into(), level: foot.level() }
    }

    /// A C-element of two signals at one level.
    pub fn both(one: Literal, other: Literal) -> Self {
        Self { set: Expr::all([one, other]), clear: Expr::all([!one, !other]), level: one.level() }
    }

    /// On while one of `rails`, which have one level, is.
    pub fn valid(rails: &[Literal]) -> Self {
        Self::combinational(Expr::any(rails.iter().copied()), rails[0].level())
    }

    pub fn is_never(&self) -> bool {
        self.set == Expr::Constant(false)
    }

    /// The signal that this merely copies.
    pub fn as_signal(&self) -> Option<Literal> {
        match (&self.set, &self.clear) {
            (&Expr::Literal(set), &Expr::Literal(clear)) if set == !clear => Some(set),
            _ => None,
        }
    }

    fn joined(&self, other: &Self, join: Join) -> Option<Self> {
        let set = match join {
            Join::All => conjunction(&self.set, &other.set),
            Join::Any => self.set.clone() | other.set.clone(),
        };
        let clear = conjunction(&self.clear, &other.clear);
        (set.height().max(clear.height()) <= TALLEST_STACK).then_some(Self { set, clear, level: self.level })
    }
}

impl From<Literal> for Term {
    fn from(signal: Literal) -> Self {
        Self::combinational(signal.into(), signal.level())
    }
}

pub fn factors(guard: &Expr) -> &[Expr] {
    match guard {
        Expr::And(factors) => factors,
        other => std::slice::from_ref(other),
    }
}

/// Both guards, with the factors that they share taken once.
pub fn conjunction(one: &Expr, other: &Expr) -> Expr {
    let new = factors(other).iter().filter(|factor| !factors(one).contains(factor));
    Expr::all(factors(one).iter().chain(new).cloned())
}

/// How terms combine. Either way the result goes off once all are off.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Join {
    /// On once all are on: a tree of C-elements.
    All,
    /// On once one is on; no second may follow before the result is off again.
    Any,
}

pub struct Wire {
    /// What it is for, as a word for its name.
    pub role: &'static str,
    /// The level at which it is on.
    pub level: bool,
    pub driver: Option<Term>,
    /// The node of the circuit that it has to be.
    pub outer: Option<NodeId>,
    /// A mutex drives it, so it is no mere inverter.
    pub is_grant: bool,
    pub origin: Origin,
    /// A place in [`Gates::scopes`].
    pub scope: usize,
}

/// Its nodes are places in `wires`, and not yet those of the circuit.
pub struct Gates<'a> {
    pub builder: &'a mut Builder,
    pub wires: Vec<Wire>,
    /// The prefix of the names in each process.
    pub scopes: Vec<String>,
    pub mutexes: Vec<[Literal; 2]>,
    pub claims: Vec<Claim>,
    /// Given to the gates that are made from now on.
    pub origin: Origin,
    /// Whether the inverters stay.
    pub cmos: bool,
    limits: Limits,
    /// The reset, as a signal that is on at the low and at the high level.
    resets: [Literal; 2],
    outer: FxHashMap<NodeId, NodeId>,
}

impl<'a> Gates<'a> {
    pub fn new(builder: &'a mut Builder, cmos: bool, limits: Limits, origin: Origin) -> Self {
        let reset = builder.node("Reset");
        let mut gates = Self {
            builder,
            wires: Vec::new(),
            scopes: Vec::new(),
            mutexes: Vec::new(),
            claims: Vec::new(),
            origin,
            cmos,
            limits,
            resets: [reset.high(); 2],
            outer: FxHashMap::default(),
        };
        let high = gates.outer(reset).high();
        let low = if cmos { gates.inverted_reset(high) } else { gates.align(high, false) };
        gates.resets = [low, high];
        gates
    }

    /// `_Reset`. If the circuit has that node already, it is driven or is a reset itself.
    fn inverted_reset(&mut self, reset: Literal) -> Literal {
        let known = self.builder.find("_Reset").is_some();
        let node = self.builder.node("_Reset");
        let inverted = self.outer(node).low();
        if !known {
            self.connect(inverted, reset);
        }
        inverted
    }

    /// The signal that is on, at `level`, during reset.
    pub fn reset(&self, level: bool) -> Literal {
        self.resets[usize::from(level)]
    }

    /// `term`, held off during reset whatever its inputs are.
    pub fn resettable(&self, Term { set, clear, level }: Term) -> Term {
        let reset = self.reset(!level);
        Term { set: set & !reset, clear: clear | reset, level }
    }

    /// The signal that starts every process. It is the last of the resets to let go, so that no
    /// gate has to move while a reset transistor still holds it.
    pub fn start(&self) -> Literal {
        !self.reset(false)
    }

    pub fn is_full(&self) -> bool {
        self.wires.len() > self.limits.gates()
    }

    /// Starts the gates of another process.
    pub fn enter(&mut self, prefix: &str, origin: Origin) {
        self.scopes.push(prefix.into());
        self.origin = origin;
    }

    /// The wire that stands for a node of the circuit.
    pub fn outer(&mut self, node: NodeId) -> NodeId {
        if let Some(&wire) = self.outer.get(&node) {
            return wire;
        }
        let wire = self.declare("", true).node();
        self.wires[wire.index()].outer = Some(node);
        self.outer.insert(node, wire);
        wire
    }

    /// A signal that is on at `level`, and gets its driver later.
    pub fn declare(&mut self, role: &'static str, level: bool) -> Literal {
        let scope = self.scopes.len().saturating_sub(1);
        let origin = self.origin;
        self.wires.push(Wire { role, level, driver: None, outer: None, is_grant: false, origin, scope });
        NodeId(self.wires.len() as u32 - 1).at(level)
    }

    pub fn define(&mut self, signal: Literal, driver: Term) {
        debug_assert_ne!(signal.level(), driver.level);
        let wire = &mut self.wires[signal.node().index()];
        wire.level = signal.level();
        wire.driver = Some(driver);
        wire.origin = self.origin;
    }

    pub fn gate(&mut self, role: &'static str, driver: Term) -> Literal {
        let signal = self.declare(role, !driver.level);
        self.define(signal, driver);
        signal
    }

    /// A signal that follows `term`; it takes no gate if the term is a signal already.
    pub fn signal(&mut self, role: &'static str, term: Term) -> Literal {
        term.as_signal().unwrap_or_else(|| self.gate(role, term))
    }

    /// The signal itself if it is on at `level`, and else its inverse.
    pub fn align(&mut self, signal: Literal, level: bool) -> Literal {
        if signal.level() == level {
            return signal;
        }
        let role = self.wires[signal.node().index()].role;
        self.gate(role, signal.into())
    }

    /// Makes a declared signal follow another.
    pub fn connect(&mut self, declared: Literal, source: Literal) {
        let source = self.align(source, !declared.level());
        self.define(declared, source.into());
    }

    /// Makes a declared signal follow a term. One that is never on is held off by the reset.
    pub fn drive(&mut self, declared: Literal, role: &'static str, term: Term) {
        if term.is_never() {
            let clear = self.reset(declared.level()).into();
            self.define(declared, Term { set: term.set, clear, level: !declared.level() });
        } else {
            let source = self.signal(role, term);
            self.connect(declared, source);
        }
    }

    /// The grants of a mutex between two requests.
    pub fn mutex(&mut self, requests: [Literal; 2]) -> [Literal; 2] {
        let grants = requests.map(|request| {
            let request = self.align(request, true);
            let grant = self.gate("grant", request.into());
            self.wires[grant.node().index()].is_grant = true;
            grant
        });
        self.mutexes.push(grants);
        grants
    }

    /// Joins terms in a tree of logarithmic depth, and returns its root.
    ///
    /// Each round packs the terms of one level into as few gates as the stacks allow. It takes the
    /// level that has more of them, so that after one round all have the same.
    pub fn join(&mut self, role: &'static str, mut terms: Vec<Term>, join: Join) -> Term {
        terms.retain(|term| !term.is_never());
        loop {
            let (high, low) = terms.into_iter().partition(|term| term.level);
            let mut more = pack(high, join);
            let mut fewer = pack(low, join);
            let weight = |terms: &[Term]| (terms.len(), terms.iter().any(|term| term.as_signal().is_none()));
            if weight(&more) < weight(&fewer) {
                (more, fewer) = (fewer, more);
            }
            if more.len() + fewer.len() <= 1 {
                return more.pop().unwrap_or(Term::never(true));
            }
            fewer.extend(more.into_iter().map(|term| Term::from(self.gate(role, term))));
            terms = fewer;
        }
    }

    /// The join of some signals, if there are any.
    pub fn join_signals(&mut self, role: &'static str, signals: Vec<Literal>, join: Join) -> Option<Literal> {
        let root = self.join(role, signals.into_iter().map(Term::from).collect(), join);
        (!root.is_never()).then(|| self.signal(role, root))
    }

    /// A signal that is on once all of `terms` are, and off once all are off.
    pub fn complete(&mut self, role: &'static str, terms: Vec<Term>) -> Literal {
        let root = self.join(role, terms, Join::All);
        self.signal(role, root)
    }
}

fn pack(terms: Vec<Term>, join: Join) -> Vec<Term> {
    let mut packed: Vec<Term> = Vec::new();
    for term in terms {
        match packed.last_mut().and_then(|last| Some((last.joined(&term, join)?, last))) {
            Some((joined, last)) => *last = joined,
            None => packed.push(term),
        }
    }
    packed
}

/// A request, and its inverse once some gate needs that.
///
/// A level may only be asked for by a gate that fires on every request, and that waits for it both
/// ways: nothing else acknowledges the inverter.
pub struct Feet {
    pub request: Literal,
    inverse: Option<Literal>,
}

impl Feet {
    pub fn new(request: Literal) -> Self {
        Self { request, inverse: None }
    }

    pub fn at(&mut self, level: bool, gates: &mut Gates) -> Literal {
        if level == self.request.level() {
            return self.request;
        }
        *self.inverse.get_or_insert_with(|| gates.align(self.request, level))
    }

    /// A term that follows a signal which other statements read too, during this request only.
    pub fn share(&mut self, shared: Literal, gates: &mut Gates) -> Term {
        Term::both(self.at(shared.level(), gates), shared)
    }

    /// For gates of which only one fires: `signal`, delayed until the inverse has followed as well.
    pub fn settle(&self, signal: Literal, gates: &mut Gates) -> Literal {
        match self.inverse {
            Some(inverse) => {
                let signal = gates.align(signal, inverse.level());
                gates.gate("settled", Term::both(signal, inverse))
            }
            None => signal,
        }
    }
}

//! Scheme's values, and the environments that give them names.

use std::cell::RefCell;
use std::fmt::{self, Display, Formatter};
use std::rc::Rc;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::halt::{Halt, error};
use super::memory::{self, Charge};
use crate::model::threads;

/// A list can hold itself, so no more than this many pairs of a value are written.
const MAX_PAIRS_WRITTEN: usize = 1 << 20;
/// About how many bytes each takes, with the allocator's overhead and a few names or forms.
pub const PAIR_BYTES: usize = 96;
const LAMBDA_BYTES: usize = 160;
const ENVIRONMENT_BYTES: usize = 288;

/// A value. A *form* is a value that is to be evaluated.
#[derive(Clone)]
pub enum Datum {
    Boolean(bool),
    Integer(i64),
    Real(f64),
    Text(Rc<str>),
    /// A symbol that is bound to nothing stands for itself, and so names a node, a command or a
    /// built-in procedure.
    Symbol(Rc<str>),
    /// The empty list.
    Empty,
    Pair(Rc<Pair>),
    Lambda(Rc<Lambda>),
}

pub struct Pair {
    pub first: RefCell<Datum>,
    pub rest: RefCell<Datum>,
    _charge: Charge<PAIR_BYTES>,
}

/// The names that one call or one `let` defines, and the environment around them.
#[derive(Default)]
pub struct Environment {
    values: RefCell<FxHashMap<Rc<str>, Datum>>,
    outer: Option<Rc<Environment>>,
    _charge: Charge<ENVIRONMENT_BYTES>,
}

impl Environment {
    /// A new, empty environment inside `outer`.
    pub fn within(outer: &Rc<Self>) -> Rc<Self> {
        Rc::new(Self { values: RefCell::default(), outer: Some(outer.clone()), _charge: Charge::default() })
    }

    /// The innermost environment that defines `name`.
    pub fn defining(&self, name: &str) -> Option<&Self> {
        let mut environments = std::iter::successors(Some(self), |environment| environment.outer.as_deref());
        environments.find(|environment| environment.values.borrow().contains_key(name))
    }

    pub fn get(&self, name: &str) -> Option<Datum> {
        self.defining(name)?.values.borrow().get(name).cloned()
    }

    pub fn define(&self, name: &Datum, value: Datum) -> Result<(), Halt> {
        let Datum::Symbol(name) = name else { return error(format!("{name} cannot be given a value")) };
        self.values.borrow_mut().insert(name.clone(), value);
        Ok(())
    }
}

/// A closure: a procedure, with the environment in which it was made.
pub struct Lambda {
    /// A list of names, or one name for the list of all arguments.
    pub parameters: Datum,
    pub body: Vec<Datum>,
    pub environment: Rc<Environment>,
    _charge: Charge<LAMBDA_BYTES>,
}

/// What is yet to be dropped. Chains of pairs or of closures are taken apart in a loop, as Rust's own drop would
/// recurse as deep as they are long.
#[derive(Default)]
struct DropQueue {
    values: SmallVec<[Datum; 4]>,
    environments: SmallVec<[Rc<Environment>; 2]>,
}

impl DropQueue {
    fn take_from_pair(&mut self, pair: &mut Pair) {
        self.values.extend([pair.rest.replace(Datum::Empty), pair.first.replace(Datum::Empty)]);
    }

    fn take_from_environment(&mut self, environment: &mut Environment) {
        self.values.extend(environment.values.get_mut().drain().map(|(_, value)| value));
        self.environments.extend(environment.outer.take());
    }

    /// Drops each reference. What has no other is emptied into the queue first, so that its own drop is shallow.
    fn free(&mut self) {
        loop {
            match self.values.pop() {
                Some(Datum::Pair(pair)) => {
                    if let Some(pair) = &mut Rc::into_inner(pair) {
                        self.take_from_pair(pair);
                    }
                }
                Some(Datum::Lambda(lambda)) => {
                    if let Some(Lambda { parameters, body, environment, .. }) = Rc::into_inner(lambda) {
                        self.values.extend(body.into_iter().chain([parameters]));
                        self.environments.push(environment);
                    }
                }
                Some(_) => {}
                None => {
                    let Some(environment) = self.environments.pop() else { return };
                    if let Some(environment) = &mut Rc::into_inner(environment) {
                        self.take_from_environment(environment);
                    }
                }
            }
        }
    }
}

impl Drop for Pair {
    fn drop(&mut self) {
        let mut queue = DropQueue::default();
        queue.take_from_pair(self);
        queue.free();
    }
}

impl Drop for Environment {
    fn drop(&mut self) {
        let mut queue = DropQueue::default();
        queue.take_from_environment(self);
        queue.free();
    }
}

/// How many pairs are alive at most. A list that seems longer has a cycle.
fn most_pairs() -> usize {
    memory::held() / PAIR_BYTES
}

impl Datum {
    pub fn cons(first: Self, rest: Self) -> Self {
        Self::Pair(Rc::new(Pair { first: first.into(), rest: rest.into(), _charge: Charge::default() }))
    }

    pub fn list(items: Vec<Self>) -> Self {
        items.into_iter().rfold(Self::Empty, |rest, first| Self::cons(first, rest))
    }

    pub fn lambda(parameters: &Self, body: &[Self], environment: &Rc<Environment>) -> Self {
        Self::Lambda(Rc::new(Lambda {
            parameters: parameters.clone(),
            body: body.into(),
            environment: environment.clone(),
            _charge: Charge::default(),
        }))
    }

    /// The `car` and the `cdr` of a pair.
    pub fn split(&self) -> Option<(Self, Self)> {
        let Self::Pair(pair) = self else { return None };
        Some((pair.first.borrow().clone(), pair.rest.borrow().clone()))
    }

    /// The items of a proper list: one that has no cycle, and ends in the empty list.
    pub fn items(&self) -> Option<Vec<Self>> {
        let mut items = Vec::new();
        let mut rest = self.clone();
        while let Some((first, next)) = rest.split()
            && items.len() < most_pairs()
        {
            items.push(first);
            rest = next;
        }
        matches!(rest, Self::Empty).then_some(items)
    }

    /// Everything but `#f` is true.
    pub fn is_true(&self) -> bool {
        !matches!(self, Self::Boolean(false))
    }

    /// The value as a word of a command; none for a list or a procedure.
    pub fn word(&self) -> Option<String> {
        match self {
            Self::Text(text) | Self::Symbol(text) => Some(text.to_string()),
            Self::Empty | Self::Pair(_) | Self::Lambda(_) => None,
            other => Some(other.to_string()),
        }
    }

    /// Writes the value, with `...` for what lies beyond `pairs_left` or is nested too deeply.
    fn write(&self, out: &mut Formatter, pairs_left: &mut usize, depth: usize) -> fmt::Result {
        match self {
            Self::Boolean(value) => out.write_str(if *value { "#t" } else { "#f" }),
            Self::Integer(number) => write!(out, "{number}"),
            Self::Real(number) => write!(out, "{number:.6}"),
            Self::Text(text) => write!(out, "\"{text}\""),
            Self::Symbol(name) => out.write_str(name),
            Self::Empty => out.write_str("()"),
            Self::Lambda(_) => out.write_str("#procedure"),
            Self::Pair(_) if depth > threads::depth() => out.write_str("(...)"),
            Self::Pair(_) => {
                let mut rest = self.clone();
                let mut separator = "(";
                while let Some((first, next)) = rest.split() {
                    if *pairs_left == 0 {
                        return write!(out, "{separator}...)");
                    }
                    *pairs_left -= 1;
                    out.write_str(separator)?;
                    first.write(out, pairs_left, depth + 1)?;
                    rest = next;
                    separator = " ";
                }
                if matches!(rest, Self::Empty) { out.write_str(")") } else { write!(out, " . {rest})") }
            }
        }
    }
}

impl Display for Datum {
    fn fmt(&self, out: &mut Formatter) -> fmt::Result {
        let mut pairs_left = MAX_PAIRS_WRITTEN;
        self.write(out, &mut pairs_left, 0)
    }
}

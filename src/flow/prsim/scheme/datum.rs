//! Scheme's values, and the frames that give them names.

use std::cell::RefCell;
use std::fmt::{self, Display, Formatter};
use std::rc::Rc;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::halt::{Halt, error};
use super::memory::{self, Weight};
use crate::model::threads;

/// A value is written up to this many pairs.
const MOST_WRITTEN: usize = 1 << 20;
/// About what each takes, with the allocator's share and a few names or forms.
pub const PAIR_BYTES: usize = 96;
const LAMBDA_BYTES: usize = 160;
const FRAME_BYTES: usize = 288;

#[derive(Clone)]
pub enum Datum {
    Boolean(bool),
    Integer(i64),
    Real(f64),
    Text(Rc<str>),
    /// A symbol that is bound to nothing stands for itself, and so names a node, a command or a
    /// built-in procedure.
    Symbol(Rc<str>),
    Empty,
    Pair(Rc<Pair>),
    Lambda(Rc<Lambda>),
}

pub struct Pair {
    pub first: RefCell<Datum>,
    pub rest: RefCell<Datum>,
    _weight: Weight<PAIR_BYTES>,
}

#[derive(Default)]
pub struct Frame {
    values: RefCell<FxHashMap<Rc<str>, Datum>>,
    outer: Option<Rc<Frame>>,
    _weight: Weight<FRAME_BYTES>,
}

impl Frame {
    pub fn within(outer: &Rc<Self>) -> Rc<Self> {
        Rc::new(Self { values: RefCell::default(), outer: Some(outer.clone()), _weight: Weight::default() })
    }

    pub fn holder(&self, name: &str) -> Option<&Self> {
        let mut frames = std::iter::successors(Some(self), |frame| frame.outer.as_deref());
        frames.find(|frame| frame.values.borrow().contains_key(name))
    }

    pub fn get(&self, name: &str) -> Option<Datum> {
        self.holder(name)?.values.borrow().get(name).cloned()
    }

    pub fn define(&self, name: &Datum, value: Datum) -> Result<(), Halt> {
        let Datum::Symbol(name) = name else { return error(format!("{name} cannot be given a value")) };
        self.values.borrow_mut().insert(name.clone(), value);
        Ok(())
    }
}

pub struct Lambda {
    /// A list of names, or one name for the list of all arguments.
    pub parameters: Datum,
    pub body: Vec<Datum>,
    pub frame: Rc<Frame>,
    _weight: Weight<LAMBDA_BYTES>,
}

/// What is yet to be freed. Chains of pairs or of closures are freed in a loop, as the default would
/// recurse as deep as they are long.
#[derive(Default)]
struct Garbage {
    values: SmallVec<[Datum; 4]>,
    frames: SmallVec<[Rc<Frame>; 2]>,
}

impl Garbage {
    fn empty_pair(&mut self, pair: &mut Pair) {
        self.values.extend([pair.rest.replace(Datum::Empty), pair.first.replace(Datum::Empty)]);
    }

    fn empty_frame(&mut self, frame: &mut Frame) {
        self.values.extend(frame.values.get_mut().drain().map(|(_, value)| value));
        self.frames.extend(frame.outer.take());
    }

    fn free(&mut self) {
        loop {
            match self.values.pop() {
                Some(Datum::Pair(pair)) => {
                    if let Some(it) = &mut Rc::into_inner(pair) {
                        self.empty_pair(it);
                    }
                }
                Some(Datum::Lambda(lambda)) => {
                    if let Some(Lambda { parameters, body, frame, .. }) = Rc::into_inner(lambda) {
                        self.values.extend(body.into_iter().chain([parameters]));
                        self.frames.push(frame);
                    }
                }
                Some(_) => {}
                None => {
                    let Some(frame) = self.frames.pop() else { return };
                    if let Some(it) = &mut Rc::into_inner(frame) {
                        self.empty_frame(it);
                    }
                }
            }
        }
    }
}

impl Drop for Pair {
    fn drop(&mut self) {
        let mut garbage = Garbage::default();
        garbage.empty_pair(self);
        garbage.free();
    }
}

impl Drop for Frame {
    fn drop(&mut self) {
        let mut garbage = Garbage::default();
        garbage.empty_frame(self);
        garbage.free();
    }
}

/// No list that ends can have more pairs than this.
fn most_pairs() -> usize {
    memory::held() / PAIR_BYTES
}

impl Datum {
    pub fn cons(first: Self, rest: Self) -> Self {
        Self::Pair(Rc::new(Pair { first: first.into(), rest: rest.into(), _weight: Weight::default() }))
    }

    pub fn list(items: Vec<Self>) -> Self {
        items.into_iter().rfold(Self::Empty, |rest, first| Self::cons(first, rest))
    }

    pub fn lambda(parameters: &Self, body: &[Self], frame: &Rc<Frame>) -> Self {
        let parameters = parameters.clone();
        let body = body.into();
        let frame = frame.clone();
        Self::Lambda(Rc::new(Lambda { parameters, body, frame, _weight: Weight::default() }))
    }

    pub fn split(&self) -> Option<(Self, Self)> {
        let Self::Pair(pair) = self else { return None };
        Some((pair.first.borrow().clone(), pair.rest.borrow().clone()))
    }

    /// The items of a list that ends.
    pub fn items(&self) -> Option<Vec<Self>> {
        let mut items = Vec::new();
        let mut rest = self.clone();
        while let Some((first, next)) = rest.split().filter(|_| items.len() < most_pairs()) {
            items.push(first);
            rest = next;
        }
        matches!(rest, Self::Empty).then_some(items)
    }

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

    /// `room` counts the pairs that may yet be written, as a list can hold itself.
    fn write(&self, out: &mut Formatter, room: &mut usize, depth: usize) -> fmt::Result {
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
                let mut lead = "(";
                while let Some((first, next)) = rest.split() {
                    let Some(left) = room.checked_sub(1) else { return write!(out, "{lead}...)") };
                    *room = left;
                    out.write_str(lead)?;
                    first.write(out, room, depth + 1)?;
                    rest = next;
                    lead = " ";
                }
                if matches!(rest, Self::Empty) { out.write_str(")") } else { write!(out, " . {rest})") }
            }
        }
    }
}

impl Display for Datum {
    fn fmt(&self, out: &mut Formatter) -> fmt::Result {
        self.write(out, &mut { MOST_WRITTEN }, 0)
    }
}

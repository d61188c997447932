//! Scheme's values, and reading them from text.

use std::cell::RefCell;
use std::fmt::{self, Display, Formatter};
use std::rc::Rc;

use super::Lambda;

/// Text that nests deeper than this is refused.
const MOST_NESTING: usize = 10_000;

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

pub struct Pair(pub RefCell<Datum>, pub RefCell<Datum>);

/// Frees a long list in a loop, where the default would recurse.
impl Drop for Pair {
    fn drop(&mut self) {
        let mut rest = self.1.replace(Datum::Empty);
        while let Datum::Pair(pair) = rest {
            rest = Rc::into_inner(pair).map_or(Datum::Empty, |pair| pair.1.replace(Datum::Empty));
        }
    }
}

impl Datum {
    pub fn cons(first: Self, rest: Self) -> Self {
        Self::Pair(Rc::new(Pair(first.into(), rest.into())))
    }

    pub fn list(items: Vec<Self>) -> Self {
        items.into_iter().rfold(Self::Empty, |rest, first| Self::cons(first, rest))
    }

    pub fn split(&self) -> Option<(Self, Self)> {
        let Self::Pair(pair) = self else { return None };
        Some((pair.0.borrow().clone(), pair.1.borrow().clone()))
    }

    /// The items of a list that ends.
    pub fn items(&self) -> Option<Vec<Self>> {
        const LONGEST: usize = 1 << 24;
        let (mut items, mut rest) = (Vec::new(), self.clone());
        while let Some((first, next)) = rest.split().filter(|_| items.len() < LONGEST) {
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
    fn write(&self, out: &mut Formatter, room: &mut usize) -> fmt::Result {
        match self {
            Self::Boolean(value) => out.write_str(if *value { "#t" } else { "#f" }),
            Self::Integer(number) => write!(out, "{number}"),
            Self::Real(number) => write!(out, "{number:.6}"),
            Self::Text(text) => write!(out, "\"{text}\""),
            Self::Symbol(name) => out.write_str(name),
            Self::Empty => out.write_str("()"),
            Self::Lambda(_) => out.write_str("#procedure"),
            Self::Pair(_) => {
                let (mut rest, mut lead) = (self.clone(), "(");
                while let Some((first, next)) = rest.split() {
                    let Some(left) = room.checked_sub(1) else { return write!(out, "{lead}...)") };
                    *room = left;
                    out.write_str(lead)?;
                    first.write(out, room)?;
                    (rest, lead) = (next, " ");
                }
                if matches!(rest, Self::Empty) { out.write_str(")") } else { write!(out, " . {rest})") }
            }
        }
    }
}

impl Display for Datum {
    fn fmt(&self, out: &mut Formatter) -> fmt::Result {
        self.write(out, &mut { MOST_NESTING })
    }
}

pub fn number(word: &str) -> Option<Datum> {
    let (sign, digits) = word.strip_prefix('-').map_or((1, word), |digits| (-1, digits));
    if let Some(hex) = digits.strip_prefix("0x").filter(|hex| hex.bytes().all(|b| b.is_ascii_hexdigit())) {
        return i64::from_str_radix(hex, 16).ok().map(|number| Datum::Integer(sign * number));
    }
    let is_digits = |text: &str| text.bytes().all(|byte| byte.is_ascii_digit());
    match digits.split_once('.') {
        None if is_digits(digits) => word.parse().ok().map(Datum::Integer),
        Some((whole, fraction)) if is_digits(whole) && is_digits(fraction) => {
            word.parse().ok().map(Datum::Real)
        }
        _ => None,
    }
}

/// Reads data from text. A `;` starts a comment.
pub struct Reader<'a>(pub &'a str);

impl Reader<'_> {
    /// Skips blanks and comments, and says whether anything is left.
    pub fn has_more(&mut self) -> bool {
        self.0 = self.0.trim_start();
        while self.0.starts_with(';') {
            self.0 = self.0.split_once('\n').map_or("", |(_, rest)| rest.trim_start());
        }
        !self.0.is_empty()
    }

    /// Whether the next word starts with `#` and is no Boolean.
    pub fn at_remark(&self) -> bool {
        self.0.starts_with('#') && !matches!(self.word(), "#t" | "#f")
    }

    fn word(&self) -> &str {
        &self.0[..self.0.find(|c: char| c.is_whitespace() || "()\";".contains(c)).unwrap_or(self.0.len())]
    }

    pub fn read(&mut self) -> Result<Datum, String> {
        self.read_at(0)
    }

    fn read_at(&mut self, depth: usize) -> Result<Datum, String> {
        if depth > MOST_NESTING {
            return Err(format!("Input malformed: nested more than {MOST_NESTING} deep"));
        } else if !self.has_more() {
            return Err("Input malformed: missing )".into());
        }
        let Some(rest) = self.0.strip_prefix(['(', ')', '\'', '"']) else {
            let word = self.word();
            let (datum, length) = match word {
                "#t" | "#f" => (Datum::Boolean(word == "#t"), word.len()),
                _ => (number(word).unwrap_or_else(|| Datum::Symbol(word.into())), word.len()),
            };
            self.0 = &self.0[length..];
            return Ok(datum);
        };
        match std::mem::replace(&mut self.0, rest).as_bytes()[0] {
            b'"' => self.text(),
            b'\'' => Ok(Datum::list(vec![Datum::Symbol("quote".into()), self.read_at(depth + 1)?])),
            b')' => Err("Input malformed: extra )".into()),
            _ => {
                let mut items = Vec::new();
                while !(self.has_more() && self.0.starts_with(')')) {
                    items.push(self.read_at(depth + 1)?);
                }
                self.0 = &self.0[1..];
                Ok(Datum::list(items))
            }
        }
    }

    /// The rest of a string. A backslash makes the next character plain.
    fn text(&mut self) -> Result<Datum, String> {
        let (mut text, mut characters) = (String::new(), self.0.chars());
        while let Some(character) = characters.next() {
            match character {
                '"' => {
                    self.0 = characters.as_str();
                    return Ok(Datum::Text(text.into()));
                }
                '\\' => text.extend(characters.next()),
                _ => text.push(character),
            }
        }
        Err("Input malformed: missing \"".into())
    }
}

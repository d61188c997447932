//! Values from text.

use super::datum::Datum;
use super::halt::too_deep;
use crate::model::threads;

/// The number that a word is, if it is one: a decimal, `0x` or `0b` integer, or digits with a point.
pub fn number(word: &str) -> Option<Datum> {
    let sign = if word.starts_with('-') { -1 } else { 1 };
    let digits = word.strip_prefix(['-', '+']).unwrap_or(word);
    for (prefix, radix) in [("0x", 16), ("0b", 2)] {
        if let Some(digits) = digits.strip_prefix(prefix)
            && digits.chars().all(|digit| digit.is_digit(radix))
        {
            return i64::from_str_radix(digits, radix).ok().map(|number| Datum::Integer(sign * number));
        }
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

/// The length of the word that `text` starts with, if parentheses that close within it are a part of it.
fn length_with_parentheses(text: &str) -> usize {
    let mut open = 0;
    let mut length = 0;
    for (at, character) in text.char_indices() {
        match character {
            '(' => open += 1,
            ')' if open > 0 => open -= 1,
            _ if ends_word(character) => break,
            _ => {}
        }
        if open == 0 {
            length = at + character.len_utf8();
        }
    }
    length
}

fn ends_word(character: char) -> bool {
    character.is_whitespace() || "()\";".contains(character)
}

/// Where a value stands. A name such as `x(0)` is one word, but at the head of a form, as in `(lambda(x) x)`.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Position {
    Head,
    Operand,
    /// Anywhere after a `'`, where a list is no form.
    Quoted,
}

/// Reads one value after another from text. A `;` starts a comment.
pub struct DatumReader<'a> {
    /// The text that is not read yet.
    pub rest: &'a str,
}

impl<'a> DatumReader<'a> {
    /// Skips blanks and comments, and says whether anything is left.
    pub fn has_more(&mut self) -> bool {
        self.rest = self.rest.trim_start();
        while self.rest.starts_with(';') {
            self.rest = self.rest.split_once('\n').map_or("", |(_, rest)| rest.trim_start());
        }
        !self.rest.is_empty()
    }

    /// Whether the next word starts with `#` and is no Boolean.
    pub fn is_at_hash_comment(&self) -> bool {
        self.rest.starts_with('#') && !matches!(self.peek_word(), "#t" | "#f")
    }

    /// Reads the next value. An error is prsim's message.
    pub fn read(&mut self, position: Position) -> Result<Datum, String> {
        self.read_nested(position, 0)
    }

    fn read_nested(&mut self, position: Position, depth: usize) -> Result<Datum, String> {
        if depth > threads::depth() {
            Err(too_deep("lists"))
        } else if !self.has_more() {
            Err("Input malformed: missing )".into())
        } else if self.eat('(') {
            let mut items = Vec::new();
            while !(self.has_more() && self.eat(')')) {
                let inner = match position {
                    Position::Quoted => Position::Quoted,
                    _ if items.is_empty() => Position::Head,
                    _ => Position::Operand,
                };
                items.push(self.read_nested(inner, depth + 1)?);
            }
            Ok(Datum::list(items))
        } else if self.eat(')') {
            Err("Input malformed: extra )".into())
        } else if self.eat('\'') {
            Ok(Datum::list(vec![
                Datum::Symbol("quote".into()),
                self.read_nested(Position::Quoted, depth + 1)?,
            ]))
        } else if self.eat('"') {
            self.read_rest_of_string()
        } else {
            Ok(self.read_atom(position))
        }
    }

    /// Skips the next character if it is `wanted`, and says whether it was.
    fn eat(&mut self, wanted: char) -> bool {
        let Some(rest) = self.rest.strip_prefix(wanted) else { return false };
        self.rest = rest;
        true
    }

    fn peek_word(&self) -> &'a str {
        &self.rest[..self.rest.find(ends_word).unwrap_or(self.rest.len())]
    }

    /// A Boolean, a number or a symbol.
    fn read_atom(&mut self, position: Position) -> Datum {
        let mut word = self.peek_word();
        let constant = match word {
            "#t" => Some(Datum::Boolean(true)),
            "#f" => Some(Datum::Boolean(false)),
            _ => number(word),
        };
        if constant.is_none() && position != Position::Head {
            word = &self.rest[..length_with_parentheses(self.rest)];
        }
        self.rest = &self.rest[word.len()..];
        constant.unwrap_or_else(|| Datum::Symbol(word.into()))
    }

    /// What follows an opening quote. After a backslash, the next character stands for itself.
    fn read_rest_of_string(&mut self) -> Result<Datum, String> {
        let mut text = String::new();
        let mut characters = self.rest.chars();
        while let Some(character) = characters.next() {
            match character {
                '"' => {
                    self.rest = characters.as_str();
                    return Ok(Datum::Text(text.into()));
                }
                '\\' => text.extend(characters.next()),
                _ => text.push(character),
            }
        }
        Err("Input malformed: missing \"".into())
    }
}

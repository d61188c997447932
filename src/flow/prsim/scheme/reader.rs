//! Values from text.

use super::datum::Datum;
use super::halt::too_deep;
use crate::model::threads;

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
        if depth > threads::depth() {
            return Err(too_deep("lists"));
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
        let mut text = String::new();
        let mut characters = self.0.chars();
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

//! The grammar of a list of values.
//!
//! ```text
//! list  = {value | "[" list "]"}, with blanks, commas or semicolons between
//! value = number | [enum "."] member | [struct] "{" {field ":" (value | "[" list "]")} "}"
//! ```
//!
//! Comments are those of programs. A list in which a value seems to be missing is refused, as every later value
//! would take the wrong place.

use std::sync::Arc;

use num_bigint::BigInt;

use super::{MAX_VALUES, ValueType, number};
use crate::model::layout::{EnumLayout, FieldLayout, Layout, StructLayout};
use crate::model::limits::Limits;
use crate::model::source::{Code, Diagnostic, Source, Span};
use crate::model::text;

const SEPARATORS: [char; 2] = [',', ';'];
/// What a spreadsheet writes for a cell that has failed. These are no comments.
const FAILED_CELLS: [&str; 7] = ["#DIV/0!", "#N/A", "#NAME?", "#NULL!", "#NUM!", "#REF!", "#VALUE!"];
/// An error quotes this much of a word.
const LONGEST_QUOTE: usize = 40;

type Read<T> = Result<T, Diagnostic>;

pub(super) struct Reader<'a> {
    source: &'a Arc<Source>,
    rest: &'a str,
    /// The base of a number that has no prefix.
    base: u32,
    limits: Limits,
}

/// What stands between two values of a list.
struct Gap {
    /// The separator that this line has used.
    separator: Option<char>,
    /// The separators since the last value. The start of a line counts as one.
    count: usize,
}

impl Gap {
    const NEW_LINE: Self = Self { separator: None, count: 1 };
}

impl<'a> Reader<'a> {
    pub fn new(source: &'a Arc<Source>, base: u32, limits: Limits) -> Self {
        Self { source, rest: &source.text, base, limits }
    }

    /// The whole text, as values for `owner`.
    pub fn list(mut self, owner: &str, ty: &ValueType) -> Read<Vec<BigInt>> {
        self.values(owner, ty, false)
    }

    fn position(&self) -> usize {
        self.source.text.len() - self.rest.len()
    }

    /// An error about the text from `start` to here, or else about the next character.
    fn error(&self, start: usize, message: String) -> Diagnostic {
        let end = self.position().max(self.source.text.ceil_char_boundary(start + 1));
        Diagnostic::error(Code::Usage, message).at(self.source, Span::new(start, end))
    }

    fn eat(&mut self, mark: char) -> bool {
        self.rest.strip_prefix(mark).map(|rest| self.rest = rest).is_some()
    }

    /// Skips blanks and comments, and tells whether a line ended among them.
    fn skip_blanks(&mut self) -> Read<bool> {
        let start = self.position();
        loop {
            self.rest = self.rest.trim_start();
            if let Some(cell) = FAILED_CELLS.iter().find(|cell| self.rest.starts_with(**cell)) {
                return Err(
                    self.error(self.position(), format!("`{cell}` is a spreadsheet's error, and no value"))
                );
            } else if self.rest.starts_with('#') || self.rest.starts_with("//") {
                self.rest = &self.rest[self.rest.find('\n').unwrap_or(self.rest.len())..];
            } else if let Some(comment) = self.rest.strip_prefix("/*") {
                let unclosed = || self.error(self.position(), "this comment has no `*/`".into());
                self.rest = comment.split_once("*/").ok_or_else(unclosed)?.1;
            } else {
                return Ok(self.source.text[start..self.position()].contains('\n'));
            }
        }
    }

    /// Skips to the next value or bracket.
    fn skip_gap(&mut self, gap: &mut Gap) -> Read<()> {
        loop {
            if self.skip_blanks()? {
                *gap = Gap::NEW_LINE;
            }
            let Some(separator) = self.rest.chars().next().filter(|next| SEPARATORS.contains(next)) else {
                return Ok(());
            };
            if gap.separator.replace(separator).is_some_and(|other| other != separator) {
                let error = self.error(self.position(), "this line has both commas and semicolons".into());
                return Err(error.hint("a value has no decimal comma, and only `_` may group its digits"));
            }
            gap.count += 1;
            self.eat(separator);
        }
    }

    /// The values up to the end of the text or, if `is_field`, those of one list in brackets. Inner brackets only
    /// group them.
    fn values(&mut self, owner: &str, ty: &ValueType, is_field: bool) -> Read<Vec<BigInt>> {
        let mut values = Vec::new();
        let mut open_brackets = Vec::new();
        let mut gap = Gap::NEW_LINE;
        loop {
            self.skip_gap(&mut gap)?;
            let start = self.position();
            if self.rest.is_empty() {
                return match open_brackets.pop() {
                    Some(open) => Err(self.error(open, "this `[` has no `]`".into())),
                    None => Ok(values),
                };
            } else if self.eat('[') {
                open_brackets.push(start);
            } else if !open_brackets.is_empty() && self.eat(']') {
                open_brackets.pop();
            } else if gap.count > 1 {
                return Err(self.error(start, "a value is missing before this one".into()));
            } else {
                values.push(self.value(owner, ty)?);
                let most = self.limits.scaled(MAX_VALUES);
                let within_limit = self.limits.within(values.len() as u64, most, "values in one list");
                within_limit.map_err(|error| error.at(self.source, Span::new(start, self.position())))?;
            }
            gap.count = 0;
            if is_field && open_brackets.is_empty() {
                return Ok(values);
            }
        }
    }

    /// The next number or name, without any quotes that a spreadsheet has put around it.
    fn word(&mut self) -> &'a str {
        let ends = |(at, c): &(usize, char)| {
            let is_comment = self.rest[*at..].starts_with("//") || self.rest[*at..].starts_with("/*");
            c.is_whitespace() || ",;:#[]{}".contains(*c) || is_comment
        };
        let end = self.rest.char_indices().find(ends).map_or(self.rest.len(), |(at, _)| at);
        let word;
        (word, self.rest) = self.rest.split_at(end);
        word.strip_prefix('"').and_then(|inner| inner.strip_suffix('"')).unwrap_or(word)
    }

    fn value(&mut self, owner: &str, ty: &ValueType) -> Read<BigInt> {
        let start = self.position();
        let word = self.word();
        if word.len() > self.limits.value_bits() {
            let message = format!("a value has at most {}", text::count(self.limits.value_bits(), "digit"));
            return Err(self.error(start, message).hint(self.limits.program_advice()));
        }
        let member = match ty.layout {
            Layout::Struct(fields) if word.is_empty() || word == fields.name => return self.fields(fields),
            Layout::Enum(members) => member(members, word),
            _ => None,
        };
        let value = member.or_else(|| number::parse(word, self.base));
        let value = value.ok_or_else(|| self.no_value(start, word, ty.layout))?;
        if value < ty.least_wrapped || value > ty.most {
            let message = format!("{} does not fit `{owner}`", text::abridged(word, LONGEST_QUOTE));
            let error = Diagnostic { code: ty.code, ..self.error(start, message) };
            return Err(error.hint(format!("it holds {} to {}", ty.least, ty.most)));
        }
        Ok(value)
    }

    fn no_value(&self, start: usize, word: &str, layout: &Layout) -> Diagnostic {
        let quote = text::printable(&text::abridged(word, LONGEST_QUOTE));
        let error = match layout {
            _ if word.is_empty() => return self.error(start, "a value must stand here".into()),
            Layout::Enum(members) => {
                let names = || members.members.iter().map(|(name, _)| name.as_str());
                let error = self.error(start, format!("`{quote}` is no member of `{}`", members.name));
                return error.hint(format!("it has {}", text::names(names()))).suggest(word, names());
            }
            _ => self.error(start, format!("`{quote}` is not a whole number")),
        };
        error.hint(match layout {
            Layout::Struct(fields) => {
                format!("give a number, or fields as in `{{{}: 0, …}}`", fields.fields[0].name)
            }
            _ if word.starts_with('@') => {
                "a list has no addresses, and a file is named alone: `L=@FILE`".into()
            }
            _ if word.chars().all(|c| c.is_ascii_hexdigit()) => {
                format!("write `0x{quote}`; in a file whose name ends in .hex, every number is hexadecimal")
            }
            _ => "values read `12`, `-3`, `0xff` or `0b101`; put `#` before a heading or a remark".into(),
        })
    }

    /// A struct, from its `{` on. Every field is given once, in any order.
    fn fields(&mut self, layout: &StructLayout) -> Read<BigInt> {
        self.skip_blanks()?;
        let start = self.position();
        if !self.eat('{') {
            return Err(self.error(start, format!("a `{}` must stand here", layout.name)));
        }
        let mut missing: Vec<_> = layout.placed().collect();
        let mut value = BigInt::ZERO;
        let mut gap = Gap::NEW_LINE;
        loop {
            self.skip_gap(&mut gap)?;
            if self.eat('}') {
                break;
            }
            let at = self.position();
            let name = self.word();
            let Some(place) = missing.iter().position(|(field, _)| field.name == name) else {
                let left = missing.iter().map(|(field, _)| format!("`{}`", field.name));
                let message = format!("expected {}", Vec::from_iter(left.chain(["`}`".into()])).join(" or "));
                return Err(self.error(at, message));
            };
            let (field, lowest) = missing.remove(place);
            value |= self.field(field)? << lowest;
        }
        if missing.is_empty() {
            return Ok(value);
        }
        let names = text::names(missing.iter().map(|(field, _)| field.name.as_str()));
        Err(self.error(start, format!("this `{}` lacks {names}", layout.name)))
    }

    /// The bits of a field, from after its name.
    fn field(&mut self, field: &FieldLayout) -> Read<BigInt> {
        self.skip_blanks()?;
        if !self.eat(':') {
            return Err(self.error(self.position(), format!("expected `:` after `{}`", field.name)));
        }
        self.skip_blanks()?;
        let start = self.position();
        let capacity = BigInt::from(1) << field.width;
        let least = if field.signed { -(&capacity >> 1_u8) } else { BigInt::ZERO };
        let most = &least + &capacity - 1_u8;
        let elements = self.values(&field.name, &ValueType::between(&field.layout, least, most), true)?;
        let wanted: usize = field.lengths.iter().product();
        if elements.len() != wanted {
            let message =
                format!("`{}` takes {}, not {}", field.name, text::count(wanted, "value"), elements.len());
            return Err(self.error(start, message));
        }
        let mask = capacity - 1_u8;
        Ok(elements.iter().rfold(BigInt::ZERO, |higher, element| higher << field.width | element & &mask))
    }
}

/// The value of `add` or `Op.add`.
fn member(layout: &EnumLayout, word: &str) -> Option<BigInt> {
    let name = word.strip_prefix(&layout.name).and_then(|rest| rest.strip_prefix('.')).unwrap_or(word);
    layout.members.iter().find(|(known, _)| known == name).map(|(_, value)| value.clone())
}

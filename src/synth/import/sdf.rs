//! The Standard Delay Format (IEEE 1497): the delays of wires, and of the paths through cells.
//!
//! A delay is kept as its least and its most value, over all corners and conditions. Timing checks are passed over.

use std::sync::Arc;

use indexmap::IndexMap;

use super::scanner::{Read, Scanner};
use crate::engines::timing::{Bounds, Delays, PICOSECOND};
use crate::model::source::{Code, Diagnostic, Source, Span};

/// The longest delay, in femtoseconds, which is what a rule's delay in picoseconds can hold.
const LONGEST_DELAY: f64 = u32::MAX as f64 * PICOSECOND as f64;

const UNITS: [(&str, f64); 6] =
    [("s", 1e15), ("ms", 1e12), ("us", 1e9), ("ns", 1e6), ("ps", 1e3), ("fs", 1.0)];

/// The path of an instance, and its pin. A port of the top has an empty path.
pub(super) type Terminal = (String, String);

/// A path with no escapes, and with dots between its parts, as tools differ in both.
pub(super) fn plain_path(path: &str) -> String {
    path.chars().filter(|&c| c != '\\').map(|c| if c == '/' { '.' } else { c }).collect()
}

pub(super) struct Interconnect {
    /// Where it starts, if the file says.
    pub from: Option<Terminal>,
    pub delays: Delays,
    pub span: Span,
}

#[derive(Default)]
pub(super) struct Sdf {
    /// By the terminal at which they end.
    pub wires: IndexMap<Terminal, Interconnect>,
    /// By instance, input and output. `*` before a type stands for all its instances, and no name for any pin.
    pub arcs: IndexMap<[String; 3], Delays>,
    /// The type of each instance that is named, and where.
    pub instances: Vec<(String, String, Span)>,
}

struct SdfParser<'a> {
    scanner: Scanner<'a>,
    sdf: Sdf,
    divider: char,
    /// Femtoseconds in the file's unit.
    unit: f64,
    /// The instance of the cell that is being read.
    instance: String,
    is_increment: bool,
}

pub(super) fn parse(source: &Arc<Source>) -> Read<Sdf> {
    let scanner = Scanner::new(source);
    let mut parser = SdfParser {
        scanner,
        sdf: Sdf::default(),
        divider: '.',
        unit: 1e6,
        instance: String::new(),
        is_increment: false,
    };
    parser.scanner.skip_blanks()?;
    let start = parser.scanner;
    if parser.open().ok().flatten().is_none_or(|(keyword, _)| keyword != "DELAYFILE") {
        return Err(start.expected("`(DELAYFILE`"));
    }
    while let Some((keyword, _)) = parser.open()? {
        match keyword.as_str() {
            "DIVIDER" => parser.divider()?,
            "TIMESCALE" => parser.timescale()?,
            "CELL" => parser.cell()?,
            _ => parser.skip()?,
        }
    }
    parser.scanner.skip_blanks()?;
    if parser.scanner.peek().is_some() {
        return Err(parser.scanner.expected("the end of the file"));
    }
    Ok(parser.sdf)
}

impl<'a> SdfParser<'a> {
    fn eat(&mut self, text: &str) -> Read<bool> {
        self.scanner.skip_blanks()?;
        Ok(self.scanner.eat(text))
    }

    fn close(&mut self) -> Read<()> {
        if self.eat(")")? { Ok(()) } else { Err(self.scanner.expected("`)`")) }
    }

    /// A name or a quoted text, which may be empty.
    fn word(&mut self) -> Read<&'a str> {
        self.scanner.skip_blanks()?;
        if let Some(quoted) = self.scanner.quoted()? {
            return Ok(self.scanner.source.slice(quoted));
        }
        Ok(self.scanner.take_escaped_while(|c| !c.is_whitespace() && !"()\"".contains(c)))
    }

    /// The keyword of the next entry, in capitals; nothing once the entry around it closes.
    fn open(&mut self) -> Read<Option<(String, Span)>> {
        if self.eat(")")? {
            return Ok(None);
        }
        let start = self.scanner.at;
        if !self.eat("(")? {
            return Err(self.scanner.expected("`(` or `)`"));
        }
        Ok(Some((self.word()?.to_ascii_uppercase(), self.scanner.since(start))))
    }

    /// Steps past the end of the open entry.
    fn skip(&mut self) -> Read<()> {
        let mut depth = 1;
        while depth > 0 {
            if self.eat("(")? {
                depth += 1;
            } else if self.eat(")")? {
                depth -= 1;
            } else if self.scanner.peek().is_none() {
                return Err(self.scanner.expected("`)`"));
            } else {
                self.word()?;
            }
        }
        Ok(())
    }

    fn divider(&mut self) -> Read<()> {
        self.scanner.take_while(char::is_whitespace);
        self.divider = self
            .scanner
            .peek()
            .filter(|&c| "./".contains(c))
            .ok_or_else(|| self.scanner.expected("`.` or `/`"))?;
        self.scanner.at += 1;
        self.close()
    }

    fn timescale(&mut self) -> Read<()> {
        self.scanner.skip_blanks()?;
        let start = self.scanner;
        let count = self
            .scanner
            .take_while(|c| c.is_ascii_digit() || c == '.')
            .parse::<f64>()
            .ok()
            .filter(|&count| count > 0.0);
        let name = self.word()?;
        let unit = UNITS.iter().find(|(known, _)| name.eq_ignore_ascii_case(known));
        let scale = count.zip(unit).map(|(count, (_, unit))| count * unit);
        self.unit = scale.ok_or_else(|| start.expected("a time such as `1ns` or `100 ps`"))?;
        self.close()
    }

    fn cell(&mut self) -> Read<()> {
        let mut kind = "";
        self.instance.clear();
        while let Some((keyword, span)) = self.open()? {
            match keyword.as_str() {
                "CELLTYPE" => {
                    kind = self.word()?;
                    self.close()?;
                }
                "INSTANCE" => {
                    self.instance = match self.word()? {
                        "*" => format!("*{kind}"),
                        "" => String::new(),
                        path => {
                            self.sdf.instances.push((
                                plain_path(path),
                                kind.into(),
                                self.scanner.since(span.start as usize),
                            ));
                            plain_path(path)
                        }
                    };
                    self.close()?;
                }
                "DELAY" => self.delay()?,
                "TIMINGCHECK" | "TIMINGENV" | "LABEL" => self.skip()?,
                _ => return Err(self.unknown(&keyword, span)),
            }
        }
        Ok(())
    }

    fn unknown(&self, keyword: &str, span: Span) -> Diagnostic {
        match keyword {
            "NETDELAY" => {
                let error =
                    Diagnostic::error(Code::Unsupported, "`NETDELAY` gives all branches of a fork one delay");
                error
                    .at(self.scanner.source, span)
                    .hint("write the file with an `INTERCONNECT` for each branch")
            }
            "CELL" => self.scanner.error(span, "a `)` is missing before this cell"),
            _ => self.scanner.error(span, format!("SDF has no entry `{keyword}` here")),
        }
    }

    fn delay(&mut self) -> Read<()> {
        while let Some((keyword, span)) = self.open()? {
            match keyword.as_str() {
                "ABSOLUTE" | "INCREMENT" => {
                    self.is_increment = keyword == "INCREMENT";
                    while let Some((keyword, span)) = self.open()? {
                        self.entry(&keyword, span)?;
                    }
                }
                "PATHPULSE" | "PATHPULSEPERCENT" => self.skip()?,
                _ => return Err(self.unknown(&keyword, span)),
            }
        }
        Ok(())
    }

    fn entry(&mut self, keyword: &str, span: Span) -> Read<()> {
        match keyword {
            "IOPATH" => self.path(),
            "COND" | "CONDELSE" => self.conditional_path(),
            "INTERCONNECT" | "PORT" => {
                let from = if keyword == "PORT" { None } else { Some(self.terminal()?) };
                let to = self.terminal()?;
                let span = self.scanner.since(span.start as usize);
                let Some(delays) = self.delays()? else { return Ok(()) };
                let delays = self.with_known(self.sdf.wires.get(&to).map(|known| known.delays), delays);
                self.sdf.wires.insert(to, Interconnect { from, delays, span });
                Ok(())
            }
            "DEVICE" => {
                let output = plain_path(self.word()?);
                self.add_arc(String::new(), output)
            }
            _ => Err(self.unknown(keyword, span)),
        }
    }

    fn with_known(&self, known: Option<Delays>, new: Delays) -> Delays {
        known.map_or(new, |known| if self.is_increment { known.then(new) } else { known.or(new) })
    }

    fn add_arc(&mut self, input: String, output: String) -> Read<()> {
        if let Some(delays) = self.delays()? {
            let key = [self.instance.clone(), input, output];
            let delays = self.with_known(self.sdf.arcs.get(&key).copied(), delays);
            self.sdf.arcs.insert(key, delays);
        }
        Ok(())
    }

    fn path(&mut self) -> Read<()> {
        let has_edge = self.eat("(")?;
        if has_edge {
            self.word()?;
        }
        let (_, input) = self.terminal()?;
        if has_edge {
            self.close()?;
        }
        let (_, output) = self.terminal()?;
        self.add_arc(input, output)
    }

    /// A path that holds under a condition, which is passed over.
    fn conditional_path(&mut self) -> Read<()> {
        loop {
            if self.eat("(")? {
                if self.word()?.eq_ignore_ascii_case("IOPATH") {
                    self.path()?;
                    return self.close();
                }
                self.skip()?;
            } else if self.word()?.is_empty() {
                return Err(self.scanner.expected("`(IOPATH`"));
            }
        }
    }

    fn terminal(&mut self) -> Read<Terminal> {
        let name = self.word()?;
        if name.is_empty() {
            return Err(self.scanner.expected("the name of a pin"));
        }
        let last_divider =
            name.rmatch_indices(self.divider).map(|(at, _)| at).find(|&at| !name[..at].ends_with('\\'));
        let (path, pin) = last_divider.map_or(("", name), |at| (&name[..at], &name[at + 1..]));
        let parts = [self.instance.clone(), plain_path(path)];
        Ok((Vec::from_iter(parts.into_iter().filter(|part| !part.is_empty())).join("."), plain_path(pin)))
    }

    /// The values that end an entry. The first is that of a rise, and the second that of a fall.
    fn delays(&mut self) -> Read<Option<Delays>> {
        let mut values = Vec::new();
        while !self.eat(")")? {
            if !self.eat("(")? {
                return Err(self.scanner.expected("a delay in brackets, or `)`"));
            }
            // Limits on pulses come in further brackets, after the delay.
            let has_limits = self.eat("(")?;
            if self
                .scanner
                .rest()
                .get(.."RETAIN".len())
                .is_some_and(|word| word.eq_ignore_ascii_case("RETAIN"))
            {
                self.skip()?;
                continue;
            }
            values.push(self.bounds()?);
            if has_limits {
                self.skip()?;
            }
        }
        let [rise, fall] = [0, 1].map(|index| values.get(index).copied().flatten());
        Ok(rise.or(fall).map(|either| Delays([fall.unwrap_or(either), rise.unwrap_or(either)])))
    }

    /// `1`, or `1:2:3` with any of its numbers left out, and the bracket after it.
    fn bounds(&mut self) -> Read<Option<Bounds>> {
        let mut bounds: Option<Bounds> = None;
        loop {
            self.scanner.skip_blanks()?;
            let start = self.scanner.at;
            let text = self.scanner.take_while(|c| c.is_alphanumeric() || "+-.".contains(c));
            if !text.is_empty() {
                let span = self.scanner.since(start);
                let number = text.parse::<f64>().ok().filter(|number| number.is_finite());
                let time = self.unit
                    * number.ok_or_else(|| self.scanner.error(span, format!("`{text}` is not a number")))?;
                if time > LONGEST_DELAY {
                    return Err(Diagnostic::error(Code::Size, "this delay is longer than 4 ms")
                        .at(self.scanner.source, span));
                }
                // Tools give a negative delay where an output crosses its threshold before a slow input does.
                let exact = Bounds::exactly(time.max(0.0).round() as u64);
                bounds = Some(bounds.map_or(exact, |known| known.or(exact)));
            }
            if !self.eat(":")? {
                self.close()?;
                return Ok(bounds);
            }
        }
    }
}

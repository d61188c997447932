//! Liberty files. A statement is `name : value ;`, `name ( values ) ;` or the group `name ( values ) { … }`.
//!
//! Libraries, cells and pins are read, in one pass. Any other group, such as a table of delays, is held to that
//! grammar and passed over, without recursion.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::{CellKind, CellLibrary, LibraryCell, OutputPin, function};
use crate::model::circuit::NodeId;
use crate::model::limits::Limits;
use crate::model::source::{Code, Diagnostic, Source, Span};
use crate::synth::import::scanner::{Read, Scanner};

/// The attributes of a cell that, if true, keep it from being mapped to.
const SPECIAL_PURPOSES: [&str; 5] =
    ["dont_use", "pad_cell", "is_isolation_cell", "is_level_shifter", "always_on"];

struct Statement<'a> {
    name: &'a str,
    span: Span,
    values: Vec<Span>,
    /// Its `{` has been read.
    is_group: bool,
}

#[derive(Clone, Default)]
struct Pin<'a> {
    name: &'a str,
    direction: &'a str,
    function: Option<Span>,
    is_three_state: bool,
    is_supply: bool,
}

struct LibertyParser<'a> {
    scanner: Scanner<'a>,
    limits: Limits,
}

pub(super) fn parse(source: &Arc<Source>, limits: Limits) -> Read<CellLibrary> {
    let mut parser = LibertyParser { scanner: Scanner::new(source), limits };
    let mut library = CellLibrary::default();
    parser.skip_blanks()?;
    while parser.scanner.peek().is_some() {
        if !parser.scanner.rest().starts_with("library") {
            let error = parser.scanner.expected("`library`");
            let is_genlib = source.text.lines().any(|line| line.trim_start().starts_with("GATE"));
            return Err(if is_genlib { error.hint("give a genlib file to `--genlib`") } else { error });
        }
        parser.library(&mut library)?;
        parser.skip_blanks()?;
    }
    if library.cells.is_empty() {
        return Err(Diagnostic::error(Code::Library, format!("{} has no `cell`", source.name)));
    }
    Ok(library)
}

impl<'a> LibertyParser<'a> {
    /// Also steps over the backslashes that continue lines, and over semicolons, which files often leave out.
    fn skip_blanks(&mut self) -> Read<()> {
        self.scanner.skip_blanks()?;
        while self.scanner.eat("\\") || self.scanner.eat(";") {
            self.scanner.skip_blanks()?;
        }
        Ok(())
    }

    fn first_value(&self, statement: &Statement) -> &'a str {
        statement.values.first().map_or("", |&value| self.scanner.source.slice(value).trim())
    }

    /// A quoted text, or else all up to a comment, the end of the line, or a character of `ends`.
    fn value(&mut self, ends: &str) -> Read<Span> {
        if let Some(quoted) = self.scanner.quoted()? {
            return Ok(quoted);
        }
        let start = self.scanner.at;
        let text = self.scanner.take_while(|c| c != '\n' && !ends.contains(c));
        self.scanner.at = start + text.find("/*").unwrap_or(text.len());
        if self.scanner.at == start {
            Err(self.scanner.expected("a value"))
        } else {
            Ok(self.scanner.since(start))
        }
    }

    fn statement(&mut self) -> Read<Statement<'a>> {
        let start = self.scanner.at;
        let name = self.scanner.take_while(function::is_in_name);
        if name.is_empty() {
            return Err(self.scanner.expected("an attribute or a group"));
        }
        let mut statement =
            Statement { name, span: self.scanner.since(start), values: Vec::new(), is_group: false };
        self.scanner.skip_blanks()?;
        if self.scanner.eat(":") {
            self.scanner.take_while(|c| c.is_whitespace() || c == '\\');
            self.scanner.skip_blanks()?;
            statement.values.push(self.value(";{}")?);
            return Ok(statement);
        }
        if !self.scanner.eat("(") {
            return Err(self.scanner.expected(&format!("`:` or `(` after `{name}`")));
        }
        self.skip_blanks()?;
        while !self.scanner.eat(")") {
            if self.scanner.peek().is_none_or(|c| "{}".contains(c)) {
                return Err(self.scanner.expected("`)`"));
            }
            if !self.scanner.eat(",") {
                statement.values.push(self.value(",){}")?);
            }
            self.skip_blanks()?;
        }
        self.skip_blanks()?;
        statement.is_group = self.scanner.eat("{");
        Ok(statement)
    }

    /// The next statement of a group, or nothing at its end.
    fn next_in(&mut self, group: &Statement) -> Read<Option<Statement<'a>>> {
        self.skip_blanks()?;
        if self.scanner.peek().is_none() {
            let error = self.scanner.error(group.span, format!("the file ends within this `{}`", group.name));
            return Err(error.hint("a `}` is missing, or the file is cut short"));
        }
        if self.scanner.eat("}") { Ok(None) } else { self.statement().map(Some) }
    }

    fn skip(&mut self, statement: &Statement) -> Read<()> {
        let mut depth = usize::from(statement.is_group);
        while depth > 0 {
            match self.next_in(statement)? {
                Some(inner) => depth += usize::from(inner.is_group),
                None => depth -= 1,
            }
        }
        Ok(())
    }

    fn library(&mut self, library: &mut CellLibrary) -> Read<()> {
        let group = self.statement()?;
        if !group.is_group {
            return Err(self.scanner.expected("`{`"));
        }
        library.name = self.first_value(&group).into();
        while let Some(statement) = self.next_in(&group)? {
            match statement.name {
                "cell" if statement.is_group => library.cells.push(self.cell(&statement)?),
                "include_file" => {
                    let error = Diagnostic::error(Code::Unsupported, "`include_file` is not followed");
                    return Err(error
                        .at(self.scanner.source, statement.span)
                        .hint("put that file's text in its place"));
                }
                _ => self.skip(&statement)?,
            }
        }
        Ok(())
    }

    fn cell(&mut self, group: &Statement) -> Read<LibraryCell> {
        let mut cell = LibraryCell { name: self.first_value(group).into(), ..LibraryCell::default() };
        if cell.name.is_empty() {
            return Err(self.scanner.error(group.span, "this cell has no name"));
        }
        let mut pins = Vec::new();
        while let Some(statement) = self.next_in(group)? {
            let value = self.first_value(&statement);
            match statement.name {
                "pin" | "pg_pin" if statement.is_group => {
                    pins.extend(self.pins(&statement)?);
                    continue;
                }
                "cell" => return Err(self.scanner.error(group.span, "this cell has no `}` before the next")),
                "area" => {
                    let area = value.parse().ok().filter(|area: &f64| area.is_finite() && *area >= 0.0);
                    cell.area =
                        area.ok_or_else(|| self.scanner.error(statement.span, "this area is not a number"))?;
                }
                "ff" | "ff_bank" | "latch" | "latch_bank" | "statetable" => cell.kind = CellKind::Clocked,
                "bus" | "bundle" if cell.kind != CellKind::Clocked => cell.kind = CellKind::Unknown,
                name if SPECIAL_PURPOSES.contains(&name) => {
                    cell.dont_use |= value.eq_ignore_ascii_case("true")
                }
                _ => {}
            }
            self.skip(&statement)?;
        }
        self.add_pins(&mut cell, &pins)?;
        Ok(cell)
    }

    /// One group may describe several pins.
    fn pins(&mut self, group: &Statement) -> Read<Vec<Pin<'a>>> {
        let mut pin = Pin { is_supply: group.name == "pg_pin", ..Pin::default() };
        while let Some(statement) = self.next_in(group)? {
            match statement.name {
                "direction" => pin.direction = self.first_value(&statement),
                "function" => pin.function = statement.values.first().copied(),
                "three_state" => pin.is_three_state = true,
                _ => self.skip(&statement)?,
            }
        }
        if !pin.is_supply && !["input", "output", "inout", "internal"].contains(&pin.direction) {
            let error = self.scanner.error(group.span, "this pin has no `direction`");
            return Err(error.hint("it is one of input, output, inout and internal"));
        }
        let source = self.scanner.source;
        Ok(group.values.iter().map(|&name| Pin { name: source.slice(name).trim(), ..pin.clone() }).collect())
    }

    fn add_pins(&self, cell: &mut LibraryCell, pins: &[Pin]) -> Read<()> {
        let is_input =
            |pin: &&Pin| pin.direction == "input" || pin.direction == "inout" && pin.function.is_none();
        let signals = pins.iter().filter(|pin| !pin.is_supply && pin.direction != "internal");
        let (inputs, outputs): (Vec<_>, Vec<_>) = signals.partition(is_input);
        cell.inputs = inputs.iter().map(|pin| pin.name.into()).collect();
        cell.supplies = pins.iter().filter(|pin| pin.is_supply).map(|pin| pin.name.into()).collect();
        if cell.kind == CellKind::Combinational && outputs.iter().any(|pin| pin.is_three_state) {
            cell.kind = CellKind::ThreeState;
        }
        let mut nodes: FxHashMap<_, _> = pins.iter().map(|pin| (pin.name, None)).collect();
        nodes
            .extend(inputs.iter().chain(&outputs).zip(0..).map(|(pin, node)| (pin.name, Some(NodeId(node)))));
        let source = self.scanner.source;
        for output in outputs {
            let mut reads_inner_pin = false;
            let mut node = |name, span| {
                let Some(&node) = nodes.get(name) else {
                    let error =
                        Diagnostic::error(Code::UnknownName, format!("`{}` has no pin `{name}`", cell.name));
                    return Err(error.at(source, span));
                };
                reads_inner_pin |= node.is_none();
                Ok(node.unwrap_or(NodeId(0)))
            };
            let text = output.function.filter(|_| cell.kind == CellKind::Combinational);
            let parse = |text| function::parse(Scanner::within(source, text), self.limits, &mut node);
            let function = text.map(parse).transpose()?.filter(|_| !reads_inner_pin);
            cell.outputs.push(OutputPin { name: output.name.into(), function });
        }
        if cell.kind == CellKind::Combinational {
            cell.kind = cell.kind_by_functions();
        }
        Ok(())
    }
}

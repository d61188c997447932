//! The genlib format of SIS, as ABC, Petrify and Workcraft use it.
//!
//! `GATE NAND2 12 ON=!(A*B);` is a cell, and the `PIN` lines after it give delays, which are passed over. A function
//! that reads its own output holds state. So does a `LATCH` whose `SEQ` line says `ASYNCH`, and names that state.

use std::sync::Arc;

use indexmap::IndexSet;

use super::{CellKind, CellLibrary, LibraryCell, OutputPin, function};
use crate::model::circuit::{Expr, NodeId};
use crate::model::limits::Limits;
use crate::model::source::{Code, Diagnostic, Source};
use crate::synth::import::scanner::{Read, Scanner};

/// A cell whose inputs are not yet told from its state.
struct Entry<'a> {
    name: &'a str,
    area: f64,
    output: &'a str,
    function: Expr,
    /// The name of each node of the function.
    reads: IndexSet<&'a str>,
    /// What the function calls the level of the output.
    state: &'a str,
    is_clocked: bool,
}

pub(super) fn parse(source: &Arc<Source>, limits: Limits) -> Read<CellLibrary> {
    let mut scanner = Scanner::new(source);
    let mut entries: Vec<Entry> = Vec::new();
    loop {
        skip_blanks(&mut scanner);
        let before = scanner;
        match (word(&mut scanner), entries.last_mut()) {
            ("", _) if scanner.peek().is_none() => break,
            (keyword @ ("GATE" | "LATCH"), _) => {
                entries.push(entry(&mut scanner, keyword == "LATCH", limits)?)
            }
            ("PIN", Some(_)) => skip_fields(&mut scanner, 2, 6)?,
            ("CONTROL", Some(_)) => skip_fields(&mut scanner, 1, 6)?,
            ("CONSTRAINT", Some(_)) => skip_fields(&mut scanner, 1, 2)?,
            ("SEQ", Some(entry)) => {
                required_word(&mut scanner, "the name of the output")?;
                entry.state = required_word(&mut scanner, "the name of the state")?;
                entry.is_clocked = required_word(&mut scanner, "the kind of latch")? != "ASYNCH";
            }
            (_, None) if source.text.contains('{') => {
                return Err(before.expected("`GATE`").hint("give a Liberty file to `--liberty`"));
            }
            _ => return Err(before.expected("`GATE`, `LATCH` or `PIN`")),
        }
    }
    if entries.is_empty() {
        return Err(Diagnostic::error(Code::Library, format!("{} has no `GATE`", source.name)));
    }
    Ok(CellLibrary { name: source.stem().into(), cells: entries.into_iter().map(Entry::into_cell).collect() })
}

fn skip_blanks(scanner: &mut Scanner) {
    scanner.take_while(char::is_whitespace);
    while scanner.eat("#") {
        scanner.take_while(|c| c != '\n');
        scanner.take_while(char::is_whitespace);
    }
}

fn word<'a>(scanner: &mut Scanner<'a>) -> &'a str {
    skip_blanks(scanner);
    scanner.take_while(|c| !c.is_whitespace() && !"#=".contains(c))
}

fn required_word<'a>(scanner: &mut Scanner<'a>, what: &str) -> Read<&'a str> {
    match word(scanner) {
        "" => Err(scanner.expected(what)),
        word => Ok(word.trim_matches('"')),
    }
}

fn number(scanner: &mut Scanner) -> Option<f64> {
    let mut ahead = *scanner;
    let number = word(&mut ahead).parse().ok().filter(|number: &f64| number.is_finite())?;
    *scanner = ahead;
    Some(number)
}

/// Steps over some words, and then over at most so many numbers.
fn skip_fields(scanner: &mut Scanner, words: usize, numbers: usize) -> Read<()> {
    for _ in 0..words {
        required_word(scanner, "a pin and its phase")?;
    }
    (0..numbers).map_while(|_| number(scanner)).for_each(drop);
    Ok(())
}

fn entry<'a>(scanner: &mut Scanner<'a>, is_latch: bool, limits: Limits) -> Read<Entry<'a>> {
    let name = required_word(scanner, "the name of a cell")?;
    skip_blanks(scanner);
    let area = number(scanner).ok_or_else(|| scanner.expected("the cell's area"))?;
    let output = required_word(scanner, "the name of the output")?;
    skip_blanks(scanner);
    if !scanner.eat("=") {
        return Err(scanner.expected("`=`"));
    }
    let start = scanner.at;
    scanner.take_while(|c| !";=#".contains(c));
    let text = Scanner::within(scanner.source, scanner.since(start));
    skip_blanks(scanner);
    if !scanner.eat(";") {
        return Err(scanner.error(text.since(start), format!("the function of `{name}` does not end in `;`")));
    }
    let mut reads = IndexSet::new();
    let function = function::parse(text, limits, &mut |pin, _| Ok(NodeId(reads.insert_full(pin).0 as u32)))?;
    Ok(Entry { name, area, output, function, reads, state: output, is_clocked: is_latch })
}

impl Entry<'_> {
    fn into_cell(mut self) -> LibraryCell {
        let is_state = |name: &str| name == self.state || name == self.output;
        let inputs: IndexSet<_> = self.reads.iter().copied().filter(|name| !is_state(name)).collect();
        let number = |read: NodeId| inputs.get_index_of(self.reads[read.index()]).unwrap_or(inputs.len());
        self.function.renumber(&|read| NodeId(number(read) as u32));
        let mut cell = LibraryCell {
            name: self.name.into(),
            area: self.area,
            inputs: inputs.into_iter().map(String::from).collect(),
            outputs: vec![OutputPin { name: self.output.into(), function: Some(self.function) }],
            ..LibraryCell::default()
        };
        cell.kind = if self.is_clocked { CellKind::Clocked } else { cell.kind_by_functions() };
        cell
    }
}

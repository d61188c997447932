//! The block of an FST file that holds its names.
//!
//! The `fst_writer` crate cannot write the tables by which a viewer shows an enum's values as names. So we write this
//! block ourselves, and put it in place of the crate's.

use std::convert::Infallible;

use indexmap::IndexSet;

use super::names::{member_name, shown_member};
use super::signals::{Declaration, HeaderItem, SignalTable};
use crate::model::layout::EnumLayout;

/// The kind of a block of names that is compressed with LZ4.
const BLOCK: u8 = 6;
/// The bytes that open each kind of record. A scope is a module, and a variable is a wire with no direction.
const SCOPE: [u8; 2] = [254, 0];
const END_OF_SCOPE: [u8; 1] = [255];
const WIRE: [u8; 2] = [16, 0];
const ENUM_TABLE: [u8; 3] = [252, 0, 7];
/// GTKWave reads a table into a buffer of 64 KiB. An enum with a longer one shows as numbers.
const LONGEST_TABLE: usize = 65_000;

struct Records<'a> {
    signals: &'a SignalTable,
    bytes: Vec<u8>,
    /// The file numbers signals and tables from 1, as they first come.
    declared: IndexSet<u32>,
    tables: IndexSet<String>,
}

impl Records<'_> {
    fn text(&mut self, text: &str) {
        self.bytes.extend(text.bytes().chain([0]));
    }

    /// Seven bits to a byte, the lowest first.
    fn number(&mut self, mut number: usize) {
        while number >= 0x80 {
            self.bytes.push(number as u8 | 0x80);
            number >>= 7;
        }
        self.bytes.push(number as u8);
    }

    fn item(&mut self, item: HeaderItem) {
        match item {
            HeaderItem::OpenScope(name) => {
                self.bytes.extend(SCOPE);
                self.text(name);
                self.text("");
            }
            HeaderItem::CloseScope => self.bytes.extend(END_OF_SCOPE),
            HeaderItem::Declaration(declaration) => self.variable(declaration),
        }
    }

    fn variable(&mut self, Declaration { name, signal, highest_bit }: &Declaration) {
        let width = self.signals.widths[*signal as usize] as usize;
        if let Some(table) = self.signals.enums.get(signal).and_then(|layout| table(layout, width)) {
            self.refer_to(table);
        }
        self.bytes.extend(WIRE);
        self.text(&highest_bit.map_or_else(|| name.clone(), |bit| format!("{name} [{bit}:0]")));
        self.number(width);
        let (index, is_new) = self.declared.insert_full(*signal);
        self.number(if is_new { 0 } else { index + 1 });
    }

    /// Gives the next variable this table. A record with a text defines one, and a record without refers to it.
    fn refer_to(&mut self, table: String) {
        let (index, is_new) = self.tables.insert_full(table.clone());
        for text in is_new.then_some(table.as_str()).into_iter().chain([""]) {
            self.bytes.extend(ENUM_TABLE);
            self.text(text);
            self.number(index + 1);
        }
    }
}

/// The enum's name, the count of its members, their names, and their bits.
fn table(layout: &EnumLayout, width: usize) -> Option<String> {
    let mut words = vec![member_name(&layout.name), layout.members.len().to_string()];
    words.extend(layout.members.iter().map(|(name, _)| shown_member(&layout.name, name)));
    words.extend(layout.members.iter().map(|(_, value)| format!("{value:0width$b}")));
    Some(words.join(" ")).filter(|table| table.len() <= LONGEST_TABLE)
}

/// The whole block: its kind, its length, the length of its records, and those compressed.
pub fn block(signals: &SignalTable) -> Vec<u8> {
    let mut records =
        Records { signals, bytes: Vec::new(), declared: IndexSet::new(), tables: IndexSet::new() };
    let Ok(()) = signals.walk(&mut |item| {
        records.item(item);
        Ok::<_, Infallible>(())
    });
    let compressed = lz4_flex::compress(&records.bytes);
    let lengths = [2 * size_of::<u64>() + compressed.len(), records.bytes.len()];
    [BLOCK]
        .into_iter()
        .chain(lengths.into_iter().flat_map(|length| (length as u64).to_be_bytes()))
        .chain(compressed)
        .collect()
}

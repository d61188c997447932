//! Which registers hold a variable.
//!
//! A register is written whole, so to write a part of one is to read it and write it back. A variable whose fields or
//! slices are written is therefore cut into *pieces*, each with a register of its own, as separate variables would
//! have. Where parallel branches use different bits of a variable, it must be.

use std::collections::BTreeSet;
use std::ops::Range;

use num_bigint::BigInt;

use super::array::SHORTEST_DECODED;
use crate::lang::program::{Target, Variable};
use crate::model::layout::Layout as ValueLayout;
use crate::model::logic::Bit;
use crate::synth::compile::datapath::{Datapath, RegisterKind};
use crate::synth::compile::logic::RegisterId;

/// A place where the program writes a variable.
#[derive(Clone, Copy)]
pub struct Write<'a> {
    pub target: &'a Target,
    pub is_received: bool,
}

/// Some bits of an element, as a register holds and shows them.
pub struct Piece {
    bits: Range<usize>,
    /// What follows the name of the element, such as `.body` or `[3]`.
    suffix: String,
    signed: bool,
    layout: ValueLayout,
}

/// The pieces of a variable, lowest first. `is_shared` says that parallel branches use different bits of it.
pub fn pieces(variable: &Variable, writes: &[Write], is_shared: bool) -> Vec<Piece> {
    let whole = || Piece {
        bits: 0..variable.ty.width() as usize,
        suffix: String::new(),
        signed: variable.ty.is_signed(),
        layout: variable.layout.clone(),
    };
    let bits = |write: &Write| write.target.bits().start as usize..write.target.bits().end as usize;
    let mut cuts: BTreeSet<_> = writes.iter().map(bits).flat_map(|bits| [bits.start, bits.end]).collect();
    let mut partial = writes.iter().filter(|write| write.target.bit.is_some());
    let by_single_bits =
        variable.layout == ValueLayout::Plain && partial.all(|write| write.target.ty.width() == 1);
    if by_single_bits {
        cuts.extend(whole().bits);
    }
    let mut pieces = Vec::new();
    whole().cut(&cuts, &mut pieces);
    // A channel fills one register, and a decoder reads one. Either would need a copy for each further piece.
    let is_received_across =
        |write: &Write| write.is_received && !pieces.iter().any(|piece| piece.bits == bits(write));
    let stays_whole =
        by_single_bits || variable.elements() >= SHORTEST_DECODED || writes.iter().any(is_received_across);
    if stays_whole && !is_shared { vec![whole()] } else { pieces }
}

impl Piece {
    /// Adds its parts between `cuts` to `pieces`. A struct that is cut falls into its fields, so that each keeps its name.
    fn cut(self, cuts: &BTreeSet<usize>, pieces: &mut Vec<Self>) {
        let Range { start, end } = self.bits;
        let inner: Vec<_> = cuts.range(start + 1..end).copied().collect();
        if inner.is_empty() {
            return pieces.push(self);
        }
        let mut low = start;
        let mut next = |width: usize, suffix: String, signed, layout| {
            low += width;
            Self { bits: low - width..low, suffix: format!("{}{suffix}", self.suffix), signed, layout }
        };
        if let ValueLayout::Struct(layout) = &self.layout {
            for field in layout.fields.iter().rev() {
                let mut indices = vec![String::new()];
                for &length in &field.lengths {
                    indices = indices
                        .iter()
                        .flat_map(|row| (0..length).map(move |at| format!("{row}[{at}]")))
                        .collect();
                }
                for index in indices {
                    let suffix = format!(".{}{index}", field.name);
                    next(field.width as usize, suffix, field.signed, field.layout.clone()).cut(cuts, pieces);
                }
            }
            return;
        }
        let mut from = 0;
        for to in inner.into_iter().chain([end]).map(|cut| cut - start) {
            let suffix = if to == from + 1 { format!("[{from}]") } else { format!("[{from}..{to}]") };
            pieces.push(next(to - from, suffix, false, ValueLayout::Plain));
            from = to;
        }
    }
}

/// The registers come piece by piece, and within a piece element by element.
#[derive(Clone, Copy)]
pub struct Layout {
    first: RegisterId,
    elements: usize,
    pieces: usize,
}

impl Layout {
    /// Adds the registers of a variable: one for each piece of each element.
    pub fn allocate(variable: &Variable, pieces: &[Piece], datapath: &mut Datapath) -> Self {
        let layout =
            Self { first: datapath.registers.len(), elements: variable.elements(), pieces: pieces.len() };
        for piece in pieces {
            for element in 0..layout.elements {
                let name = variable.element_name(element) + &piece.suffix;
                let purpose =
                    RegisterKind::Variable { name, signed: piece.signed, layout: piece.layout.clone() };
                let start = variable.start.as_ref().map_or(&BigInt::ZERO, |start| &start[element]);
                datapath.register(purpose, piece.bits.len(), start >> piece.bits.start);
            }
        }
        layout
    }

    /// Whether each element is one register.
    pub fn is_whole(self) -> bool {
        self.pieces == 1
    }

    /// The register of each element's first piece.
    pub fn elements(self) -> Range<RegisterId> {
        self.first..self.first + self.elements
    }

    pub fn registers(self) -> Range<RegisterId> {
        self.first..self.first + self.elements * self.pieces
    }

    /// The registers of one of [`elements`](Self::elements), least significant first.
    fn pieces(self, element: RegisterId) -> impl Iterator<Item = RegisterId> {
        (element..self.registers().end).step_by(self.elements)
    }

    /// Those registers, each with the bits of the element that it holds.
    pub fn spans(self, element: RegisterId, datapath: &Datapath) -> Vec<(RegisterId, Range<usize>)> {
        let mut end = 0;
        let span = |register: RegisterId| {
            let start = end;
            end += datapath.registers[register].width;
            (register, start..end)
        };
        self.pieces(element).map(span).collect()
    }

    /// The bits of the element with this index, least significant first.
    pub fn bits(self, element: usize, datapath: &mut Datapath) -> Vec<Bit> {
        self.pieces(self.first + element).flat_map(|register| datapath.bits(register)).collect()
    }
}

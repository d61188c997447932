//! Which registers hold a variable.
//!
//! A register is written whole. So where parallel branches use different bits of one variable, each bit is a
//! *piece* with a register of its own; any other variable has one piece.

use std::ops::Range;

use num_bigint::BigInt;

use crate::lang::program::Variable;
use crate::model::logic::Bit;
use crate::synth::compile::datapath::{Datapath, RegisterKind};
use crate::synth::compile::logic::RegisterId;

/// The registers come piece by piece, and within a piece element by element.
#[derive(Clone, Copy)]
pub struct Layout {
    first: RegisterId,
    elements: usize,
    pieces: usize,
}

impl Layout {
    /// Adds the registers of a variable: one for each element, or with `by_bits` one for each bit.
    pub fn allocate(variable: &Variable, by_bits: bool, datapath: &mut Datapath) -> Self {
        let width = variable.ty.width() as usize;
        let pieces = if by_bits { width } else { 1 };
        let layout = Self { first: datapath.registers.len(), elements: variable.elements(), pieces };
        for piece in 0..pieces {
            for element in 0..layout.elements {
                let name = variable.element_name(element);
                let purpose = if by_bits {
                    RegisterKind::Variable { name: format!("{name}[{piece}]"), signed: false }
                } else {
                    RegisterKind::Variable { name, signed: variable.ty.is_signed() }
                };
                let start = variable.start.as_ref().map_or(&BigInt::ZERO, |start| &start[element]);
                datapath.register(purpose, width / pieces, start >> piece);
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
    pub fn pieces(self, element: RegisterId) -> impl Iterator<Item = RegisterId> {
        (element..self.registers().end).step_by(self.elements)
    }

    /// The bits of the element with this index, least significant first.
    pub fn bits(self, element: usize, datapath: &mut Datapath) -> Vec<Bit> {
        self.pieces(self.first + element).flat_map(|register| datapath.bits(register)).collect()
    }
}

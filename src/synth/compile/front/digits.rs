//! Between a value and the digits of a channel. A send and a receive in the flow move the bits of those digits,
//! side by side. They are the value's own bits unless there are several digits, of a radix that is no power of two.

use super::FlowBuilder;
use super::word::Word;
use crate::model::encoding::Encoding;
use crate::model::logic::Bit;
use crate::model::source::{Diagnostic, Span};

impl FlowBuilder<'_> {
    /// The digits of `value`, which the type checker has made fit the code.
    pub fn digits_of(
        &mut self,
        mut value: Word,
        encoding: Encoding,
        span: Span,
    ) -> Result<Vec<Bit>, Diagnostic> {
        if encoding.is_sliced() {
            return Ok(value.low(encoding.width() as usize));
        }
        let radix = Word::constant(&encoding.radix().into());
        let width = encoding.digit_width() as usize;
        let mut bits = Vec::new();
        for digits in (1..encoding.digits()).rev() {
            self.check_size(value.width() * width, span)?;
            let division = self.datapath.logic.divide(&value, &radix);
            bits.extend(division.remainder.low(width));
            let rest = Encoding::OneHot { radix: encoding.radix(), digits };
            value = Word::unsigned(&division.quotient.low(rest.width() as usize));
        }
        bits.extend(value.low(width));
        Ok(bits)
    }

    /// The value of the digits in `bits`, by Horner's rule.
    pub fn value_of_digits(
        &mut self,
        bits: &[Bit],
        encoding: Encoding,
        span: Span,
    ) -> Result<Word, Diagnostic> {
        if encoding.is_sliced() {
            return Ok(Word::unsigned(bits));
        }
        let radix = Word::constant(&encoding.radix().into());
        let mut value = Word::from(Bit::FALSE);
        for (digits, digit) in (1..).zip(bits.chunks(encoding.digit_width() as usize).rev()) {
            self.check_size(value.width() * digit.len(), span)?;
            let higher = self.datapath.logic.product(&value, &radix);
            let sum = self.datapath.logic.sum(&higher, &Word::unsigned(digit), Bit::FALSE);
            let so_far = Encoding::OneHot { radix: encoding.radix(), digits };
            value = Word::unsigned(&sum.low(so_far.width() as usize));
        }
        Ok(value)
    }
}

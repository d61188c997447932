//! What the statements of a checked program write to.

use num_bigint::BigInt;
use num_traits::ToPrimitive;
use rustc_hash::FxHashMap;

use super::{Expr, Type, VariableId};
use crate::model::source::Span;

/// What an assignment or a receive writes to. An index out of range aborts.
#[derive(Clone, Debug)]
pub struct Target {
    pub variable: VariableId,
    /// Present exactly for an array.
    pub element: Option<Expr>,
    /// Present where only a bit, a slice or a field is written: its lowest bit.
    pub bit: Option<Expr>,
    /// The values that `bit` can have where it does not abort. Without `bit`, that is 0.
    pub places: Vec<u32>,
    /// The type of what is written.
    pub ty: Type,
    pub span: Span,
}

impl Target {
    /// All of a variable that is no array.
    pub fn whole(variable: VariableId, ty: Type, span: Span) -> Self {
        Self { variable, element: None, bit: None, places: vec![0], ty, span }
    }

    /// The bits of an element that it may write.
    pub fn bits(&self) -> std::ops::Range<u32> {
        match (self.places.iter().min(), self.places.iter().max()) {
            (Some(&first), Some(&last)) => first..last + self.ty.width(),
            _ => 0..0,
        }
    }

    /// The bound that the lowest bit must be below, in a variable of this type.
    pub fn end_of_places(&self, whole: Type) -> usize {
        (whole.width() - self.ty.width()) as usize + 1
    }

    /// The index of its element, then that of its bit, where it has them.
    pub fn indices(&self) -> impl Iterator<Item = &Expr> {
        self.element.iter().chain(&self.bit)
    }

    /// Whether its indices are constants. Two such targets of one assignment never overlap.
    pub fn is_fixed(&self) -> bool {
        self.indices().all(|index| index.constant().and_then(BigInt::to_u64).is_some())
    }
}

/// For each target of an assignment, the positions of the earlier targets that it may overlap at run time.
pub fn rival_targets(pairs: &[(Target, Expr)]) -> impl Iterator<Item = Vec<usize>> {
    /// The positions of the targets so far within one variable.
    #[derive(Default)]
    struct Earlier {
        all: Vec<usize>,
        with_computed_index: Vec<usize>,
    }

    let mut by_variable = FxHashMap::<VariableId, Earlier>::default();
    pairs.iter().enumerate().map(move |(position, (target, _))| {
        let earlier = by_variable.entry(target.variable).or_default();
        let rivals = if target.is_fixed() {
            earlier.with_computed_index.clone()
        } else {
            earlier.with_computed_index.push(position);
            earlier.all.clone()
        };
        earlier.all.push(position);
        rivals
    })
}

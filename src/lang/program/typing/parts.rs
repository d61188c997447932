//! Elements, fields, slices and bits, as values and as targets.
//!
//! An array of any dimensions is one row of elements, and each element is one number. So the leading indices of a
//! reference give an element, and all the other selectors are *steps* into its bits.

use num_bigint::BigInt;
use num_traits::ToPrimitive;

use super::data_type::DataType;
use super::expression::{TypedExpr, bit, literal};
use super::nodes::{INDEX_OUT_OF_RANGE, add_scaled, bounded, known_index, slice};
use super::{Checked, TypeChecker};
use crate::lang::program::{Expr, ExprKind, Target, Type, VariableId};
use crate::lang::syntax::program::{Expression, ExpressionKind, Name, Reference, Selector};
use crate::lang::syntax::token::skip_blanks;
use crate::model::layout::Layout;
use crate::model::source::{Code, Diagnostic, Span};
use crate::model::text;

/// From some bits to a part of them, which is a `ty`.
struct Step {
    ty: Type,
    place: Place,
}

enum Place {
    /// The part starts at this bit.
    Fixed(u32),
    /// It is the one at this index, of so many that lie in a row.
    Indexed(Expr, usize),
}

impl TypeChecker<'_> {
    /// The element that the leading selectors name in an array, and the selectors that are left.
    pub(super) fn element<'r>(
        &mut self,
        lengths: &[usize],
        reference: &'r Reference,
    ) -> Checked<(Option<Expr>, &'r [Selector])> {
        let span = reference.span;
        let mut element = None;
        for (dimension, &length) in lengths.iter().enumerate() {
            let Some(Selector::Index(index)) = reference.selectors.get(dimension) else {
                let name = &reference.name.text;
                let error = self.error(Code::Type, span, format!("`{name}` is an array"));
                return Err(
                    error.hint(format!("name one element, as in `{name}{}`", "[0]".repeat(lengths.len())))
                );
            };
            let mut index = self.value(index)?;
            // An only index is checked against the length of the whole.
            if lengths.len() > 1 {
                index = bounded(index, length, INDEX_OUT_OF_RANGE, span);
            }
            element = Some(add_scaled(element, index, lengths[dimension + 1..].iter().product(), span));
        }
        Ok((element, &reference.selectors[lengths.len()..]))
    }

    /// The steps that `selectors` take into a value called `name`, and the type that they arrive at.
    fn steps(
        &mut self,
        name: &str,
        mut declared: DataType,
        selectors: &[Selector],
    ) -> Checked<(Vec<Step>, DataType)> {
        let mut steps = Vec::new();
        let mut has_bits = declared.ty != Type::Bool;
        for selector in selectors {
            let is_bit = matches!(selector, Selector::Index(_)) && !declared.is_array();
            let place;
            (place, declared) = match selector {
                Selector::Field(field) => self.field(name, &declared, field)?,
                Selector::Index(index) if declared.is_array() => {
                    (Place::Indexed(self.value(index)?, declared.lengths[0]), declared.indexed(1))
                }
                Selector::Index(index) if has_bits => {
                    (Place::Indexed(self.value(index)?, declared.width() as usize), Type::Unsigned(1).into())
                }
                Selector::Index(index) => {
                    return Err(self.error(
                        Code::Type,
                        index.span,
                        format!("this is one index too many for `{name}`"),
                    ));
                }
                Selector::Slice(bounds) if has_bits && !declared.is_array() => {
                    let (low, ty) = self.slice_bounds(bounds, declared.width())?;
                    (Place::Fixed(low), ty.into())
                }
                Selector::Slice(bounds) => {
                    let what = if declared.is_array() { "an array" } else { "a single bit" };
                    let span = bounds[0].span.to(bounds[1].span);
                    let error = self.error(Code::Type, span, format!("this is a slice of {what}"));
                    return Err(error.hint("a slice takes bits of a number, as in `x[4..8]`"));
                }
            };
            has_bits = !is_bit && declared.ty != Type::Bool;
            steps.push(Step { ty: declared.packed(), place });
        }
        Ok((steps, declared))
    }

    fn field(&self, name: &str, declared: &DataType, field: &Name) -> Checked<(Place, DataType)> {
        let layout = match &declared.layout {
            Layout::Struct(layout) if !declared.is_array() => layout,
            _ if declared.is_array() => {
                let error = self.error(Code::Type, field.span, format!("this part of `{name}` is an array"));
                return Err(error.hint("name one element before its field"));
            }
            _ => {
                let message = format!("`{name}` has no field `{}`, as this is no struct", field.text);
                let error = self.error(Code::Type, field.span, message);
                return Err(error.hint("bits become a struct by a cast, as in `Flit(x).body`"));
            }
        };
        let names = || layout.fields.iter().map(|field| field.name.as_str());
        let Some(number) = names().position(|known| known == field.text) else {
            return Err(self.unknown_part(&layout.name, "field", field, names()));
        };
        let types = self.definitions.fields(layout);
        Ok((Place::Fixed(types[number + 1..].iter().map(DataType::width).sum()), types[number].clone()))
    }

    /// The error for a field or a member that the type `owner` does not have.
    pub(super) fn unknown_part<'n>(
        &self,
        owner: &str,
        noun: &str,
        part: &Name,
        known: impl Iterator<Item = &'n str> + Clone,
    ) -> Diagnostic {
        self.error(Code::UnknownName, part.span, format!("`{owner}` has no {noun} `{}`", part.text))
            .hint(format!("it has {}", text::names(known.clone())))
            .suggest(&part.text, known)
    }

    /// The lowest bit and the type of a slice of `width` bits.
    fn slice_bounds(&mut self, [from, to]: &[Expression; 2], width: u32) -> Checked<(u32, Type)> {
        let mut bound = |written: &Expression| match self.value(written)?.constant() {
            Some(value) => Ok(value.clone()),
            None => {
                let error =
                    self.error(Code::NotConstant, written.span, "the bounds of a slice must be constants");
                Err(error.hint("8 bits from a computed bit i are `u8(x >> i)`"))
            }
        };
        let (low, end): (BigInt, BigInt) = (bound(from)?, bound(to)?);
        let span = from.span.to(to.span);
        let (problem, hint) = match (low.to_u32(), end.to_u32()) {
            (Some(low), Some(end)) if low < end && end <= width => {
                return Ok((low, Type::Unsigned(end - low)));
            }
            _ if low > end => {
                let hint =
                    format!("the lowest bit comes first, and the end is left out: `[{end}..{}]`", &low + 1);
                ("runs backwards".into(), hint)
            }
            _ if low == end => ("is empty".into(), format!("the end is left out; one bit is `[{low}]`")),
            _ => (
                format!("is outside the {} of this value", text::count(width as usize, "bit")),
                format!("all of them are `[0..{width}]`"),
            ),
        };
        Err(self.error(Code::Index, span, format!("the slice {low}..{end} {problem}")).hint(hint))
    }

    /// What `selectors` select of a value that has a declared type.
    pub(super) fn part(
        &mut self,
        name: &str,
        mut value: Expr,
        declared: DataType,
        selectors: &[Selector],
        span: Span,
    ) -> Checked<TypedExpr> {
        self.note_width(declared.width());
        let (steps, declared) = self.steps(name, declared, selectors)?;
        for Step { ty, place } in steps {
            value = match place {
                Place::Fixed(low) => slice(value, low, ty, span),
                Place::Indexed(index, count) if ty.is_truth() => bit(value, index, count as u32, span),
                Place::Indexed(index, count) => {
                    let mut bindings = Vec::new();
                    let row = match known_index(&index, count) {
                        Some(_) => value,
                        None => self.bind(&mut bindings, &literal(1, span), value),
                    };
                    let element = |number| slice(row.clone(), number as u32 * ty.width(), ty, span);
                    self.pick(bindings, index, count, element, span)
                }
            };
        }
        Ok(TypedExpr::of_type(Expr { span, ..value }, declared))
    }

    /// `(E)[i]`, `(E)[4..8]` or `f(x).field`. A call or a cast ends at its last bit; a value in parentheses has all
    /// the bits that a shift can reach.
    pub(super) fn selected(
        &mut self,
        written: &Expression,
        selectors: &[Selector],
        span: Span,
    ) -> Checked<TypedExpr> {
        let TypedExpr { expr, declared, .. } = self.typed(written)?;
        let is_variable = matches!(
            (&written.kind, &expr.kind),
            (ExpressionKind::Reference(_), ExprKind::Variable(_) | ExprKind::Element(..))
        );
        let is_enclosed = skip_blanks(&self.source.text[written.span.end as usize..]).starts_with(')');
        let is_bounded = |declared: &DataType| match selectors[0] {
            _ if declared.is_array() || !is_enclosed => true,
            Selector::Field(_) => true,
            Selector::Index(_) => is_variable,
            Selector::Slice(_) => false,
        };
        let reach = self.longest_shift;
        let declared = match declared.filter(is_bounded) {
            Some(DataType { ty: Type::Bool, lengths, .. }) if lengths.is_empty() => Type::Unsigned(1).into(),
            Some(declared) => declared,
            None => Type::Signed(expr.range.width().max(reach + 1)).into(),
        };
        let part = self.part(self.source.slice(written.span), expr, declared, selectors, span);
        // The type of a value without a last bit is none that the program names.
        self.longest_shift = reach;
        part
    }

    /// The part of a variable that `reference` names, to be written.
    pub(super) fn variable_target(&mut self, variable: VariableId, reference: &Reference) -> Checked<Target> {
        let span = reference.span;
        let whole = DataType::of(&self.variables[variable]);
        let (element, selectors) = self.element(&whole.lengths, reference)?;
        let (steps, declared) =
            self.steps(&reference.name.text, whole.indexed(whole.lengths.len()), selectors)?;
        let is_only_step = steps.len() == 1;
        let mut low = 0;
        let mut places = vec![0];
        let mut computed = None;
        for Step { ty, place } in steps {
            let stride = ty.width();
            match place {
                Place::Fixed(start) => low += start,
                Place::Indexed(index, count) if let Some(index) = known_index(&index, count) => {
                    low += index as u32 * stride
                }
                Place::Indexed(index, count) => {
                    let reached = if index.constant().is_some() { 0 } else { count as u32 };
                    places =
                        places.iter().flat_map(|row| (0..reached).map(move |at| row + at * stride)).collect();
                    // An only index is checked against the width of the whole.
                    let index =
                        if is_only_step { index } else { bounded(index, count, INDEX_OUT_OF_RANGE, span) };
                    computed = Some(add_scaled(computed, index, stride as usize, span));
                }
            }
        }
        let ty = declared.packed();
        let is_bit = matches!(selectors.last(), Some(Selector::Index(_)));
        let bit = match computed {
            None if ty.width() == whole.ty.width() && !is_bit => None,
            Some(computed) if low == 0 => Some(computed),
            computed => Some(add_scaled(computed, literal(low, span), 1, span)),
        };
        let places = places.into_iter().map(|place| place + low).collect();
        Ok(Target { variable, element, bit, places, ty, span })
    }
}

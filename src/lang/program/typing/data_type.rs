//! Types as they are declared: numbers, enums, structs, and arrays of them.
//!
//! An enum or a struct is an unsigned number, with a [`Layout`] that says what its bits stand for. So a type
//! guides the checking of fields and widths, and nothing after the type checker has to know of it.

use std::sync::Arc;

use num_bigint::BigInt;
use num_traits::Signed;
use rustc_hash::{FxHashMap, FxHashSet};

use super::definitions::Meaning;
use super::{Checked, TypeChecker};
use crate::lang::program::{Type, Variable};
use crate::lang::syntax::program::{Declaration, Expression, Name, TYPES_HINT, TypeName};
use crate::model::layout::{EnumLayout, FieldLayout, Layout, StructLayout};
use crate::model::source::{Code, Span};

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct DataType {
    /// That of the bits of one element.
    pub ty: Type,
    pub layout: Layout,
    /// The dimensions of an array. As one value, it has element 0 in its lowest bits.
    pub lengths: Vec<usize>,
}

impl From<Type> for DataType {
    fn from(ty: Type) -> Self {
        Self { ty, layout: Layout::Plain, lengths: Vec::new() }
    }
}

impl DataType {
    pub fn of(variable: &Variable) -> Self {
        Self { ty: variable.ty, layout: variable.layout.clone(), lengths: variable.lengths() }
    }

    pub fn is_array(&self) -> bool {
        !self.lengths.is_empty()
    }

    pub fn elements(&self) -> usize {
        self.lengths.iter().product()
    }

    /// The type without its first `count` dimensions.
    pub fn indexed(&self, count: usize) -> Self {
        Self { lengths: self.lengths[count..].into(), ..self.clone() }
    }

    /// The type of all its bits as one number.
    pub fn packed(&self) -> Type {
        if self.is_array() { Type::Unsigned(self.ty.width() * self.elements() as u32) } else { self.ty }
    }

    pub fn width(&self) -> u32 {
        self.packed().width()
    }
}

impl TypeChecker<'_> {
    /// The type of what is declared, which may have as many as `most_elements` of 64 bits.
    pub(super) fn declared_type(
        &mut self,
        declaration: &Declaration,
        most_elements: usize,
    ) -> Checked<DataType> {
        let mut declared = self.resolve_type(&declaration.ty)?;
        let most_elements = most_elements / declared.ty.width().div_ceil(u64::BITS) as usize;
        let lengths = declaration.lengths.iter().map(|length| self.constant_i64(length));
        let lengths: Vec<_> = lengths.collect::<Checked<_>>()?;
        let elements: BigInt = match lengths.iter().find(|&&length| length < 1) {
            Some(&length) => length.into(),
            None => lengths.iter().copied().map(BigInt::from).product(),
        };
        if !elements.is_positive() || elements > most_elements.into() {
            let hint = if elements.is_positive() {
                format!("all variables count together; {}", self.limits.program_advice())
            } else {
                "an array has at least 1".into()
            };
            let Name { text, span } = &declaration.name;
            return Err(self
                .error(Code::Size, *span, format!("`{text}` cannot have {elements} elements"))
                .hint(hint));
        }
        declared.lengths = lengths.into_iter().map(|length| length as usize).collect();
        Ok(declared)
    }

    /// The type of a field or an argument, whose bits must fit one value.
    pub(super) fn packed_type(&mut self, declaration: &Declaration) -> Checked<DataType> {
        let declared = self.declared_type(declaration, self.limits.program_size())?;
        self.fitting_width(declared.ty.width() as usize * declared.elements(), declaration.name.span)?;
        Ok(declared)
    }

    /// A width that a type can have.
    pub(super) fn fitting_width(&mut self, width: impl Into<BigInt>, span: Span) -> Checked<u32> {
        let width = width.into();
        let Ok(width @ 1..=Type::WIDEST) = u32::try_from(&width) else {
            let message = format!("a width must be from 1 to {}, not {width}", Type::WIDEST);
            return Err(self.error(Code::Size, span, message));
        };
        self.note_width(width);
        Ok(width)
    }

    fn resolve_type(&mut self, name: &TypeName) -> Checked<DataType> {
        let declared = match name {
            TypeName::Fixed(ty) => (*ty).into(),
            TypeName::Computed { signed, width } => self.sized_type(*signed, width)?.into(),
            TypeName::Defined(name) => self.defined_type(name)?.0,
        };
        self.note_width(declared.width());
        Ok(declared)
    }

    /// `u<W>` or `i<W>`.
    pub(super) fn sized_type(&mut self, signed: bool, width: &Expression) -> Checked<Type> {
        let value = self.size(width)?;
        Ok(Type::number(self.fitting_width(value, width.span)?, signed))
    }

    /// The enum or struct of this name, and the types of its fields.
    pub(super) fn defined_type(&mut self, name: &Name) -> Checked<(DataType, Arc<[DataType]>)> {
        let text = &name.text;
        match self.meaning(name)? {
            Some(Meaning::Type(declared, fields)) => Ok((declared.clone(), fields.clone())),
            Some(other) => {
                let message = format!("`{text}` is {}, where a type must stand", other.noun());
                Err(self.error(Code::Type, name.span, message).hint(TYPES_HINT))
            }
            None => {
                let error = self.error(Code::UnknownName, name.span, format!("there is no type `{text}`"));
                Err(error.hint(TYPES_HINT).suggest(text, self.definitions.names().chain(["bool"])))
            }
        }
    }

    /// A member without a value has one more than the member before it.
    pub(super) fn enum_type(
        &mut self,
        name: &Name,
        written: &[(Name, Option<Expression>)],
    ) -> Checked<Meaning> {
        self.refuse_repeats(written.iter().map(|(member, _)| member))?;
        let mut members = Vec::new();
        let mut by_value = FxHashMap::default();
        let mut next = BigInt::ZERO;
        for (member, value) in written {
            let value = value.as_ref().map_or(Ok(next), |value| self.constant(value))?;
            if value.is_negative() {
                let message = format!("`{}` is {value}, but an enum is unsigned", member.text);
                return Err(self.error(Code::Size, member.span, message));
            }
            if let Some(other) = by_value.insert(value.clone(), &member.text) {
                let message = format!("`{}` and `{other}` are both {value}", member.text);
                let error = self.error(Code::DuplicateName, member.span, message);
                return Err(error.hint("a member without a value has one more than the member before it"));
            }
            next = &value + 1;
            members.push((member.text.clone(), value));
        }
        let width = members.iter().map(|(_, value)| value.bits()).fold(1, u64::max);
        let ty = Type::Unsigned(self.fitting_width(width, name.span)?);
        let layout = Layout::Enum(Arc::new(EnumLayout { name: name.text.clone(), members }));
        Ok(Meaning::Type(DataType { layout, ..ty.into() }, Arc::default()))
    }

    pub(super) fn struct_type(&mut self, name: &Name, written: &[Declaration]) -> Checked<Meaning> {
        self.refuse_repeats(written.iter().map(|field| &field.name))?;
        let types: Vec<_> = written.iter().map(|field| self.packed_type(field)).collect::<Checked<_>>()?;
        let width: u64 = types.iter().map(|field| u64::from(field.width())).sum();
        let ty = Type::Unsigned(self.fitting_width(width, name.span)?);
        let field = |(written, declared): (&Declaration, &DataType)| FieldLayout {
            name: written.name.text.clone(),
            width: declared.ty.width(),
            signed: declared.ty.is_signed(),
            lengths: declared.lengths.clone(),
            layout: declared.layout.clone(),
        };
        let fields = written.iter().zip(&types).map(field).collect();
        let layout = Layout::Struct(Arc::new(StructLayout { name: name.text.clone(), fields }));
        Ok(Meaning::Type(DataType { layout, ..ty.into() }, types.into()))
    }

    pub(super) fn refuse_repeats<'n>(&self, mut names: impl Iterator<Item = &'n Name>) -> Checked<()> {
        let mut seen = FxHashSet::default();
        match names.find(|name| !seen.insert(&name.text)) {
            Some(Name { text, span }) => {
                Err(self.error(Code::DuplicateName, *span, format!("`{text}` is declared twice")))
            }
            None => Ok(()),
        }
    }
}

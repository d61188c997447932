//! What the bits of a value stand for: a number, a member of an enum, or the fields of a struct.
//!
//! A layout changes only how a value is shown and given. No engine reads it.

use std::sync::Arc;

use num_bigint::BigInt;

use super::radix;

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub enum Layout {
    #[default]
    Plain,
    Enum(Arc<EnumLayout>),
    Struct(Arc<StructLayout>),
}

#[derive(Debug, PartialEq, Eq, Hash)]
pub struct EnumLayout {
    pub name: String,
    /// Each member's name and value.
    pub members: Vec<(String, BigInt)>,
}

#[derive(Debug, PartialEq, Eq, Hash)]
pub struct StructLayout {
    pub name: String,
    /// The first has the highest bits.
    pub fields: Vec<FieldLayout>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct FieldLayout {
    pub name: String,
    /// The bits of one element.
    pub width: u32,
    pub signed: bool,
    /// The dimensions of an array, of which the last runs fastest. Element 0 has the lowest bits.
    pub lengths: Vec<usize>,
    /// That of one element.
    pub layout: Layout,
}

impl Layout {
    /// A value as text shows it, and as a flag takes it: `12`, `halt` or `{tail: 1, body: [3, 4]}`.
    pub fn show(&self, value: &BigInt) -> String {
        match self {
            Self::Plain => radix::shown(value),
            Self::Enum(members) => members.name_of(value).map_or_else(|| radix::shown(value), Into::into),
            Self::Struct(fields) => {
                let field = |(field, lowest): (&FieldLayout, u32)| {
                    format!("{}: {}", field.name, field.show(&field.lengths, &(value >> lowest)))
                };
                format!("{{{}}}", Vec::from_iter(fields.placed().map(field)).join(", "))
            }
        }
    }

    /// Values with commas between them.
    pub fn show_all<'a>(&self, values: impl IntoIterator<Item = &'a BigInt>) -> String {
        Vec::from_iter(values.into_iter().map(|value| self.show(value))).join(", ")
    }
}

impl EnumLayout {
    pub fn name_of(&self, value: &BigInt) -> Option<&str> {
        self.members.iter().find(|(_, known)| known == value).map(|(name, _)| name.as_str())
    }
}

impl StructLayout {
    /// Each field with the place of its lowest bit.
    pub fn placed(&self) -> impl Iterator<Item = (&FieldLayout, u32)> {
        let mut end: u32 = self.fields.iter().map(|field| field.bits(&field.lengths)).sum();
        self.fields.iter().map(move |field| {
            end -= field.bits(&field.lengths);
            (field, end)
        })
    }
}

impl FieldLayout {
    /// The bits of an array of its elements that has these dimensions.
    pub fn bits(&self, lengths: &[usize]) -> u32 {
        self.width * lengths.iter().product::<usize>() as u32
    }

    /// The array with these dimensions that lies in the low bits of `value`.
    fn show(&self, lengths: &[usize], value: &BigInt) -> String {
        let Some((&length, inner)) = lengths.split_first() else {
            let modulus = BigInt::from(1) << self.width;
            let bits = value & (&modulus - 1_u8);
            let is_negative = self.signed && bits.bits() == u64::from(self.width);
            return self.layout.show(&if is_negative { bits - modulus } else { bits });
        };
        let element = |index| self.show(inner, &(value >> (index * self.bits(inner) as usize)));
        format!("[{}]", Vec::from_iter((0..length).map(element)).join(", "))
    }
}

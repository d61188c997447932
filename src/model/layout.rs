//! What the bits of a value stand for: a number, a member of an enum, or the fields of a struct.
//!
//! A layout changes only how a value is shown and given. No engine reads it.

use std::sync::Arc;

use num_bigint::BigInt;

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

//! The fields of a struct, as signals of their own.

use std::ops::Range;

use crate::model::layout::{FieldLayout, Layout};

/// A field that is no struct, or one element of such a field.
pub struct Field {
    /// Such as `L.head.port` or `f.data[2]`.
    pub name: String,
    /// Where its letters are among those of the word, which has its highest bit first.
    pub letters: Range<usize>,
    pub signed: bool,
    pub layout: Layout,
}

/// The fields of a word with this name and layout, whose bits end before the letter `end`; none unless it is a struct.
pub fn fields(name: &str, layout: &Layout, end: usize) -> Vec<Field> {
    let Layout::Struct(layout) = layout else { return Vec::new() };
    let mut found = Vec::new();
    for (field, lowest) in layout.placed() {
        add_elements(
            format!("{name}.{}", field.name),
            field,
            &field.lengths,
            end - lowest as usize,
            &mut found,
        );
    }
    found
}

fn add_elements(name: String, field: &FieldLayout, lengths: &[usize], end: usize, found: &mut Vec<Field>) {
    let FieldLayout { width, signed, ref layout, .. } = *field;
    if let Some((&length, inner)) = lengths.split_first() {
        for index in 0..length {
            add_elements(
                format!("{name}[{index}]"),
                field,
                inner,
                end - index * field.bits(inner) as usize,
                found,
            );
        }
    } else if matches!(layout, Layout::Struct(_)) {
        found.extend(fields(&name, layout, end));
    } else {
        found.push(Field { name, letters: end - width as usize..end, signed, layout: layout.clone() });
    }
}

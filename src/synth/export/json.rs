//! JSON that is written as it is made, so that its size costs no memory.

use std::io::{self, Write};

use serde::{Serialize, Serializer};

/// An object whose entries a function makes on demand.
pub struct Object<F>(pub F);

impl<F, I, K, V> Serialize for Object<F>
where
    F: Fn() -> I,
    I: Iterator<Item = (K, V)>,
    K: Serialize,
    V: Serialize,
{
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(self.0())
    }
}

pub fn write(out: &mut dyn Write, value: &impl Serialize) -> io::Result<()> {
    // The many small pieces go to a buffer whose type is known, and not through a call each.
    let mut out = io::BufWriter::new(out);
    serde_json::to_writer_pretty(&mut out, value)?;
    writeln!(out)?;
    out.flush()
}

//! JSON that is written as it is made, so that its size costs no memory.

use std::io::{self, Write};

use serde::{Serialize, Serializer};

/// A JSON object whose entries a function makes while it is being written.
pub struct LazyObject<F>(pub F);

impl<F, I, K, V> Serialize for LazyObject<F>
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

/// Writes `value`, indented, and a line break.
pub fn write(out: &mut dyn Write, value: &impl Serialize) -> io::Result<()> {
    // The buffer saves a dynamic call for each of the many small pieces.
    let mut out = io::BufWriter::new(out);
    serde_json::to_writer_pretty(&mut out, value)?;
    writeln!(out)?;
    out.flush()
}

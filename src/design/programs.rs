//! Gates for the processes that have channels or data, and the refusal of a bare program.

use std::sync::Arc;

use super::{Design, Options};
use crate::circuit::Builder;
use crate::compile;
use crate::elaborate::Process;
use crate::source::{Diagnostic, Diagnostics, Source};

pub(super) fn compile(
    builder: &mut Builder,
    processes: &[Process],
    options: &Options,
) -> Result<(), Diagnostic> {
    let Options { cmos, max_size, ref budget, .. } = *options;
    compile::compile(builder, processes, &compile::Options { cmos, max_size, budget })
}

pub(super) fn load_bare(source: Arc<Source>, options: &Options) -> Result<Design, Diagnostics> {
    crate::program::check_bare(&source, options.max_size)?;
    let error =
        Diagnostic::error("no-rules", format!("{} is a bare program, which has no ports", source.name));
    Err(error.hint("`qdi eval` and `qdi prove` take it; for a circuit, put it in a cell's `process`").into())
}

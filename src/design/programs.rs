//! Gates for the processes that have channels or data.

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
) -> Result<Vec<String>, Diagnostics> {
    let Options { cmos, max_size, ref budget, .. } = *options;
    compile::compile(builder, processes, &compile::Options { cmos, max_size, budget })?;
    Ok(Vec::new())
}

pub(super) fn load_bare(source: Arc<Source>, _: &Options) -> Result<Design, Diagnostics> {
    crate::program::check_bare(&source)?;
    let error =
        Diagnostic::error("no-rules", format!("{} is a bare program, which has no ports", source.name));
    Err(error.hint("`qdi eval` and `qdi prove` take it; for a circuit, put it in a cell's `process`").into())
}

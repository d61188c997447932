//! Gates for the processes that are on wires alone.

use super::Options;
use crate::circuit::Builder;
use crate::elaborate::Process;
use crate::source::{Diagnostic, Diagnostics};

pub(super) fn synthesize(
    _: &mut Builder,
    processes: &[Process],
    _: &Options,
) -> Result<Vec<String>, Diagnostics> {
    match processes {
        [] => Ok(Vec::new()),
        _ => Err(Diagnostic::error("unsupported", "processes on wires are not synthesized yet").into()),
    }
}

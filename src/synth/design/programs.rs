//! Gates for the processes that have channels or data, and the refusal of a bare program.

use std::sync::Arc;

use super::{Design, Options, rules_of};
use crate::lang::elaborate::ElaboratedProcess;
use crate::model::circuit::Builder;
use crate::model::phase::Phase;
use crate::model::source::{Code, Diagnostic, Diagnostics, Source};
use crate::synth::compile;
use crate::synth::target::Target;

pub(super) fn compile(
    builder: &mut Builder,
    processes: &[ElaboratedProcess],
    options: &Options,
) -> Result<(), Diagnostic> {
    if processes.is_empty() {
        return Ok(());
    }
    let phase = Phase::start("compile");
    let Options { cmos, limits, ref budget, .. } = *options;
    let target = options.target.as_deref();
    // A standard cell reads all its inputs in one sense, as a rule, and so does a gate that inverts.
    let cmos = cmos || target.is_some_and(Target::is_cells);
    compile::compile(builder, processes, &compile::Options { cmos, target, limits, budget })?;
    phase.end(|| rules_of(builder));
    Ok(())
}

pub(super) fn load_bare(source: Arc<Source>, options: &Options) -> Result<Design, Diagnostics> {
    crate::lang::program::check_bare(&source, options.limits)?;
    let error =
        Diagnostic::error(Code::NoRules, format!("{} is a bare program, which has no ports", source.name));
    Err(error.hint("`qdi eval` and `qdi prove` take it; for a circuit, put it in a cell's `process`").into())
}

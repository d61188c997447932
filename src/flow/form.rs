//! The form in which `check`, `sim` and `forks` take a design: as it is written, or as `synth --cmos` makes it.

use std::path::Path;
use std::time::Duration;

use super::{Context, mapping, recheck};
use crate::model::circuit::Circuit;
use crate::model::closing::Setup;
use crate::model::source::{Diagnostics, Sources};
use crate::synth::cmos::ArbiterForm;
use crate::synth::design::{self, Design};
use crate::synth::netlist::OpenDesign;

#[derive(Clone, Copy, Debug)]
pub enum Form {
    Written,
    /// The search for a placement of inverters may take so long.
    Cmos(Duration),
}

impl Form {
    /// The search gets the time that `synth` gives it, so that it finds the same form, but no more than `timeout`.
    pub fn new(cmos: bool, timeout: Duration) -> Self {
        if cmos { Self::Cmos(timeout.min(recheck::DEFAULT_TIMEOUT)) } else { Self::Written }
    }

    /// Loads a file, with synthesis aiming at this form.
    pub fn load(
        self,
        path: &Path,
        top: Option<&str>,
        setup: &Setup,
        context: Context,
    ) -> Result<Design, Diagnostics> {
        let source = context.read(path)?;
        let cmos = matches!(self, Self::Cmos(_));
        context.load(source, &design::Options { cmos, ..context.design_options_in(top, setup)? })
    }

    /// The circuit in this form, with the surroundings that it then has.
    pub fn open(
        self,
        circuit: Circuit,
        setup: &Setup,
        sources: &Sources,
        context: Context,
    ) -> Result<OpenDesign, Diagnostics> {
        let Self::Cmos(time) = self else {
            return Ok(OpenDesign { circuit, setup: setup.clone(), notes: Vec::new() });
        };
        let mut open = OpenDesign::new(circuit, setup.clone())?;
        open.start_from_reset()?;
        let budget = context.budget(time);
        mapping::to_cmos(&mut open, ArbiterForm::Rules, Some(&budget), &sources.with_texts(), context)?;
        for note in open.notes.drain(..) {
            context.frontend.note(&format!("note: {note}"));
        }
        Ok(open)
    }

    /// The circuit in this form and in its surroundings. The warnings are those of the circuit as it is written.
    pub fn close(
        self,
        circuit: Circuit,
        setup: &Setup,
        sources: &Sources,
        context: Context,
    ) -> Result<Circuit, Diagnostics> {
        if matches!(self, Self::Written) {
            return Ok(context.close(circuit, setup, sources)?);
        }
        context.close(circuit.clone(), setup, sources)?;
        Ok(self.open(circuit, setup, sources, context)?.closed()?)
    }
}

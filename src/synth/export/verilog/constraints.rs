//! The SDC file that goes with a netlist of standard cells.
//!
//! A tool that resizes a gate or buffers a net changes delays that a proof may rest on, and one that restructures
//! logic adds hazards. So all cells and their nets are marked as not to be touched. No timing arc is disabled, as
//! sign-off needs the delay of each.

use std::fmt::{self, Display, Formatter};

use super::structure::Verilog;
use crate::synth::export::escape::quoted;
use crate::synth::target::Family;

/// Constraints that display as SDC.
pub struct Constraints<'a> {
    netlist: &'a Verilog<'a>,
}

impl<'a> Constraints<'a> {
    /// Nothing unless the netlist is of standard cells.
    pub fn new(netlist: &'a Verilog) -> Option<Self> {
        (netlist.hierarchy.family == Some(Family::Cells)).then_some(Self { netlist })
    }
}

impl Display for Constraints<'_> {
    fn fmt(&self, out: &mut Formatter) -> fmt::Result {
        let Verilog { hierarchy, names } = self.netlist;
        writeln!(out, "# The constraints of {}, written by qdi.", quoted(&hierarchy.top_module().name))?;
        writeln!(out, "# There is no clock, and no path has a deadline. Sign off with `qdi timing`.")?;
        writeln!(
            out,
            "# Each cell is one gate of a proof, so none may be changed, and no net may be buffered."
        )?;
        writeln!(out, "# A reset may come late to any gate, so its net is left free for a tree of buffers.")?;
        writeln!(out, "# OpenSTA alone changes nothing, and has no such command.")?;
        writeln!(out, "if {{[llength [info commands set_dont_touch]]}} {{")?;
        for (_, _, name) in self.netlist.parts() {
            writeln!(out, "  set_dont_touch [get_cells {name}]")?;
        }
        let resets = &hierarchy.closed.facts().resets;
        let nets = hierarchy.top_module().nets.iter().zip(&hierarchy.top_use().nodes).zip(&names.top().nets);
        for ((net, node), name) in nets {
            if net.copy_of.is_none() && !resets.iter().any(|reset| reset.node() == *node) {
                writeln!(out, "  set_dont_touch [get_nets {name}]")?;
            }
        }
        writeln!(out, "}}")
    }
}

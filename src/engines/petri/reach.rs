//! The states that a net can reach, and the steps between them.

use super::code::SignalSet;
use super::net::Net;
use crate::model::circuit::Lists;
use crate::model::source::{Code, Diagnostic};

#[derive(Clone, Copy, Debug)]
pub struct Step {
    pub transition: u32,
    pub target: u32,
}

/// The reachable states of a net; the first is the start.
#[derive(Default)]
pub struct Reach {
    pub codes: Vec<SignalSet>,
    pub steps: Lists<Step>,
}

impl Reach {
    /// Warns of the first transition that never fires.
    pub fn dead_transition(&self, net: &Net) -> Option<Diagnostic> {
        let mut fires = vec![false; net.transitions.len()];
        let steps = (0..self.codes.len()).flat_map(|state| &self.steps[state]);
        for step in steps {
            fires[step.transition as usize] = true;
        }
        let span = net.transitions[fires.iter().position(|&fires| !fires)?].span;
        let warning = Diagnostic::warning(Code::Dead, format!("`{}` can never fire", net.source.slice(span)));
        Some(warning.at(&net.source, span).hint("the marking may lack a token"))
    }
}

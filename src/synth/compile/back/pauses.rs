//! Telling the [parties](crate::model::circuit::Party) where a process communicates and where it can be held up.
//!
//! The conditions read signals that are there anyway, so they take no gates. A handshake that stays half done for
//! good has its `go` on and its `done` off, or the reverse while it returns to zero. That may hold while later
//! statements run, as a return to zero overlaps them.

use super::ProcessWiring;
use crate::model::circuit::{Expr, Literal};
use crate::synth::compile::datapath::RegisterKind;
use crate::synth::compile::flow::{Flow, FlowKind};

impl ProcessWiring<'_, '_> {
    /// Tells of a statement whose gates are made. A wait on guards tells by itself when it is blocked.
    // Inlining this would enlarge every frame of the recursion.
    #[inline(never)]
    pub fn tell_parties(&mut self, flow: &Flow, go: Literal, done: Option<Literal>) {
        let pause = self.pauses.get(&flow.position.site);
        match (&flow.kind, pause, done) {
            (FlowKind::Send(..) | FlowKind::Receive(..), Some(pause), Some(done)) => {
                self.parties.add_pause(pause, Expr::all([go, !done]), self.gates.origin);
                self.parties.add_return_to_zero(pause, Expr::all([!go, done]), self.gates.origin);
            }
            (FlowKind::Wait(_) | FlowKind::Select(_) | FlowKind::Loop(_), Some(pause), _) => {
                self.parties.add_passage(pause, [go.node()]);
            }
            (FlowKind::Halt, ..) => {
                self.add_pause(flow, go.into());
                self.parties.add_loop(self.parties.step_count(), || go.into(), self.gates.origin);
            }
            (&FlowKind::Drive(register, _), ..) => {
                if let RegisterKind::Wire(wire) = self.datapath.registers[register].kind {
                    self.parties.add_drive(wire);
                }
            }
            _ => {}
        }
    }

    /// Notes that the process is held up at `flow` while `blocked`.
    pub fn add_pause(&mut self, flow: &Flow, blocked: Expr) {
        if let Some(pause) = self.pauses.get(&flow.position.site) {
            self.parties.add_pause(pause, blocked, self.gates.origin);
        }
    }
}

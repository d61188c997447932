//! Rewriting flows, so that they take fewer gates and fewer steps.

mod dispatch;
mod forward;
mod prune;
mod stage;

use super::flow::Flow;
use super::machine::Machine;

/// Afterwards no assignment reads a register that it writes. `never_aborts` is asked only if the
/// flow itself does not show that.
pub fn optimise(flow: Flow, machine: &mut Machine, never_aborts: impl FnOnce() -> bool) -> Flow {
    let mut flow = prune::prune(flow, machine);
    if prune::has_abort(&flow) && never_aborts() {
        flow = prune::without_aborts(flow, machine);
    }
    let flow = forward::forward(flow, machine);
    let flow = dispatch::dispatch(flow, machine);
    stage::stage(flow, machine)
}

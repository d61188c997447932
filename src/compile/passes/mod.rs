//! Rewriting flows, so that they take fewer gates and fewer steps.

mod dispatch;
mod forward;
mod prune;
mod stage;

use super::flow::Flow;
use super::machine::Machine;

/// Afterwards no assignment reads a register that it writes.
pub fn optimise(flow: Flow, machine: &mut Machine) -> Flow {
    let flow = prune::prune(flow, machine);
    let flow = forward::forward(flow, machine);
    let flow = dispatch::dispatch(flow, machine);
    stage::stage(flow, machine)
}

//! Rewriting flows, so that they take fewer gates and fewer steps.
//!
//! Each pass maps a flow to one that communicates the same, and only adds to the datapath. The first three are
//! optimisations, but the back end needs [`stage`].

mod dispatch;
mod forward;
mod prune;
pub mod sabotage;
mod stage;
#[cfg(test)]
mod tests;

pub use self::forward::value_after;
use super::datapath::Datapath;
use super::flow::Flow;

/// Afterwards no assignment reads a register that it writes. `never_aborts` asks the prover, and is called only
/// if pruning leaves an abort.
pub fn optimise(flow: Flow, datapath: &mut Datapath, never_aborts: impl FnOnce() -> bool) -> Flow {
    let mut flow = prune::prune(flow, datapath);
    if prune::has_abort(&flow) && never_aborts() {
        flow = prune::without_aborts(flow, datapath);
    }
    let flow = forward::forward(flow, datapath);
    let flow = dispatch::dispatch(flow, datapath);
    stage::stage(flow, datapath)
}

//! Splitting the assignments that overwrite their own operands.
//!
//! A register must be stable while it is read. So `x := x - y` becomes `t := x - y; x := t`, with
//! temporaries that all the statements of a thread share. A send that follows such a copy reads the
//! copy's source instead, and runs beside it.

use super::forward::value_after;
use super::sabotage::Sabotage;
use crate::synth::compile::datapath::{Datapath, TemporaryRole, Thread};
use crate::synth::compile::effects::Effects;
use crate::synth::compile::flow::{Flow, FlowKind, Writes};

pub fn stage(flow: Flow, datapath: &mut Datapath) -> Flow {
    stage_in_thread(Thread::default(), flow, datapath)
}

fn stage_in_thread(thread: Thread, Flow { kind, position, effects }: Flow, datapath: &mut Datapath) -> Flow {
    let kind = match kind {
        FlowKind::Assign(writes) if !effects.reads.is_disjoint(&effects.writes) => {
            let steps = split_assignment(writes, &effects, thread, datapath);
            FlowKind::Sequence(steps.map(|step| Flow::new(FlowKind::Assign(step), position, datapath)).into())
        }
        FlowKind::Parallel(_) => {
            kind.map_children(|branch| stage_in_thread(datapath.new_thread(), branch, datapath))
        }
        _ => kind.map_children(|child| stage_in_thread(thread, child, datapath)),
    };
    match Flow::new(kind, position, datapath) {
        Flow { kind: FlowKind::Sequence(parts), .. } => {
            let parts = overlap_sends(parts, datapath);
            Flow::new(FlowKind::Sequence(parts), position, datapath)
        }
        other => other,
    }
}

/// An assignment as two steps, of which neither reads what it writes. The registers that the assignment reads
/// are written in the second; the first computes their values, unless those read nothing that is written.
fn split_assignment(
    writes: Writes,
    effects: &Effects,
    thread: Thread,
    datapath: &mut Datapath,
) -> [Writes; 2] {
    let (mut second, mut first): (Writes, Writes) =
        writes.into_iter().partition(|(register, _)| effects.reads.contains(*register));
    for bits in second.values_mut() {
        if !datapath.logic.reads(bits).is_disjoint(&effects.writes) {
            let temporary = datapath.temporary(thread, TemporaryRole::Copy(first.len()), bits.len());
            let value = std::mem::replace(bits, datapath.bits(temporary));
            first.insert(temporary, value);
        }
    }
    [first, second]
}

/// A sequence in which each send that follows an assignment without logic runs beside it.
fn overlap_sends(parts: Vec<Flow>, datapath: &mut Datapath) -> Vec<Flow> {
    let mut result: Vec<Flow> = Vec::new();
    for part in parts {
        if let FlowKind::Send(channel, bits) = &part.kind
            && let Some(Flow { kind: FlowKind::Assign(copies), .. }) = result.last()
            && !copies.values().flatten().any(|&bit| datapath.logic.is_gate(bit))
        {
            let mut bits = value_after(copies, bits, datapath);
            if Sabotage::SpoiltSend.is_on() {
                bits[0] = !bits[0];
            }
            let send = FlowKind::Send(*channel, bits);
            let mut both = result.split_off(result.len() - 1);
            both.push(Flow::new(send, part.position, datapath));
            result.push(Flow::new(FlowKind::Parallel(both), part.position, datapath));
        } else {
            result.push(part);
        }
    }
    result
}

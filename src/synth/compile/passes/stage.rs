//! Splitting the assignments that overwrite their own operands.
//!
//! A register must be stable while it is read. So `x := x - y` becomes `t := x - y; x := t`, with
//! temporaries that all the statements of a thread share. A send that follows such a copy reads the
//! copy's source instead, and runs beside it.

use super::forward::after;
use crate::synth::compile::flow::{Flow, Kind, Writes};
use crate::synth::compile::machine::{Machine, Slot, Thread};

pub fn stage(flow: Flow, machine: &mut Machine) -> Flow {
    within(Thread::default(), flow, machine)
}

fn within(thread: Thread, Flow { kind, line, effects }: Flow, machine: &mut Machine) -> Flow {
    let kind = match kind {
        Kind::Assign(writes) if !effects.reads.is_disjoint(&effects.writes) => {
            let (late, mut early): (Writes, Writes) =
                writes.into_iter().partition(|(register, _)| effects.reads.contains(*register));
            let mut copies = Writes::new();
            for (register, mut bits) in late {
                if !machine.logic.reads(&bits).is_disjoint(&effects.writes) {
                    let temporary = machine.temporary(thread, Slot::Copy(early.len()), bits.len());
                    early.insert(temporary, std::mem::replace(&mut bits, machine.bits(temporary)));
                }
                copies.insert(register, bits);
            }
            Kind::Sequence(
                [early, copies].map(|writes| Flow::new(Kind::Assign(writes), line, machine)).into(),
            )
        }
        Kind::Parallel(_) => kind.map(|branch| within(machine.new_thread(), branch, machine)),
        _ => kind.map(|child| within(thread, child, machine)),
    };
    match Flow::new(kind, line, machine) {
        Flow { kind: Kind::Sequence(parts), .. } => {
            let parts = overlap_sends(parts, machine);
            Flow::new(Kind::Sequence(parts), line, machine)
        }
        other => other,
    }
}

fn overlap_sends(parts: Vec<Flow>, machine: &mut Machine) -> Vec<Flow> {
    let mut result: Vec<Flow> = Vec::new();
    for part in parts {
        if let (Some(Flow { kind: Kind::Assign(copies), .. }), Kind::Send(channel, bits)) =
            (result.last(), &part.kind)
            && !copies.values().flatten().any(|&bit| machine.logic.is_gate(bit))
        {
            let send = Kind::Send(*channel, after(copies, bits, machine));
            let both = result.pop().into_iter().chain([Flow::new(send, part.line, machine)]).collect();
            result.push(Flow::new(Kind::Parallel(both), part.line, machine));
        } else {
            result.push(part);
        }
    }
    result
}

//! Firing a finding's trace again, on the plain semantics.

use super::delay::STRONG_DELAY;
use super::engine::Logic;
use super::meter::Meter;
use super::options::Options;
use super::outcome::{Run, Stop};
use super::reset::Reset;
use super::{monitor, starvation};
use crate::engines::wave::{Change, Waveform};
use crate::model::circuit::{Circuit, Literal, Role, Value};
use crate::model::semantics::{Finding, NotEnabled, Semantics, Violation};
use crate::model::source::{Code, Diagnostic};

const OTHER_CIRCUIT: &str = "the circuit has changed since the report, or is closed with other flags";

/// The firings of a finding, with the environment's inner steps if it has any.
pub fn trace_of(circuit: &Circuit, finding: &Finding) -> Result<Vec<Literal>, Diagnostic> {
    let firing = |(step, text): (usize, &String)| {
        let signed = |sign, level| Some(circuit.find(text.strip_suffix(sign)?)?.at(level));
        signed('+', true).or_else(|| signed('-', false)).ok_or_else(|| {
            let message = format!("step {step} of the trace, `{text}`, is no firing of this circuit");
            let names = circuit.names().map(|(name, _)| name);
            Diagnostic::error(Code::Replay, message)
                .hint(OTHER_CIRCUIT)
                .suggest(text.trim_end_matches(['+', '-']), names)
        })
    };
    (1..).zip(finding.full_trace.as_ref().unwrap_or(&finding.trace)).map(firing).collect()
}

/// Ends a waveform in a violation: the node that it harms turns X one gate's delay later.
pub(super) fn draw_violation(circuit: &Circuit, violation: &Violation, time: u64, waveform: &mut Waveform) {
    waveform.blame(violation.node(circuit));
    if let Some(node) = monitor::harmed(violation) {
        waveform.record(&[Change { time: time + u64::from(STRONG_DELAY), node, value: Value::X }]);
    }
}

/// The trace with one gate's delay ahead of each firing that a waveform shows.
fn timed(circuit: &Circuit, trace: &[Literal], mut time: u64) -> Vec<Change> {
    let change = |firing: &Literal| {
        time += if circuit.node(firing.node()).role == Role::Hidden { 0 } else { STRONG_DELAY.into() };
        Change { time, node: firing.node(), value: firing.level().into() }
    };
    trace.iter().map(change).collect()
}

/// Draws reset and then `trace`, with X on the node that its last firing harms.
pub fn draw(circuit: &Circuit, trace: &[Literal], waveform: &mut Waveform) -> Result<(), Diagnostic> {
    replay(circuit, trace, |_| false, Some(waveform)).map(drop)
}

/// Fires `trace` after reset, up to its first violation. If gates run on at its end, `starves` is
/// asked whether the ports are stuck in that state, unless that is plain to see.
pub fn replay(
    circuit: &Circuit,
    trace: &[Literal],
    starves: impl FnOnce(&[bool]) -> bool,
    waveform: Option<&mut Waveform>,
) -> Result<Run, Diagnostic> {
    let reset = Reset::new(circuit);
    let start = reset.released(circuit);
    let mut state: Vec<_> = start.iter().map(|&value| value == Value::High).collect();
    let semantics = Semantics::new(circuit);
    let met = match &reset.violation {
        Some(violation) => Some((violation.clone(), 0)),
        None => semantics.replay(trace, &mut state).map_err(|NotEnabled(made)| {
            let firing = circuit.firing_name(trace[made]);
            let message = format!("step {} of the trace, `{firing}`, cannot fire", made + 1);
            Diagnostic::error(Code::Replay, message).hint(OTHER_CIRCUIT)
        })?,
    };
    let met = met.or_else(|| {
        let values: Vec<Value> = state.iter().map(|&level| level.into()).collect();
        let is_plain = || starvation::is_certain(Logic::new(circuit, &values, |_| false));
        let stuck = starvation::has_ports(circuit)
            && !semantics.is_finished(&state)
            && (is_plain() || starves(&state));
        stuck.then(|| (Violation::deadlock(circuit, trace, &|node| values[node.index()], true), trace.len()))
    });

    let trace = &trace[..met.as_ref().map_or(trace.len(), |&(_, made)| made)];
    let changes = timed(circuit, trace, reset.release_time);
    let time = changes.last().map_or(reset.release_time, |change| change.time);
    if let Some(waveform) = waveform {
        reset.draw(circuit, waveform);
        waveform.record(&changes);
        if let Some((violation, _)) = &met {
            draw_violation(circuit, violation, time, waveform);
        }
    }
    let mut meter = Meter::new(circuit, &Options::default(), &start, reset.release_time)?;
    meter.observe(&changes);
    let finding = |(violation, _)| Finding { time: Some(time), ..Finding::new(circuit, &violation, trace) };
    let stop = if met.is_some() { Stop::Violation } else { Stop::Trace };
    Ok(Run {
        findings: met.map(finding).into_iter().collect(),
        transitions: trace.iter().filter(|firing| circuit.node(firing.node()).role != Role::Hidden).count()
            as u64,
        time,
        tokens: meter.into_tokens(),
        ..Run::empty(stop)
    })
}

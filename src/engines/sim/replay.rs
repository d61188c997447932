//! Firing the trace of a finding again, to confirm it and to draw it.
//!
//! A trace is an order of firings with no times. It is fired on the plain [`Semantics`], and not on the event
//! engine, so that a replay shares no fault with the engine that found it. For the waveform, each firing is
//! then given the same delay. A firing costs the evaluation of the rules that read its node.

use super::channel_monitor::ChannelMonitor;
use super::delay::STRONG_DELAY;
use super::options::Options;
use super::outcome::{SimRun, StopReason};
use super::reset::ResetSequence;
use super::violation_monitor::harmed_node;
use crate::engines::wave::{Change, Waveform};
use crate::model::circuit::{Circuit, Literal, Role, Value};
use crate::model::closing;
use crate::model::semantics::progress::{ProgressRule, Prospect, Stall};
use crate::model::semantics::{Finding, NotEnabled, Semantics, Violation};
use crate::model::source::{Code, Diagnostic};

const OTHER_CIRCUIT: &str = "the circuit has changed since the report, or is closed with other flags";

/// The firings of a finding, with the environment's inner steps if it has any.
pub fn trace_of(circuit: &Circuit, finding: &Finding) -> Result<Vec<Literal>, Diagnostic> {
    let texts = finding.full_trace.as_ref().unwrap_or(&finding.trace);
    let mut trace = Vec::with_capacity(texts.len());
    for (step, text) in (1_usize..).zip(texts) {
        let Some(firing) = parse_firing(circuit, text) else {
            let message = format!("step {step} of the trace, `{text}`, is no firing of this circuit");
            let names = circuit.names().map(|(name, _)| name);
            return Err(Diagnostic::error(Code::Replay, message)
                .hint(OTHER_CIRCUIT)
                .suggest(text.trim_end_matches(['+', '-']), names));
        };
        trace.push(firing);
    }
    Ok(trace)
}

/// Reads `a+` or `a-`.
fn parse_firing(circuit: &Circuit, text: &str) -> Option<Literal> {
    let name = text.strip_suffix(['+', '-'])?;
    Some(circuit.find(name)?.at(text.ends_with('+')))
}

/// Ends a waveform in a violation: the node that it harms turns X one gate's delay later.
pub(super) fn draw_violation(circuit: &Circuit, violation: &Violation, time: u64, waveform: &mut Waveform) {
    waveform.blame(violation.node(circuit));
    if let Some(node) = harmed_node(violation) {
        waveform.record(&[Change { time: time + u64::from(STRONG_DELAY), node, value: Value::X }]);
    }
}

fn is_visible(circuit: &Circuit, firing: Literal) -> bool {
    circuit.node(firing.node()).role != Role::Hidden
}

/// The trace as changes from `time` on, with one gate's delay ahead of each firing that a waveform shows
/// and that is not instant.
fn with_times(circuit: &Circuit, trace: &[Literal], mut time: u64) -> Vec<Change> {
    let mut changes = Vec::with_capacity(trace.len());
    for &firing in trace {
        if is_visible(circuit, firing) && !circuit.is_instant(firing.node()) {
            time += u64::from(STRONG_DELAY);
        }
        changes.push(Change { time, node: firing.node(), value: firing.level().into() });
    }
    changes
}

/// Draws reset and then `trace`, with X on the node that its last firing harms.
pub fn draw(circuit: &Circuit, trace: &[Literal], waveform: &mut Waveform) -> Result<(), Diagnostic> {
    replay(circuit, trace, |_| false, Some(waveform))?;
    Ok(())
}

/// Fires `trace` after reset, up to its first violation. It fails if a firing of the trace is not enabled.
///
/// A trace may end in a state from which a party, or every port, can never go on. Where a quick look does not
/// show that, `starves` is asked whether it is so.
pub fn replay(
    circuit: &Circuit,
    trace: &[Literal],
    starves: impl FnOnce(&[bool]) -> bool,
    waveform: Option<&mut Waveform>,
) -> Result<SimRun, Diagnostic> {
    let written = circuit;
    let circuit = &*closing::lower_instants(written);
    let reset = ResetSequence::new(circuit);
    let start = reset.values_after_release(circuit);
    let (trace, violation) = match &reset.violation {
        Some(violation) => (&[][..], Some(violation.clone())),
        None => fire_until_violation(circuit, &start, trace, starves)?,
    };
    let levels: Vec<_> = start.iter().map(|&value| value == Value::High).collect();
    let shown =
        if trace.is_empty() { Vec::new() } else { closing::with_instant_firings(written, &levels, trace) };
    let changes = with_times(circuit, &shown, reset.release_time);
    let time = changes.last().map_or(reset.release_time, |change| change.time);
    if let Some(waveform) = waveform {
        reset.draw(circuit, waveform);
        waveform.record(&changes);
        if let Some(violation) = &violation {
            draw_violation(circuit, violation, time, waveform);
        }
    }
    let mut channels = ChannelMonitor::new(circuit, &Options::default(), &start, reset.release_time)?;
    channels.observe(&changes);

    let mut run = SimRun::empty(StopReason::Trace);
    run.transitions = trace.iter().filter(|&&firing| is_visible(circuit, firing)).count() as u64;
    run.time = time;
    run.tokens = channels.into_tokens();
    if let Some(violation) = violation {
        run.stop = StopReason::Violation;
        let mut finding = Finding::from_reset(circuit, &violation, trace);
        finding.set_trace(circuit, &shown);
        run.findings.push(Finding { time: Some(time), ..finding });
    }
    Ok(run)
}

/// Fires `trace` from `start`. Returns the part of it that was fired, and the violation that this ends in.
fn fire_until_violation<'t>(
    circuit: &Circuit,
    start: &[Value],
    trace: &'t [Literal],
    starves: impl FnOnce(&[bool]) -> bool,
) -> Result<(&'t [Literal], Option<Violation>), Diagnostic> {
    // The trace may be that of a check, in which detached inputs move while the rest runs on.
    let circuit = &*closing::detach_inputs(circuit);
    let semantics = Semantics::new(circuit);
    let mut state: Vec<_> = start.iter().map(|&value| value == Value::High).collect();
    match semantics.replay(trace, &mut state) {
        Ok(Some((violation, made))) => return Ok((&trace[..made], Some(violation))),
        Ok(None) => {}
        Err(NotEnabled(made)) => {
            let firing = circuit.firing_name(trace[made]);
            let message = format!("step {} of the trace, `{firing}`, cannot fire", made + 1);
            return Err(Diagnostic::error(Code::Replay, message).hint(OTHER_CIRCUIT));
        }
    }
    let rule = ProgressRule::new(circuit);
    if rule.is_vacuous() && rule.parties().is_empty() {
        return Ok((trace, None));
    }
    let prospect = Prospect::new(&semantics, &state);
    let certain = rule.certain_stall(&prospect, |party| rule.is_owed(party, |made| trace.contains(&made)));
    let stall = certain.or_else(|| starves(&state).then(Stall::default));
    Ok((trace, stall.map(|stall| rule.violation(&stall, &prospect, trace))))
}

//! A signal transition graph (STG), as a `.g` file gives it, turned into a net.

use std::sync::Arc;

use crate::engines::petri::net::{Action, Net, Place, SignalKind, Transition};
use crate::lang::syntax::graph::{self, Label};
use crate::model::circuit::{Expr, NodeId};
use crate::model::limits::Limits;
use crate::model::source::{Code, Diagnostic, Source, Span};

/// Reads a `.g` file. The states of the net may take `memory` bytes.
pub fn read(source: &Arc<Source>, limits: Limits, memory: usize) -> Result<Net, Diagnostic> {
    let graph = graph::parse(source)?;
    let mut net = Net::new(source, graph.transitions[0].span, limits, memory);
    for signal in graph.signals {
        net.add_signal(signal)?;
    }
    if net.signals.iter().all(|signal| signal.kind != SignalKind::Output) {
        let error = Diagnostic::error(Code::Empty, format!("{} has no outputs", source.name));
        return Err(error.at(source, Span::default()).hint("list them under `.outputs`"));
    }
    for place in graph.places {
        if place.tokens > 1 {
            let message = format!("the net is unsafe: `{}` starts with {} tokens", place.name, place.tokens);
            return Err(Diagnostic::refusal(Code::Unsafe, message).at(source, place.span));
        }
        net.places.push(Place { name: place.name, marked: place.tokens == 1, ..Place::default() });
    }
    for graph::Transition { label, inputs, outputs, span } in graph.transitions {
        let action = match label {
            Label::Edge(signal, level) => Action::Edge(NodeId(signal as u32).at(level)),
            Label::Toggle(signal) => Action::Toggle(NodeId(signal as u32)),
            Label::Dummy(_) => Action::Silent,
        };
        let guard = Expr::Constant(true);
        net.transitions.push(Transition { action, guard, inputs, outputs, environment: false, span });
    }
    Ok(net)
}

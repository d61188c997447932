//! A `.qdi` file as a circuit, as a library of gates, or as a network of processes.

use std::sync::Arc;

use indexmap::IndexMap;
use rustc_hash::{FxHashMap, FxHashSet};

use super::{Design, Options, Sources, handshakes, programs, rules_of};
use crate::lang::elaborate::{
    Elaborated, ElaboratedProcess, SourceLibrary, elaborate, lower_env, review_unused,
};
use crate::lang::program::{self, Link, Network, PortDirection, WireNet};
use crate::lang::syntax::program::is_bare;
use crate::model::circuit::{Builder, Circuit, Direction, NodeId};
use crate::model::limits::Limits;
use crate::model::phase::Phase;
use crate::model::source::{Code, Diagnostic, Diagnostics, Source, Span};
use crate::model::text;
use crate::synth::handshake::cell::is_on_wires;

pub(super) fn load(source: Arc<Source>, options: &Options) -> Result<Design, Diagnostics> {
    if is_bare(&source) {
        return programs::load_bare(source, options);
    }
    let phase = Phase::start("parse");
    let library = SourceLibrary::read(&source, options.limits)?;
    phase.end(|| text::count(library.cells().len(), "cell"));
    let phase = Phase::start("elaborate");
    let Elaborated { mut builder, processes, env, sources, warnings, .. } = reviewed(&library, options)?;
    phase.end(|| rules_of(&builder));
    if builder.rule_count() == 0 && processes.is_empty() {
        let error =
            Diagnostic::error(Code::NoRules, format!("the cell `{}` has no rules", builder.facts.name));
        let hint =
            "give it `rules`, an `inst` or a `process`; the top cell is the last, unless `--top` names one";
        return Err(error.at(&source, Span::default()).hint(hint).into());
    }
    refuse_contrary_starts(&builder, &processes)?;
    let (on_wires, with_data): (Vec<_>, Vec<_>) = processes.into_iter().partition(is_on_wires);
    let notes = handshakes::synthesize(&mut builder, &on_wires, &library, options)?;
    programs::compile(&mut builder, &with_data, options)?;
    if !env.is_empty() {
        let phase = Phase::start("env");
        lower_env(&mut builder, &env)?;
        phase.end(|| rules_of(&builder));
    }
    if builder.facts.channels.iter().any(|channel| channel.played) {
        // Sources and sinks use it, so that the closed circuit starts in any simulator.
        builder.node("Reset");
    }
    Ok(Design { circuit: builder.finish(), sources: Sources(sources), warnings, notes })
}

/// The top cell, with warnings of the others.
fn reviewed(library: &SourceLibrary, options: &Options) -> Result<Elaborated, Diagnostics> {
    let mut design = library.elaborate(options.top.as_deref())?;
    design.warnings.extend(review_unused(library, &design.used, options.top.is_some()));
    Ok(design)
}

/// A process's gates take over its wires' start values, so closing the circuit would not see a clash.
fn refuse_contrary_starts(builder: &Builder, processes: &[ElaboratedProcess]) -> Result<(), Diagnostic> {
    let given: FxHashSet<_> = builder.facts.init.iter().collect();
    let is_contrary = |node: NodeId| given.contains(&node.low()) && given.contains(&node.high());
    let Some((node, source, span)) = wires(processes).find(|&(node, ..)| is_contrary(node)) else {
        return Ok(());
    };
    let message = format!("`{}` starts both at 0 and at 1", builder.name(node));
    Err(Diagnostic::error(Code::Init, message).at(source, span).hint("keep the `init` of one cell"))
}

/// Each wire that the processes name, with its place.
fn wires<'a>(
    processes: impl IntoIterator<Item = &'a ElaboratedProcess>,
) -> impl Iterator<Item = (NodeId, &'a Arc<Source>, Span)> {
    processes.into_iter().flat_map(|ElaboratedProcess { program, wires, .. }| {
        wires.iter().zip(&program.wires).map(|(&node, wire)| (node, &program.source, wire.span))
    })
}

/// Each cell of a file that needs no parameters: its rules alone, with itself as the top.
pub fn library(source: Arc<Source>, limits: Limits) -> Result<Vec<Circuit>, Diagnostics> {
    let library = SourceLibrary::read(&source, limits)?;
    let plain = library.cells().iter().filter(|cell| !cell.needs_arguments());
    plain.map(|cell| Ok(library.elaborate(Some(&cell.name.text))?.builder.finish())).collect()
}

/// A file as processes that can be run or proved, with no gates.
pub struct Processes {
    pub network: Network,
    pub sources: Sources,
    /// Why the processes cannot stand for all of the file, as when it also has rules.
    pub unrunnable: Option<Diagnostic>,
}

pub fn network(source: Arc<Source>, options: &Options) -> Result<Processes, Diagnostics> {
    if is_bare(&source) {
        let network = program::check_bare(&source, options.limits)?.into();
        return Ok(Processes { network, sources: Sources(vec![source]), unrunnable: None });
    }
    let Elaborated { builder, processes, env, sources, .. } =
        elaborate(&source, options.top.as_deref(), options.limits)?;
    refuse_contrary_starts(&builder, &processes)?;
    let circuit = builder.finish();
    let sources = Sources(sources);
    let everyone: Vec<_> = processes.iter().chain(&env).collect();
    let unrunnable = first_gate(&circuit, &sources).or_else(|| first_bare_rail(&circuit, &everyone));
    let mut starts: IndexMap<NodeId, bool> = IndexMap::new();
    let mut place = |process: ElaboratedProcess, environment| {
        let wires = process.wires.iter().zip(process.starts);
        let nets = wires.map(|(&node, start)| {
            let entry = starts.entry(node);
            let net = entry.index();
            *entry.or_default() |= start;
            net
        });
        let path = circuit.instance_path(process.origin.instance);
        let nets = nets.collect();
        program::ProcessInstance {
            path,
            program: process.program,
            environment,
            links: process.channels,
            nets,
        }
    };
    let all =
        processes.into_iter().map(|process| (process, false)).chain(env.into_iter().map(|env| (env, true)));
    let processes = all.map(|(process, environment)| place(process, environment)).collect();
    for start in &circuit.facts().init {
        starts.entry(start.node()).and_modify(|level| *level = start.level());
    }
    let nets =
        starts.into_iter().map(|(node, start)| WireNet { name: circuit.name(node).into(), start }).collect();
    Ok(Processes { network: Network { processes, links: links(&circuit), nets }, sources, unrunnable })
}

fn links(circuit: &Circuit) -> Vec<Link> {
    let links = circuit.facts().channels.iter().map(|channel| Link {
        name: channel.word.name.clone(),
        width: channel.word.digits.iter().filter(|rails| rails.len() > 1).count() as u32,
        port: channel
            .port
            .map(|port| if port == Direction::In { PortDirection::Input } else { PortDirection::Output }),
    });
    links.collect()
}

fn first_gate(circuit: &Circuit, sources: &Sources) -> Option<Diagnostic> {
    let origin = circuit.rules().first()?.origin;
    let name = if origin.instance == 0 {
        circuit.facts().name.clone()
    } else {
        circuit.instance_path(origin.instance)
    };
    let error = Diagnostic::error(
        Code::Unsupported,
        format!("`{name}` is written as rules, which `eval` cannot run"),
    );
    Some(sources.locate(
        error.hint("`qdi sim` runs rules and processes together"),
        circuit.file(origin),
        origin.line,
        origin.columns,
    ))
}

/// `eval` passes a channel's values whole, so its wires would never move.
fn first_bare_rail(circuit: &Circuit, processes: &[&ElaboratedProcess]) -> Option<Diagnostic> {
    let used =
        processes.iter().flat_map(|process| &process.channels).map(|&at| &circuit.facts().channels[at]);
    let channel_of: FxHashMap<_, _> = used
        .flat_map(|channel| {
            let nodes = channel.word.digits.iter().flatten().copied().chain([channel.ready.node()]);
            nodes.map(|node| (node, &channel.word.name))
        })
        .collect();
    let (node, source, span) =
        wires(processes.iter().copied()).find(|(node, ..)| channel_of.contains_key(node))?;
    let message = format!(
        "`{}` is used both as a channel and by its wires, which `eval` cannot run",
        channel_of[&node]
    );
    Some(Diagnostic::error(Code::Unsupported, message).at(source, span).hint("`qdi sim` runs both together"))
}

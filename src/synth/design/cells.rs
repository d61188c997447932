//! A `.qdi` file as a circuit, as a library of gates, or as a network of processes.

use std::collections::BTreeSet;
use std::sync::Arc;

use indexmap::IndexMap;
use rustc_hash::{FxHashMap, FxHashSet};

use super::{Design, Options, Sources, foreign, handshakes, probes, programs, rules_of, surroundings};
use crate::lang::elaborate::{Elaborated, ElaboratedProcess, SourceLibrary, review_unused};
use crate::lang::program::{self, Link, Network, PortDirection, WireNet};
use crate::lang::syntax::cells::CellItem;
use crate::lang::syntax::program::is_bare;
use crate::model::circuit::{Builder, Circuit, Direction, NodeId, PartyKind};
use crate::model::encoding::Encoding;
use crate::model::limits::Limits;
use crate::model::phase::Phase;
use crate::model::source::{Code, Diagnostic, Diagnostics, Source, Span};
use crate::model::text;

pub(super) fn load(source: Arc<Source>, options: &Options) -> Result<Design, Diagnostics> {
    if is_bare(&source) {
        return surroundings::add_to_flat(programs::load_bare(source, options)?, options);
    }
    let phase = Phase::start("parse");
    let library = SourceLibrary::read(&source, options.limits)?;
    phase.end(|| text::count(library.cells().len(), "cell"));
    let phase = Phase::start("elaborate");
    let Elaborated { mut builder, processes, mut env, sources, warnings, sound_ends, definitions, .. } =
        reviewed(&library, options)?;
    phase.end(|| rules_of(&builder));
    if builder.rule_count() == 0 && processes.is_empty() {
        let error =
            Diagnostic::error(Code::NoRules, format!("the cell `{}` has no rules", builder.facts.name));
        let hint =
            "give it `rules`, an `inst` or a `process`; the top cell is the last, unless `--top` names one";
        return Err(error.at(&source, Span::default()).hint(hint).into());
    }
    if options.without_env {
        env.clear();
        builder.facts.channels.iter_mut().for_each(|channel| channel.played = channel.port.is_some());
    }
    refuse_contrary_starts(&builder, &processes)?;
    probes::refuse_unanswered(&builder.facts, &processes)?;
    let (on_wires, with_data): (Vec<_>, Vec<_>) =
        processes.into_iter().partition(|process| process.program.is_expansion());
    let written_nodes = builder.node_count();
    let notes = handshakes::synthesize(&mut builder, &on_wires, &library, options)?;
    programs::compile(&mut builder, &with_data, options)?;
    mark_nodes_of_processes(&mut builder, written_nodes);
    let design =
        Elaborated { builder, env, sources, warnings, sound_ends, definitions, ..Elaborated::default() };
    surroundings::add(design, notes, options)
}

/// Marks what the processes drive, and the nodes that were added for them after the `written` ones.
fn mark_nodes_of_processes(builder: &mut Builder, written: usize) {
    let processes = builder.facts.parties.iter().filter(|party| party.kind == PartyKind::Process);
    let mut nodes: Vec<_> = processes.flat_map(|party| &party.outputs).copied().collect();
    nodes.extend((written..builder.node_count()).map(|number| NodeId(number as u32)));
    for node in nodes {
        builder.node_mut(node).of_process = true;
    }
}

/// The top cell, with warnings of the others.
fn reviewed(library: &SourceLibrary, options: &Options) -> Result<Elaborated, Diagnostics> {
    let mut design = library.elaborate(options.top.as_deref())?;
    design.warnings.extend(program_warnings(design.processes.iter().chain(&design.env)));
    design.warnings.extend(review_unused(library, &design.used, options.top.is_some()));
    Ok(design)
}

/// The warnings of the programs, once for each place, however many instances share it.
fn program_warnings<'a>(processes: impl IntoIterator<Item = &'a ElaboratedProcess>) -> Vec<Diagnostic> {
    let mut places = FxHashSet::default();
    let warnings = processes.into_iter().flat_map(|process| &process.program.warnings);
    let place = |warning: &'a Diagnostic| warning.place.as_ref().map(|(source, span)| (&source.name, *span));
    warnings.filter(|warning| places.insert(place(warning))).cloned().collect()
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
    let library = SourceLibrary::read(&source, limits).map_err(|errors| foreign::explain(&source, errors))?;
    let plain = library.cells().iter().filter(|cell| !cell.needs_arguments());
    plain.map(|cell| Ok(library.elaborate(Some(&cell.name.text))?.builder.finish())).collect()
}

/// A file as processes that can be run or proved, with no gates.
pub struct Processes {
    pub network: Network,
    pub sources: Sources,
    /// Why the processes cannot stand for all of the file, as when it also has rules.
    pub unrunnable: Option<Diagnostic>,
    /// A sentence on each part of the file that the network leaves out.
    pub besides: Vec<String>,
    pub warnings: Vec<Diagnostic>,
}

pub fn network(source: Arc<Source>, options: &Options) -> Result<Processes, Diagnostics> {
    processes(source.clone(), options).map_err(|errors| foreign::explain(&source, errors))
}

fn processes(source: Arc<Source>, options: &Options) -> Result<Processes, Diagnostics> {
    if is_bare(&source) {
        let program = program::check_bare(&source, options.limits)?;
        let warnings = program.warnings.clone();
        let sources = Sources(vec![source]);
        return Ok(Processes {
            network: program.into(),
            sources,
            unrunnable: None,
            besides: Vec::new(),
            warnings,
        });
    }
    let library = SourceLibrary::read(&source, options.limits)?;
    let Elaborated { builder, processes, env, sources, used, .. } =
        library.elaborate(options.top.as_deref())?;
    refuse_contrary_starts(&builder, &processes)?;
    let circuit = builder.finish();
    let sources = Sources(sources);
    let everyone: Vec<_> = processes.iter().chain(&env).collect();
    let unplayed = unplayed_inputs(&circuit, &everyone);
    let unrunnable = first_gate(&circuit, &sources)
        .or_else(|| {
            probes::refuse_unanswered(circuit.facts(), &processes).and(probes::refuse_in_env(&env)).err()
        })
        .or_else(|| first_bare_rail(&circuit, &everyone))
        .or_else(|| first_unplayed_rail(&circuit, &everyone, &unplayed));
    let warnings = program_warnings(everyone);
    let mut besides = unproved_parts(&circuit, &library, &processes);
    let unused = review_unused(&library, &used, options.top.is_some()).into_iter();
    besides.extend(
        unused.filter(|it| it.code == Code::UnusedCell).map(|it| it.message + "; --top picks another"),
    );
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
    let net = |(node, start)| WireNet {
        name: circuit.name(node).into(),
        start,
        is_unplayed: unplayed.contains(&node),
    };
    let network = Network { processes, links: links(&circuit), nets: starts.into_iter().map(net).collect() };
    Ok(Processes { network, sources, unrunnable, besides, warnings })
}

/// The input wires of the top cell that no program drives.
fn unplayed_inputs(circuit: &Circuit, processes: &[&ElaboratedProcess]) -> FxHashSet<NodeId> {
    let inputs = circuit.ports().filter(|(port, _)| port.direction == Direction::In);
    let mut inputs: FxHashSet<_> = inputs.map(|(_, node)| node).collect();
    for (node, wire) in processes.iter().flat_map(|process| process.wires.iter().zip(&process.program.wires))
    {
        if wire.driven {
            inputs.remove(node);
        }
    }
    inputs
}

/// A sentence on the rules, on the claims among them, and on each `env` of an instance that has a process.
fn unproved_parts(
    circuit: &Circuit,
    library: &SourceLibrary,
    processes: &[ElaboratedProcess],
) -> Vec<String> {
    let facts = circuit.facts();
    let counts = [(circuit.rules().len(), "rule"), (facts.claims.len() + facts.exclusions.len(), "claim")];
    let counts =
        counts.into_iter().filter(|&(count, _)| count > 0).map(|(count, noun)| text::count(count, noun));
    let counts = text::list(counts);
    let mut parts = Vec::new();
    if !counts.is_empty() {
        parts.push(format!("what is outside processes was left out: {counts}; `qdi check` takes it"));
    }
    let source = library.source();
    let inner =
        processes.iter().filter(|it| it.origin.instance != 0 && Arc::ptr_eq(&it.program.source, source));
    let starts: BTreeSet<_> = inner.map(|process| process.program.body.span.start).collect();
    for cell in library.cells() {
        let has_env = cell.body.iter().any(|item| matches!(item, CellItem::Env(..)));
        if has_env && starts.range(cell.span.start..cell.span.end).next().is_some() {
            let name = &cell.name.text;
            parts.push(format!("the `env` of `{name}` was left out; `qdi check --top {name}` takes it"));
        }
    }
    parts
}

fn links(circuit: &Circuit) -> Vec<Link> {
    let links = circuit.facts().channels.iter().map(|channel| Link {
        name: channel.word.name.clone(),
        encoding: Encoding::of(&channel.word),
        layout: channel.word.layout.clone(),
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

/// Nor does `eval` play the far end of a port wire by wire.
fn first_unplayed_rail(
    circuit: &Circuit,
    processes: &[&ElaboratedProcess],
    unplayed: &FxHashSet<NodeId>,
) -> Option<Diagnostic> {
    let ports = circuit.facts().channels.iter().filter(|channel| channel.played);
    let channel_of: FxHashMap<_, _> =
        ports.flat_map(|port| port.wires().map(|node| (node, &port.word.name))).collect();
    let (node, source, span) = wires(processes.iter().copied())
        .find(|(node, ..)| unplayed.contains(node) && channel_of.contains_key(node))?;
    let message = format!("`{}` is used by its wires, which `eval` does not move", channel_of[&node]);
    Some(
        Diagnostic::error(Code::NoEnv, message)
            .at(source, span)
            .hint("drive them from an `env`, or use `qdi sim`"),
    )
}

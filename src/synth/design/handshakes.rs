//! Gates for the processes that are on wires alone, and specifications to hold rules to.
//!
//! Each cell is synthesized once, as if it were the top and against its own `env`, and its gates
//! are then copied into each of its instances. Each of those is held to the order that the `env` gives.

use std::rc::Rc;
use std::sync::Arc;

use indexmap::IndexMap;
use rustc_hash::{FxHashMap, FxHashSet};

use super::{Language, Options, graph, programs, rules_of};
use crate::engines::petri::parts::{self, Part, Unrelated};
use crate::engines::petri::{Net, SignalKind, Specification};
use crate::lang::elaborate::{Elaborated, ElaboratedProcess, SourceLibrary};
use crate::lang::syntax::program::is_bare;
use crate::model::circuit::{Builder, Direction, Expr, Literal, NodeId};
use crate::model::phase::Phase;
use crate::model::source::{Code, Diagnostic, Diagnostics, Source, Span};
use crate::synth::handshake::cell;
use crate::synth::handshake::{self, Implementation, InputOrder};

/// Reads a `.g` file, or a `.qdi` file whose top cell is a process on wires, to hold rules to.
pub fn specification(source: &Arc<Source>, options: &Options) -> Result<Specification, Diagnostics> {
    let unfit = || {
        let error =
            Diagnostic::error(Code::Spec, format!("{} is no specification of handshakes", source.name));
        let hint = "give a `.g` file, or a cell that holds only a `process` on wires and its `env`";
        error.at(source, Span::default()).hint(hint).into()
    };
    let library = match Language::of_source(source) {
        Language::Graph => return Ok(graph::specification(source, options)?),
        Language::Cells if !is_bare(source) => SourceLibrary::read(source, options.limits)?,
        _ => return Err(unfit()),
    };
    let cell = library.elaborate(options.top.as_deref())?;
    let is_own = |process: &ElaboratedProcess| process.origin.instance == 0 && process.program.is_expansion();
    if cell.builder.rule_count() > 0 || cell.processes.is_empty() || !cell.processes.iter().all(is_own) {
        return Err(unfit());
    }
    Ok(CellNet::new(cell, options, &mut Cells::new(&library))?.whole()?.specification)
}

/// Adds the gates of `processes`, and returns notes on them.
pub(super) fn synthesize(
    builder: &mut Builder,
    processes: &[ElaboratedProcess],
    library: &SourceLibrary,
    options: &Options,
) -> Result<Vec<String>, Diagnostics> {
    if processes.is_empty() {
        return Ok(Vec::new());
    }
    let phase = Phase::start("synthesize");
    let notes = add_gates(builder, processes, options, &mut Cells::new(library))?;
    phase.end(|| rules_of(builder));
    Ok(notes)
}

fn add_gates(
    builder: &mut Builder,
    processes: &[ElaboratedProcess],
    options: &Options,
    cells: &mut Cells,
) -> Result<Vec<String>, Diagnostics> {
    let mut sorted = processes.to_vec();
    sorted.sort_by_key(|process| process.origin.instance);
    // For each cell, the processes of each of its instances.
    let mut by_cell: IndexMap<u32, Vec<&[ElaboratedProcess]>> = IndexMap::new();
    for instance in sorted.chunk_by(|one, other| one.origin.instance == other.origin.instance) {
        let cell = builder.facts.instances[instance[0].origin.instance as usize].cell;
        by_cell.entry(cell).or_default().push(instance);
    }
    let given: FxHashSet<_> = builder.facts.init.iter().copied().collect();
    let mut notes = Vec::new();
    for (cell, instances) in by_cell {
        let name = builder.facts.cells[cell as usize].name.clone();
        let is_top = instances[0][0].origin.instance == 0;
        let parts = cells.build(&name, is_top, options)?;
        let mut ends = Vec::new();
        for (template, synthesis) in parts.iter() {
            let parties = synthesis.parties(&template.specification, instances[0]);
            // The top's `env` is the one that plays its inputs.
            let order = (!is_top).then(|| InputOrder::new(synthesis, &template.specification));
            let mut own = None;
            for processes in &instances {
                let ElaboratedProcess { origin, prefix, .. } = &processes[0];
                let nodes = template.nodes(builder, processes);
                template.check_start(builder, &nodes, &given, &name)?;
                let wiring = synthesis.install(builder, nodes, prefix, *origin);
                let path = prefix.strip_suffix('.').unwrap_or(&name);
                builder.facts.parties.extend(parties.iter().map(|party| wiring.party(party, path, *origin)));
                if let Some(order) = &order {
                    order.impose(builder, &wiring, path, &name, *origin);
                }
                own.get_or_insert_with(|| synthesis.notes_on_part(builder, &wiring, prefix, parts.len()));
                ends.push(is_top.then(|| synthesis.finished(&wiring)).flatten());
            }
            let own = template.notes.iter().cloned().chain(own.unwrap_or_default());
            notes.extend(own.map(|note| if is_top { note } else { format!("in `{name}`, {note}") }));
        }
        if let Some(ends) = ends.into_iter().collect::<Option<Vec<_>>>() {
            builder.facts.finished = Some(Expr::any(builder.facts.finished.take()) | Expr::all(ends));
        }
    }
    // Reset now gives these wires their start levels.
    let driven: FxHashSet<_> =
        processes.iter().flat_map(cell::driven_wires).map(|start| start.node()).collect();
    builder.facts.init.retain(|start| !driven.contains(&start.node()));
    Ok(notes)
}

/// What each independent part of a cell must do, and its gates.
type BuiltParts = Rc<[(Template, Implementation)]>;

/// The cells of a design, and the gates of those that have some already: a cell is met again around each
/// process that lies beside or above one of its instances.
struct Cells<'a> {
    library: &'a SourceLibrary,
    /// By name, and by whether the gates invert.
    built: FxHashMap<(String, bool), BuiltParts>,
}

impl<'a> Cells<'a> {
    fn new(library: &'a SourceLibrary) -> Self {
        Self { library, built: FxHashMap::default() }
    }

    fn build(&mut self, name: &str, is_top: bool, options: &Options) -> Result<BuiltParts, Diagnostics> {
        let key = (name.to_owned(), options.cmos);
        if let Some(known) = self.built.get(&key) {
            return Ok(known.clone());
        }
        let templates = CellNet::new(self.library.elaborate(Some(name))?, options, self)?.parts()?;
        let how =
            handshake::Options { inverting: options.cmos, inputs_known: is_top, budget: &options.budget };
        let mut parts = Vec::new();
        for template in templates {
            let synthesis = handshake::synthesize(&template.specification, how)?;
            parts.push((template, synthesis));
        }
        Ok(self.built.entry(key).or_insert(parts.into()).clone())
    }
}

/// The nodes of an instance's ports and then of its processes' wires: the same list for each instance of a cell.
fn terminals(builder: &Builder, processes: &[ElaboratedProcess]) -> Vec<NodeId> {
    let pins = &builder.facts.instances[processes[0].origin.instance as usize].pins;
    pins.iter().chain(processes.iter().flat_map(|process| &process.wires)).copied().collect()
}

/// A cell's processes on wires with their surroundings, not yet explored.
struct CellNet {
    net: Net,
    /// The place of each signal among the [`terminals`].
    terminals: Vec<usize>,
    /// The signals that are [`open_enables`].
    enables: Vec<usize>,
}

impl CellNet {
    fn new(cell: Elaborated, options: &Options, cells: &mut Cells) -> Result<Self, Diagnostics> {
        let Elaborated { mut builder, processes, env, .. } = cell;
        let (on_wires, with_data): (Vec<_>, Vec<_>) =
            processes.into_iter().partition(|process| process.program.is_expansion());
        let (own, inner): (Vec<_>, Vec<_>) =
            on_wires.into_iter().partition(|process| process.origin.instance == 0);
        // Compiling may add the port `abort`, which the instances do not have when they get these gates.
        let places: FxHashMap<_, _> = terminals(&builder, &own).into_iter().zip(0..).collect();
        let plain = Options { cmos: false, ..options.clone() };
        add_gates(&mut builder, &inner, &plain, cells)?;
        programs::compile(&mut builder, &with_data, &plain)?;
        let enables = open_enables(&builder, &own);
        let (net, nodes) = cell::net(builder, &own, &env, options.limits, options.budget.memory)?;
        let enables: Vec<_> = (0..nodes.len()).filter(|&signal| enables.contains(&nodes[signal])).collect();
        Ok(Self { net, terminals: nodes.iter().map(|node| places[node]).collect(), enables })
    }

    fn whole(&self) -> Result<Template, Diagnostic> {
        self.template(Part::whole(&self.net))
    }

    fn parts(&self) -> Result<Vec<Template>, Diagnostic> {
        let parts = parts::split(&self.net, Unrelated::LeftOut);
        let is_split = parts.len() > 1 || parts[0].net.transitions.len() < self.net.transitions.len();
        match parts.into_iter().map(|part| self.template(part)).collect::<Result<Vec<_>, _>>() {
            // A part may be at rest while another runs. Whether that is a fault is for `check` to say.
            Err(refusal) if is_split && refusal.code == Code::Deadlock => {
                Ok(vec![self.whole().or(Err(refusal))?])
            }
            templates => templates,
        }
    }

    fn template(&self, Part { net, signals }: Part) -> Result<Template, Diagnostic> {
        let enables: Vec<_> =
            (0..signals.len()).filter(|&own| self.enables.contains(&signals[own])).collect();
        let (specification, notes) = start_enables(net, &enables)?;
        Ok(Template {
            specification,
            terminals: signals.iter().map(|&signal| self.terminals[signal]).collect(),
            notes,
        })
    }
}

/// What a cell's processes on wires must do, or an independent part of them.
struct Template {
    specification: Specification,
    /// The place of each signal among the [`terminals`].
    terminals: Vec<usize>,
    notes: Vec<String>,
}

impl Template {
    /// The node of each signal, in the instance that has these processes.
    fn nodes(&self, builder: &Builder, processes: &[ElaboratedProcess]) -> Vec<NodeId> {
        let nodes = terminals(builder, processes);
        self.terminals.iter().map(|&at| nodes[at]).collect()
    }

    /// Refuses an `init` from outside the cell that its gates would not honour.
    fn check_start(
        &self,
        builder: &Builder,
        nodes: &[NodeId],
        given: &FxHashSet<Literal>,
        cell: &str,
    ) -> Result<(), Diagnostic> {
        let Specification { net, .. } = &self.specification;
        for (number, (signal, node)) in net.signals.iter().zip(nodes).enumerate() {
            let level = self.specification.start_level(number);
            if signal.kind != SignalKind::Input && given.contains(&node.at(!level)) {
                let name = builder.name(*node);
                let own = u8::from(level);
                let other = u8::from(!level);
                let message =
                    format!("`init` starts `{name}` at {other}, but this process starts it at {own}");
                let hint = format!(
                    "`{cell}` is synthesized once for all of its instances, so the `init` belongs in it"
                );
                return Err(Diagnostic::error(Code::Init, message).at(&net.source, signal.span).hint(hint));
            }
        }
        Ok(())
    }
}

/// The enables of input channels that the processes drive and that `init` says nothing of.
fn open_enables(builder: &Builder, processes: &[ElaboratedProcess]) -> Vec<NodeId> {
    let inputs = builder.facts.channels.iter().filter(|channel| channel.port == Some(Direction::In));
    let is_driven =
        |&enable: &NodeId| processes.iter().flat_map(cell::driven_wires).any(|start| start == enable.low());
    let is_open = |&enable: &NodeId| builder.facts.init.iter().all(|given| given.node() != enable);
    inputs.map(|channel| channel.ready.node()).filter(is_driven).filter(is_open).collect()
}

/// Enables start low like any wire. But where they rise at once, or the process cannot run unless
/// they are high, reset may as well leave them high, which needs no transistor.
fn start_enables(net: Net, enables: &[usize]) -> Result<(Specification, Vec<String>), Diagnostic> {
    let mut raised = net.clone();
    let as_written = Specification::new(net);
    let starts_high = |&enable: &usize| match &as_written {
        Ok(specification) => {
            specification.is_excited_at_start(enable) && raised.first_edge(enable) == Some(true)
        }
        Err(refusal) => refusal.code == Code::Deadlock && raised.first_edge(enable) == Some(false),
    };
    let enables: Vec<_> = enables.iter().copied().filter(starts_high).collect();
    for &enable in &enables {
        raised.signals[enable].start = Some(true);
    }
    let notes =
        enables.iter().map(|&enable| format!("`{}` starts high", raised.signals[enable].name)).collect();
    match (!enables.is_empty()).then(|| Specification::new(raised)) {
        Some(Ok(specification)) => Ok((specification, notes)),
        Some(Err(refusal)) if as_written.is_err() => Err(refusal),
        _ => Ok((as_written?, Vec::new())),
    }
}

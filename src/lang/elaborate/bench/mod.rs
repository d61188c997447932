//! A test bench: `env` blocks in a file of their own, which name the nodes and channels of a flat circuit.
//!
//! Each block is checked against the circuit's names, and is from then on like an `env` of the top cell. So it fits
//! a design in any language, and nothing after it knows where it came from.

mod drivers;
mod scope;

use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use self::drivers::Drivers;
use self::scope::CircuitScope;
use super::{Checked, Elaborated, ElaboratedProcess};
use crate::lang::program::{self, Definitions, Program};
use crate::lang::syntax::bench::{self, BENCH_HINT, BenchFile};
use crate::lang::syntax::uses::used_files;
use crate::model::circuit::{Builder, Channel, Circuit, Direction, Facts, NodeId, Origin};
use crate::model::limits::Limits;
use crate::model::source::{Code, Diagnostic, Diagnostics, Source, Span};

#[derive(Debug)]
pub struct TestBench {
    source: Arc<Source>,
    file: BenchFile,
    /// Its own, and those of the files that it uses.
    definitions: Definitions,
    /// The start values of `--init`, to which reset must take the wires that the bench drives.
    starts: Vec<(String, bool)>,
    limits: Limits,
}

impl TestBench {
    pub fn read(
        source: Arc<Source>,
        starts: Vec<(String, bool)>,
        limits: Limits,
    ) -> Result<Self, Diagnostics> {
        let mut file = bench::parse(&source)?;
        if file.blocks.is_empty() {
            let error = Diagnostic::error(Code::NoEnv, format!("{} has no `env`", source.name));
            return Err(error.at(&source, Span::default()).hint(BENCH_HINT).into());
        }
        let mut definitions = Definitions::new(limits);
        definitions.add(&source, std::mem::take(&mut file.head.definitions))?;
        for used in used_files(&source, &file.head.uses, limits)? {
            definitions.add(&used.source, used.syntax.definitions)?;
        }
        Ok(Self { source, file, definitions, starts, limits })
    }

    /// Adds the blocks to the `env` of a design whose gates are all there, and whose `env` is not yet rules.
    pub fn attach(&self, design: &mut Elaborated) -> Checked<()> {
        let mut definitions = Definitions::new(self.limits);
        definitions.inherit(&self.definitions)?;
        definitions.inherit(&design.definitions)?;
        let definitions = Arc::new(definitions);
        definitions.check()?;
        let circuit = std::mem::take(&mut design.builder).finish();
        let mut scope = CircuitScope::new(&circuit, &self.source, &definitions);
        let mut programs = Vec::new();
        for (block, _) in &self.file.blocks {
            programs.push(program::check_process(&self.source, &[], block, &mut scope, &definitions)?);
        }
        let mut channels = scope.channels;
        let mut drivers = Drivers::new(&circuit, &design.env);
        for program in &programs {
            drivers.add(program, &channels)?;
        }
        let driven = drivers.into_added();
        hand_over(&mut channels, circuit.facts().channels.len(), &programs, &driven);
        let mut builder = self.with_starts(circuit);
        builder.facts.channels = channels;

        let origin = Origin { file: builder.file(&self.source.name), ..Origin::default() };
        for (program, (_, span)) in programs.into_iter().zip(&self.file.blocks) {
            design.warnings.extend(program.warnings.iter().cloned());
            let process = self.process(program, origin.at(&self.source, *span), &builder.facts);
            design.sound_ends.extend(process.sound_ends(&builder.facts));
            design.env.push(process);
        }
        design.builder = builder;
        design.sources.push(self.source.clone());
        Ok(())
    }

    fn with_starts(&self, circuit: Circuit) -> Builder {
        // Closing the circuit refuses a name that is unknown, and starts the design's own gates.
        let known = self.starts.iter().filter_map(|(name, level)| Some((circuit.find(name)?, *level)));
        let given: FxHashMap<_, _> = known.filter(|&(node, _)| !circuit.is_gate(node)).collect();
        let mut builder = circuit.edit();
        builder.facts.init.retain(|start| !given.contains_key(&start.node()));
        builder.facts.init.extend(given.into_iter().map(|(node, level)| node.at(level)));
        builder
    }

    fn process(&self, program: Program, origin: Origin, facts: &Facts) -> ElaboratedProcess {
        let high: FxHashSet<_> =
            facts.init.iter().filter(|start| start.level()).map(|start| start.node()).collect();
        let wires: Vec<_> = program.wires.iter().map(|wire| NodeId(wire.handle)).collect();
        ElaboratedProcess {
            origin,
            prefix: String::new(),
            starts: wires.iter().map(|wire| high.contains(wire)).collect(),
            wires,
            channels: program.channels.iter().map(|channel| channel.handle as usize).collect(),
            program: Arc::new(program),
            limits: self.limits,
        }
    }
}

/// Takes the source or sink from each port of which the bench drives a wire. A channel that was found by its names,
/// and so comes after the `declared` ones, becomes a port if the bench is at one end.
fn hand_over(channels: &mut [Channel], declared: usize, programs: &[Program], driven: &FxHashSet<NodeId>) {
    for channel in channels.iter_mut() {
        let is_taken = channel.wires().any(|wire| driven.contains(&wire));
        channel.played &= !is_taken;
    }
    let used = programs.iter().flat_map(|program| &program.channels);
    for used in used.filter(|used| used.handle as usize >= declared) {
        channels[used.handle as usize].port = Some(if used.sends { Direction::In } else { Direction::Out });
    }
}

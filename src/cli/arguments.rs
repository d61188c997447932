//! Flags that several commands share.

use std::path::PathBuf;
use std::time::Duration;

use clap::{Args, ValueEnum};

use super::values::{bytes, level, seconds};
use crate::flow::mapping::{Family, MappingTarget};
use crate::flow::search::Allowances;
use crate::flow::sim::Overrides;
use crate::flow::{Context, Delay, DesignFile, Engine, Inputs, Limits, Setup, ValueList, recheck};

#[derive(Args, Clone)]
pub struct DesignArgs {
    /// The top cell, such as 'chain<16>' [default: the last in the file]
    #[arg(long, value_name = "CELL")]
    pub top: Option<String>,
    #[command(flatten)]
    pub size: SizeArgs,
}

impl DesignArgs {
    pub fn file(&self, path: PathBuf) -> DesignFile {
        DesignFile { path, top: self.top.clone() }
    }
}

#[derive(Args, Clone)]
pub struct SizeArgs {
    /// The most rules, wires, instances, gates, or elements of variables that the input may expand to
    #[arg(long, value_name = "N", default_value_t = Limits::DEFAULT.size)]
    max_size: u64,
}

impl SizeArgs {
    pub fn apply<'a>(&self, context: Context<'a>) -> Context<'a> {
        Context { limits: Limits { size: self.max_size, ..context.limits }, ..context }
    }
}

#[derive(Args, Clone)]
pub struct MemoryArgs {
    /// The memory that the searches may hold, such as 500M or 8G
    #[arg(long, value_name = "BYTES", default_value = "2G", value_parser = bytes)]
    memory: usize,
}

impl MemoryArgs {
    pub fn apply<'a>(&self, context: Context<'a>) -> Context<'a> {
        Context { memory: self.memory, ..context }
    }
}

#[derive(Clone, Copy, ValueEnum)]
enum InputsArg {
    /// One at a time, while the circuit is quiet
    Settled,
    /// At any moment
    Free,
}

#[derive(Args, Clone)]
#[command(next_help_heading = "Surroundings")]
pub struct SetupArgs {
    /// A reset node and its active level, beside those known by name
    #[arg(long, value_name = "NAME=LEVEL", value_delimiter = ',', value_parser = level)]
    reset: Vec<(String, bool)>,
    /// Start values, such as a=0,b=1
    #[arg(long, value_name = "NAME=LEVEL", value_delimiter = ',', value_parser = level)]
    init: Vec<(String, bool)>,
    /// Feed this channel with any data at any time
    #[arg(long, value_name = "CHANNEL", value_delimiter = ',')]
    source: Vec<String>,
    /// Drain this channel
    #[arg(long, value_name = "CHANNEL", value_delimiter = ',')]
    sink: Vec<String>,
    /// Run the `env { }` blocks of this file as a test bench
    #[arg(long, value_name = "FILE")]
    env: Option<String>,
    /// When the other undriven inputs change
    #[arg(long, value_enum, value_name = "WHEN")]
    inputs: Option<InputsArg>,
    /// The standard cells that a netlist is made of, or to map to; it may be gzipped
    #[arg(long, value_name = "FILE", help_heading = "Standard cells")]
    liberty: Vec<String>,
    /// The same, as a genlib file
    #[arg(long, value_name = "FILE", help_heading = "Standard cells")]
    genlib: Vec<String>,
}

impl SetupArgs {
    pub fn setup(&self) -> Setup {
        Setup {
            resets: self.reset.clone(),
            init: self.init.clone(),
            sources: self.source.clone(),
            sinks: self.sink.clone(),
            env: self.env.clone(),
            liberty: self.liberty.clone(),
            genlib: self.genlib.clone(),
            sdf: None,
            inputs: self.inputs.map(|inputs| match inputs {
                InputsArg::Settled => Inputs::Settled,
                InputsArg::Free => Inputs::Free,
            }),
        }
    }
}

#[derive(Clone, Copy, ValueEnum)]
enum EngineArg {
    /// Whichever concludes first
    Auto,
    /// Every interleaving, for small circuits
    Full,
    /// Stubborn sets over concrete states, then sampled data
    Explicit,
    /// All data at once, with decision diagrams
    Symbolic,
    /// One order for all data, checked by causality; for wide logic and arbiters
    Unfolding,
    /// Each part of a network by itself
    Composition,
}

#[derive(Args, Clone)]
#[command(next_help_heading = "Search")]
pub struct SearchArgs {
    /// Force one way of searching
    #[arg(long, value_enum, default_value = "auto")]
    engine: EngineArg,
    #[command(flatten)]
    pub memory: MemoryArgs,
}

impl SearchArgs {
    pub fn engine(&self) -> Engine {
        match self.engine {
            EngineArg::Auto => Engine::Auto,
            EngineArg::Full => Engine::Full,
            EngineArg::Explicit => Engine::Explicit,
            EngineArg::Symbolic => Engine::Symbolic,
            EngineArg::Unfolding => Engine::Unfolding,
            EngineArg::Composition => Engine::Composition,
        }
    }
}

#[derive(Args, Clone)]
#[command(next_help_heading = "Exit code")]
pub struct AllowArgs {
    /// Exit 0 if a deadlock is the only fault
    #[arg(long)]
    allow_deadlock: bool,
    /// Exit 0 if the verdict is inconclusive
    #[arg(long)]
    allow_inconclusive: bool,
}

impl AllowArgs {
    pub fn allowances(&self) -> Allowances {
        Allowances { allow_deadlock: self.allow_deadlock, allow_inconclusive: self.allow_inconclusive }
    }
}

#[derive(Args)]
pub struct RecheckArgs {
    /// The budget for checking the result, where 0 skips the check [default: 5]
    #[arg(long, value_name = "SECONDS", value_parser = seconds)]
    timeout: Option<Duration>,
    /// Write the result even if it can deadlock
    #[arg(long)]
    allow_deadlock: bool,
    #[command(flatten)]
    pub search: SearchArgs,
}

impl RecheckArgs {
    pub fn options(&self) -> recheck::Options {
        recheck::Options {
            timeout: self.timeout.unwrap_or(recheck::DEFAULT_TIMEOUT),
            allow_deadlock: self.allow_deadlock,
            engine: self.search.engine(),
        }
    }
}

#[derive(Args, Clone)]
#[command(next_help_heading = "Mapping")]
pub struct MappingArgs {
    /// Use only inverting gates, with stacks at most four high
    #[arg(long)]
    cmos: bool,
    /// Map to the cells of this file, in place of the built-in gates
    #[arg(long, value_name = "FILE.qdi", conflicts_with = "target")]
    library: Option<PathBuf>,
    #[command(flatten)]
    tables: TableArgs,
}

#[derive(Args, Clone)]
pub struct TableArgs {
    /// Make each gate one look-up table of an FPGA, feedback and reset included
    #[arg(long, value_enum, conflicts_with = "cmos")]
    target: Option<TableFamily>,
}

#[derive(Clone, Copy, ValueEnum)]
enum TableFamily {
    /// The SB_LUT4 of Lattice's iCE40
    Ice40,
    /// Tables of four inputs, for any FPGA
    Lut4,
    /// Tables of six inputs, for any FPGA
    Lut6,
}

impl TableArgs {
    pub fn family(&self) -> Option<Family> {
        self.target.map(|family| match family {
            TableFamily::Ice40 => Family::Ice40,
            TableFamily::Lut4 => Family::Lut4,
            TableFamily::Lut6 => Family::Lut6,
        })
    }
}

impl MappingArgs {
    pub fn target(self) -> MappingTarget {
        MappingTarget { cmos: self.cmos, library: self.library, tables: self.tables.family() }
    }
}

#[derive(Args, Clone)]
#[command(next_help_heading = "Simulation")]
pub struct StimulusArgs {
    /// A channel's values in place of random ones, or L=@FILE; the run ends when they are consumed
    #[arg(long, value_name = "L=1,2,3")]
    send: Vec<ValueList>,
    /// Exactly these values must arrive; or R=@FILE
    #[arg(long, value_name = "R=4,6")]
    expect: Vec<ValueList>,
    /// The seed for delays and data [default: 0]
    #[arg(long, value_name = "N")]
    seed: Option<u64>,
    /// random: heavy-tailed; unit: as written in the rules; gates: 1 for each gate and 0 for the
    /// environment; LO..HI: uniform [default: random]
    #[arg(long, value_name = "MODEL")]
    delay: Option<Delay>,
    /// Stop after N transitions [default: 100000; 20000000 with --send; none with --until]
    #[arg(long, value_name = "N")]
    events: Option<u64>,
    /// Stop at this time
    #[arg(long, value_name = "T")]
    until: Option<u64>,
}

impl StimulusArgs {
    pub fn overrides(self) -> Overrides {
        let Self { send, expect, seed, delay, events, until } = self;
        Overrides { sends: send, expects: expect, seed, delay, events, until }
    }
}

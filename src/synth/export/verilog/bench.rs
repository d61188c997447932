//! A test bench that plays a netlist's environment with random delays, and prints what its channels deliver.
//!
//! The environment of a closed circuit is rules like any others, so the bench drives them with the same
//! `qdi_drive` as the gates. As in `qdi sim`, a source sends given values by letting only the rails of the
//! next one rise. The run ends once the ports have been quiet for long, or have changed often enough.
//! It fails as soon as one of the circuit's [claims](super::claims) does.

use std::fmt::{self, Display, Formatter};

use indexmap::{IndexMap, IndexSet};
use rustc_hash::{FxHashMap, FxHashSet};

use super::claims::write_claims;
use super::structure::Verilog;
use super::syntax::{DIALECT, constant, drive_instance, expression, name_comment, string_literal};
use crate::model::channel_values::{ChannelValues, Number};
use crate::model::circuit::{Channel, Circuit, Direction, Expr, NodeId, Value, Word};
use crate::model::semantics::Semantics;
use crate::model::source::{Code, Diagnostic};
use crate::model::words;
use crate::synth::export::escape::quoted;
use crate::synth::export::hierarchy::Hierarchy;
use crate::synth::export::identifiers::Legalizer;
use crate::synth::netlist::cell::{CellLogic, Pulls};
use crate::synth::netlist::mapping;

/// The longest delay of `qdi_drive`, in nanoseconds, rounded up.
const SLOWEST_GATE: usize = 4;

/// With no change at the ports for this many nanoseconds, the run is over.
const QUIET_TIME: usize = 1_000_000;

/// A run ends after this many changes at the ports, and as many more for each value that is sent.
const MAX_EDGES: usize = 10_000;

/// The bench's own identifiers, which the circuit's names give way to.
const OWN_NAMES: [&str; 8] = ["running", "edges", "seen", "limit", "seed", "file", "dut", "value"];

/// The values that the bench sends on one channel.
struct BenchSource<'a> {
    channel: &'a Channel,
    /// For each value, the high rail of each digit.
    tokens: Vec<Vec<NodeId>>,
}

impl<'a> BenchSource<'a> {
    /// One for each channel that `sends` names. Lists for the same channel follow one another.
    fn all(closed: &'a Circuit, sends: &[ChannelValues]) -> Result<Vec<Self>, Diagnostic> {
        let mut sources: IndexMap<&str, Self> = IndexMap::new();
        for ChannelValues { channel: name, values } in sends {
            let channel = channel_with_source(closed, name)?;
            let source = sources.entry(name).or_insert(Self { channel, tokens: Vec::new() });
            for Number(value) in values {
                let Some(rails) = words::rails_for(&channel.word, value) else {
                    return Err(Diagnostic::error(
                        Code::Range,
                        format!("{value} does not fit the channel `{name}`"),
                    ));
                };
                source.tokens.push(rails);
            }
        }
        Ok(sources.into_values().collect())
    }

    fn rails(&self) -> impl Iterator<Item = NodeId> {
        self.channel.word.digits.iter().flatten().copied()
    }

    /// The level of every rail while `token` is sent, as a constant.
    fn rail_levels(&self, token: &[NodeId]) -> String {
        let mut levels = Vec::new();
        for (rails, high_rail) in self.channel.word.digits.iter().zip(token) {
            levels.extend(rails.iter().map(|rail| Value::from(rail == high_rail)));
        }
        constant(&levels)
    }
}

fn channel_with_source<'a>(closed: &'a Circuit, name: &str) -> Result<&'a Channel, Diagnostic> {
    let has_source = |channel: &&Channel| channel.played && channel.port == Some(Direction::In);
    let candidates = closed.facts().channels.iter().filter(has_source);
    candidates.clone().find(|channel| channel.word.name == name).ok_or_else(|| {
        Diagnostic::error(Code::Channel, format!("`--send` names `{name}`, which no source feeds"))
            .hint("in flat rules, name the channel with `--source` too")
            .suggest(name, candidates.map(|channel| channel.word.name.as_str()))
    })
}

/// The node on each port of the top.
fn port_nodes<'a>(hierarchy: &'a Hierarchy) -> &'a [NodeId] {
    &hierarchy.top_use().nodes[..hierarchy.top_module().port_count()]
}

/// A test bench that displays as Verilog.
pub struct Bench<'a> {
    netlist: &'a Verilog<'a>,
    sources: Vec<BenchSource<'a>>,
    /// The identifier of each node that the bench has: the netlist's ports, and the environment's own nodes.
    wires: IndexMap<NodeId, String>,
}

impl<'a> Bench<'a> {
    /// The sources that `sends` names give those values and stop. The others give random ones.
    pub fn new(netlist: &'a Verilog, sends: &[ChannelValues]) -> Result<Self, Diagnostic> {
        let closed = netlist.hierarchy.closed;
        let sources = BenchSource::all(closed, sends)?;
        let mut nodes: IndexSet<_> = port_nodes(netlist.hierarchy).iter().copied().collect();
        nodes.extend(closed.nodes().filter(|&node| !closed.is_gate(node)));
        // The bench's other identifiers have a `$`, which the legalizer never gives out.
        let names = OWN_NAMES.into_iter().chain(nodes.iter().map(|&node| closed.name(node)));
        let identifiers = Legalizer::new(&DIALECT).identifiers(names).split_off(OWN_NAMES.len());
        Ok(Self { netlist, sources, wires: nodes.into_iter().zip(identifiers).collect() })
    }

    fn expression(&self, expr: &Expr) -> String {
        expression(expr, &|node| self.wires[&node].clone())
    }

    /// Declares the wires, and drives those that no rule does.
    fn write_wires(&self, out: &mut Formatter) -> fmt::Result {
        let Hierarchy { closed, start, .. } = self.netlist.hierarchy;
        let facts = closed.facts();
        let settled_inputs = FxHashSet::from_iter(&facts.settled_inputs);
        for (&node, wire) in &self.wires {
            let start = constant(&[start[node.index()]]);
            let declaration = match facts.resets.iter().find(|reset| reset.node() == node) {
                Some(reset) => format!("wire {wire} = {}running", if reset.level() { "~" } else { "" }),
                None if closed.is_driven(node) => format!("wire {wire}"),
                None if settled_inputs.contains(&node) => format!("reg {wire} = {start}"),
                None => format!("wire {wire} = {start}"),
            };
            writeln!(out, "  {declaration};{}", name_comment(wire, closed.name(node)))?;
        }
        Ok(())
    }

    /// Instantiates the netlist. An output that only copies another port is left open, or its wire would be
    /// driven twice.
    fn write_design(&self, out: &mut Formatter) -> fmt::Result {
        let hierarchy = self.netlist.hierarchy;
        let top = self.netlist.names.top();
        let mut connections = Vec::new();
        for (port, node) in port_nodes(hierarchy).iter().enumerate() {
            if hierarchy.top_module().nets[port].copy_of.is_none() {
                connections.push(format!("\n    .{}({})", top.nets[port], self.wires[node]));
            }
        }
        writeln!(out, "\n  {} dut ({}\n  );", top.name, connections.join(","))
    }

    /// A table of each source's values, which it steps through as they are acknowledged. `next$N` has the
    /// rails of the next value of source N, and none after the last.
    fn write_sources(&self, out: &mut Formatter) -> fmt::Result {
        for (number, source) in self.sources.iter().enumerate() {
            let name = quoted(&source.channel.word.name);
            let top = source.rails().count() - 1;
            let count = source.tokens.len();
            writeln!(out, "\n  // The values of {name}, as the rails that carry them.")?;
            writeln!(out, "  reg [{top}:0] values${number} [0:{count}];")?;
            writeln!(out, "  integer sent${number} = 0;")?;
            writeln!(out, "  wire [{top}:0] next${number} = values${number}[sent${number}];")?;
            writeln!(out, "  initial begin")?;
            for (position, token) in source.tokens.iter().enumerate() {
                writeln!(out, "    values${number}[{position}] = {};", source.rail_levels(token))?;
            }
            writeln!(out, "    values${number}[{count}] = 0;\n  end")?;
            let ready = self.expression(&source.channel.ready.into());
            writeln!(out, "  always @(negedge {ready}) if (running) sent${number} = sent${number} + 1;")?;
        }
        Ok(())
    }

    /// The environment's own rules. Each also waits for `running`, and a source's rail rises only if its bit
    /// of `next$N` is set.
    fn write_environment(&self, out: &mut Formatter) -> fmt::Result {
        let Hierarchy { closed, start, .. } = self.netlist.hierarchy;
        // A guard can only name nodes, so these signals of the bench get the numbers beyond the circuit's
        // nodes.
        let mut signal_names = vec!["running".to_owned()];
        let signal = |position: usize| NodeId((closed.node_count() + position) as u32).high();
        let running = signal(0);
        let mut may_rise = FxHashMap::default();
        for (number, source) in self.sources.iter().enumerate() {
            for (bit, rail) in source.rails().enumerate() {
                may_rise.insert(rail, signal(signal_names.len()));
                signal_names.push(format!("next${number}[{bit}]"));
            }
        }
        let name = |node: NodeId| match node.index().checked_sub(closed.node_count()) {
            Some(position) => signal_names[position].clone(),
            None => self.wires[&node].clone(),
        };
        let pulls = |node: NodeId| {
            Pulls::of(closed, node).map(|guard, level| match may_rise.get(&node) {
                Some(&is_next) if level => Expr::all([running, is_next]) & guard.clone(),
                _ => Expr::from(running) & guard.clone(),
            })
        };
        writeln!(out)?;
        let is_environment = |node| closed.is_driven(node) && !closed.is_gate(node);
        for (number, cluster) in mapping::clusters(closed, is_environment).enumerate() {
            let driven: Vec<_> = cluster.nodes.iter().map(|&node| (node, pulls(node))).collect();
            let (logic, pin_nodes) = CellLogic::extract(&driven, driven.len(), &[], &cluster.arbiters);
            let values: Vec<_> = cluster.nodes.iter().map(|node| start[node.index()]).collect();
            let parameters = format!(".RANDOM(1), .INIT({})", constant(&values));
            let instance = format!("drive${number}");
            let pin_name = |pin: NodeId| name(pin_nodes[pin.index()]);
            writeln!(
                out,
                "  {}",
                drive_instance(&logic, 0..driven.len(), &parameters, &instance, &pin_name)
            )?;
        }
        Ok(())
    }

    /// Prints each value of an output channel as it is acknowledged.
    fn write_receivers(&self, out: &mut Formatter) -> fmt::Result {
        let channels = self.netlist.hierarchy.closed.facts().channels.iter();
        let is_visible_output = |channel: &&Channel| {
            channel.port == Some(Direction::Out) && channel.wires().all(|node| self.wires.contains_key(&node))
        };
        for (number, channel) in channels.filter(is_visible_output).enumerate() {
            let Word { name, digits, signed, .. } = &channel.word;
            let ready = self.expression(&channel.ready.into());
            let sign = if *signed { "signed " } else { "" };
            let top = words::bit_width(&channel.word) - 1;
            writeln!(out, "\n  always @(negedge {ready}) if (running) begin : receive${number}")?;
            writeln!(out, "    reg {sign}[{top}:0] value;\n    value = 0;")?;
            // This is Horner's rule, from the most significant digit down.
            for rails in digits.iter().rev().filter(|rails| rails.len() > 1) {
                write!(out, "    value = {} * value", rails.len())?;
                for (digit, rail) in rails.iter().enumerate().skip(1) {
                    write!(out, " + {digit} * {}", self.wires[rail])?;
                }
                writeln!(out, ";")?;
            }
            writeln!(out, "    $display(\"received %0s %0d\", {}, value);\n  end", string_literal(name))?;
        }
        Ok(())
    }

    /// A time after which any change has passed through all the gates.
    fn settling_time(&self) -> usize {
        SLOWEST_GATE * (self.netlist.hierarchy.closed.node_count() + 1)
    }

    /// Statements that fail the run if a source has values left, each after a line break.
    fn unsent_checks(&self) -> String {
        let mut checks = String::new();
        for (number, source) in self.sources.iter().enumerate() {
            let count = source.tokens.len();
            let name = string_literal(&source.channel.word.name);
            let failure = format!("$fatal(1, \"%0s took only %0d values\", {name}, sent${number})");
            checks += &format!("\n    if (sent${number} < {count}) {failure};");
        }
        checks
    }

    /// Releases reset, counts the changes at the ports, and ends the run.
    fn write_control(&self, out: &mut Formatter) -> fmt::Result {
        let hierarchy = self.netlist.hierarchy;
        let settling = self.settling_time();
        let needs_no_reset = hierarchy.closed.facts().resets.is_empty() && hierarchy.has_start_values;
        let hold = if needs_no_reset { 1 } else { settling };
        let quiet = QUIET_TIME.max(2 * settling);
        let token_count: usize = self.sources.iter().map(|source| source.tokens.len()).sum();
        // The limit is kept in a Verilog `integer`.
        let limit = (MAX_EDGES * (1 + token_count)).min(i32::MAX as usize);
        let unsent = self.unsent_checks();
        let ports: Vec<_> = port_nodes(hierarchy).iter().map(|node| self.wires[node].as_str()).collect();
        let ports = ports.join(", ");
        write!(
            out,
            r#"
  initial begin
    if ($value$plusargs("vcd=%s", file)) begin
      $dumpfile(file);
      $dumpvars;
    end
    if (!$value$plusargs("edges=%d", limit)) limit = {limit};
    if (!$value$plusargs("seed=%d", seed)) seed = 0;
    #{hold} running = 1;
    while (edges != seen) begin
      seen = edges;
      #{quiet};
    end{unsent}
    $display("quiet after %0d edges", edges);
    $finish;
  end

  always @(running, {ports}) if (running) begin
    if (^{{{ports}}} === 1'bx) $fatal(1, "a port is X");
    edges = edges + 1;
    if (edges == limit) begin
      $display("stopped after %0d edges", edges);
      $finish;
    end
  end
"#
        )
    }

    /// Changes one of the settled inputs whenever all is quiet, unless an arbiter forbids that.
    fn write_settled_inputs(&self, out: &mut Formatter) -> fmt::Result {
        let closed = self.netlist.hierarchy.closed;
        let inputs = &closed.facts().settled_inputs;
        if inputs.is_empty() {
            return Ok(());
        }
        let semantics = Semantics::new(closed);
        let settling = self.settling_time();
        let count = inputs.len();
        let unopposed = |firing| {
            let rivals = semantics.rivals(firing).filter(|rival| self.wires.contains_key(&rival.node()));
            Expr::all(rivals.map(|rival| !rival))
        };
        writeln!(out, "\n  always #{settling} if (running) case (({{$random(seed)}} >> 16) % {count})")?;
        for (choice, &input) in inputs.iter().enumerate() {
            let rises = unopposed(input.high()) & input.low();
            let stays_high = !unopposed(input.low()) & input.high();
            let next = rises | stays_high;
            writeln!(out, "    {choice}: {} = {};", self.wires[&input], self.expression(&next))?;
        }
        writeln!(out, "  endcase")
    }
}

impl Display for Bench<'_> {
    fn fmt(&self, out: &mut Formatter) -> fmt::Result {
        let top = quoted(&self.netlist.hierarchy.top_module().name);
        writeln!(out, "// A test bench for {top}, written by qdi.")?;
        writeln!(out, "// +seed=S picks the delays, +edges=N bounds the run, and +vcd=FILE records it.")?;
        self.netlist.write_bench_models(out)?;
        writeln!(out, "`timescale 1ns / 1ps\n\nmodule qdi_bench;")?;
        writeln!(out, "  reg running = 0;")?;
        writeln!(out, "  reg [8 * 1024 - 1:0] file;")?;
        writeln!(out, "  integer edges = 0, seen = -1, limit, seed;")?;
        self.write_wires(out)?;
        self.write_design(out)?;
        self.write_sources(out)?;
        self.write_environment(out)?;
        self.write_receivers(out)?;
        write_claims(out, self.netlist, &self.wires)?;
        self.write_control(out)?;
        self.write_settled_inputs(out)?;
        writeln!(out, "endmodule")
    }
}

//! A test bench that plays a netlist's environment with random delays, and prints what its channels deliver.

use std::fmt::{self, Display, Formatter};

use indexmap::IndexMap;
use rustc_hash::FxHashSet;

use super::structure::Verilog;
use super::syntax::{DIALECT, drive, expression, renamed, vector};
use crate::engines::sim::Values;
use crate::engines::wave::words;
use crate::model::circuit::{Channel, Circuit, Direction, Expr, NodeId, Word};
use crate::model::semantics::Semantics;
use crate::model::source::{Code, Diagnostic};
use crate::synth::export::names::{Namer, quoted};
use crate::synth::netlist::cell::{Logic, Pulls};
use crate::synth::netlist::mapping;

/// The longest delay of `qdi_drive`, in nanoseconds, rounded up.
const SLOWEST_GATE: usize = 4;

/// With no change at the ports for this many nanoseconds, the run is over.
const QUIET: usize = 1_000_000;

/// A run with no values to send ends after this many changes at the ports.
const EDGES: usize = 10_000;

/// The bench's own identifiers, which the circuit's names give way to.
const OWN_NAMES: [&str; 8] = ["running", "edges", "seen", "limit", "seed", "file", "dut", "value"];

/// What one source sends.
struct Feed<'a> {
    channel: &'a Channel,
    /// For each value, the rails that carry it.
    tokens: Vec<Vec<NodeId>>,
}

impl<'a> Feed<'a> {
    /// One feed for each channel that `sends` names. Lists for the same channel follow one another.
    fn all(closed: &'a Circuit, sends: &[Values]) -> Result<Vec<Self>, Diagnostic> {
        let sources = || closed.facts().channels.iter().filter(|c| c.played && c.port == Some(Direction::In));
        let mut feeds: IndexMap<&str, Self> = IndexMap::new();
        for Values { channel: name, values } in sends {
            let channel = sources().find(|channel| channel.word.name == *name).ok_or_else(|| {
                Diagnostic::error(Code::Channel, format!("`--send` names `{name}`, which no source feeds"))
                    .hint("in flat rules, name the channel with `--source` too")
                    .suggest(name, sources().map(|channel| channel.word.name.as_str()))
            })?;
            let feed = feeds.entry(name).or_insert(Self { channel, tokens: Vec::new() });
            for value in values {
                let too_wide = || {
                    Diagnostic::error(Code::Range, format!("{} does not fit the channel `{name}`", value.0))
                };
                feed.tokens.push(words::rails_for(&channel.word, &value.0).ok_or_else(too_wide)?);
            }
        }
        Ok(feeds.into_values().collect())
    }

    /// The level of every rail while `token` is sent, as a constant.
    fn levels(&self, token: &[NodeId]) -> String {
        let digits = self.channel.word.digits.iter().zip(token);
        let levels = digits.flat_map(|(rails, high)| rails.iter().map(move |rail| (rail == high).into()));
        vector(&levels.collect::<Vec<_>>())
    }
}

/// A test bench that displays as Verilog.
pub struct Bench<'a> {
    netlist: &'a Verilog<'a>,
    feeds: Vec<Feed<'a>>,
    /// The identifier of each node that the bench has.
    wires: IndexMap<NodeId, String>,
}

impl<'a> Bench<'a> {
    /// The sources of `sends` give those values and stop. The others give random ones.
    pub fn new(netlist: &'a Verilog, sends: &[Values]) -> Result<Self, Diagnostic> {
        let closed = netlist.hierarchy.closed;
        let feeds = Feed::all(closed, sends)?;
        let (module, used) = netlist.hierarchy.top();
        let outside = closed.nodes().filter(|&node| !closed.is_gate(node));
        let nodes: indexmap::IndexSet<_> =
            used.nodes[..module.ports().count()].iter().copied().chain(outside).collect();
        // The feeds and drivers are named with `$`, which the namer never gives out.
        let names = OWN_NAMES.into_iter().chain(nodes.iter().map(|&node| closed.name(node)));
        let identifiers = Namer::new(&DIALECT).scope(names).split_off(OWN_NAMES.len());
        Ok(Self { netlist, feeds, wires: nodes.into_iter().zip(identifiers).collect() })
    }

    fn expression(&self, expr: &Expr) -> String {
        expression(expr, &|node| self.wires[&node].clone())
    }

    /// The wires, what drives those that no rule does, and the netlist.
    fn connections(&self, out: &mut Formatter) -> fmt::Result {
        let hierarchy = self.netlist.hierarchy;
        let closed = hierarchy.closed;
        let facts = hierarchy.closed.facts();
        let settled = FxHashSet::from_iter(&facts.settled_inputs);
        for (&node, wire) in &self.wires {
            let start = vector(&[hierarchy.start[node.index()]]);
            let declaration = match facts.resets.iter().find(|reset| reset.node() == node) {
                Some(reset) => format!("wire {wire} = {}running", if reset.level() { "~" } else { "" }),
                None if closed.is_driven(node) => format!("wire {wire}"),
                None if settled.contains(&node) => format!("reg {wire} = {start}"),
                None => format!("wire {wire} = {start}"),
            };
            writeln!(out, "  {declaration};{}", renamed(wire, closed.name(node)))?;
        }
        let (module, used) = hierarchy.top();
        let scope = self.netlist.naming.top();
        let ports = module
            .ports()
            .zip(&used.nodes)
            .zip(&scope.nets)
            .filter(|(((net, _), _), _)| net.copy_of.is_none());
        let ports: Vec<_> =
            ports.map(|((_, node), port)| format!("\n    .{port}({})", self.wires[node])).collect();
        writeln!(out, "\n  {} dut ({}\n  );", scope.name, ports.join(","))
    }

    /// A table of each source's values, which it steps through as they are acknowledged.
    fn feeds(&self, out: &mut Formatter) -> fmt::Result {
        for (number, feed @ Feed { channel, tokens }) in self.feeds.iter().enumerate() {
            let top = channel.word.digits.iter().flatten().count() - 1;
            let count = tokens.len();
            writeln!(
                out,
                "\n  // The values of {}, as the rails that carry them.",
                quoted(&channel.word.name)
            )?;
            writeln!(out, "  reg [{top}:0] values${number} [0:{count}];\n  integer sent${number} = 0;")?;
            writeln!(
                out,
                "  wire [{top}:0] next${number} = values${number}[sent${number}];\n  initial begin"
            )?;
            for (position, token) in tokens.iter().enumerate() {
                writeln!(out, "    values${number}[{position}] = {};", feed.levels(token))?;
            }
            writeln!(out, "    values${number}[{count}] = 0;\n  end")?;
            let ready = self.expression(&channel.ready.into());
            writeln!(out, "  always @(negedge {ready}) if (running) sent${number} = sent${number} + 1;")?;
        }
        Ok(())
    }

    /// The environment's own rules, held until reset ends.
    fn environment(&self, out: &mut Formatter) -> fmt::Result {
        let closed = self.netlist.hierarchy.closed;
        let start = &self.netlist.hierarchy.start;
        // Numbers beyond the circuit's nodes stand for the bench's signals.
        let mut signals: IndexMap<NodeId, String> = IndexMap::new();
        for (number, feed) in self.feeds.iter().enumerate() {
            let rails = feed.channel.word.digits.iter().flatten();
            signals.extend(rails.enumerate().map(|(bit, &rail)| (rail, format!("next${number}[{bit}]"))));
        }
        let signal = |position: usize| NodeId((closed.node_count() + position) as u32).high();
        let name = |node: NodeId| match node.index().checked_sub(closed.node_count()) {
            Some(position) => signals.get_index(position).map_or("running".into(), |(_, name)| name.clone()),
            None => self.wires[&node].clone(),
        };
        let pulls = |node: NodeId| {
            Pulls::of(closed, node).map(|guard, level| {
                let chosen = signals.get_index_of(&node).filter(|_| level);
                Expr::all([signals.len()].into_iter().chain(chosen).map(signal)) & guard.clone()
            })
        };
        writeln!(out)?;
        let is_played = |node| closed.is_driven(node) && !closed.is_gate(node);
        for (number, cluster) in mapping::clusters(closed, is_played).enumerate() {
            let driven: Vec<_> = cluster.nodes.iter().map(|&node| (node, pulls(node))).collect();
            let (logic, nodes) = Logic::extract(&driven, driven.len(), &[], &cluster.arbiters);
            let values: Vec<_> = cluster.nodes.iter().map(|node| start[node.index()]).collect();
            let parameters = format!(".RANDOM(1), .INIT({})", vector(&values));
            let instance = format!("drive${number}");
            let name = |pin: NodeId| name(nodes[pin.index()]);
            writeln!(out, "  {}", drive(&logic, 0..driven.len(), &parameters, &instance, &name))?;
        }
        Ok(())
    }

    /// Prints each value of an output channel as it is acknowledged.
    fn receivers(&self, out: &mut Formatter) -> fmt::Result {
        let channels = self.netlist.hierarchy.closed.facts().channels.iter();
        let is_visible = |channel: &&Channel| {
            let mut wires = channel.word.digits.iter().flatten().copied().chain([channel.ready.node()]);
            channel.port == Some(Direction::Out) && wires.all(|node| self.wires.contains_key(&node))
        };
        for (number, channel) in channels.filter(is_visible).enumerate() {
            let Word { name, digits, signed } = &channel.word;
            let bits = (words::capacity(&channel.word) - 1_u8).bits().max(1);
            let ready = self.expression(&channel.ready.into());
            writeln!(out, "\n  always @(negedge {ready}) if (running) begin : receive${number}")?;
            let sign = if *signed { "signed " } else { "" };
            writeln!(out, "    reg {sign}[{}:0] value;\n    value = 0;", bits - 1)?;
            for rails in digits.iter().rev().filter(|rails| rails.len() > 1) {
                let terms = (1..).zip(&rails[1..]).map(|(k, rail)| format!(" + {k} * {}", self.wires[rail]));
                writeln!(out, "    value = {} * value{};", rails.len(), terms.collect::<String>())?;
            }
            writeln!(out, "    $display(\"received %0s %0d\", {}, value);\n  end", string(name))?;
        }
        Ok(())
    }

    /// A time after which any change has passed through all the gates.
    fn settling_time(&self) -> usize {
        SLOWEST_GATE * (self.netlist.hierarchy.closed.node_count() + 1)
    }

    /// Reset, and the end of the run.
    fn control(&self, out: &mut Formatter) -> fmt::Result {
        let hierarchy = self.netlist.hierarchy;
        let (module, used) = hierarchy.top();
        let facts = hierarchy.closed.facts();
        let settling = self.settling_time();
        let hold = if facts.resets.is_empty() && hierarchy.has_start_values { 1 } else { settling };
        let ports: Vec<_> =
            used.nodes[..module.ports().count()].iter().map(|node| self.wires[node].as_str()).collect();
        let limit = EDGES * (1 + self.feeds.iter().map(|feed| feed.tokens.len()).sum::<usize>());
        let unsent = self.feeds.iter().enumerate().map(|(number, feed)| {
            let count = feed.tokens.len();
let name = string(&feed.channel.word.name);
            format!("\n    if (sent${number} < {count}) $fatal(1, \"%0s took only %0d values\", {name}, sent${number});")
        });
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
"#,
            limit = limit.min(i32::MAX as usize),
            quiet = QUIET.max(2 * settling),
            unsent = unsent.collect::<String>(),
            ports = ports.join(", "),
        )
    }

    /// Changes one of the settled inputs whenever all is quiet, unless an arbiter forbids that.
    fn settled_inputs(&self, out: &mut Formatter) -> fmt::Result {
        let closed = self.netlist.hierarchy.closed;
        let inputs = &closed.facts().settled_inputs;
        if inputs.is_empty() {
            return Ok(());
        }
        let semantics = Semantics::new(closed);
        let settling = self.settling_time();
        let count = inputs.len();
        let unopposed = |firing| {
            let rivals = semantics.mates(firing).filter(|rival| self.wires.contains_key(&rival.node()));
            Expr::all(rivals.map(|rival| !rival))
        };
        writeln!(out, "\n  always #{settling} if (running) case (({{$random(seed)}} >> 16) % {count})")?;
        for (choice, &input) in inputs.iter().enumerate() {
            let next = (unopposed(input.high()) & input.low()) | (!unopposed(input.low()) & input.high());
            writeln!(out, "    {choice}: {} = {};", self.wires[&input], self.expression(&next))?;
        }
        writeln!(out, "  endcase")
    }
}

impl Display for Bench<'_> {
    fn fmt(&self, out: &mut Formatter) -> fmt::Result {
        writeln!(
            out,
            "// A test bench for {}, written by qdi.",
            quoted(&self.netlist.hierarchy.top().0.name)
        )?;
        writeln!(out, "// +seed=S picks the delays, +edges=N bounds the run, and +vcd=FILE records it.")?;
        writeln!(
            out,
            "`timescale 1ns / 1ps\n\nmodule qdi_bench;\n  reg running = 0;\n  reg [8 * 1024 - 1:0] file;"
        )?;
        writeln!(out, "  integer edges = 0, seen = -1, limit, seed;")?;
        self.connections(out)?;
        self.feeds(out)?;
        self.environment(out)?;
        self.receivers(out)?;
        self.control(out)?;
        self.settled_inputs(out)?;
        writeln!(out, "endmodule")
    }
}

/// A string literal.
fn string(text: &str) -> String {
    let is_plain = |byte: u8| byte.is_ascii_alphanumeric() || b"_.[] ".contains(&byte);
    let escape = |byte| if is_plain(byte) { char::from(byte).to_string() } else { format!("\\{byte:03o}") };
    format!("\"{}\"", text.bytes().map(escape).collect::<String>())
}

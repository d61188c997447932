//! Giving each wire and gate of a netlist its delay from an SDF file. A file that lacks one, or that was written
//! for another netlist, is an error.

use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::{Netlist, Placement, pulls, skews};
use crate::engines::timing::{Delays, Layout, Wire};
use crate::model::source::{Code, Diagnostic, Source, Span};
use crate::synth::import::flat::{Gate, Net, Pin};
use crate::synth::import::scanner::Read;
use crate::synth::import::sdf::{self, Sdf, Terminal, plain_path};
use crate::synth::import::tree::PortKind;

const SAME_RUN: &str =
    "give the netlist and the SDF that one run of the router wrote, as with nextpnr's `--write` and `--sdf`";

/// The pin of a pad that is the port itself, and to which no wire leads.
const PACKAGE_PIN: &str = "PACKAGE_PIN";

/// The wires of a netlist, in the order of its gates.
pub(super) struct Wires {
    /// For each gate, those of the pins that matter, each with the pin's index.
    pub to_gates: Vec<Vec<(usize, Wire)>>,
    pub to_ports: Vec<Wire>,
}

struct Annotator<'a> {
    placement: &'a Placement,
    source: &'a Arc<Source>,
    sdf: Sdf,
    /// The net of each port, by its plain name.
    ports: FxHashMap<String, Net>,
}

impl Netlist {
    /// Every wire to a gate or a port, with its delays. The instant gates must have been checked.
    pub fn layout(&self, sdf: &Arc<Source>) -> Read<Layout> {
        let Wires { to_gates, to_ports } = annotate(&self.placement, sdf)?;
        let skews = skews::find(self, &to_gates);
        let wires = to_gates.into_iter().flatten().map(|(_, wire)| wire).chain(to_ports).collect();
        Ok(Layout { wires, skews })
    }
}

pub(super) fn annotate(placement: &Placement, source: &Arc<Source>) -> Read<Wires> {
    let flat = &placement.wiring.flat;
    let ports = flat.ports.iter().map(|port| (plain_path(&port.name), port.net)).collect();
    let annotator = Annotator { placement, source, sdf: sdf::parse(source)?, ports };
    annotator.check_instances()?;
    let to_gates = placement.gates().map(|gate| annotator.wires_to(gate)).collect::<Read<_>>()?;
    let driven: FxHashSet<_> = placement.gates().map(|gate| placement.output(gate)).collect();
    let mut to_ports = Vec::new();
    for port in flat.ports.iter().filter(|port| port.kind != PortKind::Input) {
        if let Some(from) = placement.node(port.net).filter(|node| driven.contains(node)) {
            let delays = annotator.delays_to((String::new(), plain_path(&port.name)), port.net, port.span)?;
            to_ports.push(Wire { from, to: None, delays: Some(delays), through: Delays::default() });
        }
    }
    Ok(Wires { to_gates, to_ports })
}

fn shown((instance, pin): &Terminal) -> String {
    if instance.is_empty() { format!("the port `{pin}`") } else { format!("`{instance}/{pin}`") }
}

impl Annotator<'_> {
    fn lacks(&self, what: String, place: Span) -> Diagnostic {
        let message = format!("{} does not cover the netlist: it has no delay for {what}", self.source.name);
        Diagnostic::error(Code::Timing, message).at(&self.placement.source, place).hint(SAME_RUN)
    }

    fn foreign(&self, why: String, place: Span) -> Diagnostic {
        let message = format!("{} is not of {}: {why}", self.source.name, self.placement.source.name);
        Diagnostic::error(Code::Timing, message).at(self.source, place).hint(SAME_RUN)
    }

    fn check_instances(&self) -> Read<()> {
        let cells = &self.placement.wiring.flat.cells;
        let kinds: FxHashMap<_, _> =
            cells.iter().map(|cell| (plain_path(&cell.path), cell.kind.as_str())).collect();
        let modules: FxHashSet<_> =
            kinds.keys().flat_map(|path| path.match_indices('.').map(|(at, _)| &path[..at])).collect();
        for (path, kind, span) in &self.sdf.instances {
            match kinds.get(path) {
                Some(own) if own != kind => {
                    return Err(
                        self.foreign(format!("there `{path}` is a `{own}`, and here a `{kind}`"), *span)
                    );
                }
                None if !modules.contains(path.as_str()) => {
                    return Err(self.foreign(format!("that has no instance `{path}`"), *span));
                }
                _ => {}
            }
        }
        Ok(())
    }

    fn terminal(&self, gate: &Gate, pin: &Pin) -> Terminal {
        (plain_path(&self.placement.wiring.flat.cells[gate.cell].path), plain_path(&pin.name))
    }

    /// The delays through a cell, from one of its inputs.
    fn arc(&self, gate: &Gate, input: &Pin) -> Option<Delays> {
        let (instance, input) = self.terminal(gate, input);
        let instances = [instance, format!("*{}", self.placement.wiring.flat.cells[gate.cell].kind)];
        let output = plain_path(&gate.output.name);
        let pins = [[input.as_str(), &output], ["", &output], ["", ""]];
        let mut keys = instances
            .iter()
            .flat_map(|instance| pins.map(|[input, output]| [instance.clone(), input.into(), output.into()]));
        keys.find_map(|key| self.sdf.arcs.get(&key).copied())
    }

    fn required_arc(&self, gate: &Gate, input: &Pin) -> Read<Delays> {
        let cell = &self.placement.wiring.flat.cells[gate.cell];
        let path = || format!("the path from `{}` to `{}` of `{}`", input.name, gate.output.name, cell.path);
        self.arc(gate, input).ok_or_else(|| self.lacks(path(), cell.span))
    }

    fn wires_to(&self, gate: &Gate) -> Read<Vec<(usize, Wire)>> {
        let wiring = &self.placement.wiring;
        let span = wiring.flat.cells[gate.cell].span;
        if gate.output.name.is_empty() {
            return Err(self.lacks("this gate, which is no cell".into(), span));
        }
        let to = Some(self.placement.output(gate));
        let mut wires = Vec::new();
        for index in pulls::reads(&wiring.pulls_by_pin(gate)).into_iter().map(|pin| pin.index()) {
            let pin = &gate.inputs[index];
            let Some(from) = self.placement.node(pin.net) else {
                return Err(self.lacks(format!("the pin `{}`, which nothing drives", pin.name), span));
            };
            let wire = if pin.is_inner {
                let arcs = gate.inputs.iter().filter_map(|other| self.arc(gate, other));
                Wire { from, to, delays: None, through: arcs.reduce(Delays::or).unwrap_or_default() }
            } else {
                let delays = Some(self.delays_to(self.terminal(gate, pin), pin.net, span)?);
                Wire { from, to, delays, through: self.required_arc(gate, pin)? }
            };
            wires.push((index, wire));
        }
        Ok(wires)
    }

    /// The delays from the gate or the input that drives a net to a terminal on it, through any pads and buffers.
    fn delays_to(&self, mut end: Terminal, mut net: Net, place: Span) -> Read<Delays> {
        let wiring = &self.placement.wiring;
        let mut total = Delays::default();
        loop {
            let driver = wiring.drivers[net as usize].map(|gate| &wiring.flat.gates[gate]);
            let is_at_pad =
                end.1 == PACKAGE_PIN || driver.is_some_and(|gate| gate.output.name == PACKAGE_PIN);
            match self.sdf.wires.get(&end) {
                Some(wire) => {
                    if let Some(from) = wire.from.as_ref().filter(|from| !self.drives(from, driver, net)) {
                        return Err(self.foreign(
                            format!("there {} does not drive {}", shown(from), shown(&end)),
                            wire.span,
                        ));
                    }
                    total = total.then(wire.delays);
                }
                None if is_at_pad => {}
                None => return Err(self.lacks(format!("the wire to {}", shown(&end)), place)),
            }
            let Some(buffer) = driver.filter(|gate| wiring.is_wire(gate)) else { return Ok(total) };
            let input = &buffer.inputs[0];
            // nextpnr gives its pads no delay.
            let is_pad = [input, &buffer.output].iter().any(|pin| pin.name == PACKAGE_PIN);
            total = total.then(if is_pad {
                self.arc(buffer, input).unwrap_or_default()
            } else {
                self.required_arc(buffer, input)?
            });
            end = self.terminal(buffer, input);
            net = input.net;
        }
    }

    fn drives(&self, from: &Terminal, driver: Option<&Gate>, net: Net) -> bool {
        match driver {
            Some(gate) => *from == self.terminal(gate, &gate.output),
            None => from.0.is_empty() && self.ports.get(&from.1) == Some(&net),
        }
    }
}

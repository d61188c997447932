//! The gates that instances and assignments make.
//!
//! An instance is the first of these that its name fits: a primitive, a structural module of the file, a cell of the
//! library, a primitive with a common name, such as `INV` or `MUTEX`.

use indexmap::{IndexMap, IndexSet};
use rustc_hash::FxHashMap;

use super::own_cells::DRIVE;
use super::values::{Bits, value_of};
use super::{Flattener, Scope, UNKNOWN};
use crate::model::circuit::{Expr, NodeId, Value};
use crate::model::source::{Code, Diagnostic};
use crate::model::text;
use crate::synth::import::flat::{FlatCell, Gate, Net, Pin};
use crate::synth::import::library::{CellKind, LibraryCell};
use crate::synth::import::primitives::{self, Nature, Usage};
use crate::synth::import::scanner::Read;
use crate::synth::import::tree::{Assignment, Attributes, Instance, Module};
use crate::synth::import::{attributes, supply_level};

/// What an instance gives its cell. Pins that are given by position are named by their numbers.
pub(super) struct Given<'a> {
    parameters: IndexMap<&'a str, Bits>,
    pub pins: IndexMap<String, Bits>,
}

impl Usage for Given<'_> {
    fn parameter(&self, name: &str) -> Vec<Value> {
        self.parameters.get(name).into_iter().flatten().map(value_of).collect()
    }

    fn width(&self, pin: &str) -> usize {
        self.pins.get(pin).map_or(0, Vec::len)
    }

    fn connection_count(&self) -> usize {
        self.pins.len()
    }
}

fn plain_net(bit: &Expr) -> Option<Net> {
    let Expr::Literal(literal) = bit else { return None };
    (literal.level() && literal.node().0 != UNKNOWN).then_some(literal.node().0)
}

fn is_unknown(bit: &Expr) -> bool {
    *bit == NodeId(UNKNOWN).high().into()
}

impl<'a> Flattener<'a> {
    pub(super) fn add_cell(
        &mut self,
        path: String,
        kind: &str,
        nature: Nature,
        marks: &Attributes,
    ) -> Read<()> {
        self.spend(1 + path.len() / super::BYTES_PER_PART)?;
        self.flat.cells.push(FlatCell {
            path,
            kind: kind.into(),
            span: self.place,
            nature,
            is_arbiter: nature == Nature::Mutex || marks.is_set(attributes::ARBITER),
            is_instant: marks.is_set(attributes::INSTANT),
        });
        Ok(())
    }

    /// Gives the last cell a gate whose guards are over nets.
    pub(super) fn add_gate(&mut self, output: Net, mut up: Expr, mut down: Option<Expr>) -> Read<()> {
        let mut nets = IndexSet::new();
        for guard in std::iter::once(&up).chain(&down) {
            guard.for_each_literal(&mut |read| _ = nets.insert(read.node()));
        }
        if nets.contains(&NodeId(UNKNOWN)) {
            let error = self.error(Code::Unsupported, "this gate's value can be `x` or `z`");
            return Err(error.hint("each net must be driven by one gate, at all times"));
        }
        self.spend(1 + nets.len())?;
        for guard in std::iter::once(&mut up).chain(&mut down) {
            guard.renumber(&|net| NodeId(nets.get_index_of(&net).expect("all nets are listed") as u32));
        }
        let pin = |net| Pin { name: String::new(), net, is_inner: false };
        let inputs = nets.iter().map(|net| pin(net.0)).collect();
        let cell = self.flat.cells.len() - 1;
        self.flat.gates.push(Gate { cell, output: pin(output), inputs, up, down, is_optional: false });
        Ok(())
    }

    /// The net that carries a bit. A constant or a function gets a gate, and an unknown bit is left open.
    pub(super) fn net_of(&mut self, bit: Expr) -> Read<Net> {
        if let Some(net) = plain_net(&bit) {
            return Ok(net);
        }
        let net = self.new_net()?;
        if !is_unknown(&bit) {
            self.add_cell(String::new(), "", Nature::Assignment, &Attributes::default())?;
            self.add_gate(net, bit, None)?;
        }
        Ok(net)
    }

    pub(super) fn target(&self, bit: &Expr) -> Read<Net> {
        plain_net(bit).ok_or_else(|| self.error(Code::Direction, "this drives something that is not a net"))
    }

    pub(super) fn assign(&mut self, scope: &mut Scope<'a>, assignment: &'a Assignment) -> Read<()> {
        let targets = self.bits(scope, &assignment.target)?;
        for (target, bit) in targets.iter().zip(self.sized(scope, &assignment.value, targets.len())?) {
            let target = self.target(target)?;
            match plain_net(&bit) {
                Some(net) => self.nets.join(target, net),
                None if is_unknown(&bit) => {}
                None => {
                    self.add_cell(String::new(), "", Nature::Assignment, &assignment.attributes)?;
                    self.add_gate(target, bit, None)?;
                }
            }
        }
        Ok(())
    }

    pub(super) fn instantiate(&mut self, scope: &mut Scope<'a>, instance: &'a Instance) -> Read<()> {
        let kind = instance.kind.as_str();
        let module = self.modules.get(kind).copied();
        let given = self.given(scope, instance)?;
        if kind == DRIVE {
            return self.drive(scope, instance, &given);
        }
        if let Some(primitive) = primitives::find(kind, &given) {
            return self.place_cell(scope, instance, given, &primitive.cell, primitive.nature);
        }
        if let Some(module) = module.filter(|module| module.refusal.is_none() && !module.is_black_box()) {
            return self.nest(scope, instance, module);
        }
        if let Some(rules) = module.and_then(|module| module.attributes.get(attributes::RULES)) {
            return self.cell_of_rules(scope, instance, &given, rules);
        }
        let cell = self.library.get(kind).copied();
        let is_defined =
            cell.is_some_and(|cell| matches!(cell.kind, CellKind::Combinational | CellKind::StateHolding));
        if let Some(primitive) = primitives::fallback(kind, &given).filter(|_| !is_defined) {
            return self.place_cell(scope, instance, given, &primitive.cell, primitive.nature);
        }
        if let Some(cell) = cell {
            return self.place_cell(scope, instance, given, cell, Nature::Gate);
        }
        if let Some(refusal) = module.and_then(|module| module.refusal.clone()) {
            return Err(refusal);
        }
        // A filler or a tap has no signal, and is often in no library.
        if given.pins.iter().all(|(pin, bits)| bits.is_empty() || supply_level(pin).is_some()) {
            return self.add_cell(path(scope, instance), kind, Nature::Gate, &instance.attributes);
        }
        Err(self.unknown_cell(kind, module))
    }

    fn given(&mut self, scope: &mut Scope<'a>, instance: &'a Instance) -> Read<Given<'a>> {
        let mut given = Given { parameters: IndexMap::new(), pins: IndexMap::new() };
        for (name, value) in &instance.parameters {
            if let Some(value) = value {
                given.parameters.insert(name.as_deref().unwrap_or_default(), self.constant(scope, value)?);
            }
        }
        for (position, (name, value)) in instance.connections.iter().enumerate() {
            let name = name.clone().unwrap_or_else(|| position.to_string());
            let bits = value.as_ref().map(|value| self.bits(scope, value)).transpose()?;
            if given.pins.insert(name.clone(), bits.unwrap_or_default()).is_some() {
                return Err(self.error(Code::DuplicateName, format!("the pin `{name}` is connected twice")));
            }
        }
        Ok(given)
    }

    fn unknown_cell(&self, kind: &str, declared: Option<&Module>) -> Diagnostic {
        if kind.starts_with('$') {
            let hint = format!(
                "make gates of it with `yosys -p 'read_{} {}; techmap; opt_clean; write_json gates.json'`",
                if self.source.text.trim_start().starts_with('{') { "json" } else { "verilog -icells" },
                self.source.name
            );
            return self
                .error(Code::Unsupported, format!("Yosys's `{kind}` is not a simple gate"))
                .hint(hint);
        }
        let lack = if declared.is_some() { "is a black box" } else { "is no module of this file" };
        if self.library.is_empty() {
            let error = self.error(Code::Library, format!("`{kind}` {lack}, and no library is given"));
            return error.hint("name the library of cells with `--liberty FILE` or `--genlib FILE`");
        }
        let mut known: Vec<_> = self.library.keys().chain(self.modules.keys()).copied().collect();
        known.sort_unstable();
        self.error(Code::Library, format!("`{kind}` {lack}, and is not in the library")).suggest(kind, known)
    }

    fn check_kind(&self, instance: &Instance, cell: &LibraryCell) -> Read<()> {
        let (what, hint) = match cell.kind {
            CellKind::Combinational | CellKind::StateHolding => return Ok(()),
            CellKind::Clocked => (
                "is a clocked cell",
                "qdi proves circuits without a clock; name the self-timed module with `--top`",
            ),
            CellKind::ThreeState => {
                ("can leave its output floating", "each net must be driven by one gate, at all times")
            }
            CellKind::Unknown => {
                ("has an output whose function is not known", "build it from cells that have a `function`")
            }
        };
        Err(self.error(Code::Unsupported, format!("`{}` {what}", instance.kind)).hint(hint))
    }

    /// The bit on each pin that is connected, by the pin's name. The bits of a wide pin are `A[0]` and so on.
    fn single_pins(
        &self,
        instance: &Instance,
        given: Given,
        cell: &LibraryCell,
    ) -> Read<IndexMap<String, Expr>> {
        let pins = || cell.outputs.iter().map(|output| &output.name).chain(&cell.inputs);
        let is_positional = instance.connections.iter().any(|(name, _)| name.is_none());
        let has_positional_parameter = instance.parameters.iter().any(|(name, _)| name.is_none());
        let is_keyword = primitives::is_gate_keyword(&instance.kind);
        if is_positional && !is_keyword || has_positional_parameter && cell.name.is_empty() {
            let error = self.error(
                Code::Unsupported,
                format!("the order of the pins and parameters of `{}` is not known", instance.kind),
            );
            return Err(error.hint(format!(
                "connect them by name, as in `.{}(net)`",
                pins().next().map_or("A", String::as_str)
            )));
        }
        let mut single = IndexMap::new();
        let names: Vec<_> =
            if is_keyword { pins().cloned().collect() } else { given.pins.keys().cloned().collect() };
        for (name, mut bits) in names.into_iter().zip(given.pins.into_values()) {
            let is_pin = |name: &String| is_keyword || pins().any(|pin| pin == name);
            if is_pin(&name) && bits.iter().skip(1).all(|bit| value_of(bit) == Value::Low) {
                bits.truncate(1);
                single.extend(bits.pop().map(|bit| (name, bit)));
            } else if is_pin(&name) {
                return Err(self.error(
                    Code::Width,
                    format!("the pin `{name}` is given {}", text::count(bits.len(), "bit")),
                ));
            } else if is_pin(&format!("{name}[0]")) {
                single.extend(
                    bits.into_iter().enumerate().map(|(index, bit)| (format!("{name}[{index}]"), bit)),
                );
            } else if !bits.is_empty() && !cell.supplies.contains(&name) && supply_level(&name).is_none() {
                let error = self.error(Code::UnknownName, format!("`{}` has no pin `{name}`", instance.kind));
                return Err(error.hint(format!("its pins are {}", text::names(pins().map(String::as_str)))));
            }
        }
        Ok(single)
    }

    fn place_cell(
        &mut self,
        scope: &Scope,
        instance: &Instance,
        given: Given,
        cell: &LibraryCell,
        nature: Nature,
    ) -> Read<()> {
        self.check_kind(instance, cell)?;
        let mut bits = self.single_pins(instance, given, cell)?;
        bits.retain(|_, bit| !is_unknown(bit));
        let mut pins = Vec::new();
        for name in &cell.inputs {
            let open =
                if nature == Nature::Table { Expr::Constant(false) } else { NodeId(UNKNOWN).high().into() };
            let net = self.net_of(bits.get(name).cloned().unwrap_or(open))?;
            pins.push(Pin { name: name.clone(), net, is_inner: false });
        }
        for output in &cell.outputs {
            let net = match bits.get(&output.name) {
                Some(bit) => self.target(bit)?,
                None => self.new_net()?,
            };
            pins.push(Pin { name: output.name.clone(), net, is_inner: true });
        }
        self.add_cell(path(scope, instance), &instance.kind, nature, &instance.attributes)?;
        let connected: Vec<_> =
            pins[cell.inputs.len()..].iter().filter(|pin| bits.contains_key(&pin.name)).collect();
        for (output, pin) in cell.outputs.iter().zip(&pins[cell.inputs.len()..]) {
            self.spend(pins.len())?;
            self.flat.gates.push(Gate {
                cell: self.flat.cells.len() - 1,
                output: pin.clone(),
                inputs: pins.clone(),
                up: output.function.clone().expect("a cell of a usable kind has its functions"),
                down: None,
                is_optional: connected.len() > 1 || !bits.contains_key(&pin.name),
            });
        }
        match connected[..] {
            [output] => self.mark_output(scope, &instance.attributes, output.net),
            _ => Ok(()),
        }
    }

    fn mark_output(&mut self, scope: &Scope, marks: &Attributes, output: Net) -> Read<()> {
        if let Some(name) = marks.get(attributes::NAME) {
            self.name_net(output, format!("{}{}", scope.prefix, attributes::decoded(name)), 0)?;
        }
        self.add_marked_starts(marks, &[output]);
        Ok(())
    }

    /// Makes a cell of an instance whose module has made only one gate, from `first` on. The instance's attributes are then
    /// that gate's. If the gate is written as an expression, the module's ports are its pins, as an SDF file names them.
    pub(super) fn adopt_lone_gate(
        &mut self,
        scope: &Scope,
        instance: &Instance,
        inner: &Scope,
        first: usize,
    ) -> Read<()> {
        let mut made =
            (first..self.flat.gates.len()).filter(|&gate| !self.flat.gates[gate].inputs.is_empty());
        let (Some(number), None) = (made.next(), made.next()) else { return Ok(()) };
        let gate = &mut self.flat.gates[number];
        let cell = &mut self.flat.cells[gate.cell];
        cell.is_arbiter |= instance.attributes.is_set(attributes::ARBITER);
        cell.is_instant |= instance.attributes.is_set(attributes::INSTANT);
        if gate.output.name.is_empty() {
            (cell.path, cell.kind, cell.span) = (path(scope, instance), instance.kind.clone(), instance.span);
            let mut ports = FxHashMap::default();
            for (name, vector) in inner.vectors.iter().filter(|(_, vector)| vector.port.is_some()) {
                let bits = vector.nets.iter().enumerate();
                ports.extend(
                    bits.map(|(position, &net)| (self.nets.root(net), vector.bit_name(name, position))),
                );
            }
            let output = self.nets.root(gate.output.net);
            for pin in gate.inputs.iter_mut().chain([&mut gate.output]) {
                let net = self.nets.root(pin.net);
                pin.name = ports.get(&net).cloned().unwrap_or_default();
                pin.is_inner = net == output;
            }
        }
        let output = gate.output.net;
        self.mark_output(scope, &instance.attributes, output)
    }

    /// The attribute has a bit for each net, with the first net's last.
    pub(super) fn add_marked_starts(&mut self, marks: &Attributes, nets: &[Net]) {
        let bits = marks.get(attributes::INIT).unwrap_or_default().chars().rev();
        let known = nets.iter().zip(bits).filter(|(_, bit)| "01".contains(*bit));
        self.flat.starts.extend(known.map(|(&net, bit)| (net, bit == '1')));
    }
}

pub(super) fn path(scope: &Scope, instance: &Instance) -> String {
    format!("{}{}", scope.prefix, if instance.name.is_empty() { &instance.kind } else { &instance.name })
}

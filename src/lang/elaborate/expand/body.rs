//! The `process` and `env` bodies of a cell: the names that they see, and the wires that they drive.

use std::sync::Arc;

use num_bigint::BigInt;
use rustc_hash::FxHashMap;

use super::CellExpansion;
use crate::lang::elaborate::Checked;
use crate::lang::elaborate::nets::Driver;
use crate::lang::elaborate::scope::{CellScope, CellSymbol, Subscript};
use crate::lang::elaborate::shape::Element;
use crate::lang::elaborate::size::STEPS_PER_TEMPLATE;
use crate::lang::elaborate::template::ProcessBody;
use crate::lang::program::{self, PathStep, Program, TypedConstant, Variable, WireOrChannel};
use crate::lang::syntax::cells::{PathSelector, WirePath};
use crate::lang::syntax::program::Block;
use crate::model::circuit::{Direction, Origin};
use crate::model::layout::Layout;
use crate::model::source::{Code, Span};

/// A cell's names as a program sees them.
struct ProgramScope<'s, 'l> {
    scope: &'s mut CellScope<'l>,
    is_env: bool,
    /// The handle of the channel with each radix on each list of nets.
    channels: FxHashMap<(u32, Vec<u32>), u32>,
}

impl program::OuterScope for ProgramScope<'_, '_> {
    fn constant(&self, name: &str) -> Option<i64> {
        self.scope.constant(name)
    }

    fn typed_constant(&self, name: &str) -> Option<TypedConstant> {
        self.scope.typed_constant(name)
    }

    fn resolve(&mut self, name: &str, steps: &[PathStep], span: Span) -> Checked<Option<WireOrChannel>> {
        let subscripts: Vec<_> = steps.iter().copied().map(Subscript::Step).collect();
        let Some(view) = self.scope.select(name, &subscripts, span)? else { return Ok(None) };
        let encoding = match view.single() {
            // Whether it may be driven is settled with all the other drivers.
            Some(Element::Wire) => {
                return Ok(Some(WireOrChannel::Wire {
                    handle: self.scope.nets.root(view.start),
                    drivable: true,
                }));
            }
            Some(element) if let Some(encoding) = element.encoding() => encoding,
            _ => return Err(self.scope.not_single(&view, span)),
        };
        let port = match self.scope.symbols.get(name) {
            Some(&CellSymbol::Wires(number)) => self.scope.declared[number].port,
            _ => None,
        };
        // An `env` is at the far end of a port. An inner channel may be used either way.
        let sends = port.map(|port| (port == Direction::Out) != self.is_env);
        let nets = view.wires().map(|wire| self.scope.nets.root(wire)).collect();
        let handle = *self.channels.entry((encoding.radix(), nets)).or_insert(view.start);
        Ok(Some(WireOrChannel::Channel {
            handle,
            width: encoding.width(),
            encoding,
            may_send: sends != Some(false),
            may_receive: sends != Some(true),
        }))
    }

    fn length(&mut self, name: &str, steps: &[PathStep], span: Span) -> Checked<Option<usize>> {
        let subscripts: Vec<_> = steps.iter().copied().map(Subscript::Step).collect();
        let view = self.scope.select(name, &subscripts, span)?;
        Ok(view.and_then(|view| view.length()).map(|length| length as usize))
    }

    fn names(&self) -> Vec<String> {
        self.scope.names().into_iter().map(Into::into).collect()
    }

    fn declares(&self, name: &str) -> bool {
        self.scope.symbols.contains_key(name)
    }

    fn layout(&self, channel: u32) -> Layout {
        self.scope.layout(channel)
    }
}

impl CellExpansion<'_, '_> {
    pub(super) fn process(&mut self, block: &Block, span: Span) -> Checked<()> {
        let body = self.body(block, span, Driver::Process(self.contents.processes.len() as u32))?;
        self.contents.processes.push(body);
        Ok(())
    }

    pub(super) fn env(&mut self, block: &Block, span: Span) -> Checked<()> {
        let body = self.body(block, span, Driver::Env(self.contents.envs.len() as u32))?;
        self.contents.envs.push(body);
        Ok(())
    }

    /// Checks the program of a `process` or an `env`, whose keyword is at `span`.
    fn body(&mut self, block: &Block, span: Span, driver: Driver) -> Checked<ProcessBody> {
        self.spend(STEPS_PER_TEMPLATE + self.variables.len() as u64, span)?;
        self.size.instances += 1;
        let mut own = block.declarations.iter().map(|declaration| &declaration.name);
        if let Some(name) = own.find(|name| self.scope.symbols.contains_key(name.text.as_str())) {
            return Err(self.scope.duplicate_error(&name.text, name.span));
        }
        let source = self.scope.source;
        let is_env = matches!(driver, Driver::Env(_));
        let definitions = self.scope.definitions;
        let mut names = ProgramScope { scope: &mut self.scope, is_env, channels: FxHashMap::default() };
        let mut program = program::check_process(source, &self.variables, block, &mut names, definitions)?;
        self.claim_variables(&mut program.variables, span)?;
        self.drive_wires(&program, driver)?;
        let starts =
            program.wires.iter().map(|wire| self.net_starts.get(&wire.handle) == Some(&true)).collect();
        Ok(ProcessBody { program: Arc::new(program), starts, origin: Origin::default().at(source, span) })
    }

    /// Makes a program the driver of the wires that it sets, and of its ends of its channels.
    fn drive_wires(&mut self, program: &Program, driver: Driver) -> Checked<()> {
        for wire in program.wires.iter().filter(|wire| wire.driven) {
            self.scope.drive(wire.handle, driver, wire.span)?;
        }
        for channel in &program.channels {
            let element = Element::Channel(channel.encoding);
            for offset in 0..element.wires() {
                let is_driven = if element.is_enable(offset) { channel.receives } else { channel.sends };
                if is_driven {
                    self.scope.drive(channel.handle + offset, driver, channel.span)?;
                }
            }
        }
        Ok(())
    }

    /// Refuses a variable of the cell that another body uses too, and gives the variables the values of
    /// `init`.
    fn claim_variables(&mut self, variables: &mut [Variable], body: Span) -> Checked<()> {
        let shared = variables[..self.variables.len()].iter().enumerate();
        for (number, variable) in shared.filter(|(_, variable)| variable.used && !variable.constant) {
            if let Some(first) = self.variable_users.insert(number, body) {
                let line = self.scope.source.line(first);
                let message = format!("`{}` is used here, and by the body on line {line}", variable.name);
                let error = self.scope.error(Code::SharedVariable, body, message);
                return Err(error.hint("declare a variable within each body, and pass values over a channel"));
            }
        }
        for variable in variables {
            let Some(starts) = self.variable_starts.get(variable.name.as_str()) else { continue };
            for start in starts {
                set_start(variable, &start.indices, &start.value)
                    .map_err(|message| self.scope.error(Code::Init, start.span, message))?;
            }
        }
        Ok(())
    }

    /// The indices that `init` gives a variable.
    pub(super) fn indices(&self, path: &WirePath) -> Checked<Vec<i64>> {
        let index = |selector: &PathSelector| match selector {
            PathSelector::Number(index) => Ok((*index).into()),
            PathSelector::Index(index) => self.scope.evaluate(index),
            _ => Err(self.scope.error(
                Code::Init,
                path.span,
                "`init` sets a whole variable, a row or an element",
            )),
        };
        path.selectors.iter().map(index).collect()
    }
}

/// Sets the start value of all the elements of a variable that start with these indices.
fn set_start(variable: &mut Variable, indices: &[i64], value: &BigInt) -> Result<(), String> {
    let mut lengths = variable.lengths().into_iter();
    let Variable { name, ty, start, .. } = variable;
    let mut elements = start.as_deref_mut().unwrap_or_default();
    for &index in indices {
        let row = lengths.next().zip(usize::try_from(index).ok()).and_then(|(length, index)| {
            let size = elements.len() / length;
            (index < length).then(|| index * size..(index + 1) * size)
        });
        elements = &mut elements[row.ok_or_else(|| format!("`{name}` has no element {index}"))?];
    }
    if !ty.range().holds(value) {
        return Err(format!("{value} does not fit a `{ty}`"));
    }
    elements.fill(value.clone());
    Ok(())
}

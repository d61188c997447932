//! The items of a cell that declare, connect, start and drive its wires.

use super::Expansion;
use crate::lang::elaborate::Checked;
use crate::lang::elaborate::nets::Driver;
use crate::lang::elaborate::scope::Symbol;
use crate::lang::elaborate::shape::{Element, Shape, View};
use crate::lang::syntax::cells::{Directive, Mention, Operand, Path, Rules, Wires};
use crate::lang::syntax::program::Expression;
use crate::lang::syntax::rules;
use crate::model::circuit::Direction;
use crate::model::source::Code;

impl<'l> Expansion<'_, 'l> {
    fn measure(&self, expression: &Expression, what: &str, most: u32) -> Checked<u32> {
        let value = self.scope.evaluate(expression)?;
        let message = match value {
            ..0 => format!("{what} cannot be negative, but this is {value}"),
            _ if value > most.into() => format!("{what} can be at most {most}, but this is {value}"),
            _ => return Ok(value as u32),
        };
        Err(self.scope.error(Code::Size, expression.span, message))
    }

    pub(super) fn declare(&mut self, wires: &'l Wires, port: Option<Direction>) -> Checked<()> {
        let width = wires.width.as_ref().map(|width| self.measure(width, "a width", Element::WIDEST));
        let lengths = wires.lengths.iter().map(|length| self.measure(length, "a length", u32::MAX));
        let shape = Shape {
            element: width.transpose()?.map_or(Element::Wire, Element::Channel),
            lengths: lengths.collect::<Checked<_>>()?,
        };
        self.reserve(shape.extent(), wires.name.span)?;
        self.scope.declare_wires(&wires.name, &shape, port, self.is_top)
    }

    pub(super) fn connect(&mut self, [one, other]: &[Operand; 2]) -> Checked<()> {
        let left = self.scope.bundle(one)?;
        let right = self.scope.bundle(other)?;
        let span = one.span().to(other.span());
        if left.shape != right.shape {
            let [one, other] = [one, other].map(|side| self.scope.source.slice(side.span()));
            let message = format!("`{one}` is {}, but `{other}` is {}", left.shape, right.shape);
            return Err(self.scope.error(Code::Width, span, message));
        }
        self.spend(left.shape.wires(), span)?;
        self.scope.connect(&left, &right, span)
    }

    /// One wire, or an array of them.
    fn plain_wires(&mut self, path: &Path) -> Checked<View> {
        let view = self.scope.view(path)?;
        if view.element != Element::Wire {
            return Err(self.scope.not_single(&view, path.span));
        }
        self.spend(view.element_count().into(), path.span)?;
        self.size.terms += u64::from(view.element_count());
        self.check_size(path.span)?;
        Ok(view)
    }

    pub(super) fn start(&mut self, path: &'l Path, expression: &Expression) -> Checked<()> {
        let value = self.scope.evaluate(expression)?;
        let name = self.scope.source.slice(path.name);
        if self.scope.symbols.get(name) == Some(&Symbol::Variable) {
            let start = (path, self.element(path)?, value);
            self.variable_starts.entry(name).or_default().push(start);
            return Ok(());
        }
        let view = self.plain_wires(path)?;
        if !matches!(value, 0 | 1) {
            let message = format!("a wire starts at 0 or 1, not {value}");
            return Err(self.scope.error(Code::Init, expression.span, message));
        }
        self.starts.extend(view.wires().map(|wire| (wire, value == 1, path.span)));
        Ok(())
    }

    /// Gives each net the start value of its wires, once the nets are whole.
    pub(super) fn start_nets(&mut self) -> Checked<()> {
        for (wire, level, span) in std::mem::take(&mut self.starts) {
            if self.net_starts.insert(self.scope.nets.root(wire), level) == Some(!level) {
                let message = format!("`{}` starts both at 0 and at 1", self.scope.wire_name(wire));
                return Err(self.scope.error(Code::Init, span, message));
            }
            // The start value of an input is for the cell's own `env` alone.
            if self.is_top || !matches!(self.scope.nets.driver(wire), Some(Driver::Input(_))) {
                self.contents.starts.push((wire, level));
            }
        }
        Ok(())
    }

    /// A fault in one of the rules does not stop the next.
    pub(super) fn rules(&mut self, rules: &'l Rules) {
        self.contents.rules.push((rules, self.contents.operands.len()));
        for mention in &rules.wires {
            match self.mention(mention) {
                Ok(wire) => self.contents.operands.push(wire),
                Err(_) if self.must_stop() => return,
                Err(error) => self.errors.push(error),
            }
        }
    }

    fn mention(&mut self, Mention { path, driven, .. }: &Mention) -> Checked<u32> {
        let wire = self.scope.wire(path)?;
        driven.map_or(Ok(()), |span| self.scope.drive(wire, Driver::Rules, span))?;
        Ok(wire)
    }

    pub(super) fn directive(&mut self, directive: &'l Directive) -> Checked<()> {
        let first = self.contents.operands.len();
        for path in &directive.paths {
            let view = self.plain_wires(path)?;
            if matches!(directive.kind, rules::Directive::Timing(..)) && view.single().is_none() {
                return Err(self.scope.not_single(&view, path.span));
            }
            self.contents.operands.extend(view.wires());
        }
        self.contents.directives.push((directive, first..self.contents.operands.len()));
        Ok(())
    }
}

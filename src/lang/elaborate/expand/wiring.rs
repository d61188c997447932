//! The items of a cell that declare, connect, start and drive its wires.

use super::{CellExpansion, VariableStart, WireStart};
use crate::lang::elaborate::Checked;
use crate::lang::elaborate::nets::Driver;
use crate::lang::elaborate::scope::CellSymbol;
use crate::lang::elaborate::shape::{Element, Shape, WireView};
use crate::lang::syntax::cells::{
    ChannelType, Directive, EndCondition, Operand, RuleRun, RuleWire, WireDeclaration, WirePath,
};
use crate::lang::syntax::program::Expression;
use crate::lang::syntax::rules;
use crate::model::circuit::Direction;
use crate::model::encoding::Encoding;
use crate::model::layout::Layout;
use crate::model::source::Code;

/// The most rails in one digit, whose claims grow with the square of that. It rises with `--max-size`.
const MOST_RAILS: u64 = 1024;

impl<'l> CellExpansion<'_, 'l> {
    /// The value of a width or a length, which messages call `what`.
    fn dimension(&self, expression: &Expression, what: &str, most: u32) -> Checked<u32> {
        let value = self.scope.evaluate(expression)?;
        let message = match value {
            ..0 => format!("{what} cannot be negative, but this is {value}"),
            _ if value > most.into() => format!("{what} can be at most {most}, but this is {value}"),
            _ => return Ok(value as u32),
        };
        Err(self.scope.error(Code::Size, expression.span, message))
    }

    /// The width of a `chan`. A lone name that nothing declares may be meant as a type.
    fn width(&self, written: &Expression) -> Checked<u32> {
        self.dimension(written, "a width", Element::WIDEST).map_err(|mut error| {
            let name = self.scope.source.slice(written.span);
            if error.message == format!("`{name}` is not a parameter") {
                error.message += " or a type";
            }
            error
        })
    }

    /// The channel `onehot<radix>` or `onehot<radix, digits>`.
    fn one_hot(&self, radix: &Expression, digits: Option<&Expression>) -> Checked<Element> {
        let positive =
            |expression: &Expression, what: &str, most: u32| match self.dimension(expression, what, most)? {
                0 => Err(self.scope.error(Code::Size, expression.span, format!("{what} must be at least 1"))),
                count => Ok(count),
            };
        let rails = positive(radix, "the number of rails", Element::WIDEST)?;
        let limits = self.expander.limits;
        let most = limits.scaled(MOST_RAILS * MOST_RAILS).isqrt();
        self.at(radix.span, limits.within(rails.into(), most, "rails in one digit"))?;
        let Some(digits) = digits else { return Ok(Element::DigitChannel(rails)) };
        let digits = positive(digits, "the number of digits", Element::WIDEST / rails)?;
        Ok(Element::Channel(Encoding::OneHot { radix: rails, digits }))
    }

    pub(super) fn declare(&mut self, wires: &'l WireDeclaration, port: Option<Direction>) -> Checked<()> {
        let mut layout = Layout::Plain;
        let element = match wires.channel.as_deref() {
            Some(ChannelType::DualRail(name)) if let Some(carried) = self.scope.named_type(name) => {
                if carried.ty.is_signed() {
                    let width = carried.width();
                    let message = format!("a channel carries an unsigned value, not an `i{width}`");
                    let hint = format!(
                        "write `chan<{width}>`, and receive into an `i{width}` or read `i{width}(peek(L))`; a struct's fields keep their signs"
                    );
                    return Err(self.scope.error(Code::Type, name.span, message).hint(hint));
                }
                layout = carried.layout.clone();
                Element::Channel(Encoding::DualRail(carried.width()))
            }
            Some(ChannelType::DualRail(width)) => Element::Channel(Encoding::DualRail(self.width(width)?)),
            Some(ChannelType::OneHot { radix, digits }) => self.one_hot(radix, digits.as_ref())?,
            None => Element::Wire,
        };
        let lengths = wires.lengths.iter().map(|length| self.dimension(length, "a length", u32::MAX));
        let shape = Shape { element, lengths: lengths.collect::<Checked<_>>()? };
        self.reserve(shape.extent(), wires.name.span)?;
        if let Some(Encoding::OneHot { radix, .. }) = element.encoding() {
            // The claims of the protocol set each rail against the others of its digit.
            self.size.terms += shape.wires() * u64::from(radix);
            self.check_size(wires.name.span)?;
        }
        self.scope.declare_wires(&wires.name, &shape, layout, port, self.is_top)
    }

    pub(super) fn connect(&mut self, [one, other]: &[Operand; 2]) -> Checked<()> {
        let left = self.scope.bundle(one)?;
        let right = self.scope.bundle(other)?;
        let span = one.span().to(other.span());
        if !left.shape.fits(&right.shape) {
            let [one, other] = [one, other].map(|side| self.scope.source.slice(side.span()));
            let message = format!("`{one}` is {}, but `{other}` is {}", left.shape, right.shape);
            return Err(self.scope.mismatch([&left.shape, &right.shape], span, message));
        }
        self.spend(left.shape.wires(), span)?;
        self.scope.connect(&left, &right, span)
    }

    /// One wire or an array of wires, as a directive or `init` may name. They count towards the size.
    fn plain_wires(&mut self, path: &WirePath) -> Checked<WireView> {
        let view = self.scope.view(path)?;
        if view.element != Element::Wire {
            return Err(self.scope.not_single(&view, path.span));
        }
        self.spend(view.element_count().into(), path.span)?;
        self.size.terms += u64::from(view.element_count());
        self.check_size(path.span)?;
        Ok(view)
    }

    /// Notes one assignment of an `init`, to a variable or to wires.
    pub(super) fn start_value(&mut self, path: &'l WirePath, expression: &Expression) -> Checked<()> {
        let name = self.scope.source.slice(path.name);
        if self.scope.symbols.get(name) == Some(&CellSymbol::Variable) {
            let value = self.scope.evaluate_exactly(expression)?;
            let start = VariableStart { indices: self.indices(path)?, value, span: path.span };
            self.variable_starts.entry(name).or_default().push(start);
            return Ok(());
        }
        let value = self.scope.evaluate(expression)?;
        let view = self.plain_wires(path)?;
        if !matches!(value, 0 | 1) {
            let message = format!("a wire starts at 0 or 1, not {value}");
            return Err(self.scope.error(Code::Init, expression.span, message));
        }
        self.starts.extend(view.wires().map(|wire| WireStart { wire, level: value == 1, span: path.span }));
        Ok(())
    }

    /// Gives each net the start value of its wires, once the nets are whole.
    pub(super) fn settle_start_values(&mut self) -> Checked<()> {
        for WireStart { wire, level, span } in std::mem::take(&mut self.starts) {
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

    /// Resolves the paths of a run of rules. An error in one does not stop the next.
    pub(super) fn rules(&mut self, rules: &'l RuleRun) {
        self.contents.rules.push((rules, self.contents.operands.len()));
        for rule_wire in &rules.wires {
            match self.resolve_rule_wire(rule_wire) {
                Ok(wire) => self.contents.operands.push(wire),
                Err(_) if self.must_stop() => return,
                Err(error) => self.errors.push(error),
            }
        }
    }

    fn resolve_rule_wire(&mut self, RuleWire { path, driven, .. }: &RuleWire) -> Checked<u32> {
        let wire = self.scope.wire(path)?;
        if let Some(span) = *driven {
            self.scope.drive(wire, Driver::Rules, span)?;
        }
        Ok(wire)
    }

    pub(super) fn end_condition(
        &mut self,
        EndCondition { guard, operands }: &'l EndCondition,
    ) -> Checked<()> {
        let guard = self.written_out(guard, operands)?;
        self.contents.ends.push(guard);
        Ok(())
    }

    pub(super) fn directive(&mut self, directive: &'l Directive) -> Checked<()> {
        let first = self.contents.operands.len();
        for path in &directive.paths {
            let view = self.plain_wires(path)?;
            if matches!(directive.kind, rules::DirectiveKind::Timing(..)) && view.single().is_none() {
                return Err(self.scope.not_single(&view, path.span));
            }
            self.contents.operands.extend(view.wires());
        }
        self.contents.directives.push((directive, first..self.contents.operands.len()));
        Ok(())
    }
}

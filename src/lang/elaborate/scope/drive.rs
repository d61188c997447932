//! Connecting and driving a cell's wires, and what to say when two drivers meet.

use super::Scope;
use crate::lang::elaborate::Checked;
use crate::lang::elaborate::nets::{Clash, Driver, Driving};
use crate::lang::elaborate::shape::Bundle;
use crate::model::source::{Code, Diagnostic, Span};

impl Scope<'_> {
    /// Connects two bundles of one shape.
    pub fn connect(&mut self, one: &Bundle, other: &Bundle, span: Span) -> Checked<()> {
        one.wires().zip(other.wires()).try_for_each(|(one, other)| {
            self.nets.join(one, other).map_err(|clash| self.clash(one, clash, span))
        })
    }

    pub fn drive(&mut self, wire: u32, driver: Driver, span: Span) -> Checked<()> {
        self.nets.drive(wire, (driver, span)).map_err(|clash| self.clash(wire, clash, span))
    }

    /// The error for two drivers that meet at `span`. It points to whichever was written last.
    fn clash(&self, wire: u32, mut clash: Clash, span: Span) -> Diagnostic {
        let is_outside = |driver| matches!(driver, Driver::Global(_) | Driver::Input(_));
        clash.sort_by_key(|&(driver, span)| (!is_outside(driver), span.start));
        let place = if clash[1].1.start > span.start { clash[1].1 } else { span };
        let [first, second] = clash.map(|driving| self.describe(driving));
        if is_outside(clash[0].0) {
            let hint = "a cell drives only its own wires, its outputs, and the enables of its input channels";
            return self.error(Code::DrivenInput, place, format!("{first} is driven by {second}")).hint(hint);
        }
        let message = format!("`{}` has a second driver: {second}, beside {first}", self.wire_name(wire));
        self.error(Code::SecondDriver, place, message)
            .hint("a wire has one driver; merge the two with a gate")
    }

    fn describe(&self, (driver, span): Driving) -> String {
        let line = self.source.line(span);
        match driver {
            Driver::Global(global) => format!("the global `{}`", self.wire_name(global)),
            Driver::Input(port) => format!("the input `{}`", self.wire_name(port)),
            Driver::Rules => format!("the rule on line {line}"),
            Driver::Pin(pin) => format!("`{}` on line {line}", self.wire_name(pin)),
            Driver::Process(_) => format!("the process on line {line}"),
            Driver::Env(_) => format!("the `env` on line {line}"),
        }
    }
}

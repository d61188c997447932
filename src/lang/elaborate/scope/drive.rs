//! Connecting and driving a cell's wires, and what to say when two drivers meet.

use super::CellScope;
use crate::lang::elaborate::Checked;
use crate::lang::elaborate::nets::{Driver, DriverConflict, DriverSite};
use crate::lang::elaborate::shape::{Bundle, Shape};
use crate::model::source::{Code, Diagnostic, Span};

impl CellScope<'_> {
    /// Connects two bundles of one shape.
    pub fn connect(&mut self, one: &Bundle, other: &Bundle, span: Span) -> Checked<()> {
        assert!(one.shape.fits(&other.shape), "only bundles of one shape are connected");
        for (one, other) in one.wires().zip(other.wires()) {
            self.nets.join(one, other).map_err(|conflict| self.conflict_error(one, conflict, span))?;
        }
        Ok(())
    }

    /// The error for two shapes that do not fit, which `message` describes.
    pub fn mismatch(&self, [one, other]: [&Shape; 2], span: Span, message: String) -> Diagnostic {
        if !one.differs_in_code(other) {
            return self.error(Code::Width, span, message);
        }
        self.error(Code::Width, span, format!("channels of different codes cannot be joined: {message}"))
            .hint("a process converts one to the other: `process { *[ L?x; R!x ] }`")
    }

    pub fn drive(&mut self, wire: u32, driver: Driver, span: Span) -> Checked<()> {
        self.nets.drive(wire, driver, span).map_err(|conflict| self.conflict_error(wire, conflict, span))
    }

    /// The error for two drivers that meet at `span`. It points to whichever was written last.
    fn conflict_error(&self, wire: u32, mut conflict: DriverConflict, span: Span) -> Diagnostic {
        let is_outside = |driver| matches!(driver, Driver::Global(_) | Driver::Input(_));
        conflict.sort_by_key(|site| (!is_outside(site.driver), site.span.start));
        let later = conflict[1].span;
        let place = if later.start > span.start { later } else { span };
        let [first, second] = conflict.map(|site| self.describe(site));
        if is_outside(conflict[0].driver) {
            let hint = "a cell drives only its own wires, its outputs, and the enables of its input channels";
            return self.error(Code::DrivenInput, place, format!("{first} is driven by {second}")).hint(hint);
        }
        let message = format!("`{}` has a second driver: {second}, beside {first}", self.wire_name(wire));
        self.error(Code::SecondDriver, place, message)
            .hint("a wire has one driver; merge the two with a gate")
    }

    fn describe(&self, DriverSite { driver, span }: DriverSite) -> String {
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

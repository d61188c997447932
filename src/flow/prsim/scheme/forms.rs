//! The special forms, which decide themselves which of their operands are evaluated.

use std::rc::Rc;

use super::datum::{Datum, Frame};
use super::halt::{Halt, Reason, error};
use super::interpreter::{DONE, Host, Interpreter, Next};

impl<H: Host> Interpreter<H> {
    /// Evaluates the special form `name`, if it is one.
    pub(super) fn special(
        &mut self,
        name: &str,
        operands: &[Datum],
        frame: &Rc<Frame>,
    ) -> Result<Option<Next>, Halt> {
        let lambda = |parameters: &Datum, body: &[Datum]| Datum::lambda(parameters, body, frame);
        Ok(Some(match (name, operands) {
            ("quote", [datum]) => Next::Value(datum.clone()),
            ("lambda", [parameters, body @ ..]) if !body.is_empty() => Next::Value(lambda(parameters, body)),
            ("define", [signature, body @ ..]) if let Some((name, parameters)) = signature.split() => {
                frame.define(&name, lambda(&parameters, body)).map(|()| DONE)?
            }
            ("define", [name, form]) => frame.define(name, self.evaluate(form, frame)?).map(|()| DONE)?,
            ("set!", [name @ Datum::Symbol(text), form]) => match frame.holder(text) {
                Some(holder) => holder.define(name, self.evaluate(form, frame)?).map(|()| DONE)?,
                None => return error(format!("set!: `{text}' is not defined")),
            },
            ("if", [test, branches @ ..]) if matches!(branches.len(), 1 | 2) => {
                let branch = branches.get(usize::from(!self.evaluate(test, frame)?.is_true()));
                branch.map_or(DONE, |branch| Next::Evaluate(branch.clone(), frame.clone()))
            }
            ("cond", clauses) => self.cond(clauses, frame)?,
            ("begin" | "sequence", body) => self.sequence(body, frame)?,
            ("and" | "or", tests) => self.connective(name == "and", tests, frame)?,
            ("let" | "let*" | "letrec", [bindings, body @ ..]) => {
                self.bind(name != "let", bindings, body, frame)?
            }
            ("repeat", [count, body @ ..]) if !body.is_empty() => self.repeat(count, body, frame)?,
            ("quote" | "lambda" | "define" | "set!" | "if" | "let" | "let*" | "letrec" | "repeat", _) => {
                return error(format!("{name}: these operands do not fit"));
            }
            _ => return Ok(None),
        }))
    }

    fn cond(&mut self, clauses: &[Datum], frame: &Rc<Frame>) -> Result<Next, Halt> {
        for clause in clauses {
            let items = clause.items().unwrap_or_default();
            let Some((test, body)) = items.split_first() else {
                return error("Usage: (cond (test obj) ...)");
            };
            if self.evaluate(test, frame)?.is_true() {
                return self.sequence(body, frame);
            }
        }
        Ok(DONE)
    }

    fn connective(&mut self, and: bool, tests: &[Datum], frame: &Rc<Frame>) -> Result<Next, Halt> {
        let mut value = Datum::Boolean(and);
        for test in tests {
            value = self.evaluate(test, frame)?;
            if value.is_true() != and {
                break;
            }
        }
        Ok(Next::Value(value))
    }

    /// `let`; the values of one that is `nested` see its own names.
    fn bind(
        &mut self,
        nested: bool,
        bindings: &Datum,
        body: &[Datum],
        frame: &Rc<Frame>,
    ) -> Result<Next, Halt> {
        const USAGE: &str = "Usage: (let ((name obj) ...) obj)";
        let inner = Frame::within(frame);
        for binding in bindings.items().map_or_else(|| error(USAGE), Ok)? {
            let [name, form] = &binding.items().unwrap_or_default()[..] else { return error(USAGE) };
            inner.define(name, self.evaluate(form, if nested { &inner } else { frame })?)?;
        }
        self.sequence(body, &inner)
    }

    /// Each part of the body is a command, or gives a procedure to call or a list to evaluate.
    fn repeat(&mut self, count: &Datum, body: &[Datum], frame: &Rc<Frame>) -> Result<Next, Halt> {
        let Datum::Integer(count) = self.evaluate(count, frame)? else {
            return error("Usage: (repeat count obj)");
        };
        for form in (0..count).flat_map(|_| body) {
            let call = match self.evaluate(form, frame)? {
                procedure @ (Datum::Lambda(_) | Datum::Symbol(_)) => Datum::list(vec![procedure]),
                other => other,
            };
            self.evaluate(&call, frame)?;
            if self.host.interrupted() {
                return Err(Reason::Interrupted.into());
            }
        }
        Ok(DONE)
    }
}

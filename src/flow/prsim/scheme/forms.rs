//! The special forms, which decide themselves which of their operands are evaluated.

use std::rc::Rc;

use super::datum::{Datum, Environment};
use super::halt::{Halt, HaltReason, error};
use super::interpreter::{Host, Interpreter, NO_VALUE, Reduction};

impl<H: Host> Interpreter<H> {
    /// Reduces the special form `name`, if it is one.
    pub(super) fn special_form(
        &mut self,
        name: &str,
        operands: &[Datum],
        environment: &Rc<Environment>,
    ) -> Result<Option<Reduction>, Halt> {
        let reduction = match (name, operands) {
            ("quote", [datum]) => Reduction::Value(datum.clone()),
            ("lambda", [parameters, body @ ..]) if !body.is_empty() => {
                Reduction::Value(Datum::lambda(parameters, body, environment))
            }
            ("define", [signature, body @ ..]) if let Some((name, parameters)) = signature.split() => {
                environment.define(&name, Datum::lambda(&parameters, body, environment))?;
                NO_VALUE
            }
            ("define", [name, form]) => {
                environment.define(name, self.evaluate(form, environment)?)?;
                NO_VALUE
            }
            ("set!", [name @ Datum::Symbol(text), form]) => {
                let Some(owner) = environment.defining(text) else {
                    return error(format!("set!: `{text}' is not defined"));
                };
                owner.define(name, self.evaluate(form, environment)?)?;
                NO_VALUE
            }
            ("if", [test, then]) => self.choose(test, then, None, environment)?,
            ("if", [test, then, otherwise]) => self.choose(test, then, Some(otherwise), environment)?,
            ("cond", clauses) => self.cond(clauses, environment)?,
            ("begin" | "sequence", body) => self.sequence(body, environment)?,
            ("and" | "or", tests) => self.connective(name == "and", tests, environment)?,
            ("let" | "let*" | "letrec", [bindings, body @ ..]) => {
                self.bind(name != "let", bindings, body, environment)?
            }
            ("repeat", [count, body @ ..]) if !body.is_empty() => self.repeat(count, body, environment)?,
            ("quote" | "lambda" | "define" | "set!" | "if" | "let" | "let*" | "letrec" | "repeat", _) => {
                return error(format!("{name}: these operands do not fit"));
            }
            _ => return Ok(None),
        };
        Ok(Some(reduction))
    }

    /// `if`.
    fn choose(
        &mut self,
        test: &Datum,
        then: &Datum,
        otherwise: Option<&Datum>,
        environment: &Rc<Environment>,
    ) -> Result<Reduction, Halt> {
        let branch = if self.evaluate(test, environment)?.is_true() { Some(then) } else { otherwise };
        Ok(branch.map_or(NO_VALUE, |branch| Reduction::Evaluate(branch.clone(), environment.clone())))
    }

    /// `else` needs no case of its own: it evaluates to itself, which is true.
    fn cond(&mut self, clauses: &[Datum], environment: &Rc<Environment>) -> Result<Reduction, Halt> {
        for clause in clauses {
            let items = clause.items().unwrap_or_default();
            let Some((test, body)) = items.split_first() else {
                return error("Usage: (cond (test obj) ...)");
            };
            if self.evaluate(test, environment)?.is_true() {
                return self.sequence(body, environment);
            }
        }
        Ok(NO_VALUE)
    }

    /// `and` gives its first false value, and `or` its first true one. Failing that, each gives its last.
    fn connective(
        &mut self,
        is_and: bool,
        tests: &[Datum],
        environment: &Rc<Environment>,
    ) -> Result<Reduction, Halt> {
        let mut value = Datum::Boolean(is_and);
        for test in tests {
            value = self.evaluate(test, environment)?;
            if value.is_true() != is_and {
                break;
            }
        }
        Ok(Reduction::Value(value))
    }

    /// `let`, `let*` and `letrec`. In the last two, each value sees the names that are being bound.
    fn bind(
        &mut self,
        sees_own_names: bool,
        bindings: &Datum,
        body: &[Datum],
        environment: &Rc<Environment>,
    ) -> Result<Reduction, Halt> {
        const USAGE: &str = "Usage: (let ((name obj) ...) obj)";
        let inner = Environment::within(environment);
        let value_environment = if sees_own_names { &inner } else { environment };
        let Some(bindings) = bindings.items() else { return error(USAGE) };
        for binding in bindings {
            let [name, form] = &binding.items().unwrap_or_default()[..] else { return error(USAGE) };
            inner.define(name, self.evaluate(form, value_environment)?)?;
        }
        self.sequence(body, &inner)
    }

    /// Each part of the body is a command, or gives a procedure to call or a list to evaluate.
    fn repeat(
        &mut self,
        count: &Datum,
        body: &[Datum],
        environment: &Rc<Environment>,
    ) -> Result<Reduction, Halt> {
        let Datum::Integer(count) = self.evaluate(count, environment)? else {
            return error("Usage: (repeat count obj)");
        };
        for form in (0..count).flat_map(|_| body) {
            let call = match self.evaluate(form, environment)? {
                procedure @ (Datum::Lambda(_) | Datum::Symbol(_)) => Datum::list(vec![procedure]),
                other => other,
            };
            self.evaluate(&call, environment)?;
            if self.host.interrupted() {
                return Err(HaltReason::Interrupted.into());
            }
        }
        Ok(NO_VALUE)
    }
}

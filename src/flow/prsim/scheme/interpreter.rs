//! Evaluation: calls of procedures and of commands.
//!
//! A script loops by calls in tail position, so those must use no stack. To that end a form is not evaluated
//! outright, but *reduced*: to a value, or to the form in its tail position. A loop, known as a trampoline, goes on
//! reducing until it has a value.

use std::path::Path;
use std::rc::Rc;
use std::sync::Arc;

use super::datum::{Datum, Environment};
use super::halt::{Halt, HaltReason, error, too_deep};
use super::{memory, primitives, scripts};
use crate::model::source::{Diagnostic, Source};
use crate::model::text;
use crate::model::threads;

/// How many callers an error names.
const MAX_CALLERS: usize = 10;
/// What prsim's Scheme has for running other programs and for its own internals.
const UNSUPPORTED: [&str; 8] =
    ["spawn", "wait", "dlopen", "dlbind", "dlbinder", "save-scm", "showframe", "string-set!"];

/// What scripts act on.
pub trait Host {
    /// Runs whatever is not Scheme, and returns its value.
    fn command(&mut self, name: &str, words: &[String]) -> Result<Datum, HaltReason>;
    /// Is called with each comment that follows a command on its line.
    fn comment(&mut self, _text: &str) {}
    fn print(&mut self, text: &str);
    fn interrupted(&self) -> bool;
    fn read(&self, path: &Path) -> Result<Arc<Source>, Diagnostic>;
}

/// What a form reduces to: its value, or the form in tail position that gives it.
pub enum Reduction {
    Value(Datum),
    Evaluate(Datum, Rc<Environment>),
}

/// What a form with no useful value, such as `define`, reduces to.
pub const NO_VALUE: Reduction = Reduction::Value(Datum::Boolean(true));

pub struct Interpreter<H> {
    pub host: H,
    pub(super) globals: Rc<Environment>,
    /// How many evaluations are in progress, each within the one before.
    depth: usize,
    /// The bytes that values may take.
    memory_limit: usize,
    /// The files that are being read, the innermost last.
    pub(super) open_files: Vec<String>,
}

impl<H: Host> Interpreter<H> {
    pub fn new(host: H, memory_limit: usize) -> Self {
        Self { host, globals: scripts::first_globals(), depth: 0, memory_limit, open_files: Vec::new() }
    }

    pub(super) fn evaluate(&mut self, form: &Datum, environment: &Rc<Environment>) -> Result<Datum, Halt> {
        self.reduce_to_value(Reduction::Evaluate(form.clone(), environment.clone()))
    }

    /// The trampoline: reduces until there is a value.
    fn reduce_to_value(&mut self, mut reduction: Reduction) -> Result<Datum, Halt> {
        if self.depth >= threads::depth() {
            return error(too_deep("calls"));
        }
        self.depth += 1;
        let result = loop {
            match reduction {
                Reduction::Value(value) => break Ok(value),
                Reduction::Evaluate(form, environment) => match self.reduce(&form, &environment) {
                    Ok(further) => reduction = further,
                    Err(halt) => break Err(halt),
                },
            }
        };
        self.depth -= 1;
        result
    }

    /// Fails unless values may take this many more bytes.
    fn check_memory(&self, bytes: usize) -> Result<(), Halt> {
        if memory::held().saturating_add(bytes) <= self.memory_limit {
            return Ok(());
        }
        let limit = text::grouped(self.memory_limit as u64);
        error(format!("the script's values need more than {limit} bytes; raise the limit with --memory"))
    }

    fn reduce(&mut self, form: &Datum, environment: &Rc<Environment>) -> Result<Reduction, Halt> {
        if let Datum::Symbol(name) = form {
            return Ok(Reduction::Value(environment.get(name).unwrap_or_else(|| form.clone())));
        }
        let Some((head, rest)) = form.split() else { return Ok(Reduction::Value(form.clone())) };
        if self.host.interrupted() {
            return Err(HaltReason::Interrupted.into());
        }
        let Some(operands) = rest.items() else { return error(format!("{form} is not a list")) };
        self.reduce_list(&head, &operands, environment).map_err(|mut halt| {
            if let Datum::Symbol(name) = head
                && halt.callers.len() < MAX_CALLERS
            {
                halt.callers.push(name);
            }
            halt
        })
    }

    /// Reduces a special form or a call.
    fn reduce_list(
        &mut self,
        head: &Datum,
        operands: &[Datum],
        environment: &Rc<Environment>,
    ) -> Result<Reduction, Halt> {
        let procedure = self.evaluate(head, environment)?;
        if let Datum::Symbol(name) = &procedure
            && let Some(reduction) = self.special_form(name, operands, environment)?
        {
            return Ok(reduction);
        }
        let mut arguments = Vec::with_capacity(operands.len());
        for operand in operands {
            arguments.push(self.evaluate(operand, environment)?);
        }
        self.apply(&procedure, arguments, environment)
    }

    /// Evaluates all forms of a body but the last, which is in tail position.
    pub(super) fn sequence(
        &mut self,
        body: &[Datum],
        environment: &Rc<Environment>,
    ) -> Result<Reduction, Halt> {
        let Some((last, others)) = body.split_last() else { return Ok(NO_VALUE) };
        for form in others {
            self.evaluate(form, environment)?;
        }
        Ok(Reduction::Evaluate(last.clone(), environment.clone()))
    }

    /// Calls a procedure with arguments that are evaluated already.
    fn apply(
        &mut self,
        procedure: &Datum,
        arguments: Vec<Datum>,
        environment: &Rc<Environment>,
    ) -> Result<Reduction, Halt> {
        let lambda = match procedure {
            Datum::Symbol(name) => return self.call_by_name(name, &arguments, environment),
            Datum::Lambda(lambda) => lambda,
            other => return error(format!("eval: {other} is not a procedure")),
        };
        self.check_memory(0)?;
        let inner = Environment::within(&lambda.environment);
        match lambda.parameters.items() {
            None => inner.define(&lambda.parameters, Datum::list(arguments))?,
            Some(names) if names.len() == arguments.len() => {
                for (name, value) in names.iter().zip(arguments) {
                    inner.define(name, value)?;
                }
            }
            Some(names) => {
                let given = text::count(arguments.len(), "argument");
                return error(format!("apply: {given} given for {}", names.len()));
            }
        }
        self.sequence(&lambda.body, &inner)
    }

    /// Calls the built-in procedure or the command `name`.
    fn call_by_name(
        &mut self,
        name: &str,
        arguments: &[Datum],
        environment: &Rc<Environment>,
    ) -> Result<Reduction, Halt> {
        if let Some(bytes) = primitives::bytes_allocated(name, arguments) {
            self.check_memory(bytes)?;
        }
        if let Some(result) = primitives::apply(name, arguments) {
            return result.map(Reduction::Value).or_else(error);
        }
        match (name, arguments) {
            ("eval", [form]) => Ok(Reduction::Evaluate(form.clone(), environment.clone())),
            ("apply", [procedure, list]) if let Some(items) = list.items() => {
                self.apply(procedure, items, environment)
            }
            ("mapcar" | "map", [procedure, list]) if let Some(items) = list.items() => {
                self.map(procedure, items, environment)
            }
            ("print-object" | "display-object" | "debug-object", [datum]) => {
                let ending = if name == "print-object" { "" } else { "\n" };
                self.host.print(&format!("{datum}{ending}"));
                Ok(Reduction::Value(datum.clone()))
            }
            ("builtin", [command, rest @ ..]) => self.command(&command.word().unwrap_or_default(), rest),
            ("collect-garbage", []) => Ok(NO_VALUE),
            ("error", [message]) => error(message.word().unwrap_or_else(|| message.to_string())),
            ("load-scm", [path]) if let Some(path) = path.word() => self.load(&path),
            ("source", [path]) if let Some(path) = path.word() => self.source(&path, 1),
            ("source", [path, Datum::Integer(count)]) if let Some(path) = path.word() => {
                self.source(&path, *count)
            }
            ("source", [path, Datum::Real(count)]) if let Some(path) = path.word() => {
                self.source(&path, *count as i64)
            }
            _ if UNSUPPORTED.contains(&name) => error(format!("`{name}' is not supported by qdi prsim")),
            _ => self.command(name, arguments),
        }
    }

    fn map(
        &mut self,
        procedure: &Datum,
        items: Vec<Datum>,
        environment: &Rc<Environment>,
    ) -> Result<Reduction, Halt> {
        let mut results = Vec::new();
        for item in items {
            let call = self.apply(procedure, vec![item], environment)?;
            results.push(self.reduce_to_value(call)?);
        }
        Ok(Reduction::Value(Datum::list(results)))
    }

    /// Has the host run a command.
    fn command(&mut self, name: &str, arguments: &[Datum]) -> Result<Reduction, Halt> {
        let Some(words) = arguments.iter().map(Datum::word).collect::<Option<Vec<_>>>() else {
            return error(format!("{name}: a list or a procedure cannot be a word of a command"));
        };
        Ok(Reduction::Value(self.host.command(name, &words)?))
    }
}

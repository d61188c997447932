//! Evaluation: calls of procedures and of commands. Calls in tail position use no stack.

use std::path::Path;
use std::rc::Rc;
use std::sync::Arc;

use super::datum::{Datum, Frame};
use super::halt::{Halt, Reason, error, too_deep};
use super::{memory, primitives};
use crate::model::source::{Diagnostic, Source};
use crate::model::text;
use crate::model::threads;

/// How many callers an error names.
const MOST_CALLERS: usize = 10;
/// What prsim's Scheme has for running other programs and for its own insides.
const UNSUPPORTED: [&str; 9] =
    ["spawn", "wait", "system", "dlopen", "dlbind", "dlbinder", "save-scm", "showframe", "string-set!"];

/// What scripts act on.
pub trait Host {
    fn command(&mut self, name: &str, words: &[String]) -> Result<Datum, Reason>;
    /// Is shown a comment that follows a command on its line.
    fn comment(&mut self, _text: &str) {}
    fn print(&mut self, text: &str);
    fn interrupted(&self) -> bool;
    fn read(&self, path: &Path) -> Result<Arc<Source>, Diagnostic>;
}

/// A value, or the expression in tail position that gives it.
pub enum Next {
    Value(Datum),
    Evaluate(Datum, Rc<Frame>),
}

pub const DONE: Next = Next::Value(Datum::Boolean(true));

pub struct Interpreter<H> {
    pub host: H,
    pub(super) globals: Rc<Frame>,
    depth: usize,
    /// The bytes that values may take.
    memory: usize,
    /// The files that are being read.
    pub(super) reading: Vec<String>,
}

impl<H: Host> Interpreter<H> {
    pub fn new(host: H, memory: usize) -> Self {
        Self { host, globals: Rc::default(), depth: 0, memory, reading: Vec::new() }
    }

    pub(super) fn evaluate(&mut self, form: &Datum, frame: &Rc<Frame>) -> Result<Datum, Halt> {
        self.finish(Next::Evaluate(form.clone(), frame.clone()))
    }

    fn finish(&mut self, mut next: Next) -> Result<Datum, Halt> {
        if self.depth >= threads::depth() {
            return error(too_deep("calls"));
        }
        self.depth += 1;
        let result = loop {
            match next {
                Next::Value(value) => break Ok(value),
                Next::Evaluate(form, frame) => match self.reduce(&form, &frame) {
                    Ok(further) => next = further,
                    Err(halt) => break Err(halt),
                },
            }
        };
        self.depth -= 1;
        result
    }

    /// Fails unless values may take this many more bytes.
    fn make_room(&self, bytes: usize) -> Result<(), Halt> {
        if memory::held().saturating_add(bytes) <= self.memory {
            return Ok(());
        }
        let limit = text::grouped(self.memory as u64);
        error(format!("the script's values need more than {limit} bytes; raise the limit with --memory"))
    }

    fn reduce(&mut self, form: &Datum, frame: &Rc<Frame>) -> Result<Next, Halt> {
        let (head, rest) = match (form, form.split()) {
            (Datum::Symbol(name), _) => {
                return Ok(Next::Value(frame.get(name).unwrap_or_else(|| form.clone())));
            }
            (_, None) => return Ok(Next::Value(form.clone())),
            (_, Some(parts)) => parts,
        };
        if self.host.interrupted() {
            return Err(Reason::Interrupted.into());
        }
        let Some(operands) = rest.items() else { return error(format!("{form} is not a list")) };
        let next = self.evaluate(&head, frame).and_then(|procedure| {
            if let Datum::Symbol(name) = &procedure
                && let Some(next) = self.special(name, &operands, frame)?
            {
                return Ok(next);
            }
            let arguments = operands.iter().map(|operand| self.evaluate(operand, frame));
            let arguments = arguments.collect::<Result<Vec<_>, _>>()?;
            self.apply(&procedure, arguments, frame)
        });
        next.map_err(|mut halt| {
            if let (Datum::Symbol(name), 0..MOST_CALLERS) = (head, halt.callers.len()) {
                halt.callers.push(name);
            }
            halt
        })
    }

    pub(super) fn sequence(&mut self, body: &[Datum], frame: &Rc<Frame>) -> Result<Next, Halt> {
        let Some((last, others)) = body.split_last() else { return Ok(DONE) };
        others.iter().try_for_each(|form| self.evaluate(form, frame).map(drop))?;
        Ok(Next::Evaluate(last.clone(), frame.clone()))
    }

    fn apply(&mut self, procedure: &Datum, arguments: Vec<Datum>, frame: &Rc<Frame>) -> Result<Next, Halt> {
        let lambda = match procedure {
            Datum::Symbol(name) => return self.call(name, &arguments, frame),
            Datum::Lambda(lambda) => lambda,
            other => return error(format!("eval: {other} is not a procedure")),
        };
        self.make_room(0)?;
        let inner = Frame::within(&lambda.frame);
        match lambda.parameters.items() {
            None => inner.define(&lambda.parameters, Datum::list(arguments))?,
            Some(names) if names.len() == arguments.len() => {
                names.iter().zip(arguments).try_for_each(|(name, value)| inner.define(name, value))?;
            }
            Some(names) => {
                return error(format!(
                    "apply: {} given for {}",
                    text::count(arguments.len(), "argument"),
                    names.len()
                ));
            }
        }
        self.sequence(&lambda.body, &inner)
    }

    /// Calls the built-in procedure or the command `name`.
    fn call(&mut self, name: &str, arguments: &[Datum], frame: &Rc<Frame>) -> Result<Next, Halt> {
        if let Some(bytes) = primitives::cost(name, arguments) {
            self.make_room(bytes)?;
        }
        if let Some(result) = primitives::apply(name, arguments) {
            return result.map(Next::Value).or_else(error);
        }
        match (name, arguments) {
            ("eval", [form]) => Ok(Next::Evaluate(form.clone(), frame.clone())),
            ("apply", [procedure, list]) if let Some(items) = list.items() => {
                self.apply(procedure, items, frame)
            }
            ("mapcar" | "map", [procedure, list]) if let Some(items) = list.items() => {
                let each = |item| self.apply(procedure, vec![item], frame).and_then(|next| self.finish(next));
                Ok(Next::Value(Datum::list(items.into_iter().map(each).collect::<Result<_, _>>()?)))
            }
            ("print-object" | "display-object" | "debug-object", [datum]) => {
                self.host.print(&format!("{datum}{}", if name == "print-object" { "" } else { "\n" }));
                Ok(Next::Value(datum.clone()))
            }
            ("builtin", [command, rest @ ..]) => self.command(&command.word().unwrap_or_default(), rest),
            ("collect-garbage", []) => Ok(DONE),
            ("error", [message]) => error(message.word().unwrap_or_else(|| message.to_string())),
            ("load-scm", [path]) if let Some(path) = path.word() => self.load(&path),
            ("source", [path]) if let Some(path) = path.word() => self.source(&path, 1),
            ("source", [path, Datum::Integer(count)]) if let Some(path) = path.word() => {
                self.source(&path, *count)
            }
            _ if UNSUPPORTED.contains(&name) => error(format!("`{name}' is not supported by qdi prsim")),
            _ => self.command(name, arguments),
        }
    }

    fn command(&mut self, name: &str, arguments: &[Datum]) -> Result<Next, Halt> {
        let Some(words) = arguments.iter().map(Datum::word).collect::<Option<Vec<_>>>() else {
            return error(format!("{name}: a list or a procedure cannot be a word of a command"));
        };
        Ok(Next::Value(self.host.command(name, &words)?))
    }
}

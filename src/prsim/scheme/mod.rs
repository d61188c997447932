//! The small Scheme that prsim's scripts are written in.
//!
//! A line is a list without its outer parentheses. A list whose head is no procedure is a command
//! for the [`Host`], with its evaluated items as words. Calls in tail position use no stack.

mod datum;
mod primitives;

use std::cell::RefCell;
use std::path::Path;
use std::rc::Rc;

use rustc_hash::FxHashMap;

pub use self::datum::Datum;
use self::datum::Reader;
use crate::source::Source;

/// Calls that nest deeper than this are a runaway recursion.
const MOST_DEPTH: usize = 20_000;
/// How many callers an error names.
const MOST_CALLERS: usize = 10;
/// What prsim's Scheme has for running other programs and for its own insides.
const UNSUPPORTED: [&str; 9] =
    ["spawn", "wait", "system", "dlopen", "dlbind", "dlbinder", "save-scm", "showframe", "string-set!"];

/// Why evaluation ended early.
#[derive(Debug, PartialEq, Eq)]
pub enum Reason {
    /// The script is at fault; this goes to standard error.
    Error(String),
    /// A command has failed or has been stopped, and has said so.
    Aborted,
    Interrupted,
    Exit(u8),
}

#[derive(Debug)]
pub struct Halt {
    pub reason: Reason,
    /// The innermost first.
    pub callers: Vec<Rc<str>>,
}

impl From<Reason> for Halt {
    fn from(reason: Reason) -> Self {
        Self { reason, callers: Vec::new() }
    }
}

fn error<T>(message: impl Into<String>) -> Result<T, Halt> {
    Err(Reason::Error(message.into()).into())
}

/// What scripts act on.
pub trait Host {
    fn command(&mut self, name: &str, words: &[String]) -> Result<Datum, Reason>;
    fn print(&mut self, text: &str);
    fn interrupted(&self) -> bool;
}

#[derive(Default)]
pub struct Frame {
    values: RefCell<FxHashMap<Rc<str>, Datum>>,
    outer: Option<Rc<Frame>>,
}

impl Frame {
    fn within(outer: &Rc<Self>) -> Rc<Self> {
        Rc::new(Self { values: RefCell::default(), outer: Some(outer.clone()) })
    }

    fn holder(&self, name: &str) -> Option<&Self> {
        let mut frames = std::iter::successors(Some(self), |frame| frame.outer.as_deref());
        frames.find(|frame| frame.values.borrow().contains_key(name))
    }

    fn get(&self, name: &str) -> Option<Datum> {
        self.holder(name)?.values.borrow().get(name).cloned()
    }

    fn define(&self, name: &Datum, value: Datum) -> Result<(), Halt> {
        let Datum::Symbol(name) = name else { return error(format!("{name} cannot be given a value")) };
        self.values.borrow_mut().insert(name.clone(), value);
        Ok(())
    }
}

pub struct Lambda {
    /// A list of names, or one name for the list of all arguments.
    parameters: Datum,
    body: Vec<Datum>,
    frame: Rc<Frame>,
}

/// A value, or the expression in tail position that gives it.
enum Next {
    Value(Datum),
    Evaluate(Datum, Rc<Frame>),
}

const DONE: Next = Next::Value(Datum::Boolean(true));

pub struct Interpreter<H> {
    pub host: H,
    globals: Rc<Frame>,
    depth: usize,
    /// The files that are being read.
    reading: Vec<String>,
}

impl<H: Host> Interpreter<H> {
    pub fn new(host: H) -> Self {
        Self { host, globals: Rc::default(), depth: 0, reading: Vec::new() }
    }

    /// Runs one line of a script. A word that starts with `#` ends it, but not after `echo`.
    pub fn line(&mut self, line: &str) -> Result<(), Halt> {
        let (mut reader, mut items) = (Reader(line), Vec::new());
        let is_echo = line.split_whitespace().next() == Some("echo");
        while reader.has_more()
            && (is_echo || !reader.at_remark())
            && !(items.is_empty() && reader.0.starts_with('#'))
        {
            items.push(reader.read().or_else(error)?);
        }
        let form = match &items[..] {
            [] => return Ok(()),
            [list @ Datum::Pair(_)] => list.clone(),
            _ => Datum::list(items),
        };
        self.evaluate(&form, &self.globals.clone()).map(drop)
    }

    fn evaluate(&mut self, form: &Datum, frame: &Rc<Frame>) -> Result<Datum, Halt> {
        self.finish(Next::Evaluate(form.clone(), frame.clone()))
    }

    fn finish(&mut self, mut next: Next) -> Result<Datum, Halt> {
        if self.depth == MOST_DEPTH {
            return error(format!("calls nest more than {MOST_DEPTH} deep"));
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

    fn sequence(&mut self, body: &[Datum], frame: &Rc<Frame>) -> Result<Next, Halt> {
        let Some((last, others)) = body.split_last() else { return Ok(DONE) };
        others.iter().try_for_each(|form| self.evaluate(form, frame).map(drop))?;
        Ok(Next::Evaluate(last.clone(), frame.clone()))
    }

    /// Evaluates the special form `name`, if it is one.
    fn special(&mut self, name: &str, operands: &[Datum], frame: &Rc<Frame>) -> Result<Option<Next>, Halt> {
        let lambda = |parameters: &Datum, body: &[Datum]| {
            Datum::Lambda(
                Lambda { parameters: parameters.clone(), body: body.into(), frame: frame.clone() }.into(),
            )
        };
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

    fn apply(&mut self, procedure: &Datum, arguments: Vec<Datum>, frame: &Rc<Frame>) -> Result<Next, Halt> {
        let lambda = match procedure {
            Datum::Symbol(name) => return self.call(name, &arguments, frame),
            Datum::Lambda(lambda) => lambda,
            other => return error(format!("eval: {other} is not a procedure")),
        };
        let inner = Frame::within(&lambda.frame);
        match lambda.parameters.items() {
            None => inner.define(&lambda.parameters, Datum::list(arguments))?,
            Some(names) if names.len() == arguments.len() => {
                names.iter().zip(arguments).try_for_each(|(name, value)| inner.define(name, value))?;
            }
            Some(names) => {
                return error(format!(
                    "apply: {} given for {}",
                    crate::text::count(arguments.len(), "argument"),
                    names.len()
                ));
            }
        }
        self.sequence(&lambda.body, &inner)
    }

    /// Calls the built-in procedure or the command `name`.
    fn call(&mut self, name: &str, arguments: &[Datum], frame: &Rc<Frame>) -> Result<Next, Halt> {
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
            ("load-scm", [path]) if let Some(path) = path.word() => self.reading(&path, Self::load),
            ("source", [path]) if let Some(path) = path.word() => self.reading(&path, Self::script),
            ("source", [path, Datum::Integer(count)]) if let Some(path) = path.word() => {
                self.reading(&path, |this, text| (0..*count).try_for_each(|_| this.script(text)))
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

    fn reading(
        &mut self,
        path: &str,
        run: impl FnOnce(&mut Self, &str) -> Result<(), Halt>,
    ) -> Result<Next, Halt> {
        if self.reading.iter().any(|open| open == path) {
            return error(format!("Error: file `{path}' is already being read"));
        }
        let source =
            Source::read(Path::new(path)).or_else(|cause| error(format!("Error: {}", cause.message)))?;
        self.reading.push(path.into());
        let result = run(self, &source.text);
        self.reading.pop();
        result.map(|()| DONE)
    }

    fn script(&mut self, text: &str) -> Result<(), Halt> {
        if self.host.interrupted() {
            return Err(Reason::Interrupted.into());
        }
        text.lines().try_for_each(|line| self.line(line))
    }

    /// Evaluates a file of whole forms.
    fn load(&mut self, text: &str) -> Result<(), Halt> {
        let mut reader = Reader(text);
        while reader.has_more() {
            self.evaluate(&reader.read().or_else(error)?, &self.globals.clone())?;
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::{Datum, Host, Interpreter, Reason};

    /// Writes down each command.
    impl Host for String {
        fn command(&mut self, name: &str, words: &[String]) -> Result<Datum, Reason> {
            *self += &format!("{name}[{}]", words.join("|"));
            Ok(Datum::Boolean(true))
        }

        fn print(&mut self, text: &str) {
            *self += text;
        }

        fn interrupted(&self) -> bool {
            false
        }
    }

    #[track_caller]
    fn check(script: &str, expected: &str) {
        let output = crate::threads::with_stack(|| {
            let mut interpreter = Interpreter::new(String::new());
            for line in script.lines() {
                if let Err(halt) = interpreter.line(line) {
                    interpreter.host += &format!("{:?}", halt.reason);
                }
            }
            interpreter.host
        });
        assert_eq!(output, expected);
    }

    #[test]
    fn words_stand_for_themselves_and_numbers_are_reprinted() {
        check("set a.b[0] \"x y\" 007 0x10 1.5 max 2b # remark (", "set[a.b[0]|x y|7|16|1.500000|max|2b]");
        check("# remark\n  \n; remark\necho a # b\r\n(get x)", "echo[a|#|b]get[x]");
    }

    #[test]
    fn computes_with_numbers_strings_and_lists() {
        check(
            "echo (+ 1 2 3) (- 4) (* 1.5 2) (truncate (/ 7 2)) (modulo -1 4) (max 2 3)",
            "echo[6|-4|3.000000|3|3|3]",
        );
        check(
            "get (string-append \"d[\" (number->string 3) \"]\") (substring \"hello\" 1 3)",
            "get[d[3]|el]",
        );
        check("print-object (cons (cadr '(1 2)) (reverse (append '(a) '(\"b\"))))", "(2 \"b\" a)");
        check("mapcar get '(a b)\napply set '(a 1)", "get[a]get[b]set[a|1]");
    }

    #[test]
    fn has_closures_and_the_usual_forms() {
        check("define add (lambda (n) (lambda (m) (+ n m)))\necho ((add 2) 3)", "echo[5]");
        check(
            "define x 1\nlet ((x 2) (y x)) (echo x y)\nlet* ((x 2) (y x)) (echo y)\nset! x 4\necho x",
            "echo[2|1]echo[2]echo[4]",
        );
        check("cond ((and (>? 2 1) (not #t)) (a)) (else (b) (c))\nif (or #f (zero? 0)) (d)", "b[]c[]d[]");
        check("repeat 2 (a)\nrepeat 2 (lambda () (b))\nrepeat 1 '(c)\nrepeat 0 (d)", "a[]a[]b[]b[]c[]");
    }

    #[test]
    fn loops_use_no_stack_and_runaway_recursion_is_an_error() {
        check("define (count n) (if (zero? n) (done) (count (- n 1)))\ncount 100000", "done[]");
        check("define (f n) (+ 1 (f n))\nf 0", "Error(\"calls nest more than 20000 deep\")");
        check(
            "echo (/ 1 0)\necho (a",
            "Error(\"Usage: (/ num nonzero)\")Error(\"Input malformed: missing )\")",
        );
        check("system \"ls\"", "Error(\"`system' is not supported by qdi prsim\")");
    }
}

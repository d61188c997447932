//! Reading the text form, for tests. It panics on a mistake.
//!
//! Text that is written by hand may be shorter than what is printed. Layout and positions are optional, a stored
//! bit or an input needs no line in the logic, and a gate may have any number as its label.

use std::fmt::Debug;
use std::str::FromStr;

use rustc_hash::FxHashMap;

use crate::model::circuit::{ClaimKind, Expr, Value};
use crate::model::layout::Layout;
use crate::model::logic::Bit;
use crate::model::source::Columns;
use crate::synth::compile::datapath::{Datapath, Input, InputSource, RegisterKind, TemporaryRole, Thread};
use crate::synth::compile::flow::{Flow, FlowKind, Position, Writes, atoms};
use crate::synth::compile::logic::{InputId, LogicNode, RegisterId};

/// The characters that are each a token by themselves.
const PUNCTUATION: &str = "(){}~&|^,:=@";

/// The datapath and the flow that `text` lists.
pub fn parse(text: &str) -> (Datapath, Flow) {
    let mut parser = FlowParser { rest: text, ..FlowParser::default() };
    while !parser.accept("flow") {
        parser.declaration();
    }
    let flow = parser.statement();
    parser.expect("");
    (parser.datapath, flow)
}

#[derive(Default)]
struct FlowParser<'a> {
    rest: &'a str,
    datapath: Datapath,
    registers: FxHashMap<&'a str, RegisterId>,
    /// The bit of each label, such as `#3`.
    labels: FxHashMap<&'a str, Bit>,
}

fn number<Number: FromStr<Err: Debug>>(text: &str) -> Number {
    text.parse().unwrap_or_else(|error| panic!("`{text}` is no number: {error:?}"))
}

impl<'a> FlowParser<'a> {
    /// The next token, which is empty at the end.
    fn peek(&self) -> &'a str {
        let rest = self.rest.trim_start();
        let length = match rest.strip_prefix('"') {
            Some(quoted) => quoted.find('"').expect("a message has a closing quote") + 2,
            None => rest
                .find(|c: char| c.is_whitespace() || PUNCTUATION.contains(c))
                .map_or(rest.len(), |end| end.max(1)),
        };
        &rest[..length]
    }

    fn next(&mut self) -> &'a str {
        let token = self.peek();
        self.rest = &self.rest.trim_start()[token.len()..];
        token
    }

    /// Takes the next token if it is `wanted`.
    fn accept(&mut self, wanted: &str) -> bool {
        let is_there = self.peek() == wanted;
        if is_there {
            self.next();
        }
        is_there
    }

    fn expect(&mut self, wanted: &str) {
        assert_eq!(self.next(), wanted, "before: {:.60}", self.rest);
    }

    /// The number that follows the token `before`.
    fn number_after<Number: FromStr<Err: Debug>>(&mut self, before: &str) -> Number {
        self.expect(before);
        number(self.next())
    }

    fn declaration(&mut self) {
        match self.next() {
            keyword @ ("variable" | "output" | "temporary") => self.declare_register(keyword),
            "threads" => self.datapath.last_thread = Thread(number(self.next())),
            "input" => self.declare_input(),
            "mutex" => {
                let pair = [self.input(), self.input()];
                self.datapath.rivals.push(pair);
            }
            label if label.starts_with('#') => {
                self.expect("=");
                let bit = self.gate();
                self.labels.insert(label, bit);
            }
            other => panic!("`{other}` starts no declaration"),
        }
    }

    fn declare_register(&mut self, keyword: &str) {
        let name = self.next();
        self.expect(":");
        let (letter, width) = self.next().split_at(1);
        let register = if keyword == "temporary" {
            let thread = Thread(self.number_after("thread"));
            let role = self.temporary_role();
            self.datapath.temporary(thread, role, number(width))
        } else {
            let start = self.number_after("=");
            let kind = match keyword {
                "output" => RegisterKind::Wire(self.number_after("wire")),
                _ => {
                    RegisterKind::Variable { name: name.into(), signed: letter == "i", layout: Layout::Plain }
                }
            };
            self.datapath.register(kind, number(width), start)
        };
        assert!(self.registers.insert(name, register).is_none(), "two registers are called `{name}`");
    }

    fn temporary_role(&mut self) -> TemporaryRole {
        let role = match self.next() {
            "Received" => return TemporaryRole::Received,
            "Sample" => TemporaryRole::Sample,
            "Peeked" => TemporaryRole::Peeked,
            "Coin" => TemporaryRole::Coin,
            "Loaded" => TemporaryRole::Loaded,
            "Operand" => TemporaryRole::Operand,
            "Copy" => TemporaryRole::Copy,
            other => panic!("`{other}` is no role of a temporary"),
        };
        let role = role(self.number_after("("));
        self.expect(")");
        role
    }

    fn declare_input(&mut self) {
        assert_eq!(self.input(), self.datapath.inputs.len(), "inputs are declared in order");
        self.expect(":");
        let source = match self.peek() {
            "probe" => InputSource::Probe(self.number_after("probe")),
            "peek" => InputSource::Peek(self.number_after("peek"), self.number_after("bit")),
            _ => InputSource::Wire(self.number_after("wire")),
        };
        let request = self.accept("request").then(|| self.next() == "1");
        self.datapath.inputs.push(Input { source, request });
    }

    fn statement(&mut self) -> Flow {
        let keyword = self.next();
        if !matches!(keyword, "sequence" | "parallel" | "loop" | "if" | "select") {
            let kind = self.simple_statement(keyword);
            return Flow::new(kind, self.position(), &self.datapath);
        }
        let condition = if keyword == "if" { self.bit() } else { Bit::TRUE };
        let position = self.position();
        let kind = match keyword {
            "sequence" => FlowKind::Sequence(self.block()),
            "parallel" => FlowKind::Parallel(self.block()),
            "loop" => FlowKind::Loop(Box::new(self.body())),
            "if" => {
                let then = self.body();
                self.expect("else");
                FlowKind::branch(condition, then, self.body())
            }
            _ => {
                let mut arms = Vec::new();
                while self.accept("when") {
                    arms.push((self.disjunction(), self.body()));
                }
                FlowKind::Select(arms)
            }
        };
        Flow::new(kind, position, &self.datapath)
    }

    fn simple_statement(&mut self, keyword: &str) -> FlowKind {
        match keyword {
            "assign" => FlowKind::Assign(self.writes()),
            "drive" => FlowKind::Drive(self.target(), self.next() == "1"),
            "send" => FlowKind::Send(number(self.next()), self.value()),
            "receive" => FlowKind::Receive(number(self.next()), self.accept("into").then(|| self.register())),
            "sample" => {
                let input = self.input();
                self.expect("into");
                FlowKind::Sample(input, self.register())
            }
            "peek" => {
                let channel = number(self.next());
                let places =
                    std::iter::from_fn(|| self.accept("bit").then(|| number::<usize>(self.next()))).collect();
                self.expect("into");
                FlowKind::Peek(channel, places, self.register())
            }
            "toss" => FlowKind::Toss(self.register()),
            "wait" => FlowKind::Wait(self.disjunction()),
            "skip" => FlowKind::Sequence(Vec::new()),
            "exit" => FlowKind::Exit,
            "halt" => FlowKind::Halt,
            "fail" => {
                let claim = match self.next() {
                    "Abort" => ClaimKind::Abort,
                    "Exclusion" => ClaimKind::Exclusion,
                    other => panic!("`{other}` is no claim of a flow"),
                };
                FlowKind::Fail(claim, self.next().trim_matches('"').to_owned().leak())
            }
            other => panic!("`{other}` starts no statement"),
        }
    }

    fn position(&mut self) -> Position {
        let mut position = Position::default();
        if self.accept("@") {
            position.line = number(self.next());
            if self.accept(":") {
                let (start, end) = self.next().split_once('-').expect("columns are a range");
                position.columns = Columns { start: number(start), end: number(end) };
            }
        }
        if self.accept("site") {
            position.site = number(self.next());
        }
        position
    }

    fn block(&mut self) -> Vec<Flow> {
        self.expect("{");
        let mut parts = Vec::new();
        while !self.accept("}") {
            parts.push(self.statement());
        }
        parts
    }

    /// A block of one statement.
    fn body(&mut self) -> Flow {
        let [body] = self.block().try_into().expect("a body is one statement");
        body
    }

    fn writes(&mut self) -> Writes {
        let mut writes = Writes::from([(self.target(), self.value())]);
        while self.accept(",") {
            writes.insert(self.target(), self.value());
        }
        writes
    }

    /// A register and the `:=` after it.
    fn target(&mut self) -> RegisterId {
        let register = self.register();
        self.expect(":");
        self.expect("=");
        register
    }

    fn register(&mut self) -> RegisterId {
        let name = self.next();
        self.registers[name]
    }

    fn input(&mut self) -> InputId {
        number(self.next().trim_start_matches('?'))
    }

    fn value(&mut self) -> Vec<Bit> {
        self.expect("(");
        let mut bits = Vec::new();
        while !self.accept(")") {
            if self.registers.contains_key(self.peek()) {
                let register = self.register();
                bits.extend(self.datapath.bits(register));
            } else {
                bits.push(self.bit());
            }
        }
        bits
    }

    fn bit(&mut self) -> Bit {
        if self.peek().starts_with('?') {
            let input = self.input();
            return self.datapath.logic.add(LogicNode::Input(input));
        }
        match self.next() {
            "~" => !self.bit(),
            "0" => Bit::FALSE,
            "1" => Bit::TRUE,
            label if label.starts_with('#') => self.labels[label],
            stored => {
                let (name, place) = stored.rsplit_once('.').unwrap_or_else(|| panic!("`{stored}` is no bit"));
                self.datapath.logic.add(LogicNode::Stored(self.registers[name], number(place)))
            }
        }
    }

    /// A formula over at most three nodes, as one node.
    fn gate(&mut self) -> Bit {
        let mut formula = self.disjunction();
        while self.accept("^") {
            let other = self.disjunction();
            formula = formula.clone() & !other.clone() | !formula & other;
        }
        let mut inputs: Vec<_> = atoms(&formula).into_iter().map(Bit::plain).collect();
        inputs.sort_unstable();
        inputs.dedup();
        self.datapath.logic.gate(&inputs, |values| {
            let place = |node: usize| inputs.iter().position(|input| input.node() == node).unwrap();
            formula.evaluate(&|node| values[place(node.index())].into()) == Value::High
        })
    }

    fn disjunction(&mut self) -> Expr {
        let mut formula = self.conjunction();
        while self.accept("|") {
            formula = formula | self.conjunction();
        }
        formula
    }

    fn conjunction(&mut self) -> Expr {
        let mut formula = self.factor();
        while self.accept("&") {
            formula = formula & self.factor();
        }
        formula
    }

    fn factor(&mut self) -> Expr {
        if self.accept("~") {
            !self.factor()
        } else if self.accept("(") {
            let inner = self.disjunction();
            self.expect(")");
            inner
        } else {
            let bit = self.bit();
            bit.constant().map_or(bit.literal().into(), Expr::Constant)
        }
    }
}

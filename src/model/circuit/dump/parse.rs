//! Reads a dump back, which shows that it is whole. It is for tests, and panics on any other text.

use std::str::FromStr;

use super::{is_plain, variant};
use crate::model::circuit::SilentLoop;
use crate::model::circuit::*;
use crate::model::layout::{EnumLayout, FieldLayout, Layout, StructLayout};
use crate::model::source::Columns;

pub fn parse(dump: &str) -> Circuit {
    let mut parser = DumpParser { builder: nodes_and_names(dump), rest: "" };
    for line in dump.lines() {
        parser.rest = line;
        parser.record();
        assert_eq!(parser.rest, "", "text is left over in: {line}");
    }
    parser.builder.finish()
}

/// A builder with just the nodes and the names, which are read first as an alias may precede its node.
fn nodes_and_names(dump: &str) -> Builder {
    let mut parser = DumpParser { builder: Builder::default(), rest: "" };
    let mut shown_names = std::collections::BTreeMap::new();
    for line in dump.lines() {
        parser.rest = line;
        if parser.eat("node") {
            let node = NodeId(parser.number());
            let name = parser.text();
            shown_names.insert(node, parser.builder.names.add(&name, node));
            parser.builder.nodes.push(Node::default());
        } else if parser.eat("alias") {
            let name = parser.text();
            let node = NodeId(parser.after("of").number());
            parser.builder.names.add(&name, node);
        }
    }
    parser.builder.shown_names = shown_names.into_values().collect();
    parser.builder
}

struct DumpParser<'a> {
    builder: Builder,
    /// What is left of the present line.
    rest: &'a str,
}

impl<'a> DumpParser<'a> {
    /// Skips `token` if it comes next.
    fn eat(&mut self, token: &str) -> bool {
        let Some(rest) = self.rest.strip_prefix(token) else { return false };
        if token.starts_with(is_plain) && rest.starts_with(is_plain) {
            return false;
        }
        self.rest = rest.trim_start();
        true
    }

    /// Skips `token`, which must come next.
    fn after(&mut self, token: &str) -> &mut Self {
        assert!(self.eat(token), "expected `{token}` at: {}", self.rest);
        self
    }

    fn bare(&mut self) -> &'a str {
        let (word, rest) = self.rest.split_at(self.rest.find(|c| !is_plain(c)).unwrap_or(self.rest.len()));
        self.rest = rest.trim_start();
        word
    }

    fn number<Number: FromStr>(&mut self) -> Number {
        self.bare().parse().ok().expect("a number")
    }

    fn text(&mut self) -> String {
        let Some(quoted) = self.rest.strip_prefix('"') else { return self.bare().into() };
        let mut chars = quoted.chars();
        let mut text = String::new();
        loop {
            match chars.next().expect("a closing quote") {
                '"' => break,
                '\\' => text.push(unescape(&mut chars)),
                other => text.push(other),
            }
        }
        self.rest = chars.as_str().trim_start();
        text
    }

    fn variant<T: std::fmt::Debug + Copy>(&mut self, variants: &[T]) -> T {
        let word = self.bare();
        *variants.iter().find(|known| variant(known) == word).expect("a known variant")
    }

    fn list<T>(&mut self, item: impl Fn(&mut Self) -> T) -> Vec<T> {
        let mut items = Vec::new();
        self.after("(");
        while !self.eat(")") {
            items.push(item(self));
            self.eat(",");
        }
        items
    }

    fn optional<T>(&mut self, word: &str, value: impl Fn(&mut Self) -> T) -> Option<T> {
        self.eat(word).then(|| value(self))
    }

    fn node(&mut self) -> NodeId {
        let name = self.text();
        self.builder.find(&name).expect("a listed node")
    }

    fn edge(&mut self) -> Edge {
        let node = self.node();
        let level = if self.eat("+") { Some(true) } else { self.eat("-").then_some(false) };
        Edge { node, level }
    }

    fn literal(&mut self) -> Literal {
        let Edge { node, level } = self.edge();
        node.at(level.expect("a sign"))
    }

    fn direction(&mut self) -> Direction {
        self.variant(&[Direction::In, Direction::Out])
    }

    fn expr(&mut self) -> Expr {
        let mut operands = Vec::new();
        if !self.rest.starts_with(['&', '|']) {
            operands.push(self.operand());
        }
        let is_and = self.rest.starts_with('&');
        if !is_and && !self.rest.starts_with('|') {
            return operands.remove(0);
        }
        while self.eat(if is_and { "&" } else { "|" }) && !self.rest.starts_with(')') {
            operands.push(self.operand());
        }
        if is_and { Expr::And(operands) } else { Expr::Or(operands) }
    }

    fn operand(&mut self) -> Expr {
        if self.eat("(") {
            let inner = self.expr();
            self.after(")");
            inner
        } else if self.eat("!") {
            Expr::Not(Box::new(self.operand()))
        } else if self.eat("true") {
            Expr::Constant(true)
        } else if self.eat("false") {
            Expr::Constant(false)
        } else {
            let level = !self.eat("~");
            self.node().at(level).into()
        }
    }

    fn origin(&mut self) -> Origin {
        if !self.eat("at") {
            return Origin::default();
        }
        Origin {
            file: self.number(),
            line: self.after(":").number(),
            columns: Columns { start: self.after(":").number(), end: self.after("-").number() },
            instance: self.optional("in", Self::number).unwrap_or(0),
        }
    }

    fn group(&mut self) -> Group {
        Group { members: self.list(Self::literal), origin: self.origin() }
    }

    fn word(&mut self) -> Word {
        Word {
            name: self.text(),
            digits: self.list(|this| this.list(Self::node)),
            signed: self.eat("signed"),
            layout: self.layout(),
        }
    }

    fn layout(&mut self) -> Layout {
        if self.eat("enum") {
            let name = self.text();
            Layout::Enum(EnumLayout { name, members: self.list(|this| (this.text(), this.number())) }.into())
        } else if self.eat("struct") {
            Layout::Struct(StructLayout { name: self.text(), fields: self.list(Self::field) }.into())
        } else {
            Layout::Plain
        }
    }

    fn field(&mut self) -> FieldLayout {
        FieldLayout {
            name: self.text(),
            width: self.number(),
            lengths: self.list(Self::number),
            signed: self.eat("signed"),
            layout: self.layout(),
        }
    }

    fn claim(&mut self) -> Claim {
        Claim {
            kind: self.variant(&[
                ClaimKind::Exclusion,
                ClaimKind::Protocol,
                ClaimKind::Abort,
                ClaimKind::Assertion,
            ]),
            node: self.node(),
            never: self.after("never").expr(),
            firing: self.optional("on", Self::literal),
            message: self.after("message").text(),
            origin: self.origin(),
        }
    }

    fn reading(&mut self) -> Reading {
        Reading {
            name: self.text(),
            bits: self.list(Self::expr),
            signed: self.eat("signed"),
            layout: self.layout(),
            control: self.after("control").node(),
            origin: self.origin(),
        }
    }

    fn party(&mut self) -> Party {
        Party {
            kind: self.variant(&[
                PartyKind::Source,
                PartyKind::Process,
                PartyKind::Environment,
                PartyKind::Rules,
            ]),
            name: self.text(),
            steps: self.after("steps").list(Self::node),
            outputs: self.after("outputs").list(Self::node),
            ended: self.after("ended").expr(),
            origin: self.origin(),
            waits: Vec::new(),
            silent_loops: Vec::new(),
        }
    }

    fn wait(&mut self) -> Wait {
        Wait {
            action: self.text(),
            is_idle: self.eat("idle"),
            is_undecided: self.eat("undecided"),
            wires: self.after("wires").list(Self::node),
            blocked: self.after("blocked").expr(),
            origin: self.origin(),
        }
    }

    fn timing_fork(&mut self) -> TimingFork {
        let [root, fast, slow] = self.list(Self::edge).try_into().expect("three edges");
        TimingFork { root, fast, slow, margin: self.optional("margin", Self::number) }
    }

    fn channel(&mut self) -> Channel {
        Channel {
            word: self.word(),
            ready: self.after("ready").literal(),
            port: self.optional("port", Self::direction),
            played: self.eat("played"),
            origin: self.origin(),
        }
    }

    fn cell(&mut self) -> Cell {
        let port = |this: &mut Self| Port { direction: this.direction(), name: this.text() };
        Cell { name: self.text(), ports: self.list(port) }
    }

    fn instance(&mut self) -> Instance {
        Instance {
            name: self.text(),
            parent: self.after("parent").number(),
            cell: self.after("cell").number(),
            pins: self.list(Self::node),
            origin: self.origin(),
        }
    }

    /// Skips the number of a record, which must be `expected`.
    fn numbered(&mut self, expected: usize) -> &mut Self {
        self.after(&expected.to_string())
    }

    fn add_flags(&mut self) {
        let number = NodeId(self.number());
        assert_eq!(self.node(), number);
        *self.builder.node_mut(number) = Node {
            role: self.variant(&[Role::Design, Role::Environment, Role::Hidden]),
            hazard: self.eat("hazard"),
            random_start: self.eat("random_start"),
            of_process: self.eat("of_process"),
        };
    }

    fn add_rule(&mut self) {
        let guard = self.expr();
        let firing = self.after("->").literal();
        let drive = Drive { weak: self.eat("weak"), after: self.optional("after", Self::number) };
        let origin = self.origin();
        self.builder.rule_with(drive, &guard, firing, origin);
    }

    fn record(&mut self) {
        let mut facts = std::mem::take(&mut self.builder.facts);
        match self.bare() {
            "circuit" => facts.name = self.text(),
            "file" => facts.files.push(self.numbered(facts.files.len()).text()),
            "node" => self.add_flags(),
            "alias" => self.rest = "",
            "rule" => self.add_rule(),
            "arbiter" => facts.arbiters.push(self.group()),
            "exclusion" => facts.exclusions.push(self.group()),
            "claim" => facts.claims.push(self.claim()),
            "timing" => facts.timing_forks.push(self.timing_fork()),
            "instant" => facts.instants.push(InstantGate { node: self.node(), origin: self.origin() }),
            "reading" => facts.readings.push(self.reading()),
            "init" => facts.init.push(self.literal()),
            "finished" => facts.finished = Some(self.expr()),
            "party" => facts.parties.push(self.party()),
            "wait" => facts.parties.last_mut().expect("a party").waits.push(self.wait()),
            "silent_loop" => {
                let silent_loop = SilentLoop { active: self.expr(), origin: self.origin() };
                facts.parties.last_mut().expect("a party").silent_loops.push(silent_loop);
            }
            "channel" => facts.channels.push(self.channel()),
            "word" => facts.words.push(self.word()),
            "loop" => facts.loops.push(self.literal()),
            "cell" => facts.cells.push(self.numbered(facts.cells.len()).cell()),
            "instance" => facts.instances.push(self.numbered(facts.instances.len()).instance()),
            "reset" => facts.resets.push(self.literal()),
            "settled_input" => facts.settled_inputs.push(self.node()),
            "assumption" => {
                facts.assumptions.push(Assumption { text: self.text(), stated: self.eat("stated") })
            }
            other => panic!("there is no record `{other}`"),
        }
        self.builder.facts = facts;
    }
}

/// The character that an escape stands for. `chars` starts after the backslash.
fn unescape(chars: &mut std::str::Chars) -> char {
    match chars.next().expect("an escape") {
        'n' => '\n',
        'r' => '\r',
        't' => '\t',
        '0' => '\0',
        'u' => {
            let digits: String = chars.skip(1).take_while(|&c| c != '}').collect();
            u32::from_str_radix(&digits, 16).ok().and_then(char::from_u32).expect("a character")
        }
        other => other,
    }
}

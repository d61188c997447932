//! Random small programs for tests, and their meaning as sets of states.

use num_bigint::BigInt;

use super::eval::{EvalState, Evaluator, Explorer};
use super::{Network, Program, check_bare, check_condition};
use crate::model::budget::Budget;
use crate::model::limits::Limits;
use crate::model::random::Random;
use crate::model::source::Source;

/// Together they have 128 states, so a set of states is one `u128`.
pub const DECLARATIONS: &str = "var x: u2; var y: i2; var b: bool; var a[2]: u1;\n";

/// What [`Writer::typed`] uses.
pub const DEFINITIONS: &str = "struct Pair { high: i2; low[2]: u1 } \
    fn entry(i, j: i3): i2 { const table[2][2]: i2 = [[1, -2], [0, -1]] result := table[i][j] } \
    fn share(n, d: i2): i2 { if d != 0 -> result := n / d [] n >= 0 -> { n != 1 } fi } \
    fn pick(c: bool; n: u2): u2 = (c ? n : 2 / n) ";

/// A set of the states of [`DECLARATIONS`]: bit n stands for the state with [`values(n)`](values).
pub type States = u128;

/// A generator of random source text over [`DECLARATIONS`]. Each `depth` bounds how deeply the text nests.
pub struct Writer {
    pub random: Random,
    /// No two guards of a construct can hold at once.
    pub deterministic: bool,
    /// Loops may have invariants and bounds, which are mostly wrong.
    pub annotated: bool,
    /// It also writes slices, fields, casts, conditionals and calls.
    pub typed: bool,
    /// It also writes `for`, `par`, `any` and `log`.
    pub repeats: bool,
}

impl Writer {
    pub fn new(seed: u64) -> Self {
        Self {
            random: Random::new(seed),
            deterministic: false,
            annotated: false,
            typed: false,
            repeats: false,
        }
    }

    fn pick(&mut self, texts: &[&str]) -> String {
        (*self.random.pick(texts)).into()
    }

    fn typed_number(&mut self, depth: usize) -> String {
        let forms = [
            "(C ? E : F)",
            "(C ? E : F)",
            "(x != 0 ? 3 / x + (E) : F)",
            "(x < 2 ? a[x] : E)",
            "i2(E)",
            "(E)[1..3]",
            "cat(u1(E), y)",
            "Pair(E).high",
            "Pair(cat(x, y)).low[E]",
            "entry(E, F)",
            "share(E, F)",
            "pick(C, E)",
        ];
        let mut text = String::new();
        for letter in self.pick(&forms).chars() {
            text += &match letter {
                'C' => self.condition(depth),
                'E' | 'F' => self.number(depth),
                other => other.into(),
            };
        }
        text
    }

    pub fn number(&mut self, depth: usize) -> String {
        if self.typed && depth > 0 && self.random.below(3) == 0 {
            return self.typed_number(depth - 1);
        }
        let kind = if depth == 0 { 0 } else { self.random.below(16) };
        match kind {
            0..5 => self.pick(&["x", "x", "x", "y", "y", "b", "a[0]", "a[b]", "0", "1", "2", "3", "-1"]),
            5 => format!("{}({})", self.pick(&["-", "~"]), self.number(depth - 1)),
            6 => format!("{}[{}]", self.pick(&["a", "x", "y", "(x - y)"]), self.number(depth - 1)),
            7 => format!("({})", self.condition(depth - 1)),
            _ => {
                let rare = ["*", "/", "%", "<<", ">>", "and", "or", "xor"];
                let operator = if kind < 12 { self.pick(&["+", "-", "*"]) } else { self.pick(&rare) };
                format!("({} {operator} {})", self.number(depth - 1), self.number(depth - 1))
            }
        }
    }

    pub fn condition(&mut self, depth: usize) -> String {
        let kind = if depth == 0 { 0 } else { self.random.below(10) };
        match kind {
            0..6 => {
                let operator = self.pick(&["=", "!=", "<", "<=", ">", ">="]);
                format!("{} {operator} {}", self.number(depth), self.number(depth.saturating_sub(1)))
            }
            6 => self.pick(&["b", "~b", "a[1]", "true", "(all i in y..x: a[i])", "(some i in 0..x: i = y)"]),
            _ => {
                let operator = self.pick(&["and", "or", "xor", "cand", "cor", "=>"]);
                format!("({} {operator} {})", self.condition(depth - 1), self.condition(depth - 1))
            }
        }
    }

    fn alternatives(&mut self, depth: usize, with_else: bool) -> String {
        let count = if self.deterministic { 1 } else { 1 + self.random.below(3) };
        let mut all: Vec<_> =
            (0..count).map(|_| format!("{} -> {}", self.condition(1), self.statement(depth))).collect();
        if with_else {
            all.push(format!("else -> {}", self.statement(depth)));
        }
        all.join(" [] ")
    }

    fn repeated(&mut self, depth: usize) -> String {
        let forms = [
            "x := any",
            "a[x] := any",
            "y, b := any, C",
            "y[b] := any",
            "log(\"x is \", E)",
            "par i in 0..2 { a[i] := x[i] + i }",
            "for i in R { x := x + i; S }",
            "if for i in R { x = i & C -> y := i; S } [] else -> skip fi",
            "do for i in R { x > i -> x := i; a[b] := E } od",
            "[ : for i in R { y < i -> S } : C -> skip ]",
        ];
        // The first six hold no other statement.
        let form = self.pick(if depth == 0 { &forms[..6] } else { &forms });
        let mut text = String::new();
        for letter in form.chars() {
            text += &match letter {
                'C' => format!("({})", self.condition(0)),
                'E' => self.number(1),
                'R' => self.pick(&["0..2", "1..3", "0..1", "2..2", "indices(a)"]),
                'S' => self.statement(depth - 1),
                other => other.into(),
            };
        }
        text
    }

    pub fn statement(&mut self, depth: usize) -> String {
        if self.repeats && self.random.flip() {
            return self.repeated(depth);
        }
        if self.typed && self.random.below(8) == 0 {
            let targets = self.pick(&["x[0..1], y[0..2]", "x[1..2], x[b]", "y[0..2], y[x]"]);
            return format!("{targets} := {}, {}", self.number(1), self.number(0));
        }
        // The first seven kinds hold no other statement.
        let kinds = if depth == 0 { 7 } else { 24 };
        match self.random.below(kinds) {
            0..3 => format!(
                "{} := {}",
                self.pick(&["x", "y", "x", "y", "a[b]", "a[x]", "x[b]", "y[1]"]),
                self.number(2)
            ),
            3 => format!("b := {}", self.condition(1)),
            4 => format!(
                "{} := {}, {}",
                self.pick(&["x, y", "a[b], a[0]", "b, a[b]", "x[0], x[b]"]),
                self.condition(0),
                self.number(1)
            ),
            5 | 6 => self.pick(&["x := x + 1", "x := x - 1", "y := y + 1", "skip", "x, y := y, x"]),
            7..13 => format!("{}; {}", self.statement(depth - 1), self.statement(depth - 1)),
            13..17 => {
                let with_else = self.random.below(3) > 0;
                format!("if {} fi", self.alternatives(depth - 1, with_else))
            }
            17..21 => format!("{}do {} od", self.annotations(), self.alternatives(depth - 1, false)),
            21 => format!("[ {} ]", self.alternatives(depth - 1, true)),
            22 => "(do x < 2 -> x := x + 1 od || if y != 0 -> y := -y [] y = 0 -> b+ fi)".into(),
            _ => format!("skip {{ {} }} skip", self.condition(1)),
        }
    }

    /// An operation that may be undefined, on an operand that wraps or is read from the array.
    pub fn risky_number(&mut self, depth: usize) -> String {
        let operand = match depth {
            0 => self.pick(&[
                "x",
                "y",
                "x + y",
                "x - b",
                "a[b]",
                "a[0] + x",
                "x % 2",
                "y and 1",
                "(x + 1) % 4",
            ]),
            _ => self.risky_number(depth - 1),
        };
        let forms = [
            "x >> (E)",
            "1 << (E)",
            "3 / (E)",
            "y % (E)",
            "a[E]",
            "x[E]",
            "(E) % 2",
            "(E) and 3",
            "b + (x != 0 cand (3 / x + (E)) % 2 = 1)",
            "b + (x > 1 cor a[x] = (E))",
        ];
        self.pick(&forms).replace('E', &operand)
    }

    fn annotations(&mut self) -> String {
        match self.random.below(4) {
            0 if self.annotated => format!("{{ inv {} }} ", self.condition(1)),
            1 if self.annotated => format!("{{ inv true }} {{ bound {} }} ", self.number(1)),
            _ => String::new(),
        }
    }
}

/// The bare program with [`DECLARATIONS`] and this body.
pub fn program(body: &str) -> Program {
    let source = Source::new("sample.qdi", format!("{DEFINITIONS}{DECLARATIONS}{body}"));
    check_bare(&source, Limits::DEFAULT).unwrap_or_else(|error| panic!("{error}"))
}

/// The values of state `number`, slot by slot.
pub fn values(number: u32) -> Vec<BigInt> {
    let number = i128::from(number);
    [number & 3, (number >> 2 & 3) - 2, number >> 4 & 1, number >> 5 & 1, number >> 6]
        .map(BigInt::from)
        .into()
}

fn states_where(program: Program, test: impl Fn(&Evaluator, EvalState) -> bool) -> States {
    let network = Network::from(program);
    let evaluator = Evaluator::new(&network, Vec::new());
    let mut states = 0;
    for number in 0..States::BITS {
        let mut state = evaluator.start();
        state.values = values(number);
        if test(&evaluator, state) {
            states |= 1 << number;
        }
    }
    states
}

/// The states in which a condition is defined and true.
pub fn satisfying(condition: &str) -> States {
    let mut program = program("skip");
    let source = Source::new("condition", condition);
    let checked = check_condition(&source, &program);
    program.precondition = Some(checked.unwrap_or_else(|error| panic!("{error}")).0);
    states_where(program, |evaluator, state| evaluator.admits(&state))
}

/// The states from which every run of a program ends, and breaks no claim.
pub fn always_right(body: &str) -> States {
    states_where(program(body), |evaluator, state| {
        let found = Explorer::new(evaluator, &Budget::default(), usize::MAX).explore([Some(state)]);
        found.witnesses.is_empty()
    })
}

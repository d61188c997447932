//! Random small programs for tests, and their meaning as sets of states.

use super::eval::{Explorer, Machine, State};
use super::{Network, Program, check_bare, check_condition};
use crate::model::budget::Budget;
use crate::model::limits::Limits;
use crate::model::random::Random;
use crate::model::source::Source;

/// Together they have 128 states, so a set of states is one `u128`.
pub const DECLARATIONS: &str = "var x: u2; var y: i2; var b: bool; var a[2]: u1;\n";

pub type States = u128;

pub struct Writer {
    pub random: Random,
    /// No two guards of a construct can hold at once.
    pub deterministic: bool,
    /// Loops may have invariants and bounds, which are mostly wrong.
    pub annotated: bool,
}

impl Writer {
    pub fn new(seed: u64) -> Self {
        Self { random: Random::new(seed), deterministic: false, annotated: false }
    }

    fn pick(&mut self, texts: &[&str]) -> String {
        (*self.random.pick(texts)).into()
    }

    pub fn number(&mut self, depth: usize) -> String {
        match if depth == 0 { 0 } else { self.random.below(16) } {
            0..5 => self.pick(&["x", "x", "x", "y", "y", "b", "a[0]", "a[b]", "0", "1", "2", "3", "-1"]),
            5 => format!("{}({})", self.pick(&["-", "~"]), self.number(depth - 1)),
            6 => format!("{}[{}]", self.pick(&["a", "x", "y", "(x - y)"]), self.number(depth - 1)),
            7 => format!("({})", self.condition(depth - 1)),
            kind => {
                let rare = ["*", "/", "%", "<<", ">>", "and", "or", "xor"];
                let operator = if kind < 12 { self.pick(&["+", "-", "*"]) } else { self.pick(&rare) };
                format!("({} {operator} {})", self.number(depth - 1), self.number(depth - 1))
            }
        }
    }

    pub fn condition(&mut self, depth: usize) -> String {
        match if depth == 0 { 0 } else { self.random.below(10) } {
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
        all.extend(with_else.then(|| format!("else -> {}", self.statement(depth))));
        all.join(" [] ")
    }

    pub fn statement(&mut self, depth: usize) -> String {
        match if depth == 0 { self.random.below(7) } else { self.random.below(24) } {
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

    fn annotations(&mut self) -> String {
        match self.random.below(4) {
            0 if self.annotated => format!("{{ inv {} }} ", self.condition(1)),
            1 if self.annotated => format!("{{ inv true }} {{ bound {} }} ", self.number(1)),
            _ => String::new(),
        }
    }
}

pub fn program(body: &str) -> Program {
    let source = Source::new("sample.qdi", format!("{DECLARATIONS}{body}"));
    check_bare(&source, Limits::DEFAULT).unwrap_or_else(|error| panic!("{error}"))
}

/// The values of state `number`, slot by slot.
pub fn values(number: u32) -> Vec<i128> {
    let number = i128::from(number);
    vec![number & 3, (number >> 2 & 3) - 2, number >> 4 & 1, number >> 5 & 1, number >> 6]
}

fn states_where(program: Program, test: impl Fn(&Machine, State) -> bool) -> States {
    let network = Network::from(program);
    let machine = Machine::new(&network, Vec::new());
    let passes = |&number: &u32| {
        let mut state = machine.start();
        state.values = values(number);
        test(&machine, state)
    };
    (0..States::BITS).filter(passes).map(|number| 1 << number).sum()
}

/// Where a condition is defined and true.
pub fn satisfying(condition: &str) -> States {
    let mut program = program("skip");
    let source = Source::new("condition", condition);
    program.precondition = Some(
        check_condition(&source, &program.variables, Limits::DEFAULT)
            .unwrap_or_else(|error| panic!("{error}")),
    );
    states_where(program, |machine, state| machine.admits(&state))
}

/// From where every run of a program ends well.
pub fn always_right(body: &str) -> States {
    states_where(program(body), |machine, state| {
        let found = Explorer::new(machine, &Budget::default(), usize::MAX).explore([Some(state)]);
        found.witnesses.is_empty()
    })
}

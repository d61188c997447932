//! Seeded random programs. Their guards exclude each other and their loops end, so each has one
//! outcome for given inputs.

use crate::model::random::Random;

/// They take no line of their own, as tests count those.
const DEFINITIONS: &str = "struct Pair { high: i2; low: u2 } \
    fn clip(n: i5): u2 { if n < 0 -> skip [] n > 3 -> result := 3 [] else -> result := n fi } ";

/// What a branch of a parallel statement has to itself.
#[derive(Clone)]
struct Resources {
    variables: Vec<&'static str>,
    counters: Vec<&'static str>,
    inputs: Vec<&'static str>,
    outputs: Vec<&'static str>,
    array: bool,
}

pub struct ProgramGenerator {
    random: Random,
    width: usize,
    /// Whether to multiply, divide and use an array, which take many gates.
    heavy: bool,
    /// Whether to put assertions around statements, each on a line of its own.
    pub asserts: bool,
    /// Whether to use slices, casts, conditionals and calls. The width must then be at least 2.
    pub typed: bool,
    /// Whether to repeat statements, pick channels, peek, and probe the output `S`, behind which a process then stands.
    pub looks_ahead: bool,
}

impl ProgramGenerator {
    pub fn new(seed: u64, width: usize, heavy: bool) -> Self {
        Self { random: Random::new(seed), width, heavy, asserts: false, typed: false, looks_ahead: false }
    }

    /// A cell with inputs `A` and `B` and outputs `R` and `S`, and `count` statements `depth` deep.
    pub fn cell(&mut self, count: usize, depth: usize) -> String {
        let all = Resources {
            variables: vec!["x", "y", "z"],
            counters: vec!["j", "k"],
            inputs: vec!["A", "B"],
            outputs: vec!["R", if self.looks_ahead { "T" } else { "S" }],
            array: self.heavy,
        };
        let width = self.width;
        let mut ty = || format!("{}{}", self.random.pick(&["u", "u", "i"]), width + self.random.below(2));
        let [x, y, z, a] = [(); 4].map(|()| ty());
        let body: String = (0..count).map(|_| self.statement(&all, depth) + ";\n").collect();
        let result = self.expression(&all, 1);
        let second = all.outputs[1];
        let arrays = format!(
            "wire T, In[2], Out[2]: chan<{width}>  In = [A, B]  Out = [R, T]  process {{ var t: u{width}  *[ T?t; S!t ] }}"
        );
        let arrays = if self.looks_ahead { arrays } else { String::new() };
        format!(
            "{DEFINITIONS}cell random(in A, B: chan<{width}>; out R, S: chan<{width}>) {{
                var x: {x}  var y: {y}  var z: {z} = 0  var a[3]: {a}  var j, k: u2
                const table[4]: u3 = [5, 0, 3, 6]  {arrays}
                process {{ A?y, B?z; {second}!y; *[ A?x;\n{body} R!({result}) ] }}
            }}"
        )
    }

    fn statement(&mut self, own: &Resources, depth: usize) -> String {
        let statement = self.plain_statement(own, depth);
        if !self.asserts || self.random.below(3) > 0 {
            return statement;
        }
        let variable = *self.random.pick(&own.variables);
        let assertion = format!("\n{{ {variable} != {} + 1 }}\n", self.expression(own, 1));
        if self.random.flip() {
            format!("({assertion}{statement})")
        } else {
            format!("({statement}; {assertion} skip)")
        }
    }

    /// A statement that repeats others, picks a channel, or waits for its partner before it acts.
    fn looking_ahead(&mut self, own: &Resources, depth: usize) -> String {
        let variable = *self.random.pick(&own.variables);
        let index = format!("{} and {}", self.expression(own, 0), self.random.pick(&[1, 1, 1, 1, 1, 3]));
        let [one, other] = [(); 2].map(|()| self.statement(own, depth.saturating_sub(1)));
        let separator = *self.random.pick(&["[]", ":"]);
        match (self.random.below(8), &own.inputs[..], &own.outputs[..]) {
            (0, [_, _], _) => format!("({variable} := peek(In[{index}]); In[{index}]?{variable})"),
            (1, _, [_, _]) => format!("Out[{index}]!({})", self.expression(own, 1)),
            (2, [input, ..], _) => {
                format!(
                    "[ {separator} for i in 0..2 {{ probe({input}) & peek({input})[0] = i -> {variable} := i; {one} }} ]"
                )
            }
            (3, [input, ..], _) => {
                format!(
                    "[ peek({input}) > {variable} -> {one} {separator} peek({input}) <= {variable} -> {other} ]"
                )
            }
            (4, _, [.., "T"]) => {
                format!("[ {separator} for i in 0..2 {{ probe(T) & {variable}[0] = i -> T!i; {one} }} ]")
            }
            (5, [_, _], _) if own.array => "par i in 0..2 { a[i] := peek(In[i]) }".into(),
            _ => format!(
                "for i in {}..2 {{ {one}; {variable} := {variable} + i; log(i) }}",
                self.random.below(3)
            ),
        }
    }

    fn plain_statement(&mut self, own: &Resources, depth: usize) -> String {
        if self.looks_ahead && depth > 0 && self.random.flip() {
            return self.looking_ahead(own, depth);
        }
        let inner = |this: &mut Self| this.statement(own, depth - 1);
        match self.random.below(if depth == 0 { 1 } else { 9 }) {
            0 | 1 => self.action(own),
            2 | 3 => format!("({}; {})", inner(self), inner(self)),
            4 => format!("if {} -> {} [] else -> {} fi", self.condition(own, 1), inner(self), inner(self)),
            5 => {
                let [one, other] = [(); 2].map(|()| self.expression(own, 1));
                let [less, more] = [(); 2].map(|()| inner(self));
                let same = *self.random.pick(&["skip", "skip", "skip", "abort"]);
                format!(
                    "if {one} < {other} -> {less} [] {one} > {other} -> {more} [] {one} = {other} -> {same} fi"
                )
            }
            6 => self.repetition(own, depth),
            7 if own.variables.len() > 1 => self.parallel(own, depth),
            _ => self.selection(own, depth),
        }
    }

    /// A `do` that counts down, in a counter that its body leaves alone.
    fn repetition(&mut self, own: &Resources, depth: usize) -> String {
        let mut rest = own.clone();
        let Some(counter) = rest.counters.pop() else { return self.action(own) };
        let [one, other] = [(); 2].map(|()| self.statement(&rest, depth - 1));
        let count = self.expression(own, 0);
        let step = format!("{counter} := {counter} - 1");
        format!(
            "({counter} := {count}; do {counter} > 1 -> {one}; {step} [] {counter} = 1 -> {step}; {other} od)"
        )
    }

    /// Two branches that share nothing.
    fn parallel(&mut self, own: &Resources, depth: usize) -> String {
        let mut one = own.clone();
        let mut half = |names: &mut Vec<&'static str>| names.split_off(self.random.below(names.len() + 1));
        let counters = half(&mut one.counters);
        let inputs = half(&mut one.inputs);
        let outputs = half(&mut one.outputs);
        let other =
            Resources { variables: one.variables.split_off(1), counters, inputs, outputs, array: false };
        format!("({} || {})", self.statement(&one, depth - 1), self.statement(&other, depth - 1))
    }

    /// It waits for a probe, and so does not depend on when the sender comes.
    fn selection(&mut self, own: &Resources, depth: usize) -> String {
        let waiting = own.inputs.first().map_or("true".into(), |input| format!("probe({input})"));
        let condition = self.condition(own, 1);
        let separator = *self.random.pick(&["[]", ":"]);
        let [one, other] = [(); 2].map(|()| self.statement(own, depth - 1));
        format!("[ {waiting} and {condition} -> {one} {separator} {waiting} and not {condition} -> {other} ]")
    }

    /// A communication or an assignment.
    fn action(&mut self, own: &Resources) -> String {
        if self.typed && self.random.below(4) == 0 {
            let variable = *self.random.pick(&own.variables);
            let [one, other] = [0, 1].map(|depth| self.expression(own, depth));
            return match self.random.below(3) {
                0 => format!("{variable}[0..2] := {other}"),
                1 => format!("({variable}[1..2], {variable}[0..1] := {one}, {other})"),
                _ => format!("({variable}[0..1] := {variable}[0] + 1 || {variable}[1..2] := 1)"),
            };
        }
        match self.random.below(8) {
            0 if !own.inputs.is_empty() => {
                let variable = *self.random.pick(&own.variables);
                let element = if own.array { self.element(own) } else { String::new() };
                format!(
                    "{}?{}",
                    self.random.pick(&own.inputs),
                    self.random.pick(&[variable, variable, &element])
                )
            }
            1 if !own.outputs.is_empty() => {
                format!("{}!({})", self.random.pick(&own.outputs), self.expression(own, 2))
            }
            2 | 3 if own.variables.len() > 1 => {
                let [one, other] = [0, 1].map(|depth| self.expression(own, depth));
                format!("({}, {} := {one}, {other})", own.variables[1], own.variables[0])
            }
            4 if own.array => {
                let [one, other] = [(); 2].map(|()| self.expression(own, 1));
                let second = own.variables[0];
                let second =
                    if self.random.below(4) == 0 { format!("a[{second} and 1]") } else { second.into() };
                format!("({}, {second} := {one}, {other})", self.element(own))
            }
            5 if self.width > 1 => {
                let index = self.expression(own, 0);
                let value = self.condition(own, 0);
                format!("{}[{index} and 1] := {value}", self.random.pick(&own.variables))
            }
            _ => format!("{} := {}", self.random.pick(&own.variables), self.expression(own, 2)),
        }
    }

    /// An element of the array, whose index may be out of range.
    fn element(&mut self, own: &Resources) -> String {
        let index = *self.random.pick(&own.variables);
        match self.random.below(8) {
            0 => format!("a[{index} and 3]"),
            1 | 2 => format!("a[{}]", self.random.below(3)),
            _ => format!("a[({index} and 1) + {}]", self.random.below(2)),
        }
    }

    fn condition(&mut self, own: &Resources, depth: usize) -> String {
        if depth > 0 && self.random.below(3) == 0 {
            let operator = *self.random.pick(&["and", "or", "xor", "cand", "cor", "=>"]);
            return format!("({} {operator} {})", self.condition(own, 0), self.condition(own, depth - 1));
        }
        let variable = *self.random.pick(&own.variables);
        let operator = *self.random.pick(&["<", "<=", "=", "!=", ">", ">="]);
        format!("({variable} {operator} {})", self.expression(own, depth))
    }

    fn expression(&mut self, own: &Resources, depth: usize) -> String {
        let variable = *self.random.pick(&own.variables);
        if self.looks_ahead && depth == 0 && !own.inputs.is_empty() && self.random.below(5) == 0 {
            return format!("peek({})", self.random.pick(&own.inputs));
        }
        if depth == 0 {
            return match self.random.below(8) {
                0 => format!("{}", self.random.below(6)),
                1 if own.array => self.element(own),
                2 => format!("table[{variable} and 3]"),
                _ => variable.into(),
            };
        }
        let [one, other] = [0, depth - 1].map(|depth| self.expression(own, depth));
        if self.typed && self.random.flip() {
            return match self.random.below(5) {
                0 => format!("({} ? {one} : {other})", self.condition(own, 0)),
                1 => format!("cat({variable}[0..2], i2({other}))"),
                2 => format!("({one} - {other})[1..4]"),
                3 => format!("Pair({other}).{}", self.random.pick(&["high", "low"])),
                _ => format!("clip({one} - {other})"),
            };
        }
        match self.random.below(if self.heavy { 16 } else { 11 }) {
            0 => one,
            1..=6 => {
                format!("({one} {} {other})", self.random.pick(&["+", "+", "-", "-", "and", "or", "xor"]))
            }
            7 => format!("({}({other} + 2))", self.random.pick(&["-", "~"])),
            8 => format!("({other} {} ({variable} and 3))", self.random.pick(&["<<", ">>"])),
            9 => format!("({} + {one})", self.condition(own, 0)),
            10 => format!("({variable}[0] - {other})"),
            11 | 12 => format!("({one} * {other})"),
            13 => format!("({other} {} {variable})", self.random.pick(&["/", "%", ">>"])),
            _ => format!("({one} {} ({other} or 1))", self.random.pick(&["/", "%"])),
        }
    }
}

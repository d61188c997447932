//! Closed circuits of any size, as flat rules. `Reset` is their only undriven node.
//!
//! All but [`race`] are stable, non-interfering and free of deadlock.

use std::fmt::Write;

/// The text of a circuit, written gate by gate.
#[derive(Default)]
struct Rules(String);

fn not(literal: &str) -> String {
    literal.strip_prefix('~').map_or_else(|| format!("~{literal}"), str::to_owned)
}

fn negated(literals: &[String]) -> Vec<String> {
    literals.iter().map(|literal| not(literal)).collect()
}

impl Rules {
    fn gate(&mut self, node: &str, up: &str, down: &str) {
        _ = writeln!(self.0, "{up} -> {node}+\n{down} -> {node}-");
    }

    /// A C-element, which reset may hold at a level.
    fn c_element(&mut self, node: &str, inputs: &[String], held: Option<bool>) {
        let up = inputs.join(" & ");
        let down = negated(inputs).join(" & ");
        match held {
            None => self.gate(node, &up, &down),
            Some(false) => self.gate(node, &format!("~Reset & {up}"), &format!("Reset | {down}")),
            Some(true) => self.gate(node, &format!("Reset | {up}"), &format!("~Reset & {down}")),
        }
    }

    fn copy(&mut self, node: &str, input: &str) {
        self.gate(node, input, &not(input));
    }

    fn or(&mut self, node: &str, inputs: &[String]) {
        self.gate(node, &inputs.join(" | "), &negated(inputs).join(" & "));
    }

    /// Joins `leaves` with two-input C-elements, and returns the root.
    fn completion(&mut self, node: &str, leaves: &[String]) -> String {
        if let [leaf] = leaves {
            return leaf.clone();
        }
        let (left, right) = leaves.split_at(leaves.len() / 2);
        let halves =
            [self.completion(&format!("{node}l"), left), self.completion(&format!("{node}r"), right)];
        self.c_element(node, &halves, None);
        node.into()
    }

    /// Lowers `node` when all the dual-rail `bits` are valid, and raises it when all are neutral.
    fn acknowledge(&mut self, node: &str, bits: &[String]) {
        let valid: Vec<_> = (0..bits.len()).map(|i| format!("{node}_v{i}")).collect();
        for (valid, bit) in valid.iter().zip(bits) {
            self.or(valid, &[format!("{bit}.t"), format!("{bit}.f")]);
        }
        let done = self.completion(&format!("{node}_c"), &valid);
        self.copy(node, &not(&done));
    }

    /// Sends a dual-rail bit of any value whenever `enable` is high. An arbiter between the rails picks the value.
    fn source(&mut self, bit: &str, enable: &str) {
        for rail in ["t", "f"] {
            self.c_element(&format!("{bit}.{rail}"), &[enable.into()], Some(false));
        }
        _ = writeln!(self.0, "mk_exclhi({bit}.t, {bit}.f)");
    }

    /// A Muller pipeline with its source, and no sink.
    fn pipeline(stages: usize) -> Self {
        let mut rules = Self::default();
        rules.c_element("c0", &["~c1".into()], Some(false));
        for i in 1..=stages {
            rules.c_element(&format!("c{i}"), &[format!("c{}", i - 1), format!("~c{}", i + 1)], Some(false));
        }
        rules
    }

    /// Lets `clients` clients share the handshake `port.r`, `port.a`. On each side of an arbiter, `.g` is the
    /// grant, and `.w` is that grant once the other side has finished its handshake.
    fn arbiter_tree(&mut self, port: &str, clients: usize) {
        if clients == 1 {
            return self.c_element(&format!("{port}.r"), &[format!("~{port}.a")], Some(false));
        }
        let left = format!("{port}0");
        let right = format!("{port}1");
        self.arbiter_tree(&left, clients / 2);
        self.arbiter_tree(&right, clients.div_ceil(2));
        for (side, other) in [(&left, &right), (&right, &left)] {
            self.copy(&format!("{side}.g"), &format!("{side}.r"));
            self.gate(&format!("{side}.w"), &format!("{side}.g & ~{other}.a"), &format!("~{side}.g"));
            self.c_element(&format!("{side}.a"), &[format!("{side}.w"), format!("{port}.a")], Some(false));
        }
        self.or(&format!("{port}.r"), &[format!("{left}.w"), format!("{right}.w")]);
        _ = writeln!(self.0, "mk_exclhi({left}.g, {right}.g)\nexclhi({left}.a, {right}.a)");
    }
}

/// A Muller pipeline between a source and a sink.
pub fn muller(stages: usize) -> String {
    let mut rules = Rules::pipeline(stages);
    rules.copy(&format!("c{}", stages + 1), &format!("c{stages}"));
    rules.0
}

/// A Muller pipeline with a gate that is unstable only if it is slower than `path` buffers.
pub fn race(stages: usize, path: usize) -> String {
    let mut rules = Rules::pipeline(stages);
    let mut previous = format!("c{stages}");
    for node in (0..path).map(|i| format!("d{i}")).chain([format!("c{}", stages + 1)]) {
        rules.copy(&node, &previous);
        previous = node;
    }
    rules.copy("tap", &format!("c{stages}"));
    rules.0
}

/// A ring of dual-rail half buffers, with a token in every eighth stage.
pub fn ring(stages: usize) -> String {
    let mut rules = Rules::default();
    for i in 0..stages {
        let before = (i + stages - 1) % stages;
        let after = (i + 1) % stages;
        for (number, rail) in ["t", "f"].into_iter().enumerate() {
            // The tokens are true and false in turn.
            let holds_token = i % 8 == 1 && i / 8 % 2 == number;
            let inputs = [format!("~s{before}.{rail}"), format!("~s{after}.e")];
            rules.c_element(&format!("s{i}._{rail}"), &inputs, Some(!holds_token));
            rules.copy(&format!("s{i}.{rail}"), &format!("~s{i}._{rail}"));
        }
        rules.or(&format!("s{i}._e"), &[format!("~s{i}._t"), format!("~s{i}._f")]);
        rules.copy(&format!("s{i}.e"), &format!("~s{i}._e"));
    }
    rules.0
}

/// A pipeline of dual-rail half buffers, fed with any data.
pub fn fifo(stages: usize, bits: usize) -> String {
    let mut rules = Rules::default();
    let word = |stage: usize| (0..bits).map(|bit| format!("s{stage}.d{bit}")).collect::<Vec<_>>();
    for bit in word(0) {
        rules.source(&bit, "s1.e");
    }
    for i in 1..=stages {
        for (from, to) in word(i - 1).iter().zip(word(i)) {
            for rail in ["t", "f"] {
                rules.c_element(
                    &format!("{to}.{rail}"),
                    &[format!("{from}.{rail}"), format!("s{}.e", i + 1)],
                    Some(false),
                );
            }
        }
        rules.acknowledge(&format!("s{i}.e"), &word(i));
    }
    rules.acknowledge(&format!("s{}.e", stages + 1), &word(stages));
    rules.0
}

/// A ripple-carry adder with a C-element for each minterm, fed with any data.
pub fn adder(bits: usize) -> String {
    let mut rules = Rules::default();
    rules.source("c0", "e");
    for i in 0..bits {
        rules.source(&format!("a{i}"), "e");
        rules.source(&format!("b{i}"), "e");
        for minterm in 0..8_usize {
            let rail = |(place, input)| format!("{input}{i}.{}", ["f", "t"][minterm >> place & 1]);
            let inputs: Vec<_> = ["a", "b", "c"].into_iter().enumerate().map(rail).collect();
            rules.c_element(&format!("m{i}_{minterm}"), &inputs, None);
        }
        // The sum and the carry are bits 0 and 1 of the number of inputs that are true.
        for (value, rail) in (0..).zip(["f", "t"]) {
            for (weight, output) in [format!("s{i}.{rail}"), format!("c{}.{rail}", i + 1)].iter().enumerate()
            {
                let minterms = (0..8_u32).filter(|minterm| minterm.count_ones() >> weight & 1 == value);
                rules.or(output, &minterms.map(|minterm| format!("m{i}_{minterm}")).collect::<Vec<_>>());
            }
        }
    }
    let outputs: Vec<_> = (0..bits).map(|i| format!("s{i}")).chain([format!("c{bits}")]).collect();
    rules.acknowledge("e", &outputs);
    rules.0
}

/// A chain of ANDs, each of which answers as soon as one input is false.
pub fn early(bits: usize) -> String {
    let mut rules = Rules::default();
    rules.source("y0", "e");
    for i in 1..bits {
        let last = i - 1;
        rules.source(&format!("a{i}"), "e");
        rules.gate(&format!("y{i}.t"), &format!("y{last}.t & a{i}.t"), &format!("~y{last}.t | ~a{i}.t"));
        rules.or(&format!("y{i}.f"), &[format!("y{last}.f"), format!("a{i}.f")]);
    }
    let all = (0..bits).map(|i| format!("y{i}")).chain((1..bits).map(|i| format!("a{i}")));
    rules.acknowledge("e", &all.collect::<Vec<_>>());
    rules.0
}

/// A tree of arbiters between its clients and one server.
pub fn arbiters(clients: usize) -> String {
    let mut rules = Rules::default();
    rules.arbiter_tree("p", clients);
    rules.copy("p.a", "p.r");
    rules.0
}

/// The same rules in another order, which is the same on every run.
pub fn shuffled(rules: &str) -> String {
    let mut lines: Vec<_> = (0_u32..).zip(rules.lines()).collect();
    // Sorting by a hash of the line number needs no random generator.
    lines.sort_by_key(|&(number, _)| {
        number.wrapping_mul(0x9E37_79B9).rotate_left(13).wrapping_mul(0x85EB_CA6B)
    });
    lines.iter().map(|(_, line)| format!("{line}\n")).collect()
}

/// A tree of four-input OR gates that acknowledges the 1-of-`rails` channel `L`.
pub fn or_tree(rails: usize) -> String {
    let mut rules = String::new();
    let mut level: Vec<_> = (0..rails).map(|rail| format!("L.d[{rail}]")).collect();
    while level.len() > 4 {
        let outputs: Vec<_> =
            (0..level.len().div_ceil(4)).map(|at| format!("or{}_{at}", level.len())).collect();
        for (inputs, output) in level.chunks(4).zip(&outputs) {
            rules += &format!("{} => {output}+\n", inputs.join(" | "));
        }
        level = outputs;
    }
    rules + &format!("{} => L.a+\n", level.join(" | "))
}

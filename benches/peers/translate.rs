//! A benchmark circuit in the languages of the peers.
//!
//! The model checkers get the same question as `qdi check`: can a firing disable another, or both
//! guards of a node hold? It reads only the plain sums of products that `families` writes.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Write;

/// The number of the node `Reset`. It is low in every model, so it also stands for "no node".
const RESET: usize = 0;

#[derive(Clone, Copy, PartialEq)]
struct Literal {
    node: usize,
    level: bool,
}

/// A sum of products.
type Guard = Vec<Vec<Literal>>;

#[derive(Default)]
struct Gate {
    down: Guard,
    up: Guard,
    /// The other member of its arbiter.
    rival: Option<usize>,
    /// Its level at the end of reset.
    start: bool,
}

impl Gate {
    fn reads(&self, node: usize) -> bool {
        self.down.iter().chain(&self.up).flatten().any(|literal| literal.node == node)
    }
}

/// The gate of each node, as it is once reset is released.
fn read(rules: &str) -> Vec<Gate> {
    let mut gates = parse(rules);
    reset(&mut gates);
    for gate in &mut gates {
        release_reset(&mut gate.down);
        release_reset(&mut gate.up);
    }
    gates
}

/// Nodes are numbered as they are first named.
fn parse(rules: &str) -> Vec<Gate> {
    let mut numbers = BTreeMap::from([("Reset", RESET)]);
    let mut number = |name| {
        let next = numbers.len();
        *numbers.entry(name).or_insert(next)
    };
    let mut gates: Vec<Gate> = Vec::new();
    gates.resize_with(rules.lines().count() + 1, Gate::default);
    for line in rules.lines() {
        if let Some((text, firing)) = line.split_once(" -> ") {
            let mut guard = Guard::new();
            for product in text.split(" | ") {
                let literals = product.split(" & ").map(|word| Literal {
                    node: number(word.trim_start_matches('~')),
                    level: !word.starts_with('~'),
                });
                guard.push(literals.collect());
            }
            let gate = &mut gates[number(firing.trim_end_matches(['+', '-']))];
            if firing.ends_with('+') {
                gate.up = guard;
            } else {
                gate.down = guard;
            }
        } else if let Some(members) = line.strip_prefix("mk_exclhi(") {
            let (one, other) = members.trim_end_matches(')').split_once(", ").expect("two members");
            let one = number(one);
            let other = number(other);
            gates[one].rival = Some(other);
            gates[other].rival = Some(one);
        }
    }
    gates.truncate(numbers.len());
    gates
}

/// Finds the start levels. With reset high, each sweep settles at least one more gate.
fn reset(gates: &mut [Gate]) {
    gates[RESET].start = true;
    for _ in 0..gates.len() {
        for node in 0..gates.len() {
            let is_true = |literal: &Literal| gates[literal.node].start == literal.level;
            let holds = |guard: &Guard| guard.iter().any(|product| product.iter().all(is_true));
            let gate = &gates[node];
            gates[node].start = holds(&gate.up) || (gate.start && !holds(&gate.down));
        }
    }
}

/// Simplifies a guard for a reset that stays low.
fn release_reset(guard: &mut Guard) {
    guard.retain(|product| !product.contains(&Literal { node: RESET, level: true }));
    for product in guard {
        product.retain(|literal| literal.node != RESET);
    }
}

/// A guard as an expression of C, which Promela takes.
fn in_c(guard: &Guard) -> String {
    let literal = |literal: &Literal| format!("{}n{}", if literal.level { "" } else { "!" }, literal.node);
    let products = guard.iter().map(|product| product.iter().map(literal).collect::<Vec<_>>().join(" && "));
    format!("({})", products.collect::<Vec<_>>().join(" || "))
}

/// A model for SPIN, in which each firing is one atomic step.
///
/// The step notes which readers of the node are enabled, and flips the node. It then asserts that those
/// are still enabled, and that no reader is pulled both ways.
pub fn promela(rules: &str) -> String {
    let gates = read(rules);
    let up = |node: usize| in_c(&gates[node].up);
    let down = |node: usize| in_c(&gates[node].down);
    let enabled = |node: usize| {
        let unopposed = gates[node].rival.map_or(String::new(), |rival| format!(" && !n{rival}"));
        format!("(!n{node} && {}{unopposed} || n{node} && {})", up(node), down(node))
    };
    let mut model = String::new();
    for (node, gate) in gates.iter().enumerate().skip(1) {
        _ = writeln!(model, "bit n{node} = {}; hidden byte was{node};", u8::from(gate.start));
    }
    model += "active proctype circuit() { do\n";
    for node in 1..gates.len() {
        let mut before = String::new();
        let mut after = String::new();
        for reader in (1..gates.len()).filter(|&reader| gates[reader].reads(node)) {
            let is_enabled = enabled(reader);
            _ = write!(before, "was{reader} = {is_enabled}; ");
            _ = write!(
                after,
                "; assert((!was{reader} || {is_enabled}) && !({} && {}))",
                down(reader),
                up(reader)
            );
        }
        _ = writeln!(model, ":: d_step {{ {} -> {before}n{node} = !n{node}{after} }}", enabled(node));
    }
    model + "od }\n"
}

/// A guard as a table of BLIF that drives `output`, with a row for each product.
fn blif_table(guard: &Guard, output: &str) -> String {
    let inputs: BTreeSet<_> = guard.iter().flatten().map(|literal| literal.node).collect();
    let names: String = inputs.iter().map(|input| format!(" n{input}")).collect();
    let mut table = format!(".names{names} {output}\n");
    for product in guard {
        for &input in &inputs {
            table.push(match product.iter().find(|literal| literal.node == input) {
                Some(Literal { level: true, .. }) => '1',
                Some(Literal { level: false, .. }) => '0',
                None => '-',
            });
        }
        table += " 1\n";
    }
    table
}

/// A sequential circuit for ABC, whose inputs give the number of the node to fire, and whose output is a fault.
pub fn blif(rules: &str) -> String {
    let gates = read(rules);
    let bits = gates.len().ilog2() + 1;
    let select: String = (0..bits).map(|bit| format!(" s{bit}")).collect();
    let mut model = format!(
        ".model circuit\n.inputs{select}\n.outputs bad{}\n.names bad0\n.names n0\n.names fire0\n",
        gates.len() - 1
    );
    for (n, gate) in gates.iter().enumerate().skip(1) {
        let rival = gate.rival.unwrap_or(RESET);
        let code: String = (0..bits).map(|bit| (n >> bit & 1).to_string()).collect();
        model += &blif_table(&gate.down, &format!("down{n}"));
        model += &blif_table(&gate.up, &format!("up{n}"));
        // The node is enabled to rise while its rival is low, or to fall.
        _ = writeln!(model, ".names n{n} up{n} down{n} n{rival} enabled{n}\n01-0 1\n1-1- 1");
        // It flips when it is enabled and the inputs select it.
        _ = writeln!(model, ".names{select} enabled{n} fire{n}\n{code}1 1");
        _ = writeln!(model, ".names n{n} fire{n} next{n}\n01 1\n10 1");
        _ = writeln!(model, ".latch next{n} n{n} {}", u8::from(gate.start));
        // It must stay enabled unless it fires, or its rival does.
        _ = writeln!(model, ".names enabled{n} fire{n} fire{rival} stays{n}\n100 1");
        _ = writeln!(model, ".latch stays{n} was{n} 0");
        // There is a fault at an earlier node, or this one is disabled, or it is pulled both ways.
        _ = writeln!(model, ".names bad{} was{n} enabled{n} up{n} down{n} bad{n}", n - 1);
        model += "1---- 1\n-10-- 1\n---11 1\n";
    }
    model + ".end\n"
}

/// The rules with their names quoted, and without the claims that prsim refuses.
pub fn for_prsim(rules: &str) -> String {
    let mut text = String::new();
    for line in rules.lines().filter(|line| !line.starts_with("exclhi")) {
        let is_name = |letter: &char| letter.is_alphanumeric() || matches!(letter, '_' | '.');
        for run in line.chars().collect::<Vec<_>>().chunk_by(|one, other| is_name(one) == is_name(other)) {
            let word: String = run.iter().collect();
            text += &if is_name(&run[0]) && word != "mk_exclhi" { format!("\"{word}\"") } else { word };
        }
        text.push('\n');
    }
    text
}

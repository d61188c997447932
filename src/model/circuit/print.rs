//! A circuit as flat rules, for users and for prsim. [`Circuit::dump`] shows what these leave out.

use std::borrow::Cow;
use std::fmt::{self, Display, Formatter};

use super::{Circuit, Edge, Expr, Group, NodeId, Role, Rule};

/// Words that the rule grammar gives a meaning; as names they are quoted.
const KEYWORDS: [&str; 15] = [
    "weak",
    "unstab",
    "after",
    "connect",
    "mk_exclhi",
    "mk_excllo",
    "mk_excl",
    "exclhi",
    "excllo",
    "rand_init",
    "hazard",
    "timing",
    "init",
    "true",
    "false",
];

/// A name as prsim reads it: bare if it is a plain identifier, and else in quotes.
pub fn quoted(name: &str) -> Cow<'_, str> {
    let plain = name.starts_with(|c: char| c.is_ascii_alphabetic() || c == '_')
        && name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_');
    if plain && !KEYWORDS.contains(&name) { name.into() } else { format!("\"{name}\"").into() }
}

/// An expression with the fewest parentheses that keep its shape.
pub fn expression(expr: &Expr, name: &impl Fn(NodeId) -> String) -> String {
    let mut text = String::new();
    write_expression(&mut text, expr, Binding::Loosest, name);
    text
}

/// How tightly an operator holds its operands.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Binding {
    Loosest,
    Or,
    And,
}

/// Appends `expr` as an operand of an operator that binds like `context`.
fn write_expression(text: &mut String, expr: &Expr, context: Binding, name: &impl Fn(NodeId) -> String) {
    let (operands, binding, operator) = match expr {
        Expr::Constant(value) => return text.push_str(if *value { "true" } else { "false" }),
        Expr::Literal(literal) => {
            text.push_str(if literal.level() { "" } else { "~" });
            return text.push_str(&name(literal.node()));
        }
        Expr::Not(inner) => {
            text.push('~');
            return write_expression(text, inner, Binding::And, name);
        }
        Expr::Or(operands) => (operands, Binding::Or, " | "),
        Expr::And(operands) => (operands, Binding::And, " & "),
    };
    let has_parentheses = binding <= context;
    if has_parentheses {
        text.push('(');
    }
    for (position, operand) in operands.iter().enumerate() {
        if position > 0 {
            text.push_str(operator);
        }
        write_expression(text, operand, binding, name);
    }
    if has_parentheses {
        text.push(')');
    }
}

/// One rule for a message: names as they are, no prefixes.
pub fn rule(circuit: &Circuit, rule: &Rule) -> String {
    let guard = expression(&circuit.guard(rule).written(), &|node| circuit.name(node).into());
    format!("{guard} -> {}", circuit.firing_name(rule.firing))
}

/// Prints a circuit as a `.prs` file.
pub struct Rules<'a> {
    pub circuit: &'a Circuit,
    /// Print the environment's rules too.
    pub environment: bool,
    /// Print `init`, `ends`, `exclhi` and `excllo`, which prsim refuses.
    pub extensions: bool,
}

impl Rules<'_> {
    fn name(&self, node: NodeId) -> String {
        quoted(self.circuit.name(node)).into_owned()
    }

    /// Whether the rules and directives of `node` are printed.
    fn shows(&self, node: NodeId) -> bool {
        self.environment || self.circuit.node(node).role == Role::Design
    }

    fn write_groups(&self, out: &mut Formatter, prefix: &str, groups: &[Group]) -> fmt::Result {
        for group in groups.iter().filter(|group| group.members.iter().any(|m| self.shows(m.node()))) {
            let level = if group.members.iter().all(|member| member.level()) { "hi" } else { "lo" };
            let names: Vec<_> = group.members.iter().map(|member| self.name(member.node())).collect();
            writeln!(out, "{prefix}excl{level}({})", names.join(", "))?;
        }
        Ok(())
    }

    /// Prints where the circuit ends, unless that depends on an environment that is left out.
    fn write_end(&self, out: &mut Formatter) -> fmt::Result {
        let Some(finished) = &self.circuit.facts().finished else { return Ok(()) };
        let mut is_shown = true;
        finished.for_each_literal(&mut |literal| is_shown &= self.shows(literal.node()));
        if is_shown {
            writeln!(out, "ends({})", expression(finished, &|node| self.name(node)))?;
        }
        Ok(())
    }

    fn edge(&self, edge: Edge) -> String {
        match edge.level {
            Some(level) => format!("{}{}", self.name(edge.node), edge.node.at(level).sign()),
            None => self.name(edge.node),
        }
    }

    fn write_rule(&self, out: &mut Formatter, rule: &Rule) -> fmt::Result {
        if rule.weak {
            out.write_str("weak ")?;
        }
        if let Some(delay) = rule.after() {
            write!(out, "after {delay} ")?;
        }
        let guard = expression(&self.circuit.guard(rule).written(), &|node| self.name(node));
        writeln!(out, "{guard} -> {}{}", self.name(rule.firing.node()), rule.firing.sign())
    }
}

impl Display for Rules<'_> {
    fn fmt(&self, out: &mut Formatter) -> fmt::Result {
        let circuit = self.circuit;
        let facts = self.circuit.facts();
        for rule in circuit.rules().iter().filter(|rule| self.shows(rule.firing.node())) {
            self.write_rule(out, rule)?;
        }
        for (alias, node) in circuit.names().filter(|&(alias, node)| alias != circuit.name(node)) {
            writeln!(out, "= {} {}", self.name(node), quoted(alias))?;
        }
        for node in circuit.nodes().filter(|&node| self.shows(node)) {
            if circuit.node(node).hazard {
                writeln!(out, "hazard({})", self.name(node))?;
            }
            if circuit.node(node).random_start {
                writeln!(out, "rand_init({})", self.name(node))?;
            }
        }
        for instant in &facts.instants {
            writeln!(out, "instant({})", self.name(instant.node))?;
        }
        self.write_groups(out, "mk_", &facts.arbiters)?;
        for fork in &facts.timing_forks {
            let [root, fast, slow] = [fork.root, fork.fast, fork.slow].map(|edge| self.edge(edge));
            let margin = fork.margin.map_or(String::new(), |margin| format!(", {margin}"));
            writeln!(out, "timing({root}, {fast}, {slow}{margin})")?;
        }
        if self.extensions {
            self.write_groups(out, "", &facts.exclusions)?;
            for start in facts.init.iter().filter(|start| self.shows(start.node())) {
                writeln!(out, "init {}={}", self.name(start.node()), u8::from(start.level()))?;
            }
            self.write_end(out)?;
        }
        Ok(())
    }
}

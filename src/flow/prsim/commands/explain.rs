//! The commands that show rules, and why a node is as it is.

use std::vec;

use indexmap::IndexSet;

use crate::engines::sim::STRONG_DELAY;
use crate::flow::prsim::error::{CommandResult, letter};
use crate::flow::prsim::session::{NodeHistory, Session, print_line};
use crate::model::circuit::{Expr, Literal, NodeId, Value, print};
use crate::model::text;

/// `why` follows this many causes.
const MAX_CAUSES: usize = 12;

impl Session<'_> {
    /// The strong or the weak rules of a firing as one guard, as prsim holds them, if there are any.
    fn merged_guard(&self, firing: Literal, weak: bool) -> Option<Expr> {
        let mut terms = Vec::new();
        for rule in self.circuit.rules_for(firing).filter(|rule| rule.weak == weak) {
            match self.circuit.guard(rule).written() {
                Expr::Or(operands) => terms.extend(operands),
                guard => terms.push(guard),
            }
        }
        if terms.len() > 1 { Some(Expr::Or(terms)) } else { terms.pop() }
    }

    fn guard_text(&self, guard: &Expr) -> String {
        print::expression(guard, &|node| self.name(node).into())
    }

    /// A guard with the value of each of its parts, as in `(a:1 & (~b:0):1):1`.
    fn guard_text_with_values(&self, guard: &Expr) -> String {
        let mut text = String::new();
        self.write_with_values(guard, &mut text);
        text
    }

    /// Writes a guard with the value of each of its parts, and returns the value of the whole.
    fn write_with_values(&self, guard: &Expr, out: &mut String) -> Value {
        // Values are ordered 0 < X < 1, so a conjunction is a minimum and a disjunction a maximum.
        let value = match guard {
            Expr::Literal(literal) if !literal.level() => self.write_negation(&(!*literal).into(), out),
            Expr::Not(inner) => self.write_negation(inner, out),
            Expr::And(operands) => self.write_operands(operands, " & ", out).fold(Value::High, Value::min),
            Expr::Or(operands) => self.write_operands(operands, " | ", out).fold(Value::Low, Value::max),
            Expr::Constant(_) | Expr::Literal(_) => {
                out.push_str(&self.guard_text(guard));
                guard.evaluate(&|node| self.engine.value(node))
            }
        };
        out.extend([':', letter(value)]);
        value
    }

    fn write_negation(&self, inner: &Expr, out: &mut String) -> Value {
        out.push_str("(~");
        let value = self.write_with_values(inner, out);
        out.push(')');
        !value
    }

    /// Writes operands in brackets, and returns their values.
    fn write_operands(&self, operands: &[Expr], operator: &str, out: &mut String) -> vec::IntoIter<Value> {
        let mut values = Vec::new();
        for operand in operands {
            out.push_str(if values.is_empty() { "(" } else { operator });
            values.push(self.write_with_values(operand, out));
        }
        out.push(')');
        values.into_iter()
    }

    /// Such as `a+`, or `a- (weak)`.
    fn firing_text(&self, firing: Literal, weak: bool) -> String {
        let strength = if weak { " (weak)" } else { "" };
        format!("{}{}{strength}", self.name(firing.node()), firing.sign())
    }

    /// What stands before a rule's guard, such as `weak after 20 `.
    fn attributes_text(&self, firing: Literal, weak: bool) -> String {
        let mut text = String::new();
        if weak {
            text += "weak ";
        }
        if let Some(delay) = self.engine.delays.written(firing, weak)
            && delay != STRONG_DELAY
        {
            text += &format!("after {delay} ");
        }
        if self.circuit.node(firing.node()).hazard {
            text += "unstab ";
        }
        text
    }

    /// Prints the rules that drive the node `name`, with each guard as `guard_text` writes it.
    fn print_fanin(&mut self, name: &str, guard_text: fn(&Self, &Expr) -> String) -> CommandResult {
        let node = self.node(name)?;
        for firing in [node.high(), node.low()] {
            for weak in [false, true] {
                let Some(guard) = self.merged_guard(firing, weak) else { continue };
                let attributes = self.attributes_text(firing, weak);
                print_line!(
                    self,
                    "{attributes}{} -> {}",
                    guard_text(self, &guard),
                    self.firing_text(firing, weak)
                );
            }
        }
        Ok(())
    }

    /// Prints the node's last change, the change that caused that, and so on.
    fn print_causes(&mut self, mut node: NodeId) {
        let mut seen = IndexSet::new();
        while seen.len() < MAX_CAUSES && seen.insert(node) {
            let NodeHistory { time: Some(time), cause, .. } = self.histories[node.index()] else { return };
            let lead = if seen.len() == 1 { "since" } else { "after" };
            let origin = if cause.is_none() && !self.circuit.is_driven(node) { ", by set" } else { "" };
            print_line!(self, "  {lead} {} := {} at {time}{origin}", self.name(node), self.letter(node));
            let Some(cause) = cause else { return };
            node = cause.node();
            // Only the last change of each node is kept, so the chain ends at a cause that has changed again.
            let still_has_level = (self.engine.value(node) == Value::High) == cause.level();
            if !still_has_level || self.histories[node.index()].time > Some(time) {
                print_line!(self, "  after an earlier change of {}", self.name(node));
                return;
            }
        }
    }

    /// Says whether `guard` is true. If it is not, adds the literals that keep it from being so to `missing`.
    fn collect_missing(&self, guard: &Expr, missing: &mut Vec<Literal>) -> bool {
        let known_before = missing.len();
        let mut count_true = |operands: &[Expr]| {
            operands.iter().filter(|operand| self.collect_missing(operand, missing)).count()
        };
        let is_true = match guard {
            Expr::And(operands) => count_true(operands) == operands.len(),
            Expr::Or(operands) => count_true(operands) > 0,
            other => {
                other.for_each_literal(&mut |literal| missing.push(literal));
                other.evaluate(&|node| self.engine.value(node)) == Value::High
            }
        };
        if is_true {
            missing.truncate(known_before);
        }
        is_true
    }

    /// Such as `a = 1 (it is 0)`.
    fn missing_literal_text(&self, literal: Literal) -> String {
        let node = literal.node();
        format!("{} = {} (it is {})", self.name(node), u8::from(literal.level()), self.letter(node))
    }

    /// What keeps a firing from happening, as the rest of a sentence about it.
    fn obstacle_text(&self, firing: Literal) -> String {
        if self.circuit.rules_for(firing).next().is_none() {
            return "has no rule".into();
        }
        let guard = self.circuit.pull(firing, false) | self.circuit.pull(firing, true);
        let mut missing = Vec::new();
        self.collect_missing(&guard, &mut missing);
        if !missing.is_empty() {
            let distinct = IndexSet::<_>::from_iter(missing);
            let needs = distinct.into_iter().map(|literal| self.missing_literal_text(literal));
            return format!("waits on {}: {}", self.guard_text(&guard), text::list(needs));
        }
        if self.engine.logic.guards(firing.node()).drive(!firing.level()) != Value::Low {
            return format!("is opposed by {}", self.firing_text(!firing, false));
        }
        let has_won = |&rival: &Literal| self.engine.is_scheduled(rival) || self.engine.logic.holds(rival);
        match self.engine.rivals(firing).find(has_won) {
            Some(rival) => format!("has lost the arbiter to {}", self.name(rival.node())),
            None => "is held back".into(),
        }
    }
}

pub fn fanin(session: &mut Session, words: &[String]) -> CommandResult {
    session.print_fanin(&words[0], Session::guard_text)
}

pub fn fanin_with_values(session: &mut Session, words: &[String]) -> CommandResult {
    session.print_fanin(&words[0], Session::guard_text_with_values)
}

/// Prints a firing's merged rule once for each time that its guard mentions the node.
pub fn fanout(session: &mut Session, words: &[String]) -> CommandResult {
    let node = session.node(&words[0])?;
    let circuit = session.circuit;
    for rule in circuit.rules() {
        for _ in circuit.guard(rule).nodes().filter(|&read| read == node) {
            let guard = session.merged_guard(rule.firing, rule.weak).map(|guard| session.guard_text(&guard));
            let firing = session.firing_text(rule.firing, rule.weak);
            print_line!(session, "{} -> {firing}", guard.unwrap_or_default());
        }
    }
    Ok(())
}

/// Prints how a node came by its value, and what it will do next or why it cannot.
pub fn why(session: &mut Session, words: &[String]) -> CommandResult {
    let node = session.node(&words[0])?;
    print_line!(session, "{}: {}", session.name(node), session.letter(node));
    session.print_causes(node);
    if let Some(event) = session.engine.pending(node) {
        let cause =
            event.cause.map_or(String::new(), |cause| format!(", after {}", session.name(cause.node())));
        print_line!(session, "  it becomes {} at {}{cause}", letter(event.value), event.time);
    } else if !session.circuit.is_driven(node) {
        print_line!(session, "  no rule drives it");
    } else {
        for firing in [node.high(), node.low()] {
            if !session.engine.logic.holds(firing) {
                print_line!(
                    session,
                    "  {} {}",
                    session.firing_text(firing, false),
                    session.obstacle_text(firing)
                );
            }
        }
    }
    Ok(())
}

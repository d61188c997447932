//! The commands that show rules, and why a node is as it is.

use indexmap::IndexSet;

use crate::engines::sim::STRONG_DELAY;
use crate::flow::prsim::reply::{Reply, letter};
use crate::flow::prsim::session::{Session, say};
use crate::model::circuit::{Expr, Literal, NodeId, Value, print};
use crate::model::text;

/// `why` follows this many causes.
const MOST_CAUSES: usize = 12;

impl Session<'_> {
    /// The strong or the weak rules of a firing as one guard, if there are any.
    fn merged(&self, firing: Literal, weak: bool) -> Option<Expr> {
        let rules = self.circuit.rules_for(firing).filter(|rule| rule.weak == weak);
        let mut terms = Vec::new();
        for guard in rules.map(|rule| self.circuit.guard(rule).written()) {
            if let Expr::Or(inner) = guard { terms.extend(inner) } else { terms.push(guard) }
        }
        if terms.len() > 1 { Some(Expr::Or(terms)) } else { terms.pop() }
    }

    fn plain(&self, guard: &Expr) -> String {
        print::expression(guard, &|node| self.name(node).into())
    }

    /// A guard with the value of each of its parts.
    fn annotated(&self, guard: &Expr) -> String {
        let mut text = String::new();
        self.annotate(guard, &mut text);
        text
    }

    /// Writes that, and returns the value of the whole.
    fn annotate(&self, guard: &Expr, out: &mut String) -> Value {
        let mut group = |opening, operands: &[Expr], operator| {
            let mut values = Vec::new();
            for operand in operands {
                out.push_str(if values.is_empty() { opening } else { operator });
                values.push(self.annotate(operand, out));
            }
            out.push(')');
            values.into_iter()
        };
        let value = match guard {
            Expr::Literal(literal) if !literal.level() => {
                !group("(~", &[(!*literal).into()], "").fold(Value::Low, Value::max)
            }
            Expr::Not(inner) => !group("(~", std::slice::from_ref(inner), "").fold(Value::Low, Value::max),
            Expr::And(operands) => group("(", operands, " & ").fold(Value::High, Value::min),
            Expr::Or(operands) => group("(", operands, " | ").fold(Value::Low, Value::max),
            Expr::Constant(_) | Expr::Literal(_) => {
                out.push_str(&self.plain(guard));
                guard.evaluate(&|node| self.engine.value(node))
            }
        };
        out.extend([':', letter(value)]);
        value
    }

    fn target_text(&self, firing: Literal, weak: bool) -> String {
        format!("{}{}{}", self.name(firing.node()), firing.sign(), if weak { " (weak)" } else { "" })
    }

    fn show_fanin(&mut self, name: &str, text: fn(&Self, &Expr) -> String) -> Reply {
        let node = self.node(name)?;
        for (firing, weak) in
            [(node.high(), false), (node.high(), true), (node.low(), false), (node.low(), true)]
        {
            let Some(guard) = self.merged(firing, weak) else { continue };
            let delay = self.engine.delays.slot(firing, weak).filter(|&delay| delay != STRONG_DELAY);
            let prefixes = String::from(if weak { "weak " } else { "" })
                + &delay.map_or(String::new(), |delay| format!("after {delay} "))
                + if self.circuit.node(node).hazard { "unstab " } else { "" };
            say!(self, "{prefixes}{} -> {}", text(self, &guard), self.target_text(firing, weak));
        }
        Ok(())
    }

    /// The node's last change, the change that caused that, and so on.
    fn show_causes(&mut self, mut node: NodeId) {
        let mut seen = IndexSet::new();
        while let Some(time) =
            self.pasts[node.index()].time.filter(|_| seen.len() < MOST_CAUSES && seen.insert(node))
        {
            let lead = if seen.len() == 1 { "since" } else { "after" };
            let cause = self.pasts[node.index()].cause;
            let origin = if cause.is_none() && !self.circuit.is_driven(node) { ", by set" } else { "" };
            say!(self, "  {lead} {} := {} at {time}{origin}", self.name(node), self.letter(node));
            let Some(cause) = cause else { return };
            node = cause.node();
            let is_last = (self.engine.value(node) == Value::High) == cause.level();
            if !is_last || self.pasts[node.index()].time > Some(time) {
                return say!(self, "  after an earlier change of {}", self.name(node));
            }
        }
    }

    /// Says whether `guard` is true, and otherwise adds the literals that keep it from being so.
    fn is_true(&self, guard: &Expr, lacking: &mut Vec<Literal>) -> bool {
        let before = lacking.len();
        let mut true_ones =
            |operands: &[Expr]| operands.iter().filter(|it| self.is_true(it, lacking)).count();
        let is_true = match guard {
            Expr::And(operands) => true_ones(operands) == operands.len(),
            Expr::Or(operands) => true_ones(operands) > 0,
            other => {
                other.for_each_literal(&mut |literal| lacking.push(literal));
                other.evaluate(&|node| self.engine.value(node)) == Value::High
            }
        };
        if is_true {
            lacking.truncate(before);
        }
        is_true
    }

    /// What keeps a firing from happening.
    fn obstacle(&self, firing: Literal) -> String {
        let guards = self.engine.logic.guards(firing.node());
        let mut lacking = Vec::new();
        let needs = |literal: Literal| {
            format!(
                "{} = {} (it is {})",
                self.name(literal.node()),
                u8::from(literal.level()),
                self.letter(literal.node())
            )
        };
        let guard = self.circuit.pull(firing, false) | self.circuit.pull(firing, true);
        self.is_true(&guard, &mut lacking);
        let lacking = IndexSet::<_>::from_iter(lacking);
        let is_ahead = |&rival: &Literal| self.engine.is_coming(rival) || self.engine.logic.holds(rival);
        match self.engine.rivals(firing).find(is_ahead) {
            _ if self.circuit.rules_for(firing).next().is_none() => "has no rule".into(),
            _ if !lacking.is_empty() => {
                format!("waits on {}: {}", self.plain(&guard), text::list(lacking.into_iter().map(needs)))
            }
            _ if guards.drive(!firing.level()) != Value::Low => {
                format!("is opposed by {}", self.target_text(!firing, false))
            }
            Some(rival) => format!("has lost the arbiter to {}", self.name(rival.node())),
            None => "is held back".into(),
        }
    }
}

pub fn fanin(session: &mut Session, words: &[String]) -> Reply {
    session.show_fanin(&words[0], Session::plain)
}

pub fn fanin_with_values(session: &mut Session, words: &[String]) -> Reply {
    session.show_fanin(&words[0], Session::annotated)
}

pub fn fanout(session: &mut Session, words: &[String]) -> Reply {
    let node = session.node(&words[0])?;
    let circuit = session.circuit;
    for rule in circuit.rules() {
        for _ in circuit.guard(rule).nodes().filter(|&read| read == node) {
            let guard = session.merged(rule.firing, rule.weak).map(|guard| session.plain(&guard));
            say!(session, "{} -> {}", guard.unwrap_or_default(), session.target_text(rule.firing, rule.weak));
        }
    }
    Ok(())
}

pub fn why(session: &mut Session, words: &[String]) -> Reply {
    let node = session.node(&words[0])?;
    say!(session, "{}: {}", session.name(node), session.letter(node));
    session.show_causes(node);
    if let Some(event) = session.engine.pending(node) {
        let cause =
            event.cause.map_or(String::new(), |cause| format!(", after {}", session.name(cause.node())));
        say!(session, "  it becomes {} at {}{cause}", letter(event.value), event.time);
    } else if !session.circuit.is_driven(node) {
        say!(session, "  no rule drives it");
    } else {
        for firing in [node.high(), node.low()] {
            if !session.engine.logic.holds(firing) {
                say!(session, "  {} {}", session.target_text(firing, false), session.obstacle(firing));
            }
        }
    }
    Ok(())
}

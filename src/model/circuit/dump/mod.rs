//! A whole circuit as text, for maintainers. Unlike [`print`](super::print) it leaves nothing out, so the
//! text parses back to an equal circuit with the same node numbers. The form may change in any release.
//!
//! ```text
//! circuit inverter
//! file 0 "my circuits/inverter.prs"
//! node 0 a environment
//! node 1 y design hazard
//! alias top.y of 1
//! rule a -> y- at 0:1:1-8
//! rule ~a -> y+ weak after 5 at 0:2:1-22
//! init a-
//! ```
//!
//! Each line is one record, and starts with its kind. Square brackets below mark what may be missing.
//!
//! | record | the rest of its line |
//! |---|---|
//! | `circuit` | `NAME` |
//! | `file` | `NUMBER PATH` |
//! | `node` | `NUMBER NAME ROLE [hazard] [random_start] [of_process]` |
//! | `alias` | `NAME of NUMBER` |
//! | `rule` | `EXPR -> LITERAL [weak] [after DELAY] ORIGIN` |
//! | `arbiter`, `exclusion` | `(LITERAL, …) ORIGIN` |
//! | `claim` | `KIND NODE never EXPR [on LITERAL] message TEXT ORIGIN` |
//! | `timing` | `(EDGE, EDGE, EDGE) [margin DELAY]` |
//! | `reading` | `NAME (EXPR, …) [signed] [LAYOUT] control NODE ORIGIN` |
//! | `init`, `reset`, `loop` | `LITERAL` |
//! | `finished` | `EXPR` |
//! | `party` | `KIND NAME steps (NODE, …) outputs (NODE, …) ended EXPR ORIGIN` |
//! | `wait`, of the last `party` | `TEXT [idle] [undecided] wires (NODE, …) blocked EXPR ORIGIN` |
//! | `silent_loop`, of the last `party` | `EXPR ORIGIN` |
//! | `channel` | `WORD ready LITERAL [port DIRECTION] [played] ORIGIN` |
//! | `word` | `WORD`, which is `NAME ((NODE, …), …) [signed]` |
//! | `cell` | `NUMBER NAME (DIRECTION NAME, …)` |
//! | `instance` | `NUMBER NAME parent NUMBER cell NUMBER (NODE, …) ORIGIN` |
//! | `settled_input` | `NODE` |
//! | `assumption` | `TEXT [stated]` |
//!
//! - `node` and `alias` lines come in the order in which the names were given. Elsewhere a node is written as
//!   the name on its `node` line.
//! - A name or a text with unusual characters is quoted and escaped as in Rust.
//! - A literal is `a+` or `a-`, but within an expression `a` or `~a`. An edge may lack the sign.
//! - An expression keeps its exact shape. `!` negates what follows, and each inner `&` or `|` has
//!   parentheses. One with fewer than two operands ends in its operator: `(a &)`, `(|)`.
//! - An origin is `[at FILE:LINE:COLUMN-COLUMN [in INSTANCE]]`.

#[cfg(test)]
mod parse;
#[cfg(test)]
mod tests;

use std::fmt::{self, Display, Formatter, from_fn};

use super::{
    Assumption, Cell, Channel, Circuit, Claim, Edge, Expr, Facts, Group, Instance, InstantGate, Literal,
    Node, NodeId, Origin, Party, Port, Reading, Rule, TimingFork, Wait, Word,
};
use crate::model::layout::{FieldLayout, Layout};

impl Circuit {
    /// All of the circuit as text, one record to a line.
    pub fn dump(&self) -> impl Display {
        Dump { circuit: self }
    }
}

/// Whether a name may hold `c` without quotes.
fn is_plain(c: char) -> bool {
    c.is_ascii_alphanumeric() || "_.[]".contains(c)
}

/// A name or a text, quoted unless it is plain.
fn text(text: &str) -> impl Display {
    let is_bare = !matches!(text, "" | "true" | "false") && text.chars().all(is_plain);
    from_fn(move |out| if is_bare { out.write_str(text) } else { write!(out, "{text:?}") })
}

/// `(a, b, c)`.
fn list<Item: Display>(items: impl Iterator<Item = Item> + Clone) -> impl Display {
    from_fn(move |out| {
        out.write_str("(")?;
        for (position, item) in items.clone().enumerate() {
            write!(out, "{}{item}", if position == 0 { "" } else { ", " })?;
        }
        out.write_str(")")
    })
}

/// A blank and `word`, if the flag is set.
fn flag(word: &'static str, is_set: bool) -> impl Display {
    from_fn(move |out| if is_set { write!(out, " {word}") } else { Ok(()) })
}

/// A blank, `word` and the value, if there is one.
fn optional(word: &'static str, value: Option<impl Display>) -> impl Display {
    from_fn(move |out| match &value {
        Some(value) => write!(out, " {word} {value}"),
        None => Ok(()),
    })
}

/// The name of an enum's variant, in lower case.
fn variant(value: impl fmt::Debug) -> String {
    format!("{value:?}").to_lowercase()
}

/// A blank and the origin, unless it is the default.
fn at(origin: Origin) -> impl Display {
    let Origin { file, line, columns, instance } = origin;
    from_fn(move |out| {
        if origin == Origin::default() {
            return Ok(());
        }
        let instance = optional("in", (instance != 0).then_some(instance));
        write!(out, " at {file}:{line}:{}-{}{instance}", columns.start, columns.end)
    })
}

/// A blank and the layout, unless it is plain: `enum NAME (NAME VALUE, …)`, or
/// `struct NAME (NAME WIDTH (LENGTH, …) [signed] [LAYOUT], …)`.
fn laid_out(layout: &Layout) -> String {
    let member = |(name, value): &(String, _)| format!("{} {value}", text(name));
    let field = |FieldLayout { name, width, signed, lengths, layout }: &FieldLayout| {
        format!(
            "{} {width} {}{}{}",
            text(name),
            list(lengths.iter()),
            flag("signed", *signed),
            laid_out(layout)
        )
    };
    match layout {
        Layout::Plain => String::new(),
        Layout::Enum(it) => format!(" enum {} {}", text(&it.name), list(it.members.iter().map(member))),
        Layout::Struct(it) => format!(" struct {} {}", text(&it.name), list(it.fields.iter().map(field))),
    }
}

struct Dump<'a> {
    circuit: &'a Circuit,
}

impl Display for Dump<'_> {
    fn fmt(&self, out: &mut Formatter) -> fmt::Result {
        // Records are taken apart without `..`, so that a new field does not compile until it is printed.
        let Facts {
            name,
            files,
            arbiters,
            exclusions,
            claims,
            contracts: _,
            timing_forks,
            instants,
            readings,
            init,
            finished,
            parties,
            channels,
            words,
            loops,
            cells,
            instances,
            resets,
            settled_inputs,
            assumptions,
        } = self.circuit.facts();
        writeln!(out, "circuit {}", text(name))?;
        for (number, path) in files.iter().enumerate() {
            writeln!(out, "file {number} {}", text(path))?;
        }
        self.write_nodes(out)?;
        records(out, "rule", self.circuit.rules(), |rule| self.rule(rule))?;
        records(out, "arbiter", arbiters, |group| self.group(group))?;
        records(out, "exclusion", exclusions, |group| self.group(group))?;
        records(out, "claim", claims, |claim| self.claim(claim))?;
        records(out, "timing", timing_forks, |fork| self.timing_fork(fork))?;
        records(out, "instant", instants, |&InstantGate { node, origin }| {
            format!("{}{}", self.node(node), at(origin))
        })?;
        records(out, "reading", readings, |reading| self.reading(reading))?;
        records(out, "init", init, |&start| self.literal(start))?;
        records(out, "finished", finished, |expr| self.expr(expr))?;
        for party in parties {
            self.write_party(out, party)?;
        }
        records(out, "channel", channels, |channel| self.channel(channel))?;
        records(out, "word", words, |word| self.word(word))?;
        records(out, "loop", loops, |&turn| self.literal(turn))?;
        records(out, "cell", cells.iter().enumerate(), |(number, cell)| Self::cell(number, cell))?;
        records(out, "instance", instances.iter().enumerate(), |(number, one)| self.instance(number, one))?;
        records(out, "reset", resets, |&reset| self.literal(reset))?;
        records(out, "settled_input", settled_inputs, |&input| self.node(input))?;
        records(out, "assumption", assumptions, |Assumption { text: what, stated }| {
            format!("{}{}", text(what), flag("stated", *stated))
        })
    }
}

/// Writes a line of this kind for each item.
fn records<Item, Rest: Display>(
    out: &mut Formatter,
    kind: &str,
    items: impl IntoIterator<Item = Item>,
    rest: impl Fn(Item) -> Rest,
) -> fmt::Result {
    for item in items {
        writeln!(out, "{kind} {}", rest(item))?;
    }
    Ok(())
}

impl Dump<'_> {
    fn write_nodes(&self, out: &mut Formatter) -> fmt::Result {
        for (name, node) in self.circuit.names() {
            if name != self.circuit.name(node) {
                writeln!(out, "alias {} of {}", text(name), node.0)?;
                continue;
            }
            let Node { role, hazard, random_start, of_process } = self.circuit.node(node);
            write!(out, "node {} {} {}", node.0, text(name), variant(role))?;
            write!(out, "{}{}", flag("hazard", hazard), flag("random_start", random_start))?;
            writeln!(out, "{}", flag("of_process", of_process))?;
        }
        Ok(())
    }

    fn node(&self, node: NodeId) -> impl Display {
        text(self.circuit.name(node))
    }

    fn nodes(&self, nodes: &[NodeId]) -> impl Display {
        list(nodes.iter().map(|&node| self.node(node)))
    }

    fn literal(&self, literal: Literal) -> String {
        format!("{}{}", self.node(literal.node()), literal.sign())
    }

    fn expr(&self, expr: &Expr) -> impl Display {
        from_fn(move |out| self.write_expr(out, expr, false))
    }

    fn write_expr(&self, out: &mut Formatter, expr: &Expr, is_operand: bool) -> fmt::Result {
        let (operands, operator) = match expr {
            Expr::Constant(value) => return write!(out, "{value}"),
            Expr::Literal(literal) => {
                return write!(
                    out,
                    "{}{}",
                    if literal.level() { "" } else { "~" },
                    self.node(literal.node())
                );
            }
            Expr::Not(inner) => {
                out.write_str("!")?;
                return self.write_expr(out, inner, true);
            }
            Expr::And(operands) => (operands, '&'),
            Expr::Or(operands) => (operands, '|'),
        };
        let has_parentheses = is_operand || operands.len() < 2;
        if has_parentheses {
            out.write_str("(")?;
        }
        for (position, operand) in operands.iter().enumerate() {
            if position > 0 {
                write!(out, " {operator} ")?;
            }
            self.write_expr(out, operand, true)?;
        }
        match operands.len() {
            0 => write!(out, "{operator})"),
            1 => write!(out, " {operator})"),
            _ if has_parentheses => out.write_str(")"),
            _ => Ok(()),
        }
    }

    fn rule(&self, rule: &Rule) -> String {
        let guard = self.circuit.guard(rule).written();
        let super::Drive { weak, after } = rule.drive();
        let drive = format!("{}{}", flag("weak", weak), optional("after", after));
        format!("{} -> {}{drive}{}", self.expr(&guard), self.literal(rule.firing), at(rule.origin))
    }

    fn group(&self, Group { members, origin }: &Group) -> String {
        format!("{}{}", list(members.iter().map(|&member| self.literal(member))), at(*origin))
    }

    fn claim(&self, Claim { kind, node, never, firing, message, origin }: &Claim) -> String {
        let subject = format!("{} {}", variant(kind), self.node(*node));
        let firing = optional("on", firing.map(|firing| self.literal(firing)));
        format!("{subject} never {}{firing} message {}{}", self.expr(never), text(message), at(*origin))
    }

    fn reading(&self, Reading { name, bits, signed, layout, control, origin }: &Reading) -> String {
        let value = format!("{}{}", list(bits.iter().map(|bit| self.expr(bit))), flag("signed", *signed));
        format!("{} {value}{} control {}{}", text(name), laid_out(layout), self.node(*control), at(*origin))
    }

    fn write_party(&self, out: &mut Formatter, party: &Party) -> fmt::Result {
        let Party { kind, name, origin, steps, outputs, ended, waits, silent_loops } = party;
        let nodes = format!("steps {} outputs {}", self.nodes(steps), self.nodes(outputs));
        writeln!(
            out,
            "party {} {} {nodes} ended {}{}",
            variant(kind),
            text(name),
            self.expr(ended),
            at(*origin)
        )?;
        records(out, "wait", waits, |wait| self.wait(wait))?;
        records(out, "silent_loop", silent_loops, |it| format!("{}{}", self.expr(&it.active), at(it.origin)))
    }

    fn wait(&self, Wait { blocked, is_idle, is_undecided, action, wires, origin }: &Wait) -> String {
        let action =
            format!("{}{}{}", text(action), flag("idle", *is_idle), flag("undecided", *is_undecided));
        format!("{action} wires {} blocked {}{}", self.nodes(wires), self.expr(blocked), at(*origin))
    }

    fn timing_fork(&self, TimingFork { root, fast, slow, margin }: &TimingFork) -> String {
        let edges = [root, fast, slow].map(|&Edge { node, level }| match level {
            Some(level) => self.literal(node.at(level)),
            None => self.node(node).to_string(),
        });
        format!("{}{}", list(edges.iter()), optional("margin", *margin))
    }

    fn word(&self, Word { name, digits, signed, layout }: &Word) -> String {
        let digits = list(digits.iter().map(|rails| self.nodes(rails)));
        format!("{} {digits}{}{}", text(name), flag("signed", *signed), laid_out(layout))
    }

    fn channel(&self, Channel { word, ready, port, played, origin }: &Channel) -> String {
        let port = optional("port", port.map(variant));
        let played = flag("played", *played);
        format!("{} ready {}{port}{played}{}", self.word(word), self.literal(*ready), at(*origin))
    }

    fn cell(number: usize, Cell { name, ports }: &Cell) -> String {
        let port = |Port { name, direction }: &Port| format!("{} {}", variant(direction), text(name));
        format!("{number} {} {}", text(name), list(ports.iter().map(port)))
    }

    fn instance(&self, number: usize, Instance { name, parent, cell, pins, origin }: &Instance) -> String {
        format!("{number} {} parent {parent} cell {cell} {}{}", text(name), self.nodes(pins), at(*origin))
    }
}

//! The grammar of rules and directives, for flat files and for cells.
//!
//! ```text
//! item      = rule | directive | "ends" "(" guard ")" | ("=" | "connect") node node
//!           | "init" node "=" level {"," node "=" level}
//! rule      = {"weak" | "unstab" | "after" number} guard ("->" | "=>" | "#>") node ("+" | "-")
//! guard     = term {"|" term}
//! term      = factor {"&" factor}
//! factor    = "~" factor | "(" guard ")" | "true" | "false" | node | ("all" | "some") range ":" guard
//! directive = name "(" node {"," node} ")"
//! ```
//!
//! Only `true` and `false` are reserved. Any other keyword is a node's name where an operator follows it. How
//! a node is named differs between flat files and cells, so the caller supplies that as a [`NodeParser`].

use nom::Parser;
use nom::branch::alt;
use nom::combinator::{opt, value};
use nom::multi::separated_list1;
use nom::sequence::preceded;

use super::token::{
    self, Parsed, after, expected, fail, keyword, mismatch, require, spelling_hint, symbol, unsigned,
};
use crate::model::circuit::{
    Builder, Drive, Edge, Expr, Group, InstantGate, Literal, NodeId, Origin, TimingFork,
};

/// Reads the name of a node.
pub trait NodeParser<'a> {
    /// The node that `input` starts with. It must be a mismatch, and no failure, where no name starts.
    fn node(&mut self, input: &'a str) -> Parsed<'a, NodeId>;

    /// A node that stands for the quantifier whose index `input` starts with.
    fn quantifier(&mut self, input: &'a str, _is_universal: bool, _depth: usize) -> Parsed<'a, NodeId> {
        fail(
            input,
            "flat rules have no `all` or `some`",
            "put the rule in a cell's `rules`, in a `.qdi` file",
        )
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Arrow {
    /// `->`
    Plain,
    /// `=>`: also the complement, in the other direction.
    Complement,
    /// `#>`: also the guard with each literal negated, in the other direction.
    Dual,
}

/// A rule as it is written, which may stand for two.
#[derive(Clone, Debug)]
pub struct ParsedRule<'a> {
    drive: Drive,
    pub unstab: bool,
    pub guard: Expr,
    arrow: Arrow,
    pub firing: Literal,
    /// Its text, as far as that is on its first line.
    pub first_line: &'a str,
}

impl ParsedRule<'_> {
    /// The same without its text, to be kept.
    pub fn detached(self) -> ParsedRule<'static> {
        let Self { drive, unstab, guard, arrow, firing, .. } = self;
        ParsedRule { drive, unstab, guard, arrow, firing, first_line: "" }
    }

    /// How many rules it stands for.
    pub fn count(&self) -> u64 {
        if self.arrow == Arrow::Plain { 1 } else { 2 }
    }

    /// Gives `add` the rule, and then the one that its arrow implies.
    pub fn expand(self, mut add: impl FnMut(Drive, &Expr, Literal)) {
        add(self.drive, &self.guard, self.firing);
        let opposite = match self.arrow {
            Arrow::Plain => return,
            Arrow::Complement => negate(self.guard),
            Arrow::Dual => self.guard.substitute(&mut |literal| (!literal).into()),
        };
        add(self.drive, &opposite, !self.firing);
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DirectiveKind {
    /// `mk_exclhi` or `mk_excllo`, with the level that at most one member has.
    Arbiter(bool),
    /// `exclhi` or `excllo`, likewise.
    Exclusion(bool),
    RandomStart,
    Hazard,
    Instant,
    /// The directions of its three nodes, and its margin.
    Timing([Option<bool>; 3], Option<u32>),
}

const DIRECTIVES: [(&str, DirectiveKind); 8] = [
    ("mk_exclhi", DirectiveKind::Arbiter(true)),
    ("mk_excllo", DirectiveKind::Arbiter(false)),
    ("mk_excl", DirectiveKind::Arbiter(true)),
    ("exclhi", DirectiveKind::Exclusion(true)),
    ("excllo", DirectiveKind::Exclusion(false)),
    ("rand_init", DirectiveKind::RandomStart),
    ("hazard", DirectiveKind::Hazard),
    ("instant", DirectiveKind::Instant),
];

impl DirectiveKind {
    /// Adds this directive on `nodes` to a circuit.
    pub fn add_to(self, builder: &mut Builder, nodes: &[NodeId], origin: Origin) {
        // A cell may name an empty array. A group without members could not be printed as rules.
        if nodes.is_empty() {
            return;
        }
        let group = |level| Group { members: nodes.iter().map(|node| node.at(level)).collect(), origin };
        match self {
            Self::Arbiter(level) => builder.facts.arbiters.push(group(level)),
            Self::Exclusion(level) => builder.facts.exclusions.push(group(level)),
            Self::RandomStart => {
                for &node in nodes {
                    builder.node_mut(node).random_start = true;
                }
            }
            Self::Hazard => {
                for &node in nodes {
                    builder.node_mut(node).hazard = true;
                }
            }
            Self::Instant => {
                builder.facts.instants.extend(nodes.iter().map(|&node| InstantGate { node, origin }))
            }
            Self::Timing(levels, margin) => {
                let [root, fast, slow] = [0, 1, 2].map(|at| Edge { node: nodes[at], level: levels[at] });
                builder.facts.timing_forks.push(TimingFork { root, fast, slow, margin });
            }
        }
    }
}

/// One item of a flat file, or of a cell's `rules`.
#[derive(Debug)]
pub enum RuleItem<'a> {
    Rule(ParsedRule<'a>),
    Alias(NodeId, NodeId),
    Directive {
        kind: DirectiveKind,
        nodes: Vec<NodeId>,
        first_line: &'a str,
    },
    Init(Vec<Literal>),
    /// The guard under which the circuit has reached its end.
    Ends(Expr),
}

pub const INIT_HINT: &str = "start values read `init a=0, b=1`";
const RULE_HINT: &str = "a rule reads `a & ~b -> y+`, or `a ∧ ¬b → y↑`";

/// `~guard`, keeping the shape.
fn negate(guard: Expr) -> Expr {
    match guard {
        Expr::Literal(literal) if literal.level() => Expr::Literal(!literal),
        other => Expr::Not(Box::new(other)),
    }
}

/// Skips the optional `;` and `▯` between items.
pub fn skip_separators(mut input: &str) -> &str {
    while let Some(rest) = after(&[";"], input).or_else(|| after(token::BOX, input)) {
        input = rest;
    }
    input
}

/// The text after the word that `input` starts with, and that word, unless what follows shows it to be a
/// node's name.
pub fn possible_keyword(input: &str) -> Option<(&str, &str)> {
    const AFTER_A_NAME: [token::Spellings; 5] =
        [token::AND, token::OR, token::ARROW, token::IMPLIES, &["#>", ".", "["]];
    let (rest, word) = token::identifier(input).ok()?;
    let is_name = AFTER_A_NAME.iter().any(|symbol| after(symbol, rest).is_some());
    if is_name || quantifier_word(input).is_some() { None } else { Some((rest, word)) }
}

/// The text after the `all` or `some` of a quantifier, and whether it is `all`. Both are good names too.
#[inline]
fn quantifier_word(input: &str) -> Option<(&str, bool)> {
    if let Some(rest) = after(&["∀", "∃"], input) {
        return Some((rest, input.starts_with('∀')));
    }
    let (rest, is_universal) =
        alt((value(true, keyword("all")), value(false, keyword("some")))).parse(input).ok()?;
    (token::identifier, keyword("in")).parse(rest).is_ok().then_some((rest, is_universal))
}

/// The first line of the item that starts at `start`, and whose last character is the first of `last`.
#[inline]
fn first_line<'a>(start: &'a str, last: &str) -> &'a str {
    token::first_line(&start[..start.len() - last.len() + last.ceil_char_boundary(1)])
}

pub fn item<'a>(input: &'a str, names: &mut impl NodeParser<'a>) -> Parsed<'a, RuleItem<'a>> {
    if let Some(rest) = after(&["="], input).filter(|_| !input.starts_with("=>")) {
        return alias(rest, names);
    }
    let Some((rest, word)) = possible_keyword(input) else { return rule(input, names) };
    if let Some(&(_, known)) = DIRECTIVES.iter().find(|(name, _)| *name == word) {
        return directive(known, input, rest, names);
    }
    match word {
        "connect" => alias(rest, names),
        "init" => start_values(rest, names),
        "timing" => timing(input, rest, names),
        "ends" => end_condition(rest, names),
        "weak" | "unstab" => rule(input, names),
        "passn" | "passp" | "transgate" if rest.starts_with('(') => {
            let hint = "write it as rules, as aflat does: `passn(g, s, d)` is `after 0 g & ~s -> d-`";
            fail(input, format!("`{word}` is not part of the rule language"), hint)
        }
        _ if rest.starts_with('(') && is_call_in_guard(rest) => {
            let hint =
                "a guard has only wires, `~`, `&`, `|`, `all` and `some`; call a function in a `process`";
            fail(input, format!("a rule cannot call `{word}`"), hint)
        }
        _ if rest.starts_with('(') => {
            let known: Vec<_> = DIRECTIVES.iter().map(|(name, _)| *name).chain(["timing", "ends"]).collect();
            let hint = spelling_hint(word, &known, &format!("the directives are {}", known.join(", ")));
            fail(input, format!("unknown directive `{word}`"), hint)
        }
        _ if rest.starts_with('=') => fail(rest, "`=` comes before its two names", "write `= x y`"),
        "after" => rule(input, names),
        _ => unknown_word(word, rest),
    }
}

/// Whether an operator or an arrow follows the parentheses that `input` starts with.
fn is_call_in_guard(input: &str) -> bool {
    let next = input.split_once(')').map_or("", |(_, rest)| rest.trim_start_matches([' ', '\t']));
    ["->", "=>", "#>", "&", "|"].iter().any(|sign| next.starts_with(sign))
}

/// The error for a word that is no keyword, and that no operator follows.
fn unknown_word<'a, T>(word: &str, rest: &'a str) -> Parsed<'a, T> {
    let hint = spelling_hint(word, &["weak", "unstab", "after", "connect", "init"], RULE_HINT);
    fail(rest, format!("expected an operator or an arrow after `{word}`"), hint)
}

/// The list of a directive. `start` is where its name stands.
fn directive<'a>(
    kind: DirectiveKind,
    start: &'a str,
    input: &'a str,
    names: &mut impl NodeParser<'a>,
) -> Parsed<'a, RuleItem<'a>> {
    let (rest, ()) = require(symbol(&["("]), "`(`", "a directive lists its nodes: `exclhi(a, b)`")(input)?;
    let (last, nodes) = separated_list1(symbol(&[","]), |input| node(input, names)).parse(rest)?;
    let (rest, ()) = require(symbol(&[")"]), "`,` or `)`", "commas separate the nodes")(last)?;
    Ok((rest, RuleItem::Directive { kind, nodes, first_line: first_line(start, last) }))
}

/// What follows `ends`.
fn end_condition<'a>(input: &'a str, names: &mut impl NodeParser<'a>) -> Parsed<'a, RuleItem<'a>> {
    const HINT: &str = "the end of a circuit is one guard: `ends(done & ~busy)`";
    let (rest, ()) = require(symbol(&["("]), "`(`", HINT)(input)?;
    let (rest, guard) = disjunction(rest, names, 0)?;
    let (rest, ()) = require(symbol(&[")"]), "an operator or `)`", HINT)(rest)?;
    Ok((rest, RuleItem::Ends(guard)))
}

fn node<'a>(input: &'a str, names: &mut impl NodeParser<'a>) -> Parsed<'a, NodeId> {
    if constant(input).is_ok() {
        return fail(input, "a constant stands where a node must", "quote it to name a node: `\"true\"`");
    }
    require(|input| names.node(input), "the name of a node", "quote a name that has other characters")(input)
}

/// `true` or `false`, unless that is the start of a name such as `true.x`.
fn constant(input: &str) -> Parsed<'_, bool> {
    match alt((value(true, keyword("true")), value(false, keyword("false")))).parse(input)? {
        (rest, _) if rest.starts_with(['.', '[']) && !rest.starts_with("[]") => mismatch(input),
        parsed => Ok(parsed),
    }
}

fn alias<'a>(input: &'a str, names: &mut impl NodeParser<'a>) -> Parsed<'a, RuleItem<'a>> {
    let (rest, one) = node(input, names)?;
    let (rest, other) = node(rest, names)?;
    Ok((rest, RuleItem::Alias(one, other)))
}

fn start_values<'a>(input: &'a str, names: &mut impl NodeParser<'a>) -> Parsed<'a, RuleItem<'a>> {
    let one = |input| {
        let (rest, node) = node(input, names)?;
        let (rest, ()) = require(symbol(&["="]), "`=`", INIT_HINT)(rest)?;
        let level = alt((value(false, keyword("0")), value(true, keyword("1")), constant));
        require(level, "0 or 1", INIT_HINT).map(|level| node.at(level)).parse(rest)
    };
    separated_list1(symbol(&[","]), one).map(RuleItem::Init).parse(input)
}

fn direction(input: &str) -> Parsed<'_, bool> {
    alt((value(true, symbol(token::UP)), value(false, symbol(token::DOWN)))).parse(input)
}

/// The list of a `timing` directive. `start` is where its name stands.
fn timing<'a>(start: &'a str, input: &'a str, names: &mut impl NodeParser<'a>) -> Parsed<'a, RuleItem<'a>> {
    const HINT: &str = "a timing fork reads `timing(root+, fast-, slow+)`, with an optional margin last";
    let mut edge = |input, before: token::Spellings, what| {
        let (rest, ()) = require(symbol(before), what, HINT)(input)?;
        let (rest, node) = node(rest, names)?;
        opt(direction).map(|level| Edge { node, level }).parse(rest)
    };
    let (rest, root) = edge(input, &["("], "`(`")?;
    let (rest, fast) = edge(rest, &[","], "`,`")?;
    let (rest, slow) = edge(rest, &[","], "`,`")?;
    let (last, margin) = opt(preceded(symbol(&[","]), require(unsigned, "a margin", HINT))).parse(rest)?;
    let (rest, ()) = require(symbol(&[")"]), "`)`", HINT)(last)?;
    let edges = [root, fast, slow];
    let kind = DirectiveKind::Timing(edges.map(|edge| edge.level), margin);
    let nodes = edges.map(|edge| edge.node).into();
    Ok((rest, RuleItem::Directive { kind, nodes, first_line: first_line(start, last) }))
}

fn rule<'a>(start: &'a str, names: &mut impl NodeParser<'a>) -> Parsed<'a, RuleItem<'a>> {
    let mut input = start;
    let mut drive = Drive::default();
    let mut unstab = false;
    // The test of the first letter spares most rules a second scan of their first name.
    while input.starts_with(['w', 'u', 'a'])
        && let Some((rest, word)) = possible_keyword(input)
    {
        input = rest;
        match word {
            "weak" => drive.weak = true,
            "unstab" => unstab = true,
            "after" => {
                let (rest, delay) =
                    require(unsigned, "a delay", "a delay is a whole number: `after 5`")(rest)?;
                input = rest;
                drive.after = Some(delay);
            }
            _ => return unknown_word(word, rest),
        }
    }
    let (rest, guard) = disjunction(input, names, 0)?;
    let arrows = alt((
        value(Arrow::Plain, symbol(token::ARROW)),
        value(Arrow::Complement, symbol(token::IMPLIES)),
        value(Arrow::Dual, symbol(&["#>"])),
    ));
    let (at_target, arrow) = require(arrows, "an operator or an arrow", RULE_HINT)(rest)?;
    let (at_sign, target) = node(at_target, names)?;
    let Ok((rest, level)) = direction(at_sign) else {
        return fail(at_target, "this rule does not say which way its node goes", "end it with `+` or `-`");
    };
    let firing = target.at(level);
    let first_line = first_line(start, at_sign);
    Ok((rest, RuleItem::Rule(ParsedRule { drive, unstab, guard, arrow, firing, first_line })))
}

/// One or more operands with `operator` between them.
#[inline]
fn chain<'a>(
    input: &'a str,
    operator: token::Spellings,
    combine: fn(Vec<Expr>) -> Expr,
    mut operand: impl FnMut(&'a str) -> Parsed<'a, Expr>,
) -> Parsed<'a, Expr> {
    let (mut rest, first) = operand(input)?;
    if after(operator, rest).is_none() {
        return Ok((rest, first));
    }
    let mut operands = Vec::with_capacity(4);
    operands.push(first);
    while let Some(next) = after(operator, rest) {
        let (after_operand, expr) = operand(next)?;
        operands.push(expr);
        rest = after_operand;
    }
    Ok((rest, combine(operands)))
}

pub fn disjunction<'a>(input: &'a str, names: &mut impl NodeParser<'a>, depth: usize) -> Parsed<'a, Expr> {
    chain(input, token::OR, Expr::Or, |input| {
        chain(input, token::AND, Expr::And, |input| factor(input, names, depth))
    })
}

fn factor<'a>(input: &'a str, names: &mut impl NodeParser<'a>, depth: usize) -> Parsed<'a, Expr> {
    token::check_depth(input, depth)?;
    if let Some(rest) = after(token::NOT, input) {
        return factor(rest, names, depth + 1).map(|(rest, inner)| (rest, negate(inner)));
    }
    if let Some(rest) = after(&["("], input) {
        let (rest, inner) = disjunction(rest, names, depth + 1)?;
        let (rest, ()) = require(symbol(&[")"]), "an operator or `)`", "a parenthesis is still open")(rest)?;
        return Ok((rest, inner));
    }
    if let Ok((rest, value)) = constant(input) {
        return Ok((rest, Expr::Constant(value)));
    }
    if let Some((rest, is_universal)) = quantifier_word(input) {
        return names
            .quantifier(rest, is_universal, depth + 1)
            .map(|(rest, node)| (rest, node.high().into()));
    }
    match names.node(input) {
        Ok((rest, node)) => Ok((rest, node.high().into())),
        Err(nom::Err::Error(_)) => expected(input, "the name of a node", operand_hint(input)),
        Err(failure) => Err(failure),
    }
}

/// The hint for what stands where an operand must.
fn operand_hint(input: &str) -> &'static str {
    match input.chars().next() {
        Some('!') => "negation is `~` or `¬`",
        Some('&' | '|') => "the operators are a single `&` and a single `|`, each between two operands",
        Some(',') => "a rule drives one node; repeat its guard for the next",
        Some('\'') => "a name goes in double quotes",
        Some('[') => "attributes are prefixes here: `weak unstab after 5 a -> y+`",
        Some('0'..='9') => "the constants are `true` and `false`; quote a name that starts with a digit",
        _ => RULE_HINT,
    }
}

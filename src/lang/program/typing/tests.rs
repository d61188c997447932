use super::*;
use crate::lang::program::{PathStep, Statement, StatementKind, WireOrChannel};
use crate::lang::syntax::token::diagnose;
use crate::model::encoding::Encoding;
use crate::model::threads::with_stack;

/// The lowest limits that a program can have, so that the tests meet them quickly.
const SMALL: Limits = Limits::with_size(1 << 20);

/// Wires `a` (input) and `y` (output), and channels `L` and `R` of 8 bits and `S` of none.
struct TestCell;

impl OuterScope for TestCell {
    fn constant(&self, name: &str) -> Option<i64> {
        (name == "N").then_some(4)
    }

    fn resolve(&mut self, name: &str, _: &[PathStep], _: Span) -> Checked<Option<WireOrChannel>> {
        let channel = |handle, width, may_send| WireOrChannel::Channel {
            handle,
            width,
            encoding: Encoding::DualRail(width),
            may_send,
            may_receive: !may_send,
        };
        Ok(match name {
            "a" | "y" => Some(WireOrChannel::Wire { handle: u32::from(name == "y"), drivable: name == "y" }),
            "L" => Some(channel(0, 8, false)),
            "R" => Some(channel(1, 8, true)),
            "S" => Some(channel(2, 0, true)),
            _ => None,
        })
    }

    fn names(&self) -> Vec<String> {
        Vec::new()
    }
}

/// Checks a process of [`TestCell`] with this body, after a few declarations.
fn process(body: &str) -> Checked<Program> {
    process_within(body, SMALL)
}

fn process_within(body: &str, limits: Limits) -> Checked<Program> {
    let text = format!("{{ var x, z, m[N]: u8; var b: bool; var n: u<N>; const K: u8 = 3; {body} }}");
    let source = Source::new("test.qdi", text);
    let parsed = syntax::block(&source, &source.text);
    let (_, block) = parsed.map_err(|error| diagnose(&source, error).1)?;
    check_process(&source, &[], &block, &mut TestCell, &Arc::new(Definitions::new(limits)))
}

/// How a statement nests: `aN` is an assignment of N targets, `{}` an assertion, and `s` any other leaf.
fn shape(statement: &Statement) -> String {
    let parts: Vec<_> = statement.children().map(shape).collect();
    match &statement.kind {
        StatementKind::Sequence(_) => format!("({})", parts.join(";")),
        StatementKind::Parallel(_) => format!("({})", parts.join(",")),
        StatementKind::If(_) => format!("if({})", parts.join("|")),
        StatementKind::Do(..) => format!("do({})", parts.join("|")),
        StatementKind::Forever(..) => format!("*{}", parts[0]),
        StatementKind::Select { arbitrated, .. } => {
            format!("[{}]", parts.join(if *arbitrated { ":" } else { "|" }))
        }
        StatementKind::Assign(pairs) => format!("a{}", pairs.len()),
        StatementKind::Assert(_) => "{}".into(),
        _ => "s".into(),
    }
}

#[test]
fn statements_group_as_written() {
    for (text, expected) in [
        ("x, z := z, x, y+; L?x || S!", "(((a2,s);s),s)"),
        ("*[ y↑; [a]; y↓; [¬a] ]", "*(s;s;s;s)"),
        ("*[ x > 0 -> x := x - 1 [] b -> b- ]", "do(a1|a1)"),
        ("[ probe(L) → L? : true → R!-1 ]", "[s:s]"),
        ("if b -> x := z | a -> S! | else -> x := (x | z) fi", "if(a1|s|a1)"),
        ("if a | b -> x := m[0] [] else -> skip; fi", "if(a1|s)"),
        ("x := 1 { x = 1 } { inv x < 9 } { bound x } do od; if fi", "(a1;{};do();if())"),
        ("m[0] := x[0], m[1] := m[2], x[1]+", "(a1,a1,a1)"),
    ] {
        assert_eq!(shape(&process(text).unwrap().body), expected, "{text}");
    }
}

#[test]
fn faults_are_named() {
    for (text, expected) in [
        ("x, x := 1, 2", "`x` is a target twice"),
        ("x, x[0] := 1, 0", "target twice"),
        ("m[z], m[z] := 1, 2", "target twice"),
        ("x, z := 1", "another value"),
        ("x := 1, 2", "expected a statement"),
        ("x := 1, x := 2", "writes `x`"),
        ("L?x, R!x", "writes `x`"),
        ("m[z] := 1 || x := m[0]", "writes `m`"),
        ("y+, y-", "drive `y`"),
        ("R!1 || R!2", "same end of `R`"),
        ("a+", "cannot be driven"),
        ("L!1", "cannot send on `L`"),
        ("[peek(R) = 0]", "cannot peek at `R`"),
        ("R!", "needs a value"),
        ("S!1", "carries no value"),
        ("L?n", "do not fit a `u4`"),
        ("K := 1", "is a constant"),
        ("x := m", "is an array"),
        ("q[x] := 1", "`q` is not declared"),
        ("if x -> skip fi", "where a `bool` must be"),
        ("b := 2", "where a `bool` must be"),
        ("x := x | z", "expected `;` or `}`"),
        ("if b -> x := x | z | a -> skip fi", "could be an operator"),
        ("if a | b -> skip | b -> skip fi", "could be an operator"),
        ("if else -> skip [] b -> skip fi", "follows `else`"),
        ("[a -> skip : b -> skip [] b -> skip]", "mixes"),
        ("*[ x > 0 x := 1 ]", "`->` after the guard"),
        ("*[ x > -> skip ]", "expected an expression"),
        ("{ inv b } skip", "no loop follows"),
        ("skp", "did you mean `skip`"),
        ("while b do skip od", "a loop reads"),
        ("x += 1", "there is no `+=`"),
        ("x := x mod 2", "the remainder `%`"),
        ("{ invariant b } do od", "`{ inv P }`"),
        ("b := True", "did you mean `true`"),
        ("var w: u4097", "no type `u4097`"),
        ("var w[1 << 40]: u8", "cannot have"),
        ("var w[1 << 20]: u8", "`--max-size`"),
        ("{ all i in 0..1 << 40: i > x }", "expands to more"),
    ] {
        let error = process(text).expect_err(text);
        assert!(error.render(false).contains(expected), "{text}: {error}");
    }
}

#[test]
fn a_quantifier_far_beyond_the_limit_is_refused_before_the_limit_is_reached() {
    let quantifier = "all i in 0..1 << 40: b";
    let error = process_within(&format!("{{ {quantifier} }}"), Limits::DEFAULT).unwrap_err();
    assert_eq!(error.message, "this expands to more than 33554432 terms");
    // The early refusal underlines the whole quantifier.
    assert!(error.render(false).contains(&"^".repeat(quantifier.len())), "{error}");
}

#[test]
fn operators_bind_and_fold_as_specified() {
    for (text, expected) in [
        ("1 + 2 * 3 << 1", 14),
        ("-7 / 2 * 10 + -7 % 2", -31),
        ("-7 >> 1", -4),
        ("¬5", -6),
        ("¬true", 0),
        ("1 < 2 ≤ 2 == 2", 1),
        ("(3 > 2) > 1", 0),
        ("1 or 2 xor 3 and 6", 1),
        ("false ⇒ false ⇒ false", 1),
        ("false cand 1 / 0 = 0", 0),
        ("(0x0a)[N - 1] + 0b11", 4),
        ("all i in 0..N: some j in i..N: i + j = 6", 0),
        ("some i in 2..2: true", 0),
        ("all i in 0xfffffffffffffff0..0xffffffffffffffff: false", 0),
        ("some i in -(1 << 70)..2 - (1 << 70): i + (1 << 70) = 1", 1),
    ] {
        let source = Source::new("test", text);
        let expression = syntax::parse_expression(&source).unwrap();
        assert_eq!(
            constant(&source, &expression, &|name| TestCell.constant(name), &Arc::default()).unwrap(),
            expected,
            "{text}"
        );
    }
}

#[test]
fn sums_within_sums_count_as_the_deep_tree_that_they_are() {
    let sum = |levels| format!("x := {}x{}", "(".repeat(levels), ("+x".repeat(9000) + ")").repeat(levels));
    let refusal = |levels| with_stack(|| process(&sum(levels)).err().map(|error| error.message));
    assert_eq!(refusal(2), None);
    assert!(refusal(3).is_some_and(|message| message.contains("nested more than")));
}

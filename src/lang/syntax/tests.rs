//! Flat rules: what is read, what is refused, and that printing parses back.

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

use crate::model::circuit::{Builder, Circuit, Drive, Expr, Literal, NodeId, Origin, print};
use crate::model::source::{Diagnostic, Source};
use crate::testing::{parse, underlined};

fn printed(circuit: &Circuit) -> String {
    print::Rules { circuit, environment: true, extensions: true }.to_string()
}

/// `text` prints as `expected`, which has ` ; ` for its line breaks.
#[track_caller]
fn reads(text: &str, expected: &str) {
    assert_eq!(printed(&parse(text)).trim_end().replace('\n', " ; "), expected);
}

/// Each error as `line:column message`.
fn errors(text: &str) -> Vec<String> {
    let errors = super::prs::parse(&Source::new("test.prs", text)).expect_err(text);
    let describe = |error: Diagnostic| {
        let (source, span) = error.place.unwrap();
        format!("{}:{} {}", source.line(span), source.column(span), error.message)
    };
    errors.0.into_iter().map(describe).collect()
}

#[test]
fn the_papers_notation() {
    reads("¬a ∧ ¬b → y↓ ▯ a ∧ b → y↑", "~a & ~b -> y- ; a & b -> y+");
    reads("a ∨ b ↦ y↑ □ a ⟶ z− ⫾ a ⇒ ω↓", r#"a | b -> y+ ; a -> z- ; a -> "ω"- ; ~a -> "ω"+"#);
    reads("a -> y+ [] ~a -> y-;;", "a -> y+ ; ~a -> y-");
}

#[test]
fn shorthands_add_the_other_direction() {
    reads("a & b => n-", "a & b -> n- ; ~(a & b) -> n+");
    reads("a & (~b | c) #> y+", "a & (~b | c) -> y+ ; ~a & (b | ~c) -> y-");
    reads("weak after 3 a => n-", "weak after 3 a -> n- ; weak after 3 ~a -> n+");
}

#[test]
fn guards_keep_their_shape() {
    reads("(a | b) & ~~c | ~(d & e) | false -> y+", "(a | b) & ~~c | ~(d & e) | false -> y+");
}

#[test]
fn what_aflat_writes() {
    reads(
        r#"weak unstab after 5 "t.x[1].o"&("::n::G"|~"c")->"t.y"- = "t.y" "y" connect "c" "t.c" timing("c"+,"y"-,"::n::G",5)"#,
        r#"weak after 5 "t.x[1].o" & ("::n::G" | ~c) -> y- ; = y "t.y" ; = c "t.c" ; hazard(y) ; timing(c+, y-, "::n::G", 5)"#,
    );
    reads(
        "a -> u+ mk_excl(u, v) excllo(u, v) rand_init(v)",
        "a -> u+ ; rand_init(v) ; mk_exclhi(u, v) ; excllo(u, v)",
    );
}

#[test]
fn keywords_are_names_where_nothing_else_fits() {
    reads(
        "init & or -> weak+ after -> not- weak.x => init[0]+",
        r#""init" & or -> "weak"+ ; "after" -> not- ; "weak.x" -> "init[0]"+ ; ~"weak.x" -> "init[0]"-"#,
    );
    reads(r#""true" & true.x & true -> y+"#, r#""true" & "true.x" & true -> y+"#);
}

#[test]
fn names_may_be_in_any_script() {
    for name in ["요청", "क्या", "น้ำ", "e\u{301}", "か\u{3099}"] {
        assert!(parse(&format!("a -> {name}+")).find(name).is_some());
    }
}

#[test]
fn a_name_may_span_lines_but_an_error_then_speaks_of_a_lost_quote() {
    assert!(parse("a -> \"y\n\x1b\"+").find("y\n\x1b").is_some());
    let errors = super::prs::parse(&Source::new("test.prs", "\na -> \"y+\nb -> \"z\"+")).unwrap_err();
    assert!(errors.to_string().contains("quote may be missing from the item on line 2"), "{errors}");
}

#[test]
fn the_dual_of_a_negation_has_none() {
    reads("~(a & ~(b | c)) #> y+", "~(a & ~(b | c)) -> y+ ; a | ~b | ~c -> y-");
}

#[test]
fn comments_hide_nothing_after_them() {
    reads("# one\na -> y+ // two\n/* three\n*/ a #> z+ # four", "a -> y+ ; a -> z+ ; ~a -> z-");
    let circuit = parse("/* a\nb */\n\na -> y+\n~a\n -> y-");
    assert_eq!(circuit.rules().iter().map(|rule| rule.origin.line).collect::<Vec<_>>(), [4, 5]);
}

/// What a finding would underline for each rule of `text`, and then for each arbiter and exclusion.
fn underlined_items(text: &str) -> Vec<String> {
    let circuit = parse(text);
    let groups = circuit.facts().arbiters.iter().chain(&circuit.facts().exclusions);
    let origins = circuit.rules().iter().map(|rule| rule.origin).chain(groups.map(|group| group.origin));
    origins.map(|origin| underlined(text, origin)).collect()
}

#[test]
fn each_item_has_its_own_columns() {
    assert_eq!(underlined_items("a -> b+ ▯ c → b↓; weak a -> c+"), ["a -> b+", "c → b↓", "weak a -> c+"]);
    assert_eq!(underlined_items("\t a => b- // why\r\n"), ["a => b-", "a => b-"]);
    assert_eq!(
        underlined_items("\u{200b}ａ －＞ b+\u{a0}c\u{200b} -> b−"),
        ["ａ －＞ b+", "c\u{200b} -> b−"]
    );
    assert_eq!(
        underlined_items("exclhi(a, b) /**/ a -> b+ mk_excl(a,b) # c"),
        ["a -> b+", "mk_excl(a,b)", "exclhi(a, b)"]
    );
}

#[test]
fn an_item_of_several_lines_shows_its_first_without_the_comment() {
    assert_eq!(underlined_items("a -> b+ c & // and\n d -> b-"), ["a -> b+", "c &"]);
    assert_eq!(underlined_items("\"x // y\" /* 1 */ & /* 2\n */ d -> b-"), ["\"x // y\" /* 1 */ &"]);
    assert_eq!(underlined_items("a & \"x \ny\" -> b-"), ["a & \"x"]);
}

/// Were a column found by a scan of its line, this would take far too long.
#[test]
fn many_rules_on_one_line_are_read_in_linear_time() {
    let text = "a\u{a0}→ b↑ ".repeat(200_000);
    let circuit = parse(&text);
    assert_eq!(underlined(&text, circuit.rules()[9_000].origin), "a\u{a0}→ b↑");
    assert_eq!(circuit.rules()[199_999].origin.columns, Default::default());
}

#[test]
fn aliases_are_transitive_and_show_the_plainest_name() {
    let circuit = parse("= p.x q ; = q rr ; a => p.x- ; rr => y-");
    assert_eq!(circuit.node_count(), 3);
    assert_eq!(circuit.find("p.x"), circuit.find("rr"));
    assert_eq!(circuit.name(circuit.find("rr").unwrap()), "q");
}

#[test]
fn each_bad_line_has_its_error() {
    let text = "a && b -> y+\n!a -> y-\na -> z\na b -> z-\n(a -> w+\npassn(g, s, d)\nafter 1.5 a -> v+\ninit a=2\n[after=5] a -> u+";
    assert_eq!(
        errors(text),
        [
            "1:4 expected the name of a node, found `&`",
            "2:1 expected the name of a node, found `!`",
            "3:6 this rule does not say which way its node goes",
            "4:3 expected an operator or an arrow after `a`",
            "5:4 expected an operator or `)`, found `-`",
            "6:1 `passn` is not part of the rule language",
            "7:7 this number is not whole",
            "8:8 expected 0 or 1, found `2`",
            "9:1 expected the name of a node, found `[`",
        ]
    );
}

#[test]
fn what_is_left_open_is_an_error() {
    assert_eq!(errors("a -> y+ /* b -> y-"), ["1:9 this comment is never closed"]);
    assert_eq!(errors("a -> \"y+"), ["1:6 this quote is never closed"]);
    assert_eq!(errors("a &\n"), ["1:4 expected the name of a node, found the end of the file"]);
    assert_eq!(errors("// nothing"), ["1:1 test.prs has no rules"]);
    assert_eq!(errors("a -> true+"), ["1:6 a constant stands where a node must"]);
}

const NAMES: [&str; 8] = ["a", "_b", "weak", "true", "L.d[0].t", "s:0 -> x", "ω", "/* #"];

fn guards() -> impl Strategy<Value = Expr> {
    let literal =
        (0..NAMES.len() as u32, any::<bool>()).prop_map(|(node, level)| Expr::from(NodeId(node).at(level)));
    prop_oneof![9 => literal, 1 => any::<bool>().prop_map(Expr::Constant)].prop_recursive(4, 24, 3, |inner| {
        prop_oneof![
            prop::collection::vec(inner.clone(), 2..4).prop_map(Expr::And),
            prop::collection::vec(inner.clone(), 2..4).prop_map(Expr::Or),
            inner.prop_map(|expr| Expr::Not(Box::new(expr))),
        ]
    })
}

proptest! {
    #![proptest_config(Config { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

    #[test]
    fn printing_parses_back(rules in prop::collection::vec((guards(), 0..16_u32, any::<bool>(), any::<Option<u32>>()), 1..6)) {
        let mut builder = Builder::new("test");
        for name in NAMES {
            builder.node(name);
        }
        for (guard, firing, weak, after) in &rules {
            builder.rule_with(Drive { weak: *weak, after: *after }, guard, Literal(*firing), Origin::default());
        }
        let original = builder.finish();
        let read = parse(&printed(&original));
        prop_assert_eq!(printed(&read), printed(&original));
        let renamed = &mut |literal: Literal| original.find(read.name(literal.node())).unwrap().at(literal.level()).into();
        for (ours, theirs) in original.rules().iter().zip(read.rules()) {
            prop_assert_eq!(original.guard(ours).normal(), read.guard(theirs).normal().substitute(renamed));
            prop_assert_eq!(ours.drive(), theirs.drive());
        }
    }
}

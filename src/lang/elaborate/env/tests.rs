//! What an `env` means, once it is rules.

use std::collections::BTreeSet;

use num_bigint::BigInt;
use rustc_hash::FxHashSet;

use crate::engines::check::{self, Engine};
use crate::lang::elaborate::tests::{closed, search};
use crate::lang::elaborate::{Elaborated, elaborate, lower_env};
use crate::lang::program::eval::{Evaluator, Explorer};
use crate::lang::program::{Network, check_bare};
use crate::model::budget::Budget;
use crate::model::circuit::Circuit;
use crate::model::limits::Limits;
use crate::model::random::Random;
use crate::model::semantics::Verdict;
use crate::model::semantics::{self, Finding, Kind, Semantics};
use crate::model::source::Source;

/// `proved`, or the kind and the node of the finding.
fn outcome(text: &str) -> String {
    let report = search(&closed(text, None), Engine::Auto);
    match report.findings.first() {
        Some(finding) if finding.node.starts_with("env.") => finding.kind.to_string(),
        Some(finding) => format!("{} {}", finding.kind, finding.node),
        None => report.verdict.name().into(),
    }
}

#[test]
fn waits_and_choices_are_held_to_their_meaning() {
    for (env, expected) in [
        ("*[ a+; [y]; a-; [~y] ]", "proved"),
        ("a+; [y]", "proved"),
        ("a+; [y]; [z]", "deadlock"),
        ("*[ a+; a- ]", "unstable y"),
        ("*[ a+; [~y]; [y]; a-; [~y] ]", "protocol y"),
        ("*[ (a+; [y]), (b+; [z]); a-, b-; [~y & ~z] ]", "proved"),
        ("*[ [true -> a+ : true -> b+]; [y -> a- [] z -> b-]; [~y & ~z] ]", "proved"),
        ("a+, b+; [y -> skip [] z -> skip]", "exclusion y"),
        ("a+, b+; [y -> skip : z -> skip]", "proved"),
        ("a+; if y -> skip fi", "abort y"),
        ("a+; do ~y -> skip od; { y }; a-; [~y]", "proved"),
        ("a+; [y -> skip [] else -> skip]", "proved"),
        ("a+; [y]; { ~y }", "abort y"),
        ("{ ~y }; a+; [y]", "proved"),
        ("a+; [y]; abort", "abort"),
        ("var v: bool  a+; [y]; v := y; a-; [~y]; { v }", "proved"),
        ("var v: u2  v := 1 / v", "abort"),
        ("var v: u2  { inv v <= 3 - 1 } do v < 2 -> v := v + 1 od", "proved"),
        ("var v: u2  { inv v < 2 } do v < 2 -> v := v + 1 od", "abort"),
        ("{ inv ~y } *[ a+; [y]; a-; [~y] ]", "proved"),
        ("{ inv ~y } *[ a+; [y]; a- ]", "abort y"),
        ("var v: u2  (v[0] := 1 || v[1] := 1); { v = 3 }", "proved"),
        ("var v: i3  ((v[0] := 1; v[0] := ~v[0]) || (v[2] := ~v[2]; v[1] := v[2])); { v = -2 }", "proved"),
        (
            "var m[2]: u2  (m[0][0], m[1][1] := 1, 1 || m[0][1] := ~m[0][1]); { m[0] = 3 and m[1] = 2 }",
            "proved",
        ),
        (
            "var v: i64  (v[63], v[40] := 1, 1 || (v[0] := 1; v[50] := v[0])); { v[0] + v[40] + v[50] + v[63] = 4 }",
            "proved",
        ),
        ("a+; [y]; [false]", "deadlock"),
    ] {
        // Every input must be driven, so each `env` first lowers both. Two spaces end its declarations.
        let env = match env.split_once("  ") {
            Some((declarations, body)) => format!("{declarations}  b-; a-; {body}"),
            None => format!("b-; a-; ({env})"),
        };
        let found =
            outcome(&format!("cell c(in a, b; out y, z) {{ rules {{ a => y+  b => z+ }} env {{ {env} }} }}"));
        assert!(found == expected || expected == "deadlock" && found.starts_with(expected), "{env}: {found}");
    }
}

#[test]
fn a_wait_that_ends_a_loop_must_be_stable_whatever_comes_before_the_loop() {
    for before in ["skip", "do y -> skip od", "if ~y -> skip fi"] {
        let rules = "wire b, d  rules { Reset | d => b-  b => z+  z => d+  a => y+ }";
        let text =
            format!("cell c(in a; out y, z) {{ {rules} env {{ {before}; *[ a+; [y]; a-; [~y]; [z] ] }} }}");
        assert_eq!(outcome(&text), "protocol z", "{before}");
    }
}

#[test]
fn a_finding_points_at_its_statement() {
    let text = "cell c(in a; out y) { rules { a => y+ } env { a+; [y]; { ~y }; a- } }";
    let finding = &search(&closed(text, None), Engine::Auto).findings[0];
    let [start, end] = [finding.column, finding.end_column].map(|column| column.unwrap() as usize - 1);
    assert_eq!(&text[start..end], "{ ~y }");
}

#[test]
fn an_end_that_excuses_a_waiting_source_is_noted() {
    let stuck = |env| {
        let rules = "rules { m & ~m & L.r => R.r+ } L.e = R.e";
        format!("cell c(in m: bool, L: chan<0>; out R: chan<0>) {{ {rules} env {{ {env} }} }}")
    };
    let report = search(&closed(&stuck("m+"), None), Engine::Auto);
    assert!(report.assumptions[0].contains("has ended: the source of `L`"), "{:?}", report.assumptions);
    let report = search(&closed(&stuck("m+; [false]"), None), Engine::Auto);
    assert_eq!((report.findings[0].kind, report.assumptions), (Kind::Deadlock, vec![]));
}

#[test]
fn polling_is_no_progress_while_inner_gates_run() {
    let ring = "wire p, q, r  rules { p => q-  q => r-  r => p-  init p=0, q=1, r=0 }";
    for env in ["a+; [y]", "a+; do ~y -> skip od", "a+; *[ { ~y } ]"] {
        let text = format!("cell c(in a; out y) {{ {ring} rules {{ a & ~a => y+ }} env {{ {env} }} }}");
        assert!(outcome(&text).starts_with("deadlock"), "{env}");
    }
    assert_eq!(outcome(&format!("cell c() {{ {ring} env {{ *[ {{ p | q | r }} ] }} }}")), "deadlock p");
}

/// Why an `env` cannot be made into rules, if it cannot.
fn refusal(env: &str, limits: Limits) -> Option<String> {
    let source = Source::new("test.qdi", format!("cell c(in Reset) {{ env {{ {env} }} }}"));
    let Elaborated { mut builder, env, .. } = elaborate(&source, None, limits).unwrap();
    lower_env(&mut builder, &env).err().map(|errors| errors.to_string())
}

#[test]
fn an_env_cannot_drive_its_own_reset() {
    assert!(refusal("Reset+; Reset-", Limits::DEFAULT).unwrap().contains("`Reset` is driven by an `env`"));
}

#[test]
fn the_limits_of_an_env_follow_the_flag() {
    let large = "var m[1025]: u64  m[0] := 1";
    assert!(refusal(large, Limits::DEFAULT).unwrap().contains("--max-size"));
    assert_eq!(refusal(large, Limits::with_size(1 << 26)), None);
    assert!(
        refusal("var x: u64  x := 1; x := 2; x := 3", Limits::with_size(200)).unwrap().contains("200 rules")
    );
}

#[test]
fn a_driven_wire_starts_as_init_says() {
    let cell =
        |init| format!("cell c(in a; out y) {{ rules {{ a => y- {init} }} env {{ {{ a }}; a-; [y] }} }}");
    assert_eq!([cell("init a=1"), cell("")].map(|text| outcome(&text)), ["proved", "abort a"]);
}

#[test]
fn channel_actions_keep_the_protocol() {
    for (env, expected) in [
        ("*[ L!1; R?; L!2; R? ]", "proved"),
        ("*[ L!3 ]", "proved"),
        ("*[ R? ]", "proved"),
        ("*[ [probe(R)]; R? ]", "proved"),
        ("*[ if probe(R) -> R? [] else -> skip fi ]", "proved"),
        ("L!2; R?x; { x = 2 }", "proved"),
        ("L!2; R?x; { x = 1 }", "abort"),
        ("*[ L!y, R?x; { x = y }; y := y + 1 ]", "proved"),
        ("L!1; [probe(R)]; { R.d[0].t & R.d[1].f }", "proved"),
        ("*[ [L.e]; L.d[0].t+, L.d[1].f+; [~L.e]; L.d[0].t-, L.d[1].f- ]", "proved"),
        ("*[ R.e+; [R.d[1].t & R.d[0].f]; R.e-; [~R.d[1].t & ~R.d[0].f] ] || *[ L!2 ]", "proved"),
        ("L!1; L!1; R?", "deadlock"),
    ] {
        let ports = "in L: chan<2>; out R: chan<2>";
        let found =
            outcome(&format!("cell c({ports}) {{ inst s = wchb(L, R)  var x, y: u2  env {{ {env} }} }}"));
        assert!(found.starts_with(expected), "{env}: {found}");
    }
}

/// Each `env` feeds every input, and asserts what comes out.
#[test]
fn the_library_computes_what_it_says() {
    let any = |name: &str| format!("if true -> {name} := 0 [] true -> {name} := 1 fi");
    let benches = [
        ("dr_not(A, X)", "A!a, X?x; { x != a }"),
        ("dr_and(A, B, X)", "A!a, B!b, X?x; { x = (a and b) }"),
        ("dr_or(A, B, X)", "A!a, B!b, X?x; { x = (a or b) }"),
        ("dr_xor(A, B, X)", "A!a, B!b, X?x; { x = (a xor b) }"),
        ("full_adder(A, B, C, X, Y)", "A!a, B!b, C!c, X?x, Y?y; { x + 2 * y = a + b + c }"),
        ("pchb(A, X)", "A!a; X?x; { x = a }"),
        ("pcfb(A, X)", "A!a; X?x; { x = a }"),
        ("token<1>(A, X)", "X?x; { x != y }; A!a; y := ~a"),
        ("source<1>(X)", "X?x; { x }"),
        ("copy(A, X, Y)", "A!a; X?x; Y?y; { x = a and y = a }"),
        ("split(C, A, X, Y)", "C!c, A!a; if c -> Y?x [] ~c -> X?x fi; { x = a }"),
        ("merge(C, A, B, X)", "C!c, X?x, if c -> B!a [] ~c -> A!a fi; { x = a }"),
        ("amerge(A, B, X)", "A!a, B!b, (X?x; X?y); { x + y = a + b }"),
    ];
    for (instance, round) in benches {
        let used = |ports: &'static str| ports.split(' ').filter(|port| instance.contains(port));
        let ports = used("A B C").map(|port| ("in", port)).chain(used("X Y").map(|port| ("out", port)));
        let ports: String = ports.map(|(way, port)| format!("{way} {port}: chan<1>;")).collect();
        let variables = "var a, b, c, x, y: u1";
        let choose = ["a", "b", "c"].map(any).join(";");
        let text = format!(
            "cell c({ports}) {{ inst s = {instance}  env {{ {variables} *[ {choose}; {round} ] }} }}"
        );
        assert_eq!(outcome(&text), "proved", "{instance}");
    }
}

#[test]
fn wide_arithmetic_stays_small() {
    let env =
        "var x, y: u32  x, y := 123456789, 54321; x, y := x * y, x / y; { x = 1852286213 and y = 2272 }";
    let circuit = closed(&format!("cell c(in a; out z) {{ rules {{ a => z+ }} env {{ {env}; a+ }} }}"), None);
    assert_eq!(end_states(&circuit, false).map(|ends| ends.len()), Some(1));
}

/// The states that an environment can end in, by the plain semantics; none if it can abort. Without
/// `every_order`, the firings are made in one order only.
fn end_states(circuit: &Circuit, every_order: bool) -> Option<Vec<Vec<bool>>> {
    let semantics = Semantics::new(circuit);
    let start = semantics::start(circuit).unwrap();
    if semantics.inspect(&start).is_some() {
        return None;
    }
    let fire = |firing, state: &mut Vec<bool>| match semantics.fire(firing, state) {
        Some(violation) => {
            assert_eq!(violation.kind(circuit), Kind::Abort, "{violation:?}");
            None
        }
        None => Some(()),
    };
    let mut waiting = vec![start];
    let mut seen = FxHashSet::default();
    let mut ends = Vec::new();
    while let Some(mut state) = waiting.pop() {
        let moves = semantics.moves(&state);
        if moves.is_empty() {
            assert!(semantics.is_finished(&state));
            ends.push(state);
        } else if every_order {
            for firing in moves {
                let mut next = state.clone();
                fire(firing, &mut next)?;
                if seen.insert(next.clone()) {
                    waiting.push(next);
                }
            }
        } else {
            for firing in moves {
                fire(firing, &mut state)?;
            }
            waiting.push(state);
        }
    }
    Some(ends)
}

const VARIABLES: &str = "var a: u2; var b: i2; var m[2]: u1; var n: u2;";

fn random_expression(random: &mut Random, names: &[&str], depth: usize) -> String {
    match random.below(if depth == 0 { 3 } else { 7 }) {
        0 => random.below(4).to_string(),
        1 | 2 => (*random.pick(names)).into(),
        _ => {
            let [left, right] = [(); 2].map(|()| random_expression(random, names, depth - 1));
            format!("({left} {} {right})", random.pick(&["+", "-", "*", "+", "xor", "and", "<", "=", "%"]))
        }
    }
}

/// A statement on `names`. Each loop counts `n` up, so it ends.
fn random_statement(random: &mut Random, names: &[&str], depth: usize) -> String {
    let [one, other] = [(); 2].map(|()| random_expression(random, names, 2));
    let inner = |random: &mut Random, names: &[&str]| random_statement(random, names, depth - 1);
    // A branch of a parallel statement gets fewer names, and must keep to them.
    let has_all_names = names.len() > 2;
    match random.below(if depth == 0 { 3 } else { 10 }) {
        0 => "skip".into(),
        1 if has_all_names => format!("a, b := {one}, {other}"),
        3 | 4 => format!("({}; {})", inner(random, names), inner(random, names)),
        5 => {
            format!("if {one} > 0 -> {} [] {other} < 3 -> {} fi", inner(random, names), inner(random, names))
        }
        6 => format!(
            "[{one} > 0 -> {} : true -> skip : true -> {}]",
            inner(random, names),
            inner(random, names)
        ),
        7 if has_all_names => {
            format!("({} || {})", inner(random, &["a"]), inner(random, &["b", "m[b and 1]"]))
        }
        8 if has_all_names => {
            format!("do n < 2 -> n := n + 1; {} [] n = 0 -> n := 3 od", inner(random, names))
        }
        _ => format!("{} := {one}", random.pick(names)),
    }
}

/// The control is free of hazards under every order, and reaches just the ends that the program has.
#[test]
fn random_environments_agree_with_the_evaluator() {
    let mut compared = 0;
    for seed in 0..300 {
        let body = random_statement(&mut Random::new(seed), &["a", "b", "m[a % 2]"], 3);
        let text = format!("{VARIABLES} a, b, m[0], m[1], n := {}, -1, 0, 1, 0; {body}", seed % 4);
        let network = Network::from(check_bare(&Source::new("test.qdi", &text), Limits::DEFAULT).unwrap());
        let machine = Evaluator::new(&network, Vec::new());
        let budget = Budget::default();
        let found = Explorer::new(&machine, &budget, 100_000).explore([Some(machine.start())]);
        let expected =
            found.witnesses.is_empty().then(|| found.ends.into_iter().map(|end| end.values).collect());

        let circuit = closed(&format!("cell c() {{ env {{ {text} }} }}"), None);
        let values = |state: Vec<bool>| {
            let bit = |name, place| {
                circuit.find(&format!("env.{name}[{place}]")).is_some_and(|node| state[node.index()])
            };
            // Each variable comes with the weight of its second bit.
            let value = |(name, weight): (&'static str, i128)| {
                BigInt::from(i128::from(bit(name, 0)) + weight * i128::from(bit(name, 1)))
            };
            Vec::from([("a", 2), ("b", -2), ("m[0]", 0), ("m[1]", 0), ("n", 2)].map(value))
        };
        let ends: Option<BTreeSet<_>> =
            end_states(&circuit, true).map(|ends| ends.into_iter().map(values).collect());
        assert_eq!(ends, expected, "{text}");
        compared += usize::from(ends.is_some());
    }
    assert!(compared > 150);
}

#[test]
fn loops_of_every_small_shape_are_free_of_hazards() {
    let parts = [
        "skip",
        "a+",
        "(a+; a-)",
        "(a-, b+)",
        "(a+ || [~c])",
        "[true -> a- : true -> skip]",
        "[~c]",
        "*[ b-; b+ ]",
    ];
    let shapes =
        ["*[ 1 ]", "*[ 1; 2 ]", "*[ true -> 1 [] true -> 2 ]", "*[ *[ 1 ] ]; 2", "1; *[ do c -> 1 od; 2 ]"];
    let mut envs = Vec::new();
    for shape in shapes {
        for first in parts {
            envs.extend(parts.map(|second| shape.replace('1', first).replace('2', second)));
        }
    }
    for env in envs {
        let circuit = closed(&format!("cell c(in a, b, c) {{ env {{ a-, b-, c-; {env} }} }}"), None);
        let options = check::Options { engine: Engine::Full, past_deadlock: true, ..Default::default() };
        let report = check::check(&circuit, &options, &Budget::default());
        // A loop that moves no wire may be called a deadlock, but its control must run on.
        let spins = |finding: &Finding| {
            finding.kind == Kind::Deadlock && !finding.message.contains("nothing can fire")
        };
        assert!(report.verdict != Verdict::Inconclusive && report.findings.iter().all(spins), "{env}");
    }
}

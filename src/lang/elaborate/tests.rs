//! Cells: what they expand to, what is refused, and the built-in library.

use super::*;
use crate::engines::check::{self, Engine, Report};
use crate::model::budget::Budget;
use crate::model::circuit::{Circuit, Direction, Role, Value, print};
use crate::model::closing::{self, Setup};
use crate::model::limits::Limits;
use crate::model::semantics;
use crate::model::semantics::Verdict;
use crate::model::threads;
use crate::testing;

const CHAIN: &str = "cell chain<N>(in L: chan<1>; out R: chan<1>) {
    wire c[N + 1]: chan<1>
    c[0] = L
    c[N] = R
    for i in 0..N { inst s[i] = wchb(c[i], c[i + 1]) }
}";
const INVERTER: &str = "cell inv(in a; out y) { rules { a => y- } }\n";

/// Elaborates a text, with room on the stack for deep nesting.
fn attempt(text: &str, top: Option<&str>) -> Result<Elaborated, Diagnostics> {
    threads::with_stack(|| elaborate(&Source::new("test.qdi", text), top, Limits::DEFAULT))
}

fn elaborated(text: &str, top: Option<&str>) -> Elaborated {
    attempt(text, top).unwrap_or_else(|errors| panic!("{errors}"))
}

fn circuit(text: &str) -> Circuit {
    elaborated(text, None).builder.finish()
}

/// The top cell with its `env`, closed.
pub(super) fn closed(text: &str, top: Option<&str>) -> Circuit {
    let Elaborated { mut builder, env, .. } = elaborated(text, top);
    lower_env(&mut builder, &env).unwrap_or_else(|errors| panic!("{errors}"));
    closing::close(builder.finish(), &Setup::default()).unwrap_or_else(|error| panic!("{error}")).circuit
}

pub(super) fn search(circuit: &Circuit, engine: Engine) -> Report {
    check::check(circuit, &check::Options { engine, ..Default::default() }, &Budget::default())
}

fn rules(text: &str) -> Vec<String> {
    let circuit = circuit(text);
    circuit.rules().iter().map(|rule| print::rule(&circuit, rule)).collect()
}

/// The first error must start at the `^` in `marked`, and say `message`.
#[track_caller]
fn refuses(marked: &str, message: &str) {
    let errors = attempt(&marked.replace('^', ""), None).map(drop).expect_err(marked);
    let error = &errors.0[0];
    assert!(error.message.contains(message), "{errors}");
    assert_eq!(error.place.as_ref().map(|(_, span)| span.start as usize), marked.find('^'), "{errors}");
}

#[test]
fn a_net_is_named_in_the_highest_cell() {
    let design = elaborated(CHAIN, Some("chain<3>"));
    let circuit = design.builder.finish();
    assert_eq!(circuit.node_count(), 1 + 4 * 3);
    assert_eq!(circuit.name(circuit.find("c[3].d[0].t").unwrap()), "R.d[0].t");
    let rule = circuit.rules_for(circuit.find("c[2].d[0].t").unwrap().high()).next().unwrap();
    assert_eq!(print::rule(&circuit, rule), "~Reset & c[1].d[0].t & c[2].e -> c[2].d[0].t+");
    assert_eq!(circuit.instance_path(rule.origin.instance), "s[1]");
    let line = design.sources[rule.origin.file as usize].text.lines().nth(rule.origin.line as usize - 1);
    assert!(line.unwrap().contains("-> R.rails[k]+"));

    let facts = circuit.facts();
    let channels: Vec<_> = facts.channels.iter().map(|c| (c.word.name.as_str(), c.port, c.played)).collect();
    let input = Some(Direction::In);
    let output = Some(Direction::Out);
    assert_eq!(
        channels,
        [("L", input, true), ("R", output, true), ("c[1]", None, false), ("c[2]", None, false)]
    );
    assert_eq!(Vec::from_iter(facts.cells.iter().map(|cell| &cell.name)), ["chain<3>", "wchb<1>"]);
    let inputs = circuit.ports().filter(|(port, _)| port.direction == Direction::In);
    assert_eq!(Vec::from_iter(inputs.map(|(_, node)| circuit.name(node))), ["L.d[0].f", "L.d[0].t", "R.e"]);
}

#[test]
fn inner_wires_are_paths() {
    let text = "cell buf(in a; out y) { wire x  inst i = inv(a, x)  inst j = inv(x, y) }
        cell top(in a; out y) { inst s[3][1] = buf(a, _)  inst t = inv  t.a = s[3][1].y  y = t.y }";
    let rises = rules(&format!("{INVERTER}{text}")).into_iter().filter(|rule| rule.ends_with('+'));
    assert_eq!(Vec::from_iter(rises), ["~a -> s[3][1].x+", "~s[3][1].x -> s[3][1].y+", "~s[3][1].y -> y+"]);
}

#[test]
fn selections_and_lists_connect_in_order() {
    let text = "cell pass<N>(in a[N]; out y[N]) { rules { for i in indices(a) { a[i] -> y[i]+ } } }
        cell top(in L: chan<3>, m[2][2]; out y[6]) { inst p = pass([L.d[1..3].t, m[1], 1, L.rails[0]], y) }";
    let wanted = ["L.d[1].t", "L.d[2].t", "m[1][0]", "m[1][1]", "Vdd", "L.d[0].f"];
    assert_eq!(rules(text), Vec::from_iter((0..).zip(wanted).map(|(i, name)| format!("{name} -> y[{i}]+"))));
}

#[test]
fn rules_read_as_in_a_flat_file() {
    let items =
        "¬a ∧ ¬or → y↓ ▯ a ∧ or → y↑; weak unstab after 5 \"d[1]\" & ~(a | for) => if-  a & d[0] #> z+
        mk_exclhi(y, z) excllo(y, z) timing(a+, y, z-, 3) init y=0, z=1";
    let text = |circuit: &Circuit| print::Rules { circuit, environment: true, extensions: true }.to_string();
    let cell = circuit(&format!("cell c(in a, or, for, d[2]; out y, z, if) {{ rules {{ {items} }} }}"));
    assert_eq!(text(&cell), text(&testing::parse(items)));
}

#[test]
fn parameters_are_given_inferred_or_defaulted() {
    let text = "cell p<A, W = 1, B = A + W>(in L: chan<W>) { inst s = sink(L) }
        cell top(in X, Y: chan<3>) { inst a = p<5>(X)  inst b = p<5, 3, -1>(L: Y)  inst c = p<2>() }";
    let circuit = circuit(text);
    let names = circuit.facts().cells.iter().map(|cell| &cell.name).filter(|name| name.starts_with("p<"));
    assert_eq!(Vec::from_iter(names), ["p<5,3,8>", "p<5,3,-1>", "p<2,1,3>"]);
}

#[test]
fn a_cell_may_connect_its_own_ports() {
    let text = "cell link(in a; out y, z, low) { y = a  z = y  low = GND }
        cell top(in a; out q) { wire y, z, low  inst l = link(a, y, z, low)  rules { y & z | low -> q+ } }";
    assert_eq!(rules(text), ["a & a | GND -> q+"]);
}

#[test]
fn a_users_cell_hides_a_built_in_one_from_the_user_only() {
    let text = "cell ctree<N>(in a[N]; out y) { rules { a[0] => y+ } }
        cell top(in a[2]; out y; in L: chan<2>) { inst mine = ctree(a, y)  inst theirs = sink(L) }";
    let names: Vec<_> = circuit(text).facts().cells.iter().map(|cell| cell.name.clone()).collect();
    assert_eq!(names, ["top", "ctree<2>", "sink<2>", "completion<4>", "cells.ctree<2>"]);
}

#[test]
fn an_inputs_start_value_counts_at_the_top_only() {
    let text = "cell c(in a; out y) { rules { a => y+  init a=1, y=1 } }  cell top(in p; out q) { inst c = c(p, q) }";
    let starts = |top| {
        let circuit = elaborated(text, top).builder.finish();
        Vec::from_iter(circuit.facts().init.iter().map(|&start| circuit.firing_name(start)))
    };
    assert_eq!(starts(None), ["q+"]);
    assert_eq!(starts(Some("c")), ["a+", "y+"]);
}

#[test]
fn the_tops_own_reset_is_the_global_one() {
    let text = "cell c(in a; out y) { rules { _Reset & a => y+ } }
        cell top(in Reset, a; out y) { wire _Reset  rules { Reset => _Reset- }  inst c = c(a, y) }";
    assert_eq!(circuit(text).node_count(), 4);
}

#[test]
fn processes_share_their_channels() {
    let text = "cell p<V>(in L: chan<4>; out R: chan<4>) { var x, a[2]: u4  init x = V, a[1] = 3  process { L?x; R!x } }
        cell top(in L: chan<4>; out R: chan<4>) { inst a = p<1>(L, _)  inst b = p<2>(a.R, R) }";
    let design = elaborated(text, None);
    let [a, b] = &design.processes[..] else { panic!() };
    assert_eq!((a.prefix.as_str(), a.channels[1]), ("a.", b.channels[0]));
    assert_eq!([a.channels[0], b.channels[1]], [0, 1]);
    let starts: Vec<_> = b.program.variables.iter().flat_map(|variable| variable.start.clone()).collect();
    assert_eq!(starts, [vec![2.into()], vec![0.into(), 3.into()]]);
}

#[test]
fn unknown_names_are_refused() {
    refuses("cell c(in a; out y) { rules { a & ^b => y- } }", "`b` is not declared");
    refuses("cell c(in a; out y) { inst i = ^wchbb(a, y) }", "no cell `wchbb`");
    refuses("cell c(in L: chan<1>) { rules { ^L.t => L.e- } }", "has no field `t`");
    refuses("cell c(in a[2]; out y) { rules { ^a[2] => y- } }", "the index 2 is outside an array of 2 wires");
    refuses("cell c(in a[2]; out y[3]) { y = ^a[-1..2] }", "the slice -1..2 is outside");
    refuses("cell c(in a[^N]) { }", "`N` is not a parameter");
    refuses("cell c(in a; out y) { env { ^b+ } }", "`b` is not declared");
    refuses("cell c(out y) { inst s = pchb  y = ^s.lv }", "`pchb<1>` has no port `lv`");
    refuses("cell c(out y) { y = ^s[1].y  inst s[1] = celement }", "`s` is not declared");
    refuses("cell c(in a) { inst s = celement(^c: a) }", "`celement` has no port `c`");
    refuses("cell c(in a; out y) { for i in 0..2 { }  rules { ^i => y- } }", "`i` is not declared");
}

#[test]
fn names_are_declared_once() {
    refuses("cell c(in a; out ^a) { }", "`a` is declared twice");
    refuses("cell c<N = 1>() { wire ^N }", "`N` is declared twice");
    refuses("cell c(in a) { var ^a: u8 }", "`a` is declared twice");
    refuses("cell c(in a) { env { var ^a: u8  skip } }", "`a` is declared twice");
    refuses("cell c() { for i in 0..2 { inst ^s = wchb } }", "`s` is declared twice");
    refuses("cell c() { }  cell ^c() { }", "the cell `c` is defined twice");
    refuses("cell c(in a) { inst s = celement(a: a, a: ^a) }", "connected twice");
    refuses("cell c() { var x: u8  process { x := 1 }  ^env { x := 2 } }", "`x` is used here");
}

#[test]
fn a_net_has_one_driver() {
    let with_inverter =
        |body: &str, message| refuses(&format!("{INVERTER}cell c(in a, b; out y, z) {{ {body} }}"), message);
    with_inverter("inst i = inv(a, y)  inst j = inv(b, ^y)", "`y` has a second driver");
    with_inverter("inst i = inv(a, y)  rules { b -> ^y+ }", "`y` has a second driver");
    with_inverter("rules { b -> y+ }  inst ^i = inv(a, y)", "`y` has a second driver");
    with_inverter("inst i = inv(a, y)  inst j = inv(b, z)  ^y = z", "second driver");
    with_inverter("rules { a => y+ }  env { ^y+ }", "`y` has a second driver");
    with_inverter("rules { a => y+ }  process { ^y+ }", "`y` has a second driver");
    with_inverter("env { a+ }  env { ^a- }", "`a` has a second driver");
    with_inverter("rules { b => ^a- }", "the input `a` is driven");
    with_inverter("y = a  rules { b => ^y- }", "the input `a` is driven");
    with_inverter("inst i = inv(a, ^b)", "the input `b` is driven");
    with_inverter("^a = b", "the input `a` is driven by the input `b`");
    with_inverter("process { ^a+ }", "the input `a` is driven");
    with_inverter("rules { a => ^Reset- }", "the global `Reset` is driven");
    with_inverter("env { ^Reset+ }", "the global `Reset` is driven");
    with_inverter("y = 0  ^y = 1", "the global `Vdd` is driven by the global `GND`");
    with_inverter("y = Reset  z = _Reset  ^y = z", "the global `Reset` is driven by the global `_Reset`");
    refuses("cell c(out R: chan<0>) { rules { R.r => ^R.e- } }", "the input `R.e` is driven");
    refuses("cell c(in L: chan<1>) { inst a = sink(L)  inst b = sink(^L) }", "`L.e` has a second driver");
    refuses("cell c(in L: chan<1>) { env { ^L? } }", "points the other way");
}

#[test]
fn shapes_must_match() {
    refuses("cell c(in L: chan<1>; out R: chan<2>) { ^R = L }", "`R` is a `chan<2>`, but `L` is a `chan<1>`");
    refuses("cell c(in L: chan<1>; out R: chan<2>) { inst s = wchb(L, ^R) }", "the port `R` of `wchb<1>`");
    refuses("cell c(in a[3]; out y[2]) { ^y = a }", "an array of 3 wires");
    refuses("cell c(in a[3]; out R: chan<1>) { ^R = a }", "an array of 3 wires");
    refuses("cell c(in a[2]; out y) { rules { ^a => y- } }", "not one wire");
    refuses("cell c(in a; out y) { inst s = ^celement(a, y) }", "has 3 ports, but is given 2");
    refuses("cell c(in a, L: chan<1>, b; out y[2]) { y = [b, ^L] }", "unlike the start of its list");
    refuses("cell c(in a[2]; out y) { ^y = [a[0], 1] // one\n }", "but `[a[0], 1]` is an array");
    refuses("cell c(in a[2], b) { rules { timing(^a, b, b) } }", "not one wire");
    refuses("cell c(out y, z) { y = z  init y = 0, ^z = 1 }", "`z` starts both at 0 and at 1");
    refuses("cell c(out y) { init y = ^2 }", "starts at 0 or 1");
    refuses("cell c() { var x: u2  init ^x = 4  process { x := x } }", "4 does not fit");
}

#[test]
fn bad_parameters_are_refused() {
    refuses("cell ^c<N>() { }", "needs a value for its parameter `N`");
    refuses("cell c() { inst s = ^wchb<1, 2> }", "takes 1 parameter, not 2");
    refuses("cell c() { inst s = ^token<4, 2> }", "does not fit the channel, in `token<4,2>`");
    refuses("cell c<N = 0>() { wire w[^N - 1] }", "cannot be negative");
    refuses("cell c<N = 0>() { wire w[^1 / N] }", "no constant value");
    refuses("cell c<N = 0>() { assert ^N > 0 }", "`N > 0` does not hold");
}

#[test]
fn syntax_errors_have_their_place() {
    refuses("cell c(^a) { }", "expected `in`, `out` or `)`");
    refuses("cell c(in a: ^u8) { }", "expected `chan`");
    refuses("cell c(in a; out y) { ^a => y- }", "outside `rules`");
    refuses("cell c(in a; out y) { ^wires x }", "expected an item of a cell");
    refuses("cell c() ^{ wire x\ncell d() { }", "never closed");
    refuses("cell c() { for i in 0 ^{ } }", "expected `..`");
    let several = |text| attempt(text, None).map(drop).unwrap_err().0.len();
    assert_eq!(several("cell c(a) { }\ncell d(in) { }"), 2);
    assert_eq!(several("cell c(out y) { rules { a -> y+  b -> y-  for i in 0..9 { c -> y- } } }"), 3);
}

#[test]
fn endless_and_absurd_designs_are_refused() {
    refuses("cell c() { inst s = ^c() }", "`c` contains itself");
    refuses("cell c<N = 0>() { inst s = ^c<N + 1>() }", "nest more than");
    refuses("cell c() { for ^i in 0..1 << 60 { } }", "steps of expansion");
    refuses("cell c() { wire ^w[100000][100000][100000][100000] }", "wires");
    refuses("cell c() { wire ^w[100000][100000][0] }", "wires");
    let doubling = "cell c<N = 60>() { if N > 0 { inst a = c<N - 1>  inst b = ^c<N - 1> } }";
    refuses(doubling, "more than 33,554,432 instances");
    let within = |most| {
        elaborate(&Source::new("test.qdi", CHAIN), Some("chain<100>"), Limits::with_size(most)).is_ok()
    };
    assert_eq!([within(100), within(10_000)], [false, true]);
}

/// Each is over a limit, but its first fault is another: so the size was known before any round was run.
#[test]
fn nested_loops_are_refused_before_they_run() {
    let nested = |bound: &str, body: &str| {
        format!("cell c(in a; out y) {{ for i in 0..100000 {{ a = 1  for {bound} {{ {body} }} }} }}")
    };
    refuses(&nested("^j in 0..100000", "if i = j { y = a }"), "steps of expansion");
    refuses(&nested("^j in 0..i", ""), "steps of expansion");
    refuses(&nested("j in 0..1000", "rules { ^a -> y+ }"), "33,554,432 rules");
    refuses(&nested("j in 0..1000", "inst s[i][j] = ^wchb"), "33,554,432 instances");
}

#[test]
fn all_that_an_instance_repeats_counts_against_the_size() {
    for body in [
        format!("rules {{ {}a -> y+ }}", "~".repeat(200)),
        "wire w[50]  init w = 0, w = 0, w = 0".into(),
        "wire w[150]  for i in 0..150 { w[i] = a }".into(),
        "for i in 0..20 { process { skip } }".into(),
    ] {
        let text =
            format!("cell k(in a; out y) {{ {body} }} cell c() {{ for i in 0..100 {{ inst s[i] = k }} }}");
        let within = |most| elaborate(&Source::new("test.qdi", &text), None, Limits::with_size(most)).is_ok();
        assert_eq!([within(1500), within(6000)], [false, true], "{body}");
    }
}

#[test]
fn rules_keep_their_order_and_lines_around_loops() {
    let text = "cell c(in a[2]; out y) { rules {
        a[0] -> y+  exclhi(a)  exclhi(a[0..0])
        for i in 0..2 { ~a[i] -> y- }
        unstab a[0] & a[1] -> y+ } }";
    assert_eq!(rules(text), ["a[0] -> y+", "~a[0] -> y-", "~a[1] -> y-", "a[0] & a[1] -> y+"]);
    let circuit = circuit(text);
    assert_eq!(Vec::from_iter(circuit.rules().iter().map(|rule| rule.origin.line)), [2, 3, 3, 4]);
    assert_eq!(circuit.facts().exclusions.len(), 1);
    assert!(circuit.node(circuit.find("y").unwrap()).hazard);
}

#[test]
fn items_on_one_line_have_their_own_columns() {
    let text = "cell i(in a; out y) { rules { a → y↓ ▯ ¬a → y↑ } }\u{200b} \
        cell c(in L: chan<1>; in a; out y, z) { inst i = i(a, y)  rules { for k in 0..1 { a => z+ } exclhi(y, z) } \
        process { L? }  env { a+ } } // all on one line";
    let design = elaborated(text, None);
    let circuit = design.builder.finish();
    let facts = circuit.facts();
    let rules: Vec<_> = circuit.rules().iter().map(|rule| testing::underlined(text, rule.origin)).collect();
    assert_eq!(rules, ["a => z+", "a => z+", "a → y↓", "¬a → y↑"]);
    let others = [
        facts.exclusions[0].origin,
        facts.channels[0].origin,
        design.processes[0].origin,
        design.env[0].origin,
    ];
    assert_eq!(
        others.map(|origin| testing::underlined(text, origin)),
        ["exclhi(y, z)", "L", "process", "env"]
    );
}

#[test]
fn a_loop_runs_over_an_array_that_is_declared_later_or_is_a_port() {
    let text = "cell c(in a) { for i in indices(w) { w[i] = a }  wire w[2]
        inst s = ctree<2>  for i in indices(s.a) { s.a[i] = w[i] } }";
    assert_eq!(rules(text), ["a & a -> s.y+", "~a & ~a -> s.y-"]);
}

#[test]
fn misspellings_get_a_near_name() {
    for (text, near) in [
        ("cell c<Width = 2>(in a[width]) { }", "Width"),
        ("cell c(in a) { inst s = register(raed: a) }", "read"),
        ("cell c(in a) { rule { } }", "rules"),
        ("cell c(in a) { rules { exclhigh(a) } }", "exclhi"),
        ("cell c(in a; out y) { rules { waek a -> y+ } }", "weak"),
    ] {
        let errors = attempt(text, None).map(drop).expect_err(text);
        assert_eq!(errors.0[0].hint.as_deref(), Some(&*format!("did you mean `{near}`?")));
    }
}

#[test]
fn deep_nesting_works() {
    const DEPTH: usize = 10_000;
    let text = "cell c<N>(in a; out y) { if N = 0 { rules { a => y- } } else { inst s = c<N - 1>(a, y) } }";
    assert_eq!(elaborated(text, Some(&format!("c<{DEPTH}>"))).builder.facts.instances.len(), DEPTH + 1);
    let nested = format!("{} rules {{ a => y- }} {}", "if true {".repeat(DEPTH), "}".repeat(DEPTH));
    assert_eq!(rules(&format!("cell c(in a; out y) {{ {nested} }}")).len(), 2);
}

#[track_caller]
fn assert_proved(text: &str, top: &str) {
    let report = search(&closed(text, Some(top)), Engine::Auto);
    assert_eq!(report.verdict, Verdict::Proved, "{top}: {:?} {:?}", report.findings, report.assumptions);
}

#[test]
fn every_built_in_cell_is_proved_by_the_plain_search() {
    for entry in catalogue() {
        let report = search(&closed(entry.text, None), Engine::Full);
        assert_eq!((entry.name, report.verdict, report.assumptions), (entry.name, Verdict::Proved, vec![]));
        assert!(!entry.summary.is_empty(), "{}", entry.name);
    }
}

#[test]
fn built_in_cells_are_proved_at_other_sizes() {
    for cell in ["sink", "wchb", "pchb", "pcfb", "copy", "split", "merge", "amerge"] {
        for width in [0, 2, 3] {
            assert_proved("", &format!("{cell}<{width}>"));
        }
    }
    for cell in
        ["sink_onehot<", "wchb_onehot<", "pchb_onehot<", "pcfb_onehot<", "fifo_onehot<2,", "token_onehot<0,"]
    {
        for code in ["1,2", "3,2", "7,1"] {
            assert_proved("", &format!("{cell}{code}>"));
        }
    }
    for top in ["source_onehot<7,3,2>", "token_onehot<7,3,2>", "ortree<9>", "completion_onehot<5,1>"] {
        assert_proved("", top);
    }
    let others = "token<0,0> token<1> token<2,2> source<0,0> source<5,3> celement_reset<1> ctree<3> ctree<5> completion<2>";
    for top in others.split(' ') {
        assert_proved("", top);
    }
}

#[test]
fn a_constant_is_as_wide_as_its_channel() {
    let source = elaborated("", Some("source<5, 70000>")).builder.finish();
    let is_driven = |rail: &str| source.is_driven(source.find(rail).unwrap());
    assert_eq!(
        ["R.d[2].t", "R.d[2].f", "R.d[69999].t", "R.d[69999].f"].map(is_driven),
        [true, false, false, true]
    );
    elaborated("", Some("token<5, 300>"));
}

#[test]
fn every_built_in_cell_resets_with_no_start_values_of_its_own() {
    for entry in catalogue() {
        let circuit = closed(entry.text, None);
        let is_idle_port = |node| circuit.node(node).role == Role::Environment || !circuit.is_driven(node);
        let mut builder = circuit.clone().edit();
        builder.facts.init.retain(|start| is_idle_port(start.node()));
        assert!(!semantics::settle(&builder.finish()).values.contains(&Value::X), "{}", entry.name);
    }
}

//! What cannot be built, and what cannot be read.

use std::sync::atomic::Ordering;

use super::{cell, load};
use crate::model::budget::Budget;
use crate::model::limits::Limits;
use crate::model::source::{Diagnostic, Severity};
use crate::synth::design::{self, Options};

/// Asserts that the first error has this `severity`, `code` and `trace`, a place, and `words` in its message.
#[track_caller]
fn fails(text: &str, severity: Severity, code: &str, words: &str, trace: &str) {
    let Err(errors) = load(text, false) else { panic!("accepted: {text}") };
    let error = &errors.0[0];
    assert_eq!(
        (error.severity, error.code.name(), error.trace.join(" ").as_str()),
        (severity, code, trace),
        "{error}"
    );
    assert!(error.message.contains(words) && error.place.is_some(), "{error}");
}

#[track_caller]
fn refused(text: &str, code: &str, words: &str, trace: &str) {
    fails(text, Severity::Refusal, code, words, trace);
}

/// The text of a graph with the inputs `a` and `b`, the outputs `y` and `z`, the inner `s`, and the dummies
/// `t` and `u`.
fn graph(arcs: &str, marking: &str) -> String {
    format!(
        ".inputs a b ; .outputs y z ; .internal s ; .dummy t u ; .graph ; {arcs} ; .marking {{{marking}}}"
    )
}

#[test]
fn unsound_nets() {
    refused(&graph("a+ y+ ; y+ a+", "<y+,a+>"), "inconsistent", "`a` is high already", "a+ y+ a+");
    refused(&graph("a+ a- p ; a- a+ ; p y~", "<a-,a+>"), "unsafe", "second token on `p`", "a+ a- a+");
    refused(&graph("p a+ ; a+ p", "p=2"), "unsafe", "2 tokens", "");
    refused(&graph("p a+ ; a+ y+", "p"), "deadlock", "after `y+`", "a+ y+");
    refused(&graph("a+ y+ ; y+ a+", ""), "deadlock", "at the start", "");
}

#[test]
fn choices_that_no_gate_can_make() {
    let choice = |one: &str, other: &str| {
        graph(&format!("p {one}+ {other}+ ; {one}+ {one}- ; {one}- p ; {other}+ {other}- ; {other}- p"), "p")
    };
    refused(&choice("a", "y"), "withdrawn", "the input `a+` can withdraw the output `y+`", "a+");
    refused(&choice("y", "z"), "overlap", "no arbiter", "y+");
    let hidden = "p t u ; t y+ ; y+ y- ; y- p ; u q ; q u/1 ; u/1 q";
    refused(&graph(hidden, "p"), "overlap", "no wire shows", "");
    let unseen = "s+ b+ ; b+ s- ; s- b- ; b- s+";
    refused(&graph(unseen, "<b-,s+>"), "invisible", "`b+` waits for `s+`", "s+");
    let racing = "p a+ y+ ; q y+ y+/1 ; a+ r ; r y+/1 ; y+/1 a- ; a- y- ; y- p q ; y+ y-/1 ; y-/1 p q";
    refused(&graph(racing, "p q"), "withdrawn", "`y+` can withdraw the input `a+`", "y+");
}

#[test]
fn inputs_that_nothing_acknowledges() {
    refused(
        &graph("a+ a- ; a- y+ ; y+ b+ ; b+ y- ; y- b- ; b- a+", "<b-,a+>"),
        "unacknowledged",
        "`a+`",
        "a+ a-",
    );
    let pulse = cell("a, b", "y", "*[ [a]; [¬a]; [b]; y↑; [¬b]; y↓ ]", "*[ a↑; a↓; b↑; [y]; b↓; [¬y] ]");
    refused(&pulse, "unacknowledged", "nothing acknowledges `a↑`", "a+ a-");
}

#[test]
fn faulty_expansions() {
    let clients = "*[ a+; [y]; a-; [~y] ] || *[ b+; [z]; b-; [~z] ]";
    let both = cell("a, b", "y, z", "*[ [ a -> y+; [~a]; y- [] b -> z+; [~b]; z- ] ]", clients);
    refused(&both, "overlap", "the guards `a` and `b` overlap", "a+ b+");
    let client = "*[ a+; [y]; a-; [~y] ]";
    refused(
        &cell("a", "y", "*[ [a]; [~a]; y+; y- ]", client),
        "deadlock",
        "the process waits at `[~a]`",
        "a+",
    );
    refused(&cell("a", "y", "*[ [a]; y+; y-; [~a] ]", client), "protocol", "`y↓`", "a+ y+ y-");
    refused(&cell("a", "y", "*[ [a]; y+; [~a]; abort ]", client), "abort", "fail", "a+ y+ a-");
    let early = "cell t(in L: chan<0>; out y) { init L.e = 1\n process { *[ y+; L.e-; y-; L.e+ ] } }";
    refused(early, "protocol", "`L.e-` comes before `L` is valid", "y+ L.e-");
}

#[test]
fn invariants_are_asserted_at_the_head_of_their_loop() {
    let buffer = "*[ [a]; y+; [~a]; y- ]";
    let client = "*[ a+; [y]; a-; [~y] ]";
    let with = |claim: &str, body: &str| format!("{{ inv {claim} }} {body}");
    refused(&cell("a", "y", &with("y", buffer), client), "abort", "fail", "");
    refused(&cell("a", "y", buffer, &with("y", client)), "abort", "fail", "");
    let at_exit = "*[ [a]; { inv ~y } do ~y -> y+ od; [~a]; y- ]";
    refused(&cell("a", "y", at_exit, client), "abort", "fail", "a+ y+");
    assert!(load(&cell("a", "y", &with("~y", buffer), &with("~a & ~y", client)), false).is_ok());
}

#[test]
fn bad_input() {
    let bad = |text: &str, code, words| fails(text, Severity::Error, code, words, "");
    bad(".graph ; .marking { } ; .end", "empty", "no transitions");
    bad(".inputs a ; .graph ; a+ a- ; a- a+ ; .marking {<a-,a+>}", "empty", "no outputs");
    bad(".inputs a ; .outputs a", "duplicate", "`a`");
    bad(".inputs a, b", "syntax", "cannot be a name");
    bad(".input a", "syntax", "no directive");
    bad(".inputs a ; a+ a-", "syntax", "expected a directive");
    bad(".inputs Reset ; .outputs y ; .graph ; Reset y", "reserved", "global reset");
    bad(&graph("a+ c+", ""), "unknown-name", "`c`");
    bad(&graph("a+ y+/one", ""), "syntax", "instance number");
    bad(&graph("a+ y* ; y* a-", ""), "syntax", "no transition of `y`");
    bad(&graph("a+ y+;", ""), "syntax", "no transition of `y`");
    bad(&graph("// a comment", ""), "syntax", "starts with `#`");
    bad(&graph("a+ y+ ; .initial state a !a", ""), "duplicate", "both high and low");
    bad(&graph("p q", ""), "syntax", "joins the places");
    bad(&graph("a+ p(2)", ""), "syntax", "no place or transition");
    bad(&graph("a+ y+", "<y+,a+>"), "unknown-name", "`<y+,a+>`");
    bad(&graph("a+ y+", "=1"), "unknown-name", "no place");
    bad(&graph("a+ y+", "<a+,y+>").replace('}', ""), "syntax", "`}`");
    bad("cell t(in a; out y) { process { *[ [a]; y+; [~a]; y- ] } }", "no-env", "`a`");
    let wide: Vec<_> = (0..200).map(|signal| format!("y{signal}")).collect();
    bad(&format!(".outputs {} ; .graph ; y0 y1", wide.join(" ")), "too-large", "signals");
}

#[test]
fn an_init_from_outside_a_cell_is_not_dropped() {
    let env = "*[ a+; [y]; a-; [~y] ]";
    let inner = cell("a", "y", "*[ [a]; y+; [~a]; y- ]", env);
    let outer = |level| {
        format!("{inner} cell u(in a; out y) {{ inst s = t(a, y)\n init y={level}\n env {{ {env} }} }}")
    };
    fails(&outer(1), Severity::Error, "init", "starts `y` at 1", "");
    super::proved(&outer(0), false);
}

/// The error for `text`, which must not be a refusal.
fn cut_short(text: &str, options: &Options) -> Diagnostic {
    let error = design::load(super::source(text), options).unwrap_err().0.remove(0);
    assert_eq!(error.severity, Severity::Unfinished, "{error}");
    error
}

#[test]
fn a_search_that_is_cut_short_refuses_nothing() {
    for (memory, words) in [(2_000, "more than 3 states"), (20_000, "state variables ran out of memory")] {
        let options = Options { budget: Budget { memory, ..Budget::default() }, ..Options::default() };
        let error = cut_short(&super::random::cycle(401), &options).to_string();
        assert!(error.contains(words) && error.contains("`--memory`"), "{error}");
    }
    let options = Options::default();
    options.budget.interrupt.store(true, Ordering::Relaxed);
    for text in [super::Q_ELEMENT, super::MUTEX] {
        assert_eq!(cut_short(text, &options).code.name(), "interrupted");
    }
}

#[test]
fn the_limit_on_guards_that_compute_names_the_size_that_doubles_it() {
    let wires: Vec<_> = ('a'..='k').map(String::from).collect();
    let env: Vec<_> = wires.iter().map(|wire| format!("{wire}+")).collect();
    let text = cell(
        &wires.join(", "),
        "y",
        &format!("[{} = 11]; y+", wires.join(" + ")),
        &format!("{}; [y]", env.join("; ")),
    );
    assert!(load(&text, false).unwrap_err().to_string().contains("`--max-size 67108864`"));
    let doubled = Options { limits: Limits::with_size(67_108_864), ..Options::default() };
    assert!(design::load(super::source(&text), &doubled).is_ok());
}

//! Each pass, from [text](crate::synth::compile::text) to text.

use super::dispatch::dispatch;
use super::forward::forward;
use super::prune::{prune, without_aborts};
use super::stage::stage;
use crate::synth::compile::datapath::Datapath;
use crate::synth::compile::flow::Flow;
use crate::synth::compile::text::{Listing, parse};

type Pass = fn(Flow, &mut Datapath) -> Flow;

/// What every case starts with. The gates that a pass makes are numbered from 9.
const DATAPATH: &str = "
    variable x: u2 = 0  variable y: u2 = 0  variable z: u2 = 0
    #1 = x.0  #2 = x.1  #3 = y.0  #4 = y.1  #5 = z.0  #6 = z.1
    #7 = x.0 & x.1
    #8 = x.0 | x.1";

/// Asserts that `pass` turns the flow `before` into `after`, whatever their layout. Returns the datapath's text.
#[track_caller]
fn assert_rewrites(pass: Pass, before: &str, after: &str) -> String {
    let (mut datapath, flow) = parse(&format!("{DATAPATH} flow {before}"));
    let flow = pass(flow, &mut datapath);
    let text = Listing { datapath: &datapath, flow: &flow }.to_string();
    let (datapath, flow) = text.split_once("flow\n").unwrap();
    let on_one_line = |text: &str| Vec::from_iter(text.split_whitespace()).join(" ");
    assert_eq!(on_one_line(flow), on_one_line(after), "{datapath}");
    datapath.into()
}

#[track_caller]
fn assert_keeps(pass: Pass, flow: &str) {
    assert_rewrites(pass, flow, flow);
}

#[test]
fn pruning_drops_a_test_that_an_outer_one_settles() {
    assert_rewrites(
        prune,
        "if #7 { if #8 { send 0 (y) } else { halt } } else { send 0 (z) }",
        "if #7 { send 0 (y) } else { send 0 (z) }",
    );
    assert_keeps(prune, "if #8 { if #7 { send 0 (y) } else { halt } } else { send 0 (z) }");
}

#[test]
fn pruning_knows_a_value_until_it_is_overwritten() {
    assert_rewrites(
        prune,
        "sequence { assign x := (0 y.0) if #7 { halt } else { send 0 (x) } }",
        "sequence { assign x := (0 y.0) send 0 (x) }",
    );
    assert_keeps(prune, "sequence { assign x := (0 0) receive 1 into x if #7 { halt } else { send 0 (x) } }");
    assert_keeps(prune, "sequence { assign x := (0 0) loop { if #7 { exit } else { receive 1 into x } } }");
}

#[test]
fn a_proof_removes_aborts_but_no_other_failure() {
    let pass: Pass = |flow, datapath| without_aborts(flow, datapath);
    assert_rewrites(pass, r#"if #7 { fail Abort "stop" } else { send 0 (x) }"#, "send 0 (x)");
    assert_keeps(pass, r#"if #7 { fail Exclusion "both" } else { send 0 (x) }"#);
}

#[test]
fn forwarding_sends_a_value_that_is_dead_afterwards() {
    assert_rewrites(
        forward,
        "loop { sequence { receive 0 into x assign y := (#7 #8) send 1 (~y.1 y.0) } }",
        "loop { sequence { receive 0 into x send 1 (~#8 #7) } }",
    );
    assert_keeps(forward, "sequence { assign y := (#7 #8) send 1 (y) }");
}

#[test]
fn forwarding_merges_assignments() {
    assert_rewrites(
        forward,
        "sequence { assign y := (#7 0) assign z := (y) }",
        "assign y := (#7 0), z := (#7 0)",
    );
    assert_rewrites(forward, "parallel { assign y := (x) assign z := (x) }", "assign y := (x), z := (x)");
    // Merged, these two would need a temporary.
    assert_keeps(forward, "sequence { assign y := (x) assign x := (z) }");
}

#[test]
fn forwarding_makes_a_multiplexer_of_a_choice_between_copies() {
    let datapath = assert_rewrites(
        forward,
        "if x.0 { assign z := (y.0 1) } else { assign z := (0 0) }",
        "assign z := (#9 x.0)",
    );
    assert!(datapath.ends_with("#9 = x.0 & y.0\n"), "{datapath}");
    assert_keeps(forward, "if x.0 { assign z := (#7 1) } else { assign z := (0 0) }");
}

#[test]
fn dispatch_tests_stored_bits_in_place_of_gates() {
    assert_rewrites(
        dispatch,
        "if #7 { send 0 (y) } else { if ~#8 { send 0 (z) } else { skip } }",
        "if x.1 { if x.0 { send 0 (y) } else { skip } } else { if x.0 { skip } else { send 0 (z) } }",
    );
    // A decoder would reach the second send by two paths.
    assert_keeps(dispatch, "if #7 { send 0 (y) } else { send 0 (z) }");
}

#[test]
fn staging_goes_through_a_temporary() {
    let datapath = assert_rewrites(
        stage,
        "assign x := (#7 #8), y := (x)",
        "sequence { assign y := (x), %3 := (#7 #8) assign x := (%3) }",
    );
    assert!(datapath.contains("temporary %3: u2 thread 0 Copy(1)\n"), "{datapath}");
    assert_rewrites(stage, "assign x := (z), y := (x)", "sequence { assign y := (x) assign x := (z) }");
}

#[test]
fn only_statements_in_sequence_share_a_temporary() {
    let both = "{ assign x := (x.1 x.0) assign y := (y.1 y.0) }";
    assert_rewrites(
        stage,
        &format!("sequence {both}"),
        "sequence { assign %3 := (x.1 x.0) assign x := (%3) assign %3 := (y.1 y.0) assign y := (%3) }",
    );
    assert_rewrites(
        stage,
        &format!("parallel {both}"),
        "parallel {
            sequence { assign %3 := (x.1 x.0) assign x := (%3) }
            sequence { assign %4 := (y.1 y.0) assign y := (%4) }
        }",
    );
}

#[test]
fn a_send_runs_beside_the_copy_before_it() {
    assert_rewrites(
        stage,
        "sequence { assign x := (#7 #8) send 0 (x) }",
        "sequence { assign %3 := (#7 #8) parallel { assign x := (%3) send 0 (%3) } }",
    );
}

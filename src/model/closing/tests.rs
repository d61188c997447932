//! What closing claims, waives and refuses.

use super::*;
use crate::engines::check::{self, Engine};
use crate::model::budget::Budget;
use crate::testing::{RING, parse};

/// The kind of the finding, or the verdict, on which all engines must agree.
#[track_caller]
fn outcome(text: &str, sinks: &[&str]) -> String {
    let setup = Setup { sinks: sinks.iter().map(|&sink| sink.into()).collect(), ..Setup::default() };
    let circuit = close(parse(text), &setup).unwrap().circuit;
    let [full, explicit, symbolic] = [Engine::Full, Engine::Explicit, Engine::Symbolic].map(|engine| {
        let options = check::Options { engine, ..Default::default() };
        let report = check::check(&circuit, &options, &Budget::default());
        report.findings.first().map_or(report.verdict.name(), |finding| finding.kind.name())
    });
    assert_eq!([explicit, symbolic], [full; 2]);
    full.into()
}

/// Closes a ring of gates with `extra` items added.
fn close_ring(extra: &str) -> Result<Closed, Diagnostic> {
    close(parse(&format!("{RING}{extra}")), &Setup::default())
}

#[test]
fn two_rails_of_a_digit_are_never_high_together() {
    let sender = |false_rail| outcome(&format!("R.e => R.t+ ; {false_rail}"), &["R"]);
    assert_eq!(sender("= R.f GND"), "proved");
    assert_eq!(sender("= R.f R.t"), "protocol");
    assert_eq!(sender("Reset -> R.f+ ; ~Reset & ~R.e -> R.f-"), "protocol");
}

#[test]
fn a_node_under_two_names_breaks_their_exclusion() {
    assert_eq!(outcome(&format!("{RING}= a z ; exclhi(a, z)"), &[]), "exclusion");
    assert_eq!(outcome(&format!("{RING}= GND z ; exclhi(a, z, GND)"), &[]), "proved");
}

#[test]
fn the_inverter_of_a_staticizer_is_not_waived_where_a_sink_reads_it() {
    let text = "R.e => n- ; n => R.r- ; weak R.r -> n- ; weak ~R.r -> n+";
    let is_waived = |sinks: Vec<String>| {
        // With the inputs stated, no sink is guessed.
        let inputs = Some(super::Inputs::Settled);
        let circuit = close(parse(text), &Setup { sinks, inputs, ..Setup::default() }).unwrap().circuit;
        circuit.node(circuit.find("R.r").unwrap()).hazard
    };
    assert_eq!([is_waived(vec![]), is_waived(vec!["R".into()])], [true, false]);
}

#[test]
fn a_source_is_a_party_that_waits_for_the_acknowledge_in_either_phase() {
    let setup = Setup { sources: vec!["L".into()], ..Setup::default() };
    let circuit = close(parse("L.t | L.f => L.e-"), &setup).unwrap().circuit;
    let [source] = &circuit.facts().parties[..] else { panic!() };
    let is_blocked = |high: &[&str]| {
        let value = |node| high.contains(&circuit.name(node)).into();
        source.waits.iter().any(|wait| wait.blocked.evaluate(&value).known() == Some(true))
    };
    let handshake: [&[&str]; 4] = [&["L.e"], &["L.e", "L.t"], &["L.t"], &[]];
    assert_eq!(handshake.map(is_blocked), [false, true, false, true]);
}

#[test]
fn a_supply_keeps_its_level() {
    let refusal = |extra| close_ring(extra).unwrap_err().message;
    assert_eq!(refusal("= Vdd GND"), "test.prs connects `Vdd` to `GND`");
    assert_eq!(refusal("= en Vdd ; init en=0"), "test.prs starts `en` at 0, but it is tied to 1");
    assert!(close_ring("= x.vdd GND ; init GND=0").is_ok());
}

#[test]
fn a_waiver_of_no_node_gets_a_warning_with_a_near_name() {
    let [warning] = &close_ring("hazard(aa)").unwrap().warnings[..] else { panic!() };
    assert_eq!(warning.diagnostic.hint.as_deref(), Some("did you mean `a`?"));
}

#[test]
fn only_a_strong_rule_overcomes_a_staticizer() {
    let held =
        |down, keeper| outcome(&format!("{down} ; ~a -> k+ ; k => n- ; {keeper} ; k => a+ ; init a=0"), &[]);
    assert_eq!(held("a -> k-", "weak n => k-"), "proved");
    assert_eq!(held("weak a -> k-", "weak n => k-"), "interference");
    assert_eq!(held("weak a -> k-", "weak n -> k- ; weak ~n & ~a -> k+"), "proved");
}

#[test]
fn rails_past_a_missing_one_are_not_left_out_in_silence() {
    let digit = |rest| outcome(&format!("R.e => R.d[0].t+ ; = R.d[0].f GND ; {rest}"), &["R"]);
    assert_eq!(digit("= R.d[0].d[1] R.d[0].t ; Vdd => R.d[0].spare+"), "proved");
    assert_eq!(digit("Vdd => R.d[1].t+"), "inconclusive");
    assert_eq!(digit("Vdd => R.d[2].t+ ; Vdd => R.d[2].f+"), "inconclusive");
    assert_eq!(outcome("R.e => R.d[0]+ ; = R.d[1] GND ; Vdd => R.d[3]+", &["R"]), "inconclusive");
}

#[test]
fn a_wire_tells_its_channel_by_its_name() {
    for wire in ["t.L.e", "t.L.a", "t.L.r", "t.L.t", "t.L.d[3]", "t.L.d[0].f", "t.L.b[1].d[0]"] {
        assert_eq!(channel_of_wire(wire), Some("t.L"), "{wire}");
    }
    for wire in ["e", "L.full", "L.d[0].spare"] {
        assert_eq!(channel_of_wire(wire), None, "{wire}");
    }
}

#[test]
fn resets_are_known_by_few_names() {
    let levels = |names: &str| Vec::from_iter(names.split(' ').map(reset_level));
    assert_eq!(levels("Reset RST top.pReset ::n::sReset"), [Some(true); 4]);
    assert_eq!(levels("_Reset _pReset nReset reset_n rstb"), [Some(false); 5]);
    assert_eq!(levels("preset first reset2 Reset.x"), [None; 4]);
}

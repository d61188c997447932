//! Specifications with independent parts, whose product is far too large to build.

use super::{cell, gates, literals, load, proved};
use crate::model::source::Code;

const PROCESS: &str = "*[ [r[i]]; a[i]+; [~r[i]]; a[i]- ]";
const CLIENT: &str = "*[ r[i]+; [a[i]]; r[i]-; [~a[i]] ]";

/// A graph with one cycle through `events` for each lane, whose number stands for `#`.
fn lanes(count: usize, events: &[&str]) -> String {
    let each = |text: &str| (0..count).map(|lane| text.replace('#', &lane.to_string())).collect::<String>();
    let next = events.iter().cycle().skip(1);
    let arcs: String = events.iter().zip(next).map(|(event, next)| format!("{event} {next} ; ")).collect();
    let marking = each(&format!(" <{},{}>", events[events.len() - 1], events[0]));
    format!(
        ".inputs{} ; .outputs{} ; .graph ; {}.marking {{{marking}}}",
        each(" r# b#"),
        each(" a# q#"),
        each(&arcs)
    )
}

#[test]
fn lanes_may_have_more_signals_than_one_state_holds() {
    let text = format!(
        "cell t(in r[70]; out a[70]) {{ for i in 0..70 {{ process {{ {PROCESS} }} env {{ {CLIENT} }} }} }}"
    );
    assert_eq!(literals(&load(&text, false).unwrap()), 140);
}

#[test]
fn the_branches_of_an_outermost_parallel_are_parts() {
    let branches = |text: &str| {
        (0..12).map(|lane| text.replace('i', &lane.to_string())).collect::<Vec<_>>().join(" || ")
    };
    let text = cell("r[12]", "a[12]", &branches(PROCESS), &branches(CLIENT));
    assert_eq!(literals(&proved(&text, false)), 24);
    assert_eq!(literals(&proved(&text, true)), 48);
}

#[test]
fn the_parts_of_a_graph_number_their_variables_together() {
    let text = lanes(7, &["r#+", "q#+", "b#+", "q#-", "b#-", "a#+", "r#-", "a#-"]);
    let circuit = load(&text, false).unwrap().circuit;
    assert!((0..7).all(|lane| circuit.find(&format!("x{lane}")).is_some()));
}

#[test]
fn a_part_of_a_graph_may_not_stop_behind_one_that_runs() {
    let text =
        ".inputs r ; .outputs a z ; .graph ; r+ a+ ; a+ r- ; r- a- ; a- r+ ; p z+ ; .marking {p <a-,r+>}";
    assert_eq!(load(text, false).unwrap_err().0[0].code, Code::Deadlock);
}

#[test]
fn parts_may_share_an_input_that_runs_freely() {
    let text = "cell t(in r[8], s; out a[8]) { env { *[ s+; s- ] }
        for i in 0..8 { process { *[ [r[i]]; [s -> a[i]+ : false -> skip]; [~r[i]]; a[i]- ] } env { CLIENT } } }";
    let design = load(&text.replace("CLIENT", CLIENT), false).unwrap();
    assert_eq!(gates(&design).matches("mk_exclhi").count(), 8);
}

#[test]
fn an_input_that_waits_for_both_ties_two_processes() {
    let process = "*[ [a]; y+; [~a]; y- ] || *[ [a]; z+; [~a]; z- ]";
    let design = proved(&cell("a", "y, z", process, "*[ a+; [y & z]; a-; [~y & ~z] ]"), false);
    assert_eq!(gates(&design), "a -> y+\n~a -> y-\na -> z+\n~a -> z-\n");
    let hasty = cell("a", "y, z", process, "*[ a+; [y]; a-; [~y] ]");
    assert_eq!(load(&hasty, false).unwrap_err().0[0].code, Code::Unacknowledged);
}

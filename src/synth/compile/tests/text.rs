//! The text form of flows: it reads back whole.

use super::programs::ProgramGenerator;
use super::seeds;
use crate::lang::elaborate::elaborate;
use crate::lang::lower::Policy;
use crate::model::limits::Limits;
use crate::model::source::Source;
use crate::synth::compile::datapath::Datapath;
use crate::synth::compile::flow::Flow;
use crate::synth::compile::text::{Listing, parse};
use crate::synth::compile::{front, passes};

fn listing(datapath: &Datapath, flow: &Flow) -> String {
    Listing { datapath, flow }.to_string()
}

/// Prints a flow and parses it, and asserts that the two are the same.
fn read_back(datapath: &Datapath, flow: &Flow) -> (Datapath, Flow) {
    let text = listing(datapath, flow);
    let (read_datapath, read_flow) = parse(&text);
    assert_eq!(listing(&read_datapath, &read_flow), text);
    assert_eq!(format!("{read_flow:?}"), format!("{flow:?}"), "{text}");
    (read_datapath, read_flow)
}

/// Each process of a design reads back before and after the passes, and they treat the copy as the original.
fn assert_round_trips(design: &str) {
    let elaborated = elaborate(&Source::new("test.qdi", design), None, Limits::DEFAULT);
    let processes = elaborated.unwrap_or_else(|errors| panic!("{errors}")).processes;
    assert!(!processes.is_empty());
    for process in &processes {
        let front::Lowered { datapath, flow, .. } =
            front::lower(process, &process.starts, Policy::COMPILED, Limits::DEFAULT).unwrap();
        let copy = read_back(&datapath, &flow);
        let [original, copy] = [(datapath, flow), copy].map(|(mut datapath, flow)| {
            let flow = passes::optimise(flow, &mut datapath, || false);
            read_back(&datapath, &flow);
            listing(&datapath, &flow)
        });
        assert_eq!(copy, original, "{design}");
    }
}

#[test]
fn random_programs_read_back() {
    for seed in seeds(60) {
        assert_round_trips(&ProgramGenerator::new(seed, 1 + seed as usize % 4, seed % 3 > 0).cell(2, 2));
    }
}

#[test]
fn the_examples_read_back() {
    for entry in std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/circuits/compiled")).unwrap() {
        assert_round_trips(&std::fs::read_to_string(entry.unwrap().path()).unwrap());
    }
}

#[test]
fn wires_samples_and_single_bits_read_back() {
    assert_round_trips(
        "cell test(in A: chan<1>; in r, q; out k; out S: chan<0>) {
            var x: i2 = -2  var m[8]: u1  var i: u3
            process { *[
                [ r -> k+; [~r and (q or x[0])] : ~q -> A? ]; k-;
                (x[0] := probe(A)), (x[1] := q); A?m[i]; i := i + m[i]; S!
            ] }
        }",
    );
}

#[test]
fn a_listing_prints_as_it_was_written() {
    let text = r#"output %0: u1 = 1 wire 0
variable x: i2 = -1
temporary %2: u1 thread 1 Sample(0)
threads 1
input ?0: probe 0 request 1
input ?1: wire 1
#1 = x.0
#2 = x.1
#3 = x.0 ^ x.1
#4 = ?1
#5 = %2.0
#6 = #3 & ~%2.0
flow
loop @2 {
  sequence @3:5-9 {
    sample ?0 into %2 site 1
    select when ?1 & (x.0 | ~x.1) {
      drive %0 := 0
    } when ~?1 {
      send 1 (x ~#3 0)
    }
    if ~#6 {
      receive 0 into x
    } else {
      fail Abort "no guard holds"
    }
  }
}
"#;
    let (datapath, flow) = parse(text);
    assert_eq!(listing(&datapath, &flow), text);
}

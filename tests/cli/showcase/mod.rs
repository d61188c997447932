//! The designs in `circuits/designs` do what they say, as programs and as gates.

mod rv32i;
mod rv32i_model;

use serde_json::Value;

use crate::support::*;

/// `eval` runs the program, and `sim` the gates.
const RUNNERS: [&str; 2] = ["eval", "sim --events 100000000"];

/// A folder with a copy of the design `name`.
fn with_design(name: &str) -> Folder {
    Folder::with(name, std::fs::read(project(&format!("circuits/designs/{name}"))).unwrap())
}

/// The values that came out on `channel`.
fn received(report: &Value, channel: &str) -> Vec<u128> {
    let values = report["received"][channel].as_array().into_iter().flatten();
    values.map(|value| value.to_string().trim_matches('"').parse().unwrap()).collect()
}

/// The flag that sends `values` on `channel`.
fn send(channel: &str, values: impl IntoIterator<Item = impl ToString>) -> String {
    let values: Vec<_> = values.into_iter().map(|value| value.to_string()).collect();
    format!(" --send {channel}={}", values.join(","))
}

#[test]
fn the_router_delivers_each_packet_whole_for_any_number_of_ports() {
    const TAIL: u128 = 1 << 8;
    for ports in [2, 3, 5] {
        // Each input sends to each output a packet that says where it comes from. They differ in length.
        let packet = |from: u128, to: u128| {
            let mut flits = vec![from << 4 | to];
            flits.extend((0..(from + to) % 3).map(|number| 0x80 | from << 4 | number));
            *flits.last_mut().unwrap() |= TAIL;
            flits
        };
        let inputs =
            (0..ports).map(|from| send(&format!("In[{from}]"), (0..ports).flat_map(|to| packet(from, to))));
        let flags: String = inputs.collect();
        for runner in RUNNERS {
            let command = format!("{runner} router.qdi --top router<{ports}> --format json{flags}");
            let report = with_design("router.qdi").line(&command).exits(0).json();
            for to in 0..ports {
                let flits = received(&report, &format!("Out[{to}]"));
                let mut packets: Vec<_> = flits.split_inclusive(|flit| flit & TAIL != 0).collect();
                packets.sort_by_key(|packet| packet[0] % TAIL);
                assert_eq!(packets, (0..ports).map(|from| packet(from, to)).collect::<Vec<_>>(), "{command}");
            }
        }
    }
}

#[test]
fn the_encoder_gives_one_address_for_each_spike() {
    let spikes = [2, 1, 3, 1, 4];
    let sends =
        spikes.iter().enumerate().map(|(neuron, &count)| send(&format!("Spike[{neuron}]"), vec![0; count]));
    let flags: String = sends.collect();
    for runner in RUNNERS {
        let command = format!("{runner} aer.qdi --top aer<5> --format json{flags}");
        let addresses = received(&with_design("aer.qdi").line(&command).exits(0).json(), "Address");
        let counts =
            [0, 1, 2, 3, 4].map(|neuron| addresses.iter().filter(|&&address| address == neuron).count());
        assert_eq!(counts, spikes, "{runner}");
        assert_eq!(addresses.len(), spikes.iter().sum::<usize>());
    }
    with_design("aer.qdi").line("check aer.qdi --top aer<3> --timeout 3600").exits(0);
}

#[test]
fn the_arithmetic_designs_give_the_known_values() {
    let operands = send("A", [15, 0, 7]) + &send("B", [15, 9, 6]);
    let digits = send("D", b"123456789");
    let cases: [(&str, &str, &str, &str, &[u128]); 5] = [
        ("multiplier.qdi", "multiplier<4>", &operands, "P", &[225, 0, 42]),
        ("multiplier.qdi", "pipelined<4>", &operands, "P", &[225, 0, 42]),
        ("fir.qdi", "fir", &send("X", [255, 0, 0, 0, 0]), "Y", &[765, 1785, 1785, 765, 0]),
        ("crc.qdi", "crc", &digits, "C", &[0xCBF4_3926]),
        ("merge_tree.qdi", "merge_tree<4,4>", &send("L[2]", [5, 15]), "R", &[0x25, 0x2F]),
    ];
    for (file, top, sends, output, last) in cases {
        for runner in RUNNERS {
            let idle = if output == "R" { " --send L[0]= --send L[1]= --send L[3]=" } else { "" };
            let command = format!("{runner} {file} --top {top} --format json{sends}{idle}");
            let values = received(&with_design(file).line(&command).exits(0).json(), output);
            assert!(values.ends_with(last), "{command}: {values:?}");
        }
    }
}

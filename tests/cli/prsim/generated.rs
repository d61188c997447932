//! Random circuits without races, and scripts for them, on which `qdi prsim` and the real prsim must agree.
//!
//! prsim's outputs for these are recorded, so a seed must always give the same case. That is why the
//! random numbers come from a few lines here, and not from a crate whose next version may draw others.

use std::ops::Range;

use super::RESET;
use crate::families;

/// The inputs that a network's gates may read.
const INPUTS: usize = 12;

pub struct Case {
    pub rules: String,
    pub script: String,
}

pub fn case(seed: u64) -> Case {
    let mut random = Random(seed);
    if seed.is_multiple_of(2) { network(&mut random) } else { pipeline(&mut random) }
}

/// The SplitMix64 generator.
struct Random(u64);

impl Random {
    fn within(&mut self, range: Range<usize>) -> usize {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let mut mixed = self.0;
        mixed = (mixed ^ (mixed >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        mixed = (mixed ^ (mixed >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
        mixed ^= mixed >> 31;
        range.start + (mixed % range.len() as u64) as usize
    }

    fn one_of<T: Clone>(&mut self, choices: &[T]) -> T {
        choices[self.within(0..choices.len())].clone()
    }

    /// Takes any one node out of `nodes`. Returns a literal of it, in either sense, and that literal's negation.
    fn take_literal(&mut self, nodes: &mut Vec<String>) -> (String, String) {
        let node = nodes.swap_remove(self.within(0..nodes.len()));
        let negated = format!("~{node}");
        if self.one_of(&[true, false]) { (node, negated) } else { (negated, node) }
    }
}

/// Gates that each read earlier ones, through different delays, and a script that moves their inputs.
fn network(random: &mut Random) -> Case {
    let mut inputs: Vec<_> = (0..INPUTS).map(|number| format!("i{number}")).collect();
    // Each node gets at most one reader, so that no two paths meet and nothing races.
    let mut unread = inputs.clone();
    let mut rules = String::new();
    for gate in 0..random.within(3..9) {
        let (first, not_first) = random.take_literal(&mut unread);
        let (second, not_second) = random.take_literal(&mut unread);
        // With `&` the gate holds its state, and with `|` it is combinational.
        let operator = random.one_of(&['&', '|']);
        rules += &format!("after {} {first} & {second} -> g{gate}+\n", random.within(1..40));
        rules += &format!("after {} {not_first} {operator} {not_second} -> g{gate}-\n", random.within(1..40));
        unread.push(format!("g{gate}"));
    }
    inputs.retain(|input| !unread.contains(input));

    let mut script: String = inputs.iter().map(|input| format!("set {input} 0\ncycle\n")).collect();
    script += "watchall\n";
    for step in 0..random.within(5..25) {
        let input = &inputs[(step + random.within(0..3)) % inputs.len()];
        let level = random.one_of(&[0, 1, 1]);
        let query = random.one_of(&[
            "get g0",
            "assert g1 1",
            "fanin-get g2",
            "pending",
            "step",
            "advance 17",
            "fanout g0",
        ]);
        script += &format!("set {input} {level}\n{query}\ncycle\n");
    }
    Case { rules, script }
}

/// A sound closed circuit with any delays, and a script that runs it.
fn pipeline(random: &mut Random) -> Case {
    let circuit =
        random.one_of(&[families::muller(9), families::ring(16), families::fifo(3, 2), families::adder(2)]);
    let delays: Vec<_> = (0..random.within(7..20)).map(|_| random.within(1..60)).collect();
    let timing = random.one_of(&["norandom", "random", "random 5 90"]);
    let seed = random.within(0..1000);
    let script = format!("{RESET}; random_seed {seed}; {timing}; watchall; step 300; advance 500; pending; ");
    Case { rules: for_prsim(&circuit, &delays), script: script.replace("; ", "\n") }
}

/// Rules as prsim reads them: without `exclhi`, with dotted names in quotes, and with these delays in turn.
fn for_prsim(rules: &str, delays: &[usize]) -> String {
    let ends_name = |letter: char| !letter.is_alphanumeric() && !"._".contains(letter);
    let mut delays = delays.iter().cycle();
    let mut text = String::new();
    for line in rules.lines().filter(|line| !line.starts_with("exclhi")) {
        if line.contains("->") {
            text += &format!("after {} ", delays.next().unwrap());
        }
        for piece in line.split_inclusive(ends_name) {
            let name = piece.trim_end_matches(ends_name);
            if name.contains('.') {
                text += &format!("\"{name}\"{}", &piece[name.len()..]);
            } else {
                text += piece;
            }
        }
        text += "\n";
    }
    text
}

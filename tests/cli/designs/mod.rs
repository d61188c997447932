//! Whole designs from a generator, on which the commands are held to one another and to laws that need no oracle.
//!
//! `QDI_SEEDS=100` runs a hundred times as many designs. `QDI_DESIGN=17` runs one, and `QDI_DESIGN=500..900` a range.
//! `QDI_RULE=init,radix` tries only the agreements and laws whose claims hold one of those words.

mod agreements;
mod case;
mod design;
mod equivalence;
mod generator;
mod laws;
#[rustfmt::skip]
mod parts;
mod read_back;
mod settings;
mod targets;
mod values;

use std::collections::BTreeMap;
use std::ops::Range;

use rayon::prelude::*;

use crate::support::has_tool;
use case::{Case, Held, Judgement};

/// An agreement or a law, after what it claims.
type Rule = (&'static str, fn(&Case) -> Judgement);

/// How many designs had each outcome, and how many each rule was tried on.
type Tally = BTreeMap<String, usize>;

fn chosen_seeds() -> Option<Range<u64>> {
    let chosen = std::env::var("QDI_DESIGN").ok()?;
    let number = |text: &str| text.parse::<u64>().expect("QDI_DESIGN is a seed, or a range of them");
    Some(match chosen.split_once("..") {
        Some((first, end)) => number(first)..number(end),
        None => number(&chosen)..number(&chosen) + 1,
    })
}

fn usual_seeds() -> Range<u64> {
    0..generator::seeds_for_all_parts()
        * std::env::var("QDI_SEEDS").map_or(1, |factor| factor.parse().unwrap())
}

/// Holds one design to the rules. Returns what to count, and the story of each rule that it breaks.
fn judge(seed: u64, rules: &[Rule]) -> (Vec<String>, Vec<String>) {
    let case = Case::new(generator::design(seed));
    let opening = case.bench.log.take().join("\n");
    let mut counted = vec![case.checked.outcome().to_string()];
    let mut failures = Vec::new();
    for (claim, rule) in rules {
        let judgement = rule(&case);
        let log = case.bench.log.take().join("\n");
        match judgement {
            Ok(Held::Yes) => counted.push(claim.to_string()),
            Ok(Held::NotTried) => {}
            Err(why) => {
                failures.push(format!("QDI_DESIGN={seed} breaks that {claim}: {why}\n{opening}\n{log}\n"))
            }
        }
    }
    (counted, failures)
}

fn is_chosen((claim, _): &Rule) -> bool {
    std::env::var("QDI_RULE").map_or(true, |words| words.split(',').any(|word| claim.contains(word)))
}

fn hold_designs_to(rules: &[Rule]) {
    let rules = &Vec::from_iter(rules.iter().copied().filter(is_chosen));
    if rules.is_empty() {
        return;
    }
    let seeds = chosen_seeds().unwrap_or_else(usual_seeds);
    let judged: Vec<_> = seeds.into_par_iter().map(|seed| judge(seed, rules)).collect();
    let mut tally = Tally::new();
    for key in judged.iter().flat_map(|(counted, _)| counted) {
        *tally.entry(key.clone()).or_default() += 1;
    }
    println!("{} designs: {tally:#?}", judged.len());
    let failures: Vec<_> = judged.iter().flat_map(|(_, failures)| failures.clone()).collect();
    assert!(failures.is_empty(), "{} failures\n\n{}", failures.len(), failures.join("\n"));
    if chosen_seeds().is_none() {
        assert_varied(&tally, judged.len(), rules);
    }
}

/// Asserts that the designs have every outcome, and that each rule has had its say.
fn assert_varied(tally: &Tally, designs: usize, rules: &[Rule]) {
    let faults = ["unstable", "interference", "exclusion", "uninitialized", "protocol", "abort", "assertion"];
    let percentages = [("proved", 30), ("deadlock", 10)]
        .into_iter()
        .chain(faults.map(|kind| (kind, 0)))
        .chain(rules.iter().map(|(claim, _)| (*claim, 5)));
    for (key, percentage) in percentages {
        let count = tally.get(key).copied().unwrap_or(0);
        assert!(100 * count > percentage * designs, "only {count} of {designs} designs count for: {key}");
    }
}

#[test]
fn the_commands_and_engines_agree() {
    hold_designs_to(agreements::AGREEMENTS);
}

#[test]
fn the_verilog_bench_agrees() {
    if has_tool("iverilog") {
        hold_designs_to(agreements::BENCH);
    }
}

#[test]
fn the_laws_hold() {
    hold_designs_to(laws::LAWS);
}

//! The search against a plain walk over all simple paths.

use super::*;
use crate::model::circuit::{Builder, Expr, Origin};
use crate::model::random::Random;

const GATES: u32 = 6;

fn exactly(time: u64) -> Delays {
    Delays([Bounds::exactly(time); 2])
}

/// The earliest time at which a change of the last node of `path` reaches `reader`, by gates that are not on it.
fn fastest(wires: &[Wire], path: &mut Vec<NodeId>, reader: NodeId) -> Option<u64> {
    let last = path[path.len() - 1];
    let mut arrivals = Vec::new();
    for wire in wires.iter().filter(|wire| wire.from == last) {
        let (to, time) = (wire.to.unwrap(), wire.delays.unwrap().least());
        if to == reader {
            arrivals.extend((path.len() > 1).then_some(time));
        } else if !path.contains(&to) {
            path.push(to);
            arrivals.extend(fastest(wires, path, reader).map(|rest| time + wire.through.least() + rest));
            path.pop();
        }
    }
    arrivals.into_iter().min()
}

#[test]
fn the_races_are_those_of_all_simple_paths() {
    let mut failures = 0;
    for seed in 0..300 {
        let mut random = Random::new(seed);
        let mut builder = Builder::new("random");
        let nodes: Vec<_> = (0..GATES).map(|number| builder.node(&format!("n{number}"))).collect();
        let mut wires = Vec::new();
        for &to in &nodes {
            builder.rule(&Expr::Constant(false), to.high(), Origin::default());
            for &from in &nodes {
                if random.word().is_multiple_of(3) {
                    let delays = Some(exactly(1 + random.word() % 90));
                    wires.push(Wire { from, to: Some(to), delays, through: exactly(random.word() % 30) });
                }
            }
        }
        let margin = |wire: &Wire| {
            let rival = fastest(&wires, &mut vec![wire.from], wire.to.unwrap())?;
            Some(rival as f64 / wire.delays.unwrap().least() as f64)
        };
        let mut expected: Vec<_> = wires.iter().filter_map(margin).collect();
        expected.sort_by(f64::total_cmp);
        let failing = expected.iter().filter(|&&margin| margin < 1.2).count();
        expected.truncate(failing.max(3));
        let options = Options { margin: 1.2, response: 0, listed: 3, causes: Vec::new() };
        let timing = analyse(&builder.finish(), &Layout { wires, skews: Vec::new() }, &options);
        assert_eq!(Vec::from_iter(timing.races.iter().map(Race::margin)), expected, "seed {seed}");
        failures += failing;
    }
    assert!(failures > 100, "the random delays often lose a race");
}

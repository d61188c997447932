//! What may become of a run's last state, so that [`progress`](crate::model::semantics::progress) can tell
//! whether it is certain to be a deadlock.
//!
//! This is [`Prospect::new`] on the simulator's own tables. A source counts as having more to send, whatever
//! `--send` has given it. So nobody is blamed who only waits for values that the run was not given.

use super::engine::LogicState;
use crate::model::circuit::{Literal, NodeId, Value};
use crate::model::semantics::progress::Prospect;
use crate::model::semantics::{memberships, rivals};

pub fn prospect(mut logic: LogicState, is_running: bool) -> Prospect {
    let circuit = logic.circuit;
    let state = logic.values();
    let arbiters = &circuit.facts().arbiters;
    let memberships = memberships(circuit, arbiters);
    let rivals_of = |firing| rivals(arbiters, &memberships, firing).map(|(rival, _)| rival);
    let mut disturbed = Vec::new();
    for &input in &circuit.facts().settled_inputs {
        logic.set(input, Value::X, &mut disturbed);
    }
    let mut suspects: Vec<NodeId> = circuit.nodes().collect();
    while let Some(node) = suspects.pop() {
        let Some(level) = logic.value(node).known() else { continue };
        let firing = node.at(!level);
        if logic.guards(node).drive(!level) != Value::Low
            && !rivals_of(firing).any(|rival| logic.holds(rival))
        {
            logic.set(node, Value::X, &mut disturbed);
            suspects.extend(disturbed.drain(..).map(|(reader, _)| reader));
            suspects.extend(rivals_of(!firing).map(Literal::node));
        }
    }
    Prospect { state, outlook: logic.values(), is_running }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::engines::check::tests::circuits;
    use crate::model::semantics::{self, Semantics};
    use crate::testing;

    #[test]
    fn the_outlook_is_that_of_the_plain_semantics() {
        for (seed, circuit) in (0..2000).filter_map(|seed| Some((seed, circuits::arbitrary(seed)?))) {
            let Ok(start) = semantics::start(&circuit) else { continue };
            let plain = Prospect::new(&Semantics::new(&circuit), &start);
            let logic = LogicState::new(&circuit, &plain.state, |_| false);
            assert_eq!(prospect(logic, plain.is_running).outlook, plain.outlook, "seed {seed}");
        }
    }

    #[test]
    fn the_loser_of_an_arbiter_stays_low_as_long_as_the_winner_stays_high() {
        for (fall, expected) in [("GND", Value::Low), ("Vdd", Value::X)] {
            let circuit = testing::closed(&format!(
                "{fall} -> won- ; Vdd -> lost+ ; mk_exclhi(won, lost) ; init won=1, lost=0"
            ));
            let start = semantics::start(&circuit).unwrap();
            let outlook = Prospect::new(&Semantics::new(&circuit), &start).outlook;
            assert_eq!(outlook[circuit.find("lost").unwrap().index()], expected);
        }
    }
}

//! What the sources, the sinks and the arbiters do, once the gates have done all that they can.
//!
//! **Sinks** acknowledge at once, but each only once in a *round*, so that an endless output starves nothing. Then the
//! round ends with one of these *options*, and all are tried: a source sends, an arbiter grants, or the sinks go on.
//! Where only sources can move, the circuit is at rest, and must have sent exactly what the program has.
//!
//! **Soundness.** Without hazards nothing but a rival disables a firing, so a run that acknowledges later has the same
//! tokens on each channel as one of these. Without arbiters or probes, the outputs depend only on the tokens that have
//! been sent (Kahn, "The semantics of a simple language for parallel programming", 1974). It is then enough to send those
//! that the program waits for, unless the twin shows that others could bring an output.

use rustc_hash::FxHashSet;

use super::Doubt;
use super::clocked::{Cause, Stage};
use super::pair::Pair;
use super::walk::{Halt, Walk};
use super::witness::Moment;
use crate::lang::program::eval::Bits;

/// The rounds for which one side may be ahead of the other, where the two never come to rest.
const MOST_LAG: u8 = 12;
/// The states of the twin that are searched for an output which unwanted inputs bring.
const MOST_FLOODED_STATES: usize = 256;

enum Move {
    /// A token on each of these ports.
    Send(Vec<usize>),
    Grant(usize),
    /// This step, at this output.
    Acknowledge(usize, usize),
}

impl Walk<'_, '_, '_> {
    pub fn move_surroundings(&mut self, pair: &mut Pair, stage: &Stage) -> Result<(), Halt> {
        let mut offers = Vec::new();
        let mut moves = Vec::new();
        for (step, &cause) in stage.causes.iter().enumerate() {
            match cause {
                Cause::Port(port)
                    if !self.clocked.ports[port].is_input() && self.is_enabled(pair, stage, step)? =>
                {
                    offers.push((step, port));
                }
                Cause::Grant if self.is_enabled(pair, stage, step)? => moves.push(Move::Grant(step)),
                _ => {}
            }
        }
        if let Some(&(step, port)) = offers.iter().find(|&&(_, port)| !pair.ports[port].is_served) {
            return self.acknowledge(pair, stage, step, port);
        }
        moves.extend(offers.first().map(|&(step, port)| Move::Acknowledge(step, port)));
        if moves.is_empty() {
            self.require_rest(pair)?;
        } else {
            self.count_lag(pair, &offers, matches!(moves[0], Move::Grant(_)))?;
        }
        moves.extend(self.inputs(pair)?.into_iter().map(Move::Send));
        pair.ports.iter_mut().for_each(|port| port.is_served = false);
        pair.is_cut_due = pair.trail.turns > 0 || moves.len() > 1;
        if let Some(random) = self.data.random.as_mut().filter(|_| !moves.is_empty()) {
            moves = vec![moves.swap_remove(random.below(moves.len()))];
        }
        for next in moves {
            self.lineages += 1;
            match self.make(Pair { lineage: self.lineages, ..pair.clone() }, stage, next) {
                Ok(()) | Err(Halt::End) => {}
                Err(Halt::Split(_)) => unreachable!("an option is known to be enabled"),
                Err(stop) => return Err(stop),
            }
        }
        Ok(())
    }

    fn make(&mut self, mut pair: Pair, stage: &Stage, next: Move) -> Result<(), Halt> {
        match next {
            Move::Acknowledge(step, port) => self.acknowledge(&mut pair, stage, step, port),
            Move::Grant(step) => {
                self.take(&mut pair, stage, step);
                self.go_on(&mut pair)
            }
            Move::Send(ports) => {
                ports.into_iter().try_for_each(|port| self.send(&mut pair, port))?;
                self.stay(pair);
                Ok(())
            }
        }
    }

    fn send(&mut self, pair: &mut Pair, number: usize) -> Result<(), Doubt> {
        let port = &self.clocked.ports[number];
        let token = self.data.unknown_word(port.token_width());
        let value = port.value_of_token(&mut self.data.gates, &token);
        pair.ports[number].queue.push_back(token);
        pair.program.given[port.link].push_back(value.clone());
        pair.restless = 0;
        self.record(pair, Moment::Input { port: number, value });
        self.require_room(pair, number)
    }

    fn acknowledge(
        &mut self,
        pair: &mut Pair,
        stage: &Stage,
        step: usize,
        number: usize,
    ) -> Result<(), Halt> {
        let port = &self.clocked.ports[number];
        let mut level = |&rail| {
            pair.circuit.value(self.clocked, &mut self.data, self.clocked.twin().level(&stage.state, rail))
        };
        let digits: Vec<Bits> =
            port.channel.word.digits.iter().map(|rails| rails.iter().map(&mut level).collect()).collect();
        pair.ports[number].queue.push_back(port.value(&mut self.data.gates, &digits));
        pair.ports[number].is_served = true;
        self.take(pair, stage, step);
        self.require_room(pair, number)?;
        self.compare_outputs(pair)?;
        self.go_on(pair)
    }

    fn require_room(&self, pair: &Pair, port: usize) -> Result<(), Doubt> {
        let tokens =
            pair.ports[port].queue.len().max(pair.program.given[self.clocked.ports[port].link].len());
        if tokens > self.subject.bounds.tokens { Err(Doubt::Lead) } else { Ok(()) }
    }

    /// The circuit will do no more without input, so the program must be able to stop with the same outputs.
    fn require_rest(&mut self, pair: &mut Pair) -> Result<(), Halt> {
        self.bring_to_rest(pair)?;
        if !self.ahead(pair).is_empty() || (0..pair.ports.len()).any(|port| self.is_due(pair, port)) {
            return Err(self.suspect_tokens(pair));
        }
        pair.restless = 0;
        Ok(())
    }

    /// Where the circuit does not rest, a token that one side lacks must not stay so for ever.
    fn count_lag(
        &mut self,
        pair: &mut Pair,
        offers: &[(usize, usize)],
        is_granting: bool,
    ) -> Result<(), Halt> {
        let is_restless = is_granting || !self.choices(pair)?.is_empty();
        pair.restless += u8::from(is_restless);
        // Grants alone are counted already, and would only multiply the states.
        for port in
            (0..pair.ports.len()).filter(|&port| !offers.is_empty() && !self.clocked.ports[port].is_input())
        {
            let is_lacking = self.is_due(pair, port) && offers.iter().all(|&(_, offered)| offered != port);
            pair.ports[port].lag += u8::from(is_lacking || !pair.ports[port].queue.is_empty());
        }
        if pair.restless > MOST_LAG || pair.ports.iter().any(|port| port.lag > MOST_LAG) {
            return Err(self.suspect_tokens(pair));
        }
        Ok(())
    }

    /// The sets of ports on which to send next.
    fn inputs(&mut self, pair: &Pair) -> Result<Vec<Vec<usize>>, Doubt> {
        let ports = self.clocked.ports;
        let port_of = |link| ports.iter().position(|port| port.link == link).expect("each port is matched");
        let awaited = self.machine.awaited(&pair.program).into_iter();
        let mut groups: Vec<Vec<_>> = awaited.map(|links| links.into_iter().map(port_of).collect()).collect();
        let awaited = groups.concat();
        if !self.subject.is_deterministic {
            groups = awaited.iter().map(|&port| vec![port]).collect();
        }
        let is_idle = |port: usize| ports[port].is_input() && pair.ports[port].queue.is_empty();
        let others: Vec<_> =
            (0..ports.len()).filter(|port| is_idle(*port) && !awaited.contains(port)).collect();
        let silent: Vec<_> = awaited.into_iter().filter(|&port| is_idle(port)).collect();
        if !others.is_empty() && (!self.subject.is_deterministic || self.may_send_unasked(pair, &silent)?) {
            groups.extend(others.into_iter().map(|port| vec![port]));
        }
        Ok(groups)
    }

    /// Whether the twin, whatever its data, may come to an output that is not due while the `silent` inputs get nothing.
    fn may_send_unasked(&mut self, pair: &Pair, silent: &[usize]) -> Result<bool, Doubt> {
        let mut seen = FxHashSet::from_iter([pair.circuit.state]);
        let mut pending = vec![pair.circuit.state];
        while let Some(state) = pending.pop() {
            let stage = self.stage(state)?;
            for (step, &cause) in stage.state.steps.iter().zip(&stage.causes) {
                match cause {
                    Cause::Port(port) if silent.contains(&port) => {}
                    Cause::Port(port) if !self.clocked.ports[port].is_input() && !self.is_due(pair, port) => {
                        return Ok(true);
                    }
                    _ if seen.insert(step.to) => pending.push(step.to),
                    _ => {}
                }
            }
            if seen.len() > MOST_FLOODED_STATES {
                return Ok(true);
            }
        }
        Ok(false)
    }
}

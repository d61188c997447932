//! Telling a deadlock: who waits, where, and for whom.
//!
//! One stuck party holds up many others. The telling starts from the likeliest cause, and follows the wires
//! of each wait to the party that drives them. Those that only queue behind the culprit are left out.

use rustc_hash::FxHashMap;

use super::{ProgressRule, Ternary};
use crate::model::circuit::{Circuit, NodeId, Origin, Party, PartyKind, Value, Wait};
use crate::model::text;

/// The most parties that a message names.
const MOST_TOLD: usize = 6;

/// Where a party stays.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Place {
    /// At its wait of this number.
    Wait(usize),
    /// In a loop that does not communicate.
    Loop(Origin),
    End,
    /// At none of its waits.
    Elsewhere,
}

/// One party's part in a deadlock.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Holdup {
    pub party: usize,
    pub place: Place,
}

impl Holdup {
    fn party(self, circuit: &Circuit) -> &Party {
        &circuit.facts().parties[self.party]
    }

    fn wait(self, circuit: &Circuit) -> Option<&Wait> {
        let Place::Wait(number) = self.place else { return None };
        Some(&self.party(circuit).waits[number])
    }

    /// Why the party may be live after all, if it goes round a loop whose waits are not known to be steps.
    pub fn doubt(self, circuit: &Circuit) -> Option<String> {
        let Place::Loop(_) = self.place else { return None };
        let wait = self.party(circuit).waits.iter().find(|wait| wait.is_undecided)?;
        Some(format!(
            "the variables have too many values to tell whether the wait {} at {}:{} can be passed for ever while the \
             wires stand still; choose between the waits by a narrower variable",
            wait.action,
            circuit.file(wait.origin),
            wait.origin.line
        ))
    }

    pub fn is_of_process(self, circuit: &Circuit) -> bool {
        matches!(self.party(circuit).kind, PartyKind::Process | PartyKind::Rules)
    }

    pub fn origin(self, circuit: &Circuit) -> Origin {
        match self.place {
            Place::Loop(origin) => origin,
            _ => self.wait(circuit).map_or(self.party(circuit).origin, |wait| wait.origin),
        }
    }

    /// A wire that the party waits for, or else one that it fails to move.
    pub fn node(self, circuit: &Circuit) -> NodeId {
        let party = self.party(circuit);
        let wires = self.wait(circuit).into_iter().flat_map(|wait| &wait.wires);
        wires.chain(&party.steps).chain(&party.outputs).next().copied().unwrap_or(NodeId(0))
    }

    /// Orders the parties from the likeliest cause to the likeliest victim.
    fn innocence(self, circuit: &Circuit) -> impl Ord {
        let kind = self.party(circuit).kind;
        let wait = self.wait(circuit);
        let is_idle = wait.is_some_and(|wait| wait.is_idle);
        // A wait that no wire can end is the fault itself, unless it is idle, when it tells nothing.
        let is_telling = wait.is_none_or(|wait| wait.wires.is_empty() != is_idle);
        let is_unexplained = matches!(self.place, Place::Elsewhere | Place::End);
        (is_unexplained, kind == PartyKind::Source, is_idle, !is_telling, !self.is_of_process(circuit))
    }

    /// Its clause of a message. `verb` stands before what a wait is for.
    fn clause(self, circuit: &Circuit, verb: &str, file: u32) -> String {
        let party = self.party(circuit);
        let who = match party.kind {
            PartyKind::Source => return format!("the source {verb}{}", self.action(circuit)),
            PartyKind::Environment => format!("the `{}`", party.name),
            PartyKind::Process if party.name.is_empty() => "the process".into(),
            PartyKind::Rules if party.name.is_empty() => "the circuit".into(),
            PartyKind::Process | PartyKind::Rules => format!("`{}`", party.name),
        };
        let what = match self.place {
            Place::Wait(_) => format!("{verb}{}", self.action(circuit)),
            Place::Loop(_) => "never leaves a loop that does not communicate".into(),
            Place::End => return format!("{who} has ended"),
            Place::Elsewhere => "cannot go on".into(),
        };
        match self.origin(circuit) {
            Origin { line: 0, .. } => format!("{who} {what}"),
            origin if origin.file == file => format!("{who} {what} (line {})", origin.line),
            origin => format!("{who} {what} ({}:{})", circuit.file(origin), origin.line),
        }
    }

    /// What it waits for. A source that is at no wait is on its way to one.
    fn action(self, circuit: &Circuit) -> &str {
        self.wait(circuit).or(self.party(circuit).waits.first()).map_or("", |wait| &wait.action)
    }
}

/// The holdups in a sentence. Other gates may still be `running`.
pub fn describe(circuit: &Circuit, holdups: &[Holdup], running: bool) -> String {
    let file = holdups[0].origin(circuit).file;
    let mut clauses = Vec::new();
    let mut follows_a_wait = false;
    for holdup in holdups.iter().take(MOST_TOLD) {
        let verb = match (follows_a_wait, running) {
            (true, _) => "",
            (false, true) => "waits for ever ",
            (false, false) => "waits ",
        };
        clauses.push(holdup.clause(circuit, verb, file));
        follows_a_wait = matches!(holdup.place, Place::Wait(_));
    }
    if holdups.len() > MOST_TOLD {
        clauses.push(format!("so on for {} more", text::grouped((holdups.len() - MOST_TOLD) as u64)));
    }
    if let [_, .., last] = &mut clauses[..] {
        last.insert_str(0, "and ");
    }
    format!("{}{}", if running { "gates run on, but " } else { "nothing can fire: " }, clauses.join(", "))
}

impl ProgressRule<'_> {
    /// The culprit among the `stuck` parties, and then those that it waits for. `value` is X for what moves.
    pub fn holdups(&self, stuck: &[usize], value: &impl Fn(NodeId) -> Value, running: bool) -> Vec<Holdup> {
        let locate =
            |party| Holdup { party, place: self.place(party, value, running && stuck.contains(&party)) };
        let first = stuck.iter().map(|&party| locate(party)).min_by_key(|it| it.innocence(self.circuit));
        let Some(first) = first else { return Vec::new() };
        let (mut chain, cycle_start) = self.chain_from(first, locate);
        let is_suspect = |it: &Holdup| {
            let is_idle = it.wait(self.circuit).is_some_and(|wait| wait.is_idle);
            it.is_of_process(self.circuit) && !is_idle && stuck.contains(&it.party)
        };
        let in_cycle =
            cycle_start.and_then(|start| Some((start, chain[start..].iter().position(is_suspect)?)));
        match in_cycle {
            Some((start, culprit)) => {
                chain.drain(..start);
                chain.rotate_left(culprit);
            }
            None => _ = chain.drain(..chain.iter().rposition(is_suspect).unwrap_or(0)),
        }
        chain
    }

    /// The holdups where nothing can fire, if a process has a part in them.
    pub fn standstill(&self, value: &impl Fn(NodeId) -> Value) -> Option<Vec<Holdup>> {
        let rests = self.at_rest(&mut Ternary(value));
        let all = || 0..rests.len();
        let restless: Vec<_> = all().filter(|&party| rests[party].either() == Value::Low).collect();
        // If all are idle, it is their waits that hold each other up.
        let stuck = if restless.is_empty() { all().collect() } else { restless };
        let holdups = self.holdups(&stuck, value, false);
        (self.involve_a_process(&holdups) && holdups[0].wait(self.circuit).is_some()).then_some(holdups)
    }

    pub(super) fn involve_a_process(&self, holdups: &[Holdup]) -> bool {
        holdups.iter().any(|holdup| holdup.is_of_process(self.circuit))
    }

    /// Where a party stays. If it is at no wait and `may_spin`, that is a loop.
    fn place(&self, party: usize, value: &impl Fn(NodeId) -> Value, may_spin: bool) -> Place {
        let party = &self.parties()[party];
        let waits = |blocked| {
            party.waits.iter().enumerate().filter(move |it| it.1.blocked.evaluate(value) == blocked)
        };
        if party.ended.evaluate(value) == Value::High {
            Place::End
        } else if let Some((number, _)) = waits(Value::High).min_by_key(|(_, wait)| wait.is_idle) {
            Place::Wait(number)
        } else if may_spin && party.kind != PartyKind::Source {
            let loops =
                |active| party.silent_loops.iter().filter(move |it| it.active.evaluate(value) == active);
            // Of those that it enters again and again, the outermost is the one that it does not leave.
            let endless = loops(Value::High).next().or_else(|| loops(Value::X).next_back());
            // A wait that it passes again and again lies in the loop too.
            let passed = || waits(Value::X).next().map(|(_, wait)| wait.origin);
            Place::Loop(endless.map(|it| it.origin).or_else(passed).unwrap_or(party.origin))
        } else {
            Place::Elsewhere
        }
    }

    /// `first`, the party that it waits for, and so on; and where the chain runs into itself, if it does.
    fn chain_from(&self, first: Holdup, locate: impl Fn(usize) -> Holdup) -> (Vec<Holdup>, Option<usize>) {
        let numbered = self.parties().iter().enumerate();
        let drivers: FxHashMap<_, _> = numbered
            .flat_map(|(number, party)| party.outputs.iter().map(move |&wire| (wire, number)))
            .collect();
        let mut chain = vec![first];
        loop {
            let last = chain[chain.len() - 1];
            let wires = last.wait(self.circuit).into_iter().flat_map(|wait| &wait.wires);
            let others = wires.filter_map(|wire| drivers.get(wire)).filter(|&&party| party != last.party);
            let awaited = others.map(|&party| locate(party)).filter(|it| it.place != Place::Elsewhere);
            let Some(next) = awaited.min_by_key(|it| it.innocence(self.circuit)) else {
                return (chain, None);
            };
            if let Some(start) = chain.iter().position(|known| known.party == next.party) {
                return (chain, Some(start));
            }
            chain.push(next);
        }
    }
}

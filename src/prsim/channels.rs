//! Channels that are fed from files, compared with files, or written to files.
//!
//! All of them act on the edges of the enable while `Reset` is low. When `Reset` falls, the level of
//! each enable counts as an edge.

use std::fs::File;
use std::io::{BufWriter, Write};
use std::path::Path;

use indexmap::IndexMap;
use num_bigint::BigInt;
use rustc_hash::FxHashSet;

use super::session::{Draft, Failure, Fault, Reply, Session, parse_number, say, unwritable};
use crate::circuit::{NodeId, Value, Word};
use crate::source::{Diagnostic, Source};
use crate::text;
use crate::wave::words;

/// In a file of expected values, this matches any.
const ANY: i32 = -1;

/// The values of a file.
struct Tape {
    path: String,
    values: Vec<BigInt>,
    loops: bool,
    read: usize,
}

impl Tape {
    fn open(path: &str, word: &Word, loops: bool, allows_any: bool) -> Result<Self, Failure> {
        let (source, capacity) = (Source::read(Path::new(path))?, words::capacity(word));
        let mut values = Vec::new();
        for (line, text) in (1..).zip(source.text.lines()) {
            for item in text.split_whitespace() {
                let fits = |value: &BigInt| {
                    (BigInt::ZERO..capacity.clone()).contains(value) || allows_any && *value == ANY.into()
                };
                let unfit = || {
                    Failure::Refused(format!(
                        "{path}:{line}: `{item}' is not a value of channel {}",
                        word.name
                    ))
                };
                values.push(item.parse().ok().filter(fits).ok_or_else(unfit)?);
            }
        }
        Ok(Self { path: path.into(), loops: loops && !values.is_empty(), values, read: 0 })
    }

    fn next(&mut self) -> Option<BigInt> {
        let value = self.values.get(if self.loops { self.read % self.values.len() } else { self.read })?;
        self.read += 1;
        Some(value.clone())
    }

    /// The number that prsim calls a line: it counts each value and each rewind.
    fn line(&self) -> usize {
        self.read + (self.read - 1) / self.values.len()
    }

    fn unread(&self) -> usize {
        if self.loops { 0 } else { self.values.len() - self.read }
    }
}

struct Dump {
    path: String,
    file: BufWriter<File>,
    commit: Box<dyn FnOnce() -> Result<(), Diagnostic>>,
}

impl Dump {
    fn close(mut self) -> Reply {
        self.file.flush().map_err(|cause| unwritable(&self.path, &cause))?;
        Ok((self.commit)()?)
    }
}

struct Channel {
    word: Word,
    enable: NodeId,
    inject: Option<Tape>,
    expect: Option<Tape>,
    dump: Option<Dump>,
}

#[derive(Default)]
pub struct Channels {
    by_name: IndexMap<String, Channel>,
    reset: Option<NodeId>,
    /// `Reset` and the enables.
    triggers: FxHashSet<NodeId>,
    /// How many values have been read from files that end, which shows that a run is getting somewhere.
    pub finite_tokens: u64,
}

impl Channels {
    fn get(&mut self, name: &str) -> Result<&mut Channel, Failure> {
        self.by_name
            .get_mut(name)
            .ok_or_else(|| Failure::Said(format!("ERROR: Could not find channel {name}.")))
    }

    /// The names of the channels that are fed.
    pub fn injected(&self) -> Vec<String> {
        self.by_name
            .iter()
            .filter(|(_, channel)| channel.inject.is_some())
            .map(|(name, _)| name.clone())
            .collect()
    }
}

/// The names of each digit's rails, the least significant first.
fn rail_names(kind: &str, size: usize, name: &str) -> Option<Vec<Vec<String>>> {
    let digit = |at: &str, rails: usize| (0..rails).map(|rail| format!("{at}.d[{rail}]")).collect();
    let digits = |field, rails| (0..size).map(|at| digit(&format!("{name}.{field}[{at}]"), rails)).collect();
    match kind {
        "e1ofN" if size == 1 => Some(vec![vec![format!("{name}.d")]]),
        "e1ofN" => Some(vec![digit(name, size)]),
        "eMx1of2" => Some(digits("b", 2)),
        "eDx1of2" => Some(digits("d", 2)),
        "eMx1of4" => Some(digits("b", 4)),
        _ => None,
    }
}

pub fn declare(session: &mut Session, words: &[String]) -> Reply {
    let (circuit, size, name) = (session.circuit, parse_number::<usize>(&words[1])?, &words[2]);
    if !(1..=circuit.node_count()).contains(&size) {
        return Err(Failure::Refused(format!("channel: this circuit has no channel of size {size}")));
    }
    let reset =
        circuit.find("Reset").ok_or_else(|| Failure::Said("Could not find node \"Reset\"!!!!".into()))?;
    let names = rail_names(&words[0], size, name).ok_or_else(|| {
        Failure::Said(format!("ERROR: Don't know anything about channel type {}", words[0]))
    })?;
    let rail = |rail: &String| {
        circuit
            .find(&format!("{rail}[0]"))
            .filter(|_| circuit.find(rail).is_none())
            .map_or_else(|| session.node(rail), Ok)
    };
    let digits = names.iter().map(|rails| rails.iter().map(rail).collect()).collect::<Result<_, _>>()?;
    let (word, enable) =
        (Word { name: name.clone(), digits, signed: false }, session.node(&format!("{name}.e"))?);
    let channels = &mut session.channels;
    if channels.by_name.contains_key(name) {
        return Err(Failure::Refused(format!("channel: {name} exists already")));
    }
    channels.by_name.insert(name.clone(), Channel { word, enable, inject: None, expect: None, dump: None });
    channels.reset = Some(reset);
    channels.triggers.extend([reset, enable]);
    say!(session, "Created channel {name}.");
    Ok(())
}

pub fn inject(session: &mut Session, words: &[String], loops: bool) -> Reply {
    let channel = session.channels.get(&words[0])?;
    channel.inject = Some(Tape::open(&words[1], &channel.word, loops, false)?);
    Ok(())
}

pub fn expect(session: &mut Session, words: &[String], loops: bool) -> Reply {
    let channel = session.channels.get(&words[0])?;
    channel.expect = Some(Tape::open(&words[1], &channel.word, loops, true)?);
    Ok(())
}

pub fn dump(session: &mut Session, words: &[String]) -> Reply {
    let channel = session.channels.get(&words[0])?;
    channel.dump.take().map_or(Ok(()), Dump::close)?;
    let Draft { file, commit } = session.outside.create(Path::new(&words[1]))?;
    channel.dump = Some(Dump { path: words[1].clone(), file: BufWriter::new(file), commit });
    Ok(())
}

impl Session<'_> {
    /// Lets the channels answer a change of `node`, and says whether one has met a wrong value.
    pub fn serve_channels(&mut self, node: NodeId) -> Result<bool, Failure> {
        let Some(reset) = self.channels.reset.filter(|_| self.channels.triggers.contains(&node)) else {
            return Ok(false);
        };
        let mut by_name = std::mem::take(&mut self.channels.by_name);
        let mut woken = by_name.values_mut().filter(|channel| node == reset || node == channel.enable);
        let served = woken.try_fold(false, |mismatched, channel| {
            match (self.engine.value(reset), self.engine.value(channel.enable)) {
                (Value::High, _) if node == reset => self.withdraw(channel),
                (Value::Low, Value::High) => self.offer(channel),
                (Value::Low, Value::Low) => {
                    let wrong = self.take(channel, node == reset)?;
                    self.withdraw(channel);
                    return Ok(mismatched || wrong);
                }
                _ => {}
            }
            Ok(mismatched)
        });
        self.channels.by_name = by_name;
        served
    }

    fn offer(&mut self, channel: &mut Channel) {
        let Some(tape) = &mut channel.inject else { return };
        let Some(value) = tape.next() else { return say!(self, "Out of values for {}.", tape.path) };
        self.channels.finite_tokens += u64::from(!tape.loops);
        words::rails_for(&channel.word, &value)
            .into_iter()
            .flatten()
            .for_each(|rail| self.set(rail, Value::High));
    }

    fn withdraw(&mut self, channel: &Channel) {
        let rails = channel.word.digits.iter().flatten().filter(|_| channel.inject.is_some());
        rails.for_each(|&rail| self.set(rail, Value::Low));
    }

    /// Dumps and compares the value that the receiver has taken, and says whether it is wrong.
    fn take(&mut self, channel: &mut Channel, at_release: bool) -> Result<bool, Failure> {
        let Channel { word, expect, dump, .. } = channel;
        let high =
            |rails: &Vec<NodeId>| rails.iter().filter(|rail| self.engine.logic.holds(rail.high())).count();
        let (counts, name): (Vec<_>, _) = (word.digits.iter().map(high).collect(), &word.name);
        let fault =
            if expect.is_none() && dump.is_none() || at_release && counts.iter().all(|&count| count == 0) {
                None
            } else if counts.iter().any(|&count| count > 1) {
                Some(format!("ERROR: Multiple rails high for channel {name}."))
            } else if counts.contains(&0) {
                Some(format!("ERROR: The enable of channel {name} fell before its data was valid."))
            } else {
                let value = words::number(word, |rail| self.engine.value(rail));
                if let Some(Dump { path, file, .. }) = dump {
                    writeln!(file, "{value}").map_err(|cause| unwritable(path, &cause))?;
                }
                self.channels.finite_tokens += u64::from(expect.as_ref().is_some_and(|tape| !tape.loops));
                expect.as_mut().and_then(|tape| compare(tape, name, &value))
            };
        let Some(fault) = fault else { return Ok(false) };
        say!(self, "{fault}");
        self.note_fault(Fault::Mismatch);
        Ok(true)
    }

    /// Ends the dumps, and reports the values that never came or were never taken.
    pub fn close_channels(&mut self) -> Reply {
        let is_quiet = self.engine.pending_events().is_empty() && self.faults.is_empty();
        let mut closed = Ok(());
        for (name, channel) in std::mem::take(&mut self.channels.by_name) {
            let unread = |tape: &Option<Tape>| {
                let tape = tape.as_ref().filter(|tape| tape.unread() > 0)?;
                Some(format!("{} of {}", text::count(tape.unread(), "value"), tape.path))
            };
            if let Some(values) = unread(&channel.expect) {
                self.complain(&format!("ERROR: {values} never came on channel {name}."));
                self.note_fault(Fault::Mismatch);
            }
            if let Some(values) = unread(&channel.inject).filter(|_| is_quiet) {
                self.complain(&format!(
                    "ERROR: deadlock: nothing can fire, and channel {name} has not taken {values}."
                ));
                self.note_fault(Fault::Violation);
            }
            closed = closed.and(channel.dump.map_or(Ok(()), Dump::close));
        }
        closed
    }
}

fn compare(tape: &mut Tape, name: &str, value: &BigInt) -> Option<String> {
    match tape.next() {
        Some(wanted) if wanted == *value || wanted == ANY.into() => None,
        Some(wanted) => Some(format!(
            "ERROR: Mismatch in values for {name}.  Prsim has {value} but file says {wanted} (line number {}).",
            tape.line()
        )),
        None => Some(format!(
            "Out of values for {}.\nERROR: Problem getting value for channel {name} from file!",
            tape.path
        )),
    }
}

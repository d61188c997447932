//! The commands that declare channels, and attach files to them.

use std::path::Path;

use crate::flow::prsim::reply::{Failure, Reply, parse_number};
use crate::flow::prsim::session::{Session, say};
use crate::flow::prsim::tape::{Dump, Tape};
use crate::model::circuit::Word;

const KINDS: [&str; 4] = ["e1ofN", "eMx1of2", "eDx1of2", "eMx1of4"];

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
    let circuit = session.circuit;
    let kind = &words[0];
    let size = parse_number(&words[1])?;
    let name = &words[2];
    if !(1..=circuit.node_count()).contains(&size) {
        return Err(Failure::Refused(format!("channel: this circuit has no channel of size {size}")));
    }
    let reset =
        circuit.find("Reset").ok_or_else(|| Failure::Said("Could not find node \"Reset\"!!!!".into()))?;
    let names = rail_names(kind, size, name).ok_or_else(|| {
        session.unknown(format!("ERROR: Don't know anything about channel type {kind}"), kind, KINDS)
    })?;
    // A single rail may be an array of one.
    let rail = |rail: &String| {
        circuit
            .find(rail)
            .or_else(|| circuit.find(&format!("{rail}[0]")))
            .map_or_else(|| session.node(rail), Ok)
    };
    let digits = names.iter().map(|rails| rails.iter().map(rail).collect()).collect::<Result<_, _>>()?;
    let enable = session.node(&format!("{name}.e"))?;
    if session.channels.by_name.contains_key(name) {
        return Err(Failure::Refused(format!("channel: {name} exists already")));
    }
    session.channels.add(Word { name: name.clone(), digits, signed: false }, enable, reset);
    say!(session, "Created channel {name}.");
    Ok(())
}

/// The position of a declared channel.
fn find(session: &Session, name: &str) -> Result<usize, Failure> {
    let known = &session.channels.by_name;
    known.get_index_of(name).ok_or_else(|| {
        session.unknown(
            format!("ERROR: Could not find channel {name}."),
            name,
            known.keys().map(String::as_str),
        )
    })
}

pub fn inject<const LOOPS: bool>(session: &mut Session, words: &[String]) -> Reply {
    let at = find(session, &words[0])?;
    let source = session.outside.read(Path::new(&words[1]))?;
    let channel = &mut session.channels.by_name[at];
    channel.inject = Some(Tape::open(&words[1], &source, &channel.word, LOOPS, false)?);
    Ok(())
}

pub fn expect<const LOOPS: bool>(session: &mut Session, words: &[String]) -> Reply {
    let at = find(session, &words[0])?;
    let source = session.outside.read(Path::new(&words[1]))?;
    let channel = &mut session.channels.by_name[at];
    let earlier = channel.expect.replace(Tape::open(&words[1], &source, &channel.word, LOOPS, true)?);
    session.report_missing(&words[0], earlier);
    Ok(())
}

pub fn dump(session: &mut Session, words: &[String]) -> Reply {
    let at = find(session, &words[0])?;
    let dump = &mut session.channels.by_name[at].dump;
    dump.take().map_or(Ok(()), Dump::close)?;
    *dump = Some(Dump::new(&words[1], session.outside.create(Path::new(&words[1]))?));
    Ok(())
}

//! The commands that declare channels, and attach files to them.

use std::path::Path;

use crate::flow::prsim::error::{CommandError, CommandResult, parse_number};
use crate::flow::prsim::session::{Session, print_line};
use crate::flow::prsim::value_files::{DumpFile, FilePurpose, ValueFile};
use crate::model::circuit::{NodeId, Word};
use crate::model::layout::Layout;

/// The types of channel that prsim knows. All have an enable `NAME.e`.
const CHANNEL_TYPES: [&str; 4] = ["e1ofN", "eMx1of2", "eDx1of2", "eMx1of4"];

/// The names of each digit's rails, the least significant first. `None` says that the type is unknown.
///
/// `size` counts the rails of an `e1ofN`, which is one digit, and the digits of the other types.
fn rail_names(channel_type: &str, size: usize, name: &str) -> Option<Vec<Vec<String>>> {
    let digit = |path: &str, rails: usize| (0..rails).map(|rail| format!("{path}.d[{rail}]")).collect();
    let digits = |field, rails| (0..size).map(|at| digit(&format!("{name}.{field}[{at}]"), rails)).collect();
    match channel_type {
        "e1ofN" if size == 1 => Some(vec![vec![format!("{name}.d")]]),
        "e1ofN" => Some(vec![digit(name, size)]),
        "eMx1of2" => Some(digits("b", 2)),
        "eDx1of2" => Some(digits("d", 2)),
        "eMx1of4" => Some(digits("b", 4)),
        _ => None,
    }
}

/// The node of a rail. A single rail may be an array of one.
fn find_rail(session: &Session, name: &str) -> Result<NodeId, CommandError> {
    let circuit = session.circuit;
    match circuit.find(name).or_else(|| circuit.find(&format!("{name}[0]"))) {
        Some(node) => Ok(node),
        None => session.node(name),
    }
}

pub fn declare(session: &mut Session, words: &[String]) -> CommandResult {
    let channel_type = &words[0];
    let size = parse_number(&words[1])?;
    let name = &words[2];
    if !(1..=session.circuit.node_count()).contains(&size) {
        return Err(CommandError::Own(format!("channel: this circuit has no channel of size {size}")));
    }
    let Some(reset) = session.circuit.find("Reset") else {
        return Err(CommandError::Prsim("Could not find node \"Reset\"!!!!".into()));
    };
    let Some(rail_names) = rail_names(channel_type, size, name) else {
        let message = format!("ERROR: Don't know anything about channel type {channel_type}");
        return Err(session.unknown_name(message, channel_type, CHANNEL_TYPES));
    };
    let mut digits = Vec::new();
    for rails in rail_names {
        digits.push(rails.iter().map(|rail| find_rail(session, rail)).collect::<Result<_, _>>()?);
    }
    let enable = session.node(&format!("{name}.e"))?;
    if session.channels.by_name.contains_key(name) {
        return Err(CommandError::Own(format!("channel: {name} exists already")));
    }
    session.channels.add(
        Word { name: name.clone(), digits, signed: false, layout: Layout::Plain },
        enable,
        reset,
    );
    print_line!(session, "Created channel {name}.");
    Ok(())
}

/// The index of a declared channel.
fn find_channel(session: &Session, name: &str) -> Result<usize, CommandError> {
    let known = &session.channels.by_name;
    known.get_index_of(name).ok_or_else(|| {
        let message = format!("ERROR: Could not find channel {name}.");
        session.unknown_name(message, name, known.keys().map(String::as_str))
    })
}

/// Reads a file for the channel at `index`. One that a channel is being dumped to grows with that dump.
fn read_values(
    session: &mut Session,
    index: usize,
    path: &str,
    purpose: FilePurpose,
    loops: bool,
) -> Result<ValueFile, CommandError> {
    let word = session.channels.by_name[index].word.clone();
    let mut dump = session.channels.dumps().find(|dump| dump.is_found_at(Path::new(path)));
    if let Some(dump) = &mut dump {
        dump.publish()?;
    }
    let source = session.outside.read(Path::new(path))?;
    let file = ValueFile::parse(path, &source, &word, purpose, loops)?;
    if let Some(dump) = dump {
        dump.add_reader(&file, word);
    }
    Ok(file)
}

pub fn inject<const LOOPS: bool>(session: &mut Session, words: &[String]) -> CommandResult {
    let index = find_channel(session, &words[0])?;
    let file = read_values(session, index, &words[1], FilePurpose::Inject, LOOPS)?;
    session.channels.by_name[index].inject = Some(file);
    Ok(())
}

pub fn expect<const LOOPS: bool>(session: &mut Session, words: &[String]) -> CommandResult {
    let index = find_channel(session, &words[0])?;
    let file = read_values(session, index, &words[1], FilePurpose::Expect, LOOPS)?;
    let channel = &mut session.channels.by_name[index];
    if let Some(replaced) = channel.expect.replace(file) {
        session.report_missing_values(&words[0], &replaced);
    }
    Ok(())
}

pub fn dump(session: &mut Session, words: &[String]) -> CommandResult {
    let index = find_channel(session, &words[0])?;
    let path = &words[1];
    let channel = &mut session.channels.by_name[index];
    if let Some(replaced) = channel.dump.take() {
        replaced.close()?;
    }
    channel.dump = Some(DumpFile::new(path, session.outside.create(Path::new(path))?));
    Ok(())
}

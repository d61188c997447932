//! The commands that define, set and show vectors.

use crate::flow::prsim::error::{CommandError, CommandResult, parse_number};
use crate::flow::prsim::session::Session;
use crate::flow::prsim::vectors::{Encoding, NodeVector};

pub fn define(session: &mut Session, words: &[String]) -> CommandResult {
    let name = &words[0];
    let (encoding, members) = match &words[1..] {
        [keyword, members @ ..] if keyword == ":dualrail" => (Encoding::DualRail, members),
        [keyword, rails, members @ ..] if keyword == ":1ofN" => {
            (Encoding::OneOf(parse_number(rails)?), members)
        }
        members => (Encoding::Binary, members),
    };
    if session.vectors.by_name.contains_key(name) {
        return Err(CommandError::Prsim(format!("Vector `{name}' already exists")));
    }
    let group = encoding.nodes_per_digit();
    if members.is_empty() || !members.len().is_multiple_of(group) {
        return Err(CommandError::Own(format!(
            "vector: the nodes of `{name}' must come in groups of {group}"
        )));
    }
    let mut nodes = Vec::new();
    for member in members {
        let node = session.node(member)?;
        if session.vectors.by_node.contains_key(&node) {
            return Err(CommandError::Prsim(format!("Node `{member}' already in a vector")));
        }
        nodes.push(node);
    }
    session.vectors.by_node.extend(nodes.iter().map(|&node| (node, name.clone())));
    session.vectors.by_name.insert(name.clone(), NodeVector { encoding, nodes });
    Ok(())
}

/// A copy of the vector of this name, so that the session is free to change.
fn find(session: &Session, name: &str) -> Result<NodeVector, CommandError> {
    let known = &session.vectors.by_name;
    if known.is_empty() {
        return Err(CommandError::Prsim("No vectors defined".into()));
    }
    known.get(name).cloned().ok_or_else(|| {
        session.unknown_name(format!("Vector `{name}' not found"), name, known.keys().map(String::as_str))
    })
}

pub fn set(session: &mut Session, words: &[String]) -> CommandResult {
    let vector = find(session, &words[0])?;
    let levels = vector.levels(&words[1..])?;
    for (&node, level) in vector.nodes.iter().zip(levels) {
        session.set(node, level.into());
    }
    Ok(())
}

pub fn get(session: &mut Session, words: &[String]) -> CommandResult {
    let text = find(session, &words[0])?.text(&words[0], |node| session.engine.value(node));
    session.write(format_args!("{text}"));
    Ok(())
}

pub fn watch<const WATCHED: bool>(session: &mut Session, words: &[String]) -> CommandResult {
    for node in &find(session, &words[0])?.nodes {
        session.watches[node.index()].watched = WATCHED;
    }
    Ok(())
}

pub fn clear(session: &mut Session, words: &[String]) -> CommandResult {
    for node in &find(session, &words[0])?.nodes {
        session.vectors.by_node.remove(node);
    }
    session.vectors.by_name.remove(&words[0]);
    Ok(())
}

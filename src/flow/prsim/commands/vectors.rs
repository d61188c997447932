//! The commands that define, set and show vectors.

use crate::flow::prsim::reply::{Failure, Reply, parse_number};
use crate::flow::prsim::session::Session;
use crate::flow::prsim::vectors::{Code, Vector};

pub fn define(session: &mut Session, words: &[String]) -> Reply {
    let (name, code, members) = match words {
        [name, code, members @ ..] if code == ":dualrail" => (name, Code::DualRail, members),
        [name, code, rails, members @ ..] if code == ":1ofN" => {
            (name, Code::OneOf(parse_number(rails)?), members)
        }
        [name, members @ ..] => (name, Code::Binary, members),
        [] => return Err(Failure::Usage),
    };
    let group = match code {
        Code::Binary => 1,
        Code::DualRail => 2,
        Code::OneOf(rails) => rails,
    };
    if session.vectors.by_name.contains_key(name) {
        return Err(Failure::Said(format!("Vector `{name}' already exists")));
    } else if members.is_empty() || !members.len().is_multiple_of(group) {
        return Err(Failure::Refused(format!(
            "vector: the nodes of `{name}' must come in groups of {group}"
        )));
    }
    let member = |member: &String| match session.node(member)? {
        node if session.vectors.by_node.contains_key(&node) => {
            Err(Failure::Said(format!("Node `{member}' already in a vector")))
        }
        node => Ok(node),
    };
    let nodes = members.iter().map(member).collect::<Result<Vec<_>, _>>()?;
    session.vectors.by_node.extend(nodes.iter().map(|&node| (node, name.clone())));
    session.vectors.by_name.insert(name.clone(), Vector { code, nodes });
    Ok(())
}

fn find(session: &Session, name: &str) -> Result<Vector, Failure> {
    let known = &session.vectors.by_name;
    known.get(name).cloned().ok_or_else(|| match known.is_empty() {
        true => Failure::Said("No vectors defined".into()),
        false => {
            session.unknown(format!("Vector `{name}' not found"), name, known.keys().map(String::as_str))
        }
    })
}

pub fn set(session: &mut Session, words: &[String]) -> Reply {
    let vector = find(session, &words[0])?;
    let levels = vector.levels(&words[1..])?;
    for (&node, level) in vector.nodes.iter().zip(levels) {
        session.set(node, level.into());
    }
    Ok(())
}

pub fn get(session: &mut Session, words: &[String]) -> Reply {
    let text = find(session, &words[0])?.text(&words[0], |node| session.engine.value(node));
    session.write(format_args!("{text}"));
    Ok(())
}

pub fn watch<const WATCHED: bool>(session: &mut Session, words: &[String]) -> Reply {
    for node in &find(session, &words[0])?.nodes {
        session.marks[node.index()].watched = WATCHED;
    }
    Ok(())
}

pub fn clear(session: &mut Session, words: &[String]) -> Reply {
    find(session, &words[0])?.nodes.iter().for_each(|node| _ = session.vectors.by_node.remove(node));
    session.vectors.by_name.remove(&words[0]);
    Ok(())
}

//! Named groups of nodes that are set and shown as numbers.

use indexmap::IndexMap;
use num_bigint::BigInt;
use rustc_hash::FxHashMap;

use super::session::{Failure, Reply, Session, letter, parse_number};
use crate::circuit::{NodeId, Value};

#[derive(Clone, Copy, PartialEq, Eq)]
enum Code {
    Binary,
    DualRail,
    OneOf(usize),
}

#[derive(Clone)]
struct Vector {
    code: Code,
    /// The most significant first.
    nodes: Vec<NodeId>,
}

#[derive(Default)]
pub struct Vectors {
    by_name: IndexMap<String, Vector>,
    by_node: FxHashMap<NodeId, String>,
}

impl Vectors {
    fn get(&self, name: &str) -> Result<Vector, Failure> {
        let missing = || {
            if self.by_name.is_empty() {
                "No vectors defined".into()
            } else {
                format!("Vector `{name}' not found")
            }
        };
        self.by_name.get(name).cloned().ok_or_else(|| Failure::Said(missing()))
    }
}

fn decimal(bits: &str) -> String {
    BigInt::parse_bytes(bits.as_bytes(), 2).unwrap_or_default().to_string()
}

fn dual_rail_digit(rails: &[Value]) -> char {
    match rails {
        _ if rails.contains(&Value::X) => 'X',
        [Value::Low, Value::Low] => 'n',
        [Value::High, Value::High] => '*',
        _ => letter(rails[1]),
    }
}

fn one_hot_digit(rails: &[Value]) -> String {
    let high: Vec<_> = (0..rails.len()).filter(|&rail| rails[rail] == Value::High).collect();
    let digit = match high[..] {
        _ if rails.contains(&Value::X) => "X".into(),
        [] => "n".into(),
        [rail] => rail.to_string(),
        _ => "E".into(),
    };
    digit + if rails.len() > 9 { " " } else { "" }
}

impl Vector {
    fn text(&self, name: &str, value: impl Fn(NodeId) -> Value) -> String {
        let values: Vec<_> = self.nodes.iter().map(|&node| value(node)).collect();
        let digits: String = match self.code {
            Code::Binary => values.into_iter().map(letter).collect(),
            Code::DualRail => values.chunks(2).map(dual_rail_digit).collect(),
            Code::OneOf(rails) => {
                return format!("{name} [{}]", values.chunks(rails).map(one_hot_digit).collect::<String>());
            }
        };
        let meaning = match () {
            () if digits.contains('X') => " -undefined-".into(),
            () if digits.contains('*') => "**dualrail code violation**".into(),
            () if digits.chars().all(|digit| digit == 'n') => "neutral".into(),
            () if digits.contains('n') => "intermediate state".into(),
            () => decimal(&digits),
        };
        format!("{name} [{digits}] {meaning}")
    }

    /// The level of each node for these words of `vset`.
    fn levels(&self, words: &[String]) -> Result<Vec<bool>, Failure> {
        let too_large = |word| Failure::Refused(format!("vset: {word} does not fit this vector"));
        let bits = |width: usize| {
            let number: BigInt = parse_number(&words[0])?;
            if number.bits() > width as u64 {
                return Err(too_large(&words[0]));
            }
            Ok((0..width as u64).rev().map(move |bit| number.bit(bit)))
        };
        match (self.code, words) {
            (Code::DualRail | Code::OneOf(_), [word]) if word == "neutral" => {
                Ok(vec![false; self.nodes.len()])
            }
            (Code::Binary, [_]) => Ok(bits(self.nodes.len())?.collect()),
            (Code::DualRail, [_]) => Ok(bits(self.nodes.len() / 2)?.flat_map(|bit| [!bit, bit]).collect()),
            (Code::OneOf(rails), _) if words.len() * rails == self.nodes.len() => {
                let mut levels = vec![false; self.nodes.len()];
                for (digit, word) in levels.chunks_mut(rails).zip(words) {
                    *digit.get_mut(parse_number::<usize>(word)?).ok_or_else(|| too_large(word))? = true;
                }
                Ok(levels)
            }
            _ => Err(Failure::Usage),
        }
    }
}

impl Session<'_> {
    /// What a watch line says of the vector that holds `node`.
    pub fn vector_suffix(&self, node: NodeId) -> String {
        let name = self.vectors.by_node.get(&node);
        name.map_or(String::new(), |name| {
            format!(" vec {}", self.vectors.by_name[name].text(name, |node| self.engine.value(node)))
        })
    }
}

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

pub fn set(session: &mut Session, words: &[String]) -> Reply {
    let vector = session.vectors.get(&words[0])?;
    vector
        .nodes
        .iter()
        .zip(vector.levels(&words[1..])?)
        .for_each(|(&node, level)| session.set(node, level.into()));
    Ok(())
}

pub fn get(session: &mut Session, words: &[String]) -> Reply {
    let text = session.vectors.get(&words[0])?.text(&words[0], |node| session.engine.value(node));
    session.write(format_args!("{text}"));
    Ok(())
}

pub fn watch(session: &mut Session, name: &str, watched: bool) -> Reply {
    session.vectors.get(name)?.nodes.iter().for_each(|node| session.marks[node.index()].watched = watched);
    Ok(())
}

pub fn clear(session: &mut Session, words: &[String]) -> Reply {
    session.vectors.get(&words[0])?.nodes.iter().for_each(|node| _ = session.vectors.by_node.remove(node));
    session.vectors.by_name.shift_remove(&words[0]);
    Ok(())
}

//! Named groups of nodes that are set and shown as numbers.

use num_bigint::BigInt;
use rustc_hash::FxHashMap;

use super::error::{CommandError, letter, parse_number};
use crate::model::circuit::{NodeId, Value};
use crate::model::words;

/// How the nodes of a vector stand for digits.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Encoding {
    /// One node for each bit.
    Binary,
    /// Two nodes for each bit: the rail for 0, then the rail for 1.
    DualRail,
    /// This many nodes for each digit, of which one is high.
    OneOf(usize),
}

impl Encoding {
    pub fn nodes_per_digit(self) -> usize {
        match self {
            Self::Binary => 1,
            Self::DualRail => 2,
            Self::OneOf(rails) => rails,
        }
    }
}

#[derive(Clone)]
pub struct NodeVector {
    pub encoding: Encoding,
    /// A whole number of digits, the most significant first.
    pub nodes: Vec<NodeId>,
}

#[derive(Default)]
pub struct Vectors {
    pub by_name: FxHashMap<String, NodeVector>,
    /// The name of the one vector that each member is in.
    pub by_node: FxHashMap<NodeId, String>,
}

impl Vectors {
    /// What the line for a watched change says of the vector that holds `node`, if one does.
    pub fn watch_suffix(&self, node: NodeId, value: impl Fn(NodeId) -> Value) -> String {
        match self.by_node.get(&node) {
            Some(name) => format!(" vec {}", self.by_name[name].text(name, value)),
            None => String::new(),
        }
    }
}

impl NodeVector {
    /// Its name and its digits, and the number that binary or dual-rail digits make.
    pub fn text(&self, name: &str, value: impl Fn(NodeId) -> Value) -> String {
        let values: Vec<_> = self.nodes.iter().map(|&node| value(node)).collect();
        let digits: String = match self.encoding {
            Encoding::Binary => values.into_iter().map(letter).collect(),
            Encoding::DualRail => values.chunks(2).map(dual_rail_digit).collect(),
            Encoding::OneOf(rails) => values.chunks(rails).map(one_hot_digit).collect(),
        };
        match self.encoding {
            Encoding::Binary | Encoding::DualRail => {
                format!("{name} [{digits}] {}", meaning_of_bits(&digits))
            }
            Encoding::OneOf(_) => format!("{name} [{digits}]"),
        }
    }

    /// The level of each node for these words of `vset`: `neutral`, a number, or one number for each 1-of-N digit.
    pub fn levels(&self, words: &[String]) -> Result<Vec<bool>, CommandError> {
        let node_count = self.nodes.len();
        match (self.encoding, words) {
            (Encoding::DualRail | Encoding::OneOf(_), [word]) if word == "neutral" => {
                Ok(vec![false; node_count])
            }
            (Encoding::Binary, [word]) => parse_bits(word, node_count),
            (Encoding::DualRail, [word]) => {
                let bits = parse_bits(word, node_count / 2)?;
                Ok(bits.into_iter().flat_map(|bit| [!bit, bit]).collect())
            }
            (Encoding::OneOf(rails), _) if words.len() * rails == node_count => {
                let mut levels = vec![false; node_count];
                for (digit, word) in levels.chunks_mut(rails).zip(words) {
                    let rail: usize = parse_number(word)?;
                    *digit.get_mut(rail).ok_or_else(|| too_large(word))? = true;
                }
                Ok(levels)
            }
            _ => Err(CommandError::Usage),
        }
    }
}

/// `0` or `1`; `n` if it is neutral, `*` if both rails are high, and `X` if one is unknown.
fn dual_rail_digit(rails: &[Value]) -> char {
    match rails {
        _ if rails.contains(&Value::X) => 'X',
        [Value::Low, Value::Low] => 'n',
        [Value::High, Value::High] => '*',
        _ => letter(rails[1]),
    }
}

/// The number of the high rail; `n` if there is none, `E` if there are several, and `X` if one is unknown.
fn one_hot_digit(rails: &[Value]) -> String {
    let high: Vec<_> = (0..rails.len()).filter(|&rail| rails[rail] == Value::High).collect();
    let digit = match high[..] {
        _ if rails.contains(&Value::X) => "X".into(),
        [] => "n".into(),
        [rail] => rail.to_string(),
        _ => "E".into(),
    };
    // Numbers of two figures need setting apart.
    digit + if rails.len() > 9 { " " } else { "" }
}

/// The decimal number that binary or dual-rail digits make, or prsim's words for why they make none.
fn meaning_of_bits(digits: &str) -> String {
    if digits.contains('X') {
        " -undefined-".into()
    } else if digits.contains('*') {
        "**dualrail code violation**".into()
    } else if digits.chars().all(|digit| digit == 'n') {
        "neutral".into()
    } else if digits.contains('n') {
        "intermediate state".into()
    } else {
        BigInt::parse_bytes(digits.as_bytes(), 2).unwrap_or_default().to_string()
    }
}

/// The `width` bits of the number in `word`, the most significant first.
fn parse_bits(word: &str, width: usize) -> Result<Vec<bool>, CommandError> {
    let number: BigInt = parse_number(word)?;
    if !words::fits(&(BigInt::from(1) << width), &number) {
        return Err(too_large(word));
    }
    Ok((0..width as u64).rev().map(|bit| number.bit(bit)).collect())
}

fn too_large(word: &str) -> CommandError {
    CommandError::Own(format!("vset: {word} does not fit this vector"))
}

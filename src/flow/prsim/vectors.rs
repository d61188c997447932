//! Named groups of nodes that are set and shown as numbers.

use num_bigint::BigInt;
use rustc_hash::FxHashMap;

use super::reply::{Failure, letter, parse_number};
use crate::engines::wave::words;
use crate::model::circuit::{NodeId, Value};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Code {
    Binary,
    DualRail,
    OneOf(usize),
}

#[derive(Clone)]
pub struct Vector {
    pub code: Code,
    /// The most significant first.
    pub nodes: Vec<NodeId>,
}

#[derive(Default)]
pub struct Vectors {
    pub by_name: FxHashMap<String, Vector>,
    pub by_node: FxHashMap<NodeId, String>,
}

impl Vectors {
    /// What a watch line says of the vector that holds `node`.
    pub fn suffix(&self, node: NodeId, value: impl Fn(NodeId) -> Value) -> String {
        let name = self.by_node.get(&node);
        name.map_or(String::new(), |name| format!(" vec {}", self.by_name[name].text(name, value)))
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
    // Numbers of two figures need setting apart.
    digit + if rails.len() > 9 { " " } else { "" }
}

impl Vector {
    pub fn text(&self, name: &str, value: impl Fn(NodeId) -> Value) -> String {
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
    pub fn levels(&self, words: &[String]) -> Result<Vec<bool>, Failure> {
        let too_large = |word| Failure::Refused(format!("vset: {word} does not fit this vector"));
        let bits = |width: usize| {
            let number: BigInt = parse_number(&words[0])?;
            if !words::fits(&(BigInt::from(1) << width), &number) {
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

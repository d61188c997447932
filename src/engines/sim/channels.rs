//! The channels that flags name, and the values that the flags give them.

use num_bigint::BigInt;

use crate::model::channel_values::{ChannelValues, Number};
use crate::model::circuit::{Channel, Circuit, Origin, Word};
use crate::model::source::{Code, Diagnostic};
use crate::model::{closing, text, words};

/// The channel that a flag names: one that the circuit declares, or else one found by the names of its wires.
pub fn find_channel(circuit: &Circuit, name: &str, flag: &str) -> Result<Channel, Diagnostic> {
    if let Some(declared) = circuit.facts().channels.iter().find(|channel| channel.word.name == name) {
        return Ok(declared.clone());
    }
    closing::named_channel(circuit, name).ok_or_else(|| no_such_channel(circuit, name, flag))
}

fn no_such_channel(circuit: &Circuit, name: &str, flag: &str) -> Diagnostic {
    let file = circuit.file(Origin::default());
    let message = format!("`{flag}` names `{name}`, but {file} has no such channel");
    let error = Diagnostic::error(Code::Channel, message);
    let undeclared = closing::named_channels(circuit);
    let channels = circuit.facts().channels.iter().chain(&undeclared);
    let names: Vec<_> = channels.map(|channel| channel.word.name.as_str()).collect();
    if names.is_empty() {
        return error.hint("a channel's wires are named like `L.t`, `L.f` and `L.e`");
    }
    error.hint(format!("its channels are {}", text::names(names.iter().copied()))).suggest(name, names)
}

/// The values that `lists` give a word; none if they do not name it.
///
/// Each is brought into the word's own range, so that -1 on an unsigned byte is 255.
pub fn values_for(word: &Word, lists: &[ChannelValues]) -> Result<Option<Vec<BigInt>>, Diagnostic> {
    let mut own_lists = lists.iter().filter(|list| list.channel == word.name).peekable();
    if own_lists.peek().is_none() {
        return Ok(None);
    }
    let capacity = words::capacity(word);
    let least = if word.signed { -&capacity / 2 } else { BigInt::ZERO };
    let mut values = Vec::new();
    for Number(value) in own_lists.flat_map(|list| &list.values) {
        if !words::fits(&capacity, value) {
            let error = Diagnostic::error(Code::Channel, format!("{value} does not fit on `{}`", word.name));
            return Err(error.hint(format!("it carries {least} to {}", &least + &capacity - 1)));
        }
        values.push((value - &least + &capacity) % &capacity + &least);
    }
    Ok(Some(values))
}

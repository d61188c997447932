//! The channels that flags name, and the values that they give them.

use num_bigint::BigInt;

use super::options::{Number, Values};
use crate::engines::wave::words;
use crate::model::circuit::{Channel, Circuit, Origin, Word};
use crate::model::closing;
use crate::model::source::{Code, Diagnostic};
use crate::model::text;

/// The channel that a flag names: one that the circuit declares, or else one found by its wires.
pub fn find(circuit: &Circuit, name: &str, flag: &str) -> Result<Channel, Diagnostic> {
    if let Some(declared) = circuit.facts().channels.iter().find(|channel| channel.word.name == name) {
        return Ok(declared.clone());
    }
    if let Some(found) = closing::named_channel(circuit, name) {
        return Ok(found);
    }
    let known = closing::named_channels(circuit);
    let file = circuit.file(Origin::default());
    let names = || circuit.facts().channels.iter().chain(&known).map(|channel| channel.word.name.as_str());
    let error =
        Diagnostic::error(Code::Channel, format!("`{flag}` names `{name}`, but {file} has no such channel"));
    Err(match names().next() {
        Some(_) => error.hint(format!("its channels are {}", text::names(names()))).suggest(name, names()),
        None => error.hint("a channel's wires are named like `L.t`, `L.f` and `L.e`"),
    })
}

/// The values that `lists` give a word, each as the word reads it; none if they do not name it.
pub fn values_for(word: &Word, lists: &[Values]) -> Result<Option<Vec<BigInt>>, Diagnostic> {
    let mut named = lists.iter().filter(|list| list.channel == word.name).peekable();
    if named.peek().is_none() {
        return Ok(None);
    }
    let capacity = words::capacity(word);
    let low = if word.signed { -&capacity / 2 } else { BigInt::ZERO };
    let read = |Number(value): &Number| {
        if !words::fits(&capacity, value) {
            let error = Diagnostic::error(Code::Channel, format!("{value} does not fit on `{}`", word.name));
            return Err(error.hint(format!("it carries {low} to {}", &low + &capacity - 1)));
        }
        Ok((value - &low + &capacity) % &capacity + &low)
    };
    named.flat_map(|list| &list.values).map(read).collect::<Result<_, _>>().map(Some)
}

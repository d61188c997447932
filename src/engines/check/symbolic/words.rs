//! The words that a circuit stores. What is found here bears only on speed.

use super::stored::Bit;
use crate::engines::check::compiled::CompiledModel;
use crate::model::circuit::NodeId;

/// The bits of a word, least significant first.
pub type StoredWord = Vec<Bit>;

/// The digits of the declared words. Flat rules declare none, so there they are known by the names that the compiler
/// gives.
pub fn digits(model: &CompiledModel) -> Vec<Vec<Vec<NodeId>>> {
    let declared = &model.circuit.facts().words;
    if declared.is_empty() {
        named_latches(model)
    } else {
        declared.iter().map(|word| word.digits.clone()).collect()
    }
}

/// The words, with the gates that follow each bit.
pub fn find(model: &CompiledModel) -> Vec<StoredWord> {
    let bits = |digits: Vec<_>| digits.into_iter().map(|rails| with_followers(model, rails)).collect();
    digits(model).into_iter().map(bits).collect()
}

/// The pairs `x.d[0].f` and `x.d[0].t`, and so on for each `x`, that start at opposite levels as no channel does.
fn named_latches(model: &CompiledModel) -> Vec<Vec<Vec<NodeId>>> {
    let circuit = model.circuit;
    let latch = |word: &str, place: usize| {
        let [low, high] = ["f", "t"].map(|rail| circuit.find(&format!("{word}.d[{place}].{rail}")));
        let (low, high) = low.zip(high)?;
        (model.start[low.index()] != model.start[high.index()]).then(|| vec![low, high])
    };
    let names = circuit.nodes().filter_map(|node| circuit.name(node).strip_suffix(".d[0].t"));
    let words = names.map(|word| (0..).map_while(|place| latch(word, place)).collect::<Vec<_>>());
    words.filter(|digits| !digits.is_empty()).collect()
}

/// `rails`, and the gates that read nothing else, such as their inverters.
fn with_followers(model: &CompiledModel, rails: Vec<NodeId>) -> Bit {
    let mut bit = rails;
    let mut next = 0;
    while let Some(&node) = bit.get(next) {
        for &reader in &model.readers[node.index()] {
            let mut follows = !bit.contains(&reader);
            for firing in [reader.low(), reader.high()] {
                model.guard(firing).for_each_literal(&mut |read| follows &= read.node() == node);
            }
            bit.extend(follows.then_some(reader));
        }
        next += 1;
    }
    bit
}

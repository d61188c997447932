//! Text in, with nom: the tokens that all our languages share, and their grammars.

pub mod cells;
pub mod graph;
pub mod program;
pub mod prs;
pub mod rules;
#[cfg(test)]
mod tests;
pub mod token;

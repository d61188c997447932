//! Text in: the tokens that all our languages share, and their grammars.
//!
//! | module | reads | into |
//! |---|---|---|
//! | [`prs`] | flat rules, by the grammar in [`rules`] | a circuit |
//! | [`cells`] | `.qdi` files of cells | a syntax tree |
//! | [`program`] | guarded commands | a syntax tree |
//! | [`graph`] | `.g` files | a Petri net |
//!
//! All but the last are recursive-descent parsers in the style of nom, with no separate lexer. [`token`] has
//! their conventions.

pub mod bench;
pub mod cells;
pub mod graph;
pub mod program;
pub mod prs;
pub mod rules;
mod spellings;
#[cfg(test)]
mod tests;
pub mod token;
pub mod uses;

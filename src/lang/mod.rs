//! The languages: their grammars, the expansion of cells, and the types, meaning and logic of programs.

pub mod elaborate;
pub mod lower;
pub mod program;
pub mod syntax;

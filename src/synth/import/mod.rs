//! Reading other tools' files: libraries of cells, netlists, and their delays.

pub mod attributes;
pub mod library;
mod scanner;

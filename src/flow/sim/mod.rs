//! `sim`.

mod report;
mod text;

pub use report::{Recipe, Report};

//! Each command as a function from options to a typed report.

pub mod prsim;
pub mod report;
pub mod sim;

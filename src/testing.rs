//! Small circuits and helpers for the tests of every module.

#[path = "../benches/peers/families.rs"]
pub mod families;

use crate::circuit::Circuit;
use crate::environment::{self, Setup};
use crate::source::Source;
use crate::syntax;

pub const RING: &str = "a => b- ; b => c- ; c => a- ; init a=0, b=1, c=0\n";
pub const C_ELEMENT: &str = "a & b #> c+ ; c => a- ; c => b- ; init a=0, b=0, c=0\n";
/// Without its `mk_exclhi(g1, g2)`.
pub const MUTEX: &str = "r1 & ~g2 -> g1+ ; ~r1 -> g1- ; r2 & ~g1 -> g2+ ; ~r2 -> g2- ; g1 => r1- ; g2 => r2-
    init r1=0, r2=0, g1=0, g2=0\n";
pub const Q_ELEMENT: &str =
    "li & ~x -> ro+ ; x | ~li -> ro- ; ri -> x+ ; ~li -> x- ; x & ~ri -> lo+ ; ~x | ri -> lo-
    ro => ri+ ; lo => li- ; init li=0, lo=0, ri=0, ro=0, x=0\n";

/// Parses flat rules.
pub fn parse(text: &str) -> Circuit {
    syntax::prs::parse(&Source::new("test.prs", text)).unwrap_or_else(|errors| panic!("{errors}"))
}

/// Parses flat rules and closes them with no flags.
pub fn closed(text: &str) -> Circuit {
    environment::close(parse(text), &Setup::default()).unwrap_or_else(|error| panic!("{error}")).circuit
}

//! Between the dual-rail bits of a digit and its 1-of-N rails.
//!
//! Both ways each gate that fires is awaited by exactly one gate after it, as only one rail of a code is on.
//! So the rails of the result acknowledge all that lies before them, as in delay-insensitive minterm synthesis
//! (Sparsø and Staunstrup, "Delay-insensitive multi-ring structures", 1993). A digit of N rails takes about N
//! gates to send, and N log N / 4 to receive.

use super::driver::{Driver, Join, factored_disjunction};
use super::network::GateNetwork;
use super::register::DualRail;
use crate::model::circuit::Expr;

/// The first `radix` rails of the digit that has these bits, lowest first. It must never have a higher value.
pub fn decode(bits: &[DualRail], radix: usize, gates: &mut GateNetwork) -> Vec<Driver> {
    if let [bit] = bits {
        return bit[..radix].into();
    }
    let (low, high) = bits.split_at(bits.len() / 2);
    let low = decode(low, 1 << low.len(), gates);
    let high = decode(high, radix.div_ceil(low.len()), gates);
    if let Some(rails) = product(&low, &high, radix, gates) {
        return rails;
    }
    // Every reader of a rail must wait for that rail's gate, so either all rails get one or none does.
    let [low, high] = [low, high].map(|rails| as_signals(rails, gates));
    let level = low.iter().find(|rail| !rail.is_never()).is_none_or(|rail| rail.level);
    let [low, high] = [low, high].map(|rails| at_level(rails, level, gates));
    product(&low, &high, radix, gates).expect("two signals at one level fit in a gate")
}

/// One gate for each pair of a low and a high rail, unless some pair does not fit in one.
fn product(low: &[Driver], high: &[Driver], radix: usize, gates: &GateNetwork) -> Option<Vec<Driver>> {
    let both = |number: usize| match (&low[number % low.len()], &high[number / low.len()]) {
        (low, high) if low.is_never() || high.is_never() => Some(Driver::never(low.level)),
        (low, high) if low.level == high.level => gates.joined(low, high, Join::All),
        _ => None,
    };
    (0..radix).map(both).collect()
}

fn as_signals(rails: Vec<Driver>, gates: &mut GateNetwork) -> Vec<Driver> {
    let signal = |rail: Driver| if rail.is_never() { rail } else { gates.signal("digit", rail).into() };
    rails.into_iter().map(signal).collect()
}

fn at_level(rails: Vec<Driver>, level: bool, gates: &mut GateNetwork) -> Vec<Driver> {
    let leveled = |rail: Driver| match rail.as_signal() {
        Some(signal) => gates.at_level(signal, level).into(),
        None => rail,
    };
    rails.into_iter().map(leveled).collect()
}

/// The bits of the digit that has these rails, lowest first.
pub fn encode(rails: &[Driver], gates: &mut GateNetwork) -> Vec<DualRail> {
    let width = rails.len().next_power_of_two().trailing_zeros();
    let mut rail = |place: u32, value: usize| {
        let numbered = rails.iter().enumerate().filter(|(number, _)| number >> place & 1 == value);
        any_rail(&numbered.map(|(_, rail)| rail.clone()).collect::<Vec<_>>(), gates)
    };
    (0..width).map(|place| [rail(place, 0), rail(place, 1)]).collect()
}

/// On while one of the offered `rails` of a digit is.
pub fn any_rail(rails: &[Driver], gates: &mut GateNetwork) -> Driver {
    let one_gate = |rails: &[Driver]| {
        let set = rails.iter().map(|rail| rail.set.clone()).reduce(factored_disjunction);
        let clear = Expr::all(rails.iter().map(|rail| rail.clear.clone()));
        Driver { set: set.expect("a chunk is not empty"), clear, level: true }
    };
    gates.join("offer", rails.chunks(gates.rails_per_driver()).map(one_gate).collect(), Join::Any)
}

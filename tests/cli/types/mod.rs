//! Constants, enums, structs, functions, slices, casts and conditionals.

mod cost;
mod meaning;
mod mistakes;

const DEFINITIONS: &str = "const WIDTH = 8
enum Op { load, add, halt = 7 }
struct Flit { tail: bool; body: u<WIDTH> }
fn larger<W>(a, b: u<W>): u<W> = (a > b ? a : b)
fn ones(x: u8): u4 { var n: u4  for i in 0..8 { n := n + x[i] }; result := n }
fn gcd(a, b: u16): u16 { do a > b -> a := a - b [] b > a -> b := b - a od; result := a }
";

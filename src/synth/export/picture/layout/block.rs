//! What is laid out, and the result.

/// Pins, lanes and tracks lie on multiples of this.
pub const GRID: i32 = 10;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Side {
    Left,
    Middle,
    Right,
}

/// A rectangle with pins, each a net and its distance from the top.
pub struct Block {
    pub side: Side,
    pub width: i32,
    pub height: i32,
    pub inputs: Vec<(usize, i32)>,
    pub outputs: Vec<(usize, i32)>,
}

pub type Point = (i32, i32);

/// A piece of a net.
pub struct Wire {
    pub points: Vec<Point>,
    /// The block that it ends at, with its net, if it is the last piece of a branch.
    pub reader: Option<(usize, usize)>,
}

#[derive(Default)]
pub struct Layout {
    /// The top left corner of each block.
    pub corners: Vec<Point>,
    pub wires: Vec<Wire>,
    pub junctions: Vec<Point>,
    pub size: Point,
}

/// A pin: a block or a lane, and the distance from its top.
pub type End = (usize, i32);

/// The pins of one net: those that drive it, and those that read it.
pub type Pins = [Vec<End>; 2];

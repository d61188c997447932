//! What is laid out, and the result. Lengths are in pixels, and y grows downward.

/// Pins, lanes and tracks lie on multiples of this.
pub const GRID: i32 = 10;

/// An x and a y.
pub type Position = (i32, i32);

/// Where on the sheet a block belongs.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Side {
    /// In the first column, as the sheet's inputs do. Such a block has no inputs of its own.
    Left,
    Middle,
    /// In the last column, as the sheet's outputs do. Such a block has no outputs of its own.
    Right,
}

/// A rectangle with inputs on its left edge and outputs on its right.
pub struct LayoutBlock {
    pub side: Side,
    pub width: i32,
    pub height: i32,
    pub inputs: Vec<BlockPin>,
    pub outputs: Vec<BlockPin>,
}

/// A pin as its block knows it.
#[derive(Clone, Copy)]
pub struct BlockPin {
    pub net: usize,
    /// Its distance from the block's top.
    pub offset: i32,
}

/// A pin as its net knows it.
#[derive(Clone, Copy)]
pub struct ItemPin {
    /// A block, or beyond those a lane.
    pub item: usize,
    /// Its distance from the item's top.
    pub offset: i32,
}

#[derive(Clone, Default)]
pub struct NetPins {
    pub drivers: Vec<ItemPin>,
    pub readers: Vec<ItemPin>,
}

/// A piece of a net.
pub struct Polyline {
    pub points: Vec<Position>,
    /// The block that it ends at and its net, if it is the last piece of a branch.
    pub branch: Option<(usize, usize)>,
}

#[derive(Default)]
pub struct SheetLayout {
    /// The top left corner of each block.
    pub corners: Vec<Position>,
    pub wires: Vec<Polyline>,
    /// Where a net forks, to be shown by a dot.
    pub junctions: Vec<Position>,
    pub width: i32,
    pub height: i32,
}

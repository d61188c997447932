//! Pictures of a netlist: a schematic in SVG, and a graph for Graphviz.

mod dot;
mod figure;
mod highlights;
mod layout;
mod marks;
mod sheet;
mod svg;
mod symbol;

pub use dot::write as dot;
pub use marks::Marks;
pub use svg::write as svg;

//! Pictures of a netlist: a schematic in SVG, and a graph for Graphviz.
//!
//! [`mod@dot`] only lists the gates and wires, and leaves their placing to Graphviz. For the schematic we do
//! it all: [`mod@svg`] stacks one [`sheet`] for each module. A sheet draws each part as a [`figure`], with a
//! classic [`symbol`] if it has one, and has [`layout`] place the figures and route the wires. Both kinds of
//! picture can point out a finding and isochronic forks, which are given as [`marks`].

mod dot;
mod figure;
mod highlights;
mod layout;
mod marks;
mod sheet;
mod svg;
mod symbol;

pub use dot::dot;
pub use marks::PictureMarks;
pub use svg::svg;

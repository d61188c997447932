//! How ports and wires are laid out, and what an index, a slice or a field selects of them.
//!
//! A cell numbers its wires, and each declaration takes a run of those numbers. A channel's run is its
//! rails digit by digit, such as `d[0].f`, `d[0].t`, `d[1].f`, …, and last `e`. So every selection is a start
//! and some strides.

use std::fmt::{self, Display, Formatter, Write};
use std::ops::Range;

use smallvec::SmallVec;

use crate::model::circuit::{NodeId, Word};
use crate::model::encoding::Encoding;
use crate::model::layout::Layout;

/// What an array is made of.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Element {
    Wire,
    /// The two rails of one bit of a channel.
    Bit,
    /// So many rails of one digit of a channel.
    Digit(u32),
    Channel(Encoding),
    /// An `onehot<N>`. It differs from an `onehot<N, 1>` only in that its field `d` holds the rails themselves.
    DigitChannel(u32),
}

impl Element {
    /// The widest channel whose wires can be counted in 32 bits.
    pub const WIDEST: u32 = u32::MAX / 2;

    /// Its code, if it is a channel.
    pub fn encoding(self) -> Option<Encoding> {
        match self {
            Self::Wire | Self::Bit | Self::Digit(_) => None,
            Self::Channel(encoding) => Some(encoding),
            Self::DigitChannel(radix) => Some(Encoding::OneHot { radix, digits: 1 }),
        }
    }

    /// Whether it can be connected to `other`.
    pub fn fits(self, other: Self) -> bool {
        self == other || self.encoding().is_some() && self.encoding() == other.encoding()
    }

    /// The number of its wires.
    pub fn wires(self) -> u32 {
        match self {
            Self::Wire => 1,
            Self::Bit => 2,
            Self::Digit(radix) => radix,
            Self::Channel(encoding) => encoding.rails() + 1,
            Self::DigitChannel(radix) => radix + 1,
        }
    }

    pub fn fields(self) -> &'static [&'static str] {
        match self {
            Self::Wire => &[],
            Self::Bit => &["t", "f"],
            Self::Digit(_) => &["d"],
            Self::Channel(Encoding::DualRail(0)) => &["r", "e", "rails"],
            Self::Channel(_) | Self::DigitChannel(_) => &["d", "e", "rails"],
        }
    }

    /// Whether the wire at `offset` is an enable, which points against its channel.
    pub fn is_enable(self, offset: u32) -> bool {
        self.encoding().is_some() && offset % self.wires() == self.wires() - 1
    }
}

/// Splits the wires of a channel into the word that its rails carry, and its enable.
pub fn channel_parts(name: String, radix: u32, wires: &[NodeId]) -> (Word, NodeId) {
    let (rails, enable) = wires.split_at(wires.len() - 1);
    (
        Word {
            name,
            digits: rails.chunks(radix as usize).map(<[_]>::to_vec).collect(),
            signed: false,
            layout: Layout::Plain,
        },
        enable[0],
    )
}

/// One dimension of an array.
#[derive(Clone, Copy, Debug)]
struct Axis {
    length: u32,
    /// The distance in wires from one index to the next.
    stride: u32,
}

/// One element, or an array of them, among the wires of a cell.
#[derive(Clone, Debug)]
pub struct WireView {
    pub start: u32,
    pub element: Element,
    /// The dimensions, outermost first.
    axes: SmallVec<[Axis; 2]>,
}

impl WireView {
    pub fn wire(start: u32) -> Self {
        Self { start, element: Element::Wire, axes: SmallVec::new() }
    }

    /// An array whose elements lie one after another from `start` on, as a declaration lays them out.
    pub fn dense(start: u32, element: Element, lengths: &[u32]) -> Self {
        let mut stride = element.wires();
        let mut axes = SmallVec::new();
        for &length in lengths.iter().rev() {
            axes.push(Axis { length, stride });
            stride = stride.saturating_mul(length);
        }
        axes.reverse();
        Self { start, element, axes }
    }

    pub fn shape(&self) -> Shape {
        Shape { element: self.element, lengths: self.axes.iter().map(|axis| axis.length).collect() }
    }

    /// The element, if this is no array.
    pub fn single(&self) -> Option<Element> {
        self.axes.is_empty().then_some(self.element)
    }

    /// The length along the first dimension, if this is an array.
    pub fn length(&self) -> Option<u32> {
        self.axes.first().map(|axis| axis.length)
    }

    /// Narrows an array to a range within its length.
    pub fn slice(&mut self, range: Range<u32>) {
        debug_assert!(range.end <= self.axes[0].length, "a slice is within its array");
        self.start += range.start * self.axes[0].stride;
        self.axes[0].length = range.len() as u32;
    }

    /// Narrows an array to an element within its length.
    pub fn index(&mut self, index: u32) {
        debug_assert!(index < self.axes[0].length, "an index is within its array");
        self.start += index * self.axes.remove(0).stride;
    }

    /// Narrows each element to a field of it, if it has that field.
    pub fn field(&mut self, name: &str) -> Option<()> {
        let rails = self.element.wires() - 1;
        let (offset, element, length) = match (self.element, name) {
            (Element::Bit, "f") | (Element::Channel(Encoding::DualRail(0)), "r") => (0, Element::Wire, None),
            (Element::Bit, "t") | (Element::Channel(_) | Element::DigitChannel(_), "e") => {
                (rails, Element::Wire, None)
            }
            (Element::Channel(Encoding::DualRail(width @ 1..)), "d") => (0, Element::Bit, Some(width)),
            (Element::Channel(Encoding::OneHot { radix, digits }), "d") => {
                (0, Element::Digit(radix), Some(digits))
            }
            (Element::Digit(radix) | Element::DigitChannel(radix), "d") => (0, Element::Wire, Some(radix)),
            (Element::Channel(_) | Element::DigitChannel(_), "rails") => (0, Element::Wire, Some(rails)),
            _ => return None,
        };
        self.start += offset;
        self.element = element;
        self.axes.extend(length.map(|length| Axis { length, stride: element.wires() }));
        Some(())
    }

    pub fn element_count(&self) -> u32 {
        self.axes.iter().fold(1, |count, axis| axis.length.saturating_mul(count))
    }

    /// The first wire of each element, in order.
    pub fn starts(&self) -> impl Iterator<Item = u32> {
        (0..self.element_count()).map(|mut rest| {
            let mut start = self.start;
            for axis in self.axes.iter().rev() {
                start += rest % axis.length * axis.stride;
                rest /= axis.length;
            }
            start
        })
    }

    pub fn wires(&self) -> impl Iterator<Item = u32> {
        self.starts().flat_map(|start| start..start + self.element.wires())
    }

    /// Appends the indices of the element of a dense array that holds `wire`.
    pub fn write_indices(&self, wire: u32, name: &mut String) {
        for axis in &self.axes {
            _ = write!(name, "[{}]", (wire - self.start) / axis.stride % axis.length);
        }
    }

    /// Appends the indices and fields that select `wire` from a dense array, such as `[2].d[0].t`.
    pub fn write_path(&self, wire: u32, name: &mut String) {
        self.write_indices(wire, name);
        let offset = (wire - self.start) % self.element.wires();
        match self.element {
            Element::Wire | Element::Bit | Element::Digit(_) => {}
            _ if self.element.is_enable(offset) => name.push_str(".e"),
            Element::Channel(Encoding::DualRail(0)) => name.push_str(".r"),
            Element::Channel(Encoding::DualRail(_)) => {
                _ = write!(name, ".d[{}].{}", offset / 2, ['f', 't'][offset as usize % 2]);
            }
            Element::Channel(Encoding::OneHot { radix, .. }) => {
                _ = write!(name, ".d[{}].d[{}]", offset / radix, offset % radix);
            }
            Element::DigitChannel(_) => _ = write!(name, ".d[{offset}]"),
        }
    }
}

/// The wires on one side of a connection.
pub struct Bundle {
    pub shape: Shape,
    pub views: SmallVec<[WireView; 1]>,
}

impl Bundle {
    pub fn wires(&self) -> impl Iterator<Item = u32> {
        self.views.iter().flat_map(WireView::wires)
    }
}

impl From<WireView> for Bundle {
    fn from(view: WireView) -> Self {
        Self { shape: view.shape(), views: [view].into() }
    }
}

/// What two sides of a connection must have in common.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Shape {
    pub element: Element,
    pub lengths: SmallVec<[u32; 2]>,
}

impl Shape {
    /// Whether it can be connected to `other`.
    pub fn fits(&self, other: &Self) -> bool {
        self.element.fits(other.element) && self.lengths == other.lengths
    }

    /// Whether both are channels, and their digits are of different kinds.
    pub fn differs_in_code(&self, other: &Self) -> bool {
        match (self.element.encoding(), other.element.encoding()) {
            (None, _) | (_, None) | (Some(Encoding::DualRail(_)), Some(Encoding::DualRail(_))) => false,
            (Some(one @ Encoding::OneHot { .. }), Some(other @ Encoding::OneHot { .. })) => {
                one.radix() != other.radix()
            }
            _ => true,
        }
    }

    fn elements(&self) -> u64 {
        self.lengths.iter().fold(1, |count, &length| count.saturating_mul(length.into()))
    }

    /// The number of its wires, with an empty dimension counted as one long. It bounds every index and
    /// stride.
    pub fn extent(&self) -> u64 {
        let wires = u64::from(self.element.wires());
        self.lengths.iter().fold(wires, |count, &length| count.saturating_mul(length.max(1).into()))
    }

    pub fn wires(&self) -> u64 {
        self.elements().saturating_mul(self.element.wires().into())
    }
}

impl Display for Shape {
    fn fmt(&self, out: &mut Formatter) -> fmt::Result {
        let noun = match self.element {
            Element::Wire => "wire".into(),
            Element::Bit => "dual-rail bit".into(),
            Element::Digit(radix) => format!("1-of-{radix} digit"),
            Element::Channel(encoding) => format!("`{encoding}`"),
            Element::DigitChannel(radix) => format!("`onehot<{radix}>`"),
        };
        let lengths: Vec<_> = self.lengths.iter().map(u32::to_string).collect();
        let is_plural = self.elements() != 1 && !noun.ends_with('`');
        match &lengths[..] {
            [] => write!(out, "a {noun}"),
            _ => {
                write!(out, "an array of {} {noun}{}", lengths.join(" × "), if is_plural { "s" } else { "" })
            }
        }
    }
}

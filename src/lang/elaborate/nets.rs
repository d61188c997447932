//! Which wires of a cell are connected, and the one driver of each such net.

use crate::model::circuit::UnionFind;
use crate::model::source::Span;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Driver {
    /// It is this reset or supply.
    Global(u32),
    /// It is this wire of a port, which comes from outside.
    Input(u32),
    /// The cell's own rules, however many.
    Rules,
    /// It is this output of an instance.
    Pin(u32),
    /// The `process` or the `env` of this number.
    Process(u32),
    Env(u32),
}

/// A driver, and where it was written.
pub type Driving = (Driver, Span);

/// Two drivers of one net.
pub type Clash = [Driving; 2];

/// The lowest wire of a net is its root, and gives it its name.
#[derive(Default)]
pub struct Nets {
    classes: UnionFind,
    drivers: Vec<Option<Driving>>,
}

impl Nets {
    pub fn wire_count(&self) -> u32 {
        self.classes.member_count()
    }

    /// Adds unconnected wires, and returns the first.
    pub fn add(&mut self, count: u32) -> u32 {
        self.drivers.resize(self.drivers.len() + count as usize, None);
        self.classes.add(count)
    }

    pub fn root(&mut self, wire: u32) -> u32 {
        self.classes.root(wire)
    }

    fn driving(&mut self, wire: u32) -> &mut Option<Driving> {
        let root = self.root(wire);
        &mut self.drivers[root as usize]
    }

    pub fn driver(&mut self, wire: u32) -> Option<Driver> {
        self.driving(wire).map(|(driver, _)| driver)
    }

    pub fn release(&mut self, wire: u32) {
        *self.driving(wire) = None;
    }

    /// An `env` stands for the outside, so it may take over an input.
    pub fn drive(&mut self, wire: u32, new: Driving) -> Result<(), Clash> {
        let driving = self.driving(wire);
        match (*driving, new.0) {
            (None, _) | (Some((Driver::Input(_), _)), Driver::Env(_)) => *driving = Some(new),
            (Some(old), driver) if old.0 != driver => return Err([old, new]),
            _ => {}
        }
        Ok(())
    }

    pub fn join(&mut self, one: u32, other: u32) -> Result<(), Clash> {
        let one = self.root(one);
        let other = self.root(other);
        let root = one.min(other);
        let joined = one.max(other);
        if let Some(driving) = self.drivers[joined as usize] {
            self.drive(root, driving)?;
        }
        self.classes.join(root, joined);
        Ok(())
    }

    /// The root of every wire.
    pub fn roots(&mut self) -> Vec<u32> {
        (0..self.wire_count()).map(|wire| self.root(wire)).collect()
    }
}

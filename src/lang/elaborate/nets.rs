//! Which wires of a cell are connected, and the one driver of each such net.

use crate::model::circuit::UnionFind;
use crate::model::source::Span;

/// What drives a net.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Driver {
    /// The net holds this reset or supply.
    Global(u32),
    /// The net holds this wire of a port, which is driven from outside.
    Input(u32),
    /// The cell's own rules, however many.
    Rules,
    /// The net holds this output of an instance.
    Pin(u32),
    /// The `process` of this number.
    Process(u32),
    /// The `env` of this number.
    Env(u32),
}

/// A driver, and where it was written.
#[derive(Clone, Copy)]
pub struct DriverSite {
    pub driver: Driver,
    pub span: Span,
}

/// Two drivers of one net.
pub type DriverConflict = [DriverSite; 2];

/// The wires of one cell, joined into nets. The lowest wire of a net is its root, and gives it its name.
#[derive(Default)]
pub struct Nets {
    classes: UnionFind,
    /// The driver of each net, at the index of its root.
    drivers: Vec<Option<DriverSite>>,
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

    fn site_mut(&mut self, wire: u32) -> &mut Option<DriverSite> {
        let root = self.root(wire);
        &mut self.drivers[root as usize]
    }

    pub fn driver(&mut self, wire: u32) -> Option<Driver> {
        self.site_mut(wire).map(|site| site.driver)
    }

    /// Leaves the net of `wire` without a driver.
    pub fn release(&mut self, wire: u32) {
        *self.site_mut(wire) = None;
    }

    /// Gives the net of `wire` a driver, unless it has another.
    pub fn drive(&mut self, wire: u32, driver: Driver, span: Span) -> Result<(), DriverConflict> {
        let new = DriverSite { driver, span };
        let site = self.site_mut(wire);
        match *site {
            None => *site = Some(new),
            // An `env` stands for the outside, so it may take over an input.
            Some(old) if matches!((old.driver, driver), (Driver::Input(_), Driver::Env(_))) => {
                *site = Some(new)
            }
            Some(old) if old.driver == driver => {}
            Some(old) => return Err([old, new]),
        }
        Ok(())
    }

    /// Makes two nets one, unless they have different drivers.
    pub fn join(&mut self, one: u32, other: u32) -> Result<(), DriverConflict> {
        let one = self.root(one);
        let other = self.root(other);
        let root = one.min(other);
        let joined = one.max(other);
        if let Some(site) = self.drivers[joined as usize] {
            self.drive(root, site.driver, site.span)?;
        }
        self.classes.join(root, joined);
        Ok(())
    }

    /// The root of every wire.
    pub fn roots(&mut self) -> Vec<u32> {
        (0..self.wire_count()).map(|wire| self.root(wire)).collect()
    }
}

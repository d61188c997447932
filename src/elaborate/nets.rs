//! Which wires of a cell are connected, and the one driver of each such net.

use crate::source::Span;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Driver {
    /// It is a reset or a supply.
    Global,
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
pub type Claim = (Driver, Span);

/// Two drivers of one net.
pub type Clash = [Claim; 2];

/// Union-find in which the lowest wire of a net stands for it, as that one gives it its name.
#[derive(Default)]
pub struct Nets {
    parents: Vec<u32>,
    drivers: Vec<Option<Claim>>,
}

impl Nets {
    pub fn wire_count(&self) -> u32 {
        self.parents.len() as u32
    }

    /// Adds unconnected wires, and returns the first.
    pub fn add(&mut self, count: u32) -> u32 {
        let first = self.wire_count();
        self.parents.extend(first..first + count);
        self.drivers.resize(self.parents.len(), None);
        first
    }

    pub fn root(&mut self, mut wire: u32) -> u32 {
        while self.parents[wire as usize] != wire {
            self.parents[wire as usize] = self.parents[self.parents[wire as usize] as usize];
            wire = self.parents[wire as usize];
        }
        wire
    }

    fn claim(&mut self, wire: u32) -> &mut Option<Claim> {
        let root = self.root(wire);
        &mut self.drivers[root as usize]
    }

    pub fn driver(&mut self, wire: u32) -> Option<Driver> {
        self.claim(wire).map(|(driver, _)| driver)
    }

    pub fn release(&mut self, wire: u32) {
        *self.claim(wire) = None;
    }

    /// An `env` stands for the outside, so it may take over an input.
    pub fn drive(&mut self, wire: u32, new: Claim) -> Result<(), Clash> {
        let claim = self.claim(wire);
        match (*claim, new.0) {
            (None, _) | (Some((Driver::Input(_), _)), Driver::Env(_)) => *claim = Some(new),
            (Some(old), driver) if old.0 != driver => return Err([old, new]),
            _ => {}
        }
        Ok(())
    }

    pub fn join(&mut self, one: u32, other: u32) -> Result<(), Clash> {
        let (one, other) = (self.root(one), self.root(other));
        let (root, joined) = (one.min(other), one.max(other));
        if let Some(claim) = self.drivers[joined as usize] {
            self.drive(root, claim)?;
        }
        self.parents[joined as usize] = root;
        Ok(())
    }

    /// The root of every wire.
    pub fn roots(&mut self) -> Vec<u32> {
        (0..self.wire_count()).map(|wire| self.root(wire)).collect()
    }
}

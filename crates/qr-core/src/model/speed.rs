//! How fast servers work when all who are present share them.

/// The total speed of shared servers, by the number present. The models, the solvers and the
/// simulator all take it from here.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct SharedSpeed {
    servers: f64,
}

impl SharedSpeed {
    /// Servers of speed 1, of which no customer gets more than one. They may be infinitely many.
    pub const fn of_servers(servers: f64) -> Self {
        Self { servers }
    }

    /// The speed of all those `present` together.
    #[inline]
    pub fn total(&self, present: f64) -> f64 {
        present.min(self.servers)
    }

    /// The speed of each of them.
    #[inline]
    pub fn each(&self, present: f64) -> f64 {
        let total = self.total(present);
        if total == present { 1.0 } else { total / present }
    }

    /// The highest total speed.
    #[inline]
    pub fn peak(&self) -> f64 {
        self.servers
    }
}

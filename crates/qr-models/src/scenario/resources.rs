//! The named parts of a model that can be busy.

/// What a model's [`Resources`] are.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ResourceKind {
    /// The stations of a network.
    Stations,
    /// The servers of a redundancy model, or one entry for a group of identical servers.
    Servers,
    /// The links of a loss network.
    Links,
}

impl ResourceKind {
    /// Its name in results.
    pub fn key(self) -> &'static str {
        match self {
            Self::Stations => "stations",
            Self::Servers => "servers",
            Self::Links => "links",
        }
    }
}

/// The stations, servers or links of a scenario.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Resources {
    pub(super) kind: ResourceKind,
    pub(super) names: Vec<String>,
}

impl Resources {
    /// Which of the three they are.
    pub fn kind(&self) -> ResourceKind {
        self.kind
    }

    /// Their names, in the order of [`qr_core::QueueingSystem::usage`].
    pub fn names(&self) -> &[String] {
        &self.names
    }
}

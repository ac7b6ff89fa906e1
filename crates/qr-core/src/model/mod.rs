//! What a system is, what it earns and what it promises.

pub(crate) mod capacity;
pub(crate) mod client;
pub(crate) mod facility;
pub(crate) mod groups;
pub(crate) mod pool;
pub(crate) mod promise;
pub(crate) mod rewards;
pub(crate) mod speed;
pub(crate) mod system;
pub(crate) mod usage;
pub(crate) mod workload;

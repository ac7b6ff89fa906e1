//! How busy the stations, servers or links of a system are.

/// The load on one station, server or link, in a state or on average.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Usage {
    /// The fraction of its capacity in use; `None` if its capacity has no limit.
    pub utilization: Option<f64>,
    /// The number of customers there, if it is a station.
    pub number: Option<f64>,
}

impl Usage {
    /// A load with these parts.
    pub fn new(utilization: Option<f64>, number: Option<f64>) -> Self {
        Self { utilization, number }
    }
}

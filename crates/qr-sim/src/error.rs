//! What can go wrong in this crate.

/// A run or a log that gives no answer.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The system, the policy or a setting is at fault.
    #[error(transparent)]
    Control(Box<qr_control::Error>),
    /// The population kept growing, so the run has no long-run average.
    #[error(
        "the run is unstable, or far from its steady state: the population keeps growing, and has reached {population}"
    )]
    #[non_exhaustive]
    Unsettled {
        /// The number of customers when the run was stopped.
        population: u64,
    },
    /// The log spans no time.
    #[error("the log needs arrivals at two different times at least")]
    LogTooShort,
    /// The simulator cannot take this system, reward or policy.
    #[error("this simulation needs {needs}")]
    #[non_exhaustive]
    Unsupported {
        /// What it needs.
        needs: &'static str,
    },
    /// No rule was found under which the system comes back after a surge.
    #[error("no rule was found under which the system recovers from a surge")]
    NoRecovery,
}

impl Error {
    pub(crate) fn unsupported(needs: &'static str) -> Self {
        Self::Unsupported { needs }
    }
}

impl From<qr_control::Error> for Error {
    fn from(error: qr_control::Error) -> Self {
        Self::Control(Box::new(error))
    }
}

impl From<qr_core::Error> for Error {
    fn from(error: qr_core::Error) -> Self {
        qr_control::Error::from(error).into()
    }
}

//! What can be wrong with a model.

/// A model that is ill-defined.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A number or a list is out of range, or a rate function is not valid.
    #[error(transparent)]
    Core(#[from] qr_core::Error),
    /// Customers of a class would stay for ever.
    #[error("class {class} can never leave; give it a way to be served, or an abandonment rate")]
    #[non_exhaustive]
    NeverLeaves {
        /// The class.
        class: usize,
    },
    /// Customers who reach a stage would circulate for ever.
    #[error(
        "there is no way out from stage {stage}; let some row that it leads to add up to less than 1"
    )]
    #[non_exhaustive]
    NoWayOut {
        /// The stage.
        stage: usize,
    },
}

/// Checks that there is a class, and that every arrival rate is positive.
pub(crate) fn arrival_rates(rates: impl Into<Vec<f64>>) -> Result<Vec<f64>, Error> {
    let rates = rates.into();
    qr_core::validate::require(!rates.is_empty(), "the number of classes", 0.0, "at least 1")?;
    qr_core::validate::require_positive("an arrival rate", &rates)?;
    Ok(rates)
}

/// Checks a list of abandonment rates against the number of classes.
pub(crate) fn abandonment_rates(
    rates: impl Into<Vec<f64>>,
    classes: usize,
) -> Result<Vec<f64>, Error> {
    let rates = rates.into();
    qr_core::validate::require_length("the list of abandonment rates", rates.len(), classes)?;
    qr_core::validate::require_non_negative("an abandonment rate", &rates)?;
    Ok(rates)
}

/// Each class's arrival rate over its service rate.
pub(crate) fn loads(arrival_rates: &[f64], service_rates: &[f64]) -> Result<Vec<f64>, Error> {
    qr_core::validate::require_length(
        "the list of service rates",
        service_rates.len(),
        arrival_rates.len(),
    )?;
    qr_core::validate::require_positive("a service rate", service_rates)?;
    Ok(arrival_rates
        .iter()
        .zip(service_rates)
        .map(|(arrival, service)| arrival / service)
        .collect())
}

/// Checks that `index` numbers one of `len` things.
pub(crate) fn require_index(name: &str, index: usize, len: usize) -> Result<(), Error> {
    Ok(qr_core::validate::require(
        index < len,
        name,
        index as f64,
        "the position of one that exists",
    )?)
}

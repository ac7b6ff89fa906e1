//! Systems that route a customer from stage to stage.

mod convolution;
pub(crate) mod network;
pub(crate) mod network_weights;
pub(crate) mod routing;
pub(crate) mod whittle;

//! Running the customers of a log again, and fitting a facility to them.

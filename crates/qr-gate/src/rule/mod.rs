//! The rules that a gate enforces. `qr_control::Policy` is built on the same ones.

pub(crate) mod classes;
pub(crate) mod counts;
pub(crate) mod file;
pub(crate) mod grid;
pub(crate) mod mask;
pub(crate) mod mixture;
mod read;
pub(crate) mod reservation;

use std::path::Path;

use qr_input::{Document, InputError};

use classes::Classes;
use file::{MAX_POLICY_BYTES, PolicyFile, read_file};
use mask::Mask;
use mixture::Mixture;
use reservation::{Levels, Reservation};

/// The kinds of policy that a gate enforces, which are those that `solve` and `replay` write.
#[derive(Clone, Debug)]
pub enum Enforced {
    /// A fixed probability for each class.
    Static(Vec<f64>),
    /// Caps, or any other set of states that is closed downwards.
    Mask(Mask),
    /// Levels for each class.
    Reservation(Reservation),
    /// Masks with weights.
    Mixture(Mixture),
}

/// A policy file, ready for a [`Gate`](crate::Gate): the classes, their URLs, and whom to admit.
///
/// Its kind is `reservation`, `mask`, `mixture` or `static`. A file with no list of `classes` has
/// those that its tables name.
#[derive(Clone, Debug)]
pub struct Rule {
    pub(crate) classes: Classes,
    enforced: Enforced,
}

impl Rule {
    /// Reads the contents of a policy file.
    pub fn from_toml(contents: impl AsRef<[u8]>) -> Result<Self, InputError> {
        let document = Document::parse(contents.as_ref(), MAX_POLICY_BYTES)?;
        let root = document.root();
        let keys = Enforced::keys(root)?;
        let file = PolicyFile::new(root, PolicyFile::own_classes(root)?, keys)?;
        let enforced = file.enforced()?;
        Ok(Self {
            classes: Classes::new(&file.names, &PolicyFile::paths(root, &file.names)?),
            enforced,
        })
    }

    /// Reads a policy file.
    pub fn load(path: impl AsRef<Path>) -> Result<Self, InputError> {
        read_file(path.as_ref(), MAX_POLICY_BYTES, Self::from_toml)
    }

    /// Reads the contents of a policy file that must be for these classes. Their paths hold.
    pub(crate) fn for_classes(contents: &[u8], classes: &Classes) -> Result<Self, InputError> {
        let document = Document::parse(contents, MAX_POLICY_BYTES)?;
        let (root, names) = (document.root(), classes.names().iter().map(String::as_str));
        let enforced = PolicyFile::new(root, names.collect(), Enforced::keys(root)?)?.enforced()?;
        Ok(Self { classes: classes.clone(), enforced })
    }

    /// The reservation with these thresholds.
    pub(crate) fn below(classes: &Classes, thresholds: &[u32]) -> Self {
        let gates = thresholds.iter().map(|&below| Levels::Below(below.into())).collect();
        let enforced = Enforced::Reservation(Reservation { gates, widths: None });
        Self { classes: classes.clone(), enforced }
    }

    /// The names of the classes, in the order of the counts.
    pub fn class_names(&self) -> &[String] {
        self.classes.names()
    }

    /// The class of a URL or its path, if it has one.
    ///
    /// The longest of the file's `paths` that matches whole segments gives the class, or else the
    /// first segment does, if it is a class's name. Pages such as `/healthz` and `/metrics` have no
    /// class, unless one lists that very path.
    pub fn class_of(&self, url: &str) -> Option<&str> {
        self.classes.of_url(url).map(|class| self.class_names()[class].as_str())
    }

    /// The probability of admitting the class at position `class` when `counts` are in flight.
    ///
    /// # Panics
    /// If `counts` or `class` do not suit the rule's classes.
    #[inline]
    pub fn admission_probability(&self, counts: &[u32], class: usize) -> f64 {
        assert!(
            class < counts.len() && counts.len() == self.class_names().len(),
            "give one count for each class of the rule"
        );
        match &self.enforced {
            Enforced::Static(admit) => admit[class],
            Enforced::Mask(mask) => mask.admission_probability(counts, class),
            Enforced::Reservation(reservation) => reservation.admission_probability(counts, class),
            Enforced::Mixture(mixture) => mixture.admission_probability(counts, class),
        }
    }
}

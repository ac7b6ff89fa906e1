//! The rules that a gate enforces. `qr_control::Policy` is built on the same ones.

pub(crate) mod classes;
pub(crate) mod counts;
pub(crate) mod file;
pub(crate) mod grid;
pub(crate) mod mask;
pub(crate) mod mixture;
mod read;
pub(crate) mod reservation;

use std::fs::File;
use std::io::Read;
use std::path::Path;

use qr_input::{Document, InputError};

use classes::Classes;
use file::{MAX_POLICY_BYTES, PolicyFile};
use mask::Mask;
use mixture::Mixture;
use reservation::Reservation;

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
        let name = path.as_ref().display().to_string();
        let mut contents = Vec::new();
        File::open(&path)
            .and_then(|file| file.take(MAX_POLICY_BYTES as u64 + 1).read_to_end(&mut contents))
            .map_err(|error| {
                InputError::new(format!("cannot read {name}: {error}"), "check the path")
            })?;
        Self::from_toml(contents).map_err(|error| error.in_file(name))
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

//! The classes of a rule, and how a request finds its own.

use qr_input::{ClassPaths, Routes};

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Classes {
    names: Vec<String>,
    routes: Routes,
}

impl Classes {
    pub(crate) fn new(names: &[&str], paths: &ClassPaths) -> Self {
        Self { names: names.iter().map(|&name| name.into()).collect(), routes: paths.routes(names) }
    }

    #[inline]
    pub(crate) fn names(&self) -> &[String] {
        &self.names
    }

    /// The position of the class of a URL.
    #[inline]
    pub(crate) fn of_url(&self, url: &str) -> Option<usize> {
        self.routes.class_of(url)
    }

    /// The position of the class with this name.
    #[inline]
    pub(crate) fn named(&self, name: &str) -> Option<usize> {
        self.names.iter().position(|known| known == name)
    }
}

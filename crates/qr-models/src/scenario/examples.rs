//! The scenarios that ship with the crate.

/// A commented scenario file to start from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Example {
    name: &'static str,
    text: &'static str,
}

macro_rules! examples {
    ($($name:literal),*) => {
        &[$(Example { name: $name, text: include_str!(concat!("../../scenarios/", $name, ".toml")) }),*]
    };
}

impl Example {
    /// One real problem for each kind of model, five with promises, shifts, overload and skills, then the paper's own.
    /// `shifts`, `retry-storm` and `skills` have obstacles, so they need [`Scenario::parse_general`](crate::Scenario::parse_general).
    pub fn all() -> &'static [Self] {
        examples![
            "call-centre",
            "storage-cluster",
            "link",
            "web-service",
            "matching-market",
            "shared-server",
            "custom-rate",
            "service-levels",
            "latency",
            "shifts",
            "retry-storm",
            "skills",
            "adversarial",
            "non-adversarial",
            "toy-path",
            "toy-corner",
            "toy-realistic"
        ]
    }

    /// The example called `name`.
    pub fn named(name: &str) -> Option<Self> {
        Self::all().iter().copied().find(|example| example.name == name)
    }

    /// Its name.
    pub fn name(&self) -> &'static str {
        self.name
    }

    /// What it is about, in one line.
    pub fn summary(&self) -> &'static str {
        self.text.lines().next().unwrap_or("").trim_start_matches("# ")
    }

    /// The file.
    pub fn text(&self) -> &'static str {
        self.text
    }
}

//! Reading policy files.

use qr_core::InputError;
use qr_gate::internal::{Enforced, PolicyFile, probabilities};
use qr_input::{Document, Node, Table};

use super::build::along_axis_paths;
use super::mask::Points;
use super::{Kind, Policy};
use crate::Error;

/// The largest policy file that is read.
pub const MAX_POLICY_BYTES: usize = qr_gate::internal::MAX_POLICY_BYTES;

type Read = fn(&Reader<'_>) -> Result<Policy, InputError>;

/// Each kind, its keys, and how to read it. The kinds that a gate enforces are read by `qr-gate`.
const KINDS: [(&str, &[&str], Read); 14] = [
    enforced(Enforced::STATIC),
    ("semi-static", &["admit", "pairs"], |file| file.semi_static()),
    ("size-based", &["admit"], |file| {
        file.finish(Policy::size_based(probabilities(file.require("admit", "[1, 1, 0.5]")?)?))
    }),
    ("decentralized", &["admit"], |file| file.pairwise()),
    ("pairwise", &["admit", "pair"], |file| file.pairwise()),
    enforced(Enforced::MASK),
    enforced(Enforced::RESERVATION),
    enforced(Enforced::MIXTURE),
    ("cum-prod", &["states", "factors", "otherwise_on_axes", "otherwise_off_axes"], |file| {
        file.cum_prod()
    }),
    ("balance-table", &["states", "values", "ln_values"], |file| file.table(false)),
    ("arrival-control", &["states", "values", "ln_values"], |file| file.table(true)),
    ("axis-paths", &["states", "admit"], |file| file.axis_paths()),
    ("admission-table", &["states", "admit", "otherwise"], |file| file.rows(false)),
    ("microstate-table", &["states", "admit", "otherwise"], |file| file.rows(true)),
];

impl Policy {
    /// Reads a policy file for the classes called `names`, numbered in that order. If the file
    /// lists its `classes`, they must be the same ones, in any order.
    pub fn from_toml(
        contents: impl AsRef<[u8]>,
        names: &[impl AsRef<str>],
    ) -> Result<Self, InputError> {
        Self::from_document(&Document::parse(contents.as_ref(), MAX_POLICY_BYTES)?, names)
    }

    /// As [`from_toml`](Self::from_toml), for a file that has been parsed.
    #[doc(hidden)]
    pub fn from_document(
        document: &Document,
        names: &[impl AsRef<str>],
    ) -> Result<Self, InputError> {
        let (root, names): (_, Vec<&str>) =
            (document.root(), names.iter().map(AsRef::as_ref).collect());
        if names.is_empty() {
            return Err(InputError::new("no class is named", "give the name of each class"));
        }
        let kind =
            PolicyFile::kind(root)?.choice("kind of policy", &KINDS.map(|(name, ..)| name))?;
        let (_, keys, read) = KINDS[kind];
        read(&Reader(PolicyFile::new(root, names, keys)?))
    }
}

const fn enforced(
    (name, keys): (&'static str, &'static [&'static str]),
) -> (&'static str, &'static [&'static str], Read) {
    (name, keys, |file| {
        let classes = Some(file.names.len());
        Ok(match file.enforced()? {
            Enforced::Static(admit) => Policy::new(Kind::Static(admit), classes),
            Enforced::Mask(mask) => mask.into(),
            Enforced::Reservation(reservation) => reservation.into(),
            Enforced::Mixture(mixture) => Policy::new(Kind::Mixture(mixture), classes),
        })
    })
}

/// A policy file, with the ways to read the kinds that only this crate knows.
struct Reader<'a>(PolicyFile<'a>);

impl<'a> std::ops::Deref for Reader<'a> {
    type Target = PolicyFile<'a>;

    fn deref(&self) -> &Self::Target {
        &self.0
    }
}

impl<'a> Reader<'a> {
    /// Points a constructor's error at the file.
    fn finish<T>(&self, built: Result<T, Error>) -> Result<T, InputError> {
        built.map_err(|error| {
            let (key, hint) = match error {
                Error::Increasing { .. } => ("values", "lower the higher value, or use `kind = \"arrival-control\"` to raise arrival rates"),
                Error::DuplicateState { .. } => ("states", "list each state once"),
                Error::Core(qr_core::Error::NotFerrers { .. }) => ("states", "list every state below a listed one, the empty state too"),
                _ => ("states", "correct the list; `docs/reference/policy-files.md` describes each kind"),
            };
            let place = [key, "states", "kind"].into_iter().find_map(|key| self.root.get(key));
            place.unwrap_or(self.root.node()).error(error.to_string(), hint)
        })
    }

    fn states(&self) -> Result<Points, InputError> {
        self.require("states", "[[0, 0], [1, 0]]")?
            .list()?
            .iter()
            .map(|state| self.per_class(state, |count| count.count(0)))
            .collect()
    }

    /// The list under `key`, which has an entry for each state.
    fn per_state(&self, key: &str, states: usize) -> Result<&'a [Node], InputError> {
        let node = self.require(key, "[…]")?;
        match node.list()? {
            items if items.len() == states => Ok(items),
            items => Err(node.error(
                format!("`{key}` has {} entries, but `states` has {states}", items.len()),
                "give one for each state",
            )),
        }
    }

    fn numbers(
        &self,
        key: &str,
        states: usize,
        read: impl Fn(&Node) -> Result<f64, InputError>,
    ) -> Result<Vec<f64>, InputError> {
        self.per_state(key, states)?.iter().map(read).collect()
    }

    fn semi_static(&self) -> Result<Policy, InputError> {
        let pairs = self.per_class(self.require("pairs", "[[1, 0.9], [0.9, 1]]")?, |row| {
            self.per_class(row, Node::probability)
        })?;
        self.finish(Policy::semi_static(self.by_name("admit", 1.0, Node::probability)?, &pairs))
    }

    fn pairwise(&self) -> Result<Policy, InputError> {
        let pair = |table: Table<'_>| {
            table.allow(&["classes", "admit"])?;
            let node = table.require("classes", "a line such as `classes = [\"a\", \"b\"]`")?;
            let classes = node
                .list()?
                .iter()
                .map(|name| name.choice("class", &self.names))
                .collect::<Result<Vec<_>, _>>()?;
            match classes[..] {
                [i, j] if i != j => Ok((
                    [i, j],
                    probabilities(table.require("admit", "a line such as `admit = [1, 0.5]`")?)?,
                )),
                _ => {
                    Err(node.error("a pair needs two different classes", "list exactly two names"))
                }
            }
        };
        let pairs =
            self.root.tables("pair")?.into_iter().map(pair).collect::<Result<Vec<_>, _>>()?;
        self.finish(Policy::pairwise(
            &self.by_name("admit", None, |steps| probabilities(steps).map(Some))?,
            &pairs,
        ))
    }

    fn cum_prod(&self) -> Result<Policy, InputError> {
        let states = self.states()?;
        let default = |key| {
            self.root.get(key).map_or(Ok(1.0), |node| {
                node.number_where(|p| p > 0.0 && p <= 1.0, "a number above 0 and at most 1")
            })
        };
        let defaults = [default("otherwise_on_axes")?, default("otherwise_off_axes")?];
        self.finish(Policy::cum_prod_with_defaults(
            self.names.len(),
            &states,
            &self.numbers("factors", states.len(), Node::probability)?,
            defaults,
        ))
    }

    fn table(&self, may_increase: bool) -> Result<Policy, InputError> {
        let states = self.states()?;
        let ln_values = if self.root.get("ln_values").is_some() {
            self.numbers("ln_values", states.len(), |ln| {
                ln.number_where(|ln| ln.abs() < 1e9, "a finite number")
            })?
        } else {
            self.numbers("values", states.len(), |value| {
                Ok(value
                    .number_where(|v| v >= 0.0 && v.is_finite(), "a finite number, 0 or more")?
                    .ln())
            })?
        };
        self.finish(Policy::ln_table(&states, &ln_values, may_increase))
    }

    /// The paths follow the file's order of classes, so they are walked before reordering.
    fn axis_paths(&self) -> Result<Policy, InputError> {
        let n = self.order.len();
        let states: Points = self
            .states()?
            .iter()
            .map(|x| self.order.iter().map(|&class| x[class]).collect())
            .collect();
        let (space, ln_values) = self.finish(along_axis_paths(
            &states,
            &self.numbers("admit", states.len(), Node::probability)?,
        ))?;
        let reorder = |x: &[u32]| {
            self.order.iter().zip(x).fold(vec![0; n], |mut y, (&class, &count)| {
                y[class] = count;
                y
            })
        };
        self.finish(Policy::ln_table(
            &space.states().map(reorder).collect::<Points>(),
            &ln_values,
            false,
        ))
    }

    fn rows(&self, by_microstate: bool) -> Result<Policy, InputError> {
        let microstate = |node: &Node| {
            let entries =
                node.text()?.split_whitespace().map(str::parse).collect::<Result<Vec<u32>, _>>();
            entries.map_err(|_| {
                node.error(
                    "this is not a microstate",
                    "write whole numbers with spaces between, such as \"0 2 1\"",
                )
            })
        };
        if let Some(node) =
            self.root.get("classes").filter(|_| by_microstate && !self.order.is_sorted())
        {
            return Err(node.error(
                "a microstate table needs the classes in the order it was written for",
                "restore that order, or solve again",
            ));
        }
        let states = if by_microstate {
            self.require("states", "[\"0 1\"]")?.list()?.iter().map(microstate).collect()
        } else {
            self.states()
        }?;
        let admit = self
            .per_state("admit", states.len())?
            .iter()
            .map(|row| self.per_class(row, Node::probability));
        let rows = states
            .into_iter()
            .zip(admit)
            .map(|(state, admit)| Ok((state, admit?)))
            .collect::<Result<Vec<_>, InputError>>()?;
        let otherwise = self.root.get("otherwise").map_or(Ok(1.0), Node::probability)?;
        let build = if by_microstate { Policy::microstate_table } else { Policy::admission_table };
        self.finish(build(self.names.len(), rows, otherwise))
    }
}

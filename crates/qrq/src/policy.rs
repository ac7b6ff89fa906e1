//! Policies as jobs take them and give them.

use std::path::Path;
use std::sync::Arc;

use qr_control::MAX_POLICY_BYTES;
use qr_gate::internal::PolicyFile;
use qr_input::{ClassPaths, Document, InputError};
use serde::Serialize;

use crate::{Error, Result, Scenario, files};

/// A policy with the names of its classes. It serialises as its file does.
#[derive(Clone, Debug)]
pub struct Policy {
    inner: qr_control::Policy,
    names: Vec<String>,
    rules: Vec<String>,
    paths: ClassPaths,
}

impl Policy {
    pub(crate) fn new(inner: qr_control::Policy, names: &[String], rules: Vec<String>) -> Self {
        Self { inner, names: names.into(), rules, paths: ClassPaths::default() }
    }

    fn described((inner, paths): Numbered, names: &[String]) -> Self {
        let rules = inner.describe(names);
        Self::new(inner, names, rules).with_paths(&paths)
    }

    /// Gives it the URLs of its classes, unless none has any.
    pub(crate) fn with_paths(self, paths: &ClassPaths) -> Self {
        if paths.is_empty() { self } else { Self { paths: paths.clone(), ..self } }
    }

    pub(crate) fn of(inner: qr_control::Policy, scenario: &qr_models::Scenario) -> Self {
        let mut rules = inner.describe(scenario.class_names());
        // In a market, "admit" alone would seem to forbid matches too.
        if scenario.kind() == "matching" && !inner.admits_everyone() {
            rules
                .push("an arrival that can match always does; these rules say who may wait".into());
        }
        Self::new(inner, scenario.class_names(), rules).with_paths(scenario.sheet().paths())
    }

    /// The policy by the numbers of its classes, whose calls do not allocate.
    pub fn inner(&self) -> &qr_control::Policy {
        &self.inner
    }

    /// The names of the classes, in the order of the counts.
    pub fn class_names(&self) -> &[String] {
        &self.names
    }

    /// The URLs of each class, as the scenario or the policy file lists them.
    pub fn paths(&self) -> &ClassPaths {
        &self.paths
    }

    /// The table `paths` of its file, if any class has some.
    fn paths_table(&self) -> Option<toml::Table> {
        let listed =
            self.names.iter().enumerate().filter(|&(class, _)| !self.paths.of(class).is_empty());
        let entry =
            |(class, name): (usize, &String)| (name.clone(), self.paths.of(class).to_vec().into());
        (!self.paths.is_empty()).then(|| listed.map(entry).collect())
    }

    /// The policy in words.
    pub fn rules(&self) -> &[String] {
        &self.rules
    }

    /// The probability of admitting an arrival of `class` that finds `counts` of each class present.
    pub fn admission_probability(&self, counts: &[u32], class: &str) -> Result<f64> {
        let names = || self.names.iter().map(String::as_str);
        let Some(number) = names().position(|name| name == class) else {
            let cause = format!("the policy has no class `{class}`");
            return Err(Error::bad_input(cause, &qr_input::hint(class, names())));
        };
        if counts.len() != self.names.len() {
            let cause =
                format!("{} counts are given for {} classes", counts.len(), self.names.len());
            let hint = format!("give the number present of `{}`", self.names.join("`, `"));
            return Err(Error::bad_input(cause, &hint));
        }
        if self.inner.depends_on_microstates() {
            let cause = "this policy depends on more than the counts";
            return Err(Error::bad_input(cause, "use a balanced policy, or a reservation"));
        }
        Ok(self.inner.admission_probability(counts, number))
    }

    /// The policy file, headed by the policy in words.
    pub fn to_toml(&self) -> Result<String> {
        let body =
            self.inner.to_toml(&self.names).map_err(|error| Error::explain(error, &self.names))?;
        let paths =
            self.paths_table().map(|table| format!("\n[paths]\n{table}")).unwrap_or_default();
        let comment = |rule: &String| format!("# {}\n", rule.replace(char::is_control, " "));
        Ok(self.rules.iter().map(comment).collect::<String>() + &body + &paths)
    }

    /// Writes the policy file.
    pub fn save(&self, path: impl AsRef<Path>) -> Result {
        files::save(path, &self.to_toml()?)
    }
}

impl Serialize for Policy {
    fn serialize<S: serde::Serializer>(
        &self,
        serializer: S,
    ) -> std::result::Result<S::Ok, S::Error> {
        #[derive(Serialize)]
        struct File<T> {
            #[serde(flatten)]
            rule: T,
            #[serde(skip_serializing_if = "Option::is_none")]
            paths: Option<toml::Table>,
        }
        let rule = self.inner.to_serializable(&self.names).ok();
        rule.map(|rule| File { rule, paths: self.paths_table() }).serialize(serializer)
    }
}

/// A policy that has yet to meet its classes: a file, or one from code. By default it admits everyone.
#[derive(Clone, Debug, Default)]
pub struct PolicySource(Origin);

#[derive(Clone, Debug, Default)]
enum Origin {
    #[default]
    AdmitAll,
    File {
        name: String,
        contents: Arc<[u8]>,
    },
    Named(Policy),
    Numbered(qr_control::Policy),
}

impl PolicySource {
    /// Reads a policy file.
    pub fn load(path: impl AsRef<Path>) -> Result<Self> {
        let contents = files::read(path.as_ref(), MAX_POLICY_BYTES)?.into();
        Ok(Self(Origin::File { name: files::display(path.as_ref()), contents }))
    }

    /// The policy that this TOML describes.
    pub fn from_toml(text: &str) -> Self {
        Self(Origin::File { name: "the policy".into(), contents: text.as_bytes().into() })
    }

    /// Whether a policy was given, and not left to the default.
    pub(crate) fn is_given(&self) -> bool {
        !matches!(self.0, Origin::AdmitAll)
    }

    /// The policy for the classes called `names`, in that order.
    pub fn for_classes(&self, names: &[String]) -> Result<Policy> {
        Ok(Policy::described(self.numbered(names)?, names))
    }

    /// The policy for the classes that it lists itself, as every file that qrq writes does.
    pub fn for_own_classes(&self) -> Result<Policy> {
        self.for_names_in(|document| {
            let Some(listed) = document.root().get("classes") else { return Err(unnamed()) };
            listed.list()?.iter().map(|name| name.text().map(String::from)).collect()
        })
    }

    /// The policy for the classes that a gate would give it, and whether it lists them.
    pub(crate) fn for_enforcement(&self) -> Result<(Policy, bool)> {
        let mut are_listed = true;
        let policy = self.for_names_in(|document| {
            let root = document.root();
            if root.get("kind").is_none() && root.get("class").is_some() {
                return Err(InputError::new(
                    "this is a scenario, but a proxy needs a rule",
                    "give the file that {qrq solve} or {qrq replay} writes to {out}",
                ));
            }
            PolicyFile::kind(root)?;
            are_listed = root.get("classes").is_some();
            Ok(PolicyFile::own_classes(root)?.into_iter().map(String::from).collect())
        })?;
        Ok((policy, are_listed))
    }

    /// The policy for its own classes, which `find` takes from its file.
    fn for_names_in(
        &self,
        find: impl FnOnce(&Document) -> std::result::Result<Vec<String>, InputError>,
    ) -> Result<Policy> {
        let from_file = |contents: &[u8]| {
            let document = Document::parse(contents, MAX_POLICY_BYTES)?;
            let names = find(&document)?;
            Ok(Policy::described(read(&document, &names)?, &names))
        };
        match &self.0 {
            Origin::Named(policy) => Ok(policy.clone()),
            Origin::File { contents, .. } => from_file(contents),
            _ => Err(unnamed()),
        }
        .map_err(|error| self.locate(error))
    }

    /// The policy for a scenario, which it must fit.
    pub fn for_scenario(&self, scenario: &Scenario) -> Result<Policy> {
        let parsed = scenario.parsed()?;
        let (numbered, paths) = self.numbered(parsed.class_names())?;
        let bound = numbered.bind(parsed.outline()).map_err(|error| self.locate(error))?;
        let policy = match &self.0 {
            // Its words may say more than its table does.
            Origin::Named(policy) if !policy.rules.is_empty() => {
                Policy::new(bound, parsed.class_names(), policy.rules.clone())
            }
            _ => Policy::of(bound, parsed),
        };
        Ok(policy.with_paths(&paths).with_paths(parsed.sheet().paths()))
    }

    fn numbered(&self, names: &[String]) -> Result<Numbered> {
        let from_file = |contents: &[u8]| {
            Document::parse(contents, MAX_POLICY_BYTES)
                .and_then(|document| read(&document, names))
                .map_err(|error| self.locate(error))
        };
        match &self.0 {
            Origin::AdmitAll => Ok((qr_control::Policy::admit_all(), ClassPaths::default())),
            Origin::File { contents, .. } => from_file(contents),
            Origin::Named(policy) if policy.names == names => {
                Ok((policy.inner.clone(), policy.paths.clone()))
            }
            Origin::Named(policy) => from_file(policy.to_toml()?.as_bytes()),
            Origin::Numbered(policy) => Ok((policy.clone(), ClassPaths::default())),
        }
    }

    fn locate(&self, error: InputError) -> Error {
        match &self.0 {
            Origin::File { name, .. } => error.in_file(name).into(),
            _ => error.into(),
        }
    }
}

/// A policy and the URLs of its classes, both by the numbers of the classes.
type Numbered = (qr_control::Policy, ClassPaths);

fn read(document: &Document, names: &[String]) -> std::result::Result<Numbered, InputError> {
    let policy = qr_control::Policy::from_document(document, names)?;
    Ok((policy, PolicyFile::paths(document.root(), names)?))
}

fn unnamed() -> InputError {
    let hint = "add a line such as `classes = [\"a\", \"b\"]`, or give the scenario too";
    InputError::new("the policy does not list its classes", hint)
}

impl From<Policy> for PolicySource {
    fn from(policy: Policy) -> Self {
        Self(Origin::Named(policy))
    }
}

impl From<qr_control::Policy> for PolicySource {
    fn from(policy: qr_control::Policy) -> Self {
        Self(Origin::Numbered(policy))
    }
}

//! A TOML tree that remembers where each value came from.

mod path;

use std::ops::Range;
use std::sync::Arc;

use toml::Spanned;
use toml::de::{DeTable, DeValue};

use super::{InputError, decode, hint};

/// Counts stay below this, which the models take for "arbitrarily many".
const FAR: u32 = 1 << 30;

#[derive(Clone, Debug)]
struct Place {
    text: Arc<String>,
    /// `None` if the value comes from a setting, which `text` then spells out.
    span: Option<Range<usize>>,
}

impl Place {
    fn error(&self, cause: String, hint: String) -> InputError {
        let error = InputError::new(cause, hint);
        match &self.span {
            Some(span) => error.at(&self.text, span.clone()),
            None => error.in_file(format!("the setting `{}`", self.text)),
        }
    }
}

#[derive(Clone, Debug)]
enum Value {
    Number(f64),
    Text(String),
    Boolean(bool),
    List(Vec<Node>),
    Table(Vec<Node>),
    Other(&'static str),
}

/// A value, with its key and its place.
#[derive(Clone, Debug)]
pub struct Node {
    key: Arc<str>,
    key_place: Option<Box<Place>>,
    place: Place,
    value: Value,
}

/// A node known to be a table.
#[derive(Clone, Copy, Debug)]
pub struct Table<'a> {
    node: &'a Node,
    entries: &'a [Node],
}

/// A parsed file.
#[derive(Clone, Debug)]
pub struct Document(Node);

impl Document {
    /// Decodes and parses a file of at most `max_bytes`, in format 1.
    pub fn parse(bytes: &[u8], max_bytes: usize) -> Result<Self, InputError> {
        let text = Arc::new(decode(bytes, max_bytes)?);
        let table = DeTable::parse(&text).map_err(|error| {
            let hint = "correct the TOML here: text goes in straight quotes, decimals take a point (0.5), and a key appears once";
            InputError::new(format!("this is not valid TOML: {}", error.message()), hint).at(&text, error.span().unwrap_or(0..0))
        })?;
        let root = Spanned::new(0..0, DeValue::Table(table.into_inner()));
        let document = Self(Node::convert(root, "".into(), &|span| Place {
            text: text.clone(),
            span: Some(span),
        }));
        match document.root().get("format") {
            Some(format) if format.number()? != 1.0 => Err(format.error(
                format!("this version of qrq reads format 1, not {}", format.number()?),
                "upgrade qrq, or write `format = 1`",
            )),
            _ => Ok(document),
        }
    }

    /// The top-level table.
    pub fn root(&self) -> Table<'_> {
        Table { node: &self.0, entries: self.0.children() }
    }
}

impl Node {
    fn convert(
        value: Spanned<DeValue<'_>>,
        key: Arc<str>,
        place: &dyn Fn(Range<usize>) -> Place,
    ) -> Self {
        let own = place(value.span());
        let value = match value.into_inner() {
            DeValue::String(text) => Value::Text(text.into_owned()),
            DeValue::Integer(integer) => i128::from_str_radix(integer.as_str(), integer.radix())
                .map_or(Value::Other("too large a number"), |integer| {
                    Value::Number(integer as f64)
                }),
            DeValue::Float(float) => Value::Number(float.as_str().parse().unwrap_or(f64::NAN)),
            DeValue::Array(items) => Value::List(
                items.into_iter().map(|item| Self::convert(item, key.clone(), place)).collect(),
            ),
            DeValue::Table(table) => {
                let entry = |(key, value): (Spanned<std::borrow::Cow<'_, str>>, _)| Self {
                    key_place: Some(Box::new(place(key.span()))),
                    ..Self::convert(value, key.get_ref().as_ref().into(), place)
                };
                Value::Table(table.into_iter().map(entry).collect())
            }
            DeValue::Boolean(value) => Value::Boolean(value),
            DeValue::Datetime(_) => Value::Other("a date"),
        };
        Self { key, key_place: None, place: own, value }
    }

    fn children(&self) -> &[Node] {
        if let Value::Table(entries) = &self.value { entries } else { &[] }
    }

    fn name(&self) -> Option<&str> {
        self.children().iter().find(|entry| &*entry.key == "name")?.text().ok()
    }

    /// The key; an item of a list has the key of the list.
    pub fn key(&self) -> &str {
        &self.key
    }

    /// An error that points at the value.
    pub fn error(&self, cause: impl Into<String>, hint: impl Into<String>) -> InputError {
        self.place.error(cause.into(), hint.into())
    }

    /// An error that points at the key.
    pub fn key_error(&self, cause: impl Into<String>, hint: impl Into<String>) -> InputError {
        self.key_place.as_deref().unwrap_or(&self.place).error(cause.into(), hint.into())
    }

    fn mismatch(&self, expected: &str, hint: &str) -> InputError {
        let found = match self.value {
            Value::Number(_) => "a number",
            Value::Text(_) => "text",
            Value::Boolean(_) => "true or false",
            Value::List(_) => "a list",
            Value::Table(_) => "a table",
            Value::Other(what) => what,
        };
        self.error(format!("`{}` needs {expected} here, not {found}", self.key), hint)
    }

    /// Any number, even an infinite one.
    pub fn number(&self) -> Result<f64, InputError> {
        match self.value {
            Value::Number(number) => Ok(number),
            _ => Err(self.mismatch("a number", "write a number such as 2 or 0.5, without quotes")),
        }
    }

    /// A number for which `holds` is true; `expected` says which those are.
    pub fn number_where(
        &self,
        holds: impl Fn(f64) -> bool,
        expected: &str,
    ) -> Result<f64, InputError> {
        let number = self.number()?;
        let shown = if number.abs() > 1e15 || (number != 0.0 && number.abs() < 1e-9) {
            format!("{number:e}")
        } else {
            number.to_string()
        };
        if holds(number) {
            Ok(number)
        } else {
            Err(self.error(format!("`{}` cannot be {shown}", self.key), format!("give {expected}")))
        }
    }

    /// A number from 0 to 1.
    pub fn probability(&self) -> Result<f64, InputError> {
        self.number_where(|number| (0.0..=1.0).contains(&number), "a number from 0 to 1")
    }

    /// A whole number from `least` to a billion.
    pub fn count(&self, least: u32) -> Result<u32, InputError> {
        const MOST: f64 = 1e9;
        const { assert!(MOST < FAR as f64) };
        let holds =
            |number: f64| number.fract() == 0.0 && (f64::from(least)..=MOST).contains(&number);
        Ok(self.number_where(holds, &format!("a whole number from {least} to 1_000_000_000"))?
            as u32)
    }

    /// `true` or `false`.
    pub fn boolean(&self) -> Result<bool, InputError> {
        match self.value {
            Value::Boolean(value) => Ok(value),
            _ => Err(self.mismatch("true or false", "write one of them, without quotes")),
        }
    }

    /// A string.
    pub fn text(&self) -> Result<&str, InputError> {
        match &self.value {
            Value::Text(text) => Ok(text),
            _ => Err(self.mismatch("text", "write it in double quotes")),
        }
    }

    /// The position in `names` of this string; `what` says what the names stand for.
    pub fn choice(&self, what: &str, names: &[impl AsRef<str>]) -> Result<usize, InputError> {
        position(self.text()?, what, names).map_err(|(cause, hint)| self.error(cause, hint))
    }

    /// The position in `names` of this node's key.
    pub fn key_choice(&self, what: &str, names: &[impl AsRef<str>]) -> Result<usize, InputError> {
        position(&self.key, what, names).map_err(|(cause, hint)| self.key_error(cause, hint))
    }

    /// A list.
    pub fn list(&self) -> Result<&[Node], InputError> {
        match &self.value {
            Value::List(items) => Ok(items),
            Value::Table(_) => Err(self.mismatch(
                "a list",
                &format!(
                    "head each entry with double brackets, [[{}]], or write a list in [ ]",
                    self.key
                ),
            )),
            _ => Err(self.mismatch("a list", "put the values in square brackets")),
        }
    }

    /// A list with one entry for each of `classes` classes.
    pub fn per_class(&self, classes: usize) -> Result<&[Node], InputError> {
        let items = self.list()?;
        if items.len() == classes {
            return Ok(items);
        }
        let cause =
            format!("this list has {} entries, but there are {classes} classes", items.len());
        Err(self.error(cause, "give one entry for each class, in the order of the classes"))
    }

    /// A macrostate.
    pub fn counts(&self, classes: usize) -> Result<Vec<u32>, InputError> {
        self.per_class(classes)?.iter().map(|item| item.count(0)).collect()
    }

    /// A table.
    pub fn table(&self) -> Result<Table<'_>, InputError> {
        match &self.value {
            Value::Table(entries) => Ok(Table { node: self, entries }),
            _ => Err(self.mismatch(
                "a table",
                &format!("write `{0} = {{ key = value }}`, or a [{0}] section", self.key),
            )),
        }
    }
}

fn position(name: &str, what: &str, names: &[impl AsRef<str>]) -> Result<usize, (String, String)> {
    let names = names.iter().map(AsRef::as_ref);
    names
        .clone()
        .position(|known| known == name)
        .ok_or_else(|| (format!("there is no {what} `{name}`"), hint(name, names)))
}

impl<'a> Table<'a> {
    /// The table as a node, to point at.
    pub fn node(self) -> &'a Node {
        self.node
    }

    /// The entries, in the order of the file.
    pub fn entries(self) -> &'a [Node] {
        self.entries
    }

    /// The entry with this key.
    pub fn get(self, key: &str) -> Option<&'a Node> {
        self.entries.iter().find(|entry| *entry.key == *key)
    }

    /// The entry with this key; `example` shows how to write it.
    pub fn require(self, key: &str, example: &str) -> Result<&'a Node, InputError> {
        self.get(key).ok_or_else(|| match self.node.key() {
            "" => InputError::new(format!("the file has no `{key}`"), format!("add {example}")),
            table => {
                self.node.error(format!("this `{table}` has no `{key}`"), format!("add {example}"))
            }
        })
    }

    /// The tables in the list with this key; none if the key is absent.
    pub fn tables(self, key: &str) -> Result<Vec<Table<'a>>, InputError> {
        self.get(key).map_or(Ok(&[][..]), Node::list)?.iter().map(Node::table).collect()
    }

    /// Fails on the first key that is not in `keys`.
    pub fn allow(self, keys: &[&str]) -> Result<(), InputError> {
        match self.entries.iter().find(|entry| !keys.contains(&entry.key())) {
            Some(entry) => Err(entry.key_error(
                format!("unknown key `{}`", entry.key),
                hint(&entry.key, keys.iter().copied()),
            )),
            None => Ok(()),
        }
    }
}

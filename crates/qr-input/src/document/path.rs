//! Dotted paths into a document, such as `class.a.arrival_rate` or `period.2.servers`.

use std::sync::Arc;

use toml::de::DeValue;

use super::{Document, Node, Place, Value};
use crate::{InputError, hint};

/// Where the first step of a path leads from a node.
struct Step<'p> {
    key: &'p str,
    /// The position of the child; `None` if it is a key that the table lacks.
    child: Option<usize>,
    rest: &'p str,
}

impl Document {
    /// Sets the value at a dotted `path`. `value` is TOML, or else taken as text.
    ///
    /// In a list, a step picks an entry by its `name`, or by its number counted from 1. Names may
    /// hold dots: the longest that fits is taken, unless the step is in double quotes.
    pub fn set(&mut self, path: &str, value: &str) -> Result<(), InputError> {
        let place = Place::of_setting(format!("{path}={value}"));
        let (mut node, mut rest) = (&mut self.0, non_empty(path, &place)?);
        while !rest.is_empty() {
            let step = node.step(rest, &place)?;
            (node, rest) = (node.enter(&step, &place), step.rest);
        }
        node.value = match (DeValue::parse(value), value.parse::<f64>()) {
            (Ok(parsed), _) => Node::convert(parsed, node.key.clone(), &|_| place.clone()).value,
            (_, Ok(number)) if number.is_finite() => Value::Number(number),
            _ => Value::Text(value.into()),
        };
        node.place = place;
        Ok(())
    }

    /// The value at a path; `None` if a table on the way lacks its key.
    pub fn get(&self, path: &str) -> Result<Option<&Node>, InputError> {
        let place = Place::of_setting(path.into());
        let (mut node, mut rest) = (&self.0, non_empty(path, &place)?);
        while !rest.is_empty() {
            let step = node.step(rest, &place)?;
            let (Some(child), Value::Table(parts) | Value::List(parts)) = (step.child, &node.value)
            else {
                return Ok(None);
            };
            (node, rest) = (&parts[child], step.rest);
        }
        Ok(Some(node))
    }

    /// Removes the value at a path, if there is one.
    pub fn remove(&mut self, path: &str) -> Result<(), InputError> {
        let place = Place::of_setting(path.into());
        let (mut node, mut rest) = (&mut self.0, non_empty(path, &place)?);
        loop {
            let step = node.step(rest, &place)?;
            let (Some(child), Value::Table(parts) | Value::List(parts)) =
                (step.child, &mut node.value)
            else {
                return Ok(());
            };
            if step.rest.is_empty() {
                parts.remove(child);
                return Ok(());
            }
            (node, rest) = (&mut parts[child], step.rest);
        }
    }
}

impl Place {
    fn of_setting(setting: String) -> Self {
        Self { text: Arc::new(setting), span: None }
    }
}

impl Node {
    fn step<'p>(&self, path: &'p str, place: &Place) -> Result<Step<'p>, InputError> {
        let items = match &self.value {
            Value::Table(entries) => {
                return Ok(first_step(path, entries.iter().map(|entry| Some(entry.key()))));
            }
            Value::List(items) => items,
            _ => {
                let cause = format!("`{}` has no part `{}`", self.key, first_step(path, []).key);
                return Err(place.error(cause, "end the path before it".into()));
            }
        };
        let step = first_step(path, items.iter().map(Node::name));
        let number = step.key.parse().ok().filter(|number| (1..=items.len()).contains(number));
        if let Some(child) = step.child.or(number.map(|number| number - 1)) {
            return Ok(Step { child: Some(child), ..step });
        }
        let names: Vec<&str> = items.iter().filter_map(Node::name).collect();
        Err(if names.is_empty() || step.key.parse::<usize>().is_ok() {
            place.error(
                format!("there is no `{}` number `{}`", self.key, step.key),
                format!("there are {}, and they are numbered from 1", items.len()),
            )
        } else {
            let cause = format!("no `{}` is named `{}`", self.key, step.key);
            place.error(cause, hint(step.key, names.iter().copied()))
        })
    }

    /// The child that `step` leads to, which is made an empty table if it is missing.
    fn enter(&mut self, step: &Step<'_>, place: &Place) -> &mut Self {
        let (Value::Table(parts) | Value::List(parts)) = &mut self.value else {
            unreachable!("only tables and lists have steps")
        };
        let child = step.child.unwrap_or_else(|| {
            let value = Value::Table(Vec::new());
            parts.push(Self { key: step.key.into(), key_place: None, place: place.clone(), value });
            parts.len() - 1
        });
        &mut parts[child]
    }
}

fn non_empty<'p>(path: &'p str, place: &Place) -> Result<&'p str, InputError> {
    if path.is_empty() || path.starts_with('.') {
        let hint = "write it like `class.a.arrival_rate=0.7`";
        return Err(place.error("the path is empty".into(), hint.into()));
    }
    Ok(path)
}

/// Splits off the longest of `names` that starts the path; else a quoted step; else up to a dot.
fn first_step<'p, 'n>(
    path: &'p str,
    names: impl IntoIterator<Item = Option<&'n str>, IntoIter: Clone>,
) -> Step<'p> {
    let mut names = names.into_iter().enumerate().filter_map(|(k, name)| Some((k, name?)));
    let after = |name: &str| match path.strip_prefix(name)? {
        "" => Some(""),
        tail => tail.strip_prefix('.'),
    };
    let fits = names.clone().filter_map(|(k, name)| Some((name.len(), k, after(name)?)));
    if let Some((length, child, rest)) = fits.max() {
        return Step { key: &path[..length], child: Some(child), rest };
    }
    let quoted = path
        .strip_prefix('"')
        .and_then(|inner| inner.split_once("\".").or_else(|| Some((inner.strip_suffix('"')?, ""))));
    let (key, rest) = quoted.or_else(|| path.split_once('.')).unwrap_or((path, ""));
    Step { key, child: names.find(|&(_, name)| name == key).map(|(k, _)| k), rest }
}

//! JSON Lines as a table: an object for each row, and a column for each key. A key inside another
//! is named with a dot between, as `http.status`.

use std::borrow::Cow;
use std::collections::{HashMap, HashSet};

use serde_json::{Map, Value};

use super::cell::trim;
use super::header::{Header, key};
use super::lines::Lines;
use super::row::Cells;
use crate::InputError;

/// The rows whose keys make the header.
const SAMPLE_ROWS: usize = 10_000;
/// Past this many, keys are data and not names, and only the wanted ones are kept.
const MAX_COLUMNS: usize = 1_000;

/// The lines below a first one of other text in which an object is looked for.
const MAX_COMMENTS: usize = 3;

type Object = Map<String, Value>;

/// Whether the lines hold objects.
pub(super) fn is_json(mut lines: Lines<'_>) -> Result<bool, InputError> {
    let mut line = Vec::new();
    while lines.next(&mut line)? && line.trim_ascii().is_empty() {}
    let start: Vec<u8> =
        line.iter().copied().filter(|byte| !byte.is_ascii_whitespace()).take(3).collect();
    match start[..] {
        [b'['] | [b'{'] | [b'[', b'{', ..] => Err(InputError::new(
            "the file is one JSON document, not JSON Lines",
            "write one object on each line, as `jq -c '.[]'` does",
        )),
        [b'{', b'"', _] => Ok(true),
        // What stands above the objects is a fault, which reading them will name.
        _ => {
            for _ in 0..MAX_COMMENTS {
                if lines.next(&mut line)? && serde_json::from_slice::<Object>(&line).is_ok() {
                    return Ok(true);
                }
            }
            Ok(false)
        }
    }
}

/// Reads an object, even as Python writes it.
fn parse(text: &str) -> serde_json::Result<Object> {
    serde_json::from_str(text)
        .or_else(|error| serde_json::from_str(&standard(text)).map_err(|_| error))
}

/// `text` without what Python writes and JSON lacks: `NaN` becomes null, `Infinity` text, and half
/// of a surrogate pair a replacement character.
fn standard(text: &str) -> String {
    const WORDS: [(&str, &str); 3] =
        [("NaN", "null"), ("Infinity", "\"Infinity\""), ("-Infinity", "\"-Infinity\"")];
    let code_unit = |text: &str| u16::from_str_radix(text.strip_prefix("\\u")?.get(..4)?, 16).ok();
    let (mut repaired, mut rest, mut is_quoted) = (String::new(), text, false);
    while let Some(first) = rest.chars().next() {
        let word = WORDS.iter().find(|(word, _)| !is_quoted && rest.starts_with(word));
        let (length, replacement) = match (word, code_unit(rest)) {
            (Some((word, replacement)), _) => (word.len(), Some(*replacement)),
            (_, Some(0xd800..=0xdbff))
                if matches!(code_unit(&rest[6..]), Some(0xdc00..=0xdfff)) =>
            {
                (12, None)
            }
            (_, Some(0xd800..=0xdfff)) => (6, Some("\u{fffd}")),
            _ if rest.starts_with("\\\\") || rest.starts_with("\\\"") => (2, None),
            _ => (first.len_utf8(), None),
        };
        is_quoted ^= first == '"';
        repaired += replacement.unwrap_or(&rest[..length]);
        rest = &rest[length..];
    }
    repaired
}

/// The keys of the first rows.
pub(super) fn header(mut lines: Lines<'_>, wanted: &[&str]) -> Result<Header, InputError> {
    let keys: HashSet<String> = wanted.iter().map(|name| key(name)).collect();
    let (mut names, mut seen, mut line) = (Vec::new(), HashSet::new(), Vec::new());
    for _ in 0..SAMPLE_ROWS {
        let Some(object) = next_object(&mut lines, &mut line)? else { break };
        each_leaf(&object, "", &mut |name, _| {
            if !seen.contains(name) && (names.len() < MAX_COLUMNS || keys.contains(&key(name))) {
                seen.insert(name.to_owned());
                names.push(name.to_owned());
            }
        });
    }
    Ok(Header::new(names.iter().map(String::as_str), [1, 0], 0, wanted))
}

pub(super) struct JsonRows<'a> {
    lines: Lines<'a>,
    line: Vec<u8>,
    columns: HashMap<String, usize>,
    /// The wanted names that the header lacks.
    absent: Vec<String>,
    /// The text of each, and whether it is a number.
    cells: Vec<(String, bool)>,
}

impl<'a> JsonRows<'a> {
    pub(super) fn new(lines: Lines<'a>, names: &[String], wanted: &[String]) -> Self {
        let keys: HashSet<String> = names.iter().map(|name| key(name)).collect();
        Self {
            lines,
            line: Vec::new(),
            columns: names.iter().cloned().zip(0..).collect(),
            absent: wanted.iter().map(|name| key(name)).filter(|key| !keys.contains(key)).collect(),
            cells: vec![Default::default(); names.len()],
        }
    }

    /// Reads the next row, and gives its line.
    pub(super) fn next(&mut self, row: &mut Cells) -> Result<Option<usize>, InputError> {
        let Some(object) = next_object(&mut self.lines, &mut self.line)? else { return Ok(None) };
        self.cells.iter_mut().for_each(|(text, _)| text.clear());
        let mut late = None;
        each_leaf(&object, "", &mut |name, value| match self.columns.get(trim(name)) {
            Some(&column) => {
                let (cell, is_number) = &mut self.cells[column];
                text(value).as_ref().clone_into(cell);
                *is_number = value.is_number();
            }
            None if self.absent.contains(&key(name)) => late = Some(name.to_owned()),
            None => {}
        });
        if let Some(name) = late {
            let cause = format!("this row has `{name}`, which the first {SAMPLE_ROWS} lack");
            let hint = "give the first row that key too, with null for its value";
            return Err(InputError::new(cause, hint).on_line(self.lines.number));
        }
        row.clear();
        self.cells.iter().for_each(|(text, is_number)| row.push(text, *is_number));
        Ok(Some(self.lines.number))
    }
}

fn next_object(lines: &mut Lines<'_>, line: &mut Vec<u8>) -> Result<Option<Object>, InputError> {
    while lines.next(line)? {
        let text = String::from_utf8_lossy(line);
        if trim(&text).is_empty() {
            continue;
        }
        return parse(trim(&text)).map(Some).map_err(|error| {
            let cause = if error.is_eof() {
                "this line is cut short".into()
            } else {
                format!("this line is not a JSON object, from column {}", error.column().max(1))
            };
            InputError::new(cause, "write one whole object on each line").on_line(lines.number)
        });
    }
    Ok(None)
}

fn each_leaf(object: &Object, prefix: &str, visit: &mut impl FnMut(&str, &Value)) {
    for (name, value) in object {
        match value {
            Value::Object(inner) => each_leaf(inner, &format!("{prefix}{name}."), visit),
            _ if prefix.is_empty() => visit(name, value),
            _ => visit(&format!("{prefix}{name}"), value),
        }
    }
}

fn text(value: &Value) -> Cow<'_, str> {
    match value {
        Value::Null => "".into(),
        Value::String(text) => text.into(),
        other => other.to_string().into(),
    }
}

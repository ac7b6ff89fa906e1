//! Finds the header among the first rows of a table.

use std::collections::HashSet;

use csv::StringRecord;

use super::cell::{fold, trim};
use super::delimited::Delimited;
use super::encoding::Decoding;
use super::lines::{Lines, MAX_ROW_BYTES};
use crate::InputError;

/// The header is looked for in this many lines.
pub(super) const MAX_PREAMBLE: usize = 100;
const SEPARATORS: [u8; 4] = *b",;\t|";

/// A column's name as it is compared. Some programs write the header as a comment.
pub(super) fn key(name: &str) -> String {
    fold(name.trim_start_matches('#'))
}

/// The position of the column headed `name`: as it is written, or else in any letter case.
pub(super) fn position(names: &[String], name: &str) -> Result<Option<usize>, InputError> {
    let wanted = key(name);
    let mut places: Vec<usize> = (0..names.len()).filter(|&k| key(&names[k]) == wanted).collect();
    if places.len() > 1 && places.iter().any(|&k| names[k] == name) {
        places.retain(|&k| names[k] == name);
    }
    if places.len() > 1 {
        let cause = format!("two columns are headed `{name}`");
        return Err(InputError::new(cause, "rename or remove one"));
    }
    Ok(places.pop())
}

/// A row that may be the header.
#[derive(Clone, Debug, Default)]
pub(super) struct Header {
    pub(super) names: Vec<String>,
    /// Its first and last line.
    pub(super) lines: [usize; 2],
    /// How many of the wanted names it has.
    pub(super) hits: usize,
    /// The lines with text above it.
    pub(super) titles: usize,
}

impl Header {
    pub(super) fn new<'a>(
        cells: impl IntoIterator<Item = &'a str>,
        lines: [usize; 2],
        titles: usize,
        wanted: &[&str],
    ) -> Self {
        let names: Vec<String> = cells.into_iter().map(|cell| trim(cell).into()).collect();
        let keys: HashSet<String> = names.iter().map(|name| key(name)).collect();
        let hits = wanted.iter().filter(|name| keys.contains(&key(name))).count();
        Self { names, lines, hits, titles }
    }

    /// Whether this is likelier than an `earlier` row: it has more of the wanted names, or as many
    /// and more cells. Where neither has any, numbers mark a row as data.
    pub(super) fn beats(&self, earlier: &Self) -> bool {
        let rank = |header: &Self| {
            let is_name = |name: &&String| {
                name.starts_with(|first: char| header.hits > 0 || !first.is_ascii_digit())
            };
            (header.hits, header.names.iter().filter(is_name).count())
        };
        rank(self) > rank(earlier)
    }
}

/// The header of delimited text, and its separator.
pub(super) fn find(mut lines: Lines<'_>, wanted: &[&str]) -> Result<(Header, u8), InputError> {
    let (mut text, mut starts, mut line) = (Vec::new(), Vec::new(), Vec::new());
    while starts.len() < MAX_PREAMBLE && text.len() <= MAX_ROW_BYTES && lines.next(&mut line)? {
        starts.push((text.len(), line.iter().any(u8::is_ascii_alphanumeric) || !line.is_ascii()));
        text.extend(line.iter().chain([&lines.end]));
    }
    let (mut best, mut titles) = ((Header::default(), b','), 0);
    for (above, &(start, has_text)) in starts.iter().enumerate() {
        let is_inside_best = best.0.hits > 0 && above < best.0.lines[1];
        for separator in SEPARATORS.into_iter().filter(|_| has_text && !is_inside_best) {
            let rest = Lines::new(&text[start..], Decoding::Utf8, lines.end);
            let (mut rows, mut row) =
                (Delimited::new(rest, separator, 0, true), StringRecord::new());
            // A title may hold a stray quote; it is then no header.
            if let Ok(Some(_)) = rows.next(&mut row) {
                let span = [above + 1, above + rows.lines().number];
                let header = Header::new(&row, span, titles, wanted);
                if header.beats(&best.0) {
                    best = (header, separator);
                }
            }
        }
        titles += usize::from(has_text);
    }
    Ok(best)
}

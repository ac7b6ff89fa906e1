//! Cuts a line into cells, by the named groups of the first pattern that matches it.

use std::ops::Range;

use qr_input::InputError;
use regex::bytes::{CaptureLocations, Regex, RegexBuilder};

pub(super) const MAX_PATTERN_BYTES: usize = 8 << 10;
const MAX_COMPILED_BYTES: usize = 4 << 20;
const MAX_GROUPS: usize = 100;
/// What syslog (RFC 3164 or 5424), the journal or a container's runtime puts before a line.
const PREFIX: &str = r"(?x)^(?:<\d+>)?(?:
    1\ (?:\S+\ ){5}(?:-|(?:\[[^\]]*\])+)\ +
  | (?:[A-Z][a-z]{2}\ +\d+\ [\d:.]+|\d{4}-\d\d-\d\dT\S+)\ (?:std(?:out|err)\ F\ |(?:\S+\ )??[^\ :]+:\ +)?
)?";

struct Pattern {
    regex: Regex,
    found: CaptureLocations,
    /// The group of each column that it has.
    groups: Vec<(usize, usize)>,
}

pub(super) struct Patterns {
    prefix: Option<Regex>,
    patterns: Vec<Pattern>,
    names: Vec<String>,
}

impl Patterns {
    /// The caller's own pattern, which sees the whole line.
    pub(super) fn given(pattern: &str) -> Result<Self, InputError> {
        let patterns = Self::new(None, vec![compile(pattern, true)?]);
        if patterns.names.is_empty() {
            let hint = "name a group for each column, as in `(?<exit>\\S+) took (?<duration>\\S+)`";
            return Err(InputError::new("the pattern has no named group", hint));
        }
        Ok(patterns)
    }

    /// A program's patterns, which see what follows any prefix.
    pub(super) fn of_program(patterns: &[impl AsRef<str>]) -> Result<Self, InputError> {
        let compiled = patterns.iter().map(|pattern| compile(pattern.as_ref(), false));
        Ok(Self::new(Some(compile(PREFIX, false)?), compiled.collect::<Result<_, _>>()?))
    }

    fn new(prefix: Option<Regex>, regexes: Vec<Regex>) -> Self {
        let mut all = Self { prefix, patterns: Vec::new(), names: Vec::new() };
        for regex in regexes {
            let named = regex.capture_names().enumerate();
            let groups =
                named.filter_map(|(group, name)| Some((all.add_column(name?), group))).collect();
            all.patterns.push(Pattern { found: regex.capture_locations(), regex, groups });
        }
        all
    }

    pub(super) fn names(&self) -> &[String] {
        &self.names
    }

    pub(super) fn position(&self, name: &str) -> Option<usize> {
        self.names.iter().position(|known| known == name)
    }

    /// The position of the column `name`, which is added if it is new.
    pub(super) fn add_column(&mut self, name: &str) -> usize {
        self.position(name).unwrap_or_else(|| {
            self.names.push(name.into());
            self.names.len() - 1
        })
    }

    /// Where the line's own text may start: after its prefix, or else at its start.
    #[inline]
    fn starts(&self, line: &str) -> impl Iterator<Item = usize> + use<> {
        let prefix = self.prefix.as_ref().and_then(|prefix| prefix.find(line.as_bytes()));
        prefix.map(|prefix| prefix.end()).filter(|&end| end > 0).into_iter().chain([0])
    }

    pub(super) fn matches(&self, line: &str) -> bool {
        let matches_at = |start: usize| {
            self.patterns.iter().any(|pattern| pattern.regex.is_match(&line.as_bytes()[start..]))
        };
        self.starts(line).any(matches_at)
    }

    /// Puts each column's part of `line` in `cells`; false if no pattern matches.
    #[inline]
    pub(super) fn cut(&mut self, line: &str, cells: &mut [Range<usize>]) -> bool {
        cells.fill(0..0);
        for start in self.starts(line) {
            for Pattern { regex, found, groups } in &mut self.patterns {
                if regex.captures_read(found, &line.as_bytes()[start..]).is_some() {
                    for &(column, group) in &*groups {
                        cells[column] =
                            found.get(group).map_or(0..0, |(from, to)| start + from..start + to);
                    }
                    return true;
                }
            }
        }
        false
    }
}

pub(super) fn too_large() -> InputError {
    let cause = format!(
        "the pattern is past the limit of {} KiB, of {MAX_GROUPS} groups, or of {} MiB once compiled",
        MAX_PATTERN_BYTES >> 10,
        MAX_COMPILED_BYTES >> 20
    );
    InputError::new(
        cause,
        "match only the fields that are needed, and write `+` for a counted repeat",
    )
}

fn compile(pattern: &str, is_unicode: bool) -> Result<Regex, InputError> {
    if pattern.len() > MAX_PATTERN_BYTES {
        return Err(too_large());
    }
    match RegexBuilder::new(pattern).unicode(is_unicode).size_limit(MAX_COMPILED_BYTES).build() {
        Ok(regex) if regex.captures_len() <= MAX_GROUPS + 1 => Ok(regex),
        Err(regex::Error::Syntax(fault)) => Err(InputError::new(
            format!("the pattern cannot be read: {}", fault.replace("\nerror: ", "\n")),
            "write {pattern} in the syntax of https://docs.rs/regex, which has no look-around",
        )),
        _ => Err(too_large()),
    }
}

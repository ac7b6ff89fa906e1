//! The columns of words: classes and outcomes. Each distinct spelling is looked up once.

use std::collections::HashMap;

use qr_input::table::fold;
use qr_input::{InputError, hint};

use crate::row::{Outcome, Row};
use crate::time::is_blank;
use crate::write::FORMULA_MARKS;

/// Past this many, a column holds identifiers and not classes.
const MAX_CLASSES: usize = 10_000;
const MAX_NAME_BYTES: usize = 1_000;
/// The name of the one class of a log that has no column for it.
const ONLY_CLASS: &str = "all";
/// The class of the URLs that get none of their own.
pub(super) const OTHER_CLASS: &str = "other";
/// The most classes that URLs give by their first segments.
const MAX_ROUTES: usize = 20;

/// What each spelling met so far stands for.
pub(crate) struct Spellings<T> {
    /// The first, which are quicker to scan than to hash, and then the rest.
    common: Vec<(String, T)>,
    rare: HashMap<String, T>,
}

impl<T: Copy> Spellings<T> {
    const COMMON: usize = 8;
    const MOST: usize = 4 * MAX_CLASSES;

    pub(crate) fn new() -> Self {
        Self { common: Vec::new(), rare: HashMap::new() }
    }

    #[inline]
    pub(crate) fn get(&self, cell: &str) -> Option<T> {
        let met = self.common.iter().find(|(spelling, _)| spelling == cell).map(|(_, value)| value);
        met.or_else(|| self.rare.get(cell)).copied()
    }

    pub(crate) fn insert(&mut self, cell: &str, value: T) -> T {
        if self.common.len() < Self::COMMON {
            self.common.push((cell.into(), value));
        } else if self.rare.len() < Self::MOST && cell.len() <= MAX_NAME_BYTES {
            self.rare.insert(cell.into(), value);
        }
        value
    }
}

/// The classes of a log: those given, or those met so far.
pub(super) struct Classes {
    names: Vec<String>,
    are_given: bool,
    /// The classes of each folded name.
    alike: HashMap<String, Vec<usize>>,
    spellings: Spellings<usize>,
    /// The first spelling that was merged with another, and that other.
    merged: Option<(String, usize)>,
}

impl Classes {
    pub(super) fn new(given: Option<&[String]>, has_column: bool) -> Self {
        let (names, alike, spellings) = (Vec::new(), HashMap::new(), Spellings::new());
        let mut classes =
            Self { names, are_given: given.is_some(), alike, spellings, merged: None };
        for name in given.unwrap_or_default() {
            classes.add(name);
        }
        if !has_column {
            if classes.names.is_empty() {
                classes.add(ONLY_CLASS);
            }
            classes.spellings.insert("", 0);
        }
        classes
    }

    fn add(&mut self, name: &str) -> usize {
        self.alike.entry(fold(name)).or_default().push(self.names.len());
        self.names.push(name.into());
        self.names.len() - 1
    }

    pub(super) fn knows(&self, cell: &str) -> bool {
        self.alike.contains_key(&fold(cell))
    }

    /// Whether `cell` is spelt as an earlier row's class.
    #[inline]
    pub(super) fn has_met(&self, cell: &str) -> bool {
        self.spellings.get(cell).is_some()
    }

    /// Whether `cell` is one of the classes that were given.
    pub(super) fn is_given(&self, cell: &str) -> bool {
        self.are_given && self.knows(cell)
    }

    /// Whether a URL's first `segment` can have a class.
    #[inline]
    pub(super) fn takes(&self, segment: &str) -> bool {
        !self.are_given || self.has_met(segment) || self.knows(segment)
    }

    /// The class of a URL's first `segment`. Scanners ask for thousands, which share one at last.
    #[inline]
    pub(super) fn find_segment(&mut self, segment: &str) -> Result<usize, InputError> {
        let is_full = self.names.len() >= MAX_CLASSES / 2 && !self.knows(segment);
        self.find(if is_full { OTHER_CLASS } else { segment })
    }

    /// Merges all but the busiest of the classes that URLs gave, and says so.
    pub(super) fn keep_busiest(&mut self, rows: &mut [Row]) -> Option<String> {
        if self.are_given || self.names.len() <= MAX_ROUTES {
            return None;
        }
        let mut counts = vec![0usize; self.names.len()];
        rows.iter().for_each(|row| counts[row.class()] += 1);
        let mut kept: Vec<usize> =
            (0..counts.len()).filter(|&k| fold(&self.names[k]) != OTHER_CLASS).collect();
        kept.sort_by_key(|&k| (std::cmp::Reverse(counts[k]), &self.names[k]));
        let merged = kept.split_off(MAX_ROUTES - 1).len();
        let mut places = vec![kept.len() as u32; counts.len()];
        kept.iter().zip(0..).for_each(|(&class, place)| places[class] = place);
        rows.iter_mut().for_each(|row| row.class = places[row.class()]);
        self.names =
            kept.iter().map(|&k| self.names[k].clone()).chain([OTHER_CLASS.into()]).collect();
        self.merged = None;
        Some(format!(
            "put the {merged} rarest first segments of URLs in the class `{OTHER_CLASS}`; to choose the classes, give each its `paths` in {{rewards}}"
        ))
    }

    pub(super) fn name(&self, class: usize) -> &str {
        &self.names[class]
    }

    /// The class of `cell`, which becomes a new one if it may.
    #[inline]
    pub(super) fn find(&mut self, cell: &str) -> Result<usize, InputError> {
        self.spellings.get(cell).map_or_else(|| self.learn(cell), Ok)
    }

    #[cold]
    fn learn(&mut self, cell: &str) -> Result<usize, InputError> {
        // An apostrophe is how a CSV file keeps a name from being taken for a formula.
        let is_guard = |rest: &&str| self.are_given || rest.trim_start().starts_with(FORMULA_MARKS);
        let bare = cell.strip_prefix('\'').filter(is_guard).unwrap_or(cell);
        let alike = |name| self.alike.get(&fold(name)).map_or(&[][..], Vec::as_slice);
        let exact = |name| alike(name).iter().copied().find(|&k| self.names[k].trim() == name);
        let class = match (exact(cell).or_else(|| exact(bare)), alike(bare)) {
            (Some(class), _) => class,
            (None, &[class]) => {
                self.merged.get_or_insert_with(|| (cell.into(), class));
                class
            }
            _ => {
                self.check_new(cell)?;
                self.add(bare)
            }
        };
        Ok(self.spellings.insert(cell, class))
    }

    fn check_new(&self, cell: &str) -> Result<(), InputError> {
        let known = || hint(cell, self.names.iter().map(String::as_str));
        let (cause, hint) = if cell.is_empty() {
            ("the class is empty".into(), "fill it in, or leave such rows out with {skip}".into())
        } else if self.are_given {
            (format!("unknown class `{cell:.60}`"), known())
        } else if self.names.len() == MAX_CLASSES || cell.len() > MAX_NAME_BYTES {
            let cause = format!(
                "the class `{cell:.60}` is past the limit of {MAX_CLASSES} classes, or of {MAX_NAME_BYTES} bytes in a name"
            );
            (cause, "check that {class_column} names the right column".into())
        } else {
            return Ok(());
        };
        Err(InputError::new(cause, hint))
    }

    /// The names, and a note if spellings were merged. Classes that were met are put in order of
    /// name, in `rows` too, so that the order of the file cannot matter.
    pub(super) fn finish(self, rows: &mut [Row]) -> (Vec<String>, Option<String>) {
        if self.are_given {
            return (self.names, None);
        }
        let note = self.merged.map(|(spelling, class)| {
            format!(
                "took `{spelling}` for `{}`, and likewise any others that differ so little",
                self.names[class]
            )
        });
        let mut sorted = self.names.clone();
        sorted.sort();
        let place = |name| sorted.partition_point(|other| other < name) as u32;
        let places: Vec<u32> = self.names.iter().map(place).collect();
        rows.iter_mut().for_each(|row| row.class = places[row.class()]);
        (sorted, note)
    }
}

/// The words for the outcomes.
pub(super) struct Outcomes<'a> {
    words: &'a [(String, Outcome)],
    spellings: Spellings<Outcome>,
}

impl<'a> Outcomes<'a> {
    pub(super) fn new(words: &'a [(String, Outcome)]) -> Self {
        Self { words, spellings: Spellings::new() }
    }

    /// The outcome of `cell`; `None` if it is blank, or says that the customer is present.
    #[inline]
    pub(super) fn find(&mut self, cell: &str) -> Result<Option<Outcome>, InputError> {
        self.spellings.get(cell).map_or_else(|| self.learn(cell), |outcome| Ok(Some(outcome)))
    }

    #[cold]
    fn learn(&mut self, cell: &str) -> Result<Option<Outcome>, InputError> {
        match outcome_of(self.words, cell) {
            Some(outcome) => Ok(Some(self.spellings.insert(cell, outcome))),
            None if is_blank(cell) || fold(cell.trim_start_matches('\'')) == "present" => Ok(None),
            None => Err(self.unknown(cell)),
        }
    }

    pub(super) fn unknown(&self, cell: &str) -> InputError {
        let cause = match cell {
            "" => "the outcome is empty".into(),
            _ => format!("unknown outcome `{cell:.60}`"),
        };
        let known = hint(cell, self.words.iter().map(|(word, _)| word.as_str()));
        InputError::new(cause, known + " ({completed}, {abandoned} and {rejected} add other words)")
    }
}

/// The outcome of the one of the `words` that `cell` is most nearly.
pub(crate) fn outcome_of(words: &[(String, Outcome)], cell: &str) -> Option<Outcome> {
    let word = fold(cell.strip_prefix('\'').unwrap_or(cell));
    // A data frame writes a column of codes that has a gap in it as 200.0.
    let code = word.strip_suffix(".0").unwrap_or(&word);
    let first = |fits: &dyn Fn(&str) -> bool| words.iter().find(|(known, _)| fits(known));
    let found = first(&|known| known.trim() == cell)
        .or_else(|| first(&|known| [word.as_str(), code].contains(&fold(known).as_str())))
        .or_else(|| first(&|known| covers(&fold(known), code)));
    found.map(|&(_, outcome)| outcome)
}

/// Whether a pattern such as `2xx` or `50x` stands for `code`.
fn covers(pattern: &str, code: &str) -> bool {
    let lead = pattern.trim_end_matches('x');
    let is_number = |text: &str| !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit());
    is_number(lead) && is_number(code) && code.len() == pattern.len() && code.starts_with(lead)
}

//! Names and numbers as they stand in cells.

use crate::InputError;

/// The words that label a row of totals, as [`fold`] leaves them.
const TOTALS: [&str; 24] = [
    "total",
    "totals",
    "subtotal",
    "sum",
    "summary",
    "average",
    "mean",
    "summe",
    "gesamt",
    "gesamtergebnis",
    "totale",
    "totaal",
    "totalt",
    "suma",
    "razem",
    "итого",
    "итог",
    "всего",
    "合计",
    "总计",
    "合計",
    "総計",
    "합계",
    "총계",
];

/// A cell without the spaces and the invisible marks around it.
#[inline]
pub(super) fn trim(cell: &str) -> &str {
    let bytes = cell.as_bytes();
    if bytes.first().is_none_or(u8::is_ascii_graphic)
        && bytes.last().is_none_or(u8::is_ascii_graphic)
    {
        return cell;
    }
    cell.trim_matches(|c: char| c.is_whitespace() || "\u{feff}\u{200b}\u{1a}".contains(c))
}

/// A name as it is compared: in lower case, with hyphens and runs of spaces as underscores.
pub fn fold(name: &str) -> String {
    name.split_whitespace().collect::<Vec<_>>().join("_").to_lowercase().replace('-', "_")
}

/// Whether `label` heads a row of totals, as `Total`, `Grand total:` and `Sales Total` do.
pub fn is_total(label: &str) -> bool {
    let label = label.to_lowercase();
    let mut words = label.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty());
    [words.next(), words.next_back()].into_iter().flatten().any(|word| TOTALS.contains(&word))
}

/// What stands between a number's whole part and its fraction.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum DecimalMark {
    /// As in `1.5`.
    Point,
    /// As in `1,5`.
    Comma,
}

/// A finite number with the given decimal mark. The other mark, spaces and apostrophes may group
/// thousands.
#[inline]
pub fn number(text: &str, mark: DecimalMark) -> Option<f64> {
    match mark {
        DecimalMark::Point => plain(text).or_else(|| grouped(text, '.', ',')),
        DecimalMark::Comma => grouped(text, ',', '.'),
    }
}

#[inline]
fn plain(text: &str) -> Option<f64> {
    text.parse().ok().filter(|value: &f64| value.is_finite())
}

fn grouped(text: &str, mark: char, other: char) -> Option<f64> {
    let is_gap = |c: char| c == other || " '\u{2019}\u{a0}\u{202f}".contains(c);
    if text.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == mark as u8 || byte == b'-') {
        return plain(&text.replacen(mark, ".", 1));
    }
    let text = text.replace('\u{2212}', "-");
    let (whole, fraction) = text.split_once(mark).unwrap_or((&text, "0"));
    let groups: Vec<&str> = whole.split(is_gap).collect();
    let lead = groups[0].trim_start_matches(['-', '+']);
    let is_grouped = (1..=3).contains(&lead.len())
        && !lead.starts_with('0')
        && groups[1..].iter().all(|group| group.len() == 3);
    let point = if text.contains(mark) { format!(".{fraction}") } else { String::new() };
    (groups.len() == 1 || is_grouped).then(|| plain(&(groups.concat() + &point)))?
}

/// What the numbers of a table show of its decimal mark. `1,5` settles it, and `1,234` does not.
#[derive(Clone, Debug)]
pub struct MarkEvidence {
    settled: Option<DecimalMark>,
    /// Whether `1.234` is in doubt, as it is between semicolons.
    doubts_points: bool,
    /// The first number that reads both ways, and its line.
    doubt: Option<(String, usize)>,
}

impl MarkEvidence {
    #[doc(hidden)]
    pub fn new(given: Option<DecimalMark>, doubts_points: bool) -> Self {
        Self { settled: given, doubts_points, doubt: None }
    }

    /// Takes in a cell of `line`.
    #[inline]
    pub fn add(&mut self, cell: &str, line: usize) {
        if self.settled.is_some() || !cell.bytes().any(|byte| byte == b'.' || byte == b',') {
            return;
        }
        match [DecimalMark::Point, DecimalMark::Comma].map(|mark| number(cell, mark)) {
            [Some(_), None] => self.settled = Some(DecimalMark::Point),
            [None, Some(_)] => self.settled = Some(DecimalMark::Comma),
            [point, comma] if point != comma && (self.doubts_points || cell.contains(',')) => {
                self.doubt.get_or_insert_with(|| (cell.into(), line));
            }
            _ => {}
        }
    }

    /// Whether more cells can change nothing.
    pub fn is_settled(&self) -> bool {
        self.settled.is_some()
    }

    /// The mark, unless a number is left in doubt.
    pub fn mark(&self) -> Result<DecimalMark, InputError> {
        let (None, Some((cell, line))) = (self.settled, &self.doubt) else {
            return Ok(self.settled.unwrap_or(DecimalMark::Point));
        };
        let cause = format!(
            "the number `{cell}` is ambiguous, and no row shows whether its mark is decimal or groups thousands"
        );
        let hint = "pass {decimal_mark=comma} or {decimal_mark=point}";
        Err(InputError::new(cause, hint).on_line(*line))
    }
}

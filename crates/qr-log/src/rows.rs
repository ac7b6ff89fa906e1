//! Splits a delimited file into rows, whatever its encoding, separator and line ends.

use std::io::{BufRead, BufReader, Read, Seek};

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use encoding_rs_io::DecodeReaderBytesBuilder;
use qr_input::InputError;
use qr_input::closest;

use super::format::COLUMNS;

const MAX_ROW_BYTES: usize = 1 << 20;
/// The header is looked for in this many lines.
const MAX_PREAMBLE: usize = 100;

fn unreadable(error: std::io::Error) -> InputError {
    InputError::new(format!("the log cannot be read: {error}"), "check the file")
}

/// A field as trimmed text: UTF-8 if it can be, and else Windows-1252.
pub(super) fn text(field: &[u8]) -> String {
    let decoded = str::from_utf8(field)
        .map_or_else(|_| WINDOWS_1252.decode_without_bom_handling(field).0, Into::into);
    decoded
        .trim_matches(|c: char| {
            c.is_whitespace() || matches!(c, '\u{feff}' | '\u{200b}' | '\u{1a}')
        })
        .into()
}

/// A name as it is compared: in lower case, with spaces and hyphens as underscores.
pub(super) fn fold(name: &str) -> String {
    name.trim().to_lowercase().replace([' ', '-', '\u{a0}'], "_")
}

/// The data rows of a log.
pub(super) struct Rows<'a> {
    source: Box<dyn BufRead + 'a>,
    terminator: u8,
    pub(super) separator: u8,
    /// The line that the current row starts on, and the lines read.
    pub(super) line: usize,
    lines: usize,
    raw: Vec<u8>,
    /// The fields of the current row, unquoted and back to back, and where each ends.
    fields: Vec<u8>,
    ends: Vec<usize>,
    /// The positions of the four columns, and the width of the header.
    positions: [usize; 4],
    width: usize,
    /// The lines with text above the header.
    pub(super) titles: usize,
}

impl<'a> Rows<'a> {
    /// Reads from the start of `source` up to its header, the first line that has all of `names`.
    pub(super) fn open(
        source: &'a mut (impl Read + Seek),
        names: &[String; 4],
    ) -> Result<Self, InputError> {
        let mut head = Vec::new();
        source
            .rewind()
            .and_then(|()| source.by_ref().take(1 << 16).read_to_end(&mut head))
            .and_then(|_| source.rewind())
            .map_err(unreadable)?;
        let wide = match head[..] {
            [1..=255, 0, ..] => Some(UTF_16LE),
            [0, 1..=255, ..] => Some(UTF_16BE),
            _ => Encoding::for_bom(&head)
                .map(|(encoding, _)| encoding)
                .filter(|&encoding| encoding != UTF_8),
        };
        if wide.is_none() && head.contains(&0) {
            return Err(InputError::new(
                "the log is not a text file",
                "unpack it, or save the sheet as CSV",
            ));
        }
        let decoded = DecodeReaderBytesBuilder::new()
            .encoding(wide)
            .utf8_passthru(true)
            .strip_bom(true)
            .build(source);
        let terminator =
            if head.contains(&b'\r') && !head.contains(&b'\n') { b'\r' } else { b'\n' };
        let source = Box::new(BufReader::with_capacity(1 << 16, decoded));
        let (raw, fields, ends) = Default::default();
        let mut rows = Self {
            source,
            terminator,
            separator: b',',
            line: 0,
            lines: 0,
            raw,
            fields,
            ends,
            positions: [0; 4],
            width: 0,
            titles: 0,
        };
        rows.find_header(names)?;
        Ok(rows)
    }

    fn find_header(&mut self, names: &[String; 4]) -> Result<(), InputError> {
        let mut nearest = (0, 0, 1, Vec::new());
        while self.lines < MAX_PREAMBLE && self.read_line()? {
            for separator in *b",;\t|" {
                self.separator = separator;
                self.split();
                let found: Vec<String> =
                    (0..self.ends.len()).map(|k| text(self.field(k))).collect();
                let places = |name: &String| {
                    (0..found.len())
                        .filter(|&k| fold(found[k].trim_start_matches('#')) == fold(name))
                        .collect::<Vec<_>>()
                };
                let places = names.each_ref().map(places);
                let hits = places.iter().filter(|places| !places.is_empty()).count();
                if hits == names.len() {
                    if let Some(k) = places.iter().position(|places| places.len() > 1) {
                        return Err(InputError::new(
                            format!("two columns are headed `{}`", names[k]),
                            "rename or remove one",
                        )
                        .on_line(self.lines));
                    }
                    (self.positions, self.width) = (places.map(|places| places[0]), found.len());
                    return Ok(());
                }
                if (hits, found.len()) > (nearest.0, nearest.1) {
                    nearest = (hits, found.len(), self.lines, found);
                }
            }
            self.titles += usize::from(self.raw.iter().any(u8::is_ascii_alphanumeric));
            self.raw.clear();
        }
        let (_, _, line, found) = nearest;
        let missing =
            (0..4).find(|&k| !found.iter().any(|name| fold(name) == fold(&names[k]))).unwrap_or(0);
        let guess = closest(&names[missing], found.iter().map(String::as_str));
        let listed: String = found.join(", ").chars().take(200).collect();
        let mend = guess.map_or_else(
            || format!("name it with --{}-column NAME; a log needs the columns {}, and this line has: {listed}", COLUMNS[missing], COLUMNS.join(", ")),
            |guess| format!("did you mean `{guess}`? Then pass --{}-column '{guess}'", COLUMNS[missing]),
        );
        Err(InputError::new(format!("the log has no column `{}`", names[missing]), mend)
            .on_line(line))
    }

    /// Appends a line to `raw`; false at the end of the file.
    fn read_line(&mut self) -> Result<bool, InputError> {
        let read = self
            .source
            .by_ref()
            .take(MAX_ROW_BYTES as u64 + 1)
            .read_until(self.terminator, &mut self.raw)
            .map_err(unreadable)?;
        self.lines += 1;
        if self.raw.len() > MAX_ROW_BYTES {
            return Err(InputError::new(
                "this row is longer than the limit of 1 MiB",
                "look for a quote that is never closed",
            )
            .on_line(self.line.max(1)));
        }
        Ok(read > 0)
    }

    /// Splits `raw` into fields; false if it ends inside quotes.
    fn split(&mut self) -> bool {
        self.fields.clear();
        self.ends.clear();
        let (mut rest, mut start) = (self.raw.as_slice(), 0);
        loop {
            let padding = rest.iter().take_while(|&&byte| byte == b' ').count();
            if rest.get(padding) == Some(&b'"') {
                rest = &rest[padding..];
                while let [b'"', inside @ ..] = rest {
                    let Some(close) = inside.iter().position(|&byte| byte == b'"') else {
                        return false;
                    };
                    if self.fields.len() > start {
                        self.fields.push(b'"');
                    }
                    self.fields.extend_from_slice(&inside[..close]);
                    rest = &inside[close + 1..];
                }
            }
            let end = rest.iter().position(|&byte| byte == self.separator);
            self.fields.extend_from_slice(&rest[..end.unwrap_or(rest.len())]);
            start = self.fields.len();
            self.ends.push(start);
            let Some(end) = end else { return true };
            rest = &rest[end + 1..];
        }
    }

    #[inline]
    fn field(&self, k: usize) -> &[u8] {
        self.ends.get(k).map_or(&[], |&end| {
            self.fields[k.checked_sub(1).map_or(0, |before| self.ends[before])..end].trim_ascii()
        })
    }

    /// Moves to the next row that is not blank; false at the end of the file.
    pub(super) fn advance(&mut self) -> Result<bool, InputError> {
        loop {
            self.raw.clear();
            self.line = self.lines + 1;
            if !self.read_line()? {
                return Ok(false);
            }
            while !self.split() {
                if !self.read_line()? {
                    return Err(InputError::new(
                        "a quote opens in this row and is never closed",
                        "close it, or remove it",
                    )
                    .on_line(self.line));
                }
            }
            if (self.width..self.ends.len()).any(|k| !self.field(k).is_empty()) {
                let cause = format!(
                    "this row has {} fields, but the header has {}",
                    self.ends.len(),
                    self.width
                );
                return Err(InputError::new(cause, "put quotes round values that hold the separator, such as numbers with decimal commas").on_line(self.line));
            }
            if self.fields.iter().any(u8::is_ascii_alphanumeric)
                || (0..self.ends.len()).any(|k| !text(self.field(k)).is_empty())
            {
                return Ok(true);
            }
        }
    }

    /// The class, arrival, exit and outcome of the current row.
    #[inline]
    pub(super) fn cells(&self) -> [&[u8]; 4] {
        self.positions.map(|position| self.field(position))
    }
}

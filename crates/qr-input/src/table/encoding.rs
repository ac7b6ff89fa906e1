//! Finds the encoding of a text file.

use std::collections::BTreeSet;
use std::io::{self, Read};

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{
    BIG5, EUC_JP, EUC_KR, Encoding, GBK, IBM866, KOI8_R, MACINTOSH, SHIFT_JIS, UTF_8, UTF_16BE,
    UTF_16LE, WINDOWS_1250, WINDOWS_1251, WINDOWS_1252, WINDOWS_1253, WINDOWS_1254, WINDOWS_1255,
    WINDOWS_1256, WINDOWS_1257,
};

use super::bytes::{Bytes, unreadable};
use super::cell::fold;
use crate::InputError;

const CHUNK_BYTES: u64 = 1 << 18;
/// This much distinct text settles a guess; the detector reads only a few megabytes a second.
const ENOUGH_EVIDENCE: usize = 1 << 15;
/// The chunks of legacy text to look through for that much.
const MOST_CHUNKS: usize = 64;
/// The encodings under which expected words are looked for, after the detector's guess.
const LEGACY: [&Encoding; 16] = [
    WINDOWS_1252,
    WINDOWS_1250,
    WINDOWS_1251,
    WINDOWS_1253,
    WINDOWS_1254,
    WINDOWS_1255,
    WINDOWS_1256,
    WINDOWS_1257,
    GBK,
    BIG5,
    SHIFT_JIS,
    EUC_JP,
    EUC_KR,
    KOI8_R,
    IBM866,
    MACINTOSH,
];

/// How bytes become text.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Decoding {
    /// They are UTF-8 already.
    Utf8,
    /// The whole file is in an encoding that it marks, or that was guessed.
    Whole(&'static Encoding),
    /// The whole file is said to be in this encoding, so a byte outside it is a fault.
    Given(&'static Encoding),
    /// Each cell is UTF-8 if it can be, as in a file that two programs wrote, and else in this.
    Mixed(&'static Encoding),
}

impl Decoding {
    /// Settles the decoding of a file that starts with `head`. A packed file is read to its end,
    /// so one that unfolds too far is refused before any row is stored.
    pub(super) fn find(
        bytes: &Bytes<'_>,
        head: &[u8],
        given: Option<&str>,
        expected: &[&str],
    ) -> Result<Self, InputError> {
        let given = given.map(by_label).transpose()?;
        let mark = Encoding::for_bom(head).map(|(encoding, _)| encoding);
        let wide = mark.filter(|&encoding| encoding != UTF_8).or(match head {
            [1..=255, 0, ..] => Some(UTF_16LE),
            [0, 1..=255, ..] => Some(UTF_16BE),
            _ => None,
        });
        let said_wide = given.is_some_and(|given| !given.is_ascii_compatible());
        let has_null = head.chunks_exact(2).any(|pair| pair == [0, 0]);
        if has_null || (wide.is_none() && !said_wide && head.contains(&0)) {
            let hint = "give delimited text, JSON Lines or an Excel workbook, plain or gzipped";
            return Err(InputError::new("the file is not a text file", hint));
        }
        let mut source = bytes.open()?;
        let decoding = match (wide, given.filter(|_| mark.is_none())) {
            (Some(wide), _) => Self::Whole(wide),
            (None, Some(given)) => Self::Given(given),
            (None, None) => Evidence::gather(&mut source)?.decoding(expected, mark.is_some()),
        };
        if bytes.gzipped {
            io::copy(&mut source, &mut io::sink()).map_err(unreadable)?;
        }
        Ok(decoding)
    }

    /// What to tell the user, if the encoding is a guess.
    pub(super) fn note(self) -> Option<String> {
        let (Self::Whole(guess) | Self::Mixed(guess)) = self else { return None };
        guess.is_ascii_compatible().then(|| {
            let name = guess.name();
            format!("read the text as {name}; if names look garbled, give {{encoding}}")
        })
    }
}

fn by_label(label: &str) -> Result<&'static Encoding, InputError> {
    // Windows and Python have names that the web's standard lacks.
    let standard = match fold(label).as_str() {
        "cp932" | "shiftjis" => "shift_jis".into(),
        "cp936" => "gbk".into(),
        "cp949" | "uhc" => "euc-kr".into(),
        "cp950" => "big5".into(),
        "cp874" => "windows-874".into(),
        "latin_1" => "latin1".into(),
        "mac_roman" | "macroman" => "macintosh".into(),
        "utf_8_sig" => "utf-8".into(),
        "utf16" => "utf-16".into(),
        other => other.replace('_', "-"),
    };
    let find = |label: &str| Encoding::for_label_no_replacement(label.as_bytes());
    find(label).or_else(|| find(&standard)).ok_or_else(|| {
        InputError::new(
            format!("unknown encoding `{label}`"),
            "give {encoding} a name such as utf-8, windows-1251, gbk, cp949 or shift_jis",
        )
    })
}

/// Whether `byte` ends a cell, and is part of no other character in any legacy encoding.
fn is_boundary(byte: &u8) -> bool {
    b",;\t\r\n\"".contains(byte)
}

/// Decodes each cell of `line` as UTF-8 if it can be, and else as `legacy`.
pub(super) fn decode_mixed(line: &[u8], legacy: &'static Encoding) -> String {
    let decode = |cell| {
        str::from_utf8(cell).map_or_else(|_| legacy.decode_without_bom_handling(cell).0, Into::into)
    };
    let ends_cell = |byte: &u8| is_boundary(byte) || (*byte == b'|' && legacy.is_single_byte());
    line.split_inclusive(ends_cell).map(decode).collect()
}

/// The distinct cells of a file that are not ASCII.
#[derive(Default)]
struct Evidence {
    legacy: BTreeSet<Vec<u8>>,
    unicode: BTreeSet<Vec<u8>>,
    /// Whether a whole chunk with such cells was valid UTF-8.
    has_unicode_chunk: bool,
}

impl Evidence {
    fn gather(source: &mut impl Read) -> Result<Self, InputError> {
        let (mut evidence, mut chunk, mut legacy_chunks) = (Self::default(), Vec::new(), 0);
        loop {
            let read = source.take(CHUNK_BYTES).read_to_end(&mut chunk).map_err(unreadable)?;
            let cut = chunk.iter().rposition(is_boundary).filter(|_| read > 0);
            // A cell this long is refused with its line once the rows are read.
            if cut.is_none() && chunk.len() > super::lines::MAX_ROW_BYTES {
                return Ok(evidence);
            }
            let whole = if read == 0 { chunk.len() } else { cut.map_or(0, |cut| cut + 1) };
            legacy_chunks += usize::from(evidence.add(&chunk[..whole]));
            chunk.drain(..whole);
            let gathered: usize = evidence.legacy.iter().map(Vec::len).sum();
            if read == 0 || gathered > ENOUGH_EVIDENCE || legacy_chunks > MOST_CHUNKS {
                return Ok(evidence);
            }
        }
    }

    /// Takes in whole cells; true if they are not UTF-8.
    fn add(&mut self, cells: &[u8]) -> bool {
        if cells.is_ascii() {
            return false;
        }
        if Encoding::utf8_valid_up_to(cells) == cells.len() {
            self.has_unicode_chunk = true;
            return false;
        }
        for cell in cells.split(is_boundary).filter(|cell| !cell.is_ascii()) {
            let is_unicode = str::from_utf8(cell).is_ok();
            let kind = if is_unicode { &mut self.unicode } else { &mut self.legacy };
            kind.insert(cell.to_vec());
        }
        true
    }

    fn decoding(&self, expected: &[&str], is_marked_utf8: bool) -> Decoding {
        if self.legacy.is_empty() {
            return Decoding::Utf8;
        }
        let text: Vec<u8> =
            self.legacy.iter().flat_map(|cell| cell.iter().chain(b"\n")).copied().collect();
        let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
        detector.feed(&text, true);
        let guess = detector.guess(None, Utf8Detection::Deny);
        // The last of equals wins, so the guess stands unless another spells more of the words.
        let candidates = LEGACY.into_iter().rev().chain([guess]);
        let best = candidates.max_by_key(|encoding| spelt(&text, encoding, expected));
        let best = best.unwrap_or(guess);
        // Short cells of a two-byte encoding can be valid UTF-8 by chance.
        let has_unicode =
            is_marked_utf8 || self.has_unicode_chunk || self.unicode.len() > self.legacy.len();
        if has_unicode || (best.is_single_byte() && !self.unicode.is_empty()) {
            Decoding::Mixed(best)
        } else {
            Decoding::Whole(best)
        }
    }
}

/// How many of the `expected` words stand in `text` under `encoding`.
fn spelt(text: &[u8], encoding: &'static Encoding, expected: &[&str]) -> usize {
    let text = fold(&encoding.decode_without_bom_handling(text).0);
    expected.iter().filter(|word| !word.is_ascii() && text.contains(&fold(word))).count()
}

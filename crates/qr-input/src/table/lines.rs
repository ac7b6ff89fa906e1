//! The lines of a text file, as UTF-8.

use std::io::{BufRead, BufReader, Read};

use encoding_rs_io::DecodeReaderBytesBuilder;

use super::bytes::unreadable;
use super::encoding::{Decoding, decode_mixed};
use crate::InputError;

pub(super) const MAX_ROW_BYTES: usize = 1 << 20;
const BUFFER_BYTES: usize = 1 << 16;

/// The byte that ends the lines of a file that starts with `head`: a carriage return if more lines
/// end in that alone than in a line feed. Breaks inside quotes count only where the others tie.
pub(super) fn line_end(head: &[u8]) -> u8 {
    // Without its zeros, UTF-16 has its breaks and quotes where UTF-8 would.
    let head: Vec<u8> = head.iter().copied().filter(|&byte| byte != 0).collect();
    let (mut quoted, mut lead) = (false, [0, 0]);
    for (k, &byte) in head.iter().enumerate() {
        let next = || head[k..].iter().take(3).find(|&&byte| byte != b'\r');
        match byte {
            b'"' => quoted = !quoted,
            b'\n' => lead[usize::from(quoted)] -= 1,
            b'\r' if next() != Some(&b'\n') => lead[usize::from(quoted)] += 1,
            _ => {}
        }
    }
    if lead > [0, 0] { b'\r' } else { b'\n' }
}

pub(super) fn too_long(line: usize) -> InputError {
    let cause = format!("this row is longer than the limit of {} MiB", MAX_ROW_BYTES >> 20);
    InputError::new(
        cause,
        "check that it is the right file, and look for a quote that is never closed",
    )
    .on_line(line)
}

/// Reads a file line by line.
pub struct Lines<'a> {
    source: BufReader<Box<dyn Read + 'a>>,
    decoding: Decoding,
    pub(super) end: u8,
    /// The number of the latest line, from 1.
    pub(super) number: usize,
    /// Whether the latest line had its end, which the last of a file may lack.
    pub(super) is_ended: bool,
}

impl<'a> Lines<'a> {
    pub(super) fn new(source: impl Read + 'a, decoding: Decoding, end: u8) -> Self {
        let encoding = match decoding {
            Decoding::Whole(encoding) | Decoding::Given(encoding) => Some(encoding),
            Decoding::Utf8 | Decoding::Mixed(_) => None,
        };
        let mut builder = DecodeReaderBytesBuilder::new();
        let decoded = builder.encoding(encoding).utf8_passthru(true).strip_bom(true).build(source);
        let source = BufReader::with_capacity(BUFFER_BYTES, Box::new(decoded) as Box<dyn Read>);
        Self { source, decoding, end, number: 0, is_ended: true }
    }

    /// Puts the next line in `line`, without its end; false at the end of the file.
    #[inline]
    pub(super) fn next(&mut self, line: &mut Vec<u8>) -> Result<bool, InputError> {
        line.clear();
        let is_ended = self.take_line(line)?;
        if !is_ended && line.is_empty() {
            return Ok(false);
        }
        (self.number, self.is_ended) = (self.number + 1, is_ended);
        while line.pop_if(|byte| *byte == b'\r').is_some() {}
        match self.decoding {
            Decoding::Mixed(legacy) if str::from_utf8(line).is_err() => {
                *line = decode_mixed(line, legacy).into_bytes();
            }
            Decoding::Given(given) if String::from_utf8_lossy(line).contains('\u{fffd}') => {
                let cause = format!("this line is not in the encoding {}", given.name());
                let hint = "give another {encoding}, or leave it out";
                return Err(InputError::new(cause, hint).on_line(self.number));
            }
            _ => {}
        }
        Ok(true)
    }

    /// As text; a byte that is not UTF-8 becomes a replacement character.
    #[inline]
    pub fn next_text(&mut self, line: &mut String) -> Result<bool, InputError> {
        let mut bytes = std::mem::take(line).into_bytes();
        let is_found = self.next(&mut bytes)?;
        *line = String::from_utf8(bytes)
            .unwrap_or_else(|error| String::from_utf8_lossy(error.as_bytes()).into());
        Ok(is_found)
    }

    /// The number of the latest line, from 1.
    #[inline]
    pub fn number(&self) -> usize {
        self.number
    }

    /// Whether the latest line had its end.
    #[inline]
    pub fn is_ended(&self) -> bool {
        self.is_ended
    }

    /// Moves bytes to `line` up to the next end; false if the file ends first.
    #[inline]
    fn take_line(&mut self, line: &mut Vec<u8>) -> Result<bool, InputError> {
        loop {
            let buffer = self.source.fill_buf().map_err(unreadable)?;
            let (end, length) = (memchr::memchr(self.end, buffer), buffer.len());
            line.extend_from_slice(&buffer[..end.unwrap_or(length)]);
            self.source.consume(end.map_or(length, |end| end + 1));
            if line.len() > MAX_ROW_BYTES {
                return Err(too_long(self.number + 1));
            }
            if end.is_some() || length == 0 {
                return Ok(end.is_some());
            }
        }
    }
}

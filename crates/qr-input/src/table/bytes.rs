//! The bytes of a file, unfolded if it is packed, and as often as they are needed.

use std::cell::RefCell;
use std::io::{self, BufRead, BufReader, Read, Seek, Take};
use std::rc::Rc;

use flate2::bufread::GzDecoder;

use crate::{InputError, is_interrupted};

/// Any packed file may unfold to this size.
const FREE_BYTES: u64 = 64 << 20;
/// Past that, to this many times its own. Logs pack by 5 to 30 times, and files built to exhaust
/// memory by 300 to 1,000.
const MAX_RATIO: u64 = 100;
/// The most rows that a log may have, at 80 bytes each.
const MAX_UNFOLDED_BYTES: u64 = 16 << 30;
const BUFFER_BYTES: usize = 1 << 15;
const GZIP_MARK: [u8; 2] = [0x1f, 0x8b];

/// The most that `packed` bytes may unfold to.
pub(super) fn allowance(packed: u64) -> u64 {
    packed.saturating_mul(MAX_RATIO).clamp(FREE_BYTES, MAX_UNFOLDED_BYTES)
}

/// The fault behind a failed read.
pub(super) fn unreadable(error: io::Error) -> InputError {
    error.downcast().unwrap_or_else(|error| {
        InputError::new(format!("the file cannot be read: {error}"), "check the file")
    })
}

trait Source: Read + Seek {}

impl<T: Read + Seek> Source for T {}

/// A file that several readers take turns at.
#[derive(Clone)]
struct Shared<'a>(Rc<RefCell<dyn Source + 'a>>);

impl Read for Shared<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if is_interrupted() {
            return Err(io::Error::other(InputError::new("interrupted", "run it again")));
        }
        self.0.borrow_mut().read(buffer)
    }
}

/// A file, gzipped or not.
pub(super) struct Bytes<'a> {
    source: Shared<'a>,
    pub(super) gzipped: bool,
}

impl<'a> Bytes<'a> {
    pub(super) fn new(source: impl Read + Seek + 'a) -> Result<Self, InputError> {
        let plain = Self { source: Shared(Rc::new(RefCell::new(source))), gzipped: false };
        Ok(Self { gzipped: plain.head(2)? == GZIP_MARK, ..plain })
    }

    /// Reads from the start. Any earlier reader is spent.
    pub(super) fn open(&self) -> Result<Box<dyn Read + 'a>, InputError> {
        self.source.0.borrow_mut().rewind().map_err(unreadable)?;
        let source = self.source.clone();
        Ok(if self.gzipped {
            let packed = BufReader::with_capacity(BUFFER_BYTES, source.take(u64::MAX));
            Box::new(Unfolding { member: Some(GzDecoder::new(packed)), unfolded: 0 })
        } else {
            Box::new(source)
        })
    }

    /// The first `length` bytes, or all if there are fewer.
    pub(super) fn head(&self, length: u64) -> Result<Vec<u8>, InputError> {
        let mut head = Vec::new();
        self.open()?.take(length).read_to_end(&mut head).map_err(unreadable)?;
        Ok(head)
    }
}

/// Unfolds gzip, and stops as soon as the output outgrows the input read so far.
struct Unfolding<'a> {
    /// `None` past the last.
    member: Option<GzDecoder<BufReader<Take<Shared<'a>>>>>,
    unfolded: u64,
}

impl Unfolding<'_> {
    /// Reads on through the members. Zeros may follow one, as tapes and block devices pad a file.
    fn unfold(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while let Some(member) = &mut self.member {
            let read = member.read(buffer)?;
            if read > 0 || buffer.is_empty() {
                return Ok(read);
            }
            let packed = member.get_mut();
            while let zeros @ 1.. = packed.fill_buf()?.iter().take_while(|&&byte| byte == 0).count()
            {
                packed.consume(zeros);
            }
            let has_more = !packed.fill_buf()?.is_empty();
            let ended = self.member.take().filter(|_| has_more);
            self.member = ended.map(|ended| GzDecoder::new(ended.into_inner()));
        }
        Ok(0)
    }
}

impl Read for Unfolding<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let read = self.unfold(buffer).map_err(|error| {
            io::Error::other(error.downcast().unwrap_or_else(|error| {
                let cause = format!("the gzip file is damaged or cut short: {error}");
                InputError::new(cause, "copy or pack it again")
            }))
        })?;
        self.unfolded += read as u64;
        let packed =
            self.member.as_ref().map(|member| u64::MAX - member.get_ref().get_ref().limit());
        if packed.is_some_and(|packed| self.unfolded > allowance(packed)) {
            let cause = format!(
                "the gzip file unfolds past the limit of {MAX_RATIO} times its size, or {} GiB",
                MAX_UNFOLDED_BYTES >> 30
            );
            let hint = "if it is the right file, unpack it first";
            return Err(io::Error::other(InputError::new(cause, hint)));
        }
        Ok(read)
    }
}

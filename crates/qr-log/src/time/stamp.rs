//! Takes a written date or time of day apart. Every character must be understood.

use jiff::fmt::strtime::BrokenDownTime;
use jiff::tz::TimeZone;

use super::date::{OrderEvidence, Part, Written};
use crate::calendar::{DAY, HOUR, day_number};

pub(super) const BILLION: i64 = 1_000_000_000;
/// What programs write for an empty cell.
const BLANKS: [&str; 13] = [
    "", "-", "na", "n/a", "#n/a", "<na>", "nan", "nat", "null", "none", "unknown", "\\n",
    "\u{2013}",
];
const MONTHS: [&str; 12] = [
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
];
const DAYS: [&str; 7] =
    ["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"];
/// Only abbreviations with a single meaning, and their hours ahead of UTC.
const ZONES: [(&str, i64); 14] = [
    ("z", 0),
    ("utc", 0),
    ("gmt", 0),
    ("cet", 1),
    ("cest", 2),
    ("eet", 2),
    ("eest", 3),
    ("jst", 9),
    ("est", -5),
    ("edt", -4),
    ("mst", -7),
    ("mdt", -6),
    ("pst", -8),
    ("pdt", -7),
];
/// The words for before and after noon.
const HALVES: [[&str; 2]; 10] = [
    ["am", "pm"],
    ["a.m.", "p.m."],
    ["a.m", "p.m"],
    ["a. m.", "p. m."],
    ["a.\u{a0}m.", "p.\u{a0}m."],
    ["πμ", "μμ"],
    ["π.μ.", "μ.μ."],
    ["上午", "下午"],
    ["午前", "午後"],
    ["오전", "오후"],
];
/// The words for year, month and day that follow their numbers in East Asia.
const DATE_SIGNS: [&str; 6] = ["年", "月", "日", "년", "월", "일"];

/// Whether a cell stands for no value.
#[inline]
pub(crate) fn is_blank(cell: &str) -> bool {
    cell.as_bytes().first().is_none_or(|first| {
        !first.is_ascii_digit() && BLANKS.iter().any(|blank| blank.eq_ignore_ascii_case(cell))
    })
}

/// A date, a time of day, or both.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Stamp {
    pub(super) date: Option<Written>,
    /// From midnight.
    pub(super) nanos: i64,
    /// Seconds ahead of UTC, if it says.
    pub(super) offset: Option<i32>,
}

impl Stamp {
    /// Reads any of the usual spellings.
    #[inline]
    pub(crate) fn parse(text: &str) -> Option<Self> {
        Self::parse_iso(text).or_else(|| Self::scan(text))
    }

    /// A shortcut for `2024-01-31T09:30:00`, with any fraction and zone, as most large logs have.
    #[inline]
    fn parse_iso(text: &str) -> Option<Self> {
        let head: &[u8; 19] = text.as_bytes().first_chunk()?;
        let marks = [head[4], head[7], head[10], head[13], head[16]];
        if !matches!(marks, [b'-', b'-', b'T' | b' ', b':', b':']) {
            return None;
        }
        let pair = |at: usize, below: i16| {
            let [tens, ones] =
                [head[at], head[at + 1]].map(|byte| i16::from(byte.wrapping_sub(b'0')));
            Some(10 * tens + ones).filter(|&value| ones < 10 && value < below)
        };
        let year = 100 * pair(0, 100)? + pair(2, 100)?;
        let date = Written::numeric([(year, 4), (pair(5, 100)?, 2), (pair(8, 100)?, 2)], b'-')?;
        let [hour, minute, second] = [pair(11, 24)?, pair(14, 60)?, pair(17, 60)?].map(i64::from);
        let mut rest = Scanner(&text[head.len()..]);
        let fraction = rest.eat(b".").map_or(0, |_| billionths(rest.digits()));
        let is_plain = matches!(rest.0.as_bytes(), [] | [b'Z'] | [b'+' | b'-', ..]);
        let nanos = (hour * HOUR + 60 * minute + second) * BILLION + fraction;
        is_plain.then(|| rest.zoned(Some(date), nanos))?
    }

    fn scan(text: &str) -> Option<Self> {
        let bare = text.strip_prefix('[').and_then(|text| text.strip_suffix(']')).unwrap_or(text);
        Scanner(bare).dated().or_else(|| Scanner(bare).timed(None))
    }

    /// Reads by a `strftime` pattern.
    pub(super) fn parse_as(pattern: &str, text: &str) -> Result<Self, jiff::Error> {
        let parts = BrokenDownTime::parse(pattern, text)?;
        if let Some(instant) = parts.timestamp() {
            return Ok(Self::from_nanos(instant.as_nanosecond(), Some(0)));
        }
        let has_time = parts.hour().is_some() || parts.minute().is_some();
        let time = if has_time { parts.to_time()? } else { jiff::civil::Time::midnight() };
        let has_date = !has_time || parts.year().or(parts.day().map(i16::from)).is_some();
        let offset = match (parts.offset(), parts.iana_time_zone()) {
            (None, Some(name)) => {
                let (zone, wall) = (TimeZone::get(name)?, parts.to_date()?.to_datetime(time));
                Some(zone.to_offset(zone.to_ambiguous_timestamp(wall).unambiguous()?))
            }
            (offset, _) => offset,
        };
        Ok(Self {
            date: has_date.then(|| parts.to_date()).transpose()?.map(day_number).map(Written::Day),
            nanos: time.duration_since(jiff::civil::Time::midnight()).as_nanos() as i64,
            offset: offset.map(|offset| offset.seconds()),
        })
    }

    /// The stamp that is `nanos` from the start of 1970.
    #[inline]
    pub(super) fn from_nanos(nanos: i128, offset: Option<i32>) -> Self {
        let day = i128::from(DAY * BILLION);
        let days = nanos.div_euclid(day);
        Self { date: Some(Written::Day(days as i64)), nanos: (nanos - days * day) as i64, offset }
    }

    pub(crate) fn has_date(&self) -> bool {
        self.date.is_some()
    }

    pub(crate) fn is_whole_second(&self) -> bool {
        self.nanos % BILLION == 0
    }

    pub(crate) fn is_whole_minute(&self) -> bool {
        self.nanos % (60 * BILLION) == 0
    }

    /// Adds its date to the evidence on the order of day, month and year.
    pub(crate) fn testify(&self, evidence: &mut OrderEvidence, cell: &str, line: usize) {
        self.date.into_iter().for_each(|date| evidence.add(date, cell, line));
    }
}

/// The text that is still to be read.
#[derive(Clone, Copy)]
struct Scanner<'a>(&'a str);

impl<'a> Scanner<'a> {
    /// `keep` must hold only for ASCII.
    #[inline]
    fn take_while(&mut self, keep: impl Fn(&u8) -> bool) -> &'a str {
        let (taken, rest) = self.0.split_at(self.0.bytes().take_while(keep).count());
        self.0 = rest;
        taken
    }

    #[inline]
    fn eat(&mut self, any: &[u8]) -> Option<u8> {
        let first = self.0.bytes().next().filter(|first| any.contains(first))?;
        self.0 = &self.0[1..];
        Some(first)
    }

    /// Takes `word`, in any letter case, unless it only starts a longer one.
    fn eat_word(&mut self, word: &str) -> bool {
        let found = self.0.split_at_checked(word.len()).filter(|(start, rest)| {
            start.eq_ignore_ascii_case(word) && !rest.starts_with(|c: char| c.is_ascii_alphabetic())
        });
        found.map(|(_, rest)| self.0 = rest).is_some()
    }

    /// Spaces, the no-break ones too, and the marks that set the direction of writing.
    #[inline]
    fn skip_spaces(&mut self) {
        if self.0.bytes().next().is_some_and(|first| !first.is_ascii_graphic()) {
            let is_space = |c: char| c.is_whitespace() || "\u{200e}\u{200f}".contains(c);
            self.0 = self.0.trim_start_matches(is_space);
        }
    }

    #[inline]
    fn digits(&mut self) -> &'a str {
        self.take_while(u8::is_ascii_digit)
    }

    #[inline]
    fn is_at_digit(&self) -> bool {
        self.0.bytes().next().is_some_and(|first| first.is_ascii_digit())
    }

    /// The position of the name that the next word abbreviates; the word is taken only then.
    fn name(&mut self, names: &[&str]) -> Option<usize> {
        let mut ahead = *self;
        let word =
            Some(ahead.take_while(u8::is_ascii_alphabetic)).filter(|word| word.len() >= 3)?;
        let found = names.iter().position(|name| {
            name.get(..word.len()).is_some_and(|start| start.eq_ignore_ascii_case(word))
        })?;
        *self = ahead;
        Some(found)
    }

    #[inline]
    fn dated(mut self) -> Option<Stamp> {
        let mut ahead = self;
        let date = match ahead.digits() {
            // The time of day may follow with no mark between.
            packed if matches!(packed.len(), 8 | 12 | 14 | 17) => {
                self.0 = &self.0[8..];
                let parts = [part(&packed[..4])?, part(&packed[4..6])?, part(&packed[6..8])?];
                Written::numeric(parts, b'-')?
            }
            _ => self.date()?,
        };
        self.take_while(|byte| b" ,:_".contains(byte));
        if !self.is_at_digit() {
            self.skip_spaces();
            // After a `T`, ISO 8601 would make `09.50` half past nine.
            if self.eat(b"Tt").is_some() && self.0.find('.') == Some(2) && self.0.len() <= 6 {
                return None;
            }
            self.eat_word("at");
            self.skip_spaces();
        }
        if self.0.is_empty() || self.0.starts_with(['Z', 'U', 'G']) {
            return self.zoned(Some(date), 0);
        }
        self.timed(Some(date))
    }

    #[inline]
    fn date(&mut self) -> Option<Written> {
        if !self.is_at_digit() {
            self.name(&DAYS);
        }
        let (mut month, mut parts, mut found, mut mark) = (None, [(0, 0); 3], 0, b' ');
        while found + usize::from(month.is_some()) < 3 {
            let marks = self.take_while(|byte| b" ,-/.".contains(byte));
            mark = marks.bytes().next().filter(|_| found == 1).unwrap_or(mark);
            match self.digits() {
                "" if month.is_none() => month = Some((self.name(&MONTHS)? as i16 + 1, found == 1)),
                digits => (parts[found], found) = (part(digits)?, found + 1),
            }
            if self.0.bytes().next().is_some_and(|next| next > b'9' && next != b'T') {
                let mut suffixes = ["st", "nd", "rd", "th"].iter().chain(&DATE_SIGNS);
                suffixes.find(|suffix| self.eat_word(suffix));
            }
        }
        if mark == b'.' && self.0.starts_with(". ") {
            self.eat(b".");
        }
        match month {
            Some((month, is_between)) => Written::named(month, [parts[0], parts[1]], is_between),
            None => Written::numeric(parts, mark),
        }
    }

    /// Reads the time of day and the zone, to the end.
    #[inline]
    fn timed(mut self, date: Option<Written>) -> Option<Stamp> {
        let half = if self.is_at_digit() { None } else { self.half() };
        // Hours that count from an earlier midnight run past 24. With no seconds, they may be minutes.
        let may_run_on = date.is_none() && self.0.bytes().filter(|&byte| byte == b':').count() == 2;
        let (hour, nanos) = self.clock(date.is_some())?;
        let hour = match half.or_else(|| self.half()) {
            // Japan writes the hour after noon or midnight as 0.
            Some(later) => {
                let first = i64::from(half.is_none());
                Some(hour).filter(|hour| (first..=12).contains(hour))? % 12 + 12 * later
            }
            None => hour,
        };
        let nanos = hour * HOUR * BILLION + nanos;
        self.zoned(date, nanos)
            .filter(|stamp| nanos < (DAY + 60) * BILLION || (may_run_on && stamp.offset.is_none()))
    }

    /// 0 for a word that means before noon, and 1 for after.
    #[inline]
    fn half(&mut self) -> Option<i64> {
        self.skip_spaces();
        self.0.bytes().next().filter(|first| !first.is_ascii() || b"aApP".contains(first))?;
        let found =
            HALVES.iter().find_map(|pair| pair.iter().position(|word| self.eat_word(word)))?;
        self.skip_spaces();
        Some(found as i64)
    }

    /// The hour, and the nanoseconds past it.
    #[inline]
    fn clock(&mut self, follows_date: bool) -> Option<(i64, i64)> {
        let [hour, minute, second, millis] = match self.digits() {
            packed if packed.len() == 4 && follows_date => [&packed[..2], &packed[2..], "", ""],
            packed if matches!(packed.len(), 6 | 9) => {
                [&packed[..2], &packed[2..4], &packed[4..6], &packed[6..]]
            }
            hour if hour.len() <= 2
                || (hour.len() <= 5 && !follows_date && self.0.starts_with(':')) =>
            {
                let mark = self.eat(b":.")?;
                let minute =
                    Some(self.digits()).filter(|digits| mark == b':' || digits.len() == 2)?;
                let second = self.eat(&[mark]).map(|_| self.digits());
                [hour, minute, second.map_or(Some(""), |s| (!s.is_empty()).then_some(s))?, ""]
            }
            _ => return None,
        };
        let decimals = self.eat(b".,").map_or(millis, |_| self.digits());
        // A fraction belongs to the last part. With no date, `09:00.4` may be minutes and seconds.
        let (seconds, last_part) = match second {
            "" if !decimals.is_empty() && !follows_date => return None,
            "" => (0, 60),
            second => (value(second).filter(|&second| second <= 60)?, 1),
        };
        let seconds = 60 * value(minute).filter(|&minute| minute < 60)? + seconds;
        Some((value(hour)?, seconds * BILLION + last_part * billionths(decimals)))
    }

    #[inline]
    fn zoned(mut self, date: Option<Written>, nanos: i64) -> Option<Stamp> {
        let offset = if self.0.is_empty() { None } else { Some(self.zone()? as i32) };
        Some(Stamp { date, nanos, offset })
    }

    /// Seconds ahead of UTC, if all that is left is a zone.
    fn zone(&mut self) -> Option<i64> {
        let word = self.take_while(u8::is_ascii_alphabetic);
        let named = ZONES.iter().find(|(name, _)| name.eq_ignore_ascii_case(word));
        let named = named.map(|(_, hours)| HOUR * hours);
        let Some(sign) = self.eat(b"+-") else { return named.filter(|_| self.0.is_empty()) };
        let (hours, minutes) = match self.digits() {
            both if both.len() == 4 => (value(&both[..2])?, value(&both[2..])?),
            hours => (value(hours)?, self.eat(b":").map_or(Some(0), |_| value(self.digits()))?),
        };
        let is_sound = (word.is_empty() || named == Some(0)) && hours <= 14 && minutes < 60;
        (is_sound && is_zone_name(self.0.trim_start()))
            .then_some((HOUR * hours + 60 * minutes) * if sign == b'-' { -1 } else { 1 })
    }
}

/// Whether `text` only names the zone of the offset before it, as `[Europe/Paris]` and `CET` do.
fn is_zone_name(text: &str) -> bool {
    let is_within = |open, close| text.starts_with(open) && text.ends_with(close);
    let is_made_of =
        |marks: &str| text.chars().all(|c| c.is_ascii_alphabetic() || marks.contains(c));
    text.is_empty()
        || is_within('[', ']')
        || is_within('(', ')')
        || (text.contains('/') && is_made_of("/_-"))
        || ((3..=5).contains(&text.len()) && text.bytes().all(|byte| byte.is_ascii_uppercase()))
}

#[inline]
fn value(digits: &str) -> Option<i64> {
    (1..=9)
        .contains(&digits.len())
        .then(|| digits.bytes().fold(0, |value, digit| 10 * value + i64::from(digit - b'0')))
}

#[inline]
fn part(digits: &str) -> Option<Part> {
    Some((value(digits).filter(|_| digits.len() <= 4)? as i16, digits.len()))
}

/// The digits after a decimal mark, in billionths.
#[inline]
fn billionths(decimals: &str) -> i64 {
    let decimals = &decimals[..decimals.len().min(9)];
    value(decimals).map_or(0, |digits| digits * 10i64.pow(9 - decimals.len() as u32))
}

#[cfg(test)]
mod tests {
    use super::Stamp;

    #[test]
    fn the_shortcut_agrees_with_the_scanner_whichever_character_changes() {
        for text in [
            "2024-02-29T23:59:07.25+01:00",
            "1999-12-31 00:00:00",
            "2024-01-31T09:30:00.123456789Z",
        ] {
            assert!(Stamp::parse_iso(text).is_some());
            for (place, other) in
                (0..text.len()).flat_map(|place| "0369:-. TZxé".chars().map(move |c| (place, c)))
            {
                let changed = format!("{}{other}{}", &text[..place], &text[place + 1..]);
                assert_eq!(Stamp::parse(&changed), Stamp::scan(&changed), "{changed}");
            }
        }
    }
}

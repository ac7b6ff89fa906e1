//! Times as people and programs write them.

use super::DateOrder;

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

/// A number with the given decimal mark. The other mark, spaces and apostrophes may group thousands.
pub(super) fn number(text: &str, decimal_comma: bool) -> Option<f64> {
    let plain = |text: &str| text.parse().ok().filter(|value: &f64| value.is_finite());
    if let Some(value) = plain(text).filter(|_| !decimal_comma || !text.contains('.')) {
        return Some(value);
    }
    let (mark, other) = if decimal_comma { (',', '.') } else { ('.', ',') };
    let text = text.replace('\u{2212}', "-");
    let (whole, fraction) = text.split_once(mark).unwrap_or((&text, ""));
    let groups: Vec<&str> =
        whole.split([other, ' ', '\'', '\u{2019}', '\u{a0}', '\u{202f}']).collect();
    let lead = groups[0].trim_start_matches(['-', '+']);
    let grouped = groups.len() == 1
        || ((1..=3).contains(&lead.len())
            && !lead.starts_with('0')
            && groups[1..].iter().all(|group| group.len() == 3));
    if grouped { plain(&format!("{}.{fraction}", groups.concat())) } else { None }
}

/// A date and time whose day and month may not be told apart yet.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Stamp {
    year: i64,
    /// The month and the day; or, if `unordered`, the two numbers as written.
    pair: [i64; 2],
    unordered: bool,
    /// Whole seconds from midnight, less the zone's offset.
    seconds: i64,
    fraction: f64,
    pub(super) zoned: bool,
}

impl Stamp {
    /// Whole seconds from 1970, and the fraction; `None` if there is no such day.
    pub(super) fn instant(&self, order: DateOrder) -> Option<(i64, f64)> {
        let [month, day] = if self.unordered && order == DateOrder::DayFirst {
            [self.pair[1], self.pair[0]]
        } else {
            self.pair
        };
        // Years start in March here, so that the leap day comes last.
        let first_of = |month: i64| {
            let (year, month) =
                if month > 2 { (self.year, month - 3) } else { (self.year - 1, month + 9) };
            365 * year + year / 4 - year / 100 + year / 400 + (153 * month + 2) / 5 - 719_468
        };
        let valid =
            (1..=12).contains(&month) && (1..=first_of(month + 1) - first_of(month)).contains(&day);
        valid.then(|| ((first_of(month) + day - 1) * 86_400 + self.seconds, self.fraction))
    }

    /// Whether the order of day and month makes a difference.
    pub(super) fn needs_order(&self) -> bool {
        self.unordered && self.pair[0] != self.pair[1]
    }
}

struct Scanner<'a>(&'a [u8]);

impl<'a> Scanner<'a> {
    fn take_while(&mut self, keep: impl Fn(&u8) -> bool) -> &'a [u8] {
        let (taken, rest) = self.0.split_at(self.0.iter().take_while(|byte| keep(byte)).count());
        self.0 = rest;
        taken
    }

    fn eat(&mut self, any: &[u8]) -> Option<u8> {
        let (&first, rest) = self.0.split_first().filter(|(first, _)| any.contains(first))?;
        self.0 = rest;
        Some(first)
    }

    /// Spaces, the no-break ones too.
    fn skip_spaces(&mut self) {
        self.take_while(|&byte| byte == b' ' || byte >= 0x80);
    }

    fn digits(&mut self) -> &'a [u8] {
        self.take_while(u8::is_ascii_digit)
    }

    /// The position of the name that the next word abbreviates; the word is taken only then.
    fn name(&mut self, names: &[&str]) -> Option<usize> {
        let mut ahead = Self(self.0);
        let word = ahead.take_while(u8::is_ascii_alphabetic);
        let found = names.iter().position(|name| {
            word.len() >= 3
                && name
                    .as_bytes()
                    .get(..word.len())
                    .is_some_and(|start| start.eq_ignore_ascii_case(word))
        })?;
        self.0 = ahead.0;
        Some(found)
    }

    /// The year, the other two numbers, and whether their order is open.
    fn date(&mut self) -> Option<(i64, [i64; 2], bool)> {
        self.name(&DAYS);
        let (mut month, mut numbers, mut found, mut dotted) = (None, [&[][..]; 3], 0, false);
        while found + usize::from(month.is_some()) < 3 {
            dotted |= self.take_while(|byte| b" ,-/.".contains(byte)).contains(&b'.');
            match self.digits() {
                [] if month.is_none() => month = Some(self.name(&MONTHS)? as i64 + 1),
                compact if compact.len() == 8 && found == 0 => {
                    return Some((
                        value(&compact[..4])?,
                        [value(&compact[4..6])?, value(&compact[6..])?],
                        false,
                    ));
                }
                digits => (numbers[found], found) = (digits, found + 1),
            }
            if let Some(suffix) = self.0.get(..2).filter(|next| {
                [b"st", b"nd", b"rd", b"th"].iter().any(|suffix| next.eq_ignore_ascii_case(*suffix))
            }) {
                self.0 = &self.0[suffix.len()..];
            }
        }
        let year = |digits: &[u8]| {
            value(digits)
                .filter(|_| matches!(digits.len(), 2 | 4))
                .map(|year| if digits.len() == 2 { 2000 + year } else { year })
        };
        let [first, second, third] = numbers;
        Some(match (month, first.len() == 4) {
            (Some(month), true) => (year(first)?, [month, value(second)?], false),
            (Some(month), false) => (year(second)?, [month, value(first)?], false),
            (None, true) => (year(first)?, [value(second)?, value(third)?], false),
            // Dates with points have the day first wherever they are used.
            (None, false) if dotted => (year(third)?, [value(second)?, value(first)?], false),
            (None, false) => (year(third)?, [value(first)?, value(second)?], true),
        })
    }

    /// Whole seconds from midnight, and the fraction.
    fn clock(&mut self) -> Option<(i64, f64)> {
        let [mut hour, minute, second] = match self.digits() {
            [] => return Some((0, 0.0)),
            compact if compact.len() == 6 => {
                [value(&compact[..2])?, value(&compact[2..4])?, value(&compact[4..])?]
            }
            hour => {
                let mark = self.eat(b":.")?;
                let minute = value(self.digits())?;
                [value(hour)?, minute, self.eat(&[mark]).map_or(Some(0), |_| value(self.digits()))?]
            }
        };
        let decimals = self.eat(b".,").map_or(&[][..], |_| self.digits());
        let decimals = &decimals[..decimals.len().min(15)];
        let fraction = value(decimals)
            .map_or(0.0, |digits| digits as f64 / 10u64.pow(decimals.len() as u32) as f64);
        self.skip_spaces();
        let mut ahead = Self(self.0);
        if let (Some(half), _, Some(_)) = (ahead.eat(b"aApP"), ahead.eat(b"."), ahead.eat(b"mM")) {
            ahead.eat(b".");
            self.0 = ahead.0;
            hour = Some(hour).filter(|hour| (1..=12).contains(hour))? % 12
                + if half.eq_ignore_ascii_case(&b'p') { 12 } else { 0 };
        }
        (minute < 60 && second <= 60 && 3_600 * hour + 60 * minute <= 86_400)
            .then_some((3_600 * hour + 60 * minute + second, fraction))
    }

    /// Seconds ahead of UTC; the inner `None` if no zone is given.
    fn zone(&mut self) -> Option<Option<i64>> {
        self.skip_spaces();
        let named = match self.take_while(u8::is_ascii_alphabetic) {
            [] => None,
            word => Some(
                3_600
                    * ZONES.iter().find(|(name, _)| name.as_bytes().eq_ignore_ascii_case(word))?.1,
            ),
        };
        let Some(sign) = self.eat(b"+-") else { return Some(named) };
        let (hours, minutes) = match self.digits() {
            both if both.len() == 4 => (value(&both[..2])?, value(&both[2..])?),
            hours => (value(hours)?, self.eat(b":").map_or(Some(0), |_| value(self.digits()))?),
        };
        // A name after the offset, such as `[Europe/Paris]` or `UTC`, adds nothing.
        self.take_while(|byte| !byte.is_ascii_digit());
        (hours <= 14 && minutes < 60)
            .then_some(Some((3_600 * hours + 60 * minutes) * if sign == b'-' { -1 } else { 1 }))
    }
}

fn value(digits: &[u8]) -> Option<i64> {
    (1..=15)
        .contains(&digits.len())
        .then(|| digits.iter().fold(0, |value, digit| 10 * value + i64::from(digit - b'0')))
}

/// Reads a date, with or without a time of day and a zone.
pub(super) fn stamp(text: &[u8]) -> Option<Stamp> {
    let mut scanner = Scanner(text);
    let (year, pair, unordered) = scanner.date()?;
    scanner.take_while(|byte| b" ,Tt:_".contains(byte));
    scanner.0 = scanner.0.strip_prefix(b"at ").unwrap_or(scanner.0);
    let (seconds, fraction) = scanner.clock()?;
    let zone = scanner.zone()?;
    scanner.0.is_empty().then(|| Stamp {
        year,
        pair,
        unordered,
        seconds: seconds - zone.unwrap_or(0),
        fraction,
        zoned: zone.is_some(),
    })
}

#[cfg(test)]
mod tests {
    use super::{DateOrder, number, stamp};

    #[test]
    fn reads_the_usual_spellings_of_one_instant() {
        let spellings = [
            "2024-02-29T13:05:09Z",
            "2024-02-29 13:05:09",
            "2024/2/29 13:05:09",
            "20240229T130509Z",
            "29.02.2024 13:05:09",
            "2/29/2024 1:05:09 PM",
            "2/29/24 1:05:09\u{202f}p.m.",
            "29 Feb 2024 13:05:09 UTC",
            "Feb 29, 2024, 1:05:09 pm",
            "Thu, 29 Feb 2024 14:05:09 +0100",
            "29/Feb/2024:08:05:09 -0500",
            "2024-02-29T18:35:09+05:30",
            "29-Feb-24 13:05:09",
            "February 29th 2024 at 5:05:09 AM PST",
            "2024-02-29T14:05:09.000+01:00[Europe/Paris]",
            "2024-03-01 01:05:09+12",
        ];
        for text in spellings {
            assert_eq!(
                stamp(text.as_bytes()).and_then(|stamp| stamp.instant(DateOrder::MonthFirst)),
                Some((1_709_211_909, 0.0)),
                "{text}"
            );
        }
        assert_eq!(
            stamp(b"1970-01-01 00:00:01,25").unwrap().instant(DateOrder::DayFirst),
            Some((1, 0.25))
        );
        assert_eq!(
            stamp(b"1/1/1970 12:01 AM").unwrap().instant(DateOrder::DayFirst),
            Some((60, 0.0))
        );
    }

    #[test]
    fn refuses_what_is_no_instant() {
        for text in [
            "2023-02-29",
            "2024-13-01",
            "2024-12-32",
            "2024-01-01 25:00",
            "12:30:00",
            "2024-01-01 10:00 CST",
            "13:00 PM",
            "soon",
            "",
        ] {
            assert_eq!(
                stamp(text.as_bytes()).and_then(|stamp| stamp.instant(DateOrder::DayFirst)),
                None,
                "{text}"
            );
        }
    }

    #[test]
    fn reads_numbers_in_either_convention() {
        for (text, comma) in [
            ("1234.5", false),
            ("1,234.5", false),
            ("1.2345e3", false),
            ("1234,5", true),
            ("1.234,5", true),
            ("1\u{a0}234,5", true),
            ("1,2345E+03", true),
        ] {
            assert_eq!(number(text, comma), Some(1234.5), "{text}");
        }
        for (text, comma) in [
            ("12,5", false),
            ("12.5", true),
            ("0,125", false),
            ("inf", false),
            ("", true),
            ("1,2,3", true),
        ] {
            assert_eq!(number(text, comma), None, "{text}");
        }
    }
}

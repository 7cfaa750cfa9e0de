//! Durations, dates and times of day, all counted in nanoseconds (dates since 1970).

use std::fmt;

use jiff::SignedDuration;
use jiff::civil::{Date, DateTime};
use nom::Parser;
use nom::bytes::complete::{take_while, take_while1};
use nom::character::complete::{alpha1, char, digit1, i8, i16, u8};
use nom::combinator::{all_consuming, opt};
use nom::sequence::preceded;
use serde::{Deserialize, Serialize};

use crate::Malformed;
use crate::number::{integer, sign};

pub const MILLISECOND: i64 = 1_000_000;
pub const SECOND: i64 = 1_000 * MILLISECOND;
pub const DAY: i64 = 86_400 * SECOND;

const UNITS: [(&str, i64); 7] = [
    ("d", DAY),
    ("h", 3600 * SECOND),
    ("m", 60 * SECOND),
    ("s", SECOND),
    ("ms", MILLISECOND),
    ("us", 1000),
    ("ns", 1),
];
const EPOCH: DateTime = DateTime::constant(1970, 1, 1, 0, 0, 0, 0);

/// The four things that a count of nanoseconds can mean.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Temporal {
    Duration,
    Date,
    TimeOfDay,
    DateTime,
}

impl Temporal {
    /// The kind that a literal's prefix such as `T` or `LTOD` names, and whether it is the long form.
    pub fn from_prefix(prefix: &str) -> Option<(Self, bool)> {
        let short = |prefix: &str| {
            let names = [
                (Self::Duration, "T", "TIME"),
                (Self::Date, "D", "DATE"),
                (Self::TimeOfDay, "TOD", "TIME_OF_DAY"),
                (Self::DateTime, "DT", "DATE_AND_TIME"),
            ];
            let is = |name: &str| prefix.eq_ignore_ascii_case(name);
            names.into_iter().find(|&(_, brief, full)| is(brief) || is(full)).map(|(kind, ..)| kind)
        };
        match prefix.strip_prefix(['L', 'l']) {
            Some(rest) => short(rest).map(|kind| (kind, true)),
            None => short(prefix).map(|kind| (kind, false)),
        }
    }

    /// Reads a value of this kind, with or without its prefix.
    pub fn parse(self, text: &str) -> Result<i64, Malformed> {
        let text = match text.split_once('#') {
            Some((prefix, rest)) if Self::from_prefix(prefix).is_some_and(|(kind, _)| kind == self) => rest,
            _ => text,
        };
        let nanoseconds = match self {
            Self::Duration => span(text)?,
            Self::Date => date(text)?,
            Self::TimeOfDay => time_of_day(text)?,
            Self::DateTime => {
                let (day, time) = text.rsplit_once('-').ok_or(Malformed::Date)?;
                date(day)? + time_of_day(time)?
            }
        };
        nanoseconds.try_into().map_err(|_| Malformed::TooLarge)
    }
}

/// Reads `250ms`, `2m30s` or `T#2m30s`.
pub fn duration(text: &str) -> Result<i64, Malformed> {
    Temporal::Duration.parse(text)
}

/// `0.DIGITS` of `unit`, rounded to the nearest nanosecond.
fn fraction(digits: &str, unit: i64) -> i128 {
    let digits = digits.chars().filter_map(|c| c.to_digit(10)).take(20);
    let (count, scale) =
        digits.fold((0, 1), |(count, scale), digit| (count * 10 + i128::from(digit), scale * 10));
    (count * i128::from(unit) + scale / 2) / scale
}

fn span(text: &str) -> Result<i128, Malformed> {
    let digits = || take_while1::<_, _, ()>(|c: char| c.is_ascii_digit() || c == '_');
    let (negative, mut rest) = sign(text);
    let mut units = UNITS.iter();
    let mut total = 0;
    loop {
        let mut part = (digits(), opt(preceded(char('.'), digits())), alpha1, take_while(|c| c == '_'));
        let (after, (whole, decimals, name, _)) = part.parse(rest).map_err(|_| Malformed::Duration)?;
        // Searching on from the previous unit admits each at most once, the largest first.
        let &(_, unit) =
            units.find(|(unit, _)| name.eq_ignore_ascii_case(unit)).ok_or(Malformed::Duration)?;
        total += integer(whole)? * i128::from(unit) + fraction(decimals.unwrap_or(""), unit);
        rest = after;
        if rest.is_empty() {
            return Ok(if negative { -total } else { total });
        }
    }
}

fn date(text: &str) -> Result<i128, Malformed> {
    let mut fields = all_consuming((i16::<_, ()>, preceded(char('-'), i8), preceded(char('-'), i8)));
    let (_, (year, month, day)) = fields.parse(text).map_err(|_| Malformed::Date)?;
    let date = Date::new(year, month, day).map_err(|_| Malformed::Date)?;
    Ok(date.duration_since(EPOCH.date()).as_nanos())
}

fn time_of_day(text: &str) -> Result<i128, Malformed> {
    let seconds = preceded(char(':'), (u8, opt(preceded(char('.'), digit1))));
    let mut fields = all_consuming((u8::<_, ()>, preceded(char(':'), u8), opt(seconds)));
    let (_, (hour, minute, seconds)) = fields.parse(text).map_err(|_| Malformed::TimeOfDay)?;
    let (second, decimals) = seconds.unwrap_or((0, None));
    if hour > 23 || minute > 59 || second > 59 {
        return Err(Malformed::TimeOfDay);
    }
    let whole = (i128::from(hour) * 60 + i128::from(minute)) * 60 + i128::from(second);
    Ok(whole * i128::from(SECOND) + fraction(decimals.unwrap_or(""), SECOND))
}

/// Prints nanoseconds as a literal of some kind: `T#1s500ms`, `DT#2024-03-01-17:05:00`.
#[derive(Clone, Copy, Debug)]
pub struct Time(pub Temporal, pub i64);

impl fmt::Display for Time {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self(kind, nanoseconds) = *self;
        let moment = EPOCH.saturating_add(SignedDuration::from_nanos(nanoseconds));
        match kind {
            // A date or time of day that holds more than its name says is shown whole.
            Temporal::Date if nanoseconds % DAY == 0 => write!(f, "D#{}", moment.date()),
            Temporal::TimeOfDay if (0..DAY).contains(&nanoseconds) => write!(f, "TOD#{}", moment.time()),
            Temporal::Date | Temporal::TimeOfDay | Temporal::DateTime => {
                write!(f, "DT#{}-{}", moment.date(), moment.time())
            }
            Temporal::Duration if nanoseconds == 0 => f.write_str("T#0ms"),
            Temporal::Duration => {
                f.write_str(if nanoseconds < 0 { "T#-" } else { "T#" })?;
                let mut left = nanoseconds.unsigned_abs();
                for (name, unit) in UNITS {
                    if left >= unit as u64 {
                        write!(f, "{}{name}", left / unit as u64)?;
                        left %= unit as u64;
                    }
                }
                Ok(())
            }
        }
    }
}

/// Prints a moment of a run: `0.120000300s`.
#[derive(Clone, Copy, Debug)]
pub struct Seconds(pub i64);

impl fmt::Display for Seconds {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}.{:09}s", self.0 / SECOND, (self.0 % SECOND).abs())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn literals_print_as_they_were_written() {
        for text in
            ["T#1d2h3m4s5ms6us7ns", "T#-250ms", "D#1969-07-20", "TOD#17:05:30.25", "DT#2024-02-29-00:00:01"]
        {
            let (kind, _) = Temporal::from_prefix(text.split('#').next().unwrap()).unwrap();
            assert_eq!(Time(kind, kind.parse(text).unwrap()).to_string(), text);
        }
    }

    #[test]
    fn durations_take_fractions_and_groups() {
        assert_eq!(duration("1.5s"), Ok(1500 * MILLISECOND));
        assert_eq!(duration("time#1H_30M"), Ok(5400 * SECOND));
        for wrong in ["", "5", "1s1h", "1s1s", "3 weeks", "D#1s"] {
            assert_eq!(duration(wrong), Err(Malformed::Duration), "{wrong}");
        }
        assert_eq!(duration("999999d"), Err(Malformed::TooLarge));
    }

    #[test]
    fn dates_must_exist() {
        assert_eq!(Temporal::Date.parse("2023-02-29"), Err(Malformed::Date));
        assert_eq!(Temporal::TimeOfDay.parse("24:00"), Err(Malformed::TimeOfDay));
    }
}

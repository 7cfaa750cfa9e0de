//! The spelling of IEC 61131-3 values, in both directions.
//!
//! The lexer, the string conversions of running programs and everything that prints a value share
//! this crate, so whatever scanback prints, it also reads. Apart from decoding quoted strings,
//! nothing here allocates: scans call it.

mod number;
mod string;
mod time;

pub use number::{Real, integer, leading_integer, leading_real, real};
pub use string::{Quoted, decode, encode, narrow, unquote, widen};
pub use time::{DAY, MILLISECOND, SECOND, Seconds, Temporal, Time, duration};

/// Why a text is not the literal that it looks like.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Malformed {
    #[error("an integer is written like 42, 1_000, 16#FF, 8#17 or 2#1010")]
    Integer,
    #[error("a real number is written like 1.5 or 2.0E-3")]
    Real,
    #[error("a duration is written like 250ms, 1.5s or 2m30s, with the units d, h, m, s, ms, us and ns")]
    Duration,
    #[error("a date is written like 2024-03-31, and must be in the calendar")]
    Date,
    #[error("a time of day is written like 17:05 or 17:05:30.250")]
    TimeOfDay,
    #[error(
        "`$` starts an escape: $$, $', $\", $L, $N, $P, $R, $T, or a code of two hex digits (four in a WSTRING)"
    )]
    Escape,
    #[error("the value is too large")]
    TooLarge,
}

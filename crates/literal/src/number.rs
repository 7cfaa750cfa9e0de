//! Integers and reals.

use std::fmt;

use nom::Parser;
use nom::bytes::complete::take_while1;
use nom::character::complete::{char, digit1, one_of};
use nom::combinator::{opt, recognize};
use nom::number::complete::recognize_float;

use crate::Malformed;

/// Splits off an optional sign, and tells whether it was a minus.
pub(crate) fn sign(text: &str) -> (bool, &str) {
    match text.strip_prefix('-') {
        Some(rest) => (true, rest),
        None => (false, text.strip_prefix('+').unwrap_or(text)),
    }
}

/// Reads `-12`, `1_000` or `16#FF`. The magnitude fits in 64 bits.
pub fn integer(text: &str) -> Result<i128, Malformed> {
    let (negative, text) = sign(text);
    let (radix, digits) = match text.split_once('#') {
        None => (10, text),
        Some(("2", digits)) => (2, digits),
        Some(("8", digits)) => (8, digits),
        Some(("10", digits)) => (10, digits),
        Some(("16", digits)) => (16, digits),
        Some(_) => return Err(Malformed::Integer),
    };
    let mut magnitude = None;
    for digit in digits.chars().filter(|&c| c != '_') {
        let digit = digit.to_digit(radix).ok_or(Malformed::Integer)?;
        let shifted = magnitude.unwrap_or(0u64).checked_mul(radix.into());
        magnitude = Some(shifted.and_then(|n| n.checked_add(digit.into())).ok_or(Malformed::TooLarge)?);
    }
    let magnitude = i128::from(magnitude.ok_or(Malformed::Integer)?);
    Ok(if negative { -magnitude } else { magnitude })
}

/// Reads `1.5`, `-2E3` or `1_000.0`.
pub fn real(text: &str) -> Result<f64, Malformed> {
    if !sign(text).1.starts_with(|c: char| c.is_ascii_digit() || c == '.') {
        return Err(Malformed::Real);
    }
    let parsed = if text.contains('_') { text.replace('_', "").parse::<f64>() } else { text.parse() };
    match parsed {
        Ok(value) if value.is_finite() => Ok(value),
        Ok(_) => Err(Malformed::TooLarge),
        Err(_) => Err(Malformed::Real),
    }
}

/// The integer that `text` begins with, or 0: the rule of `STRING_TO_INT`.
pub fn leading_integer(text: &str) -> i128 {
    let based = (digit1::<_, ()>, char('#'), take_while1(|c: char| c.is_ascii_hexdigit() || c == '_'));
    let decimal = take_while1(|c: char| c.is_ascii_digit() || c == '_');
    recognize((opt(one_of("+-")), recognize(based).or(decimal)))
        .parse(text.trim_start())
        .map_or(0, |(_, digits)| integer(digits).unwrap_or(0))
}

/// The real number that `text` begins with, or 0: the rule of `STRING_TO_REAL`.
pub fn leading_real(text: &str) -> f64 {
    let text = text.trim_start();
    // An `e` that no exponent follows, as in `12.5 euros`, is not part of the number.
    let mantissa = text.split(['e', 'E']).next().unwrap_or(text);
    recognize_float::<_, ()>(text)
        .or_else(|_| recognize_float::<_, ()>(mantissa))
        .map_or(0.0, |(_, digits)| digits.parse().unwrap_or(0.0))
}

/// Prints an `f32` or `f64` as the shortest literal that reads back as the same number.
#[derive(Clone, Copy, Debug)]
pub struct Real<F>(pub F);

impl<F: Copy + Into<f64> + fmt::Display + fmt::UpperExp> fmt::Display for Real<F> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let value: f64 = self.0.into();
        if value.is_nan() {
            f.write_str("NaN")
        } else if value.is_infinite() {
            f.write_str(if value < 0.0 { "-Inf" } else { "Inf" })
        } else if value != 0.0 && !(1e-5..1e16).contains(&value.abs()) {
            fmt::Write::write_fmt(&mut WithPoint { out: f, seen: false }, format_args!("{:E}", self.0))
        } else if value.fract() == 0.0 {
            write!(f, "{}.0", self.0)
        } else {
            write!(f, "{}", self.0)
        }
    }
}

/// Turns `1E20` into `1.0E20` on its way out.
struct WithPoint<'a, 'b> {
    out: &'a mut fmt::Formatter<'b>,
    seen: bool,
}

impl fmt::Write for WithPoint<'_, '_> {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        text.chars().try_for_each(|c| {
            self.seen |= c == '.';
            if c == 'E' && !self.seen {
                self.out.write_str(".0")?;
            }
            self.out.write_char(c)
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn integers_in_every_base() {
        assert_eq!(integer("-1_000"), Ok(-1000));
        assert_eq!(integer("16#ff_FF"), Ok(65535));
        assert_eq!(integer("2#102"), Err(Malformed::Integer));
        assert_eq!(integer("16#"), Err(Malformed::Integer));
        assert_eq!(integer("18446744073709551616"), Err(Malformed::TooLarge));
    }

    #[test]
    fn conversions_read_as_far_as_the_number_goes() {
        assert_eq!(leading_integer(" -12 mm"), -12);
        assert_eq!(leading_integer("16#1Fh"), 31);
        assert_eq!(leading_integer("none"), 0);
        assert_eq!(leading_real("12.5euros"), 12.5);
        assert_eq!(leading_real("1e3x"), 1000.0);
    }

    #[test]
    fn reals_print_as_literals() {
        let printed = [4.0, 0.1, -1e20, 1.5e-9, f64::NAN].map(|x| Real(x).to_string());
        assert_eq!(printed, ["4.0", "0.1", "-1.0E20", "1.5E-9", "NaN"]);
        assert_eq!(Real(0.1f32).to_string(), "0.1");
    }
}

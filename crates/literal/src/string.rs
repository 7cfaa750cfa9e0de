//! Quoted strings.
//!
//! A WSTRING holds UTF-16. A STRING holds Windows-1252, one byte for each character as PLC libraries
//! expect, unless the text has characters beyond it: then it holds UTF-8, so that nothing is lost.

use std::fmt::{self, Write};
use std::sync::LazyLock;

use crate::Malformed;

/// By byte of Windows-1252: its UTF-16 unit.
static WIDE: LazyLock<Vec<u16>> = LazyLock::new(|| {
    let bytes = Vec::from_iter(0..=u8::MAX);
    encoding_rs::WINDOWS_1252.decode_without_bom_handling(&bytes).0.encode_utf16().collect()
});

/// A STRING's unit as a WSTRING's.
pub fn widen(unit: u16) -> u16 {
    WIDE.get(usize::from(unit)).copied().unwrap_or(unit)
}

/// A WSTRING's unit as a STRING's, if there is one.
pub fn narrow(unit: u16) -> Option<u16> {
    if unit < 0x80 { Some(unit) } else { WIDE.iter().position(|&own| own == unit).map(|byte| byte as u16) }
}

/// The code units that stand for `text` in a string variable.
pub fn encode(text: &str, wide: bool) -> Vec<u16> {
    if wide {
        return text.encode_utf16().collect();
    }
    Option::from_iter(text.encode_utf16().map(narrow))
        .unwrap_or_else(|| text.bytes().map(u16::from).collect())
}

/// The text that the code units of a string variable stand for.
pub fn decode(units: &[u16], wide: bool) -> String {
    match String::from_utf8(units.iter().map(|&unit| unit as u8).collect()) {
        _ if wide => String::from_utf16_lossy(units),
        Ok(text) if text.encode_utf16().any(|unit| narrow(unit).is_none()) => text,
        _ => String::from_utf16_lossy(&Vec::from_iter(units.iter().copied().map(widen))),
    }
}

/// The code units of the text between a literal's quotes, with its `$` escapes resolved.
pub fn unquote(body: &str, wide: bool) -> Result<Vec<u16>, Malformed> {
    let mut units = Vec::new();
    let mut source = encode(body, wide).into_iter().peekable();
    let as_char = |unit: u16| char::from_u32(unit.into()).ok_or(Malformed::Escape);
    while let Some(unit) = source.next() {
        if unit != u16::from(b'$') {
            // Some compilers take a doubled quote for one.
            source.next_if(|&next| next == unit && unit == u16::from(if wide { b'"' } else { b'\'' }));
            units.push(unit);
            continue;
        }
        let mut next = || as_char(source.next().ok_or(Malformed::Escape)?);
        units.push(match next()?.to_ascii_uppercase() {
            plain @ ('$' | '\'' | '"') => plain as u16,
            'L' | 'N' => 0x0a,
            'P' => 0x0c,
            'R' => 0x0d,
            'T' => 0x09,
            first => {
                let mut code = first.to_digit(16).ok_or(Malformed::Escape)?;
                for _ in 1..if wide { 4 } else { 2 } {
                    code = code * 16 + next()?.to_digit(16).ok_or(Malformed::Escape)?;
                }
                code as u16
            }
        });
    }
    Ok(units)
}

/// Prints code units as a string literal.
#[derive(Clone, Copy, Debug)]
pub struct Quoted<'a> {
    pub units: &'a [u16],
    pub wide: bool,
}

impl fmt::Display for Quoted<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (quote, digits) = if self.wide { ('"', 4) } else { ('\'', 2) };
        f.write_char(quote)?;
        for c in decode(self.units, self.wide).chars() {
            match c {
                '\n' => f.write_str("$N")?,
                '\r' => f.write_str("$R")?,
                '\t' => f.write_str("$T")?,
                _ if c == '$' || c == quote => write!(f, "${c}")?,
                _ if c.is_control() => write!(f, "${:0digits$X}", c as u32)?,
                _ => f.write_char(c)?,
            }
        }
        f.write_char(quote)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn literals_print_as_they_were_written() {
        for body in ["it$'s $$5$N", "$01$T", "Größe", "5 €", "温度"] {
            let units = unquote(body, false).unwrap();
            assert_eq!(Quoted { units: &units, wide: false }.to_string(), format!("'{body}'"));
        }
        assert_eq!(unquote("Größe", false).unwrap().len(), 5);
        assert_eq!(unquote("$20AC", true), Ok(vec![0x20ac]));
        assert_eq!(unquote("$'''s", false), unquote("$'$'s", false));
        assert_eq!(unquote("$Z", false), Err(Malformed::Escape));
    }
}

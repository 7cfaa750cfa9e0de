//! Writes that come from outside the PLC.

use scanback_literal as literal;

use crate::Memory;
use crate::code::Cell;
use crate::debug::{DebugInfo, Shape, TypeId, Variable};

/// A value that a variable is to get once its time has come.
#[derive(Clone, Debug, PartialEq)]
pub struct Stimulus {
    pub time: i64,
    pub address: u32,
    pub ty: TypeId,
    /// As many as the type's size. For a bit, the others are 0.
    pub bytes: Vec<u8>,
}

impl Stimulus {
    /// Of a bit's byte, it changes only that bit.
    pub fn apply(&self, debug: &DebugInfo, memory: &mut Memory) {
        match debug.ty(self.ty).shape {
            Shape::Bit(bit) => memory.store(self.address, Cell::Bit(bit), (self.bytes[0] >> bit).into()),
            _ => memory.write(self.address, &self.bytes),
        }
    }

    /// Reads a value for `variable`: an ST literal, or what a spreadsheet would make of one.
    pub fn parse(debug: &DebugInfo, variable: &Variable, time: i64, text: &str) -> Result<Self, String> {
        let ty = debug.ty(variable.ty);
        let size = ty.size as usize;
        let bare = text
            .split_once('#')
            .filter(|(prefix, _)| prefix.eq_ignore_ascii_case(&ty.name))
            .map_or(text, |(_, rest)| rest);
        let number = |bits: u64| bits.to_le_bytes()[..size].to_vec();
        let bytes = match ty.shape {
            Shape::Bool => number(boolean(bare)?.into()),
            Shape::Bit(bit) => number(u64::from(boolean(bare)?) << bit),
            Shape::Integer { signed } => number(fit(whole(bare)?, signed, size)?),
            Shape::Real => {
                let value = literal::real(bare).map_err(|malformed| malformed.to_string())?;
                if size == 4 && (value as f32).is_infinite() {
                    return Err("it does not fit in a REAL".to_owned());
                }
                number(if size == 4 { (value as f32).to_bits().into() } else { value.to_bits() })
            }
            Shape::Time { kind, unit } => {
                let nanoseconds = kind.parse(text).map_err(|malformed| malformed.to_string())?;
                number(fit((nanoseconds / unit).into(), size == 8, size)?)
            }
            Shape::Char => string(text, size == 2, size, 1)?,
            Shape::Text { wide } => string(text, wide, size, (size >> usize::from(wide)) - 1)?,
            Shape::Enumeration { ref values, .. } => {
                let wanted = text.rsplit(['#', '.']).next().unwrap_or(text);
                let is_it = |(name, value): &&(String, i64)| {
                    name.eq_ignore_ascii_case(wanted) || text.parse() == Ok(*value)
                };
                let names = || values.iter().map(|(name, _)| name.as_str()).collect::<Vec<_>>().join(", ");
                number(
                    values.iter().find(is_it).ok_or_else(|| format!("its values are {}", names()))?.1 as u64,
                )
            }
            Shape::Array { .. } | Shape::Record(_) => {
                return Err("give each member or element a column of its own".to_owned());
            }
        };
        Ok(Self { time, address: variable.address, ty: variable.ty, bytes })
    }
}

fn boolean(text: &str) -> Result<bool, String> {
    match text.to_ascii_uppercase().as_str() {
        "TRUE" | "1" => Ok(true),
        "FALSE" | "0" => Ok(false),
        _ => Err("a BOOL is TRUE, FALSE, 1 or 0".to_owned()),
    }
}

/// Spreadsheets may show 12 as `12.00`. But `12.000` could as well be twelve thousand.
fn whole(text: &str) -> Result<i128, String> {
    let digits = text.strip_suffix(".0").or_else(|| text.strip_suffix(".00")).unwrap_or(text);
    literal::integer(digits).map_err(|malformed| malformed.to_string())
}

fn fit(value: i128, signed: bool, size: usize) -> Result<u64, String> {
    let count = 1i128 << (8 * size);
    let (low, high) = if signed { (-count / 2, count / 2 - 1) } else { (0, count - 1) };
    if (low..=high).contains(&value) { Ok(value as u64) } else { Err(format!("it holds {low} to {high}")) }
}

/// The quotes are optional; escapes count only within them.
fn string(text: &str, wide: bool, size: usize, capacity: usize) -> Result<Vec<u8>, String> {
    let quote = if wide { '"' } else { '\'' };
    let units = match text.strip_prefix(quote).and_then(|rest| rest.strip_suffix(quote)) {
        Some(body) => literal::unquote(body, wide).map_err(|malformed| malformed.to_string())?,
        None => literal::encode(text, wide),
    };
    if units.len() > capacity {
        return Err(format!("it holds at most {capacity} characters"));
    }
    let mut bytes: Vec<_> =
        units.iter().flat_map(|unit| unit.to_le_bytes().into_iter().take(1 + usize::from(wide))).collect();
    bytes.resize(size, 0);
    Ok(bytes)
}

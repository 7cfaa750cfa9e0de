//! Bytes of memory, read as a value of some type.

use std::fmt;

use scanback_literal::{Quoted, Real, Temporal, Time};

use crate::debug::{DebugInfo, Shape, TypeId};
use crate::memory::little_endian;

/// The value of a variable. It prints as an ST literal.
#[derive(Clone, Copy)]
pub struct Contents<'a> {
    pub debug: &'a DebugInfo,
    pub ty: TypeId,
    /// As many as the type's size.
    pub bytes: &'a [u8],
}

/// A value that has no parts.
#[derive(Clone, Debug, PartialEq)]
pub enum Scalar<'a> {
    Bool(bool),
    Integer(i128),
    Real(f32),
    LongReal(f64),
    /// In nanoseconds.
    Time(Temporal, i64),
    Text {
        units: Vec<u16>,
        wide: bool,
    },
    /// A value of an enumeration.
    Name(&'a str),
}

impl<'a> Contents<'a> {
    /// `None` for arrays and records.
    pub fn scalar(self) -> Option<Scalar<'a>> {
        let bits = || little_endian(self.bytes);
        let integer = |signed: bool| {
            let unused = 64 - 8 * self.bytes.len() as u32;
            if signed { i128::from((bits() << unused) as i64 >> unused) } else { bits().into() }
        };
        Some(match self.debug.ty(self.ty).shape {
            Shape::Bool => Scalar::Bool(bits() != 0),
            Shape::Bit(bit) => Scalar::Bool(bits() >> bit & 1 != 0),
            Shape::Integer { signed } => Scalar::Integer(integer(signed)),
            Shape::Real if self.bytes.len() == 4 => Scalar::Real(f32::from_bits(bits() as u32)),
            Shape::Real => Scalar::LongReal(f64::from_bits(bits())),
            Shape::Time { kind, unit } => Scalar::Time(kind, (bits() as i64).wrapping_mul(unit)),
            Shape::Char => Scalar::Text { units: vec![bits() as u16], wide: self.bytes.len() == 2 },
            Shape::Text { wide } => {
                let units =
                    self.bytes.chunks_exact(if wide { 2 } else { 1 }).map(|unit| little_endian(unit) as u16);
                Scalar::Text { units: units.take_while(|&unit| unit != 0).collect(), wide }
            }
            Shape::Enumeration { signed, ref values } => {
                let number = integer(signed);
                let named = values.iter().find(|&&(_, value)| value == number as i64);
                named.map_or(Scalar::Integer(number), |(name, _)| Scalar::Name(name))
            }
            Shape::Array { .. } | Shape::Record(_) => return None,
        })
    }

    fn part(self, offset: usize, ty: TypeId) -> Self {
        Self { ty, bytes: &self.bytes[offset..][..self.debug.ty(ty).size as usize], ..self }
    }
}

/// What JSON has no type for is given as its ST literal.
impl serde::Serialize for Contents<'_> {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self.scalar() {
            Some(Scalar::Bool(value)) => value.serialize(serializer),
            Some(Scalar::Integer(value)) => value.serialize(serializer),
            Some(Scalar::Real(value)) if value.is_finite() => value.serialize(serializer),
            Some(Scalar::LongReal(value)) if value.is_finite() => value.serialize(serializer),
            Some(Scalar::Time(Temporal::Duration, nanoseconds)) => nanoseconds.serialize(serializer),
            Some(Scalar::Text { units, wide }) => {
                scanback_literal::decode(&units, wide).serialize(serializer)
            }
            _ => serializer.collect_str(self),
        }
    }
}

impl fmt::Display for Scalar<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::Bool(value) => f.write_str(if value { "TRUE" } else { "FALSE" }),
            Self::Integer(value) => value.fmt(f),
            Self::Real(value) => Real(value).fmt(f),
            Self::LongReal(value) => Real(value).fmt(f),
            Self::Time(kind, nanoseconds) => Time(kind, nanoseconds).fmt(f),
            Self::Text { ref units, wide } => Quoted { units, wide }.fmt(f),
            Self::Name(name) => f.write_str(name),
        }
    }
}

impl fmt::Display for Contents<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let comma = |nth: usize| if nth == 0 { "" } else { ", " };
        match &self.debug.ty(self.ty).shape {
            &Shape::Array { element, .. } => {
                f.write_str("[")?;
                for offset in (0..self.bytes.len()).step_by(self.debug.ty(element).size as usize) {
                    write!(f, "{}{}", comma(offset), self.part(offset, element))?;
                }
                f.write_str("]")
            }
            Shape::Record(members) => {
                f.write_str("(")?;
                for (nth, member) in
                    members.iter().filter(|member| !crate::symbols::is_hidden(&member.name)).enumerate()
                {
                    write!(
                        f,
                        "{}{} := {}",
                        comma(nth),
                        member.name,
                        self.part(member.address as usize, member.ty)
                    )?;
                }
                f.write_str(")")
            }
            _ => self.scalar().map_or(Ok(()), |scalar| scalar.fmt(f)),
        }
    }
}

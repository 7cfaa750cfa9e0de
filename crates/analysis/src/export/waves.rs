//! Value change dumps, for GTKWave and its kin.

use std::io::{self, Write};

use scanback_ir::debug::Shape;
use scanback_ir::memory::little_endian;
use scanback_ir::value::{Contents, Scalar};

use super::{Source, number};
use crate::Error;

/// A short name of printable characters.
fn code(index: usize) -> String {
    let digits = std::iter::successors(Some(index), |&rest| (rest >= 26).then_some(rest / 26));
    digits.map(|rest| char::from(b'a' + (rest % 26) as u8)).collect()
}

fn declare(source: &Source<'_>, out: &mut impl Write) -> io::Result<()> {
    writeln!(out, "$version scanback $end\n$timescale 1 ns $end\n$scope module plc $end")?;
    let mut open: Vec<&str> = Vec::new();
    for (index, variable) in source.variables.iter().enumerate() {
        let mut scopes = Vec::from_iter(variable.name.split('.').filter(|_| !variable.name.starts_with('%')));
        let name = scopes.pop().unwrap_or(&variable.name);
        let common = open.iter().zip(&scopes).take_while(|(open, wanted)| open == wanted).count();
        (common..open.len()).try_for_each(|_| writeln!(out, "$upscope $end"))?;
        scopes[common..].iter().try_for_each(|scope| writeln!(out, "$scope module {scope} $end"))?;
        open = scopes;
        let ty = source.analysis.debug().ty(variable.ty);
        let (kind, width) = match ty.shape {
            Shape::Bool | Shape::Bit(_) => ("wire", 1),
            Shape::Real | Shape::Time { .. } => ("real", 64),
            Shape::Text { .. } | Shape::Char => ("reg", 8 * ty.size),
            Shape::Integer { signed: true } | Shape::Enumeration { signed: true, .. } => {
                ("integer", 8 * ty.size)
            }
            _ => ("wire", 8 * ty.size),
        };
        writeln!(out, "$var {kind} {width} {} {name} $end", code(index))?;
    }
    (0..=open.len()).try_for_each(|_| writeln!(out, "$upscope $end"))?;
    writeln!(out, "$enddefinitions $end")
}

fn change(out: &mut impl Write, code: &str, value: Contents<'_>) -> io::Result<()> {
    match value.scalar() {
        Some(Scalar::Bool(truth)) => writeln!(out, "{}{code}", u8::from(truth)),
        Some(Scalar::Real(_) | Scalar::LongReal(_) | Scalar::Time(..)) => {
            writeln!(out, "r{:?} {code}", number(value).unwrap_or(f64::NAN))
        }
        // The standard has no strings. As in Verilog, one is the number that its characters spell.
        Some(Scalar::Text { units, wide }) => {
            let width = if wide { 16 } else { 8 };
            let bits = String::from_iter(units.iter().map(|unit| format!("{unit:0width$b}")));
            writeln!(out, "b{bits:0>1} {code}")
        }
        _ => writeln!(out, "b{:b} {code}", little_endian(value.bytes)),
    }
}

pub(super) fn write(source: &Source<'_>, mut out: impl Write) -> Result<(), Error> {
    declare(source, &mut out)?;
    let (codes, mut now) = (Vec::from_iter((0..source.variables.len()).map(code)), None);
    source.each(|index, stamp, value| {
        if now.replace(stamp.time) != Some(stamp.time) {
            writeln!(out, "#{}", stamp.time)?;
        }
        change(&mut out, &codes[index], value)
    })?;
    if now < Some(source.stretch.end.time) {
        writeln!(out, "#{}", source.stretch.end.time)?;
    }
    Ok(out.flush()?)
}

//! Conversions that need not be written.

use scanback_syntax::Code;

use super::Checker;
use crate::expr::{Binary, Expr, ExprKind};
use crate::types::{Int, Type};

impl Checker<'_> {
    /// The same number in another type, without any check.
    pub(super) fn cast(&self, expr: Expr, ty: Type) -> Expr {
        let span = expr.span;
        let rounded =
            |value: f64| ExprKind::Real(if ty == Type::REAL { (value as f32).into() } else { value });
        let kind = match (&expr.kind, ty) {
            _ if expr.is_error() => return expr,
            _ if expr.ty == ty => expr.kind,
            (&ExprKind::Integer(value), Type::Real { .. } | Type::AnyReal) => rounded(value as f64),
            (&ExprKind::Real(value), Type::Real { .. }) => rounded(value),
            (&ExprKind::Integer(value), _) if let Some(int) = self.program.integer(ty) => {
                ExprKind::Integer(int.wrap(value))
            }
            (ExprKind::Real(_), _) if expr.ty == Type::AnyReal => {
                ExprKind::Convert(Box::new(self.cast(expr, Type::LREAL)))
            }
            _ => ExprKind::Convert(Box::new(expr)),
        };
        Expr::new(kind, ty, span)
    }

    /// An enumeration or a pointer as its number; anything else as it is.
    pub(super) fn as_number(&self, expr: Expr) -> Expr {
        match (expr.ty, self.program.integer(expr.ty)) {
            (Type::Enum(_) | Type::Pointer(_) | Type::Interface(_), Some(int)) => {
                self.cast(expr, Type::Int(int))
            }
            _ => expr,
        }
    }

    /// An integer as a DINT if that holds it, or else as a LINT, at whose limit it saturates.
    pub(super) fn signed(&self, expr: Expr) -> Expr {
        match expr.ty {
            Type::Int(int) if Int::DINT.includes(int) => self.cast(expr, Type::DINT),
            Type::Int(int) if !Int::LINT.includes(int) => {
                let limit = Expr::integer(i64::MAX.into(), expr.ty, expr.span);
                self.cast(Expr::binary(Binary::Min, expr, limit), Type::LINT)
            }
            _ => self.cast(expr, Type::LINT),
        }
    }

    /// Gives a literal a type: the hint if that suits it, or else DINT, LINT or LREAL.
    pub(super) fn settle(&mut self, expr: Expr, hint: Option<Type>) -> Expr {
        let ty = match (expr.ty, expr.as_integer(), hint) {
            (Type::AnyInt, Some(value), Some(Type::Int(int))) if int.range().contains(&value) => {
                Type::Int(int)
            }
            (Type::AnyInt, Some(value), _) => Type::Int(Int::holding(value, Int::DINT.class).promoted()),
            (Type::AnyReal, _, Some(Type::REAL)) => Type::REAL,
            (Type::AnyReal, ..) => Type::LREAL,
            _ => return expr,
        };
        self.coerce(expr, ty)
    }

    /// Converts a value for a variable of type `ty`, or reports that it cannot be.
    pub(super) fn coerce(&mut self, expr: Expr, ty: Type) -> Expr {
        let lenient = self.program.dialect.is_lenient();
        let narrows = match (expr.declared, ty) {
            (Type::Error, _) | (_, Type::Error) => return Expr::error(expr.span),
            (Type::AnyInt | Type::Int(_), Type::Subrange { low, high, .. })
                if expr.as_integer().is_some() =>
            {
                return self.fit(expr, ty, low.into(), high.into());
            }
            (Type::AnyInt, Type::Int(int)) => {
                return self.fit(expr, ty, *int.range().start(), *int.range().end());
            }
            (Type::AnyInt, Type::Bool) => return self.fit(expr, ty, 0, 1),
            (Type::AnyReal, Type::REAL) if matches!(expr.kind, ExprKind::Real(value) if (value as f32).is_infinite()) =>
            {
                return self.reject(
                    Code::OutOfRange,
                    expr.span,
                    "this number does not fit in REAL",
                    "use LREAL",
                );
            }
            (Type::AnyInt | Type::AnyReal, Type::Real { .. }) => false,
            (Type::Int(from), Type::Int(to) | Type::Subrange { base: to, .. }) => {
                match self.program.evaluate(&expr) {
                    Some(value) => !to.range().contains(&value),
                    None => !to.includes(from),
                }
            }
            (Type::Int(from), Type::Real { long }) => {
                expr.as_integer().is_none() && from.bits > if long { 32 } else { 16 }
            }
            (Type::Real { long: from }, Type::Real { long: to }) => from && !to,
            (Type::AnyInt | Type::Int(_) | Type::Pointer(_), Type::Pointer(_)) => false,
            (Type::AnyInt, Type::Interface(_)) if expr.as_integer() == Some(0) => false,
            (Type::Interface(from), Type::Interface(to)) if self.program.conforms(from, to) => false,
            (Type::Record(from), Type::Interface(to)) if self.program.conforms(from, to) => {
                let address = self.address_of(expr);
                return self.cast(address, ty);
            }
            (Type::Record(from), Type::Record(to))
                if from != to && self.program.conforms(from, to) && self.program[to].pou.is_none() =>
            {
                let span = expr.span;
                return Expr::new(ExprKind::Part(Box::new(expr), 0), ty, span);
            }
            (Type::Enum(_), Type::Enum(_) | Type::Real { .. }) if lenient => false,
            (Type::Enum(_) | Type::Pointer(_), Type::Int(_) | Type::Subrange { .. }) => {
                return self.coerce(self.as_number(expr), ty);
            }
            (Type::AnyInt | Type::Int(_), Type::Enum(_)) if lenient => false,
            (Type::Time(from), Type::Time(to)) if from.kind == to.kind && (to.long || !from.long) => {
                return self.convert_time(expr, from, to);
            }
            (Type::Text { wide: from, .. }, Type::Text { wide: to, .. }) if from == to => return expr,
            (Type::Text { wide: from, .. }, Type::Char { wide: to })
                if let ExprKind::Text(units) = &expr.kind
                    && let (&[unit], true) = (&units[..], from == to) =>
            {
                return Expr::integer(unit.into(), ty, expr.span);
            }
            (Type::Char { wide: from }, Type::Text { wide: to, .. }) if from == to => {
                return self.convert(expr, ty);
            }
            (from, to) if self.same_shape(from, to) => return Expr { declared: ty, ..expr },
            _ => return self.mismatch(&expr, ty),
        };
        if narrows {
            let (from, to) = (self.name_of(expr.declared), self.name_of(ty));
            let function = format!("{from}_TO_{}", to.split('(').next().unwrap_or(&to));
            self.report(Code::Narrowing, expr.span, format!("not every {from} fits in {to}"))
                .help(format!("write {function}(...) if that is meant"));
        }
        self.cast(expr, ty)
    }

    /// Whether a value of one type can be copied to the other as it is.
    pub(super) fn same_shape(&self, a: Type, b: Type) -> bool {
        let (Type::Array(first), Type::Array(second)) = (a, b) else { return a == b };
        let lengths =
            |id: crate::types::ArrayId| self.program[id].bounds.iter().map(|(low, high)| high.abs_diff(*low));
        lengths(first).eq(lengths(second))
            && self.same_shape(self.program[first].element, self.program[second].element)
    }

    fn fit(&mut self, constant: Expr, ty: Type, low: i128, high: i128) -> Expr {
        match constant.as_integer() {
            Some(value) if !(low..=high).contains(&value) => {
                let name = self.name_of(ty);
                let help =
                    format!("{name} holds {low} to {high}; use a value in that range, or a wider type");
                self.reject(Code::OutOfRange, constant.span, format!("{value} does not fit in {name}"), help)
            }
            _ => self.cast(constant, ty),
        }
    }

    pub(super) fn mismatch(&mut self, found: &Expr, wanted: Type) -> Expr {
        let (from, to) = (self.name_of(found.declared), self.name_of(wanted));
        let plain = |name: &str| {
            name.split(['[', '('])
                .next()
                .filter(|name| self.find_elementary(name).is_some())
                .map(str::to_owned)
        };
        let help = match (found.declared, wanted, plain(&from), plain(&to)) {
            (Type::AnyInt | Type::AnyReal, Type::Time(_), ..) => {
                "write a time as a literal such as T#500ms".to_owned()
            }
            (Type::AnyReal, Type::Int(_), ..) => "leave out the decimal point, or use a REAL".to_owned(),
            (_, Type::Bool, ..) if found.ty.is_number() => "compare it, as in `x <> 0`".to_owned(),
            (_, Type::Enum(id), ..) => {
                let values: Vec<_> =
                    self.program[id].values.iter().take(8).map(|(name, _)| name.as_str()).collect();
                format!("use one of its values: {}", values.join(", "))
            }
            (.., Some(from), Some(to)) => format!("convert it with {from}_TO_{to}(...)"),
            _ => format!("use a value of type {to}"),
        };
        self.reject(Code::TypeMismatch, found.span, format!("expected {to}, found {from}"), help)
    }
}

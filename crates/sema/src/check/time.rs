//! Times and dates, spelt out as arithmetic on the integers that store them.

use scanback_literal::{DAY, Temporal};
use scanback_syntax::Span;

use super::Checker;
use crate::expr::{Binary, Expr};
use crate::types::{Time, Type};

/// Turns a LINT that counts in units of `from` nanoseconds into one that counts in units of `to`.
fn rescale(count: Expr, from: i64, to: i64) -> Expr {
    let (op, factor) = if from >= to { (Binary::Multiply, from / to) } else { (Binary::Divide, to / from) };
    let factor = Expr::integer(factor.into(), Type::LINT, count.span);
    if from == to { count } else { Expr::binary(op, count, factor) }
}

impl Checker<'_> {
    fn unit(&self, time: Time) -> i64 {
        self.program.dialect.storage(time).1
    }

    /// A time as a LINT, in units of `unit` nanoseconds.
    fn count(&self, expr: Expr, time: Time, unit: i64) -> Expr {
        rescale(self.cast(expr, Type::LINT), self.unit(time), unit)
    }

    fn counted(&self, count: Expr, unit: i64, time: Time) -> Expr {
        self.cast(rescale(count, unit, self.unit(time)), Type::Time(time))
    }

    pub(super) fn convert_time(&mut self, expr: Expr, from: Time, to: Time) -> Expr {
        let unit = self.unit(from);
        let day = Expr::integer((DAY / unit).into(), Type::LINT, expr.span);
        let count = match (from.kind, to.kind) {
            _ if from == to => return expr,
            (Temporal::DateTime, Temporal::Date) => {
                self.call_standard("__WHOLE_DAYS", [self.cast(expr, Type::LINT), day])
            }
            (Temporal::DateTime, Temporal::TimeOfDay) => {
                self.call_standard("__WITHIN_DAY", [self.cast(expr, Type::LINT), day])
            }
            _ => self.cast(expr, Type::LINT),
        };
        self.counted(count, unit, to)
    }

    pub(super) fn time_to_number(&mut self, expr: Expr, from: Time, to: Type) -> Expr {
        let unit = self.program.dialect.number_unit(from);
        let number = if let Type::Real { .. } = to {
            let scale = Expr::integer((unit / self.unit(from)).into(), Type::LINT, expr.span);
            Expr::binary(Binary::Divide, self.cast(expr, Type::LREAL), self.cast(scale, Type::LREAL))
        } else {
            self.count(expr, from, unit)
        };
        self.cast(number, to)
    }

    pub(super) fn number_to_time(&mut self, expr: Expr, to: Time) -> Expr {
        let unit = self.program.dialect.number_unit(to);
        if let Type::Real { .. } = expr.ty {
            let scale = Expr::integer((unit / self.unit(to)).into(), Type::LINT, expr.span);
            let count =
                Expr::binary(Binary::Multiply, self.cast(expr, Type::LREAL), self.cast(scale, Type::LREAL));
            return self.cast(self.round(count), Type::Time(to));
        }
        self.counted(self.cast(expr, Type::LINT), unit, to)
    }

    pub(super) fn compute_time(&mut self, op: Binary, a: Expr, b: Expr, span: Span) -> Expr {
        use Temporal::{Date, DateTime, Duration, TimeOfDay};
        match (op, a.ty, b.ty) {
            (Binary::Add | Binary::Subtract, Type::Time(first), Type::Time(second)) => {
                let kind = match (op, first.kind, second.kind) {
                    (_, kind, Duration) | (Binary::Add, Duration, kind) => kind,
                    (Binary::Add, Date, TimeOfDay) => DateTime,
                    (Binary::Subtract, one, other) if one == other => Duration,
                    _ => return self.unsuitable("combined", &[a, b], span),
                };
                let unit = self.unit(first).min(self.unit(second));
                let mut sum = Expr::binary(op, self.count(a, first, unit), self.count(b, second, unit));
                if kind == TimeOfDay && self.program.dialect.wraps_at_midnight() {
                    sum = self.call_standard(
                        "__WITHIN_DAY",
                        [sum, Expr::integer((DAY / unit).into(), Type::LINT, span)],
                    );
                }
                self.counted(sum, unit, Time { kind, long: first.long || second.long }).at(span)
            }
            (Binary::Multiply, factor, Type::Time(_)) if factor.is_number() => {
                self.compute_time(op, b, a, span)
            }
            (Binary::Multiply | Binary::Divide, ty @ Type::Time(Time { kind: Duration, .. }), factor)
                if factor.is_number() =>
            {
                let at = if factor.is_integer() { Type::LINT } else { Type::LREAL };
                let product = Expr::binary(op, self.cast(a, at), self.cast(b, at)).at(span);
                self.cast(if factor.is_integer() { product } else { self.round(product) }, ty)
            }
            _ => self.unsuitable("combined", &[a, b], span),
        }
    }
}

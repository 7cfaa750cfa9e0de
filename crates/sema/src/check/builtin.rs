//! The standard functions that take many types, and so cannot be written in ST.

use scanback_syntax::Span;
use scanback_syntax::ast::{self, UnaryOp};

use super::Checker;
use super::conversion::Conversion;
use super::operator::Operator::{self, Compare, Compute};
use super::resolve::LONGEST_STRING;
use crate::expr::{Binary, Expr, ExprKind, Relation, StringFunction, Unary};
use crate::types::{Time, Type};

#[derive(Clone, Copy, Debug)]
pub(super) enum Builtin {
    Operator(Operator),
    Not,
    Abs,
    Math(Unary),
    Shift(Binary),
    Move,
    Limit,
    Sel,
    Mux,
    /// The first so many parameters are strings.
    String(StringFunction, usize),
    Convert(Conversion),
    Clock(Time),
    Release(Time),
}

/// The names of a function's parameters. `IN3` and so on follow if the last is `...`.
pub(super) type Parameters = &'static [&'static str];

const ONE: Parameters = &["IN"];
const TWO: Parameters = &["IN1", "IN2"];
const MANY: Parameters = &["IN1", "IN2", "..."];

const fn operator(op: Binary) -> Builtin {
    Builtin::Operator(Compute(op))
}

const fn relation(relation: Relation) -> Builtin {
    Builtin::Operator(Compare(relation))
}

/// Each row has the names of a function, separated by spaces.
const TABLE: &[(&str, Builtin, Parameters)] = &[
    ("ADD", operator(Binary::Add), MANY),
    ("MUL", operator(Binary::Multiply), MANY),
    ("ADD_TIME ADD_TOD_TIME ADD_DT_TIME ADD_LTIME CONCAT_DATE_TOD", operator(Binary::Add), TWO),
    (
        "SUB SUB_TIME SUB_LTIME SUB_DATE_DATE SUB_TOD_TIME SUB_TOD_TOD SUB_DT_TIME SUB_DT_DT",
        operator(Binary::Subtract),
        TWO,
    ),
    ("MUL_TIME MULTIME MUL_LTIME", operator(Binary::Multiply), TWO),
    ("DIV DIV_TIME DIVTIME DIV_LTIME", operator(Binary::Divide), TWO),
    ("MOD", operator(Binary::Modulo), TWO),
    ("EXPT", operator(Binary::Power), TWO),
    ("ATAN2", operator(Binary::Atan2), &["Y", "X"]),
    ("AND", operator(Binary::And), MANY),
    ("OR", operator(Binary::Or), MANY),
    ("XOR", operator(Binary::Xor), MANY),
    ("MIN", operator(Binary::Min), MANY),
    ("MAX", operator(Binary::Max), MANY),
    ("EQ", relation(Relation::Equal), MANY),
    ("NE", relation(Relation::Unequal), TWO),
    ("LT", relation(Relation::Less), MANY),
    ("LE", relation(Relation::LessOrEqual), MANY),
    ("GT", relation(Relation::Greater), MANY),
    ("GE", relation(Relation::GreaterOrEqual), MANY),
    ("NOT", Builtin::Not, ONE),
    ("ABS", Builtin::Abs, ONE),
    ("SQRT", Builtin::Math(Unary::Sqrt), ONE),
    ("LN", Builtin::Math(Unary::Ln), ONE),
    ("LOG", Builtin::Math(Unary::Log), ONE),
    ("EXP", Builtin::Math(Unary::Exp), ONE),
    ("SIN", Builtin::Math(Unary::Sin), ONE),
    ("COS", Builtin::Math(Unary::Cos), ONE),
    ("TAN", Builtin::Math(Unary::Tan), ONE),
    ("ASIN", Builtin::Math(Unary::Asin), ONE),
    ("ACOS", Builtin::Math(Unary::Acos), ONE),
    ("ATAN", Builtin::Math(Unary::Atan), ONE),
    ("SHL", Builtin::Shift(Binary::ShiftLeft), &["IN", "N"]),
    ("SHR", Builtin::Shift(Binary::ShiftRight), &["IN", "N"]),
    ("ROL", Builtin::Shift(Binary::RotateLeft), &["IN", "N"]),
    ("ROR", Builtin::Shift(Binary::RotateRight), &["IN", "N"]),
    ("MOVE", Builtin::Move, ONE),
    ("LIMIT", Builtin::Limit, &["MN", "IN", "MX"]),
    ("SEL", Builtin::Sel, &["G", "IN0", "IN1"]),
    ("MUX", Builtin::Mux, &["K", "IN0", "IN1", "..."]),
    ("LEN", Builtin::String(StringFunction::Length, 1), ONE),
    ("LEFT", Builtin::String(StringFunction::Left, 1), &["IN", "L"]),
    ("RIGHT", Builtin::String(StringFunction::Right, 1), &["IN", "L"]),
    ("MID", Builtin::String(StringFunction::Mid, 1), &["IN", "L", "P"]),
    ("CONCAT", Builtin::String(StringFunction::Concat, usize::MAX), MANY),
    ("INSERT", Builtin::String(StringFunction::Insert, 2), &["IN1", "IN2", "P"]),
    ("DELETE", Builtin::String(StringFunction::Delete, 1), &["IN", "L", "P"]),
    ("REPLACE", Builtin::String(StringFunction::Replace, 2), &["IN1", "IN2", "L", "P"]),
    ("FIND", Builtin::String(StringFunction::Find, 2), TWO),
    ("TIME", Builtin::Clock(Time::TIME), &[]),
    ("LTIME", Builtin::Clock(Time::LTIME), &[]),
    ("__RELEASE_TIME", Builtin::Release(Time::TIME), &[]),
    ("__RELEASE_LTIME", Builtin::Release(Time::LTIME), &[]),
];

pub(super) fn names() -> impl Iterator<Item = &'static str> {
    TABLE.iter().flat_map(|(names, ..)| names.split(' '))
}

impl Checker<'_> {
    pub(super) fn find_builtin(&self, name: &str) -> Option<(Builtin, Parameters)> {
        let name = name.to_ascii_uppercase();
        let listed = TABLE.iter().find(|(names, ..)| names.split(' ').any(|own| own == name));
        listed
            .map(|&(_, builtin, parameters)| (builtin, parameters))
            .or_else(|| Some((Builtin::Convert(self.conversion(&name)?), ONE)))
    }

    /// The arguments are in order, and as many as the function takes.
    pub(super) fn builtin(
        &mut self,
        builtin: Builtin,
        arguments: &[&ast::Expr],
        hint: Option<Type>,
        span: Span,
    ) -> Expr {
        match builtin {
            Builtin::Operator(operator) => self.apply(operator, arguments, hint, span),
            Builtin::Not => self.unary(UnaryOp::Not, arguments[0], hint, span),
            Builtin::Abs => {
                let operand = self.value(arguments[0], hint);
                self.signed_operation(Unary::Abs, operand, span)
            }
            Builtin::Math(function) => {
                let operand = self.value(arguments[0], hint.filter(|hint| matches!(hint, Type::Real { .. })));
                Expr::unary(function, self.real(operand, hint)).at(span)
            }
            Builtin::Shift(op) => {
                let operand = self.value(arguments[0], hint);
                let count = self.whole_number(arguments[1]);
                Expr::binary(op, self.bits(operand, hint), self.cast(self.signed(count), Type::LINT)).at(span)
            }
            Builtin::Move => self.value(arguments[0], hint),
            Builtin::Limit => {
                let mut operands = self.operands(arguments, hint).into_iter();
                let least = operands.next().unwrap_or(Expr::error(span));
                let steps = [Binary::Max, Binary::Min].into_iter().zip(operands);
                steps.fold(least, |value, (op, operand)| self.compute(op, value, operand, hint, span))
            }
            Builtin::Sel => {
                let selector = self.expect(arguments[0], Type::Bool);
                self.select(selector, &arguments[1..], hint, span)
            }
            Builtin::Mux => {
                let selector = self.whole_number(arguments[0]);
                self.select(self.signed(selector), &arguments[1..], hint, span)
            }
            Builtin::String(function, strings) => {
                self.string(function, arguments.split_at(strings.min(arguments.len())), span)
            }
            Builtin::Convert(conversion) => self.apply_conversion(conversion, arguments[0], hint, span),
            Builtin::Clock(time) => {
                self.convert_time(Expr::new(ExprKind::Clock, Type::LTIME, span), Time::LTIME, time)
            }
            Builtin::Release(time) => {
                self.convert_time(Expr::new(ExprKind::Release, Type::LTIME, span), Time::LTIME, time)
            }
        }
    }

    fn select(&mut self, selector: Expr, options: &[&ast::Expr], hint: Option<Type>, span: Span) -> Expr {
        let options = self.operands(options, hint);
        let Some(options) = self.unify(options, hint, true, span) else { return Expr::error(span) };
        let declared = options[0].declared;
        let ty = if declared.is_aggregate() { declared } else { options[0].ty };
        Expr { kind: ExprKind::Select(Box::new(selector), options), ty, declared, span }
    }

    fn string(
        &mut self,
        function: StringFunction,
        (strings, numbers): (&[&ast::Expr], &[&ast::Expr]),
        span: Span,
    ) -> Expr {
        let mut operands: Vec<_> = strings.iter().map(|string| self.value(string, None)).collect();
        let wide = matches!(operands[0].ty, Type::Text { wide: true, .. } | Type::Char { wide: true });
        let wanted = Type::Text { wide, capacity: self.program.dialect.string_capacity() };
        operands = operands.into_iter().map(|operand| self.coerce(operand, wanted)).collect();
        let capacities = operands
            .iter()
            .map(|operand| if let Type::Text { capacity, .. } = operand.ty { capacity } else { 0 });
        let capacity = capacities.fold(0, u32::saturating_add).min(LONGEST_STRING);
        for number in numbers {
            let number = self.whole_number(number);
            operands.push(self.cast(self.signed(number), Type::LINT));
        }
        let kind = ExprKind::String(function, operands);
        match function {
            StringFunction::Length | StringFunction::Find => {
                Expr { kind, ty: Type::DINT, declared: Type::INT, span }
            }
            _ => Expr::new(kind, Type::Text { wide, capacity }, span),
        }
    }
}

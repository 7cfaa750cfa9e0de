//! Expressions. A value in a register is always within the range of its type.

use scanback_ir::code::{self as ir, Case, Compare, Division, Inst, Math, Num, Op, Operand};
use scanback_ir::debug::Role;
use scanback_ir::text::{Notation, TextOp};
use scanback_sema::expr::{Binary, Expr, ExprKind, Relation, StringFunction, Unary};
use scanback_sema::types::{Int, Type};
use scanback_syntax::Span;

use super::Lowerer;
use super::place::Home;

fn is_wide(ty: Type) -> bool {
    matches!(ty, Type::Text { wide: true, .. })
}

impl Lowerer<'_> {
    pub(super) fn is_unsigned(&self, ty: Type) -> bool {
        self.program.integer(ty).is_some_and(|int| !int.is_signed())
    }

    /// The value of an expression without parts.
    pub(super) fn value(&mut self, expr: &Expr) -> Operand {
        let (ty, span) = (expr.ty, expr.span);
        match &expr.kind {
            &ExprKind::Integer(value) => self.num(ty).int(value as i64),
            &ExprKind::Real(value) => self.num(ty).float(value),
            ExprKind::Variable(id) if let Some(&counter) = self.at.counters.get(id) => {
                self.note_value(counter, ty, Role::Read, span);
                counter
            }
            ExprKind::Convert(operand) => {
                let value = self.value(operand);
                self.convert(value, operand.ty, ty)
            }
            ExprKind::Unary(op, operand) => {
                let value = self.value(operand);
                self.apply_unary(*op, value, ty)
            }
            ExprKind::Binary(op, a, b) if !matches!(op, Binary::AndThen | Binary::OrElse) => {
                let (a, b) = (self.value(a), self.value(b));
                self.apply_binary(*op, a, b, ty, span)
            }
            ExprKind::Compare(relation, operands) => self.chain(*relation, operands),
            ExprKind::String(function, operands) => {
                let result = self.string(*function, operands, None, ty, span);
                if let Type::Real { .. } = ty { result } else { self.convert(result, Type::LINT, ty) }
            }
            ExprKind::Address(place) => self.address(place),
            &ExprKind::SizeOf(measured) => Num::I32.int(self.layout.size(measured).into()),
            ExprKind::Within(operands) => {
                let [index, low, high] = operands.each_ref().map(|operand| self.value(operand));
                self.within(index, low, high, span, Role::Point)
            }
            ExprKind::Release => self.op(Num::I64, Op::Release),
            ExprKind::Clock => {
                let site = self.site(span, Role::Point);
                self.op(Num::I64, Op::Clock(site))
            }
            _ => {
                let home = self.home(expr);
                let value = self.load(home, ty, span);
                self.note_unstored(home, value, ty, Role::Read, span);
                value
            }
        }
    }

    /// Evaluates an expression for its effects.
    pub(crate) fn evaluate(&mut self, expr: &Expr) {
        match &expr.kind {
            ExprKind::Call(_) | ExprKind::Gated(_) if expr.ty == Type::Nothing => {
                self.call_expression(None, expr)
            }
            _ if expr.ty == Type::Nothing => {}
            _ if expr.ty.is_aggregate() => _ = self.home(expr),
            _ => _ = self.value(expr),
        }
    }

    /// Evaluates what needs control flow or memory, into a temporary that nothing else refers to.
    pub(super) fn compute_into(&mut self, result: Home, expr: &Expr) {
        let (ty, span) = (expr.ty, expr.span);
        let yields = |option: &Expr, code: &mut Self| code.assign(|_| result, ty, option, span);
        match &expr.kind {
            ExprKind::Call(_) | ExprKind::Gated(_) => self.call_expression(Some(result), expr),
            ExprKind::String(function, operands) => {
                _ = self.string(*function, operands, Some(result), ty, span)
            }
            ExprKind::Narrow(pointer, record) => self.narrow(result, pointer, *record),
            ExprKind::Build(members) => {
                for (member, value) in members {
                    self.assign(|code| code.member(result, *member, span), value.ty, value, span);
                }
            }
            ExprKind::Assign(target, value) => {
                yields(value, self);
                let outer = self.at.subject.replace(result);
                self.assign(
                    |code| code.home(target),
                    ty,
                    &Expr::new(ExprKind::Subject, ty, span),
                    target.span,
                );
                self.at.subject = outer;
            }
            ExprKind::Select(selector, options) if selector.ty == Type::Bool => {
                let selector = self.value(selector);
                self.either(selector, |code| yields(&options[1], code), |code| yields(&options[0], code));
            }
            ExprKind::Select(selector, options) => {
                let selector = self.value(selector);
                let mut bodies: Vec<_> =
                    options.iter().map(|option| self.nested(|code| yields(option, code))).collect();
                let last = bodies.pop().unwrap_or_default();
                let cases =
                    (0..).zip(bodies).map(|(number, body)| Case { ranges: vec![(number, number)], body });
                self.push(Inst::Switch(selector, cases.collect(), last));
            }
            ExprKind::Binary(op @ (Binary::AndThen | Binary::OrElse), a, b) => {
                let first = self.value(a);
                self.store(result, ty, first, span);
                let open = if *op == Binary::AndThen { first } else { self.not(first) };
                self.when(open, |code| yields(b, code));
            }
            // The least or greatest of two strings.
            ExprKind::Binary(op, a, b) => {
                let (first, second, to) =
                    (self.source(a), self.source(b), self.bytes(result, ty, Role::Write, span));
                let order = self.text(TextOp::Compare, is_wide(ty), None, vec![first, second], Vec::new());
                let relation = if *op == Binary::Min { Relation::Less } else { Relation::Greater };
                let wins = self.relate(relation, order, Num::I64.int(0), Type::LINT);
                self.either(wins, |code| code.copy(to, first, ty), |code| code.copy(to, second, ty));
            }
            _ => yields(expr, self),
        }
    }

    pub(super) fn convert(&mut self, value: Operand, from: Type, to: Type) -> Operand {
        let (source, target) = (self.program.integer(from), self.program.integer(to));
        if let (None, Some(target)) = (source, target) {
            // Reals saturate at 64 bits, and wrap from there.
            let wide =
                Type::Int(if target.bits == 64 && !target.is_signed() { Int::ULINT } else { Int::LINT });
            let op =
                if wide == Type::LINT { ir::Unary::Signed(Num::I64) } else { ir::Unary::Unsigned(Num::I64) };
            let whole = self.unary(op, value);
            return self.convert(whole, wide, to);
        }
        let (num, cell) = (self.num(to), self.layout.cell(to));
        let needs_unsigned = source.is_some_and(|source| !source.is_signed() && source.bits >= 32);
        let op = if needs_unsigned { ir::Unary::Unsigned(num) } else { ir::Unary::Signed(num) };
        let value = if num == self.num(from) { value } else { self.unary(op, value) };
        if cell == self.layout.cell(from) || from == Type::Bool { value } else { self.wrap(cell, value) }
    }

    fn apply_unary(&mut self, op: Unary, value: Operand, ty: Type) -> Operand {
        let op = match op {
            Unary::Not if ty == Type::Bool => return self.not(value),
            Unary::Not => {
                let inverted = self.with(ir::Binary::Xor, value, -1);
                return self.wrap(self.layout.cell(ty), inverted);
            }
            Unary::Abs if self.is_unsigned(ty) => return value,
            Unary::Abs => ir::Unary::Abs,
            Unary::Negate => ir::Unary::Neg,
            Unary::RoundToEven => ir::Unary::Nearest,
            Unary::Sqrt => ir::Unary::Sqrt,
            Unary::RoundAway => ir::Unary::Math(Math::Round),
            Unary::Ln => ir::Unary::Math(Math::Ln),
            Unary::Log => ir::Unary::Math(Math::Log),
            Unary::Exp => ir::Unary::Math(Math::Exp),
            Unary::Sin => ir::Unary::Math(Math::Sin),
            Unary::Cos => ir::Unary::Math(Math::Cos),
            Unary::Tan => ir::Unary::Math(Math::Tan),
            Unary::Asin => ir::Unary::Math(Math::Asin),
            Unary::Acos => ir::Unary::Math(Math::Acos),
            Unary::Atan => ir::Unary::Math(Math::Atan),
        };
        self.unary(op, value)
    }

    fn apply_binary(&mut self, op: Binary, a: Operand, b: Operand, ty: Type, span: Span) -> Operand {
        let op = match op {
            Binary::Divide if self.num(ty).is_float() => ir::Binary::Div,
            Binary::Divide | Binary::Modulo => {
                let division = Division { signed: !self.is_unsigned(ty), remainder: op == Binary::Modulo };
                let site = self.site(span, Role::Point);
                return self.op(self.num(ty), Op::Divide(division, a, b, site));
            }
            Binary::Min | Binary::Max => {
                let beats =
                    self.relate(if op == Binary::Min { Relation::Less } else { Relation::Greater }, b, a, ty);
                return self.select(beats, b, a);
            }
            Binary::ShiftSigned => {
                let is_negative = self.compare(Compare::Less, a, self.num(ty).int(0));
                let sign = self.select(is_negative, self.num(ty).int(-1), self.num(ty).int(0));
                let positive = self.binary(ir::Binary::Xor, a, sign);
                let shifted = self.shift(Binary::ShiftRight, positive, b, ty);
                return self.binary(ir::Binary::Xor, shifted, sign);
            }
            Binary::ShiftLeft | Binary::ShiftRight | Binary::RotateLeft | Binary::RotateRight => {
                return self.shift(op, a, b, ty);
            }
            Binary::Add => ir::Binary::Add,
            Binary::Subtract => ir::Binary::Sub,
            Binary::Multiply => ir::Binary::Mul,
            Binary::Power => ir::Binary::Pow,
            Binary::Atan2 => ir::Binary::Atan2,
            Binary::And | Binary::AndThen => ir::Binary::And,
            Binary::Or | Binary::OrElse => ir::Binary::Or,
            Binary::Xor => ir::Binary::Xor,
        };
        self.binary(op, a, b)
    }

    /// Divides a LINT by a constant.
    pub(super) fn divide_by(&mut self, value: Operand, divisor: i64, span: Span) -> Operand {
        self.apply_binary(Binary::Divide, value, Num::I64.int(divisor), Type::LINT, span)
    }

    /// Shifts and rotations see only the operand's own bits. The count is an I64.
    fn shift(&mut self, op: Binary, value: Operand, count: Operand, ty: Type) -> Operand {
        let (cell, num) = (self.layout.cell(ty), self.num(ty));
        let width = i64::from(cell.size() * 8);
        let bits = self.convert(value, ty, Type::Int(Int::bit_string(width as u8)));
        let by = self.unary(ir::Unary::Signed(num), count);
        let (towards, back) = match op {
            Binary::ShiftLeft | Binary::RotateLeft => (ir::Binary::Shl, ir::Binary::Shr),
            _ => (ir::Binary::Shr, ir::Binary::Shl),
        };
        let result = if matches!(op, Binary::ShiftLeft | Binary::ShiftRight) {
            let (shifted, within) =
                (self.binary(towards, bits, by), self.compare(Compare::Below, count, Num::I64.int(width)));
            self.select(within, shifted, num.int(0))
        } else {
            let rest = self.unary(ir::Unary::Neg, by);
            let [first, second] = [(towards, by), (back, rest)].map(|(direction, by)| {
                let by = self.with(ir::Binary::And, by, width - 1);
                self.binary(direction, bits, by)
            });
            self.or(first, second)
        };
        self.wrap(cell, result)
    }

    /// Compares two values of type `ty`.
    pub(super) fn relate(&mut self, relation: Relation, a: Operand, b: Operand, ty: Type) -> Operand {
        let (less, not_greater) = if self.is_unsigned(ty) {
            (Compare::Below, Compare::NotAbove)
        } else {
            (Compare::Less, Compare::NotGreater)
        };
        match relation {
            Relation::Equal => self.compare(Compare::Equal, a, b),
            Relation::Unequal => self.compare(Compare::Unequal, a, b),
            Relation::Less => self.compare(less, a, b),
            Relation::LessOrEqual => self.compare(not_greater, a, b),
            Relation::Greater => self.compare(less, b, a),
            Relation::GreaterOrEqual => self.compare(not_greater, b, a),
        }
    }

    fn chain(&mut self, relation: Relation, operands: &[Expr]) -> Operand {
        let ty = operands[0].ty;
        let links: Vec<_> = if ty.is_aggregate() {
            let strings: Vec<_> = operands.iter().map(|operand| self.source(operand)).collect();
            let link = |pair: &[_]| {
                let order = self.text(TextOp::Compare, is_wide(ty), None, pair.to_vec(), Vec::new());
                self.relate(relation, order, Num::I64.int(0), Type::LINT)
            };
            strings.windows(2).map(link).collect()
        } else {
            let values: Vec<_> = operands.iter().map(|operand| self.value(operand)).collect();
            values.windows(2).map(|pair| self.relate(relation, pair[0], pair[1], ty)).collect()
        };
        links.into_iter().reduce(|a, b| self.and(a, b)).unwrap_or(Num::I32.int(1))
    }

    pub(super) fn text(
        &mut self,
        op: TextOp,
        wide: bool,
        target: Option<ir::Span>,
        sources: Vec<ir::Span>,
        numbers: Vec<Operand>,
    ) -> Operand {
        self.op(op.result(), Op::Text { op, wide, target, sources, numbers })
    }

    fn notation(&self, ty: Type) -> Notation {
        match ty {
            Type::Bool => Notation::Bool,
            Type::Char { .. } => Notation::Char,
            Type::Real { long: false } => Notation::Real,
            Type::Real { long: true } => Notation::LongReal,
            Type::Time(time) => Notation::Time(time.kind),
            _ if self.is_unsigned(ty) => Notation::Unsigned,
            _ => Notation::Signed,
        }
    }

    /// A string function whose result, of type `ty`, goes to `result` if it is a string.
    fn string(
        &mut self,
        function: StringFunction,
        operands: &[Expr],
        result: Option<Home>,
        ty: Type,
        span: Span,
    ) -> Operand {
        let wide = is_wide(if result.is_some() { ty } else { operands[0].ty });
        let target = result.map(|result| self.bytes(result, ty, Role::Write, span));
        let (mut sources, mut numbers) = (Vec::new(), Vec::new());
        for operand in operands {
            match operand.ty {
                Type::Text { .. } => sources.push(self.source(operand)),
                Type::Real { .. } => numbers.push(self.value(operand)),
                _ => {
                    let number = self.value(operand);
                    numbers.push(self.convert(number, operand.ty, Type::LINT));
                }
            }
        }
        let op = match function {
            StringFunction::Concat => {
                for (nth, source) in sources.iter().enumerate() {
                    let op = if nth == 0 { TextOp::Assign } else { TextOp::Append };
                    self.text(op, wide, target, vec![*source], Vec::new());
                }
                return Num::I64.int(0);
            }
            StringFunction::Length => TextOp::Length,
            StringFunction::Left => TextOp::Left,
            StringFunction::Right => TextOp::Right,
            StringFunction::Mid => TextOp::Mid,
            StringFunction::Insert => TextOp::Insert,
            StringFunction::Delete => TextOp::Delete,
            StringFunction::Replace => TextOp::Replace,
            StringFunction::Find => TextOp::Find,
            StringFunction::Recode => TextOp::Recode,
            StringFunction::Format => TextOp::Format(self.notation(operands[0].ty)),
            StringFunction::Parse => TextOp::Parse(self.notation(ty)),
        };
        self.text(op, wide, target, sources, numbers)
    }
}

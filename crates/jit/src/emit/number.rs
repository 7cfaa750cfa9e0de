//! Values and the operations on them, each with the result that [`scanback_ir::eval`] defines.

use std::mem::offset_of;

use cranelift_codegen::ir::condcodes::{FloatCC, IntCC};
use cranelift_codegen::ir::immediates::{Ieee32, Ieee64};
use cranelift_codegen::ir::{self as clif, InstBuilder, types};
use cranelift_frontend::Variable;
use scanback_ir::code::{Binary, Cell, Compare, Division, Kind, Local, Num, Op, Operand, Unary, Value};
use scanback_ir::debug::SiteId;
use scanback_ir::{Fault, eval};

use super::{Emitted, Emitter, WORD, clif_type};
use crate::context::{self, Header};

impl Emitter<'_, '_, '_> {
    pub(super) fn bind(&mut self, value: Value, emitted: clif::Value) {
        self.values[value.index()] = Some(Emitted { exact: emitted, raw: emitted });
    }

    fn emitted(&mut self, operand: Operand) -> Emitted {
        let ins = self.builder.ins();
        let constant = match operand {
            Operand::Value(value) => {
                return self.values[value.index()].expect("a value is defined before it is used");
            }
            Operand::Const(Num::F32, bits) => ins.f32const(Ieee32::with_bits(bits as u32)),
            Operand::Const(Num::F64, bits) => ins.f64const(Ieee64::with_bits(bits)),
            Operand::Const(num, bits) => ins.iconst(clif_type(num), bits as i64),
        };
        Emitted { exact: constant, raw: constant }
    }

    pub(super) fn exact(&mut self, operand: Operand) -> clif::Value {
        self.emitted(operand).exact
    }

    fn raw(&mut self, operand: Operand) -> clif::Value {
        self.emitted(operand).raw
    }

    /// The bits of a number, zero-extended to a word.
    pub(super) fn bits(&mut self, operand: Operand) -> clif::Value {
        let (num, mut value) = (self.unit.function.num(operand), self.exact(operand));
        if num.is_float() {
            value = self.builder.ins().bitcast(clif_type(num).as_int(), clif::MemFlagsData::new(), value);
        }
        if num.bits() == 32 { self.builder.ins().uextend(WORD, value) } else { value }
    }

    /// Cranelift takes a variable that was never set as 0, just like the IR.
    pub(super) fn local(&mut self, local: Local) -> Variable {
        let ty = clif_type(self.unit.function.locals[local.index()].num());
        *self.locals[local.index()].get_or_insert_with(|| self.builder.declare_var(ty))
    }

    pub(super) fn define(&mut self, value: Value, op: &Op) {
        let function = &self.unit.function;
        let raw = match *op {
            Op::Unary(op, a) => self.unary(op, a),
            Op::Binary(op, a, b) => self.binary(op, a, b),
            Op::Compare(op, a, b) => self.compare(op, a, b),
            Op::Select(condition, a, b) => {
                let [condition, a, b] = [condition, a, b].map(|operand| self.exact(operand));
                self.builder.ins().select(condition, a, b)
            }
            Op::Divide(division, a, b, trail) => self.divide(division, a, b, trail),
            Op::Get(local) => {
                let variable = self.local(local);
                self.builder.use_var(variable)
            }
            Op::Load(slot) => self.load(slot),
            Op::Element { array, index, low, length, site } => {
                self.element(array, index, (low, length), function.extent(value), site)
            }
            Op::Text { op, wide, target, ref sources, ref numbers } => {
                self.text(op, wide, target, sources, numbers)
            }
            Op::Release => self.field(offset_of!(Header, release)),
            Op::Clock(trail) => self.clock(trail),
            Op::Pointer(place, _) => {
                let offset = self.offset(place);
                self.builder.ins().ireduce(types::I32, offset)
            }
            Op::Deref(pointer, trail) => self.dereference(pointer, function.extent(value), trail),
        };
        let exact = match (function.values[value.index()], op) {
            (_, Op::Unary(Unary::Wrap(_), a)) if function.num(*a).is_float() => self.exact(*a),
            (Kind::Num(num), &Op::Unary(_, a) | &Op::Binary(_, a, _))
                if num.is_float() && function.num(a).is_float() =>
            {
                let nan = self.exact(Operand::Const(num, eval::canonical_nan(num)));
                let is_nan = self.builder.ins().fcmp(FloatCC::Unordered, raw, raw);
                self.builder.ins().select(is_nan, nan, raw)
            }
            _ => raw,
        };
        self.values[value.index()] = Some(Emitted { exact, raw });
    }

    fn convert(&mut self, a: clif::Value, from: Num, to: Num, signed: bool) -> clif::Value {
        let (ty, ins) = (clif_type(to), self.builder.ins());
        match (from, to) {
            _ if from == to => a,
            (Num::F32, Num::F64) => ins.fpromote(ty, a),
            (Num::F64, Num::F32) => ins.fdemote(ty, a),
            (Num::F32 | Num::F64, _) if signed => ins.fcvt_to_sint_sat(ty, a),
            (Num::F32 | Num::F64, _) => ins.fcvt_to_uint_sat(ty, a),
            (_, Num::F32 | Num::F64) if signed => ins.fcvt_from_sint(ty, a),
            (_, Num::F32 | Num::F64) => ins.fcvt_from_uint(ty, a),
            (_, Num::I32) => ins.ireduce(ty, a),
            (_, Num::I64) if signed => ins.sextend(ty, a),
            (_, Num::I64) => ins.uextend(ty, a),
        }
    }

    /// Calls a function of doubles. `leading` arguments come before the operands.
    fn ask_doubles(
        &mut self,
        callback: *const (),
        leading: &[clif::Value],
        operands: &[clif::Value],
        num: Num,
    ) -> clif::Value {
        let mut arguments = leading.to_vec();
        arguments.extend(operands.iter().map(|&operand| self.convert(operand, num, Num::F64, true)));
        let result = self.ask(callback, &arguments, types::F64);
        self.convert(result, Num::F64, num, true)
    }

    fn unary(&mut self, op: Unary, operand: Operand) -> clif::Value {
        let (num, a) = (self.unit.function.num(operand), self.raw(operand));
        match op {
            Unary::Wrap(Cell::Bit(_)) => self.builder.ins().band_imm_u(a, 1),
            Unary::Wrap(cell) => {
                let narrow = self.narrow(cell, a);
                self.extend(cell, narrow)
            }
            Unary::Signed(to) => self.convert(a, num, to, true),
            Unary::Unsigned(to) => self.convert(a, num, to, false),
            Unary::Neg if num.is_float() => self.builder.ins().fneg(a),
            Unary::Neg => self.builder.ins().ineg(a),
            Unary::Abs if num.is_float() => self.builder.ins().fabs(a),
            Unary::Abs => self.builder.ins().iabs(a),
            Unary::Sqrt => self.builder.ins().sqrt(a),
            Unary::Nearest => self.builder.ins().nearest(a),
            Unary::Math(function) => {
                let function = self.word(eval::math(function) as *const () as i64);
                self.ask_doubles(context::math as *const (), &[function], &[a], num)
            }
        }
    }

    fn binary(&mut self, op: Binary, a: Operand, b: Operand) -> clif::Value {
        let (num, a, b) = (self.unit.function.num(a), self.raw(a), self.raw(b));
        let ins = self.builder.ins();
        match op {
            Binary::Add if num.is_float() => ins.fadd(a, b),
            Binary::Sub if num.is_float() => ins.fsub(a, b),
            Binary::Mul if num.is_float() => ins.fmul(a, b),
            Binary::Add => ins.iadd(a, b),
            Binary::Sub => ins.isub(a, b),
            Binary::Mul => ins.imul(a, b),
            Binary::And => ins.band(a, b),
            Binary::Or => ins.bor(a, b),
            Binary::Xor => ins.bxor(a, b),
            Binary::Shl => ins.ishl(a, b),
            Binary::Shr => ins.ushr(a, b),
            Binary::Div => ins.fdiv(a, b),
            Binary::Pow => self.ask_doubles(context::power as *const (), &[], &[a, b], num),
            Binary::Atan2 => self.ask_doubles(context::arc_tangent as *const (), &[], &[a, b], num),
        }
    }

    fn compare(&mut self, op: Compare, a: Operand, b: Operand) -> clif::Value {
        let (num, a, b) = (self.unit.function.num(a), self.raw(a), self.raw(b));
        let (integers, floats) = match op {
            Compare::Equal => (IntCC::Equal, FloatCC::Equal),
            Compare::Unequal => (IntCC::NotEqual, FloatCC::NotEqual),
            Compare::Less => (IntCC::SignedLessThan, FloatCC::LessThan),
            Compare::NotGreater => (IntCC::SignedLessThanOrEqual, FloatCC::LessThanOrEqual),
            Compare::Below => (IntCC::UnsignedLessThan, FloatCC::LessThan),
            Compare::NotAbove => (IntCC::UnsignedLessThanOrEqual, FloatCC::LessThanOrEqual),
        };
        let holds = if num.is_float() {
            self.builder.ins().fcmp(floats, a, b)
        } else {
            self.builder.ins().icmp(integers, a, b)
        };
        self.builder.ins().uextend(types::I32, holds)
    }

    /// The processor traps on a divisor of 0, and on the smallest number divided by -1.
    fn divide(
        &mut self,
        Division { signed, remainder }: Division,
        a: Operand,
        b: Operand,
        trail: SiteId,
    ) -> clif::Value {
        let (num, divisors) = (self.unit.function.num(b), self.unit.intervals.get(&self.unit.function, b));
        let (mut a, mut b) = (self.exact(a), self.exact(b));
        if divisors.contains(0) {
            let is_zero = self.builder.ins().icmp_imm_s(IntCC::Equal, b, 0);
            self.fault_if(is_zero, Fault::DivisionByZero, None, trail);
        }
        if signed && divisors.contains(-1) {
            let (minus_one, one, negated) =
                (self.exact(num.int(-1)), self.exact(num.int(1)), self.builder.ins().ineg(a));
            let flips = self.builder.ins().icmp(IntCC::Equal, b, minus_one);
            (a, b) = (self.builder.ins().select(flips, negated, a), self.builder.ins().select(flips, one, b));
        }
        let ins = self.builder.ins();
        match (signed, remainder) {
            (true, false) => ins.sdiv(a, b),
            (true, true) => ins.srem(a, b),
            (false, false) => ins.udiv(a, b),
            (false, true) => ins.urem(a, b),
        }
    }
}

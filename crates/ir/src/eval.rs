//! The result of each operation on numbers, which are passed as their zero-extended bits.
//!
//! The interpreter, constant folding and the helpers of compiled code all come here.

use crate::code::{Binary, Cell, Compare, Division, Math, Num, Op, Operand, Unary};

/// The bits of the one NaN that arithmetic gives, on every machine.
pub fn canonical_nan(num: Num) -> u64 {
    if num == Num::F32 { 0x7fc0_0000 } else { 0x7ff8_0000_0000_0000 }
}

fn float(num: Num, bits: u64) -> f64 {
    if num == Num::F32 { f32::from_bits(bits as u32).into() } else { f64::from_bits(bits) }
}

/// Rounds to `num`. For `+ - * /` and square roots, computing at 64 bits and then rounding to 32
/// gives the same as computing at 32.
fn bits(num: Num, value: f64) -> u64 {
    match num {
        _ if value.is_nan() => canonical_nan(num),
        Num::F32 => (value as f32).to_bits().into(),
        _ => value.to_bits(),
    }
}

pub fn wrap(cell: Cell, a: u64) -> u64 {
    cell.num().cut(match cell {
        Cell::I8 => a as i8 as u64,
        Cell::U8 => a & 0xff,
        Cell::I16 => a as i16 as u64,
        Cell::U16 => a & 0xffff,
        Cell::Bit(_) => a & 1,
        Cell::I32 | Cell::I64 | Cell::F32 | Cell::F64 => a,
    })
}

fn convert(from: Num, to: Num, signed: bool, a: u64) -> u64 {
    if from.is_float() {
        let x = float(from, a);
        return match (to, signed) {
            (Num::I32, true) => to.cut(x as i32 as u64),
            (Num::I32, false) => (x as u32).into(),
            (Num::I64, true) => x as i64 as u64,
            (Num::I64, false) => x as u64,
            (Num::F32 | Num::F64, _) => bits(to, x),
        };
    }
    let x = if signed { i128::from(from.signed(a)) } else { a.into() };
    match to {
        Num::I32 | Num::I64 => to.cut(x as u64),
        Num::F32 => (x as f32).to_bits().into(),
        Num::F64 => (x as f64).to_bits(),
    }
}

pub fn math(function: Math) -> fn(f64) -> f64 {
    match function {
        Math::Round => libm::round,
        Math::Ln => libm::log,
        Math::Log => libm::log10,
        Math::Exp => libm::exp,
        Math::Sin => libm::sin,
        Math::Cos => libm::cos,
        Math::Tan => libm::tan,
        Math::Asin => libm::asin,
        Math::Acos => libm::acos,
        Math::Atan => libm::atan,
    }
}

pub fn unary(op: Unary, num: Num, a: u64) -> u64 {
    let on_float = |function: fn(f64) -> f64| bits(num, function(float(num, a)));
    match op {
        Unary::Wrap(cell) => wrap(cell, a),
        Unary::Signed(to) => convert(num, to, true, a),
        Unary::Unsigned(to) => convert(num, to, false, a),
        Unary::Neg if num.is_float() => on_float(|x| -x),
        Unary::Neg => num.cut(a.wrapping_neg()),
        Unary::Abs if num.is_float() => on_float(f64::abs),
        Unary::Abs => num.cut(num.signed(a).unsigned_abs()),
        Unary::Sqrt => on_float(f64::sqrt),
        Unary::Nearest => on_float(f64::round_ties_even),
        Unary::Math(function) => on_float(math(function)),
    }
}

pub fn binary(op: Binary, num: Num, a: u64, b: u64) -> u64 {
    let on_floats = |function: fn(f64, f64) -> f64| bits(num, function(float(num, a), float(num, b)));
    let count = b % u64::from(num.bits());
    num.cut(match op {
        Binary::Add if num.is_float() => on_floats(|x, y| x + y),
        Binary::Sub if num.is_float() => on_floats(|x, y| x - y),
        Binary::Mul if num.is_float() => on_floats(|x, y| x * y),
        Binary::Add => a.wrapping_add(b),
        Binary::Sub => a.wrapping_sub(b),
        Binary::Mul => a.wrapping_mul(b),
        Binary::And => a & b,
        Binary::Or => a | b,
        Binary::Xor => a ^ b,
        Binary::Shl => a << count,
        Binary::Shr => a >> count,
        Binary::Div => on_floats(|x, y| x / y),
        Binary::Pow => on_floats(libm::pow),
        Binary::Atan2 => on_floats(libm::atan2),
    })
}

pub fn compare(op: Compare, num: Num, a: u64, b: u64) -> bool {
    let order = match op {
        _ if num.is_float() => float(num, a).partial_cmp(&float(num, b)),
        Compare::Below | Compare::NotAbove => Some(a.cmp(&b)),
        _ => Some(num.signed(a).cmp(&num.signed(b))),
    };
    order.map_or(op == Compare::Unequal, |order| match op {
        Compare::Equal => order.is_eq(),
        Compare::Unequal => order.is_ne(),
        Compare::Less | Compare::Below => order.is_lt(),
        Compare::NotGreater | Compare::NotAbove => order.is_le(),
    })
}

/// `None` if `b` is 0. The smallest number divided by -1 wraps.
pub fn divide(Division { signed, remainder }: Division, num: Num, a: u64, b: u64) -> Option<u64> {
    (b != 0).then(|| {
        num.cut(match (signed, remainder) {
            (true, false) => num.signed(a).wrapping_div(num.signed(b)) as u64,
            (true, true) => num.signed(a).wrapping_rem(num.signed(b)) as u64,
            (false, false) => a / b,
            (false, true) => a % b,
        })
    })
}

/// The type that a unary operation gives for an operand of type `num`.
pub fn unary_result(op: Unary, num: Num) -> Num {
    match op {
        Unary::Signed(to) | Unary::Unsigned(to) => to,
        _ => num,
    }
}

/// The result of an operation, if its constant operands settle it.
pub fn fold(op: &Op) -> Option<Operand> {
    use Operand::Const;
    Some(match *op {
        Op::Unary(op, Const(num, a)) => Const(unary_result(op, num), unary(op, num, a)),
        Op::Binary(op, Const(num, a), Const(_, b)) => Const(num, binary(op, num, a, b)),
        Op::Binary(Binary::Add | Binary::Or | Binary::Xor, a, Const(Num::I32 | Num::I64, 0))
        | Op::Binary(Binary::Add | Binary::Or | Binary::Xor, Const(Num::I32 | Num::I64, 0), a)
        | Op::Binary(Binary::Sub | Binary::Shl | Binary::Shr, a, Const(Num::I32 | Num::I64, 0))
        | Op::Binary(Binary::Mul, a, Const(Num::I32 | Num::I64, 1))
        | Op::Divide(Division { remainder: false, .. }, a, Const(_, 1), _) => a,
        Op::Compare(op, Const(num, a), Const(_, b)) => Const(Num::I32, compare(op, num, a, b).into()),
        Op::Select(Const(_, 0), _, chosen) | Op::Select(Const(..), chosen, _) => chosen,
        Op::Divide(op, Const(num, a), Const(_, b), _) => Const(num, divide(op, num, a, b)?),
        _ => return None,
    })
}

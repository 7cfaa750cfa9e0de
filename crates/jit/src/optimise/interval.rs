//! Bounds on integer values, taken as signed. They decide which checks and wraps are needless, so a
//! bound that is too tight would be a hole in memory safety: when in doubt, the answer is "any".

use scanback_ir::code::{Binary, Cell, Compare, Function, Kind, Num, Op, Operand, Unary, Value};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Interval {
    pub low: i128,
    pub high: i128,
}

impl Interval {
    pub(crate) fn new(low: impl Into<i128>, high: impl Into<i128>) -> Self {
        Self { low: low.into(), high: high.into() }
    }

    /// All that a load of this cell can give.
    pub(crate) fn of(cell: Cell) -> Self {
        match cell {
            Cell::Bit(_) => Self::new(0, 1),
            Cell::I8 => Self::new(i8::MIN, i8::MAX),
            Cell::U8 => Self::new(0, u8::MAX),
            Cell::I16 => Self::new(i16::MIN, i16::MAX),
            Cell::U16 => Self::new(0, u16::MAX),
            Cell::I32 | Cell::F32 => Self::new(i32::MIN, i32::MAX),
            Cell::I64 | Cell::F64 => Self::new(i64::MIN, i64::MAX),
        }
    }

    pub(crate) fn within(self, other: Self) -> bool {
        other.low <= self.low && self.high <= other.high
    }

    pub(crate) fn contains(self, value: i128) -> bool {
        (self.low..=self.high).contains(&value)
    }

    fn union(self, other: Self) -> Self {
        Self::new(self.low.min(other.low), self.high.max(other.high))
    }

    fn constant(self) -> Option<i128> {
        (self.low == self.high).then_some(self.low)
    }
}

/// By value; `None` where nothing is known.
#[derive(Default)]
pub(crate) struct Intervals(Vec<Option<Interval>>);

impl Intervals {
    pub(crate) fn get(&self, function: &Function, operand: Operand) -> Interval {
        match operand {
            Operand::Const(num, bits) => Interval::new(num.signed(bits), num.signed(bits)),
            Operand::Value(value) => self
                .0
                .get(value.index())
                .copied()
                .flatten()
                .unwrap_or_else(|| Interval::of(function.num(operand).cell())),
        }
    }

    pub(super) fn set(&mut self, value: Value, interval: Interval) {
        self.0.resize(self.0.len().max(value.index() + 1), None);
        self.0[value.index()] = Some(interval);
    }

    /// Notes what is known about the result of an operation.
    pub(super) fn learn(&mut self, function: &Function, value: Value, op: &Op) {
        if let Kind::Num(num @ (Num::I32 | Num::I64)) = function.values[value.index()]
            && let Some(exact) = self.exact(function, op)
            && exact.within(Interval::of(num.cell()))
        {
            self.set(value, exact);
        }
    }

    /// Bounds on the result if it did not wrap around.
    fn exact(&self, function: &Function, op: &Op) -> Option<Interval> {
        let get = |operand| self.get(function, operand);
        let unsigned = |operand| match get(operand) {
            known if known.low >= 0 => known,
            _ => Interval::new(0, (1i128 << function.num(operand).bits()) - 1),
        };
        Some(match *op {
            Op::Load(slot) => Interval::of(slot.cell),
            Op::Get(local) => Interval::of(function.locals[local.index()]),
            Op::Compare(..) => Interval::new(0, 1),
            Op::Select(_, a, b) => get(a).union(get(b)),
            Op::Unary(_, a) if function.num(a).is_float() => return None,
            Op::Unary(Unary::Wrap(cell), _) => Interval::of(cell),
            Op::Unary(Unary::Signed(_), a) => get(a),
            Op::Unary(Unary::Unsigned(_), a) => unsigned(a),
            Op::Binary(op, a, b) => {
                let (x, y) = (get(a), get(b));
                match op {
                    Binary::Add => Interval::new(x.low + y.low, x.high + y.high),
                    Binary::Sub => Interval::new(x.low - y.high, x.high - y.low),
                    Binary::Mul => {
                        let corners = [x.low * y.low, x.low * y.high, x.high * y.low, x.high * y.high];
                        Interval::new(corners.into_iter().min()?, corners.into_iter().max()?)
                    }
                    Binary::And => Interval::new(0, unsigned(a).high.min(unsigned(b).high)),
                    Binary::Or | Binary::Xor => Interval::new(
                        0,
                        ((unsigned(a).high.max(unsigned(b).high) + 1) as u128).next_power_of_two() as i128
                            - 1,
                    ),
                    Binary::Shr => Interval::new(
                        0,
                        unsigned(a).high >> y.constant()?.rem_euclid(function.num(a).bits().into()),
                    ),
                    _ => return None,
                }
            }
            Op::Divide(division, a, b, _) => {
                let (x, divisor) = (
                    if division.signed { get(a) } else { unsigned(a) },
                    get(b).constant().filter(|&d| d > 0)?,
                );
                match division.remainder {
                    true => Interval::new(if x.low < 0 { 1 - divisor } else { 0 }, divisor - 1),
                    false => Interval::new(x.low / divisor, x.high / divisor),
                }
            }
            _ => return None,
        })
    }

    /// The outcome of a comparison of integers, if their bounds settle it.
    pub(super) fn decide(&self, function: &Function, op: Compare, a: Operand, b: Operand) -> Option<bool> {
        let (x, y) = (self.get(function, a), self.get(function, b));
        let unsigned = matches!(op, Compare::Below | Compare::NotAbove);
        if function.num(a).is_float() || unsigned && (x.low < 0 || y.low < 0) {
            return None;
        }
        let (surely, never) = match op {
            Compare::Equal => (false, x.high < y.low || y.high < x.low),
            Compare::Unequal => (x.high < y.low || y.high < x.low, false),
            Compare::Less | Compare::Below => (x.high < y.low, x.low >= y.high),
            Compare::NotGreater | Compare::NotAbove => (x.high <= y.low, x.low > y.high),
        };
        (surely || never).then_some(surely)
    }
}

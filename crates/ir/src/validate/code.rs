//! Type-checks functions. A reference's type is its size, so this is also the proof of memory safety.

use super::{Invalid, require};
use crate::code::*;
use crate::debug::SiteId;
use crate::visit::Access;
use crate::{Image, eval, limits};

pub(super) fn validate(image: &Image) -> Result<(), Invalid> {
    for function in &image.functions {
        let sizes = function.values.iter().map(|kind| if let &Kind::Ref(size) = kind { size } else { 1 });
        let sized = sizes.into_iter().all(|size| (1..=limits::MEMORY).contains(&size));
        require(sized && function.stack <= limits::MEMORY, "a function needs too much memory")?;
        require(function.params as usize <= function.values.len(), "a parameter is missing")?;
        require(
            function.result.is_none_or(|local| local.index() < function.locals.len()),
            "a result is missing",
        )?;
        let mut labels = 0;
        function.body.walk(&mut |inst| labels += u32::from(matches!(inst, Inst::Block(..))));
        require(function.labels == labels, "a function miscounts its labels")?;
    }
    let mut call_depths = Vec::new();
    for function in &image.functions {
        let mut values = vec![Life::Ahead; function.values.len()];
        values[..function.params as usize].fill(Life::Live);
        let labels = vec![Life::Ahead; function.labels as usize];
        let mut checker =
            Checker { image, function, call_depths: &call_depths, call_depth: 0, values, labels };
        checker.body(&function.body, 0)?;
        let depth = checker.call_depth;
        require(depth <= limits::CALL_DEPTH, "its calls are nested too deeply")?;
        call_depths.push(depth + 1);
    }
    Ok(())
}

/// Where the checker is, relative to the scope of a value or a label.
#[derive(Clone, Copy, PartialEq)]
enum Life {
    Ahead,
    Live,
    Over,
}

fn open(lives: &mut [Life], index: usize) -> Result<(), Invalid> {
    require(lives.get(index) == Some(&Life::Ahead), "a value or label is defined twice")?;
    lives[index] = Life::Live;
    Ok(())
}

const MISTYPED: &str = "an instruction has operands of the wrong type";

struct Checker<'a> {
    image: &'a Image,
    function: &'a Function,
    /// Of each function before this one.
    call_depths: &'a [usize],
    call_depth: usize,
    values: Vec<Life>,
    labels: Vec<Life>,
}

impl Checker<'_> {
    fn kind(&self, value: Value) -> Result<Kind, Invalid> {
        require(self.values.get(value.index()) == Some(&Life::Live), "a value is used outside its scope")?;
        Ok(self.function.values[value.index()])
    }

    fn define(&mut self, value: Value, kind: Kind) -> Result<(), Invalid> {
        open(&mut self.values, value.index())?;
        require(self.kind(value)? == kind, MISTYPED)
    }

    fn num(&self, operand: Operand) -> Result<Num, Invalid> {
        match operand {
            Operand::Const(num, bits) => require(num.cut(bits) == bits, MISTYPED).map(|()| num),
            Operand::Value(value) => match self.kind(value)? {
                Kind::Num(num) => Ok(num),
                Kind::Ref(_) => Err(Invalid(MISTYPED)),
            },
        }
    }

    fn expect(&self, operand: Operand, num: Num) -> Result<Num, Invalid> {
        require(self.num(operand)? == num, MISTYPED).map(|()| num)
    }

    fn integer(&self, operand: Operand) -> Result<Num, Invalid> {
        let num = self.num(operand)?;
        require(!num.is_float(), MISTYPED).map(|()| num)
    }

    fn cell(&self, cell: Cell) -> Result<Num, Invalid> {
        require(!matches!(cell, Cell::Bit(8..)), MISTYPED).map(|()| cell.num())
    }

    fn local(&self, local: Local) -> Result<Num, Invalid> {
        self.cell(*self.function.locals.get(local.index()).ok_or(Invalid("a local is missing"))?)
    }

    fn site(&self, site: SiteId) -> Result<(), Invalid> {
        require(site.index() < self.image.debug.sites.len(), "a site is missing")
    }

    fn place(&self, Place { base, offset }: Place, size: u64) -> Result<(), Invalid> {
        let extent = match base {
            Base::Static => self.image.layout.initial.len() as u32,
            Base::Frame => self.function.stack,
            Base::Ref(value) => self.kind(value).map(|_| self.function.extent(value))?,
        };
        require(size > 0 && size + u64::from(offset) <= extent.into(), "an access leaves its object")
    }

    fn access(&self, access: Access, Span { place, size, site }: Span) -> Result<(), Invalid> {
        use crate::debug::Role::{Point, Read, Write};
        self.place(place, size.into())?;
        self.site(site)?;
        let debug = &self.image.debug;
        let described = match (access, &debug.site(site).role) {
            (Access::Read, &Read(ty)) | (Access::Write, &Write(ty)) => debug.ty(ty).size == size,
            (_, role) => *role == Point,
        };
        require(described, "an access contradicts its site")
    }

    fn body(&mut self, body: &Body, depth: usize) -> Result<(), Invalid> {
        require(depth <= limits::NESTING, "its code is nested too deeply")?;
        body.0.iter().try_for_each(|inst| self.inst(inst, depth))?;
        for inst in &body.0 {
            if let Inst::Let(value, _) | Inst::Call(Call { result: Some(value), .. }) = inst {
                self.values[value.index()] = Life::Over;
            }
        }
        Ok(())
    }

    fn inst(&mut self, inst: &Inst, depth: usize) -> Result<(), Invalid> {
        use crate::debug::Role::{Marker, Position};
        let paced = |body: &Body| matches!(body.0.last(), Some(Inst::Safepoint { .. }));
        inst.accesses().try_for_each(|(access, span)| self.access(access, span))?;
        match *inst {
            Inst::Let(value, ref op) => {
                let declared =
                    *self.function.values.get(value.index()).ok_or(Invalid("a value is missing"))?;
                self.define(value, self.op(op, declared)?)?;
            }
            Inst::Set(local, operand) => _ = self.expect(operand, self.local(local)?)?,
            Inst::Store(slot, operand) => _ = self.expect(operand, self.cell(slot.cell)?)?,
            Inst::Copy { to, from } => require(to.size == from.size, MISTYPED)?,
            Inst::Zero(_) => {}
            Inst::Call(ref call) => self.call(call)?,
            Inst::If(condition, ..) => _ = self.expect(condition, Num::I32)?,
            Inst::Switch(selector, ref cases, _) => {
                let num = self.integer(selector)?;
                let fits = |bound: i64| num.signed(num.cut(bound as u64)) == bound;
                let mut ranges = cases.iter().flat_map(|case| &case.ranges);
                require(ranges.all(|&(low, high)| low <= high && fits(low) && fits(high)), MISTYPED)?;
            }
            Inst::Block(label, _) => open(&mut self.labels, label.index())?,
            Inst::Break(label) => {
                require(self.labels.get(label.index()) == Some(&Life::Live), "a break is outside its block")?;
            }
            Inst::Loop(ref body) => require(paced(body), "a loop has no safepoint")?,
            Inst::Count { index, turns, ref body } => {
                require(paced(body) || turns <= limits::UNPACED_TURNS, "a loop has no safepoint")?;
                require(turns > 0 && turns <= i32::MAX as u32, MISTYPED)?;
                self.define(index, Kind::Num(Num::I32))?;
            }
            Inst::Safepoint { ticks, site } => {
                require(ticks > 0, "a safepoint has no ticks").and(self.site(site))?
            }
            Inst::Mark(site) => {
                self.site(site)?;
                require(
                    matches!(self.image.debug.site(site).role, Position(_) | Marker(_)),
                    "a mark contradicts its site",
                )?;
            }
            Inst::Note(site, value) => {
                value.into_iter().try_for_each(|value| self.num(value).map(drop)).and(self.site(site))?
            }
            Inst::Fault(_, detail, site) => self.expect(detail, Num::I64).and(self.site(site))?,
        }
        inst.bodies().try_for_each(|body| self.body(body, depth + 1))?;
        match *inst {
            Inst::Block(label, _) => self.labels[label.index()] = Life::Over,
            Inst::Count { index, .. } => self.values[index.index()] = Life::Over,
            _ => {}
        }
        Ok(())
    }

    fn call(&mut self, call: &Call) -> Result<(), Invalid> {
        self.site(call.site)?;
        let callee = self.image.functions.get(call.callee.index()).ok_or(Invalid("a callee is missing"))?;
        // A callee that does not precede its caller has its stack checked when it is called.
        let earlier = self.call_depths.get(call.callee.index());
        let needed = u64::from(call.frame) + earlier.map_or(0, |_| callee.stack.into());
        require(needed <= self.function.stack.into(), "a call leaves the stack")?;
        self.call_depth = self.call_depth.max(earlier.copied().unwrap_or(0));

        require(call.arguments.len() == callee.params as usize, MISTYPED)?;
        for (&argument, &kind) in call.arguments.iter().zip(&callee.values) {
            match (argument, kind) {
                (Argument::Number(operand), Kind::Num(num)) => _ = self.expect(operand, num)?,
                (Argument::Ref(place), Kind::Ref(size)) => self.place(place, size.into())?,
                _ => return Err(Invalid(MISTYPED)),
            }
        }
        match (call.result, callee.result) {
            (Some(value), Some(local)) => self.define(value, Kind::Num(callee.locals[local.index()].num())),
            (given, returned) => require(given.is_none() && returned.is_none(), MISTYPED),
        }
    }

    /// The kind of an operation's result. References take their size from the `declared` kind.
    fn op(&self, op: &Op, declared: Kind) -> Result<Kind, Invalid> {
        let extent = if let Kind::Ref(size) = declared { size } else { 0 };
        Ok(Kind::Num(match *op {
            Op::Unary(op, a) => {
                let num = self.num(a)?;
                let fits = match op {
                    Unary::Wrap(cell) => self.cell(cell)? == num,
                    Unary::Signed(_) | Unary::Unsigned(_) | Unary::Neg | Unary::Abs => true,
                    Unary::Sqrt | Unary::Nearest | Unary::Math(_) => num.is_float(),
                };
                require(fits, MISTYPED)?;
                eval::unary_result(op, num)
            }
            Op::Binary(op, a, b) => {
                let num = self.expect(b, self.num(a)?)?;
                let fits = match op {
                    Binary::Add | Binary::Sub | Binary::Mul => true,
                    Binary::And | Binary::Or | Binary::Xor | Binary::Shl | Binary::Shr => !num.is_float(),
                    Binary::Div | Binary::Pow | Binary::Atan2 => num.is_float(),
                };
                require(fits, MISTYPED).map(|()| num)?
            }
            Op::Compare(_, a, b) => self.expect(b, self.num(a)?).map(|_| Num::I32)?,
            Op::Select(condition, a, b) => {
                self.expect(condition, Num::I32).and(self.expect(b, self.num(a)?))?
            }
            Op::Divide(_, a, b, site) => self.site(site).and(self.expect(b, self.integer(a)?))?,
            Op::Get(local) => self.local(local)?,
            Op::Load(slot) => self.cell(slot.cell)?,
            Op::Element { array, index, low, length, site } => {
                self.site(site).and(self.integer(index))?;
                require(i64::from(low) + i64::from(length) - 1 <= i32::MAX.into(), MISTYPED)?;
                return self.place(array, u64::from(length) * u64::from(extent)).map(|()| Kind::Ref(extent));
            }
            Op::Text { op, wide, target, ref sources, ref numbers } => {
                let signature = op.signature();
                let counted = (target.is_some(), sources.len(), numbers.len())
                    == (signature.has_target, signature.sources, signature.numbers.len());
                require(counted && target.is_none_or(|span| span.size > u32::from(wide)), MISTYPED)?;
                numbers
                    .iter()
                    .zip(signature.numbers)
                    .try_for_each(|(&number, &num)| self.expect(number, num).map(drop))?;
                op.result()
            }
            Op::Release => Num::I64,
            Op::Clock(site) => self.site(site).map(|()| Num::I64)?,
            Op::Pointer(place, size) => self.place(place, size.into()).map(|()| Num::I32)?,
            Op::Deref(pointer, site) => {
                return self.site(site).and(self.expect(pointer, Num::I32)).map(|_| Kind::Ref(extent));
            }
        }))
    }
}

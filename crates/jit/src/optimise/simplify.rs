//! One pass forwards that folds constants, reuses what was just loaded or stored, and drops dead code.
//!
//! Afterwards every value that is set to a local fits the local's cell.

use scanback_ir::code::*;
use scanback_ir::debug::SiteId;
use scanback_ir::eval;
use scanback_ir::visit::{Access, Use};

use super::interval::{Interval, Intervals};
use super::{Exposure, Regions};

/// How many facts are remembered. A value that is older has most likely left its register, and
/// loading it again is no worse than spilling it.
const WINDOW: usize = 24;

/// Something that need not be fetched or computed again.
#[derive(Clone, Copy, PartialEq)]
enum Key {
    Memory(Place, Cell),
    Local(Local),
    Element { array: Place, index: Operand, low: i32, length: u32, stride: u32 },
    Pointed(Operand, u32),
}

/// What holds at a point of the code, oldest first; `None` if the point cannot be reached.
type Facts = Option<Vec<(Key, Operand)>>;

/// What holds where two paths meet. A value known on both is defined before they part.
fn meet(a: Facts, b: Facts) -> Facts {
    match (a, b) {
        (Some(a), Some(b)) => Some(a.into_iter().filter(|fact| b.contains(fact)).collect()),
        (a, b) => a.or(b),
    }
}

pub(super) fn run(function: &mut Function, volatile: &Exposure<'_>) -> Intervals {
    let regions = Regions::new(function);
    let body = std::mem::take(&mut function.body);
    let (replaced, at_labels) = (vec![None; function.values.len()], vec![None; function.labels as usize]);
    let intervals = Intervals::default();
    let mut pass =
        Simplifier { function, regions, volatile, intervals, replaced, facts: Some(Vec::new()), at_labels };
    pass.function.body = pass.body(body);
    sweep(pass.function);
    pass.intervals
}

/// Removes the assignments to locals that are never read.
fn sweep(function: &mut Function) {
    let mut read = vec![false; function.locals.len()];
    function.result.into_iter().for_each(|local| read[local.index()] = true);
    function.body.walk(&mut |inst| {
        if let Inst::Let(_, Op::Get(local)) = inst {
            read[local.index()] = true;
        }
    });
    let prune =
        |body: &mut Body| body.0.retain(|inst| !matches!(inst, Inst::Set(local, _) if !read[local.index()]));
    prune(&mut function.body);
    function.body.walk_mut(&mut |inst| inst.bodies_mut().for_each(prune));
}

struct Simplifier<'a> {
    function: &'a mut Function,
    regions: Regions,
    volatile: &'a Exposure<'a>,
    intervals: Intervals,
    /// By value: what takes its place.
    replaced: Vec<Option<Argument>>,
    facts: Facts,
    /// By label: what holds at all breaks to it so far.
    at_labels: Vec<Facts>,
}

impl Simplifier<'_> {
    fn recall(&self, key: Key) -> Option<Operand> {
        self.facts.as_ref()?.iter().find(|(known, _)| *known == key).map(|&(_, value)| value)
    }

    fn remember(&mut self, key: Key, value: Operand) {
        if let Some(facts) = &mut self.facts {
            facts.retain(|(known, _)| *known != key);
            facts.drain(..(facts.len() + 1).saturating_sub(WINDOW));
            facts.push((key, value));
        }
    }

    /// Forgets the bytes that an instruction may write.
    fn clobber(&mut self, inst: &Inst) {
        let Some(facts) = &mut self.facts else { return };
        for (_, written) in inst.accesses().filter(|&(access, _)| access == Access::Write) {
            let region = self.regions.of(written);
            let survives = |place, cell: Cell| {
                !region.may_overlap(&self.regions.of(Span { place, size: cell.size(), site: SiteId(0) }))
            };
            facts.retain(|&(key, _)| !matches!(key, Key::Memory(place, cell) if !survives(place, cell)));
        }
        match *inst {
            Inst::Call(_) => facts.retain(|(key, _)| !matches!(key, Key::Memory(..))),
            Inst::Set(local, _) => facts.retain(|&(key, _)| key != Key::Local(local)),
            _ => {}
        }
    }

    fn key(&self, slot: Slot) -> Option<Key> {
        (!self.volatile.may_touch(&self.regions.of(slot.span())))
            .then_some(Key::Memory(slot.place, slot.cell))
    }

    fn body(&mut self, body: Body) -> Body {
        let mut out = Vec::with_capacity(body.0.len());
        self.splice(body, &mut out);
        Body(out)
    }

    fn splice(&mut self, body: Body, out: &mut Vec<Inst>) {
        for inst in body.0 {
            if self.facts.is_some() {
                self.inst(inst, out);
            }
        }
    }

    /// A body that may or may not run. What holds after it is added to `after`.
    fn alternative(&mut self, body: Body, after: &mut Facts) -> Body {
        let before = self.facts.clone();
        let body = self.body(body);
        *after = meet(after.take(), std::mem::replace(&mut self.facts, before));
        body
    }

    fn repeated(&mut self, body: Body) -> Body {
        body.walk(&mut |inst| self.clobber(inst));
        self.body(body)
    }

    fn inst(&mut self, mut inst: Inst, out: &mut Vec<Inst>) {
        inst.uses(&mut |used| match used {
            Use::Operand(operand) => {
                if let Operand::Value(value) = *operand
                    && let Some(Argument::Number(better)) = self.replaced[value.index()]
                {
                    *operand = better;
                }
            }
            Use::Place(place) => {
                if let Base::Ref(value) = place.base
                    && let Some(Argument::Ref(better)) = self.replaced[value.index()]
                {
                    *place = better.plus(place.offset);
                }
            }
            Use::Site(_) => {}
        });
        self.clobber(&inst);
        let mut after = None;
        let inst = match inst {
            Inst::Let(value, op) => return self.define(value, op, out),
            Inst::Set(local, value) => {
                let value = self.fitted(self.function.locals[local.index()], value, out);
                self.remember(Key::Local(local), value);
                Inst::Set(local, value)
            }
            Inst::Store(slot, value) => {
                if let Some(key) = self.key(slot) {
                    let stored = self.fitted(slot.cell, value, out);
                    self.remember(key, stored);
                }
                inst
            }
            Inst::If(Operand::Const(_, bits), then, otherwise) => {
                return self.splice(if bits != 0 { then } else { otherwise }, out);
            }
            Inst::If(condition, then, otherwise) => {
                let inst = Inst::If(
                    condition,
                    self.alternative(then, &mut after),
                    self.alternative(otherwise, &mut after),
                );
                self.facts = after;
                inst
            }
            Inst::Switch(selector, cases, otherwise) => {
                let cases = cases
                    .into_iter()
                    .map(|case| Case { body: self.alternative(case.body, &mut after), ..case })
                    .collect();
                let inst = Inst::Switch(selector, cases, self.alternative(otherwise, &mut after));
                self.facts = after;
                inst
            }
            Inst::Block(label, body) => {
                let body = self.body(body);
                let Some(breaks) = self.at_labels[label.index()].take() else { return out.extend(body.0) };
                self.facts = meet(self.facts.take(), Some(breaks));
                Inst::Block(label, body)
            }
            Inst::Break(label) => {
                self.at_labels[label.index()] = meet(self.at_labels[label.index()].take(), self.facts.take());
                inst
            }
            Inst::Fault(..) => {
                self.facts = None;
                inst
            }
            Inst::Loop(body) => {
                let body = self.repeated(body);
                self.facts = None;
                Inst::Loop(body)
            }
            Inst::Count { index, turns, body } => {
                self.intervals.set(index, Interval::new(0, turns - 1));
                Inst::Count { index, turns, body: self.repeated(body) }
            }
            _ => inst,
        };
        out.push(inst);
    }

    /// The value as `cell` would hold it.
    fn fitted(&mut self, cell: Cell, value: Operand, out: &mut Vec<Inst>) -> Operand {
        let op = Op::Unary(Unary::Wrap(cell), value);
        self.fold(&op).unwrap_or_else(|| {
            let wrapped = self.function.new_value(Kind::Num(cell.num()));
            self.replaced.push(None);
            self.define(wrapped, op, out);
            wrapped.into()
        })
    }

    fn fold(&self, op: &Op) -> Option<Operand> {
        eval::fold(op).or_else(|| match *op {
            Op::Unary(Unary::Wrap(cell), a) => {
                self.intervals.get(self.function, a).within(Interval::of(cell)).then_some(a)
            }
            Op::Unary(Unary::Signed(to) | Unary::Unsigned(to), a)
                if to == self.function.num(a) && !to.is_float() =>
            {
                Some(a)
            }
            Op::Compare(op, a, b) => {
                self.intervals.decide(self.function, op, a, b).map(|holds| Num::I32.int(holds.into()))
            }
            Op::Select(_, a, b) if a == b => Some(a),
            _ => None,
        })
    }

    fn define(&mut self, value: Value, op: Op, out: &mut Vec<Inst>) {
        let stride = self.function.extent(value);
        let key = match op {
            Op::Load(slot) => self.key(slot),
            Op::Get(local) => Some(Key::Local(local)),
            Op::Deref(pointer, _) => Some(Key::Pointed(pointer, stride)),
            Op::Element { array, index, low, length, .. } => {
                Some(Key::Element { array, index, low, length, stride })
            }
            _ => None,
        };
        let known = key.and_then(|key| self.recall(key)).or_else(|| self.fold(&op));
        self.replaced[value.index()] = match (&op, known) {
            (Op::Element { .. } | Op::Deref(..), Some(Operand::Value(same))) => {
                Some(Argument::Ref(Place::of(same)))
            }
            (&Op::Element { array, index: Operand::Const(num, bits), low, length, .. }, _) => {
                let nth = num.signed(bits).wrapping_sub(low.into()) as u64;
                (nth < length.into()).then(|| Argument::Ref(array.plus(nth as u32 * stride)))
            }
            (_, known) => known.map(Argument::Number),
        };
        if self.replaced[value.index()].is_none() {
            self.intervals.learn(self.function, value, &op);
            key.into_iter().for_each(|key| self.remember(key, value.into()));
            out.push(Inst::Let(value, op));
        }
    }
}

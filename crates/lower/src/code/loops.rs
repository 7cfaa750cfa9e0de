//! Loops, and the safepoints that keep them preemptible.
//!
//! Every turn costs a tick. A loop that is short, and known to be, pays for all its turns and calls
//! at one safepoint before it starts, which leaves its body free of them.

use scanback_ir::code::{Binary, Body, Compare, Inst, Kind, Label, Num, Op, Operand};
use scanback_ir::debug::{Construct, Role};
use scanback_ir::limits;
use scanback_sema::expr::{Expr, Relation};
use scanback_sema::program::{Block, For};
use scanback_sema::types::Type;
use scanback_syntax::Span;

use super::Lowerer;

/// Roughly the instructions that may run between two safepoints: a few microseconds.
const SHORT: u64 = 8192;
/// What a call or a string operation counts as.
const HEAVY: u64 = 64;

/// The ticks and the work of a body, unless it has a loop that needs safepoints of its own.
fn cost(body: &Body) -> Option<(u64, u64)> {
    body.0.iter().try_fold((0, 0), |(ticks, work), inst| {
        let (mut own_ticks, mut own_work) = match *inst {
            Inst::Loop(_) => return None,
            Inst::Count { ref body, .. } if matches!(body.0.last(), Some(Inst::Safepoint { .. })) => {
                return None;
            }
            Inst::Safepoint { ticks, .. } => (ticks.into(), 0),
            Inst::Call(_) | Inst::Let(_, Op::Text { .. }) => (0, HEAVY),
            Inst::Copy { to: span, .. } | Inst::Zero(span) => (0, 1 + u64::from(span.size) / 16),
            Inst::Note(..) => (0, 0),
            _ => (0, 1),
        };
        let turns = if let Inst::Count { turns, .. } = *inst { turns.into() } else { 1 };
        for (ticks, work) in inst.bodies().map(cost).collect::<Option<Vec<_>>>()? {
            (own_ticks, own_work) = (own_ticks + ticks, own_work + work * turns);
        }
        Some((ticks + own_ticks, work + own_work))
    })
}

fn drop_safepoints(body: &mut Body) {
    body.0.retain(|inst| !matches!(inst, Inst::Safepoint { .. }));
    body.0.iter_mut().flat_map(Inst::bodies_mut).for_each(drop_safepoints);
}

impl Lowerer<'_> {
    fn turn(&mut self, block: &Block, exit: Label) {
        self.block(|code, next| {
            code.at.loops.push((exit, next));
            code.statements(&block.statements, Construct::Turn, block.span);
            code.at.loops.pop();
        });
    }

    pub(super) fn forever(&mut self, span: Span, build: impl FnOnce(&mut Self, Label)) {
        self.block(|code, exit| {
            let body = code.nested(|code| {
                build(code, exit);
                code.safepoint(1, span);
            });
            code.push(Inst::Loop(body));
        });
    }

    pub(super) fn conditional_loop(
        &mut self,
        whilst: Option<&Expr>,
        block: &Block,
        until: Option<&Expr>,
        span: Span,
    ) {
        self.forever(span, |code, exit| {
            if let Some(condition) = whilst {
                code.heading(code.head(span, condition.span, "DO"));
                let holds = code.value(condition);
                code.either(holds, |_| {}, |code| code.push(Inst::Break(exit)));
            }
            code.turn(block, exit);
            if let Some(condition) = until {
                code.heading(code.until(span, condition.span));
                let holds = code.value(condition);
                code.break_if(holds, exit);
            }
        });
    }

    pub(super) fn for_loop(&mut self, head: &For, span: Span) {
        let constant = |expr| self.program.evaluate(expr);
        let range = self.program.integer(head.counter.ty).map(|int| int.range());
        if let (Some(from), Some(to), Some(by)) =
            (constant(&head.from), constant(&head.to), constant(&head.by))
            && head.undisturbed
            && head.counter.root().is_some_and(|counter| !self.program[counter].referenced)
            && range.is_some_and(|range| range.contains(&to))
            && let Some(steps @ 0..0x7fff_ffff) = (to - from).checked_div(by)
            && (to - from).signum() != -by.signum()
        {
            return self.counted_loop(head, from as i64, by as i64, steps as u32 + 1, span);
        }
        let For { counter, from, to, by, block, .. } = head;
        let ty = counter.ty;
        self.assign(|code| code.home(counter), ty, from, counter.span);
        self.forever(span, |code, exit| {
            code.heading(code.for_head(head, span));
            let (current, limit, step) = (code.value(counter), code.value(to), code.value(by));
            let falling = code.compare(Compare::Less, step, code.num(by.ty).int(0));
            let current = code.convert(current, ty, to.ty);
            let done = code.passes(current, limit, falling, to.ty);
            code.break_if(done, exit);

            code.turn(block, exit);

            // The loop also ends if the counter wraps around.
            let home = code.home(counter);
            let current = code.load(home, ty, counter.span);
            let sum = code.binary(Binary::Add, current, step);
            let next = code.wrap(code.layout.cell(ty), sum);
            code.store(home, ty, next, counter.span);
            let wrapped = if next == sum {
                code.passes(current, next, falling, ty)
            } else {
                code.compare(Compare::Unequal, next, sum)
            };
            code.break_if(wrapped, exit);
        });
    }

    /// Whether `a` is beyond `b`, for a counter that is `falling` or rising.
    fn passes(&mut self, a: Operand, b: Operand, falling: Operand, ty: Type) -> Operand {
        let (below, above) =
            (self.relate(Relation::Less, a, b, ty), self.relate(Relation::Greater, a, b, ty));
        self.select(falling, below, above)
    }

    fn counted_loop(&mut self, head: &For, from: i64, by: i64, turns: u32, span: Span) {
        let For { counter, block, .. } = head;
        let (ty, num) = (counter.ty, self.num(counter.ty));
        let home = self.home(counter);
        self.block(|code, exit| {
            let index = code.at.function.new_value(Kind::Num(Num::I32));
            let mut body = code.nested(|code| {
                let index = code.convert(
                    index.into(),
                    Type::DINT,
                    if num == Num::I64 { Type::LINT } else { Type::DINT },
                );
                let distance = code.with(Binary::Mul, index, by);
                let value = code.with(Binary::Add, distance, from);
                code.heading(code.for_head(head, span));
                code.store(home, ty, value, counter.span);
                code.note_unstored(home, value, ty, Role::Write, counter.span);
                code.at.counters.extend(counter.root().map(|id| (id, value)));
                code.turn(block, exit);
                code.at.counters.retain(|&id, _| Some(id) != counter.root());
            });
            match cost(&body).map(|(ticks, work)| ((ticks + 1) * u64::from(turns), work * u64::from(turns))) {
                Some((ticks, ..=SHORT)) if turns <= limits::UNPACED_TURNS => {
                    drop_safepoints(&mut body);
                    code.safepoint(ticks as u32, span);
                }
                _ => body.0.extend(code.nested(|code| code.safepoint(1, span)).0),
            }
            code.push(Inst::Count { index, turns, body });
            code.store(home, ty, num.int(from.wrapping_add(by.wrapping_mul(turns.into()))), counter.span);
        });
    }
}

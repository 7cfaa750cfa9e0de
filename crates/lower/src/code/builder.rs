//! The function under construction, and the small steps that everything else is made of.

use foldhash::HashMap;
use scanback_ir::code::*;
use scanback_ir::debug::{Construct, Role, SiteId};
use scanback_ir::{Fault, eval, limits};
use scanback_sema::program::VarId;
use scanback_sema::types::{RecordId, Type};
use scanback_syntax::Span;

use super::Lowerer;
use super::place::Home;
use super::statement::Jump;

#[derive(Default)]
pub(super) struct Builder {
    /// Its body is the one that instructions are added to: a nested one, while that is being built.
    pub function: Function,
    /// Its name in the debug information.
    pub pou: u32,
    /// Standard POUs are like operators: traces do not show their insides.
    pub standard: bool,
    pub recursive: bool,
    pub instance: Option<(RecordId, Place)>,
    pub homes: HashMap<VarId, Home>,
    /// The values of the counters of the enclosing counted loops.
    pub counters: HashMap<VarId, Operand>,
    /// Where the outputs of the call that has just been made are.
    pub outputs: HashMap<VarId, Home>,
    /// How much of the frame is in use.
    pub top: u32,
    /// How many statements and actions are around the code.
    pub depth: u16,
    /// Where RETURN goes.
    pub end: Option<Label>,
    /// Where EXIT and CONTINUE go, innermost last.
    pub loops: Vec<(Label, Label)>,
    /// By label of the source: how to get there from the statements that are being lowered.
    pub jumps: HashMap<u32, Jump>,
    /// What [`ExprKind::Subject`](scanback_sema::expr::ExprKind::Subject) stands for.
    pub subject: Option<Home>,
}

impl Builder {
    pub(super) fn new(pou: u32, standard: bool) -> Self {
        Self { pou, standard, ..Self::default() }
    }
}

impl Lowerer<'_> {
    pub(super) fn num(&self, ty: Type) -> Num {
        self.layout.cell(ty).num()
    }

    pub(super) fn push(&mut self, inst: Inst) {
        self.at.function.body.0.push(inst);
    }

    /// Parameters must be made before any other value.
    pub(super) fn parameter(&mut self, kind: Kind) -> Value {
        self.at.function.params += 1;
        self.at.function.new_value(kind)
    }

    pub(super) fn local(&mut self, cell: Cell) -> Local {
        self.at.function.new_local(cell)
    }

    /// Room in the frame, until the end of the statement.
    pub(super) fn scratch(&mut self, ty: Type) -> Place {
        let extent = self.layout.extent(ty);
        let offset = self.at.top.next_multiple_of(extent.align);
        self.at.top = (offset + extent.size).min(2 * limits::MEMORY);
        self.at.function.stack = self.at.function.stack.max(self.at.top);
        Place { base: Base::Frame, offset }
    }

    pub(super) fn site(&mut self, span: Span, role: Role) -> SiteId {
        self.describer.site(span, self.at.pou, role)
    }

    pub(super) fn position(&mut self, construct: Construct, span: Span) -> SiteId {
        let site = self.site(span, Role::Position(construct));
        self.push(Inst::Mark(site));
        site
    }

    pub(super) fn safepoint(&mut self, ticks: u32, span: Span) {
        let site = self.site(span, Role::Point);
        self.push(Inst::Safepoint { ticks, site });
    }

    pub(super) fn define(&mut self, kind: Kind, op: Op) -> Value {
        let value = self.at.function.new_value(kind);
        self.push(Inst::Let(value, op));
        value
    }

    pub(super) fn op(&mut self, num: Num, op: Op) -> Operand {
        eval::fold(&op).unwrap_or_else(|| self.define(Kind::Num(num), op).into())
    }

    pub(super) fn unary(&mut self, op: Unary, a: Operand) -> Operand {
        self.op(eval::unary_result(op, self.at.function.num(a)), Op::Unary(op, a))
    }

    pub(super) fn binary(&mut self, op: Binary, a: Operand, b: Operand) -> Operand {
        self.op(self.at.function.num(a), Op::Binary(op, a, b))
    }

    /// A binary operation with an integer constant.
    pub(super) fn with(&mut self, op: Binary, a: Operand, constant: i64) -> Operand {
        self.binary(op, a, self.at.function.num(a).int(constant))
    }

    pub(super) fn compare(&mut self, op: Compare, a: Operand, b: Operand) -> Operand {
        self.op(Num::I32, Op::Compare(op, a, b))
    }

    pub(super) fn select(&mut self, condition: Operand, a: Operand, b: Operand) -> Operand {
        self.op(self.at.function.num(a), Op::Select(condition, a, b))
    }

    pub(super) fn and(&mut self, a: Operand, b: Operand) -> Operand {
        self.binary(Binary::And, a, b)
    }

    pub(super) fn or(&mut self, a: Operand, b: Operand) -> Operand {
        self.binary(Binary::Or, a, b)
    }

    pub(super) fn not(&mut self, a: Operand) -> Operand {
        self.with(Binary::Xor, a, 1)
    }

    /// Cuts a number down to what `cell` can hold.
    pub(super) fn wrap(&mut self, cell: Cell, a: Operand) -> Operand {
        if cell == cell.num().cell() { a } else { self.unary(Unary::Wrap(cell), a) }
    }

    /// The instructions that `build` adds, as a body of their own.
    pub(super) fn nested(&mut self, build: impl FnOnce(&mut Self)) -> Body {
        let outer = std::mem::take(&mut self.at.function.body);
        build(self);
        std::mem::replace(&mut self.at.function.body, outer)
    }

    pub(super) fn either(
        &mut self,
        condition: Operand,
        then: impl FnOnce(&mut Self),
        otherwise: impl FnOnce(&mut Self),
    ) {
        let (then, otherwise) = (self.nested(then), self.nested(otherwise));
        self.push(Inst::If(condition, then, otherwise));
    }

    pub(super) fn when(&mut self, condition: Operand, then: impl FnOnce(&mut Self)) {
        self.either(condition, then, |_| {});
    }

    /// A block that `build` can break out of.
    pub(super) fn block(&mut self, build: impl FnOnce(&mut Self, Label)) {
        let label = self.at.function.new_label();
        let body = self.nested(|code| build(code, label));
        self.push(Inst::Block(label, body));
    }

    pub(super) fn break_if(&mut self, condition: Operand, label: Label) {
        self.when(condition, |code| code.push(Inst::Break(label)));
    }

    /// `detail` is the offending index or pointer.
    pub(super) fn fault(&mut self, fault: Fault, detail: Operand, span: Span, role: Role) {
        let (detail, site) = (self.unary(Unary::Signed(Num::I64), detail), self.site(span, role));
        self.push(Inst::Fault(fault, detail, site));
    }

    /// A block that RETURN leaves.
    pub(super) fn leavable(&mut self, build: impl FnOnce(&mut Self)) {
        self.block(|code, end| {
            code.at.end = Some(end);
            build(code);
        });
    }
}

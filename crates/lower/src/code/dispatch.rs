//! Calls whose callee depends on the block of an instance.
//!
//! The program is closed, so all blocks that can be behind a pointer are known, and each of their
//! instances starts with its block's tag. An indirect call is a switch over that tag.

use scanback_ir::Fault;
use scanback_ir::code::{Argument, Case, Inst, Kind, Num, Operand, Place};
use scanback_ir::debug::Role;
use scanback_sema::expr::{Call, Expr, ExprKind};
use scanback_sema::program::PouId;
use scanback_sema::types::{RecordId, Type};
use scanback_syntax::Span;

use super::place::Home;
use super::{Lowerer, Routine};

fn case(class: RecordId) -> (i64, i64) {
    (class.tag().into(), class.tag().into())
}

impl Lowerer<'_> {
    /// What a call runs, and the argument that its instance becomes.
    pub(super) fn receiver(
        &mut self,
        call: &Call,
        instance: Option<Home>,
        span: Span,
    ) -> (Routine, Option<Argument>) {
        let program = self.program;
        let (Some(expr), Some(home)) = (&call.instance, instance) else {
            return (Routine::Body(call.callee, None), None);
        };
        let class = match (&expr.kind, expr.ty, home) {
            (ExprKind::This, ..) if let Some((own, _)) = self.at.instance => own,
            (_, Type::Interface(record), Home::Pointed(pointer)) => {
                return (Routine::Dispatch(call.callee, record), Some(Argument::Number(pointer)));
            }
            (ExprKind::Deref(_), Type::Record(record), Home::Pointed(pointer))
                if program[record].is_extended =>
            {
                return (Routine::Dispatch(call.callee, record), Some(Argument::Number(pointer)));
            }
            (_, Type::Record(record), _) => record,
            _ => unreachable!("only instances are called"),
        };
        let callee =
            program.implementation(class, call.callee).filter(|_| !call.exact).unwrap_or(call.callee);
        (Routine::Body(callee, Some(class)), Some(self.by_reference(home, Type::Record(class), span)))
    }

    fn tag(&mut self, pointer: Operand, span: Span) -> Operand {
        self.load(Home::Pointed(pointer), Type::UDINT, span)
    }

    /// The body of [`Routine::Dispatch`]. It takes a pointer in place of the instance.
    pub(super) fn dispatch(&mut self, called: PouId, record: RecordId, span: Span) {
        let program = self.program;
        let pointer = Operand::from(self.parameter(Kind::Num(Num::I32)));
        let forwarded = Vec::from_iter(self.parameters(called).into_iter().map(|parameter| {
            match self.parameter_kind(parameter) {
                kind @ Kind::Num(_) => Argument::Number(self.parameter(kind).into()),
                kind => Argument::Ref(Place::of(self.parameter(kind))),
            }
        }));
        let returned = self.returned(called).map(|ty| self.num(ty));
        returned.into_iter().for_each(|num| self.give(num.int(0)));

        let tag = self.tag(pointer, span);
        let cases = program.classes(record).filter_map(|class| {
            let callee = program.implementation(class, called)?;
            let body = self.nested(|code| {
                let instance = code.by_reference(Home::Pointed(pointer), Type::Record(class), span);
                let arguments = [instance].into_iter().chain(forwarded.iter().copied()).collect();
                code.invoke(Routine::Body(callee, Some(class)), arguments, returned, span)
                    .into_iter()
                    .for_each(|value| code.give(value));
            });
            Some(Case { ranges: vec![case(class)], body })
        });
        let inst = Inst::Switch(
            tag,
            cases.collect(),
            self.nested(|code| code.fault(Fault::BadPointer, pointer, span, Role::Point)),
        );
        self.push(inst);
    }

    /// Sets `result` to a pointer if its instance conforms to `record`, or else to 0.
    pub(super) fn narrow(&mut self, result: Home, pointer: &Expr, record: RecordId) {
        let (span, pointer) = (pointer.span, self.value(pointer));
        self.clear(result, Type::UDINT, span);
        self.when(pointer, |code| {
            let (tag, ranges) = (code.tag(pointer, span), code.program.classes(record).map(case).collect());
            let body = code.nested(|code| code.store(result, Type::UDINT, pointer, span));
            code.push(Inst::Switch(tag, vec![Case { ranges, body }], Default::default()));
        });
    }
}

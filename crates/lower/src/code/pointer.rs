//! Making and following pointers.

use scanback_ir::Fault;
use scanback_ir::code::{Argument, Binary, Compare, Num, Op, Operand};
use scanback_ir::debug::Role;
use scanback_sema::expr::{Expr, ExprKind};
use scanback_sema::types::Type;
use scanback_syntax::Span;

use super::place::Home;
use super::{Lowerer, Routine};

impl Lowerer<'_> {
    /// Points at a home, and so lets pointers reach it.
    fn pointer(&mut self, home: Home, ty: Type, span: Span) -> Operand {
        if let Home::Pointed(pointer) = home {
            return pointer;
        }
        let size = self.layout.size(ty);
        let place = self.place(home, size, span);
        self.op(Num::I32, Op::Pointer(place, size))
    }

    /// A pointer to an element or a member may move about in the whole variable, up to an instance.
    pub(super) fn address(&mut self, place: &Expr) -> Operand {
        let is_instance =
            |expr: &Expr| matches!(expr.ty, Type::Record(record) if self.program[record].pou.is_some());
        let wholes =
            std::iter::successors(Some(place), |part| part.whole().filter(|whole| !is_instance(whole)));
        let is_fixed = |expr: &&Expr| {
            let mut path = std::iter::successors(Some(*expr), |part| part.whole());
            path.all(|step| matches!(step.kind, ExprKind::Variable(_) | ExprKind::Member(..)))
        };
        let root = std::iter::successors(Some(place), |part| part.whole()).last();
        if let Some(object) = wholes
            .last()
            .filter(is_fixed)
            .or(root.filter(is_fixed))
            .filter(|&object| !std::ptr::eq(object, place))
        {
            let home = self.home(object);
            self.pointer(home, object.ty, place.span);
        }
        let ty = match (&place.kind, self.at.instance) {
            (ExprKind::This, Some((class, _))) => Type::Record(class),
            _ => place.ty,
        };
        let home = self.home(place);
        self.pointer(home, ty, place.span)
    }

    /// The value of a pointer that is about to be followed. Adding an offset would hide that it is null.
    pub(super) fn non_null(&mut self, pointer: &Expr) -> Operand {
        let value = self.value(pointer);
        self.either(
            value,
            |_| {},
            |code| code.fault(Fault::BadPointer, Num::I64.int(0), pointer.span, Role::Point),
        );
        value
    }

    /// How far an index lies above `low`. All are I64s.
    pub(super) fn within(
        &mut self,
        index: Operand,
        low: Operand,
        high: Operand,
        span: Span,
        role: Role,
    ) -> Operand {
        let (from, to) =
            (self.compare(Compare::NotGreater, low, index), self.compare(Compare::NotGreater, index, high));
        let is_inside = self.and(from, to);
        self.either(is_inside, |_| {}, |code| code.fault(Fault::IndexOutOfBounds, index, span, role));
        self.binary(Binary::Sub, index, low)
    }

    /// The bounds of an array right behind a POINTER are only a figure of speech, and are not checked.
    pub(super) fn pointed_element(
        &mut self,
        mut pointer: Operand,
        array: &Expr,
        indexes: &[Expr],
    ) -> Operand {
        let Type::Array(id) = array.ty else { unreachable!("only arrays are indexed") };
        let is_checked =
            !matches!(&array.kind, ExprKind::Deref(pointer) if matches!(pointer.ty, Type::Pointer(_)));
        let bounds = &self.program[id].bounds;
        for (dimension, (expr, &(low, high))) in indexes.iter().zip(bounds).enumerate() {
            let lengths = bounds[dimension + 1..].iter().map(|(low, high)| high.abs_diff(*low) + 1);
            let stride = lengths.fold(self.layout.size(self.program[id].element), u32::wrapping_mul);
            let index = self.value(expr);
            let index = self.convert(index, expr.ty, Type::LINT);
            let [first, last] = [low, high].map(|bound| Num::I64.int(bound.into()));
            let nth = if is_checked {
                self.within(index, first, last, expr.span, Role::Index { low, high })
            } else {
                self.binary(Binary::Sub, index, first)
            };
            let nth = self.convert(nth, Type::LINT, Type::DINT);
            let offset = self.with(Binary::Mul, nth, stride.into());
            pointer = self.binary(Binary::Add, pointer, offset);
        }
        pointer
    }

    /// Copies a string of type `ty` only up to its end.
    pub(super) fn copy_pointed_string(&mut self, to: Home, from: Home, ty: Type, span: Span) {
        let width = self.layout.extent(ty).align;
        let numbers = [self.layout.size(ty) - width, width].map(|number| Num::I32.int(number.into()));
        let arguments = [to, from]
            .map(|home| self.pointer(home, ty, span))
            .into_iter()
            .chain(numbers)
            .map(Argument::Number);
        self.invoke(Routine::Body(self.program.string_copier, None), arguments.collect(), None, span);
    }
}

//! Pointers and references, and what is made of them: open arrays, ANY inputs, and interface queries.

use scanback_literal::Temporal;
use scanback_syntax::ast::{self, Section};
use scanback_syntax::{Code, Span};

use super::Checker;
use super::names::Definition;
use crate::expr::{Binary, Expr, ExprKind, Relation};
use crate::program::VarId;
use crate::types::{Class, Int, RecordId, TargetId, Type};

/// An `ARRAY[*]` is passed as a record: a pointer to the elements, and the bounds.
#[derive(Clone)]
pub(super) struct OpenArray {
    element: Type,
    pointer: VarId,
    bounds: Vec<[VarId; 2]>,
}

impl Checker<'_> {
    pub(super) fn target_id(&mut self, ty: Type) -> TargetId {
        *self.targets.entry(ty).or_insert_with(|| TargetId::add(&mut self.program, ty))
    }

    pub(super) fn deref(&mut self, pointer: Expr) -> Expr {
        let span = pointer.span;
        match (pointer.ty, pointer.kind) {
            (Type::Pointer(_), ExprKind::Address(place)) => place.at(span),
            (ty @ (Type::Pointer(target) | Type::Reference(target)), kind) => {
                Expr::new(ExprKind::Deref(Box::new(Expr::new(kind, ty, span))), self.program[target], span)
            }
            (Type::Error, _) => Expr::error(span),
            (ty, _) => self.reject(
                Code::TypeMismatch,
                span,
                format!("{} is not a pointer", self.name_of(ty)),
                "remove the `^`",
            ),
        }
    }

    /// Follows a reference; leaves anything else as it is.
    pub(super) fn follow(&mut self, expr: Expr) -> Expr {
        if let Type::Reference(_) = expr.ty { self.deref(expr) } else { expr }
    }

    /// Undoes [`Self::follow`], for what works on the reference itself.
    pub(super) fn unfollow(&mut self, expr: Expr) -> Expr {
        match expr.kind {
            ExprKind::Deref(reference) if matches!(reference.ty, Type::Reference(_)) => *reference,
            _ if expr.is_error() || expr.ty.is_address() => expr,
            _ => self.reject(
                Code::TypeMismatch,
                expr.span,
                "this is not a reference",
                "declare it as REFERENCE TO",
            ),
        }
    }

    pub(super) fn address_of(&mut self, place: Expr) -> Expr {
        let (span, ty) = (place.span, Type::Pointer(self.target_id(place.ty)));
        match place.kind {
            _ if place.is_error() => place,
            _ if let Some(open) = self.open_array(place.ty) => self.part_of(place, open.pointer),
            ExprKind::Deref(pointer) => self.cast(*pointer, ty).at(span),
            ExprKind::Bit(..) => {
                self.reject(Code::TypeMismatch, span, "a single bit has no address", "copy it to a BOOL")
            }
            _ if place.is_place() || place.ty.is_aggregate() => {
                place.root().into_iter().for_each(|root| self.program[root].referenced = true);
                Expr::new(ExprKind::Address(Box::new(place)), ty, span)
            }
            _ => self.reject(
                Code::NotAssignable,
                span,
                "only a variable has an address",
                "assign this to a variable first",
            ),
        }
    }

    /// Whether a variable of type `actual` can be referred to as one of type `formal`.
    pub(super) fn can_refer(&self, actual: Type, formal: Type) -> bool {
        match (actual, formal) {
            (Type::Record(actual), Type::Record(formal)) => self.program.conforms(actual, formal),
            (Type::Text { wide: actual, .. }, Type::Text { wide: formal, .. }) => actual == formal,
            (Type::Subrange { base, .. }, Type::Int(formal)) => base == formal,
            _ => self.same_shape(actual, formal) || [actual, formal].contains(&Type::Error),
        }
    }

    /// The value for a reference of type `ty` that is to refer to a variable, or to nothing.
    pub(super) fn refer(&mut self, syntax: &ast::Expr, ty: Type, target: TargetId) -> Expr {
        let place = self.expression(syntax, Some(self.program[target]));
        if place.as_integer() == Some(0) && !place.is_place() {
            return self.cast(place, ty);
        }
        if !self.can_refer(place.ty, self.program[target]) {
            return self.mismatch(&place, self.program[target]);
        }
        let address = self.address_of(place);
        self.cast(address, ty)
    }

    /// Pointers count in bytes.
    pub(super) fn move_pointer(&self, op: Binary, pointer: Expr, bytes: Expr) -> Expr {
        let ty = pointer.ty;
        self.cast(Expr::binary(op, self.cast(pointer, Type::UDINT), self.cast(bytes, Type::UDINT)), ty)
    }

    /// `pointer[index]`
    pub(super) fn pointed_element(&mut self, pointer: Expr, target: TargetId, index: Expr) -> Expr {
        let size = self.size_of(self.program[target], index.span);
        let bytes =
            Expr::binary(Binary::Multiply, self.cast(index, Type::UDINT), self.cast(size, Type::UDINT));
        self.deref(self.move_pointer(Binary::Add, pointer, bytes))
    }

    /// A constant, unless the type holds instances, to which checking may still add members.
    pub(super) fn size_of(&mut self, ty: Type, span: Span) -> Expr {
        if !self.is_final(ty, span, 0) {
            return Expr::new(ExprKind::SizeOf(ty), Type::UDINT, span);
        }
        Expr::integer(self.sizes.measure(&self.program, ty).size.into(), Type::AnyInt, span)
    }

    fn is_final(&mut self, ty: Type, span: Span, depth: usize) -> bool {
        match self.program.innermost(ty) {
            Type::Record(record) if self.program[record].pou.is_none() && depth < super::resolve::NESTING => {
                self.program.all_members(record).into_iter().all(|member| {
                    let ty = self.resolve(member, span);
                    self.is_final(ty, span, depth + 1)
                })
            }
            Type::Record(_) => false,
            _ => true,
        }
    }

    pub(super) fn part_of(&self, whole: Expr, member: VarId) -> Expr {
        let span = whole.span;
        Expr::new(ExprKind::Member(Box::new(whole), member), self.program[member].ty, span)
    }

    pub(super) fn open_array_type(&mut self, rank: usize, element: Type, span: Span) -> Type {
        let same =
            self.open_arrays.iter().filter(|(_, open)| (open.bounds.len(), open.element) == (rank, element));
        if let Some(known) = same.map(|(&record, _)| record).min() {
            return Type::Record(known);
        }
        let record = self
            .new_record(&format!("ARRAY[{}] OF {}", vec!["*"; rank].join(", "), self.name_of(element)), None);
        let pointer = Type::Pointer(self.target_id(element));
        let mut member = |name: &str, ty| {
            let member = self.new_variable(name, span, Section::Var, ty);
            self.add_member(record, member, true);
            member
        };
        let pointer = member("__first", pointer);
        let bounds = (1..=rank)
            .map(|nth| ["low", "high"].map(|end| member(&format!("__{end}{nth}"), Type::DINT)))
            .collect();
        self.open_arrays.insert(record, OpenArray { element, pointer, bounds });
        Type::Record(record)
    }

    pub(super) fn open_array(&self, ty: Type) -> Option<OpenArray> {
        if let Type::Record(record) = ty { self.open_arrays.get(&record).cloned() } else { None }
    }

    /// The bounds of an array, open or not.
    pub(super) fn bounds_of(&self, array: &Expr) -> Option<Vec<[Expr; 2]>> {
        if let Type::Array(id) = array.ty {
            let constant = |bound: i32| Expr::integer(bound.into(), Type::DINT, array.span);
            return Some(
                self.program[id].bounds.iter().map(|&(low, high)| [low, high].map(constant)).collect(),
            );
        }
        Some(
            self.open_array(array.ty)?
                .bounds
                .iter()
                .map(|pair| pair.map(|bound| self.part_of(array.clone(), bound)))
                .collect(),
        )
    }

    /// The argument for an open array of type `ty`.
    pub(super) fn describe_array(&mut self, array: Expr, ty: Type, open: &OpenArray) -> Expr {
        let span = array.span;
        let bounds = match (array.ty, self.bounds_of(&array)) {
            (own, _) if own == ty || own == Type::Error => return array,
            (Type::Array(id), Some(bounds))
                if bounds.len() == open.bounds.len()
                    && self.same_shape(self.program[id].element, open.element) =>
            {
                bounds
            }
            _ => return self.mismatch(&array, ty),
        };
        let address = self.address_of(array);
        let first = (open.pointer, self.cast(address, self.program[open.pointer].ty));
        let members = [first].into_iter().chain(open.bounds.concat().into_iter().zip(bounds.concat()));
        Expr::new(ExprKind::Build(members.collect()), ty, span)
    }

    /// There is an index for each of the `bounds`.
    pub(super) fn open_element(
        &mut self,
        array: Expr,
        open: &OpenArray,
        indexes: Vec<Expr>,
        bounds: Vec<[Expr; 2]>,
    ) -> Expr {
        let mut nth = Expr::integer(0, Type::DINT, array.span);
        for (index, [low, high]) in indexes.into_iter().zip(bounds) {
            let (span, one) = (index.span, Expr::integer(1, Type::DINT, index.span));
            let length =
                Expr::binary(Binary::Add, Expr::binary(Binary::Subtract, high.clone(), low.clone()), one);
            let all = [self.signed(index), low, high].map(|number| self.cast(number, Type::LINT));
            let within = self.cast(Expr::new(ExprKind::Within(Box::new(all)), Type::LINT, span), Type::DINT);
            nth = Expr::binary(Binary::Add, Expr::binary(Binary::Multiply, nth, length), within);
        }
        let target = self.target_id(open.element);
        self.pointed_element(self.part_of(array, open.pointer), target, nth)
    }

    /// The record that an ANY input is: its type's class, its address and its size.
    pub(super) fn any_record(&mut self, span: Span) -> Option<RecordId> {
        let Some(&Definition::Type(pattern)) = self.names.standard.get("AnyType") else { return None };
        if let Type::Record(record) = self.resolve(pattern, span) { Some(record) } else { None }
    }

    /// The argument for an ANY input.
    pub(super) fn describe_any(&mut self, variable: Expr, record: RecordId) -> Expr {
        let (span, ty) = (variable.span, variable.ty);
        if ty == Type::Record(record) {
            return variable;
        }
        let values = [
            Expr::integer(type_class(ty), Type::DINT, span),
            self.address_of(variable),
            self.size_of(ty, span),
        ];
        let members = self.program[record].members.clone().into_iter().zip(values).map(|(member, value)| {
            let ty = self.resolve(member, span);
            (member, self.cast(value, ty))
        });
        Expr::new(ExprKind::Build(members.collect()), Type::Record(record), span)
    }

    pub(super) fn is_set(&self, pointer: Expr) -> Expr {
        let span = pointer.span;
        Expr::new(
            ExprKind::Compare(
                Relation::Unequal,
                vec![self.cast(pointer, Type::UDINT), Expr::integer(0, Type::UDINT, span)],
            ),
            Type::Bool,
            span,
        )
    }

    /// Gives `target` the instance that `source` refers to if it is of the right kind, or else 0.
    pub(super) fn try_assign(&mut self, target: &ast::Expr, source: &ast::Expr, span: Span) -> Expr {
        let (target, source) = (self.target(target), self.value(source, None));
        let target = if let Type::Record(_) = target.ty { self.unfollow(target) } else { target };
        let class = |ty| match ty {
            Type::Pointer(target) | Type::Reference(target)
                if let Type::Record(record) = self.program[target] =>
            {
                Some(record)
            }
            Type::Interface(record) | Type::Record(record) => Some(record),
            _ => None,
        };
        let is_tagged =
            |record| self.program.lineage(record).any(|record| self.program[record].class.is_some());
        match (class(target.ty), class(source.ty)) {
            _ if target.is_error() || source.is_error() => Expr::error(span),
            (Some(wanted), Some(own)) if matches!(source.ty, Type::Interface(_)) || is_tagged(own) => {
                let source = if let Type::Record(_) = source.ty { self.address_of(source) } else { source };
                let narrowed = Expr::new(ExprKind::Narrow(Box::new(source), wanted), target.ty, span);
                self.assigned(target, narrowed, span)
            }
            _ => self.reject(
                Code::TypeMismatch,
                span,
                "only interfaces, and pointers to blocks that extend or implement, can be queried",
                "use `:=`",
            ),
        }
    }
}

/// The value of `__SYSTEM.TYPE_CLASS` for a type.
fn type_class(ty: Type) -> i128 {
    match ty {
        Type::Bool => 0,
        Type::Int(Int { class, bits }) => {
            i128::from(bits.ilog2() - 3)
                + [(Class::Bits, 2), (Class::Signed, 6)]
                    .iter()
                    .find(|(own, _)| *own == class)
                    .map_or(10, |&(_, first)| first)
        }
        Type::Real { long } => 14 + i128::from(long),
        Type::Text { wide, .. } => 16 + i128::from(wide),
        Type::Time(time) => {
            let [short, long] = match time.kind {
                Temporal::Duration => [18, 37],
                Temporal::Date => [19, 46],
                Temporal::DateTime => [20, 47],
                Temporal::TimeOfDay => [21, 48],
            };
            if time.long { long } else { short }
        }
        Type::Pointer(_) => 22,
        Type::Subrange { .. } => 24,
        Type::Enum(_) => 25,
        Type::Array(_) => 26,
        _ => 28,
    }
}

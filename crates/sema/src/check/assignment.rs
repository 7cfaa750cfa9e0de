//! Assignments in all their forms, and what may be written.

use scanback_syntax::ast::{self, Access, Form, PouKind, Section};
use scanback_syntax::{Code, Span};

use super::Checker;
use crate::expr::{Expr, ExprKind};
use crate::program::{StatementKind, Variable};
use crate::types::Type;

/// An assignment as a statement.
pub(super) fn statement(assignment: Expr) -> StatementKind {
    match assignment.kind {
        ExprKind::Assign(target, value) => StatementKind::Assign(*target, *value),
        _ => StatementKind::Evaluate(assignment),
    }
}

impl Checker<'_> {
    /// A variable, or a part of one, that may be written here.
    pub(super) fn target(&mut self, syntax: &ast::Expr) -> Expr {
        let expr = self.expression(syntax, None);
        self.writable(expr)
    }

    fn writable(&mut self, expr: Expr) -> Expr {
        if expr.is_error() {
            return expr;
        }
        if let Some((message, help)) = self.why_read_only(&expr) {
            return self.reject(Code::NotAssignable, expr.span, message, help);
        }
        let written = expr.root();
        self.context
            .loops
            .iter_mut()
            .filter(|counter| **counter == written)
            .for_each(|counter| *counter = None);
        expr
    }

    fn why_read_only(&mut self, expr: &Expr) -> Option<(String, &'static str)> {
        let (variable, whole) = match &expr.kind {
            ExprKind::Variable(variable) => (*variable, None),
            ExprKind::Member(whole, member) => (*member, Some(whole)),
            ExprKind::Deref(_) | ExprKind::This => return None,
            _ if let Some(whole) = expr.whole() => return self.why_read_only(whole),
            ExprKind::Call(call) if self.program[call.callee].form == Form::Getter => {
                return Some((
                    format!("the property `{}` cannot be written like this", self.program[call.callee].name),
                    "assign to it as a whole; it needs a SET",
                ));
            }
            _ => return Some(("this is not a variable".to_owned(), "only variables can be written")),
        };
        let Variable { ref name, constant, section, access, .. } = self.program[variable];
        let owner =
            whole.and_then(|whole| if let Type::Record(record) = whole.ty { Some(record) } else { None });
        let is_foreign = |record| {
            self.own_record()
                .is_none_or(|own| !self.program.conforms(own, record) && !self.program.conforms(record, own))
        };
        if constant && !(owner.is_some() && section == Section::Input) {
            Some((format!("`{name}` is a constant"), "declare it without CONSTANT"))
        } else if owner.is_some() && owner == self.step_members.map(|step| step.record) {
            Some((format!("a step's `{name}` cannot be written"), "steps change through transitions"))
        } else if let Some(block) =
            owner.filter(|&record| is_foreign(record)).and_then(|record| self.program[record].pou)
            && self.program[block].kind == PouKind::Block
            && section != Section::Input
            && access != Access::Public
        {
            let message = format!("`{name}` is not an input of {}", self.program[block].name);
            if section == Section::Output {
                return Some((message, "only the block itself writes its outputs"));
            }
            // The standard forbids this, but matiec has always allowed it.
            self.report(Code::ForeignWrite, expr.span, message);
            self.why_read_only(whole?)
        } else {
            self.why_read_only(whole?)
        }
    }

    /// The value already has the target's type.
    pub(super) fn assigned(&self, target: Expr, value: Expr, span: Span) -> Expr {
        let ty = target.ty;
        Expr::new(ExprKind::Assign(Box::new(target), Box::new(value)), ty, span)
    }

    /// Gives a variable of the type `__AUTO` the type of the first value that is assigned to it.
    pub(super) fn infer(&mut self, target: &mut Expr, value: Expr) -> Expr {
        let (ExprKind::Variable(variable), Type::Nothing) = (&target.kind, target.ty) else { return value };
        let value = self.settle(value, None);
        let ty = match value.declared {
            Type::Text { wide, capacity } => {
                Type::Text { wide, capacity: capacity.max(self.program.dialect.string_capacity()) }
            }
            ty => ty,
        };
        (self.program[*variable].ty, target.ty, target.declared) = (ty, ty, ty);
        value
    }

    /// Assigns to a variable or a property. `value` is given the type that is wanted, if that is known.
    fn assign_with(
        &mut self,
        syntax: &ast::Expr,
        span: Span,
        refers: bool,
        value: impl FnOnce(&mut Self, Option<Type>) -> Expr,
    ) -> Expr {
        self.context.setting = match &syntax.kind {
            ast::ExprKind::Name(name) | ast::ExprKind::Member(_, name) => Some(name.span),
            _ => None,
        };
        let mut target = self.expression(syntax, None);
        self.context.setting = None;
        if let ExprKind::Call(call) = &mut target.kind
            && self.program[call.callee].form == Form::Setter
        {
            let parameter = self.program[call.callee].variables[0];
            let ty = self.resolve(parameter, span);
            call.arguments.push((parameter, value(self, Some(ty))));
            return target;
        }
        let target = if refers { self.unfollow(target) } else { target };
        let mut target = self.writable(target);
        let value = value(self, Some(target.ty).filter(|&ty| ty != Type::Nothing));
        let value = self.infer(&mut target, value);
        let may_be_derived = |expr: &Expr| match (&expr.kind, expr.ty) {
            (ExprKind::Deref(_), Type::Record(record)) => {
                self.program[record].is_extended && self.program[record].pou.is_some()
            }
            _ => false,
        };
        if target.ty == value.ty && (may_be_derived(&target) || may_be_derived(&value)) {
            return self.reject(
                Code::TypeMismatch,
                span,
                "an instance that may be of a derived block cannot be copied",
                "copy its members",
            );
        }
        let value = if refers { value } else { self.coerce(value, target.ty) };
        self.assigned(target, value, span)
    }

    /// `:=`, or `REF=` if it `refers`.
    pub(super) fn assignment(
        &mut self,
        target: &ast::Expr,
        value: &ast::Expr,
        refers: bool,
        span: Span,
    ) -> Expr {
        self.assign_with(target, span, refers, |checker, ty| match ty {
            Some(ty) => checker.expect(value, ty),
            None => checker.value(value, None),
        })
    }
}

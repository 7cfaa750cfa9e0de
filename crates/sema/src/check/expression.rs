//! Literals, names, and parts of variables.
//!
//! Checking passes a *hint* down: the type that the context would like. It decides what literals
//! and ambiguous names mean, and nothing else.

use scanback_syntax::ast::{self, Literal, Name, PouKind, Section};
use scanback_syntax::{Code, Span};

use super::names::Definition;
use super::{Checker, Scope};
use crate::expr::{Expr, ExprKind};
use crate::program::{Initial, VarId, Variable};
use crate::types::{EnumId, Int, RecordId, Time, Type};

impl Checker<'_> {
    /// An expression of the given type.
    pub(super) fn expect(&mut self, syntax: &ast::Expr, ty: Type) -> Expr {
        let value = self.value(syntax, Some(ty));
        self.coerce(value, ty)
    }

    /// An expression whose value is used. Named constants are replaced by their values.
    pub(super) fn value(&mut self, syntax: &ast::Expr, hint: Option<Type>) -> Expr {
        let expr = self.expression(syntax, hint);
        self.read(expr)
    }

    pub(super) fn read(&mut self, expr: Expr) -> Expr {
        let variable = expr.root().map(|root| &self.program[self.program.actual(root)]);
        if let Some(variable) =
            variable.filter(|variable| self.context.constant && !variable.constant && !expr.is_error())
        {
            let message = format!("`{}` is a variable, but a constant is needed here", variable.name);
            return self.reject(Code::NotConstant, expr.span, message, "declare it in VAR CONSTANT");
        }
        let fixed = variable.filter(|variable| {
            variable.constant && variable.section != Section::Input && variable.location.is_none()
        });
        let expr = match (&expr.kind, fixed.and_then(|variable| variable.initial.last())) {
            (ExprKind::Variable(_), Some(Initial::Value(value))) => {
                match (self.program.evaluate(value), &value.kind) {
                    (Some(value), _) => Expr::integer(value, expr.ty, expr.span),
                    (None, &ExprKind::Real(value)) => Expr::new(ExprKind::Real(value), expr.ty, expr.span),
                    _ => expr,
                }
            }
            _ => expr,
        };
        match expr.ty {
            Type::Subrange { base, .. } => self.cast(expr, Type::Int(base)),
            Type::Nothing => self.reject(
                Code::TypeMismatch,
                expr.span,
                "this call gives no value",
                "call it as a statement, then read its outputs",
            ),
            _ => expr,
        }
    }

    /// An integer of any type; an enumeration counts as its number.
    pub(super) fn whole_number(&mut self, syntax: &ast::Expr) -> Expr {
        let value = self.value(syntax, None);
        let value = self.as_number(value);
        if value.ty.is_integer() { value } else { self.coerce(value, Type::DINT) }
    }

    /// A variable, or a part of one, that may be written here.
    pub(super) fn target(&mut self, syntax: &ast::Expr) -> Expr {
        let expr = self.expression(syntax, None);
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
            ExprKind::Element(whole, _) | ExprKind::Bit(whole, _) => return self.why_read_only(whole),
            _ => return Some(("this is not a variable".to_owned(), "only variables can be written")),
        };
        let Variable { ref name, constant, section, .. } = self.program[variable];
        let owner =
            whole.and_then(|whole| if let Type::Record(record) = whole.ty { Some(record) } else { None });
        if constant && !(owner.is_some() && section == Section::Input) {
            Some((format!("`{name}` is a constant"), "declare it without CONSTANT"))
        } else if owner.is_some() && owner == self.step_members.map(|step| step.record) {
            Some((format!("a step's `{name}` cannot be written"), "steps change through transitions"))
        } else if let Some(block) = owner.and_then(|record| self.program[record].pou)
            && self.program[block].kind == PouKind::Block
            && section != Section::Input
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

    pub(super) fn expression(&mut self, syntax: &ast::Expr, hint: Option<Type>) -> Expr {
        let span = syntax.span;
        match &syntax.kind {
            ast::ExprKind::Error => Expr::error(span),
            ast::ExprKind::Literal(literal) => self.literal(literal, span),
            ast::ExprKind::Typed(ty, value) => self.typed_literal(ty, value).at(span),
            ast::ExprKind::Name(name) => self.name(name, hint),
            ast::ExprKind::Address(address) => self.direct(address),
            ast::ExprKind::Member(whole, name) => self.member(whole, name).at(span),
            ast::ExprKind::Bit(whole, bit) => self.bit(whole, bit).at(span),
            ast::ExprKind::Index(array, indexes) => self.element(array, indexes, span),
            ast::ExprKind::Call(callee, arguments) => self.call(callee, arguments, hint, span),
            ast::ExprKind::Unary(op, operand) => self.unary(*op, operand, hint, span),
            ast::ExprKind::Binary(op, a, b) => self.binary(*op, a, b, hint, span),
        }
    }

    fn literal(&mut self, literal: &Literal, span: Span) -> Expr {
        match *literal {
            Literal::Bool(value) => Expr::integer(value.into(), Type::Bool, span),
            Literal::Integer(value) => Expr::integer(value, Type::AnyInt, span),
            Literal::Real(value) => Expr::new(ExprKind::Real(value), Type::AnyReal, span),
            Literal::Text { ref units, wide } => Expr::new(
                ExprKind::Text(units.clone()),
                Type::Text { wide, capacity: units.len() as u32 },
                span,
            ),
            Literal::Time { kind, long, nanoseconds } => {
                let ty = Type::Time(Time { kind, long });
                let (int, unit) = self.program.dialect.storage(Time { kind, long });
                let count = i128::from(nanoseconds / unit);
                if !int.range().contains(&count) {
                    let message = format!("this does not fit in {} in this dialect", self.name_of(ty));
                    return self.reject(
                        Code::OutOfRange,
                        span,
                        message,
                        format!("use L{}", self.name_of(ty)),
                    );
                }
                Expr::integer(count, ty, span)
            }
        }
    }

    fn typed_literal(&mut self, ty: &Name, value: &ast::Expr) -> Expr {
        match (self.named_type(ty).0, &value.kind) {
            (Type::Enum(id), ast::ExprKind::Name(name)) => self.enum_value(id, name),
            (Type::Char { wide }, &ast::ExprKind::Literal(Literal::Integer(code)))
                if code < 1 << (8 << u8::from(wide)) =>
            {
                Expr::integer(code, Type::Char { wide }, value.span)
            }
            (Type::Error, _) => Expr::error(value.span),
            (ty, _) => {
                let value = self.expect(value, ty);
                self.read(value)
            }
        }
    }

    fn enum_value(&mut self, id: EnumId, name: &Name) -> Expr {
        if let Some(&(_, value)) = self.program[id].values.iter().find(|(own, _)| name.is(own)) {
            return Expr::integer(value, Type::Enum(id), name.span);
        }
        let message = format!("{} has no value `{}`", self.program[id].name, name.text);
        self.unknown(Code::UnknownMember, name, message, |checker| {
            checker.program[id].values.iter().map(|(name, _)| name.as_str()).collect()
        });
        Expr::error(name.span)
    }

    pub(super) fn variable(&mut self, variable: VarId, span: Span) -> Expr {
        Expr::new(ExprKind::Variable(variable), self.resolve(variable, span), span)
    }

    fn name(&mut self, name: &Name, hint: Option<Type>) -> Expr {
        let pou = if let Scope::Pou(pou) = self.context.scope { Some(pou) } else { None };
        let variable = self.find_variable(&name.text);
        // A value of the enumeration that is wanted wins over a variable of some other type.
        if let Some(Type::Enum(id)) = hint
            && variable.is_none_or(|variable| {
                self.resolving.contains(&variable) || self.resolve(variable, name.span) != Type::Enum(id)
            })
            && self.program[id].values.iter().any(|(own, _)| name.is(own))
        {
            return self.enum_value(id, name);
        }
        if let Some(variable) = variable {
            let mut edges = pou.iter().flat_map(|pou| &self.units[pou.0 as usize].edges);
            let seen = edges.find(|(input, ..)| *input == variable).map_or(variable, |&(.., seen)| seen);
            return self.variable(seen, name.span);
        }
        match (&self.find_enumerations(name)[..], pou) {
            (&[id], _) => self.enum_value(id, name),
            ([], Some(pou)) if name.is("ENO") => {
                let variable = self.implicit_enable_out(pou);
                self.variable(variable, name.span)
            }
            // A body runs only when it is enabled.
            ([], Some(_)) if name.is("EN") => Expr::integer(1, Type::Bool, name.span),
            ([], _) if let Some(definition) = self.find_definition(&name.text) => {
                let help = match definition {
                    Definition::Pou(pou) if self.program[pou].kind == PouKind::Function => {
                        format!("call it: {}(...)", name.text)
                    }
                    _ => format!("declare a variable of it: VAR x : {}; END_VAR", name.text),
                };
                self.reject(Code::UnknownName, name.span, format!("`{}` is not a variable", name.text), help)
            }
            ([], _) => {
                self.unknown(
                    Code::UnknownName,
                    name,
                    format!("unknown name `{}`", name.text),
                    Self::variable_names,
                );
                Expr::error(name.span)
            }
            (&[first, second, ..], _) => {
                let [first, second] = [first, second].map(|id| self.program[id].name.clone());
                let message = format!("`{}` is a value of both {first} and {second}", name.text);
                self.reject(Code::AmbiguousName, name.span, message, format!("write {first}#{}", name.text))
            }
        }
    }

    /// An address that is used as a variable.
    fn direct(&mut self, address: &ast::Address) -> Expr {
        let name = address.to_string();
        let variable = self.names.globals.get(&name).copied().unwrap_or_else(|| {
            let ty = if address.bits == 1 { Type::Bool } else { Type::Int(Int::bit_string(address.bits)) };
            self.check_location(address, ty, Section::Global);
            let variable = self.new_variable(&name, address.span, Section::Global, ty);
            self.program[variable].location = Some(address.clone());
            self.add_global(variable);
            variable
        });
        self.variable(variable, address.span)
    }

    /// A member that has a place in every value of the record.
    pub(super) fn stored_member(&mut self, record: RecordId, name: &Name) -> Option<VarId> {
        let owner = self.program[record].name.clone();
        match (self.members(record).get(&name.text).copied(), self.program[record].pou) {
            (Some(member), _)
                if matches!(
                    self.program[member].section,
                    Section::Temp | Section::External | Section::InOut
                ) =>
            {
                self.report(
                    Code::UnknownMember,
                    name.span,
                    format!("`{}` exists only while {owner} is called", name.text),
                )
                .help("only inputs, outputs and VAR are part of an instance");
                None
            }
            (Some(member), _) => Some(member),
            (None, Some(pou)) if name.is("ENO") => Some(self.implicit_enable_out(pou)),
            (None, _) => {
                self.unknown(
                    Code::UnknownMember,
                    name,
                    format!("{owner} has no member `{}`", name.text),
                    |checker| {
                        checker.members(record).names().filter(|name| !name.starts_with("__")).collect()
                    },
                );
                None
            }
        }
    }

    fn member(&mut self, whole: &ast::Expr, name: &Name) -> Expr {
        if let ast::ExprKind::Name(ty) = &whole.kind
            && self.find_variable(&ty.text).is_none()
            && let Some(Definition::Type(pattern)) = self.find_definition(&ty.text)
            && let Type::Enum(id) = self.resolve(pattern, ty.span)
        {
            return self.enum_value(id, name);
        }
        let whole = self.expression(whole, None);
        match whole.ty {
            Type::Record(record) => match self.stored_member(record, name) {
                Some(member) => Expr::new(
                    ExprKind::Member(Box::new(whole), member),
                    self.resolve(member, name.span),
                    name.span,
                ),
                None => Expr::error(name.span),
            },
            Type::Error => whole,
            ty => self.reject(
                Code::UnknownMember,
                name.span,
                format!("{} has no members", self.name_of(ty)),
                "only structures and instances have",
            ),
        }
    }

    fn bit(&mut self, whole: &ast::Expr, bit: &ast::Expr) -> Expr {
        let whole = self.expression(whole, None);
        match whole.ty {
            Type::Int(int) | Type::Subrange { base: int, .. } if let Some(root) = whole.root() => {
                let Some(number) = self.constant_within(bit, 0, (int.bits - 1).into()) else {
                    return Expr::error(bit.span);
                };
                self.program[root].referenced = true;
                Expr::new(ExprKind::Bit(Box::new(whole), number as u8), Type::Bool, bit.span)
            }
            Type::Error => whole,
            _ => self.reject(
                Code::TypeMismatch,
                whole.span,
                "only integer variables have numbered bits",
                "assign it to a WORD first",
            ),
        }
    }

    fn element(&mut self, array: &ast::Expr, indexes: &[ast::Expr], span: Span) -> Expr {
        let array = self.expression(array, None);
        let indexes: Vec<_> = indexes.iter().map(|index| self.whole_number(index)).collect();
        let id = match array.ty {
            Type::Array(id) => id,
            Type::Error => return Expr::error(span),
            ty => {
                return self.reject(
                    Code::TypeMismatch,
                    array.span,
                    format!("{} is not an array", self.name_of(ty)),
                    "remove the index",
                );
            }
        };
        let bounds = self.program[id].bounds.clone();
        if bounds.len() != indexes.len() {
            let message =
                format!("{} takes {} indexes, not {}", self.name_of(array.ty), bounds.len(), indexes.len());
            return self.reject(
                Code::TypeMismatch,
                span,
                message,
                "give one index for each dimension, as in grid[1, 2]",
            );
        }
        let checked = indexes.into_iter().zip(bounds).map(|(index, (low, high))| match index.as_integer() {
            Some(value) if !(low.into()..=high.into()).contains(&value) => {
                let message = format!("index {value} is outside the array's bounds");
                self.reject(
                    Code::OutOfRange,
                    index.span,
                    message,
                    format!("use an index from {low} to {high}"),
                )
            }
            _ => self.signed(index),
        });
        let indexes = checked.collect();
        Expr::new(ExprKind::Element(Box::new(array), indexes), self.program[id].element, span)
    }
}

//! Resolves declarations, and checks the rules that concern a variable as a whole.

use scanback_syntax::ast::{self, Name, Section};
use scanback_syntax::{Code, Span};

use super::describe::Purpose;
use super::reach::User;
use super::{Checker, Context, Declared, Pending, Scope};
use crate::expr::Expr;
use crate::program::{Initial, VarId, Variable};
use crate::types::{RecordId, Type};

/// Types within types, and declarations that wait for other declarations.
pub(super) const NESTING: usize = 100;

impl<'a> Checker<'a> {
    pub(super) fn resolve_all(&mut self) {
        // Resolving a structure declares its members, so the list grows on the way.
        let mut next = 0;
        while let Some(variable) = self.program.variables.get(next) {
            let (id, span) = (VarId(next as u32), variable.span);
            self.within(Context { user: User::Variable(id), ..Context::default() }, |checker| {
                checker.resolve(id, span)
            });
            next += 1;
        }
    }

    /// The type of a variable that is used at `span`.
    pub(super) fn resolve(&mut self, variable: VarId, span: Span) -> Type {
        let name = |checker: &Self| checker.program[variable].name.clone();
        // While only its initial value is being resolved, a variable may be named in it: `p : PVOID := ADR(p)`.
        if self.resolving.contains(&variable)
            && (self.program[variable].constant || self.program[variable].ty == Type::Error)
        {
            self.report(Code::Circular, span, format!("`{}` is defined in terms of itself", name(self)));
            return Type::Error;
        }
        if let Some(pending) = self.pending.get(&variable).cloned() {
            if self.resolving.len() == NESTING {
                let message =
                    format!("`{}` is at the end of a chain of over {NESTING} declarations", name(self));
                self.report(Code::TooComplex, span, message).help("declare things before they are used");
                return Type::Error;
            }
            pending.variables.iter().for_each(|variable| _ = self.pending.remove(variable));
            self.resolving.push(variable);
            let context = Context {
                scope: pending.scope,
                user: User::Variable(variable),
                constant: true,
                ..Context::default()
            };
            self.within(context, |checker| checker.resolve_declaration(&pending));
            self.resolving.pop();
        }
        if self.program[variable].ty == Type::Error {
            self.inherit_obstacles(variable);
        }
        self.program[variable].ty
    }

    fn resolve_declaration(&mut self, Pending { syntax, variables, .. }: &Pending<'a>) {
        let Some(&first) = variables.first() else { return };
        let (before, Variable { span, section, required, .. }) =
            (self.diagnostics.len(), self.program[first].clone());
        let stands_for_another = required || matches!(section, Section::External | Section::InOut);
        let (mut ty, mut initial) = match *syntax {
            Declared::Result(ty) => self.describe(ty, Purpose::Variable),
            Declared::Type(declaration) => self.describe(&declaration.ty, Purpose::Definition(declaration)),
            Declared::Variable(declaration) => self.describe(
                &declaration.ty,
                if stands_for_another { Purpose::View } else { Purpose::Variable },
            ),
        };
        if let Declared::Variable(declaration) | Declared::Type(declaration) = *syntax {
            variables.iter().for_each(|&variable| self.program[variable].ty = ty);
            initial.extend(self.declared_initial(declaration, first, stands_for_another));
        }
        if let Declared::Variable(declaration) = *syntax {
            initial.extend(if stands_for_another { Vec::new() } else { self.after_initialisation(ty, span) });
            variables.iter().for_each(|&variable| self.check_variable(variable, declaration));
        }
        if self.quarantine(before, span) {
            (ty, initial) = (Type::Error, Vec::new());
        }
        self.resolved += 1;
        for &variable in variables {
            self.share_with(variable);
            let ty = if required || section == Section::InOut { self.in_out_type(variable, ty) } else { ty };
            let resolved = &mut self.program[variable];
            (resolved.ty, resolved.initial, resolved.rank) = (ty, initial.clone(), self.resolved);
        }
    }

    fn declared_initial(
        &mut self,
        declaration: &ast::Declaration,
        first: VarId,
        stands_for_another: bool,
    ) -> Option<Initial> {
        let initialiser = declaration.initialiser.as_ref()?;
        if stands_for_another {
            self.report(
                Code::Misplaced,
                initialiser.span(),
                "this stands for another variable, so it has no initial value",
            );
            return None;
        }
        self.context.constant = self.program[first].constant && self.program[first].section != Section::Input
            || !self.program.dialect.is_lenient();
        self.initial(initialiser, self.program[first].ty)
    }

    fn check_variable(&mut self, variable: VarId, declaration: &ast::Declaration) {
        let Variable { ty, section, required, ref location, .. } = self.program[variable].clone();
        if declaration.edge.is_some() && !matches!(ty, Type::Bool | Type::Error) {
            self.report(Code::TypeMismatch, declaration.ty.span, "only a BOOL has edges");
        }
        if self.open_array(ty).is_some() && !required && !matches!(section, Section::InOut | Section::Input) {
            self.report(Code::Misplaced, declaration.ty.span, "only a VAR_IN_OUT can be an ARRAY[*]")
                .help("give it bounds");
        }
        if section == Section::External {
            self.link_external(variable, declaration.ty.span);
        } else if let Some(address) = location {
            self.check_location(address, ty, section);
        }
    }

    /// A VAR_IN_OUT is an input that holds a pointer, if it must be kept or its actual type is not known.
    fn in_out_type(&mut self, variable: VarId, ty: Type) -> Type {
        let is_open = self.open_array(ty).is_some();
        let record = if let Type::Record(record) = ty { Some(&self.program[record]) } else { None };
        let is_class = record.is_some_and(|record| record.is_extended && record.pou.is_some());
        if !self.program[variable].required && (is_open || is_class) {
            (self.program[variable].section, self.program[variable].required) = (Section::Input, true);
            if let Some(record) = self.own_record().filter(
                |_| matches!(self.context.scope, Scope::Pou(pou) if !self.program[pou].is_transient()),
            ) {
                self.program[record].members.push(variable);
            }
        }
        if self.program[variable].required && !is_open && ty != Type::Error {
            Type::Reference(self.target_id(ty))
        } else {
            ty
        }
    }

    fn link_external(&mut self, external: VarId, span: Span) {
        let Variable { name, ty, .. } = self.program[external].clone();
        let name = Name { text: name, span: self.program[external].span };
        let Some(&global) = self.find_globals(&name).first() else {
            // A library may expect the global from whoever uses it.
            let message = format!("no VAR_GLOBAL declares `{}`", name.text);
            self.unknown(Code::UnknownName, &name, message, |checker| {
                checker.names.globals.names().collect()
            });
            return self.defer();
        };
        let name = name.text;
        let actual = self.resolve(global, span);
        if actual != ty && ![actual, ty].contains(&Type::Error) {
            let (theirs, declared) = (self.name_of(actual), self.program[global].span);
            self.report(Code::TypeMismatch, span, format!("the global `{name}` is of type {theirs}"))
                .related(declared, "declared here")
                .help(format!("write `{name} : {theirs};`"));
        }
        self.program[external].alias = Some(global);
        self.program[external].constant |= self.program[global].constant;
    }

    pub(super) fn check_location(&mut self, address: &ast::Address, ty: Type, section: Section) {
        let bits = match ty {
            Type::Bool => Some(1),
            Type::Real { long } => Some(if long { 64 } else { 32 }),
            _ => self.program.integer(ty).map(|int| int.bits),
        };
        let overlap = self.program.dialect.addresses_overlap();
        let fits = match bits {
            _ if ty == Type::Error => true,
            _ if overlap => address.bits > 1 || ty == Type::Bool,
            Some(bits) => bits <= address.bits,
            None => true,
        };
        if address.path.is_empty() {
            self.report(Code::BadLocation, address.span, "an address with `*` can only be declared")
                .help("give the whole address");
        } else if matches!(section, Section::InOut | Section::Temp) {
            self.report(Code::Misplaced, address.span, "this kind of variable cannot have an address");
        } else if !fits {
            let message = format!("{} does not fit the size of `{address}`", self.name_of(ty));
            self.report(Code::BadLocation, address.span, message)
                .help("X holds a BOOL, B 8 bits, W 16, D 32 and L 64");
        } else if !overlap && bits.is_some_and(|bits| bits < address.bits) {
            let message = format!("{} uses only a part of `{address}`", self.name_of(ty));
            self.report(Code::LocationSize, address.span, message);
        }
    }

    /// The value of a constant expression of an integer, time or enumeration type.
    pub(super) fn constant(&mut self, expr: &Expr) -> Option<i128> {
        let value = self.program.evaluate(expr);
        if value.is_none() && !expr.is_error() {
            self.report(Code::NotConstant, expr.span, "this must be a constant");
        }
        value
    }

    /// The value of a constant integer expression.
    pub(super) fn constant_within(&mut self, syntax: &ast::Expr, least: i128, most: i128) -> Option<i128> {
        let expr = self.whole_number(syntax);
        let value = self.constant(&expr)?;
        if !(least..=most).contains(&value) {
            self.report(Code::OutOfRange, expr.span, format!("{value} is out of range"))
                .help(format!("use a value from {least} to {most}"));
            return None;
        }
        Some(value)
    }

    /// Nothing may contain itself, however indirectly.
    pub(super) fn check_containment(&mut self) {
        let mut depths = vec![None; self.program.records.len()];
        for record in (0..depths.len() as u32).map(RecordId) {
            self.depth(record, &mut depths, &mut Vec::new());
        }
    }

    fn depth(&mut self, record: RecordId, depths: &mut [Option<usize>], around: &mut Vec<RecordId>) -> usize {
        if let Some(depth) = depths[record.0 as usize] {
            return depth;
        }
        around.push(record);
        let mut deepest = 0;
        for member in self.program.all_members(record) {
            let (mut ty, mut depth) = (self.program[member].ty, 1);
            while let Type::Array(array) = ty {
                (ty, depth) = (self.program[array].element, depth + 1);
            }
            let span = self.program[member].span;
            match ty {
                Type::Record(inner) if around.contains(&inner) => {
                    self.report(Code::Circular, span, format!("{} contains itself", self.name_of(ty)));
                }
                Type::Record(inner) if around.len() < NESTING => depth += self.depth(inner, depths, around),
                Type::Record(_) => depth += NESTING,
                _ => {}
            }
            if depth > NESTING {
                self.report(Code::TooComplex, span, format!("types are nested more than {NESTING} deep"));
            } else {
                deepest = deepest.max(depth);
            }
        }
        around.pop();
        *depths[record.0 as usize].insert(deepest)
    }
}

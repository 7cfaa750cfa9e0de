//! Resolves declarations: their types, and the rules that concern a variable as a whole.

use scanback_syntax::ast::{self, Name, PouKind, Section, TypeExpr, TypeKind};
use scanback_syntax::{Code, Span};

use super::names::Definition;
use super::{Checker, Context, Pending, Scope};
use crate::expr::Expr;
use crate::program::{Initial, PouId, VarId, Variable};
use crate::types::{Array, ArrayId, EnumId, Enumeration, Int, RecordId, Type};

/// Types within types, and declarations that wait for other declarations.
const NESTING: usize = 100;
pub(super) const LONGEST_STRING: u32 = 65_535;
const LONGEST_ARRAY: u64 = 1 << 28;

/// A type, and the initial value that its name brings along.
type Described = (Type, Vec<Initial>);

impl<'a> Checker<'a> {
    pub(super) fn resolve_all(&mut self) {
        for (index, syntax) in self.units.iter().map(|unit| unit.syntax).enumerate().collect::<Vec<_>>() {
            let pou = PouId(index as u32);
            if let (Some(result), Some(ty)) = (self.program[pou].result, &syntax.result) {
                let context = Context { scope: Scope::Pou(pou), constant: true, ..Context::default() };
                let (ty, initial) = self.within(context, |checker| checker.describe(ty, None));
                (self.program[result].ty, self.program[result].initial) = (ty, initial);
            }
        }
        // Resolving a structure declares its members, so the list grows on the way.
        let mut next = 0;
        while let Some(variable) = self.program.variables.get(next) {
            self.resolve(VarId(next as u32), variable.span);
            next += 1;
        }
    }

    /// The type of a variable that is used at `span`.
    pub(super) fn resolve(&mut self, variable: VarId, span: Span) -> Type {
        let name = |checker: &Self| checker.program[variable].name.clone();
        if self.resolving.contains(&variable) {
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
            let context = Context { scope: pending.scope, constant: true, ..Context::default() };
            self.within(context, |checker| checker.resolve_declaration(&pending));
            self.resolving.pop();
        }
        self.program[variable].ty
    }

    fn resolve_declaration(&mut self, Pending { syntax, variables, .. }: &Pending<'a>) {
        let is_type = |name: &&Name| matches!(self.names.definitions.get(&name.text), Some(Definition::Type(ty)) if variables.contains(ty));
        let (ty, mut initial) = self.describe(&syntax.ty, syntax.names.first().filter(is_type));
        let first = variables.first().map(|&first| &self.program[first]);
        let (section, constant) =
            first.map_or((Section::Var, false), |first| (first.section, first.constant));
        match &syntax.initialiser {
            Some(initialiser) if matches!(section, Section::External | Section::InOut) => {
                self.report(
                    Code::Misplaced,
                    initialiser.span(),
                    "this stands for another variable, so it has no initial value",
                );
            }
            Some(initialiser) => {
                self.context.constant = constant || !self.program.dialect.is_lenient();
                initial.extend(self.initial(initialiser, ty));
            }
            None => {}
        }
        if syntax.edge.is_some() && !matches!(ty, Type::Bool | Type::Error) {
            self.report(Code::TypeMismatch, syntax.ty.span, "only a BOOL has edges");
        }
        self.resolved += 1;
        for &variable in variables {
            self.program[variable].rank = self.resolved;
            (self.program[variable].ty, self.program[variable].initial) = (ty, initial.clone());
            if section == Section::External {
                self.link_external(variable, syntax.ty.span);
            } else if let Some(address) = &syntax.location {
                self.check_location(address, ty, section);
            }
        }
    }

    fn link_external(&mut self, external: VarId, span: Span) {
        let Variable { name, ty, .. } = self.program[external].clone();
        let Some(&global) = self.names.globals.get(&name) else {
            // A library may expect the global from whoever uses it.
            let name = Name { text: name, span: self.program[external].span };
            let message = format!("no VAR_GLOBAL declares `{}`", name.text);
            self.unknown(Code::UnknownName, &name, message, |checker| {
                checker.names.globals.names().collect()
            });
            return self.diagnostics.pop().into_iter().for_each(|obstacle| self.obstruct(obstacle));
        };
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
            self.report(Code::Unsupported, address.span, "addresses with `*` are not supported")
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

    pub(super) fn named_type(&mut self, name: &Name) -> Described {
        let elementary = self.find_elementary(&name.text);
        let message = match self.find_definition(&name.text) {
            Some(Definition::Type(pattern)) => {
                return (self.resolve(pattern, name.span), self.program[pattern].initial.clone());
            }
            Some(Definition::Pou(pou)) if self.program[pou].kind == PouKind::Block => {
                return (Type::Record(self.program[pou].record), Vec::new());
            }
            _ if let Some(ty) = elementary => return (ty, Vec::new()),
            Some(Definition::Pou(_)) => {
                format!("`{}` is not a FUNCTION_BLOCK, so it cannot be a variable's type", name.text)
            }
            None => format!("unknown type `{}`", name.text),
        };
        self.unknown(Code::UnknownType, name, message, |checker| {
            checker.definition_names().into_iter().filter(|other| !name.is(other)).collect()
        });
        (Type::Error, Vec::new())
    }

    /// `name` is what a TYPE block calls the type.
    fn describe(&mut self, syntax: &'a TypeExpr, name: Option<&Name>) -> Described {
        let ty = match &syntax.kind {
            TypeKind::Error => None,
            TypeKind::Named(name) => return self.named_type(name),
            TypeKind::Sized(name, length) => {
                let capacity = self.constant_within(length, 1, LONGEST_STRING.into());
                capacity.map(|capacity| Type::Text { wide: name.is("WSTRING"), capacity: capacity as u32 })
            }
            TypeKind::Subrange(base, bounds) => self.integer_type(base).and_then(|base| {
                let (low, high) =
                    self.bounds(bounds, *base.range().start(), (*base.range().end()).min(i64::MAX.into()))?;
                Some(Type::Subrange { base, low: low as i64, high: high as i64 })
            }),
            TypeKind::Array(bounds, element) => {
                return self.array(bounds, element, syntax.span).unwrap_or((Type::Error, Vec::new()));
            }
            TypeKind::Enumeration { values, base } => Some(self.enumeration(values, base.as_ref(), name)),
            TypeKind::Structure(members) => Some(self.structure(members, name)),
        };
        (ty.unwrap_or(Type::Error), Vec::new())
    }

    fn integer_type(&mut self, name: &Name) -> Option<Int> {
        match self.named_type(name).0 {
            Type::Int(int) => return Some(int),
            Type::Error => {}
            _ => {
                _ = self
                    .report(Code::TypeMismatch, name.span, "an integer type is needed here")
                    .help("use INT, for example")
            }
        }
        None
    }

    fn bounds(&mut self, bounds: &ast::Bounds, least: i128, most: i128) -> Option<(i128, i128)> {
        let (low, high) =
            (self.constant_within(&bounds.low, least, most), self.constant_within(&bounds.high, least, most));
        let (low, high) = (low?, high?);
        if low > high {
            self.report(
                Code::OutOfRange,
                bounds.low.span.to(bounds.high.span),
                format!("the range {low}..{high} is empty"),
            )
            .help("write the lower bound first");
            return None;
        }
        Some((low, high))
    }

    fn array(&mut self, bounds: &[ast::Bounds], element: &'a TypeExpr, span: Span) -> Option<Described> {
        let bounds: Vec<_> =
            bounds.iter().map(|bounds| self.bounds(bounds, i32::MIN.into(), i32::MAX.into())).collect();
        let (element, initial) = self.describe(element, None);
        let bounds = bounds.into_iter().map(|bounds| bounds.map(|(low, high)| (low as i32, high as i32)));
        let array = Array { bounds: bounds.collect::<Option<_>>()?, element };
        let length = array.length();
        if length > LONGEST_ARRAY {
            self.report(
                Code::TooComplex,
                span,
                format!("an array may have at most {LONGEST_ARRAY} elements"),
            );
        }
        if length > LONGEST_ARRAY || element == Type::Error {
            return None;
        }
        let id = *self
            .arrays
            .entry(array)
            .or_insert_with_key(|array| ArrayId::add(&mut self.program, array.clone()));
        let each = |initial| Initial::Elements(vec![(length as u32, Some(initial))]);
        Some((Type::Array(id), initial.into_iter().map(each).collect()))
    }

    fn enumeration(
        &mut self,
        values: &[(Name, Option<ast::Expr>)],
        base: Option<&Name>,
        name: Option<&Name>,
    ) -> Type {
        let base = base.and_then(|base| self.integer_type(base)).unwrap_or(Int::INT);
        let listed = || {
            format!("({})", values.iter().map(|(name, _)| name.text.as_str()).collect::<Vec<_>>().join(", "))
        };
        let name = name.map_or_else(listed, |name| name.text.clone());
        let id = EnumId::add(&mut self.program, Enumeration { name, base, values: Vec::new() });
        let (least, most) = base.range().into_inner();
        let mut next = 0;
        for (name, given) in values {
            let next_value =
                ast::Expr { kind: ast::ExprKind::Literal(ast::Literal::Integer(next)), span: name.span };
            let value = self.constant_within(given.as_ref().unwrap_or(&next_value), least, most).unwrap_or(0);
            next = value + 1;
            let owners = self.names.values.entry(&name.text, Vec::new());
            if owners.contains(&id) {
                let first = values
                    .iter()
                    .find(|(first, _)| first.is(&name.text))
                    .map_or(name.span, |(first, _)| first.span);
                self.duplicate(&name.text, name.span, first);
            } else {
                owners.push(id);
                self.program[id].values.push((name.text.clone(), value));
            }
        }
        Type::Enum(id)
    }

    fn structure(&mut self, members: &'a [ast::Declaration], name: Option<&Name>) -> Type {
        let record = self.new_record(name.map_or("STRUCT", |name| &name.text), None);
        for declaration in members {
            if let Some(address) = &declaration.location {
                self.report(
                    Code::Unsupported,
                    address.span,
                    "a member of a structure cannot have an address",
                )
                .help("give the address to a variable of the structure");
            }
            for member in self.postpone(declaration, Section::Var, self.context.scope) {
                self.add_member(record, member, true);
            }
        }
        Type::Record(record)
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
        for member in self.program[record].members.clone() {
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

//! Enters every name into its table, before anything is resolved.

use scanback_syntax::ast::{self, Item, Name, PouKind, Section, TypeKind};
use scanback_syntax::{Code, Span};

use super::names::{Definition, Table};
use super::{Checker, Pending, Scope, Unit};
use crate::program::{Pou, PouId, VarId, Variable};
use crate::types::{Record, RecordId, Type};

impl<'a> Checker<'a> {
    pub(super) fn declare_item(&mut self, item: &'a Item) {
        match item {
            Item::Type(declaration) => self.declare_type(declaration),
            Item::Globals(block) => self.declare_globals(block),
            Item::Pou(pou) => self.declare_pou(pou),
            Item::Configuration(configuration) => {
                configuration.globals.iter().for_each(|block| self.declare_globals(block))
            }
        }
    }

    pub(super) fn new_variable(&mut self, name: &str, span: Span, section: Section, ty: Type) -> VarId {
        let (initial, location, constant, retain, alias, referenced) = Default::default();
        let variable = Variable {
            name: name.to_owned(),
            span,
            section,
            ty,
            initial,
            location,
            constant,
            retain,
            alias,
            referenced,
            rank: u32::MAX,
        };
        VarId::add(&mut self.program, variable)
    }

    pub(super) fn new_record(&mut self, name: &str, pou: Option<PouId>) -> RecordId {
        self.names.members.push(Table::default());
        RecordId::add(&mut self.program, Record { name: name.to_owned(), members: Vec::new(), pou })
    }

    /// Makes the variables of a declaration, to be resolved later.
    pub(super) fn postpone(
        &mut self,
        syntax: &'a ast::Declaration,
        section: Section,
        scope: Scope,
    ) -> Vec<VarId> {
        let unnamed = syntax.location.iter().filter(|_| syntax.names.is_empty());
        let unnamed = unnamed.map(|address| Name { text: address.to_string(), span: address.span });
        let names = syntax.names.iter().cloned().chain(unnamed);
        let variables: Vec<_> =
            names.map(|name| self.new_variable(&name.text, name.span, section, Type::Error)).collect();
        for &variable in &variables {
            self.program[variable].location = syntax.location.clone();
            self.pending.insert(variable, Pending { syntax, variables: variables.clone(), scope });
        }
        variables
    }

    fn postpone_block(
        &mut self,
        block: &'a ast::VarBlock,
        scope: Scope,
    ) -> Vec<(VarId, &'a ast::Declaration)> {
        let mut declared = Vec::new();
        for declaration in &block.declarations {
            for variable in self.postpone(declaration, block.section, scope) {
                self.program[variable].constant = block.constant;
                self.program[variable].retain = block.retain;
                declared.push((variable, declaration));
            }
        }
        declared
    }

    fn reject_second(&mut self, first: VarId, variable: VarId) {
        if first != variable {
            let Variable { name, span, .. } = self.program[variable].clone();
            self.duplicate(&name, span, self.program[first].span);
        }
    }

    pub(super) fn add_global(&mut self, variable: VarId) {
        let first = *self.names.globals.entry(&self.program[variable].name, variable);
        self.reject_second(first, variable);
        self.program.globals.push(variable);
    }

    /// Makes a variable known inside a record or POU; `stored` gives it a place in the record.
    pub(super) fn add_member(&mut self, record: RecordId, variable: VarId, stored: bool) {
        let first = *self.names.members[record.0 as usize].entry(&self.program[variable].name, variable);
        self.reject_second(first, variable);
        if stored {
            self.program[record].members.push(variable);
        }
    }

    pub(super) fn add_local(&mut self, pou: PouId, variable: VarId) {
        let kept =
            !matches!(self.program[variable].section, Section::Temp | Section::External | Section::InOut);
        let Pou { kind, record, .. } = self.program[pou];
        self.add_member(record, variable, kept && kind != PouKind::Function);
        self.program[pou].variables.push(variable);
    }

    /// Adds a variable that the source does not declare.
    pub(super) fn add_implicit(&mut self, pou: PouId, name: &str, section: Section, ty: Type) -> VarId {
        let variable = self.new_variable(name, self.program[pou].span, section, ty);
        self.add_local(pou, variable);
        variable
    }

    /// The ENO of a POU that does not declare one.
    pub(super) fn implicit_enable_out(&mut self, pou: PouId) -> VarId {
        let variable = self.program[pou]
            .enable_out
            .unwrap_or_else(|| self.add_implicit(pou, "ENO", Section::Output, Type::Bool));
        *self.program[pou].enable_out.insert(variable)
    }

    fn define(&mut self, name: &Name, definition: Definition) {
        let standard = name.span.source == self.program.library;
        let table = if standard { &mut self.names.standard } else { &mut self.names.definitions };
        match *table.entry(&name.text, definition) {
            first if first == definition => {}
            Definition::Type(first) => self.duplicate(&name.text, name.span, self.program[first].span),
            Definition::Pou(first) => self.duplicate(&name.text, name.span, self.program[first].span),
        }
    }

    fn declare_type(&mut self, declaration: &'a ast::Declaration) {
        if let Some(address) = &declaration.location {
            self.report(Code::Misplaced, address.span, "a type cannot have an address");
        }
        for (name, variable) in
            declaration.names.iter().zip(self.postpone(declaration, Section::Var, Scope::Global))
        {
            self.define(name, Definition::Type(variable));
            if let TypeKind::Enumeration { values, .. } = &declaration.ty.kind {
                values.iter().for_each(|(value, _)| {
                    self.names.promised_values.entry(&value.text, Vec::new()).push(variable)
                });
            }
        }
    }

    fn declare_globals(&mut self, block: &'a ast::VarBlock) {
        if block.section != Section::Global {
            self.report(Code::Misplaced, block.span, "only VAR_GLOBAL is allowed outside a POU");
        }
        self.postpone_block(block, Scope::Global)
            .into_iter()
            .for_each(|(variable, _)| self.add_global(variable));
    }

    fn declare_pou(&mut self, syntax: &'a ast::Pou) {
        let ast::Pou { kind, name, .. } = syntax;
        let id = PouId(self.units.len() as u32);
        let record = self.new_record(&name.text, Some(id));
        let (variables, result, enable_out, body, chart) = Default::default();
        let pou = Pou {
            name: name.text.clone(),
            span: name.span,
            kind: *kind,
            record,
            variables,
            result,
            enable_out,
            body,
            chart,
        };
        PouId::add(&mut self.program, pou);
        let needed = !self.program.is_standard(id);
        self.units.push(Unit {
            syntax,
            needed,
            callees: Default::default(),
            obstacles: Vec::new(),
            edges: Vec::new(),
        });
        self.define(name, Definition::Pou(id));

        match &syntax.result {
            Some(ty) if *kind != PouKind::Function => {
                _ = self.report(Code::Misplaced, ty.span, "only a FUNCTION has a result")
            }
            Some(_) => {
                self.program[id].result = Some(self.add_implicit(id, &name.text, Section::Var, Type::Error))
            }
            None => {}
        }
        for block in &syntax.blocks {
            if block.section == Section::Global {
                self.declare_globals(block);
                continue;
            }
            for (variable, declaration) in self.postpone_block(block, Scope::Pou(id)) {
                self.add_local(id, variable);
                if let Some(edge) = declaration.edge {
                    self.declare_edge(id, variable, edge);
                }
            }
        }
        self.declare_steps(id, syntax);
    }

    fn declare_edge(&mut self, pou: PouId, input: VarId, edge: ast::Edge) {
        let Variable { name, span, section, .. } = self.program[input].clone();
        if section != Section::Input || self.program[pou].kind == PouKind::Function {
            self.report(Code::Misplaced, span, "only an input of a block or a program can be edge-triggered");
            return;
        }
        let seen = self.add_implicit(pou, &format!("__{name}_edge"), Section::Var, Type::Bool);
        self.units[pou.0 as usize].edges.push((input, edge, seen));
    }
}

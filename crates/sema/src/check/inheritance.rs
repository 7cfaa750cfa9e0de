//! EXTENDS and IMPLEMENTS, and what overriding methods must keep to.

use scanback_syntax::Code;
use scanback_syntax::ast::{Form, Name, PouKind, Section};

use super::names::Definition;
use super::reach::User;
use super::{Checker, Context};
use crate::program::{Pou, PouId, VarId};
use crate::types::{RecordId, Type};

/// Bases of bases.
const DEEPEST: usize = 50;

impl Checker<'_> {
    /// Connects each POU with those that it builds on.
    pub(super) fn link(&mut self) {
        let pous = (0..self.units.len() as u32).map(PouId);
        for pou in pous.clone() {
            self.within(Context { user: User::Pou(pou), ..Context::default() }, |checker| {
                checker.link_pou(pou)
            });
        }
        for pou in pous {
            let Pou { kind, record, span, .. } = self.program[pou];
            let own = &self.program[record];
            let is_related = own.base.is_some() || own.is_extended;
            // Methods and related blocks run without the call of the body that brings the in-outs.
            let is_called = |&method: &PouId| self.units[method.0 as usize].needed;
            if !self.program[pou].is_transient() && (is_related || own.methods.iter().any(is_called)) {
                self.program[pou]
                    .variables
                    .clone()
                    .into_iter()
                    .for_each(|variable| self.keep_in_instance(record, variable));
            }
            if kind == PouKind::Block && (is_related || !self.program[record].interfaces.is_empty()) {
                let root = self.program.lineage(record).last().unwrap_or(record);
                if self.program[root].class.is_none() {
                    let class = self.new_variable("__class", span, Section::Var, Type::UDINT);
                    self.program[root].members.insert(0, class);
                    self.program[root].class = Some(class);
                }
            }
        }
    }

    fn keep_in_instance(&mut self, record: RecordId, id: VarId) {
        let variable = &mut self.program[id];
        match variable.section {
            Section::InOut => (variable.section, variable.required) = (Section::Input, true),
            Section::Temp => {}
            _ => return,
        }
        self.program[record].members.push(id);
    }

    fn link_pou(&mut self, pou: PouId) {
        let (syntax, record) = (self.syntax(pou), self.program[pou].record);
        let (bases, interfaces) = match syntax.kind {
            PouKind::Interface => (&[][..], [&syntax.extends[..], &syntax.implements].concat()),
            _ => (&syntax.extends[..], syntax.implements.clone()),
        };
        if let Some(extra) = bases.get(usize::from(syntax.kind == PouKind::Block)) {
            self.report(
                Code::BadInheritance,
                extra.span,
                "only a FUNCTION_BLOCK extends another, and only one",
            );
        } else if let Some(base) = bases.first().and_then(|name| self.parent(record, name, PouKind::Block)) {
            self.extend(record, base);
        }
        for name in &interfaces {
            let interface = self.parent(record, name, PouKind::Interface);
            self.program[record].interfaces.extend(interface);
        }
    }

    pub(super) fn extend(&mut self, record: RecordId, base: RecordId) {
        self.program[record].base = Some(base);
        self.program[base].is_extended = true;
    }

    fn parent(&mut self, child: RecordId, name: &Name, kind: PouKind) -> Option<RecordId> {
        let wanted = if kind == PouKind::Block { "FUNCTION_BLOCK" } else { "INTERFACE" };
        let (code, message) = match self.find_definition(name) {
            Some(Definition::Pou(parent)) if self.program[parent].kind == kind => {
                match self.program[parent].record {
                    record if self.program.conforms(record, child) => {
                        (Code::Circular, format!("`{}` builds on itself", name.text))
                    }
                    record if self.program.lineage(record).count() >= DEEPEST => {
                        (Code::TooComplex, format!("`{}` has too many bases", name.text))
                    }
                    _ if self.syntax(parent).modifiers.is_final => {
                        (Code::BadInheritance, format!("`{}` is FINAL", name.text))
                    }
                    record => return Some(record),
                }
            }
            Some(_) => (Code::BadInheritance, format!("`{}` is not of the kind {wanted}", name.text)),
            None => {
                self.unknown_definition(
                    Code::UnknownType,
                    name,
                    format!("there is no {wanted} `{}`", name.text),
                );
                let is_base = self.program[child].pou.is_some_and(|pou| self.program[pou].kind == kind);
                self.names.incomplete.extend(is_base.then_some((child, name.clone())));
                return None;
            }
        };
        self.report(code, name.span, message);
        None
    }

    pub(super) fn is_abstract(&self, pou: PouId) -> bool {
        self.syntax(pou).modifiers.is_abstract
            || self.program[pou].owner.is_some_and(|owner| self.program[owner].kind == PouKind::Interface)
    }

    /// Each method must fit those that it overrides, and a block that is not abstract must have them all.
    pub(super) fn check_overrides(&mut self) {
        for block in (0..self.units.len() as u32)
            .map(PouId)
            .filter(|&pou| self.program[pou].kind == PouKind::Block)
            .collect::<Vec<_>>()
        {
            let record = self.program[block].record;
            let before = self.diagnostics.len();
            let promised = Vec::from_iter(
                self.program
                    .ancestry(record)
                    .into_iter()
                    .flat_map(|record| self.program[record].methods.clone()),
            );
            promised.into_iter().for_each(|method| self.check_override(block, method));
            let span = self.program[block].span;
            self.within(Context { user: User::Pou(block), ..Context::default() }, |checker| {
                checker.quarantine(before, span)
            });
        }
    }

    fn check_override(&mut self, block: PouId, promised: PouId) {
        let record = self.program[block].record;
        let (name, first) = (self.program.full_name(promised), self.program[promised].span);
        let name = match self.program[promised].form {
            Form::Getter => format!("the GET of {name}"),
            Form::Setter => format!("the SET of {name}"),
            _ => name,
        };
        let (span, message) = match self.program.implementation(record, promised) {
            found if found.is_none_or(|found| self.is_abstract(found)) => {
                if self.is_abstract(block) || self.missing_base(record).is_some() {
                    return;
                }
                (self.program[block].span, format!("{} does not implement {name}", self.program[block].name))
            }
            Some(own)
                if own != promised
                    && self.syntax(promised).modifiers.is_final
                    && !self.is_abstract(promised) =>
            {
                (self.program[own].span, format!("{name} is FINAL"))
            }
            Some(own) if !self.syntax(own).name.is("FB_init") && !self.same_signature(own, promised) => {
                (self.program[own].span, format!("its parameters or its result differ from those of {name}"))
            }
            _ => return,
        };
        self.report(Code::BadInheritance, span, message).related(first, "declared here");
    }

    fn same_signature(&self, a: PouId, b: PouId) -> bool {
        let signature = |pou: PouId| {
            let passed = |&id: &VarId| {
                matches!(self.program[id].section, Section::Input | Section::InOut | Section::Output)
                    || Some(id) == self.program[pou].result
            };
            Vec::from_iter(
                self.program[pou]
                    .variables
                    .iter()
                    .copied()
                    .filter(passed)
                    .map(|id| (self.program[id].section, self.program[id].ty)),
            )
        };
        let (first, second) = (signature(a), signature(b));
        let agree = |(x, y): (&(Section, Type), &(Section, Type))| {
            x.0 == y.0 && (self.same_shape(x.1, y.1) || [x.1, y.1].contains(&Type::Error))
        };
        first.len() == second.len() && first.iter().zip(&second).all(agree)
    }

    /// The name of a base of this record that is not declared. Whatever the record seems to lack may be in it.
    pub(super) fn missing_base(&self, record: RecordId) -> Option<Name> {
        self.program
            .ancestry(record)
            .into_iter()
            .find_map(|record| self.names.incomplete.get(&record).cloned())
    }
}

//! Which programs run, and in which tasks.

use std::collections::BTreeSet;

use scanback_literal::MILLISECOND;
use scanback_syntax::Code;
use scanback_syntax::ast::{self, Argument, Binding, Item, Name, PouKind, Section};

use super::Checker;
use super::names::{Definition, Table};
use crate::program::{PouId, Task, VarId, Variable};
use crate::types::Type;

/// Of a program that has no task.
const DEFAULT_INTERVAL: i64 = 10 * MILLISECOND;
const SHORTEST_INTERVAL: i64 = 1000;

/// A program, its instance, and the line of the configuration that asks for it.
pub(super) type Instance<'a> = (PouId, VarId, Option<&'a ast::Instance>);

impl<'a> Checker<'a> {
    pub(super) fn choose_configuration(&mut self, items: &'a [Item]) -> Option<&'a ast::Configuration> {
        let mut all = items
            .iter()
            .filter_map(|item| if let Item::Configuration(found) = item { Some(found) } else { None });
        let first = all.next()?;
        for other in all {
            self.report(Code::BadConfiguration, other.name.span, "a project has only one CONFIGURATION")
                .related(first.name.span, "the first one")
                .help("name only the files of one PLC");
        }
        if let Some(second) = first.resources.get(1) {
            self.report(Code::MergedResources, second.span, "all resources run together, as one");
        }
        Some(first)
    }

    fn programs(&self) -> impl Iterator<Item = PouId> {
        (0..self.units.len() as u32).map(PouId).filter(|&pou| self.program[pou].kind == PouKind::Program)
    }

    /// The program that runs when nothing says which.
    fn main_program(&self) -> Option<PouId> {
        let named =
            |name: &str| self.programs().find(|&pou| self.program[pou].name.eq_ignore_ascii_case(name));
        let only = self.programs().next().filter(|_| self.programs().count() == 1);
        only.or_else(|| named("PLC_PRG")).or_else(|| named("MAIN"))
    }

    fn instantiate(&mut self, pou: PouId, name: &Name) -> VarId {
        let instance =
            self.new_variable(&name.text, name.span, Section::Var, Type::Record(self.program[pou].record));
        self.add_global(instance);
        instance
    }

    pub(super) fn declare_instances(
        &mut self,
        configuration: Option<&'a ast::Configuration>,
    ) -> Vec<Instance<'a>> {
        let Some(configuration) = configuration else {
            let name = |checker: &Self, pou: PouId| &checker.units[pou.0 as usize].syntax.name;
            return Vec::from_iter(
                self.main_program().map(|pou| (pou, self.instantiate(pou, name(self, pou)), None)),
            );
        };
        let declare = |syntax: &'a ast::Instance| match self.find_definition(&syntax.program.text) {
            Some(Definition::Pou(pou)) if self.program[pou].kind == PouKind::Program => {
                Some((pou, self.instantiate(pou, &syntax.name), Some(syntax)))
            }
            _ => {
                self.unknown(
                    Code::UnknownType,
                    &syntax.program,
                    format!("there is no PROGRAM `{}`", syntax.program.text),
                    |checker| checker.programs().map(|pou| checker.program[pou].name.as_str()).collect(),
                );
                None
            }
        };
        configuration.programs.iter().filter_map(declare).collect()
    }

    pub(super) fn configure(
        &mut self,
        configuration: Option<&ast::Configuration>,
        instances: Vec<Instance<'_>>,
    ) {
        let mut numbers = Table::default();
        for syntax in configuration.iter().flat_map(|configuration| &configuration.tasks) {
            let first = *numbers.entry(&syntax.name.text, self.program.tasks.len());
            if let Some(first) = self.program.tasks.get(first) {
                self.duplicate(&syntax.name.text, syntax.name.span, first.span);
            }
            let task = self.task(syntax);
            self.program.tasks.push(task);
        }
        let mut background = None;
        for (pou, variable, syntax) in instances {
            let span = self.program[variable].span;
            let instance = self.variable(variable, span);
            let connections =
                self.connections(pou, variable, syntax.map_or(&[], |syntax| &syntax.connections));
            let call = self.call_pou(pou, Some(instance), &connections, span);
            let number = match syntax.and_then(|syntax| syntax.task.as_ref()) {
                Some(name) => numbers.get(&name.text).copied().or_else(|| {
                    self.unknown(
                        Code::UnknownName,
                        name,
                        format!("there is no TASK `{}`", name.text),
                        |checker| checker.program.tasks.iter().map(|task| task.name.as_str()).collect(),
                    );
                    None
                }),
                None => Some(*background.get_or_insert_with(|| {
                    let mut name = if configuration.is_some() { "Background" } else { "MainTask" }.to_owned();
                    while numbers.get(&name).is_some() {
                        name.push('_');
                    }
                    let tasks = &mut self.program.tasks;
                    let interval = tasks
                        .iter()
                        .map(|task| task.interval)
                        .filter(|&interval| interval > 0)
                        .min()
                        .unwrap_or(DEFAULT_INTERVAL);
                    let priority = tasks.iter().map(|task| task.priority + 1).max().unwrap_or(0);
                    tasks.push(Task { name, span, interval, trigger: None, priority, calls: Vec::new() });
                    tasks.len() - 1
                })),
            };
            if let Some(number) = number {
                self.program.tasks[number].calls.push(call);
            }
        }
        if let Some(first) = self
            .program
            .tasks
            .first()
            .filter(|_| self.program.tasks.iter().all(|task| task.trigger.is_some()))
        {
            self.report(Code::BadConfiguration, first.span, "event tasks need a cyclic task beside them")
                .help("SINGLE is tested whenever a cycle ends; add a task with an INTERVAL");
        }
    }

    /// Reports the obstacles in the POUs that the `pending` programs can reach.
    pub(super) fn check_runnable(&mut self, mut pending: Vec<PouId>) {
        let mut seen = BTreeSet::new();
        while let Some(pou) = pending.pop() {
            if seen.insert(pou) {
                let unit = &mut self.units[pou.0 as usize];
                pending.extend(&unit.callees);
                self.diagnostics.append(&mut unit.obstacles);
            }
        }
    }

    /// Gives each VAR_IN_OUT of a program that is not connected a variable of its own.
    fn connections(&mut self, pou: PouId, instance: VarId, given: &[Argument]) -> Vec<Argument> {
        let mut connections = given.to_vec();
        for parameter in self.program[pou].variables.clone() {
            let Variable { name, section, ty, .. } = self.program[parameter].clone();
            let connects = |argument: &Argument| !matches!(&argument.binding, Binding::Input(pin) | Binding::Output { name: pin, .. } if !pin.is(&name));
            if section == Section::InOut && !given.iter().any(connects) {
                let (path, span) =
                    (format!("{}.{name}", self.program[instance].name), self.program[instance].span);
                let own = self.new_variable(&path, span, Section::Var, ty);
                self.add_global(own);
                let value = ast::Expr { kind: ast::ExprKind::Name(Name { text: path, span }), span };
                connections.push(Argument { binding: Binding::Input(Name { text: name, span }), value });
            }
        }
        connections
    }

    fn task(&mut self, ast::Task { name, settings }: &ast::Task) -> Task {
        let mut task = Task {
            name: name.text.clone(),
            span: name.span,
            interval: 0,
            trigger: None,
            priority: 0,
            calls: Vec::new(),
        };
        let before = self.diagnostics.len();
        for Argument { binding, value } in settings {
            match binding {
                Binding::Input(setting) if setting.is("INTERVAL") => {
                    let interval = self.expect(value, Type::LTIME);
                    task.interval = self.constant(&interval).unwrap_or(0) as i64;
                }
                Binding::Input(setting) if setting.is("PRIORITY") => {
                    task.priority = self.constant_within(value, 0, u16::MAX.into()).unwrap_or(0) as u32;
                }
                Binding::Input(setting) if setting.is("SINGLE") => {
                    task.trigger = Some(self.expect(value, Type::Bool))
                }
                _ => {
                    _ = self.report(
                        Code::BadConfiguration,
                        value.span,
                        "a task takes INTERVAL, SINGLE and PRIORITY",
                    )
                }
            }
        }
        match (task.interval, &task.trigger) {
            (SHORTEST_INTERVAL.., None) | (0, Some(_)) => {}
            _ if self.diagnostics.len() > before => {}
            (_, Some(_)) => {
                self.report(
                    Code::Unsupported,
                    name.span,
                    "a task with both SINGLE and an INTERVAL is not supported",
                )
                .help("make two tasks of it");
            }
            (_, None) => {
                let message = format!("the task `{}` needs an INTERVAL of at least 1 microsecond", name.text);
                self.report(Code::BadConfiguration, name.span, message);
            }
        }
        task
    }
}

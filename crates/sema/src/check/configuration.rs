//! Which programs run, and in which tasks.

use scanback_literal::MILLISECOND;
use scanback_syntax::Code;
use scanback_syntax::ast::{self, Binding, Item, Name, PouKind, Section};

use super::Checker;
use super::names::{Definition, Table};
use crate::program::{PouId, Task, VarId};
use crate::types::Type;

/// Of a program that has no task.
const DEFAULT_INTERVAL: i64 = 10 * MILLISECOND;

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
            self.report(Code::Unsupported, second.span, "more than one RESOURCE is not supported")
                .help("move its tasks to the first");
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
            let call =
                self.call_pou(pou, Some(instance), syntax.map_or(&[], |syntax| &syntax.connections), span);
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
                    let interval = tasks.iter().map(|task| task.interval).min().unwrap_or(DEFAULT_INTERVAL);
                    let priority = tasks.iter().map(|task| task.priority + 1).max().unwrap_or(0);
                    tasks.push(Task { name, span, interval, priority, calls: Vec::new() });
                    tasks.len() - 1
                })),
            };
            if let Some(number) = number {
                self.program.tasks[number].calls.push(call);
            }
        }
    }

    fn task(&mut self, ast::Task { name, settings }: &ast::Task) -> Task {
        let mut task = Task {
            name: name.text.clone(),
            span: name.span,
            interval: DEFAULT_INTERVAL,
            priority: 0,
            calls: Vec::new(),
        };
        let mut timed = false;
        for ast::Argument { binding, value } in settings {
            match binding {
                Binding::Input(setting) if setting.is("INTERVAL") => {
                    timed = true;
                    let interval = self.expect(value, Type::LTIME);
                    match self.constant(&interval) {
                        Some(nanoseconds @ 1000..) => task.interval = nanoseconds as i64,
                        Some(_) => {
                            _ = self.report(
                                Code::BadConfiguration,
                                value.span,
                                "an interval must be at least 1 microsecond",
                            )
                        }
                        None => {}
                    }
                }
                Binding::Input(setting) if setting.is("PRIORITY") => {
                    task.priority = self.constant_within(value, 0, u16::MAX.into()).unwrap_or(0) as u32;
                }
                Binding::Input(setting) if setting.is("SINGLE") => {
                    timed = true;
                    self.report(Code::Unsupported, setting.span, "event tasks are not supported")
                        .help("give the task an INTERVAL, and test the event with R_TRIG");
                }
                _ => {
                    _ = self.report(
                        Code::BadConfiguration,
                        value.span,
                        "a task has an INTERVAL and a PRIORITY, and nothing else",
                    )
                }
            }
        }
        if !timed {
            self.report(
                Code::BadConfiguration,
                name.span,
                format!("the task `{}` has no INTERVAL", name.text),
            );
        }
        task
    }
}

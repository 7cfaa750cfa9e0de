//! Which programs run, and in which tasks.

use scanback_literal::MILLISECOND;
use scanback_syntax::ast::{self, Area, Argument, Binding, Item, Name, PouKind, Section};
use scanback_syntax::{Code, Span};

use super::Checker;
use super::names::{Definition, Table};
use crate::expr::{Expr, ExprKind};
use crate::program::{PouId, Statement, StatementKind, Task, VarId, Variable};
use crate::types::Type;

/// Of a program that has no task.
const DEFAULT_INTERVAL: i64 = 10 * MILLISECOND;
const SHORTEST_INTERVAL: i64 = 1000;

/// A program, its instance, and the line of the configuration that asks for it.
pub(super) type Instance<'a> = (PouId, VarId, Option<&'a ast::Instance>);

impl<'a> Checker<'a> {
    /// The parts of the one configuration: all that have its name. Libraries have no say.
    pub(super) fn choose_configuration(&mut self, items: &'a [Item]) -> Vec<&'a ast::Configuration> {
        let mut parts = Vec::from_iter(
            items
                .iter()
                .filter_map(|item| if let Item::Configuration(found) = item { Some(found) } else { None }),
        );
        parts.retain(|part| {
            self.project.tasks.map_or(self.sources[part.name.span.source].library.is_none(), |source| {
                source == part.name.span.source
            })
        });
        parts.retain(|part| !part.programs.is_empty() || !part.tasks.is_empty());
        let Some(first) = parts.first().map(|first| &first.name) else { return parts };
        for other in parts.extract_if(.., |part| !part.name.is(&first.text)) {
            self.report(Code::BadConfiguration, other.name.span, "a project has only one CONFIGURATION")
                .related(first.span, "the first one")
                .help("name only the files of one PLC");
        }
        if let Some(second) = parts.iter().flat_map(|part| &part.resources).nth(1) {
            self.report(Code::MergedResources, second.span, "all resources run together, as one");
        }
        parts
    }

    /// The project's own.
    fn programs(&self) -> impl Iterator<Item = PouId> {
        let is_own = |pou: PouId| self.sources[self.program[pou].span.source].library.is_none();
        (0..self.units.len() as u32)
            .map(PouId)
            .filter(move |&pou| self.program[pou].kind == PouKind::Program && is_own(pou))
    }

    /// The program that runs when nothing says which.
    fn main_program(&self) -> Option<PouId> {
        let named =
            |name: &str| self.programs().find(|&pou| self.program[pou].name.eq_ignore_ascii_case(name));
        let only = self.programs().next().filter(|_| self.programs().count() == 1);
        only.or_else(|| named("PLC_PRG")).or_else(|| named("MAIN"))
    }

    fn instantiate(&mut self, pou: PouId, name: &Name) -> VarId {
        // Several tasks may call the instance that has the program's own name.
        let is_singleton = name.is(&self.program[pou].name);
        if let Some(&known) = self.units[pou.0 as usize]
            .instances
            .iter()
            .find(|&&known| is_singleton && name.is(&self.program[known].name))
        {
            return known;
        }
        let instance =
            self.new_variable(&name.text, name.span, Section::Var, Type::Record(self.program[pou].record));
        self.add_global(instance);
        self.units[pou.0 as usize].instances.push(instance);
        instance
    }

    /// The instance that a program's name stands for, when another POU calls it or uses its variables.
    pub(super) fn singleton(&mut self, pou: PouId, name: &Name) -> Expr {
        let instance = match self.units[pou.0 as usize].instances[..] {
            [] => self.instantiate(pou, &self.syntax(pou).name),
            [only] => only,
            _ => {
                return self.reject(
                    Code::AmbiguousName,
                    name.span,
                    format!("`{}` has several instances", name.text),
                    "name one of them",
                );
            }
        };
        self.variable(instance, name.span)
    }

    pub(super) fn declare_instances(
        &mut self,
        configuration: &[&'a ast::Configuration],
    ) -> Vec<Instance<'a>> {
        if configuration.is_empty() {
            return Vec::from_iter(
                self.main_program().map(|pou| (pou, self.instantiate(pou, &self.syntax(pou).name), None)),
            );
        }
        let declare = |syntax: &'a ast::Instance| match self.find_definition(&syntax.program) {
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
        configuration.iter().flat_map(|part| &part.programs).filter_map(declare).collect()
    }

    pub(super) fn configure(&mut self, configuration: &[&ast::Configuration], instances: Vec<Instance<'_>>) {
        let mut numbers = Table::default();
        for syntax in configuration.iter().flat_map(|part| &part.tasks) {
            let first = *numbers.entry(&syntax.name.text, self.program.tasks.len());
            if let Some(first) = self.program.tasks.get(first) {
                self.duplicate(&syntax.name.text, syntax.name.span, first.span);
            }
            let task = self.task(syntax);
            self.program.tasks.push(task);
        }
        let (mut background, mut homes) = (None, Vec::new());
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
                None => Some(*background.get_or_insert_with(|| self.background_task(&numbers, span))),
            };
            if let Some(number) = number {
                self.program.tasks[number].body.push(Statement { kind: StatementKind::Evaluate(call), span });
                homes.push((variable, number));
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
        for declaration in
            std::mem::take(&mut self.configured).into_iter().flat_map(|block| &block.declarations)
        {
            self.configure_variable(declaration, &homes);
        }
    }

    /// Adds the task for programs that have none, and gives its index.
    fn background_task(&mut self, taken: &Table<usize>, span: Span) -> usize {
        let tasks = &mut self.program.tasks;
        let mut name = if tasks.is_empty() { "MainTask" } else { "Background" }.to_owned();
        while taken.get(&name).is_some() {
            name.push('_');
        }
        let interval = tasks
            .iter()
            .map(|task| task.interval)
            .filter(|&interval| interval > 0)
            .min()
            .unwrap_or(DEFAULT_INTERVAL);
        let priority = tasks.iter().map(|task| task.priority + 1).max().unwrap_or(0);
        tasks.push(Task { name, span, interval, trigger: None, priority, body: Vec::new() });
        tasks.len() - 1
    }

    /// A path of VAR_CONFIG without the resource that it may start with.
    fn without_resource(&self, path: &ast::Expr) -> ast::Expr {
        let kind = match &path.kind {
            ast::ExprKind::Member(whole, name) => match &whole.kind {
                ast::ExprKind::Name(head) if self.is_undeclared(head) && self.as_name(path).is_none() => {
                    ast::ExprKind::Name(name.clone())
                }
                _ => ast::ExprKind::Member(Box::new(self.without_resource(whole)), name.clone()),
            },
            ast::ExprKind::Index(whole, indexes) => {
                ast::ExprKind::Index(Box::new(self.without_resource(whole)), indexes.clone())
            }
            other => other.clone(),
        };
        ast::Expr { kind, span: path.span }
    }

    /// An entry of VAR_CONFIG. An address is connected to the variable by the task that runs its program,
    /// which `homes` tells: inputs are copied before the programs run, and outputs after.
    fn configure_variable(&mut self, declaration: &'a ast::Declaration, homes: &[(VarId, usize)]) {
        let Some(path) = &declaration.path else { return };
        let (variable, span) = (self.expression(&self.without_resource(path), None), path.span);
        let ty = self.describe(&declaration.ty, super::describe::Purpose::View).0;
        if !self.can_refer(variable.ty, ty) || variable.root().is_none() && !variable.is_error() {
            self.mismatch(&variable, ty);
            return;
        }
        let initial =
            declaration.initialiser.as_ref().and_then(|initialiser| self.initial(initialiser, variable.ty));
        self.program.configured.extend(initial.clone().map(|initial| (variable.clone(), initial)));
        let Some(address) = &declaration.location else { return };

        self.check_location(address, variable.ty, Section::Global);
        let located = self.new_variable(&address.to_string(), address.span, Section::Global, variable.ty);
        (self.program[located].location, self.program[located].initial) =
            (Some(address.clone()), Vec::from_iter(initial));
        self.program.globals.push(located);
        let located = Expr::new(ExprKind::Variable(located), variable.ty, span);
        let home = homes
            .iter()
            .find(|&&(instance, _)| Some(instance) == variable.root())
            .map_or(0, |&(_, task)| task);
        if let Some(Task { body, .. }) = self.program.tasks.get_mut(home) {
            if address.area != Area::Output {
                body.insert(
                    0,
                    Statement { kind: StatementKind::Assign(variable.clone(), located.clone()), span },
                );
            }
            if address.area != Area::Input {
                body.push(Statement { kind: StatementKind::Assign(located, variable), span });
            }
        }
    }

    /// Gives each VAR_IN_OUT of a program that is not connected a variable of its own.
    fn connections(&mut self, pou: PouId, instance: VarId, given: &[Argument]) -> Vec<Argument> {
        let mut connections = given.to_vec();
        for parameter in self.program[pou].variables.clone() {
            let Variable { name, section, required, ty, .. } = self.program[parameter].clone();
            let ty =
                if let (Type::Reference(target), true) = (ty, required) { self.program[target] } else { ty };
            let connects = |argument: &Argument| match &argument.binding {
                Binding::Input(pin) | Binding::Output { name: pin, .. } => pin.is(&name),
                Binding::Positional => true,
            };
            if (required || section == Section::InOut) && !given.iter().any(connects) {
                let (path, span) =
                    (format!("{}.{name}", self.program[instance].name), self.program[instance].span);
                let own = self.new_variable(&path, span, Section::Var, ty);
                self.program.globals.push(own);
                let path = format!("__{}", own.0);
                self.names.globals.entry(&path, vec![own]);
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
            body: Vec::new(),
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

//! What stands at the top of a file: types, globals, POUs and configurations.

use chumsky::prelude::*;

use super::{Grammar, Rule, Wanted, flatten};
use crate::ast::*;
use crate::token::Kind;

enum PouPart {
    Variables(VarBlock),
    Statement(Statement),
    Step(Step),
    Transition(Transition),
    Action(Action),
}

enum ConfigurationPart {
    Resource(Name),
    Globals(VarBlock),
    Task(Task),
    Program(Instance),
}

impl<'a> Grammar<'a> {
    fn pou_parts(
        self,
        expression: &Rule<'a, Expr>,
        variables: &Rule<'a, VarBlock>,
    ) -> Rule<'a, Vec<PouPart>> {
        let statement = self.statement(expression);
        let body = self.list(statement.clone());
        let part = choice((
            statement.map(|statement| Some(PouPart::Statement(statement))),
            just(Kind::Semicolon).map(|_| None),
            variables.clone().map(|block| Some(PouPart::Variables(block))),
            self.step(expression, &body).map(|step| Some(PouPart::Step(step))),
            self.transition(expression).map(|transition| transition.map(PouPart::Transition)),
            self.action(&body).map(|action| Some(PouPart::Action(action))),
        ));
        let stray = any().filter(|kind: &Kind| !kind.ends_item()).ignored();
        flatten(part.recover_with(via_parser(choice((self.skip_rest(), stray)).map(|()| None))).boxed())
    }

    fn pou(self, expression: &Rule<'a, Expr>, declaration: &Rule<'a, Declaration>) -> Rule<'a, Pou> {
        let parts = self.pou_parts(expression, &self.var_block(declaration.clone()));
        let result = just(Kind::Colon).ignore_then(self.ty(expression, declaration.clone())).or_not().boxed();
        let pou = |kind, opener, closer| {
            let pou = just(opener).ignore_then(self.name()).then(result.clone()).then(parts.clone());
            self.closed(
                pou.map(move |((name, result), parts)| assemble_pou(kind, name, result, parts)),
                closer,
            )
        };
        choice((
            pou(PouKind::Function, Kind::Function, Kind::EndFunction),
            pou(PouKind::Block, Kind::FunctionBlock, Kind::EndFunctionBlock),
            pou(PouKind::Program, Kind::Program, Kind::EndProgram),
        ))
        .boxed()
    }

    fn configuration(
        self,
        expression: &Rule<'a, Expr>,
        variables: &Rule<'a, VarBlock>,
    ) -> Rule<'a, Configuration> {
        let arguments = self.arguments(expression.clone());
        let task = just(Kind::Task).ignore_then(self.name()).then(arguments.clone());
        let retention =
            choice((self.word("RETAIN"), self.word("NON_RETAIN"))).then(just(Kind::Name).rewind());
        let program = just(Kind::Program)
            .then(retention.or_not())
            .ignore_then(self.name())
            .then(self.word("WITH").ignore_then(self.name()).or_not())
            .then(just(Kind::Colon).ignore_then(self.name()))
            .then(arguments.or_not().map(Option::unwrap_or_default))
            .map(|(((name, task), program), connections)| Instance { name, task, program, connections });
        let resource =
            just(Kind::Resource).ignore_then(self.name()).then_ignore(self.word("ON").then(self.name()));
        let part = choice((
            resource.map(ConfigurationPart::Resource),
            variables.clone().map(ConfigurationPart::Globals),
            task.then_ignore(self.semicolon())
                .map(|(name, settings)| ConfigurationPart::Task(Task { name, settings })),
            program.then_ignore(self.semicolon()).map(ConfigurationPart::Program),
        ));
        let part = choice((part.map(Some), one_of([Kind::EndResource, Kind::Semicolon]).map(|_| None)));
        let stray = any()
            .filter(|kind: &Kind| *kind == Kind::Program || !kind.ends_item())
            .then(self.skip_rest().or_not());
        let part = part.labelled(Wanted::Thing("RESOURCE, VAR_GLOBAL, TASK or PROGRAM"));
        let parts = flatten(part.recover_with(via_parser(stray.map(|_| None))).boxed());
        let configuration = just(Kind::Configuration).ignore_then(self.name()).then(parts);
        self.closed(
            configuration.map(|(name, parts)| assemble_configuration(name, parts)),
            Kind::EndConfiguration,
        )
    }

    pub(super) fn items(self) -> Rule<'a, Vec<Item>> {
        let expression = self.expression();
        let declaration = self.declaration(&expression);
        let variables = self.var_block(declaration.clone());
        let types = self.closed(just(Kind::Type).ignore_then(self.list(declaration.clone())), Kind::EndType);
        let item = choice((
            types.map(|types| types.into_iter().map(Item::Type).collect()),
            self.pou(&expression, &declaration).map(|pou| vec![Item::Pou(pou)]),
            self.configuration(&expression, &variables)
                .map(|configuration| vec![Item::Configuration(configuration)]),
            just(Kind::VarGlobal).rewind().ignore_then(variables).map(|block| vec![Item::Globals(block)]),
            just(Kind::Semicolon).map(|_| Vec::new()),
        ));
        let openers = [
            Kind::Type,
            Kind::Function,
            Kind::FunctionBlock,
            Kind::Program,
            Kind::Configuration,
            Kind::VarGlobal,
        ];
        let stray = none_of([Kind::End]).then(none_of([Kind::End]).and_is(none_of(openers)).repeated());
        item.labelled(Wanted::Thing("PROGRAM, FUNCTION_BLOCK, FUNCTION, TYPE, VAR_GLOBAL or CONFIGURATION"))
            .recover_with(via_parser(stray.map(|_| Vec::new())))
            .repeated()
            .collect::<Vec<_>>()
            .map(|items| items.into_iter().flatten().collect())
            .boxed()
    }
}

fn assemble_pou(kind: PouKind, name: Name, result: Option<TypeExpr>, parts: Vec<PouPart>) -> Pou {
    let (blocks, statements, steps, transitions, actions) = Default::default();
    let mut pou = Pou { kind, name, result, blocks, statements, steps, transitions, actions };
    for part in parts {
        match part {
            PouPart::Variables(block) => pou.blocks.push(block),
            PouPart::Statement(statement) => pou.statements.push(statement),
            PouPart::Step(step) => pou.steps.push(step),
            PouPart::Transition(transition) => pou.transitions.push(transition),
            PouPart::Action(action) => pou.actions.push(action),
        }
    }
    pou
}

fn assemble_configuration(name: Name, parts: Vec<ConfigurationPart>) -> Configuration {
    let (resources, globals, tasks, programs) = Default::default();
    let mut configuration = Configuration { name, resources, globals, tasks, programs };
    for part in parts {
        match part {
            ConfigurationPart::Resource(name) => configuration.resources.push(name),
            ConfigurationPart::Globals(block) => configuration.globals.push(block),
            ConfigurationPart::Task(task) => configuration.tasks.push(task),
            ConfigurationPart::Program(program) => configuration.programs.push(program),
        }
    }
    configuration
}

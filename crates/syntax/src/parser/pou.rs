//! POUs, and the methods, properties and actions within them.

use chumsky::prelude::*;

use super::declaration::access;
use super::{Grammar, Rule, commas, flatten};
use crate::ast::*;
use crate::token::{Kind, MODIFIERS};

enum Part {
    Variables(VarBlock),
    Statement(Statement),
    Step(Step),
    Transition(Transition),
    Methods(Vec<Pou>),
}

fn add(mut pou: Pou, parts: Vec<Part>) -> Pou {
    for part in parts {
        match part {
            Part::Variables(block) => pou.blocks.push(block),
            Part::Statement(statement) => pou.statements.push(statement),
            Part::Step(step) => pou.steps.push(step),
            Part::Transition(transition) => pou.transitions.push(transition),
            Part::Methods(methods) => pou.methods.extend(methods),
        }
    }
    pou
}

fn bare(kind: PouKind, form: Form, name: Name) -> Pou {
    let (attributes, modifiers, extends, implements, result, blocks, statements, steps, transitions, methods) =
        Default::default();
    Pou {
        kind,
        form,
        span: name.span,
        name,
        attributes,
        modifiers,
        extends,
        implements,
        result,
        blocks,
        statements,
        steps,
        transitions,
        methods,
    }
}

impl<'a> Grammar<'a> {
    /// `USING a, b;` changes nothing: a name is found in any namespace, unless it is in several.
    pub(super) fn using(self) -> Rule<'a, ()> {
        self.word("USING").then_ignore(commas(self.dotted_name())).boxed()
    }

    pub(super) fn modifier(self) -> Rule<'a, Name> {
        let word = self.name().filter(|name| MODIFIERS.iter().any(|word| name.is(word)));
        word.then_ignore(one_of([Kind::Assign, Kind::Dot, Kind::Open]).not()).boxed()
    }

    /// From the keyword to the result's type.
    fn pou_head(self, opener: Kind, kind: PouKind, ty: &Rule<'a, TypeExpr>) -> Rule<'a, Pou> {
        let on_same_line = just(Kind::Name)
            .to_span()
            .filter(move |next: &SimpleSpan| !self.0.tokens[next.start].starts_line);
        let modifier = self.modifier().then_ignore(on_same_line.rewind());
        let listed = |word| {
            self.word(word).ignore_then(commas(self.dotted_name())).or_not().map(Option::unwrap_or_default)
        };
        let result = just(Kind::Colon).ignore_then(ty.clone()).or_not();
        let words = just(opener).ignore_then(modifier.repeated().collect::<Vec<_>>());
        group((self.attributes(), words, self.name(), listed("EXTENDS"), listed("IMPLEMENTS"), result))
            .map(move |(attributes, words, name, extends, implements, result)| {
                let has = |modifier| words.iter().any(|word| word.is(modifier));
                let modifiers = Modifiers {
                    access: access(&words),
                    is_abstract: has("ABSTRACT"),
                    is_final: has("FINAL"),
                };
                Pou { attributes, modifiers, extends, implements, result, ..bare(kind, Form::Plain, name) }
            })
            .boxed()
    }

    /// Extends the spans of POUs to the end of the rule that gives them.
    fn spanning(self, rule: Rule<'a, Vec<Pou>>) -> Rule<'a, Vec<Pou>> {
        rule.map_with(move |mut pous: Vec<Pou>, extra| {
            pous.iter_mut().for_each(|pou| pou.span = pou.span.to(self.span(extra.span())));
            pous
        })
        .boxed()
    }

    /// Any number of parts. Tokens that fit none are skipped, up to one that `ends` the list.
    fn parts(self, part: Rule<'a, Option<Part>>, ends: fn(Kind) -> bool) -> Rule<'a, Vec<Part>> {
        let stray = any().filter(move |kind: &Kind| !ends(*kind)).ignored();
        flatten(part.recover_with(via_parser(choice((self.skip_rest(), stray)).map(|()| None))).boxed())
    }

    /// A method or an action; or a property, as one method for each accessor.
    fn methods(
        self,
        code: &Rule<'a, Option<Part>>,
        body: Rule<'a, Vec<Statement>>,
        ty: &Rule<'a, TypeExpr>,
    ) -> Rule<'a, Vec<Pou>> {
        let ends = |kind: Kind| {
            use Kind::*;
            kind.ends_item()
                || matches!(kind, Method | Property | Action | EndMethod | EndProperty | EndGet | EndSet)
        };
        let code = self.parts(code.clone(), ends);
        let method = self.pou_head(Kind::Method, PouKind::Method, ty).then(code.clone());
        let accessor = |word, form, closer| {
            let level = self.modifier().repeated().collect::<Vec<_>>();
            self.closed(
                self.word(word)
                    .ignore_then(level)
                    .then(code.clone())
                    .map(move |(level, parts)| (form, access(&level), parts)),
                closer,
            )
        };
        let accessors = choice((
            accessor("GET", Form::Getter, Kind::EndGet),
            accessor("SET", Form::Setter, Kind::EndSet),
        ));
        let filler =
            choice((just(Kind::Semicolon).ignored(), just([Kind::Var, Kind::EndVar]).ignored())).repeated();
        let property = self
            .pou_head(Kind::Property, PouKind::Method, ty)
            .then_ignore(filler)
            .then(accessors.repeated().collect::<Vec<_>>());
        let property = property.map(|(head, accessors)| {
            let accessor = |(form, level, parts)| {
                let access = if level == Access::Unstated { head.modifiers.access } else { level };
                add(Pou { form, modifiers: Modifiers { access, ..head.modifiers }, ..head.clone() }, parts)
            };
            accessors.into_iter().map(accessor).collect()
        });
        let action =
            just(Kind::Action).ignore_then(self.name()).then_ignore(just(Kind::Colon).or_not()).then(body);
        choice((
            self.closed(method.map(|(head, parts)| vec![add(head, parts)]), Kind::EndMethod),
            self.closed(property, Kind::EndProperty),
            self.closed(
                action.map(|(name, statements)| {
                    vec![Pou { statements, ..bare(PouKind::Method, Form::Action, name) }]
                }),
                Kind::EndAction,
            ),
        ))
        .boxed()
    }

    pub(super) fn pou(
        self,
        expression: &Rule<'a, Expr>,
        declaration: &Rule<'a, Declaration>,
        variables: &Rule<'a, VarBlock>,
    ) -> Rule<'a, Pou> {
        let (statement, ty) = (self.statement(expression), self.ty(expression, declaration.clone()));
        let body = self.list(statement.clone());
        let code = choice((
            choice((just(Kind::Semicolon).ignored(), self.using())).map(|()| None),
            statement.map(|statement| Some(Part::Statement(statement))),
            variables.clone().map(|block| Some(Part::Variables(block))),
        ))
        .boxed();
        let methods = self.spanning(self.methods(&code, body.clone(), &ty));
        let part = choice((
            code,
            self.step(expression, &body).map(|step| Some(Part::Step(step))),
            self.transition(expression).map(|transition| transition.map(Part::Transition)),
            methods.clone().map(|methods| Some(Part::Methods(methods))),
        ));
        let parts = self.parts(part.boxed(), Kind::ends_item);
        let pou = |opener, kind, closer| {
            self.closed(
                self.pou_head(opener, kind, &ty).then(parts.clone()).map(|(head, parts)| add(head, parts)),
                closer,
            )
        };
        choice((
            pou(Kind::Function, PouKind::Function, Kind::EndFunction),
            pou(Kind::FunctionBlock, PouKind::Block, Kind::EndFunctionBlock),
            pou(Kind::Class, PouKind::Block, Kind::EndClass),
            pou(Kind::Program, PouKind::Program, Kind::EndProgram),
            pou(Kind::Interface, PouKind::Interface, Kind::EndInterface),
        ))
        .map_with(move |pou, extra| Pou { span: pou.span.to(self.span(extra.span())), ..pou })
        // Exports put them after the POU that they belong to.
        .foldl(methods.repeated(), |pou, methods| add(pou, vec![Part::Methods(methods)]))
        .boxed()
    }
}

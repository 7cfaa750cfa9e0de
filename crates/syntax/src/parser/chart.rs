//! The steps, transitions and actions of textual SFC.

use chumsky::prelude::*;

use super::{Grammar, Rule, commas, round};
use crate::ast::{Action, Association, Expr, ExprKind, Statement, Step, Transition};
use crate::token::Kind;

impl<'a> Grammar<'a> {
    pub(super) fn step(self, expression: &Rule<'a, Expr>, body: &Rule<'a, Vec<Statement>>) -> Rule<'a, Step> {
        let qualifier = self.name().then(just(Kind::Comma).ignore_then(expression.clone()).or_not());
        let association = self.path(expression.clone(), false).then(round(qualifier.or_not().boxed()));
        let association = association.then_ignore(self.semicolon()).map(|(action, qualifier)| {
            let (qualifier, duration) = qualifier.unzip();
            Association { action, qualifier, duration: duration.flatten() }
        });
        let associations = self.list(association.boxed());
        let inline = |keyword| {
            let opener = just(keyword).then(just(Kind::Colon).or_not()).ignored().boxed();
            self.closed(self.branch(opener, body.clone()), Kind::EndAction)
                .or_not()
                .then(associations.clone())
        };
        let step = choice((just(Kind::InitialStep).to(true), just(Kind::Step).to(false)))
            .then(self.name())
            .then_ignore(just(Kind::Colon).ignored().recover_with(via_parser(empty())))
            .then(associations.clone())
            .then(inline(Kind::EntryAction))
            .then(inline(Kind::ExitAction))
            .map(|((((initial, name), first), (entry, second)), (exit, third))| Step {
                name,
                initial,
                associations: [first, second, third].concat(),
                entry,
                exit,
            });
        self.closed(step, Kind::EndStep)
    }

    /// `None` if its head is broken.
    pub(super) fn transition(self, expression: &Rule<'a, Expr>) -> Rule<'a, Option<Transition>> {
        let steps = choice((self.name().map(|name| vec![name]), round(commas(self.name()))));
        let priority =
            round(self.word("PRIORITY").then(just(Kind::Assign)).ignore_then(expression.clone()).boxed());
        let head = just(Kind::Transition)
            .then(self.name().filter(|name| !name.is("FROM")).or_not())
            .ignore_then(priority.or_not())
            .then(self.word("FROM").ignore_then(steps.clone()))
            .then(just(Kind::To).ignore_then(steps))
            .map_with(move |head, extra| (head, self.span(extra.span())));
        let rest = any().filter(|kind: &Kind| !kind.divides()).repeated();
        let broken =
            rest.to_span().map(move |tokens| Expr { kind: ExprKind::Error, span: self.span(tokens) });
        let condition = just(Kind::Assign).ignore_then(expression.clone()).then_ignore(self.semicolon());
        let transition = head.then(condition.recover_with(via_parser(broken)));
        let transition = transition
            .map(|((((priority, from), to), span), condition)| {
                Some(Transition { priority, from, to, condition, span })
            })
            .recover_with(via_parser(just(Kind::Transition).then(rest).map(|_| None)));
        self.closed(transition, Kind::EndTransition)
    }

    pub(super) fn action(self, body: &Rule<'a, Vec<Statement>>) -> Rule<'a, Action> {
        let action = just(Kind::Action).ignore_then(self.name()).then_ignore(just(Kind::Colon).or_not());
        self.closed(action.then(body.clone()).map(|(name, body)| Action { name, body }), Kind::EndAction)
    }
}

//! The steps, transitions and actions of textual SFC.

use chumsky::prelude::*;

use super::{Grammar, Rule, commas, round};
use crate::ast::{Association, Branch, Expr, ExprKind, Statement, Step, Transition};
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
        let keyword = one_of([Kind::EntryAction, Kind::ActiveAction, Kind::ExitAction]).rewind();
        let opener = any().then(just(Kind::Colon).or_not()).ignored().boxed();
        let inline = keyword.then(self.closed(self.branch(opener, body.clone()), Kind::EndAction));
        let step = choice((just(Kind::InitialStep).to(true), just(Kind::Step).to(false)))
            .then(self.name())
            .then_ignore(just(Kind::Colon).ignored().recover_with(via_parser(empty())))
            .then(associations.clone())
            .map(|((initial, name), associations)| Step {
                name,
                initial,
                associations,
                entry: None,
                active: None,
                exit: None,
            })
            .foldl(inline.then(associations).repeated(), |mut step, ((keyword, action), associations)| {
                let slot = match keyword {
                    Kind::EntryAction => &mut step.entry,
                    Kind::ActiveAction => &mut step.active,
                    _ => &mut step.exit,
                };
                slot.get_or_insert(Branch { body: Vec::new(), ..action }).body.extend(action.body);
                step.associations.extend(associations);
                step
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
}

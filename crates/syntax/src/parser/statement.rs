//! Statements.

use chumsky::prelude::*;

use super::{Grammar, Rule, Wanted, commas, round};
use crate::ast::{Branch, Expr, ExprKind, ForHead, Label, Name, Statement, StatementKind};
use crate::pragma;
use crate::token::Kind;

/// What a statement does to the variable that it starts with.
enum Action {
    Assign(Expr),
    TryAssign(Expr),
    Latch(bool, Expr),
    Refer(Expr),
}

impl<'a> Grammar<'a> {
    /// A rule followed by a keyword such as THEN. If it is broken, the statements behind it still count.
    fn head<T: 'a>(self, rule: Rule<'a, T>, keyword: Kind, broken: impl Fn(Expr) -> T + 'a) -> Rule<'a, T> {
        let skippable =
            any().filter(move |kind: &Kind| !kind.divides() && ![keyword, Kind::Semicolon].contains(kind));
        let skipped = skippable.repeated().then(just(keyword).or_not()).to_span();
        let error = move |tokens| broken(Expr { kind: ExprKind::Error, span: self.span(tokens) });
        rule.then_ignore(just(keyword)).recover_with(via_parser(skipped.map(error))).boxed()
    }

    pub(super) fn branch<G: 'a>(
        self,
        guard: Rule<'a, G>,
        body: Rule<'a, Vec<Statement>>,
    ) -> Rule<'a, Branch<G>> {
        let guard = guard.map_with(move |guard, extra| (guard, self.span(extra.span())));
        guard.then(body).map(|((guard, span), body)| Branch { guard, body, span }).boxed()
    }

    fn conditional(
        self,
        expression: &Rule<'a, Expr>,
        body: &Rule<'a, Vec<Statement>>,
    ) -> Rule<'a, StatementKind> {
        let condition = self.head(self.assigning(expression.clone()), Kind::Then, |error| error);
        let branch =
            |keyword| self.branch(just(keyword).ignore_then(condition.clone()).boxed(), body.clone());
        let otherwise = self.branch(just(Kind::Else).ignored().boxed(), body.clone());
        let branches = branch(Kind::If).map(|first| vec![first]).foldl(
            branch(Kind::Elsif).repeated(),
            |mut all, next| {
                all.push(next);
                all
            },
        );
        self.closed(
            branches.then(otherwise.or_not()).map(|(all, rest)| StatementKind::If(all, rest)),
            Kind::EndIf,
        )
    }

    fn case(self, expression: &Rule<'a, Expr>, statement: &Rule<'a, Statement>) -> Rule<'a, StatementKind> {
        let label = expression.clone().then(just(Kind::Range).ignore_then(expression.clone()).or_not());
        let labels = commas(label.map(|(low, high)| Label { low, high }).boxed())
            .then_ignore(just(Kind::Colon))
            .boxed();
        let entry = statement.clone().map(Some).recover_with(via_parser(self.skip_rest().map(|()| None)));
        let entry = labels.clone().not().ignore_then(choice((just(Kind::Semicolon).map(|_| None), entry)));
        let branches = self.branch(labels, super::flatten(entry.boxed())).map(Some);
        let branches =
            super::flatten(branches.recover_with(via_parser(self.skip_rest().map(|()| None))).boxed());
        let otherwise = just(Kind::Else).then(just(Kind::Colon).or_not()).ignored().boxed();
        let case = just(Kind::Case)
            .ignore_then(self.head(expression.clone(), Kind::Of, |error| error))
            .then(branches)
            .then(self.branch(otherwise, self.list(statement.clone())).or_not());
        self.closed(
            case.map(|((selector, all), rest)| StatementKind::Case(selector, all, rest)),
            Kind::EndCase,
        )
    }

    fn loops(self, expression: &Rule<'a, Expr>, body: &Rule<'a, Vec<Statement>>) -> Rule<'a, StatementKind> {
        let after = |keyword| just(keyword).ignore_then(expression.clone());
        let head = self.path(expression.clone(), false).then(after(Kind::Assign)).then(after(Kind::To));
        let head = head.then(after(Kind::By).or_not()).map(|(((counter, from), to), by)| ForHead {
            counter,
            from,
            to,
            by,
        });
        let broken =
            |error: Expr| ForHead { counter: error.clone(), from: error.clone(), to: error, by: None };
        let counted =
            just(Kind::For).ignore_then(self.head(head.boxed(), Kind::Do, broken)).then(body.clone());
        let condition = self.head(self.assigning(expression.clone()), Kind::Do, |error| error);
        let pretested = just(Kind::While).ignore_then(condition).then(body.clone());
        let until = after(Kind::Until).then_ignore(just(Kind::Semicolon).or_not()).boxed();
        let posttested =
            just(Kind::Repeat)
                .ignore_then(body.clone())
                .then(self.head(until, Kind::EndRepeat, |error| error));
        choice((
            self.closed(counted.map(|(head, body)| StatementKind::For(Box::new(head), body)), Kind::EndFor),
            self.closed(
                pretested.map(|(condition, body)| StatementKind::While(condition, body)),
                Kind::EndWhile,
            ),
            posttested.map(|(body, condition)| StatementKind::Repeat(body, condition)),
        ))
        .boxed()
    }

    /// `JMP label` or `RETURN`; with a condition in brackets after the keyword, only if that holds.
    fn jump(self, expression: &Rule<'a, Expr>) -> Rule<'a, StatementKind> {
        let condition = round(self.assigning(expression.clone())).or_not();
        choice((
            self.word("JMP").ignore_then(condition.clone()).then(self.name().map(StatementKind::Jump)),
            just(Kind::Return).ignore_then(condition).map(|condition| (condition, StatementKind::Return)),
        ))
        .map_with(move |(condition, kind), extra| {
            let (Some(guard), span) = (condition, self.span(extra.span())) else { return kind };
            StatementKind::If(vec![Branch { guard, body: vec![Statement { kind, span }], span }], None)
        })
        .boxed()
    }

    /// All from `__TRY` to its `__ENDTRY`, unread.
    fn exception_handling(self) -> Rule<'a, StatementKind> {
        let whole = recursive(|inner| {
            let other = self.word("__ENDTRY").not().then(none_of([Kind::End])).ignored();
            self.word("__TRY").then(inner.or(other).repeated()).then(self.word("__ENDTRY")).ignored()
        });
        whole.map(|()| StatementKind::Foreign("__TRY, since a fault stops the PLC".to_owned())).boxed()
    }

    /// One piece of C is understood: the line with which OpenPLC users' own timers fetch the time.
    fn foreign(self, index: usize) -> StatementKind {
        let code = self.0.text(index).replace(char::is_whitespace, "");
        let span = self.0.tokens[index].span;
        let name = |text: &str| Expr { kind: ExprKind::Name(Name { text: text.to_owned(), span }), span };
        match code
            .strip_prefix("{__SET_VAR(data__->,")
            .and_then(|rest| rest.strip_suffix(",,__CURRENT_TIME)}"))
        {
            Some(variable) => {
                let now = ExprKind::Call(Box::new(name("__RELEASE_TIME")), Vec::new());
                StatementKind::Assign(name(variable), Expr { kind: now, span })
            }
            None => StatementKind::Foreign(pragma::obstacle(self.0.text(index))),
        }
    }

    pub(super) fn statement(self, expression: &Rule<'a, Expr>) -> Rule<'a, Statement> {
        let path = self.path(expression.clone(), true);
        let spelt = |word| self.word(word).then(just(Kind::Equal)).ignore_then(expression.clone());
        let action = choice((
            just(Kind::Assign).ignore_then(self.assigning(expression.clone())).map(Action::Assign),
            just(Kind::TryAssign).ignore_then(expression.clone()).map(Action::TryAssign),
            spelt("S").map(|condition| Action::Latch(true, condition)),
            spelt("R").map(|condition| Action::Latch(false, condition)),
            spelt("REF").map(Action::Refer),
        ));
        // CODESYS takes a variable alone as a statement that does nothing, and calls actions that way.
        let is_whole = move |at: &SimpleSpan| {
            matches!(self.0.kinds[at.start - 1..], [Kind::Close, ..] | [_, Kind::Semicolon, ..])
        };
        let action = action.map(Some).or(empty().to_span().filter(is_whole).map(|_| None));
        let acted_on = path.then(action).map(|(target, action)| match action {
            Some(Action::Assign(value)) => StatementKind::Assign(target, value),
            Some(Action::TryAssign(value)) => StatementKind::TryAssign(target, value),
            Some(Action::Latch(set, condition)) => StatementKind::Latch(target, set, condition),
            Some(Action::Refer(value)) => StatementKind::Refer(target, value),
            None => StatementKind::Call(target),
        });
        let label = self.name().then_ignore(any().filter(|kind| *kind == Kind::Colon));
        let simple = choice((
            self.word("CONTINUE").then(just(Kind::Semicolon).rewind()).to(StatementKind::Continue),
            self.jump(expression),
            acted_on,
            just(Kind::Exit).to(StatementKind::Exit),
        ));
        recursive(|statement| {
            let statement = statement.boxed();
            let body = self.list(statement.clone());
            choice((
                self.exception_handling(),
                simple.then_ignore(self.semicolon()),
                label.map(StatementKind::Label),
                just(Kind::Foreign).to_span().map(move |at: SimpleSpan| self.foreign(at.start)),
                self.conditional(expression, &body),
                self.case(expression, &statement),
                self.loops(expression, &body),
            ))
            .map_with(move |kind, extra| Statement { kind, span: self.span(extra.span()) })
            .labelled(Wanted::Thing("a statement"))
        })
        .boxed()
    }
}

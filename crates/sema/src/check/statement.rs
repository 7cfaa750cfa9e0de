//! Statements and bodies.

use scanback_syntax::ast::{self, Branch, Edge, Form, Literal, Section};
use scanback_syntax::{Code, Span};

use super::names::Table;
use super::reach::User;
use super::{Checker, Context, Scope, assignment};
use crate::expr::{Binary, Expr, ExprKind, Relation, Unary};
use crate::program::{Arm, Block, For, PouId, Statement, StatementKind};
use crate::types::Type;

impl Checker<'_> {
    pub(super) fn check_body(&mut self, pou: PouId) {
        let syntax = self.units[pou.0 as usize].syntax;
        self.within(
            Context { scope: Scope::Pou(pou), user: User::Pou(pou), ..Context::default() },
            |checker| {
                let before = checker.diagnostics.len();
                let mut body = checker.edge_detection(pou);
                body.extend(checker.statements(&syntax.statements));
                checker.program[pou].body = body;
                checker.program[pou].chart = checker.chart(pou, syntax);
                checker.program[pou].is_broken = checker.quarantine(before, syntax.span);
            },
        );
    }

    /// What R_EDGE and F_EDGE inputs add to the start of a body.
    fn edge_detection(&mut self, pou: PouId) -> Vec<Statement> {
        let mut statements = Vec::new();
        for (input, edge, seen) in self.units[pou.0 as usize].edges.clone() {
            let span = self.program[input].span;
            let last = self.add_implicit(
                pou,
                &format!("__{}_last", self.program[input].name),
                Section::Var,
                Type::Bool,
            );
            let [input, seen, last] = [input, seen, last].map(|variable| self.variable(variable, span));
            let (high, low) = if edge == Edge::Rising { (&input, &last) } else { (&last, &input) };
            let fired = Expr::binary(Binary::And, high.clone(), Expr::unary(Unary::Not, low.clone()));
            let assignments = [StatementKind::Assign(seen, fired), StatementKind::Assign(last, input)];
            statements.extend(assignments.map(|kind| Statement { kind, span }));
        }
        statements
    }

    fn statements(&mut self, syntax: &[ast::Statement]) -> Vec<Statement> {
        let mut labels = Table::default();
        for statement in syntax {
            if let ast::StatementKind::Label(name) = &statement.kind {
                self.context.label_count += 1;
                if *labels.entry(&name.text, self.context.label_count) != self.context.label_count {
                    self.report(
                        Code::DuplicateName,
                        name.span,
                        format!("the label `{}` is there twice", name.text),
                    );
                }
            }
        }
        self.context.labels.push(labels);
        let statements = syntax
            .iter()
            .map(|statement| Statement { kind: self.statement(statement), span: statement.span })
            .collect();
        self.context.labels.pop();
        statements
    }

    fn label_number(&mut self, name: &ast::Name) -> u32 {
        self.context.labels.iter().rev().find_map(|labels| labels.get(&name.text).copied()).unwrap_or_else(
            || {
                self.report(
                    Code::UnknownName,
                    name.span,
                    format!("there is no label `{}` to jump to", name.text),
                )
                .help("a jump can leave branches and loops, but not enter them");
                0
            },
        )
    }

    /// A statement that is only an expression. Without brackets, it calls an action, or else does nothing.
    fn alone(&mut self, syntax: &ast::Expr) -> Expr {
        let is_callable = |checker: &mut Self, name: &ast::Name| match checker.own_record() {
            Some(own) if checker.find_method(own, &name.text, &[Form::Action]).is_some() => true,
            _ => checker.find_variable(name).is_none() && checker.find_definition(name).is_some(),
        };
        let calls = match &syntax.kind {
            ast::ExprKind::Name(name) => is_callable(self, name),
            ast::ExprKind::Member(_, name) => {
                self.program.pous.iter().any(|pou| pou.form == Form::Action && name.is(&pou.name))
            }
            _ => false,
        };
        let expr =
            if calls { self.call(syntax, &[], None, syntax.span) } else { self.expression(syntax, None) };
        if expr.is_place() && !matches!(syntax.kind, ast::ExprKind::Call(..)) {
            self.report(Code::NoEffect, syntax.span, "this statement does nothing");
        }
        // What a reference that is not used refers to does not matter.
        let expr = if let ExprKind::Deref(pointer) = expr.kind { *pointer } else { expr };
        self.settle(expr, None)
    }

    /// Only CODESYS takes an assignment as a condition. Elsewhere it is a slip, unless it has brackets.
    fn condition(&mut self, syntax: &ast::Expr) -> Expr {
        match &syntax.kind {
            ast::ExprKind::Assign(target, _)
                if target.span.start == syntax.span.start && !self.program.dialect.is_lenient() =>
            {
                self.reject(
                    Code::Syntax,
                    syntax.span,
                    "this is an assignment, not a condition",
                    "ST compares with `=`",
                )
            }
            _ => self.expect(syntax, Type::Bool),
        }
    }

    pub(super) fn block(&mut self, statements: &[ast::Statement], span: Span) -> Block {
        Block { statements: self.statements(statements), span }
    }

    pub(super) fn branch<G>(&mut self, branch: &Branch<G>) -> Block {
        self.block(&branch.body, branch.span)
    }

    fn statement(&mut self, &ast::Statement { ref kind, span }: &ast::Statement) -> StatementKind {
        use ast::StatementKind as Syntax;
        match kind {
            Syntax::Assign(target, value) => {
                assignment::statement(self.assignment(target, value, false, span))
            }
            Syntax::Refer(target, value) => assignment::statement(self.assignment(target, value, true, span)),
            Syntax::TryAssign(target, value) => assignment::statement(self.try_assign(target, value, span)),
            Syntax::Latch(target, set, condition) => {
                let value = ast::Expr { kind: ast::ExprKind::Literal(Literal::Bool(*set)), span };
                let statements = vec![Statement {
                    kind: assignment::statement(self.assignment(target, &value, false, span)),
                    span,
                }];
                StatementKind::If(
                    vec![(self.expect(condition, Type::Bool), Block { statements, span })],
                    None,
                )
            }
            Syntax::Label(name) => StatementKind::Label(self.label_number(name)),
            Syntax::Jump(name) => StatementKind::Jump(self.label_number(name)),
            Syntax::Call(call) => {
                self.marker(call).unwrap_or_else(|| StatementKind::Evaluate(self.alone(call)))
            }
            Syntax::If(branches, otherwise) => {
                let branches =
                    branches.iter().map(|branch| (self.condition(&branch.guard), self.branch(branch)));
                StatementKind::If(branches.collect(), otherwise.as_ref().map(|branch| self.branch(branch)))
            }
            Syntax::Case(selector, branches, otherwise) => {
                let (selector, arms) = self.case(selector, branches);
                StatementKind::Case(selector, arms, otherwise.as_ref().map(|branch| self.branch(branch)))
            }
            Syntax::For(head, body) => StatementKind::For(Box::new(self.counted_loop(head, body, span))),
            Syntax::While(condition, body) => {
                StatementKind::While(self.condition(condition), self.loop_body(body, None, span).0)
            }
            Syntax::Repeat(body, condition) => {
                StatementKind::Repeat(self.loop_body(body, None, span).0, self.expect(condition, Type::Bool))
            }
            Syntax::Exit | Syntax::Continue if self.context.loops.is_empty() => {
                self.report(Code::Misplaced, span, "this is not inside a loop").help("RETURN leaves a POU");
                StatementKind::Return
            }
            Syntax::Exit => StatementKind::Exit,
            Syntax::Continue => StatementKind::Continue,
            Syntax::Return => StatementKind::Return,
            Syntax::Foreign(what) => {
                self.report(Code::Unsupported, span, format!("this cannot be run: {what}"))
                    .help("write it in ST");
                self.defer();
                StatementKind::Return
            }
        }
    }

    fn marker(&mut self, call: &ast::Expr) -> Option<StatementKind> {
        let ast::ExprKind::Call(callee, arguments) = &call.kind else { return None };
        let ast::ExprKind::Name(name) = &callee.kind else { return None };
        if !name.is("TRACE_MARK") || self.find_definition(name).is_some() {
            return None;
        }
        if let [argument] = &arguments[..]
            && let ast::ExprKind::Literal(Literal::Text { units, wide }) = &argument.value.kind
        {
            return Some(StatementKind::Marker(scanback_literal::decode(units, *wide)));
        }
        let error = self.reject(
            Code::BadCall,
            call.span,
            "TRACE_MARK takes one string literal",
            "write TRACE_MARK('name')",
        );
        Some(StatementKind::Evaluate(error))
    }

    fn case(&mut self, selector: &ast::Expr, branches: &[Branch<Vec<ast::Label>>]) -> (Expr, Vec<Arm>) {
        let selector = self.value(selector, None);
        let mut selector = self.settle(selector, None);
        if self.program.integer(selector.ty).is_none() {
            selector = self.coerce(selector, Type::DINT);
        }
        let mut seen = std::collections::BTreeMap::new();
        let arms = branches.iter().map(|branch| {
            let labels = branch.guard.iter().filter_map(|label| {
                let low = self.label(&label.low, selector.ty);
                let high = label.high.as_ref().map_or(low, |high| self.label(high, selector.ty));
                let (low, high, span) = (low?, high?, label.low.span);
                if low > high {
                    self.report(Code::OutOfRange, span, format!("the range {low}..{high} is empty"))
                        .help("write the lower bound first");
                } else if let Some((_, &(_, first))) =
                    seen.range(..=high).next_back().filter(|(_, (end, _))| *end >= low)
                {
                    self.report(Code::DuplicateLabel, span, "this value has a label already")
                        .related(first, "here");
                }
                seen.entry(low).or_insert((high, span));
                Some((low, high))
            });
            Arm { labels: labels.collect(), block: self.branch(branch) }
        });
        let arms = arms.collect();
        (selector, arms)
    }

    fn label(&mut self, syntax: &ast::Expr, ty: Type) -> Option<i128> {
        if ty == Type::Error {
            return None;
        }
        let value = self.value(syntax, Some(ty));
        // The number of an enumeration's value will do for the value.
        let ty = if value.ty.is_integer() {
            self.program.integer(ty).filter(|_| matches!(ty, Type::Enum(_))).map_or(ty, Type::Int)
        } else {
            ty
        };
        let value = self.coerce(value, ty);
        self.constant(&value)
    }

    /// Also tells whether the body leaves the counter alone.
    fn loop_body(
        &mut self,
        body: &[ast::Statement],
        counter: Option<crate::program::VarId>,
        span: Span,
    ) -> (Block, bool) {
        self.context.loops.push(counter);
        let block = self.block(body, span);
        (block, self.context.loops.pop().flatten().is_some())
    }

    fn counted_loop(&mut self, head: &ast::ForHead, body: &[ast::Statement], span: Span) -> For {
        let mut counter = self.target(&head.counter);
        let int = self
            .program
            .integer(counter.ty)
            .filter(|_| matches!(counter.ty, Type::Int(_) | Type::Subrange { .. } | Type::Enum(_)));
        if int.is_none() && !counter.is_error() {
            counter = self.mismatch(&counter, Type::INT);
        }
        let from = self.expect(&head.from, counter.ty);
        let mut to = self.whole_number(&head.to);
        if let Some(int) = int.filter(|_| to.ty == Type::AnyInt) {
            to = self.coerce(to, Type::Int(int));
        }
        let current = self.read(counter.clone());
        let to = match self.compare(Relation::LessOrEqual, vec![current, to], span).kind {
            ExprKind::Compare(_, mut operands) => operands.swap_remove(1),
            _ => Expr::error(span),
        };
        let by = head.by.as_ref().map_or(Expr::integer(1, Type::AnyInt, span), |by| self.whole_number(by));
        if by.as_integer() == Some(0) {
            self.report(Code::OutOfRange, by.span, "a loop with a step of 0 never ends")
                .help("use another step, or WHILE");
        }
        let by = self.cast(by, if int.is_some_and(|int| int.bits == 64) { Type::LINT } else { Type::DINT });

        let own = counter.root().filter(|&root| {
            let variable = &self.program[root];
            let private =
                matches!(variable.section, Section::Var | Section::Temp) && variable.location.is_none();
            private && matches!(counter.kind, ExprKind::Variable(_))
        });
        let (block, undisturbed) = self.loop_body(body, own, span);
        For { counter, from, to, by, undisturbed, block }
    }
}

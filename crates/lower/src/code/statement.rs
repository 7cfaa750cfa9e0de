//! Statements, and the positions that show which of them ran.

use scanback_ir::Fault;
use scanback_ir::code::{Binary, Body, Case, Cell, Compare, Inst, Label, Local, Num, Op};
use scanback_ir::debug::{Construct, Role};
use scanback_sema::expr::Expr;
use scanback_sema::program::{Arm, Block, Statement, StatementKind};
use scanback_sema::types::Int;
use scanback_syntax::Span;

use super::Lowerer;

/// How to get to a label.
#[derive(Clone, Copy)]
pub(super) struct Jump {
    next: Local,
    number: i64,
    through: Label,
}

impl Lowerer<'_> {
    /// A position stands for the statements up to the next branch or loop, and lies at the first of
    /// them. If there are none, it lies at `head`.
    pub(super) fn statements(&mut self, statements: &[Statement], construct: Construct, head: Span) {
        let deeper = u16::from(construct != Construct::Body);
        self.at.depth += deeper;
        self.labelled(statements, construct, head);
        self.at.depth -= deeper;
    }

    fn labelled(&mut self, statements: &[Statement], construct: Construct, head: Span) {
        let is_label = |statement: &Statement| matches!(statement.kind, StatementKind::Label(_));
        let Some(first_label) = statements.iter().find(|statement| is_label(statement)) else {
            return self.run(statements, construct, head);
        };
        // Each label starts a segment, which runs if `next` is not beyond it. A jump sets that and leaves
        // its segment: forwards to the next one, or backwards round the loop that holds them all.
        let segments: Vec<_> = statements.chunk_by(|_, second| !is_label(second)).collect();
        let next = self.local(Cell::I32);
        self.push(Inst::Set(next, Num::I32.int(0)));
        self.forever(first_label.span, |code, end| {
            code.block(|code, again| {
                for (nth, segment) in (0..).zip(&segments) {
                    let from = code.op(Num::I32, Op::Get(next));
                    let is_due = code.compare(Compare::NotGreater, from, Num::I32.int(nth));
                    let run = |code: &mut Self, onwards| {
                        for (number, target) in (0..).zip(&segments) {
                            if let StatementKind::Label(label) = target[0].kind {
                                code.at.jumps.insert(
                                    label,
                                    Jump {
                                        next,
                                        number,
                                        through: if number > nth { onwards } else { again },
                                    },
                                );
                            }
                        }
                        code.run(segment, if nth == 0 { construct } else { Construct::Rest }, head);
                    };
                    code.when(is_due, |code| code.block(run));
                }
                code.push(Inst::Break(end));
            });
        });
    }

    /// The calls of a task's programs, and what connects them to addresses.
    pub(crate) fn task(&mut self, statements: &[Statement]) {
        statements.iter().for_each(|statement| self.statement(statement));
    }

    fn run(&mut self, statements: &[Statement], construct: Construct, head: Span) {
        use StatementKind::{Case, For, If, Repeat, While};
        let mut construct = Some(construct);
        if statements.is_empty() {
            self.mark(construct.take(), head);
        }
        for statement in statements {
            self.mark(construct.take(), statement.span);
            self.note_statement(statement);
            let top = self.at.top;
            self.statement(statement);
            self.at.top = top;
            if matches!(statement.kind, If(..) | Case(..) | For(_) | While(..) | Repeat(..)) {
                construct = Some(Construct::Rest);
            }
        }
    }

    fn mark(&mut self, construct: Option<Construct>, span: Span) {
        if let Some(construct) = construct.filter(|_| !self.at.standard) {
            self.position(construct, span);
        }
    }

    fn branch(&mut self, block: &Block) -> Body {
        self.nested(|code| code.statements(&block.statements, Construct::Branch, block.span))
    }

    /// A branch that has no condition of its own to stand for it.
    fn headed_branch(&mut self, block: &Block) -> Body {
        let mut body = self.nested(|code| code.heading(block.span));
        body.0.extend(self.branch(block).0);
        body
    }

    fn otherwise(&mut self, block: Option<&Block>) -> Body {
        block.map(|block| self.headed_branch(block)).unwrap_or_default()
    }

    fn statement(&mut self, &Statement { ref kind, span }: &Statement) {
        match kind {
            StatementKind::Assign(target, value) if !target.ty.is_aggregate() => {
                let (value, home) = (self.value(value), self.home(target));
                self.store(home, target.ty, value, target.span);
                self.note_unstored(home, value, target.ty, Role::Write, target.span);
            }
            StatementKind::Assign(target, value) => {
                self.assign(|code| code.home(target), target.ty, value, target.span)
            }
            StatementKind::Evaluate(expr) => self.evaluate(expr),
            StatementKind::If(branches, otherwise) => self.conditional(branches, otherwise.as_ref()),
            StatementKind::Case(selector, arms, otherwise) => self.case(selector, arms, otherwise.as_ref()),
            StatementKind::For(head) => self.for_loop(head, span),
            StatementKind::While(condition, block) => {
                self.conditional_loop(Some(condition), block, None, span)
            }
            StatementKind::Repeat(block, condition) => {
                self.conditional_loop(None, block, Some(condition), span)
            }
            StatementKind::Exit => self.push(Inst::Break(self.at.loops[self.at.loops.len() - 1].0)),
            StatementKind::Continue => self.push(Inst::Break(self.at.loops[self.at.loops.len() - 1].1)),
            StatementKind::Return => self.at.end.into_iter().for_each(|end| self.push(Inst::Break(end))),
            StatementKind::Label(_) => {}
            StatementKind::Jump(label) => {
                let Jump { next, number, through } = self.at.jumps[label];
                self.push(Inst::Set(next, Num::I32.int(number)));
                self.push(Inst::Break(through));
            }
            StatementKind::Marker(name) => {
                let site = self.site(span, Role::Marker(name.clone()));
                self.push(Inst::Mark(site));
            }
        }
    }

    /// A chain of ELSIFs stays flat: each branch but the last breaks out of a block around them all.
    fn conditional(&mut self, branches: &[(Expr, Block)], otherwise: Option<&Block>) {
        let Some(((condition, block), earlier)) = branches.split_last() else { return };
        let last = |code: &mut Self| {
            let inst = Inst::If(code.value(condition), code.branch(block), code.otherwise(otherwise));
            code.push(inst);
        };
        if earlier.is_empty() {
            return last(self);
        }
        self.block(|code, end| {
            for ((condition, block), (_, next)) in earlier.iter().zip(&branches[1..]) {
                let (condition, mut body) = (code.value(condition), code.branch(block));
                body.0.push(Inst::Break(end));
                code.push(Inst::If(condition, body, Body::default()));
                code.heading(next.span);
            }
            last(code);
        });
    }

    fn case(&mut self, selector: &Expr, arms: &[Arm], otherwise: Option<&Block>) {
        // The IR compares signed numbers; moving the upper half below zero keeps unsigned ones in order.
        let int = self.program.integer(selector.ty).unwrap_or(Int::LINT);
        let shift = if self.is_unsigned(selector.ty) && int.bits >= 32 { 1i128 << (int.bits - 1) } else { 0 };
        let value = self.value(selector);
        let value = self.with(Binary::Xor, value, shift as i64);
        let cases = arms.iter().map(|arm| Case {
            ranges: arm
                .labels
                .iter()
                .map(|&(low, high)| ((low - shift) as i64, (high - shift) as i64))
                .collect(),
            body: self.headed_branch(&arm.block),
        });
        let inst = Inst::Switch(value, cases.collect(), self.otherwise(otherwise));
        self.push(inst);
    }

    pub(crate) fn assert(&mut self, condition: &Expr) {
        let holds = self.value(condition);
        self.either(
            holds,
            |_| {},
            |code| code.fault(Fault::Assertion, Num::I64.int(0), condition.span, Role::Point),
        );
    }
}

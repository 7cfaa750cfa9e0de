//! Notes: what a transcript needs to know, and the code would not otherwise tell.

use scanback_ir::code::{Inst, Operand};
use scanback_ir::debug::{Role, TypeId};
use scanback_sema::program::{For, Statement, StatementKind};
use scanback_sema::types::Type;
use scanback_syntax::Span;

use super::Lowerer;
use super::place::Home;

impl Lowerer<'_> {
    fn note(&mut self, span: Span, role: Role, value: Option<Operand>) {
        if !self.at.standard {
            let site = self.site(span, role);
            self.push(Inst::Note(site, value));
        }
    }

    pub(super) fn note_statement(&mut self, &Statement { ref kind, span }: &Statement) {
        let head = match kind {
            StatementKind::If(branches, _) => branches.first().map_or(span, |(_, block)| block.span),
            StatementKind::Case(selector, ..) => self.head(span, selector.span, "OF"),
            StatementKind::For(head) => self.for_head(head, span),
            StatementKind::While(condition, _) => self.head(span, condition.span, "DO"),
            StatementKind::Repeat(..) => self.head(span, Span { end: span.start, ..span }, "REPEAT"),
            _ => span,
        };
        self.note(head, Role::Statement(self.at.depth), None);
    }

    pub(super) fn heading(&mut self, span: Span) {
        self.note(span, Role::Heading(self.at.depth), None);
    }

    pub(super) fn note_value(&mut self, value: Operand, ty: Type, role: fn(TypeId) -> Role, span: Span) {
        let role = role(self.describer.ty(&self.layout, ty, None));
        self.note(span, role, Some(value));
    }

    /// Notes a value, unless the access to its home tells it anyway.
    pub(super) fn note_unstored(
        &mut self,
        home: Home,
        value: Operand,
        ty: Type,
        role: fn(TypeId) -> Role,
        span: Span,
    ) {
        if matches!(home, Home::Local(_) | Home::Scratch(_)) {
            self.note_value(value, ty, role, span);
        }
    }

    fn source_text(&self, span: Span) -> &str {
        self.describer.debug.sources[span.source.0 as usize].text.get(span.range()).unwrap_or_default()
    }

    /// A statement up to the end of `last`, with the `keyword` if that follows.
    pub(super) fn head(&self, statement: Span, last: Span, keyword: &str) -> Span {
        let end = last.end.clamp(statement.start, statement.end);
        let rest = self.source_text(Span { start: end, ..statement });
        let length = rest.len() - rest.trim_start().len() + keyword.len();
        let follows =
            rest.get(length - keyword.len()..length).is_some_and(|word| word.eq_ignore_ascii_case(keyword));
        Span { end: end + if follows { length as u32 } else { 0 }, ..statement }
    }

    pub(super) fn for_head(&self, For { to, by, .. }: &For, statement: Span) -> Span {
        // A step that is not written has the place of the whole statement.
        self.head(statement, if by.span == statement { to.span } else { by.span }, "DO")
    }

    /// A condition, with the UNTIL in front of it.
    pub(super) fn until(&self, statement: Span, condition: Span) -> Span {
        let before = self.source_text(Span { end: condition.start, ..statement }).trim_end();
        let start = before.len().saturating_sub("UNTIL".len());
        let precedes = before.get(start..).is_some_and(|word| word.eq_ignore_ascii_case("UNTIL"));
        if precedes { Span { start: statement.start + start as u32, ..condition } } else { condition }
    }
}

//! The grammar. Each production is a method of [`Grammar`] that builds a boxed `chumsky` parser.
//!
//! Parsers see only token kinds, and their spans count tokens; names, literals and source spans are
//! looked up when a node is built. Recovery skips to the next `;`, or stops in front of a keyword that
//! divides or ends a construct, so one mistake costs at most one statement or declaration.

mod chart;
mod declaration;
mod expression;
mod item;
mod mismatch;
mod nesting;
mod pou;
mod statement;

use chumsky::prelude::*;

use self::mismatch::{Mismatch, Wanted};
use crate::ast::{Attribute, Expr, ExprKind, Item, Name};
use crate::token::{Kind, Tokens};
use crate::{Diagnostic, SourceId, Sources, Span, lexer};

type Rule<'a, T> = Boxed<'a, 'a, &'a [Kind], T, extra::Err<Mismatch>>;

/// Parses a file, as far as it makes sense. `defines` are for conditional compilation: `NAME` or `NAME=value`.
pub fn parse(
    sources: &Sources,
    id: SourceId,
    defines: &[String],
    diagnostics: &mut Vec<Diagnostic>,
) -> Vec<Item> {
    let tokens = lexer::lex(id, &sources[id].text, defines, diagnostics);
    let grammar = Grammar(&tokens);
    grammar.run(grammar.items(), diagnostics).unwrap_or_default()
}

/// Parses a source that is a single expression.
pub fn parse_expression(sources: &Sources, id: SourceId, diagnostics: &mut Vec<Diagnostic>) -> Expr {
    let tokens = lexer::lex(id, &sources[id].text, &[], diagnostics);
    let grammar = Grammar(&tokens);
    let broken = Expr { kind: ExprKind::Error, span: tokens.tokens[0].span };
    grammar.run(grammar.expression(), diagnostics).unwrap_or(broken)
}

#[derive(Clone, Copy)]
struct Grammar<'a>(&'a Tokens<'a>);

impl<'a> Grammar<'a> {
    fn run<T: 'a>(self, rule: Rule<'a, T>, diagnostics: &mut Vec<Diagnostic>) -> Option<T> {
        if let Some(excess) = nesting::excess(self.0) {
            diagnostics.push(excess);
            return None;
        }
        let (output, mut mismatches) =
            rule.then_ignore(just(Kind::End)).parse(&self.0.kinds).into_output_errors();
        mismatches.dedup_by_key(|mismatch| mismatch.at);
        diagnostics.extend(mismatches.iter().map(|mismatch| mismatch.explain(self.0)));
        output
    }

    /// The source span of some tokens.
    fn span(self, tokens: SimpleSpan) -> Span {
        let all = &self.0.tokens;
        all[tokens.start].span.to(all[tokens.end.saturating_sub(1)].span)
    }

    fn name_at(self, index: usize) -> Name {
        Name { text: self.0.text(index).to_owned(), span: self.0.tokens[index].span }
    }

    fn name(self) -> Rule<'a, Name> {
        just(Kind::Name).to_span().map(move |tokens: SimpleSpan| self.name_at(tokens.start)).boxed()
    }

    /// A name with its namespaces in front, as one.
    fn dotted_name(self) -> Rule<'a, Name> {
        let join =
            |a: Name, b: Name| Name { text: format!("{}.{}", a.text, b.text), span: a.span.to(b.span) };
        self.name().foldl(just(Kind::Dot).ignore_then(self.name()).repeated(), join).boxed()
    }

    /// The attributes in front of the next token, which is not consumed.
    fn attributes(self) -> Rule<'a, Vec<Attribute>> {
        empty()
            .to_span()
            .map(move |at: SimpleSpan| self.0.attributes.get(&at.start).cloned().unwrap_or_default())
            .boxed()
    }

    /// A word that is a keyword only here.
    fn word(self, text: &'static str) -> Rule<'a, ()> {
        let is_it = move |at: &SimpleSpan| self.0.text(at.start).eq_ignore_ascii_case(text);
        just(Kind::Name).to_span().filter(is_it).ignored().labelled(Wanted::Word(text)).boxed()
    }

    /// The `;` after a statement or declaration. If it is missing at the end of a line, the next line
    /// is most likely sound, and parsing goes on there.
    fn semicolon(self) -> Rule<'a, ()> {
        let line_ended = any().to_span().filter(move |next: &SimpleSpan| {
            let declares = matches!(self.0.kinds[next.start..], [Kind::Name, Kind::Colon, ..]);
            self.0.tokens[next.start].starts_line || self.0.kinds[next.start].divides() || declares
        });
        just(Kind::Semicolon).ignored().recover_with(via_parser(line_ended.ignored().rewind())).boxed()
    }

    /// A construct that ends with `closer`. If that is missing, the construct ends all the same.
    fn closed<T: 'a>(
        self,
        rule: impl Parser<'a, &'a [Kind], T, extra::Err<Mismatch>> + 'a,
        closer: Kind,
    ) -> Rule<'a, T> {
        rule.then(just(closer).or_not())
            .validate(move |(output, found), extra, emitter| {
                let tokens: SimpleSpan = extra.span();
                if found.is_none() {
                    emitter.emit(Mismatch::unclosed(tokens, closer));
                }
                output
            })
            .boxed()
    }

    /// Skips what is left of a broken statement or declaration: at least one token.
    fn skip_rest(self) -> Rule<'a, ()> {
        let skippable = any().filter(|kind: &Kind| !kind.divides() && *kind != Kind::Semicolon);
        let further = skippable.filter(|kind| !Kind::STATEMENT_KEYWORDS.contains(kind));
        skippable.then(further.repeated()).then(just(Kind::Semicolon).or_not()).ignored().boxed()
    }

    /// Any number of `rule`, with stray semicolons between them. Broken ones are reported and skipped.
    fn list<T: 'a>(self, rule: Rule<'a, T>) -> Rule<'a, Vec<T>> {
        let entry = rule.map(Some).recover_with(via_parser(self.skip_rest().map(|()| None)));
        flatten(choice((just(Kind::Semicolon).map(|_| None), entry)).boxed())
    }
}

/// Repeats a rule, keeping the outputs that are there.
fn flatten<'a, T: 'a>(rule: Rule<'a, Option<T>>) -> Rule<'a, Vec<T>> {
    rule.repeated().collect::<Vec<_>>().map(|found| found.into_iter().flatten().collect()).boxed()
}

fn commas<'a, T: 'a>(rule: Rule<'a, T>) -> Rule<'a, Vec<T>> {
    rule.separated_by(just(Kind::Comma)).at_least(1).collect().boxed()
}

fn round<'a, T: 'a>(rule: Rule<'a, T>) -> Rule<'a, T> {
    rule.delimited_by(just(Kind::Open), just(Kind::Close)).boxed()
}

fn square<'a, T: 'a>(rule: Rule<'a, T>) -> Rule<'a, T> {
    rule.delimited_by(just(Kind::OpenSquare), just(Kind::CloseSquare)).boxed()
}

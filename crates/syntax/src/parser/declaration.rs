//! Variables, types and initialisers.

use chumsky::prelude::*;

use super::{Grammar, Rule, Wanted, commas, round, square};
use crate::ast::{
    Bounds, Declaration, Edge, Expr, Initialiser, Repetition, Section, TypeExpr, TypeKind, VarBlock,
};
use crate::token::Kind;

impl<'a> Grammar<'a> {
    fn initialiser(self, expression: &Rule<'a, Expr>) -> Rule<'a, Initialiser> {
        recursive(|initialiser| {
            let repeated = self.literal().then(round(initialiser.clone().or_not().boxed()));
            let repetition = choice((
                repeated.map(|(count, value)| Repetition { count: Some(count), value }),
                initialiser.clone().map(|value| Repetition { count: None, value: Some(value) }),
            ));
            let member = self.name().then_ignore(just(Kind::Assign)).then(initialiser);
            choice((
                square(commas(repetition.boxed()))
                    .map_with(move |all, extra| Initialiser::Array(all, self.span(extra.span()))),
                round(commas(member.boxed()))
                    .map_with(move |all, extra| Initialiser::Members(all, self.span(extra.span()))),
                expression.clone().map(Initialiser::Value),
            ))
        })
        .boxed()
    }

    /// A type. Structures need the rule for the declarations inside them.
    pub(super) fn ty(
        self,
        expression: &Rule<'a, Expr>,
        declaration: Rule<'a, Declaration>,
    ) -> Rule<'a, TypeExpr> {
        let bounds = expression.clone().then_ignore(just(Kind::Range)).then(expression.clone());
        let bounds = bounds.map(|(low, high)| Bounds { low, high }).boxed();
        let value = self.name().then(just(Kind::Assign).ignore_then(expression.clone()).or_not());
        let values = round(commas(value.boxed()));
        let string = self.name().filter(|name| name.is("STRING") || name.is("WSTRING"));
        let length = choice((square(expression.clone()), round(expression.clone())));
        let members = just(Kind::Struct).ignore_then(self.list(declaration));
        recursive(|ty| {
            let array = just(Kind::Array)
                .ignore_then(square(commas(bounds.clone())))
                .then_ignore(just(Kind::Of))
                .then(ty);
            // A name on the next line starts a declaration; it is not the enumeration's base type.
            let base = self.name().then_ignore(one_of([Kind::Semicolon, Kind::Assign]).rewind());
            choice((
                array.map(|(bounds, element)| TypeKind::Array(bounds, Box::new(element))),
                self.closed(members.map(TypeKind::Structure), Kind::EndStruct),
                values
                    .clone()
                    .then(base.or_not())
                    .map(|(values, base)| TypeKind::Enumeration { values, base }),
                string.then(length).map(|(name, length)| TypeKind::Sized(name, Box::new(length))),
                self.name()
                    .then(round(bounds))
                    .map(|(base, bounds)| TypeKind::Subrange(base, Box::new(bounds))),
                self.name()
                    .then(values)
                    .map(|(base, values)| TypeKind::Enumeration { values, base: Some(base) }),
                self.name().map(TypeKind::Named),
            ))
            .map_with(move |kind, extra| TypeExpr { kind, span: self.span(extra.span()) })
            .labelled(Wanted::Thing("a type"))
        })
        .boxed()
    }

    /// `a, b AT %IX0.0 : BOOL := TRUE;`
    pub(super) fn declaration(self, expression: &Rule<'a, Expr>) -> Rule<'a, Declaration> {
        recursive(|declaration| {
            let location = just(Kind::At).ignore_then(self.address());
            let named = commas(self.name()).then(location.clone().or_not().map(Option::flatten));
            let head = choice((named, location.map(|location| (Vec::new(), location))));
            let edge = choice((self.word("R_EDGE").to(Edge::Rising), self.word("F_EDGE").to(Edge::Falling)));
            let after_structure = empty()
                .to_span()
                .filter(move |at: &SimpleSpan| self.0.kinds[at.start - 1] == Kind::EndStruct);
            let tail = just(Kind::Colon)
                .ignore_then(self.ty(expression, declaration.boxed()))
                .then(edge.or_not())
                .then(just(Kind::Assign).ignore_then(self.initialiser(expression)).or_not())
                .then_ignore(choice((after_structure.ignored(), self.semicolon())));
            // The names are declared all the same, so that their uses are not reported too.
            let broken = self.skip_rest().to_span().map(move |tokens| {
                ((TypeExpr { kind: TypeKind::Error, span: self.span(tokens) }, None), None)
            });
            head.then(tail.recover_with(via_parser(broken))).map(
                |((names, location), ((ty, edge), initialiser))| Declaration {
                    names,
                    location,
                    ty,
                    edge,
                    initialiser,
                },
            )
        })
        .labelled(Wanted::Thing("a declaration"))
        .boxed()
    }

    pub(super) fn var_block(self, declaration: Rule<'a, Declaration>) -> Rule<'a, VarBlock> {
        let section = choice((
            just(Kind::Var).to(Section::Var),
            just(Kind::VarInput).to(Section::Input),
            just(Kind::VarOutput).to(Section::Output),
            just(Kind::VarInOut).to(Section::InOut),
            just(Kind::VarTemp).to(Section::Temp),
            just(Kind::VarExternal).to(Section::External),
            just(Kind::VarGlobal).to(Section::Global),
        ));
        let qualifier = self
            .name()
            .filter(|name| {
                ["CONSTANT", "RETAIN", "NON_RETAIN", "PERSISTENT"].iter().any(|word| name.is(word))
            })
            .then_ignore(one_of([Kind::Colon, Kind::Comma]).not());
        // Without an END_VAR ahead, the block ends where the statements begin.
        let unclosed = empty().to_span().filter(move |at: &SimpleSpan| {
            self.0.kinds[at.start..].iter().find(|kind| kind.divides()) != Some(&Kind::EndVar)
        });
        let declares = just(Kind::Name).then(one_of([Kind::Colon, Kind::Comma, Kind::At])).rewind();
        let sound = declares.ignore_then(declaration.clone()).repeated().collect();
        let declarations = choice((unclosed.ignore_then(sound), self.list(declaration)));
        let block = section
            .map_with(move |section, extra| (section, self.span(extra.span())))
            .then(qualifier.repeated().collect::<Vec<_>>())
            .then(declarations)
            .map(|(((section, span), qualifiers), declarations)| {
                let has = |word| qualifiers.iter().any(|name| name.is(word));
                VarBlock {
                    section,
                    constant: has("CONSTANT"),
                    retain: has("RETAIN") || has("PERSISTENT"),
                    declarations,
                    span,
                }
            });
        self.closed(block, Kind::EndVar)
    }
}

//! Initial values.

use scanback_syntax::Code;
use scanback_syntax::ast::{self, Argument, Binding, Form, Initialiser, Repetition};

use super::Checker;
use crate::program::Initial;
use crate::types::Type;

impl Checker<'_> {
    pub(super) fn initial(&mut self, syntax: &Initialiser, ty: Type) -> Option<Initial> {
        match (syntax, ty) {
            (_, Type::Error) => None,
            // Without brackets, one value is the first element.
            (Initialiser::Value(value), Type::Array(_))
                if matches!(value.kind, ast::ExprKind::Literal(_)) =>
            {
                self.initial(
                    &Initialiser::Array(
                        vec![Repetition { count: None, value: Some(syntax.clone()) }],
                        value.span,
                    ),
                    ty,
                )
            }
            (Initialiser::Value(value), _) => Some(Initial::Value(self.expect(value, ty))),
            (Initialiser::Array(entries, span), Type::Array(array)) => {
                let mut runs = Vec::new();
                self.runs(entries, self.program[array].element, &mut runs);
                let (given, room) = (
                    runs.iter().map(|&(count, _)| u64::from(count)).sum::<u64>(),
                    self.program[array].length(),
                );
                if given > room {
                    self.report(
                        Code::BadInitialiser,
                        *span,
                        format!("there are {given} values for {room} elements"),
                    )
                    .help("remove some values, or enlarge the array");
                }
                Some(Initial::Elements(runs))
            }
            (Initialiser::Members(entries, _), Type::Record(record)) => {
                let members = entries.iter().filter_map(|(name, value)| {
                    if let Some((first, _)) =
                        entries.iter().find(|(first, _)| first.is(&name.text) && first.span < name.span)
                    {
                        self.report(
                            Code::DuplicateName,
                            name.span,
                            format!("`{}` is given twice", name.text),
                        )
                        .related(first.span, "first here");
                    }
                    if let (Some(setter), Initialiser::Value(value)) =
                        (self.find_method(record, &name.text, &[Form::Setter]), value)
                    {
                        let argument = Argument { binding: Binding::Positional, value: value.clone() };
                        return Some(self.on_subject(record, setter, &[argument], name.span));
                    }
                    let member = self.stored_member(record, name)?;
                    let ty = self.resolve(member, name.span);
                    Some(Initial::Members(vec![(member, self.initial(value, ty)?)]))
                });
                Some(Initial::All(members.collect()))
            }
            _ => {
                self.report(
                    Code::BadInitialiser,
                    syntax.span(),
                    format!("this is not a value for {}", self.name_of(ty)),
                );
                None
            }
        }
    }

    fn runs(&mut self, entries: &[Repetition], element: Type, runs: &mut Vec<(u32, Option<Initial>)>) {
        for Repetition { count, value } in entries {
            match (count, value) {
                // The rows of a matrix may have brackets of their own.
                (None, Some(Initialiser::Array(row, _))) if !matches!(element, Type::Array(_)) => {
                    self.runs(row, element, runs)
                }
                // `N(0)` looks like a call, but repeats if N is a constant.
                (
                    None,
                    Some(Initialiser::Value(ast::Expr {
                        kind: ast::ExprKind::Call(count, arguments), ..
                    })),
                ) if let (ast::ExprKind::Name(name), [argument]) = (&count.kind, &arguments[..])
                    && self.find_variable(name).is_some() =>
                {
                    let value = Some(Initialiser::Value(argument.value.clone()));
                    self.runs(&[Repetition { count: Some((**count).clone()), value }], element, runs);
                }
                _ => {
                    let count = count
                        .as_ref()
                        .map_or(Some(1), |count| self.constant_within(count, 0, u32::MAX.into()));
                    runs.push((
                        count.unwrap_or(0) as u32,
                        value.as_ref().and_then(|value| self.initial(value, element)),
                    ));
                }
            }
        }
    }
}

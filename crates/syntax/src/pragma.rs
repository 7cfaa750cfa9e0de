//! Pragmas: attributes, conditional compilation, and those that stand for code which cannot be run.

use std::collections::BTreeMap;

use nom::branch::alt;
use nom::bytes::complete::{tag_no_case, take_till, take_while1};
use nom::character::complete::{char, multispace0};
use nom::combinator::{all_consuming, opt};
use nom::multi::{many0_count, separated_list1};
use nom::sequence::{delimited, preceded};
use nom::{IResult, Parser};

use crate::ast::{Attribute, Name};
use crate::token::Kind;
use crate::{Code, Diagnostic, Span};

/// Conditions are parsed recursively, and real ones are short.
const LONGEST_CONDITION: usize = 1000;
const UNSUPPORTED: &str = "{unsupported '";

type Parsed<'a, T> = IResult<&'a str, T, ()>;

/// Whether `text` starts with C code, which matiec passes on to its compiler and in which the instance
/// is `data__` or hides behind GetFbVar and SetFbVar, or with an importer's note that it could not
/// translate a body.
pub(crate) fn cannot_run(text: &str) -> bool {
    let pragma = text.strip_prefix('{').and_then(|rest| rest.split('}').next());
    text.starts_with(UNSUPPORTED)
        || pragma.is_some_and(|pragma| {
            pragma.starts_with(['{', '#']) || ["data__", "etFbVar("].iter().any(|word| pragma.contains(word))
        })
}

/// What such a pragma stands for.
pub(crate) fn obstacle(pragma: &str) -> String {
    pragma
        .strip_prefix(UNSUPPORTED)
        .map_or("C code in a pragma", |rest| rest.trim_end_matches(['\'', '}']))
        .to_owned()
}

fn spaced<'a, T>(
    parser: impl Parser<&'a str, Output = T, Error = ()>,
) -> impl Parser<&'a str, Output = T, Error = ()> {
    delimited(multispace0, parser, multispace0)
}

fn word(input: &str) -> Parsed<'_, &str> {
    spaced(take_while1(|c: char| c.is_ascii_alphanumeric() || c == '_')).parse(input)
}

fn quoted(input: &str) -> Parsed<'_, &str> {
    spaced(delimited(char('\''), take_till(|c| c == '\''), char('\''))).parse(input)
}

struct Branching {
    span: Span,
    /// Whether the current branch is compiled, and whether any has been or none may be.
    on: bool,
    decided: bool,
}

/// The state of conditional compilation within one source.
pub(crate) struct Conditions {
    /// By upper-case name.
    defines: BTreeMap<String, String>,
    open: Vec<Branching>,
    /// The defines in front of the current POU.
    outside: Option<BTreeMap<String, String>>,
}

impl Conditions {
    pub(crate) fn new(defines: &[String]) -> Self {
        let defines = defines.iter().map(|define| define.split_once('=').unwrap_or((define, "")));
        let defines = defines.chain([
            ("IsLittleEndian", ""),
            ("IsFPUSupported", ""),
            ("RegisterSize", "32"),
            ("PackMode", "8"),
        ]);
        Self {
            defines: defines.map(|(name, value)| (name.to_ascii_uppercase(), value.to_owned())).collect(),
            open: Vec::new(),
            outside: None,
        }
    }

    /// What a POU defines ends with it.
    pub(crate) fn follow(&mut self, kind: Kind) {
        match kind {
            Kind::Function | Kind::FunctionBlock | Kind::Program => self.outside = Some(self.defines.clone()),
            Kind::EndFunction | Kind::EndFunctionBlock | Kind::EndProgram
                if let Some(outside) = self.outside.take() =>
            {
                self.defines = outside
            }
            _ => {}
        }
    }

    pub(crate) fn is_on(&self) -> bool {
        self.open.last().is_none_or(|branching| branching.on)
    }

    pub(crate) fn unclosed(&self) -> impl Iterator<Item = Diagnostic> {
        self.open
            .iter()
            .map(|branching| Diagnostic::new(Code::Syntax, branching.span, "this {IF} has no {END_IF}"))
    }

    /// Acts on the text between a pragma's braces. Gives the attribute, if it is one.
    pub(crate) fn take(&mut self, text: &str, span: Span) -> Result<Option<Attribute>, Box<Diagnostic>> {
        let Ok((rest, verb)) = word(text) else { return Ok(None) };
        let verb = verb.to_ascii_uppercase();
        let stray =
            || Box::new(Diagnostic::new(Code::Syntax, span, format!("this {{{verb}}} has no {{IF}}")));
        match verb.as_str() {
            "IF" | "ELSIF" | "ELSE" => {
                if verb == "IF" {
                    self.open.push(Branching { span, on: false, decided: !self.is_on() });
                }
                let decided = self.open.last().ok_or_else(stray)?.decided;
                let on = !decided && (verb == "ELSE" || self.holds(rest, span)?);
                self.open
                    .last_mut()
                    .into_iter()
                    .for_each(|open| (open.on, open.decided) = (on, decided || on));
            }
            "END_IF" => _ = self.open.pop().ok_or_else(stray)?,
            _ if !self.is_on() => {}
            "DEFINE" | "UNDEFINE" if let Ok((_, (name, value))) = (word, opt(quoted)).parse(rest) => {
                self.defines.remove(&name.to_ascii_uppercase());
                self.defines.extend(
                    (verb == "DEFINE").then(|| (name.to_ascii_uppercase(), value.unwrap_or("").to_owned())),
                );
            }
            "ERROR" if let Ok((_, message)) = quoted(rest) => {
                let mut diagnostic = Diagnostic::new(Code::Misplaced, span, message);
                diagnostic.help("this {error} pragma is in code that is compiled");
                return Err(Box::new(diagnostic));
            }
            "ATTRIBUTE"
                if let Ok((_, (name, value))) =
                    (quoted, opt(preceded(tag_no_case(":="), quoted))).parse(rest) =>
            {
                return Ok(Some(Attribute {
                    name: Name { text: name.to_owned(), span },
                    value: value.unwrap_or("").to_owned(),
                }));
            }
            _ => {}
        }
        Ok(None)
    }

    fn holds(&self, condition: &str, span: Span) -> Result<bool, Box<Diagnostic>> {
        let parsed = (condition.len() <= LONGEST_CONDITION)
            .then(|| all_consuming(|input| self.any(input)).parse(condition).ok());
        parsed.flatten().map(|(_, holds)| holds).ok_or_else(|| {
            let mut diagnostic = Diagnostic::new(Code::Unsupported, span, "this condition is not supported");
            diagnostic.help("use defined(NAME) and hasvalue(NAME, 'text'), with NOT, AND and OR");
            Box::new(diagnostic)
        })
    }

    fn any<'a>(&self, input: &'a str) -> Parsed<'a, bool> {
        let factor = (many0_count(spaced(tag_no_case("NOT"))), |input| self.fact(input))
            .map(|(nots, fact)| fact ^ (nots % 2 == 1));
        let all = separated_list1(tag_no_case("AND"), factor).map(|factors| !factors.contains(&false));
        separated_list1(tag_no_case("OR"), all).map(|terms| terms.contains(&true)).parse(input)
    }

    fn fact<'a>(&self, input: &'a str) -> Parsed<'a, bool> {
        let call = |name| (tag_no_case(name), multispace0, char('('));
        let value = |name: &str| self.defines.get(&name.to_ascii_uppercase());
        spaced(alt((
            delimited(call("defined"), word, char(')')).map(|name| value(name).is_some()),
            delimited(call("hasvalue"), (word, char(','), quoted), char(')'))
                .map(|(name, _, text)| value(name).is_some_and(|value| value == text)),
            delimited(char('('), |input| self.any(input), char(')')),
            tag_no_case("TRUE").map(|_| true),
            tag_no_case("FALSE").map(|_| false),
        )))
        .parse(input)
    }
}

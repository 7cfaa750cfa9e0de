//! The variables of a POU: those that it declares, and those that its translation adds.

use std::collections::BTreeMap;

use crate::scan::{self, Token};
use crate::translation::Translation;

/// The type of a variable that takes the type of what is first assigned to it.
pub(crate) const INFERRED: &str = "__AUTO";

#[derive(Clone, Default)]
pub(crate) struct Scope {
    /// By name in upper case.
    declared: BTreeMap<String, Declared>,
    /// The line, name and type of each.
    added: Vec<(u32, String, String)>,
    /// The last number that was appended to each stem.
    numbers: BTreeMap<String, u32>,
    shared: BTreeMap<String, String>,
}

#[derive(Clone, Default)]
struct Declared {
    /// Only if it is a single word.
    ty: Option<String>,
    /// Whether nothing but the POU itself can change it during a call.
    is_own: bool,
}

impl Scope {
    /// Takes note of the declarations among `tokens`.
    pub(crate) fn read(&mut self, tokens: &[Token<'_>]) {
        let mut is_own = true;
        for declaration in tokens.split(|token| token.text == ";") {
            let Some(colon) = declaration.iter().rposition(|token| token.text == ":") else { continue };
            let (head, tail) = (&declaration[..colon], &declaration[colon + 1..]);
            let opener = head.iter().rposition(|token| token.is("VAR") || is_section(token));
            if let Some(opener) = opener {
                is_own = !head[opener].is_any(&["VAR_EXTERNAL", "VAR_IN_OUT", "VAR_GLOBAL"]);
            }
            let head = &head[opener.map_or(0, |opener| opener + 1)..];
            let address = head.iter().position(|token| token.is("AT"));
            let ty = match tail {
                [ty] | [ty, Token { text: ":=", .. }, ..] => Some(ty.text.to_owned()),
                _ => None,
            };
            for name in head[..address.unwrap_or(head.len())].iter().filter(|token| token.is_name()) {
                let declared = Declared { ty: ty.clone(), is_own: is_own && address.is_none() };
                self.declared.insert(name.text.to_ascii_uppercase(), declared);
            }
        }
    }

    /// The scope of a method, which sees what this one declares.
    pub(crate) fn inner(&self) -> Self {
        Self { added: Vec::new(), ..self.clone() }
    }

    fn find(&self, name: &str) -> Option<&Declared> {
        self.declared.get(&name.to_ascii_uppercase())
    }

    pub(crate) fn declares(&self, name: &str) -> bool {
        self.find(name).is_some()
    }

    pub(crate) fn owns(&self, name: &str) -> bool {
        self.find(name).is_some_and(|declared| declared.is_own)
    }

    pub(crate) fn type_of(&self, name: &str) -> Option<&str> {
        self.find(name)?.ty.as_deref()
    }

    /// A name like `stem` that is not yet in use.
    pub(crate) fn reserve(&mut self, stem: &str) -> String {
        let words = stem.split(|c: char| !c.is_ascii_alphanumeric()).filter(|word| !word.is_empty());
        let stem = format!("_{}", Vec::from_iter(words).join("_"));
        let mut name = stem.clone();
        while self.declares(&name) {
            let number = self.numbers.entry(stem.clone()).or_insert(1);
            *number += 1;
            name = format!("{stem}_{number}");
        }
        self.declared.insert(name.to_ascii_uppercase(), Declared { ty: None, is_own: true });
        name
    }

    /// Adds a variable, and gives its name.
    pub(crate) fn add(&mut self, line: u32, stem: &str, ty: &str) -> String {
        let name = self.reserve(stem);
        self.added.push((line, name.clone(), ty.to_owned()));
        name
    }

    /// Adds a variable under a name that is free.
    pub(crate) fn add_exactly(&mut self, line: u32, name: &str, ty: &str) -> String {
        self.declared.insert(name.to_ascii_uppercase(), Declared::default());
        self.added.push((line, name.to_owned(), ty.to_owned()));
        name.to_owned()
    }

    /// A flag that is the same for all who ask with this stem.
    pub(crate) fn shared(&mut self, line: u32, stem: &str) -> String {
        let known = self.shared.get(&stem.to_ascii_uppercase()).cloned();
        let name = known.unwrap_or_else(|| self.add(line, stem, "BOOL"));
        self.shared.insert(stem.to_ascii_uppercase(), name.clone());
        name
    }

    /// Declares what was added. Edge detectors go into the section `lasting`, which outlives a call.
    pub(crate) fn write(&self, lasting: &str, out: &mut Translation) {
        let section = |ty: &str| if ty.ends_with("_TRIG") { lasting } else { "VAR" };
        for group in self.added.chunk_by(|first, second| section(&first.2) == section(&second.2)) {
            out.generated(group[0].0, section(&group[0].2));
            group.iter().for_each(|(line, name, ty)| out.generated(*line, &format!("  {name} : {ty};")));
            out.generated(group[0].0, "END_VAR");
        }
    }
}

fn is_section(token: &Token<'_>) -> bool {
    let sections = ["INPUT", "OUTPUT", "IN_OUT", "TEMP", "EXTERNAL", "GLOBAL", "STAT", "INST"];
    token.text.split_at_checked(4).is_some_and(|(prefix, rest)| {
        prefix.eq_ignore_ascii_case("VAR_")
            && sections.iter().any(|section| section.eq_ignore_ascii_case(rest))
    })
}

/// What a text declares.
pub(crate) fn of(text: &str) -> Scope {
    let mut scope = Scope::default();
    scope.read(&scan::tokens(text, 1));
    scope
}

//! Tables of names, and suggestions for names that are not in them.

use foldhash::HashMap;
use scanback_syntax::ast::Name;
use scanback_syntax::{Code, Span};

use super::{Checker, Scope};
use crate::program::{PouId, VarId};
use crate::types::{ELEMENTARY, EnumId, RecordId, Type};

/// A map in which letter case does not matter, and which remembers the order of its entries.
#[derive(Debug)]
pub(super) struct Table<T> {
    indexes: HashMap<String, usize>,
    entries: Vec<(String, T)>,
}

impl<T> Default for Table<T> {
    fn default() -> Self {
        Self { indexes: HashMap::default(), entries: Vec::new() }
    }
}

impl<T> Table<T> {
    pub(super) fn get(&self, name: &str) -> Option<&T> {
        self.indexes.get(&name.to_ascii_uppercase()).map(|&index| &self.entries[index].1)
    }

    /// The entry for `name`, which is `fresh` if there was none.
    pub(super) fn entry(&mut self, name: &str, fresh: T) -> &mut T {
        let index = *self.indexes.entry(name.to_ascii_uppercase()).or_insert(self.entries.len());
        if index == self.entries.len() {
            self.entries.push((name.to_owned(), fresh));
        }
        &mut self.entries[index].1
    }

    pub(super) fn names(&self) -> impl Iterator<Item = &str> {
        self.entries.iter().map(|(name, _)| name.as_str())
    }
}

/// What a name at the top of a file can stand for, other than a variable.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Definition {
    /// A type is kept as a variable that never gets memory: a pattern for those that do.
    Type(VarId),
    Pou(PouId),
}

#[derive(Default)]
pub(super) struct Names {
    /// Only consulted for what the project does not define itself.
    pub standard: Table<Definition>,
    pub definitions: Table<Definition>,
    pub globals: Table<VarId>,
    /// By record. For a POU's record, all its variables.
    pub members: Vec<Table<VarId>>,
    /// The enumerations that have a value of some name.
    pub values: Table<Vec<EnumId>>,
    /// The named types that will add such a value, once they are resolved.
    pub promised_values: Table<Vec<VarId>>,
}

/// The candidate that `name` is most likely a misspelling of.
pub(super) fn closest<'c>(name: &str, candidates: impl IntoIterator<Item = &'c str>) -> Option<&'c str> {
    let name = name.to_ascii_uppercase();
    let allowed = name.len().div_ceil(3).min(name.len() - 1);
    let near = candidates
        .into_iter()
        .filter(|other| other.len().abs_diff(name.len()) <= allowed && !other.starts_with("__"));
    let scored = near.map(|other| (strsim::osa_distance(&name, &other.to_ascii_uppercase()), other));
    scored
        .filter(|&(distance, _)| distance <= allowed)
        .min_by_key(|&(distance, _)| distance)
        .map(|(_, other)| other)
}

/// Looking for suggestions takes time, and nobody reads this far.
const SUGGEST_UNTIL: usize = 200;

impl Checker<'_> {
    pub(super) fn members(&self, record: RecordId) -> &Table<VarId> {
        &self.names.members[record.0 as usize]
    }

    fn locals(&self) -> Option<&Table<VarId>> {
        match self.context.scope {
            Scope::Pou(pou) => Some(self.members(self.program[pou].record)),
            Scope::Global => None,
        }
    }

    pub(super) fn in_standard(&self) -> bool {
        matches!(self.context.scope, Scope::Pou(pou) if self.program.is_standard(pou))
    }

    pub(super) fn find_variable(&self, name: &str) -> Option<VarId> {
        let global = || self.names.globals.get(name).filter(|_| !self.in_standard());
        self.locals().and_then(|locals| locals.get(name)).or_else(global).copied()
    }

    pub(super) fn find_definition(&mut self, name: &str) -> Option<Definition> {
        let own = self.names.definitions.get(name).filter(|_| !self.in_standard());
        let definition = *own.or_else(|| self.names.standard.get(name))?;
        if let Definition::Pou(pou) = definition {
            self.units[pou.0 as usize].needed = true;
        }
        Some(definition)
    }

    pub(super) fn find_elementary(&self, name: &str) -> Option<Type> {
        let text = |wide| Type::Text { wide, capacity: self.program.dialect.string_capacity() };
        let strings = [("STRING", text(false)), ("WSTRING", text(true))];
        ELEMENTARY.iter().chain(&strings).find(|(own, _)| own.eq_ignore_ascii_case(name)).map(|&(_, ty)| ty)
    }

    /// The enumerations that have a value of this name.
    pub(super) fn find_enumerations(&mut self, name: &Name) -> Vec<EnumId> {
        for ty in self.names.promised_values.get(&name.text).cloned().unwrap_or_default() {
            if !self.resolving.contains(&ty) {
                self.resolve(ty, name.span);
            }
        }
        self.names.values.get(&name.text).cloned().unwrap_or_default()
    }

    pub(super) fn duplicate(&mut self, name: &str, span: Span, first: Span) {
        self.report(Code::DuplicateName, span, format!("`{name}` is declared twice"))
            .related(first, "first declared here");
    }

    /// Reports a name that is not among `candidates`.
    pub(super) fn unknown(
        &mut self,
        code: Code,
        name: &Name,
        message: String,
        candidates: impl FnOnce(&Self) -> Vec<&str>,
    ) {
        let candidates = if self.diagnostics.len() < SUGGEST_UNTIL { candidates(self) } else { Vec::new() };
        let listed = matches!(code, Code::UnknownMember | Code::UnknownParameter)
            && (1..=12).contains(&candidates.len());
        let help = match closest(&name.text, candidates.iter().copied()) {
            Some(other) => Some(format!("did you mean `{other}`?")),
            None => listed.then(|| format!("it has {}", candidates.join(", "))),
        };
        let diagnostic = self.report(code, name.span, message);
        if let Some(help) = help {
            diagnostic.help(help);
        }
    }

    pub(super) fn variable_names(&self) -> Vec<&str> {
        let locals = self.locals().into_iter().flat_map(Table::names);
        locals.chain(self.names.globals.names()).chain(self.names.values.names()).collect()
    }

    pub(super) fn definition_names(&self) -> Vec<&str> {
        let elementary = ELEMENTARY.iter().map(|(name, _)| *name).chain(["STRING", "WSTRING"]);
        self.names.definitions.names().chain(self.names.standard.names()).chain(elementary).collect()
    }
}

//! What a running PLC can reach.
//!
//! Real projects hold much that cannot run here: calls into vendor libraries, C code, mistakes in
//! library POUs that nobody uses. Each is an *obstacle* of the POU or variable that it is in, and becomes
//! an error only if a task can get there. Reachability follows calls, and for calls that depend on an
//! instance's block, the blocks that have instances.

use std::collections::{BTreeMap, BTreeSet};

use scanback_syntax::ast::Section;
use scanback_syntax::{Code, Diagnostic, Severity, Span};

use super::Checker;
use crate::program::{PouId, VarId};
use crate::types::{RecordId, Type};

/// Something that has code: a body, or an initial value.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum User {
    /// The tasks and assertions.
    #[default]
    Configuration,
    Pou(PouId),
    Variable(VarId),
}

#[derive(Default)]
pub(super) struct Graph {
    calls: BTreeMap<User, BTreeSet<PouId>>,
    obstacles: BTreeMap<User, Vec<Diagnostic>>,
}

#[derive(Default)]
struct Reached {
    users: BTreeSet<User>,
    pending: Vec<User>,
    /// The records with instances that belong to a hierarchy.
    classes: Vec<RecordId>,
}

impl Reached {
    fn add(&mut self, user: User) {
        self.pending.extend(self.users.insert(user).then_some(user));
    }
}

impl Checker<'_> {
    pub(super) fn note_call(&mut self, callee: PouId) {
        self.units[callee.0 as usize].needed = true;
        self.graph.calls.entry(self.context.user).or_default().insert(callee);
    }

    /// Makes the diagnostic that was reported last an obstacle of the current code.
    pub(super) fn defer(&mut self) {
        self.graph.obstacles.entry(self.context.user).or_default().extend(self.diagnostics.pop());
    }

    /// Code that uses a variable has that variable's obstacles too.
    pub(super) fn inherit_obstacles(&mut self, variable: VarId) {
        if let Some(inherited) = self.graph.obstacles.get(&User::Variable(variable)).cloned() {
            let own = self.graph.obstacles.entry(self.context.user).or_default();
            own.extend(Vec::from_iter(inherited.into_iter().filter(|obstacle| !own.contains(obstacle))));
        }
    }

    /// Ends the checking of the current code, which lies at `span` and began when there were `before`
    /// diagnostics. Tells whether it has obstacles.
    pub(super) fn quarantine(&mut self, before: usize, span: Span) -> bool {
        if self.sources[span.source].library.is_some() {
            let errors = Vec::from_iter(self.diagnostics.drain(before..).filter(Diagnostic::is_error));
            self.graph.obstacles.entry(self.context.user).or_default().extend(errors);
        }
        self.graph.obstacles.get(&self.context.user).is_some_and(|obstacles| !obstacles.is_empty())
    }

    /// The variables of one declaration stand or fall together.
    pub(super) fn share_with(&mut self, sibling: VarId) {
        let (user, Graph { calls, obstacles }) = (self.context.user, &mut self.graph);
        calls.extend(calls.get(&user).cloned().map(|callees| (User::Variable(sibling), callees)));
        obstacles.extend(obstacles.get(&user).cloned().map(|found| (User::Variable(sibling), found)));
    }

    /// A variable gets memory and an initial value. One that cannot have them does no harm unless it is used.
    fn reach_variable(&self, variable: VarId, reached: &mut Reached) {
        if self.program[variable].ty != Type::Error
            && !matches!(self.program[variable].section, Section::InOut | Section::External)
        {
            reached.add(User::Variable(variable));
        }
    }

    fn visit(&mut self, user: User, reached: &mut Reached) {
        self.graph.calls.get(&user).into_iter().flatten().for_each(|&callee| reached.add(User::Pou(callee)));
        let variables = match user {
            User::Pou(pou) => self.program[pou].variables.clone(),
            User::Variable(variable) => match self.program.innermost(self.program[variable].ty) {
                Type::Record(record)
                    if !std::mem::replace(&mut self.program[record].is_instantiated, true) =>
                {
                    reached.classes.extend((self.program.ancestry(record).len() > 1).then_some(record));
                    self.program.all_members(record)
                }
                _ => Vec::new(),
            },
            User::Configuration => {
                let statics = self
                    .program
                    .pous
                    .iter()
                    .flat_map(|pou| &pou.variables)
                    .filter(|&&variable| self.program.is_static(variable));
                statics.chain(&self.program.globals).copied().collect()
            }
        };
        variables.into_iter().for_each(|variable| self.reach_variable(variable, reached));
    }

    fn reach(&mut self) -> BTreeSet<User> {
        let mut reached = Reached::default();
        reached.add(User::Configuration);
        while !reached.pending.is_empty() {
            while let Some(user) = reached.pending.pop() {
                self.visit(user, &mut reached);
            }
            for class in reached.classes.clone() {
                for ancestor in self.program.ancestry(class) {
                    let callable =
                        self.program[ancestor].methods.iter().copied().chain(self.program[ancestor].pou);
                    let called =
                        Vec::from_iter(callable.filter(|&pou| reached.users.contains(&User::Pou(pou))));
                    called
                        .into_iter()
                        .flat_map(|pou| self.program.implementation(class, pou))
                        .for_each(|pou| reached.add(User::Pou(pou)));
                }
            }
        }
        reached.users
    }

    /// Obstacles within reach are errors. The others are warnings, unless they are in a library. A name
    /// that is missing is reported once.
    pub(super) fn report_obstacles(&mut self) {
        let reached = self.reach();
        let mut found = Vec::new();
        for (user, obstacles) in std::mem::take(&mut self.graph.obstacles) {
            let is_harmless =
                !reached.contains(&user) || self.program.tasks.is_empty() && user != User::Configuration;
            let shown = obstacles
                .into_iter()
                .filter(|obstacle| !is_harmless || self.sources[obstacle.span.source].library.is_none());
            found.extend(shown.map(|obstacle| (is_harmless, obstacle)));
        }
        found.sort_by_key(|(is_harmless, obstacle)| (*is_harmless, obstacle.span));
        let mut seen = BTreeSet::new();
        for (is_harmless, mut obstacle) in found {
            if seen.insert((
                obstacle.message.to_ascii_uppercase(),
                (obstacle.code != Code::MissingLibrary).then_some(obstacle.span),
            )) {
                obstacle.severity = if is_harmless { Severity::Warning } else { Severity::Error };
                self.diagnostics.push(obstacle);
            }
        }
    }
}

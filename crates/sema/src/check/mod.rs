//! The checker. Its methods are spread over the files of this module by subject.
//!
//! All names are declared first. A declaration's type and initial value are then resolved when they
//! are first needed, so that declarations may come in any order and in any file. Whatever is wrong
//! becomes [`Type::Error`] after it is reported, and nothing is said about it again.

mod builtin;
mod call;
mod chart;
mod coerce;
mod configuration;
mod conversion;
mod declare;
mod expression;
mod initial;
mod names;
mod operator;
mod resolve;
mod statement;
mod time;

use std::collections::BTreeSet;

use foldhash::HashMap;
use scanback_syntax::{Code, Diagnostic, SourceId, Span, ast};

use self::names::Names;
use crate::expr::Expr;
use crate::program::{PouId, StepMembers, VarId};
use crate::types::{Array, ArrayId, Type};
use crate::{Dialect, Program};

pub(crate) struct Checker<'a> {
    program: Program,
    diagnostics: Vec<Diagnostic>,
    names: Names,
    /// By POU.
    units: Vec<Unit<'a>>,
    /// The declarations that are not resolved yet, under each of their variables.
    pending: HashMap<VarId, Pending<'a>>,
    /// The variables that are being resolved, outermost first.
    resolving: Vec<VarId>,
    /// How many declarations are resolved.
    resolved: u32,
    arrays: HashMap<Array, ArrayId>,
    step_members: Option<StepMembers>,
    /// How many calls around the current expression are being tried as two functions.
    overloads: u32,
    context: Context,
}

/// What is known about a POU besides its checked form.
struct Unit<'a> {
    syntax: &'a ast::Pou,
    /// Whether its body is to be checked. A standard POU's is not, unless something uses it.
    needed: bool,
    callees: BTreeSet<PouId>,
    /// Errors that count only if it can run.
    obstacles: Vec<Diagnostic>,
    /// Its edge-triggered inputs, with the variables that the body sees in their place.
    edges: Vec<(VarId, ast::Edge, VarId)>,
}

#[derive(Clone)]
struct Pending<'a> {
    syntax: &'a ast::Declaration,
    variables: Vec<VarId>,
    scope: Scope,
}

/// Where a name is looked up first.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
enum Scope {
    #[default]
    Global,
    Pou(PouId),
}

/// What surrounds the code that is being checked.
#[derive(Default)]
struct Context {
    scope: Scope,
    /// Whether only constants may be read.
    constant: bool,
    /// The loops around it, innermost last, each with its counter while nothing disturbs that.
    loops: Vec<Option<VarId>>,
}

impl<'a> Checker<'a> {
    pub(crate) fn new(dialect: Dialect, library: SourceId) -> Self {
        let (variables, pous, arrays, enumerations, records, globals, tasks, assertions) = Default::default();
        Self {
            program: Program {
                dialect,
                library,
                variables,
                pous,
                arrays,
                enumerations,
                records,
                globals,
                tasks,
                assertions,
            },
            diagnostics: Vec::new(),
            names: Names::default(),
            units: Vec::new(),
            pending: HashMap::default(),
            resolving: Vec::new(),
            resolved: 0,
            arrays: HashMap::default(),
            step_members: None,
            overloads: 0,
            context: Context::default(),
        }
    }

    pub(crate) fn run(
        mut self,
        standard: &'a [ast::Item],
        items: &'a [ast::Item],
        assertions: &[ast::Expr],
    ) -> (Program, Vec<Diagnostic>) {
        standard.iter().chain(items).for_each(|item| self.declare_item(item));
        let configuration = self.choose_configuration(items);
        let instances = self.declare_instances(configuration);

        let programs = instances.iter().map(|&(program, ..)| program).collect();

        self.resolve_all();
        self.configure(configuration, instances);
        for assertion in assertions {
            let condition = self.expect(assertion, Type::Bool);
            self.program.assertions.push(condition);
        }
        // The standard POUs come first and use only those before them, so each is known to be needed in time.
        for id in (0..self.units.len() as u32).rev().map(PouId) {
            if self.units[id.0 as usize].needed {
                self.check_body(id);
            }
        }
        self.check_containment();
        self.check_runnable(programs);
        (self.program, self.diagnostics)
    }

    fn within<T>(&mut self, context: Context, check: impl FnOnce(&mut Self) -> T) -> T {
        let outer = std::mem::replace(&mut self.context, context);
        let result = check(self);
        self.context = outer;
        result
    }

    fn report(&mut self, code: Code, span: Span, message: impl Into<String>) -> &mut Diagnostic {
        self.diagnostics.push_mut(Diagnostic::new(code, span, message))
    }

    /// Notes why the current POU cannot run. That is no mistake as long as no task calls it.
    fn obstruct(&mut self, obstacle: Diagnostic) {
        match self.context.scope {
            Scope::Pou(pou) => self.units[pou.0 as usize].obstacles.push(obstacle),
            Scope::Global => self.diagnostics.push(obstacle),
        }
    }

    /// Reports a mistake in an expression, and gives what stands in for it.
    fn reject(
        &mut self,
        code: Code,
        span: Span,
        message: impl Into<String>,
        help: impl Into<String>,
    ) -> Expr {
        self.report(code, span, message).help(help);
        Expr::error(span)
    }

    fn name_of(&self, ty: Type) -> String {
        self.program.type_name(ty)
    }
}

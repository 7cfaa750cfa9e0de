//! Names, types and constants: from syntax trees to a typed [`Program`].
//!
//! Every typing decision is made here. In a typed expression the operands of an operator have one
//! type, each conversion is a node, and time arithmetic is integer arithmetic, so that lowering only
//! has to translate. The standard blocks are written in ST, in `standard/`. This crate does not know
//! the IR.

mod check;
mod dialect;
pub mod expr;
pub mod program;
mod standard;
pub mod types;

use scanback_syntax::{Diagnostic, SourceId, Sources, parse, parse_expression};

pub use dialect::Dialect;
pub use program::Program;

/// What to check.
#[derive(Clone, Debug, Default)]
pub struct Project {
    pub dialect: Dialect,
    pub files: Vec<SourceId>,
    /// Sources that hold one condition each, over globals and program instances.
    pub assertions: Vec<SourceId>,
}

/// Parses and checks a project, adding the standard library to `sources`.
///
/// The diagnostics are in source order. The program is fit to be lowered only if none is an error.
pub fn check(sources: &mut Sources, project: &Project) -> (Program, Vec<Diagnostic>) {
    let library = sources.add(standard::FILE_NAME, standard::source(project.dialect));
    let mut diagnostics = Vec::new();
    let standard = parse(sources, library, &mut diagnostics);
    let items: Vec<_> =
        project.files.iter().flat_map(|&file| parse(sources, file, &mut diagnostics)).collect();
    let assertions: Vec<_> =
        project.assertions.iter().map(|&id| parse_expression(sources, id, &mut diagnostics)).collect();

    let (program, found) = check::Checker::new(project.dialect, library).run(&standard, &items, &assertions);
    diagnostics.extend(found);
    diagnostics.sort_by_key(|diagnostic| diagnostic.span);
    diagnostics.dedup();
    (program, diagnostics)
}

/// Declares an index into one of a program's tables.
macro_rules! id {
    ($name:ident, $table:ident, $item:ty) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub struct $name(pub u32);

        impl std::ops::Index<$name> for crate::Program {
            type Output = $item;

            fn index(&self, id: $name) -> &$item {
                &self.$table[id.0 as usize]
            }
        }

        impl std::ops::IndexMut<$name> for crate::Program {
            fn index_mut(&mut self, id: $name) -> &mut $item {
                &mut self.$table[id.0 as usize]
            }
        }

        impl $name {
            pub(crate) fn add(program: &mut crate::Program, item: $item) -> Self {
                program.$table.push(item);
                Self(program.$table.len() as u32 - 1)
            }
        }
    };
}
use id;

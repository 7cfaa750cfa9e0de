//! What an image tells about its sources: enough to name every place, variable and value without
//! the front end.

use std::fmt;
use std::ops::Range;

use scanback_literal::Temporal;
use serde::{Deserialize, Serialize};

use crate::{Fault, Halt, RangeSet, id};

id! {
    /// A place in the sources that code refers to.
    SiteId
}
id! {
    /// An entry of [`DebugInfo::types`]. A type refers only to types before it.
    TypeId
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct DebugInfo {
    pub sources: Vec<Source>,
    /// The index of the standard library among them.
    pub library: u32,
    /// The name of the dialect that they were read in.
    pub dialect: String,
    /// The names of the POUs (and tasks) that sites lie in.
    pub pous: Vec<String>,
    pub sites: Vec<Site>,
    pub types: Vec<Type>,
    pub variables: Vec<Variable>,
    /// Other names for variables, such as those with or without their list in front.
    pub aliases: Vec<Variable>,
    /// The bytes of the variables that are declared CONSTANT. Code may have copies of their values.
    pub constants: RangeSet,
    /// What the machine gets to see: `%Q`, or without any, the globals and the programs' VAR_OUTPUT.
    pub outputs: RangeSet,
    /// The project's POUs that no task can call, and that have no code.
    pub uncalled: Vec<SiteId>,
    pub charts: Vec<Chart>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Source {
    pub name: String,
    pub text: String,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Site {
    pub source: u32,
    /// Byte offsets into the source's text.
    pub bytes: Range<u32>,
    /// From 1, like the column, which counts characters.
    pub line: u32,
    pub column: u32,
    pub pou: u32,
    pub role: Role,
}

/// What happens at a site.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Role {
    /// Nothing that a trace shows: a call, a safepoint, a division, an access to scratch space.
    Point,
    /// An array is indexed, within these bounds.
    Index {
        low: i32,
        high: i32,
    },
    Position(Construct),
    Marker(String),
    Read(TypeId),
    Write(TypeId),
    /// A statement begins, within so many others. Of one that holds others, the site is only the head.
    Statement(u16),
    /// The same for a further line of a statement or chart: an ELSIF, a label, a loop's next test, an action.
    Heading(u16),
}

/// The kind of block that a position marks.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Construct {
    /// The body of a POU.
    Body,
    /// A branch of an IF or a CASE.
    Branch,
    /// One turn of a loop.
    Turn,
    /// The statements that follow a branch or a loop.
    Rest,
    /// A step is active.
    Step,
    /// The condition of a transition is tested.
    Condition,
    /// A transition fires.
    Transition,
    Action,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Type {
    pub name: String,
    pub size: u32,
    pub shape: Shape,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Shape {
    Bool,
    /// A BOOL that is one bit of its byte.
    Bit(u8),
    Integer {
        signed: bool,
    },
    Real,
    /// A count of `unit` nanoseconds: signed if it has 64 bits, unsigned if it has 32.
    Time {
        kind: Temporal,
        unit: i64,
    },
    Char,
    Text {
        wide: bool,
    },
    Enumeration {
        signed: bool,
        values: Vec<(String, i64)>,
    },
    /// Inclusive bounds; the last index runs fastest.
    Array {
        bounds: Vec<(i32, i32)>,
        element: TypeId,
    },
    /// A structure, an instance or a step. The members' addresses are offsets; in a union they overlap.
    Record(Vec<Variable>),
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Variable {
    /// Located variables and constants lie outside their instance, and are listed by their whole path.
    pub name: String,
    pub address: u32,
    pub ty: TypeId,
}

/// The graph of an SFC, tied to the positions that its code passes.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Chart {
    pub pou: u32,
    pub steps: Vec<Step>,
    pub transitions: Vec<Transition>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Step {
    pub name: String,
    pub initial: bool,
    pub active: SiteId,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Transition {
    /// Indexes of steps.
    pub from: Vec<u32>,
    pub to: Vec<u32>,
    pub tested: SiteId,
    pub fired: SiteId,
}

impl Role {
    /// The type of the variable that is read or written.
    pub fn accessed(&self) -> Option<TypeId> {
        match *self {
            Self::Read(ty) | Self::Write(ty) => Some(ty),
            _ => None,
        }
    }

    pub fn is_access(&self) -> bool {
        self.accessed().is_some()
    }
}

/// A site as people name it. It prints as `file:line:column`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Location<'a> {
    pub file: &'a str,
    pub line: u32,
    pub column: u32,
    pub pou: &'a str,
}

impl fmt::Display for Location<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}:{}", self.file, self.line, self.column)
    }
}

impl DebugInfo {
    pub fn site(&self, id: SiteId) -> &Site {
        &self.sites[id.index()]
    }

    /// The source text of a site.
    pub fn text(&self, id: SiteId) -> &str {
        let Site { source, bytes, .. } = self.site(id);
        &self.sources[*source as usize].text[bytes.start as usize..bytes.end as usize]
    }

    pub fn ty(&self, id: TypeId) -> &Type {
        &self.types[id.index()]
    }

    pub fn location(&self, id: SiteId) -> Location<'_> {
        let site = self.site(id);
        let (file, pou) = (&self.sources[site.source as usize].name, &self.pous[site.pou as usize]);
        Location { file, line: site.line, column: site.column, pou }
    }

    /// What went wrong, in words.
    pub fn describe(&self, halt: &Halt) -> String {
        let role = halt.stack.first().map(|&site| &self.site(site).role);
        match (halt.fault, role) {
            (Some(Fault::IndexOutOfBounds), Some(Role::Index { low, high })) => {
                format!("index {} is outside the array's bounds {low}..{high}", halt.detail)
            }
            (Some(Fault::BadPointer), _) if halt.detail == 0 => {
                "a null pointer, reference or interface is used".to_owned()
            }
            (Some(fault), _) => fault.to_string(),
            (None, _) => "the cycle was stopped".to_owned(),
        }
    }
}

impl fmt::Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::DivisionByZero => "division by zero",
            Self::IndexOutOfBounds => "an index is outside its array's bounds",
            Self::BadPointer => "a pointer does not point at a variable",
            Self::StackOverflow => "stack overflow: the recursion is too deep",
            Self::Watchdog => "the watchdog stopped a cycle that took too long",
            Self::Assertion => "the assertion does not hold",
        })
    }
}

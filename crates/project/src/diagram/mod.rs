//! FBD, LD and CFC: elements that are wired together, whatever file they were read from.
//!
//! Each element that has an effect becomes a statement in two steps. First the blocks and edge
//! detectors that feed it run (`statement.rs`, `block.rs`); then its expression is put together from
//! their results and from variables, as they are at that moment (`flow.rs`). A function whose result has
//! one reader is not run but kept as an expression, unless another statement has to come first.

mod block;
mod flow;
mod order;
mod statement;

pub(crate) use statement::Writer;

use crate::scope::Scope;
use crate::translation::{Obstacle, Translation};

/// Whose rules decide what runs when.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Rules {
    /// Numbered elements, then outputs by position. Each reads its contacts anew.
    Beremiz,
    /// In the order given. The power at a branch is worked out once.
    Networks,
    /// By number alone.
    Cfc,
}

pub(crate) struct Diagram {
    pub rules: Rules,
    pub elements: Vec<Element>,
    /// The elements that may have an effect, in the order of the file.
    pub sequence: Vec<usize>,
}

pub(crate) struct Element {
    pub line: u32,
    pub kind: Kind,
    /// A block has any number of each, and all else has one.
    pub inputs: Vec<Pin>,
    pub outputs: Vec<Pin>,
    /// Its place in an explicit order of execution.
    pub number: Option<u64>,
    /// Down, and across.
    pub position: (i64, i64),
}

pub(crate) enum Kind {
    /// Takes no part: a comment, the right rail, a step.
    Inert,
    Rail,
    Read(String),
    /// Gives the variable to those who read from it.
    Write(String),
    /// Its modifiers are those of its output.
    Contact(String),
    /// Its modifiers are those of its input, but the power goes on unchanged.
    Coil(String),
    /// A connector or a continuation.
    Link,
    Block(Block),
    Label(String),
    Jump(String),
    Return,
    /// The condition of a transition.
    Condition,
}

pub(crate) enum Block {
    Instance(String),
    Function {
        name: String,
        /// The type of its result, if it is one of the file's own.
        own: Option<String>,
    },
    /// Statements in a box.
    Execute(Translation),
}

#[derive(Default)]
pub(crate) struct Pin {
    pub name: String,
    pub modifiers: Modifiers,
    /// Of an input. Several are combined with OR.
    pub wires: Vec<Wire>,
    /// Of a function block's output, if it is known.
    pub ty: Option<String>,
}

#[derive(Clone, Copy, Default, PartialEq)]
pub(crate) struct Modifiers {
    pub negated: bool,
    /// `R_TRIG` or `F_TRIG`.
    pub edge: Option<&'static str>,
    /// The value that is stored while there is power.
    pub latch: Option<bool>,
}

/// An output of an element.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Wire {
    pub element: usize,
    pub pin: usize,
}

impl Element {
    pub(crate) fn new(line: u32, kind: Kind, input: Pin) -> Self {
        Self {
            line,
            kind,
            inputs: vec![input],
            outputs: vec![Pin::default()],
            number: None,
            position: (0, 0),
        }
    }

    fn input(&self, name: &str) -> Option<usize> {
        self.inputs.iter().position(|pin| pin.is(name))
    }

    /// The input that an output of a block is the other end of.
    fn passed_through(&self, output: usize) -> Option<usize> {
        self.input(&self.outputs[output].name).filter(|_| !self.outputs[output].name.is_empty())
    }

    /// The input EN, if something other than a constant TRUE drives it.
    fn enabler(&self, diagram: &Diagram) -> Option<usize> {
        self.input("EN").filter(|&pin| match &self.inputs[pin].wires[..] {
            [] => false,
            [only] if self.inputs[pin].modifiers == Modifiers::default() => {
                !matches!(diagram.elements[only.element].kind, Kind::Rail)
            }
            _ => true,
        })
    }
}

impl Pin {
    pub(crate) fn fed_by(wires: Vec<Wire>) -> Self {
        Self { wires, ..Self::default() }
    }

    pub(crate) fn is(&self, name: &str) -> bool {
        self.name.eq_ignore_ascii_case(name)
    }
}

impl Diagram {
    /// Adds an element, and gives its first output.
    pub(crate) fn push(&mut self, element: Element) -> Wire {
        self.elements.push(element);
        Wire { element: self.elements.len() - 1, pin: 0 }
    }

    pub(crate) fn translate(&self, scope: &mut Scope) -> Result<Translation, Obstacle> {
        let mut writer = Writer::new(self, scope);
        order::of(self).into_iter().try_for_each(|element| writer.run(element))?;
        Ok(writer.finish())
    }
}

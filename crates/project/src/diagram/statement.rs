//! Writes the statements of a diagram, each after those that it depends on.

use std::collections::{BTreeMap, BTreeSet};

use super::block::Pending;
use super::flow::Series;
use super::{Diagram, Element, Kind, Modifiers, Rules, Wire};
use crate::scope::Scope;
use crate::term::Term;
use crate::translation::{Obstacle, Translation};

/// How many elements may stand in series.
const LONGEST_CHAIN: u32 = 400;
/// How often an element may be visited, on average.
const VISITS: usize = 2_000;

/// Where an edge is detected.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Site {
    Input(usize, usize),
    Output(Wire),
}

pub(crate) struct Writer<'a> {
    pub(super) diagram: &'a Diagram,
    pub(super) scope: &'a mut Scope,
    pub(super) out: Translation,
    /// The elements that each output is wired to.
    pub(super) readers: BTreeMap<Wire, Vec<usize>>,
    /// The blocks that have run or are about to, and what else is worked out only once.
    pub(super) started: BTreeSet<usize>,
    /// What has been prepared for the statement at hand.
    visited: BTreeSet<Wire>,
    pub(super) pending: Vec<Pending>,
    /// The variable that holds an output.
    pub(super) variables: BTreeMap<Wire, Term>,
    pub(super) edges: BTreeMap<Site, Term>,
    /// What wires carry, alone or joined, for the expression at hand.
    pub(super) flows: BTreeMap<Vec<Wire>, Series>,
    depth: u32,
    visits: usize,
    ends_in_label: bool,
}

impl<'a> Writer<'a> {
    pub(crate) fn new(diagram: &'a Diagram, scope: &'a mut Scope) -> Self {
        let mut readers = BTreeMap::<_, Vec<_>>::new();
        for (index, element) in diagram.elements.iter().enumerate() {
            for &wire in element.inputs.iter().flat_map(|pin| &pin.wires) {
                readers.entry(wire).or_default().push(index);
            }
        }
        let (out, started, visited, pending, variables, edges, flows) = Default::default();
        let (depth, visits, ends_in_label) = Default::default();
        Self {
            diagram,
            scope,
            out,
            readers,
            started,
            visited,
            pending,
            variables,
            edges,
            flows,
            depth,
            visits,
            ends_in_label,
        }
    }

    pub(crate) fn finish(mut self) -> Translation {
        self.settle();
        if let Some(last) = self.diagram.elements.last().filter(|_| self.ends_in_label) {
            self.out.generated(last.line, "  ;");
        }
        self.out
    }

    /// The value that reaches an element. Every block on the way becomes a statement.
    pub(crate) fn condition(&mut self, index: usize) -> Result<Option<Term>, Obstacle> {
        self.visited.clear();
        self.prepare(index, 0, true)?;
        self.settle();
        self.input(index, 0)
    }

    pub(super) fn element(&self, index: usize) -> &'a Element {
        &self.diagram.elements[index]
    }

    pub(super) fn readers_of(&self, wire: Wire) -> &[usize] {
        self.readers.get(&wire).map_or(&[], Vec::as_slice)
    }

    /// Gives an element its effect.
    pub(super) fn run(&mut self, index: usize) -> Result<(), Obstacle> {
        let element = self.element(index);
        self.ends_in_label = matches!(element.kind, Kind::Label(_));
        self.visited.clear();
        let statement = match &element.kind {
            Kind::Block(_) => return self.block(index),
            Kind::Label(name) => {
                self.settle();
                self.out.generated(element.line, &format!("{name}:"));
                return Ok(());
            }
            Kind::Write(target) | Kind::Coil(target) => return self.store(index, target),
            Kind::Jump(label) => format!("JMP {label};"),
            _ => "RETURN;".to_owned(),
        };
        self.prepare(index, 0, self.diagram.rules != Rules::Cfc)?;
        let condition = self.input(index, 0)?.unwrap_or(Term::truth(true));
        self.emit(element.line, &condition.guarding(&statement));
        Ok(())
    }

    fn store(&mut self, index: usize, target: &str) -> Result<(), Obstacle> {
        let element = self.element(index);
        self.prepare(index, 0, self.diagram.rules != Rules::Cfc)?;
        let is_coil = matches!(element.kind, Kind::Coil(_));
        if is_coil {
            self.share(Wire { element: index, pin: 0 })?;
        }
        // What a disabled block gives is not stored; in Beremiz, not even its ENO.
        let is_held = |wire: Wire| {
            self.diagram.rules == Rules::Beremiz || !self.element(wire.element).outputs[wire.pin].is("ENO")
        };
        let guard = match element.inputs[0].wires[..] {
            [only] if !is_coil && is_held(only) => self.enabled(only.element),
            _ => None,
        };
        let Some(value) = self.input(index, 0)? else { return Ok(()) };
        let statement = match element.inputs[0].modifiers.latch {
            Some(latch) => value.guarding(&format!("{target} := {};", Term::truth(latch))),
            None => format!("{target} := {value};"),
        };
        self.emit(element.line, &guard.unwrap_or(Term::truth(true)).guarding(&statement));
        Ok(())
    }

    /// Runs what must run before an input can be read. Blocks are among that only if `pull`.
    pub(super) fn prepare(&mut self, index: usize, pin: usize, pull: bool) -> Result<(), Obstacle> {
        self.prepare_wires(index, pin, pull)?;
        let Element { line, inputs, .. } = self.element(index);
        if inputs[pin].modifiers.edge.is_some()
            && let Some(value) = self.wired(&inputs[pin].wires)?
        {
            self.detect(*line, Site::Input(index, pin), inputs[pin].modifiers, value);
        }
        Ok(())
    }

    fn prepare_wires(&mut self, index: usize, pin: usize, pull: bool) -> Result<(), Obstacle> {
        self.descend(index)?;
        for &wire in &self.element(index).inputs[pin].wires {
            self.prepare_output(wire, pull)?;
        }
        self.ascend();
        Ok(())
    }

    fn prepare_output(&mut self, wire: Wire, pull: bool) -> Result<(), Obstacle> {
        let source = self.element(wire.element);
        let is_block = matches!(source.kind, Kind::Block(_));
        if !self.visited.insert(wire) || !is_block && self.started.contains(&wire.element) {
            return Ok(());
        }
        if is_block && pull {
            // Each statement has edge detectors of its own.
            let visited = std::mem::take(&mut self.visited);
            self.block(wire.element)?;
            self.visited = visited;
        }
        let modifiers = source.outputs[wire.pin].modifiers;
        if modifiers.edge.is_some()
            && let Some(value) = self.unmodified(wire)?
        {
            self.detect(source.line, Site::Output(wire), modifiers, value);
        }
        if matches!(source.kind, Kind::Contact(_) | Kind::Coil(_) | Kind::Link) {
            self.prepare_wires(wire.element, 0, pull)?;
            self.share(wire)?;
            if matches!(source.kind, Kind::Link) && pull {
                self.started.insert(wire.element);
            }
        }
        Ok(())
    }

    /// Gives the power at a branch a variable, if the rules have it worked out once.
    fn share(&mut self, wire: Wire) -> Result<(), Obstacle> {
        let source = self.element(wire.element);
        let branches = match (&source.kind, self.readers_of(wire)) {
            (Kind::Coil(_), readers) => !readers.is_empty(),
            (Kind::Contact(_), [first, rest @ ..]) => {
                rest.iter().any(|&other| self.sink(other) != self.sink(*first))
            }
            _ => false,
        };
        if self.diagram.rules == Rules::Networks
            && branches
            && self.started.insert(wire.element)
            && let Some(power) = self.wired(&[wire])?
        {
            let variable = self.named(source.line, "power", "BOOL", &power);
            self.variables.insert(wire, variable);
        }
        Ok(())
    }

    /// The element that a row of contacts ends in.
    fn sink(&self, mut index: usize) -> usize {
        for _ in 0..LONGEST_CHAIN {
            match (&self.element(index).kind, self.readers_of(Wire { element: index, pin: 0 })) {
                (Kind::Contact(_), [next, ..]) => index = *next,
                _ => break,
            }
        }
        index
    }

    fn detect(&mut self, line: u32, site: Site, modifiers: Modifiers, value: Term) {
        let Some(edge) = modifiers.edge else { return };
        let name = self.scope.add(line, edge, edge);
        self.out.generated(line, &format!("  {name}(CLK := {});", value.negated_if(modifiers.negated)));
        self.edges.insert(site, Term::atom(format!("{name}.Q")));
    }

    /// Stores a value in a new variable, which changes nothing that a pending function reads.
    pub(super) fn named(&mut self, line: u32, stem: &str, ty: &str, value: &Term) -> Term {
        let name = self.scope.add(line, stem, ty);
        self.out.generated(line, &format!("  {name} := {value};"));
        Term::atom(name)
    }

    pub(super) fn emit(&mut self, line: u32, statement: &str) {
        self.settle();
        self.out.generated(line, &format!("  {statement}"));
    }

    /// Bounds recursion and time. An obstacle ends the translation, so it needs no `ascend`.
    pub(super) fn descend(&mut self, index: usize) -> Result<(), Obstacle> {
        self.depth += 1;
        self.visits += 1 + self.element(index).inputs.iter().map(|pin| pin.wires.len()).max().unwrap_or(0);
        if self.depth > LONGEST_CHAIN || self.visits > VISITS * self.diagram.elements.len() {
            let what = format!(
                "wires that form a loop without a block, or a chain of over {LONGEST_CHAIN} elements"
            );
            return Err(Obstacle::new(self.element(index).line, what));
        }
        Ok(())
    }

    pub(super) fn ascend(&mut self) {
        self.depth -= 1;
    }
}

//! The expression for what wires carry: contacts in series are AND, and wires that meet are OR.

use std::rc::Rc;

use super::statement::Site;
use super::{Block, Kind, Wire, Writer};
use crate::term::Term;
use crate::translation::Obstacle;

/// Factors from the left rail on, of which there are none for the rail itself. Branches share those in
/// front of the place where they part.
pub(super) type Series = Vec<Rc<Term>>;

impl Writer<'_> {
    /// The value of a prepared input; `None` if nothing drives it.
    pub(super) fn input(&mut self, index: usize, pin: usize) -> Result<Option<Term>, Obstacle> {
        if let Some(edge) = self.edges.get(&Site::Input(index, pin)) {
            return Ok(Some(edge.clone()));
        }
        let element = self.element(index);
        let shared = matches!(element.kind, Kind::Coil(_))
            .then(|| self.variables.get(&Wire { element: index, pin: 0 }).cloned())
            .flatten();
        let value = if shared.is_some() { shared } else { self.wired(&element.inputs[pin].wires)? };
        Ok(value.map(|value| value.negated_if(element.inputs[pin].modifiers.negated)))
    }

    pub(super) fn wired(&mut self, wires: &[Wire]) -> Result<Option<Term>, Obstacle> {
        let outer = std::mem::take(&mut self.flows);
        let series = self.joined(wires)?;
        self.flows = outer;
        Ok(series.map(|series| product(&series)))
    }

    fn joined(&mut self, wires: &[Wire]) -> Result<Option<Series>, Obstacle> {
        let mut key = wires.to_vec();
        key.sort();
        if let Some(known) = self.flows.get(&key) {
            return Ok(Some(known.clone()));
        }
        let mut branches = Vec::new();
        for &wire in wires {
            branches.extend(self.flow(wire)?);
        }
        if branches.len() < 2 {
            return Ok(branches.pop());
        }
        let mut series = parallel(branches.iter().map(Vec::as_slice).collect());
        // Crossed wires can repeat a factor, and would double the text at each stage.
        if let Some(last) = series.last_mut().filter(|last| last.is_long()) {
            *last = Rc::new(self.named(self.element(wires[0].element).line, "power", "BOOL", last));
        }
        self.flows.insert(key, series.clone());
        Ok(Some(series))
    }

    fn flow(&mut self, wire: Wire) -> Result<Option<Series>, Obstacle> {
        if let Some(known) = self.flows.get(&[wire][..]) {
            return Ok(Some(known.clone()));
        }
        self.descend(wire.element)?;
        let source = self.element(wire.element);
        let series = match &source.kind {
            Kind::Rail => Some(Vec::new()),
            Kind::Contact(_) | Kind::Coil(_) if self.variables.contains_key(&wire) => {
                Some(vec![Rc::new(self.variables[&wire].clone())])
            }
            Kind::Coil(_) | Kind::Link => self.joined(&source.inputs[0].wires)?,
            Kind::Contact(variable) => {
                let loose = || {
                    Obstacle::new(
                        source.line,
                        format!("the contact {variable}, which has no wire on its left"),
                    )
                };
                let mut series = self.joined(&source.inputs[0].wires)?.ok_or_else(loose)?;
                series.extend(self.output(wire)?.map(Rc::new));
                Some(series)
            }
            _ => self.output(wire)?.map(|value| vec![Rc::new(value)]),
        };
        self.ascend();
        self.flows.extend(series.clone().map(|series| (vec![wire], series)));
        Ok(series)
    }

    fn output(&mut self, wire: Wire) -> Result<Option<Term>, Obstacle> {
        if let Some(edge) = self.edges.get(&Site::Output(wire)) {
            return Ok(Some(edge.clone()));
        }
        let negated = self.element(wire.element).outputs[wire.pin].modifiers.negated;
        Ok(self.unmodified(wire)?.map(|value| value.negated_if(negated)))
    }

    pub(super) fn unmodified(&mut self, wire: Wire) -> Result<Option<Term>, Obstacle> {
        let source = self.element(wire.element);
        let pin = &source.outputs[wire.pin];
        Ok(match &source.kind {
            Kind::Read(text) | Kind::Write(text) | Kind::Contact(text) => {
                (!text.is_empty()).then(|| Term::written(text))
            }
            Kind::Block(_) if pin.is("ENO") => Some(self.result(wire)),
            Kind::Block(block) => match (source.passed_through(wire.pin), block) {
                (Some(input), _) => self.wired(&source.inputs[input].wires)?,
                (None, Block::Instance(name)) => Some(Term::atom(format!("{name}.{}", pin.name))),
                (None, _) => Some(self.result(wire)),
            },
            _ => None,
        })
    }
}

fn product(series: &[Rc<Term>]) -> Term {
    match series {
        [] => Term::truth(true),
        _ => Term::apply("AND", &Vec::from_iter(series.iter().map(|factor| Term::clone(factor)))),
    }
}

/// One series for several in parallel, with what they share at the start written once. It recurses
/// no deeper than they are long.
fn parallel(branches: Vec<&[Rc<Term>]>) -> Series {
    let first = branches[0];
    let is_shared = |&at: &usize| {
        branches.iter().all(|branch| branch.get(at).is_some_and(|own| Rc::ptr_eq(own, &first[at])))
    };
    let shared = (0..first.len()).take_while(is_shared).count();
    let mut series = first[..shared].to_vec();
    let mut rests = Vec::from_iter(branches.iter().map(|branch| &branch[shared..]));
    let bypassed = rests.iter().any(|rest| rest.is_empty());
    rests.retain(|rest| !rest.is_empty());
    let mut alternatives = Vec::new();
    while let Some(head) = rests.first().map(|rest| &rest[0]) {
        let group;
        (group, rests) = rests.iter().partition(|rest| Rc::ptr_eq(&rest[0], head));
        alternatives.push(product(&parallel(group)));
    }
    // A bare wire makes the other branches idle, but a function among them must still be called.
    if bypassed {
        alternatives.retain(|alternative| alternative.calls);
        alternatives.extend((!alternatives.is_empty()).then(|| Term::truth(true)));
    }
    series.extend((!alternatives.is_empty()).then(|| Rc::new(Term::apply("OR", &alternatives))));
    series
}

//! Instruction List.
//!
//! The accumulator is kept as an expression, which grows until an instruction uses it. It gets a
//! variable only where it must outlast a statement, or reach a label.

mod embedded;
mod parse;

use std::collections::BTreeMap;

pub(crate) use embedded::{is_il, translate_within};
use parse::{Instruction, Operation, When};

use crate::scan::{self, Token};
use crate::scope::{INFERRED, Scope};
use crate::term::{self, Term};
use crate::translation::{Obstacle, Translation};

/// Of brackets, and of lists of arguments.
const DEEPEST_NESTING: usize = 50;

/// Translates a body. With `result`, the accumulator is stored in that variable at the end.
pub(crate) fn translate(
    tokens: &[Token<'_>],
    result: Option<&str>,
    scope: &mut Scope,
) -> Result<Translation, Obstacle> {
    let mut instructions = parse::instructions(tokens)?;
    instructions.extend(result.map(|target| Instruction {
        line: tokens.last().map_or(1, |token| token.line),
        operation: Operation::Store { target: target.to_owned(), negated: false },
    }));
    let mut out = Translation::default();
    let mut machine = Machine::new(scope, &mut out, 0);
    machine.run(&instructions, false)?;
    machine.discard();
    Ok(out)
}

/// A transition's condition, as an expression. If it takes statements, a method is added for them.
pub(crate) fn condition(
    tokens: &[Token<'_>],
    line: u32,
    scope: &mut Scope,
    methods: &mut Translation,
) -> Term {
    let mut inner = scope.inner();
    let mut statements = Translation::default();
    let mut machine = Machine::new(&mut inner, &mut statements, 0);
    let value =
        parse::instructions(tokens).and_then(|all| machine.run(&all, true)).and_then(|()| machine.take());
    if let Some(value) = value.ok().filter(|_| statements.text().is_empty()) {
        return value;
    }
    let name = scope.reserve("condition");
    let mut inner = scope.inner();
    let body = translate(tokens, Some(&name), &mut inner);
    methods.generated(line, &format!("METHOD {name} : BOOL"));
    inner.write("VAR_INST", methods);
    methods.body(body);
    methods.generated(line, "END_METHOD");
    Term::call(&name, &[])
}

struct Machine<'a> {
    scope: &'a mut Scope,
    out: &'a mut Translation,
    /// How many lists of arguments it stands in.
    depth: usize,
    line: u32,
    accumulator: Option<Term>,
    /// For each open bracket: the left operand, the function, and whether the right one is negated.
    deferred: Vec<(Term, String, bool)>,
    /// By label in upper case: the variable in which the accumulator gets there, if it is read there.
    carriers: BTreeMap<String, String>,
}

/// For each instruction, and for the end, whether the accumulator that reaches it is read.
fn liveness(instructions: &[Instruction<'_, '_>], at_end: bool) -> Vec<bool> {
    let mut live = vec![at_end; instructions.len() + 1];
    let mut labels = BTreeMap::new();
    // The second pass knows the labels that jumps lead back to.
    for _ in 0..2 {
        for (at, instruction) in instructions.iter().enumerate().rev() {
            live[at] = match &instruction.operation {
                Operation::Load(_) | Operation::Evaluate { .. } | Operation::Return { when: None } => false,
                Operation::Label(name) => {
                    labels.insert(name.to_ascii_uppercase(), live[at + 1]);
                    live[at + 1]
                }
                Operation::Call { when: None, .. } => live[at + 1],
                Operation::Jump { when: None, label } => {
                    labels.get(&label.to_ascii_uppercase()) == Some(&true)
                }
                _ => true,
            };
        }
    }
    live
}

impl<'a> Machine<'a> {
    fn new(scope: &'a mut Scope, out: &'a mut Translation, depth: usize) -> Self {
        Self {
            scope,
            out,
            depth,
            line: 1,
            accumulator: None,
            deferred: Vec::new(),
            carriers: BTreeMap::new(),
        }
    }

    fn run(&mut self, instructions: &[Instruction<'_, '_>], is_read: bool) -> Result<(), Obstacle> {
        let live = liveness(instructions, is_read);
        for (at, instruction) in instructions.iter().enumerate().filter(|&(at, _)| live[at]) {
            let Operation::Label(label) = instruction.operation else { continue };
            // A variable that is stored at once can carry the value itself, and has the right type.
            let carrier = match instructions.get(at + 1).map(|next| &next.operation) {
                Some(Operation::Store { target, negated: false }) if self.scope.owns(target) => {
                    target.clone()
                }
                _ => self.scope.add(instruction.line, &format!("at_{label}"), INFERRED),
            };
            self.carriers.insert(label.to_ascii_uppercase(), carrier);
        }
        for (instruction, &is_read) in instructions.iter().zip(&live[1..]) {
            self.line = instruction.line;
            self.execute(&instruction.operation, is_read)?;
        }
        if !self.deferred.is_empty() {
            return Err(Obstacle::new(self.line, "a `(` in IL that is never closed"));
        }
        if let Some(Operation::Label(_)) = instructions.last().map(|last| &last.operation) {
            self.emit(";");
        }
        Ok(())
    }

    /// `is_read` tells whether the accumulator is read afterwards.
    fn execute(&mut self, operation: &Operation<'_, '_>, is_read: bool) -> Result<(), Obstacle> {
        let is_flow = matches!(operation, Operation::Label(_) | Operation::Jump { .. });
        if is_flow && !self.deferred.is_empty() {
            return Err(Obstacle::new(self.line, "a jump or label within brackets in IL"));
        }
        match operation {
            Operation::Label(label) => {
                self.carry(label);
                self.out.generated(self.line, &format!("{label}:"));
                self.accumulator = self.carriers.get(&label.to_ascii_uppercase()).map(Term::atom);
            }
            Operation::Load(value) => {
                self.discard();
                self.accumulator = Some(value.clone());
            }
            Operation::Store { target, negated } => self.store(target, *negated, is_read)?,
            Operation::Drive { pin, target } => {
                let is_block = pin.len() > 1
                    || self.scope.type_of(target).is_some_and(|ty| !ty.eq_ignore_ascii_case("BOOL"));
                let value = self.value(is_read, Some(target))?;
                self.emit(&match is_block {
                    true => format!("{target}({pin} := {value});"),
                    false => value.guarding(&format!("{target} := {};", Term::truth(pin == "S"))),
                });
            }
            Operation::Apply { function, operands } => {
                let first = self.take()?;
                self.apply(function, [&[first], &operands[..]].concat());
            }
            Operation::Defer { function, negated, first } => {
                if self.deferred.len() == DEEPEST_NESTING {
                    return Err(Obstacle::new(self.line, "brackets in IL that are nested this deeply"));
                }
                let left = self.take()?;
                self.deferred.push((left, function.clone(), *negated));
                self.accumulator = first.clone();
            }
            Operation::Resume => {
                let right = self.take()?;
                let unopened = Obstacle::new(self.line, "a `)` in IL that closes nothing");
                let (left, function, negated) = self.deferred.pop().ok_or(unopened)?;
                self.apply(&function, vec![left, right.negated_if(negated)]);
            }
            Operation::Evaluate { function, arguments } => {
                self.discard();
                self.accumulator = Some(self.call(function, arguments)?);
            }
            Operation::Call { when, block, arguments } => self.invoke(*when, block, arguments, is_read)?,
            Operation::Jump { when: None, label } => {
                self.carry(label);
                self.emit(&format!("JMP {label};"));
            }
            Operation::Jump { when: Some(when), label } => {
                let carrier = self.carriers.get(&label.to_ascii_uppercase());
                let carry = carrier.map(|name| format!("{name} := {}; ", Term::truth(*when)));
                self.leave(*when, &format!("{}JMP {label};", carry.unwrap_or_default()))?;
            }
            Operation::Return { when: None } => {
                self.discard();
                self.emit("RETURN;");
            }
            Operation::Return { when: Some(when) } => self.leave(*when, "RETURN;")?,
        }
        Ok(())
    }

    fn store(&mut self, target: &str, negated: bool, is_read: bool) -> Result<(), Obstacle> {
        let stands_in = is_read && !negated && self.scope.owns(target);
        let value = self.value(is_read && !stands_in, negated.then_some(target))?;
        if negated || value.text() != target {
            self.emit(&format!("{target} := {};", value.clone().negated_if(negated)));
        }
        if stands_in {
            self.accumulator = Some(if value.is_literal() { value } else { Term::atom(target) });
        }
        Ok(())
    }

    fn invoke(
        &mut self,
        when: When,
        block: &str,
        arguments: &[Token<'_>],
        is_read: bool,
    ) -> Result<(), Obstacle> {
        let is_function =
            is_read && !arguments.is_empty() && scan::is_name(block) && !self.scope.declares(block);
        let mut condition = Term::truth(true);
        match when {
            Some(when) => condition = self.value(is_read, Some(block))?.negated_if(!when),
            None if is_read && !is_function && self.accumulator.is_some() => {
                drop(self.value(true, Some(block))?)
            }
            None => self.discard(),
        }
        let call = self.call(block, arguments)?;
        if is_function && when.is_none() {
            self.accumulator = Some(call);
        } else {
            self.emit(&condition.guarding(&format!("{call};")));
        }
        Ok(())
    }

    /// An argument may be instructions in brackets.
    fn call(&mut self, callee: &str, arguments: &[Token<'_>]) -> Result<Term, Obstacle> {
        let mut written = Vec::new();
        for argument in scan::commas(arguments) {
            written.push(match argument {
                [pin, assign, open, inner @ .., _]
                    if assign.text == ":=" && open.text == "(" && is_il(inner) =>
                {
                    if self.depth == DEEPEST_NESTING {
                        return Err(Obstacle::new(pin.line, "IL calls that are nested this deeply"));
                    }
                    let mut machine = Machine::new(self.scope, self.out, self.depth + 1);
                    machine.run(&parse::instructions(inner)?, true)?;
                    format!("{} := {}", pin.text, machine.take()?)
                }
                _ => scan::join(argument),
            });
        }
        Ok(Term::call(callee, &written))
    }

    fn apply(&mut self, function: &str, mut operands: Vec<Term>) {
        for operand in &mut operands {
            if operand.is_long() || operand.may_overflow && !term::is_modular(function) {
                *operand = self.named(operand);
            }
        }
        self.accumulator = Some(Term::apply(function, &operands));
    }

    /// Leaves the sequence if the accumulator is `when`, so that it is known for whatever follows.
    fn leave(&mut self, when: bool, statements: &str) -> Result<(), Obstacle> {
        let condition = self.take()?.negated_if(!when);
        self.emit(&condition.guarding(statements));
        self.accumulator = Some(Term::truth(!when));
        Ok(())
    }

    fn carry(&mut self, label: &str) {
        let Some(carrier) = self.carriers.get(&label.to_ascii_uppercase()).cloned() else {
            return self.discard();
        };
        if let Some(value) = self.accumulator.take().filter(|value| value.text() != carrier) {
            self.emit(&format!("{carrier} := {value};"));
        }
    }

    fn take(&mut self) -> Result<Term, Obstacle> {
        let empty = || Obstacle::new(self.line, "an IL instruction that has no value loaded before it");
        self.accumulator.take().ok_or_else(empty)
    }

    /// The accumulator, for a statement that may give `changed` another value. It is kept if `is_read`.
    fn value(&mut self, is_read: bool, changed: Option<&str>) -> Result<Term, Obstacle> {
        let value = self.take()?;
        if !is_read {
            return Ok(value);
        }
        let is_safe = |changed: &str| {
            !changed.eq_ignore_ascii_case(value.text())
                && self.scope.type_of(changed).is_some_and(|ty| ty.eq_ignore_ascii_case("BOOL"))
        };
        let lasts = value.is_literal() || self.scope.owns(value.text()) && changed.is_none_or(is_safe);
        let value = if lasts { value } else { self.named(&value) };
        self.accumulator = Some(value.clone());
        Ok(value)
    }

    /// A call is made even if nothing reads its result.
    fn discard(&mut self) {
        if let Some(value) = self.accumulator.take().filter(|value| value.calls) {
            self.named(&value);
        }
    }

    fn named(&mut self, value: &Term) -> Term {
        let name = self.scope.add(self.line, "result", INFERRED);
        self.out.generated(self.line, &format!("  {name} := {value};"));
        Term::atom(name)
    }

    /// The left operands of open brackets were read before the statement, which may change them.
    fn emit(&mut self, statement: &str) {
        let is_fixed =
            |left: &Term| left.is_literal() || left.is_simple() && left.text().starts_with("_result");
        let mut deferred = std::mem::take(&mut self.deferred);
        for (left, ..) in deferred.iter_mut().filter(|(left, ..)| !is_fixed(left)) {
            *left = self.named(left);
        }
        self.deferred = deferred;
        self.out.generated(self.line, &format!("  {statement}"));
    }
}

//! Turns small conditionals that only compute integers into selects, which cannot be mispredicted.

use std::collections::BTreeMap;

use scanback_ir::code::{Body, Function, Inst, Kind, Local, Op, Operand};

/// Instructions in both branches together.
const MOST: usize = 12;

pub(super) fn run(function: &mut Function) {
    let mut body = std::mem::take(&mut function.body);
    flatten(function, &mut body);
    function.body = body;
}

/// Whether a branch may run although it is not taken: it is cheap, cannot fault, and reads no local
/// after setting one, so that its assignments can wait until the end.
fn is_harmless(function: &Function, body: &Body) -> bool {
    let is_integer = |operand| !function.num(operand).is_float();
    let mut has_set = false;
    body.0.iter().all(|inst| match *inst {
        Inst::Set(_, value) => {
            has_set = true;
            is_integer(value)
        }
        Inst::Let(_, Op::Get(_)) => !has_set,
        Inst::Let(
            value,
            Op::Unary(_, a) | Op::Binary(_, a, _) | Op::Compare(_, a, _) | Op::Select(a, ..),
        ) => is_integer(a) && is_integer(value.into()),
        _ => false,
    })
}

fn flatten(function: &mut Function, body: &mut Body) {
    for mut inst in std::mem::take(&mut body.0) {
        inst.bodies_mut().for_each(|inner| flatten(function, inner));
        let (condition, branches) = match inst {
            Inst::If(condition, then, otherwise)
                if then.0.len() + otherwise.0.len() <= MOST
                    && is_harmless(function, &then)
                    && is_harmless(function, &otherwise) =>
            {
                (condition, [then, otherwise])
            }
            _ => {
                body.0.push(inst);
                continue;
            }
        };
        let mut assigned: BTreeMap<Local, [Option<Operand>; 2]> = BTreeMap::new();
        for (side, branch) in branches.into_iter().enumerate() {
            for inst in branch.0 {
                match inst {
                    Inst::Set(local, value) => assigned.entry(local).or_default()[side] = Some(value),
                    _ => body.0.push(inst),
                }
            }
        }
        for (local, sides) in assigned {
            let kind = Kind::Num(function.locals[local.index()].num());
            let mut define = |op| {
                let value = function.new_value(kind);
                body.0.push(Inst::Let(value, op));
                Operand::from(value)
            };
            let [then, otherwise] = sides.map(|side| side.unwrap_or_else(|| define(Op::Get(local))));
            let chosen = define(Op::Select(condition, then, otherwise));
            body.0.push(Inst::Set(local, chosen));
        }
    }
}

//! Keeps the variables of innermost loops in locals.
//!
//! A promoted variable is loaded once, before the loop. Its stores remain and update the local too, so
//! nothing has to be written back at a safepoint or a fault.

use scanback_ir::code::{Base, Body, Cell, Function, Inst, Kind, Local, Op, Slot};
use scanback_ir::visit::Access;

use super::{Exposure, Regions};

/// More would only be spilled.
const MOST: usize = 12;

pub(super) fn run(function: &mut Function, volatile: &Exposure<'_>) {
    let regions = Regions::new(function);
    let mut body = std::mem::take(&mut function.body);
    Promoter { function, regions, volatile }.body(&mut body);
    function.body = body;
}

struct Promoter<'a> {
    function: &'a mut Function,
    regions: Regions,
    volatile: &'a Exposure<'a>,
}

fn same(a: Slot, b: Slot) -> bool {
    (a.place, a.cell) == (b.place, b.cell)
}

impl Promoter<'_> {
    fn body(&mut self, body: &mut Body) {
        for mut inst in std::mem::take(&mut body.0) {
            let is_opaque = |inst: &Inst| matches!(inst, Inst::Loop(_) | Inst::Count { .. } | Inst::Call(_));
            match &mut inst {
                Inst::Loop(inner) | Inst::Count { body: inner, .. } if !inner.any(&is_opaque) => {
                    let promoted: Vec<_> = self
                        .candidates(inner)
                        .into_iter()
                        .map(|slot| (slot, self.function.new_local(slot.cell)))
                        .collect();
                    for &(slot, local) in &promoted {
                        let value = self.function.new_value(Kind::Num(slot.cell.num()));
                        body.0.extend([Inst::Let(value, Op::Load(slot)), Inst::Set(local, value.into())]);
                    }
                    redirect(inner, &promoted);
                }
                _ => inst.bodies_mut().for_each(|inner| self.body(inner)),
            }
            body.0.push(inst);
        }
    }

    /// The variables that the loop reads, at a fixed address, and writes only as a whole.
    fn candidates(&self, body: &Body) -> Vec<Slot> {
        let mut slots: Vec<Slot> = Vec::new();
        body.walk(&mut |inst| {
            let &Inst::Let(_, Op::Load(slot)) = inst else { return };
            let moves = matches!(slot.place.base, Base::Ref(value) if value.0 >= self.function.params);
            if slots.len() == MOST
                || moves
                || matches!(slot.cell, Cell::Bit(_))
                || slots.iter().any(|&known| same(known, slot))
            {
                return;
            }
            if !self.volatile.may_touch(&self.regions.of(slot.span())) {
                slots.push(slot);
            }
        });
        body.walk(&mut |inst| {
            for (_, written) in inst.accesses().filter(|&(access, _)| access == Access::Write) {
                let is_whole = |slot| matches!(*inst, Inst::Store(stored, _) if same(stored, slot));
                slots.retain(|&slot| {
                    is_whole(slot) || !self.regions.of(written).may_overlap(&self.regions.of(slot.span()))
                });
            }
        });
        slots
    }
}

fn redirect(body: &mut Body, promoted: &[(Slot, Local)]) {
    let local = |slot| promoted.iter().find(|&&(known, _)| same(known, slot)).map(|&(_, local)| local);
    for mut inst in std::mem::take(&mut body.0) {
        match inst {
            Inst::Let(value, Op::Load(slot)) if let Some(local) = local(slot) => {
                inst = Inst::Let(value, Op::Get(local))
            }
            Inst::Store(slot, value) => body.0.extend(local(slot).map(|local| Inst::Set(local, value))),
            _ => inst.bodies_mut().for_each(|inner| redirect(inner, promoted)),
        }
        body.0.push(inst);
    }
}

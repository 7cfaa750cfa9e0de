//! Addresses, loads and stores, with their probes and dirty marks.

use std::mem::offset_of;

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::{self as clif, InstBuilder, types};
use scanback_ir::Fault;
use scanback_ir::code::{Base, Cell, Inst, Num, Operand, Place, Slot, Span};
use scanback_ir::debug::SiteId;
use scanback_ir::memory::{GROUP_BITS, PAGE_BITS};
use scanback_ir::text::TextOp;
use scanback_ir::visit::Access;

use super::{Emitter, FLAGS, WORD, clif_type};
use crate::context::{self, Header, TextCall};

/// Up to this many bytes are copied or zeroed without a call.
const INLINE_BYTES: u32 = 64;

fn stored_type(cell: Cell) -> clif::Type {
    match cell.size() {
        1 => types::I8,
        2 => types::I16,
        _ => clif_type(cell.num()),
    }
}

impl Emitter<'_, '_, '_> {
    /// A pointer and an offset from it.
    fn address(&mut self, Place { base, offset }: Place) -> (clif::Value, i32) {
        let (pointer, more) = match base {
            Base::Static => (self.memory, 0),
            Base::Frame => self.frame,
            Base::Ref(value) => (self.exact(value.into()), 0),
        };
        (pointer, (offset + more) as i32)
    }

    pub(super) fn pointer(&mut self, place: Place) -> clif::Value {
        let (pointer, offset) = self.address(place);
        self.builder.ins().iadd_imm_s(pointer, i64::from(offset))
    }

    /// From the start of PLC memory.
    pub(super) fn offset(&mut self, place: Place) -> clif::Value {
        let (pointer, offset) = self.address(place);
        let start =
            if pointer == self.memory { self.word(0) } else { self.builder.ins().isub(pointer, self.memory) };
        self.builder.ins().iadd_imm_s(start, i64::from(offset))
    }

    /// Widens a narrow cell's value to 32 bits.
    pub(super) fn extend(&mut self, cell: Cell, narrow: clif::Value) -> clif::Value {
        match cell {
            Cell::I8 | Cell::I16 => self.builder.ins().sextend(types::I32, narrow),
            Cell::U8 | Cell::U16 | Cell::Bit(_) => self.builder.ins().uextend(types::I32, narrow),
            _ => narrow,
        }
    }

    pub(super) fn narrow(&mut self, cell: Cell, value: clif::Value) -> clif::Value {
        if cell.size() < 4 { self.builder.ins().ireduce(stored_type(cell), value) } else { value }
    }

    pub(super) fn load(&mut self, Slot { place, cell, .. }: Slot) -> clif::Value {
        let (pointer, offset) = self.address(place);
        let stored = self.builder.ins().load(stored_type(cell), FLAGS, pointer, offset);
        let value = self.extend(cell, stored);
        let Cell::Bit(bit) = cell else { return value };
        let shifted = self.builder.ins().ushr_imm_u(value, i64::from(bit));
        self.builder.ins().band_imm_u(shifted, 1)
    }

    pub(super) fn store(&mut self, slot: Slot, value: Operand) {
        let mut value = self.exact(value);
        if let Cell::Bit(bit) = slot.cell {
            let byte = self.load(Slot { cell: Cell::U8, ..slot });
            let others = self.builder.ins().band_imm_u(byte, 0xff ^ (1 << bit));
            let own = self.builder.ins().band_imm_u(value, 1);
            let own = self.builder.ins().ishl_imm_u(own, i64::from(bit));
            value = self.builder.ins().bor(others, own);
        }
        let (value, (pointer, offset)) = (self.narrow(slot.cell, value), self.address(slot.place));
        self.builder.ins().store(FLAGS, value, pointer, offset);

        if self.needs_marks(slot.span()) {
            let (address, set) = (self.offset(slot.place), self.builder.ins().iconst(types::I8, 1));
            for (first, bits) in
                [(self.shared.geometry.size, PAGE_BITS), (self.shared.geometry.groups, GROUP_BITS)]
            {
                let number = self.builder.ins().ushr_imm_u(address, i64::from(bits));
                let mark = self.builder.ins().iadd(self.memory, number);
                self.builder.ins().store(FLAGS, set, mark, first as i32);
            }
        }
    }

    fn needs_marks(&self, span: Span) -> bool {
        self.marked.may_touch(&self.regions.of(span))
    }

    /// Copies bytes, which may overlap, or zeroes them if there is no source.
    pub(super) fn fill(&mut self, to: Span, from: Option<Span>) {
        let (target, size) = (self.offset(to.place), self.word(to.size));
        if self.needs_marks(to) {
            self.notify(context::mark_dirty as *const (), &[self.context, target, size]);
        }
        if to.size > INLINE_BYTES {
            return match from.map(|from| self.offset(from.place)) {
                Some(source) => {
                    self.notify(context::copy as *const (), &[self.context, target, source, size])
                }
                None => self.notify(context::zero as *const (), &[self.context, target, size]),
            };
        }
        // The last piece ends at the end, and may overlap the one before it.
        let width = 1 << to.size.min(8).ilog2();
        let ty = [types::I8, types::I16, types::I32, types::I64][u32::ilog2(width) as usize];
        let starts = (0..to.size).step_by(width as usize).map(|start| start.min(to.size - width));
        let pieces =
            Vec::from_iter(starts.map(|start| match from.map(|from| self.address(from.place.plus(start))) {
                Some((pointer, offset)) => (start, self.builder.ins().load(ty, FLAGS, pointer, offset)),
                None => (start, self.builder.ins().iconst(ty, 0)),
            }));
        for (start, piece) in pieces {
            let (pointer, offset) = self.address(to.place.plus(start));
            self.builder.ins().store(FLAGS, piece, pointer, offset);
        }
    }

    pub(super) fn element(
        &mut self,
        array: Place,
        index: Operand,
        (low, length): (i32, u32),
        stride: u32,
        trail: SiteId,
    ) -> clif::Value {
        let function = &self.unit.function;
        let bounds = self.unit.intervals.get(function, index);
        let (narrow, index) = (function.num(index) == Num::I32, self.exact(index));
        let wide = match narrow {
            true if bounds.low >= 0 => self.builder.ins().uextend(WORD, index),
            true => self.builder.ins().sextend(WORD, index),
            false => index,
        };
        let nth = self.builder.ins().iadd_imm_s(wide, -i64::from(low));
        if bounds.low < low.into() || bounds.high >= i128::from(low) + i128::from(length) {
            let outside =
                self.builder.ins().icmp_imm_u(IntCC::UnsignedGreaterThanOrEqual, nth, i64::from(length));
            self.fault_if(outside, Fault::IndexOutOfBounds, Some(wide), trail);
        }
        // With the constant added last, Cranelift folds all of this into an access's addressing mode.
        let (pointer, offset) = self.address(array);
        let distance = self.builder.ins().imul_imm_s(nth, i64::from(stride));
        let moved = self.builder.ins().iadd(pointer, distance);
        self.builder.ins().iadd_imm_s(moved, i64::from(offset))
    }

    pub(super) fn dereference(&mut self, pointer: Operand, size: u32, trail: SiteId) -> clif::Value {
        let pointer = self.exact(pointer);
        let pointer = self.builder.ins().uextend(WORD, pointer);
        let (start, end) =
            (self.field(offset_of!(Header, window_start)), self.field(offset_of!(Header, window_end)));
        let last = self.builder.ins().iadd_imm_s(pointer, i64::from(size));
        let below = self.builder.ins().icmp(IntCC::UnsignedLessThan, pointer, start);
        let above = self.builder.ins().icmp(IntCC::UnsignedGreaterThan, last, end);
        let elsewhere = self.builder.ins().bor(below, above);
        self.rarely(elsewhere, |emitter, next| {
            let arguments = [emitter.context, pointer, emitter.word(size)];
            let allowed = emitter.ask(context::may_point as *const (), &arguments, WORD);
            let refused = emitter.builder.ins().icmp_imm_u(IntCC::Equal, allowed, 0);
            emitter.fault_if(refused, Fault::BadPointer, Some(pointer), trail);
            emitter.builder.ins().jump(next, &[]);
        });
        self.builder.ins().iadd(self.memory, pointer)
    }

    pub(super) fn text(
        &mut self,
        op: TextOp,
        wide: bool,
        target: Option<Span>,
        sources: &[Span],
        numbers: &[Operand],
    ) -> clif::Value {
        let spans = [target, sources.first().copied(), sources.get(1).copied()];
        let marked = target.is_some_and(|target| self.needs_marks(target));
        let mut arguments = vec![self.context, self.word(self.shared.texts.len() as i64)];
        self.shared.texts.push(TextCall {
            op,
            wide,
            sizes: spans.map(|span| span.map_or(0, |span| span.size)),
            marked,
        });
        arguments.extend(spans.map(|span| self.offset(span.map_or(Place::at(0), |span| span.place))));
        arguments.extend([0, 1].map(|nth| self.bits(numbers.get(nth).copied().unwrap_or(Num::I64.int(0)))));
        let result = self.ask(context::string as *const (), &arguments, WORD);
        if op.result() == Num::F64 {
            self.builder.ins().bitcast(types::F64, clif::MemFlagsData::new(), result)
        } else {
            result
        }
    }

    /// Reports an instruction's reads or writes of shared memory.
    pub(super) fn probe(&mut self, inst: &Inst, wanted: Access) {
        if self.shared.plan.probed.is_none() {
            return;
        }
        for (_, span) in inst.accesses().filter(|&(access, _)| access == wanted) {
            let (site, region) = (self.shared.plan.trails[span.site.index()].site, self.regions.of(span));
            if self.shared.image.debug.site(site).role.is_access() && self.probed.may_touch(&region) {
                let certain = self.word(self.probed.covers(&region));
                let arguments =
                    [self.context, self.word(site.0), self.offset(span.place), self.word(span.size), certain];
                let callback = self.field(offset_of!(Header, access));
                self.call_native(callback, &arguments, None);
            }
        }
    }
}

//! Instructions: branches, loops, calls, safepoints and faults.

use std::collections::BTreeMap;
use std::mem::offset_of;

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::{self as clif, Block, InstBuilder, types};
use cranelift_frontend::Switch;
use cranelift_module::Module;
use scanback_ir::code::{Argument, Base, Body, Call, Case, Inst, Operand, Place, Value};
use scanback_ir::debug::SiteId;
use scanback_ir::visit::Access;
use scanback_ir::{Fault, limits};

use super::{Emitter, WORD};
use crate::context::{self, Header};

/// A switch with this many cases becomes a table or a search; comparing in turn is faster for fewer.
const MANY_CASES: usize = 6;
/// Unless it has more labels than this.
const MOST_LABELS: i128 = 4096;

impl Emitter<'_, '_, '_> {
    /// Goes on in a block whose predecessors are all there.
    fn enter(&mut self, block: Block) {
        self.builder.switch_to_block(block);
        self.builder.seal_block(block);
    }

    /// Ends the current block with a jump. What follows is unreachable.
    fn leave(&mut self, target: Block) {
        self.builder.ins().jump(target, &[]);
        let nowhere = self.builder.create_block();
        self.enter(nowhere);
    }

    /// Emits code that is out of the way, and runs only if `condition` holds.
    pub(super) fn rarely(&mut self, condition: clif::Value, emit: impl FnOnce(&mut Self, Block)) {
        let (rare, next) = (self.builder.create_block(), self.builder.create_block());
        self.builder.set_cold_block(rare);
        self.builder.ins().brif(condition, rare, &[], next, &[]);
        self.enter(rare);
        emit(self, next);
        self.enter(next);
    }

    fn report(&mut self, fault: Fault, detail: Option<clif::Value>, trail: SiteId) {
        let detail = detail.unwrap_or_else(|| self.word(0));
        let arguments = [
            self.context,
            self.word(trail.0),
            self.word(fault as i64),
            detail,
            self.builder.use_var(self.budget),
        ];
        self.notify(context::fault as *const (), &arguments);
    }

    pub(super) fn fault_if(
        &mut self,
        condition: clif::Value,
        fault: Fault,
        detail: Option<clif::Value>,
        trail: SiteId,
    ) {
        self.rarely(condition, |emitter, _| {
            emitter.report(fault, detail, trail);
            emitter.builder.ins().jump(emitter.halted, &[]);
        });
    }

    fn hand_over_budget(&mut self) {
        let budget = self.builder.use_var(self.budget);
        self.set_field(offset_of!(Header, budget), budget);
    }

    /// Takes the budget back from the host, which makes it 0 to halt.
    fn resume(&mut self, next: Block) {
        let budget = self.field(offset_of!(Header, budget));
        self.builder.def_var(self.budget, budget);
        self.builder.ins().brif(budget, next, &[], self.halted, &[]);
    }

    fn safepoint(&mut self, ticks: u32, trail: SiteId) {
        let budget = self.builder.use_var(self.budget);
        let budget = self.builder.ins().iadd_imm_s(budget, -i64::from(ticks));
        self.builder.def_var(self.budget, budget);
        let spent = self.builder.ins().icmp_imm_s(IntCC::SignedLessThanOrEqual, budget, 0);
        self.rarely(spent, |emitter, next| {
            emitter.hand_over_budget();
            let pause = emitter.module.declare_func_in_func(emitter.shared.pause, emitter.builder.func);
            let arguments = [emitter.context, emitter.word(trail.0)];
            emitter.builder.ins().call(pause, &arguments);
            emitter.resume(next);
        });
    }

    pub(super) fn clock(&mut self, trail: SiteId) -> clif::Value {
        self.hand_over_budget();
        let (callback, arguments) =
            (self.field(offset_of!(Header, clock)), [self.context, self.word(trail.0)]);
        let call = self.call_native(callback, &arguments, Some(WORD));
        let next = self.builder.create_block();
        self.resume(next);
        self.enter(next);
        self.builder.inst_results(call)[0]
    }

    pub(super) fn body(&mut self, body: &Body) {
        for inst in &body.0 {
            self.probe(inst, Access::Read);
            self.inst(inst);
            self.probe(inst, Access::Write);
        }
    }

    /// Emits a body into `block`, and goes on at `next`.
    fn arm(&mut self, block: Block, body: &Body, next: Block) {
        self.enter(block);
        self.body(body);
        self.builder.ins().jump(next, &[]);
    }

    fn inst(&mut self, inst: &Inst) {
        match *inst {
            Inst::Let(value, ref op) => self.define(value, op),
            Inst::Set(local, value) => {
                let (variable, value) = (self.local(local), self.exact(value));
                self.builder.def_var(variable, value);
            }
            Inst::Store(slot, value) => self.store(slot, value),
            Inst::Copy { to, from } => self.fill(to, Some(from)),
            Inst::Zero(to) => self.fill(to, None),
            Inst::Call(ref call) => self.call(call),
            Inst::If(condition, ref then, ref otherwise) => {
                let [first, second, next] = [(); 3].map(|()| self.builder.create_block());
                let condition = self.exact(condition);
                self.builder.ins().brif(condition, first, &[], second, &[]);
                self.arm(first, then, next);
                self.arm(second, otherwise, next);
                self.enter(next);
            }
            Inst::Switch(selector, ref cases, ref otherwise) => self.switch(selector, cases, otherwise),
            Inst::Block(label, ref body) => {
                let next = *self.labels[label.index()].insert(self.builder.create_block());
                self.body(body);
                self.builder.ins().jump(next, &[]);
                self.enter(next);
            }
            Inst::Break(label) => self.leave(self.labels[label.index()].unwrap_or(self.halted)),
            Inst::Loop(ref body) => {
                let top = self.builder.create_block();
                self.builder.ins().jump(top, &[]);
                self.builder.switch_to_block(top);
                self.body(body);
                self.leave(top);
                self.builder.seal_block(top);
            }
            Inst::Count { index, turns, ref body } => self.count(index, turns, body),
            Inst::Safepoint { ticks, site } => self.safepoint(ticks, site),
            Inst::Note(..) => {}
            Inst::Mark(trail) => {
                let site = self.shared.plan.trails[trail.index()].site;
                let (callback, arguments) =
                    (self.field(offset_of!(Header, mark)), [self.context, self.word(site.0)]);
                self.call_native(callback, &arguments, None);
            }
            Inst::Fault(fault, detail, trail) => {
                let (detail, block) = (self.exact(detail), self.builder.current_block());
                block
                    .filter(|&block| Some(block) != self.builder.func.layout.entry_block())
                    .into_iter()
                    .for_each(|block| self.builder.set_cold_block(block));
                self.report(fault, Some(detail), trail);
                self.leave(self.halted);
            }
        }
    }

    fn count(&mut self, index: Value, turns: u32, body: &Body) {
        let (top, next) = (self.builder.create_block(), self.builder.create_block());
        let turn = self.builder.append_block_param(top, types::I32);
        let zero = self.builder.ins().iconst(types::I32, 0);
        self.builder.ins().jump(top, &[zero.into()]);
        self.builder.switch_to_block(top);
        self.bind(index, turn);
        self.body(body);
        let following = self.builder.ins().iadd_imm_s(turn, 1);
        let more = self.builder.ins().icmp_imm_u(IntCC::NotEqual, following, i64::from(turns));
        self.builder.ins().brif(more, top, &[following.into()], next, &[]);
        self.builder.seal_block(top);
        self.enter(next);
    }

    fn switch(&mut self, selector: Operand, cases: &[Case], otherwise: &Body) {
        let (num, selector) = (self.unit.function.num(selector), self.exact(selector));
        let blocks = Vec::from_iter(cases.iter().map(|_| self.builder.create_block()));
        let (default, next) = (self.builder.create_block(), self.builder.create_block());
        let ranges = || {
            cases
                .iter()
                .zip(&blocks)
                .flat_map(|(case, &block)| case.ranges.iter().map(move |&range| (range, block)))
        };

        if cases.len() >= MANY_CASES
            && ranges().map(|((low, high), _)| i128::from(high) - i128::from(low) + 1).sum::<i128>()
                <= MOST_LABELS
        {
            let mut targets = BTreeMap::new();
            for ((low, high), block) in ranges() {
                (low..=high).for_each(|label| _ = targets.entry(num.cut(label as u64)).or_insert(block));
            }
            let mut switch = Switch::new();
            targets.into_iter().for_each(|(label, block)| switch.set_entry(label.into(), block));
            switch.emit(self.builder, selector, default);
        } else {
            for ((low, high), block) in ranges() {
                let (start, width) = (self.exact(num.int(low)), self.exact(num.int(high.wrapping_sub(low))));
                let holds = if low == high {
                    self.builder.ins().icmp(IntCC::Equal, selector, start)
                } else {
                    let distance = self.builder.ins().isub(selector, start);
                    self.builder.ins().icmp(IntCC::UnsignedLessThanOrEqual, distance, width)
                };
                let further = self.builder.create_block();
                self.builder.ins().brif(holds, block, &[], further, &[]);
                self.enter(further);
            }
            self.builder.ins().jump(default, &[]);
        }
        cases.iter().zip(&blocks).for_each(|(case, &block)| self.arm(block, &case.body, next));
        self.arm(default, otherwise, next);
        self.enter(next);
    }

    fn call(&mut self, call: &Call) {
        let frame = self.offset(Place { base: Base::Frame, offset: call.frame });
        // Functions that make recursive calls are never inlined, so their own number still tells.
        let depth = (call.callee >= self.unit.original).then(|| self.descend(call, frame));
        let mut arguments = vec![self.context, self.memory, self.builder.use_var(self.budget), frame];
        arguments.extend(call.arguments.iter().map(|&argument| match argument {
            Argument::Number(operand) => self.exact(operand),
            Argument::Ref(place) => self.pointer(place),
        }));
        let callee = self.module.declare_func_in_func(self.shared.callees[&call.callee], self.builder.func);
        let inst = self.builder.ins().call(callee, &arguments);
        let results = self.builder.inst_results(inst).to_vec();

        let halted = self.builder.ins().icmp_imm_s(IntCC::Equal, results[0], 0);
        self.rarely(halted, |emitter, _| {
            let arguments = [emitter.context, emitter.word(call.site.0)];
            emitter.notify(context::unwind as *const (), &arguments);
            emitter.builder.ins().jump(emitter.halted, &[]);
        });
        self.builder.def_var(self.budget, results[0]);
        call.result.into_iter().for_each(|value| self.bind(value, results[1]));
        depth.into_iter().for_each(|depth| self.set_field(offset_of!(Header, recursion), depth));
    }

    /// Checks that there is room for a recursive call, and counts it. Gives the count before.
    fn descend(&mut self, call: &Call, frame: clif::Value) -> clif::Value {
        let (depth, end) =
            (self.field(offset_of!(Header, recursion)), self.field(offset_of!(Header, stack_end)));
        let needed = self.shared.image.functions[call.callee.index()].stack;
        let top = self.builder.ins().iadd_imm_s(frame, i64::from(needed));
        let too_deep = self.builder.ins().icmp_imm_u(IntCC::Equal, depth, i64::from(limits::RECURSION));
        let too_high = self.builder.ins().icmp(IntCC::UnsignedGreaterThan, top, end);
        let overflows = self.builder.ins().bor(too_deep, too_high);
        self.fault_if(overflows, Fault::StackOverflow, None, call.site);
        let deeper = self.builder.ins().iadd_imm_s(depth, 1);
        self.set_field(offset_of!(Header, recursion), deeper);
        depth
    }
}

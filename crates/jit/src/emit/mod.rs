//! Translates optimised functions to Cranelift's IR, and has them compiled.
//!
//! A function takes the context, the memory block, the budget, the offset of its frame and then its
//! own parameters; it returns the budget, then its result. References are native pointers.

mod control;
mod memory;
mod number;

use std::collections::BTreeMap;

use cranelift_codegen::ir::{self as clif, AbiParam, Block, InstBuilder, MemFlagsData, Signature, types};
use cranelift_codegen::isa::CallConv;
use cranelift_frontend::{FunctionBuilder, FunctionBuilderContext, Variable};
use cranelift_jit::JITModule;
use cranelift_module::{FuncId, Module};
use scanback_ir::code::{Function, FunctionId, Kind, Num};
use scanback_ir::memory::Geometry;
use scanback_ir::{Image, RangeSet};

use crate::context::{EntryPoint, Header, TextCall};
use crate::optimise::{Exposure, Plan, Regions, Unit};
use crate::{Error, backend};

/// The type of pointers, and of every integer that is passed to a callback.
const WORD: clif::Type = types::I64;
/// No access traps: the validator or an explicit check has shown that it is within memory.
const FLAGS: MemFlagsData = MemFlagsData::new().with_notrap();

fn clif_type(num: Num) -> clif::Type {
    match num {
        Num::I32 => types::I32,
        Num::I64 => types::I64,
        Num::F32 => types::F32,
        Num::F64 => types::F64,
    }
}

fn signature(
    convention: CallConv,
    params: impl IntoIterator<Item = clif::Type>,
    results: impl IntoIterator<Item = clif::Type>,
) -> Signature {
    Signature {
        params: params.into_iter().map(AbiParam::new).collect(),
        returns: results.into_iter().map(AbiParam::new).collect(),
        call_conv: convention,
    }
}

fn callee_signature(function: &Function) -> Signature {
    let own = function.values[..function.params as usize]
        .iter()
        .map(|kind| if let &Kind::Num(num) = kind { clif_type(num) } else { WORD });
    let result = function.result.map(|local| clif_type(function.locals[local.index()].num()));
    signature(CallConv::Fast, [WORD; 4].into_iter().chain(own), [WORD].into_iter().chain(result))
}

/// What all functions of a module share.
struct Shared<'a> {
    image: &'a Image,
    plan: &'a Plan,
    geometry: Geometry,
    callees: BTreeMap<FunctionId, FuncId>,
    pause: FuncId,
    texts: Vec<TextCall>,
}

/// Compiles a plan. Gives its entry points, and the table that its string operations refer to.
#[allow(unsafe_code)]
pub(crate) fn all(
    module: &mut JITModule,
    image: &Image,
    plan: &Plan,
) -> Result<(Vec<EntryPoint>, Vec<TextCall>), Error> {
    if module.target_config().pointer_type() != WORD || cfg!(target_endian = "big") {
        return Err(backend("scanback needs a 64-bit little-endian processor"));
    }
    let native = module.isa().default_call_conv();
    let mut declare = |signature: Signature| module.declare_anonymous_function(&signature).map_err(backend);
    let pause = declare(signature(CallConv::PreserveAll, [WORD; 2], []))?;
    let entries = plan
        .entries
        .iter()
        .map(|_| declare(signature(native, [WORD; 3], [WORD])))
        .collect::<Result<Vec<_>, _>>()?;
    let callees = plan.callees.iter().map(|(&id, unit)| Ok((id, declare(callee_signature(&unit.function))?)));
    let callees = callees.collect::<Result<BTreeMap<_, _>, Error>>()?;
    let mut shared = Shared {
        image,
        plan,
        geometry: Geometry::of(image),
        callees: callees.clone(),
        pause,
        texts: Vec::new(),
    };

    // Safepoints call `pause` through this. As it saves every register, they cost the code around them none.
    define(module, pause, |builder, _, params| {
        let callback = builder.ins().load(WORD, FLAGS, params[0], std::mem::offset_of!(Header, pause) as i32);
        let signature = builder.import_signature(signature(native, [WORD; 2], []));
        builder.ins().call_indirect(signature, callback, params);
        builder.ins().return_(&[]);
    })?;
    let entry_units =
        entries.iter().zip(&plan.entries).map(|(&id, (unit, stack))| (id, unit, Frame::Fixed(*stack)));
    let callee_units =
        callees.values().zip(plan.callees.values()).map(|(&id, unit)| (id, unit, Frame::Passed));
    for (id, unit, frame) in entry_units.chain(callee_units) {
        define(module, id, |builder, module, params| {
            Emitter::function(builder, module, &mut shared, unit, frame, params)
        })?;
    }
    module.finalize_definitions().map_err(backend)?;
    // SAFETY: these were declared with the signature of an entry point, generated from `image`, and finalised.
    let entries = entries.into_iter().map(|id| unsafe { EntryPoint::new(module.get_finalized_function(id)) });
    Ok((entries.collect(), shared.texts))
}

fn define(
    module: &mut JITModule,
    id: FuncId,
    build: impl FnOnce(&mut FunctionBuilder<'_>, &mut JITModule, &[clif::Value]),
) -> Result<(), Error> {
    let mut context = module.make_context();
    context.func.signature = module.declarations().get_function_decl(id).signature.clone();
    let mut scratch = FunctionBuilderContext::new();
    let mut builder = FunctionBuilder::new(&mut context.func, &mut scratch);
    let entry = builder.create_block();
    builder.append_block_params_for_function_params(entry);
    builder.switch_to_block(entry);
    builder.seal_block(entry);
    let params = builder.block_params(entry).to_vec();
    build(&mut builder, module, &params);
    builder.seal_all_blocks();
    builder.finalize(module.target_config());
    module.define_function(id, &mut context).map_err(backend)
}

#[derive(Clone, Copy)]
enum Frame {
    /// At this offset in memory: the start of a job's stack.
    Fixed(u32),
    Passed,
}

/// A number or reference in Cranelift's IR.
#[derive(Clone, Copy)]
struct Emitted {
    exact: clif::Value,
    /// The same, except that a NaN may have any bits. Arithmetic and comparisons cannot tell, and by
    /// using this they leave it to Cranelift to drop an `exact` that nothing stores.
    raw: clif::Value,
}

struct Emitter<'a, 'f, 's> {
    builder: &'a mut FunctionBuilder<'f>,
    module: &'a mut JITModule,
    shared: &'a mut Shared<'s>,
    unit: &'s Unit,
    regions: Regions,
    probed: Exposure<'a>,
    marked: Exposure<'a>,
    context: clif::Value,
    memory: clif::Value,
    /// The frame's address, as a pointer and an offset from it.
    frame: (clif::Value, u32),
    budget: Variable,
    values: Vec<Option<Emitted>>,
    locals: Vec<Option<Variable>>,
    labels: Vec<Option<Block>>,
    /// Returns to the caller once the job has halted.
    halted: Block,
}

impl<'s> Emitter<'_, '_, 's> {
    fn function(
        builder: &mut FunctionBuilder<'_>,
        module: &mut JITModule,
        shared: &mut Shared<'s>,
        unit: &'s Unit,
        frame: Frame,
        params: &[clif::Value],
    ) {
        let (function, plan, nothing) = (&unit.function, shared.plan, RangeSet::default());
        let (context, memory) = (params[0], params[1]);
        let budget = builder.declare_var(WORD);
        builder.def_var(budget, params[2]);
        let frame = match frame {
            Frame::Fixed(offset) => (memory, offset),
            Frame::Passed => (builder.ins().iadd(memory, params[3]), 0),
        };
        let mut values: Vec<_> =
            params.iter().skip(4).map(|&param| Some(Emitted { exact: param, raw: param })).collect();
        values.resize(function.values.len(), None);
        let halted = builder.create_block();
        builder.set_cold_block(halted);
        let mut emitter = Emitter {
            regions: Regions::new(function),
            probed: Exposure::new(plan.probed.as_ref().unwrap_or(&nothing), &unit.targets),
            marked: Exposure::new(&plan.marked, &unit.targets),
            locals: vec![None; function.locals.len()],
            labels: vec![None; function.labels as usize],
            builder,
            module,
            shared,
            unit,
            context,
            memory,
            frame,
            budget,
            values,
            halted,
        };
        emitter.body(&function.body);
        emitter.epilogue();
    }

    fn epilogue(&mut self) {
        let function = &self.unit.function;
        let result = function.result.map(|local| self.local(local));
        let returned = Vec::from_iter(
            [self.budget].into_iter().chain(result).map(|variable| self.builder.use_var(variable)),
        );
        self.builder.ins().return_(&returned);

        self.builder.switch_to_block(self.halted);
        let nums =
            [Num::I64].into_iter().chain(function.result.map(|local| function.locals[local.index()].num()));
        let zeros = Vec::from_iter(nums.map(|num| self.exact(num.int(0))));
        self.builder.ins().return_(&zeros);
    }

    fn word(&mut self, value: impl Into<i64>) -> clif::Value {
        self.builder.ins().iconst(WORD, value.into())
    }

    fn field(&mut self, offset: usize) -> clif::Value {
        self.builder.ins().load(WORD, FLAGS, self.context, offset as i32)
    }

    fn set_field(&mut self, offset: usize, value: clif::Value) {
        self.builder.ins().store(FLAGS, value, self.context, offset as i32);
    }

    /// Calls an `extern "C"` function.
    fn call_native(
        &mut self,
        callee: clif::Value,
        arguments: &[clif::Value],
        result: Option<clif::Type>,
    ) -> clif::Inst {
        let params =
            Vec::from_iter(arguments.iter().map(|&argument| self.builder.func.dfg.value_type(argument)));
        let signature =
            self.builder.import_signature(signature(self.module.isa().default_call_conv(), params, result));
        self.builder.ins().call_indirect(signature, callee, arguments)
    }

    /// Calls a function of [`crate::context`] that gives no result.
    fn notify(&mut self, callback: *const (), arguments: &[clif::Value]) {
        let callee = self.word(callback as i64);
        self.call_native(callee, arguments, None);
    }

    fn ask(&mut self, callback: *const (), arguments: &[clif::Value], result: clif::Type) -> clif::Value {
        let callee = self.word(callback as i64);
        let call = self.call_native(callee, arguments, Some(result));
        self.builder.inst_results(call)[0]
    }
}

//! The border between Rust and generated code: the call in, and the calls back out.
//!
//! Generated code gets a pointer to a [`Context`], the address of PLC memory, and a *budget*: the ticks
//! left until the deadline. It keeps the budget in a register and returns it. A returned budget of 0
//! means that the job has halted, and that each caller is to note its call and return too.
//!
//! Why this is sound: the image was validated, so its code touches only the memory block, whose size
//! [`enter`] checks. The callbacks take the context as `&mut`, which is exclusive because generated code
//! is suspended while they run, and reaches both context and memory only through raw pointers. A host
//! could swap the block for another while it has it; [`pause`] stops the job if one does.

#![allow(unsafe_code)]

use std::ops::Range;

use scanback_ir::debug::SiteId;
use scanback_ir::memory::Geometry;
use scanback_ir::text::{self, TextOp};
use scanback_ir::{Fault, Halt, Host, Image, Memory, Outcome, Start};

use crate::optimise::Trail;

/// A job's compiled entry function: it takes the context, the memory block and the budget.
#[derive(Clone, Copy)]
pub(crate) struct EntryPoint(unsafe extern "C" fn(*mut Header, *mut u8, i64) -> i64);

impl EntryPoint {
    /// # Safety
    ///
    /// `code` must be a finalised entry function, generated from the valid image that it will be run with.
    pub(crate) unsafe fn new(code: *const u8) -> Self {
        // SAFETY: the caller vouches for the signature.
        Self(unsafe {
            std::mem::transmute::<*const u8, unsafe extern "C" fn(*mut Header, *mut u8, i64) -> i64>(code)
        })
    }
}

/// The parts of a string operation that are known when it is compiled.
pub(crate) struct TextCall {
    pub op: TextOp,
    pub wide: bool,
    /// Of the target and the two sources.
    pub sizes: [u32; 3],
    /// Whether the target needs dirty marks.
    pub marked: bool,
}

/// What callbacks look up by number.
pub(crate) struct Tables<'a> {
    image: &'a Image,
    geometry: Geometry,
    trails: Vec<Trail>,
    texts: Vec<TextCall>,
}

impl<'a> Tables<'a> {
    pub(crate) fn new(image: &'a Image, trails: Vec<Trail>, texts: Vec<TextCall>) -> Self {
        Self { image, geometry: Geometry::of(image), trails, texts }
    }
}

/// The fields that generated code reads and writes.
#[repr(C)]
pub(crate) struct Header {
    /// The budget, on its way to and from `pause` and `clock`.
    pub budget: i64,
    pub release: i64,
    pub stack_end: u64,
    pub recursion: u64,
    /// The bytes around the last pointer that was followed, which need no new look-up.
    pub window_start: u64,
    pub window_end: u64,
    /// The callbacks that depend on the host's type.
    pub pause: *const (),
    pub clock: *const (),
    pub mark: *const (),
    pub access: *const (),
}

#[repr(C)]
pub(crate) struct Context<'a> {
    header: Header,
    tables: &'a Tables<'a>,
    memory: &'a mut Memory,
    stack: &'a Range<u32>,
    /// The tick at which the budget is 0.
    deadline: u64,
    /// When and why the job halted.
    halted: Option<(u64, Box<Halt>)>,
}

/// Starts with its context, so that one pointer serves for the header, the context and this.
#[repr(C)]
struct Hosted<'a, H> {
    context: Context<'a>,
    host: &'a mut H,
}

#[inline]
pub(crate) fn enter<H: Host>(
    entry: EntryPoint,
    tables: &Tables<'_>,
    start: Start,
    memory: &mut Memory,
    host: &mut H,
) -> Outcome {
    assert!(memory.geometry() == tables.geometry, "the memory belongs to another image");
    let stack = &tables.image.entry(start.job).stack;
    let header = Header {
        budget: 0,
        release: start.release,
        stack_end: stack.end.into(),
        recursion: 0,
        window_start: 0,
        window_end: 0,
        pause: pause::<H> as *const (),
        clock: clock::<H> as *const (),
        mark: mark::<H> as *const (),
        access: access::<H> as *const (),
    };
    let block = memory.block().as_mut_ptr();
    let mut hosted =
        Hosted { context: Context { header, tables, memory, stack, deadline: 0, halted: None }, host };
    hosted.context.go_on(0, start.deadline);
    let budget = hosted.context.header.budget;
    // SAFETY: see the top of this file.
    let budget = unsafe { entry.0((&raw mut hosted).cast(), block, budget) };
    match hosted.context.halted {
        Some((ticks, halt)) => Outcome { ticks, halt: Some(halt) },
        None => Outcome { ticks: hosted.context.ticks(budget), halt: None },
    }
}

impl Context<'_> {
    #[inline]
    fn ticks(&self, budget: i64) -> u64 {
        self.deadline.wrapping_sub(budget as u64)
    }

    /// The budget is always positive: a deadline that has passed is met at the next safepoint.
    #[inline]
    fn go_on(&mut self, ticks: u64, deadline: u64) {
        self.deadline = deadline.min(1 << 62).max(ticks + 1);
        self.header.budget = (self.deadline - ticks) as i64;
    }

    fn halt(&mut self, ticks: u64, trail: u64, fault: Option<Fault>, detail: i64) {
        self.header.budget = 0;
        self.halted = Some((ticks, Box::new(Halt { fault, detail, stack: Vec::new() })));
        unwind(self, trail);
    }
}

extern "C" fn pause<H: Host>(Hosted { context, host }: &mut Hosted<'_, H>, trail: u64) {
    let ticks = context.ticks(context.header.budget);
    let block = context.memory.block().as_ptr_range();
    match host.pause(context.memory, ticks) {
        Some(deadline) if context.memory.block().as_ptr_range() == block => context.go_on(ticks, deadline),
        _ => context.halt(ticks, trail, None, 0),
    }
}

extern "C" fn clock<H: Host>(Hosted { context, host }: &mut Hosted<'_, H>, trail: u64) -> i64 {
    let ticks = context.ticks(context.header.budget) + 1;
    let reading = host.clock(ticks);
    match reading {
        Some(reading) => context.go_on(ticks, reading.deadline),
        None => context.halt(ticks, trail, None, 0),
    }
    reading.map_or(0, |reading| reading.time)
}

extern "C" fn mark<H: Host>(hosted: &mut Hosted<'_, H>, site: u64) {
    hosted.host.mark(SiteId(site as u32));
}

/// Unless the access is `certain` to be to shared memory, that is checked here.
extern "C" fn access<H: Host>(
    Hosted { context, host }: &mut Hosted<'_, H>,
    site: u64,
    address: u64,
    size: u64,
    certain: u64,
) {
    let range = address as u32..(address + size) as u32;
    if certain != 0 || context.tables.image.layout.shared.overlaps(range.clone()) {
        host.access(SiteId(site as u32), range.start, context.memory.get(range));
    }
}

pub(crate) extern "C" fn fault(context: &mut Context<'_>, trail: u64, fault: u64, detail: i64, budget: i64) {
    context.halt(context.ticks(budget), trail, Fault::ALL.get(fault as usize).copied(), detail);
}

/// Adds a site, and the inlined calls that led to it, to the halt's call stack.
pub(crate) extern "C" fn unwind(context: &mut Context<'_>, trail: u64) {
    let trails = &context.tables.trails;
    let steps = std::iter::successors(trails.get(trail as usize), |trail| trails.get(trail.caller?.index()));
    if let Some((_, halt)) = &mut context.halted {
        halt.stack.extend(steps.map(|trail| trail.site));
    }
}

pub(crate) extern "C" fn may_point(context: &mut Context<'_>, pointer: u64, size: u64) -> u64 {
    let window =
        context.tables.image.layout.window(context.stack, pointer as u32, size as u32).unwrap_or(0..0);
    (context.header.window_start, context.header.window_end) = (window.start.into(), window.end.into());
    (!window.is_empty()).into()
}

pub(crate) extern "C" fn copy(context: &mut Context<'_>, to: usize, from: usize, size: usize) {
    context.memory.bytes_mut().copy_within(from..from + size, to);
}

pub(crate) extern "C" fn zero(context: &mut Context<'_>, to: usize, size: usize) {
    context.memory.bytes_mut()[to..to + size].fill(0);
}

pub(crate) extern "C" fn mark_dirty(context: &mut Context<'_>, address: usize, size: usize) {
    context.memory.mark(address..address + size);
}

pub(crate) extern "C" fn string(
    context: &mut Context<'_>,
    call: usize,
    target: usize,
    a: usize,
    b: usize,
    first: u64,
    second: u64,
) -> u64 {
    let TextCall { op, wide, sizes, marked } = context.tables.texts[call];
    let [target, a, b] =
        [(target, sizes[0]), (a, sizes[1]), (b, sizes[2])].map(|(start, size)| start..start + size as usize);
    if marked {
        context.memory.mark(target.clone());
    }
    text::apply(
        op,
        wide,
        context.memory.bytes_mut(),
        &text::Operands { target, sources: [a, b], numbers: [first, second] },
    )
}

#[allow(improper_ctypes_definitions, reason = "generated code only hands the pointer back")]
pub(crate) extern "C" fn math(function: fn(f64) -> f64, x: f64) -> f64 {
    function(x)
}

pub(crate) extern "C" fn power(x: f64, y: f64) -> f64 {
    binary(scanback_ir::code::Binary::Pow, x, y)
}

pub(crate) extern "C" fn arc_tangent(y: f64, x: f64) -> f64 {
    binary(scanback_ir::code::Binary::Atan2, y, x)
}

#[inline]
fn binary(op: scanback_ir::code::Binary, a: f64, b: f64) -> f64 {
    f64::from_bits(scanback_ir::eval::binary(op, scanback_ir::code::Num::F64, a.to_bits(), b.to_bits()))
}

//! The contract between whatever runs an image's code and whoever asks it to.

use serde::{Deserialize, Serialize};

use crate::code::Inst;
use crate::debug::SiteId;
use crate::{Activation, Memory};

/// Something that can be run: a cycle of a task, or a check of an assertion.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Job {
    Task(usize),
    Assertion(usize),
}

#[derive(Clone, Copy, Debug)]
pub struct Start {
    pub job: Job,
    /// The cycle's release time, which timers see.
    pub release: i64,
    /// The first safepoint that reaches this tick calls [`Host::pause`].
    pub deadline: u64,
}

/// A way in which PLC code goes wrong.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Fault {
    DivisionByZero,
    IndexOutOfBounds,
    BadPointer,
    StackOverflow,
    Watchdog,
    Assertion,
}

impl Fault {
    /// In declared order, so that a fault's index here is `fault as usize`.
    pub const ALL: [Self; 6] = [
        Self::DivisionByZero,
        Self::IndexOutOfBounds,
        Self::BadPointer,
        Self::StackOverflow,
        Self::Watchdog,
        Self::Assertion,
    ];
}

/// Why and where a job ended early.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Halt {
    /// `None` if the host asked for the stop.
    pub fault: Option<Fault>,
    /// The offending index or pointer, or 0.
    pub detail: i64,
    /// The place of the halt, then the calls that led there.
    pub stack: Vec<SiteId>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Outcome {
    pub ticks: u64,
    pub halt: Option<Box<Halt>>,
}

/// A host's answer to [`Op::Clock`](crate::code::Op::Clock).
#[derive(Clone, Copy, Debug)]
pub struct Reading {
    pub time: i64,
    pub deadline: u64,
}

/// The scheduler or the replayer, as running code sees it. Answering `None` stops the job.
pub trait Host {
    /// The deadline has been reached. The host may change the bytes that the job watches, for
    /// example by running other jobs, and answers with the next deadline.
    fn pause(&mut self, memory: &mut Memory, ticks: u64) -> Option<u64>;

    fn clock(&mut self, ticks: u64) -> Option<Reading>;

    /// A position or marker was passed. Only engines with probes report it.
    fn mark(&mut self, _site: SiteId) {}

    /// Shared memory was read or written, and now holds `bytes`. Only engines with probes report it.
    fn access(&mut self, _site: SiteId, _address: u32, _bytes: &[u8]) {}

    /// An instruction is about to run, or has run. Only the interpreter reports it.
    fn step(&mut self, _step: &Step<'_>) {}
}

/// It comes between the reports of the instruction's reads and writes. One that halts is never over.
pub struct Step<'a> {
    pub inst: &'a Inst,
    pub is_over: bool,
    pub at: &'a Activation,
    pub memory: &'a Memory,
}

/// Runs the code of one image. Given the same answers, all engines call the host at the same ticks
/// with the same memory, and give the same outcome.
pub trait Engine {
    fn run<H: Host>(&self, start: Start, memory: &mut Memory, host: &mut H) -> Outcome;
}

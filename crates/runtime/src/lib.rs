//! The soft-PLC: runs an image's tasks by priority, on a real or a simulated clock, and captures them.
//!
//! A resource is one thread. Tasks never block, so a more urgent cycle simply runs on top of the
//! interrupted one's stack, from inside a safepoint. The same code and the same scheduler run with and
//! without capture, and a scan never allocates, locks or waits. This crate knows nothing of analysis.

mod capture;
mod clock;
mod outside;
mod perturb;
mod scheduler;

use std::sync::atomic::AtomicBool;

use scanback_ir::{Engine, Halt, Image, Memory, Stimulus};
use scanback_literal::SECOND;
use scanback_trace::{Recording, Stop};

pub use self::capture::Losses;
use self::scheduler::Scheduler;

pub const DEFAULT_WATCHDOG: i64 = SECOND;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Pace {
    Real,
    /// As fast as possible. A seed stalls tasks at random safepoints, the same way each time.
    Simulated {
        seed: Option<u64>,
    },
}

/// Times are nanoseconds.
#[derive(Clone, Copy, Debug)]
pub struct Settings<'a> {
    pub pace: Pace,
    /// Releases from this time on do not happen.
    pub until: Option<i64>,
    /// How long a cycle may take, interruptions included.
    pub watchdog: i64,
    /// In order of time. The image must admit them.
    pub stimuli: &'a [Stimulus],
    /// Setting this ends the run once the cycles under way have ended, or after a second.
    pub interrupt: &'a AtomicBool,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct TaskReport {
    pub cycles: u64,
    pub preemptions: u64,
    pub overruns: u64,
}

/// A fault, or an assertion that does not hold.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Failure {
    /// The task that faulted, or the one that had just ended a cycle.
    pub task: usize,
    pub cycle: u64,
    pub halt: Halt,
}

#[derive(Debug)]
pub struct Report {
    pub reason: Stop,
    pub failure: Option<Failure>,
    /// When the run ended.
    pub time: i64,
    pub memory: Memory,
    pub tasks: Vec<TaskReport>,
}

/// Runs all of an image's jobs, which `engine` must have.
pub fn run<E: Engine>(image: &Image, engine: &E, settings: Settings<'_>) -> Report {
    Scheduler::new(image, engine, settings, capture::Off).run().0
}

/// Runs the recording's image under capture. Once it has started, trouble with the disk does not stop
/// the PLC: it leaves gaps, and is reported in the losses.
pub fn record<E: Engine>(
    recording: &Recording,
    engine: &E,
    settings: Settings<'_>,
) -> Result<(Report, Losses), scanback_trace::Error> {
    let capture = capture::Capture::start(recording, settings.pace)?;
    let (mut report, capture) = Scheduler::new(recording.image(), engine, settings, capture).run();
    let losses = capture.finish(&mut report.memory, report.time, report.reason);
    Ok((report, losses))
}

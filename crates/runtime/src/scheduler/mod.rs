//! Fixed-priority scheduling with preemption at safepoints.
//!
//! Running code counts ticks and calls [`Host::pause`] when its budget is spent. That is the only place
//! where a cycle can be interrupted, so `(cycle, tick)` names every preemption exactly, and memory can
//! change under a task only before it begins or resumes.

mod cycle;

use std::sync::atomic::Ordering;
use std::time::Instant;

use scanback_ir::code::Cell;
use scanback_ir::{Engine, Fault, Halt, Host, Image, Job, Memory, Reading, Start};
use scanback_trace::Stop;
use scanback_trace::capture::Event;

use self::cycle::Cycle;
use crate::capture::Recorder;
use crate::clock::Clock;
use crate::outside::Outside;
use crate::perturb::Perturber;
use crate::{Failure, Pace, Report, Settings, TaskReport};

const NEVER: i64 = i64::MAX;
/// An assertion that runs for this many ticks is stopped like an endless cycle.
const ASSERTION_TICKS: u64 = 100_000_000;

/// What releases an event task.
struct Trigger {
    task: usize,
    flag: (u32, Cell),
    was_set: bool,
    /// Edges that found the task busy or waiting, since its last cycle ended.
    skipped: u64,
}

pub(crate) struct Scheduler<'a, E, R> {
    image: &'a Image,
    engine: &'a E,
    settings: Settings<'a>,
    recorder: R,
    clock: Clock,
    perturber: Option<Perturber>,
    /// The length of all stalls so far, which the watchdog does not count.
    stalled: i64,
    outside: Outside<'a>,
    /// By task: its earliest release that has neither begun nor been skipped.
    releases: Vec<i64>,
    /// By task: how many tasks may preempt it. They are the first so many.
    superiors: Vec<usize>,
    triggers: Vec<Trigger>,
    tasks: Vec<TaskReport>,
    sequence: u64,
    /// Set once the run is over. Cycles that are still under way are abandoned.
    stop: Option<Stop>,
    failure: Option<Failure>,
}

impl<'a, E: Engine, R: Recorder> Scheduler<'a, E, R> {
    pub(crate) fn new(image: &'a Image, engine: &'a E, settings: Settings<'a>, recorder: R) -> Self {
        let count = image.tasks.len();
        let flags = image.tasks.iter().enumerate().filter_map(|(index, task)| Some((index, task.trigger?)));
        let triggers = flags.map(|(task, flag)| Trigger { task, flag, was_set: false, skipped: 0 });
        let seed = if let Pace::Simulated { seed } = settings.pace { seed } else { None };
        Self {
            image,
            engine,
            settings,
            recorder,
            clock: Clock::Simulated { now: 0 },
            perturber: seed.map(|seed| Perturber::new(seed, count)),
            stalled: 0,
            outside: Outside::new(image, settings.stimuli),
            releases: image
                .tasks
                .iter()
                .map(|task| if task.trigger.is_some() || settings.until == Some(0) { NEVER } else { 0 })
                .collect(),
            triggers: triggers.collect(),
            superiors: image
                .tasks
                .iter()
                .map(|task| image.tasks.partition_point(|other| other.priority < task.priority))
                .collect(),
            tasks: vec![TaskReport::default(); count],
            sequence: 0,
            stop: None,
            failure: None,
        }
    }

    pub(crate) fn run(mut self) -> (Report, R) {
        let mut memory = Memory::new(self.image);
        if self.settings.pace == Pace::Real {
            self.clock = Clock::Real { origin: Instant::now() };
        }
        let reason = loop {
            let now = self.clock.after(0);
            self.recorder.keep_up(now);
            if let Some(reason) = self.stop.or_else(|| self.is_interrupted().then_some(Stop::Interrupted)) {
                break reason;
            } else if let Some(task) = self.most_urgent(self.releases.len(), now) {
                self.cycle(task, &mut memory);
                self.check_assertions(task, &mut memory);
            } else {
                match self.next_release(self.releases.len()) {
                    NEVER => break Stop::Finished,
                    release => self.clock.wait_until(release),
                }
            }
        };
        (
            Report { reason, failure: self.failure, time: self.clock.after(0), memory, tasks: self.tasks },
            self.recorder,
        )
    }

    fn is_interrupted(&self) -> bool {
        self.settings.interrupt.load(Ordering::Relaxed)
    }

    /// Of the first `count` tasks, the first that is due.
    #[inline]
    fn most_urgent(&self, count: usize, now: i64) -> Option<usize> {
        self.releases[..count].iter().position(|&release| release <= now)
    }

    #[inline]
    fn next_release(&self, count: usize) -> i64 {
        self.releases[..count].iter().fold(NEVER, |earliest, &release| earliest.min(release))
    }

    /// Runs the cycles that may preempt `task`, until none is due.
    fn yield_to_superiors(&mut self, task: usize, memory: &mut Memory) {
        loop {
            let now = self.clock.after(0);
            match self.most_urgent(self.superiors[task], now) {
                Some(superior) if self.stop.is_none() && !self.is_interrupted() => {
                    self.cycle(superior, memory)
                }
                _ => return,
            }
        }
    }

    fn next_sequence(&mut self) -> u64 {
        self.sequence += 1;
        self.sequence - 1
    }

    fn cycle(&mut self, task: usize, memory: &mut Memory) {
        let release = self.releases[task];
        // Nobody else can change what a checkpoint holds, so others may run between its pieces.
        while self.recorder.checkpoint_piece(task, release, memory) {
            self.yield_to_superiors(task, memory);
        }
        if self.stop.is_some() {
            return;
        }
        let (time, sequence) = (self.clock.after(0), self.next_sequence());
        self.recorder.event(task, Event::Begin { release, time, sequence });
        self.outside.begin(task, time, memory, &mut self.recorder);
        self.recorder.enter(task, memory);
        self.tasks[task].cycles += 1;

        let (outcome, time) = Cycle::run(self, task, release, time, memory);
        let ticks = outcome.ticks;
        self.recorder.leave(task, memory);
        match outcome.halt {
            None => self.recorder.event(task, Event::End { ticks, time }),
            Some(halt) => self.halted(task, *halt, ticks, time),
        }
        self.schedule_next(task, time);
        self.test_triggers(time, memory);
    }

    #[cold]
    fn halted(&mut self, task: usize, mut halt: Halt, ticks: u64, time: i64) {
        // A cycle that was stopped although the run was not over has met the watchdog.
        if self.stop.is_none() {
            halt.fault.get_or_insert(Fault::Watchdog);
        }
        self.recorder.event(task, Event::Halt { ticks, time, fault: halt.fault });
        if halt.fault.is_some() {
            self.fail(Stop::Fault, task, halt);
        }
    }

    fn fail(&mut self, reason: Stop, task: usize, halt: Halt) {
        self.stop = Some(reason);
        self.failure = Some(Failure { task, cycle: self.tasks[task].cycles - 1, halt });
    }

    /// Finds a task's next release after a cycle that ended `now`, skipping those that it was too late for.
    #[inline]
    fn schedule_next(&mut self, task: usize, now: i64) {
        let (interval, until) = (self.image.tasks[task].interval, self.settings.until.unwrap_or(NEVER));
        let mut next = if interval == 0 { NEVER } else { self.releases[task].saturating_add(interval) };
        let mut count = 0;
        if next < now.min(until) {
            count = ((now.min(until) - next) as u64).div_ceil(interval as u64);
            next = next.saturating_add(count as i64 * interval);
        } else if let Some(trigger) = self.triggers.iter_mut().find(|trigger| trigger.task == task) {
            count = std::mem::take(&mut trigger.skipped);
        }
        if count > 0 && self.stop.is_none() {
            self.tasks[task].overruns += count;
            self.recorder.event(task, Event::Overrun { count });
        }
        self.releases[task] = if next < until { next } else { NEVER };
    }

    #[inline]
    fn test_triggers(&mut self, now: i64, memory: &Memory) {
        for Trigger { task, flag: (address, cell), was_set, skipped } in &mut self.triggers {
            let is_set = memory.load(*address, *cell) != 0;
            if !std::mem::replace(was_set, is_set)
                && is_set
                && self.settings.until.is_none_or(|until| now < until)
            {
                *skipped += u64::from(self.releases[*task] != NEVER);
                self.releases[*task] = self.releases[*task].min(now);
            }
        }
    }

    #[inline]
    fn check_assertions(&mut self, after: usize, memory: &mut Memory) {
        for index in 0..self.image.assertions.len() {
            if self.stop.is_some() {
                return;
            }
            let mut host = Instantaneous { now: self.clock.after(0) };
            let start = Start { job: Job::Assertion(index), release: host.now, deadline: ASSERTION_TICKS };
            if let Some(mut halt) = self.engine.run(start, memory, &mut host).halt {
                halt.fault.get_or_insert(Fault::Watchdog);
                self.fail(Stop::Assertion(index), after, *halt);
            }
        }
    }
}

/// The host of an assertion, which takes no time and is never preempted.
struct Instantaneous {
    now: i64,
}

impl Host for Instantaneous {
    fn pause(&mut self, _: &mut Memory, _: u64) -> Option<u64> {
        None
    }

    fn clock(&mut self, _: u64) -> Option<Reading> {
        Some(Reading { time: self.now, deadline: ASSERTION_TICKS })
    }
}

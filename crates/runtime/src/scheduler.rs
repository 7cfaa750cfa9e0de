//! Fixed-priority scheduling with preemption at safepoints.
//!
//! Running code counts ticks and calls [`Host::pause`] when its budget is spent. That is the only place
//! where a cycle can be interrupted, so `(cycle, tick)` names every preemption exactly, and memory can
//! change under a task only before it begins or resumes.

use std::sync::atomic::Ordering;
use std::time::Instant;

use scanback_ir::{Engine, Fault, Halt, Host, Image, Job, Memory, Reading, Start};
use scanback_literal::SECOND;
use scanback_trace::Stop;
use scanback_trace::capture::Event;

use crate::capture::Recorder;
use crate::clock::{Clock, Lap};
use crate::outside::Outside;
use crate::perturb::Perturber;
use crate::{Failure, Pace, Report, Settings, TaskReport};

const NEVER: i64 = i64::MAX;
/// How long a cycle may go on after an interrupt before it is abandoned.
const GRACE: i64 = SECOND;
/// An assertion that runs for this many ticks is stopped like an endless cycle.
const ASSERTION_TICKS: u64 = 100_000_000;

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
    tasks: Vec<TaskReport>,
    sequence: u64,
    /// Set once the run is over. Cycles that are still under way are abandoned.
    stop: Option<Stop>,
    failure: Option<Failure>,
}

impl<'a, E: Engine, R: Recorder> Scheduler<'a, E, R> {
    pub(crate) fn new(image: &'a Image, engine: &'a E, settings: Settings<'a>, recorder: R) -> Self {
        let count = image.tasks.len();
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
            releases: vec![if settings.until.is_some_and(|until| until <= 0) { NEVER } else { 0 }; count],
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

        let stall = self.perturber.as_mut().and_then(|perturber| perturber.next_stall(task, 0));
        let expires = (time - self.stalled).saturating_add(self.settings.watchdog);
        let engine = self.engine;
        let mut cycle =
            Cycle { scheduler: self, task, began: time, expires, ticks: 0, time, lap: Lap::default(), stall };
        let outcome = engine.run(
            Start { job: Job::Task(task), release, deadline: cycle.deadline() },
            memory,
            &mut cycle,
        );
        cycle.catch_up(outcome.ticks);
        let (ticks, time) = (outcome.ticks, cycle.time);

        self.recorder.leave(task, memory);
        match outcome.halt {
            None => self.recorder.event(task, Event::End { ticks, time }),
            Some(halt) => self.halted(task, *halt, ticks, time),
        }
        if let Some(perturber) = &mut self.perturber {
            perturber.cycle_ended(task, ticks);
        }
        self.schedule_next(task, time);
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
        let mut next = self.releases[task].saturating_add(interval);
        if next < now.min(until) && self.stop.is_none() {
            let count = ((now.min(until) - next) as u64).div_ceil(interval as u64);
            next = next.saturating_add(count as i64 * interval);
            self.tasks[task].overruns += count;
            self.recorder.event(task, Event::Overrun { count });
        }
        self.releases[task] = if next < until { next } else { NEVER };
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

/// A cycle that is under way.
struct Cycle<'s, 'a, E, R> {
    scheduler: &'s mut Scheduler<'a, E, R>,
    task: usize,
    began: i64,
    /// When the watchdog stops it, not counting stalls.
    expires: i64,
    /// When it last looked at the clock.
    ticks: u64,
    time: i64,
    lap: Lap,
    /// The tick at which it is to be stalled.
    stall: Option<u64>,
}

impl<E: Engine, R: Recorder> Cycle<'_, '_, E, R> {
    #[inline]
    fn catch_up(&mut self, ticks: u64) {
        let now = self.scheduler.clock.after(ticks - self.ticks);
        self.lap = Lap { ticks: ticks - self.ticks, took: now - self.time };
        (self.ticks, self.time) = (ticks, now);
    }

    fn expiry(&self) -> i64 {
        self.expires.saturating_add(self.scheduler.stalled)
    }

    #[inline]
    fn deadline(&self) -> u64 {
        let scheduler = &*self.scheduler;
        let next =
            scheduler.next_release(scheduler.superiors[self.task]).min(self.expiry().saturating_add(1));
        (self.ticks + scheduler.clock.budget(next - self.time, self.lap)).min(self.stall.unwrap_or(u64::MAX))
    }

    /// Lets time pass until one of the next two releases of a task that is at least as urgent.
    fn stall(&mut self) {
        let Scheduler { image, perturber: Some(perturber), releases, clock, stalled, .. } = self.scheduler
        else {
            return;
        };
        let own = &image.tasks[self.task];
        let rivals = image
            .tasks
            .iter()
            .zip(&*releases)
            .enumerate()
            .filter(|&(index, (task, _))| index != self.task && task.priority <= own.priority);
        let times = rivals.flat_map(|(_, (task, &release))| [release, release.saturating_add(task.interval)]);
        let soon = self.time + 1..=self.time.saturating_add(own.interval.saturating_mul(2)).min(NEVER - 1);
        if let Some(end) = perturber.pick(times.filter(|time| soon.contains(time))) {
            clock.wait_until(end);
            *stalled += end - std::mem::replace(&mut self.time, end);
        }
        self.stall = perturber.next_stall(self.task, self.ticks);
    }

    fn be_preempted(&mut self, memory: &mut Memory) {
        let (scheduler, task) = (&mut *self.scheduler, self.task);
        scheduler.tasks[task].preemptions += 1;
        scheduler.recorder.leave(task, memory);
        scheduler.recorder.event(task, Event::Preempt { ticks: self.ticks, time: self.time });
        scheduler.outside.preempt(task, memory);

        scheduler.yield_to_superiors(task, memory);

        self.time = scheduler.clock.after(0);
        let sequence = scheduler.next_sequence();
        scheduler.recorder.event(task, Event::Resume { time: self.time, sequence });
        scheduler.outside.resume(task, memory, &mut scheduler.recorder);
        scheduler.recorder.enter(task, memory);
    }
}

impl<E: Engine, R: Recorder> Host for Cycle<'_, '_, E, R> {
    fn pause(&mut self, memory: &mut Memory, ticks: u64) -> Option<u64> {
        self.catch_up(ticks);
        self.scheduler.recorder.keep_up(self.time);
        if self.stall.is_some_and(|tick| tick <= ticks) {
            self.stall();
        }
        if self.scheduler.is_interrupted() {
            if self.time - self.began >= GRACE {
                self.scheduler.stop = Some(Stop::Interrupted);
            }
        } else if self.scheduler.most_urgent(self.scheduler.superiors[self.task], self.time).is_some() {
            self.be_preempted(memory);
        }
        (self.scheduler.stop.is_none() && self.time <= self.expiry()).then(|| self.deadline())
    }

    fn clock(&mut self, ticks: u64) -> Option<Reading> {
        self.catch_up(ticks);
        self.scheduler.recorder.event(self.task, Event::Clock { ticks, time: self.time });
        Some(Reading { time: self.time, deadline: self.deadline() })
    }
}

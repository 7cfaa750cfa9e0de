//! Capture: logs, for each task, exactly what it could not work out alone.
//!
//! Given its memory and its release time, a cycle is deterministic, apart from readings of the clock
//! and from bytes that change under it. They can change only while it is not running. So each time a
//! task begins or resumes, its [`Watch`] logs how the bytes that it may touch and others may write
//! differ from when it last stopped running. A replay that applies those differences at the same
//! ticks has, by induction, the same memory wherever the task can look.

mod log;
mod watch;
mod writer;

use std::ops::Range;

use scanback_ir::debug::TypeId;
use scanback_ir::{Memory, RangeSet, memory};
use scanback_literal::{MILLISECOND, SECOND};
use scanback_trace::capture::{Event, Purpose};
use scanback_trace::{Error, Recording, Stop};

use self::log::{Log, PIECE};
use self::watch::Watch;
pub use self::writer::Losses;
use self::writer::Writer;
use crate::Pace;

/// How long a record waits for the writer, at most. With the writer's own nap, it is 250 ms to the disk.
const REAL_FLUSH: i64 = 200 * MILLISECOND;
/// Simulated time is cheap, and small blocks compress badly.
const SIMULATED_FLUSH: i64 = 10 * SECOND;
/// Checkpoints are at least this far apart: in time, in cycles, and in time for each of their bytes.
const CHECKPOINT_TIME: i64 = 10 * SECOND;
const CHECKPOINT_CYCLES: i64 = 100;
const CHECKPOINT_TIME_PER_BYTE: i64 = 20_000;

/// What the scheduler tells about a run. By default, to nobody.
#[allow(unused_variables)]
pub(crate) trait Recorder {
    fn event(&mut self, task: usize, event: Event) {}

    /// An outside write has been made, as `task` begins or resumes.
    fn input(&mut self, task: usize, address: u32, ty: TypeId, bytes: &[u8], latched: bool) {}

    /// The task is about to run.
    fn enter(&mut self, task: usize, memory: &mut Memory) {}

    /// The task has stopped running.
    fn leave(&mut self, task: usize, memory: &mut Memory) {}

    /// Before a cycle: copies a piece of the task's checkpoint, if one is due. Tells whether more is left.
    fn checkpoint_piece(&mut self, task: usize, release: i64, memory: &Memory) -> bool {
        false
    }

    /// Called often, also from within long cycles.
    fn keep_up(&mut self, now: i64) {}
}

pub(crate) struct Off;

impl Recorder for Off {}

struct Task {
    log: Log,
    watch: Watch,
    /// Its state, in pieces: the bytes that it may touch and anyone may write. Those that it watches
    /// are taken from the watch, as the task last saw them.
    state: Vec<(Range<u32>, bool)>,
    /// How many pieces of the checkpoint under way are logged.
    saved: usize,
    checkpoint_period: i64,
    checkpoint_due: i64,
}

pub(crate) struct Capture {
    tasks: Vec<Task>,
    /// The tasks that watch bytes with dirty marks.
    markers: Vec<usize>,
    writer: Writer,
    flush_period: i64,
    flush_due: i64,
}

fn pieces(bytes: &RangeSet, watched: bool) -> impl Iterator<Item = (Range<u32>, bool)> {
    bytes.iter().flat_map(move |range| {
        range.clone().step_by(PIECE).map(move |start| (start..range.end.min(start + PIECE as u32), watched))
    })
}

/// Adds the short gaps that nobody writes, such as padding. Fewer pieces are cheaper to log.
fn bridged(bytes: &RangeSet, mutable: &RangeSet) -> RangeSet {
    let gaps = bytes.iter().zip(bytes.iter().skip(1)).map(|(before, after)| before.end..after.start);
    gaps.filter(|gap| gap.len() <= 64 && !mutable.overlaps(gap.clone())).chain(bytes.iter()).collect()
}

impl Capture {
    pub(crate) fn start(recording: &Recording, pace: Pace) -> Result<Self, Error> {
        let image = recording.image();
        let (mutable, marked) = (image.mutable(), memory::marked(image));
        let states: Vec<_> = image.tasks.iter().map(|task| task.footprint().intersection(&mutable)).collect();
        let writer = Writer::start(recording, states.iter().map(RangeSet::size).sum(), pace != Pace::Real)?;
        let tasks = image.watched().into_iter().zip(states).enumerate().map(|(index, (watched, state))| {
            let task = &image.tasks[index];
            let by_size = state.size() as i64 * CHECKPOINT_TIME_PER_BYTE;
            Task {
                log: Log::new(index, task.interval, pace == Pace::Real),
                watch: Watch::new(image, &watched, &task.writes, &marked),
                state: pieces(&bridged(&state.difference(&watched), &mutable), false)
                    .chain(pieces(&watched, true))
                    .collect(),
                saved: 0,
                checkpoint_period: CHECKPOINT_TIME
                    .max(task.interval.saturating_mul(CHECKPOINT_CYCLES))
                    .max(by_size),
                checkpoint_due: 0,
            }
        });
        let tasks: Vec<_> = tasks.collect();
        let markers = (0..tasks.len()).filter(|&index| tasks[index].watch.uses_marks()).collect();
        let flush_period = if pace == Pace::Real { REAL_FLUSH } else { SIMULATED_FLUSH };
        Ok(Self { tasks, markers, writer, flush_period, flush_due: flush_period })
    }

    /// Ends each trace with the final state, against which replay verifies itself.
    pub(crate) fn finish(mut self, memory: &mut Memory, time: i64, reason: Stop) -> Losses {
        self.writer.wait_for_buffers();
        for index in 0..self.tasks.len() {
            self.enter(index, memory);
            self.tasks[index].saved = 0;
            while self.tasks[index].save(memory, &self.writer) {}
            self.event(index, Event::Stop { time, reason });
            self.tasks[index].log.hand_over(&self.writer);
        }
        self.writer.finish(self.tasks.iter().map(|task| task.log.number()), time)
    }

    /// Tells the watchers of large objects which pages were written, by `author` or from outside.
    #[inline]
    fn collect_marks(&mut self, author: Option<usize>, memory: &mut Memory) {
        if self.markers.is_empty() {
            return;
        }
        memory.take_marks(|page, bytes| {
            for &index in &self.markers {
                let watch = &mut self.tasks[index].watch;
                if author == Some(index) { watch.wrote_page(page, bytes) } else { watch.suspect_page(page) }
            }
        });
    }
}

impl Task {
    /// Logs about [`PIECE`] bytes more of a checkpoint. Tells whether more is left.
    #[cold]
    fn save(&mut self, memory: &Memory, writer: &Writer) -> bool {
        if self.saved == 0 {
            self.log.start_checkpoint(writer);
        }
        let mut copied = 0;
        while let Some((range, watched)) = self.state.get(self.saved).cloned() {
            if copied >= PIECE {
                return true;
            }
            let bytes =
                if watched { self.watch.as_last_seen(range.clone()) } else { memory.get(range.clone()) };
            self.log.bytes(writer, Purpose::State, range.start, bytes);
            (self.saved, copied) = (self.saved + 1, copied + bytes.len());
        }
        self.saved = 0;
        false
    }
}

impl Recorder for Capture {
    #[inline(always)]
    fn event(&mut self, task: usize, event: Event) {
        self.tasks[task].log.event(&self.writer, event);
    }

    fn input(&mut self, task: usize, address: u32, ty: TypeId, bytes: &[u8], latched: bool) {
        self.tasks[task].log.bytes(&self.writer, Purpose::Input { ty, latched }, address, bytes);
    }

    #[inline]
    fn enter(&mut self, task: usize, memory: &mut Memory) {
        self.collect_marks(None, memory);
        let Task { log, watch, .. } = &mut self.tasks[task];
        watch.compare(memory.bytes(), |address, bytes| {
            for (start, piece) in (address..).step_by(PIECE).zip(bytes.chunks(PIECE)) {
                log.bytes(&self.writer, Purpose::Change, start, piece);
            }
        });
    }

    #[inline]
    fn leave(&mut self, task: usize, memory: &mut Memory) {
        self.collect_marks(Some(task), memory);
        self.tasks[task].watch.note_own_writes(memory.bytes());
    }

    #[inline]
    fn checkpoint_piece(&mut self, index: usize, release: i64, memory: &Memory) -> bool {
        let task = &mut self.tasks[index];
        if task.saved == 0 {
            if release < task.checkpoint_due && !self.writer.wants_checkpoint(index) {
                return false;
            }
            task.checkpoint_due = release.saturating_add(task.checkpoint_period);
        }
        task.save(memory, &self.writer)
    }

    #[inline]
    fn keep_up(&mut self, now: i64) {
        if now >= self.flush_due {
            self.flush_due = now + self.flush_period;
            self.tasks.iter_mut().for_each(|task| task.log.hand_over(&self.writer));
        }
    }
}

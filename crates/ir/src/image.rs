//! The parts of an image, and the sets of bytes that follow from its task table.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use crate::code::{Cell, Function, FunctionId};
use crate::debug::DebugInfo;
use crate::{Job, RangeSet};

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Image {
    pub functions: Vec<Function>,
    pub layout: Layout,
    /// The most urgent first, and equals in declared order.
    pub tasks: Vec<Task>,
    pub assertions: Vec<Assertion>,
    pub debug: DebugInfo,
    /// Whether there is a safepoint before every access to shared memory.
    pub preempts_anywhere: bool,
}

/// PLC memory: one block, addressed by 32-bit offsets. No variable lives at 0, the null pointer.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Layout {
    /// All of memory, before the first cycle.
    pub initial: Vec<u8>,
    /// Globals, I/O, and whatever else more than one party uses. Replay reports accesses to it.
    pub shared: RangeSet,
    /// What is written from outside the PLC.
    pub external: RangeSet,
    /// The `%I` area.
    pub inputs: RangeSet,
    /// The objects whose address is taken, and so all that a pointer may reach besides its task's stack.
    pub pointable: RangeSet,
}

/// Where a job starts: a function without parameters, and a stack of its own.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Entry {
    pub function: FunctionId,
    pub stack: Range<u32>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Task {
    pub name: String,
    /// Nanoseconds between releases; 0 for an event task.
    pub interval: i64,
    /// The BOOL whose rising edge releases an event task. It is tested whenever a cycle ends.
    pub trigger: Option<(u32, Cell)>,
    /// Lower is more urgent.
    pub priority: u32,
    pub entry: Entry,
    /// Every byte that a cycle may read.
    pub reads: RangeSet,
    /// Every byte that a cycle may write, its stack included.
    pub writes: RangeSet,
}

/// A condition that is checked between cycles. Its code faults if it does not hold.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Assertion {
    pub text: String,
    pub entry: Entry,
}

impl Layout {
    /// If a job with this stack may follow a pointer to `size` bytes: the bytes around them that it may too.
    pub fn window(&self, stack: &Range<u32>, pointer: u32, size: u32) -> Option<Range<u32>> {
        let window = if stack.contains(&pointer) { stack.clone() } else { self.pointable.around(pointer)? };
        (size <= window.end - pointer).then_some(window)
    }
}

impl Task {
    /// Every byte that a cycle may touch.
    pub fn footprint(&self) -> RangeSet {
        self.reads.union(&self.writes)
    }
}

impl Image {
    pub fn jobs(&self) -> impl Iterator<Item = Job> + use<> {
        (0..self.tasks.len()).map(Job::Task).chain((0..self.assertions.len()).map(Job::Assertion))
    }

    pub fn entry(&self, job: Job) -> &Entry {
        match job {
            Job::Task(task) => &self.tasks[task].entry,
            Job::Assertion(assertion) => &self.assertions[assertion].entry,
        }
    }

    /// Lets the outside world write these bytes whenever a cycle begins.
    pub fn admit_writes(&mut self, bytes: &RangeSet) {
        self.layout.external = self.layout.external.union(bytes);
        self.layout.shared = self.layout.shared.union(bytes);
        // What no task touches is given to the first, so that some trace holds its value.
        let untouched =
            self.tasks.iter().fold(bytes.clone(), |left, task| left.difference(&task.footprint()));
        if let Some(first) = self.tasks.first_mut() {
            first.reads = first.reads.union(&untouched);
        }
    }

    /// The bytes that anyone may write.
    pub fn mutable(&self) -> RangeSet {
        self.tasks.iter().flat_map(|task| task.writes.iter()).chain(self.layout.external.iter()).collect()
    }

    /// For each task, the bytes that it may touch and someone else may write: all that can change
    /// under it while it does not run.
    pub fn watched(&self) -> Vec<RangeSet> {
        let mutable = self.mutable();
        let writers = self.tasks.iter().map(|task| &task.writes).chain([&self.layout.external]);
        let contested = RangeSet::repeated(writers);
        let watched = |task: &Task| {
            let only_read = task.reads.difference(&task.writes).intersection(&mutable);
            only_read.union(&task.writes.intersection(&contested))
        };
        self.tasks.iter().map(watched).collect()
    }

    /// The bytes that some task watches.
    pub fn volatile(&self) -> RangeSet {
        self.watched().iter().flat_map(RangeSet::iter).collect()
    }
}

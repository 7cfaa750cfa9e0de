//! Re-executes all tasks together, in the order that happened, from any point between cycles.
//!
//! Chunks are taken by their sequence numbers, and one that interrupted another runs from within that
//! one's safepoint, as it did on the PLC. So there is one memory, and at every instruction it is the PLC's.
//! Only outside writes and readings of the clock come from the traces.

use scanback_ir::debug::{SiteId, TypeId};
use scanback_ir::{Engine, Halt, Host, Job, Memory, Reading, Start, Step};
use scanback_trace::Recording;
use scanback_trace::block::FileKind;
use scanback_trace::capture::{self, Bookmark, Event, Purpose, Record};
use scanback_trace::index::Snapshot;

use crate::Error;

/// Ticks between two questions to the witness in a long chunk.
const PATIENCE: u64 = 1 << 12;

#[derive(Clone, Copy, Debug)]
pub enum Happening<'a> {
    Begin {
        cycle: u64,
        release: i64,
        time: i64,
    },
    Resume {
        time: i64,
    },
    /// A variable is about to be written from outside.
    Input {
        address: u32,
        ty: TypeId,
        bytes: &'a [u8],
        latched: bool,
    },
    Preempt {
        ticks: u64,
        time: i64,
    },
    End {
        time: i64,
        halt: Option<&'a Halt>,
    },
    Overrun {
        count: u64,
    },
}

/// Hears what happens. The reports that [`Host`] has too come only from engines that make them.
#[allow(unused_variables)]
pub trait Witness {
    fn happen(&mut self, task: usize, happening: Happening<'_>, memory: &Memory) {}
    fn clock(&mut self, time: i64) {}
    fn mark(&mut self, site: SiteId) {}
    fn access(&mut self, site: SiteId, address: u32, bytes: &[u8]) {}
    fn step(&mut self, step: &Step<'_>) {}

    /// Asked between chunks, and now and then within one.
    fn has_seen_enough(&self) -> bool {
        false
    }
}

impl Witness for () {}

/// One task's trace.
struct Lane<'a> {
    reader: capture::Reader<'a>,
    /// The next event, and the place before it.
    ahead: Option<Event>,
    bookmark: Bookmark,
    has_ended: bool,
}

pub struct Rerun<'a> {
    recording: &'a Recording,
    lanes: Vec<Lane<'a>>,
    memory: Memory,
    /// Of the next chunk.
    sequence: u64,
}

impl<'a> Rerun<'a> {
    /// At the start of the recording.
    pub fn new(recording: &'a Recording) -> Result<Self, Error> {
        let image = recording.image();
        let lane = |task| {
            let reader = capture::Reader::new(recording.read(FileKind::Capture, task)?, image, task);
            Ok(Lane { reader, ahead: None, bookmark: Bookmark::default(), has_ended: false })
        };
        let lanes = (0..image.tasks.len()).map(lane).collect::<Result<_, Error>>()?;
        Ok(Self { recording, lanes, memory: Memory::new(image), sequence: 0 })
    }

    pub fn memory(&self) -> &Memory {
        &self.memory
    }

    pub fn snapshot(&self) -> Snapshot {
        let bookmarks = self.lanes.iter().map(|lane| lane.bookmark).collect();
        Snapshot { memory: self.memory.bytes().to_vec(), bookmarks, sequence: self.sequence }
    }

    pub fn restore(&mut self, snapshot: &Snapshot) -> Result<(), Error> {
        self.memory.write(0, &snapshot.memory);
        self.sequence = snapshot.sequence;
        self.lanes.iter_mut().zip(&snapshot.bookmarks).try_for_each(|(lane, &bookmark)| lane.go_to(bookmark))
    }

    /// Runs until `begins` cycles have begun and ended, a chunk is missing, or the witness has seen
    /// enough. It can go on from there only in the first case.
    pub fn run(
        &mut self,
        engine: &impl Engine,
        begins: u64,
        witness: &mut impl Witness,
    ) -> Result<(), Error> {
        let Self { recording, lanes, memory, sequence } = self;
        let mut runner = Runner {
            recording,
            engine,
            witness,
            lanes,
            sequence,
            begins,
            task: 0,
            alone: false,
            error: None,
        };
        for task in 0..runner.lanes.len() {
            runner.pass_idle(task, memory)?;
        }
        while runner.next_cycle(memory)? {}
        Ok(())
    }

    /// Goes to a cycle that begins after a gap, with no other under way. Each task is brought there on its
    /// own from its last checkpoint; where they saw different things, the one that ran last knows best.
    pub fn recover(&mut self, engine: &impl Engine, task: usize, cycle: u64) -> Result<(), Error> {
        let image = self.recording.image();
        self.lanes[task].checkpoint_before(|cursor| cursor.cycles > cycle)?;
        let goal = self.lanes[task].reader.cursor().sequence;
        let mut views = Vec::new();
        for task in 0..self.lanes.len() {
            let checkpoint =
                self.lanes[task].checkpoint_before(|cursor| cursor.cycles > 0 && cursor.sequence >= goal)?;
            self.lanes[task].go_to(checkpoint)?;
            let (mut memory, Self { recording, lanes, sequence, .. }) = (Memory::new(image), &mut *self);
            let mut runner = Runner {
                recording,
                engine,
                witness: &mut (),
                lanes,
                sequence,
                begins: u64::MAX,
                task,
                alone: true,
                error: None,
            };
            runner.pass_idle(task, &mut memory)?;
            while runner.lanes[task].next_begin().is_some_and(|sequence| sequence < goal) {
                runner.cycle(task, &mut memory)?;
            }
            let seen = image.tasks[task].footprint().intersection(&image.mutable());
            let pieces = Vec::from_iter(seen.iter().map(|range| (range.start, memory.get(range).to_vec())));
            views.push((self.lanes[task].bookmark.cursor, pieces));
        }
        views.sort_by_key(|(cursor, _)| (cursor.cycles > 0, cursor.sequence));
        views
            .iter()
            .flat_map(|(_, pieces)| pieces)
            .for_each(|(address, bytes)| self.memory.write(*address, bytes));
        self.sequence = goal;
        Ok(())
    }
}

impl Lane<'_> {
    /// Its sequence number.
    fn next_begin(&self) -> Option<u64> {
        if let Some(Event::Begin { sequence, .. }) = self.ahead { Some(sequence) } else { None }
    }

    fn go_to(&mut self, bookmark: Bookmark) -> Result<(), Error> {
        (self.ahead, self.bookmark, self.has_ended) = (None, bookmark, false);
        Ok(self.reader.go_to(bookmark)?)
    }

    /// Reads from the start until the cursor is `late`, and gives the place of the last checkpoint on the way.
    fn checkpoint_before(&mut self, late: impl Fn(capture::Cursor) -> bool) -> Result<Bookmark, Error> {
        let mut checkpoint = Bookmark::default();
        self.go_to(checkpoint)?;
        while let Some((record, cursor)) = self.reader.read()? {
            match record {
                Record::Event(Event::Checkpoint) => checkpoint = self.reader.bookmark(),
                Record::Event(Event::Begin { .. }) if late(cursor) => break,
                _ => {}
            }
        }
        Ok(checkpoint)
    }
}

struct Runner<'r, 'a, E, W> {
    recording: &'a Recording,
    engine: &'r E,
    witness: &'r mut W,
    lanes: &'r mut [Lane<'a>],
    sequence: &'r mut u64,
    /// How many more cycles may begin.
    begins: u64,
    /// The one that runs.
    task: usize,
    /// Whether the others are left out, so that what they did must come from this task's trace.
    alone: bool,
    /// Why the code was stopped, as a host cannot return errors through it.
    error: Option<Error>,
}

impl<E: Engine, W: Witness> Runner<'_, '_, E, W> {
    /// Applies records of bytes, up to a task's next event.
    #[inline]
    fn read_ahead(&mut self, task: usize, mut memory: Option<&mut Memory>) -> Result<(), Error> {
        let lane = &mut self.lanes[task];
        lane.ahead = loop {
            lane.bookmark = lane.reader.bookmark();
            let (purpose, address, bytes) = match lane.reader.read()? {
                None => break None,
                Some((Record::Event(event), _)) => break Some(event),
                Some((Record::Bytes { purpose, address, bytes }, _)) => (purpose, address, bytes),
            };
            match (purpose, &mut memory) {
                (Purpose::Input { ty, latched }, Some(memory)) => {
                    self.witness.happen(task, Happening::Input { address, ty, bytes, latched }, memory);
                    memory.write(address, bytes);
                }
                (_, Some(memory)) if self.alone => memory.write(address, bytes),
                _ => {}
            }
        };
        lane.has_ended = lane.ahead.is_none();
        Ok(())
    }

    /// Reads on to a task's next cycle, unless it is there, or at a gap or its end.
    fn pass_idle(&mut self, task: usize, memory: &mut Memory) -> Result<(), Error> {
        while !self.lanes[task].has_ended {
            match self.lanes[task].ahead {
                Some(Event::Begin { .. } | Event::Gap | Event::Stop { .. }) => break,
                Some(Event::Overrun { count }) => {
                    self.witness.happen(task, Happening::Overrun { count }, memory)
                }
                _ => {}
            }
            self.read_ahead(task, Some(memory))?;
        }
        Ok(())
    }

    /// Runs the cycle that is next, if one is, and tells whether it ended.
    fn next_cycle(&mut self, memory: &mut Memory) -> Result<bool, Error> {
        match self.lanes.iter().position(|lane| lane.next_begin() == Some(*self.sequence)) {
            Some(task) if self.begins > 0 && !self.witness.has_seen_enough() => self.cycle(task, memory),
            _ => Ok(false),
        }
    }

    fn cycle(&mut self, task: usize, memory: &mut Memory) -> Result<bool, Error> {
        let Some(Event::Begin { release, time, .. }) = self.lanes[task].ahead else { return Ok(false) };
        let cycle = self.lanes[task].reader.cursor().cycles - 1;
        (*self.sequence, self.begins) = (*self.sequence + 1, self.begins - 1);
        self.witness.happen(task, Happening::Begin { cycle, release, time }, memory);
        self.read_ahead(task, Some(memory))?;
        let Some(deadline) = self.deadline(task, 0) else { return Ok(false) };

        let (outer, engine) = (std::mem::replace(&mut self.task, task), self.engine);
        let outcome = engine.run(Start { job: Job::Task(task), release, deadline }, memory, self);
        self.task = outer;
        self.error.take().map_or(Ok(()), Err)?;
        match (self.lanes[task].ahead, outcome.halt) {
            (Some(Event::End { ticks, time }), None) if ticks == outcome.ticks => {
                self.witness.happen(task, Happening::End { time, halt: None }, memory);
            }
            (Some(Event::Halt { ticks, time, fault }), Some(halt)) if ticks == outcome.ticks => {
                self.witness.happen(
                    task,
                    Happening::End { time, halt: Some(&Halt { fault, ..*halt }) },
                    memory,
                );
            }
            (None | Some(Event::Gap | Event::Resume { .. }), _) => return Ok(false),
            _ if self.witness.has_seen_enough() => return Ok(false),
            _ => {
                let task = self.recording.image().tasks[task].name.clone();
                return Err(Error::Diverged {
                    task,
                    cycle,
                    reason: "it goes another way among the other tasks than alone".to_owned(),
                });
            }
        }
        self.pass_idle(task, memory).map(|()| true)
    }

    fn deadline(&self, task: usize, ticks: u64) -> Option<u64> {
        self.lanes[task].ahead?.deadline().map(|deadline| deadline.min(ticks + PATIENCE))
    }

    fn interrupt(&mut self, memory: &mut Memory, ticks: u64) -> Result<Option<u64>, Error> {
        let task = self.task;
        let time = match self.lanes[task].ahead {
            Some(Event::Preempt { ticks: recorded, time }) if recorded == ticks => time,
            _ => {
                return Ok(self
                    .deadline(task, ticks)
                    .filter(|&deadline| deadline > ticks && !self.witness.has_seen_enough()));
            }
        };
        self.witness.happen(task, Happening::Preempt { ticks, time }, memory);
        self.read_ahead(task, Some(memory))?;
        while !self.alone && self.next_cycle(memory)? {}
        match self.lanes[task].ahead {
            Some(Event::Resume { time, sequence })
                if self.alone || sequence == *self.sequence && !self.witness.has_seen_enough() =>
            {
                *self.sequence += 1;
                self.witness.happen(task, Happening::Resume { time }, memory);
                self.read_ahead(task, Some(memory))?;
                Ok(self.deadline(task, ticks).filter(|&deadline| deadline > ticks))
            }
            _ => Ok(None),
        }
    }

    fn or_stop<T>(&mut self, result: Result<T, Error>) -> Option<T> {
        result.map_err(|error| self.error = Some(error)).ok()
    }
}

impl<E: Engine, W: Witness> Host for Runner<'_, '_, E, W> {
    fn pause(&mut self, memory: &mut Memory, ticks: u64) -> Option<u64> {
        let answer = self.interrupt(memory, ticks);
        self.or_stop(answer)?
    }

    fn clock(&mut self, ticks: u64) -> Option<Reading> {
        let Some(Event::Clock { time, .. }) = self.lanes[self.task].ahead else { return None };
        self.witness.clock(time);
        let read = self.read_ahead(self.task, None);
        self.or_stop(read)?;
        Some(Reading { time, deadline: self.deadline(self.task, ticks)? })
    }

    #[inline]
    fn mark(&mut self, site: SiteId) {
        self.witness.mark(site);
    }

    #[inline]
    fn access(&mut self, site: SiteId, address: u32, bytes: &[u8]) {
        self.witness.access(site, address, bytes);
    }

    #[inline]
    fn step(&mut self, step: &Step<'_>) {
        self.witness.step(step);
    }
}

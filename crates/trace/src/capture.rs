//! The capture trace: all that one task needs to be replayed.
//!
//! Scans encode it, so [`Encoder`] only appends to a buffer that has room. Numbers are differences from
//! what came before, which makes one quiet cycle look like the next; each block starts with the values
//! that its differences build on, and so can be read alone.

use scanback_ir::debug::TypeId;
use scanback_ir::{Fault, Image};
use serde::{Deserialize, Serialize};

use crate::block::{BlockKind, BlockReader};
use crate::wire::{Put, Take};
use crate::{Error, Stop};

/// The most that a record takes besides its bytes, and the most that the start of a block takes.
pub const OVERHEAD: usize = 64;
/// The nanoseconds that times on the real clock are rounded down to.
pub const COARSE: i64 = 100;

/// Ticks count from the begin of the cycle. A sequence number counts the resource's begins and resumes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Event {
    Begin {
        release: i64,
        time: i64,
        sequence: u64,
    },
    End {
        ticks: u64,
        time: i64,
    },
    Preempt {
        ticks: u64,
        time: i64,
    },
    Resume {
        time: i64,
        sequence: u64,
    },
    /// The code read the clock.
    Clock {
        ticks: u64,
        time: i64,
    },
    /// The cycle ended with a fault, or else was abandoned.
    Halt {
        ticks: u64,
        time: i64,
        fault: Option<Fault>,
    },
    /// This many releases found the task busy or waiting.
    Overrun {
        count: u64,
    },
    /// The task's whole state follows.
    Checkpoint,
    Stop {
        time: i64,
        reason: Stop,
    },
    /// Blocks were lost here. It is never written: the reader finds it by their numbers.
    Gap,
}

/// Why a trace holds some bytes of memory.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Purpose {
    /// They have changed under the task since it last ran.
    Change,
    /// They are part of a checkpoint.
    State,
    /// A variable was written from outside; or, if `latched`, an input was set to the value that
    /// belongs to the cycle which now runs.
    Input { ty: TypeId, latched: bool },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Record<'a> {
    Event(Event),
    Bytes { purpose: Purpose, address: u32, bytes: &'a [u8] },
}

impl Event {
    /// The deadline that makes running code stop at this event if it should, and else one tick after.
    /// `None` if the trace does not say how the cycle goes on.
    #[inline]
    pub fn deadline(self) -> Option<u64> {
        match self {
            Self::Preempt { ticks, .. } | Self::Halt { ticks, fault: None | Some(Fault::Watchdog), .. } => {
                Some(ticks)
            }
            Self::End { ticks, .. } | Self::Clock { ticks, .. } | Self::Halt { ticks, .. } => Some(ticks + 1),
            Self::Gap => None,
            _ => Some(0),
        }
    }
}

mod tag {
    pub const BEGIN: u8 = 0;
    pub const END: u8 = 1;
    pub const PREEMPT: u8 = 2;
    pub const RESUME: u8 = 3;
    pub const CLOCK: u8 = 4;
    pub const HALT: u8 = 5;
    pub const OVERRUN: u8 = 6;
    pub const CHECKPOINT: u8 = 7;
    pub const STOP: u8 = 8;
    pub const CHANGE: u8 = 9;
    pub const STATE: u8 = 10;
    pub const INPUT: u8 = 11;
    pub const LATCH: u8 = 12;
}

/// How far a trace has got.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Cursor {
    /// Whether times are multiples of [`COARSE`].
    coarse: bool,
    pub records: u64,
    /// How many have begun.
    pub cycles: u64,
    /// The latest that a record has named.
    pub time: i64,
    /// When the next release is expected.
    due: i64,
    /// Of the latest begin or resume.
    pub sequence: u64,
}

/// A place between two records, to come back to. The default is the start.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Bookmark {
    block: u64,
    position: usize,
    pub cursor: Cursor,
}

impl Cursor {
    #[inline]
    fn units(&self, time: i64) -> i64 {
        if self.coarse { time / COARSE } else { time }
    }

    pub(crate) fn read(from: &mut Take<'_>) -> Option<Self> {
        let (coarse, records, cycles) = (from.index(2)? == 1, from.count()?, from.count()?);
        Some(Self {
            coarse,
            records,
            cycles,
            time: from.signed()?,
            due: from.signed()?,
            sequence: from.count()?,
        })
    }
}

pub struct Encoder {
    cursor: Cursor,
    interval: i64,
}

impl Encoder {
    /// With `coarse`, all times but releases must be multiples of [`COARSE`].
    pub fn new(interval: i64, coarse: bool) -> Self {
        Self { cursor: Cursor { coarse, ..Cursor::default() }, interval }
    }

    pub fn time(&self) -> i64 {
        self.cursor.time
    }

    pub fn start_block(&self, out: &mut Vec<u8>) {
        let Cursor { coarse, records, cycles, time, due, sequence } = self.cursor;
        [coarse.into(), records, cycles].into_iter().for_each(|number| out.unsigned(number));
        out.signed(time);
        out.signed(due);
        out.unsigned(sequence);
    }

    #[inline]
    fn time_step(&mut self, out: &mut Vec<u8>, time: i64) {
        out.signed(self.cursor.units(time) - self.cursor.units(self.cursor.time));
        self.cursor.time = time;
    }

    #[inline]
    fn sequence_step(&mut self, out: &mut Vec<u8>, sequence: u64) {
        out.unsigned(sequence - std::mem::replace(&mut self.cursor.sequence, sequence));
    }

    #[inline]
    fn at_tick(&mut self, out: &mut Vec<u8>, tag: u8, ticks: u64, time: i64) {
        out.push(tag);
        out.unsigned(ticks);
        self.time_step(out, time);
    }

    #[inline(always)]
    pub fn event(&mut self, out: &mut Vec<u8>, event: Event) {
        self.cursor.records += 1;
        match event {
            Event::Begin { release, time, sequence } => {
                out.push(tag::BEGIN);
                out.signed(release - self.cursor.due);
                (self.cursor.due, self.cursor.time) = (release.wrapping_add(self.interval), release);
                self.cursor.cycles += 1;
                self.time_step(out, time);
                self.sequence_step(out, sequence);
            }
            Event::End { ticks, time } => self.at_tick(out, tag::END, ticks, time),
            Event::Preempt { ticks, time } => self.at_tick(out, tag::PREEMPT, ticks, time),
            Event::Clock { ticks, time } => self.at_tick(out, tag::CLOCK, ticks, time),
            Event::Halt { ticks, time, fault } => {
                self.at_tick(out, tag::HALT, ticks, time);
                out.fault(fault);
            }
            Event::Resume { time, sequence } => {
                out.push(tag::RESUME);
                self.time_step(out, time);
                self.sequence_step(out, sequence);
            }
            Event::Overrun { count } => {
                out.push(tag::OVERRUN);
                out.unsigned(count);
            }
            Event::Checkpoint => out.push(tag::CHECKPOINT),
            Event::Stop { time, reason } => {
                out.push(tag::STOP);
                self.time_step(out, time);
                out.unsigned(reason.code());
            }
            Event::Gap => {}
        }
    }

    #[inline]
    pub fn bytes(&mut self, out: &mut Vec<u8>, purpose: Purpose, address: u32, bytes: &[u8]) {
        self.cursor.records += 1;
        match purpose {
            Purpose::Change => out.push(tag::CHANGE),
            Purpose::State => out.push(tag::STATE),
            Purpose::Input { ty, latched } => {
                out.push(if latched { tag::LATCH } else { tag::INPUT });
                out.unsigned(ty.0.into());
            }
        }
        out.unsigned(address.into());
        out.unsigned(bytes.len() as u64);
        out.extend_from_slice(bytes);
    }
}

struct Decoder<'a> {
    image: &'a Image,
    interval: i64,
    cursor: Cursor,
}

impl Decoder<'_> {
    #[inline]
    fn time(&mut self, from: &mut Take<'_>) -> Option<i64> {
        let units = self.cursor.units(self.cursor.time).checked_add(from.signed()?)?;
        self.cursor.time = if self.cursor.coarse { units.checked_mul(COARSE)? } else { units };
        Some(self.cursor.time)
    }

    #[inline]
    fn sequence(&mut self, from: &mut Take<'_>) -> Option<u64> {
        self.cursor.sequence =
            self.cursor.sequence.checked_add(from.count()?).filter(|&sequence| sequence < 1 << 60)?;
        Some(self.cursor.sequence)
    }

    #[inline]
    fn record<'b>(&mut self, from: &mut Take<'b>) -> Option<Record<'b>> {
        self.cursor.records += 1;
        Some(Record::Event(match from.byte()? {
            tag::BEGIN => {
                let release = self.cursor.due.checked_add(from.signed()?)?;
                (self.cursor.due, self.cursor.time) = (release.wrapping_add(self.interval), release);
                self.cursor.cycles += 1;
                Event::Begin { release, time: self.time(from)?, sequence: self.sequence(from)? }
            }
            tag::END => Event::End { ticks: from.count()?, time: self.time(from)? },
            tag::PREEMPT => Event::Preempt { ticks: from.count()?, time: self.time(from)? },
            tag::CLOCK => Event::Clock { ticks: from.count()?, time: self.time(from)? },
            tag::HALT => Event::Halt { ticks: from.count()?, time: self.time(from)?, fault: from.fault()? },
            tag::RESUME => Event::Resume { time: self.time(from)?, sequence: self.sequence(from)? },
            tag::OVERRUN => Event::Overrun { count: from.count()? },
            tag::CHECKPOINT => Event::Checkpoint,
            tag::STOP => {
                Event::Stop { time: self.time(from)?, reason: Stop::from_code(from.unsigned()?, self.image)? }
            }
            other => return self.bytes(other, from),
        }))
    }

    fn bytes<'b>(&self, tag: u8, from: &mut Take<'b>) -> Option<Record<'b>> {
        let debug = &self.image.debug;
        let purpose = match tag {
            tag::CHANGE => Purpose::Change,
            tag::STATE => Purpose::State,
            tag::INPUT | tag::LATCH => Purpose::Input {
                ty: TypeId(from.index(debug.types.len())? as u32),
                latched: tag == tag::LATCH,
            },
            _ => return None,
        };
        let memory = self.image.layout.initial.len();
        let address = from.index(memory)?;
        let size = from.index(memory - address + 1)?;
        let fits = !matches!(purpose, Purpose::Input { ty, .. } if debug.ty(ty).size as usize != size);
        Some(Record::Bytes { purpose, address: address as u32, bytes: from.bytes(size).filter(|_| fits)? })
    }
}

pub struct Reader<'a> {
    blocks: BlockReader,
    decoder: Decoder<'a>,
    /// In the current block's contents.
    position: usize,
    /// The number that the next block has unless some were lost.
    expected: Option<u32>,
}

impl<'a> Reader<'a> {
    pub fn new(blocks: BlockReader, image: &'a Image, task: usize) -> Self {
        let decoder = Decoder { image, interval: image.tasks[task].interval, cursor: Cursor::default() };
        Self { blocks, decoder, position: 0, expected: Some(0) }
    }

    pub fn blocks(&self) -> &BlockReader {
        &self.blocks
    }

    /// After the record that was read last.
    pub fn cursor(&self) -> Cursor {
        self.decoder.cursor
    }

    #[inline]
    pub fn bookmark(&self) -> Bookmark {
        let block = if self.position == 0 { 0 } else { self.blocks.offset() };
        Bookmark { block, position: self.position, cursor: self.decoder.cursor }
    }

    pub fn go_to(&mut self, Bookmark { block, position, cursor }: Bookmark) -> Result<(), Error> {
        self.expected = Some(if block == 0 {
            self.blocks.seek(|_| false).map(|_| 0)?
        } else {
            self.blocks.jump(block)?.number.wrapping_add(1)
        });
        (self.position, self.decoder.cursor) = (position.min(self.blocks.contents().len()), cursor);
        Ok(())
    }

    /// Goes to the last block whose start is `early`.
    pub(crate) fn seek(&mut self, early: impl Fn(Cursor) -> bool) -> Result<(), Error> {
        let skipped = self.blocks.seek(|contents| Cursor::read(&mut Take(contents)).is_some_and(&early))?;
        (self.position, self.expected) = (0, Some(0).filter(|_| !skipped));
        Ok(())
    }

    /// The next record, and the cursor after it. A gap is followed by a checkpoint: what lies between
    /// cannot be replayed.
    #[inline]
    pub fn read(&mut self) -> Result<Option<(Record<'_>, Cursor)>, Error> {
        while self.position == self.blocks.contents().len() {
            match self.next_block()? {
                Some(true) => return Ok(Some((Record::Event(Event::Gap), self.decoder.cursor))),
                Some(false) => {}
                None => return Ok(None),
            }
        }
        let contents = self.blocks.contents();
        let mut from = Take(&contents[self.position..]);
        let record = self.decoder.record(&mut from).ok_or_else(|| self.blocks.malformed())?;
        self.position = contents.len() - from.0.len();
        Ok(Some((record, self.decoder.cursor)))
    }

    /// Tells whether there is a gap before the block.
    fn next_block(&mut self) -> Result<Option<bool>, Error> {
        let mut lost = false;
        self.position = 0;
        while let Some(label) = self.blocks.advance()? {
            lost |= self
                .expected
                .replace(label.number.wrapping_add(1))
                .is_some_and(|expected| expected != label.number);
            if label.kind == BlockKind::Checkpoint || label.kind == BlockKind::Data && !lost {
                let mut from = Take(self.blocks.contents());
                self.decoder.cursor = Cursor::read(&mut from).ok_or_else(|| self.blocks.malformed())?;
                self.position = self.blocks.contents().len() - from.0.len();
                return Ok(Some(lost));
            }
        }
        Ok(lost.then_some(true))
    }
}

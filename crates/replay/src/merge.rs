//! Interleaves the detailed traces.
//!
//! The scheduler numbers every begin and resume on its resource, and nothing else runs until the
//! next. So sorting chunks by that number *is* the order that happened, and a missing number proves that
//! a chunk is missing. The tasks were replayed apart, so it is an independent check of it all that
//! every read, in this order, sees the initial value, the last write or the last input.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use scanback_ir::debug::Role;
use scanback_ir::value::Contents;
use scanback_ir::{Image, RangeSet};
use scanback_trace::block::FileKind;
use scanback_trace::nodes::{Access, Event, Piece, Reader, Writer};
use scanback_trace::{Recording, Stop};

use crate::{Error, Observer};

/// Chunks between two reports of progress.
const PROGRESS: u64 = 1 << 14;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Merged {
    pub nodes: u64,
    pub chunks: u64,
    /// Of the last node.
    pub time: i64,
    /// False if the combined trace ends early, because some task's trace does.
    pub complete: bool,
}

/// The start of a chunk.
#[derive(Clone, Copy)]
struct Head {
    time: i64,
    sequence: u64,
    /// The cycle and its release, unless the chunk resumes one.
    begins: Option<(u64, i64)>,
}

struct Source<'a> {
    reader: Reader<'a>,
    /// Of its next chunk.
    head: Option<Head>,
    /// Whether some of its chunks were lost before that one.
    after_gap: bool,
    /// Whether its last chunk left a cycle open.
    preempted: bool,
    stop: Option<(i64, Stop)>,
}

struct Merger<'a> {
    sources: Vec<Source<'a>>,
    /// The sequence numbers of the sources' heads.
    heads: BinaryHeap<Reverse<(u64, usize)>>,
    writer: Writer<'a>,
    model: Model<'a>,
}

/// `origin` is for the combined trace's header.
pub(crate) fn interleave(
    recording: &Recording,
    origin: u64,
    observer: &dyn Observer,
) -> Result<Merged, Error> {
    let image = recording.image();
    let open = |task| {
        let reader = Reader::new(recording.read(FileKind::Detail, task)?, image);
        Ok(Source { reader, head: None, after_gap: false, preempted: false, stop: None })
    };
    let sources = (0..image.tasks.len()).map(open).collect::<Result<_, Error>>()?;
    let writer = Writer::create(recording, FileKind::Combined, 0, origin)?;
    let mut merger = Merger { sources, heads: BinaryHeap::new(), writer, model: Model::new(image) };
    (0..image.tasks.len()).try_for_each(|task| merger.pass(task, false))?;

    let (mut expected, mut chunks, mut running) = (0, 0, None);
    while let Some(Reverse((sequence, task))) = merger.heads.peek().copied() {
        if sequence != expected || merger.sources[task].after_gap {
            let Some(next) = merger.bridge_gap()? else { break };
            (expected, running) = (next, None);
            continue;
        }
        merger.heads.pop();
        merger.chunk(task, running.replace(task) != Some(task))?;
        (expected, chunks) = (expected + 1, chunks + 1);
        if chunks % PROGRESS == 0 {
            observer.progress("merging", merger.sources[task].reader.blocks().progress());
        }
    }

    if merger.heads.is_empty() {
        merger.bridge_gap()?;
    }
    let Merger { sources, heads, mut writer, .. } = merger;
    let time = writer.cursor().time;
    let stop = sources
        .iter()
        .map(|source| source.stop)
        .collect::<Option<Vec<_>>>()
        .and_then(|stops| stops.first().copied());
    let stop = stop.filter(|_| heads.is_empty());
    if let Some((time, reason)) = stop {
        writer.write(&Event::Stop { time, reason })?;
    }
    let nodes = writer.cursor().nodes;
    writer.finish()?;
    Ok(Merged { nodes, chunks, time, complete: stop.is_some() })
}

impl Merger<'_> {
    fn chunk(&mut self, task: usize, switches: bool) -> Result<(), Error> {
        let Some(Head { time, begins, .. }) = self.sources[task].head else { return Ok(()) };
        if switches {
            self.writer.write(&Event::Switch { task, time })?;
        }
        if let Some((cycle, release)) = begins {
            self.writer.write(&Event::Begin { cycle, release, time, sequence: 0 })?;
        }
        self.pass(task, true)?;
        // A chunk that a gap cut short may have written more than is known.
        let source = &self.sources[task];
        if source.after_gap || source.head.is_none() && source.stop.is_none() {
            self.model.forget(&self.model.image.tasks[task].writes);
        }
        Ok(())
    }

    /// Reads on to a task's next chunk. If `keep`, what lies before it goes into the combined trace.
    fn pass(&mut self, task: usize, keep: bool) -> Result<(), Error> {
        let source = &mut self.sources[task];
        (source.after_gap, source.preempted) = (false, false);
        source.head = loop {
            let Some((event, cursor)) = source.reader.read()? else { break None };
            match event {
                Event::Begin { cycle, release, time, sequence } => {
                    break Some(Head { time, sequence, begins: Some((cycle, release)) });
                }
                Event::Resume { time, sequence } => break Some(Head { time, sequence, begins: None }),
                Event::Preempt { .. } => source.preempted = true,
                Event::Gap => (source.after_gap, source.preempted) = (true, false),
                Event::Stop { time, reason } => source.stop = Some((time, reason)),
                Event::Switch { .. } => {}
                _ if keep => {
                    self.model.follow(&event).map_err(|reason| Error::Diverged {
                        task: self.model.image.tasks[task].name.clone(),
                        cycle: cursor.cycles(task).saturating_sub(1),
                        reason,
                    })?;
                    self.writer.write(&event)?;
                }
                _ => {}
            }
        };
        self.heads.extend(source.head.map(|head| Reverse((head.sequence, task))));
        Ok(())
    }

    /// Skips to where every task's trace is there again and no cycle is open, and marks the gap. Gives
    /// the sequence number to go on with, or `None` if some task's trace never comes back.
    fn bridge_gap(&mut self) -> Result<Option<u64>, Error> {
        if !self.sources.iter().any(|source| source.after_gap) {
            return Ok(None);
        }
        self.writer.write(&Event::Gap)?;
        self.model.forget(&self.model.image.layout.shared);
        while let Some(&Reverse((sequence, next))) = self.heads.peek() {
            if self
                .sources
                .iter()
                .any(|source| source.head.is_none() && (source.after_gap || source.stop.is_none()))
            {
                break;
            }
            let is_missing =
                |(task, source): (usize, &Source<'_>)| source.preempted || source.after_gap && task != next;
            if !self.sources.iter().enumerate().any(is_missing) {
                self.sources[next].after_gap = false;
                return Ok(Some(sequence));
            }
            self.heads.pop();
            self.pass(next, false)?;
        }
        Ok(None)
    }
}

/// Shared memory, as the merged nodes so far leave it.
struct Model<'a> {
    image: &'a Image,
    /// By site: whether it writes.
    writes: Vec<bool>,
    bytes: Vec<u8>,
    /// By byte: whether it is unknown since a gap. Empty until there is one.
    unknown: Vec<bool>,
}

impl<'a> Model<'a> {
    fn new(image: &'a Image) -> Self {
        let writes = image.debug.sites.iter().map(|site| matches!(site.role, Role::Write(_))).collect();
        Self { image, writes, bytes: image.layout.initial.clone(), unknown: Vec::new() }
    }

    fn forget(&mut self, bytes: &RangeSet) {
        self.unknown.resize(self.bytes.len(), false);
        bytes.iter().for_each(|range| self.unknown[range.start as usize..range.end as usize].fill(true));
    }

    #[inline]
    fn learn(&mut self, address: u32, value: &[u8]) {
        let range = address as usize..address as usize + value.len();
        self.bytes[range.clone()].copy_from_slice(value);
        if let Some(unknown) = self.unknown.get_mut(range) {
            unknown.fill(false);
        }
    }

    #[inline]
    fn follow(&mut self, event: &Event<'_>) -> Result<(), String> {
        match *event {
            Event::Input { address, bytes, .. } => self.learn(address, bytes),
            // From the second turn on, each starts from the same memory.
            Event::Path { piece, repeats } => (0..repeats.min(2)).try_for_each(|_| self.turn(piece))?,
            _ => {}
        }
        Ok(())
    }

    fn turn(&mut self, piece: &Piece) -> Result<(), String> {
        for access in piece.accesses() {
            let value = piece.value(access);
            if !self.unknown.is_empty() || !self.bytes[access.range()].iter().eq(value) {
                if !self.writes[access.site.index()] {
                    self.excuse(access, value)?;
                }
                self.learn(access.address, value);
            }
        }
        Ok(())
    }

    /// A read may differ from the model only in bytes that are unknown, or not shared and so not traced.
    fn excuse(&self, access: &Access, value: &[u8]) -> Result<(), String> {
        let Image { layout, debug, .. } = self.image;
        let is_known = |address: usize| {
            self.unknown.get(address) != Some(&true)
                && layout.shared.overlaps(address as u32..address as u32 + 1)
        };
        match debug.site(access.site).role.accessed() {
            Some(ty)
                if access
                    .range()
                    .zip(value)
                    .any(|(address, &byte)| self.bytes[address] != byte && is_known(address)) =>
            {
                let [read, expected] =
                    [value, &self.bytes[access.range()]].map(|bytes| Contents { debug, ty, bytes });
                let (name, place) = (debug.name_at(access.address, ty), debug.location(access.site));
                Err(format!(
                    "it reads {name} = {read} at {place}, but in the merged order the value is {expected}"
                ))
            }
            _ => Ok(()),
        }
    }
}

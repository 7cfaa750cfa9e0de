//! One task's records, on their way into blocks.

use scanback_trace::block::{BlockKind, Label};
use scanback_trace::capture::{Encoder, Event, OVERHEAD, Purpose};

use super::writer::{BUFFER, Block, Writer};

/// The most bytes of memory in one record, other than an input.
pub(super) const PIECE: usize = 8 << 10;

pub(super) struct Log {
    task: usize,
    encoder: Encoder,
    /// Of the block that is being filled, which is empty until its first record.
    kind: BlockKind,
    number: u32,
    start: i64,
    buffer: Vec<u8>,
}

impl Log {
    pub(super) fn new(task: usize, interval: i64, coarse: bool) -> Self {
        let encoder = Encoder::new(interval, coarse);
        Self { task, encoder, kind: BlockKind::Data, number: 0, start: 0, buffer: Vec::with_capacity(BUFFER) }
    }

    pub(super) fn number(&self) -> u32 {
        self.number
    }

    /// Makes sure that a record with so many bytes of memory fits without allocating.
    #[inline]
    fn make_room(&mut self, writer: &Writer, bytes: usize) {
        if self.buffer.is_empty() || self.buffer.len() + bytes + OVERHEAD > BUFFER {
            self.start_block(writer, BlockKind::Data);
        }
    }

    #[cold]
    fn start_block(&mut self, writer: &Writer, kind: BlockKind) {
        self.hand_over(writer);
        (self.kind, self.start) = (kind, self.encoder.time());
        self.encoder.start_block(&mut self.buffer);
    }

    /// Ends the block. If the writer has no room for it, it is lost, and its number marks the gap.
    pub(super) fn hand_over(&mut self, writer: &Writer) {
        if !self.buffer.is_empty() {
            let label =
                Label { kind: self.kind, number: self.number, times: self.start..=self.encoder.time() };
            self.buffer =
                writer.exchange(Block { task: self.task, label, contents: std::mem::take(&mut self.buffer) });
            self.number = self.number.wrapping_add(1);
        }
    }

    pub(super) fn start_checkpoint(&mut self, writer: &Writer) {
        self.start_block(writer, BlockKind::Checkpoint);
        writer.checkpoint_started(self.task);
        self.event(writer, Event::Checkpoint);
    }

    #[inline(always)]
    pub(super) fn event(&mut self, writer: &Writer, event: Event) {
        self.make_room(writer, 0);
        self.encoder.event(&mut self.buffer, event);
    }

    #[inline]
    pub(super) fn bytes(&mut self, writer: &Writer, purpose: Purpose, address: u32, bytes: &[u8]) {
        self.make_room(writer, bytes.len());
        self.encoder.bytes(&mut self.buffer, purpose, address, bytes);
    }
}

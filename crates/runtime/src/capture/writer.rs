//! The thread that compresses and writes blocks, and the lock-free queues that lead to it and back.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::thread::{self, JoinHandle};
use std::time::Duration;

use crossbeam_queue::ArrayQueue;
use scanback_trace::block::{BlockWriter, Label, Packer};
use scanback_trace::{Error, Recording};

/// The size of a block before compression. It has room for the longest string as an input.
pub(super) const BUFFER: usize = 132 << 10;
/// Spare buffers besides those for each task and for a round of checkpoints. Only their used parts take memory.
const SPARE: usize = 64;
const SPARE_PER_TASK: usize = 4;
const NAP: Duration = Duration::from_millis(20);

pub(super) struct Block {
    pub task: usize,
    pub label: Label,
    pub contents: Vec<u8>,
}

/// What did not reach the disk.
#[derive(Debug, Default)]
pub struct Losses {
    pub blocks: u64,
    /// The first time that writing failed. Without one, the disk was too slow.
    pub error: Option<Error>,
}

struct Queues {
    full: ArrayQueue<Block>,
    empty: ArrayQueue<Vec<u8>>,
    /// By task: whether a block was lost since its last checkpoint began.
    broken: Vec<AtomicBool>,
    lost: AtomicU64,
    closing: AtomicBool,
}

impl Queues {
    fn lose(&self, task: usize) {
        self.broken[task].store(true, Ordering::Relaxed);
        self.lost.fetch_add(1, Ordering::Relaxed);
    }
}

/// The scan's end of the queues.
pub(super) struct Writer {
    queues: Arc<Queues>,
    thread: JoinHandle<(Vec<BlockWriter>, Option<Error>)>,
    /// Whether to wait for the disk, and so lose nothing.
    patient: bool,
}

impl Writer {
    /// `state` is the size of all tasks' checkpoints together.
    pub(super) fn start(recording: &Recording, state: usize, patient: bool) -> Result<Self, Error> {
        let tasks = recording.image().tasks.len();
        let files = (0..tasks).map(|task| recording.start_capture(task)).collect::<Result<Vec<_>, _>>()?;
        let count = SPARE + SPARE_PER_TASK * tasks + 2 * state / BUFFER;
        let queues = Arc::new(Queues {
            full: ArrayQueue::new(count + tasks),
            empty: ArrayQueue::new(count + tasks),
            broken: (0..tasks).map(|_| AtomicBool::new(false)).collect(),
            lost: AtomicU64::new(0),
            closing: AtomicBool::new(false),
        });
        (0..count).for_each(|_| _ = queues.empty.push(Vec::with_capacity(BUFFER)));
        let theirs = Arc::clone(&queues);
        Ok(Self { queues, thread: thread::spawn(move || write(&theirs, files)), patient })
    }

    pub(super) fn wait_for_buffers(&mut self) {
        self.patient = true;
    }

    /// Trades a full block for an empty buffer.
    pub(super) fn exchange(&self, mut block: Block) -> Vec<u8> {
        let queues = &*self.queues;
        if self.patient && queues.full.len() > SPARE / 4 {
            self.thread.thread().unpark();
            while queues.empty.is_empty() && !self.thread.is_finished() {
                thread::sleep(Duration::from_micros(200));
            }
        }
        match queues.empty.pop() {
            // There are no more buffers than the queue has room for.
            Some(empty) => {
                _ = queues.full.push(block);
                empty
            }
            None => {
                queues.lose(block.task);
                block.contents.clear();
                block.contents
            }
        }
    }

    /// Whether a task's trace has a gap, and there is room again for the checkpoint that ends it.
    #[inline]
    pub(super) fn wants_checkpoint(&self, task: usize) -> bool {
        self.queues.broken[task].load(Ordering::Relaxed) && self.queues.full.is_empty()
    }

    pub(super) fn checkpoint_started(&self, task: usize) {
        self.queues.broken[task].store(false, Ordering::Relaxed);
    }

    /// Waits for all blocks to be written, and closes the files. `numbers` are those of their end blocks.
    pub(super) fn finish(self, numbers: impl Iterator<Item = u32>, time: i64) -> Losses {
        self.queues.closing.store(true, Ordering::Release);
        self.thread.thread().unpark();
        let (files, mut error) = self.thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic));
        for (file, number) in files.into_iter().zip(numbers) {
            error = error.or(file.close_durably(number, time).err());
        }
        Losses { blocks: self.queues.lost.load(Ordering::Relaxed), error }
    }
}

fn write(queues: &Queues, mut files: Vec<BlockWriter>) -> (Vec<BlockWriter>, Option<Error>) {
    let mut packer = Packer::new(1);
    let mut first_error = None;
    loop {
        let closing = queues.closing.load(Ordering::Acquire);
        while let Some(Block { task, label, mut contents }) = queues.full.pop() {
            if let Err(error) = files[task].write(&mut packer, &label, &contents) {
                first_error.get_or_insert(error);
                queues.lose(task);
            }
            contents.clear();
            _ = queues.empty.push(contents);
        }
        if closing {
            return (files, first_error);
        }
        thread::park_timeout(NAP);
    }
}

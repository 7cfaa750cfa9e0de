//! Writes from outside the PLC, and each task's latched view of the inputs.
//!
//! A write waits until some cycle begins. If that cycle has preempted another, the other one must not
//! see a `%I` variable change in its middle: it gets its own values back when it resumes, and the next
//! cycle to begin gets the current ones again.

use std::collections::BTreeMap;
use std::ops::Range;

use scanback_ir::debug::TypeId;
use scanback_ir::{Image, Memory, Stimulus};

use crate::capture::Recorder;

pub(crate) struct Outside<'a> {
    image: &'a Image,
    /// The writes that are still to come.
    stimuli: &'a [Stimulus],
    /// The `%I` variables that are written from outside.
    driven: Vec<(Range<u32>, TypeId)>,
    /// Their values, one after another, as the outside world has them.
    field: Vec<u8>,
    /// By task: their values when it was preempted.
    latched: Vec<Vec<u8>>,
}

fn save(driven: &[(Range<u32>, TypeId)], memory: &Memory, values: &mut Vec<u8>) {
    values.clear();
    driven.iter().for_each(|(range, _)| values.extend_from_slice(memory.get(range.clone())));
}

fn restore(
    driven: &[(Range<u32>, TypeId)],
    mut values: &[u8],
    task: usize,
    memory: &mut Memory,
    recorder: &mut impl Recorder,
) {
    for (range, ty) in driven {
        let value;
        (value, values) = values.split_at(range.len());
        if memory.get(range.clone()) != value {
            memory.write(range.start, value);
            recorder.input(task, range.start, *ty, value, true);
        }
    }
}

impl<'a> Outside<'a> {
    pub(crate) fn new(image: &'a Image, stimuli: &'a [Stimulus]) -> Self {
        let inputs = stimuli
            .iter()
            .map(|stimulus| (stimulus.address, stimulus.ty))
            .filter(|&(address, _)| image.layout.inputs.overlaps(address..address + 1));
        let inputs: BTreeMap<_, _> =
            inputs.map(|(address, ty)| ((address, image.debug.ty(ty).size), ty)).collect();
        let driven: Vec<_> =
            inputs.into_iter().map(|((address, size), ty)| (address..address + size, ty)).collect();
        let initial = driven
            .iter()
            .flat_map(|(range, _)| &image.layout.initial[range.start as usize..range.end as usize]);
        let field: Vec<_> = initial.copied().collect();
        Self { image, stimuli, driven, latched: vec![field.clone(); image.tasks.len()], field }
    }

    #[inline]
    pub(crate) fn begin(&mut self, task: usize, now: i64, memory: &mut Memory, recorder: &mut impl Recorder) {
        restore(&self.driven, &self.field, task, memory, recorder);
        if self.stimuli.first().is_some_and(|next| next.time <= now) {
            self.deliver(task, now, memory, recorder);
        }
    }

    fn deliver(&mut self, task: usize, now: i64, memory: &mut Memory, recorder: &mut impl Recorder) {
        let due;
        (due, self.stimuli) =
            self.stimuli.split_at(self.stimuli.partition_point(|stimulus| stimulus.time <= now));
        for stimulus @ &Stimulus { address, ty, ref bytes, .. } in due {
            stimulus.apply(&self.image.debug, memory);
            recorder.input(task, address, ty, memory.get(address..address + bytes.len() as u32), false);
        }
        save(&self.driven, memory, &mut self.field);
    }

    pub(crate) fn preempt(&mut self, task: usize, memory: &Memory) {
        save(&self.driven, memory, &mut self.latched[task]);
    }

    pub(crate) fn resume(&mut self, task: usize, memory: &mut Memory, recorder: &mut impl Recorder) {
        restore(&self.driven, &self.latched[task], task, memory, recorder);
    }
}

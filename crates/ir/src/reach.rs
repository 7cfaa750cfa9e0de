//! Which bytes code can reach.
//!
//! Capture logs only what can change under a task, so a byte missing here would be a silent hole in
//! the recording. The argument that none is missing: an address is a static offset, a frame offset,
//! or an offset from a reference. A reference is a parameter, an element of an array, or a checked
//! pointer. For each, this module keeps a superset of the addresses that it can hold: parameters get
//! the union over all calls (to a fixed point, for recursion), elements the whole array, and pointers
//! everything pointable. Frames are left out, because a job's stack is its own.

use std::collections::BTreeSet;

use crate::code::{Argument, Base, Function, FunctionId, Inst, Op, Place, Span};
use crate::visit::Access;
use crate::{Image, RangeSet};

/// The addresses that each reference may hold, when only some entry functions are run.
pub struct Reach<'a> {
    image: &'a Image,
    /// By function and value; `None` for functions that are never called.
    addresses: Vec<Option<Vec<RangeSet>>>,
}

impl<'a> Reach<'a> {
    /// The image must be valid.
    pub fn new(image: &'a Image, entries: impl IntoIterator<Item = FunctionId>) -> Self {
        let mut reach = Self { image, addresses: vec![None; image.functions.len()] };
        let mut pending: BTreeSet<_> = entries.into_iter().collect();
        // Callers follow their callees, so without recursion each function is visited once.
        while let Some(id) = pending.pop_last() {
            let function = &image.functions[id.index()];
            let mut addresses = reach.addresses_mut(id).clone();
            let mut calls = Vec::new();
            function.body.walk(&mut |inst| match *inst {
                Inst::Let(value, Op::Element { array, length, .. }) => {
                    let last = (length - 1) * function.extent(value);
                    addresses[value.index()] = reach.bytes(&addresses, array, last + 1);
                }
                Inst::Let(value, Op::Deref(..)) => {
                    let room = function.extent(value).saturating_sub(1);
                    let starts = image
                        .layout
                        .pointable
                        .iter()
                        .map(|range| range.start..range.end.saturating_sub(room));
                    addresses[value.index()] = starts.collect();
                }
                Inst::Call(ref call) => calls.push(call),
                _ => {}
            });
            // Gathering first keeps a function with thousands of calls to one block linear.
            calls.sort_by_key(|call| call.callee);
            reach.addresses[id.index()] = Some(addresses.clone());
            for calls in calls.chunk_by(|a, b| a.callee == b.callee) {
                let callee = calls[0].callee;
                let mut grew = reach.addresses[callee.index()].is_none();
                reach.addresses_mut(callee);
                for param in 0..calls[0].arguments.len() {
                    let places = calls.iter().filter_map(|call| match call.arguments[param] {
                        Argument::Ref(place) => Some(reach.bytes(&addresses, place, 1)),
                        Argument::Number(_) => None,
                    });
                    let passed: RangeSet = places.flat_map(|set| set.iter().collect::<Vec<_>>()).collect();
                    let known = &mut reach.addresses_mut(callee)[param];
                    let widened = known.union(&passed);
                    grew |= widened != *known;
                    *known = widened;
                }
                if grew {
                    pending.insert(callee);
                }
            }
        }
        reach
    }

    fn addresses_mut(&mut self, id: FunctionId) -> &mut Vec<RangeSet> {
        let count = self.image.functions[id.index()].values.len();
        self.addresses[id.index()].get_or_insert_with(|| vec![RangeSet::default(); count])
    }

    fn bytes(&self, addresses: &[RangeSet], Place { base, offset }: Place, size: u32) -> RangeSet {
        match base {
            Base::Static => (offset..offset + size).into(),
            Base::Frame => RangeSet::default(),
            Base::Ref(value) => addresses[value.index()]
                .iter()
                .map(|from| from.start + offset..from.end - 1 + offset + size)
                .collect(),
        }
    }

    /// The functions that can run.
    pub fn functions(&self) -> impl Iterator<Item = (FunctionId, &'a Function)> {
        let all = (0..).map(FunctionId).zip(&self.image.functions);
        all.filter(|(id, _)| self.addresses[id.index()].is_some())
    }

    /// The bytes outside the stack that `size` bytes at a place in a function may be.
    pub fn targets(&self, function: FunctionId, place: Place, size: u32) -> RangeSet {
        let addresses = self.addresses[function.index()].as_ref();
        addresses.map_or_else(RangeSet::default, |addresses| self.bytes(addresses, place, size))
    }

    /// All bytes outside the stack that a pointer may be made to.
    pub fn pointed(&self) -> RangeSet {
        let mut ranges = Vec::new();
        for (id, function) in self.functions() {
            function.body.walk(&mut |inst| {
                if let Inst::Let(_, Op::Pointer(place, size)) = *inst {
                    ranges.extend(self.targets(id, place, size).iter());
                }
            });
        }
        ranges.into()
    }

    /// All bytes outside the stack that may be accessed in this way.
    pub fn all(&self, wanted: Access) -> RangeSet {
        let mut ranges = Vec::new();
        for (id, function) in self.functions() {
            function.body.walk(&mut |inst| {
                for (_, Span { place, size, .. }) in inst.accesses().filter(|&(access, _)| access == wanted) {
                    ranges.extend(self.targets(id, place, size).iter());
                }
            });
        }
        ranges.into()
    }
}

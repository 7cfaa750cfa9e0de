//! Which bytes code can reach.
//!
//! Capture logs only what can change under a task, so a byte missing here would be a silent hole in
//! the recording. The argument that none is missing: an address is a static offset, a frame offset,
//! or an offset from a reference. A reference is a parameter, an element of an array, or a checked
//! pointer. For each, this module keeps a superset of the addresses that it can hold: parameters get
//! the union over all calls (to a fixed point, for recursion), elements the whole array, and pointers
//! everything pointable. Frames are left out, because a job's stack is its own.

use std::collections::BTreeMap;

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
        // What each parameter is passed is gathered first, which keeps thousands of calls to one block linear.
        let mut pending: BTreeMap<_, BTreeMap<usize, Vec<_>>> =
            entries.into_iter().map(|id| (id, BTreeMap::new())).collect();
        // Callers follow their callees, so without recursion each function is visited once.
        while let Some((id, passed)) = pending.pop_last() {
            let function = &image.functions[id.index()];
            let known = reach.addresses[id.index()].take();
            let mut grew = known.is_none();
            let mut addresses = known.unwrap_or_else(|| vec![RangeSet::default(); function.values.len()]);
            for (parameter, ranges) in passed {
                let widened = addresses[parameter].union(&ranges.into());
                grew |= widened != addresses[parameter];
                addresses[parameter] = widened;
            }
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
                Inst::Call(ref call) if grew => {
                    let passed = pending.entry(call.callee).or_default();
                    for (parameter, argument) in call.arguments.iter().enumerate() {
                        if let Argument::Ref(place) = *argument {
                            passed
                                .entry(parameter)
                                .or_default()
                                .extend(reach.bytes(&addresses, place, 1).iter());
                        }
                    }
                }
                _ => {}
            });
            reach.addresses[id.index()] = Some(addresses);
        }
        reach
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

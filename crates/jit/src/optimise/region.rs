//! Which bytes an access may touch, as far as one function can tell.

use std::ops::Range;

use scanback_ir::RangeSet;
use scanback_ir::code::{Base, Function, Inst, Op, Place, Span, Value};

/// What addresses are counted from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Root {
    Static,
    Frame,
    Param(Value),
    /// A pointer.
    Anywhere,
}

/// Bytes that include those of an access.
#[derive(Clone, Debug)]
pub(crate) struct Region {
    root: Root,
    bytes: Range<u32>,
}

impl Region {
    pub(super) fn may_overlap(&self, other: &Self) -> bool {
        match (self.root, other.root) {
            (Root::Anywhere, _) | (_, Root::Anywhere) => true,
            (own, theirs) if own == theirs => {
                self.bytes.start < other.bytes.end && other.bytes.start < self.bytes.end
            }
            // References come from callers, who cannot see this call's frame.
            (Root::Frame, _) | (_, Root::Frame) => false,
            _ => true,
        }
    }
}

/// By value: the offsets from a root that a reference may hold.
pub(crate) struct Regions(Vec<Region>);

impl Regions {
    pub(crate) fn new(function: &Function) -> Self {
        let root =
            |value: u32| if value < function.params { Root::Param(Value(value)) } else { Root::Anywhere };
        let mut regions = Self(
            (0..function.values.len() as u32)
                .map(|value| Region { root: root(value), bytes: 0..1 })
                .collect(),
        );
        function.body.walk(&mut |inst| {
            if let Inst::Let(value, Op::Element { array, length, .. }) = *inst {
                regions.0[value.index()] = regions.at(array, (length - 1) * function.extent(value) + 1);
            }
        });
        regions
    }

    fn at(&self, Place { base, offset }: Place, size: u32) -> Region {
        let Region { root, bytes } = match base {
            Base::Static => Region { root: Root::Static, bytes: 0..1 },
            Base::Frame => Region { root: Root::Frame, bytes: 0..1 },
            Base::Ref(value) => self.0[value.index()].clone(),
        };
        Region { root, bytes: bytes.start + offset..bytes.end - 1 + offset + size }
    }

    pub(crate) fn of(&self, span: Span) -> Region {
        self.at(span.place, span.size)
    }
}

/// A set of bytes, seen from inside one function.
pub(crate) struct Exposure<'a> {
    bytes: &'a RangeSet,
    /// By parameter: whether it may refer to any of them.
    params: Vec<bool>,
}

impl<'a> Exposure<'a> {
    pub(crate) fn new(bytes: &'a RangeSet, targets: &[RangeSet]) -> Self {
        Self {
            bytes,
            params: targets.iter().map(|target| target.iter().any(|range| bytes.overlaps(range))).collect(),
        }
    }

    pub(crate) fn may_touch(&self, region: &Region) -> bool {
        match region.root {
            Root::Static => self.bytes.overlaps(region.bytes.clone()),
            Root::Frame => false,
            Root::Param(param) => self.params[param.index()],
            Root::Anywhere => !self.bytes.is_empty(),
        }
    }

    pub(crate) fn covers(&self, region: &Region) -> bool {
        region.root == Root::Static && self.bytes.covers(region.bytes.clone())
    }
}

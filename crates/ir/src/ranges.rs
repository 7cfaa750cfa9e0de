//! Sets of addresses.

use std::ops::Range;

use serde::{Deserialize, Serialize};

/// A set of bytes, as sorted ranges that neither touch nor are empty.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(from = "Vec<Range<u32>>")]
pub struct RangeSet(Vec<Range<u32>>);

impl RangeSet {
    pub fn iter(&self) -> impl Iterator<Item = Range<u32>> + Clone {
        self.0.iter().cloned()
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// The number of bytes in the set.
    pub fn size(&self) -> usize {
        self.iter().map(|range| range.len()).sum()
    }

    /// The address after the last byte.
    pub fn end(&self) -> u32 {
        self.0.last().map_or(0, |range| range.end)
    }

    /// The parts of the set that lie in `range`.
    pub fn within(&self, range: Range<u32>) -> impl Iterator<Item = Range<u32>> {
        let first = self.0.partition_point(|own| own.end <= range.start);
        let clipped =
            self.0[first..].iter().map(move |own| own.start.max(range.start)..own.end.min(range.end));
        clipped.take_while(|part| !part.is_empty())
    }

    /// The range that holds a byte.
    pub fn around(&self, address: u32) -> Option<Range<u32>> {
        self.0
            .get(self.0.partition_point(|own| own.end <= address))
            .filter(|own| own.contains(&address))
            .cloned()
    }

    pub fn overlaps(&self, range: Range<u32>) -> bool {
        self.within(range).next().is_some()
    }

    pub fn covers(&self, range: Range<u32>) -> bool {
        self.within(range.clone()).next() == Some(range)
    }

    pub fn union(&self, other: &Self) -> Self {
        self.iter().chain(other.iter()).collect()
    }

    pub fn intersection(&self, other: &Self) -> Self {
        Self(self.iter().flat_map(|range| other.within(range)).collect())
    }

    pub fn difference(&self, other: &Self) -> Self {
        let starts = std::iter::once(0).chain(other.iter().map(|range| range.end));
        let ends = other.iter().map(|range| range.start).chain([u32::MAX]);
        self.intersection(&starts.zip(ends).map(|(start, end)| start..end).collect())
    }

    /// The bytes that lie in at least two of the sets.
    pub fn repeated<'a>(sets: impl IntoIterator<Item = &'a Self>) -> Self {
        let mut ranges: Vec<_> = sets.into_iter().flat_map(Self::iter).collect();
        ranges.sort_unstable_by_key(|range| range.start);
        let mut reached = 0;
        let overlap = |range: Range<u32>| {
            let twice = range.start..range.end.min(reached);
            reached = reached.max(range.end);
            twice
        };
        ranges.into_iter().map(overlap).collect()
    }
}

impl From<Vec<Range<u32>>> for RangeSet {
    fn from(mut ranges: Vec<Range<u32>>) -> Self {
        ranges.retain(|range| !range.is_empty());
        ranges.sort_unstable_by_key(|range| range.start);
        ranges.dedup_by(|next, kept| {
            let joins = next.start <= kept.end;
            if joins {
                kept.end = kept.end.max(next.end);
            }
            joins
        });
        Self(ranges)
    }
}

impl From<Range<u32>> for RangeSet {
    fn from(range: Range<u32>) -> Self {
        std::iter::once(range).collect()
    }
}

impl FromIterator<Range<u32>> for RangeSet {
    fn from_iter<I: IntoIterator<Item = Range<u32>>>(ranges: I) -> Self {
        Vec::from_iter(ranges).into()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn set(mask: u32) -> RangeSet {
        (0..32).filter(|bit| mask >> bit & 1 == 1).map(|bit| bit..bit + 1).collect()
    }

    #[test]
    fn operations_agree_with_bit_masks() {
        for (a, b) in (0..64).flat_map(|a| (0..64).map(move |b| (a, b))) {
            let c = 0b101101;
            assert_eq!(set(a).union(&set(b)), set(a | b));
            assert_eq!(set(a).intersection(&set(b)), set(a & b));
            assert_eq!(set(a).difference(&set(b)), set(a & !b));
            assert_eq!(RangeSet::repeated(&[a, b, c].map(set)), set(a & b | a & c | b & c));
            assert_eq!(set(a).overlaps(1..4), a & 0b1110 != 0);
            assert_eq!(set(a).covers(1..4), a & 0b1110 == 0b1110);
        }
    }
}

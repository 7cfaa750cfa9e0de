//! Pieces of execution paths, and the memory from which their values are predicted.

use std::ops::Range;

use scanback_ir::debug::SiteId;
use scanback_ir::memory::little_endian;

/// A piece this long ends when its first position comes round again. A loop then gives the same piece
/// over and over.
const LOOP_LENGTH: usize = 256;
/// A piece this long ends at the next position.
const LONG: usize = 4096;
/// A piece ends here, whatever comes.
pub(super) const LONGEST: usize = 2 * LONG;
const MOST_BYTES: usize = 1 << 20;

/// A read or a write.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Access {
    pub site: SiteId,
    pub address: u32,
    pub size: u32,
    /// The value if it has up to eight bytes, or else where it starts in the piece's `large`.
    pub(super) bits: [u8; 8],
}

/// Some consecutive nodes of one chunk.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Piece {
    /// Plain numbers, so that they hash as one run of bytes.
    pub(super) sites: Vec<u32>,
    pub(super) accesses: Vec<Access>,
    pub(super) large: Vec<u8>,
}

impl Access {
    pub fn range(&self) -> Range<usize> {
        self.address as usize..self.address as usize + self.size as usize
    }

    #[inline]
    pub(super) fn number(&self) -> u64 {
        u64::from_le_bytes(self.bits)
    }
}

impl Piece {
    /// The site of each node, in order.
    pub fn sites(&self) -> impl ExactSizeIterator<Item = SiteId> {
        self.sites.iter().copied().map(SiteId)
    }

    /// One for each site that is a read or a write, in order.
    pub fn accesses(&self) -> &[Access] {
        &self.accesses
    }

    #[inline]
    pub fn value<'a>(&'a self, access: &'a Access) -> &'a [u8] {
        let size = access.size as usize;
        access.bits.get(..size).unwrap_or_else(|| &self.large[access.number() as usize..][..size])
    }

    pub fn is_empty(&self) -> bool {
        self.sites.is_empty()
    }

    pub fn clear(&mut self) {
        self.sites.clear();
        self.accesses.clear();
        self.large.clear();
    }

    /// Whether the piece should end before this position or marker.
    #[inline]
    pub fn ends_before(&self, site: SiteId) -> bool {
        self.sites.len() >= LOOP_LENGTH && (self.sites[0] == site.0 || self.sites.len() >= LONG)
    }

    /// Whether the piece must end before anything more.
    #[inline]
    pub fn is_full(&self) -> bool {
        self.sites.len() >= LONGEST || self.large.len() >= MOST_BYTES
    }

    #[inline]
    pub fn push_mark(&mut self, site: SiteId) {
        self.sites.push(site.0);
    }

    #[inline]
    pub fn push_access(&mut self, site: SiteId, address: u32, bytes: &[u8]) {
        let bits = if bytes.len() <= 8 {
            little_endian(bytes)
        } else {
            self.large.extend_from_slice(bytes);
            (self.large.len() - bytes.len()) as u64
        };
        self.sites.push(site.0);
        self.accesses.push(Access { site, address, size: bytes.len() as u32, bits: bits.to_le_bytes() });
    }
}

/// The last value that the current block has at each address, or 0.
pub(super) struct Forecast {
    /// With eight spare bytes, so that any number can be read as a word.
    bytes: Vec<u8>,
    /// Includes all bytes that are not 0.
    used: Range<usize>,
}

#[inline]
fn mask(size: u32) -> u64 {
    u64::MAX >> (64 - 8 * size)
}

impl Forecast {
    pub(super) fn new(memory: usize) -> Self {
        Self { bytes: vec![0; memory + 8], used: 0..0 }
    }

    pub(super) fn reset(&mut self) {
        self.bytes[std::mem::take(&mut self.used)].fill(0);
    }

    pub(super) fn get(&self, range: Range<usize>) -> &[u8] {
        &self.bytes[range]
    }

    #[inline]
    pub(super) fn get_mut(&mut self, range: Range<usize>) -> &mut [u8] {
        self.used = if self.used.is_empty() {
            range.clone()
        } else {
            self.used.start.min(range.start)..self.used.end.max(range.end)
        };
        &mut self.bytes[range]
    }

    #[inline]
    fn word(&self, address: u32) -> u64 {
        little_endian(&self.bytes[address as usize..][..8])
    }

    #[inline]
    pub(super) fn number(&self, address: u32, size: u32) -> u64 {
        self.word(address) & mask(size)
    }

    /// By how much a number differs from its forecast, wrapping at its size.
    #[inline]
    pub(super) fn surprise(&self, access: &Access) -> i64 {
        let unused = 64 - 8 * access.size;
        (access.number().wrapping_sub(self.word(access.address)) << unused) as i64 >> unused
    }

    #[inline]
    pub(super) fn correct(&mut self, address: u32, size: u32, surprise: i64) {
        let word = self.word(address);
        let corrected = word & !mask(size) | word.wrapping_add(surprise as u64) & mask(size);
        self.get_mut(address as usize..address as usize + 8).copy_from_slice(&corrected.to_le_bytes());
    }
}

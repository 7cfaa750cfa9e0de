//! The container that all files share: a header, compressed blocks, and an end block.
//!
//! A block's header has a checksum of its own, which tells a file that was cut short from one whose
//! length field was damaged. That checksum also covers the block's offset in the file, so a header can
//! be recognised by scanning from anywhere. Seeking is therefore a binary search over the file itself:
//! there is no index to keep in memory while writing, or to lose in a crash.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};

use scanback_ir::limits;

use crate::Error;

pub const VERSION: u16 = 1;
const MAGIC: &[u8; 8] = b"SCANBACK";
const SYNC: &[u8; 4] = b"\xb1\x0cK\x1a";
const FILE_HEADER: usize = 35;
const BLOCK_HEADER: usize = 37;
/// A block can hold a value as large as memory.
const LARGEST_BLOCK: u64 = 2 * limits::MEMORY as u64;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FileKind {
    Image,
    Capture,
    Detail,
    Combined,
    Index,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Header {
    pub kind: FileKind,
    /// Its index in the image, for a capture or detailed trace.
    pub task: u32,
    /// The hash of the image.
    pub image: u64,
    /// For a derived file, a fingerprint of the files that it was made from.
    pub origin: u64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum BlockKind {
    Data,
    /// Data that starts with a checkpoint.
    Checkpoint,
    End,
}

/// What a block's header says about it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Label {
    pub kind: BlockKind,
    /// Counts from 0, and wraps. A number that is missing is a block that was lost.
    pub number: u32,
    pub times: RangeInclusive<i64>,
}

fn field<const N: usize>(bytes: &[u8], at: usize) -> [u8; N] {
    std::array::from_fn(|index| bytes[at + index])
}

/// The checksum of a header that lies at `offset`.
fn seal(offset: u64, fields: &[u8]) -> [u8; 4] {
    let mut hasher = crc32fast::Hasher::new();
    hasher.update(&offset.to_le_bytes());
    hasher.update(fields);
    hasher.finalize().to_le_bytes()
}

fn is_sealed(offset: u64, header: &[u8]) -> bool {
    header.split_last_chunk().is_some_and(|(fields, checksum)| seal(offset, fields) == *checksum)
}

/// Compresses blocks. One serves any number of files.
pub struct Packer {
    compressor: zstd::bulk::Compressor<'static>,
    packed: Vec<u8>,
}

impl Packer {
    /// `level` is zstd's.
    pub fn new(level: i32) -> Self {
        let mut compressor = zstd::bulk::Compressor::default();
        // A level that zstd refuses leaves its default in place.
        _ = compressor.set_compression_level(level);
        Self { compressor, packed: Vec::new() }
    }
}

pub struct BlockWriter {
    file: File,
    path: PathBuf,
    /// Of the whole blocks so far.
    length: u64,
}

impl BlockWriter {
    pub fn create(path: &Path, header: Header) -> Result<Self, Error> {
        let file = File::create(path).map_err(Error::io("create", path))?;
        let mut writer = Self { file, path: path.to_owned(), length: 0 };
        let Header { kind, task, image, origin } = header;
        let fields = [
            &MAGIC[..],
            &VERSION.to_le_bytes(),
            &[kind as u8],
            &task.to_le_bytes(),
            &image.to_le_bytes(),
            &origin.to_le_bytes(),
        ];
        writer.append(&fields, &[]).map(|()| writer)
    }

    /// If this fails, the file is as it was before, and more blocks may follow.
    pub fn write(&mut self, packer: &mut Packer, label: &Label, contents: &[u8]) -> Result<(), Error> {
        packer.packed.clear();
        packer.packed.reserve(zstd::zstd_safe::compress_bound(contents.len()));
        packer
            .compressor
            .compress_to_buffer(contents, &mut packer.packed)
            .map_err(Error::io("compress", &self.path))?;
        self.block(label, &packer.packed)
    }

    /// Where the next block will lie.
    pub(crate) fn offset(&self) -> u64 {
        self.length
    }

    /// Writes the end block, which has the number after the last block's.
    pub fn close(mut self, number: u32, time: i64) -> Result<File, Error> {
        self.block(&Label { kind: BlockKind::End, number, times: time..=time }, &[]).map(|()| self.file)
    }

    /// Closes a file that cannot be made again, and waits until it is on the disk.
    pub fn close_durably(self, number: u32, time: i64) -> Result<(), Error> {
        let path = self.path.clone();
        self.close(number, time)?.sync_all().map_err(Error::io("write", &path))
    }

    fn block(&mut self, Label { kind, number, times }: &Label, packed: &[u8]) -> Result<(), Error> {
        let (length, checksum) = ((packed.len() as u32).to_le_bytes(), crc32fast::hash(packed).to_le_bytes());
        let (first, last) = (times.start().to_le_bytes(), times.end().to_le_bytes());
        self.append(
            &[&SYNC[..], &[*kind as u8], &number.to_le_bytes(), &length, &first, &last, &checksum],
            packed,
        )
    }

    fn append(&mut self, fields: &[&[u8]], payload: &[u8]) -> Result<(), Error> {
        let mut bytes = fields.concat();
        bytes.extend(seal(self.length, &bytes));
        bytes.extend(payload);
        if let Err(cause) = self.file.write_all(&bytes) {
            _ = self.file.set_len(self.length).and_then(|()| self.file.seek(SeekFrom::Start(self.length)));
            return Err(Error::io("write", &self.path)(cause));
        }
        self.length += bytes.len() as u64;
        Ok(())
    }
}

pub struct BlockReader {
    file: File,
    path: PathBuf,
    length: u64,
    /// `None` if the file was cut short within its header.
    header: Option<Header>,
    /// Of the block that was read last, and of the next.
    offset: u64,
    next: u64,
    closed: bool,
    packed: Vec<u8>,
    contents: Vec<u8>,
    decompressor: zstd::bulk::Decompressor<'static>,
}

impl BlockReader {
    pub fn open(path: &Path) -> Result<Self, Error> {
        let file = File::open(path).map_err(Error::io("open", path))?;
        let length = file.metadata().map_err(Error::io("read", path))?.len();
        let (packed, contents, decompressor) = Default::default();
        let next = FILE_HEADER as u64;
        let mut reader = Self {
            file,
            path: path.to_owned(),
            length,
            header: None,
            offset: 0,
            next,
            closed: false,
            packed,
            contents,
            decompressor,
        };

        let whole = reader.fetch(0, FILE_HEADER)?;
        let bytes = &reader.packed;
        if !MAGIC.iter().zip(bytes).all(|(expected, found)| expected == found) {
            return Err(Error::unsuitable(path, "is not a scanback file, or its start is damaged"));
        }
        if whole {
            let version = u16::from_le_bytes(field(bytes, 8));
            if version > VERSION {
                return Err(Error::Version { path: path.to_owned(), version });
            }
            let kinds =
                [FileKind::Image, FileKind::Capture, FileKind::Detail, FileKind::Combined, FileKind::Index];
            let kind = *kinds
                .get(usize::from(bytes[10]))
                .filter(|_| is_sealed(0, bytes))
                .ok_or_else(|| reader.damaged("its header has a bad checksum"))?;
            let (image, origin) =
                (u64::from_le_bytes(field(bytes, 15)), u64::from_le_bytes(field(bytes, 23)));
            reader.header = Some(Header { kind, task: u32::from_le_bytes(field(bytes, 11)), image, origin });
        }
        Ok(reader)
    }

    pub fn header(&self) -> Option<Header> {
        self.header
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Of the block that was read last.
    pub fn contents(&self) -> &[u8] {
        &self.contents
    }

    /// How much of the file has been read, from 0 to 1.
    pub fn progress(&self) -> f64 {
        self.offset as f64 / self.length.max(1) as f64
    }

    /// Whether reading has reached the end block. If reading ends without, the file was cut short.
    pub fn is_closed(&self) -> bool {
        self.closed
    }

    /// Whether the file ends with an end block, without reading the rest.
    pub fn looks_whole(&mut self) -> bool {
        let last = self.length.saturating_sub(BLOCK_HEADER as u64);
        self.fetch(last, BLOCK_HEADER).unwrap_or(false)
            && is_sealed(last, &self.packed)
            && self.packed[4] == BlockKind::End as u8
    }

    /// Tells this file from another of its kind, and from itself before it grew. A derived file has
    /// that of its source as its origin.
    pub fn fingerprint(&mut self) -> Result<u64, Error> {
        self.fetch(self.length.saturating_sub(4096), 4096)?;
        Ok(xxhash_rust::xxh3::xxh3_64_with_seed(&self.packed, self.length))
    }

    /// The error for something wrong in the block that was read last.
    pub(crate) fn damaged(&self, reason: &'static str) -> Error {
        Error::Damaged { path: self.path.clone(), offset: self.offset, reason }
    }

    pub(crate) fn malformed(&self) -> Error {
        self.damaged("a block's contents make no sense for this program")
    }

    /// Reads into `packed`, and tells whether all bytes were there.
    fn fetch(&mut self, offset: u64, count: usize) -> Result<bool, Error> {
        let available = self.length.saturating_sub(offset).min(count as u64) as usize;
        self.packed.resize(available, 0);
        let mut read = || -> io::Result<()> {
            self.file.seek(SeekFrom::Start(offset))?;
            self.file.read_exact(&mut self.packed)
        };
        read().map(|()| available == count).map_err(Error::io("read", &self.path))
    }

    /// Reads the next block, which may be the end block.
    pub fn advance(&mut self) -> Result<Option<Label>, Error> {
        self.contents.clear();
        if self.closed || !self.fetch(self.next, BLOCK_HEADER)? {
            return Ok(None);
        }
        self.offset = self.next;
        let header: [u8; BLOCK_HEADER] = field(&self.packed, 0);
        let kind =
            [BlockKind::Data, BlockKind::Checkpoint, BlockKind::End].get(usize::from(header[4])).copied();
        let kind = kind
            .filter(|_| is_sealed(self.offset, &header))
            .ok_or_else(|| self.damaged("a block's header has a bad checksum"))?;
        let (number, length) = (u32::from_le_bytes(field(&header, 5)), u32::from_le_bytes(field(&header, 9)));
        let times = i64::from_le_bytes(field(&header, 13))..=i64::from_le_bytes(field(&header, 21));

        if !self.fetch(self.offset + BLOCK_HEADER as u64, length as usize)? {
            return Ok(None);
        }
        if crc32fast::hash(&self.packed).to_le_bytes() != field(&header, 29) {
            return Err(self.damaged("a block has a bad checksum"));
        }
        self.closed = kind == BlockKind::End;
        if !self.closed {
            let size = zstd::zstd_safe::get_frame_content_size(&self.packed)
                .ok()
                .flatten()
                .filter(|&size| size <= LARGEST_BLOCK);
            self.contents.reserve(size.ok_or_else(|| self.malformed())? as usize);
            self.decompressor
                .decompress_to_buffer(&self.packed, &mut self.contents)
                .map_err(|_| self.malformed())?;
        }
        self.next = self.offset + BLOCK_HEADER as u64 + u64::from(length);
        Ok(Some(Label { kind, number, times }))
    }

    /// Where the block that was read last lies.
    pub(crate) fn offset(&self) -> u64 {
        self.offset
    }

    /// Reads the block that lies at `offset`.
    pub(crate) fn jump(&mut self, offset: u64) -> Result<Label, Error> {
        (self.next, self.closed) = (offset, false);
        self.advance()?.ok_or_else(|| self.damaged("a block is missing"))
    }

    /// Reads the first sound block of data that starts within `from..to`.
    fn find(&mut self, mut from: u64, to: u64) -> Result<bool, Error> {
        const WINDOW: usize = 16 << 10;
        while from < to {
            self.fetch(from, WINDOW + SYNC.len() - 1)?;
            let Some(found) = self.packed.windows(SYNC.len()).position(|window| window == SYNC) else {
                from += WINDOW as u64;
                continue;
            };
            (self.next, self.closed) = (from + found as u64, false);
            from = self.next + 1;
            if self.next < to
                && matches!(
                    self.advance(),
                    Ok(Some(Label { kind: BlockKind::Data | BlockKind::Checkpoint, .. }))
                )
            {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Makes the last block whose contents are `early` the next to be read, or else the first.
    /// Early blocks must come before all others. Tells whether any block is passed over.
    pub(crate) fn seek(&mut self, mut early: impl FnMut(&[u8]) -> bool) -> Result<bool, Error> {
        let mut best = FILE_HEADER as u64;
        let (mut from, mut to) = (best, self.length);
        while from < to {
            let middle = from.midpoint(to);
            if self.find(middle, to)? && early(&self.contents) {
                (best, from) = (self.offset, self.next);
            } else {
                to = middle;
            }
        }
        (self.next, self.closed) = (best, false);
        self.contents.clear();
        Ok(best > FILE_HEADER as u64)
    }
}

//! Reads back a file that [`super::file`] wrote, down to where its parts lie, which the library does not tell.
//!
//! Whatever Cereus would not have written is an error, so a file that was damaged or edited is never changed.

use std::fs::File;
use std::io::{Error, Result};
use std::os::unix::fs::FileExt;
use std::path::Path;

use super::format::{
    self, ATTRIBUTE, Attribute, DATASPACE, DATATYPE, FILL_VALUE, LAYOUT, Number, SUPERBLOCK_BYTES, SYMBOL_BYTES,
    SYMBOL_TABLE,
};
use super::names::{Key, LINKS, PARAMETERS};

/// A dataset of a file.
pub(super) struct StoredDataset {
    pub key: Key,
    /// The address of the dataset's header.
    pub header: u64,
}

/// What a dataset's header says.
#[derive(Default)]
pub(super) struct Header {
    pub shape: Vec<u64>,
    /// The address of the values.
    pub address: u64,
    /// The size of the values in bytes.
    pub size: u64,
    pub attributes: Vec<Attribute>,
}

pub(super) struct Contents {
    file: File,
    pub length: u64,
}

fn unexpected() -> Error {
    Error::other("it is not as Cereus wrote it")
}

/// The little-endian number of `size` bytes at `offset`.
fn number(bytes: &[u8], offset: usize, size: usize) -> Result<u64> {
    let digits = bytes.get(offset..offset + size).ok_or_else(unexpected)?;
    Ok(digits.iter().rev().fold(0, |value, &byte| value << 8 | u64::from(byte)))
}

impl Contents {
    pub fn open(path: &Path) -> Result<Contents> {
        let file = File::open(path)?;
        Ok(Contents { length: file.metadata()?.len(), file })
    }

    pub fn read(&self, address: u64, size: u64) -> Result<Vec<u8>> {
        if address.saturating_add(size) > self.length {
            return Err(unexpected());
        }
        let mut bytes = vec![0; size as usize];
        self.file.read_exact_at(&mut bytes, address).map(|()| bytes)
    }

    fn starting_with(&self, signature: &[u8], address: u64, size: u64) -> Result<Vec<u8>> {
        Some(self.read(address, size)?).filter(|bytes| bytes.starts_with(signature)).ok_or_else(unexpected)
    }

    /// All datasets, in the order of their iterations.
    pub fn datasets(&self) -> Result<Vec<StoredDataset>> {
        let superblock = self.starting_with(&format::superblock(0, 0)[..16], 0, SUPERBLOCK_BYTES)?;
        let [(SYMBOL_TABLE, table)] = &self.messages(number(&superblock, 64, 8)?)?[..] else {
            return Err(unexpected());
        };
        let heap = self.starting_with(b"HEAP", number(table, 8, 8)?, 32)?;
        let names = self.read(number(&heap, 24, 8)?, number(&heap, 8, 8)?)?;
        let mut datasets = Vec::new();
        for symbol in self.symbols(number(table, 0, 8)?, None)?.chunks(SYMBOL_BYTES) {
            let name =
                names.get(number(symbol, 0, 8)? as usize..).and_then(|rest| rest.split(|&byte| byte == 0).next());
            let name = String::from_utf8_lossy(name.ok_or_else(unexpected)?);
            if name != LINKS && name != PARAMETERS {
                datasets.push(StoredDataset {
                    key: Key::parse(&name).ok_or_else(unexpected)?,
                    header: number(symbol, 8, 8)?,
                });
            }
        }
        datasets.sort_by(|a, b| a.key.cmp(&b.key));
        Ok(datasets)
    }

    /// The entries of all leaves under an inner node, whose level is known unless it is the top.
    fn symbols(&self, address: u64, expected: Option<u64>) -> Result<Vec<u8>> {
        let head = self.starting_with(b"TREE", address, 8)?;
        let level = Some(number(&head, 5, 1)?).filter(|&level| expected.is_none_or(|expected| expected == level));
        let level = level.ok_or_else(unexpected)?;
        let mut symbols = Vec::new();
        for entry in self.read(address + 32, 16 * number(&head, 6, 2)?)?.chunks(16) {
            let child = number(entry, 0, 8)?;
            symbols.extend(if level > 0 {
                self.symbols(child, Some(level - 1))?
            } else {
                let count = number(&self.starting_with(b"SNOD", child, 8)?, 6, 2)?;
                self.read(child + 8, count * SYMBOL_BYTES as u64)?
            });
            if symbols.len() as u64 > self.length {
                return Err(unexpected());
            }
        }
        Ok(symbols)
    }

    /// The messages in an object's header, each with its type.
    fn messages(&self, address: u64) -> Result<Vec<(u16, Vec<u8>)>> {
        let size = number(&self.starting_with(&[1, 0], address, 16)?, 8, 4)?;
        let body = self.read(address + 16, size)?;
        let mut messages = Vec::new();
        let mut at = 0;
        while at < body.len() {
            let end = at + 8 + number(&body, at + 2, 2)? as usize;
            messages.push((number(&body, at, 2)? as u16, body.get(at + 8..end).ok_or_else(unexpected)?.to_vec()));
            at = end;
        }
        Ok(messages)
    }

    pub fn header(&self, dataset: &StoredDataset) -> Result<Header> {
        let mut header = Header::default();
        for (kind, message) in self.messages(dataset.header)? {
            match kind {
                DATASPACE => {
                    let axes = 0..number(&message, 1, 1)? as usize;
                    header.shape = axes.map(|axis| number(&message, 8 + 8 * axis, 8)).collect::<Result<_>>()?;
                }
                DATATYPE if message.starts_with(&Number::F64.datatype()) => {}
                LAYOUT if message.starts_with(&[3, 1]) => {
                    header.address = number(&message, 2, 8)?;
                    header.size = number(&message, 10, 8)?;
                }
                ATTRIBUTE => header.attributes.push(Attribute(message)),
                FILL_VALUE => {}
                _ => return Err(unexpected()),
            }
        }
        let Header { address, size, .. } = header;
        let expected = header.shape.iter().copied().try_fold(u64::from(Number::F64.bytes()), u64::checked_mul);
        if expected == Some(size) && address.saturating_add(size) <= self.length {
            Ok(header)
        } else {
            Err(unexpected())
        }
    }
}

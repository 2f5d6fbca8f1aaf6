//! The bytes of the HDF5 structures that the output uses, after the HDF5 File Format Specification.
//!
//! All are of the oldest versions, which every release of the library reads, and none holds a time stamp.

/// The undefined address of the specification.
pub(super) const UNDEFINED: u64 = u64::MAX;
/// The most entries in a leaf of a group's index, and in an inner node.
pub(super) const LEAF_ENTRIES: usize = 4;
pub(super) const INNER_ENTRIES: usize = 8;
/// Where an inner node holds the addresses of its left and right siblings.
pub(super) const SIBLINGS_AT: [u64; 2] = [8, 16];
pub(super) const SUPERBLOCK_BYTES: u64 = 96;
pub(super) const INNER_NODE_BYTES: u64 = 32 + 16 * INNER_ENTRIES as u64;
pub(super) const SYMBOL_BYTES: usize = 40;

// The types of the messages in an object's header.
pub(super) const DATASPACE: u16 = 0x01;
pub(super) const DATATYPE: u16 = 0x03;
pub(super) const FILL_VALUE: u16 = 0x05;
pub(super) const LAYOUT: u16 = 0x08;
pub(super) const ATTRIBUTE: u16 = 0x0c;
pub(super) const SYMBOL_TABLE: u16 = 0x11;

/// A name, as its offset in the group's heap, and the address of what it stands for.
#[derive(Clone, Copy)]
pub(super) struct Entry {
    pub name: u64,
    pub address: u64,
}

/// What a member of a group stands for.
#[derive(Clone, Copy)]
pub(super) enum Target {
    /// The object whose header has this address.
    Object(u64),
    /// The path at this offset in the group's heap: a soft link.
    Path(u64),
}

/// The little-endian types of the values.
#[derive(Clone, Copy)]
pub(super) enum Number {
    F64,
    I32,
    I8,
}

impl Number {
    pub fn bytes(self) -> u8 {
        match self {
            Number::F64 => 8,
            Number::I32 => 4,
            Number::I8 => 1,
        }
    }

    pub fn datatype(self) -> Vec<u8> {
        let size = [self.bytes(), 0, 0, 0, 0, 0, 8 * self.bytes(), 0];
        match self {
            // IEEE 754: the sign in bit 63, 11 bits of exponent from bit 52, 52 of mantissa from bit 0, and the bias.
            Number::F64 => [&[0x11, 0x20, 63, 0], &size[..], &[52, 11, 0, 52], &1023_u32.to_le_bytes()].concat(),
            // Two's complement.
            Number::I32 | Number::I8 => [&[0x10, 0x08, 0, 0], &size[..]].concat(),
        }
    }
}

/// The message for one attribute of a dataset or a group.
#[derive(Clone)]
pub(super) struct Attribute(pub Vec<u8>);

impl Attribute {
    pub fn real(name: &str, value: f64) -> Attribute {
        Attribute::new(name, Number::F64.datatype(), &[], &value.to_le_bytes())
    }

    pub fn integer(name: &str, value: i32) -> Attribute {
        Attribute::new(name, Number::I32.datatype(), &[], &value.to_le_bytes())
    }

    pub fn text(name: &str, value: &str) -> Attribute {
        let value = [value.as_bytes(), &[0]].concat();
        // A string of fixed length, ended by a zero.
        Attribute::new(name, [[0x13, 0, 0, 0], (value.len() as u32).to_le_bytes()].concat(), &[], &value)
    }

    pub fn reals(name: &str, values: impl ExactSizeIterator<Item = f64>) -> Attribute {
        Attribute::list(name, Number::F64, values.map(f64::to_le_bytes))
    }

    pub fn integers(name: &str, values: impl ExactSizeIterator<Item = i32>) -> Attribute {
        Attribute::list(name, Number::I32, values.map(i32::to_le_bytes))
    }

    fn list<const N: usize>(name: &str, number: Number, values: impl ExactSizeIterator<Item = [u8; N]>) -> Attribute {
        let shape = [values.len() as u64];
        Attribute::new(name, number.datatype(), &shape, &values.flatten().collect::<Vec<u8>>())
    }

    fn new(name: &str, datatype: Vec<u8>, shape: &[u64], values: &[u8]) -> Attribute {
        let parts = [[name.as_bytes(), &[0]].concat(), datatype, dataspace(shape)];
        let mut message = vec![1, 0];
        message.extend(parts.iter().flat_map(|part| (part.len() as u16).to_le_bytes()));
        message.extend(parts.iter().flat_map(|part| padded(part)));
        message.extend(values);
        Attribute(message)
    }
}

/// Pads bytes with zeros up to a multiple of eight.
pub(super) fn padded(bytes: &[u8]) -> Vec<u8> {
    filled(bytes.to_vec(), bytes.len().next_multiple_of(8))
}

fn filled(mut bytes: Vec<u8>, length: usize) -> Vec<u8> {
    bytes.resize(length, 0);
    bytes
}

fn words(values: &[u64]) -> Vec<u8> {
    values.iter().flat_map(|value| value.to_le_bytes()).collect()
}

fn dataspace(shape: &[u64]) -> Vec<u8> {
    [padded(&[1, shape.len() as u8]), words(shape)].concat()
}

fn symbol(&(name, target): &(u64, Target)) -> Vec<u8> {
    let entry = match target {
        Target::Object(address) => words(&[name, address]),
        // The entry's cache is of type 2, and holds the path.
        Target::Path(path) => words(&[name, UNDEFINED, 2, path]),
    };
    filled(entry, SYMBOL_BYTES)
}

/// The start of a file that is `end` bytes long and has the header of its root group at `root`.
pub(super) fn superblock(root: u64, end: u64) -> Vec<u8> {
    // Four versions of 0, and addresses and lengths of 8 bytes.
    let versions_and_sizes = [0, 0, 0, 0, 0, 8, 8, 0];
    let [half_leaf, half_node] = [LEAF_ENTRIES, INNER_ENTRIES].map(|entries| (entries as u16 / 2).to_le_bytes());
    let flags = [0; 4];
    let base = 0;
    let free_space = UNDEFINED;
    let driver = UNDEFINED;
    let addresses = words(&[base, free_space, end, driver]);
    let root = symbol(&(0, Target::Object(root)));
    [&b"\x89HDF\r\n\x1a\n"[..], &versions_and_sizes, &half_leaf, &half_node, &flags, &addresses, &root].concat()
}

fn object_header(links: u32, messages: &[(u16, Vec<u8>)]) -> Vec<u8> {
    let mut body = Vec::new();
    for (kind, message) in messages {
        let message = padded(message);
        body.extend(padded(&[kind.to_le_bytes(), (message.len() as u16).to_le_bytes()].concat()));
        body.extend(message);
    }
    let count = (messages.len() as u16).to_le_bytes();
    let size = (body.len() as u32).to_le_bytes();
    [padded(&[&[1, 0], &count[..], &links.to_le_bytes(), &size].concat()), body].concat()
}

/// The header of a dataset that has `links` names, and whose values lie together from `address` on.
pub(super) fn dataset(number: Number, shape: &[u64], address: u64, links: u32, attributes: &[Attribute]) -> Vec<u8> {
    let size = shape.iter().product::<u64>() * u64::from(number.bytes());
    let mut messages = vec![
        (DATASPACE, dataspace(shape)),
        (DATATYPE, number.datatype()),
        // Version 2, with the library's defaults.
        (FILL_VALUE, vec![2, 2, 2, 1, 0, 0, 0, 0]),
        // Version 3, contiguous.
        (LAYOUT, [vec![3, 1], words(&[address, size])].concat()),
    ];
    messages.extend(attributes.iter().map(|Attribute(message)| (ATTRIBUTE, message.clone())));
    object_header(links, &messages)
}

/// The header of a group, from the addresses of the top node of its index and of its heap.
pub(super) fn group(index: u64, heap: u64, attributes: &[Attribute]) -> Vec<u8> {
    let mut messages = vec![(SYMBOL_TABLE, words(&[index, heap]))];
    messages.extend(attributes.iter().map(|Attribute(message)| (ATTRIBUTE, message.clone())));
    object_header(1, &messages)
}

/// The header of a heap whose names fill `size` bytes from `address` on.
pub(super) fn heap(address: u64, size: u64) -> Vec<u8> {
    // The library marks the end of the list of free blocks with 1, and refuses the specification's undefined address.
    [padded(b"HEAP"), words(&[size, 1, address])].concat()
}

/// A node on the lowest level of a group's index, whose entries are the group's members.
pub(super) fn leaf(entries: &[(u64, Target)]) -> Vec<u8> {
    let mut node = [&b"SNOD\x01\0"[..], &(entries.len() as u16).to_le_bytes()].concat();
    node.extend(entries.iter().flat_map(symbol));
    filled(node, 8 + LEAF_ENTRIES * SYMBOL_BYTES)
}

/// A node on a higher level, counted from 0. Each entry is a child with its last name, and all names follow `after`.
pub(super) fn inner_node(level: u8, siblings: [u64; 2], after: u64, entries: &[Entry]) -> Vec<u8> {
    let count = (entries.len() as u16).to_le_bytes();
    let mut node = [&b"TREE"[..], &[0, level], &count, &words(&siblings), &words(&[after])].concat();
    node.extend(entries.iter().flat_map(|entry| words(&[entry.address, entry.name])));
    filled(node, INNER_NODE_BYTES as usize)
}

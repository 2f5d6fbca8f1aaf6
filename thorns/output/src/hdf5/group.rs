//! A group whose every change is written beside its earlier state, which stays whole.
//!
//! A group is a heap of names and a B-tree. A change writes new copies of the nodes from one leaf to the top, and so
//! costs a number of bytes that grows as the logarithm of the number of members.
//!
//! An inner node also points to its siblings, and those pointers are changed in place. A reader of an earlier state may
//! follow them, and fails on an address beyond what was then the end of the file. So all inner nodes of a state lie in
//! one stretch of the file, with room for their successors. When that is used up, all move to a new one.

use std::ops::Range;

use super::format::{
    self, Attribute, Entry, INNER_ENTRIES, INNER_NODE_BYTES, LEAF_ENTRIES, SIBLINGS_AT, Target, UNDEFINED,
};

/// A stretch has room for this many times the inner nodes that first go into it.
const ROOM: u64 = 8;

/// The writes that take a file from one state to the next.
#[derive(Default)]
pub(super) struct Changes {
    /// The length of the file after them.
    pub end: u64,
    /// Bytes with their addresses, none of which the earlier state uses.
    pub additions: Vec<(u64, Vec<u8>)>,
    /// Pointers from older nodes to their new siblings, to be set once the new state holds. Readers find members by
    /// going down the tree, so only a program that edits the file needs them to be up to date.
    pub siblings: Vec<(u64, u64)>,
}

impl Changes {
    /// The address of `bytes` more at the end of the file.
    pub fn reserve(&mut self, bytes: u64) -> u64 {
        let address = self.end;
        self.end += bytes.next_multiple_of(8);
        address
    }

    /// Puts `bytes` at the end of the file, and returns their address.
    pub fn append(&mut self, bytes: Vec<u8>) -> u64 {
        let address = self.reserve(bytes.len() as u64);
        self.put(address, bytes);
        address
    }

    fn put(&mut self, address: u64, bytes: Vec<u8>) {
        match self.additions.last_mut() {
            Some((start, last)) if *start + last.len() as u64 == address => last.extend(bytes),
            _ => self.additions.push((address, bytes)),
        }
    }
}

/// A node holds the `count` items of the level below that follow those of the node before it.
#[derive(Clone, Copy, Default)]
struct Node {
    count: usize,
    /// `None` until it is written.
    address: Option<u64>,
}

/// The names, each ended by a zero.
#[derive(Default)]
struct Heap {
    bytes: Vec<u8>,
    /// How many of the bytes are in the file.
    written: usize,
    address: u64,
    /// How many bytes the file has room for.
    capacity: usize,
}

impl Heap {
    fn name(&self, offset: u64) -> &[u8] {
        self.bytes[offset as usize..].split(|&byte| byte == 0).next().unwrap_or_default()
    }

    /// Adds a name, and gives its offset. Offset 0 holds the empty name.
    fn add(&mut self, name: &str) -> u64 {
        let offset = self.bytes.len().max(8);
        self.bytes.resize(offset, 0);
        self.bytes.extend(format::padded(&[name.as_bytes(), &[0]].concat()));
        offset as u64
    }

    /// Writes the heap, and gives the address of its header. New names go beyond the size that earlier headers give the
    /// heap, or else to a copy with twice the room.
    fn write(&mut self, changes: &mut Changes) -> u64 {
        if self.bytes.len() > self.capacity {
            self.capacity = 2 * self.bytes.len();
            self.address = changes.reserve(self.capacity as u64);
            self.written = 0;
        }
        changes.put(self.address + self.written as u64, self.bytes[self.written..].to_vec());
        self.written = self.bytes.len();
        changes.append(format::heap(self.address, self.written as u64))
    }
}

#[derive(Default)]
pub(super) struct Group {
    heap: Heap,
    /// The members in the order of their names, each with the offset of its name.
    members: Vec<(u64, Target)>,
    /// The nodes of each level from left to right, with the leaves first. The last level is one inner node.
    levels: Vec<Vec<Node>>,
    /// What is left of the stretch that holds the inner nodes.
    room: Range<u64>,
}

impl Group {
    /// Makes `name` stand for the object at `address`.
    pub fn set(&mut self, name: &str, address: u64) {
        self.insert(name, Target::Object(address));
    }

    /// Makes `name` a soft link to `path`.
    pub fn link(&mut self, name: &str, path: &str) {
        let path = self.heap.add(path);
        self.insert(name, Target::Path(path));
    }

    fn insert(&mut self, name: &str, target: Target) {
        if self.levels.is_empty() {
            self.levels = [0, 1].map(|count| vec![Node { count, address: None }]).into();
        }
        let found = self.members.binary_search_by(|&(offset, _)| self.heap.name(offset).cmp(name.as_bytes()));
        match found {
            Ok(index) => self.members[index].1 = target,
            Err(index) => self.members.insert(index, (self.heap.add(name), target)),
        }
        // A new member joins the leaf of the one after it, so that no key between two nodes changes.
        let mut index = found.unwrap_or_else(|index| index);
        let mut grows = found.is_err();
        for (level, nodes) in self.levels.iter_mut().enumerate() {
            let mut position = 0;
            while position + 1 < nodes.len() && index >= nodes[position].count {
                index -= nodes[position].count;
                position += 1;
            }
            let count = nodes[position].count + usize::from(grows);
            let most = if level == 0 { LEAF_ENTRIES } else { INNER_ENTRIES };
            grows = count > most;
            // The next names will sort just after this one, so a split just behind it leaves the earlier nodes full.
            let kept = if grows { most.min(index + 2) } else { count };
            nodes[position] = Node { count: kept, address: None };
            if grows {
                nodes.insert(position + 1, Node { count: count - kept, address: None });
            }
            index = position;
        }
        if grows {
            self.levels.push(vec![Node { count: 2, address: None }]);
        }
    }

    /// Writes what has changed, and returns the address of the group's new header. The group must have a member.
    pub fn write(&mut self, attributes: &[Attribute], changes: &mut Changes) -> u64 {
        self.make_room(changes);
        let mut members = &self.members[..];
        let leaf = |node: &mut Node| {
            let own;
            (own, members) = members.split_at(node.count);
            let address = *node.address.get_or_insert_with(|| changes.append(format::leaf(own)));
            let (name, _) = own[own.len() - 1];
            Entry { name, address }
        };
        let leaves = self.levels[0].iter_mut().map(leaf).collect();
        let top =
            (1..self.levels.len()).fold(leaves, |below: Vec<Entry>, level| self.write_level(level, &below, changes));
        let heap = self.heap.write(changes);
        changes.append(format::group(top[0].address, heap, attributes))
    }

    fn make_room(&mut self, changes: &mut Changes) {
        let inner = || self.levels[1..].iter().flatten();
        let [all, changed] = [inner().count(), inner().filter(|node| node.address.is_none()).count()].map(|n| n as u64);
        if self.room.start + changed * INNER_NODE_BYTES > self.room.end {
            self.levels[1..].iter_mut().flatten().for_each(|node| node.address = None);
            // A lone node has no siblings.
            let start = changes.reserve(if all > 1 { ROOM * all } else { 1 } * INNER_NODE_BYTES);
            self.room = start..changes.end;
        }
    }

    /// Writes the changed nodes of an inner level, and returns the entries for the level above.
    fn write_level(&mut self, level: usize, mut below: &[Entry], changes: &mut Changes) -> Vec<Entry> {
        let before = self.levels[level].clone();
        let place = |node: &mut Node| {
            *node.address.get_or_insert_with(|| {
                self.room.start += INNER_NODE_BYTES;
                self.room.start - INNER_NODE_BYTES
            })
        };
        let addresses: Vec<u64> = self.levels[level].iter_mut().map(place).collect();
        let mut entries: Vec<Entry> = Vec::new();
        for (n, (node, &address)) in before.iter().zip(&addresses).enumerate() {
            let own;
            (own, below) = below.split_at(node.count);
            let neighbours = [n.wrapping_sub(1), n + 1];
            let siblings = neighbours.map(|n| addresses.get(n).copied().unwrap_or(UNDEFINED));
            if node.address.is_none() {
                let after = entries.last().map_or(0, |entry| entry.name);
                changes.put(address, format::inner_node(level as u8 - 1, siblings, after, own));
            } else {
                let has_moved = |&side: &usize| before.get(neighbours[side]).is_some_and(|node| node.address.is_none());
                changes
                    .siblings
                    .extend((0..2).filter(has_moved).map(|side| (address + SIBLINGS_AT[side], siblings[side])));
            }
            entries.push(Entry { name: own[own.len() - 1].name, address });
        }
        entries
    }
}

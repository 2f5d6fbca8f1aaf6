//! Typed values that a thorn keeps from one call to the next, and across a resume.
//!
//! They are held as MessagePack, which unlike JSON has every double. So a value goes through the same encoding whether
//! or not the run is resumed, and the two cannot differ.

use std::collections::BTreeMap;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::marker::PhantomData;

use cereus_compiler::intern;

/// The name of a value of type `T` that lasts through the run, and that checkpoints hold.
///
/// `T` is any type that serde can write and read. A kept value suits what is small and the same on all processes. They
/// compare its encoding, so use a `BTreeMap` in it and not a `HashMap`. A routine declares it with
/// [`keeps`](crate::Routine::keeps), and uses [`Context::load`](crate::Context::load) and
/// [`Context::store`](crate::Context::store).
pub struct Kept<T> {
    name: &'static str,
    value: PhantomData<fn() -> T>,
}

impl<T> Clone for Kept<T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T> Copy for Kept<T> {}

impl<T> Kept<T> {
    /// The value of that name, which no other thorn may use: begin it with the thorn's own, as in `probes::record`.
    pub fn new(name: &str) -> Kept<T> {
        Kept { name: intern(name), value: PhantomData }
    }

    /// The value's name in messages and checkpoints.
    pub fn name(self) -> &'static str {
        self.name
    }
}

/// The encoded values of a run, by name.
#[derive(Clone, Default)]
pub(crate) struct KeptValues(BTreeMap<String, Vec<u8>>);

impl KeptValues {
    pub fn get(&self, name: &str) -> Option<&[u8]> {
        self.0.get(name).map(Vec::as_slice)
    }

    pub fn insert(&mut self, name: &str, bytes: Vec<u8>) {
        self.0.insert(name.to_owned(), bytes);
    }

    /// All values encoded together for a checkpoint, or nothing if there are none.
    pub fn to_bytes(&self) -> Vec<u8> {
        if self.0.is_empty() { Vec::new() } else { rmp_serde::to_vec(&self.0).expect("names and bytes can be encoded") }
    }

    /// The values with the given `names` among the `bytes` of a checkpoint.
    pub fn from_bytes(bytes: &[u8], names: &[&str]) -> KeptValues {
        let mut values: BTreeMap<String, Vec<u8>> = rmp_serde::from_slice(bytes).unwrap_or_default();
        values.retain(|name, _| names.contains(&name.as_str()));
        KeptValues(values)
    }

    /// Takes in the values of a checkpoint in format 1, 2 or 3. There each is a list of numbers, in the global
    /// `variables` that are named after it and numbered. serde reads a struct from such a list field by field.
    pub fn migrate(&mut self, variables: &BTreeMap<String, f64>, names: &[&str]) {
        for &name in names {
            let numbers: Vec<f64> = (0..).map_while(|n| variables.get(&format!("{name} {n}")).copied()).collect();
            if !numbers.is_empty() {
                self.0.insert(name.to_owned(), rmp_serde::to_vec(&numbers).expect("numbers can be encoded"));
            }
        }
    }

    /// A number that tells one value of that name from another.
    pub fn digest(&self, name: &str) -> f64 {
        let mut hasher = DefaultHasher::new();
        self.0.get(name).hash(&mut hasher);
        (hasher.finish() >> 12) as f64
    }
}

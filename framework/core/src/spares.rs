//! Keeps the buffers of messages that recur. The system would clear a new one page by page, in every step again.

use std::collections::HashMap;

/// The buffers of one length.
#[derive(Default)]
struct Pool {
    free: Vec<Vec<f64>>,
    /// No more come back than went out, so that other messages of the same length cannot pile up.
    lent: usize,
}

impl Pool {
    fn lend(&mut self, length: usize) -> Vec<f64> {
        self.lent += 1;
        self.free.pop().unwrap_or_else(|| vec![0.0; length])
    }
}

/// The buffers that are free, by their lengths.
#[derive(Default)]
pub struct Spares(HashMap<usize, Pool>);

impl Spares {
    /// A buffer for a message of a length that will be needed again.
    pub fn recurring(&mut self, length: usize) -> Vec<f64> {
        self.0.entry(length).or_default().lend(length)
    }

    /// A buffer for any message.
    pub fn any(&mut self, length: usize) -> Vec<f64> {
        self.0.get_mut(&length).map_or_else(|| vec![0.0; length], |pool| pool.lend(length))
    }

    /// Keeps a buffer, if one of its length has been lent.
    pub fn give_back(&mut self, buffer: Vec<f64>) {
        if let Some(pool) = self.0.get_mut(&buffer.len()).filter(|pool| pool.lent > 0) {
            pool.lent -= 1;
            pool.free.push(buffer);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_what_was_lent_is_kept() {
        let mut spares = Spares::default();
        spares.recurring(2);
        spares.any(3);
        [vec![1.0; 2], vec![2.0; 2], vec![3.0; 3]].into_iter().for_each(|buffer| spares.give_back(buffer));
        assert_eq!([2, 2, 3].map(|length| spares.any(length)[0]), [1.0, 0.0, 0.0]);
    }
}

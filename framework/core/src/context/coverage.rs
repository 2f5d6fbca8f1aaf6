//! Which points of its blocks a routine has written.

use crate::Region;

/// One bit for each point, block after block.
#[derive(Clone, Default)]
pub(crate) struct Coverage(Vec<u64>);

impl Coverage {
    /// Notes the points of a region that lie in `blocks`.
    pub fn add(&mut self, blocks: &[Region], region: &Region) {
        self.0.resize(points(blocks).div_ceil(64), 0);
        for (n, block) in blocks.iter().enumerate() {
            let Some(part) = block.intersection(region) else { continue };
            let first = points(&blocks[..n]);
            let [nx, ny, _] = block.extent();
            let [xs, ys, zs] = part.within(block);
            for row in zs.flat_map(|z| ys.clone().map(move |y| first + (z * ny + y) * nx)) {
                xs.clone().for_each(|x| self.0[(row + x) / 64] |= 1 << ((row + x) % 64));
            }
        }
    }

    pub fn is_complete(&self, blocks: &[Region]) -> bool {
        self.0.iter().map(|word| word.count_ones() as usize).sum::<usize>() == points(blocks)
    }
}

fn points(blocks: &[Region]) -> usize {
    blocks.iter().map(Region::points).sum()
}

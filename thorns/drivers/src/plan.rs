//! The order in which a step computes its planes, and when each is allocated and freed.
//!
//! State 0 is that at the start of the step, and stage s makes state s + 1 from state s. The last state's planes
//! hold the integrator's running sum until the last stage turns that into the new one.
//!
//! First a wavefront climbs through the block, each stage a ghost width behind the one before. It leaves out what
//! depends on ghost planes of later states: s ghost widths at both ends, for stage s. These seams are then closed one
//! stage at a time, with the planes that neighbours wait for in the middle of the work, so that messages travel
//! while the rest is computed. At an end with no neighbour the ghost planes are known beforehand, and there is no seam.

use std::ops::Range;

use cereus_core::driver::Program;

use crate::decomposition::Placement;

/// The planes in a slab. Thicker slabs read fewer planes twice, and need more memory.
const SLAB: usize = 8;
/// A slab should give each thread at least this many rows.
const ROWS_A_THREAD: usize = 32;

#[derive(Clone, Debug)]
pub(crate) enum Work {
    /// Runs a stage on some planes, and starts to fill their ghost points along x and y.
    Compute { stage: usize, planes: Range<isize> },
    /// Starts to fill the ghost planes of a state that neighbours have.
    ShareEnds { state: usize },
    /// Fills some ghost planes that lie outside the box.
    FillEnd { state: usize, planes: Range<isize> },
}

/// A plane, by the number of its state and its z.
pub(crate) type PlaneName = (usize, isize);

/// A piece of work, with the planes to allocate before it and to free after it.
#[derive(Clone, Debug)]
pub(crate) struct Task {
    pub allocate: Vec<PlaneName>,
    pub work: Work,
    pub free: Vec<PlaneName>,
}

pub(crate) struct Plan {
    pub tasks: Vec<Task>,
    /// The most planes in use at once.
    pub planes: usize,
}

impl Plan {
    pub fn new(placement: &Placement, program: &Program) -> Plan {
        let [_, ny, nz] = placement.region.extent();
        // Ranks that lie side by side must cut their slabs alike, so their number of threads must play no part.
        let sideways = placement.is_cut(0) || placement.is_cut(1);
        let slab = if sideways { SLAB } else { SLAB.max(rayon::current_num_threads() * ROWS_A_THREAD / ny) };
        let shape = Shape {
            nz: nz as isize,
            ghost: program.ghost as isize,
            stages: program.stages.len(),
            wraps: placement.wraps(2),
            has_seam: [-1, 1].map(|side| placement.neighbour([0, 0, side]).is_some()),
        };
        // With messages along x or y, those of one half of a slab travel while the other half is computed.
        shape.with_storage(shape.work(slab as isize, if sideways { slab / 2 } else { slab }))
    }
}

#[derive(Clone, Copy)]
struct Shape {
    nz: isize,
    ghost: isize,
    stages: usize,
    wraps: bool,
    /// Whether the block has a neighbour at its lower and at its upper end.
    has_seam: [bool; 2],
}

impl Shape {
    /// The ghost planes at the lower and the upper end.
    fn ends(self) -> [Range<isize>; 2] {
        [-self.ghost..0, self.nz..self.nz + self.ghost]
    }

    fn work(self, slab: isize, most: usize) -> Vec<Work> {
        let Shape { nz, ghost, stages, has_seam, .. } = self;
        let mut list = Vec::new();
        let mut done = vec![vec![false; nz as usize]; stages];
        let open =
            || self.ends().into_iter().zip(has_seam).filter_map(|(planes, is_seam)| (!is_seam).then_some(planes));
        let mut unfilled: Vec<_> = (1..=stages).flat_map(|state| open().map(move |planes| (state, planes))).collect();
        let mut compute = |list: &mut Vec<Work>, stage: usize, planes: Range<isize>| {
            let is_new = |&z: &isize| !std::mem::replace(&mut done[stage][z as usize], true);
            let new: Vec<isize> = (planes.start.max(0)..planes.end.min(nz)).filter(is_new).collect();
            for run in new.chunk_by(|a, b| a + 1 == *b).flat_map(|run| run.chunks(most)) {
                let planes = run[0]..run[0] + run.len() as isize;
                let is_read = |(state, end): &mut (usize, Range<isize>)| {
                    *state == stage && end.start < planes.end + ghost && planes.start - ghost < end.end
                };
                list.extend(unfilled.extract_if(.., is_read).map(|(state, planes)| Work::FillEnd { state, planes }));
                list.push(Work::Compute { stage, planes });
            }
        };
        // The planes of a stage that need nothing from a neighbour.
        let inner = |stage: usize| {
            let [lower, upper] = has_seam.map(|is_seam| isize::from(is_seam) * stage as isize * ghost);
            lower..nz - upper
        };
        let mut front = 0;
        while front < nz + stages as isize * ghost {
            let next = if has_seam[1] && front < nz { nz.min(front + slab) } else { front + slab };
            for stage in 0..stages {
                let lag = stage as isize * ghost;
                compute(&mut list, stage, inner(stage).start.max(front - lag)..inner(stage).end.min(next - lag));
                if stage == 0 && (front + 1..=next).contains(&nz) {
                    list.push(Work::ShareEnds { state: 1 });
                }
            }
            front = next;
        }
        for stage in 1..stages {
            let edges = [0..ghost, nz - ghost..nz]
                .into_iter()
                .zip(has_seam)
                .filter_map(|(planes, is_seam)| is_seam.then_some(planes));
            for planes in std::iter::once(ghost..inner(stage).start.min(nz - ghost)).chain(edges) {
                compute(&mut list, stage, planes);
            }
            list.push(Work::ShareEnds { state: stage + 1 });
            compute(&mut list, stage, 0..nz);
        }
        list.extend(unfilled.into_iter().map(|(state, planes)| Work::FillEnd { state, planes }));
        list
    }

    /// The planes that a piece of work reads or writes.
    fn touched(self, work: &Work) -> Vec<PlaneName> {
        let Shape { nz, ghost, stages, wraps, has_seam } = self;
        let named =
            |state: usize, planes: Range<isize>| planes.map(move |z| (state, if wraps { z.rem_euclid(nz) } else { z }));
        match work.clone() {
            Work::FillEnd { state, planes } => named(state, planes).collect(),
            Work::ShareEnds { .. } if wraps => Vec::new(),
            Work::ShareEnds { state } => {
                let ends = [-ghost..ghost.min(nz), (nz - ghost).max(0)..nz + ghost].into_iter().zip(has_seam);
                ends.filter(|&(_, is_seam)| is_seam).flat_map(|(planes, _)| named(state, planes)).collect()
            }
            Work::Compute { stage, planes } => {
                let start = if stage + 1 < stages { 0 } else { stage };
                let at_the_point =
                    [start, stage + 1, stages].into_iter().flat_map(|state| named(state, planes.clone()));
                named(stage, planes.start - ghost..planes.end + ghost).chain(at_the_point).collect()
            }
        }
    }

    /// Allocates each plane before its first use, and frees it after its last.
    fn with_storage(self, list: Vec<Work>) -> Plan {
        let index = |(state, z): PlaneName| (z + self.ghost) as usize * (self.stages + 1) + state;
        let mut tasks: Vec<Task> =
            list.into_iter().map(|work| Task { allocate: Vec::new(), work, free: Vec::new() }).collect();
        let mut seen = vec![false; index((0, self.nz + self.ghost))];
        for task in &mut tasks {
            task.allocate = self.touched(&task.work);
            task.allocate.retain(|&(state, z)| !std::mem::replace(&mut seen[index((state, z))], true) && state > 0);
        }
        for task in tasks.iter_mut().rev() {
            task.free = self.touched(&task.work);
            task.free.retain(|&(state, z)| std::mem::take(&mut seen[index((state, z))]) && state < self.stages);
        }
        let mut in_use = (self.nz + if self.wraps { 0 } else { 2 * self.ghost }) as usize;
        let mut planes = in_use;
        for task in &tasks {
            planes = planes.max(in_use + task.allocate.len());
            in_use = in_use + task.allocate.len() - task.free.len();
        }
        Plan { tasks, planes }
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;

    #[test]
    fn every_plane_is_computed_once_after_all_that_it_reads() {
        let shapes = (1..40).flat_map(|nz| [(nz, 1, 2, 1), (nz, 2, 4, 8), (nz, 3, 3, 4), (nz, 4, 4, 8)]);
        let seams = [[true, true], [true, false], [false, true], [false, false]];
        for ((nz, ghost, stages, slab), has_seam) in shapes.flat_map(|shape| seams.map(|seams| (shape, seams))) {
            let shape = Shape { nz, ghost, stages, wraps: false, has_seam };
            let mut valid: BTreeSet<PlaneName> = (-ghost..nz + ghost).map(|z| (0, z)).collect();
            for Task { work, free, .. } in shape.with_storage(shape.work(slab, slab as usize)).tasks {
                match work {
                    Work::Compute { stage, planes } => {
                        assert!((planes.start - ghost..planes.end + ghost).all(|z| valid.contains(&(stage, z))));
                        assert!(planes.into_iter().all(|z| valid.insert((stage + 1, z))));
                    }
                    Work::FillEnd { state, planes } => assert!(planes.into_iter().all(|z| valid.insert((state, z)))),
                    Work::ShareEnds { state } => {
                        for (end, _) in shape.ends().into_iter().zip(has_seam).filter(|&(_, is_seam)| is_seam) {
                            let mut edge = (0..nz).filter(|z| (end.start - ghost..end.end + ghost).contains(z));
                            assert!(edge.all(|z| valid.contains(&(state, z))));
                            valid.extend(end.map(|z| (state, z)));
                        }
                    }
                }
                assert!(free.iter().all(|plane| valid.remove(plane)));
            }
            assert_eq!(valid, (-ghost..nz + ghost).map(|z| (stages, z)).collect());
        }
    }

    #[test]
    fn the_planes_beyond_one_copy_of_the_state_do_not_grow_with_the_grid() {
        let spare = |nz: isize| {
            let shape = Shape { nz, ghost: 2, stages: 4, wraps: true, has_seam: [true; 2] };
            shape.with_storage(shape.work(8, 8)).planes - nz as usize
        };
        assert_eq!(spare(160), spare(1600));
    }
}

//! The thorn that decomposes variables on spheres.

use std::f64::consts::PI;

use cereus_framework::{Bin, CLOCK, Context, Expr, GRID, Grid, Located, PerAxis, Result, Setup, Thorn, thorn};
use cereus_interfaces::cadence::{Cadence, Moments};
use cereus_interfaces::holes::ORIGIN_OF_WAVES;

use crate::harmonics::spin_weighted;
use crate::sphere::{Node, Vector, moved, quadrature};

/// The iteration is a comment, since readers expect three columns.
const HEADER: &str = "# column format: 1:time 2:real 3:imaginary # it\n";
/// Interpolation reads no point that is more cells away than this.
const CELLS_FROM_A_FACE: f64 = 5.0;
/// The real and the imaginary part of Ψ₄.
const PSI4: [&str; 2] = ["psi4_re", "psi4_im"];

thorn! {
    /// Writes the spherical harmonics of variables on spheres, each to mp_<name>_l<l>_m<m>_r<radius>.asc. The first and
    /// last iterations are always written.
    multipoles: Multipoles {
        /// The variables. Any of psi4, psi4_re and psi4_im stands for the complex Ψ₄ of `weyl`, with the spin weight
        /// −2. All others are taken for scalars.
        variables: Vec<Located<String>> = "[psi4]";
        /// The radii of the spheres, in the grid's coordinates.
        radii: Vec<Located<f64>>, above(0.0);
        /// Their centre; if left out, that of `weyl` or else the origin.
        centre: Option<PerAxis<f64>>;
        /// The highest degree.
        l_max: usize = 4, at_most(16.0);
        /// The iterations between two outputs; 1 unless `times` or `redshifts` is given.
        every: Option<u64>, at_least(1.0);
        /// Times at which to write. A step lands on each exactly.
        times: Moments;
        /// Redshifts at which to write, with lcdm. A step lands on each exactly.
        redshifts: Moments, at_least(-0.99);
    }
    requires: [GRID, CLOCK];
}

/// Refuses a sphere that does not fit a grid with its mirror images.
pub(crate) fn check_sphere(whole: &Grid, centre: Vector, radius: f64) -> std::result::Result<(), String> {
    let fits = |axis: usize| {
        let room = (centre[axis] - whole.lower[axis]).min(whole.upper[axis] - centre[axis]);
        room >= 0.0 && radius <= if whole.is_periodic(axis) { whole.size()[axis] / 2.0 } else { room }
    };
    let cause = || {
        format!(
            "a sphere of radius {radius} about {centre:?} does not fit the box from {:?} to {:?}",
            whole.lower, whole.upper
        )
    };
    (0..3).all(fits).then_some(()).ok_or_else(cause)
}

struct Mode {
    /// The start of the names of the mode's files.
    name: String,
    spin: i32,
    /// The indices, among the values, of the real and the imaginary part of the mode's variable.
    parts: [Option<usize>; 2],
    /// For each node of the unit sphere, what the values are multiplied by.
    weights: Vec<[f64; 2]>,
}

struct Writer {
    values: Vec<Expr>,
    nodes: Vec<Node>,
    modes: Vec<Mode>,
    centre: Vector,
    radii: Vec<f64>,
}

impl Thorn for Multipoles {
    fn set_up(self, setup: &mut Setup) -> Result<()> {
        setup.later(move |setup| {
            let writer = self.writer(setup)?;
            let reads = writer.values.clone();
            let cadence = Cadence::new(setup, self.every, 1, &self.times, &self.redshifts)?;
            cadence.apply(setup.routine(Bin::Output, "write", move |context| writer.write(context)).reads(reads));
            Ok(())
        });
        Ok(())
    }
}

impl Multipoles {
    fn writer(&self, setup: &Setup) -> Result<Writer> {
        for (parameter, count) in [("variables", self.variables.len()), ("radii", self.radii.len())] {
            if count == 0 {
                return Err(setup.error(parameter, format!("the list of {parameter} is empty")));
            }
        }
        let is_psi4 =
            |name: &Located<String>| PSI4.iter().chain(&["psi4"]).any(|known| name.eq_ignore_ascii_case(known));
        let (waves, others): (Vec<_>, Vec<_>) = self.variables.iter().cloned().partition(is_psi4);
        let of_weyl = setup.get(ORIGIN_OF_WAVES).unwrap_or_default();
        let centre = self.centre.map_or(of_weyl, |centre| centre.0);
        let mut writer = Writer {
            values: Vec::new(),
            nodes: quadrature(self.l_max.next_multiple_of(2) + 8),
            modes: Vec::new(),
            centre,
            radii: Vec::new(),
        };
        for radius in &self.radii {
            check_sphere(&setup.require(GRID)?.whole(), centre, **radius).map_err(|cause| radius.error(cause))?;
            writer.radii.extend((!writer.radii.contains(radius)).then_some(**radius));
        }
        if let Some(name) = waves.first() {
            let [Some(real), Some(imaginary)] = PSI4.map(|part| setup.component(part)) else {
                return Err(setup.error("variables", format!("`{}` needs the thorn `weyl`", **name)));
            };
            if centre != of_weyl {
                return Err(setup.error(
                    "centre",
                    format!("Ψ₄ is taken about `weyl.centre`, which is {of_weyl:?}; make the two agree"),
                ));
            }
            if self.l_max < 2 {
                return Err(setup.error("l_max", "the multipoles of Ψ₄ start at l = 2"));
            }
            self.keep_off_periodic_faces(&setup.require(GRID)?.whole(), centre)?;
            // On the axis Ψ₄ depends on the direction from which that is reached, but this product does not.
            let [x, y] = [0, 1].map(|axis| Expr::coordinate(axis) - centre[axis]);
            writer.add("Psi4", &[real, imaginary].map(|part| part.value() * (x * x + y * y)), -2, self.l_max as i32);
        }
        for component in setup.select(&others)? {
            if component.is_global() {
                return Err(
                    setup.error("variables", format!("`{}` has one value for the whole grid", component.name()))
                );
            }
            writer.add(component.name(), &[component.value()], 0, self.l_max as i32);
        }
        Ok(writer)
    }

    fn keep_off_periodic_faces(&self, whole: &Grid, centre: Vector) -> Result<()> {
        for (axis, name) in ["x", "y", "z"].into_iter().enumerate().filter(|&(axis, _)| whole.is_periodic(axis)) {
            let room = (centre[axis] - whole.lower[axis]).min(whole.upper[axis] - centre[axis]);
            if let Some(radius) = self.radii.iter().find(|it| ***it + CELLS_FROM_A_FACE * whole.spacing()[axis] > room)
            {
                return Err(radius.error(format!(
                    "the directions of Ψ₄ jump at a periodic face, so its sphere must stay {CELLS_FROM_A_FACE} cells \
                     from those across {name}"
                )));
            }
        }
        Ok(())
    }
}

impl Writer {
    /// Adds the modes of a variable with a real part, and perhaps an imaginary one. With a `spin`, the `parts` must
    /// have been multiplied by the distance from the axis to the power −`spin`.
    fn add(&mut self, name: &str, parts: &[Expr], spin: i32, l_max: i32) {
        let places = [0, 1].map(|n| (n < parts.len()).then_some(self.values.len() + n));
        self.values.extend(parts);
        for (l, m) in (spin.abs()..=l_max).flat_map(|l| (-l..=l).map(move |m| (l, m))) {
            let weight = |node: &Node| {
                let size = spin_weighted(spin, l, m, node.theta);
                let (sin, cos) = (f64::from(m) * node.phi).sin_cos();
                [cos, -sin].map(|phase| 4.0 * PI * node.weight * size * phase * node.theta.sin().powi(spin))
            };
            let weights = self.nodes.iter().map(weight).collect();
            self.modes.push(Mode { name: format!("mp_{name}_l{l}_m{m}"), spin, parts: places, weights });
        }
    }

    fn write(&self, context: &mut Context) -> Result<()> {
        let iteration = context.iteration();
        let time = context.time();
        for &radius in &self.radii {
            let places: Vec<Vector> =
                self.nodes.iter().map(|node| moved(self.centre, radius, node.frame()[0])).collect();
            let values = context.interpolate_for_all(&self.values, &places)?;
            let Some(segment) = context.segment() else { continue };
            // The Toolkit gives two decimals, but a radius that has more must keep them.
            let label =
                Some(format!("{radius:.2}")).filter(|text| text.parse() == Ok(radius)).unwrap_or(radius.to_string());
            for Mode { name, spin, parts, weights } in &self.modes {
                let [real, imaginary] = weights.iter().enumerate().fold([0.0; 2], |sum, (n, [c, s])| {
                    let [a, b] = parts.map(|part| part.map_or(0.0, |row| values[[row, n]] * radius.powi(*spin)));
                    [sum[0] + a * c - b * s, sum[1] + a * s + b * c]
                });
                let row = format!("{time:e} {real:e} {imaginary:e} # {iteration}\n").to_lowercase();
                segment.append(&format!("{name}_r{label}.asc"), HEADER, &row)?;
            }
        }
        Ok(())
    }
}

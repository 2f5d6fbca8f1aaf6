//! Horizons in the files of the Einstein Toolkit's AHFinderDirect and QuasiLocalMeasures.

use std::array::from_fn;
use std::fmt::Write;

use cereus_framework::{Result, Segment};

use crate::finder::Horizon;
use crate::sphere::{Vector, length, moved};

/// The names of the columns. The columns of the circumferences have no name and hold NaN, so that the others keep their
/// numbers.
const COLUMNS: &str = "cctk_iteration,cctk_time,centroid_x,centroid_y,centroid_z,min radius,max radius,mean radius,\
    quadrupole_xx,quadrupole_xy,quadrupole_xz,quadrupole_yy,quadrupole_yz,quadrupole_zz,\
    min x,max x,min y,max y,min z,max z,,,,,,area,m_irreducible,areal radius";
/// The points along each side of a patch.
const SIDE: i32 = 19;

/// A point of a patch: its two angles in degrees, and its place.
type Point = ([f64; 2], Vector);

/// The surface over the six faces of a cube, each with its name.
fn patches(horizon: &Horizon) -> [(String, Vec<Point>); 6] {
    from_fn(|face| {
        let axis = (face + 2) % 3;
        let sign = if face < 3 { 1.0 } else { -1.0 };
        let point = |n: i32| {
            let angles = [n / SIDE, n % SIDE].map(|k| 90.0 * f64::from(k) / f64::from(SIDE - 1) - 45.0);
            let mut direction = [sign; 3];
            (1..3).for_each(|k| direction[(axis + k) % 3] = angles[k - 1].to_radians().tan());
            (angles, moved(horizon.surface.centre, horizon.surface.radius(direction) / length(direction), direction))
        };
        (
            format!("{}{}", if face < 3 { '+' } else { '-' }, ['x', 'y', 'z'][axis]),
            (0..SIDE * SIDE).map(point).collect(),
        )
    })
}

/// Adds a horizon's row to each of its series. The first horizon has the `number` 1.
pub(crate) fn append(
    segment: &Segment,
    (number, name): (usize, &str),
    (iteration, time): (u64, f64),
    horizon: &Horizon,
) -> Result<()> {
    let Horizon { surface, centroid, area, coordinate_spin: [x, y, z], .. } = horizon;
    // The points of the quadrature miss the axes, on which the extremes mostly lie.
    let axes = (0..6).map(|n| from_fn(|axis| f64::from(axis == n / 2) * [-1.0, 1.0][n % 2]));
    let tips = axes.map(|axis| moved(surface.centre, surface.radius(axis), axis));
    let places: Vec<Vector> = horizon.points.iter().map(|&(place, _)| place).chain(tips).collect();
    let range = |of: &dyn Fn(Vector) -> f64| {
        places
            .iter()
            .fold([f64::INFINITY, f64::NEG_INFINITY], |[low, high], &place| [low.min(of(place)), high.max(of(place))])
    };
    let mean = |of: &dyn Fn(Vector) -> f64| {
        horizon.points.iter().map(|&(x, share)| share * of(moved(x, -1.0, *centroid))).sum::<f64>()
    };
    let mut values =
        [&[time][..], centroid, &range(&|place| length(moved(place, -1.0, *centroid))), &[mean(&length)]].concat();
    values.extend([[0, 0], [0, 1], [0, 2], [1, 1], [1, 2], [2, 2]].map(|[i, j]| mean(&|arm| arm[i] * arm[j])));
    values.extend((0..3).flat_map(|axis| range(&|place| place[axis])).chain([f64::NAN; 5]));
    values.extend([*area, horizon.irreducible_mass(), 2.0 * horizon.irreducible_mass()]);

    let mut header = format!("# apparent horizon {number}, `{name}`\n# column format: 1:it 2:time\n");
    for (column, name) in (1..).zip(COLUMNS.split(',')).filter(|(_, name)| !name.is_empty()) {
        let _ = writeln!(header, "# column {column:2} = {name}");
    }
    let row = values.iter().fold(iteration.to_string(), |row, value| format!("{row} {value:e}"));
    segment.append(&format!("BH_diagnostics.ah{number}.gp"), &header, &(row.to_lowercase() + "\n"))?;

    let masses = [("area", *area), ("irreducible_mass", horizon.irreducible_mass()), ("mass", horizon.mass())];
    let spins = [("spin", horizon.spin), ("coordspinx", *x), ("coordspiny", *y), ("coordspinz", *z)];
    masses.into_iter().chain(spins).try_for_each(|(name, value)| {
        let file = format!("qlm_{name}[{}]..asc", number - 1);
        let row = format!("{iteration} {time:e} {value:e}\n");
        segment.append(&file, "# column format: 1:it 2:time 3:data\n", &row)
    })
}

/// Writes a horizon's shape to a file of its own.
pub(crate) fn write_shape(segment: &Segment, number: usize, iteration: u64, horizon: &Horizon) -> Result<()> {
    let [x, y, z] = horizon.surface.centre;
    let mut text = format!("# origin = {x:e} {y:e} {z:e}\n");
    for (name, points) in patches(horizon) {
        let _ = writeln!(text, "### {name} patch\n# dpx dpy h global_x global_y global_z");
        for row in points.chunks(SIDE as usize) {
            for &([a, b], place @ [x, y, z]) in row {
                let _ = writeln!(
                    text,
                    "{a} {b} {:e} {x:e} {y:e} {z:e}",
                    length(moved(place, -1.0, horizon.surface.centre))
                );
            }
            text.push('\n');
        }
    }
    segment.append(&format!("h.t{iteration}.ah{number}.gp"), "", &text)
}

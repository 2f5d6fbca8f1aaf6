//! Fields with structure at the scale of the cells, where the stencils no longer hold.

use std::f64::consts::PI;

use cereus_framework::expressions::derivative;
use cereus_framework::functions::{abs, maximum, pow, sqrt};
use cereus_framework::{
    Blame, Boundary, Context, Declaration, Doubt, Expr, GRID, Result, STENCILS, Setup, Stencils, roughness,
};
use cereus_interfaces::dispersion::advice_to_resolve;
use cereus_interfaces::field::{Pi, SCALAR_FIELD, phi};
use cereus_interfaces::flow::has_particles;
use cereus_interfaces::fluid::EquationOfState;
use cereus_interfaces::matter::{FLUID, energy, frequency, press, vel};
use cereus_interfaces::spacetime::{At, K, LAPSE, alpha, beta, psi};

use super::measures::{MOST_AT_A_POINT, Mean, are_sharp, density, has_fluid, roughest, structure, until_sharp};
use super::monitor::{Diagnosis, Monitor, percent};
use super::slicing::Slicing;

/// The most that the roughness of a field may be of its structure. That is a wave of 14 cells at order 2, 6.4 at order
/// 4, 4.8 at order 6 and 4.1 at order 8, whose derivatives are wrong by about this share.
const MOST_OF_THE_STRUCTURE: f64 = 0.05;
/// The most that the mean size of the roughness may be of the mean size of the structure, in a flow with shocks. A
/// shock tube reaches it with 80 to 100 cells, when the error of its density is 4%.
const MOST_WITH_SHOCKS: f64 = 0.005;
/// Structure below the first of these shares of a field may be round-off. Structure below the second may come from the
/// errors of the steps, in a run where those show.
const FAINT: [f64; 2] = [1e-10, 1e-3];

/// The fluid's velocity over the grid.
fn velocity() -> [Expr; 3] {
    [0, 1, 2].map(|i| alpha.value() * vel.at(&[i]) - beta.at(&[i]))
}

enum Subject {
    Flow {
        has_pressure: bool,
        captures_shocks: bool,
    },
    /// Particles need a smooth density only at the start.
    Particles,
    Field,
    /// The variables of users' thorns.
    OwnFields,
    Geometry {
        has_gauge: bool,
    },
}

/// One measure of how rough a field is.
struct Measure {
    value: Expr,
    /// The greatest value that calls for no warning.
    limit: f64,
    /// The field's name in the warning.
    field: &'static str,
    /// What the value is a share of, in the warning's words.
    whole: &'static str,
}

pub(super) struct Sharpness {
    subject: Subject,
    measures: Vec<Measure>,
    /// The greatest speed of the fluid over the grid.
    speed: Option<Expr>,
    slicing: Slicing,
    stencils: Stencils,
}

impl Sharpness {
    /// The monitors of the fluid, the scalar field and users' fields, if the run has them, and that of the geometry.
    pub fn all(setup: &Setup, mean: Mean, shows_steps: bool) -> Vec<Sharpness> {
        let faint = FAINT[usize::from(shows_steps)];
        let measure = |name: &'static str, field: &[Expr], departures: &[Expr], size: Expr| {
            let [variance, rough] = structure(field, departures, faint * size, mean);
            Measure { value: sqrt(rough / variance), limit: MOST_OF_THE_STRUCTURE, field: name, whole: "its structure" }
        };
        let scalar = |name, field: Expr, size: Expr| measure(name, &[field], &[field - mean.of(field)], size);
        let stencils = setup.get(STENCILS).unwrap_or_default();
        let mut all = Vec::new();
        if has_fluid(setup) && are_sharp(setup, mean).as_number() != Some(1.0) {
            let has_pressure = EquationOfState::of(setup).is_some_and(EquationOfState::has_pressure);
            let captures_shocks = setup.get(FLUID).is_some_and(|fluid| fluid.captures_shocks);
            let mut measures = vec![
                Measure {
                    value: roughest(mean),
                    limit: MOST_AT_A_POINT,
                    field: "density",
                    whole: "its value at the worst point",
                },
                scalar("density", density(), density()),
                measure("velocity", &velocity(), &velocity(), alpha.value() * psi.value()),
            ];
            // The edge of a cluster is rough, and particles have no flux to get wrong there.
            measures.drain(..usize::from(has_particles(setup)));
            measures.extend(has_pressure.then(|| scalar("pressure", press.value(), press.value())));
            if has_pressure && captures_shocks {
                // A shock is rough on any grid, but its share of the mean size falls with the spacing.
                let by_size = |(name, field): (&'static str, Expr)| {
                    let structure = mean.of(abs(field - mean.of(field)) + faint * field);
                    let value = mean.of(abs(roughness(field))) / structure;
                    Measure { value, limit: MOST_WITH_SHOCKS, field: name, whole: "its structure" }
                };
                measures = [("density", density()), ("pressure", press.value())].map(by_size).into();
            }
            let speed = Some(maximum(velocity().map(abs).into_iter().sum()));
            all.push(Sharpness {
                subject: if has_particles(setup) {
                    Subject::Particles
                } else {
                    Subject::Flow { has_pressure, captures_shocks }
                },
                measures,
                speed,
                slicing: Slicing::new(setup),
                stencils,
            });
        }
        if setup.get(SCALAR_FIELD).is_some() {
            // φ and Π count together, by their energies, since either passes through zero in a standing wave.
            let [value, rate] = [phi, Pi].map(|it| it.value() - mean.of(it.value()));
            let gradient: Expr = (0..3).map(|axis| pow(psi.value() * derivative(&[axis], phi.value()), 2.0)).sum();
            let variance = mean.of(value * value + pow(faint * phi.value(), 2.0)) + f64::MIN_POSITIVE;
            let pace = sqrt(mean.of(gradient) / variance + mean.of(pow(frequency.value() / alpha.value(), 2.0)));
            // Π holds the round-off of the second differences of φ.
            let size = abs(Pi.value()) + abs(phi.value()) * (pace + 1e-2 * psi.value() / Expr::spacing(0));
            let measures =
                vec![measure("value or rate", &[pace * phi.value(), Pi.value()], &[pace * value, rate], size)];
            all.push(Sharpness {
                subject: Subject::Field,
                measures,
                speed: None,
                slicing: Slicing::new(setup),
                stencils,
            });
        }
        // An exact boundary holds a variable's first formula, which need not fit it unless a stencil reads it there.
        if setup.get(GRID).is_some_and(|grid| !grid.has(Boundary::Exact)) {
            let of_variable = |variable: &'static Declaration| {
                let field: Vec<Expr> = variable.all_components().iter().map(|part| part.value()).collect();
                let departures: Vec<Expr> = field.iter().map(|&part| part - mean.of(part)).collect();
                measure(variable.name(), &field, &departures, field.iter().copied().map(abs).sum())
            };
            let measures: Vec<Measure> = setup.smooth_fields_of_users().into_iter().map(of_variable).collect();
            if !measures.is_empty() {
                let slicing = Slicing::new(setup);
                all.push(Sharpness { subject: Subject::OwnFields, measures, speed: None, slicing, stencils });
            }
        }
        // In flat space K is the round-off of first differences, and in a star at rest their truncation error.
        let size = abs(K.value()) + sqrt(24.0 * PI * abs(energy.value())) + 1e-2 * psi.value() / Expr::spacing(0);
        let with_shear =
            |trace: Expr| [vec![trace], At.components().iter().map(|part| part.value()).collect()].concat();
        let mut curvature =
            measure("extrinsic curvature", &with_shear(K.value()), &with_shear(K.value() - mean.of(K.value())), size);
        curvature.value = until_sharp(are_sharp(setup, mean), curvature.value);
        let subject = Subject::Geometry { has_gauge: setup.get(LAPSE).is_some() };
        all.push(Sharpness { subject, measures: vec![curvature], speed: None, slicing: Slicing::new(setup), stencils });
        all
    }

    fn diagnose(&self, is_first: bool) -> Diagnosis {
        let finer = advice_to_resolve(self.stencils.order());
        let put_off =
            format!("end before that, weaken the data, or {finer} to put it off; `fluxes: weno` goes on through it");
        let (blame, cause, remedy) = match self.subject {
            _ if is_first => {
                (Blame::Possible, "the initial data are too fine for the grid", format!("smooth them, or {finer}"))
            }
            Subject::Flow { has_pressure: false, captures_shocks: true } => (
                Blame::Possible,
                "the dust is piling up, and it sticks where real streams would cross, so its clumps are as small as \
                 the cells and are not those of collisionless matter",
                "trust only what is far larger than they are, or refine them to follow a collapse to its horizon"
                    .into(),
            ),
            Subject::Flow { captures_shocks: true, .. } => {
                (Blame::Possible, "there are too few cells between its shocks", "raise `grid.cells`".into())
            }
            Subject::Flow { has_pressure: false, .. } => (
                Blame::Likely,
                "the dust is piling up as it does before its streams cross, which a fluid cannot follow, and where \
                 centred fluxes turn its density negative",
                format!(
                    "{put_off}, and `particles` in place of the fluid let the streams cross, if the lapse is evolved"
                ),
            ),
            Subject::Flow { .. } | Subject::Particles => {
                (Blame::Likely, "the flow is steepening into a shock, which centred fluxes cannot follow", put_off)
            }
            Subject::Field => (
                Blame::Likely,
                "its energy is moving to short waves, or its lumps and walls are shrinking in the coordinates as the \
                 box expands",
                format!("end earlier, take a smaller box, or {finer}"),
            ),
            Subject::OwnFields => {
                (Blame::Possible, "it has become too sharp for the grid", format!("end earlier, or {finer}"))
            }
            Subject::Geometry { has_gauge: true } if self.stencils.dissipation() == 0.0 => (
                Blame::Likely,
                "a wave near the grid's Nyquist wavenumber is growing, since nothing damps it, and on a finer grid it \
                 grows sooner",
                "set `bssn.dissipation`, to 0.1 say".into(),
            ),
            Subject::Geometry { .. } => {
                (Blame::Possible, "the geometry has become too sharp for the grid", format!("end earlier, or {finer}"))
            }
        };
        Diagnosis::new(blame, cause, remedy)
    }
}

impl Monitor for Sharpness {
    fn measures(&self) -> Vec<Expr> {
        self.measures.iter().map(|measure| measure.value).collect()
    }

    fn clues(&self) -> Vec<Expr> {
        [self.speed.as_slice(), &self.slicing.clues].concat()
    }

    fn judge(&self, measures: &[f64], context: &mut Context) -> Result<Option<Doubt>> {
        let Some((&share, Measure { field, whole, .. })) =
            measures.iter().zip(&self.measures).find(|(share, measure)| **share > measure.limit)
        else {
            return Ok(None);
        };
        // Shock-capturing fluxes are meant for jumps in the initial data.
        if context.iteration() == 0
            && matches!(self.subject, Subject::Flow { has_pressure: true, captures_shocks: true })
        {
            return Ok(None);
        }
        if context.iteration() > 0 && matches!(self.subject, Subject::Particles) {
            return Ok(None);
        }
        // Dust that is at rest on the grid has no flux to get wrong.
        if context.scalars(self.speed.as_slice())? == [0.0] {
            return Ok(None);
        }
        let topic = match self.subject {
            Subject::Flow { .. } | Subject::Particles => "the flow",
            Subject::Field => "the field",
            Subject::OwnFields => "your thorn's field",
            Subject::Geometry { .. } => "the geometry",
        };
        let date = context.date();
        let share = percent(share);
        let finding = format!(
            "at {date} the grid no longer resolves {topic}, whose {field} varies from cell to cell by {share} of \
             {whole}"
        );
        let diagnosis = self.slicing.diagnose(context)?.unwrap_or_else(|| self.diagnose(context.iteration() == 0));
        let doubt = diagnosis.doubt(topic, &finding);
        // The fluxes conserve mass, so clumps that the grid does not resolve still pull as they should from afar.
        Ok(Some(if matches!(self.subject, Subject::Flow { has_pressure: false, .. }) { doubt.local() } else { doubt }))
    }
}

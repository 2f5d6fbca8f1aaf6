//! The headings under which figures stand.

/// The sections, in the order of the page.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Topic {
    LastValues,
    Sky,
    Maps,
    Particles,
    Slices,
    Horizons,
    Waves,
    Series,
    Constraints,
    Errors,
    /// A `section` that some variables declare.
    Declared(String),
    Spectra,
    Lines,
}

impl Topic {
    /// The topic of a variable that declares this `section`, which may be the heading of other series too.
    pub fn of_section(section: String) -> Topic {
        let of_series = [Topic::Horizons, Topic::Series, Topic::Constraints, Topic::Errors];
        of_series.into_iter().find(|topic| topic.heading() == section).unwrap_or(Topic::Declared(section))
    }

    pub fn heading(&self) -> &str {
        match self {
            Topic::LastValues => "Last values",
            Topic::Sky => "Hubble diagrams",
            Topic::Maps => "Sky maps",
            Topic::Particles => "Particles",
            Topic::Slices => "Slices",
            Topic::Horizons => "Horizons",
            Topic::Waves => "Multipoles",
            Topic::Series => "Series",
            Topic::Constraints => "Constraints",
            Topic::Errors => "Errors",
            Topic::Declared(section) => section,
            Topic::Spectra => "Power spectra",
            Topic::Lines => "Lines",
        }
    }
}

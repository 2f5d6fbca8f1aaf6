//! Means over the seeds of an ensemble.

use super::results::Outcome;

/// A mean over independent runs.
#[derive(Clone, Copy)]
pub(super) struct Mean {
    pub runs: usize,
    pub value: f64,
    /// The standard error s/√n, which is NaN for one run.
    pub error: f64,
}

impl Mean {
    /// A value that is NaN, as that of a horizon that was not found, makes the mean NaN too.
    fn of(values: &[f64]) -> Option<Mean> {
        // Seeds often differ only in the last digits, which sums of the values themselves would lose.
        let first = *values.first()?;
        let count = values.len() as f64;
        let offset = values.iter().map(|value| value - first).sum::<f64>() / count;
        let squares: f64 = values.iter().map(|value| (value - first - offset).powi(2)).sum();
        Some(Mean { runs: values.len(), value: first + offset, error: (squares / (count - 1.0) / count).sqrt() })
    }

    /// The mean over the finished runs, if each of them has a value.
    pub fn over(ensemble: &[&Outcome], value: impl Fn(&Outcome) -> Option<f64>) -> Option<Mean> {
        let finished = ensemble.iter().filter(|outcome| outcome.is_finished());
        Mean::of(&finished.map(|outcome| value(outcome)).collect::<Option<Vec<f64>>>()?)
    }
}

fn first_finished<'a>(ensemble: &[&'a Outcome]) -> Option<&'a Outcome> {
    ensemble.iter().copied().find(|outcome| outcome.is_finished())
}

/// The redshift at a time that all runs have written at.
pub(super) fn redshift(ensemble: &[&Outcome], time: f64) -> Option<f64> {
    first_finished(ensemble)?.at("redshift", time)
}

/// The means at the times that all runs have written at. To interpolate would often err more than the seeds differ.
pub(super) fn of_series(ensemble: &[&Outcome], quantity: &str) -> Vec<(f64, Mean)> {
    let times = first_finished(ensemble).and_then(|first| first.series.get(quantity)).into_iter().flatten();
    times.filter_map(|&[time, _]| Some((time, Mean::over(ensemble, |it| it.at(quantity, time))?))).collect()
}

/// The means for each wavenumber of a spectrum, at the times that all runs have written at.
pub(super) fn of_spectra(ensemble: &[&Outcome], name: &str) -> Vec<(f64, Vec<(f64, Mean)>)> {
    let at_time = |(time, shells): &(f64, Vec<[f64; 2]>)| {
        let of_shell = |(n, &[k, _]): (usize, &[f64; 2])| {
            let power = |it: &Outcome| {
                let (_, powers) = it.spectra.get(name)?.iter().find(|(own_time, _)| own_time == time)?;
                Some(powers.get(n)?[1])
            };
            Some((k, Mean::over(ensemble, power)?))
        };
        Some((*time, shells.iter().enumerate().map(of_shell).collect::<Option<_>>()?))
    };
    first_finished(ensemble)
        .and_then(|first| first.spectra.get(name))
        .into_iter()
        .flatten()
        .filter_map(at_time)
        .collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_error_is_that_of_the_mean_and_survives_a_large_offset() {
        for offset in [0.0, 1e15] {
            let Mean { runs, value, error } = Mean::of(&[1.0, 2.0, 6.0].map(|value| value + offset)).unwrap();
            assert_eq!((runs, value, error), (3, 3.0 + offset, (7.0_f64 / 3.0).sqrt()));
        }
        assert!(Mean::of(&[1.0]).unwrap().error.is_nan() && Mean::of(&[1.0, f64::NAN]).unwrap().value.is_nan());
    }
}

//! Where a number lies on an axis or a colour bar, and where the ticks go.

use super::label::{Label, minus, number};

/// The least and the greatest of some finite numbers.
#[derive(Clone, Copy, Debug)]
pub(super) struct Span {
    pub low: f64,
    pub high: f64,
}

impl Span {
    /// The span of the finite values, or `None` if there are none.
    pub fn of(values: impl IntoIterator<Item = f64>) -> Option<Span> {
        let spans = values.into_iter().filter(|value| value.is_finite()).map(|value| Span { low: value, high: value });
        spans.reduce(|a, b| Span { low: a.low.min(b.low), high: a.high.max(b.high) })
    }

    /// Whether all are positive, and the greatest is at least `factor` times the least.
    pub fn covers(self, factor: f64) -> bool {
        self.low > 0.0 && self.high / self.low >= factor
    }

    /// The greatest size.
    pub fn size(self) -> f64 {
        self.low.abs().max(self.high.abs())
    }
}

/// How a value becomes a coordinate.
#[derive(Clone, Copy, Debug)]
enum Mapping {
    /// (value − offset)/10^exponent, which is of order one: no arithmetic on it overflows or loses the last digits.
    Linear {
        offset: f64,
        exponent: i32,
        unit: f64,
    },
    Logarithmic,
}

/// A range of values, laid out from 0 to 1.
#[derive(Clone, Copy, Debug)]
pub(super) struct Scale {
    mapping: Mapping,
    start: f64,
    end: f64,
}

/// A mark on a scale. The minor ones have no label.
pub(super) struct Tick {
    pub at: f64,
    pub label: Option<Label>,
}

/// Exponents for which ticks are written out in full.
const PLAIN: std::ops::RangeInclusive<i32> = -2..=3;

fn decade(value: f64) -> i32 {
    if value == 0.0 { 0 } else { (value.abs().log10().floor() as i32).max(-323) }
}

/// A power of ten. `powi` is inexact, and gives zero for the smallest powers.
fn ten_to(exponent: i32) -> f64 {
    format!("1e{exponent}").parse().unwrap_or(1.0)
}

impl Scale {
    /// An even scale.
    pub fn linear(span: Span) -> Scale {
        let width = span.high - span.low;
        // Values that share their first digits, as a conserved mass does, are shown as differences from those.
        let shared = if width > 0.0 && width.is_finite() { decade(span.size() / width) } else { 0 };
        let rounded = format!("{:.*e}", shared.clamp(0, 16) as usize, span.low).parse().ok();
        let offset = rounded.filter(|offset: &f64| shared >= 3 && offset.is_finite()).unwrap_or(0.0);
        let exponent = decade(Span { low: span.low - offset, high: span.high - offset }.size());
        let mapping = Mapping::Linear { offset, exponent, unit: ten_to(exponent) };
        let (start, end) = (mapping.apply(span.low), mapping.apply(span.high));
        let room = if start == end { 0.5 } else { 0.0 };
        Scale { mapping, start: start - room, end: end + room }
    }

    /// A logarithmic scale if the span covers `factor`, and else an even one.
    pub fn suiting(span: Span, factor: f64) -> Scale {
        match span.covers(factor) {
            true => Scale { mapping: Mapping::Logarithmic, start: span.low.log10(), end: span.high.log10() },
            false => Scale::linear(span),
        }
    }

    /// The scale with this share more at each end.
    pub fn padded(self, share: f64) -> Scale {
        let room = share * (self.end - self.start);
        Scale { start: self.start - room, end: self.end + room, ..self }
    }

    pub fn is_logarithmic(&self) -> bool {
        matches!(self.mapping, Mapping::Logarithmic)
    }

    /// The position of a value: 0 at the start and 1 at the end; `None` for a value that has no place.
    pub fn place(&self, value: f64) -> Option<f64> {
        Some(self.share(self.mapping.apply(value))).filter(|share| share.is_finite())
    }

    fn share(&self, coordinate: f64) -> f64 {
        (coordinate - self.start) / (self.end - self.start)
    }

    /// What to do to a tick's number to get the value, as in "×10⁻¹⁵ + 0.42".
    pub fn note(&self) -> Option<Label> {
        let Mapping::Linear { offset, exponent, .. } = self.mapping else { return None };
        let sum = format!(" {} {}", if offset < 0.0 { '−' } else { '+' }, number(offset.abs(), 17));
        let factor = (!PLAIN.contains(&exponent)).then(|| Label::power("×", exponent));
        if offset == 0.0 { factor } else { Some(factor.unwrap_or_default().between("", &sum)) }
    }

    /// The ticks, of which no more than about `most` have labels.
    pub fn ticks(&self, most: usize) -> Vec<Tick> {
        let mut ticks = match self.mapping {
            Mapping::Linear { exponent, .. } => self.even_ticks(most, exponent),
            Mapping::Logarithmic => self.decade_ticks(most),
        };
        ticks.retain(|tick| (-1e-9..=1.0 + 1e-9).contains(&tick.at));
        ticks
    }

    fn even_ticks(&self, most: usize, exponent: i32) -> Vec<Tick> {
        let least = (self.end - self.start) / most as f64;
        let steps = [(1.0, decade(least)), (2.0, decade(least)), (5.0, decade(least))];
        let fitting = steps.into_iter().find(|&(digit, power)| digit * ten_to(power) >= least);
        let (digit, power) = fitting.unwrap_or((1.0, decade(least) + 1));
        let step = digit * ten_to(power);
        let shown = power + if PLAIN.contains(&exponent) { exponent } else { 0 };
        let tick = |n: i64| {
            let text = format!("{:.*}", (-shown).max(0) as usize, n as f64 * digit * ten_to(shown));
            Tick { at: self.share(n as f64 * step), label: Some(minus(&text).as_str().into()) }
        };
        ((self.start / step).floor() as i64..=(self.end / step).ceil() as i64).map(tick).collect()
    }

    fn decade_ticks(&self, most: usize) -> Vec<Tick> {
        let decades = self.end - self.start;
        let stride = (decades / most as f64).ceil() as i32;
        let tick = |power: i32, digit: i32| {
            let label = match digit {
                1 | 2 | 5 if decades < 2.0 && self.start > -3.0 && self.end < 4.0 => {
                    Some(number(f64::from(digit) * ten_to(power), 1).as_str().into())
                }
                1 if power % stride == 0 => Some(Label::power("", power)),
                2 | 5 if decades < 2.0 => Some(Label::power(&format!("{digit}×"), power)),
                _ => None,
            };
            Tick { at: self.share(f64::from(power) + f64::from(digit).log10()), label }
        };
        let digits = if stride == 1 { 1..=9 } else { 1..=1 };
        let powers = self.start.floor() as i32..=self.end.ceil() as i32;
        let all = powers.flat_map(|power| digits.clone().map(move |digit| tick(power, digit)));
        all.filter(|tick| tick.label.is_some() || decades < 40.0).collect()
    }
}

impl Mapping {
    fn apply(self, value: f64) -> f64 {
        match self {
            Mapping::Linear { offset, unit, .. } => (value - offset) / unit,
            Mapping::Logarithmic => value.log10(),
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::num::f64::{NEGATIVE, NORMAL, POSITIVE, SUBNORMAL, ZERO};
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    fn labels(scale: Scale) -> Vec<String> {
        scale.ticks(5).into_iter().filter_map(|tick| Some(tick.label?.svg(10.0).into_string())).collect()
    }

    #[test]
    fn a_change_in_the_last_digits_is_shown_above_an_offset() {
        let scale = Scale::linear(Span { low: 2.5, high: 2.5 + 4.1e-12 });
        assert_eq!(labels(scale), ["0", "1", "2", "3", "4"]);
        assert_eq!(scale.note(), Some(Label::power("×", -12).between("", " + 2.5")));
    }

    #[test]
    fn ticks_stand_where_their_numbers_do() {
        let even = Scale::linear(Span { low: -0.03, high: 0.05 });
        assert_eq!(labels(even), ["−0.02", "0.00", "0.02", "0.04"]);
        assert!((even.ticks(5)[0].at - 0.125).abs() < 1e-12);
        let logarithmic = Scale::suiting(Span { low: 1.0, high: 50.0 }, 10.0);
        assert_eq!(labels(logarithmic), ["1", "2", "5", "10", "20", "50"]);
        assert!((logarithmic.ticks(5)[9].at - 1.0 / 50f64.log10()).abs() < 1e-12);
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), cases: 2000, ..ProptestConfig::default() })]

        #[test]
        fn any_span_fits_and_can_be_read(
            a in POSITIVE | NEGATIVE | NORMAL | SUBNORMAL | ZERO,
            other in POSITIVE | NEGATIVE | NORMAL | SUBNORMAL | ZERO,
            nearby in proptest::option::of(0..60u32),
        ) {
            let b = nearby.map_or(other, |bit| f64::from_bits(a.to_bits() ^ (1 << bit >> 1)));
            let span = Span::of([a, b]).unwrap();
            let scale = Scale::suiting(span, 10.0).padded(0.05);
            let (low, high) = (scale.place(span.low).unwrap(), scale.place(span.high).unwrap());
            prop_assert!(0.0 < low && high < 1.0 && (span.low == span.high || high - low > 0.9));
            prop_assert!((2..=8).contains(&labels(scale).len()), "{:?}", labels(scale));
        }
    }
}

//! Sums without rounding, which are therefore the same in any order and for any split among threads and ranks.
//!
//! Neal, arXiv:1505.05571.

const DIGIT_BITS: usize = 32;
/// Enough for all 2098 bits that doubles span, and for the carries of 2⁶⁴ terms.
const DIGITS: usize = 69;
/// Runs of 2^`RUN_BITS` terms are summed in doubles, in [`LANES`] sums side by side.
const RUN_BITS: usize = 9;
const LANES: usize = 4;

/// A fixed-point number whose unit is the least double, 2⁻¹⁰⁷⁴.
#[derive(Clone)]
pub struct ExactSum {
    digits: [i64; DIGITS],
    /// The sum of the infinities and NaNs.
    irregular: f64,
}

impl Default for ExactSum {
    fn default() -> ExactSum {
        ExactSum { digits: [0; DIGITS], irregular: 0.0 }
    }
}

impl ExactSum {
    /// The length of [`ExactSum::to_message`].
    pub(crate) const MESSAGE: usize = DIGITS + 1;
    /// The number of digits in a sum, each of which counts 2³² times the one before.
    pub const DIGITS: usize = DIGITS;

    /// The sum with these digits, which may be negative or too large. `irregular` is the sum of the terms that were not
    /// finite.
    pub fn from_digits(digits: [i64; DIGITS], irregular: f64) -> ExactSum {
        ExactSum::default().merged(ExactSum { digits, irregular })
    }

    /// The sum of some values.
    pub fn of(values: &[f64]) -> ExactSum {
        let mut sum = ExactSum::default();
        // Each term adds less than 2³² to a digit, so this many cannot overflow it.
        for batch in values.chunks(1 << 30) {
            batch.chunks(1 << RUN_BITS).for_each(|run| sum.add_run(run));
            sum.carry();
        }
        sum
    }

    /// Cuts each term at three places that follow from the greatest, as Rump, Ogita and Oishi do (SIAM J. Sci. Comput.
    /// 31, 189). The pieces between two cuts add up in doubles with no rounding, and on vectors.
    fn add_run(&mut self, values: &[f64]) {
        let (groups, rest) = values.as_chunks::<LANES>();
        let mut sizes = [0.0; LANES];
        for group in groups {
            sizes = std::array::from_fn(|n| sizes[n] + group[n].abs());
        }
        let size: f64 = sizes.iter().sum();
        if !(1e-250..1e250).contains(&size) {
            return values.iter().for_each(|&value| self.add(value));
        }
        // No term, and no sum of terms, reaches half of the first. What a cut leaves is within its last bit.
        let first = 6.0 * f64::from_bits(size.to_bits() & 0x7ff << 52);
        let cuts = [0, 1, 2].map(|n| first * 2.0_f64.powi(n * (RUN_BITS as i32 - 51)));
        let cut = |value: f64| {
            cuts.iter().enumerate().fold(([0.0; 3], value), |(mut pieces, left), (n, cut)| {
                pieces[n] = (left + cut) - cut;
                (pieces, left - pieces[n])
            })
        };
        let mut sums = [[0.0; LANES]; 3];
        let mut lost = [0.0; LANES];
        for group in groups {
            for (n, &value) in group.iter().enumerate() {
                let ([high, middle, low], left) = cut(value);
                (sums[0][n], sums[1][n], sums[2][n]) = (sums[0][n] + high, sums[1][n] + middle, sums[2][n] + low);
                lost[n] += left.abs();
            }
        }
        sums.as_flattened().iter().chain(rest).for_each(|&value| self.add(value));
        if lost != [0.0; LANES] {
            groups.as_flattened().iter().for_each(|&value| self.add(cut(value).1));
        }
    }

    fn add(&mut self, value: f64) {
        if value == 0.0 {
            return;
        }
        if !value.is_finite() {
            self.irregular += value;
            return;
        }
        let exponent = (value.to_bits() >> 52 & 0x7ff) as usize;
        let fraction = value.to_bits() & ((1 << 52) - 1);
        let (mantissa, position) = if exponent == 0 { (fraction, 0) } else { (fraction | 1 << 52, exponent - 1) };
        let shifted = u128::from(mantissa) << (position % DIGIT_BITS);
        let sign = if value < 0.0 { -1 } else { 1 };
        for (n, digit) in self.digits[position / DIGIT_BITS..][..3].iter_mut().enumerate() {
            *digit += sign * i64::from((shifted >> (n * DIGIT_BITS)) as u32);
        }
    }

    /// Brings every digit but the last, which keeps the sign, into 0..2³².
    fn carry(&mut self) {
        for n in 0..DIGITS - 1 {
            self.digits[n + 1] += self.digits[n] >> DIGIT_BITS;
            self.digits[n] &= (1 << DIGIT_BITS) - 1;
        }
    }

    pub(crate) fn merged(mut self, other: ExactSum) -> ExactSum {
        self.digits.iter_mut().zip(other.digits).for_each(|(digit, more)| *digit += more);
        self.irregular += other.irregular;
        self.carry();
        self
    }

    pub(crate) fn to_message(&self) -> impl Iterator<Item = f64> {
        self.digits.iter().map(|&digit| digit as f64).chain([self.irregular])
    }

    pub(crate) fn from_message(message: &[f64]) -> ExactSum {
        ExactSum { digits: std::array::from_fn(|n| message[n] as i64), irregular: message[DIGITS] }
    }

    /// The nearest double.
    pub fn value(mut self) -> f64 {
        if self.irregular != 0.0 {
            return if self.irregular.is_nan() { f64::NAN } else { self.irregular };
        }
        if self.digits[DIGITS - 1] < 0 {
            self.digits = self.digits.map(|digit| -digit);
            self.carry();
            return -self.value();
        }
        let lowest = self.digits.iter().rposition(|&digit| digit != 0).unwrap_or(0).saturating_sub(2);
        let leading =
            self.digits[lowest..][..3].iter().rev().fold(0, |high, &digit| high << DIGIT_BITS | digit as u128);
        // The digits below matter only in breaking a tie.
        let sticky = self.digits[..lowest].iter().any(|&digit| digit != 0);
        let half = (lowest * DIGIT_BITS / 2) as i32 - 537;
        (leading | u128::from(sticky)) as f64 * 2.0_f64.powi(half) * 2.0_f64.powi(half)
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::ExactSum;

    #[test]
    fn extremes_and_cancellation_lose_nothing() {
        let sum = |values: &[f64]| ExactSum::of(values).value();
        assert_eq!(sum(&[1e300, 5e-324, -1e300]), 5e-324);
        assert_eq!(sum(&[f64::MAX, f64::MAX, -f64::MAX]), f64::MAX);
        assert_eq!(sum(&[1.0, f64::EPSILON / 2.0, 1e-200]), 1.0 + f64::EPSILON);
        assert_eq!(sum(&[-0.1; 10]), -1.0);
        assert_eq!(sum(&[1.0, f64::NEG_INFINITY]), f64::NEG_INFINITY);
        assert!(sum(&[f64::INFINITY, f64::NEG_INFINITY]).is_nan());
    }

    proptest! {
        #![proptest_config(ProptestConfig {
            rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default()
        })]

        #[test]
        fn long_runs_of_any_range_give_what_single_terms_do(
            terms in prop::collection::vec((-1.0..1.0_f64, 0.0..1.0_f64), 1..2000), range in 0..300, sign: bool
        ) {
            let term = |&(digits, scale): &(f64, f64)| {
                (if sign { digits } else { 1.0 + digits.abs() }) * 2.0_f64.powi((scale * f64::from(range)) as i32)
            };
            let values: Vec<f64> = terms.iter().map(term).collect();
            let singly = values.iter().fold(ExactSum::default(), |sum, &value| sum.merged(ExactSum::of(&[value])));
            prop_assert_eq!(ExactSum::of(&values).digits, singly.digits);
        }

        #[test]
        fn any_split_matches_integer_arithmetic(
            terms in prop::collection::vec((any::<i32>(), 0..80_u32), 1..200), cut: usize
        ) {
            let whole: Vec<i128> = terms.iter().map(|&(digits, shift)| i128::from(digits) << shift).collect();
            let values: Vec<f64> = whole.iter().map(|&term| term as f64 / 2.0_f64.powi(70)).collect();
            let (left, right) = values.split_at(cut % values.len());
            let sent = ExactSum::from_message(&ExactSum::of(left).to_message().collect::<Vec<_>>());
            let expected = whole.iter().sum::<i128>() as f64 / 2.0_f64.powi(70);
            prop_assert_eq!(ExactSum::of(right).merged(sent).value(), expected);
        }
    }
}

//! Means and paired differences, with Student-t 95% intervals.

use statrs::distribution::{ContinuousCDF, StudentsT};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Estimate {
    pub samples: usize,
    pub mean: f64,
    /// Half the interval's width. One sample has none.
    pub margin: Option<f64>,
}

impl Estimate {
    pub fn of(values: &[f64]) -> Option<Self> {
        let (first, count) = (*values.first()?, values.len() as f64);
        // Measured from the first value, equal values have a spread of exactly zero.
        let mean = first + values.iter().map(|value| value - first).sum::<f64>() / count;
        let margin = StudentsT::new(0.0, 1.0, count - 1.0).ok().map(|t| {
            let squares = values.iter().map(|value| (value - mean).powi(2)).sum::<f64>();
            t.inverse_cdf(0.975) * (squares / (count - 1.0) / count).sqrt()
        });
        Some(Self { samples: values.len(), mean, margin })
    }

    pub fn interval(self) -> Option<(f64, f64)> {
        self.margin.map(|margin| (self.mean - margin, self.mean + margin))
    }
}

/// What a difference's interval allows one to say.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Finding {
    Lower,
    Higher,
    WithinNoise,
    /// Equal in every pair.
    Same,
    /// There is one pair, and so no interval.
    Untested,
}

impl Finding {
    pub fn words(self) -> &'static str {
        match self {
            Self::Lower => "lower",
            Self::Higher => "higher",
            Self::WithinNoise => "within the noise",
            Self::Same => "the same",
            Self::Untested => "one repeat",
        }
    }

    pub fn is_clear(self) -> bool {
        matches!(self, Self::Lower | Self::Higher)
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Difference {
    pub absolute: Estimate,
    /// The baseline's mean over the same pairs.
    baseline: f64,
}

impl Difference {
    /// Each pair is a value and the baseline's in the same repeat.
    pub fn of(pairs: &[(f64, f64)]) -> Option<Self> {
        let (differences, baselines): (Vec<_>, Vec<_>) =
            pairs.iter().map(|(value, baseline)| (value - baseline, *baseline)).unzip();
        Some(Self {
            absolute: Estimate::of(&differences)?,
            baseline: Estimate::of(&baselines)?.mean,
        })
    }

    /// In per cent of the baseline, unless that is zero.
    pub fn percent(self) -> Option<Estimate> {
        let (Estimate { samples, mean, margin }, scale) = (self.absolute, 100.0 / self.baseline);
        let margin = margin.map(|margin| margin * scale);
        scale.is_finite().then_some(Estimate { samples, mean: mean * scale, margin })
    }

    pub fn finding(self) -> Finding {
        match self.absolute.interval() {
            None => Finding::Untested,
            Some((0.0, 0.0)) => Finding::Same,
            Some((_, high)) if high < 0.0 => Finding::Lower,
            Some((low, _)) if low > 0.0 => Finding::Higher,
            Some(_) => Finding::WithinNoise,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn margins_follow_the_table_of_student_t() {
        for (samples, t) in
            [(2, 12.7062), (3, 4.3027), (5, 2.7764), (10, 2.2622), (31, 2.0423), (1001, 1.9623)]
        {
            // One value of n among zeros has a mean of 1 and a standard error of 1.
            let mut values = vec![0.0; samples];
            values[1] = samples as f64;
            let estimate = Estimate::of(&values).unwrap();
            assert_eq!(estimate.mean, 1.0);
            assert!((estimate.margin.unwrap() - t).abs() < 1e-4, "{estimate:?}");
        }
    }

    #[test]
    fn one_sample_has_no_interval_and_none_has_no_mean() {
        assert_eq!(Estimate::of(&[3.0]), Some(Estimate { samples: 1, mean: 3.0, margin: None }));
        assert_eq!(Estimate::of(&[]), None);
        assert_eq!(Difference::of(&[(1.0, 900.0)]).unwrap().finding(), Finding::Untested);
    }

    #[test]
    fn pairing_finds_a_small_difference_under_a_large_spread() {
        let difference = Difference::of(&[(99.0, 100.0), (198.9, 200.0), (299.1, 300.0)]).unwrap();
        assert_eq!(difference.finding(), Finding::Lower);
        assert!((difference.absolute.margin.unwrap() - 0.24841).abs() < 1e-5);
        assert!((difference.percent().unwrap().mean + 0.5).abs() < 1e-9);
    }

    #[test]
    fn a_difference_whose_interval_holds_zero_is_noise() {
        let finding = |pairs: &[(f64, f64)]| Difference::of(pairs).unwrap().finding();
        assert_eq!(finding(&[(11.0, 10.0), (12.0, 10.0), (13.0, 10.0)]), Finding::WithinNoise);
        assert_eq!(finding(&[(12.0, 10.0), (13.0, 10.0), (14.0, 10.0)]), Finding::Higher);
        assert_eq!(finding(&[(0.1, 0.1), (0.7, 0.7)]), Finding::Same);
        assert_eq!(Difference::of(&[(1.0, 0.0)]).unwrap().percent(), None);
    }
}

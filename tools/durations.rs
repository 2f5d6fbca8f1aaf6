//! Spans of wall time, as people write and read them.

use std::time::Duration;

/// Reads a span of time: numbers with the units d, h, m and s in that order, or `[D-]HH:MM:SS`.
pub(crate) fn parse_duration(text: &str) -> Result<Duration, String> {
    let spelt = match text.split(['-', ':']).collect::<Vec<_>>()[..] {
        [hours, minutes, seconds] if !text.contains('-') => format!("{hours}h{minutes}m{seconds}s"),
        [days, hours, minutes, seconds] if text.rfind('-') == Some(days.len()) => {
            format!("{days}d{hours}h{minutes}m{seconds}s")
        }
        _ => text.to_owned(),
    };
    let mut units = [('d', 86_400.0), ('h', 3600.0), ('m', 60.0), ('s', 1.0)].into_iter();
    let term = |term: &str| {
        let (number, seconds) = units.find_map(|(unit, seconds)| Some((term.strip_suffix(unit)?, seconds)))?;
        Some(seconds * number.parse::<f64>().ok()?)
    };
    let seconds: Option<f64> = spelt.split_inclusive(|c: char| !c.is_ascii_digit() && c != '.').map(term).sum();
    let duration = seconds.and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    let expected = "expected a time above zero, such as 2h, 90m, 1h30m, 45s or 01:30:00";
    duration.filter(|duration| !duration.is_zero()).ok_or_else(|| expected.to_owned())
}

/// A span of time in its two largest units.
pub(crate) fn format_duration(duration: Duration) -> String {
    match duration.as_secs() {
        0..60 => format!("{:.1} s", duration.as_secs_f64()),
        seconds @ 60..3600 => format!("{} min {} s", seconds / 60, seconds % 60),
        seconds => format!("{} h {} min", seconds / 3600, seconds % 3600 / 60),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn durations_need_their_units() {
        let spans = [("2h", 7200), ("90m", 5400), ("1h30m", 5400), ("1.5h", 5400), ("45s", 45), ("2d1s", 172_801)];
        for (text, seconds) in spans.into_iter().chain([("01:30:05", 5405), ("1-00:00:01", 86_401)]) {
            assert_eq!(parse_duration(text), Ok(Duration::from_secs(seconds)), "{text}");
        }
        for text in ["", "90", "1:30", "h", "0s", "-1h", "30m1h", "1h1h", "1h30", "1e3s", "1:2:3:4", "1-2-3:4", "2é"] {
            assert!(parse_duration(text).is_err(), "{text}");
        }
    }
}

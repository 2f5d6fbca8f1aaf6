//! Spans of wall time, as people write and read them.

use std::time::Duration;

/// Reads a span of time: numbers with units, as in `1h30m`, or Slurm's `[D-]HH:MM:SS`.
pub(crate) fn parse_duration(text: &str) -> Result<Duration, String> {
    let spelt = match text.split(['-', ':']).collect::<Vec<_>>()[..] {
        [hours, minutes, seconds] if !text.contains('-') => format!("{hours}h{minutes}m{seconds}s"),
        [days, hours, minutes, seconds] if text.rfind('-') == Some(days.len()) => {
            format!("{days}d{hours}h{minutes}m{seconds}s")
        }
        _ => text.to_owned(),
    };
    // `humantime` would take `30M` for months and `2 12h` for 212 hours, and refuses `.5h` and `0.333h`.
    let spelt = spelt.to_lowercase().replace(char::is_whitespace, "_");
    let unit = spelt.trim_start_matches(|c: char| c.is_ascii_digit() || c == '.');
    let duration = match spelt[..spelt.len() - unit.len()].parse::<f64>() {
        Ok(number) if unit.chars().all(char::is_alphabetic) => humantime::parse_duration(&format!("1{unit}"))
            .ok()
            .and_then(|one| Duration::try_from_secs_f64(number * one.as_secs_f64()).ok()),
        _ => humantime::parse_duration(&spelt).ok(),
    };
    let expected = "expected a time above zero, such as 2h, 90m, 1h30m, 45s or 01:30:00";
    duration.filter(|duration| !duration.is_zero()).ok_or_else(|| expected.to_owned())
}

/// A span of time as the value of `--walltime`, to the millisecond.
pub(crate) fn walltime_argument(duration: Duration) -> String {
    format!("{}s", duration.as_millis().max(1) as f64 / 1e3)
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
        for (text, seconds) in spans.into_iter().chain([("01:30:05", 5405), ("1-00:00:01", 86_401), ("30M", 1800)]) {
            assert_eq!(parse_duration(text), Ok(Duration::from_secs(seconds)), "{text}");
        }
        assert_eq!(parse_duration(".5h"), Ok(Duration::from_secs(1800)));
        assert_eq!(parse_duration("0.333h").map(|duration| duration.as_secs()), Ok(1198));
        for text in ["", "90", "1:30", "h", "0s", "-1h", "2 12:00:00", "1h30", "1e3s", "1:2:3:4", "1-2-3:4", "2é"] {
            assert!(parse_duration(text).is_err(), "{text}");
        }
    }

    #[test]
    fn a_walltime_reads_back() {
        for duration in [1, 700, 1_118, 3_600_000].map(Duration::from_millis) {
            assert_eq!(parse_duration(&walltime_argument(duration)), Ok(duration));
        }
    }
}

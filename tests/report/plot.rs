//! Reads a plot as a reader would: by comparing its curves with the numbers on its axes.

use std::fs;

use base64::Engine;

use crate::support::Sandbox;

/// Each stretch of text between two marks.
pub fn between<'a>(text: &'a str, start: &'a str, end: &'a str) -> impl Iterator<Item = &'a str> {
    text.split(start).skip(1).filter_map(move |rest| Some(rest.split_once(end)?.0))
}

/// The text of an SVG file.
pub struct Plot(pub String);

impl Plot {
    #[track_caller]
    pub fn read(sandbox: &Sandbox, stem: &str) -> Plot {
        Plot(fs::read_to_string(sandbox.path(&format!("sim/report/{stem}.svg"))).unwrap())
    }

    /// The positions and numbers of the ticks on an axis. For a power of ten, the number is the exponent.
    fn ticks(&self, axis: usize) -> Vec<(f64, f64)> {
        let tick = |text: &str| {
            let (attributes, content) = text.split_once('>')?;
            let [_, x, _, y, _, anchor, _] = attributes.split('"').collect::<Vec<_>>()[..] else { return None };
            let position = [x.parse::<f64>().ok()?, y.parse::<f64>().ok()? - 5.0][axis];
            let number = between(content, ">", "<").next().unwrap_or(content).replace('−', "-").parse().ok()?;
            let is_number = content.starts_with(|c: char| c.is_ascii_digit() || c == '−');
            (is_number && anchor == ["middle", "end"][axis]).then_some((position, number))
        };
        between(&self.0, "<text ", "</text>").filter_map(tick).collect()
    }

    /// The unbroken stretches of the curve in the first colour, in the units of the axes.
    pub fn stretches(&self) -> Vec<Vec<[f64; 2]>> {
        let ticks = [0, 1].map(|axis| self.ticks(axis));
        let value = |axis: usize, position: &str| {
            let [(p0, v0), .., (p1, v1)] = ticks[axis][..] else { panic!("an axis has fewer than two numbers") };
            v0 + (v1 - v0) * (position.parse::<f64>().unwrap() - p0) / (p1 - p0)
        };
        let point = |pair: &str| pair.split_once(',').map(|(x, y)| [value(0, x), value(1, y)]).unwrap();
        // The legend comes before the frame's grid.
        let data = self.0.rsplit_once("#e8e8e8").unwrap().1;
        let lines = between(data, "stroke=\"#0072b2\"", ">").flat_map(|line| between(line, "points=\"", "\""));
        lines.map(|points| points.split(' ').map(point).collect()).collect()
    }

    #[track_caller]
    pub fn assert_shows(&self, expected: &[&[[f64; 2]]]) {
        let found = self.stretches();
        let lengths = found.iter().map(Vec::len).eq(expected.iter().map(|stretch| stretch.len()));
        let mut numbers = found.iter().flatten().flatten().zip(expected.iter().copied().flatten().flatten());
        assert!(lengths && numbers.all(|(a, b)| (a - b).abs() < 0.01), "{found:?}");
    }

    /// The rows of shades in each map, from the bottom up.
    pub fn maps(&self) -> Vec<Vec<Vec<u8>>> {
        let decode = |text: &str| {
            let bytes = base64::engine::general_purpose::STANDARD.decode(text).unwrap();
            let mut reader = png::Decoder::new(std::io::Cursor::new(bytes)).read_info().unwrap();
            let mut shades = vec![0; reader.output_buffer_size().unwrap()];
            let width = reader.next_frame(&mut shades).unwrap().width as usize;
            shades.chunks(width).rev().map(<[u8]>::to_vec).collect()
        };
        // Every second picture is a colour bar.
        between(&self.0, "base64,", "\"").step_by(2).map(decode).collect()
    }
}

//! Colour maps of slices, and of the sky.

use std::f64::consts::PI;

use base64::Engine;
use cereus_core::{Error, Result};
use cereus_rays::healpix;

use super::label::{self, Label};
use super::scale::{Scale, Span};
use super::slices::Slice;
use super::svg::{Canvas, Frame, Pen, Side};

/// The longer side of a slice, and the room that its axes and its colour bar add.
const SIDE: f64 = 200.0;
const MARGINS: [f64; 2] = [146.0, 100.0];
/// The ratio of its ends from which a colour bar is logarithmic.
const WIDE_RANGE: f64 = 30.0;
/// A larger slice is sampled down to this many pixels a side.
pub(super) const MOST_PIXELS: usize = 512;

/// Colours at even steps. The first set grows steadily lighter, and the second is lightest at zero.
type Ramp = &'static [[u8; 3]];
const RISING: Ramp =
    &[[8, 6, 28], [52, 22, 100], [122, 34, 124], [194, 58, 104], [240, 116, 72], [252, 188, 96], [253, 248, 200]];
const DIVERGING: Ramp =
    &[[14, 52, 112], [58, 126, 188], [164, 202, 228], [247, 247, 245], [244, 182, 150], [208, 92, 70], [112, 10, 34]];
/// The next entry of the palette, a green that neither ramp has, marks values that are not finite. The last is blank.
const SHADES: u8 = 254;
const BLANK: u8 = SHADES + 1;
const NOT_FINITE: [u8; 3] = [0, 200, 80];

/// The edge of a box is light on dark, to be seen on any colour.
const EDGE: [Pen; 2] =
    [Pen { colour: "#222", width: 0.9, dashes: "none" }, Pen { colour: "#fff", width: 0.4, dashes: "none" }];

/// How a set of maps is laid out.
#[derive(Clone, Copy)]
pub(super) struct Layout {
    /// The longer side of a map.
    side: f64,
    in_a_row: usize,
    /// The ratio of its ends from which a colour bar is logarithmic.
    wide_range: f64,
    /// What follows the name of an axis.
    unit: &'static str,
}

impl Layout {
    pub fn slice(unit: &'static str) -> Layout {
        Layout { side: SIDE, in_a_row: 4, wide_range: WIDE_RANGE, unit }
    }

    /// A projection is larger, and its faint filaments must show beside its clumps.
    pub fn projection(unit: &'static str, count: usize) -> Layout {
        Layout { side: 2.0 * SIDE, in_a_row: if count.is_multiple_of(3) { 3 } else { 2 }, wide_range: 5.0, unit }
    }
}

/// The drawing of one variable at some times, and remarks on it. Each time has its own colour bar, since a density
/// may fall by far more than it varies in space.
pub(super) fn draw(
    symbol: &Label,
    slices: &[Slice],
    times: &[String],
    title: &str,
    layout: Layout,
) -> Result<(String, Vec<String>)> {
    let mut canvas = Canvas::default();
    let mut remarks = Vec::new();
    let column_width = MARGINS[0] + layout.side;
    let row_height = MARGINS[1] + slices.iter().map(|slice| sides(slice, layout)[1]).fold(0.0, f64::max);
    for (n, (slice, time)) in slices.iter().zip(times).enumerate() {
        let [width, height] = sides(slice, layout);
        let (column, row) = ((n % layout.in_a_row) as f64, (n / layout.in_a_row) as f64);
        let frame = Frame { left: 58.0 + column * column_width, top: 46.0 + row * row_height, width, height };
        let heading = symbol.clone().between("", &format!(" at {time}"));
        canvas.text([frame.at(0.5, 1.0)[0], frame.top - 27.0], "middle", &heading);
        paint(&mut canvas, frame, slice, layout)?;
        add_axes(&mut canvas, frame, slice, layout.unit);
        let odd = slice.all_values().filter(|value| !value.is_finite()).count();
        if odd > 0 {
            remarks.push(format!("At {time}, {odd} of {} values are not finite (green).", slice.all_values().count()));
        }
    }
    if slices.iter().any(|slice| !slice.finer.is_empty()) {
        remarks.push("Each place is drawn at its finest level, and lines mark the boxes.".into());
    }
    let (columns, rows) = (slices.len().min(layout.in_a_row), slices.len().div_ceil(layout.in_a_row));
    Ok((canvas.finish([columns as f64 * column_width, rows as f64 * row_height], title), remarks))
}

/// The width and height of a map: in the proportions of the box, unless that leaves no room for an axis.
fn sides(slice: &Slice, layout: Layout) -> [f64; 2] {
    let lengths = slice.axes.map(|axis| axis.edges.high - axis.edges.low);
    lengths.map(|length| layout.side * (length / lengths[0].max(lengths[1])).max(0.6))
}

/// The map and its colour bar.
fn paint(canvas: &mut Canvas, frame: Frame, slice: &Slice, layout: Layout) -> Result<()> {
    let span = Span::of(slice.all_values()).unwrap_or(Span { low: 0.0, high: 0.0 });
    if slice.all_values().all(|value| value == span.low) {
        // A colour bar would suggest a range that is not there.
        canvas.text(
            frame.at(0.5, 0.5),
            "middle",
            &format!("{} everywhere", label::number(span.low, 6)).as_str().into(),
        );
        return Ok(());
    }
    let (ramp, scale) = colours(span, layout.wide_range);
    let shade = |value: f64| shade(&scale, value);
    let samples = |points: usize| {
        let pixels = points.min(MOST_PIXELS);
        (0..pixels).map(move |pixel| (2 * pixel + 1) * points / (2 * pixels))
    };
    for layer in slice.layers() {
        let (rows, columns) = layer.values.dim();
        // Pictures start at the top, and coordinates at the bottom.
        let pixels =
            samples(rows).rev().flat_map(|row| samples(columns).map(move |column| layer.values[[row, column]]));
        let picture = png(&pixels.map(shade).collect::<Vec<_>>(), samples(columns).len(), ramp)?;
        canvas.picture(place(frame, slice, layer), &picture);
    }
    for layer in &slice.finer {
        EDGE.into_iter().for_each(|pen| canvas.rectangle(place(frame, slice, layer), pen));
    }
    add_bar(canvas, frame, ramp, &scale)
}

fn colours(span: Span, wide_range: f64) -> (Ramp, Scale) {
    match span.low < 0.0 && span.high > 0.0 {
        true => (DIVERGING, Scale::linear(Span { low: -span.size(), high: span.size() })),
        false => (RISING, Scale::suiting(span, wide_range)),
    }
}

fn shade(scale: &Scale, value: f64) -> u8 {
    scale.place(value).map_or(SHADES, |at| (at * f64::from(SHADES - 1)).round() as u8)
}

/// The colour bar of the map in a frame.
fn add_bar(canvas: &mut Canvas, frame: Frame, ramp: Ramp, scale: &Scale) -> Result<()> {
    let bar = Frame { left: frame.left + frame.width + 8.0, width: 11.0, ..frame };
    canvas.picture(bar, &png(&(0..SHADES).rev().collect::<Vec<_>>(), 1, ramp)?);
    canvas.axis(bar, Side::Right, scale, false);
    canvas.outline(bar);
    if let Some(note) = scale.note() {
        canvas.text([bar.left + 52.0, bar.top - 9.0], "end", &note);
    }
    Ok(())
}

/// The drawing of some maps in HEALPix's ring order, each with what it shows, and remarks on it.
pub(super) fn draw_skies(symbol: &Label, skies: &[(String, Vec<f64>)], title: &str) -> Result<(String, Vec<String>)> {
    const ROOM: [f64; 2] = [2.0 * SIDE + 100.0, SIDE + 56.0];
    let mut remarks =
        vec!["Mollweide's projection, with +z at the top, +x in the middle and +y to its left.".to_owned()];
    let mut canvas = Canvas::default();
    let places = mollweide();
    for (n, (sources, values)) in skies.iter().enumerate() {
        let [left, top] = [10.0 + (n % 2) as f64 * ROOM[0], 40.0 + (n / 2) as f64 * ROOM[1]];
        let frame = Frame { left, top, width: 2.0 * SIDE, height: SIDE };
        let side = (values.len() / 12).isqrt();
        canvas.text([frame.at(0.5, 1.0)[0], top - 14.0], "middle", &symbol.clone().between("", &format!(" {sources}")));
        let (ramp, scale) =
            colours(Span::of(values.iter().copied()).unwrap_or(Span { low: 0.0, high: 0.0 }), WIDE_RANGE);
        let pixel = |place: &Option<[f64; 2]>| {
            place.map_or(BLANK, |[up, round]| shade(&scale, values[healpix::nearest(side, up, round)]))
        };
        canvas.picture(frame, &png(&places.iter().map(pixel).collect::<Vec<_>>(), MOST_PIXELS, ramp)?);
        add_bar(&mut canvas, frame, ramp, &scale)?;
        let odd = values.iter().filter(|value| !value.is_finite()).count();
        remarks.extend((odd > 0).then(|| format!("{odd} of {} rays have no source {sources} (green).", values.len())));
    }
    Ok((canvas.finish([skies.len().min(2) as f64 * ROOM[0], skies.len().div_ceil(2) as f64 * ROOM[1]], title), remarks))
}

/// The latitude and the longitude of each pixel of a picture of the sky, unless it is outside the ellipse.
fn mollweide() -> Vec<Option<[f64; 2]>> {
    let centres = |count: usize| (0..count).map(move |n| 1.0 - (2 * n + 1) as f64 / count as f64);
    let place = |x: f64, y: f64| {
        let angle = 2.0 * y.asin();
        (x.hypot(y) <= 1.0).then(|| [((angle + angle.sin()) / PI).asin(), PI * x / (1.0 - y * y).sqrt()])
    };
    centres(MOST_PIXELS / 2).flat_map(|y| centres(MOST_PIXELS).map(move |x| place(x, y))).collect()
}

/// Where a level of a slice lies in its frame.
fn place(frame: Frame, slice: &Slice, layer: &Slice) -> Frame {
    let [[left, right], [bottom, top]] = [0, 1].map(|n| {
        let all = slice.axes[n].edges;
        let own = layer.axes[n].edges;
        [own.low, own.high].map(|edge| ((edge - all.low) / (all.high - all.low)).clamp(0.0, 1.0))
    });
    let [x, y] = frame.at(left, top);
    Frame { left: x, top: y, width: (right - left) * frame.width, height: (top - bottom) * frame.height }
}

fn add_axes(canvas: &mut Canvas, frame: Frame, slice: &Slice, unit: &str) {
    let [across, up] = slice.axes.map(|axis| {
        let scale = Scale::linear(axis.edges);
        let name = |note: Label| note.between(&format!("{}{unit} (", axis.name), ")");
        (scale, scale.note().map_or_else(|| Label::from(axis.name).between("", unit), name))
    });
    canvas.axis(frame, Side::Bottom, &across.0, false);
    canvas.axis(frame, Side::Left, &up.0, false);
    canvas.outline(frame);
    canvas.text([frame.at(0.5, 0.0)[0], frame.top + frame.height + 40.0], "middle", &across.1);
    canvas.upright_text([frame.left - 44.0, frame.at(0.0, 0.5)[1]], &up.1);
}

/// A picture as a `data:` address.
fn png(shades: &[u8], width: usize, ramp: Ramp) -> Result<String> {
    let colour = |shade: u8| {
        let at = f64::from(shade) / f64::from(SHADES - 1) * (ramp.len() - 1) as f64;
        let (below, above) = (ramp[at.floor() as usize], ramp[at.ceil() as usize]);
        [0, 1, 2].map(|c| (f64::from(below[c]) * (1.0 - at.fract()) + f64::from(above[c]) * at.fract()).round() as u8)
    };
    let mut bytes = Vec::new();
    let mut encoder = png::Encoder::new(&mut bytes, width as u32, (shades.len() / width) as u32);
    encoder.set_color(png::ColorType::Indexed);
    encoder.set_palette((0..SHADES).map(colour).chain([NOT_FINITE, [255; 3]]).flatten().collect::<Vec<u8>>());
    let written = encoder.write_header().and_then(|mut writer| writer.write_image_data(shades).and(writer.finish()));
    written.map_err(|cause| Error::failure(format!("cannot encode a colour map: {cause}")))?;
    Ok(format!("data:image/png;base64,{}", base64::engine::general_purpose::STANDARD.encode(bytes)))
}

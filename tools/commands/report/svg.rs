//! Drawing in SVG: text, lines, pictures, and the frame of a plot.

use maud::{Markup, html};

use super::label::Label;
use super::scale::Scale;

/// The size of all lettering. A plot that is printed one column wide has it at about 8 points.
pub(super) const FONT: f64 = 14.0;
const TICK: f64 = 5.0;

/// A drawing, with y downwards.
#[derive(Default)]
pub(super) struct Canvas(Vec<Markup>);

/// The rectangle that holds the data.
#[derive(Clone, Copy)]
pub(super) struct Frame {
    pub left: f64,
    pub top: f64,
    pub width: f64,
    pub height: f64,
}

impl Frame {
    /// The position at these shares of the width and the height, from the lower left corner.
    pub fn at(&self, across: f64, up: f64) -> [f64; 2] {
        [self.left + across * self.width, self.top + (1.0 - up) * self.height]
    }
}

/// The side of a frame along which a scale runs.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Side {
    Bottom,
    Left,
    Right,
}

/// How a line is drawn.
#[derive(Clone, Copy)]
pub(super) struct Pen {
    pub colour: &'static str,
    pub width: f64,
    /// The lengths of dashes and gaps.
    pub dashes: &'static str,
}

const RULE: Pen = Pen { colour: "#222", width: 1.0, dashes: "none" };
const GRID: Pen = Pen { colour: "#e8e8e8", ..RULE };

/// A length or a position, to a hundredth of a pixel.
fn pixels(length: f64) -> String {
    format!("{length:.2}")
}

fn text([x, y]: [f64; 2], anchor: &str, label: &Label) -> Markup {
    html! { text x=(pixels(x)) y=(pixels(y)) text-anchor=(anchor) { (label.svg(FONT)) } }
}

/// The text of a finished drawing or page. XML has no way to write most control characters, so they are replaced.
pub(super) fn document(markup: Markup) -> String {
    let is_forbidden = |c: char| c.is_control() && !"\n\r\t".contains(c) || matches!(c, '\u{fffe}' | '\u{ffff}');
    markup.into_string().replace(is_forbidden, "\u{fffd}") + "\n"
}

impl Canvas {
    /// Text whose `start`, `middle` or `end` is at a position.
    pub fn text(&mut self, position: [f64; 2], anchor: &str, label: &Label) {
        self.0.push(text(position, anchor, label));
    }

    /// Text that reads upwards.
    pub fn upright_text(&mut self, [x, y]: [f64; 2], label: &Label) {
        let transform = format!("translate({x:.1} {y:.1}) rotate(-90)");
        self.0.push(html! { g transform=(transform) { (text([0.0, 0.0], "middle", label)) } });
    }

    pub fn line(&mut self, points: &[[f64; 2]], Pen { colour, width, dashes }: Pen) {
        let points = points.iter().map(|[x, y]| format!("{x:.2},{y:.2}")).collect::<Vec<_>>().join(" ");
        self.0.push(html! {
            polyline fill="none" stroke=(colour) stroke-width=(width) stroke-dasharray=(dashes) points=(points) {}
        });
    }

    pub fn dot(&mut self, [x, y]: [f64; 2], colour: &str) {
        self.0.push(html! { circle cx=(pixels(x)) cy=(pixels(y)) r="2.8" fill=(colour) {} });
    }

    /// Fills a frame with the picture at a `data:` address, each pixel as a sharp rectangle.
    pub fn picture(&mut self, Frame { left, top, width, height }: Frame, address: &str) {
        self.0.push(html! {
            image x=(pixels(left)) y=(pixels(top)) width=(pixels(width)) height=(pixels(height))
                preserveAspectRatio="none" image-rendering="optimizeSpeed" style="image-rendering:pixelated"
                xlink:href=(address) {}
        });
    }

    pub fn outline(&mut self, frame: Frame) {
        self.rectangle(frame, RULE);
    }

    pub fn rectangle(&mut self, frame: Frame, pen: Pen) {
        self.line(&[(0.0, 0.0), (1.0, 0.0), (1.0, 1.0), (0.0, 1.0), (0.0, 0.0)].map(|(x, y)| frame.at(x, y)), pen);
    }

    /// Ticks and their numbers along a side, with lines across the frame if `grid` is set.
    pub fn axis(&mut self, frame: Frame, side: Side, scale: &Scale, grid: bool) {
        let room = if side == Side::Bottom { frame.width / 55.0 } else { frame.height / 28.0 };
        for tick in scale.ticks((room as usize).max(5)) {
            let (from, across, [dx, dy], anchor, [tx, ty]) = match side {
                Side::Bottom => (frame.at(tick.at, 0.0), frame.at(tick.at, 1.0), [0.0, 1.0], "middle", [0.0, 21.0]),
                Side::Left => (frame.at(0.0, tick.at), frame.at(1.0, tick.at), [-1.0, 0.0], "end", [-8.0, 5.0]),
                Side::Right => (frame.at(1.0, tick.at), frame.at(0.0, tick.at), [1.0, 0.0], "start", [8.0, 5.0]),
            };
            let length = if tick.label.is_some() { TICK } else { TICK / 2.0 };
            self.line(&[from, [from[0] + length * dx, from[1] + length * dy]], RULE);
            let Some(label) = tick.label else { continue };
            self.text([from[0] + tx, from[1] + ty], anchor, &label);
            if grid {
                self.line(&[from, across], GRID);
            }
        }
    }

    /// The whole drawing, on white, as a file and as part of a page.
    pub fn finish(self, size: [f64; 2], title: &str) -> String {
        let [width, height] = size.map(|length| format!("{length:.0}"));
        document(html! {
            svg xmlns="http://www.w3.org/2000/svg" xmlns:xlink="http://www.w3.org/1999/xlink"
                width=(width) height=(height) viewBox={ "0 0 " (width) " " (height) } role="img"
                font-family="Helvetica, Arial, sans-serif" font-size=(FONT) stroke-linejoin="round"
            {
                title { (title) }
                rect width=(width) height=(height) fill="white" {}
                @for element in &self.0 { "\n" (element) }
            }
        })
    }
}

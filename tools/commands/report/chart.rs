//! Plots of curves.

use super::label::{Label, number};
use super::scale::{Scale, Span};
use super::svg::{Canvas, FONT, Frame, Pen, Side};

const WIDTH: f64 = 460.0;
const FRAME: Frame = Frame { left: 76.0, top: 0.0, width: 364.0, height: 240.0 };
/// The height of a line of the legend.
const ROW: f64 = 20.0;
/// Curves with no more points than this have them marked.
const FEW_POINTS: usize = 12;
/// A long curve is thinned within this many columns, which are finer than print.
const COLUMNS: f64 = 1000.0;

/// Colours and dashes that stay apart in grey and for the colour-blind.
const COLOURS: [&str; 7] = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#333333"];
const GREY: &str = "#b4b4b4";
const DASHES: [&str; 4] = ["none", "7 3", "2 2.5", "8 3 2 3"];

/// Pairs of an abscissa and a value.
pub(super) type Points = Vec<[f64; 2]>;

pub(super) struct Curve {
    pub label: Label,
    pub points: Points,
    /// Whether it is only there to compare the others with. Such curves come last.
    is_guide: bool,
    /// How many of its points can be trusted. The rest are grey.
    trusted: usize,
}

impl Curve {
    pub fn new(label: Label, points: Points) -> Curve {
        Curve { label, points, is_guide: false, trusted: usize::MAX }
    }

    /// A thin curve to compare the others with. Without a name it is not in the legend.
    pub fn guide(name: &str, points: Points) -> Curve {
        Curve {
            label: if name.is_empty() { Label::default() } else { name.into() },
            points,
            is_guide: true,
            trusted: usize::MAX,
        }
    }

    /// Makes the curve grey where the abscissa is above a limit.
    pub fn trusted_to(self, limit: f64) -> Curve {
        Curve { trusted: self.points.iter().take_while(|point| point[0] <= limit).count(), ..self }
    }

    /// The pen of the curve with this number.
    fn pen(&self, n: usize) -> Pen {
        match self.is_guide {
            true => Pen { colour: "#000000", width: 0.7, dashes: DASHES[0] },
            false => Pen { colour: COLOURS[n % COLOURS.len()], width: 1.8, dashes: DASHES[n % DASHES.len()] },
        }
    }

    fn span(&self) -> Option<Span> {
        Span::of(self.points.iter().map(|point| point[1]))
    }
}

/// What is plotted, which decides when an axis is logarithmic.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Quantity {
    /// Anything whose sign matters.
    Signed,
    /// Something of which only the size matters, such as an error or a power.
    Size,
}

pub(super) struct Chart<'a> {
    /// The name of the abscissa, and the ratio of its ends from which its axis is logarithmic.
    pub across: (&'a str, f64),
    pub up: Label,
    pub quantity: Quantity,
    pub curves: Vec<Curve>,
}

impl Chart<'_> {
    /// The drawing, and remarks on what it leaves out.
    pub fn draw(mut self, title: &str) -> (String, Vec<String>) {
        let mut remarks = Vec::from_iter(self.remark("are not finite", |value| !value.is_finite()));
        if let Some(span) = Span::of(self.points().map(|point| point[1])).filter(|span| span.low == span.high) {
            remarks.push(format!("The only value is {}.", number(span.low, 17)));
        }
        let unit = Span { low: 0.0, high: 1.0 };
        let x = Scale::suiting(Span::of(self.points().map(|point| point[0])).unwrap_or(unit), self.across.1);
        let y = self.choose_ordinate().unwrap_or(Scale::linear(unit)).padded(0.05);
        if y.is_logarithmic() {
            remarks.extend(self.remark("are zero, and not drawn", |value| value == 0.0));
        }

        let mut canvas = Canvas::default();
        let frame =
            Frame { top: self.legend(&mut canvas) + if y.note().is_some() { ROW + 8.0 } else { 12.0 }, ..FRAME };
        canvas.axis(frame, Side::Bottom, &x, true);
        canvas.axis(frame, Side::Left, &y, true);
        canvas.outline(frame);
        let below = frame.top + frame.height + 42.0;
        canvas.text([frame.at(0.5, 0.0)[0], below], "middle", &self.across.0.into());
        canvas.upright_text([16.0, frame.at(0.0, 0.5)[1]], &self.up);
        if let Some(note) = x.note() {
            canvas.text([WIDTH - 4.0, below], "end", &note);
        }
        if let Some(note) = y.note() {
            canvas.text([frame.left, frame.top - 6.0], "start", &note);
        }
        for (n, curve) in self.curves.iter().enumerate() {
            let pen = curve.pen(n);
            let trusted = curve.trusted.min(curve.points.len());
            // The grey part begins at the last point that is trusted.
            let doubted = if trusted < curve.points.len() { &curve.points[trusted.saturating_sub(1)..] } else { &[] };
            for (points, pen) in [(doubted, Pen { colour: GREY, ..pen }), (&curve.points[..trusted], pen)] {
                for stretch in stretches(points.iter().map(|&[a, b]| Some([x.place(a)?, y.place(b)?]))) {
                    let stretch: Points = stretch.into_iter().map(|[across, up]| frame.at(across, up)).collect();
                    canvas.line(&stretch, pen);
                    if points.len() <= FEW_POINTS && !curve.is_guide && pen.colour != GREY || stretch.len() == 1 {
                        stretch.iter().for_each(|&point| canvas.dot(point, pen.colour));
                    }
                }
            }
        }
        (canvas.finish([WIDTH, below + 10.0], title), remarks)
    }

    fn points(&self) -> impl Iterator<Item = [f64; 2]> {
        self.curves.iter().flat_map(|curve| curve.points.iter().copied())
    }

    /// Says how many values are odd, and where that begins.
    fn remark(&self, what: &str, is_odd: impl Fn(f64) -> bool) -> Option<String> {
        let odd = || self.points().filter(|point| is_odd(point[1])).map(|point| point[0]);
        let first = number(Span::of(odd())?.low, 6);
        let all = self.points().count();
        Some(format!("{} of {all} values {what}; the first is at {} = {first}.", odd().count(), self.across.0))
    }

    /// The vertical scale. To suit a logarithmic one, signs may be dropped, and the labels then say so.
    fn choose_ordinate(&mut self) -> Option<Scale> {
        let span = Span::of(self.points().map(|point| point[1]))?;
        let sizes = Span::of(self.points().map(|point| point[1].abs()).filter(|&size| size != 0.0)).unwrap_or(span);
        let keeps_sign = |curve: &Curve| curve.span().is_none_or(|span| span.low > 0.0 || span.high < 0.0);
        let factor = if self.quantity == Quantity::Size { 10.0 } else { 100.0 };
        if !sizes.covers(factor) || (self.quantity == Quantity::Signed && !self.curves.iter().all(keeps_sign)) {
            return Some(Scale::linear(span));
        }
        let drop_sign = |label: &mut Label, span: Span| {
            let (before, after) = if span.high <= 0.0 { ("−", "") } else { ("|", "|") };
            if span.low < 0.0 && *label != Label::default() {
                *label = std::mem::take(label).between(before, after);
            }
        };
        drop_sign(&mut self.up, span);
        for curve in &mut self.curves {
            // Where all are negative, the axis says so for all.
            if let Some(own) = curve.span().filter(|_| span.high > 0.0) {
                drop_sign(&mut curve.label, own);
            }
            curve.points.iter_mut().for_each(|point| point[1] = point[1].abs());
        }
        Some(Scale::suiting(sizes, factor))
    }

    /// Names the curves above the frame, where it hides nothing, and returns the height that this took.
    fn legend(&self, canvas: &mut Canvas) -> f64 {
        let (mut x, mut y) = (WIDTH, 0.0);
        for (n, curve) in self.curves.iter().enumerate().filter(|(_, curve)| curve.label != Label::default()) {
            let width = 26.0 + FONT * curve.label.width();
            if x + width > WIDTH {
                (x, y) = (16.0, y + ROW);
            }
            canvas.line(&[[x, y - 5.0], [x + 21.0, y - 5.0]], curve.pen(n));
            canvas.text([x + 26.0, y], "start", &curve.label);
            x += width + 12.0;
        }
        y
    }
}

/// The unbroken parts of a curve in the unit square. Each column keeps only its first, lowest, highest and last
/// points, so that a million rows look the same as if all were drawn, and no spike is lost.
fn stretches(points: impl Iterator<Item = Option<[f64; 2]>>) -> Vec<Points> {
    let column = |point: [f64; 2]| (point[0] * COLUMNS).floor();
    let mut stretches: Vec<Points> = Vec::new();
    let mut points = points.peekable();
    let mut broken = true;
    while let Some(point) = points.next() {
        let Some(first) = point else { continue };
        if std::mem::take(&mut broken) {
            stretches.push(Vec::new());
        }
        let [mut lowest, mut highest, mut last] = [first; 3];
        while let Some(point) = points.next_if(|point| point.is_none_or(|point| column(point) == column(first))) {
            broken = point.is_none();
            last = point.unwrap_or(last);
            lowest = if last[1] < lowest[1] { last } else { lowest };
            highest = if last[1] > highest[1] { last } else { highest };
        }
        let mut kept = vec![first, lowest, highest, last];
        kept.sort_by(|a, b| a[0].total_cmp(&b[0]));
        kept.dedup();
        stretches.last_mut().into_iter().for_each(|stretch| stretch.append(&mut kept));
    }
    stretches
}

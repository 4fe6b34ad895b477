//! Places a figure's legend, panels and marks on the page.

use super::axis::Axis;
use super::colour::{INK, WHITE};
use super::draw::{Anchor, Pen, Pixels, Point, Rect, Scene, Shape, text_width};
use super::figure::{ColourBar, Figure, Mark, Panel, Swatch};

const TEXT: f64 = 13.0;
const SMALL_TEXT: f64 = 11.5;
const TICK: f64 = 4.0;
const MOST_KEYS: usize = 24;
/// Room under a panel for its ticks and label, and to its right for half of the last tick's label.
const BELOW: f64 = 50.0;
const RIGHT: f64 = 20.0;

pub fn place(figure: &Figure) -> Scene {
    let across = figure.rows.iter().map(Vec::len).max().unwrap_or(1);
    let only_a_map = matches!(&figure.rows[..], [row] if row.len() == 1 && row[0].is_map);
    let width = if only_a_map { 520.0 } else { (300.0 * across as f64).max(680.0) };
    let mut scene = Scene { width, height: 0.0, shapes: Vec::new() };
    let panels = || figure.rows.iter().flatten();
    let left = panels().map(|panel| room_for(&panel.axes[1], spans(panel)[1])).fold(0.0, f64::max);
    let bars = panels().filter_map(|panel| panel.bar.as_ref());
    let bar = bars.map(|bar| 14.0 + room_for(&bar.axis, bar.axis.span(std::iter::empty()))).fold(0.0, f64::max);
    let mut top = legend(&mut scene, &figure.legend, left);
    for row in &figure.rows {
        top += if row.iter().any(|panel| !panel.title.is_empty()) { 24.0 } else { 6.0 };
        let columns = row[0].across.max(row.len()) as f64;
        let inner_bars = row.iter().rev().skip(1).any(|panel| panel.bar.is_some());
        let cell = (width - if inner_bars { 0.0 } else { bar }) / columns;
        let inner = (cell - left - RIGHT - if inner_bars { bar } else { 0.0 }).max(40.0);
        let tallest = if figure.rows.len() == 1 { 330.0 } else { 220.0 };
        let mut height = 0.0_f64;
        for (column, panel) in row.iter().enumerate() {
            let size = size_of_panel(panel, inner, tallest);
            let frame = Rect { x: column as f64 * cell + left, y: top, width: size[0], height: size[1] };
            draw_panel(&mut scene.shapes, panel, frame);
            height = height.max(frame.height);
        }
        top += height + BELOW;
    }
    Scene { height: top.ceil(), ..scene }
}

fn spans(panel: &Panel) -> [[f64; 2]; 2] {
    [0, 1].map(|axis| panel.axes[axis].span(panel.marks.iter().flat_map(Mark::points).map(|point| point[axis])))
}

fn size_of_panel(panel: &Panel, width: f64, tallest: f64) -> Point {
    if !panel.is_map {
        return [width, (0.85 * width).min(tallest)];
    }
    let [x, y] = spans(panel);
    let shape = ((y[1] - y[0]) / (x[1] - x[0])).clamp(0.1, 10.0);
    let height = (width * shape).min(480.0);
    [height / shape, height]
}

/// The width of an upright axis's ticks and label.
fn room_for(axis: &Axis, span: [f64; 2]) -> f64 {
    let labels = [3.0, 7.0].into_iter().flat_map(|wanted| axis.ticks(span, wanted));
    labels.map(|tick| text_width(&tick.1, SMALL_TEXT)).fold(0.0, f64::max) + TICK + 28.0
}

/// Flows along the top of the page, and gives the height that it takes.
fn legend(scene: &mut Scene, keys: &[(String, Swatch)], left: f64) -> f64 {
    let (mut x, mut y) = (left, 16.0);
    let more = (keys.len() > MOST_KEYS).then(|| (format!("and {} more", keys.len() - MOST_KEYS), Swatch::Area(WHITE)));
    for (name, swatch) in keys.iter().take(MOST_KEYS).chain(&more) {
        let width = 28.0 + text_width(name, TEXT);
        if x > left && x + width > scene.width - RIGHT {
            (x, y) = (left, y + 19.0);
        }
        scene.shapes.push(match *swatch {
            Swatch::Line(pen) => Shape::Lines(vec![vec![[x, y], [x + 22.0, y]]], pen),
            Swatch::Area(colour) => {
                Shape::Area(Rect { x: x + 4.0, y: y - 6.0, width: 18.0, height: 12.0 }.corners(), colour)
            }
            Swatch::Dot(colour) => Shape::Circles(vec![[x + 16.0, y, 4.0]], colour, None),
        });
        scene.shapes.push(Shape::text(name, [x + 28.0, y + 4.5], TEXT, Anchor::Start));
        x += width + 16.0;
    }
    if keys.is_empty() { 6.0 } else { y + 12.0 }
}

fn draw_panel(shapes: &mut Vec<Shape>, panel: &Panel, frame: Rect) {
    let ([x_span, y_span], [x_axis, y_axis]) = (spans(panel), &panel.axes);
    let (bottom, share) = (frame.y + frame.height, |level: f64, [low, high]: [f64; 2]| (level - low) / (high - low));
    let on_page = |[x, y]: Point| {
        [frame.x + frame.width * share(x_axis.level(x), x_span), bottom - frame.height * share(y_axis.level(y), y_span)]
    };
    let unit = frame.width / (x_span[1] - x_span[0]);
    let marks = panel.marks.iter().flat_map(|mark| draw_mark(mark, frame, unit, &on_page));
    shapes.push(Shape::Clipped(frame, marks.collect()));
    shapes.push(Shape::Lines(vec![frame.corners()], Pen::solid(INK, 0.8)));
    let widest = x_axis.ticks(x_span, 5.0).iter().map(|tick| text_width(&tick.1, SMALL_TEXT)).fold(0.0, f64::max);
    for (level, label) in x_axis.ticks(x_span, frame.width / (1.5 * widest + 25.0).max(60.0)) {
        let x = frame.x + frame.width * share(level, x_span);
        shapes.push(Shape::Lines(vec![vec![[x, bottom], [x, bottom + TICK]]], Pen::solid(INK, 0.8)));
        shapes.push(Shape::text(&label, [x, bottom + TICK + 13.0], SMALL_TEXT, Anchor::Middle));
    }
    let middle = frame.x + frame.width / 2.0;
    shapes.push(Shape::fitted(&x_axis.label, [middle, bottom + 36.0], TEXT, frame.width + 30.0));
    shapes.push(Shape::fitted(&panel.title, [middle, frame.y - 8.0], TEXT, frame.width + 36.0));
    upright_axis(shapes, y_axis, y_span, frame, -1.0);
    if let Some(ColourBar { axis, ramp }) = &panel.bar {
        let bar = Rect { x: frame.x + frame.width + 12.0, width: 12.0, ..frame };
        shapes.push(Shape::Image(bar, Pixels::new(1, 128, |_, row| ramp.at(row as f64 / 127.0))));
        shapes.push(Shape::Lines(vec![bar.corners()], Pen::solid(INK, 0.8)));
        upright_axis(shapes, axis, axis.span(std::iter::empty()), bar, 1.0);
    }
}

/// To the left of the frame if `side` is −1, and to its right if it is 1.
fn upright_axis(shapes: &mut Vec<Shape>, axis: &Axis, [low, high]: [f64; 2], frame: Rect, side: f64) {
    let (edge, anchor) = if side < 0.0 { (frame.x, Anchor::End) } else { (frame.x + frame.width, Anchor::Start) };
    let mut widest = 0.0_f64;
    for (level, label) in axis.ticks([low, high], (frame.height / 45.0).min(7.0)) {
        let y = frame.y + frame.height * (high - level) / (high - low);
        shapes.push(Shape::Lines(vec![vec![[edge, y], [edge + side * TICK, y]]], Pen::solid(INK, 0.8)));
        shapes.push(Shape::text(&label, [edge + side * (TICK + 3.0), y + 4.0], SMALL_TEXT, anchor));
        widest = widest.max(text_width(&label, SMALL_TEXT));
    }
    let at = [edge + side * (TICK + widest + 15.0) + 4.5, frame.y + frame.height / 2.0];
    shapes.push(Shape::fitted(&axis.label, at, TEXT, frame.height + 30.0).upright());
}

fn draw_mark(mark: &Mark, frame: Rect, unit: f64, on_page: &impl Fn(Point) -> Point) -> Vec<Shape> {
    let is_finite = |point: &Point| point.iter().all(|value| value.is_finite());
    let placed = |points: &[Point]| points.iter().map(|&point| on_page(point)).collect::<Vec<_>>();
    match mark {
        Mark::Line(points, pen) => {
            let points = placed(points);
            let (alone, runs): (Vec<_>, Vec<_>) =
                points.split(|point| !is_finite(point)).map(thin).partition(|run| run.len() < 2);
            let dots = alone.into_iter().flatten().map(|[x, y]| [x, y, pen.width]).collect();
            vec![Shape::Lines(runs, *pen), Shape::Circles(dots, pen.colour, None)]
        }
        Mark::Band(edges, colour) => {
            let edges: Vec<_> = edges.iter().map(|&[x, low, high]| [on_page([x, low]), on_page([x, high])]).collect();
            let outline = |run: &[[Point; 2]]| {
                let [lower, upper] = [0, 1].map(|edge| thin(&run.iter().map(|pair| pair[edge]).collect::<Vec<_>>()));
                Shape::Area(lower.into_iter().chain(upper.into_iter().rev()).collect(), *colour)
            };
            edges.split(|pair| !pair.iter().all(is_finite)).filter(|run| run.len() > 1).map(outline).collect()
        }
        Mark::Dots(points, colour, radius) => {
            let dots = placed(points).into_iter().filter(is_finite).map(|[x, y]| [x, y, *radius]);
            vec![Shape::Circles(dots.collect(), *colour, None)]
        }
        Mark::Discs(discs, colour, outlined) => {
            let discs = discs.iter().map(|&[x, y, radius]| (on_page([x, y]), (radius * unit).max(0.5)));
            let circles = discs.map(|([x, y], radius)| [x, y, radius]).collect();
            let outline = outlined.then(|| Pen::solid(colour.towards(INK, 0.3), 0.6));
            vec![Shape::Circles(circles, if *outlined { colour.faded(0.35) } else { *colour }, outline)]
        }
        Mark::Image(pixels) => vec![Shape::Image(frame, pixels.clone())],
        Mark::Label(point, name, [left, under]) => {
            let [x, y] = on_page(*point);
            let width = 10.0 + text_width(name, SMALL_TEXT);
            let to_left = x + width > frame.x + frame.width || *left && x - width > frame.x;
            let under = y < frame.y + 20.0 || *under && y < frame.y + frame.height - 20.0;
            let at = [x + if to_left { -7.0 } else { 7.0 }, if under { y + 16.0 } else { y - 6.0 }];
            vec![Shape::text(name, at, SMALL_TEXT, if to_left { Anchor::End } else { Anchor::Start })]
        }
    }
}

/// Of points in a row that share a sliver of the page's width, only the ends and the extremes can be seen.
fn thin(points: &[Point]) -> Vec<Point> {
    let mut kept = Vec::new();
    for sliver in points.chunk_by(|a, b| (3.0 * a[0]).floor() == (3.0 * b[0]).floor()) {
        let (all, by_height) = (0..sliver.len(), |a: &usize, b: &usize| sliver[*a][1].total_cmp(&sliver[*b][1]));
        let mut seen = vec![0, sliver.len() - 1];
        seen.extend(all.clone().min_by(by_height).into_iter().chain(all.max_by(by_height)));
        seen.sort_unstable();
        seen.dedup();
        kept.extend(seen.into_iter().map(|index| sliver[index]));
    }
    kept
}

//! Places a figure's legend, panels and axes on the page. Lengths are in CSS pixels, with y downward.

use super::axis::{Axis, AxisTick, share_along};
use super::colour::{INK, WHITE};
use super::draw::{Anchor, Circle, Pen, Pixels, Rect, SMALL_TEXT, Scene, Shape, TEXT, text_width};
use super::figure::{ColourBar, Figure, LegendEntry, Panel, Swatch};
use super::marks::PanelFrame;
use crate::expr::Interval;

// The page.
const LEAST_PAGE_WIDTH: f64 = 680.0;
const PAGE_WIDTH_PER_PANEL: f64 = 300.0;
const PAGE_WIDTH_FOR_ONE_MAP: f64 = 520.0;

// A panel's frame.
const LEAST_PANEL_WIDTH: f64 = 40.0;
const HEIGHT_PER_WIDTH: f64 = 0.85;
const MOST_HEIGHT_OF_ONLY_ROW: f64 = 330.0;
const MOST_ROW_HEIGHT: f64 = 220.0;
const MOST_MAP_HEIGHT: f64 = 480.0;

// The room around it: for a title or none, for the x axis, and for half of that axis's last label.
const ROOM_FOR_TITLE: f64 = 24.0;
const ROOM_ABOVE: f64 = 6.0;
const ROOM_BELOW: f64 = 50.0;
const ROOM_TO_RIGHT: f64 = 20.0;

// Axes.
const TICK_LENGTH: f64 = 4.0;
const ROOM_FOR_AXIS_LABEL: f64 = 28.0;
const LEAST_X_TICK_SPACING: f64 = 60.0;
const Y_TICK_SPACING: f64 = 45.0;
const MOST_Y_TICKS: f64 = 7.0;
const AXIS_PEN: Pen = Pen::solid(INK, 0.8);

// A colour bar.
const ROOM_FOR_BAR: f64 = 14.0;
const BAR_GAP: f64 = 12.0;
const BAR_WIDTH: f64 = 12.0;
const BAR_COLOURS: usize = 128;

// The legend.
const MOST_LEGEND_ENTRIES: usize = 24;
const ROOM_FOR_SWATCH: f64 = 28.0;
const LEGEND_GAP: f64 = 16.0;
const LEGEND_LINE_HEIGHT: f64 = 19.0;

/// What all rows share, so that their panels line up.
struct PageColumns {
    /// The room for a y axis to the left of a frame, and for a colour bar to its right.
    left: f64,
    bar: f64,
    most_height: f64,
}

#[derive(Clone, Copy)]
enum FrameSide {
    Left,
    Right,
}

pub fn lay_out(figure: &Figure) -> Scene {
    let panels = || figure.rows.iter().flatten();
    let bars = panels().filter_map(|panel| panel.bar.as_ref());
    let columns = PageColumns {
        left: panels().map(|panel| upright_axis_width(&panel.y, panel.y_span())).fold(0.0, f64::max),
        bar: bars.map(|bar| ROOM_FOR_BAR + upright_axis_width(&bar.axis, bar.axis.fixed_span())).fold(0.0, f64::max),
        most_height: if figure.rows.len() == 1 { MOST_HEIGHT_OF_ONLY_ROW } else { MOST_ROW_HEIGHT },
    };

    let mut scene = Scene { width: page_width(figure), height: 0.0, shapes: Vec::new() };
    add_legend(&mut scene, &figure.legend, columns.left);
    for row in &figure.rows {
        add_row(&mut scene, row, &columns);
    }
    scene.height = scene.height.ceil();
    scene
}

fn page_width(figure: &Figure) -> f64 {
    let is_one_map = matches!(&figure.rows[..], [row] if row.len() == 1 && row[0].is_map);
    if is_one_map {
        return PAGE_WIDTH_FOR_ONE_MAP;
    }
    let across = figure.rows.iter().map(Vec::len).max().unwrap_or(1);
    (PAGE_WIDTH_PER_PANEL * across as f64).max(LEAST_PAGE_WIDTH)
}

/// The width of an upright axis's ticks and label. How many ticks it gets is not yet known, so few and many are tried.
fn upright_axis_width(axis: &Axis, span: Interval) -> f64 {
    let with_few = widest_label(&axis.ticks(span, 3.0));
    let with_many = widest_label(&axis.ticks(span, MOST_Y_TICKS));
    with_few.max(with_many) + TICK_LENGTH + ROOM_FOR_AXIS_LABEL
}

fn widest_label(ticks: &[AxisTick]) -> f64 {
    ticks.iter().map(|tick| text_width(&tick.label, SMALL_TEXT)).fold(0.0, f64::max)
}

/// The legend flows along the top of the page, which it makes as high as it needs.
fn add_legend(scene: &mut Scene, legend: &[LegendEntry], left: f64) {
    if legend.is_empty() {
        scene.height = ROOM_ABOVE;
        return;
    }
    let mut entries: Vec<LegendEntry> = legend.iter().take(MOST_LEGEND_ENTRIES).cloned().collect();
    if legend.len() > MOST_LEGEND_ENTRIES {
        let name = format!("and {} more", legend.len() - MOST_LEGEND_ENTRIES);
        entries.push(LegendEntry { name, swatch: Swatch::Area(WHITE) });
    }

    let mut x = left;
    let mut y = LEGEND_GAP;
    for LegendEntry { name, swatch } in entries {
        let width = ROOM_FOR_SWATCH + text_width(&name, TEXT);
        if x > left && x + width > scene.width - ROOM_TO_RIGHT {
            x = left;
            y += LEGEND_LINE_HEIGHT;
        }
        scene.shapes.push(swatch_shape(swatch, x, y));
        scene.shapes.push(Shape::text(&name, [x + ROOM_FOR_SWATCH, y + 4.5], TEXT, Anchor::Start));
        x += width + LEGEND_GAP;
    }
    scene.height = y + 12.0;
}

/// It starts at `x`, and its middle is at the height `y`.
fn swatch_shape(swatch: Swatch, x: f64, y: f64) -> Shape {
    match swatch {
        Swatch::Line(pen) => Shape::line(vec![[x, y], [x + 22.0, y]], pen),
        Swatch::Area(colour) => {
            Shape::Area(Rect { x: x + 4.0, y: y - 6.0, width: 18.0, height: 12.0 }.corners(), colour)
        }
        Swatch::Dot(fill) => {
            Shape::Circles { circles: vec![Circle { centre: [x + 16.0, y], radius: 4.0 }], fill, outline: None }
        }
    }
}

/// Adds a row of panels at the foot of the page, which grows by that much.
fn add_row(scene: &mut Scene, row: &[Panel], columns: &PageColumns) {
    let has_title = row.iter().any(|panel| !panel.title.is_empty());
    scene.height += if has_title { ROOM_FOR_TITLE } else { ROOM_ABOVE };

    // Either every panel has room for a bar, or just the last.
    let has_inner_bars = row.iter().rev().skip(1).any(|panel| panel.bar.is_some());
    let bar_in_cell = if has_inner_bars { columns.bar } else { 0.0 };
    let bar_at_end = if has_inner_bars { 0.0 } else { columns.bar };
    let cell_width = (scene.width - bar_at_end) / row[0].across.max(row.len()) as f64;
    let width = (cell_width - columns.left - ROOM_TO_RIGHT - bar_in_cell).max(LEAST_PANEL_WIDTH);
    let height = (HEIGHT_PER_WIDTH * width).min(columns.most_height);

    let mut row_height = 0.0_f64;
    for (column, panel) in row.iter().enumerate() {
        let mut frame = Rect { x: column as f64 * cell_width + columns.left, y: scene.height, width, height };
        if panel.is_map {
            frame = shaped_like_map(frame, panel);
        }
        add_panel(&mut scene.shapes, panel, frame);
        row_height = row_height.max(frame.height);
    }
    scene.height += row_height + ROOM_BELOW;
}

/// A frame no wider than this one, with the proportions of the map unless those are extreme.
fn shaped_like_map(frame: Rect, map: &Panel) -> Rect {
    let x = map.x_span();
    let y = map.y_span();
    let height_per_width = ((y.high - y.low) / (x.high - x.low)).clamp(0.1, 10.0);
    let height = (frame.width * height_per_width).min(MOST_MAP_HEIGHT);
    Rect { width: height / height_per_width, height, ..frame }
}

fn add_panel(shapes: &mut Vec<Shape>, panel: &Panel, rect: Rect) {
    let frame = PanelFrame::new(panel, rect);
    shapes.push(Shape::Clipped(rect, frame.shapes_of_marks()));
    shapes.push(Shape::line(rect.corners(), AXIS_PEN));
    add_x_axis(shapes, &panel.x, frame.x_span, rect);
    shapes.push(Shape::fitted(&panel.title, [rect.x + rect.width / 2.0, rect.y - 8.0], TEXT, rect.width + 36.0));
    add_upright_axis(shapes, &panel.y, frame.y_span, rect, FrameSide::Left);
    if let Some(bar) = &panel.bar {
        add_colour_bar(shapes, bar, Rect { x: rect.right() + BAR_GAP, width: BAR_WIDTH, ..rect });
    }
}

fn add_colour_bar(shapes: &mut Vec<Shape>, bar: &ColourBar, rect: Rect) {
    let colours = Pixels::new(1, BAR_COLOURS, |_, row| bar.ramp.at(row as f64 / (BAR_COLOURS - 1) as f64));
    shapes.push(Shape::Image(rect, colours));
    shapes.push(Shape::line(rect.corners(), AXIS_PEN));
    add_upright_axis(shapes, &bar.axis, bar.axis.fixed_span(), rect, FrameSide::Right);
}

fn add_x_axis(shapes: &mut Vec<Shape>, axis: &Axis, span: Interval, frame: Rect) {
    // The labels of a trial set of ticks tell how many have room.
    let spacing = (1.5 * widest_label(&axis.ticks(span, 5.0)) + 25.0).max(LEAST_X_TICK_SPACING);
    let bottom = frame.bottom();
    for tick in axis.ticks(span, frame.width / spacing) {
        let x = frame.x + frame.width * share_along(span, tick.level);
        shapes.push(Shape::line(vec![[x, bottom], [x, bottom + TICK_LENGTH]], AXIS_PEN));
        shapes.push(Shape::text(&tick.label, [x, bottom + TICK_LENGTH + 13.0], SMALL_TEXT, Anchor::Middle));
    }
    shapes.push(Shape::fitted(&axis.label, [frame.x + frame.width / 2.0, bottom + 36.0], TEXT, frame.width + 30.0));
}

fn add_upright_axis(shapes: &mut Vec<Shape>, axis: &Axis, span: Interval, frame: Rect, side: FrameSide) {
    // The x of a point that is so far outside the frame.
    let outside = |distance: f64| match side {
        FrameSide::Left => frame.x - distance,
        FrameSide::Right => frame.right() + distance,
    };
    let anchor = match side {
        FrameSide::Left => Anchor::End,
        FrameSide::Right => Anchor::Start,
    };

    let ticks = axis.ticks(span, (frame.height / Y_TICK_SPACING).min(MOST_Y_TICKS));
    for tick in &ticks {
        let y = frame.y + frame.height * (span.high - tick.level) / (span.high - span.low);
        shapes.push(Shape::line(vec![[outside(0.0), y], [outside(TICK_LENGTH), y]], AXIS_PEN));
        shapes.push(Shape::text(&tick.label, [outside(TICK_LENGTH + 3.0), y + 4.0], SMALL_TEXT, anchor));
    }
    let baseline = outside(TICK_LENGTH + widest_label(&ticks) + 15.0) + 4.5;
    let middle = frame.y + frame.height / 2.0;
    shapes.push(Shape::fitted(&axis.label, [baseline, middle], TEXT, frame.height + 30.0).upright());
}

//! Space: a line or patches against time, and maps of a plane or lattice.

use super::film::{Film, Still, profile};
use super::series::{limit_pen, run_pen};
use super::{Case, Column, StudyPicture, describe, joined};
use crate::graph::Family;
use crate::output::plot::axis::{Axis, hull, number};
use crate::output::plot::colour::{Colour, GREY, NOWHERE, Ramp, WHITE};
use crate::output::plot::draw::{Pen, Pixels};
use crate::output::plot::figure::{ColourBar, Figure, Mark, Panel, Swatch};
use crate::results::{GridFields, Individuals};

/// Up to this many patches get a line each.
const FEW_PATCHES: usize = 6;

pub struct Maps<'a> {
    picture: &'a StudyPicture,
    views: Vec<View<'a>>,
    /// Each film, with its case.
    sources: Vec<(&'a Case, &'a Film)>,
}

/// One way to colour a place.
struct View<'a> {
    columns: Vec<&'a Column>,
    /// For the last of the columns. Without it, their colours are mixed.
    bar: Option<ColourBar>,
}

impl View<'_> {
    fn colour(&self, value: impl Fn(usize) -> f64) -> Colour {
        let last = value(self.columns[self.columns.len() - 1].index);
        match &self.bar {
            _ if last.is_nan() => NOWHERE,
            Some(ColourBar { axis, ramp }) => ramp.at(last / axis.range.map_or(1.0, |range| range[1])),
            None => {
                let shares = self.columns.iter().map(|column| (column.colour, value(column.index).clamp(0.0, 1.0)));
                let rest = 1.0 - shares.clone().map(|share| share.1).sum::<f64>();
                Colour::blend(shares.chain([(WHITE, rest)]))
            }
        }
    }
}

impl<'a> Maps<'a> {
    pub fn new(picture: &'a StudyPicture) -> Self {
        let films = |case: &'a Case| case.films.iter().map(move |film| (case, film));
        let sources: Vec<_> = picture.cases.iter().flat_map(films).filter(|own| !own.1.stills.is_empty()).collect();
        let stills = || sources.iter().flat_map(|source| &source.1.stills);
        let bar = |label: String, most: f64, ramp| Some(ColourBar { axis: Axis::new(label).over([0.0, most]), ramp });
        let amount = |column: &'a Column| {
            let grids = stills().filter(|still| still.individuals.is_none()).filter_map(|still| still.space.as_ref());
            let layers = grids.flat_map(|grid| grid.values.index_axis(ndarray::Axis(0), column.index));
            let most = Some(hull(layers.copied())[1]).filter(|&most| most > 0.0).unwrap_or(1.0);
            let label = if picture.family == Family::Points { "density of " } else { "" };
            View {
                columns: vec![column],
                bar: bar(format!("{label}{}", column.name), most, Ramp::through(column.colour)),
            }
        };
        let columns: Vec<&Column> = picture.columns.iter().collect();
        let fraction = |column: &Column, ramp| bar(format!("fraction {}", column.name), 1.0, ramp);
        let views = match (picture.family, &columns[..]) {
            _ if stills().all(|still| still.individuals.is_some()) => vec![View { columns, bar: None }],
            (Family::Sites, &[only]) => vec![View { bar: fraction(only, Ramp::through(only.colour)), columns }],
            (Family::Sites, &[first, second]) if picture.states.len() == 2 => {
                vec![View { bar: fraction(second, Ramp(vec![first.colour, second.colour])), columns }]
            }
            (Family::Sites, _) => vec![View { columns, bar: None }],
            _ => columns.into_iter().take(6).map(amount).collect(),
        };
        Self { picture, views, sources }
    }

    fn title(&self, (case, film): (&Case, &Film), time: Option<f64>) -> String {
        let time = time.map_or(String::new(), |time| format!("t = {}", number(time)));
        joined(&[&film.title, &describe(&self.picture.varied, &case.values), &time])
    }

    pub fn draw(&self, figure: &mut Figure) {
        let Some(&(_, first)) = self.sources.first() else { return };
        let cells = first.stills[0].space.as_ref().map_or(0, |grid| grid.axes[0].points.len());
        if first.stills[0].space.as_ref().is_some_and(|grid| grid.axes[0].name == "patch") && cells <= FEW_PATCHES {
            return self.patches_over_time(figure, cells);
        }
        if first.extent.len() == 1 {
            self.arrange(figure, |view, source| self.space_time(view, source));
            return self.profiles(figure);
        }
        if self.sources.len() > 1 || self.views.len() > 3 {
            return self.arrange(figure, |view, source| self.map(view, source, usize::MAX));
        }
        self.key(figure);
        for (view, &source) in self.views.iter().flat_map(|view| self.sources.iter().map(move |own| (view, own))) {
            let last = source.1.stills.len() - 1;
            let mut moments = vec![0, last / 2, last];
            moments.dedup();
            add_sharing_bar(figure, moments.into_iter().map(|index| self.map(view, source, index)).collect());
        }
    }

    pub fn frames(&self) -> usize {
        self.sources.iter().map(|source| source.1.stills.len()).fold(1, usize::max)
    }

    pub fn frame(&self, index: usize) -> Figure {
        let mut figure = Figure::default();
        self.arrange(&mut figure, |view, source| {
            // Every frame has a bar or none has, so that all are of one size.
            Panel { bar: view.bar.clone(), ..self.map(view, source, index) }
        });
        figure
    }

    fn key(&self, figure: &mut Figure) {
        let mixed = self.views.iter().filter(|view| view.columns.len() > 1).flat_map(|view| &view.columns);
        mixed.for_each(|column| figure.key(&column.name, Swatch::Area(column.colour)));
    }

    /// A panel for each view of each source, with whichever there are more of running across.
    fn arrange(&self, figure: &mut Figure, panel: impl Fn(&View, (&Case, &Film)) -> Panel) {
        self.key(figure);
        if let [only] = self.sources[..] {
            return figure.add_wrapped(self.views.iter().map(|view| panel(view, only)).collect());
        }
        let each = if self.picture.cases.len() > 1 { self.picture.cases[0].films.len().max(1) } else { 1 };
        for (view, nth) in self.views.iter().flat_map(|view| (0..each).map(move |nth| (view, nth))) {
            add_sharing_bar(figure, self.sources.iter().skip(nth).step_by(each).map(|&own| panel(view, own)).collect());
        }
    }

    fn space_time(&self, view: &View, source: (&Case, &Film)) -> Panel {
        let grids: Vec<(f64, &GridFields)> =
            source.1.stills.iter().filter_map(|still| Some((still.time, still.space.as_ref()?))).collect();
        let Some(&(until, last)) = grids.last() else { return Panel::default() };
        let axis = &last.axes[0];
        // Rows need not be evenly spaced at the end, so each line of pixels takes the nearest in time.
        let lines = 2 * grids.len();
        let nearest = |line: usize| {
            let time = until * (line as f64 + 0.5) / lines as f64;
            let later = grids.partition_point(|grid| grid.0 < time).min(grids.len() - 1);
            let earlier = later.saturating_sub(1);
            grids[if time - grids[earlier].0 < grids[later].0 - time { earlier } else { later }].1
        };
        let rows: Vec<&GridFields> = (0..lines).map(nearest).collect();
        let image = Pixels::new(axis.points.len(), lines, |x, line| view.colour(|state| rows[line].values[[state, x]]));
        let x = Axis::new(&axis.name).over(source.1.extent[0]).whole(axis.name == "patch");
        let panel = Panel::new(self.title(source, None), x, Axis::new("time t").over([0.0, until]));
        Panel { marks: vec![Mark::Image(image)], bar: view.bar.clone(), ..panel }
    }

    /// The last state along a line, for one case. That of a lone run is mostly noise, and is left out.
    fn profiles(&self, figure: &mut Figure) {
        let [case] = &self.picture.cases[..] else { return };
        let films = &case.films[case.films.len().saturating_sub(2)..];
        if films.iter().all(|film| !film.smooth) {
            return;
        }
        let Some((time, axis)) =
            films[0].stills.last().and_then(|last| Some((last.time, &last.space.as_ref()?.axes[0])))
        else {
            return;
        };
        let label = if self.picture.family == Family::Points { "density".into() } else { self.picture.unit() };
        let x = Axis::new(&axis.name).over(films[0].extent[0]);
        let mut panel = Panel::new(format!("t = {}", number(time)), x, Axis::new(label));
        for (nth, film) in films.iter().enumerate() {
            let pen = |colour| if nth == 1 { limit_pen(colour, false) } else { run_pen(colour) };
            let Some(grid) = film.stills.last().and_then(|last| last.space.as_ref()) else { continue };
            panel
                .marks
                .extend(self.picture.columns.iter().map(|own| Mark::Line(profile(grid, own.index), pen(own.colour))));
            if films.len() > 1 {
                figure.key(&film.title, Swatch::Line(pen(GREY)));
            }
        }
        if self.picture.columns.len() > 1 {
            self.picture.columns.iter().for_each(|own| figure.key(&own.name, Swatch::Area(own.colour)));
        }
        figure.rows.push(vec![panel]);
    }

    fn patches_over_time(&self, figure: &mut Figure, patches: usize) {
        let mut panels = Vec::new();
        for (case, column) in
            self.picture.cases.iter().flat_map(|case| self.picture.columns.iter().take(6).map(move |own| (case, own)))
        {
            let (title, films) =
                (describe(&self.picture.varied, &case.values), &case.films[case.films.len().saturating_sub(2)..]);
            let mut panel = Panel::new(title, Axis::new("time t"), Axis::new(format!("{} by patch", column.name)));
            for (patch, (nth, film)) in
                (0..patches).flat_map(|patch| films.iter().enumerate().map(move |own| (patch, own)))
            {
                let colour = Colour::in_order(patch, patches);
                let point =
                    |still: &Still| Some([still.time, *still.space.as_ref()?.values.get([column.index, patch])?]);
                let pen = if nth == 1 { limit_pen(colour, false) } else { run_pen(colour) };
                panel.marks.push(Mark::Line(film.stills.iter().filter_map(point).collect(), pen));
                figure.key(format!("patch {}", patch + 1), Swatch::Line(Pen::solid(colour, 3.0)));
            }
            if let [_, limit] = films {
                figure.key(&limit.title, Swatch::Line(limit_pen(GREY, false)));
            }
            panels.push(panel);
        }
        figure.add_wrapped(panels);
    }

    /// The still at `index`, or the last one if there are fewer.
    fn map(&self, view: &View, source: (&Case, &Film), index: usize) -> Panel {
        let Film { stills, extent, .. } = source.1;
        let still = &stills[index.min(stills.len() - 1)];
        let [x, y] = [("x", extent[0]), ("y", extent[1])].map(|(name, range)| {
            // A lattice reaches half a step beyond its nodes.
            Axis::new(name).over(range).whole(range[0] == -0.5 && range[1].fract() == 0.5 && range[1] > 1.0)
        });
        let panel = Panel { is_map: true, ..Panel::new(self.title(source, Some(still.time)), x, y) };
        match (&still.individuals, &still.space) {
            (Some(individuals), _) => Panel { marks: self.individuals(view, individuals, extent), ..panel },
            (None, Some(grid)) => {
                let [width, height] = [0, 1].map(|axis| grid.axes[axis].points.len());
                let image = Pixels::new(width, height, |x, y| view.colour(|state| grid.values[[state, x, y]]));
                Panel { marks: vec![Mark::Image(image)], bar: view.bar.clone(), ..panel }
            }
            (None, None) => panel,
        }
    }

    fn individuals(&self, view: &View, everyone: &Individuals, extent: &[[f64; 2]]) -> Vec<Mark> {
        let values = |name: &str| everyone.columns.iter().find(|column| column.0 == name).map(|column| &column.1);
        let Some((xs, ys)) = values("x").zip(values("y")) else { return Vec::new() };
        let radii = self.picture.radius.as_deref().and_then(values);
        // Dots shrink as they grow in number, so that they cover a fixed share of the map.
        let area: f64 = extent.iter().map(|range| range[1] - range[0]).product();
        let cover = if self.picture.family == Family::Sites { 0.5 } else { 0.2 };
        let dot = cover * (area / everyone.states.len().max(400) as f64).sqrt();
        let marks = view.columns.iter().flat_map(|column| {
            let members = (0..xs.len()).filter(|&index| usize::from(everyone.states[index]) == column.index);
            let radius = |index: usize| radii.map(|radii| radii[index]).filter(|radius| !radius.is_nan());
            let (sized, plain): (Vec<usize>, Vec<usize>) = members.partition(|&index| radius(index).is_some());
            let discs = |members: Vec<usize>| {
                members.into_iter().map(|own| [xs[own], ys[own], radius(own).unwrap_or(dot)]).collect()
            };
            [Mark::Discs(discs(sized), column.colour, true), Mark::Discs(discs(plain), column.colour, false)]
        });
        marks.collect()
    }
}

/// Panels on one scale need one bar a row.
fn add_sharing_bar(figure: &mut Figure, panels: Vec<Panel>) {
    let before = figure.rows.len();
    figure.add_wrapped(panels);
    for row in &mut figure.rows[before..] {
        let bar = row.iter_mut().filter_map(|panel| panel.bar.take()).last();
        row.last_mut().into_iter().for_each(|last| last.bar.clone_from(&bar));
    }
}

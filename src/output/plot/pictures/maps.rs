//! Pictures of space.
//!
//! | The space | Its picture |
//! |---|---|
//! | A few patches | A curve for each, against time |
//! | A line, or many patches | An image of place against time, and the last profile |
//! | A plane or lattice | Maps, of individuals or of bins, which can be animated |

use super::case::PictureCase;
use super::colouring::Colouring;
use super::columns::{MOST_PANELS, ShownColumn};
use super::film::{Film, Still, profile};
use super::study::StudyPicture;
use super::style::{colour_swatch, joined, limit_pen, run_pen, time_title};
use crate::expr::Interval;
use crate::graph::Family;
use crate::output::plot::axis::Axis;
use crate::output::plot::colour::{Colour, GREY};
use crate::output::plot::draw::{Circle, Pen, Pixels};
use crate::output::plot::figure::{Figure, Mark, Panel, Swatch};
use crate::results::{GridFields, Individuals};

/// Up to this many patches get a curve each.
const FEW_PATCHES: usize = 6;
/// With more colourings than this, each is shown only at the end of the run.
const FEW_COLOURINGS: usize = 3;
/// A dot's radius, as a share of the mean distance between individuals. Sites nearly tile the map.
const SITE_DOT: f64 = 0.5;
const POINT_DOT: f64 = 0.2;
/// Dots are never larger than for so many individuals.
const FEWEST_DOTS: usize = 400;

pub struct SpaceMaps<'a> {
    picture: &'a StudyPicture,
    colourings: Vec<Colouring<'a>>,
    /// Every film that has a still.
    films: Vec<CaseFilm<'a>>,
}

#[derive(Clone, Copy)]
struct CaseFilm<'a> {
    case: &'a PictureCase,
    film: &'a Film,
}

/// A still's bins over the space.
#[derive(Clone, Copy)]
struct BinnedStill<'a> {
    time: f64,
    grid: &'a GridFields,
}

impl<'a> SpaceMaps<'a> {
    pub fn new(picture: &'a StudyPicture) -> Self {
        let mut films = Vec::new();
        for case in &picture.cases {
            films.extend(case.films.iter().filter(|film| !film.stills.is_empty()).map(|film| CaseFilm { case, film }));
        }
        let stills: Vec<&Still> = films.iter().flat_map(|source| &source.film.stills).collect();
        Self { picture, colourings: Colouring::all_for(picture, &stills), films }
    }

    pub fn add_to(&self, figure: &mut Figure) {
        let Some(&first) = self.films.first() else { return };
        let first_axis = first.film.stills[0].space.as_ref().map(|grid| &grid.axes[0]);
        if let Some(axis) = first_axis
            && axis.name == "patch"
            && axis.points.len() <= FEW_PATCHES
        {
            self.add_patch_curves(figure, axis.points.len());
        } else if first.film.extent.len() == 1 {
            self.arrange(figure, |colouring, source| self.space_time(colouring, source));
            self.add_last_profiles(figure);
        } else if self.films.len() > 1 || self.colourings.len() > FEW_COLOURINGS {
            self.arrange(figure, |colouring, source| {
                self.map(colouring, source, source.film.still_or_last(usize::MAX))
            });
        } else {
            self.add_legend(figure);
            for colouring in &self.colourings {
                let maps = first.film.key_stills().into_iter().map(|still| self.map(colouring, first, still));
                figure.add_panels_sharing_bar(maps.collect());
            }
        }
    }

    /// The length of the animation.
    pub fn frames(&self) -> usize {
        self.films.iter().map(|source| source.film.stills.len()).max().unwrap_or(1)
    }

    pub fn frame(&self, index: usize) -> Figure {
        let mut figure = Figure::default();
        self.arrange(&mut figure, |colouring, source| {
            // Every frame has a bar or none has, so that all are of one size.
            Panel { bar: colouring.bar.clone(), ..self.map(colouring, source, source.film.still_or_last(index)) }
        });
        figure
    }

    /// Names the colours that share a map.
    fn add_legend(&self, figure: &mut Figure) {
        for colouring in self.colourings.iter().filter(|colouring| colouring.columns.len() > 1) {
            for column in &colouring.columns {
                figure.add_to_legend(&column.name, Swatch::Area(column.colour));
            }
        }
    }

    /// Adds a panel for each colouring of each film. Across the page run the cases if there are several, or else the
    /// films, or else the colourings.
    fn arrange(&self, figure: &mut Figure, panel: impl Fn(&Colouring, CaseFilm) -> Panel) {
        self.add_legend(figure);
        if let [only] = self.films[..] {
            figure.add_panels(self.colourings.iter().map(|colouring| panel(colouring, only)).collect());
            return;
        }
        let cases = &self.picture.cases;
        let rows = if cases.len() > 1 { cases[0].films.len().max(1) } else { 1 };
        for colouring in &self.colourings {
            for row in 0..rows {
                let sources = self.films.iter().skip(row).step_by(rows);
                figure.add_panels_sharing_bar(sources.map(|&source| panel(colouring, source)).collect());
            }
        }
    }

    fn title(&self, source: CaseFilm) -> String {
        joined(&[&source.film.title, &self.picture.title_of(source.case)])
    }

    /// An image with the line across and time upward.
    fn space_time(&self, colouring: &Colouring, source: CaseFilm) -> Panel {
        let stills: Vec<BinnedStill> = source.film.stills.iter().filter_map(BinnedStill::of).collect();
        let Some(last) = stills.last() else { return Panel::default() };
        let axis = &last.grid.axes[0];

        // Stills need not be evenly spaced at the end, so each row of pixels takes the nearest in time.
        let height = 2 * stills.len();
        let time_of = |row: usize| last.time * (row as f64 + 0.5) / height as f64;
        let rows: Vec<&GridFields> = (0..height).map(|row| nearest(&stills, time_of(row)).grid).collect();
        let colour = |x: usize, row: usize| colouring.colour(|state| rows[row].values[[state, x]]);
        let image = Pixels::new(axis.points.len(), height, colour);

        let x = Axis::new(&axis.name).over(source.film.extent[0]).whole_if(axis.name == "patch");
        let y = Axis::time().over(Interval::new(0.0, last.time));
        Panel::new(self.title(source), x, y).with_image(image, colouring.bar.clone())
    }

    /// The last state along a line, for one case. That of a lone run is mostly noise, and is left out.
    fn add_last_profiles(&self, figure: &mut Figure) {
        let [case] = &self.picture.cases[..] else { return };
        let films = case.films_to_compare();
        if films.iter().all(|film| !film.is_smooth) {
            return;
        }
        let Some(last) = films[0].stills.last().and_then(BinnedStill::of) else { return };
        let x = Axis::new(&last.grid.axes[0].name).over(films[0].extent[0]);
        let label = if self.picture.family == Family::Points { "density".into() } else { self.picture.unit() };
        let mut panel = Panel::new(time_title(last.time), x, Axis::new(label));

        let columns = &self.picture.columns;
        for (position, film) in films.iter().enumerate() {
            let Some(last) = film.stills.last().and_then(BinnedStill::of) else { continue };
            for column in columns {
                panel.marks.push(Mark::Line(profile(last.grid, column.index), film_pen(position, column.colour)));
            }
            if films.len() > 1 {
                figure.add_to_legend(&film.title, Swatch::Line(film_pen(position, GREY)));
            }
        }
        if columns.len() > 1 {
            for column in columns {
                figure.add_to_legend(&column.name, Swatch::Area(column.colour));
            }
        }
        figure.rows.push(vec![panel]);
    }

    /// A panel for each column of each case.
    fn add_patch_curves(&self, figure: &mut Figure, patches: usize) {
        let mut panels = Vec::new();
        for case in &self.picture.cases {
            for column in self.picture.columns.iter().take(MOST_PANELS) {
                panels.push(self.patch_curves(figure, case, column, patches));
            }
        }
        figure.add_panels(panels);
    }

    fn patch_curves(&self, figure: &mut Figure, case: &PictureCase, column: &ShownColumn, patches: usize) -> Panel {
        let y = Axis::new(format!("{} by patch", column.name));
        let mut panel = Panel::new(self.picture.title_of(case), Axis::time(), y);
        let films = case.films_to_compare();
        for patch in 0..patches {
            let colour = Colour::in_order(patch, patches);
            let point = |still: &Still| {
                let amount = still.space.as_ref()?.values.get([column.index, patch])?;
                Some([still.time, *amount])
            };
            for (position, film) in films.iter().enumerate() {
                panel
                    .marks
                    .push(Mark::Line(film.stills.iter().filter_map(point).collect(), film_pen(position, colour)));
                figure.add_to_legend(format!("patch {}", patch + 1), colour_swatch(colour));
            }
        }
        if let [_, limit] = films {
            figure.add_to_legend(&limit.title, Swatch::Line(limit_pen(GREY)));
        }
        panel
    }

    fn map(&self, colouring: &Colouring, source: CaseFilm, still: &Still) -> Panel {
        let extent = &source.film.extent;
        let title = joined(&[&self.title(source), &time_title(still.time)]);
        let mut panel = Panel::new(title, map_axis("x", extent[0]), map_axis("y", extent[1]));
        panel.is_map = true;
        if let Some(everyone) = &still.individuals {
            panel.marks = self.discs(colouring, everyone, extent);
        } else if let Some(grid) = &still.space {
            let colour = |x: usize, y: usize| colouring.colour(|state| grid.values[[state, x, y]]);
            let image = Pixels::new(grid.axes[0].points.len(), grid.axes[1].points.len(), colour);
            panel = panel.with_image(image, colouring.bar.clone());
        }
        panel
    }

    /// An individual with a radius is an outlined disc of that size, and any other a dot.
    fn discs(&self, colouring: &Colouring, everyone: &Individuals, extent: &[Interval]) -> Vec<Mark> {
        let values = |name: &str| everyone.columns.iter().find(|(title, _)| title == name).map(|(_, values)| values);
        let Some(xs) = values("x") else { return Vec::new() };
        let Some(ys) = values("y") else { return Vec::new() };
        let radii = self.picture.radius.as_deref().and_then(values);

        // Dots shrink as they grow in number, so that they cover a fixed share of the map.
        let area: f64 = extent.iter().map(|range| range.high - range.low).product();
        let spacing = (area / everyone.states.len().max(FEWEST_DOTS) as f64).sqrt();
        let dot_radius = spacing * if self.picture.family == Family::Sites { SITE_DOT } else { POINT_DOT };

        let mut marks = Vec::new();
        for column in &colouring.columns {
            let mut sized = Vec::new();
            let mut dots = Vec::new();
            for index in (0..xs.len()).filter(|&index| usize::from(everyone.states[index]) == column.index) {
                let centre = [xs[index], ys[index]];
                match radii.map(|radii| radii[index]) {
                    Some(radius) if !radius.is_nan() => sized.push(Circle { centre, radius }),
                    _ => dots.push(Circle { centre, radius: dot_radius }),
                }
            }
            marks.push(Mark::Discs { discs: sized, colour: column.colour, is_outlined: true });
            marks.push(Mark::Discs { discs: dots, colour: column.colour, is_outlined: false });
        }
        marks
    }
}

impl<'a> BinnedStill<'a> {
    fn of(still: &'a Still) -> Option<Self> {
        Some(Self { time: still.time, grid: still.space.as_ref()? })
    }
}

/// Among stills that are in order of time. There has to be one.
fn nearest<'a>(stills: &[BinnedStill<'a>], time: f64) -> BinnedStill<'a> {
    let index = stills.partition_point(|still| still.time < time).min(stills.len() - 1);
    let earlier = stills[index.saturating_sub(1)];
    let later = stills[index];
    if time - earlier.time < later.time - time { earlier } else { later }
}

/// Of two films that are compared, the second is the limit.
fn film_pen(position: usize, colour: Colour) -> Pen {
    if position == 1 { limit_pen(colour) } else { run_pen(colour) }
}

fn map_axis(name: &str, extent: Interval) -> Axis {
    // A lattice reaches half a step beyond its nodes.
    let is_lattice = extent.low == -0.5 && extent.high.fract() == 0.5 && extent.high > 1.0;
    Axis::new(name).over(extent).whole_if(is_lattice)
}

//! Why a picture cannot be drawn as it was asked for.

use crate::error::advice::Setting;
use crate::error::{ErrorKind, Fault};

#[derive(Debug, thiserror::Error)]
pub enum PictureError {
    #[error("{} names a trait, and the model has no trait `{name}`", Setting::Radius)]
    UnknownRadius { name: String },

    #[error("{}: there is no column `{name}`; there are {}", Setting::Show, first_few(known, *most))]
    UnknownColumn { name: String, known: Vec<String>, most: usize },

    #[error("{} names {count} columns, and a picture holds {most}", Setting::Show)]
    TooManyColumns { count: usize, most: usize },

    #[error(
        "this picture holds {most} cases, and {} gives {count}; try {}",
        Setting::Vary,
        Setting::Picture.at("sweep")
    )]
    TooManyCases { count: usize, most: usize },

    #[error("the picture would be drawn from {count:e} values, and the limit is {most:e}; raise {}", Setting::Every)]
    TooManyValues { count: f64, most: f64 },

    #[error("laws are drawn against one varied parameter, or for up to {most} cases")]
    TooManyLaws { most: usize },

    #[error("a GIF animates the maps of a two-dimensional space; draw this picture as .svg or .png")]
    CannotAnimate,

    #[error("this picture needs {0}")]
    Needs(Setting),

    #[error("a phase portrait needs two columns, as in {}", Setting::Show.at("A,B"))]
    NeedsTwoColumns,

    #[error("the model has no space to draw")]
    NoSpace,

    #[error("the model has no trait to draw")]
    NoTrait,

    #[error("this picture shows states, and `{name}` is not one")]
    NotAState { name: String },

    #[error("the equilibria are by patch and the runs are not, so they cannot share a picture")]
    EquilibriaByPatch,

    #[error(
        "a summary is drawn against a parameter; add {}, or leave out {} to draw the law",
        Setting::Vary,
        Setting::Summary
    )]
    SummaryWithoutParameter,
}

impl Fault for PictureError {
    fn kind(&self) -> ErrorKind {
        ErrorKind::Usage
    }
}

/// A list of up to `most` names, which ends in dots if there are more.
fn first_few(names: &[String], most: usize) -> String {
    if names.len() > most { format!("{}, …", names[..most].join(", ")) } else { names.join(", ") }
}

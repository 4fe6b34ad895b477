//! Kernels, as text.

use super::{Page, list, number, side};
use crate::generated::recipe::{Kernel, Profile, Space, TraitWeight};

impl Page<'_> {
    /// The kernel's name.
    pub(super) fn kernel(&mut self, kernel: &Kernel) -> String {
        let recipe = self.recipe;
        let axes = recipe.space.axes() as i32;
        let mut width = kernel.width * side(recipe);
        if matches!(recipe.space, Space::Lattice { .. }) {
            width = width.max(0.7);
        }
        let reach = number(2.0 * width);
        let tent = format!("(1 - dist / {reach} / 1.25) / {}", number((2.4 * width).powi(axes)));
        let by_trait = match kernel.by_trait {
            None => String::new(),
            Some(TraitWeight::Larger) => "(z' > z) * ".into(),
            Some(TraitWeight::Similar(gap)) => {
                format!("exp(-((z' - z) / {})^2) * ", number(gap * recipe.units.trait_range))
            }
        };
        let formula = match &kernel.profile {
            Profile::Gaussian => format!("gaussian({})", number(width)),
            Profile::Exponential => format!("exponential({})", number(0.7 * width)),
            Profile::Disc => format!("disc({reach})"),
            Profile::Nearest => "nearest".into(),
            Profile::Diamond => "diamond(1)".into(),
            Profile::Square => "square(1)".into(),
            Profile::Tent => format!("{by_trait}{tent} within {reach}"),
            Profile::Lopsided => format!("(1 + 0.8 * dx / {reach}) * {tent} within {reach}"),
            Profile::Uneven => {
                format!("(0.5 + {} / {}) * {tent} within {reach}", self.position(0, "'"), number(side(recipe)))
            }
            Profile::Matrix(rows) => self.matrix(rows),
            Profile::OtherPatches => format!("{}(patch != patch') / {}", self.same_copy(), recipe.space.patches() - 1),
            Profile::Everyone => format!("{by_trait}1"),
        };
        self.define("kernel", "W", formula)
    }

    /// A factor that keeps the copies of the patches apart.
    fn same_copy(&self) -> String {
        let patches = self.recipe.space.patches();
        if self.recipe.copies == 1 {
            String::new()
        } else {
            format!("(ceil(patch / {patches}) == ceil(patch' / {patches})) * ")
        }
    }

    fn matrix(&mut self, rows: &[Vec<f64>]) -> String {
        if self.recipe.copies == 1 && self.recipe.shuffle.is_some() {
            let line = |row: &Vec<f64>| row.iter().map(|&weight| number(weight)).collect::<Vec<_>>().join(",") + "\n";
            let name = format!("kernel{}.csv", self.files.len());
            self.files.push((name.clone(), rows.iter().map(line).collect()));
            return format!("{name:?}");
        }
        if self.recipe.copies == 1 {
            return list(rows.iter().map(|row| list(row.iter().map(|&weight| number(weight)))));
        }
        let mut terms = Vec::new();
        for (index, row) in rows.iter().enumerate() {
            terms.push(format!("(mod(patch - 1, {}) == {index}) * {}'", rows.len(), self.by_patch(row)));
        }
        format!("{}({})", self.same_copy(), terms.join(" + "))
    }
}

//! Writing a recipe out as a model's text and data files.

mod formula;
mod kernel;

use super::dice::Dice;
use super::recipe::*;
use ecoc::Family;

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Source {
    pub text: String,
    /// Names and contents.
    pub files: Vec<(String, String)>,
}

impl std::fmt::Display for Source {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&self.text)?;
        for (name, content) in &self.files {
            writeln!(f, "# {name}: {content:?}")?;
        }
        Ok(())
    }
}

/// Fifteen digits make 3 × 0.1 the 0.3 that a person would write.
pub fn decimal(value: f64) -> f64 {
    format!("{value:.14e}").parse().unwrap()
}

fn number(value: f64) -> String {
    let value = decimal(value);
    if value == 0.0 || (1e-4..1e7).contains(&value.abs()) { format!("{value}") } else { format!("{value:e}") }
}

fn list(items: impl IntoIterator<Item = String>) -> String {
    format!("[{}]", items.into_iter().collect::<Vec<_>>().join(", "))
}

pub fn render(recipe: &Recipe) -> Source {
    let nudges = Dice::new(recipe.nudge.map_or(0, |nudge| nudge.seed), "nudge");
    let mut page = Page { recipe, lines: Vec::new(), files: Vec::new(), definitions: Vec::new(), nudges };
    page.space();
    page.states();
    for (index, transition) in recipe.transitions.iter().enumerate() {
        page.transition(index, transition);
    }
    page.trickle();
    for intervention in &recipe.interventions {
        page.intervention(intervention);
    }
    for (index, observable) in recipe.observables.iter().enumerate() {
        let formula = page.factor(observable);
        page.lines.push(format!("observe seen{index} = {formula}"));
    }
    page.start();
    if let Some(seed) = recipe.shuffle {
        // Interventions that fire together take turns in the order written.
        let (kept, mut free): (Vec<_>, Vec<_>) = page.lines.drain(..).partition(|line| line.starts_with("when"));
        Dice::new(seed, "lines").shuffle(&mut free);
        page.lines = [kept, free].concat();
    }
    Source { text: page.lines.join("\n") + "\n", files: page.files }
}

/// The name and value of the parameter that is a transition's constant.
pub fn parameter(recipe: &Recipe, index: usize) -> (String, f64) {
    let transition = &recipe.transitions[index];
    let relative = |state: usize| recipe.amount(state) / scale(recipe);
    let mut value = transition.rate.constant / recipe.units.time;
    if recipe.family != Family::Sites {
        let moved = transition.products.last().map(|product| product.state);
        let changed = (0..recipe.states.len()).find(|&state| transition.jump(state) != 0.0).or(moved).unwrap();
        value *= relative(changed);
        if transition.kind != Kind::Total {
            value /= transition.reactants.iter().map(|&state| relative(state)).product::<f64>();
        }
    }
    if recipe.family == Family::Points && transition.reactants.is_empty() {
        value /= volume(recipe);
    }
    (format!("k{index}"), decimal(value))
}

fn scale(recipe: &Recipe) -> f64 {
    if recipe.scaled { recipe.units.amounts[0] } else { 1.0 }
}

fn side(recipe: &Recipe) -> f64 {
    if let Space::Lattice { side, .. } = recipe.space { side as f64 } else { recipe.units.length }
}

fn volume(recipe: &Recipe) -> f64 {
    side(recipe).powi(recipe.space.axes() as i32)
}

struct Definition {
    name: String,
    formula: String,
}

/// A model being written.
struct Page<'r> {
    recipe: &'r Recipe,
    lines: Vec<String>,
    files: Vec<(String, String)>,
    /// The parameters, kernels and functions written so far.
    definitions: Vec<Definition>,
    nudges: Dice,
}

impl Page<'_> {
    fn nudged(&mut self, value: f64) -> f64 {
        let size = self.recipe.nudge.map_or(0.0, |nudge| nudge.size);
        value * (1.0 + size * self.nudges.uniform(-1.0, 1.0))
    }

    /// The name of a definition, which is written on first use.
    fn define(&mut self, keyword: &str, stem: &str, formula: String) -> String {
        let is_same = |known: &&Definition| known.formula == formula && known.name.starts_with(stem);
        if let Some(known) = self.definitions.iter().find(is_same) {
            return known.name.clone();
        }
        let name = format!("{stem}{}", self.definitions.len());
        self.lines.push(format!("{keyword} {name} = {formula}"));
        self.definitions.push(Definition { name: name.clone(), formula });
        name
    }

    /// A parameter with these values in each copy of the patches.
    fn by_patch(&mut self, values: &[f64]) -> String {
        let all = values.iter().cycle().take(self.recipe.places());
        self.define("param", "local", list(all.map(|&value| number(value))))
    }

    /// A number of individuals.
    fn individuals(&self, count: f64) -> String {
        if self.recipe.scaled { format!("({} * K)", number(count / scale(self.recipe))) } else { number(count) }
    }

    fn moment(&self, share: f64) -> String {
        number(share * self.recipe.until * self.recipe.units.time)
    }

    fn name(&self, state: usize) -> String {
        self.recipe.states[state].name.clone()
    }

    fn space(&mut self) {
        let recipe = self.recipe;
        let boundary = format!("{:?}", recipe.space.boundary().unwrap_or(Boundary::Periodic)).to_lowercase();
        match recipe.space {
            Space::Mixed if recipe.copies == 1 => {}
            Space::Mixed | Space::Patches(_) => self.lines.push(format!("space patches({})", recipe.places())),
            Space::Lattice { side, axes, .. } => {
                self.lines.push(format!("space lattice({}) {boundary}", vec![side.to_string(); axes].join(", ")));
            }
            Space::Continuous { axes, origin, .. } => {
                let range = format!("{}..{}", number(origin * side(recipe)), number((origin + 1.0) * side(recipe)));
                let word = if axes == 1 { "line" } else { "plane" };
                self.lines.push(format!("space {word}({}) {boundary}", vec![range; axes].join(", ")));
            }
        }
        if recipe.family == Family::Sites {
            let line = self.sites();
            self.lines.push(line);
        }
        if recipe.scaled {
            self.lines.push(format!("param K = {}", number(scale(recipe))));
            self.lines.push("scale K".into());
        }
    }

    fn sites(&mut self) -> String {
        let recipe = self.recipe;
        let count = recipe.sites;
        match recipe.space {
            Space::Lattice { .. } => "sites".into(),
            Space::Patches(patches) => {
                let counts: Vec<f64> = (0..patches).map(|patch| (count * (1 + patch % 2)) as f64).collect();
                format!("sites {}", self.by_patch(&counts))
            }
            Space::Mixed | Space::Continuous { placement: Placement::Uniform, .. } => format!("sites {count}"),
            Space::Continuous { placement: Placement::Sloping, .. } => {
                format!("sites {count} density 0.5 + {} / {}", self.position(0, ""), number(side(recipe)))
            }
            Space::Continuous { placement: Placement::Listed { seed }, axes, origin, .. } => {
                let mut dice = Dice::new(seed, "sites");
                let mut table = ["x", "y"][..axes].join(",") + "\n";
                for _ in 0..count {
                    let coordinate = |_| number((origin + (dice.below(200) as f64 + 0.5) / 200.0) * side(recipe));
                    table += &((0..axes).map(coordinate).collect::<Vec<_>>().join(",") + "\n");
                }
                self.files.push(("sites.csv".into(), table));
                "sites \"sites.csv\"".into()
            }
        }
    }

    fn states(&mut self) {
        let recipe = self.recipe;
        let mut names: Vec<&str> = recipe.states.iter().map(|state| state.name.as_str()).collect();
        if let Some(seed) = recipe.shuffle {
            Dice::new(seed, "states").shuffle(&mut names);
        }
        self.lines.push(format!("states {}", names.join(", ")));
        let range = recipe.units.trait_range;
        for state in &recipe.states {
            let Some(own_trait) = &state.own_trait else { continue };
            let name = &state.name;
            let top = number((own_trait.origin + 1.0) * range);
            self.lines.push(format!("trait {name}.z in {}..{top}", number(own_trait.origin * range)));
            if let Some(drift) = &own_trait.drift {
                let speed = number(self.nudged(drift.constant) * range / recipe.units.time);
                let formula = self.product(speed, &drift.factors);
                self.lines.push(format!("drift {name}.z = {formula}"));
            }
            if let Some(Noise { form, strength }) = own_trait.noise {
                let strength = self.nudged(strength) / recipe.units.time.sqrt();
                let z = self.trait_above(own_trait.origin);
                let formula = match form {
                    NoiseForm::Even => number(strength * range),
                    NoiseForm::SquareRoot => format!("{} * sqrt({z})", number(strength * range.sqrt())),
                    NoiseForm::WrightFisher => format!("{} * sqrt({z} * ({top} - z))", number(strength)),
                };
                self.lines.push(format!("noise {name}.z = {formula}"));
            }
        }
    }

    /// A state as it is born or starts, with its trait if it has one to set.
    fn newcomer(&mut self, state: usize, value: TraitValue) -> String {
        let name = self.name(state);
        let Some(own_trait) = &self.recipe.states[state].own_trait else { return name };
        let range = self.recipe.units.trait_range;
        let at = |share: f64| number((own_trait.origin + share) * range);
        let formula = match value {
            TraitValue::Inherited => return name,
            TraitValue::Fixed(share) => at(self.nudged(share)),
            TraitValue::Uniform(low, high) => format!("uniform({}, {})", at(low), at(high)),
            TraitValue::Mutated(sd) => format!("normal(z, {})", number(sd * range)),
            TraitValue::Halved => format!("(z + {}) / 2", at(0.0)),
        };
        format!("{name}(z = {formula})")
    }

    fn transition(&mut self, index: usize, transition: &Transition) {
        let (mut constant, value) = parameter(self.recipe, index);
        let value = self.nudged(value);
        self.lines.push(format!("param {constant} = {}", number(value)));
        if self.recipe.scaled {
            let order = if transition.kind == Kind::Total { 0 } else { transition.reactants.len() };
            match order {
                0 => constant += " * K",
                1 => {}
                _ => constant += &" / K".repeat(order - 1),
            }
        }
        let mut rate = self.product(constant, &transition.rate.factors);
        if index % 4 == 3 {
            rate = self.define("let", "rate", rate);
        }
        let side = |names: Vec<String>| if names.is_empty() { "0".into() } else { names.join(" + ") };
        let reactants = side(transition.reactants.iter().map(|&state| self.name(state)).collect());
        let newcomers = transition.products.iter().map(|product| self.newcomer(product.state, product.trait_value));
        let mut products = side(newcomers.collect());
        if let Some(kernel) = &transition.via {
            products += &format!(" via {}", self.kernel(kernel));
        }
        self.lines.push(match transition.kind {
            Kind::PerCapita => format!("{reactants} -> {products} at {rate}"),
            Kind::Total => format!("{reactants} -> {products} at total {rate}"),
            Kind::Net => format!("net {reactants} at {rate}"),
        });
    }

    fn trickle(&mut self) {
        let recipe = self.recipe;
        let Some(nudge) = recipe.nudge.filter(|nudge| nudge.trickle > 0.0) else { return };
        let rate = nudge.trickle / recipe.units.time;
        for state in 0..recipe.states.len() {
            let newcomer = self.newcomer(state, TraitValue::Uniform(0.0, 1.0));
            let room = if recipe.family == Family::Points { volume(recipe) } else { 1.0 };
            self.lines.push(if recipe.family == Family::Sites {
                let others = (0..recipe.states.len()).filter(|&other| other != state).map(|other| self.name(other));
                format!("{} -> {newcomer} at {}", others.collect::<Vec<_>>().join(", "), number(rate))
            } else {
                format!("0 -> {newcomer} at {}", self.individuals(rate * recipe.amount(state) / room))
            });
        }
    }

    fn level(&mut self, state: usize, level: f64) -> String {
        let level = self.nudged(level);
        self.individuals(level * self.recipe.amount(state))
    }

    fn intervention(&mut self, intervention: &Intervention) {
        let condition = match intervention.trigger {
            Trigger::At(share) => format!("t >= {}", self.moment(share)),
            Trigger::Every(share) => format!("mod(t, {}) == 0", self.moment(share)),
            Trigger::EachSeason(share) => format!("mod(t, {}) >= {}", self.moment(share), self.moment(share / 2.0)),
            Trigger::Above(state, level) => format!("{} > {}", self.name(state), self.level(state, level)),
            Trigger::Below(state, level) => format!("{} < {}", self.name(state), self.level(state, level)),
            Trigger::Grazing(state, level) => {
                let level = self.level(state, level);
                format!("{level} < {} < 1.000001 * {level}", self.name(state))
            }
        };
        let mut changes = Vec::new();
        for change in &intervention.changes {
            let name = self.name(change.state);
            let added = self.level(change.state, change.added);
            changes.push(if change.kept == 0.0 {
                format!("{name} = {added}")
            } else {
                format!("{name} = {} * {name} + {added}", change.kept)
            });
        }
        self.lines.push(format!("when {condition}: {}", changes.join(", ")));
    }

    fn start(&mut self) {
        let mut starts = Vec::new();
        for (index, state) in self.recipe.states.iter().enumerate() {
            let value = state.own_trait.as_ref().map_or(TraitValue::Inherited, |own_trait| own_trait.start);
            starts.push(format!("{} = {}", self.newcomer(index, value), self.starting_value(index)));
        }
        self.lines.push(format!("init {}", starts.join(", ")));
    }

    fn starting_value(&mut self, state: usize) -> String {
        let recipe = self.recipe;
        let is_points = recipe.family == Family::Points;
        let amount = recipe.amount(state);
        match &recipe.states[state].start {
            Start::Rest => "rest".into(),
            Start::Spot { first, others } => {
                let distance = ["x", "y"][..recipe.space.axes()].join(" + ");
                format!("if({distance} < 0.5, {}, {})", number(first * amount), number(others * amount))
            }
            Start::Exactly(values) if values.len() > 1 => {
                self.by_patch(&values.iter().map(|value| value * amount).collect::<Vec<_>>())
            }
            Start::Exactly(values) if is_points => format!("poisson({})", number(values[0] * amount / volume(recipe))),
            Start::Exactly(values) => number(values[0] * amount),
            Start::Formula { mean, profile, draw } => {
                let factors = if *mean > 0.0 { profile.as_slice() } else { &[] };
                let ripple = self.ripple();
                let is_intensity = is_points && (*draw != Draw::None || !factors.is_empty() || !ripple.is_empty());
                let mean = self.nudged(*mean) * amount / if is_intensity { volume(recipe) } else { 1.0 };
                let mean = self.product(self.individuals(mean), factors) + &ripple;
                match draw {
                    _ if is_intensity => format!("poisson({mean})"),
                    Draw::None => mean,
                    Draw::Poisson => format!("poisson({mean})"),
                    Draw::Uniform => format!("uniform(0.9, 1.1) * {mean}"),
                    Draw::PoissonOfUniform => format!("poisson(uniform(0.5, 1.5) * {mean})"),
                }
            }
        }
    }

    /// Under a nudge, a factor that breaks the symmetries between places, as rounding or noise would.
    fn ripple(&mut self) -> String {
        let Some(nudge) = self.recipe.nudge else { return String::new() };
        let phase = match self.recipe.space {
            Space::Mixed => return String::new(),
            Space::Patches(_) => "patch".to_owned(),
            Space::Lattice { .. } | Space::Continuous { .. } => format!("x / {}", number(side(self.recipe))),
        };
        format!(" * (1 + {} * sin({} * {phase}))", number(nudge.size), number(self.nudges.uniform(7.0, 30.0)))
    }
}

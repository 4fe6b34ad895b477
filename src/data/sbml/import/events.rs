//! Events to interventions.
//!
//! `when` lines that fire together take turns, and each sees the turns before it. In SBML an event may instead take its
//! values from the moment of its trigger, or be called off if an earlier turn has made its trigger false.

use super::inventory::Kind;
use super::symbols::Role;
use super::xml::{Element, Result};
use super::{Importer, Math, Moment, Term};
use crate::expr::{Expr, Op};
use std::collections::BTreeSet;

pub struct Intervention {
    pub condition: Math,
    pub assignments: Vec<(usize, Math)>,
}

/// One event, or several with the same trigger.
struct Event {
    trigger: Math,
    /// A `when` that starts true fires at once, but a trigger counts as true already unless it says otherwise.
    skips_start: bool,
    assignments: Vec<Assignment>,
}

struct Assignment {
    state: usize,
    value: Math,
    from_trigger_time: bool,
    persistent: bool,
}

impl<'a> Importer<'a> {
    /// The `when` lines. They may add states to the importer's.
    pub fn interventions(&mut self) -> Result<Vec<Intervention>> {
        let events = self.events()?;
        let mut copies = Vec::new();
        let mut lines = Vec::new();
        for (turn, event) in events.iter().enumerate() {
            let rivals = events[..turn].iter().filter(|earlier| !are_apart(&earlier.trigger, &event.trigger));
            let changed: BTreeSet<usize> = rivals.flat_map(|rival| &rival.assignments).map(|own| own.state).collect();
            let mut kept = Vec::new();
            let mut assignments = Vec::new();
            for assignment in &event.assignments {
                let unchanged = Expr::Var(Term::State(assignment.state));
                let mut value = assignment.value.clone();
                if assignment.from_trigger_time && reads_any(&value, &changed) {
                    value = self.as_at_trigger(&value, &changed, &mut kept);
                }
                if !assignment.persistent && reads_any(&event.trigger, &changed) {
                    value = Expr::call(Op::If, [event.trigger.clone(), value, unchanged.clone()]);
                }
                if event.skips_start {
                    let is_later = Expr::call(Op::Greater, [Expr::Var(Term::Time), 0.0.into()]);
                    value = Expr::call(Op::If, [is_later, value, unchanged]);
                }
                assignments.push((assignment.state, value));
            }
            if !kept.is_empty() {
                copies.push(Intervention { condition: event.trigger.clone(), assignments: kept });
            }
            lines.push(Intervention { condition: event.trigger.clone(), assignments });
        }
        // The copies take the first turns, before anything has changed.
        copies.extend(lines);
        Ok(copies)
    }

    /// `value` with each of the `changed` states read from a copy. `kept` lists the copies with what they keep.
    fn as_at_trigger(&mut self, value: &Math, changed: &BTreeSet<usize>, kept: &mut Vec<(usize, Math)>) -> Math {
        value.inlined().substitute(&mut |&term| match term {
            Term::State(state) if changed.contains(&state) => {
                let known = kept.iter().find(|(_, original)| *original == Expr::Var(term)).map(|(copy, _)| *copy);
                Expr::Var(Term::State(known.unwrap_or_else(|| {
                    let name = self.taken.fresh(&format!("{}_before", self.states[state].trim_matches('`')));
                    kept.push((self.states.len(), Expr::Var(term)));
                    self.states.push(name);
                    self.states.len() - 1
                })))
            }
            _ => Expr::Var(term),
        })
    }

    /// An event that must not see the turns before its own joins the first with its trigger, which saves a copy.
    fn events(&mut self) -> Result<Vec<Event>> {
        let elements: Vec<Element> = self.inventory.model.list("listOfEvents").collect();
        let mut events: Vec<Event> = Vec::new();
        for &element in &elements {
            let Some(event) = self.event(element, elements.len() == 1)? else { continue };
            let reads_states = event.trigger.reads(|term| matches!(term, Term::State(_)));
            let can_join =
                event.assignments.iter().all(|own| own.from_trigger_time && (own.persistent || !reads_states));
            let is_alike = |own: &&mut Event| own.skips_start == event.skips_start && own.trigger == event.trigger;
            match events.iter_mut().find(is_alike).filter(|_| can_join) {
                Some(earlier) => {
                    earlier.assignments.retain(|old| event.assignments.iter().all(|new| new.state != old.state));
                    earlier.assignments.extend(event.assignments);
                }
                None => events.push(event),
            }
        }
        Ok(events)
    }

    /// `None` for an event that never does anything.
    fn event(&mut self, event: Element<'a>, is_alone: bool) -> Result<Option<Event>> {
        event.allow(&["trigger", "delay", "priority", "listOfEventAssignments"])?;
        if let Some(delay) = event.child("delay").and_then(Element::math)
            && self.formula(delay, Moment::Run.into())?.as_number() != Some(0.0)
        {
            return delay.refuse(format!("{} has a delay, which cannot be represented", event.title()));
        }
        if let Some(priority) = event.child("priority").and_then(Element::math).filter(|_| !is_alone) {
            return priority.refuse(format!("{} has a priority, which cannot be represented", event.title()));
        }
        let Some((element, math)) = event.child("trigger").and_then(|trigger| Some((trigger, trigger.math()?))) else {
            return Ok(None);
        };
        let trigger = self.formula(math, Moment::Run.into())?;
        let skips_start = element.flag("initialValue", true)? && {
            let start = self.formula(math, Moment::Start.into())?;
            self.start_value(&start) != 0.0
        };
        let from_trigger_time = event.flag("useValuesFromTriggerTime", true)?;
        let persistent = element.flag("persistent", true)?;
        let mut assignments = Vec::new();
        for assignment in event.list("listOfEventAssignments") {
            let Some(math) = assignment.math() else { continue };
            let state = self.inventory.target(assignment, "variable", &Kind::VALUED)?;
            let value = self.assigned_value(state, math)?;
            assignments.push(Assignment { state, value, from_trigger_time, persistent });
        }
        Ok((!assignments.is_empty()).then_some(Event { trigger, skips_start, assignments }))
    }

    /// The new amount of a species, or the new setting of a switch.
    fn assigned_value(&mut self, index: usize, math: Element<'a>) -> Result<Math> {
        if self.roles[index] == Role::Switch {
            let earlier = self.inventory.symbols[index].assigned.iter().take_while(|other| other.0 != math.0).count();
            return Ok(Expr::Number(earlier as f64 + 1.0));
        }
        Ok(self.formula(math, Moment::Run.into())? * self.volume(index, Moment::Run)?)
    }
}

fn reads_any(formula: &Math, states: &BTreeSet<usize>) -> bool {
    formula.reads(|term| matches!(term, Term::State(state) if states.contains(state)))
}

/// Whether two triggers surely never turn true together, whatever the parameters are set to.
fn are_apart(first: &Math, second: &Math) -> bool {
    let moment = |trigger: &Math| match (trigger, trigger.children()) {
        (Expr::Call(Op::Greater | Op::GreaterEq | Op::Equal, _), [Expr::Var(Term::Time), time]) => time.as_number(),
        (Expr::Call(Op::Less | Op::LessEq | Op::Equal, _), [time, Expr::Var(Term::Time)]) => time.as_number(),
        _ => None,
    };
    moment(first).zip(moment(second)).is_some_and(|(first, second)| first.max(0.0) != second.max(0.0))
}

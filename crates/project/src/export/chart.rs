//! SFC in an export: the standard's text, except that a step may hold code in any language.

use std::collections::BTreeMap;

use super::Export;
use crate::chart::{Association, Chart, Step, Transition};
use crate::il;
use crate::scan::{self, Token};
use crate::scope::Scope;
use crate::term::Term;
use crate::translation::{Obstacle, Translation};

pub(super) const STEP_ACTIONS: [&str; 2] = ["ENTRY_ACTION", "EXIT_ACTION"];
const QUALIFIERS: [&str; 11] = ["N", "R", "S", "L", "D", "P", "P0", "P1", "SD", "DS", "SL"];

pub(super) fn is_chart(body: &[Token<'_>]) -> bool {
    body.first().is_some_and(|first| first.is("INITIAL_STEP"))
}

/// Takes the tokens up to the first of `words`, which stays.
fn until<'t, 'a>(rest: &mut &'t [Token<'a>], words: &[&str]) -> &'t [Token<'a>] {
    let taken;
    (taken, *rest) = rest.split_at(rest.iter().position(|token| token.is_any(words)).unwrap_or(rest.len()));
    taken
}

impl Export<'_> {
    /// The chart, and the actions and methods that it needs.
    pub(super) fn chart(
        &self,
        mut rest: &[Token<'_>],
        is_action: impl Fn(&str) -> bool,
        scope: &mut Scope,
    ) -> Result<(Chart, Translation), Obstacle> {
        let (mut chart, mut routines, mut transitions) =
            (Chart::default(), Translation::default(), Vec::new());
        while let Some((first, tail)) = rest.split_first() {
            rest = tail;
            match (first.text.to_ascii_uppercase().as_str(), chart.steps.last_mut(), rest) {
                ("END_STEP" | "END_ACTION" | "END_TRANSITION" | ";", ..) => {}
                (word @ ("INITIAL_STEP" | "STEP"), _, [name, colon, tail @ ..]) if colon.text == ":" => {
                    rest = tail;
                    let mut body = until(&mut rest, &["END_STEP", STEP_ACTIONS[0], STEP_ACTIONS[1]]);
                    let mut step = Step {
                        line: first.line,
                        name: name.text.to_owned(),
                        initial: word != "STEP",
                        ..Step::default()
                    };
                    step.associations.extend(std::iter::from_fn(|| association(&mut body, &is_action)));
                    step.active =
                        self.step_action(&format!("{}_active", name.text), body, scope, &mut routines);
                    chart.steps.push(step);
                }
                (word @ ("ENTRY_ACTION" | "EXIT_ACTION"), Some(step), _) => {
                    let (slot, role) = if word == "EXIT_ACTION" {
                        (&mut step.exit, "exit")
                    } else {
                        (&mut step.entry, "entry")
                    };
                    *slot = self.step_action(
                        &format!("{}_{role}", step.name),
                        until(&mut rest, &["END_ACTION"]),
                        scope,
                        &mut routines,
                    );
                }
                ("TRANSITION", ..) => {
                    until(&mut rest, &["FROM"]);
                    let (from, to) = (until(&mut rest, &["TO"]), until(&mut rest, &[":=", ":"]));
                    let code = until(&mut rest, &["END_TRANSITION"]).get(1..).unwrap_or_default();
                    let condition = match code {
                        [] => return Err(Obstacle::new(first.line, "a transition without a condition")),
                        [kind, ..] if kind.is_any(&["_LD_BODY", "_FBD_BODY"]) => {
                            return Err(Obstacle::new(
                                kind.line,
                                "a graphical transition in a CoDeSys 2 export",
                            ));
                        }
                        _ if il::is_il(code) => il::condition(code, first.line, scope, &mut routines),
                        _ => Term::of(code),
                    };
                    transitions.push((first.line, from, to, condition));
                }
                _ => return Err(Obstacle::new(first.line, format!("`{}` in a chart", first.text))),
            }
        }
        let places = BTreeMap::from_iter(
            chart.steps.iter().enumerate().map(|(place, step)| (step.name.to_ascii_uppercase(), place)),
        );
        for (line, from, to, condition) in transitions {
            let steps = |list: &[Token<'_>]| {
                let names = list.iter().skip(1).filter(|token| token.is_name());
                let steps: Option<Vec<_>> =
                    names.map(|name| places.get(&name.text.to_ascii_uppercase()).copied()).collect();
                steps
                    .filter(|steps| !steps.is_empty())
                    .ok_or_else(|| Obstacle::new(line, "a transition whose steps are not in its chart"))
            };
            chart.transitions.push(Transition {
                line,
                from: steps(from)?,
                to: steps(to)?,
                priority: None,
                condition,
            });
        }
        Ok((chart, routines))
    }

    /// Makes an action of a step's code, and gives its name.
    fn step_action(
        &self,
        stem: &str,
        body: &[Token<'_>],
        scope: &mut Scope,
        out: &mut Translation,
    ) -> Option<String> {
        let (first, last) = (body.first()?, body.last()?);
        let name = scope.reserve(stem);
        out.generated(first.line, &format!("ACTION {name}:"));
        out.body(self.statements(body, first.start..last.end(), scope));
        out.generated(last.line, "END_ACTION");
        Some(name)
    }
}

/// Takes `name(qualifier);` or `name(qualifier, duration);` from the front of a step.
fn association(body: &mut &[Token<'_>], is_action: impl Fn(&str) -> bool) -> Option<Association> {
    let (statement, rest) = body.split_at(body.iter().position(|token| token.text == ";")? + 1);
    let (target, list) = statement.split_at(statement.iter().position(|token| token.text == "(")?);
    let [_, qualifier, duration @ .., _, _] = list else { return None };
    if !qualifier.is_any(&QUALIFIERS) || !target.iter().all(|token| token.is_name() || token.text == ".") {
        return None;
    }
    let duration = match duration {
        [] => None,
        [Token { text: ":=" | "=>", .. }, ..] => return None,
        [Token { text: ",", .. }, duration @ ..] | duration => Some(scan::join(duration)),
    };
    let (line, target) = (target.first()?.line, scan::join(target));
    *body = rest;
    Some(Association {
        line,
        is_action: is_action(&target),
        target,
        qualifier: qualifier.text.to_ascii_uppercase(),
        duration,
    })
}

//! A sequential function chart that was drawn, and its form as text.

mod flat;
mod matiec;

pub(crate) use flat::step_type;

use crate::term::Term;
use crate::translation::Translation;

#[derive(Default)]
pub(crate) struct Chart {
    pub steps: Vec<Step>,
    /// Of alternatives, the preferred one comes first.
    pub transitions: Vec<Transition>,
}

#[derive(Default)]
pub(crate) struct Step {
    pub line: u32,
    pub name: String,
    pub initial: bool,
    pub associations: Vec<Association>,
    /// The actions that it calls as it is entered, while it is active, and as it is left.
    pub entry: Option<String>,
    pub active: Option<String>,
    pub exit: Option<String>,
}

pub(crate) struct Association {
    pub line: u32,
    /// An action, or a BOOL variable.
    pub target: String,
    pub is_action: bool,
    /// In upper case.
    pub qualifier: String,
    pub duration: Option<String>,
}

pub(crate) struct Transition {
    pub line: u32,
    /// Indices of steps.
    pub from: Vec<usize>,
    pub to: Vec<usize>,
    pub priority: Option<u32>,
    pub condition: Term,
}

impl Chart {
    /// The chart as a POU's body, followed by the actions and methods that it needs.
    pub(crate) fn with(&self, routines: Translation) -> Translation {
        let mut out = Translation::default();
        let mut leaving = vec![Vec::new(); self.steps.len()];
        self.transitions.iter().for_each(|transition| leaving[transition.from[0]].push(transition));
        for (step, transitions) in self.steps.iter().zip(leaving) {
            out.generated(
                step.line,
                &format!("{}STEP {}:", if step.initial { "INITIAL_" } else { "" }, step.name),
            );
            for Association { line, target, qualifier, duration, .. } in &step.associations {
                let duration = duration.as_ref().map(|duration| format!(", {duration}")).unwrap_or_default();
                out.generated(*line, &format!("  {target}({qualifier}{duration});"));
            }
            for (word, action) in [("ENTRY", &step.entry), ("ACTIVE", &step.active), ("EXIT", &step.exit)] {
                let Some(action) = action else { continue };
                out.generated(step.line, &format!("  {word}_ACTION {action}(); END_ACTION"));
            }
            out.generated(step.line, "END_STEP");
            for Transition { line, from, to, priority, condition } in transitions {
                let priority =
                    priority.map(|priority| format!(" (PRIORITY := {priority})")).unwrap_or_default();
                let (from, to) = (self.names(from), self.names(to));
                out.generated(
                    *line,
                    &format!("TRANSITION{priority} FROM {from} TO {to} := {condition}; END_TRANSITION"),
                );
            }
        }
        out.append(routines);
        out
    }

    fn names(&self, steps: &[usize]) -> String {
        let names = Vec::from_iter(steps.iter().map(|&step| self.steps[step].name.as_str())).join(", ");
        if steps.len() > 1 { format!("({names})") } else { names }
    }
}

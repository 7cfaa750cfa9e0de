//! Where a chart that matiec compiles departs from the standard, and programs have come to rely on it.

use std::collections::{BTreeMap, BTreeSet};

use super::{Association, Chart};
use crate::scan;
use crate::scope::Scope;
use crate::translation::Translation;

fn action(line: u32, stem: &str, statement: &str, scope: &mut Scope, out: &mut Translation) -> String {
    let name = scope.reserve(stem);
    out.generated(line, &format!("ACTION {name}: {statement} END_ACTION"));
    name
}

impl Chart {
    /// Gives `routines`, with the actions that this adds.
    pub(crate) fn follow_matiec(&mut self, routines: Translation, scope: &mut Scope) -> Translation {
        let mut out = Translation::default();
        self.share_variables(&routines, scope, &mut out);
        self.skip_first_pulses(scope, &mut out);
        out.append(routines);
        out
    }

    /// A BOOL variable is written only by the steps that are active or just left. This shows if an
    /// action writes it too, and then its associations become actions that run before all others.
    fn share_variables(&mut self, routines: &Translation, scope: &mut Scope, out: &mut Translation) {
        let tokens = scan::tokens(routines.text(), 1);
        let stores =
            tokens.windows(3).filter(|row| row[2].text == ":=" && !matches!(row[0].text, "(" | "," | "."));
        let mut written = BTreeSet::from_iter(stores.map(|row| row[1].text.to_ascii_uppercase()));
        for association in self.steps.iter().flat_map(|step| &step.associations) {
            if association.is_action || !["N", "S", "R"].contains(&association.qualifier.as_str()) {
                written.remove(&association.target.to_ascii_uppercase());
            }
        }
        let mut actions = BTreeMap::new();
        for step in &mut self.steps {
            for association in std::mem::take(&mut step.associations) {
                let Association { line, ref target, .. } = association;
                if !written.contains(&target.to_ascii_uppercase()) {
                    step.associations.push(association);
                    continue;
                }
                let [release, set, reset] = actions.entry(target.to_ascii_uppercase()).or_insert_with(|| {
                    [("release", "FALSE"), ("set", "TRUE"), ("reset", "FALSE")].map(|(verb, value)| {
                        action(
                            line,
                            &format!("{verb}_{target}"),
                            &format!("{target} := {value};"),
                            scope,
                            out,
                        )
                    })
                });
                let uses = match association.qualifier.as_str() {
                    "N" => vec![(set, "N"), (release, "P0")],
                    "S" => vec![(set, "N")],
                    _ => vec![(reset, "N")],
                };
                step.associations.extend(uses.into_iter().map(|(name, qualifier)| Association {
                    line,
                    target: name.clone(),
                    is_action: true,
                    qualifier: qualifier.to_owned(),
                    duration: None,
                }));
            }
        }
    }

    /// An initial step does not count as entered when the chart starts.
    fn skip_first_pulses(&mut self, scope: &mut Scope, out: &mut Translation) {
        let is_pulse = |each: &Association| each.is_action && ["P", "P1"].contains(&each.qualifier.as_str());
        for step in
            self.steps.iter_mut().filter(|step| step.initial && step.associations.iter().any(is_pulse))
        {
            let flag = scope.add(step.line, &format!("{}_was_left", step.name), "BOOL");
            let target =
                action(step.line, &format!("leave_{}", step.name), &format!("{flag} := TRUE;"), scope, out);
            for pulse in step.associations.iter_mut().filter(|each| is_pulse(each)) {
                let statement = format!("IF {flag} THEN {}(); END_IF;", pulse.target);
                pulse.target = action(pulse.line, &format!("again_{}", pulse.target), &statement, scope, out);
            }
            step.exit = Some(target);
        }
    }
}

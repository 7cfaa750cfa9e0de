//! A chart as plain statements, for the body of an action, where ST has no place for steps.
//!
//! Each step is an instance of a small block with the usual `x` and `t`. The cycle is that of CODESYS:
//! exit, entry and step actions, then the qualified actions by name, then the transitions.

use std::collections::BTreeMap;

use super::{Association, Chart};
use crate::scan;
use crate::scope::Scope;
use crate::term::Term;
use crate::translation::{Obstacle, Translation};

/// Declares the block that the steps of a POU's inner charts are instances of.
pub(crate) fn step_type(pou: &str, line: u32, out: &mut Translation) {
    let text = [
        &format!("FUNCTION_BLOCK _{pou}_Step"),
        "VAR_INPUT x, entered, left, due : BOOL; END_VAR",
        "VAR_OUTPUT t : TIME; END_VAR",
        "VAR clock : TON; END_VAR",
        "  IF due OR left THEN x := due; entered := due; due := FALSE; END_IF;",
        "  IF entered THEN clock(IN := FALSE); END_IF;",
        "  IF x THEN clock(IN := TRUE, PT := T#49d); t := clock.ET; END_IF;",
        "END_FUNCTION_BLOCK",
    ];
    out.generated(line, &text.join("\n"));
}

struct Flattener<'a> {
    chart: &'a Chart,
    scope: &'a mut Scope,
    /// The variable of each step.
    names: Vec<String>,
    /// Those that differ from their step's name, which was taken.
    renamed: BTreeMap<String, String>,
    /// The flags that stored actions are kept in.
    stored: Vec<String>,
    out: Translation,
}

impl Chart {
    pub(crate) fn flatten(&self, pou: &str, line: u32, scope: &mut Scope) -> Result<Translation, Obstacle> {
        let (mut names, mut renamed) = (Vec::new(), BTreeMap::new());
        for step in &self.steps {
            let ty = format!("_{pou}_Step{}", if step.initial { " := (due := TRUE)" } else { "" });
            names.push(if scope.declares(&step.name) {
                let name = scope.add(step.line, &step.name, &ty);
                renamed.insert(step.name.to_ascii_uppercase(), name.clone());
                name
            } else {
                scope.add_exactly(step.line, &step.name, &ty)
            });
        }
        let mut cycle =
            Flattener { chart: self, scope, names, renamed, stored: Vec::new(), out: Translation::default() };
        cycle.step_actions();
        cycle.qualified_actions()?;
        cycle.transitions();

        let flags = |flags: [&str; 2]| {
            let declared = Vec::from_iter(flags.into_iter().filter(|flag| cycle.scope.declares(flag)));
            (!declared.is_empty()).then(|| declared.join(" OR "))
        };
        let mut out = Translation::default();
        if let Some(resets) = flags(["SFCInit", "SFCReset"]) {
            out.generated(line, &format!("  IF {resets} THEN"));
            for (step, name) in self.steps.iter().zip(&cycle.names) {
                let due = Term::truth(step.initial);
                out.generated(
                    step.line,
                    &format!("    {name}.x := FALSE; {name}.left := FALSE; {name}.due := {due};"),
                );
            }
            cycle.stored.iter().for_each(|flag| out.generated(line, &format!("    {flag} := FALSE;")));
            out.generated(line, "  END_IF;");
        }
        if let Some(halts) = flags(["SFCInit", "SFCPause"]) {
            out.generated(line, &format!("  IF {halts} THEN RETURN; END_IF;"));
        }
        out.append(cycle.out);
        Ok(out)
    }
}

impl Flattener<'_> {
    fn step_actions(&mut self) {
        let steps = || self.chart.steps.iter().zip(&self.names);
        steps().for_each(|(step, name)| self.out.generated(step.line, &format!("  {name}();")));
        for flag in ["left", "entered", "x"] {
            for (step, name) in steps() {
                let action = match flag {
                    "left" => &step.exit,
                    "entered" => &step.entry,
                    _ => &step.active,
                };
                let Some(action) = action else { continue };
                self.out.generated(step.line, &format!("  IF {name}.{flag} THEN {action}(); END_IF;"));
            }
        }
    }

    fn qualified_actions(&mut self) -> Result<(), Obstacle> {
        let mut actions = BTreeMap::<_, Vec<(usize, &Association)>>::new();
        for (index, step) in self.chart.steps.iter().enumerate() {
            for association in &step.associations {
                let key = (association.is_action, association.target.to_ascii_uppercase());
                actions.entry(key).or_default().push((index, association));
            }
        }
        actions.values().try_for_each(|associations| self.action(associations))
    }

    /// The charts of one POU share an action's state, so that one can reset what another has set.
    fn action(&mut self, associations: &[(usize, &Association)]) -> Result<(), Obstacle> {
        let (mut asks, mut sets, mut resets) = (Vec::new(), Vec::new(), Vec::new());
        for &(step, Association { line, qualifier, duration, .. }) in associations {
            let (step, duration) = (&self.names[step], duration.as_deref().unwrap_or("T#0s"));
            let (list, condition) = match qualifier.as_str() {
                "N" => (&mut asks, format!("{step}.x")),
                "P" | "P1" => (&mut asks, format!("{step}.entered")),
                "P0" => (&mut asks, format!("{step}.left")),
                "L" => (&mut asks, format!("{step}.x AND {step}.t < {duration}")),
                "D" => (&mut asks, format!("{step}.x AND {step}.t >= {duration}")),
                "DS" => (&mut sets, format!("{step}.x AND {step}.t >= {duration}")),
                "S" => (&mut sets, format!("{step}.x")),
                "R" => (&mut resets, format!("{step}.x")),
                _ => {
                    return Err(Obstacle::new(
                        *line,
                        format!("the qualifier {qualifier} in a chart within an action"),
                    ));
                }
            };
            list.push(Term::written(&condition));
        }
        let Association { line, ref target, is_action, .. } = *associations[0].1;
        let stored = self.scope.shared(line, &format!("{target}_stored"));
        let spared = (!resets.is_empty()).then(|| Term::apply("OR", &resets).negated());
        let unless_reset = |mut terms: Vec<Term>| {
            terms.push(Term::atom(&stored));
            Term::apply("AND", &Vec::from_iter([Term::apply("OR", &terms)].into_iter().chain(spared.clone())))
        };
        if !sets.is_empty() || spared.is_some() {
            self.out.generated(line, &format!("  {stored} := {};", unless_reset(sets)));
        }
        let on = unless_reset(asks);
        let effect = if is_action {
            let [is_on, was_on] =
                ["on", "was_on"].map(|state| self.scope.add(line, &format!("{target}_{state}"), "BOOL"));
            format!(
                "  {was_on} := {is_on};\n  {is_on} := {on};\n  IF {is_on} OR {was_on} THEN {target}(); END_IF;"
            )
        } else {
            format!("  {target} := {on};")
        };
        self.out.generated(line, &effect);
        self.stored.push(stored);
        Ok(())
    }

    /// One that fires marks its steps as left, which keeps later alternatives from firing.
    fn transitions(&mut self) {
        for (step, name) in self.chart.steps.iter().zip(&self.names) {
            self.out.generated(step.line, &format!("  {name}.entered := FALSE; {name}.left := FALSE;"));
        }
        for transition in &self.chart.transitions {
            let names = |steps: &[usize]| Vec::from_iter(steps.iter().map(|&step| &self.names[step]));
            let ready =
                names(&transition.from).into_iter().map(|name| format!("{name}.x AND NOT {name}.left"));
            let leave = names(&transition.from).into_iter().map(|name| format!("{name}.left := TRUE;"));
            let enter = names(&transition.to).into_iter().map(|name| format!("{name}.due := TRUE;"));
            let fire = self
                .with_variables(&transition.condition)
                .guarding(&Vec::from_iter(leave.chain(enter)).join(" "));
            self.out.generated(
                transition.line,
                &format!("  IF {} THEN {fire} END_IF;", Vec::from_iter(ready).join(" AND ")),
            );
        }
    }

    fn with_variables(&self, condition: &Term) -> Term {
        let tokens = scan::tokens(condition.text(), 1);
        let mut text = condition.text().to_owned();
        for (at, token) in tokens.iter().enumerate().rev() {
            let is_root = (at == 0 || tokens[at - 1].text != ".")
                && tokens.get(at + 1).is_some_and(|next| next.text == ".");
            if let Some(name) = self.renamed.get(&token.text.to_ascii_uppercase()).filter(|_| is_root) {
                text.replace_range(token.start..token.end(), name);
            }
        }
        Term::written(&text)
    }
}

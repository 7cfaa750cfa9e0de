//! A POU of an export, and the actions that follow it.

use super::{Export, Object};
use crate::scan::Token;
use crate::scope::Scope;
use crate::translation::{Obstacle, Translation};
use crate::{chart, il, text, twincat};

/// The inputs and the outputs of the standard blocks, in the order of their pins.
const STANDARD_PINS: [(&str, &str, &str); 12] = [
    ("TON", "IN PT", "Q ET"),
    ("TOF", "IN PT", "Q ET"),
    ("TP", "IN PT", "Q ET"),
    ("RTC", "EN PDT", "Q CDT"),
    ("R_TRIG", "CLK", "Q"),
    ("F_TRIG", "CLK", "Q"),
    ("SR", "SET1 RESET", "Q1"),
    ("RS", "SET RESET1", "Q1"),
    ("SEMA", "CLAIM RELEASE", "BUSY"),
    ("CTU", "CU RESET PV", "Q CV"),
    ("CTD", "CD LOAD PV", "Q CV"),
    ("CTUD", "CU CD RESET LOAD PV", "QU QD CV"),
];

impl Export<'_> {
    pub(super) fn pou(&self, pou: &Object<'_>, actions: &[Object<'_>], out: &mut Translation) {
        let (first, last) = (pou.tokens[0], pou.tokens[pou.tokens.len() - 1]);
        let inner = &pou.tokens[..pou.tokens.len() - 1];
        let heading = inner.iter().take_while(|token| token.line == first.line).count();
        let (head, body) =
            inner.split_at(inner.iter().rposition(|token| token.is("END_VAR")).map_or(heading, |at| at + 1));
        let name = head.get(1).map_or("", |name| name.text);
        let mut scope = Scope::default();
        scope.read(head);
        let is_action = |name: &str| actions.iter().any(|action| action.tokens[1].is(name));

        let mut code = Translation::default();
        if super::chart::is_chart(body) {
            let chart = self.chart(body, is_action, &mut scope);
            code.body(chart.map(|(chart, routines)| chart.with(routines)));
        } else {
            code.body(self.statements(body, head[head.len() - 1].end()..last.start, &mut scope));
        }
        let mut has_inner_chart = false;
        for action in actions {
            let (heading, rest) = action.tokens.split_at(2);
            let [body @ .., end] = rest else { continue };
            let (start, body) = match body {
                [colon, body @ ..] if colon.text == ":" => (colon.end(), body),
                _ => (heading[1].end(), body),
            };
            code.generated(heading[0].line, &format!("ACTION {}:", heading[1].text));
            let mut more = Translation::default();
            has_inner_chart |= super::chart::is_chart(body);
            code.body(match super::chart::is_chart(body) {
                true => self.chart(body, is_action, &mut scope).and_then(|(chart, routines)| {
                    more = routines;
                    chart.flatten(name, heading[0].line, &mut scope)
                }),
                false => self.statements(body, start..end.start, &mut scope),
            });
            code.generated(end.line, "END_ACTION");
            code.append(more);
        }
        // Old versions spell it as one word.
        let word = first.text.to_ascii_uppercase().replace("FUNCTIONBLOCK", "FUNCTION_BLOCK");
        let is_respelt = !first.is(&word);
        if is_respelt {
            out.generated(first.line, &word);
        }
        self.declarations(&head[usize::from(is_respelt)..], out);
        scope.write("VAR", out);
        out.append(code);
        out.generated(last.line, &format!("END_{word}"));
        if has_inner_chart {
            chart::step_type(name, first.line, out);
        }
    }

    /// Any body but a chart. `bytes` are those of the tokens, and of the comments and pragmas around them.
    pub(super) fn statements(
        &self,
        body: &[Token<'_>],
        bytes: std::ops::Range<usize>,
        scope: &mut Scope,
    ) -> Result<Translation, Obstacle> {
        let mut out = Translation::default();
        let Some(first) = body.first() else { return Ok(out) };
        if first.is_any(&["_LD_BODY", "_FBD_BODY"]) {
            return self.networks(body)?.translate(scope);
        }
        if first.is("_CFC_BODY") {
            return Err(Obstacle::new(first.line, "a CFC body in a CoDeSys 2 export"));
        }
        if il::is_il(body) {
            return il::translate(body, None, scope);
        }
        let line = first.line - self.text[bytes.start..first.start].matches('\n').count() as u32;
        out.verbatim(self.origin(&Token { text: "", start: bytes.start, line }), self.text[bytes].trim_end());
        Ok(out)
    }

    /// The names of the inputs and outputs of a POU in this file, or in its own file beside it.
    pub(super) fn pins(&self, name: &str) -> Option<[Vec<String>; 2]> {
        let beside = || {
            let path = twincat::locate(self.path.parent()?, &format!("{name}.EXP"));
            let text = text::read(&path).ok()?;
            Export::split(&path, &text).ok()?.own_pins(name)
        };
        let standard = || {
            let (_, inputs, outputs) =
                STANDARD_PINS.iter().find(|(own, ..)| own.eq_ignore_ascii_case(name))?;
            Some([inputs, outputs].map(|pins| pins.split(' ').map(str::to_owned).collect()))
        };
        self.own_pins(name).or_else(standard).or_else(beside)
    }

    fn own_pins(&self, name: &str) -> Option<[Vec<String>; 2]> {
        let is_named = |object: &&Object<'_>| {
            object.tokens[0].is_any(&["FUNCTION_BLOCK", "FUNCTIONBLOCK", "PROGRAM"])
                && object.tokens[1].is(name)
        };
        let tokens = &self.objects.iter().find(is_named)?.tokens;
        let (mut pins, mut side, mut in_names) = ([Vec::new(), Vec::new()], None, false);
        for token in tokens {
            match token.text.to_ascii_uppercase().as_str() {
                "VAR_INPUT" | "VAR_IN_OUT" => (side, in_names) = (Some(0), true),
                "VAR_OUTPUT" => (side, in_names) = (Some(1), true),
                "END_VAR" => side = None,
                ";" => in_names = true,
                ":" | "AT" => in_names = false,
                "," | "CONSTANT" | "RETAIN" | "PERSISTENT" => {}
                _ => side
                    .filter(|_| in_names)
                    .into_iter()
                    .for_each(|side| pins[side].push(token.text.to_owned())),
            }
        }
        Some(pins)
    }
}

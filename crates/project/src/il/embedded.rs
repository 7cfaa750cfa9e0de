//! Finds the IL bodies in a text, and puts ST in their place.

use std::ops::Range;

use scanback_syntax::Origin;

use crate::scan::{self, Token};
use crate::scope::Scope;
use crate::translation::Translation;

const UNITS: [&str; 4] = ["PROGRAM", "FUNCTION", "FUNCTION_BLOCK", "METHOD"];
const CLOSERS: [&str; 7] = [
    "END_PROGRAM",
    "END_FUNCTION",
    "END_FUNCTION_BLOCK",
    "END_METHOD",
    "END_ACTION",
    "END_TRANSITION",
    "END_STEP",
];

/// Whether a body starts as only IL can: with an operator, and no `;` on that line.
pub(crate) fn is_il(mut body: &[Token<'_>]) -> bool {
    while let [_, Token { text: ":", .. }, rest @ ..] = body {
        body = rest;
    }
    let Some((first, rest)) = body.split_first() else { return false };
    let mut row = rest.iter().take_while(|token| token.line == first.line);
    let next = rest.first();
    match next.filter(|next| next.line == first.line) {
        None => first.is("RET") && next.is_none_or(|next| next.is_name()),
        // A call with a line for each argument is ST only if a `;` follows.
        Some(Token { text: "(", .. }) if first.is_name() && row.clone().count() == 1 => {
            let after = rest.iter().skip_while(|token| !matches!(token.text, ")" | ";")).nth(1);
            after.is_some_and(|after| after.is("ST"))
        }
        Some(next) => {
            first.is_any(&["LD", "LDN", "CAL", "JMP"])
                && !matches!(next.text, ":=" | "." | "[" | "(" | "^" | ",")
                && !row.any(|token| token.text == ";")
        }
    }
}

/// A POU or a method.
struct Unit {
    scope: Scope,
    /// The token in front of which declarations are added.
    declarations: usize,
    methods: Translation,
}

/// Bytes of the text, and what takes their place.
type Edit = (Range<usize>, Translation);

/// `None` if there is no IL in the text, which starts on line `line` of its file.
pub(crate) fn translate_within(text: &str, line: u32) -> Option<Translation> {
    let tokens = scan::tokens(text, line);
    let (mut edits, mut units) = (Vec::<Edit>::new(), Vec::<(Range<usize>, Option<Unit>)>::new());
    let (mut at, mut in_transition) = (0, false);
    // The POU or method that bodies belong to, and the POU that a method stands in.
    let (mut current, mut outer) = (None, None);
    while let Some(token) = tokens.get(at) {
        let is_named = tokens.get(at + 1).is_some_and(Token::is_name);
        at += 1;
        let is_condition = in_transition && token.text == ":";
        if token.is_any(&UNITS) && is_named {
            let header = at;
            at += tokens[at..]
                .iter()
                .take_while(|next| next.line == token.line && !opens_section(next))
                .count();
            outer = if token.is("METHOD") { outer } else { Some(units.len()) };
            current = Some(units.len());
            units.push((header..at, None));
        } else if token.is("END_VAR") {
            current.into_iter().for_each(|unit: usize| units[unit].0.end = at);
        } else if token.is("ACTION") && is_named
            || token.is_any(&["ENTRY_ACTION", "EXIT_ACTION", "ACTIVE_ACTION"])
        {
            at += usize::from(token.is("ACTION"));
            at += usize::from(tokens.get(at).is_some_and(|next| next.text == ":"));
        } else if !is_condition {
            current = if token.is("END_METHOD") { outer } else { current };
            in_transition = token.is("TRANSITION") || in_transition && !matches!(token.text, ";");
            continue;
        }
        in_transition = false;
        let Some(index) = current.filter(|_| is_il(&tokens[at..])) else { continue };
        let body = &tokens[at..at + length(&tokens[at..])];
        let (Some(first), Some(last)) = (body.first(), body.last()) else { continue };
        at += body.len();
        let (header, unit) = &mut units[index];
        let unit = unit.get_or_insert_with(|| {
            let mut scope = Scope::default();
            scope.read(&tokens[header.clone()]);
            Unit { scope, declarations: header.end, methods: Translation::default() }
        });
        let mut out = Translation::default();
        if is_condition {
            let name = super::condition(body, first.line, &mut unit.scope, &mut unit.methods);
            out.generated(first.line, &format!(":= {name};"));
        } else {
            out.body(super::translate(body, None, &mut unit.scope));
        }
        edits.push((if is_condition { token.start } else { first.start }..last.end(), out));
    }
    if edits.is_empty() {
        return None;
    }
    for unit in units.into_iter().filter_map(|(_, unit)| unit) {
        let mut out = Translation::default();
        unit.scope.write("VAR", &mut out);
        out.append(unit.methods);
        let offset = tokens[unit.declarations - 1].end();
        edits.push((offset..offset, out));
    }
    Some(splice(text, line, edits))
}

fn opens_section(token: &Token<'_>) -> bool {
    token.is_any(&["VAR", "VAR_INPUT", "VAR_OUTPUT", "VAR_IN_OUT", "VAR_TEMP", "VAR_EXTERNAL"])
}

/// How many of the tokens belong to the body that they start with.
fn length(tokens: &[Token<'_>]) -> usize {
    let ends = |at: usize| {
        let starts_line = at > 0 && tokens[at - 1].line < tokens[at].line;
        let is_named = tokens.get(at + 1).is_some_and(Token::is_name);
        tokens[at].is_any(&CLOSERS)
            || starts_line && is_named && (tokens[at].is("ACTION") || tokens[at].is_any(&UNITS))
    };
    (0..tokens.len()).find(|&at| ends(at)).unwrap_or(tokens.len())
}

fn splice(text: &str, mut line: u32, mut edits: Vec<Edit>) -> Translation {
    edits.sort_by_key(|(range, _)| (range.start, range.end));
    edits.push((text.len()..text.len(), Translation::default()));
    let (mut out, mut done) = (Translation::default(), 0);
    for (range, replacement) in edits {
        let indent = text[..done].chars().rev().take_while(|&c| c != '\n').count() as u32;
        let kept = text[done..range.start].trim_end_matches([' ', '\t']);
        if !kept.trim().is_empty() {
            out.verbatim(Origin { line, indent }, kept.strip_suffix('\n').unwrap_or(kept));
        }
        out.append(replacement);
        line += text[done..range.end].matches('\n').count() as u32;
        done = range.end;
    }
    out
}

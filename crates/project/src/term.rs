//! ST expressions under construction, with no more brackets than they need.

use std::fmt;

use crate::scan::{self, Token};

/// The standard functions that ST has operators for, and how tightly those bind.
const OPERATORS: [(&str, &str, u8); 14] = [
    ("OR", "OR", 1),
    ("XOR", "XOR", 2),
    ("AND", "AND", 3),
    ("EQ", "=", COMPARISON),
    ("NE", "<>", COMPARISON),
    ("LT", "<", COMPARISON),
    ("LE", "<=", COMPARISON),
    ("GT", ">", COMPARISON),
    ("GE", ">=", COMPARISON),
    ("ADD", "+", 5),
    ("SUB", "-", 5),
    ("MUL", "*", 6),
    ("DIV", "/", 6),
    ("MOD", "MOD", 6),
];
const COMPARISON: u8 = 4;
const UNARY: u8 = 7;
const ATOM: u8 = 8;

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Term {
    text: String,
    binding: u8,
    /// Whether it is a sum or product, which ST keeps at 32 bits or more until it is stored.
    pub may_overflow: bool,
    /// Whether it calls a function.
    pub calls: bool,
}

pub(crate) fn is_operator(function: &str) -> bool {
    OPERATORS.iter().any(|(name, ..)| name.eq_ignore_ascii_case(function))
}

/// Whether it is all the same if the operands wrap before the function, or its result after it.
pub(crate) fn is_modular(function: &str) -> bool {
    ["ADD", "SUB", "MUL", "MOVE"].iter().any(|name| name.eq_ignore_ascii_case(function))
}

impl Term {
    fn new(text: String, binding: u8) -> Self {
        Self { text, binding, may_overflow: false, calls: false }
    }

    /// A variable or a literal.
    pub(crate) fn atom(text: impl Into<String>) -> Self {
        Self::new(text.into(), ATOM)
    }

    pub(crate) fn truth(value: bool) -> Self {
        Self::atom(if value { "TRUE" } else { "FALSE" })
    }

    /// Any expression that a user wrote.
    pub(crate) fn written(text: &str) -> Self {
        Self::of(&scan::tokens(text, 1))
    }

    /// CODESYS allows a `;` at the end.
    pub(crate) fn of(tokens: &[Token<'_>]) -> Self {
        let tokens = &tokens[..tokens.iter().rposition(|token| token.text != ";").map_or(0, |last| last + 1)];
        let (mut depth, mut binding) = (0, ATOM);
        for (nth, token) in tokens.iter().enumerate() {
            let is_sign = token.text.len() == 1 && "+-*/<>=&".contains(token.text);
            if nth == 0 && (is_sign || token.is("NOT")) {
                binding = UNARY;
            } else if depth == 0
                && (is_sign || token.is_any(&["AND", "OR", "XOR", "MOD", "AND_THEN", "OR_ELSE"]))
            {
                binding = 0;
            }
            depth += token.nesting();
        }
        Self::new(scan::join(tokens), binding)
    }

    pub(crate) fn call(function: &str, arguments: &[String]) -> Self {
        Self { calls: true, ..Self::atom(format!("{function}({})", arguments.join(", "))) }
    }

    /// A function of operands in order, as an operator if there is one.
    pub(crate) fn apply(function: &str, operands: &[Self]) -> Self {
        let operator = OPERATORS.iter().find(|(name, ..)| name.eq_ignore_ascii_case(function));
        match (operator, operands) {
            (None, [only]) if function.eq_ignore_ascii_case("NOT") => only.negated(),
            (None, [only]) if function.eq_ignore_ascii_case("MOVE") => only.clone(),
            (Some(&(_, _, binding)), [only]) if binding != COMPARISON => only.clone(),
            (Some(&(_, sign, binding)), [first, rest @ ..]) if binding != COMPARISON || rest.len() == 1 => {
                let mut text = first.within(binding + u8::from(binding == COMPARISON));
                for operand in rest {
                    let regroups = binding < COMPARISON;
                    text += &format!(" {sign} {}", operand.within(binding + u8::from(!regroups)));
                }
                let calls = operands.iter().any(|operand| operand.calls);
                let may_overflow = is_modular(function) && !operands.iter().all(Self::is_literal);
                Self { text, binding, may_overflow, calls }
            }
            _ => Self::call(function, &Vec::from_iter(operands.iter().map(Self::to_string))),
        }
    }

    pub(crate) fn negated(&self) -> Self {
        match self.constant() {
            Some(value) => Self::truth(!value),
            None => Self { calls: self.calls, ..Self::new(format!("NOT {}", self.within(ATOM)), UNARY) },
        }
    }

    pub(crate) fn negated_if(self, negate: bool) -> Self {
        if negate { self.negated() } else { self }
    }

    pub(crate) fn constant(&self) -> Option<bool> {
        [false, true].into_iter().find(|&value| self.text.eq_ignore_ascii_case(&Self::truth(value).text))
    }

    pub(crate) fn is_literal(&self) -> bool {
        let text = self.text.trim_start_matches(['-', '+']);
        let is_marked = text.starts_with(|c: char| c.is_ascii_digit() || c == '\'' || c == '"')
            || text.split_once('#').is_some_and(|(prefix, _)| scan::is_name(prefix));
        self.binding >= UNARY && is_marked || self.constant().is_some()
    }

    /// Whether it can be written twice at no cost.
    pub(crate) fn is_simple(&self) -> bool {
        self.is_literal() || scan::is_name(&self.text)
    }

    /// Whether it had better get a name, for its readers' sake and to keep within the limits on nesting.
    pub(crate) fn is_long(&self) -> bool {
        self.text.len() > 240
    }

    pub(crate) fn text(&self) -> &str {
        &self.text
    }

    fn within(&self, binding: u8) -> String {
        if self.binding < binding { format!("({})", self.text) } else { self.text.clone() }
    }

    /// Statements that run only if this is TRUE.
    pub(crate) fn guarding(&self, statements: &str) -> String {
        if self.constant() == Some(true) {
            statements.to_owned()
        } else {
            format!("IF {self} THEN {statements} END_IF;")
        }
    }
}

impl fmt::Display for Term {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.text)
    }
}

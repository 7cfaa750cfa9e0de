//! Cuts IL into instructions.

use crate::scan::{self, Token};
use crate::term::{self, Term};
use crate::translation::Obstacle;

/// The inputs of standard blocks that are operators too: `IN timer` sets `timer.IN`, and calls it.
const PINS: [&str; 8] = ["S1", "R1", "CLK", "CU", "CD", "PV", "IN", "PT"];

/// For which value of the accumulator something happens; `None` for any.
pub(super) type When = Option<bool>;

pub(super) struct Instruction<'t, 'a> {
    pub line: u32,
    pub operation: Operation<'t, 'a>,
}

pub(super) enum Operation<'t, 'a> {
    Label(&'a str),
    Load(Term),
    Store {
        target: String,
        negated: bool,
    },
    /// `S`, `R`, or the name of a block's input.
    Drive {
        pin: String,
        target: String,
    },
    /// Its first argument is the accumulator.
    Apply {
        function: String,
        operands: Vec<Term>,
    },
    Defer {
        function: String,
        negated: bool,
        first: Option<Term>,
    },
    Resume,
    /// A function with a list of all its arguments.
    Evaluate {
        function: String,
        arguments: &'t [Token<'a>],
    },
    Call {
        when: When,
        block: String,
        arguments: &'t [Token<'a>],
    },
    Jump {
        when: When,
        label: &'a str,
    },
    Return {
        when: When,
    },
}

pub(super) fn instructions<'t, 'a>(mut rest: &'t [Token<'a>]) -> Result<Vec<Instruction<'t, 'a>>, Obstacle> {
    let mut all = Vec::new();
    while let Some(first) = rest.first() {
        let line = first.line;
        let operation = match rest {
            [label, colon, tail @ ..] if colon.text == ":" && label.is_name() => {
                rest = tail;
                Operation::Label(label.text)
            }
            _ => operation(&mut rest).map_err(|reason| Obstacle::new(line, reason))?,
        };
        all.push(Instruction { line, operation });
    }
    Ok(all)
}

/// Whether `word` is `stem`, `stem`C or `stem`CN.
fn conditional(word: &str, stem: &str) -> Option<When> {
    match word.strip_prefix(stem)? {
        "" => Some(None),
        "C" => Some(Some(true)),
        "CN" | "N" => Some(Some(false)),
        _ => None,
    }
}

/// Takes an instruction from the front of `rest`, which is not empty.
fn operation<'t, 'a>(rest: &mut &'t [Token<'a>]) -> Result<Operation<'t, 'a>, String> {
    let all = *rest;
    let (row, below) = all.split_at(all.iter().take_while(|token| token.line == all[0].line).count());
    *rest = below;
    // `&N` and `Library.Function` are several tokens.
    let continues = |pair: &&[Token<'_>]| {
        pair[0].end() == pair[1].start
            && (pair[0].text == "." || pair[1].text == "." || pair[0].text == "&" && pair[1].is("N"))
    };
    let (head, operands) = row.split_at(1 + row.windows(2).take_while(continues).count());
    let function = scan::join(head).replace('&', "AND");
    let word = function.to_ascii_uppercase();
    let operand = || match operands {
        [] => Err(format!("{word} without an operand")),
        _ => Ok(scan::join(operands)),
    };
    let mut list = |open: usize| {
        let mut depth = 0;
        let closes = |token: &Token<'_>| {
            depth += token.nesting();
            depth == 0
        };
        let close =
            open + all[open..].iter().position(closes).ok_or("a list of arguments that never ends")?;
        *rest = &all[close + 1..];
        Ok::<_, String>(&all[open + 1..close])
    };

    if let Some(when) = conditional(&word, "CAL") {
        operand()?;
        let open = operands.iter().position(|token| token.text == "(");
        let block = scan::join(&operands[..open.unwrap_or(operands.len())]);
        let open =
            open.map(|open| head.len() + open).or_else(|| (below.first()?.text == "(").then_some(row.len()));
        return Ok(Operation::Call {
            when,
            block,
            arguments: open.map(list).transpose()?.unwrap_or_default(),
        });
    }
    if let Some(when) = conditional(&word, "JMP") {
        let [label] = operands else { return Err(format!("{word} without a label")) };
        return Ok(Operation::Jump { when, label: label.text });
    }
    if let Some(when) = conditional(&word, "RET") {
        return Ok(Operation::Return { when });
    }
    let negated = ["LDN", "STN", "ANDN", "ORN", "XORN"].contains(&word.as_str());
    let function = if negated { word[..word.len() - 1].to_owned() } else { function };
    let is_formal = all.get(head.len() + 2).is_some_and(|token| token.text == ":=");
    Ok(match (word.as_str(), operands) {
        (")", []) => Operation::Resume,
        ("LD" | "LDN", _) => Operation::Load(Term::written(&operand()?).negated_if(negated)),
        ("ST" | "STN", _) => Operation::Store { target: operand()?, negated },
        (pin, _) if PINS.contains(&pin) || matches!(pin, "S" | "R") => {
            Operation::Drive { target: operand()?, pin: pin.to_owned() }
        }
        (_, [open, first @ ..]) if open.text == "(" && term::is_operator(&function) && !is_formal => {
            Operation::Defer { function, negated, first: (!first.is_empty()).then(|| Term::of(first)) }
        }
        _ if !head[0].is_name() && head[0].text != "&" => return Err(format!("`{word}` as an IL operator")),
        (_, [open, ..]) if open.text == "(" => Operation::Evaluate { function, arguments: list(head.len())? },
        (_, []) if term::is_operator(&function) => return Err(format!("{word} without an operand")),
        _ => {
            let operands = scan::commas(operands).map(|operand| Term::of(operand).negated_if(negated));
            Operation::Apply { function, operands: operands.collect() }
        }
    })
}

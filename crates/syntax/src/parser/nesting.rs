//! Bounds the depth of the tree before it is built, since the parser and every later walk recurse.

use crate::token::{Kind, Tokens};
use crate::{Code, Diagnostic};

/// Brackets and statements within each other.
const NESTING: usize = 100;
/// Operators and selectors in one expression. Each can make its tree one deeper.
const OPERATORS: usize = 4000;

/// The first place at which a limit is passed.
pub(super) fn excess(tokens: &Tokens<'_>) -> Option<Diagnostic> {
    use Kind::*;
    let mut blocks = Vec::new();
    // For each open bracket, the operators counted before it, and the most that any entry of its list reached.
    let mut brackets = Vec::new();
    let (mut operators, mut namespaces) = (0, 0usize);
    for (index, (&kind, token)) in tokens.kinds.iter().zip(&tokens.tokens).enumerate() {
        match kind {
            If => blocks.push(EndIf),
            Case => blocks.push(EndCase),
            For => blocks.push(EndFor),
            While => blocks.push(EndWhile),
            Repeat => blocks.push(EndRepeat),
            Struct => blocks.push(EndStruct),
            Name if tokens.text(index).eq_ignore_ascii_case("UNION") && tokens.kinds[index + 1] == Name => {
                blocks.push(EndUnion)
            }
            Namespace => namespaces += 1,
            EndNamespace => namespaces = namespaces.saturating_sub(1),
            _ if blocks.last() == Some(&kind) => _ = blocks.pop(),
            _ if kind.ends_item() => blocks.clear(),
            Open | OpenSquare => brackets.push((operators, operators)),
            Close | CloseSquare => operators = brackets.pop().map_or(0, |(_, most)| most).max(operators) + 1,
            Comma => match brackets.last_mut() {
                Some((before, most)) => (*most, operators) = (operators.max(*most), *before),
                None => operators = 0,
            },
            Semicolon | Then | Do => (operators, brackets) = (0, Vec::new()),
            Name | Literal | Address => {}
            _ => operators += 1,
        }
        let message = if namespaces + blocks.len() + brackets.len() > NESTING {
            format!("this is nested more than {NESTING} deep")
        } else if operators > OPERATORS {
            format!("this expression has more than {OPERATORS} operators")
        } else {
            continue;
        };
        return Some(Diagnostic::new(Code::TooComplex, token.span, message));
    }
    None
}

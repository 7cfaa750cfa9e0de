//! The kinds of token.

use std::collections::BTreeMap;

use crate::ast::{Address, Attribute, Literal};
use crate::{SourceId, Span};

macro_rules! kinds {
    ($($group:ident { $($variant:ident $text:literal)* })*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub(crate) enum Kind { $($($variant,)*)* }

        impl Kind {
            $(pub(crate) const $group: &[Self] = &[$(Self::$variant),*];)*

            pub(crate) fn text(self) -> &'static str {
                match self { $($(Self::$variant => $text,)*)* }
            }
        }
    };
}

kinds! {
    // Longer symbols come before their prefixes.
    SYMBOLS {
        Assign ":="  TryAssign "?="  Caret "^"  Arrow "=>"  Range ".."  Power "**"  Unequal "<>"  LessOrEqual "<="  GreaterOrEqual ">="
        Semicolon ";"  Comma ","  Colon ":"  Dot "."  Hash "#"  Open "("  Close ")"  OpenSquare "["
        CloseSquare "]"  Plus "+"  Minus "-"  Star "*"  Slash "/"  Ampersand "&"  Equal "="  Less "<"  Greater ">"
    }
    KEYWORDS {
        And "AND"  Or "OR"  Xor "XOR"  Not "NOT"  Mod "MOD"  AndThen "AND_THEN"  OrElse "OR_ELSE"
        Then "THEN"  Of "OF"  To "TO"  By "BY"  Do "DO"  At "AT"  Array "ARRAY"  Struct "STRUCT"
    }
    STATEMENT_KEYWORDS {
        If "IF"  Case "CASE"  For "FOR"  While "WHILE"  Repeat "REPEAT"  Exit "EXIT"  Return "RETURN"
    }
    // These end a list of statements or declarations, so recovery never skips them.
    DIVIDERS {
        Elsif "ELSIF"  Else "ELSE"  Until "UNTIL"  EndIf "END_IF"  EndCase "END_CASE"  EndFor "END_FOR"
        EndWhile "END_WHILE"  EndRepeat "END_REPEAT"  EndStruct "END_STRUCT"  EndType "END_TYPE"  EndVar "END_VAR"
        Var "VAR"  VarInput "VAR_INPUT"  VarOutput "VAR_OUTPUT"  VarInOut "VAR_IN_OUT"  VarTemp "VAR_TEMP"
        VarExternal "VAR_EXTERNAL"  VarGlobal "VAR_GLOBAL"  InitialStep "INITIAL_STEP"  EndStep "END_STEP"
        EndTransition "END_TRANSITION"  EndAction "END_ACTION"  EndResource "END_RESOURCE"  VarStat "VAR_STAT"
        VarInst "VAR_INST"  VarConfig "VAR_CONFIG"  VarAccess "VAR_ACCESS"  EndUnion "END_UNION"
        EndMethod "END_METHOD"  EndProperty "END_PROPERTY"  EndGet "END_GET"  EndSet "END_SET"
    }
    // Dividers too, but only within a step.
    STEP_KEYWORDS { EntryAction "ENTRY_ACTION"  ActiveAction "ACTIVE_ACTION"  ExitAction "EXIT_ACTION" }
    // Dividers too, but only in front of a name: elsewhere they are names themselves.
    SOFT_DIVIDERS {
        Step "STEP"  Transition "TRANSITION"  Action "ACTION"  Task "TASK"  Resource "RESOURCE"  Method "METHOD"
        Property "PROPERTY"
    }
    SOFT_ITEM_KEYWORDS { Interface "INTERFACE"  Class "CLASS"  Namespace "NAMESPACE"  Configuration "CONFIGURATION" }
    // These end whatever is open.
    ITEM_KEYWORDS {
        Type "TYPE"  Function "FUNCTION"  FunctionBlock "FUNCTION_BLOCK"  Program "PROGRAM"
        EndFunction "END_FUNCTION"  EndFunctionBlock "END_FUNCTION_BLOCK"
        EndProgram "END_PROGRAM"  EndConfiguration "END_CONFIGURATION"  EndInterface "END_INTERFACE"
        EndClass "END_CLASS"  EndNamespace "END_NAMESPACE"
    }
    CLASSES {
        Name "a name"  Literal "a literal"  Address "an address"  Foreign "a pragma"  Invalid "something else"
        End "the end of the file"
    }
}

/// The words that can stand between a keyword such as METHOD and the name.
pub(crate) const MODIFIERS: [&str; 7] =
    ["PUBLIC", "PROTECTED", "PRIVATE", "INTERNAL", "ABSTRACT", "FINAL", "OVERRIDE"];

impl Kind {
    pub(crate) fn ends_item(self) -> bool {
        self == Self::End || Self::ITEM_KEYWORDS.contains(&self) || Self::SOFT_ITEM_KEYWORDS.contains(&self)
    }

    pub(crate) fn divides(self) -> bool {
        self.ends_item()
            || [Self::DIVIDERS, Self::STEP_KEYWORDS, Self::SOFT_DIVIDERS]
                .iter()
                .any(|kinds| kinds.contains(&self))
    }
}

/// What the lexer found out about a token besides its kind.
#[derive(Clone, Debug)]
pub(crate) enum Payload {
    Literal(Literal),
    Address(Address),
    /// `%B2` after a dot: a number of bits, and which such part.
    Part(u8, u32),
}

#[derive(Clone, Debug)]
pub(crate) struct Token {
    pub span: Span,
    pub starts_line: bool,
    /// `None` for a malformed literal or address.
    pub payload: Option<Box<Payload>>,
}

/// The tokens of one source. The last is [`Kind::End`].
pub(crate) struct Tokens<'a> {
    pub source: SourceId,
    pub text: &'a str,
    /// Kept apart from the rest because they are all that the parser looks at.
    pub kinds: Vec<Kind>,
    pub tokens: Vec<Token>,
    /// By the index of the token that they stand in front of.
    pub attributes: BTreeMap<usize, Vec<Attribute>>,
}

impl Tokens<'_> {
    pub(crate) fn text(&self, index: usize) -> &str {
        &self.text[self.tokens[index].span.range()]
    }
}

//! A rough cut of text into words and signs: enough to find the way around it, and to read IL.

#[derive(Clone, Copy, Debug)]
pub(crate) struct Token<'a> {
    pub text: &'a str,
    /// The offset of its first byte.
    pub start: usize,
    pub line: u32,
}

impl Token<'_> {
    pub(crate) fn is(&self, word: &str) -> bool {
        self.text.eq_ignore_ascii_case(word)
    }

    pub(crate) fn is_any(&self, words: &[&str]) -> bool {
        words.iter().any(|word| self.is(word))
    }

    pub(crate) fn is_name(&self) -> bool {
        is_name(self.text)
    }

    pub(crate) fn end(&self) -> usize {
        self.start + self.text.len()
    }

    /// By how much it deepens the nesting of brackets.
    pub(crate) fn nesting(&self) -> i32 {
        i32::from(matches!(self.text, "(" | "[")) - i32::from(matches!(self.text, ")" | "]"))
    }
}

pub(crate) fn is_name(text: &str) -> bool {
    text.starts_with(|c: char| !c.is_ascii_digit()) && text.chars().all(is_word)
}

fn is_word(c: char) -> bool {
    c.is_alphanumeric() || c == '_'
}

/// Leaves out white space, comments and pragmas.
pub(crate) struct Scanner<'a> {
    text: &'a str,
    at: usize,
    line: u32,
    /// Until a comment is found that never ends that way.
    comments_nest: bool,
    keeps_pragmas: bool,
}

/// The text starts on line `line`.
pub(crate) fn tokens(text: &str, line: u32) -> Vec<Token<'_>> {
    Scanner::new(text, line).collect()
}

pub(crate) fn pragmas(text: &str, line: u32) -> impl Iterator<Item = Token<'_>> {
    Scanner { keeps_pragmas: true, ..Scanner::new(text, line) }.filter(|token| token.text.starts_with('{'))
}

impl<'a> Scanner<'a> {
    pub(crate) fn new(text: &'a str, line: u32) -> Self {
        Self { text, at: 0, line, comments_nest: true, keeps_pragmas: false }
    }

    pub(crate) fn skip_to(&mut self, offset: usize) {
        self.line += self.text[self.at..offset].bytes().filter(|&byte| byte == b'\n').count() as u32;
        self.at = offset;
    }
}

impl<'a> Iterator for Scanner<'a> {
    type Item = Token<'a>;

    fn next(&mut self) -> Option<Token<'a>> {
        loop {
            let (start, rest) = (self.at, &self.text[self.at..]);
            let first = rest.chars().next()?;
            let through = |closer: &str| rest.find(closer).map_or(rest.len(), |at| at + closer.len());
            let (length, counts) = match rest.as_bytes() {
                [b'(', b'*', ..] => {
                    let nested = self.comments_nest.then(|| nested_comment(rest)).flatten();
                    self.comments_nest = nested.is_some();
                    (nested.unwrap_or_else(|| through("*)")), false)
                }
                [b'/', b'*', ..] => (through("*/"), false),
                [b'/', b'/', ..] => (through("\n"), false),
                [b'{', ..] => (through("}"), self.keeps_pragmas),
                [b':', b'=', ..] | [b'=', b'>', ..] => (2, true),
                [b'\'' | b'"', ..] => (quoted(rest, first), true),
                _ if first == '%' || is_word(first) => (word(rest), true),
                _ => (first.len_utf8(), !first.is_whitespace()),
            };
            let token = Token { text: &rest[..length], start, line: self.line };
            self.skip_to(start + length);
            if counts {
                return Some(token);
            }
        }
    }
}

fn nested_comment(text: &str) -> Option<usize> {
    let (mut depth, mut at) = (0, 0);
    loop {
        match text.as_bytes().get(at..at + 2)? {
            b"(*" => (depth, at) = (depth + 1, at + 2),
            b"*)" if depth == 1 => return Some(at + 2),
            b"*)" => (depth, at) = (depth - 1, at + 2),
            _ => at += 1,
        }
    }
}

fn quoted(text: &str, quote: char) -> usize {
    let mut escaped = false;
    for (at, c) in text.char_indices().skip(1) {
        match c {
            '\n' => return at,
            _ if c == quote && !escaped => return at + 1,
            _ => escaped = c == '$' && !escaped,
        }
    }
    text.len()
}

/// A name, an address, or a literal such as `1.5` or `DT#2020-01-01-12:00:00`.
fn word(text: &str) -> usize {
    let numeric = text.starts_with(|c: char| c == '%' || c.is_ascii_digit());
    let mut typed = false;
    let mut goes_on = |at: usize, c: char| {
        typed |= c == '#';
        let before_digit = || text[at + 1..].starts_with(|c: char| c.is_ascii_digit());
        match c {
            '.' => (numeric || typed) && before_digit(),
            '-' | ':' => typed && before_digit(),
            _ => is_word(c) || c == '#',
        }
    };
    text.char_indices().skip(1).find(|&(at, c)| !goes_on(at, c)).map_or(text.len(), |(at, _)| at)
}

/// The tokens on one line, with a space wherever they were apart.
pub(crate) fn join(tokens: &[Token<'_>]) -> String {
    let mut text = String::new();
    for (nth, token) in tokens.iter().enumerate() {
        if nth > 0 && tokens[nth - 1].end() < token.start {
            text.push(' ');
        }
        text.push_str(token.text);
    }
    text
}

/// Splits at the commas outside brackets, and leaves out empty parts.
pub(crate) fn commas<'t, 'a>(tokens: &'t [Token<'a>]) -> impl Iterator<Item = &'t [Token<'a>]> {
    let mut depth = 0;
    let parts = tokens.split(move |token| {
        depth += token.nesting();
        depth == 0 && token.text == ","
    });
    parts.filter(|part| !part.is_empty())
}

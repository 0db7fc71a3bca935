//! Cuts the text of an expression or of WKT into numbers, words and signs, one at a time.

use std::ops::Range;

use super::InvalidArgument;

/// How deep brackets may nest, in an expression or in WKT.
const MAX_NESTING: usize = 32;

/// Longer signs come before those that they start with.
const SIGNS: [&str; 19] =
    ["<=", ">=", "==", "!=", "<>", "&&", "||", "<", ">", "=", "(", ")", "[", "]", ",", "+", "-", "*", "/"];

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Token<'a> {
    Number(f64),
    Word(&'a str),
    /// A name in quotes, which is never a keyword.
    Quoted(&'a str),
    Sign(&'static str),
    /// A character that starts no token.
    Stray,
    End,
}

/// A place in a text, with the token that stands there.
#[derive(Clone, Debug)]
pub(super) struct Tokens<'a> {
    text: &'a str,
    pub token: Token<'a>,
    pub span: Range<usize>,
    depth: usize,
}

impl<'a> Tokens<'a> {
    pub fn new(text: &'a str) -> Self {
        let mut tokens = Self { text, token: Token::End, span: 0..0, depth: 0 };
        tokens.advance();
        tokens
    }

    pub fn advance(&mut self) {
        let rest = self.text[self.span.end..].trim_start();
        let start = self.text.len() - rest.len();
        let (token, length) = first_token(rest);
        (self.token, self.span) = (token, start..start + length);
    }

    /// Whether this sign or keyword stands here. Keywords may be in any case.
    pub fn is(&self, wanted: &str) -> bool {
        matches!(self.token, Token::Sign(text) | Token::Word(text) if text.eq_ignore_ascii_case(wanted))
    }

    /// Steps over this sign or keyword, if it stands here.
    pub fn take(&mut self, wanted: &str) -> bool {
        let found = self.is(wanted);
        if found {
            self.advance();
        }
        found
    }

    /// Reads something between a pair of brackets.
    pub fn bracketed<T>(
        &mut self,
        [open, close]: [&str; 2],
        inner: impl FnOnce(&mut Self) -> Result<T, InvalidArgument>,
    ) -> Result<T, InvalidArgument> {
        if self.depth == MAX_NESTING {
            return Err(self.invalid(format!("brackets may nest at most {MAX_NESTING} deep")));
        }
        if !self.take(open) {
            return Err(self.expected(&format!("`{open}`")));
        }
        self.depth += 1;
        let value = inner(self)?;
        self.depth -= 1;
        if self.take(close) { Ok(value) } else { Err(self.expected(&format!("`{close}`"))) }
    }

    /// Reads one or more items between brackets, with commas between them.
    pub fn list<T>(
        &mut self,
        brackets: [&str; 2],
        mut item: impl FnMut(&mut Self) -> Result<T, InvalidArgument>,
    ) -> Result<Vec<T>, InvalidArgument> {
        self.bracketed(brackets, |tokens| {
            let mut items = vec![item(tokens)?];
            while tokens.take(",") && !tokens.is(brackets[1]) {
                items.push(item(tokens)?);
            }
            Ok(items)
        })
    }

    pub fn expected(&self, what: &str) -> InvalidArgument {
        match self.token {
            Token::End => self.invalid(format!("expected {what}, but the text ends")),
            _ => self.invalid(format!("expected {what} here")),
        }
    }

    pub fn invalid(&self, message: impl Into<String>) -> InvalidArgument {
        InvalidArgument::at(self.text, self.span.clone(), message)
    }
}

/// The token that a text starts with, and its length.
fn first_token(text: &str) -> (Token<'_>, usize) {
    let Some(first) = text.chars().next() else { return (Token::End, 0) };
    if first.is_ascii_digit() || first == '.' {
        let length = number_length(text.as_bytes());
        let number = text[..length].parse().ok().filter(|number: &f64| number.is_finite());
        (number.map_or(Token::Stray, Token::Number), length)
    } else if first.is_alphabetic() || first == '_' {
        let length =
            text.find(|letter: char| !letter.is_alphanumeric() && letter != '_').unwrap_or(text.len());
        (Token::Word(&text[..length]), length)
    } else if let Some(sign) = SIGNS.into_iter().find(|sign| text.starts_with(sign)) {
        (Token::Sign(sign), sign.len())
    } else if matches!(first, '"' | '\'' | '`')
        && let Some((name, _)) = text[1..].split_once(first)
    {
        (Token::Quoted(name), name.len() + 2)
    } else {
        (Token::Stray, first.len_utf8())
    }
}

fn number_length(bytes: &[u8]) -> usize {
    let digits =
        |from: usize| from + bytes[from..].iter().take_while(|it| matches!(it, b'0'..=b'9' | b'.')).count();
    let length = digits(0);
    match bytes[length..] {
        [b'e' | b'E', b'0'..=b'9', ..] => digits(length + 1),
        [b'e' | b'E', b'+' | b'-', b'0'..=b'9', ..] => digits(length + 2),
        _ => length,
    }
}

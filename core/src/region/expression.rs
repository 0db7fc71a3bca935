//! Reads conditions such as `0.5*x + y <= 1000 and not (classification in (7, 18) or z > 90)`.
//!
//! ```text
//! any        = all { "or" all }
//! all        = negation { "and" negation }
//! negation   = { "not" } ("(" any ")" | condition)
//! condition  = sum ["not"] "in" "(" sum { "," sum } ")" | sum relation sum { relation sum }
//! sum        = product { ("+" | "-") product }
//! product    = factor { ("*" | "/") factor }
//! factor     = { "+" | "-" } (number | name | "(" sum ")")
//! ```
//!
//! Sums are folded as they are read, so a condition is flat: terms, and a test of their total. `not` is folded too,
//! by De Morgan's laws, down to the opposite of each test. Inverting the result instead would pass the points that
//! have no value.

use std::ops::Range;

use super::InvalidArgument;
use super::tokens::{Token, Tokens};

/// The longest expression, in bytes.
const MAX_LENGTH: usize = 1 << 16;

const RELATIONS: [&str; 8] = ["<=", "<", ">=", ">", "==", "=", "!=", "<>"];
const KEYWORDS: [&str; 4] = ["and", "or", "not", "in"];
const ROUND: [&str; 2] = ["(", ")"];

/// Conditions as they are joined. It is at most two levels deeper for each pair of brackets.
#[derive(Clone, Debug)]
pub(super) enum Clause {
    One(Condition),
    All(Vec<Clause>),
    Any(Vec<Clause>),
}

impl Clause {
    fn opposite(self) -> Self {
        let opposites = |clauses: Vec<Self>| clauses.into_iter().map(Self::opposite).collect();
        match self {
            Self::One(condition) => Self::One(condition.opposite()),
            Self::All(clauses) => Self::Any(opposites(clauses)),
            Self::Any(clauses) => Self::All(opposites(clauses)),
        }
    }
}

/// A test of `Σ factor × value`.
#[derive(Clone, Debug)]
pub(super) struct Condition {
    pub terms: Vec<Term>,
    pub test: Test,
}

impl Condition {
    fn opposite(mut self) -> Self {
        match &mut self.test {
            Test::Below { limit, or_equal } => {
                self.terms.iter_mut().for_each(|term| term.factor = -term.factor);
                (*limit, *or_equal) = (-*limit, !*or_equal);
            }
            Test::Among { wanted, .. } => *wanted = !*wanted,
        }
        self
    }
}

#[derive(Clone, Debug)]
pub(super) struct Term {
    pub name: String,
    pub factor: f64,
    /// Where the name was typed.
    pub span: Range<usize>,
}

#[derive(Clone, Debug)]
pub(super) enum Test {
    Below {
        limit: f64,
        or_equal: bool,
    },
    /// Whether the sum is one of the sorted values must be as `wanted`.
    Among {
        values: Vec<f64>,
        wanted: bool,
    },
}

pub(super) fn parse(text: &str) -> Result<Clause, InvalidArgument> {
    if text.len() > MAX_LENGTH {
        return Err(InvalidArgument::new(format!(
            "the expression has {} bytes; the limit is {MAX_LENGTH}",
            text.len()
        )));
    }
    let tokens = &mut Tokens::new(text);
    let found = any(tokens)?;
    if tokens.token == Token::End { Ok(found) } else { Err(tokens.expected("`and`, `or` or the end")) }
}

/// `Σ terms + constant`.
#[derive(Clone, Default)]
struct Sum {
    terms: Vec<Term>,
    constant: f64,
}

impl Sum {
    fn plus(mut self, other: Self) -> Self {
        self.constant += other.constant;
        for term in other.terms {
            match self.terms.iter_mut().find(|known| known.name == term.name) {
                Some(known) => known.factor += term.factor,
                None => self.terms.push(term),
            }
        }
        self
    }

    fn minus(self, other: Self) -> Self {
        self.plus(other.map(|number| -number))
    }

    fn map(mut self, change: impl Fn(f64) -> f64) -> Self {
        self.terms.iter_mut().for_each(|term| term.factor = change(term.factor));
        self.constant = change(self.constant);
        self
    }

    fn is_finite(&self) -> bool {
        self.constant.is_finite() && self.terms.iter().all(|term| term.factor.is_finite())
    }

    fn below_zero(self, or_equal: bool) -> Condition {
        Condition { terms: self.terms, test: Test::Below { limit: -self.constant, or_equal } }
    }

    fn among(self, values: Vec<f64>, wanted: bool) -> Condition {
        let mut values: Vec<f64> = values.into_iter().map(|value| value - self.constant).collect();
        values.sort_by(f64::total_cmp);
        Condition { terms: self.terms, test: Test::Among { values, wanted } }
    }
}

fn any(tokens: &mut Tokens) -> Result<Clause, InvalidArgument> {
    joined(tokens, ["or", "||"], all, Clause::Any)
}

fn all(tokens: &mut Tokens) -> Result<Clause, InvalidArgument> {
    joined(tokens, ["and", "&&"], negation, Clause::All)
}

fn joined(
    tokens: &mut Tokens,
    [word, sign]: [&str; 2],
    item: fn(&mut Tokens) -> Result<Clause, InvalidArgument>,
    join: fn(Vec<Clause>) -> Clause,
) -> Result<Clause, InvalidArgument> {
    let mut items = vec![item(tokens)?];
    while tokens.take(word) || tokens.take(sign) {
        items.push(item(tokens)?);
    }
    Ok(if items.len() == 1 { items.remove(0) } else { join(items) })
}

fn negation(tokens: &mut Tokens) -> Result<Clause, InvalidArgument> {
    let mut is_negated = false;
    while tokens.take("not") {
        is_negated = !is_negated;
    }
    let clause = if opens_conditions(tokens) { tokens.bracketed(ROUND, any)? } else { condition(tokens)? };
    Ok(if is_negated { clause.opposite() } else { clause })
}

/// Whether a bracket stands here that holds conditions, and not a sum.
fn opens_conditions(tokens: &Tokens) -> bool {
    let (mut ahead, mut depth) = (tokens.clone(), 0);
    loop {
        depth += i32::from(ahead.is("(")) - i32::from(ahead.is(")"));
        if depth <= 0 || ahead.token == Token::End {
            return false;
        }
        if KEYWORDS.iter().any(|keyword| ahead.is(keyword)) || relation(&ahead).is_some() {
            return true;
        }
        ahead.advance();
    }
}

fn relation(tokens: &Tokens) -> Option<&'static str> {
    RELATIONS.into_iter().find(|sign| tokens.is(sign))
}

fn condition(tokens: &mut Tokens) -> Result<Clause, InvalidArgument> {
    let mut left = sum(tokens)?;
    if tokens.is("not") || tokens.is("in") {
        let wanted = !tokens.take("not");
        if !tokens.take("in") {
            return Err(tokens.expected("`in`"));
        }
        let brackets = if tokens.is("[") { ["[", "]"] } else { ROUND };
        return Ok(Clause::One(left.among(tokens.list(brackets, number)?, wanted)));
    }
    let mut chain = Vec::new();
    while let Some(sign) = relation(tokens) {
        tokens.advance();
        let right = sum(tokens)?;
        chain.push(Clause::One(match sign {
            "<" | "<=" => left.minus(right.clone()).below_zero(sign == "<="),
            ">" | ">=" => right.clone().minus(left).below_zero(sign == ">="),
            _ => left.minus(right.clone()).among(vec![0.0], sign.starts_with('=')),
        }));
        left = right;
    }
    match chain.len() {
        0 => Err(tokens.expected("one of <, <=, >, >=, ==, !=, in, not in")),
        1 => Ok(chain.remove(0)),
        _ => Ok(Clause::All(chain)),
    }
}

fn number(tokens: &mut Tokens) -> Result<f64, InvalidArgument> {
    let start = tokens.clone();
    let found = sum(tokens)?;
    if found.terms.is_empty() { Ok(found.constant) } else { Err(start.expected("a number")) }
}

fn sum(tokens: &mut Tokens) -> Result<Sum, InvalidArgument> {
    let start = tokens.clone();
    let mut total = product(tokens)?;
    while tokens.is("+") || tokens.is("-") {
        // The sign is read as part of the next factor.
        total = total.plus(product(tokens)?);
    }
    if total.is_finite() { Ok(total) } else { Err(start.invalid("the numbers from here on are too large")) }
}

fn product(tokens: &mut Tokens) -> Result<Sum, InvalidArgument> {
    let mut left = factor(tokens)?;
    while tokens.is("*") || tokens.is("/") {
        let sign = tokens.clone();
        tokens.advance();
        let right = factor(tokens)?;
        left = match (sign.is("*"), left.terms.is_empty(), right.terms.is_empty()) {
            (true, true, _) => right.map(|number| number * left.constant),
            (true, _, true) => left.map(|number| number * right.constant),
            (false, _, true) if right.constant == 0.0 => return Err(sign.invalid("this divides by zero")),
            (false, _, true) => left.map(|number| number / right.constant),
            _ => return Err(sign.invalid("this is not linear: multiply or divide a column only by a number")),
        };
    }
    Ok(left)
}

fn factor(tokens: &mut Tokens) -> Result<Sum, InvalidArgument> {
    let mut sign = 1.0;
    while tokens.is("+") || tokens.is("-") {
        sign *= if tokens.is("-") { -1.0 } else { 1.0 };
        tokens.advance();
    }
    let found = match tokens.token {
        Token::Sign("(") => return Ok(tokens.bracketed(ROUND, sum)?.map(|number| number * sign)),
        Token::Number(number) => Sum { terms: Vec::new(), constant: number * sign },
        Token::Word(name) | Token::Quoted(name) if !KEYWORDS.iter().any(|keyword| tokens.is(keyword)) => {
            Sum {
                terms: vec![Term { name: name.into(), factor: sign, span: tokens.span.clone() }],
                constant: 0.0,
            }
        }
        _ => return Err(tokens.expected("a number or a column")),
    };
    tokens.advance();
    Ok(found)
}

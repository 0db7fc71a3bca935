//! The syntax of well-known text, which versions 1 and 2 share: `KEYWORD["text", 1.5, word, CHILD[…]]`.

#![expect(missing_docs, reason = "the names say it")]

/// Why a text is not well-known text.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct Malformed(String);

type Result<T> = std::result::Result<T, Malformed>;

/// Real definitions nest about six deep.
const MAX_DEPTH: usize = 32;

/// A keyword and what its brackets hold.
#[derive(Debug, Default)]
pub struct Node {
    /// In upper case.
    pub keyword: String,
    /// Texts, numbers and words, in order.
    pub values: Vec<String>,
    pub children: Vec<Node>,
}

impl Node {
    /// Parses the first node of a text. An Esri `VERTCS` that follows it becomes its child.
    pub fn parse(text: &str) -> Result<Self> {
        let mut rest = text;
        let mut node = Self::take(&mut rest, 0)?;
        if let Some(mut rest) = rest.trim_start().strip_prefix(',') {
            node.children.extend(Self::take(&mut rest, 0));
        }
        Ok(node)
    }

    fn take(rest: &mut &str, depth: usize) -> Result<Self> {
        if depth >= MAX_DEPTH {
            return Err(Malformed(format!("its brackets nest more than {MAX_DEPTH} deep")));
        }
        let (keyword, inside) =
            rest.split_once(['[', '(']).ok_or_else(|| Malformed("it is not well-known text".into()))?;
        let mut node = Self { keyword: keyword.trim().to_ascii_uppercase(), ..Self::default() };
        *rest = inside;
        loop {
            *rest = rest.trim_start_matches(|letter: char| letter.is_whitespace() || letter == ',');
            let Some(end) = rest.find(['"', ',', '[', '(', ']', ')']) else {
                return Err(Malformed(format!("its {} is not closed", node.keyword)));
            };
            match (end, rest.as_bytes()[end]) {
                (0, b']' | b')') => {
                    *rest = &rest[1..];
                    return Ok(node);
                }
                (0, b'"') => node.values.push(take_quoted(rest)?),
                (_, b'[' | b'(') => node.children.push(Self::take(rest, depth + 1)?),
                _ => {
                    node.values.push(rest[..end].trim().to_owned());
                    *rest = &rest[end..];
                }
            }
        }
    }

    pub fn is(&self, keywords: &[&str]) -> bool {
        keywords.contains(&&*self.keyword)
    }

    pub fn child(&self, keywords: &[&str]) -> Option<&Self> {
        self.children.iter().find(|child| child.is(keywords))
    }

    pub fn children(&self, keyword: &str) -> impl Iterator<Item = &Self> {
        self.children.iter().filter(move |child| child.keyword == keyword)
    }

    pub fn name(&self) -> &str {
        self.values.first().map_or("", |name| name.trim())
    }

    pub fn number(&self, index: usize) -> Option<f64> {
        self.values.get(index)?.parse().ok().filter(|number: &f64| number.is_finite())
    }

    /// Where its axes point, in lower case.
    pub fn directions(&self) -> impl Iterator<Item = String> {
        self.children("AXIS").filter_map(|axis| Some(axis.values.get(1)?.to_ascii_lowercase()))
    }

    /// The grids that a datum names, in the way that GDAL writes them.
    pub fn grids(&self) -> Option<String> {
        let extension = self.children("EXTENSION").find(|it| it.name() == "PROJ4_GRIDS")?;
        extension.values.get(1).filter(|grids| !grids.ends_with("null")).cloned()
    }

    /// The EPSG code that the node gives itself.
    pub fn code(&self) -> Option<u32> {
        let is_epsg = |id: &&Self| id.is(&["AUTHORITY", "ID"]) && id.name().eq_ignore_ascii_case("EPSG");
        self.children
            .iter()
            .find(is_epsg)?
            .values
            .get(1)?
            .parse()
            .ok()
            .filter(|&code| code != 0 && code != 32767 && code != 65535)
    }
}

/// Takes a text in quotes, within which a quote is written twice.
fn take_quoted(rest: &mut &str) -> Result<String> {
    let mut pieces = Vec::new();
    while let Some(inside) = rest.strip_prefix('"') {
        let piece;
        (piece, *rest) = inside.split_once('"').ok_or_else(|| Malformed("a quote is not closed".into()))?;
        pieces.push(piece);
    }
    Ok(pieces.join("\""))
}

/// A name without what its spellings differ in: case, spaces and punctuation.
pub fn squeezed(name: &str) -> String {
    name.chars().filter(char::is_ascii_alphanumeric).map(|letter| letter.to_ascii_lowercase()).collect()
}

/// A name as well-known text writes it.
pub fn quoted(name: &str) -> String {
    format!("\"{}\"", name.replace('"', "\"\""))
}

/// The clause that [`Node::grids`] reads.
pub fn grids_clause(grids: &str) -> String {
    format!(",EXTENSION[\"PROJ4_GRIDS\",{}]", quoted(grids))
}

/// The clause that ends a node with its EPSG code, if it has one.
pub fn authority(code: Option<u32>) -> String {
    code.map(|code| format!(",AUTHORITY[\"EPSG\",\"{code}\"]")).unwrap_or_default()
}

//! Takes the codes out of a drawing's texts, which leaves what a label can show.

/// With the letters that an old code page lacks, which are written as `\U+00E9`.
pub fn unescaped(text: &str) -> String {
    let mut pieces = text.split("\\U+");
    let mut plain = String::from(pieces.next().unwrap_or_default());
    for piece in pieces {
        match piece.get(..4).and_then(|hex| char::from_u32(u32::from_str_radix(hex, 16).ok()?)) {
            Some(letter) => plain.extend([letter].into_iter().chain(piece[4..].chars())),
            None => plain.extend(["\\U+", piece]),
        }
    }
    plain
}

/// The words of a TEXT, on one line.
pub fn plain(text: &str) -> String {
    let text = text.replace("^I", " ").replace("^J", " ");
    let (mut plain, mut rest) = (String::new(), &*text);
    while let Some((before, after)) = rest.split_once("%%") {
        let mut letters = after.chars();
        plain.push_str(before);
        match letters.next().map(|letter| letter.to_ascii_lowercase()) {
            Some('c') => plain.push('Ø'),
            Some('d') => plain.push('°'),
            Some('p') => plain.push('±'),
            Some('%') => plain.push('%'),
            // Lines over, under and through the text.
            Some('o' | 'u' | 'k') => {}
            _ => {
                plain.push_str("%%");
                letters = after.chars();
            }
        }
        rest = letters.as_str();
    }
    (plain + rest).split_whitespace().collect::<Vec<_>>().join(" ")
}

/// The words of an MTEXT, without its fonts, colours and paragraphs.
pub fn unformatted(text: &str) -> String {
    let (mut words, mut letters) = (String::new(), text.chars());
    while let Some(letter) = letters.next() {
        match letter {
            '{' | '}' => {}
            '\\' => match letters.next() {
                Some('P' | 'N' | 'X' | '~') => words.push(' '),
                Some('L' | 'l' | 'O' | 'o' | 'K' | 'k') | None => {}
                Some('S') => {
                    let fraction = letters.by_ref().take_while(|&letter| letter != ';');
                    words.extend(fraction.map(|letter| if "^#".contains(letter) { '/' } else { letter }));
                }
                Some('A' | 'C' | 'c' | 'F' | 'f' | 'H' | 'Q' | 'T' | 'W' | 'p') => {
                    letters.find(|&letter| letter == ';');
                }
                Some(escaped) => words.push(escaped),
            },
            _ => words.push(letter),
        }
    }
    plain(&words)
}

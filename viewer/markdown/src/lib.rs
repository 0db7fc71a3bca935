//! Reads the Markdown of annotations. It gives steps and no HTML, so the page never parses what a user wrote.

#![cfg(target_arch = "wasm32")]

use pulldown_cmark::{Alignment, Event, HeadingLevel, Options, Parser, Tag};
use wasm_bindgen::prelude::*;

/// A step and its value, one pair after another.
///
/// `text` adds its value, and `end` closes the last element that is open. Any other step opens the element of that
/// name. The value of `a` and `img` is an address, which is not checked; that of `ol` is its first number, and that of
/// a cell its alignment.
#[wasm_bindgen(js_name = readMarkdown)]
pub fn read_markdown(text: &str) -> Vec<String> {
    let mut steps = Vec::new();
    let mut add = |step: &str, value: &str| steps.extend([step.to_owned(), value.to_owned()]);
    let mut table = Table::default();
    for event in Parser::new_ext(text, Options::ENABLE_TABLES | Options::ENABLE_STRIKETHROUGH) {
        match event {
            Event::Start(tag) => {
                let (name, value) = element(tag, &mut table);
                add(name, &value);
            }
            Event::End(_) => add("end", ""),
            Event::Text(text) | Event::Html(text) | Event::InlineHtml(text) => add("text", &text),
            Event::Code(text) => {
                add("code", "");
                add("text", &text);
                add("end", "");
            }
            // Whoever presses Enter in a form means a new line.
            Event::SoftBreak | Event::HardBreak | Event::Rule => {
                add(if matches!(event, Event::Rule) { "hr" } else { "br" }, "");
                add("end", "");
            }
            _ => {}
        }
    }
    steps
}

/// Where the parser is in a table.
#[derive(Default)]
struct Table {
    columns: Vec<Alignment>,
    column: usize,
    is_in_head: bool,
}

fn element(tag: Tag, table: &mut Table) -> (&'static str, String) {
    let name = match tag {
        Tag::Link { link_type: pulldown_cmark::LinkType::Email, dest_url, .. } => {
            return ("a", format!("mailto:{dest_url}"));
        }
        Tag::Link { dest_url, .. } => return ("a", dest_url.into_string()),
        Tag::Image { dest_url, .. } => return ("img", dest_url.into_string()),
        Tag::List(Some(first)) => return ("ol", first.to_string()),
        Tag::TableCell => {
            let side = match table.columns.get(table.column) {
                Some(Alignment::Right) => "right",
                Some(Alignment::Center) => "center",
                _ => "left",
            };
            table.column += 1;
            return (if table.is_in_head { "th" } else { "td" }, side.into());
        }
        Tag::Table(columns) => {
            table.columns = columns;
            "table"
        }
        Tag::TableHead | Tag::TableRow => {
            (table.column, table.is_in_head) = (0, matches!(tag, Tag::TableHead));
            "tr"
        }
        // The annotation's title is the heading above these.
        Tag::Heading { level: HeadingLevel::H1 | HeadingLevel::H2, .. } => "h3",
        Tag::Heading { .. } => "h4",
        Tag::Paragraph | Tag::HtmlBlock => "p",
        Tag::BlockQuote(_) => "blockquote",
        Tag::CodeBlock(_) => "pre",
        Tag::List(None) => "ul",
        Tag::Item => "li",
        Tag::Emphasis => "em",
        Tag::Strong => "strong",
        Tag::Strikethrough => "s",
        _ => "span",
    };
    (name, String::new())
}

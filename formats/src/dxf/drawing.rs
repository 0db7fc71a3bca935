//! The records of a drawing, sorted into its layers, its blocks and its model space.

use std::collections::BTreeMap;

use encoding_rs::{Encoding, UTF_8, WINDOWS_1252};
use glam::DVec3;

use super::groups::{Group, Record};
use super::text;

pub struct Entity<'a> {
    pub record: Record<'a>,
    /// The vertices of a POLYLINE, or the attributes of an INSERT.
    pub members: Vec<Record<'a>>,
}

#[derive(Default)]
pub struct Block<'a> {
    pub base: DVec3,
    pub entities: Vec<Entity<'a>>,
}

/// Layers and blocks are kept by their names in upper case, which is how CAD programs compare them.
pub struct Drawing<'a> {
    pub entities: Vec<Entity<'a>>,
    layers: BTreeMap<String, Record<'a>>,
    blocks: BTreeMap<String, Block<'a>>,
    code_page: &'static Encoding,
}

impl<'a> Drawing<'a> {
    pub fn of(groups: &'a [Group<'a>]) -> Self {
        let (file, mut section, mut block) = (Record(groups), &b""[..], String::new());
        let mut drawing =
            Self { entities: Vec::new(), layers: [].into(), blocks: [].into(), code_page: code_page(file) };
        for record in file.parts(0) {
            let name = || drawing.key(record.text(2));
            match (section, record.kind()) {
                (_, b"SECTION") => section = record.text(2),
                (_, b"ENDSEC") => section = b"",
                (_, b"SEQEND" | b"ENDBLK") => {}
                (b"TABLES", b"LAYER") => _ = drawing.layers.insert(name(), record),
                (b"BLOCKS", b"BLOCK") => {
                    block = name();
                    drawing
                        .blocks
                        .insert(block.clone(), Block { base: record.point(10), entities: Vec::new() });
                }
                (b"BLOCKS", _) => add(&mut drawing.blocks.entry(block.clone()).or_default().entities, record),
                (b"ENTITIES", _) => add(&mut drawing.entities, record),
                _ => {}
            }
        }
        drawing
    }

    pub fn layer(&self, name: &[u8]) -> Option<Record<'a>> {
        self.layers.get(&self.key(name)).copied()
    }

    pub fn block(&self, name: &[u8]) -> Option<&Block<'a>> {
        self.blocks.get(&self.key(name))
    }

    pub fn decode(&self, bytes: &[u8]) -> String {
        // Many programs write UTF-8 whatever they declare, and other text is hardly ever valid as that.
        let encoding = if str::from_utf8(bytes).is_ok() { UTF_8 } else { self.code_page };
        text::unescaped(&encoding.decode_without_bom_handling(bytes).0)
    }

    fn key(&self, name: &[u8]) -> String {
        self.decode(name).to_uppercase()
    }
}

fn add<'a>(entities: &mut Vec<Entity<'a>>, record: Record<'a>) {
    match (entities.last_mut(), record.kind()) {
        (Some(owner), b"VERTEX" | b"ATTRIB") => owner.members.push(record),
        _ => entities.push(Entity { record, members: Vec::new() }),
    }
}

fn code_page(file: Record) -> &'static Encoding {
    let name = file.parts(9).find(|it| it.text(9) == b"$DWGCODEPAGE").map_or(&b""[..], |it| it.text(3));
    let name = name.to_ascii_lowercase();
    let label = match name.strip_prefix(b"ansi_").or(name.strip_prefix(b"dos")).unwrap_or(&name) {
        b"932" => b"shift_jis".to_vec(),
        b"936" => b"gbk".to_vec(),
        b"949" => b"euc-kr".to_vec(),
        b"950" => b"big5".to_vec(),
        b"866" => b"cp866".to_vec(),
        number => [b"windows-", number].concat(),
    };
    Encoding::for_label(&label).or(Encoding::for_label(&name)).unwrap_or(WINDOWS_1252)
}

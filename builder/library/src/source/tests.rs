//! Seeded mutations of valid files: whatever the bytes, a reader answers with records or with an error that
//! names the file. `scripts/fuzz` searches the same space with coverage to guide it.

use std::io::{Cursor, Write};

use anyhow::ensure;
use clod_core::space::{Bounds, Grid};
use clod_formats::las::{Header, PointFormat, Vlr, VlrId, text_field};
use laz::{LasZipCompressor, LazVlrBuilder};

use super::*;

const POINTS: u64 = 30;
const WKT: &str = r#"GEOGCS["g",DATUM["d",SPHEROID["s",6378137,298.25]],UNIT["degree",0.01745329252]]"#;

/// The number of records in a file.
fn count(name: &str, bytes: &[u8]) -> Result<u64> {
    let options = ReadOptions::default();
    let Expanded { inputs, failures, .. } =
        expand(vec![Input::in_memory(name, bytes.to_vec())], &options, &crate::Progress::hidden());
    failures.into_iter().try_for_each(|(_, error)| Err(error))?;
    let Some(input) = inputs.into_iter().next() else { return Ok(0) };
    let source = open(&input, &options)?;
    let (length, mut records) = (usize::from(source.description().layout.length), 0);
    for part in 0..source.parts() {
        source.read(part, &mut |batch| {
            assert_eq!(batch.len() % length, 0);
            records += (batch.len() / length) as u64;
            Ok(())
        })?;
    }
    assert_eq!(records, source.description().points_hint);
    source.envelope()?;
    unify(&[input], vec![source], &options, None)?;
    Ok(records)
}

fn las(format: u8, compressed: bool) -> Vec<u8> {
    let format = PointFormat::new(format).unwrap();
    let laz =
        LazVlrBuilder::default().with_point_format(format.id(), 2).unwrap().with_fixed_chunk_size(20).build();
    let mut laz_record = Vec::new();
    laz.write_to(&mut laz_record).unwrap();
    let keys = [1, 1, 0, 2, 3072, 0, 1, 2991, 3076, 0, 1, 9002].map(u16::to_le_bytes).concat();
    let vlrs = [(VlrId::LASZIP, laz_record), (VlrId::GEO_KEYS, keys), (VlrId::WKT, WKT.into())];
    let vlrs = vlrs.map(|(id, data)| Vlr::new(id, "", data).to_bytes(false).unwrap()).concat();
    let header = Header {
        file_source_id: 0,
        global_encoding: if format.is_extended() { Header::WKT } else { 0 },
        project_id: [0; 16],
        minor_version: 4,
        system: text_field(""),
        software: text_field(""),
        created: [1, 2020],
        size: Header::standard_size(4),
        points_at: u32::from(Header::standard_size(4)) + vlrs.len() as u32,
        vlr_count: 3,
        format,
        compressed,
        record_length: format.length() + 2,
        points: POINTS,
        points_by_return: [0; 15],
        grid: Grid { scale: [1e-8; 3], offset: [0.0; 3] },
        bounds: Bounds { min: [-22.0; 3], max: [22.0; 3] },
        waveform_at: 0,
        evlrs_at: 0,
        evlr_count: 0,
        times: [0.0; 2],
        time_offset: 0,
    };
    let mut random = fastrand::Rng::with_seed(0);
    let records: Vec<u8> = (0..POINTS * u64::from(header.record_length)).map(|_| random.u8(..)).collect();
    let head = [header.to_bytes(), vlrs].concat();
    if !compressed {
        return [head, records].concat();
    }
    let mut file = Cursor::new(head);
    file.set_position(header.points_at.into());
    let mut compressor = LasZipCompressor::new(file, laz).unwrap();
    compressor.compress_many(&records).unwrap();
    compressor.done().unwrap();
    compressor.into_inner().into_inner()
}

fn samples() -> Vec<(&'static str, Vec<u8>)> {
    let rows: String = (0..POINTS).map(|n| format!("{n}.25 -{}.5 {}e-2 {n}\n", n * n, n % 7)).collect();
    let ply = |format: &str| {
        let properties = ["x", "y", "z", "intensity"].map(|name| format!("property float {name}\n")).concat();
        format!("ply\nformat {format} 1.0\nelement vertex {POINTS}\n{properties}end_header\n")
    };
    let floats = (0..4 * POINTS).flat_map(|n| (n as f32 / 3.0).to_be_bytes());
    let european = format!("\u{feff}Title\r\nE;N;H;i\r\n{}", rows.replace(' ', ";").replace('.', ","));
    let pcd =
        |data: &str| format!("FIELDS x y z rgb\nSIZE 4 4 4 4\nTYPE F F F U\nPOINTS {POINTS}\nDATA {data}\n");
    let body: Vec<u8> = (0..4 * POINTS).flat_map(|n| (n as f32 / 3.0).to_le_bytes()).collect();
    // Half of it as literals, and the rest as one reference to them.
    let literals = body[..240].chunks(30).flat_map(|run| [&[29], run].concat());
    let lzf: Vec<u8> = literals.chain([7 << 5, 240 - 9, 239]).collect();
    let sizes = [lzf.len(), body.len()].map(|size| (size as u32).to_le_bytes()).concat();
    let pose = "0 0 0\n1 0 0\n0 1 0\n0 0 1\n0 1 0 0\n-1 0 0 0\n0 0 1 0\n5 6 7 1\n";
    let mut gzip = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    gzip.write_all(rows.as_bytes()).unwrap();
    let mut zip = zip::ZipWriter::new(Cursor::new(Vec::new()));
    zip.start_file("in/points.xyz", zip::write::SimpleFileOptions::default()).unwrap();
    zip.write_all(rows.as_bytes()).unwrap();
    vec![
        ("plain.las", las(3, false)),
        ("pointwise.laz", las(3, true)),
        ("layered.laz", las(7, true)),
        ("binary.ply", ply("binary_big_endian").bytes().chain(floats).collect()),
        ("binary.pcd", [pcd("binary").as_bytes(), &body].concat()),
        ("compressed.pcd", [pcd("binary_compressed").as_bytes(), &sizes, &lzf].concat()),
        ("points.zip", zip.finish().unwrap().into_inner()),
        ("points.xyz.gz", gzip.finish().unwrap()),
        ("text.pcd", (pcd("ascii") + &rows).into()),
        ("scan.ptx", format!("1\n{POINTS}\n{pose}{rows}").into()),
        ("text.ply", (ply("ascii") + &rows).into()),
        ("counted.pts", format!("{POINTS}\n{rows}").into()),
        ("european.csv", european.encode_utf16().flat_map(u16::to_le_bytes).collect()),
    ]
}

#[test]
fn mutated_files_give_records_or_a_named_error() {
    const PIECES: [&[u8]; 8] = [b"\xff\xff\xff\xff", b"\0\0\0\0", b"\n", b"\"", b",", b"-", b"9e99", b"nan"];
    let mut random = fastrand::Rng::with_seed(11);
    for (name, sample) in samples() {
        assert_eq!(count(name, &sample).unwrap(), POINTS, "{name}");
        for _ in 0..400 {
            let mut bytes = sample.clone();
            for _ in 0..random.usize(1..4) {
                let at = random.usize(..bytes.len() - 4);
                let piece = PIECES[random.usize(..PIECES.len())];
                match random.u8(..4) {
                    0 => bytes[at] = random.u8(..),
                    1 => bytes[at] ^= 1 << random.u8(..8),
                    2 => bytes[at..at + piece.len()].copy_from_slice(piece),
                    _ => drop(bytes.splice(at..at + random.usize(..4), piece.iter().copied())),
                }
            }
            if let Err(error) = count(name, &bytes) {
                assert!(error.to_string().contains(name), "{error:#}");
            }
        }
    }
}

#[test]
fn a_binary_file_that_is_cut_anywhere_is_damaged() {
    for (name, sample) in samples().into_iter().take(8) {
        for length in 0..sample.len() {
            let outcome = count(name, &sample[..length]);
            assert!(
                outcome.as_ref().is_err_and(anyhow::Error::is::<Damaged>),
                "{name} at {length}: {outcome:?}"
            );
        }
    }
}

#[test]
fn a_stream_of_ones_is_damage_and_does_not_overflow_the_stack() {
    for format in [3, 7] {
        let sample = las(format, true);
        let points_at = Header::parse(&sample).unwrap().points_at as usize;
        let outcomes = (points_at + 8..sample.len() - 64).map(|at| {
            let mut bytes = sample.clone();
            bytes[at..at + 4].fill(0xff);
            count("erased.laz", &bytes).map_err(|error| format!("{error:#}"))
        });
        assert!(outcomes.filter_map(Result::err).any(|error| error.contains("overwritten with ones")));
    }
}

#[test]
fn a_failed_read_is_not_damage() {
    /// Gives the header and the chunk table, but not the points.
    struct Failing(Vec<u8>, u64);
    impl read::ReadAt for Failing {
        fn read_at(&self, offset: u64, buffer: &mut [u8]) -> Result<()> {
            ensure!(offset != self.1, "the line is down");
            self.0.read_at(offset, buffer)
        }
    }
    let bytes = las(3, true);
    let first_chunk = u64::from(Header::parse(&bytes).unwrap().points_at) + 8;
    let whole = Input::in_memory("remote.laz", bytes.clone());
    let input = Input { bytes: std::sync::Arc::new(Failing(bytes, first_chunk)), ..whole };
    let error = open(&input, &ReadOptions::default()).unwrap().read(0, &mut |_| Ok(())).unwrap_err();
    assert!(!error.is::<Damaged>() && format!("{error:#}").contains("the line is down"), "{error:#}");
}

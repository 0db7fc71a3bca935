//! Chooses the version, point format, grid and records of a LAS file, so that nothing is lost.
//!
//! Sources that agree on their columns lend the file the envelope of the first of them. For a mixture, the
//! smallest point format that has all their standard columns is taken, and the others become extra bytes.

use super::envelope::{Envelope, tells_crs, tells_totals, tells_wave_packets};
use super::extra::{self, Extra};
use super::{AXES, Error, LasOptions, Purpose, grid, time};
use crate::las::{Header, PointFormat, TimeOffset, Vlr, VlrId, standard_kind, text_field};
use crate::write::columns::{Shared, unite};
use clod_core::crs::Crs;
use clod_core::derived;
use clod_core::format::{Manifest, SourceEntry};
use clod_core::query::{Batch, Host, LayerSource, Reader};
use clod_core::record::{Column, Field, Layout};
use clod_core::space::Grid;

/// The whole degrees of the older formats, and the finer steps of the newer ones.
const OLD_ANGLE: &str = "scan_angle_rank";
const NEW_ANGLE: &str = "scan_angle";
const DEGREES_PER_ANGLE_STEP: f64 = 0.006;

/// The shape of a LAS file, and the way from batches to its records.
#[derive(Clone, Debug)]
pub struct LasPlan {
    pub(super) envelope: Envelope,
    pub(super) purpose: Purpose,
    layout: Layout,
    /// Whether the site has heights for the depths that this file gives back.
    has_depths: bool,
    /// What fills the standard fields and the extra bytes. The others hold zeros.
    standard: Vec<(Field, Shared)>,
    extra: Vec<(Field, Extra)>,
    /// Scan angles that must be converted.
    old_angles: Option<Shared>,
    notes: Vec<String>,
}

impl LasPlan {
    /// The plan for a file with points of these sources.
    pub async fn new(
        reader: &Reader<impl Host>,
        sources: &[LayerSource],
        options: LasOptions<'_>,
    ) -> Result<Self, Error> {
        let manifest = reader.manifest();
        // An empty tile has no say, unless there is no other.
        let filled: Vec<LayerSource> =
            sources.iter().filter(|source| source.entry.points > 0).cloned().collect();
        let sources = if filled.is_empty() { sources } else { &filled };
        let model = sources.iter().map(|source| &source.entry).find(|entry| is_las(entry));
        let mut envelope = match model {
            Some(entry) => Envelope::of(entry, reader).await?,
            None => Envelope::blank()?,
        };
        // Only reprojection widens the records of a LAS file.
        let is_moved = model.is_none_or(|entry| entry.layout.wide);
        let agree = model
            .is_some_and(|model| sources.iter().all(|it| is_las(&it.entry) && is_like(&it.entry, model)));
        if !agree {
            envelope.remove(|vlr| !tells_crs(vlr));
            envelope.upgrade();
        }
        if sources.len() > 1 {
            envelope.remove_waveforms();
            envelope.header.file_source_id = 0;
        }
        if sources.len() > 1 || is_moved {
            envelope.remove(|vlr| vlr.user == "LAStools");
        }
        let is_edited = options.purpose == Purpose::Extract || !options.set.is_empty();
        if is_edited || options.copc && !envelope.header.format.is_extended() {
            envelope.remove(tells_totals);
        }
        if is_edited || model.is_none() {
            envelope.header.software = text_field(concat!("clod ", env!("CARGO_PKG_VERSION")));
        }
        if options.copc || sources.iter().map(|source| source.entry.points).sum::<u64>() > u32::MAX.into() {
            envelope.upgrade();
        }
        if !agree
            && let Some(standard) = sources.iter().find_map(|it| manifest.layers[it.layer].standard_time)
        {
            envelope.header.global_encoding &= !Header::STANDARD_TIME;
            envelope.header.global_encoding |= u16::from(standard) * Header::STANDARD_TIME;
        }

        let model_format = envelope.header.format;
        let (grid, rounding) = grid::choose(sources, options)?;
        let has_depths = options.gives_back() && !is_moved && grid == envelope.header.grid.upturned();
        envelope.header.grid = if has_depths { grid.upturned() } else { grid };
        let mut plan = Self::with_columns(envelope, manifest, sources, agree, options)?;
        plan.notes.extend(rounding);
        plan.has_depths = has_depths;

        let (header, vlrs) = (&plan.envelope.header, plan.envelope.vlrs());
        let lacks_wkt = header.format.is_extended() && !model_format.is_extended()
            || options.copc && !vlrs.iter().any(|vlr| vlr.is(VlrId::WKT));
        let stays_silent = options.purpose == Purpose::Original && !vlrs.iter().any(tells_crs);
        if !has_depths && (lacks_wkt || is_moved || !(stays_silent || (options.has_site_crs)(header, &vlrs)))
        {
            plan.state_crs(manifest.crs.as_ref());
        }
        // COPC requires the flag even where the CRS is known only by keys that could not be understood.
        plan.envelope.header.global_encoding |= if options.copc { Header::WKT } else { 0 };
        Ok(plan)
    }

    fn with_columns(
        mut envelope: Envelope,
        manifest: &Manifest,
        sources: &[LayerSource],
        agree: bool,
        options: LasOptions,
    ) -> Result<Self, Error> {
        let mut columns = columns_of(manifest, sources, options);
        let times = time::settle(&mut envelope.header, &mut columns, manifest, sources, options.copc)?;
        let mut notes = times.notes;
        let old_format = envelope.header.format;
        let has_room = |name: &String| {
            standard_kind(name).is_none() || old_format.fields().iter().any(|it| it.column.name == *name)
        };
        let grows = !options.set.iter().all(has_room);
        let stays = agree && !grows && (!options.copc || (6..=8).contains(&old_format.id()));
        let format = if stays { old_format } else { choose_format(&columns, sources, options)? };
        if grows {
            envelope.header.minor_version = envelope.header.minor_version.max(first_version_with(format));
        }
        // LAS 1.5 has none of the older formats, and fewer programs read it.
        let is_older = |source: &LayerSource| !source.entry.format.contains(" 1.5,");
        if options.copc
            || envelope.header.own_time_offset().is_none()
                && options.purpose == Purpose::Extract
                && (!format.is_extended() || sources.iter().any(is_older))
        {
            envelope.downgrade();
        }
        if old_format.has_wave_packets() && !format.has_wave_packets() {
            envelope.remove(tells_wave_packets);
            notes.extend(envelope.remove_waveforms().then(|| "COPC has no place for the waveforms".into()));
        }

        let mut take = |name: &str| {
            let is_it = |it: &Shared| it.column.name == name && Some(it.column.kind) == standard_kind(name);
            columns.iter().position(is_it).map(|index| columns.remove(index))
        };
        let mut standard: Vec<_> = format
            .fields()
            .into_iter()
            .filter_map(|field| take(&field.column.name).map(|it| (field, it)))
            .collect();
        let old_angles = take(OLD_ANGLE)
            .filter(|_| (options.wants)(OLD_ANGLE) && !options.set.iter().any(|name| name == NEW_ANGLE));
        standard.retain(|(field, _)| (options.wants)(&field.column.name));
        if let Some((own, (_, time))) =
            times.own.zip(standard.iter_mut().find(|it| it.0.column.name == "gps_time"))
        {
            *time = own;
        }

        let extra: Vec<_> = columns.into_iter().map(|shared| Extra::new(shared, manifest, sources)).collect();
        notes.extend(extra.iter().filter_map(Extra::note));
        let descriptors = extra::describe(&mut envelope, &extra, manifest, sources.len(), agree, options);
        let length =
            usize::from(format.length()) + extra.iter().map(|it| it.shared.column.kind.size()).sum::<usize>();
        let length = length.try_into().map_err(|_| Error::TooLarge(format!("records of {length} bytes")))?;
        (envelope.header.format, envelope.header.record_length) = (format, length);
        let layout = format.layout(length, &descriptors)?;
        let extra = layout.fields[format.fields().len()..].iter().cloned().zip(extra);
        let extra = extra.filter(|(_, extra)| extra.shared.is_wanted(manifest, options.wants)).collect();
        // The header of a COPC file gives some readers its cube, so its bounds must be exact.
        let purpose = if options.copc { Purpose::Extract } else { options.purpose };
        Ok(Self { envelope, purpose, layout, standard, extra, has_depths: false, old_angles, notes })
    }

    fn state_crs(&mut self, crs: Option<&Crs>) {
        let envelope = &mut self.envelope;
        if let Some(wkt) = crs.and_then(|crs| crs.wkt.as_ref()) {
            envelope.remove(tells_crs);
            envelope.add(Vlr::new(VlrId::WKT, "OGC coordinate system WKT", [wkt.as_bytes(), &[0]].concat()));
            envelope.upgrade();
        } else if envelope.records.iter().any(|record| tells_crs(&record.vlr)) {
            return;
        }
        if envelope.header.minor_version >= 4 {
            envelope.header.global_encoding |= Header::WKT;
        }
    }

    /// The shape of the records.
    pub fn layout(&self) -> &Layout {
        &self.layout
    }

    /// What their integers mean.
    pub fn grid(&self) -> Grid {
        if self.has_depths { self.envelope.header.grid.upturned() } else { self.envelope.header.grid }
    }

    /// What the file cannot keep.
    pub fn notes(&self) -> &[String] {
        &self.notes
    }

    /// The records of a batch.
    pub fn encode(&self, batch: &Batch) -> Result<Vec<u8>, Error> {
        let (points, grid, length) = (&batch.points, self.grid(), usize::from(self.layout.length));
        let mut records = vec![0; points.len() * length];
        for (run, span) in points.spans() {
            let is_same_grid = run.grid == grid;
            for index in span {
                let position = points.positions[index];
                let integers = if is_same_grid { points.integers[index] } else { grid.integers(position) };
                if let Some(axis) = integers.iter().position(|&integer| i32::try_from(integer).is_err()) {
                    return Err(Error::OffGrid {
                        axis: AXES[axis],
                        value: position[axis],
                        scale: grid.scale[axis],
                    });
                }
                self.layout.put_integers(&mut records[index * length..], integers);
            }
        }
        let mut fill = |field: &Field, raw: &[u64]| {
            // Many columns are all zeros, and so are the records at first.
            let used = raw.iter().fold(0, |bits, raw| bits | raw);
            if let Some((_, count)) = field.bits.filter(|&(_, count)| used >> count != 0) {
                let (name, most) = (&field.column.name, (1 << count) - 1);
                return Err(Error::TooLarge(format!("a {name} over {most} in this point format")));
            }
            if used != 0 {
                records.chunks_exact_mut(length).zip(raw).for_each(|(record, &raw)| field.put(record, raw));
            }
            Ok(())
        };
        for (field, shared) in &self.standard {
            fill(field, shared.raw(batch).unwrap_or_default())?;
        }
        for (field, extra) in &self.extra {
            fill(field, extra.recoded(batch)?.as_deref().or(extra.shared.raw(batch)).unwrap_or_default())?;
        }
        if let Some(degrees) = self.old_angles.as_ref().and_then(|shared| shared.raw(batch))
            && let Some(field) = self.layout.field(NEW_ANGLE)
        {
            for (record, &degrees) in
                records.chunks_exact_mut(length).zip(degrees).filter(|(_, raw)| **raw != 0)
            {
                field.put(record, (degrees as i64 as f64 / DEGREES_PER_ANGLE_STEP).round() as i64 as u64);
            }
        }
        Ok(records)
    }
}

/// The columns of some sources, then those that are set, and for an extract the derived ones that are wanted.
fn columns_of(manifest: &Manifest, sources: &[LayerSource], options: LasOptions) -> Vec<Shared> {
    let mut added = Vec::new();
    for (index, layer) in manifest.layers.iter().enumerate() {
        if sources.iter().any(|source| source.layer == index) {
            let is_wanted =
                |&at: &usize| options.purpose == Purpose::Extract && (options.wants)(&layer.columns[at].name);
            let set = options.set.iter().filter_map(|name| layer.column_index(name));
            added
                .extend(set.chain(derived::columns(manifest, layer).filter(is_wanted)).map(|at| (index, at)));
        }
    }
    let kept =
        sources.iter().flat_map(|it| it.entry.columns.iter().flatten().map(|&at| (it.layer, at.into())));
    let mut columns = unite(manifest, kept.chain(added.iter().copied()));
    for shared in &mut columns {
        shared.is_added =
            added.iter().any(|&(layer, at)| manifest.layers[layer].columns[at] == shared.column);
    }
    columns
}

/// The minor version of LAS that brought a point format.
fn first_version_with(format: PointFormat) -> u8 {
    match format.id() {
        0 | 1 => 0,
        2 | 3 => 2,
        4 | 5 => 3,
        _ => 4,
    }
}

fn is_las(entry: &SourceEntry) -> bool {
    entry.format.starts_with("LAS") || entry.format.starts_with("LAZ")
}

fn is_like(entry: &SourceEntry, model: &SourceEntry) -> bool {
    fn in_file(entry: &SourceEntry) -> impl Iterator<Item = &Column> {
        let columns = entry.layout.fields.iter().map(|field| &field.column);
        columns.filter(|column| TimeOffset::of_column(&column.name).is_none())
    }
    in_file(entry).eq(in_file(model))
}

fn choose_format(
    columns: &[Shared],
    sources: &[LayerSource],
    options: LasOptions,
) -> Result<PointFormat, Error> {
    let copc = options.copc;
    let is_new = |name: &String| {
        let has_it = |format: PointFormat| format.fields().iter().any(|field| field.column.name == *name);
        standard_kind(name).is_some() && !PointFormat::all().filter(|it| !it.is_extended()).any(has_it)
    };
    let is_old = |it: &LayerSource| is_las(&it.entry) && it.entry.layout.field(OLD_ANGLE).is_some();
    let extended = copc || !sources.iter().all(is_old) || options.set.iter().any(is_new);
    let held = |format: &PointFormat| {
        let fields = format.fields();
        columns.iter().filter(|it| fields.iter().any(|field| field.column.name == it.column.name)).count()
    };
    let allowed =
        PointFormat::all().filter(|format| format.is_extended() == extended && !(copc && format.id() > 8));
    let best = allowed.max_by_key(|format| (held(format), std::cmp::Reverse(format.length())));
    Ok(best.unwrap_or(PointFormat::new(6)?))
}

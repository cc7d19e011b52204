//! `--list`.

use super::index;
use super::job::Job;
use super::report::{grouped, ratio};
use crate::console::Failure;
use crate::files::output::Output;
use serde_json::json;
use std::collections::BTreeSet;
use std::io::{self, BufWriter, Write};
use strz::{BlockInfo, Format, Index};

const HEADING: [&str; 8] =
    ["format", "streams", "blocks", "compressed", "original", "ratio", "codecs", "name"];

/// Lists files, under one heading.
#[derive(Default)]
pub struct Lister {
    has_heading: bool,
}

/// A block's offset and size in the original, then in the file.
fn extents(block: &BlockInfo) -> [u64; 4] {
    let (original, compressed) = (block.original_range(), block.compressed_range());
    [original.start, original.end - original.start, compressed.start, compressed.end - compressed.start]
}

impl Lister {
    pub fn list(&mut self, job: &mut Job) -> Result<(), Failure> {
        let input = job.open_input()?;
        let index = match input.seekable_format()? {
            Some(Format::Strz) => Index::read(input)?,
            Some(Format::Bz2) => match index::find(job, &input)? {
                Some(index) => index,
                None => Index::scan(input, job.decode)?,
            },
            _ => Index::scan(input, job.decode)?,
        };
        job.warn_of_trailing(index.trailing_data());
        let codecs =
            Vec::from_iter(index.blocks().iter().map(|block| block.codec().name()).collect::<BTreeSet<_>>());
        // A file can have millions of blocks, so their rows are written as they are made.
        let mut out = BufWriter::new(Output::stdout(None)?);
        if job.settings.reports_json {
            write_json(&mut out, &job.json_name(), &index, &codecs)?;
        } else {
            if !self.has_heading || job.settings.is_verbose() {
                write_row(&mut out, HEADING)?;
                self.has_heading = true;
            }
            write_summary(&mut out, &job.name, &index, &codecs)?;
            if job.settings.is_verbose() {
                write_blocks(&mut out, &index)?;
            }
        }
        Ok(out.flush()?)
    }
}

fn write_row(out: &mut impl Write, cells: [&str; 8]) -> io::Result<()> {
    let [format, streams, blocks, compressed, original, ratio, codecs, name] = cells;
    writeln!(
        out,
        "{format:6} {streams:>7} {blocks:>8} {compressed:>15} {original:>15} {ratio:>8}  {codecs:10} {name}"
    )
}

fn write_summary(out: &mut impl Write, name: &str, index: &Index, codecs: &[&str]) -> io::Result<()> {
    let [streams, blocks, compressed, original] =
        [index.stream_count(), index.blocks().len() as u64, index.compressed_size(), index.original_size()]
            .map(grouped);
    let overall = format!("{:.3}", ratio(index.original_size(), index.compressed_size()));
    let mut codecs = if codecs.is_empty() { "-".to_owned() } else { codecs.join(",") };
    if index.blocks().iter().any(BlockInfo::has_fields) {
        codecs += "+fields";
    }
    if index.longest_span().is_some() {
        codecs += "+long";
    }
    for reference in index.references() {
        codecs += &format!("+reference({}B,{:08x})", grouped(reference.size()), reference.checksum());
    }
    if index.search_index_size() > 0 {
        codecs += &format!("+searchable({}B)", grouped(index.search_index_size()));
    }
    if index.parity_size() > 0 {
        let protected = index.compressed_size() - index.parity_size();
        codecs += &format!("+parity({:.0}%)", 100.0 * ratio(index.parity_size(), protected));
    }
    let format = index.format().name();
    write_row(out, [format, &streams, &blocks, &compressed, &original, &overall, &codecs, name])
}

fn write_blocks(out: &mut impl Write, index: &Index) -> io::Result<()> {
    writeln!(
        out,
        "{:>8} {:>15} {:>10} {:>15} {:>10} {:>8}  codec",
        "block", "offset", "original", "file offset", "compressed", "ratio"
    )?;
    for (number, block) in index.blocks().iter().enumerate() {
        let [offset, size, file_offset, packed] = extents(block);
        let (ratio, codec) = (ratio(size, packed), block.codec());
        let filter = if block.has_fields() { "+fields" } else { "" };
        writeln!(
            out,
            "{number:8} {offset:15} {size:10} {file_offset:15} {packed:10} {ratio:8.3}  {codec}{filter}"
        )?;
    }
    Ok(())
}

fn write_json(out: &mut impl Write, name: &str, index: &Index, codecs: &[&str]) -> io::Result<()> {
    let reference =
        |id: &strz::ReferenceId| json!({"size": id.size(), "checksum": format!("{:08x}", id.checksum())});
    let summary = json!({
        "file": name,
        "format": index.format().name(),
        "stream_count": index.stream_count(),
        "original_size": index.original_size(),
        "compressed_size": index.compressed_size(),
        "ratio": ratio(index.original_size(), index.compressed_size()),
        "codecs": codecs,
        "fields": index.blocks().iter().any(BlockInfo::has_fields),
        "longest_span": index.longest_span(),
        "references": Vec::from_iter(index.references().iter().map(reference)),
        "parity_size": index.parity_size(),
        "search_index_size": index.search_index_size(),
    });
    write!(out, r#"{{"block_count":{},"blocks":["#, index.blocks().len())?;
    for (number, block) in index.blocks().iter().enumerate() {
        let [offset, size, file_offset, packed] = extents(block);
        let block = json!({
            "codec": block.codec().name(),
            "fields": block.has_fields(),
            "original_offset": offset,
            "original_size": size,
            "compressed_offset": file_offset,
            "compressed_size": packed,
        });
        write!(out, "{}{block}", if number == 0 { "" } else { "," })?;
    }
    let summary_after_its_brace = &summary.to_string()[1..];
    writeln!(out, "],{summary_after_its_brace}")
}

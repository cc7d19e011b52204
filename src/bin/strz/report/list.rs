//! `--list`.

use super::{grouped, print, print_json, ratio};
use crate::failure::Failure;
use crate::files::input::Input;
use crate::settings::Settings;
use serde_json::{Value, json};
use std::collections::BTreeSet;
use strz::{BlockInfo, Index};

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
    pub fn list(&mut self, settings: &Settings, name: &str, mut input: Input) -> Result<(), Failure> {
        input.refuse_terminal()?;
        let index = if input.is_seekable_strz()? {
            Index::read(input)
        } else {
            Index::scan(input, &settings.decode)
        }?;
        let codecs =
            Vec::from_iter(index.blocks().iter().map(|block| block.codec().name()).collect::<BTreeSet<_>>());
        if settings.flags.json {
            return print_json(&to_json(name, &index, &codecs));
        }
        let row = |[format, streams, blocks, compressed, original, ratio, codecs, name]: [&str; 8]| {
            format!(
                "{format:6} {streams:>7} {blocks:>8} {compressed:>15} {original:>15} {ratio:>8}  {codecs:10} {name}\n"
            )
        };
        let mut text = String::new();
        if !std::mem::replace(&mut self.has_heading, true) || settings.flags.verbose {
            text +=
                &row(["format", "streams", "blocks", "compressed", "original", "ratio", "codecs", "name"]);
        }
        let [streams, blocks, compressed, original] = [
            index.stream_count(),
            index.blocks().len() as u64,
            index.compressed_size(),
            index.original_size(),
        ]
        .map(grouped);
        let overall = format!("{:.3}", ratio(index.original_size(), index.compressed_size()));
        let codecs = if codecs.is_empty() { "-".to_owned() } else { codecs.join(",") };
        text +=
            &row([index.format().name(), &streams, &blocks, &compressed, &original, &overall, &codecs, name]);
        if settings.flags.verbose {
            text += &format!(
                "{:>8} {:>15} {:>10} {:>15} {:>10} {:>8}  codec\n",
                "block", "offset", "original", "file offset", "compressed", "ratio"
            );
            text.extend(index.blocks().iter().enumerate().map(|(number, block)| {
                let [offset, size, file_offset, packed] = extents(block);
                format!(
                    "{number:8} {offset:15} {size:10} {file_offset:15} {packed:10} {:8.3}  {}\n",
                    ratio(size, packed),
                    block.codec()
                )
            }));
        }
        print(&text)
    }
}

fn to_json(name: &str, index: &Index, codecs: &[&str]) -> Value {
    let block = |block: &BlockInfo| {
        let [offset, size, file_offset, packed] = extents(block);
        json!({
            "codec": block.codec().name(),
            "original_offset": offset,
            "original_size": size,
            "compressed_offset": file_offset,
            "compressed_size": packed,
        })
    };
    json!({
        "file": name,
        "format": index.format().name(),
        "stream_count": index.stream_count(),
        "block_count": index.blocks().len(),
        "original_size": index.original_size(),
        "compressed_size": index.compressed_size(),
        "ratio": ratio(index.original_size(), index.compressed_size()),
        "codecs": codecs,
        "blocks": index.blocks().iter().map(block).collect::<Value>(),
    })
}

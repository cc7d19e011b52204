//! Reads a file with the shards that parity can rebuild put right, a group at a time.

use super::medium::Medium;
use super::survey::{Site, Survey, payload_of};
use crate::base::memory;
use crate::error::Result;
use crate::parity::{self, record::Record};
use crate::pipeline::Resources;
use std::collections::BTreeMap;
use std::io::{self, Read, Seek, SeekFrom};

/// A forged file could make its reader go back and forth between groups. Honest ones need far fewer passes.
const MAX_LOADS: u8 = 16;

/// Bytes, by where in the file they belong.
type Patches = Vec<(u64, Vec<u8>)>;

pub struct Mender<R> {
    pub medium: Medium<R>,
    pub survey: Survey,
    resources: Resources,
    /// For each site, how often it may still be loaded. One that gave no patches is not loaded again.
    loads_left: Vec<u8>,
    /// The two sites that were loaded last, and their patches.
    loaded: [(usize, Patches); 2],
    position: u64,
}

impl<R: Read + Seek> Mender<R> {
    pub fn new(reader: R, resources: Resources) -> Result<Self> {
        let mut medium = Medium::new(reader)?;
        let survey = Survey::of(&mut medium)?;
        let (loads_left, loaded) =
            (vec![MAX_LOADS; survey.sites.len()], [(); 2].map(|()| (usize::MAX, Vec::new())));
        Ok(Self { medium, survey, resources, loads_left, loaded, position: 0 })
    }

    /// The bytes from `start` on: `len`, or as many as there are.
    pub fn read_at(&mut self, start: u64, len: u64) -> Result<Vec<u8>> {
        let mut bytes = self.medium.read_at(start..start.saturating_add(len))?;
        self.patch(start, &mut bytes).map(|()| bytes)
    }

    fn patch(&mut self, start: u64, bytes: &mut [u8]) -> Result<()> {
        let (end, sites) = (start + bytes.len() as u64, &self.survey.sites);
        for number in sites.partition_point(|site| site.range.end <= start)
            ..sites.partition_point(|site| site.range.start < end)
        {
            if self.loaded[1].0 == number {
                self.loaded.swap(0, 1);
            } else if self.loaded[0].0 != number {
                let Some(left) = self.loads_left[number].checked_sub(1) else { continue };
                let site = &self.survey.sites[number];
                self.resources.admit(
                    "its parity",
                    parity::footprint(site.group.len(), site.group.percent) + site.group.len(),
                )?;
                let patches = mend(&mut self.medium, site)?;
                self.loads_left[number] = if patches.is_empty() { 0 } else { left };
                self.loaded[1] = std::mem::replace(&mut self.loaded[0], (number, patches));
            }
            let patches = &self.loaded[0].1;
            let first = patches.partition_point(|(place, patch)| place + patch.len() as u64 <= start);
            for (place, patch) in patches[first..].iter().take_while(|(place, _)| *place < end) {
                let (from, to) = (
                    &patch[start.saturating_sub(*place) as usize..],
                    &mut bytes[place.saturating_sub(start) as usize..],
                );
                let len = from.len().min(to.len());
                to[..len].copy_from_slice(&from[..len]);
            }
        }
        Ok(())
    }
}

/// The shards of `site` that are damaged, rebuilt; or none, if they are too many.
fn mend(medium: &mut Medium<impl Read + Seek>, site: &Site) -> io::Result<Patches> {
    let geometry = site.group.geometry;
    let (mut checksums, mut parity) = (vec![None; geometry.data_shards], BTreeMap::new());
    for range in &site.records {
        let Some((payload, _)) = payload_of(&medium.read_at(range.clone())?) else { continue };
        let Some(record) = Record::parse(&payload).ok().filter(|record| record.group == site.group) else {
            continue;
        };
        let listed = checksums[geometry.listed_in(record.index)].iter_mut();
        listed
            .zip(record.checksums.as_chunks().0)
            .for_each(|(known, &crc)| *known = Some(u32::from_le_bytes(crc)));
        parity.insert(record.index, memory::copy_of(record.shard));
    }
    // The group lies before its records, so the file vouches for this length.
    let (mut data, mut filled) = (memory::zeroed::<u8>(geometry.data_shards * geometry.shard_len), 0);
    let mut places = Vec::new();
    for extent in &site.group.extents {
        let within = filled..filled + (extent.end - extent.start) as usize;
        medium.fill(site.stream_start + extent.start, &mut data[within.clone()])?;
        filled = within.end;
        places.push((within, site.stream_start + extent.start));
    }
    let is_wrong = |(shard, crc): (&[u8], &Option<u32>)| crc.is_some_and(|crc| crc != crc32fast::hash(shard));
    let mut lost: Vec<bool> = data.chunks(geometry.shard_len).zip(&checksums).map(is_wrong).collect();
    let count = |lost: &[bool]| lost.iter().filter(|&&is_lost| is_lost).count();
    // A shard whose checksum is lost is rebuilt too if there is parity to spare, and is otherwise taken on trust.
    if count(&lost) + checksums.iter().filter(|crc| crc.is_none()).count() <= parity.len() {
        lost.iter_mut().zip(&checksums).for_each(|(is_lost, crc)| *is_lost |= crc.is_none());
    }
    let mut patches = Patches::new();
    if !(1..=parity.len()).contains(&count(&lost)) {
        return Ok(patches);
    }
    geometry.decode(&mut data, &lost, &parity);
    for (index, shard) in data.chunks(geometry.shard_len).enumerate().filter(|&(index, _)| lost[index]) {
        if is_wrong((shard, &checksums[index])) {
            return Ok(Patches::new());
        }
        for (within, place) in &places {
            let part = within.start.max(index * shard.len())..within.end.min((index + 1) * shard.len());
            if !part.is_empty() {
                patches.push((place + (part.start - within.start) as u64, memory::copy_of(&data[part])));
            }
        }
    }
    Ok(patches)
}

impl<R: Read + Seek> Read for Mender<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let len = self.medium.len.saturating_sub(self.position).min(buffer.len() as u64) as usize;
        self.medium.fill(self.position, &mut buffer[..len])?;
        self.patch(self.position, &mut buffer[..len])?;
        self.position += len as u64;
        Ok(len)
    }
}

impl<R> Seek for Mender<R> {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let position = match to {
            SeekFrom::Start(position) => Some(position),
            SeekFrom::End(step) => self.medium.len.checked_add_signed(step),
            SeekFrom::Current(step) => self.position.checked_add_signed(step),
        };
        self.position = position.ok_or(io::ErrorKind::InvalidInput)?;
        Ok(self.position)
    }
}

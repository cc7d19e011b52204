//! Decodes gzip, xz, lzma, lzip and zstd. Only the commands do, so that the library needs none of their crates.

use liblzma::stream as xz;
use strz::tools::{Foreign, Unpacked, Unpacker};
use strz::{Error, ErrorKind};
use zstd::zstd_safe::zstd_sys::ZSTD_ErrorCode;
use zstd::zstd_safe::{self, DCtx, DParameter, InBuffer, OutBuffer};

/// Neither xz nor zstd writes a longer window.
const MAX_WINDOW: u64 = 1 << 31;
/// What a decoder takes beside its window.
const OVERHEAD: u64 = 1 << 20;

/// A decoder for one member of `format`, which takes at most about `memory` bytes.
pub fn open(format: Foreign, memory: u64) -> strz::Result<Box<dyn Unpacker>> {
    let faults = Faults { format, memory: memory.min(MAX_WINDOW + OVERHEAD) };
    let stream = match format {
        Foreign::Gzip => return Ok(Box::new(Gzip(flate2::Decompress::new_gzip(15), faults))),
        Foreign::Zstd => return Ok(Box::new(Zstd::new(faults)?)),
        Foreign::Lzma => xz::Stream::new_lzma_decoder(faults.memory),
        Foreign::Lzip => xz::Stream::new_lzip_decoder(faults.memory, 0),
        _ => xz::Stream::new_stream_decoder(faults.memory, xz::TELL_UNSUPPORTED_CHECK),
    };
    Ok(Box::new(Xz(stream.map_err(|_| faults.lack_of_memory())?, faults)))
}

/// Makes errors of the library's kinds.
#[derive(Clone, Copy)]
struct Faults {
    format: Foreign,
    memory: u64,
}

impl Faults {
    fn damage(self, reason: impl std::fmt::Display) -> Error {
        Error::new(ErrorKind::Damaged, format!("damaged or unsupported {} data: {reason}", self.format))
    }

    fn lack_of_memory(self) -> Error {
        let Self { format, memory } = self;
        let megabytes = memory / 1_000_000;
        let message = format!(
            "the window of the {format} data needs more memory than the {megabytes} MB that it may take"
        );
        Error::new(ErrorKind::MemoryLimit, message)
    }
}

struct Gzip(flate2::Decompress, Faults);

impl Unpacker for Gzip {
    fn unpack(&mut self, input: &[u8], output: &mut [u8]) -> Unpacked {
        let Self(decoder, faults) = self;
        let (read_before, written_before) = (decoder.total_in(), decoder.total_out());
        let status = decoder.decompress(input, output, flate2::FlushDecompress::None);
        Unpacked {
            read: (decoder.total_in() - read_before) as usize,
            written: (decoder.total_out() - written_before) as usize,
            is_done: status
                .map(|status| status == flate2::Status::StreamEnd)
                .map_err(|error| faults.damage(error)),
        }
    }
}

struct Xz(xz::Stream, Faults);

impl Unpacker for Xz {
    fn unpack(&mut self, input: &[u8], output: &mut [u8]) -> Unpacked {
        let Self(decoder, faults) = self;
        let (read_before, written_before) = (decoder.total_in(), decoder.total_out());
        let is_done = match decoder.process(input, output, xz::Action::Run) {
            Ok(status) => Ok(status == xz::Status::StreamEnd),
            Err(xz::Error::MemLimit | xz::Error::Mem) => Err(faults.lack_of_memory()),
            Err(error) => Err(faults.damage(error)),
        };
        Unpacked {
            read: (decoder.total_in() - read_before) as usize,
            written: (decoder.total_out() - written_before) as usize,
            is_done,
        }
    }
}

struct Zstd {
    decoder: DCtx<'static>,
    /// How much input completes the next step. A call that fails tells nothing of its output, so none is given more
    /// than one block.
    wanted: usize,
    faults: Faults,
}

impl Zstd {
    fn new(faults: Faults) -> strz::Result<Self> {
        const MIN_WINDOW: u64 = 1 << 10;
        let max_window = faults.memory.saturating_sub(OVERHEAD).clamp(MIN_WINDOW, isize::MAX as u64);
        let mut decoder = DCtx::try_create().ok_or_else(|| faults.lack_of_memory())?;
        decoder
            .set_parameter(DParameter::WindowLogMax(max_window.ilog2()))
            .map_err(|_| faults.lack_of_memory())?;
        Ok(Self { decoder, wanted: 1, faults })
    }
}

impl Unpacker for Zstd {
    fn unpack(&mut self, input: &[u8], output: &mut [u8]) -> Unpacked {
        const SHORTAGES: [ZSTD_ErrorCode; 2] = [
            ZSTD_ErrorCode::ZSTD_error_frameParameter_windowTooLarge,
            ZSTD_ErrorCode::ZSTD_error_memory_allocation,
        ];
        let mut input = InBuffer::around(&input[..input.len().min(self.wanted)]);
        let mut output = OutBuffer::around(output);
        let is_done = match self.decoder.decompress_stream(&mut output, &mut input) {
            Ok(wanted) => {
                self.wanted = wanted;
                Ok(wanted == 0)
            }
            // An error is returned as the negative of its number.
            Err(code) if SHORTAGES.iter().any(|&shortage| shortage as usize == code.wrapping_neg()) => {
                Err(self.faults.lack_of_memory())
            }
            Err(code) => Err(self.faults.damage(zstd_safe::get_error_name(code))),
        };
        Unpacked { read: input.pos(), written: output.pos(), is_done }
    }
}

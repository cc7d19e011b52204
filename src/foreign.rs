//! The formats of other compressors, and telling them by content. The library decodes none of them.

use std::fmt;

/// A format of another compressor or archiver.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs, reason = "each is the name of its program")]
pub enum Foreign {
    Gzip,
    Xz,
    Zstd,
    Lzma,
    Lzip,
    Compress,
    Lz4,
    Lzop,
    Bzip3,
    Zip,
    SevenZip,
    Rar,
}

/// The first bytes of a format, and the bits of them that may be any.
struct Magic {
    format: Foreign,
    bytes: &'static [u8],
    free_bits: &'static [u8],
}

const fn exact(format: Foreign, bytes: &'static [u8]) -> Magic {
    Magic { format, bytes, free_bits: &[] }
}

const MAGICS: [Magic; 15] = [
    exact(Foreign::Gzip, b"\x1f\x8b"),
    exact(Foreign::Xz, b"\xfd7zXZ\0"),
    exact(Foreign::Zstd, b"\x28\xb5\x2f\xfd"),
    // This starts a skippable frame, which pzstd writes first.
    Magic { format: Foreign::Zstd, bytes: b"\x50\x2a\x4d\x18", free_bits: &[0x0f] },
    // `.lzma` has no magic. This is the header that xz writes, with any size of dictionary.
    Magic {
        format: Foreign::Lzma,
        bytes: b"]\0\0\0\0\xff\xff\xff\xff\xff\xff\xff\xff",
        free_bits: &[0, 0, 0xff, 0xff, 0xff],
    },
    Magic { format: Foreign::Lzip, bytes: b"LZIP\0", free_bits: &[0, 0, 0, 0, 1] },
    exact(Foreign::Compress, b"\x1f\x9d"),
    exact(Foreign::Lz4, b"\x04\x22\x4d\x18"),
    exact(Foreign::Lz4, b"\x02\x21\x4c\x18"),
    exact(Foreign::Lzop, b"\x89LZO\0"),
    exact(Foreign::Bzip3, b"BZ3v1"),
    exact(Foreign::Zip, b"PK\x03\x04"),
    exact(Foreign::Zip, b"PK\x07\x08"),
    exact(Foreign::SevenZip, b"7z\xbc\xaf\x27\x1c"),
    exact(Foreign::Rar, b"Rar!\x1a\x07"),
];

impl Magic {
    /// Whether `start` and the magic agree as far as both go.
    fn agrees_with(&self, start: &[u8]) -> bool {
        let free_bits = self.free_bits.iter().chain(std::iter::repeat(&0));
        self.bytes.iter().zip(free_bits).zip(start).all(|((wanted, free), byte)| byte & !free == *wanted)
    }

    fn begins(&self, start: &[u8]) -> bool {
        start.len() >= self.bytes.len() && self.agrees_with(start)
    }
}

impl Foreign {
    /// No more bytes than this are needed to tell a format.
    pub(crate) const MAX_MAGIC_LEN: usize = 13;

    /// The format of data that begins with `start`.
    pub(crate) fn detect(start: &[u8]) -> Option<Self> {
        MAGICS.iter().find(|magic| magic.begins(start)).map(|magic| magic.format)
    }

    /// Whether `start` is too short to tell, but could begin one of the formats.
    pub(crate) fn may_begin(start: &[u8]) -> bool {
        MAGICS.iter().any(|magic| start.len() < magic.bytes.len() && magic.agrees_with(start))
    }

    /// Whether one of the formats seems to start anywhere in `bytes`. The short magics would occur by chance in any
    /// large stretch of noise, so gzip counts only with a sensible header.
    pub(crate) fn occurs_in(bytes: &[u8]) -> bool {
        const MIN_TELLING_LEN: usize = 4;
        for magic in MAGICS.iter().filter(|magic| magic.bytes.len() >= MIN_TELLING_LEN) {
            if memchr::memchr_iter(magic.bytes[0], bytes).any(|start| magic.begins(&bytes[start..])) {
                return true;
            }
        }
        // RFC 1952: the flags, the time, how hard the compressor tried, and the system.
        memchr::memmem::find_iter(bytes, b"\x1f\x8b\x08")
            .any(|start| matches!(bytes[start + 3..], [..0x20, _, _, _, _, 0 | 2 | 4, ..20 | 255, ..]))
    }

    /// Whether the commands have a decoder for it.
    pub(crate) fn is_unpacked(self) -> bool {
        matches!(self, Self::Gzip | Self::Xz | Self::Zstd | Self::Lzma | Self::Lzip)
    }
}

impl fmt::Display for Foreign {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.pad(match self {
            Self::Gzip => "gzip",
            Self::Xz => "xz",
            Self::Zstd => "zstd",
            Self::Lzma => "lzma",
            Self::Lzip => "lzip",
            Self::Compress => "compress (.Z)",
            Self::Lz4 => "lz4",
            Self::Lzop => "lzop",
            Self::Bzip3 => "bzip3",
            Self::Zip => "zip",
            Self::SevenZip => "7z",
            Self::Rar => "rar",
        })
    }
}

//! What a file's name says of its format.

use crate::foreign::Foreign;
use crate::format::Format;
use std::path::Path;

/// What a name says that its file holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Naming {
    /// One of the two formats of strz.
    Own(Format),
    /// That of another compressor.
    Foreign(Foreign),
    /// Brotli, which only its name can tell.
    Brotli,
    /// Nothing that is compressed.
    Plain,
}

/// Each extension, what replaces it once the file is unpacked, and what it stands for.
const EXTENSIONS: [(&str, &str, Naming); 22] = [
    ("strz", "", Naming::Own(Format::Strz)),
    ("bz2", "", Naming::Own(Format::Bz2)),
    ("bz", "", Naming::Own(Format::Bz2)),
    ("tbz2", "tar", Naming::Own(Format::Bz2)),
    ("tbz", "tar", Naming::Own(Format::Bz2)),
    ("gz", "", Naming::Foreign(Foreign::Gzip)),
    ("tgz", "tar", Naming::Foreign(Foreign::Gzip)),
    ("xz", "", Naming::Foreign(Foreign::Xz)),
    ("txz", "tar", Naming::Foreign(Foreign::Xz)),
    ("zst", "", Naming::Foreign(Foreign::Zstd)),
    ("tzst", "tar", Naming::Foreign(Foreign::Zstd)),
    ("lzma", "", Naming::Foreign(Foreign::Lzma)),
    ("tlz", "tar", Naming::Foreign(Foreign::Lzma)),
    ("lz", "", Naming::Foreign(Foreign::Lzip)),
    ("z", "", Naming::Foreign(Foreign::Compress)),
    ("lz4", "", Naming::Foreign(Foreign::Lz4)),
    ("lzo", "", Naming::Foreign(Foreign::Lzop)),
    ("bz3", "", Naming::Foreign(Foreign::Bzip3)),
    ("zip", "", Naming::Foreign(Foreign::Zip)),
    ("7z", "", Naming::Foreign(Foreign::SevenZip)),
    ("rar", "", Naming::Foreign(Foreign::Rar)),
    ("br", "", Naming::Brotli),
];

impl Naming {
    /// That of `path`, in any letter case.
    pub fn of(path: &Path) -> Self {
        Self::of_extension(path.extension().unwrap_or_default().as_encoded_bytes()).0
    }

    /// What `extension` says, and the extension that replaces it once the file is unpacked.
    pub fn of_extension(extension: &[u8]) -> (Self, &'static str) {
        let entry = EXTENSIONS.iter().find(|(known, ..)| extension.eq_ignore_ascii_case(known.as_bytes()));
        entry.map_or((Self::Plain, ""), |&(_, replacement, naming)| (naming, replacement))
    }

    /// Whether the commands can unpack such a file.
    pub fn is_unpacked(self) -> bool {
        match self {
            Self::Own(_) => true,
            Self::Foreign(format) => format.is_unpacked(),
            Self::Brotli | Self::Plain => false,
        }
    }
}

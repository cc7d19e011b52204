//! The texts that clap does not make.

use strz::tools::{READ_VERSIONS, instruction_set};

pub const EXAMPLES: &str = "\
Examples:
  strz notes.txt                      write notes.txt.strz, and keep notes.txt
  strz -d notes.txt.strz              restore notes.txt
  tar -I strz -cf src.tar.strz src    use it as a filter
  strz --extreme dump.sql             compress as far as it goes
  strz -d dump.sql.bz2                decompress bzip2, on all cores
  strz --format bz2 dump.sql          write dump.sql.bz2
  strz -d --range 1G:4k big.strz      read 4,000 bytes from the middle
  strz --long --parity backup.tar     find far repeats, and add 5% of parity
  strz --reference old.sql new.sql    store only what has changed; -d needs old.sql too
  strz --repair backup.tar.strz       mend damage from that parity
  strz --recover damaged.strz         save what is intact
  strz --recompress --rm -r logs      turn .gz, .xz, .zst and .bz2 files into .strz
  strz --bench notes.txt              compare the codecs and the modes

Exit status: 0 success, 1 usage or I/O, 2 damaged input or unknown format, 3 internal error.

Called as unstrz it is strz -d. As strzcat it prints .strz, .bz2, gzip, xz, zstd and plain files.

Environment: STRZ_OPT gives defaults for compression, resources and messages.
STRZ_NO_SIMD=1 turns off the vector code, and STRZ_NO_SIMD=avx512 only that for AVX-512.
NO_COLOR turns off colour in this help. Under bzip2's names, BZIP2 and BZIP give leading arguments.";

/// What `-h` prints. It fits a screen of 24 lines and 80 columns.
pub const SHORT_HELP: &str = "\
Usage: strz [OPTIONS] [FILE]...
Compress each FILE to FILE.strz and keep it, or filter standard input.

  -d, --decompress   Decompress .strz or .bz2
  -t, --test         Verify, and write nothing
  -l, --list         Show sizes and ratio
      --recompress   Turn .gz, .xz, .zst or .bz2 into .strz
  -c, --stdout       Write to standard output
  -o, --output PATH  Name the output
      --rm           Remove the input, once the output is verified and on disk
  -f, --force        Overwrite the output
  -r, --recursive    Walk folders
      --max          Smaller than the default, and slower
      --extreme      The smallest, and the slowest
      --format bz2   Write FILE.bz2, which bzip2 reads
      --codec lz77   The most speed, both ways
      --long         For tarballs: find repeats that are far apart
      --bench        Find out which mode suits FILE
  -T, --threads N    Use N threads, and not all cores
  -v, --verbose      Print a summary of each file

strz --help lists all the options.
";

/// What `--version` prints after the name. `-V` prints only the first line.
pub fn long_version() -> &'static str {
    let (version, instruction_set) = (env!("CARGO_PKG_VERSION"), instruction_set());
    format!("{version}\nreads: .strz format {READ_VERSIONS}, and .bz2\ninstruction set: {instruction_set}")
        .leak()
}

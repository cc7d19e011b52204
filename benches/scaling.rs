//! How strz scales: with threads, with the length of the input, and down to small files.
//!
//! `cargo bench --bench scaling -- FILE`, with a file of 100 MB or so. It needs Linux and bzip2.

#[cfg(target_os = "linux")]
mod linux {
    use nix::sys::resource::{UsageWho, getrusage};
    use nix::sys::time::TimeValLike;
    use std::fs::{self, File};
    use std::io::{self, BufRead, Read};
    use std::os::unix::fs::FileExt;
    use std::path::Path;
    use std::process::{Command, Stdio};
    use std::time::Instant;
    use strz::{DecodeOptions, Decoder, Encoder, Format, Options};

    const STRZ: &str = env!("CARGO_BIN_EXE_strz");

    /// The best wall time of each command, which take turns.
    fn race<const N: usize>(folder: &Path, runs: usize, commands: [(&str, &str); N]) -> [f64; N] {
        let time = |(program, args): (&str, &str)| {
            let mut command = Command::new(program);
            let start = Instant::now();
            assert!(
                command
                    .args(args.split(' '))
                    .current_dir(folder)
                    .stdout(Stdio::null())
                    .status()
                    .unwrap()
                    .success()
            );
            start.elapsed().as_secs_f64()
        };
        (0..runs).fold([f64::MAX; N], |best, _| std::array::from_fn(|i| best[i].min(time(commands[i]))))
    }

    fn cpu_seconds(who: UsageWho) -> f64 {
        let usage = getrusage(who).unwrap();
        (usage.user_time() + usage.system_time()).num_microseconds() as f64 / 1e6
    }

    /// The calling thread does all that cannot run in parallel: reading, cutting, scanning, ordering, writing.
    fn report_serial_share(name: &str, work: impl Fn() -> strz::Result<()>) {
        let clocks = || [UsageWho::RUSAGE_THREAD, UsageWho::RUSAGE_SELF].map(cpu_seconds);
        let measure = |_| {
            let before = clocks();
            work().unwrap();
            let after = clocks();
            (after[0] - before[0]) / (after[1] - before[1])
        };
        let share = (0..5).map(measure).fold(1.0, f64::min);
        let projected = |cores: f64| 1.0 / (share + (1.0 - share) / cores);
        println!(
            "{name}: {:.1}% serial; by Amdahl's law {:.1}x on 16 cores, {:.1}x on 64",
            100.0 * share,
            projected(16.0),
            projected(64.0)
        );
    }

    fn growth(folder: &Path) -> io::Result<()> {
        let mut long = File::create(folder.join("long"))?;
        (0..10).try_for_each(|_| io::copy(&mut File::open(folder.join("in"))?, &mut long).map(drop))?;
        let measure = |args| {
            (race(folder, 2, [(STRZ, args)])[0], getrusage(UsageWho::RUSAGE_CHILDREN).unwrap().max_rss())
        };
        let (once, tenfold) = (measure("-c -T2 in"), measure("-c -T2 long"));
        println!(
            "ten times the input: {:.2}x the time; peak memory {} kB, then {} kB",
            tenfold.0 / once.0,
            once.1,
            tenfold.1
        );
        fs::remove_file(folder.join("long"))
    }

    fn threads(folder: &Path) {
        for (format, packed) in [(Format::Strz, "in.strz"), (Format::Bz2, "in.bz2")] {
            race(folder, 1, [(STRZ, &format!("in -o {packed}"))]);
            for (name, args) in
                [("compress", format!("-c --format {format} in")), ("decompress", format!("-dc {packed}"))]
            {
                let [one, two] =
                    race(folder, 5, [(STRZ, &format!("-T1 {args}")), (STRZ, &format!("-T2 {args}"))]);
                println!("{format} {name}: two threads give {:.2}x one", one / two);
            }
            report_serial_share(&format!("{format} compress"), || {
                let mut encoder = Encoder::with_options(
                    File::create("/dev/null")?,
                    &Options::new().format(format).threads(2),
                )?;
                encoder.copy_from(File::open(folder.join("in"))?)?;
                encoder.finish().map(drop)
            });
            let (packed, options) = (folder.join(packed), DecodeOptions::new().threads(2));
            report_serial_share(&format!("{format} decompress"), || {
                let mut decoder = Decoder::with_options(File::open(&packed)?, &options);
                while let len @ 1.. = decoder.fill_buf()?.len() {
                    decoder.consume(len);
                }
                Ok(())
            });
            report_serial_share(&format!("{format} decompress into a file"), || {
                decompress_into(
                    &packed,
                    &options,
                    tempfile::NamedTempFile::new_in(folder)?.keep().map_err(io::Error::from)?.0,
                )
            });
        }
    }

    /// As the command does.
    fn decompress_into(packed: &Path, options: &DecodeOptions, out: File) -> strz::Result<()> {
        let file = File::open(packed)?;
        let mut decoder = strz::ScatterDecoder::new(File::open(packed)?, options)
            .shared_input(move |offset, buffer| file.read_at(buffer, offset));
        decoder.scatter(move |offset, bytes| out.write_all_at(bytes, offset)).map(drop)
    }

    fn small_files(folder: &Path) -> io::Result<()> {
        let mut start = Vec::new();
        File::open(folder.join("in"))?.take(20_000_000).read_to_end(&mut start)?;
        fs::write(folder.join("small"), &start[..1000])?;
        let afresh = |[ours, theirs]: [f64; 2], _| {
            ["small.strz", "small.bz2"].into_iter().for_each(|name| _ = fs::remove_file(folder.join(name)));
            let times = race(folder, 1, [(STRZ, "small"), ("bzip2", "-k small")]);
            [ours.min(times[0]), theirs.min(times[1])]
        };
        let [ours, theirs] = (0..300).fold([f64::MAX; 2], afresh);
        println!("a 1 kB file, to a file: {:.2}x the time of bzip2", ours / theirs);
        for (ours, theirs) in [("-c small", "-c small"), ("-dc small.strz", "-dc small.bz2")] {
            let times = race(folder, 300, [(STRZ, ours), ("bzip2", theirs)]);
            println!("a 1 kB file, {ours}: {:.2}x the time of bzip2", times[0] / times[1]);
        }
        fs::create_dir(folder.join("many"))?;
        for (index, data) in start.chunks(10_000).cycle().take(2000).enumerate() {
            fs::write(folder.join(format!("many/{index}")), data)?;
        }
        let [one, two] = race(folder, 5, [(STRZ, "-rc -T1 many"), (STRZ, "-rc -T2 many")]);
        println!("2,000 files of 10 kB: two threads give {:.2}x one", one / two);
        Ok(())
    }

    pub fn main() -> io::Result<()> {
        let folder = tempfile::tempdir()?;
        match std::env::args_os().skip(1).find(|arg| arg != "--bench") {
            Some(file) => _ = fs::copy(file, folder.path().join("in"))?,
            None => fs::write(folder.path().join("in"), strz::internals::prose(1, 20_000_000))?,
        }
        // First, because the peak memory of child processes is only known for all of them together.
        growth(folder.path())?;
        threads(folder.path());
        small_files(folder.path())
    }
}

fn main() {
    #[cfg(target_os = "linux")]
    linux::main().unwrap();
    #[cfg(not(target_os = "linux"))]
    panic!("this benchmark needs Linux");
}

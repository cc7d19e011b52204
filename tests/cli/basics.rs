use crate::common::*;
use strz::Options;

#[test]
fn compresses_and_restores_a_file_and_keeps_the_input() {
    let data = prose(1, 50_000);
    let folder = Folder::with(&[("list", &data)]);
    folder.run("list -v").ends(0, "list: 50000 -> ");
    folder.run("-tv list.strz").ends(0, "list.strz: ok");
    assert_eq!(folder.names(), ["list", "list.strz"]);
    folder.run("-d list.strz -o back").ok();
    assert!(folder.read("back") == data && folder.run("-dc list.strz list.strz").ok() == data.repeat(2));
}

#[test]
fn the_long_version_names_the_formats_and_the_instruction_set() {
    let (folder, first_line) = (Folder::with(&[]), concat!("strz ", env!("CARGO_PKG_VERSION"), "\n"));
    assert_eq!(folder.shell("strz -V").text(), first_line);
    assert_eq!(
        folder.shell("STRZ_NO_SIMD=1 strz --version").text(),
        format!("{first_line}reads: .strz format versions 1 to 3, and .bz2\ninstruction set: portable\n")
    );
    assert!(!folder.shell("strz --man").text().contains("instruction set:"));
}

#[test]
fn filters_standard_input_and_serves_tar() {
    let data = log(1, 1_000_000);
    assert!(strz().args(["-d", "-"]).feed(&strz().feed(&data).ok()).ok() == data);
    let folder = Folder::with(&[("tree/a", &data)]);
    folder.shell("tar -I strz -cf t.strz tree && rm -r tree && tar -I strz -xf t.strz").ok();
    assert!(folder.read("tree/a") == data);
}

#[test]
fn flags_combine_repeat_and_resolve_as_the_library_does() {
    let data = prose(1, 250_000);
    let folder = Folder::with(&[("-f", &data)]);
    for (args, options) in [
        ("-9 -1 -c", Options::new().level(1)),
        ("-1 -2 -1 -9kcc", Options::new()),
        ("-c --best --fast", Options::new().level(1)),
        ("-c -1 --codec lzw --max", Options::max().codec(strz::Codec::Lzw)),
        ("-c --max -1", Options::max().level(1)),
        ("-c -1 --max --extreme", Options::extreme()),
        ("-c --extreme --max", Options::extreme()),
        ("-c --codec extreme", Options::new().codec(strz::Codec::Extreme)),
        ("-d -z -c -1 --block-size 64KiB", Options::new().block_size(65_536)),
        ("-c --block-size 1k -2 -T1 -T3 --sorter dc3", Options::new().block_size(1000)),
    ] {
        assert!(folder.run(&format!("{args} -- -f")).ok() == options.compress(&data).unwrap(), "{args}");
    }
    folder.run("--rm -k -- -f").ok();
    assert_eq!(folder.names(), ["-f", "-f.strz"]);
    folder.run("-k --rm -f -- -f").ok();
    assert_eq!(folder.names(), ["-f.strz"]);
}

#[test]
fn the_portable_code_writes_and_reads_the_same_bytes() {
    let data = [prose(1, 500_000), patchwork(4, 500_000)].concat();
    let packed = strz().env("STRZ_NO_SIMD", "1").feed(&data).ok();
    assert!(packed == strz::compress(&data).unwrap());
    assert!(strz().arg("-d").env("STRZ_NO_SIMD", "1").feed(&packed).ok() == data);
}

#[test]
fn suffixes_are_stripped_in_any_letter_case() {
    let packed = strz::compress(b"data").unwrap();
    let folder = Folder::with(
        &["a.STRZ", "b.Bz2", "c.bz", "d.tbz2", "e.TBZ", "f.bin"].map(|name| (name, &packed[..])),
    );
    folder.run("-d --rm a.STRZ b.Bz2 c.bz d.tbz2 e.TBZ f.bin").ends(0, "f.bin.out");
    assert_eq!(folder.names(), ["a", "b", "c", "d.tar", "e.tar", "f.bin.out"]);
    folder.write("g", &packed);
    assert!(folder.run("-dq g").stderr.is_empty());
}

#[test]
fn every_file_is_tried_and_the_highest_status_wins() {
    let packed = strz::compress(&prose(1, 500)).unwrap();
    let folder = Folder::with(&[("good.strz", &packed), ("cut.strz", &packed[..90])]);
    folder
        .run("-d missing.strz cut.strz good.strz")
        .ends(2, "cut.strz: the input is cut short in a block (block 0, at byte 13)");
    assert_eq!(folder.names(), ["cut.strz", "good", "good.strz"]);
    folder.run("missing").ends(1, "missing: No such file");
    for usage in
        ["--bogus", "--block-size 999", "--block-size 1X", "-o x good good", "--codec zip", "good.strz", "."]
    {
        folder.run(usage).ends(1, "strz: ");
    }
}

#[test]
fn any_flipped_bit_or_cut_gives_status_2_a_place_and_no_wrong_byte() {
    let data = b"abc".repeat(800);
    let packed = Options::new().block_size(1000).compress(&data).unwrap();
    for index in 0..packed.len() {
        let mut flipped = packed.clone();
        flipped[index] ^= 1 << (index % 8);
        for damaged in [&flipped[..], &packed[..index]] {
            assert!(data.starts_with(&strz().arg("-d").feed(damaged).ends(2, "at byte ")));
        }
    }
}

#[test]
fn other_formats_are_named_and_forcing_copies_them_through() {
    let magics: [(&[u8], _); 5] = [
        (b"\x1f\x8b\x08", "gzip"),
        (b"\xfd7zXZ\0", "xz"),
        (b"\x28\xb5\x2f\xfd", "zstd"),
        (b"PK\x03\x04", "zip"),
        (b"BZ3v1", "bzip3"),
    ];
    for (magic, name) in magics {
        strz().arg("-d").feed(magic).ends(2, &format!("this is {name} data"));
    }
    for plain in [prose(1, 200_000), b"x".to_vec(), Vec::new()] {
        assert!(strz().arg("-dcf").feed(&plain).ok() == plain);
    }
}

#[test]
fn walks_folders_without_following_links() {
    let folder = Folder::with(&[("outside/secret", b"s"), ("tree/big", &prose(1, 1_000_000))]);
    (0..40).for_each(|n| folder.write(format!("tree/{}/{n}", n % 3), &prose(n, 2000)));
    folder.shell("ln -s ../outside tree/link && cp -a tree copy").ok();
    assert!(folder.run("-rc -T4 tree").ok() == folder.run("-rc -T1 tree").ok());
    assert_eq!(
        folder
            .shell("strz -r --rm tree && strz -r tree && find tree outside -name '*.strz' | wc -l")
            .text()
            .trim(),
        "41"
    );
    folder.shell("strz -tr tree && strz -dr --rm tree && diff -r tree copy").ok();
}

#[test]
fn workers_write_the_blocks_of_several_streams_to_their_places() {
    let parts = [noise(1, 400_000), vec![0; 3_000_000], prose(1, 700_001), vec![0; 5000]];
    let options = strz::Options::new().block_size(70_001);
    let each = [options.clone(), options.clone(), options.clone().long(), options];
    let mut packed: Vec<u8> =
        parts.iter().zip(each).flat_map(|(part, options)| options.compress(part).unwrap()).collect();
    let folder = Folder::with(&[("a.strz", &packed)]);
    for args in ["-df -T3 a.strz", "-df -T1 --no-sparse a.strz"] {
        folder.run(args).ok();
        assert!(folder.read("a") == parts.concat());
    }
    packed[300_000] ^= 1;
    folder.write("b.strz", &packed);
    folder.run("-d b.strz").ends(2, "block 4");
    assert_eq!(folder.names(), ["a", "a.strz", "b.strz"]);
}

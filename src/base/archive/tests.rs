use std::collections::BTreeMap;
use std::io::{Cursor, Read};

use proptest::prelude::*;

use super::*;
use crate::base::scratch::Scratch;

type Files = BTreeMap<String, (Vec<u8>, u32)>;

/// Sizes around the tar block, the shared-stream limit and the chunk size.
fn sizes() -> impl Strategy<Value = usize> {
    prop_oneof![6 => 0usize..1100, 1 => 65_530usize..65_540, 1 => 524_286usize..524_291, 1 => Just(1_100_000)]
}

fn collect(specs: &[(String, usize, u64)], scratch: &Scratch) -> (Entries, Files) {
    let (mut entries, mut expected) = (Entries::default(), Files::new());
    for (path, size, seed) in specs {
        let mut random = fastrand::Rng::with_seed(*seed);
        let mut pattern = vec![0; random.usize(1..40_000)];
        random.fill(&mut pattern);
        let bytes: Vec<u8> = pattern.into_iter().cycle().take(*size).collect();
        let on_disk = scratch.fresh_path();
        fs_err::write(&on_disk, &bytes).unwrap();
        let content = if random.u8(..4) == 0 {
            Content::Bytes(bytes.clone())
        } else {
            Content::File(on_disk)
        };
        let mode = if random.bool() {
            Mode::Plain
        } else {
            Mode::Executable
        };
        if entries.add(path, content, mode).is_ok() {
            expected.insert(path.clone(), (bytes, mode as u32));
        }
    }
    (entries, expected)
}

fn write_both(entries: &Entries, scratch: &Scratch) -> (Vec<u8>, Vec<u8>) {
    let spool = Spool::deflate(
        entries.files_on_disk(),
        scratch.fresh_path(),
        Effort::Default,
        &crate::base::progress::Progress::silent(),
    )
    .unwrap();
    let (mut tarball, mut zip) = (Vec::new(), Vec::new());
    write_targz(entries, "package/", &spool, &mut tarball).unwrap();
    write_zip(entries.iter(), &spool, &mut zip).unwrap();
    (tarball, zip)
}

fn read_first_gzip_member(mut tarball: &[u8]) -> Files {
    let mut tar = Vec::new();
    flate2::bufread::GzDecoder::new(&mut tarball)
        .read_to_end(&mut tar)
        .unwrap();
    assert!(tarball.is_empty(), "bytes follow the first member");
    let mut archive = tar::Archive::new(tar.as_slice());
    let read = |entry: std::io::Result<tar::Entry<_>>| {
        let (mut entry, mut bytes) = (entry.unwrap(), Vec::new());
        entry.read_to_end(&mut bytes).unwrap();
        let path = String::from_utf8(entry.path_bytes().into_owned()).unwrap();
        (
            path.strip_prefix("package/").unwrap().to_owned(),
            (bytes, entry.header().mode().unwrap()),
        )
    };
    archive.entries().unwrap().map(read).collect()
}

fn read_zip(zip: &[u8]) -> Files {
    let mut archive = ::zip::ZipArchive::new(Cursor::new(zip)).unwrap();
    let read = |index| {
        let (mut entry, mut bytes) = (archive.by_index(index).unwrap(), Vec::new());
        entry.read_to_end(&mut bytes).unwrap();
        (
            entry.name().unwrap().into_owned(),
            (bytes, entry.unix_mode().unwrap() - 0o100_000),
        )
    };
    let count = ::zip::ZipArchive::new(Cursor::new(zip)).unwrap().len();
    (0..count).map(read).collect()
}

proptest! {
    #![proptest_config(crate::seeded(32))]

    #[test]
    fn other_readers_get_back_what_was_written(
        specs in prop::collection::vec(("[a-cé ]{1,3}(/[a-z]{1,120}){0,3}", sizes(), any::<u64>()), 0..6),
    ) {
        let scratch = Scratch::new().unwrap();
        let (entries, expected) = collect(&specs, &scratch);
        let (tarball, zip) = write_both(&entries, &scratch);
        prop_assert!(read_first_gzip_member(&tarball) == expected);
        prop_assert!(read_zip(&zip) == expected);
    }

    #[test]
    fn a_cut_archive_is_an_error(seed: u64, kept in 0.05f64..0.99) {
        let scratch = Scratch::new().unwrap();
        let (tarball, zip) = write_both(&collect(&[("tool".to_owned(), 5_000, seed)], &scratch).0, &scratch);
        for (bytes, format) in [(tarball, ArchiveFormat::TAR_GZ), (zip, ArchiveFormat::Zip)] {
            let path = scratch.fresh_path();
            fs_err::write(&path, &bytes).unwrap();
            prop_assert_eq!(unpack(&path, format, &scratch).unwrap().len(), 1);
            fs_err::write(&path, &bytes[..(bytes.len() as f64 * kept) as usize]).unwrap();
            prop_assert!(unpack(&path, format, &scratch).is_err());
        }
    }
}

#[test]
fn the_collector_refuses_collisions_and_escapes() {
    let mut entries = Entries::default();
    entries.add_text("bin/tool", "a").unwrap();
    for path in [
        "bin/tool",
        "BIN/Tool",
        "bin",
        "bin/tool/x",
        "../x",
        "/x",
        "a//b",
        "a\\b",
        "a\nb",
    ] {
        assert!(entries.add_text(path, "b").is_err(), "{path}");
    }
}

//! Files are all or nothing, and streams lose nothing.

use std::fs;
use std::io::{ErrorKind, Write};

use qr_report::AtomicFile;

#[test]
fn a_file_changes_only_on_commit() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("file");
    AtomicFile::save(&path, "old").unwrap();
    let mut abandoned = AtomicFile::create(&path).unwrap();
    abandoned.write_all(&[0; 100_000]).unwrap();
    drop(abandoned);
    assert_eq!(AtomicFile::check(&path).unwrap(), Some(path.canonicalize().unwrap()));
    assert_eq!(fs::read_to_string(&path).unwrap(), "old");
    assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 1);
}

#[test]
fn a_folder_is_no_place_for_a_file() {
    let folder = tempfile::tempdir().unwrap();
    let kind = |name: &str| AtomicFile::check(folder.path().join(name)).unwrap_err().kind();
    assert_eq!([kind("."), kind("new/")], [ErrorKind::IsADirectory; 2]);
    assert_eq!(kind("missing/file"), ErrorKind::NotFound);
}

#[test]
fn of_two_new_files_at_one_path_the_second_is_refused() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("job.json");
    let mut slow = AtomicFile::create(&path).unwrap();
    slow.write_all(b"second").unwrap();
    AtomicFile::save_new(&path, "first").unwrap();
    assert_eq!(slow.commit_new().unwrap_err().kind(), ErrorKind::AlreadyExists);
    assert_eq!(fs::read_to_string(&path).unwrap(), "first");
    assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 1);
}

#[cfg(unix)]
mod unix {
    use std::fs::{self, File};
    use std::io::Write;
    use std::os::fd::AsRawFd;
    use std::os::unix::fs::symlink;
    use std::process::Command;

    use qr_report::AtomicFile;

    #[test]
    fn a_dangling_link_stays_and_its_target_is_written() {
        let folder = tempfile::tempdir().unwrap();
        let at = |name: &str| folder.path().join(name);
        fs::create_dir(at("inner")).unwrap();
        symlink("inner/second", at("first")).unwrap();
        symlink("../target", at("inner/second")).unwrap();
        AtomicFile::save(at("first"), "text").unwrap();
        assert!(at("first").is_symlink() && at("inner/second").is_symlink());
        assert_eq!(fs::read_to_string(at("target")).unwrap(), "text");

        symlink("loop", at("loop")).unwrap();
        assert!(AtomicFile::save(at("loop"), "text").is_err() && at("loop").is_symlink());
    }

    #[test]
    fn an_open_descriptor_is_added_to_unless_it_is_an_input() {
        let mut file = tempfile::NamedTempFile::new().unwrap();
        file.write_all(b"earlier ").unwrap();
        let path = format!("/dev/fd/{}", file.as_raw_fd());
        assert_eq!(AtomicFile::check(&path).unwrap(), None);
        AtomicFile::save(&path, "later").unwrap();
        let input = File::open(&file).unwrap();
        assert!(AtomicFile::save(format!("/dev/fd/{}", input.as_raw_fd()), "never").is_err());
        assert_eq!(fs::read_to_string(&file).unwrap(), "earlier later");
    }

    /// The test runs itself again, with its output redirected as by `>` and by `>>`.
    #[test]
    fn redirected_output_keeps_what_comes_before_and_after() {
        if std::env::var_os("WRITE_TO_STDOUT").is_some() {
            assert!(AtomicFile::is_standard_output("/dev/stdout"));
            assert!(!AtomicFile::is_standard_output("/dev/stderr"));
            AtomicFile::check("/dev/stdout").unwrap();
            return AtomicFile::save("/dev/stdout", "[saved]").unwrap();
        }
        for append in [false, true] {
            let log = tempfile::NamedTempFile::new().unwrap();
            let mut stream = File::options().write(true).append(append).open(&log).unwrap();
            stream.write_all(b"earlier").unwrap();
            let mut child = Command::new(std::env::current_exe().unwrap());
            child.arg("redirected_output").env("WRITE_TO_STDOUT", "1").stdout(stream);
            assert!(child.status().unwrap().success());
            let text = fs::read_to_string(&log).unwrap();
            let (before, after) = text.split_once("[saved]").unwrap();
            assert!(before.starts_with("earlier") && after.contains("1 passed"), "{text}");
        }
    }
}

use std::fs;
use std::io::Write;

use gltap_trace::OutputFile;

#[test]
fn an_unfinished_output_leaves_the_old_file_and_nothing_else() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("out");
    OutputFile::write(&path, &[], b"old").unwrap();
    let mut unfinished = OutputFile::create(&path, &[]).unwrap();
    unfinished.write_all(&[0; 100_000]).unwrap();
    // As in a process that is killed.
    std::mem::forget(unfinished);
    assert_eq!(fs::read(&path).unwrap(), b"old");
    assert_eq!(fs::read_dir(&folder).unwrap().count(), 1);
}

#[test]
fn an_input_is_refused_under_another_name() {
    let folder = tempfile::tempdir().unwrap();
    let (input, link) = (folder.path().join("in"), folder.path().join("link"));
    fs::write(&input, "calls").unwrap();
    std::os::unix::fs::symlink(&input, &link).unwrap();
    let error = OutputFile::write(&link, &[&input], b"other").unwrap_err();
    assert!(error.to_string().contains("also the input"));
    assert_eq!(fs::read(&input).unwrap(), b"calls");
}

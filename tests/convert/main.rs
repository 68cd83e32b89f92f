//! `trim`, `import` and `export --format apitrace`, checked by pixels and against `glretrace`.

mod apitrace;
mod trim;

use std::path::PathBuf;

use gltap_test_support::{Run, Sandbox, sandbox};

/// A sandbox with the program `scene`, and its recording `scene.gltap`.
fn with_scene() -> Sandbox {
    let sandbox = sandbox!();
    sandbox.compile("tests/convert/scene.c", "-lEGL -lOpenGL -lm");
    sandbox.gltap("record --checkpoint-every 5 -o scene.gltap -- ./scene").run().succeeds();
    sandbox
}

/// The red, green and blue of each pixel of each image in a folder, in the order of their names.
fn pictures(sandbox: &Sandbox, folder: &str) -> Vec<Vec<[u8; 3]>> {
    let entries = std::fs::read_dir(sandbox.path(folder)).unwrap();
    let mut paths: Vec<PathBuf> = entries.map(|entry| entry.unwrap().path()).collect();
    paths.sort();
    let decode = |path: &PathBuf| {
        let file = std::io::Cursor::new(std::fs::read(path).unwrap());
        let mut reader = png::Decoder::new(file).read_info().unwrap();
        let mut bytes = vec![0; reader.output_buffer_size().unwrap()];
        let channels = reader.next_frame(&mut bytes).unwrap().color_type.samples();
        bytes.chunks(channels).map(|pixel| [pixel[0], pixel[1], pixel[2]]).collect()
    };
    paths.iter().map(decode).collect()
}

/// The tolerance is that of `replay --verify`.
#[track_caller]
fn assert_alike(ours: &[Vec<[u8; 3]>], theirs: &[Vec<[u8; 3]>]) {
    assert_eq!(ours.len(), theirs.len());
    assert!(ours.iter().any(|picture| picture.iter().any(|pixel| *pixel != picture[0])));
    for (frame, (ours, theirs)) in ours.iter().zip(theirs).enumerate() {
        assert_eq!(ours.len(), theirs.len(), "the size of frame {frame}");
        let differs = |(a, b): &(&[u8; 3], &[u8; 3])| (0..3).any(|at| a[at].abs_diff(b[at]) > 5);
        let differing = ours.iter().zip(theirs).filter(differs).count();
        assert!(differing * 200 <= ours.len(), "{differing} pixels of frame {frame} differ");
    }
}

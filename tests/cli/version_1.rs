//! `version-1.gltap` must open, whole, in every release. It is never made again.
//!
//! It holds three frames of `tests/convert/scene.c` after a snapshot, with mapped writes, client
//! arrays, call sites, timings and two checkpoints.

use gltap_test_support::{Run, sandbox};

#[test]
fn a_trace_of_format_1_opens_and_verifies() {
    let sandbox = sandbox!();
    sandbox.write("a.gltap", include_bytes!("version-1.gltap"));
    let info = sandbox.gltap("info a.gltap --format json").run().succeeds().json();
    let read = ["format_version", "calls", "frames", "checkpoints"].map(|key| info[key].as_u64());
    assert_eq!(read, [1, 362, 3, 2].map(Some));
    assert_eq!(info["complete"], true);

    sandbox.gltap("dump a.gltap --calls 331 -v").run().succeeds().prints(
        "// 24 bytes written at offset 0 of the map at 0x7f690a03d000\n\
         331 glFlushMappedBufferRange(target = GL_ARRAY_BUFFER, offset = 0, length = 24) \
         // frame 2, thread 0, context 1, 2 µs, at scene.c:106\n",
    );
    let replay = sandbox.gltap("replay a.gltap --verify --format json").run().succeeds().json();
    assert_eq!(replay["images_compared"], 2);
}

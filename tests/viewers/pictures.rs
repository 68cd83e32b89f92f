//! The data behind the graphical viewer's pictures.

use gltap_trace::{Script, Trace};
use gltap_view::Command::{Select, Show};
use gltap_view::{AccessKind, FrameIndex, Release, Shown, SyncKind, Target, Viewer, Window};

use crate::model::{after, call};
use crate::{race, scenes, viewer};

fn whole_picture(trace: Trace) -> Viewer {
    let window = Window { calls: 0..trace.call_count(), bytes: None };
    after(viewer(trace), [Show(Shown::Traffic(window))])
}

#[test]
fn a_fenced_ring_is_a_staircase_whose_reads_end_before_the_next_write() {
    let viewer = whole_picture(Trace::from_bytes(scenes()[1].clone()).unwrap());
    let traffic = viewer.traffic().unwrap();
    let reads: Vec<_> =
        traffic.marks.iter().filter(|mark| mark.touch.kind.role().is_some()).collect();
    let steps: Vec<_> = reads.iter().map(|read| read.touch.bytes.start).collect();
    assert_eq!(steps, [0, 96, 192].repeat(8));
    for (read, next) in reads.iter().zip(&reads[3..]) {
        assert!(read.release == Release::Proven && read.until < next.touch.call, "{read:?}");
    }
    let fences = traffic.syncs.iter().filter(|(_, kind)| *kind == SyncKind::Fence);
    assert_eq!((fences.count(), traffic.hits.len()), (24, 0));
    assert!(
        traffic
            .marks
            .iter()
            .any(|mark| (mark.touch.kind, mark.release) == (AccessKind::Map, Release::Never))
    );
}

#[test]
fn a_race_is_a_write_inside_an_earlier_read() {
    let viewer = whole_picture(race());
    let traffic = viewer.traffic().unwrap();
    let first = traffic.marks.iter().find(|mark| mark.touch.kind.role().is_some()).unwrap();
    assert_eq!((first.touch.call.0, first.until.0, first.release), (50, 90, Release::Aged));
    assert_eq!(
        (traffic.hits.len(), traffic.hits[0].call.0, traffic.hits[0].overlaps_until),
        (21, 86, Some(first.until))
    );
}

#[test]
fn touches_that_a_screen_cannot_tell_apart_are_joined_and_none_is_lost() {
    let start = "glBindBuffer(GL_ARRAY_BUFFER, 1)\n glBufferData(GL_ARRAY_BUFFER, 4000, NULL, GL_STREAM_DRAW)\n";
    let uploads: String = (0..20_000)
        .map(|at| {
            format!("glBufferSubData(GL_ARRAY_BUFFER, {}, 1, u8{{{}}})\n", at % 4000, at % 251)
        })
        .collect();
    let viewer = whole_picture(Script::new().calls(start).calls(&uploads).trace());
    let uploads: Vec<_> = viewer
        .traffic()
        .unwrap()
        .marks
        .iter()
        .filter(|mark| mark.touch.kind == AccessKind::Upload)
        .collect();
    assert!(
        uploads.len() < 1000
            && uploads
                .iter()
                .all(|mark| mark.touch.bytes.end - mark.touch.bytes.start == mark.count)
    );
    assert_eq!(uploads.iter().map(|mark| mark.count).sum::<u64>(), 20_000);
}

#[test]
fn each_thread_has_a_lane_with_its_blocking_calls() {
    let calls = "time 100 50\n glFinish()\n thread 1\n context 2\n time 120 900\n glFinish()\n time 2000 5\n swap";
    let viewer = after(viewer(Script::new().calls(calls).trace()), [Show(Shown::Threads(0..1500))]);
    let lanes = viewer.lanes().unwrap().iter();
    let blocks: Vec<_> = lanes
        .flat_map(|lane| lane.blocks.iter().map(|block| (lane.thread.0, block.time_us.clone())))
        .collect();
    assert_eq!((blocks, viewer.duration_us()), (vec![(0, 100..150), (1, 120..1020)], Ok(2005)));
}

#[test]
fn the_wireframe_of_a_cube_has_its_corners_and_edges() {
    let viewer = after(viewer(race()), [call(46), Show(Shown::Mesh(None))]);
    let mesh = viewer.mesh().unwrap();
    assert!(mesh.points.iter().flatten().all(|value| value.abs() == 0.75));
    assert_eq!(
        (mesh.points.len(), mesh.edges.len(), mesh.attributes[0].1.as_str()),
        (8, 12 + 6, "position")
    );
    let viewer = after(viewer, [call(45), Show(Shown::Mesh(None))]);
    assert_eq!(viewer.mesh().unwrap_err().to_string(), "Select a draw to see its vertices.");
}

#[test]
fn the_image_is_that_of_the_chosen_draw_or_frame() {
    let mut viewer = viewer(race());
    let (black, blue, red) = ([0, 0, 0], [0, 0, 255], [255, 0, 0]);
    for (chosen, expected) in [
        (call(46), blue),
        (Select(Target::Frame(FrameIndex(2))), red),
        (call(54), black),
        (call(62), red),
    ] {
        viewer = after(viewer, [chosen.clone(), Show(Shown::Image(true))]);
        let picture = viewer.image().unwrap();
        let middle = 4 * (picture.height / 2 * picture.width + picture.width / 2) as usize;
        assert_eq!(picture.rgba[middle..][..3], expected, "{chosen:?}");
    }
}

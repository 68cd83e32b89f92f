//! What both viewers get from the model: lists, state, bytes, searches and cancelling.

use gltap_trace::{CallIndex, Script, Trace};
use gltap_view::Command::{self, *};
use gltap_view::{Breakdown, Decoding, Direction, List, Missing, Shown, Stride, Target, Viewer};

use crate::{assert_has, race, viewer, with_scenes};

pub fn after(mut viewer: Viewer, commands: impl IntoIterator<Item = Command>) -> Viewer {
    viewer.settle();
    for command in commands {
        viewer.send(command);
        viewer.settle();
    }
    viewer
}

pub fn call(number: u64) -> Command {
    Select(Target::Call(CallIndex(number)))
}

/// The first rows of a list, a line each, with `|` between the cells and `>` at the cursor.
fn text(viewer: &mut Viewer, list: List) -> String {
    viewer.send(Show(Shown::Rows(list, 0..100)));
    viewer.settle();
    let sheet = viewer.sheet(list).unwrap_or_else(|missing| panic!("{missing}"));
    let line = |row| {
        let cells: Vec<_> = sheet
            .row(row)
            .cells
            .iter()
            .map(|cell| cell.to_string().split_whitespace().collect::<Vec<_>>().join(" "))
            .collect();
        format!("{}{}\n", if row == sheet.cursor { ">" } else { "" }, cells.join("|"))
    };
    (0..sheet.len.min(100)).map(line).collect()
}

fn notice(viewer: &Viewer) -> String {
    viewer.notice().map(ToString::to_string).unwrap_or_default()
}

/// 30,000 calls, of which every third binds another buffer.
fn long_trace() -> Trace {
    let frame =
        |frame| format!("glBindBuffer(GL_ARRAY_BUFFER, {})\n glFlush()\n swap\n", frame % 97 + 1);
    Script::new().calls(&(0..10_000).map(frame).collect::<String>()).trace()
}

#[test]
fn the_state_at_any_call_says_what_changed_and_which_call_set_it() {
    let mut viewer = after(viewer(long_trace()), []);
    for number in [29_998, 4097, 4096, 4098, 4099, 3, 8193, 20_000] {
        viewer = after(viewer, [call(number)]);
        let (frame, set_by) = (number / 3, number / 3 * 3);
        let row = match number == set_by {
            true => format!(
                ">*|GL_ARRAY_BUFFER|buffer {} was buffer {}|{set_by}\n",
                frame % 97 + 1,
                (frame - 1) % 97 + 1
            ),
            false => format!("\n|GL_ARRAY_BUFFER|buffer {}|{set_by}\n", frame % 97 + 1),
        };
        assert_has(&text(&mut viewer, List::State), &[&row]);
    }
}

#[test]
fn the_state_has_the_vertex_array_and_the_open_maps() {
    let state = text(&mut after(viewer(race()), [call(86)]), List::State);
    assert_has(
        &state,
        &[
            "|bound|2|85",
            "|attribute 0|enabled, 2 × GL_FLOAT",
            "stride 8|39",
            "bytes 0..288",
            ">*|buffer 3 \"sparks\"|bytes 0..",
        ],
    );
}

#[test]
fn cancelled_indexing_leaves_calls_and_state_and_can_be_resumed() {
    let mut viewer = viewer(long_trace());
    viewer.send(Cancel);
    let mut viewer = after(viewer, [call(29_998)]);
    assert_eq!(
        viewer.sheet(List::Findings).err(),
        Some(Missing::Because("Indexing was cancelled.".into()))
    );
    assert_has(&text(&mut viewer, List::State), &["|29997\n"]);
    assert_has(&text(&mut viewer, List::Calls), &["glFlush()"]);
    assert!(viewer.can_resume());
    let viewer = after(viewer, [Resume]);
    assert_eq!((viewer.frames().map(<[_]>::len), viewer.selection().call.0), (Ok(10_000), 29_998));
}

#[test]
fn bytes_are_those_of_the_selected_call_as_hex_vertices_or_indices() {
    let mut faces = after(
        viewer(race()),
        [call(29), Lead(gltap_view::Lead::Call), call(29), Lead(gltap_view::Lead::Buffer)],
    );
    assert_has(
        &text(&mut faces, List::Bytes),
        &[">0|00 00 01 00 03 00 00 00 03 00 02 00 04 00 06 00|"],
    );
    assert_has(
        &text(&mut faces, List::History),
        &["|CPU uploads|0|72|glBufferData", "46|0|GPU reads indices|0|72|"],
    );
    let mut faces = after(faces, [Decode(Decoding::Indices)]);
    assert_has(&text(&mut faces, List::Bytes), &[">0|0 1 3 0 3 2|29\n6|4 6 7 4 7 5|29\n"]);
    let faces = after(faces, [Decode(Decoding::Vertices)]);
    assert_eq!(
        faces.sheet(List::Bytes).err().unwrap().to_string(),
        "No draw reads this buffer as vertices."
    );

    let mut corners = after(
        faces,
        [call(25), Focus(gltap_view::Panel::List(List::Calls)), Lead(gltap_view::Lead::Buffer)],
    );
    assert_has(
        &text(&mut corners, List::Bytes),
        &[">0|-0.7500 -0.7500 -0.7500\n1|0.7500 -0.7500 -0.7500\n"],
    );
    let corners = after(corners, [call(3)]);
    assert_has(
        &corners.sheet(List::Bytes).err().unwrap().to_string(),
        &["does not exist at call 3"],
    );
}

#[test]
fn bytes_that_nobody_wrote_are_marked() {
    let calls = "glBindBuffer(GL_ARRAY_BUFFER, 1)
        glBufferData(GL_ARRAY_BUFFER, 6, NULL, GL_DYNAMIC_DRAW)
        glBufferSubData(GL_ARRAY_BUFFER, 2, 2, u8{65, 66})";
    let mut viewer = after(viewer(Script::new().calls(calls).trace()), [call(2)]);
    assert_eq!(text(&mut viewer, List::Bytes), ">0|·· ·· 41 42 ·· ··|..AB..|2\n");
    assert_eq!(text(&mut after(viewer, [call(1)]), List::Bytes), ">0|·· ·· ·· ·· ·· ··|......|1\n");
}

#[test]
fn calls_stand_under_their_groups_which_fold() {
    let mut viewer = after(viewer(race()), [call(50)]);
    assert_has(
        &text(&mut viewer, List::Calls),
        &[
            "43|0|0/1||▾ world|",
            "||│ ▾ effects|",
            ">50|0|0/1||│ │ glDrawArrays(GL_TRIANGLES, 0, 12)",
            "|▲|│ │ glDrawArrays",
        ],
    );
    let mut viewer = after(viewer, [Fold]);
    let folded = text(&mut viewer, List::Calls);
    assert_has(&folded, &[">47|0|0/1||│ ▸ effects 4 calls|", "\n52|0|0/1||glPopDebugGroup()"]);
    assert!(!folded.contains("\n51|"), "{folded}");
    assert_has(&text(&mut after(viewer, [GoTo("50".into())]), List::Calls), &[">50|"]);
}

#[test]
fn filters_take_functions_text_places_and_numbers() {
    let rows = |filter: &str| {
        after(viewer(race()), [Filter(filter.into())])
            .sheet(List::Calls)
            .map_or(0, |sheet| sheet.len)
    };
    let filters = [
        "GLDRAW",
        "glDraw -GL_UNSIGNED_SHORT frame:2-4",
        "\"first = 12\"",
        "scene.c:59",
        "thread:1",
        "context:1 glClear",
        "",
    ];
    assert_eq!(filters.map(rows), [48, 3, 8, 24, 0, 24, 330]);
    assert_has(&notice(&after(viewer(race()), [Filter("frame:x".into())])), &["needs a number"]);
    let hidden = after(viewer(race()), [Filter("glClear".into()), GoTo("50".into())]);
    assert_eq!((hidden.filter(), hidden.selection().call.0), ("", 50));
}

#[test]
fn searches_and_steps_go_both_ways() {
    let at = |commands: &[Command]| after(viewer(race()), commands.to_vec()).selection().call.0;
    let (search, back) = (Search("glDrawElements".into()), Direction::Backward);
    assert_eq!(at(&[]), 86);
    assert_eq!(at(std::slice::from_ref(&search)), 94);
    assert_eq!(at(&[search.clone(), Step(Stride::Match, back)]), 82);
    assert_eq!(at(&[call(329), search.clone()]), 46);
    assert_eq!(at(&[call(0), search, Step(Stride::Match, back)]), 322);
    assert_eq!(at(&[Step(Stride::Occurrence, Direction::Forward)]), 98);
    assert_eq!(at(&[Step(Stride::Draw, back)]), 82);
    assert_eq!(at(&[GoTo("frame 2".into()), Step(Stride::Frame, back)]), 54);
    assert_eq!(at(&[GoTo("f2".into()), Back]), 86);
    for (command, says) in [
        (Search("glFinish".into()), "No call fits glFinish."),
        (GoTo("330".into()), "The last call is 329."),
        (GoTo("soon".into()), "Give a call, as in 1200, or a frame, as in f30."),
    ] {
        assert_eq!(notice(&after(viewer(race()), [command])), says);
    }
}

#[test]
fn gpu_times_reach_frames_calls_and_the_profile() {
    let mut viewer = after(viewer(race()), [MeasureGpu]);
    for list in [List::Frames, List::Calls] {
        let sheet = viewer.sheet(list).unwrap();
        assert!(sheet.columns.iter().any(|column| column.title == "GPU"), "{list:?}");
    }
    assert_has(&viewer.frame_summary(gltap_view::FrameIndex(3)).to_string(), &["s GPU"]);
    assert_has(
        &text(&mut viewer, List::Profile(Breakdown::GpuGroups)),
        &["43|0|", "s|world\n", "s|effects\n"],
    );
    assert_has(
        &text(&mut viewer, List::Profile(Breakdown::GpuDraws)),
        &["46|0|", "s|glDrawElements\n"],
    );
}

#[test]
fn a_comparison_names_the_finding_that_came_and_the_calls_that_went() {
    let sandbox = with_scenes();
    let mut compared = after(viewer(race()), [Compare(sandbox.path("fixed.gltap"))]);
    assert_has(
        &text(&mut compared, List::Comparison),
        &["▲ mapped-write-race scene.c:59||21×|new", "glFenceSync", "|1|0|-100.0%"],
    );
    assert!(compared.chart(0..24, 24).unwrap().bars.iter().all(|bar| bar.compared.is_some()));
    let failed =
        after(compared, [Compare(sandbox.write("notes.txt", "a text that is long enough"))]);
    assert_has(
        &failed.sheet(List::Comparison).err().unwrap().to_string(),
        &["notes.txt", "not a gltap trace"],
    );
}

#[test]
fn a_sorted_list_has_the_greatest_first() {
    let mut viewer = after(viewer(race()), [Sort(List::Buffers, 2)]);
    let names = |text: String| {
        text.lines().map(|line| line.split('|').nth(1).unwrap().to_owned()).collect::<Vec<_>>()
    };
    assert_eq!(names(text(&mut viewer, List::Buffers)), ["3 sparks", "1 corners", "2 faces"]);
    let viewer = after(viewer, [Move(List::Buffers, 2)]);
    assert_eq!(viewer.buffer_summary().to_string(), "buffer 2 \"faces\" · 72 B · static");
}

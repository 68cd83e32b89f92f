//! What a comparison with Mesa cannot show: other drivers, failed unmaps and snapshots.

use gltap_trace::{CallIndex, ContextId};

use super::{Buffer, BufferTarget, Content, Undefined};
use crate::testing::Run;
use crate::{Absence, Cause, Machine};

const FILLED: &str = "
    glBindBuffer(GL_ARRAY_BUFFER, 1)
    glBufferData(GL_ARRAY_BUFFER, 4, u8{1, 2, 3, 4}, GL_STREAM_DRAW)
";

fn array_buffer(run: &Run) -> &Buffer {
    run.machine.buffer(run.current().binding(BufferTarget::Array).buffer.unwrap()).unwrap()
}

/// Describes a core context of a driver that is not Mesa, with the next call.
fn core(context: u32, share_group: u32) -> String {
    let fields = r#""fact": "context", "profile": "core", "version": [4, 6]"#;
    format!(
        "context {context}\nfact {{{fields}, \"context\": {context}, \"share_group\": {share_group}}}\n"
    )
}

#[test]
fn a_failed_unmap_leaves_the_whole_buffer_undefined() {
    let run = Run::of(&format!(
        "{FILLED}
        glMapBufferRange(GL_ARRAY_BUFFER, 1, 1, GL_MAP_WRITE_BIT) = 0x1000
        glUnmapBuffer(GL_ARRAY_BUFFER) = GL_FALSE
        glGetBufferParameteriv(GL_ARRAY_BUFFER, GL_BUFFER_MAPPED, {{0}})"
    ));
    let spans: Vec<_> = array_buffer(&run).contents.spans(0..4).collect();
    assert_eq!((spans.len(), spans[0].by), (1, CallIndex(3)));
    assert!(matches!(spans[0].content, Content::Undefined { why: Undefined::Corrupted, .. }));
}

#[test]
fn a_write_that_is_never_flushed_is_not_known() {
    let run = Run::of(&format!(
        "{FILLED}
        glMapBufferRange(GL_ARRAY_BUFFER, 0, 4, GL_MAP_WRITE_BIT | GL_MAP_FLUSH_EXPLICIT_BIT) = 0x1000
        write 0x1000 0 u8{{7, 8, 9}}
        glFlushMappedBufferRange(GL_ARRAY_BUFFER, 0, 2)
        glUnmapBuffer(GL_ARRAY_BUFFER) = GL_TRUE"
    ));
    let contents = &array_buffer(&run).contents;
    assert_eq!(*contents.data(0..2).unwrap().bytes(), [7, 8]);
    assert_eq!(contents.indeterminate(0..4).flatten().collect::<Vec<_>>(), [2]);
}

#[test]
fn a_name_of_another_share_group_is_told_from_one_that_never_was() {
    let (first, shared, apart) = (core(1, 1), core(2, 1), core(3, 3));
    let bind = "glBindBuffer(GL_ARRAY_BUFFER, 1)\n";
    let run = Run::of(&format!(
        "{first}glGenBuffers(1, {{1}})\n{shared}{bind}{apart}{bind}glBindBuffer(GL_ARRAY_BUFFER, 2)"
    ));
    let absence = |at: usize| match run.errors[at].1.cause {
        Cause::UnknownName { absence, .. } => absence,
        ref other => panic!("{other}"),
    };
    assert_eq!(run.failed_calls(), [2, 3]);
    assert_eq!(
        [0, 1].map(absence),
        [Absence::Foreign { context: ContextId(1) }, Absence::NeverGenerated]
    );
}

#[test]
fn on_other_drivers_a_refused_pointer_changes_nothing() {
    let run =
        Run::of(&format!("{}glVertexAttribPointer(0, 2, GL_SHORT, GL_FALSE, 0, 0)", core(1, 1)));
    assert!(matches!(run.errors[0].1.cause, Cause::NoVertexArray { .. }));
    assert_eq!(run.current().vertex_array().attributes.get(0), Default::default());
}

#[test]
fn a_snapshot_keeps_its_state_and_can_go_to_another_thread() {
    let mut run = Run::of(FILLED);
    let snapshot: Machine = run.machine.clone();
    let id = run.current().binding(BufferTarget::Array).buffer.unwrap();
    run.machine.objects.buffers[id].contents.write(0..4, Content::Unseen, CallIndex(2));
    let read = move || snapshot.buffer(id)?.contents.data(0..4).map(|data| data.bytes().to_vec());
    assert_eq!(std::thread::spawn(read).join().unwrap(), Some(vec![1, 2, 3, 4]));
}

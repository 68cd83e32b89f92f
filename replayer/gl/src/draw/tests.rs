use std::ops::Range;

use super::{IndexCache, Role};
use crate::testing::Run;

/// Without a program, a compatibility context reads the position: 8 bytes of every 12, from 100 on.
const ARRAYS: &str = "
    glBindBuffer(GL_ARRAY_BUFFER, 1)
    glBufferData(GL_ARRAY_BUFFER, 1000, NULL, GL_STATIC_DRAW)
    glVertexAttribPointer(0, 2, GL_FLOAT, GL_FALSE, 12, 100)
    glEnableVertexAttribArray(0)
    glVertexAttribPointer(5, 4, GL_FLOAT, GL_FALSE, 0, 0)
    glEnableVertexAttribArray(5)
    glBindBuffer(GL_ELEMENT_ARRAY_BUFFER, 2)
    glBufferData(GL_ELEMENT_ARRAY_BUFFER, 12, u16{9, 4, 65535, 6, 2, 3}, GL_STATIC_DRAW)
    glBindBuffer(GL_DRAW_INDIRECT_BUFFER, 3)
";

const VERTICES: Role = Role::Vertices { slot: 0 };

/// The accesses of the last draw, each with whether it is exact.
#[track_caller]
fn accesses(calls: &str) -> Vec<(Role, Range<u64>, bool)> {
    let run = Run::of(&format!("{ARRAYS}{calls}"));
    assert_eq!(run.failed_calls(), [0; 0]);
    let (draw, mut found) = (run.draws.last().unwrap(), Vec::new());
    let fetches = draw.fetches(run.current(), &mut IndexCache::default());
    draw.accesses(run.current(), fetches.as_deref(), &mut |access| {
        found.push((access.role, access.range, access.exact))
    });
    found
}

#[test]
fn an_array_is_read_from_its_first_element_to_the_end_of_its_last() {
    assert_eq!(accesses("glDrawArrays(GL_POINTS, 2, 3)"), [(VERTICES, 124..156, true)]);
}

#[test]
fn indices_count_by_their_values_without_the_restart_and_with_the_base() {
    let found = accesses(
        "glEnable(GL_PRIMITIVE_RESTART_FIXED_INDEX)\nglDrawElementsBaseVertex(GL_POINTS, 3, GL_UNSIGNED_SHORT, 2, -1)",
    );
    assert_eq!(found, [(Role::Indices, 2..8, true), (VERTICES, 136..168, true)]);
}

#[test]
fn an_array_with_a_divisor_follows_the_instances() {
    let found = accesses(
        "glVertexAttribDivisor(0, 2)\nglDrawArraysInstancedBaseInstance(GL_POINTS, 50, 1, 5, 1)",
    );
    assert_eq!(found, [(VERTICES, 112..144, true)]);
}

#[test]
fn an_indirect_command_is_followed_where_its_bytes_are_known() {
    let draw = "glDrawElementsIndirect(GL_POINTS, GL_UNSIGNED_SHORT, 0)";
    let known = accesses(&format!(
        "glBufferData(GL_DRAW_INDIRECT_BUFFER, 20, u32{{2, 1, 4, 1, 0}}, GL_STATIC_DRAW)\n{draw}"
    ));
    assert_eq!(
        known,
        [(Role::Indirect, 0..20, true), (Role::Indices, 8..12, true), (VERTICES, 136..156, true)]
    );
    let unknown = accesses(&format!(
        "glBufferData(GL_DRAW_INDIRECT_BUFFER, 20, NULL, GL_STATIC_DRAW)\n{draw}"
    ));
    assert_eq!(
        unknown,
        [
            (Role::Indirect, 0..20, true),
            (Role::Indices, 0..12, false),
            (VERTICES, 100..1000, false)
        ]
    );
}

#[test]
fn a_remembered_range_ends_with_a_write_to_its_indices() {
    let draw = "glDrawElements(GL_POINTS, 2, GL_UNSIGNED_SHORT, 0)";
    let mut cache = IndexCache::default();
    let mut vertices = |update: &str| {
        let run = Run::of(&format!("{ARRAYS}{update}\n{draw}"));
        run.draws[0].fetches(run.current(), &mut cache).unwrap()[0].vertices.clone()
    };
    assert_eq!(vertices(""), Some(4..10));
    assert_eq!(vertices("glBufferSubData(GL_ELEMENT_ARRAY_BUFFER, 0, 2, u16{1})"), Some(1..5));
}

#[test]
fn an_error_names_the_entry_or_the_bytes_at_fault() {
    let run = Run::of(&format!(
        "{ARRAYS}
        glMultiDrawArrays(GL_POINTS, {{0, 0}}, {{1, -2}}, 2)
        glDrawArraysIndirect(GL_POINTS, 4)
        glBindBuffer(GL_PIXEL_UNPACK_BUFFER, 2)
        glTexImage2D(GL_TEXTURE_2D, 0, GL_RGB8, 2, 2, 0, GL_RGB, GL_UNSIGNED_BYTE, 0)"
    ));
    let errors: Vec<_> = run.errors.iter().map(|(_, error)| error.to_string()).collect();
    let expected = [
        "GL_INVALID_VALUE: entry 1: count is -2, and must not be negative",
        "GL_INVALID_OPERATION: bytes 4..20 lie outside buffer 3, which holds 0 bytes",
        "GL_INVALID_OPERATION: buffer 2 is bound to GL_PIXEL_UNPACK_BUFFER, so the pointer is an \
         offset into it, and bytes 0..14 lie outside its 12 bytes",
    ];
    assert_eq!(errors, expected);
}

#[test]
fn a_huge_fill_of_indices_is_read_without_being_spelled_out() {
    let found = accesses(
        "glBufferData(GL_ELEMENT_ARRAY_BUFFER, 4000000000, NULL, GL_STATIC_DRAW)
        glClearBufferData(GL_ELEMENT_ARRAY_BUFFER, GL_RG16UI, GL_RG_INTEGER, GL_UNSIGNED_SHORT, u16{1, 2})
        glBufferSubData(GL_ELEMENT_ARRAY_BUFFER, 1001, 2, u8{0, 3})
        glDrawElements(GL_POINTS, 2000000000, GL_UNSIGNED_SHORT, 0)",
    );
    assert_eq!(found[1], (VERTICES, 112..144, true));
}

use gltap_registry::gl;

use crate::draw::Draw;
use crate::testing::Run;
use crate::vertex::{AttributeValue, slot};

/// The first component of each vertex of a draw that brings its own arrays.
fn values(run: &Run, draw: &Draw, slot: u32) -> Vec<f32> {
    let current = run.current();
    let (attribute, source) = draw.vertex_array(current).source(slot);
    let fetches = draw.fetches(current, &mut Default::default()).unwrap();
    let value = |vertex| {
        let data = draw.client.get(attribute.bytes_of(&source, vertex..vertex + 1)).unwrap();
        let AttributeValue::Float([first, ..]) = attribute.format.decode(&data.bytes()) else {
            panic!()
        };
        first
    };
    fetches[0].vertices.clone().unwrap().map(value).collect()
}

#[test]
fn a_colour_set_after_the_first_vertex_leaves_that_vertex_the_one_before() {
    let run = Run::of(
        "glColor3ub(0, 0, 0)
        glBegin(GL_LINES)
        glVertex2f(1, 0)
        glColor3ub(255, 0, 0)
        glVertex3iv({2, 0, 0})
        glEnd()",
    );
    assert_eq!(values(&run, &run.draws[0], slot::POSITION), [1.0, 2.0]);
    assert_eq!(values(&run, &run.draws[0], slot::COLOR), [0.0, 1.0]);
    assert_eq!(
        run.current().vertex.current.get(slot::COLOR),
        AttributeValue::Float([1.0, 0.0, 0.0, 1.0])
    );
}

#[test]
fn state_cannot_change_inside_a_primitive() {
    let run = Run::of("glBegin(GL_POINTS)\nglDepthFunc(GL_EQUAL)\nglEnd()\nglEnd()");
    assert_eq!(run.failed_calls(), [1, 3]);
    assert_eq!(run.current().raster.depth_func, gl::LESS);
}

#[test]
fn a_list_keeps_the_vertices_and_indices_as_they_were() {
    let run = Run::of(
        "glBindBuffer(GL_ARRAY_BUFFER, 1)
        glBufferData(GL_ARRAY_BUFFER, 24, f32{1, 0, 2, 0, 3, 0}, GL_STATIC_DRAW)
        glVertexPointer(2, GL_FLOAT, 0, 0)
        glEnableClientState(GL_VERTEX_ARRAY)
        glNewList(7, GL_COMPILE)
        glDepthFunc(GL_EQUAL)
        glDrawElements(GL_LINES, 2, GL_UNSIGNED_BYTE, u8{2, 1})
        glBufferSubData(GL_ARRAY_BUFFER, 8, 4, f32{9})
        glEndList()
        glGetIntegerv(GL_DEPTH_FUNC, {GL_LESS})
        glListBase(5)
        glCallLists(2, GL_UNSIGNED_BYTE, u8{2, 2})
        glGetIntegerv(GL_DEPTH_FUNC, {GL_EQUAL})",
    );
    assert_eq!((run.draws.len(), run.failed_calls()), (2, vec![]));
    assert_eq!(values(&run, &run.draws[1], slot::POSITION), [2.0, 3.0]);
}

#[test]
fn a_list_that_calls_itself_stops_at_the_limit_of_nesting() {
    let run = Run::of(
        "glNewList(1, GL_COMPILE)\nglRecti(0, 0, 1, 1)\nglCallList(1)\nglEndList()\nglCallList(1)",
    );
    assert_eq!(run.draws.len(), 64);
}

#[test]
fn popping_takes_back_only_the_groups_that_were_pushed() {
    let run = Run::of(
        "glBindTexture(GL_TEXTURE_2D, 3)
        glPushAttrib(GL_DEPTH_BUFFER_BIT | GL_TEXTURE_BIT)
        glEnable(GL_DEPTH_TEST)
        glEnable(GL_BLEND)
        glTexParameteri(GL_TEXTURE_2D, GL_TEXTURE_MAG_FILTER, GL_NEAREST)
        glBindTexture(GL_TEXTURE_2D, 4)
        glPopAttrib()
        glIsEnabled(GL_DEPTH_TEST) = 0
        glIsEnabled(GL_BLEND) = 1
        glGetIntegerv(GL_TEXTURE_BINDING_2D, {3})
        glGetTexParameteriv(GL_TEXTURE_2D, GL_TEXTURE_MAG_FILTER, {GL_LINEAR})
        glPopAttrib()",
    );
    assert_eq!(run.failed_calls(), [11]);
}

#[test]
fn a_mesh_follows_its_curve_and_leaves_the_current_colour() {
    let run = Run::of(
        "glMap1f(GL_MAP1_VERTEX_3, 0, 1, 3, 3, {0, 0, 0, 4, 0, 0, 0, 0, 0})
        glMap1f(GL_MAP1_COLOR_4, 0, 2, 4, 2, {0, 0, 0, 1, 1, 0, 0, 1})
        glEnable(GL_MAP1_VERTEX_3)
        glEnable(GL_MAP1_COLOR_4)
        glMapGrid1f(4, 0, 1)
        glEvalMesh1(GL_LINE, 0, 4)
        glGetFloatv(GL_CURRENT_COLOR, {1, 1, 1, 1})",
    );
    assert_eq!(values(&run, &run.draws[0], slot::POSITION), [0.0, 1.5, 2.0, 1.5, 0.0]);
    assert_eq!(values(&run, &run.draws[0], slot::COLOR), [0.0, 0.125, 0.25, 0.375, 0.5]);
}

#[test]
fn nothing_is_drawn_while_objects_are_picked() {
    let run = Run::of(
        "glSelectBuffer(8, 0x1000)
        glRenderMode(GL_SELECT) = 0
        glRecti(0, 0, 1, 1)
        glPopName()
        glRenderMode(GL_RENDER) = 1
        glRecti(2, 0, 3, 1)",
    );
    assert_eq!((run.draws.len(), run.failed_calls()), (1, vec![3]));
}

// A small, correct game whose runs differ as real ones do: in how long they load, in how long they
// play, and in how often they find the GPU busy.
//
//     game LOADING-FRAMES FRAMES [stall | race | draws | bytes | memory]
//
// The last word makes one regression, on the line that is marked with it.
#include "sample.h"

enum { PROPS = 23, SPARKS = 500, RING_PARTS = 3, ASSET_BYTES = 1 << 18 };

static const char *change = "";
static GLuint props_array, sparks_array, cursor_array, sparks_buffer;
static Triangle sparks[2 * SPARKS], *cursor_ring;
static GLsync fences[RING_PARTS];

static bool with(const char *name) {
    return strcmp(change, name) == 0;
}

static Triangle speck(int step, int place) {
    Triangle small = triangle(step + place);
    for (int corner = 0; corner < 3; corner++)
        for (int axis = 0; axis < 2; axis++)
            small.corners[corner][axis] = small.corners[corner][axis] / 20 + sinf((float)(place * (axis + 2)));
    return small;
}

static void load(int frames) {
    static char asset[ASSET_BYTES];
    GLuint level = new_buffer(GL_COPY_WRITE_BUFFER, ASSET_BYTES * (with("memory") ? 2 : 1), NULL, GL_DYNAMIC_DRAW);
    glObjectLabel(GL_BUFFER, level, -1, "level");
    for (int frame = 0; frame < frames; frame++) {
        memset(asset, frame, sizeof asset);
        glBufferSubData(GL_COPY_WRITE_BUFFER, 0, sizeof asset, asset);
        glClear(GL_COLOR_BUFFER_BIT);
        swap();
    }
}

static void draw_props(void) {
    glBindVertexArray(props_array);
    for (int prop = 0; prop < PROPS; prop++)
        glDrawArrays(GL_TRIANGLES, 0, 3);
    for (int prop = 0; with("draws") && prop < (PROPS + 2) / 5; prop++)
        glDrawArrays(GL_LINE_LOOP, 0, 3); // <- draws
}

static void draw_sparks(int frame) {
    int count = with("bytes") ? SPARKS * 6 / 5 : SPARKS;
    GLsizeiptr size = count * (GLsizeiptr)sizeof(Triangle);
    for (int spark = 0; spark < count; spark++)
        sparks[spark] = speck(frame, spark);
    glBindVertexArray(sparks_array);
    glBindBuffer(GL_ARRAY_BUFFER, sparks_buffer);
    GLbitfield access = GL_MAP_WRITE_BIT | (with("stall") ? 0 : GL_MAP_INVALIDATE_BUFFER_BIT);
    memcpy(glMapBufferRange(GL_ARRAY_BUFFER, 0, size, access), sparks, (size_t)size); // <- stall, bytes
    glUnmapBuffer(GL_ARRAY_BUFFER);
    glDrawArrays(GL_TRIANGLES, 0, 3 * count);
}

static void draw_cursor(int frame) {
    int part = frame % RING_PARTS;
    if (fences[part]) {
        while (glClientWaitSync(fences[part], GL_SYNC_FLUSH_COMMANDS_BIT, 0) == GL_TIMEOUT_EXPIRED) {}
        glDeleteSync(fences[part]);
    }
    cursor_ring[part] = triangle(frame);
    glBindVertexArray(cursor_array);
    glDrawArrays(GL_TRIANGLES, 3 * part, 3); // <- race
    fences[part] = with("race") ? NULL : new_fence();
}

int main(int argc, char **argv) {
    require(argc == 3 || argc == 4, "use these arguments");
    change = argc == 4 ? argv[3] : "";
    cursor_ring = start_ring(1, argv, RING_PARTS, PERSISTENT_WRITE);
    glGetIntegerv(GL_VERTEX_ARRAY_BINDING, (GLint *)&cursor_array);
    props_array = new_vertex_array();
    Triangle prop = speck(0, 0);
    new_buffer(GL_ARRAY_BUFFER, sizeof prop, &prop, GL_STATIC_DRAW);
    feed(0);
    sparks_array = new_vertex_array();
    sparks_buffer = new_buffer(GL_ARRAY_BUFFER, sizeof sparks, NULL, GL_STREAM_DRAW);
    glObjectLabel(GL_BUFFER, sparks_buffer, -1, "sparks");
    feed(0);

    load(atoi(argv[1]));
    for (int frame = 0; frame < atoi(argv[2]); frame++) {
        glPushDebugGroup(GL_DEBUG_SOURCE_APPLICATION, 0, -1, "world");
        glClear(GL_COLOR_BUFFER_BIT);
        draw_props();
        glPushDebugGroup(GL_DEBUG_SOURCE_APPLICATION, 0, -1, "sparks");
        draw_sparks(frame);
        glPopDebugGroup();
        glPopDebugGroup();
        draw_cursor(frame);
        swap();
    }
}

// The load of the viewers' benchmark: frames of about 10,000 calls, with 2,000 meshes under debug
// groups, a fenced uniform ring, an orphaned buffer, and a stall and redundant binds to find.
//
//     viewers FRAMES
#include "sample.h"

enum { MESHES = 2000, PASSES = 20, PARTS = 3, SLOT_BYTES = 256 };

int main(int argc, char **argv) {
    require(argc == 2, "run without a number of frames");
    start(1, argv);
    use_program(GLSL(layout(location = 0) in vec2 position;
                     layout(location = 0) uniform float scale;
                     void main() { gl_Position = vec4(position * scale, 0, 1); }),
                MATERIAL_FRAGMENT);
    static GLuint arrays[MESHES];
    for (int mesh = 0; mesh < MESHES; mesh++) {
        arrays[mesh] = new_vertex_array();
        new_triangle_buffer(mesh, GL_STATIC_DRAW);
        new_buffer(GL_ELEMENT_ARRAY_BUFFER, sizeof INDICES, INDICES, GL_STATIC_DRAW);
        feed(0);
    }
    GLuint hud_array = new_vertex_array(), hud = new_triangle_buffer(0, GL_STREAM_DRAW), ring;
    feed(0);
    glCreateBuffers(1, &ring);
    glNamedBufferStorage(ring, PARTS * MESHES * SLOT_BYTES, NULL, PERSISTENT_WRITE);
    char *slots = glMapNamedBufferRange(ring, 0, PARTS * MESHES * SLOT_BYTES, PERSISTENT_WRITE);
    GLsync fences[PARTS] = {0};
    glEnable(GL_RASTERIZER_DISCARD);

    for (int frame = 0; frame < atoi(argv[1]); frame++) {
        int first = frame % PARTS * MESHES;
        retire(&fences[frame % PARTS]);
        for (int mesh = 0; mesh < MESHES; mesh++) {
            float material[8] = {(float)mesh, mesh % 10 ? 0 : (float)frame};
            memcpy(slots + (first + mesh) * SLOT_BYTES, material, sizeof material);
        }
        for (int pass = 0; pass < PASSES; pass++) {
            glPushDebugGroup(GL_DEBUG_SOURCE_APPLICATION, 0, -1, pass % 2 ? "shadows" : "opaque");
            for (int mesh = pass; mesh < MESHES; mesh += PASSES) {
                glBindVertexArray(arrays[mesh]);
                glBindBuffer(GL_ARRAY_BUFFER, hud);
                glBindBufferRange(GL_UNIFORM_BUFFER, 0, ring, (first + mesh) * SLOT_BYTES, 32);
                glUniform1f(0, (float)mesh / MESHES);
                glDrawElements(GL_TRIANGLES, 3, GL_UNSIGNED_SHORT, NULL);
            }
            glPopDebugGroup();
        }
        glBindVertexArray(hud_array);
        for (int step = 0; step < 2; step++) {
            Triangle corners = triangle(2 * frame + step);
            if (step == 0)
                glBufferData(GL_ARRAY_BUFFER, sizeof corners, NULL, GL_STREAM_DRAW);
            glBufferSubData(GL_ARRAY_BUFFER, 0, sizeof corners, &corners);
            draw_triangle(0);
        }
        fences[frame % PARTS] = new_fence();
        swap();
    }
}

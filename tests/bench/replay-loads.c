// The synthetic loads of the replay benchmark. Their triangles cover a few pixels each, so the time
// goes to the GL layer and not to the rasterizer.
//
//     replay-loads draws|orphan|unsynchronized|persistent|at-once [FRAMES]
#include "sample.h"

enum { DRAWS = 1000, PARTS = 3, DRAW_TRIANGLES = 4, DRAW_BYTES = DRAW_TRIANGLES * sizeof(Triangle) };

static void place(Triangle *triangles, int frame, int draw) {
    for (int at = 0; at < DRAW_TRIANGLES; at++) {
        float x = (float)((draw * 7 + frame) % 190) / 100 - 0.95f, y = (float)((draw + at * 47) % 190) / 100 - 0.95f;
        triangles[at] = (Triangle){{{x, y}, {x + 0.01f, y}, {x, y + 0.02f}}};
    }
}

static void draw_at(int place) {
    glDrawArrays(GL_TRIANGLES, 3 * DRAW_TRIANGLES * place, 3 * DRAW_TRIANGLES);
}

// Each draw has its own mesh, texture and uniforms.
static void draws(int frame) {
    enum { MESHES = 50 };
    static GLuint arrays[MESHES], textures[MESHES];
    for (int mesh = 0; frame == 0 && mesh < MESHES; mesh++) {
        Triangle triangles[DRAW_TRIANGLES];
        place(triangles, 0, mesh);
        arrays[mesh] = new_vertex_array();
        new_buffer(GL_ARRAY_BUFFER, DRAW_BYTES, triangles, GL_STATIC_DRAW);
        feed(0);
        glGenTextures(1, &textures[mesh]);
        glBindTexture(GL_TEXTURE_2D, textures[mesh]);
        glTexImage2D(GL_TEXTURE_2D, 0, GL_RGBA8, 1, 1, 0, GL_RGBA, GL_FLOAT, (float[]){1, (float)mesh / MESHES, 0, 1});
    }
    if (frame == 0) {
        use_program(GLSL(layout(location = 0) in vec2 position;
                         layout(location = 0) uniform vec2 shift;
                         void main() { gl_Position = vec4(position + shift, 0, 1); }),
                    GLSL(layout(location = 1) uniform vec4 tint;
                         uniform sampler2D image;
                         out vec4 color;
                         void main() { color = tint * texture(image, gl_FragCoord.xy); }));
    }
    for (int draw = 0; draw < DRAWS; draw++) {
        glBindVertexArray(arrays[draw % MESHES]);
        glBindTexture(GL_TEXTURE_2D, textures[draw * 7 % MESHES]);
        glUniform2f(0, (float)(draw % 31) / 40, (float)(frame % 50) / 100);
        glUniform4f(1, 1, 1, (float)draw / DRAWS, 1);
        draw_at(0);
    }
}

// glBufferSubData appends, and a full buffer is orphaned.
static void orphan(int frame) {
    enum { CAPACITY = 256 };
    for (int draw = 0; draw < DRAWS; draw++) {
        Triangle triangles[DRAW_TRIANGLES];
        place(triangles, frame, draw);
        if (draw % CAPACITY == 0) glBufferData(GL_ARRAY_BUFFER, CAPACITY * DRAW_BYTES, NULL, GL_STREAM_DRAW);
        glBufferSubData(GL_ARRAY_BUFFER, draw % CAPACITY * DRAW_BYTES, DRAW_BYTES, triangles);
        draw_at(draw % CAPACITY);
    }
}

// A ring of three fenced parts. Without a persistent map, each draw maps its own range.
static void ring(int frame, char *map) {
    static GLsync fences[PARTS];
    retire(&fences[frame % PARTS]);
    for (int draw = 0; draw < DRAWS; draw++) {
        int at = frame % PARTS * DRAWS + draw, offset = at * DRAW_BYTES;
        GLbitfield access = GL_MAP_WRITE_BIT | GL_MAP_UNSYNCHRONIZED_BIT | GL_MAP_INVALIDATE_RANGE_BIT;
        place(map ? (void *)(map + offset) : glMapBufferRange(GL_ARRAY_BUFFER, offset, DRAW_BYTES, access), frame, draw);
        if (!map) glUnmapBuffer(GL_ARRAY_BUFFER);
        draw_at(at);
    }
    fences[frame % PARTS] = new_fence();
}

static void unsynchronized(int frame) {
    if (frame == 0) glBufferData(GL_ARRAY_BUFFER, PARTS * DRAWS * DRAW_BYTES, NULL, GL_STREAM_DRAW);
    ring(frame, NULL);
}

static void persistent(int frame) {
    static char *map;
    if (frame == 0) {
        glBufferStorage(GL_ARRAY_BUFFER, PARTS * DRAWS * DRAW_BYTES, NULL, PERSISTENT_WRITE);
        map = glMapBufferRange(GL_ARRAY_BUFFER, 0, PARTS * DRAWS * DRAW_BYTES, PERSISTENT_WRITE);
    }
    ring(frame, map);
}

// The triangles of the streaming loads in one upload and one draw: what the device alone needs.
static void at_once(int frame) {
    static Triangle triangles[DRAWS][DRAW_TRIANGLES];
    for (int draw = 0; draw < DRAWS; draw++) place(triangles[draw], frame, draw);
    glBufferData(GL_ARRAY_BUFFER, sizeof triangles, triangles, GL_STREAM_DRAW);
    glDrawArrays(GL_TRIANGLES, 0, 3 * DRAW_TRIANGLES * DRAWS);
}

int main(int argc, char **argv) {
    static const struct {
        const char *name;
        void (*draw_frame)(int frame);
    } LOADS[] = {{"draws", draws}, {"orphan", orphan}, {"unsynchronized", unsynchronized}, {"persistent", persistent},
                 {"at-once", at_once}};
    for (size_t at = 0; argc > 1 && at < sizeof LOADS / sizeof *LOADS; at++) {
        if (strcmp(argv[1], LOADS[at].name) != 0) continue;
        start_triangle(1, argv, GL_STREAM_DRAW);
        for (int frame = 0; frame < (argc > 2 ? atoi(argv[2]) : 200); frame++) {
            glClear(GL_COLOR_BUFFER_BIT);
            LOADS[at].draw_frame(frame);
            swap();
        }
        return glGetError() != GL_NO_ERROR;
    }
    require(false, "tell the load; give draws, orphan, unsynchronized, persistent or at-once");
}

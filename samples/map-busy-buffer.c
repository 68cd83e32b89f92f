// Mistake: The ribbons are animated by mapping the vertex buffer that the last frame still draws
// from. The driver cannot know that every byte will be replaced, and waits for the GPU.
// Fix: Say so with GL_MAP_INVALIDATE_BUFFER_BIT, and the driver hands out fresh storage.
#include "sample.h"

enum { RIBBONS = 24, STEPS = 160, RIBBON_VERTICES = 2 * STEPS };

typedef struct {
    float x, y;
    float red, green, blue;
} Vertex;

static void animate(Vertex *vertex, float seconds) {
    for (int ribbon = 0; ribbon < RIBBONS; ribbon++) {
        float depth = (float)ribbon / (RIBBONS - 1);
        for (int step = 0; step < STEPS; step++) {
            float x = 2.0f * (float)step / (STEPS - 1) - 1;
            float ripple = sinf(7 * x - 3 * seconds + 9 * depth);
            float swell = sinf(3 * x + 2 * seconds + 4 * depth) + 0.4f * ripple;
            float y = 0.7f - 1.5f * depth + (0.06f + 0.12f * depth) * swell;
            float light = 0.8f + 0.14f * swell;
            float red = 1 - 0.9f * depth, green = 0.45f + 0.35f * depth, blue = 0.35f + 0.65f * depth;
            *vertex++ = (Vertex){x, y, light * red, light * green, light * blue};
            *vertex++ = (Vertex){x, y - 0.4f, 0.05f, 0.04f, 0.14f};
        }
    }
}

int main(int argc, char **argv) {
    start(argc, argv);
    use_program(
        GLSL(layout(location = 0) in vec2 position;
             layout(location = 1) in vec3 tint;
             out vec3 shade;
             void main() { shade = tint; gl_Position = vec4(position, 0, 1); }),
        GLSL(in vec3 shade;
             out vec4 color;
             void main() { color = vec4(shade, 1); }));

    const GLsizeiptr size = RIBBONS * RIBBON_VERTICES * sizeof(Vertex);
    new_vertex_array();
    GLuint ribbons = new_buffer(GL_ARRAY_BUFFER, size, NULL, GL_STREAM_DRAW);
    glObjectLabel(GL_BUFFER, ribbons, -1, "ribbons");
    glVertexAttribPointer(0, 2, GL_FLOAT, GL_FALSE, sizeof(Vertex), NULL);
    glVertexAttribPointer(1, 3, GL_FLOAT, GL_FALSE, sizeof(Vertex), (void *)(2 * sizeof(float)));
    glEnableVertexAttribArray(0);
    glEnableVertexAttribArray(1);
    glClearColor(0.05f, 0.04f, 0.14f, 1);

    for (int frame = 0; frame < 60; frame++) {
        GLbitfield access = GL_MAP_WRITE_BIT | (fixed ? GL_MAP_INVALIDATE_BUFFER_BIT : 0);
        Vertex *vertices = glMapBufferRange(GL_ARRAY_BUFFER, 0, size, access); // <- warning
        animate(vertices, (float)frame / 30);
        glUnmapBuffer(GL_ARRAY_BUFFER);

        glClear(GL_COLOR_BUFFER_BIT);
        for (int ribbon = 0; ribbon < RIBBONS; ribbon++)
            glDrawArrays(GL_TRIANGLE_STRIP, ribbon * RIBBON_VERTICES, RIBBON_VERTICES);
        swap();
    }
}

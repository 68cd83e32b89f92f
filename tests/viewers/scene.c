// The viewers' test scene: a blue cube, and red sparks in a ring that races until --fixed.
#include "sample.h"

enum { SCENE_FRAMES = 24, PARTS = 3, SPARKS = 4 };

static void label(GLuint buffer, const char *name) {
    glObjectLabel(GL_BUFFER, buffer, -1, name);
}

static GLuint new_cube(void) {
    static const GLushort faces[] = {0, 1, 3, 0, 3, 2, 4, 6, 7, 4, 7, 5, 0, 4, 5, 0, 5, 1,
                                     2, 3, 7, 2, 7, 6, 0, 2, 6, 0, 6, 4, 1, 5, 7, 1, 7, 3};
    float corners[8][3];
    for (int corner = 0; corner < 8; corner++)
        for (int axis = 0; axis < 3; axis++)
            corners[corner][axis] = corner >> axis & 1 ? 0.75f : -0.75f;
    GLuint vertex_array = new_vertex_array();
    label(new_buffer(GL_ARRAY_BUFFER, sizeof corners, corners, GL_STATIC_DRAW), "corners");
    label(new_buffer(GL_ELEMENT_ARRAY_BUFFER, sizeof faces, faces, GL_STATIC_DRAW), "faces");
    glVertexAttribPointer(0, 3, GL_FLOAT, GL_FALSE, 0, NULL);
    glEnableVertexAttribArray(0);
    return vertex_array;
}

static void push(const char *group, float red, float green, float blue) {
    glPushDebugGroup(GL_DEBUG_SOURCE_APPLICATION, 0, -1, group);
    glUniform4f(0, red, green, blue, 1);
}

int main(int argc, char **argv) {
    start(argc, argv);
    use_program(GLSL(layout(location = 0) in vec3 position;
                     void main() { gl_Position = vec4(position, 1); }),
                GLSL(layout(location = 0) uniform vec4 tint;
                     out vec4 color;
                     void main() { color = tint; }));
    GLuint cube = new_cube();
    GLuint sparks = new_vertex_array(), buffer;
    GLsizeiptr size = PARTS * SPARKS * sizeof(Triangle);
    glGenBuffers(1, &buffer);
    glBindBuffer(GL_ARRAY_BUFFER, buffer);
    label(buffer, "sparks");
    glBufferStorage(GL_ARRAY_BUFFER, size, NULL, PERSISTENT_WRITE);
    feed(0);
    Triangle *ring = glMapBufferRange(GL_ARRAY_BUFFER, 0, size, PERSISTENT_WRITE);
    GLsync fences[PARTS] = {0};

    for (int frame = 0; frame < SCENE_FRAMES; frame++) {
        int part = frame % PARTS;
        glClear(GL_COLOR_BUFFER_BIT);
        push("world", 0, 0, 1);
        glBindVertexArray(cube);
        glDrawElements(GL_TRIANGLES, 36, GL_UNSIGNED_SHORT, NULL);
        push("effects", 1, 0, 0);
        retire(&fences[part]);
        for (int spark = 0; spark < SPARKS; spark++)
            ring[part * SPARKS + spark] = triangle(frame + 5 * spark);
        glBindVertexArray(sparks);
        glDrawArrays(GL_TRIANGLES, 3 * SPARKS * part, 3 * SPARKS); // the race
        if (fixed)
            fences[part] = new_fence();
        glPopDebugGroup();
        glPopDebugGroup();
        swap();
    }
}

// Mistake: Each frame's vertices get a buffer of their own, which is never deleted.
// Fix: Delete it after the draw. The driver keeps it until the GPU is done.
#include "sample.h"

int main(int argc, char **argv) {
    start_plain(argc, argv);
    for (int frame = 0; frame < FRAMES; frame++) {
        GLuint buffer;
        Triangle vertices = triangle(frame);
        glCreateBuffers(1, &buffer); // <- note
        glNamedBufferStorage(buffer, sizeof vertices, &vertices, 0);
        glBindBuffer(GL_ARRAY_BUFFER, buffer);
        feed(0);
        draw_triangle(0);
        if (fixed)
            glDeleteBuffers(1, &buffer);
        swap();
    }
}

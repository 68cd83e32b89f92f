// Mistake: glGenBuffers only reserves a name. glBindVertexBuffer would make a buffer of it, but the
// multi-bind does not, and skips that entry.
// Fix: Make the buffer with glCreateBuffers.
#include "sample.h"

int main(int argc, char **argv) {
    GLuint buffers[2] = {start_triangle(argc, argv, GL_STATIC_DRAW)};
    if (fixed)
        glCreateBuffers(1, &buffers[1]);
    else
        glGenBuffers(1, &buffers[1]);
    const GLintptr offsets[2] = {0, 0};
    const GLsizei strides[2] = {8, 8};
    glBindVertexBuffers(0, 2, buffers, offsets, strides); // <- error
    draw_triangle(0);
    swap();
}

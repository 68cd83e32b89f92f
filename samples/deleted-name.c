// Mistake: A mesh is reloaded into a new buffer and the old one is deleted, but the program goes on
// binding the old name.
// Fix: Replace the name wherever it is kept.
#include "sample.h"

int main(int argc, char **argv) {
    GLuint mesh = start_triangle(argc, argv, GL_STATIC_DRAW);
    draw_triangle(0);
    swap();

    GLuint reloaded = new_triangle_buffer(1, GL_STATIC_DRAW);
    glDeleteBuffers(1, &mesh);
    glBindBuffer(GL_ARRAY_BUFFER, 0);
    if (fixed)
        mesh = reloaded;
    glBindBuffer(GL_ARRAY_BUFFER, mesh); // <- error
    swap();
}

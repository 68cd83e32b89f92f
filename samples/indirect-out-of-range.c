// Mistake: The draw asks for three indirect commands, and the buffer holds two. None of them runs.
// Fix: Pass the number of commands that the buffer holds.
#include "sample.h"

int main(int argc, char **argv) {
    start_triangle(argc, argv, GL_STATIC_DRAW);
    const GLuint commands[2][4] = {{3, 1, 0, 0}, {3, 2, 0, 0}};
    new_buffer(GL_DRAW_INDIRECT_BUFFER, sizeof commands, commands, GL_STATIC_DRAW);
    glMultiDrawArraysIndirect(GL_TRIANGLES, NULL, fixed ? 2 : 3, 0); // <- error
    swap();
}

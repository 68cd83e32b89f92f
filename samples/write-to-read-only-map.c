// Mistake: A vertex is moved through a map that was asked for reading only.
// Fix: Map with GL_READ_WRITE.
#include "sample.h"

int main(int argc, char **argv) {
    start_triangle(argc, argv, GL_DYNAMIC_DRAW);
    Triangle *mapped = glMapBuffer(GL_ARRAY_BUFFER, fixed ? GL_READ_WRITE : GL_READ_ONLY);
    mapped->corners[0][0] += 0.25f;
    glUnmapBuffer(GL_ARRAY_BUFFER); // <- error
    draw_triangle(0);
    swap();
}

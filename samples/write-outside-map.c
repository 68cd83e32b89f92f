// Mistake: There is room for two triangles in the buffer, but only the first is mapped. The write
// of the second may go anywhere.
// Fix: Map both.
#include "sample.h"

int main(int argc, char **argv) {
    start_plain(argc, argv);
    new_buffer(GL_ARRAY_BUFFER, 2 * sizeof(Triangle), NULL, GL_STREAM_DRAW);
    feed(0);
    GLsizeiptr length = (fixed ? 2 : 1) * sizeof(Triangle);
    Triangle *mapped = glMapBufferRange(GL_ARRAY_BUFFER, 0, length, GL_MAP_WRITE_BIT);
    mapped[0] = triangle(0);
    mapped[1] = triangle(10);
    glUnmapBuffer(GL_ARRAY_BUFFER); // <- error
    draw_triangle(0);
    swap();
}

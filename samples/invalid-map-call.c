// Mistake: The map is flushed by hand, but it was not made for that.
// Fix: Map with GL_MAP_FLUSH_EXPLICIT_BIT.
#include "sample.h"

int main(int argc, char **argv) {
    start_plain(argc, argv);
    new_buffer(GL_ARRAY_BUFFER, sizeof(Triangle), NULL, GL_STREAM_DRAW);
    feed(0);
    GLbitfield access = GL_MAP_WRITE_BIT | (fixed ? GL_MAP_FLUSH_EXPLICIT_BIT : 0);
    Triangle *mapped = glMapBufferRange(GL_ARRAY_BUFFER, 0, sizeof *mapped, access);
    *mapped = triangle(0);
    glFlushMappedBufferRange(GL_ARRAY_BUFFER, 0, sizeof *mapped); // <- error
    glUnmapBuffer(GL_ARRAY_BUFFER);
    draw_triangle(0);
    swap();
}

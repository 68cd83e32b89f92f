// Mistake: To update one of two triangles, the map invalidates the whole buffer. The other is drawn
// too, from whatever the fresh storage holds.
// Fix: Invalidate only the mapped range.
#include "sample.h"

int main(int argc, char **argv) {
    start_plain(argc, argv);
    Triangle pair[2] = {triangle(0), triangle(10)};
    new_buffer(GL_ARRAY_BUFFER, sizeof pair, pair, GL_DYNAMIC_DRAW);
    feed(0);
    GLbitfield discard = fixed ? GL_MAP_INVALIDATE_RANGE_BIT : GL_MAP_INVALIDATE_BUFFER_BIT;
    Triangle *first = glMapBufferRange(GL_ARRAY_BUFFER, 0, sizeof *first, GL_MAP_WRITE_BIT | discard);
    *first = triangle(5);
    glUnmapBuffer(GL_ARRAY_BUFFER);
    glDrawArrays(GL_TRIANGLES, 0, 6); // <- error
    swap();
}

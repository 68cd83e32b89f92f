// Mistake: The map is persistent but not coherent, so the GPU need not see a write until it is
// flushed.
// Fix: Flush the written bytes before the draw.
#include "sample.h"

int main(int argc, char **argv) {
    GLbitfield access = GL_MAP_WRITE_BIT | GL_MAP_PERSISTENT_BIT | GL_MAP_FLUSH_EXPLICIT_BIT;
    Triangle *vertices = start_ring(argc, argv, 1, access);
    *vertices = triangle(0);
    if (fixed)
        glFlushMappedBufferRange(GL_ARRAY_BUFFER, 0, sizeof *vertices);
    glDrawArrays(GL_TRIANGLES, 0, 3); // <- error
    swap();
}

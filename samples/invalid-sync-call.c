// Mistake: On the first lap of the ring there are no fences yet, and the program waits for null.
// Fix: Wait only where there is a fence.
#include "sample.h"

int main(int argc, char **argv) {
    Triangle *ring = start_ring(argc, argv, 3, PERSISTENT_WRITE);
    GLsync fences[3] = {0};
    for (int frame = 0; frame < FRAMES; frame++) {
        int part = frame % 3;
        if (fences[part] || !fixed)
            glClientWaitSync(fences[part], GL_SYNC_FLUSH_COMMANDS_BIT, 60ull * SECOND_NS); // <- error
        glDeleteSync(fences[part]);
        ring[part] = triangle(frame);
        draw_triangle(part);
        fences[part] = new_fence();
        swap();
    }
}

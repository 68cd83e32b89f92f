// Mistake: The vertices are properly fenced, but there is only one place for them. Each frame waits
// until the GPU has finished the one before.
// Fix: Use three parts in turn, so that the fence is three frames old.
#include "sample.h"

int main(int argc, char **argv) {
    Triangle *ring = start_ring(argc, argv, 3, PERSISTENT_WRITE);
    GLsync fences[3] = {0};
    for (int frame = 0; frame < FRAMES; frame++) {
        int part = fixed ? frame % 3 : 0;
        if (fences[part]) {
            glClientWaitSync(fences[part], GL_SYNC_FLUSH_COMMANDS_BIT, 60ull * SECOND_NS); // <- warning
            glDeleteSync(fences[part]);
        }
        ring[part] = triangle(frame);
        draw_triangle(part);
        fences[part] = new_fence();
        swap();
    }
}

// Mistake: Each part of the ring is fenced after it is written. The fence says nothing about the
// draw that follows it, which is what the next write races with.
// Fix: Place the fence after the draw.
#include "sample.h"

int main(int argc, char **argv) {
    Triangle *ring = start_ring(argc, argv, 3, PERSISTENT_WRITE);
    GLsync guards[3] = {0};
    for (int frame = 0; frame < FRAMES; frame++) {
        GLsync *guard = &guards[frame % 3];
        retire(guard);
        ring[frame % 3] = triangle(frame);
        if (!fixed)
            *guard = glFenceSync(GL_SYNC_GPU_COMMANDS_COMPLETE, 0); // <- warning
        draw_triangle(frame % 3);
        if (fixed)
            *guard = new_fence();
        swap();
    }
}

// Mistake: Three parts are used in turn, in the hope that the GPU is never three frames behind.
// Nothing makes it so, not even the swap.
// Fix: Place a fence after each part's draw, and wait for it before writing that part again.
#include "sample.h"

int main(int argc, char **argv) {
    Triangle *ring = start_ring(argc, argv, 3, PERSISTENT_WRITE);
    GLsync fences[3] = {0};
    for (int frame = 0; frame < FRAMES; frame++) {
        int part = frame % 3;
        retire(&fences[part]);
        ring[part] = triangle(frame);
        glDrawArrays(GL_TRIANGLES, 3 * part, 3); // <- warning
        if (fixed)
            fences[part] = new_fence();
        swap();
    }
}

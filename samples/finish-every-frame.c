// Mistake: glFinish keeps the latency low, but the CPU idles while the GPU draws, and the GPU idles
// while the CPU makes the next frame.
// Fix: Wait for the fence of two frames ago, which also limits the latency.
#include "sample.h"

int main(int argc, char **argv) {
    start_triangle(argc, argv, GL_STATIC_DRAW);
    GLsync in_flight[2] = {0};
    for (int frame = 0; frame < FRAMES; frame++) {
        draw_triangle(0);
        if (fixed) {
            retire(&in_flight[frame % 2]);
            in_flight[frame % 2] = new_fence();
        } else {
            glFinish(); // <- warning
        }
        swap();
    }
}

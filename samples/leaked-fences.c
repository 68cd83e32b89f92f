// Mistake: Each frame's fence overwrites the handle of the last one, which stays alive in the
// driver.
// Fix: Delete the old fence first.
#include "sample.h"

int main(int argc, char **argv) {
    start_triangle(argc, argv, GL_STATIC_DRAW);
    GLsync last = NULL;
    for (int frame = 0; frame < FRAMES; frame++) {
        draw_triangle(0);
        if (fixed)
            glDeleteSync(last);
        last = glFenceSync(GL_SYNC_GPU_COMMANDS_COMPLETE, 0); // <- note
        swap();
    }
}

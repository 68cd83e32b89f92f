// Mistake: The pixel under the cursor is read straight into memory, so each frame waits until the
// GPU has drawn it.
// Fix: Read into a pack buffer, and fetch the results later.
#include "sample.h"

int main(int argc, char **argv) {
    start_triangle(argc, argv, GL_STATIC_DRAW);
    GLubyte picked[FRAMES][4];
    if (fixed)
        new_buffer(GL_PIXEL_PACK_BUFFER, sizeof picked, NULL, GL_STREAM_READ);

    for (size_t frame = 0; frame < FRAMES; frame++) {
        draw_triangle(0);
        void *destination = fixed ? (void *)(4 * frame) : picked[frame];
        glReadPixels(WIDTH / 2, HEIGHT / 2, 1, 1, GL_RGBA, GL_UNSIGNED_BYTE, destination); // <- warning
        swap();
    }
    if (fixed) {
        glFinish();
        glGetBufferSubData(GL_PIXEL_PACK_BUFFER, 0, sizeof picked, picked);
    }
}

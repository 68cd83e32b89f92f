// Mistake: The pixels go to a pack buffer so that the read does not wait. Mapping that buffer at
// once waits just as long.
// Fix: Fence each read, and map the buffer of three frames ago.
#include "sample.h"

enum { PARTS = 3, SIZE = 64 * 64 * 4 };

int main(int argc, char **argv) {
    start_triangle(argc, argv, GL_STATIC_DRAW);
    GLuint packs[PARTS];
    GLsync filled[PARTS] = {0};
    for (int part = 0; part < PARTS; part++)
        packs[part] = new_buffer(GL_PIXEL_PACK_BUFFER, SIZE, NULL, GL_STREAM_READ);

    for (int frame = 0; frame < FRAMES; frame++) {
        int part = frame % PARTS;
        draw_triangle(0);
        glBindBuffer(GL_PIXEL_PACK_BUFFER, packs[part]);
        if (fixed && filled[part]) { // Takes the pixels of three frames ago.
            retire(&filled[part]);
            glMapBufferRange(GL_PIXEL_PACK_BUFFER, 0, SIZE, GL_MAP_READ_BIT);
            glUnmapBuffer(GL_PIXEL_PACK_BUFFER);
        }
        glReadPixels(0, 0, 64, 64, GL_RGBA, GL_UNSIGNED_BYTE, NULL);
        if (fixed) {
            filled[part] = new_fence();
        } else {
            glMapBufferRange(GL_PIXEL_PACK_BUFFER, 0, SIZE, GL_MAP_READ_BIT); // <- warning
            glUnmapBuffer(GL_PIXEL_PACK_BUFFER);
        }
        swap();
    }
}

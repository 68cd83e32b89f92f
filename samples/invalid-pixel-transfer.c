// Mistake: The pack buffer is sized for 15 by 15 RGB pixels, but each row is padded from 45 to 48
// bytes. Nothing is read.
// Fix: Set GL_PACK_ALIGNMENT to 1.
#include "sample.h"

int main(int argc, char **argv) {
    start_triangle(argc, argv, GL_STATIC_DRAW);
    draw_triangle(0);
    new_buffer(GL_PIXEL_PACK_BUFFER, 15 * 15 * 3, NULL, GL_STREAM_READ);
    if (fixed)
        glPixelStorei(GL_PACK_ALIGNMENT, 1);
    glReadPixels(0, 0, 15, 15, GL_RGB, GL_UNSIGNED_BYTE, NULL); // <- error
    swap();
}

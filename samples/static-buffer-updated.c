// Mistake: The buffer is declared static, and gets new contents in every frame.
// Fix: Declare it GL_STREAM_DRAW.
#include "sample.h"

int main(int argc, char **argv) {
    start_plain(argc, argv);
    new_triangle_buffer(0, fixed ? GL_STREAM_DRAW : GL_STATIC_DRAW);
    feed(0);
    for (int frame = 1; frame < FRAMES; frame++) {
        draw_triangle(0);
        swap();
        Triangle next = triangle(frame);
        glBufferSubData(GL_ARRAY_BUFFER, 0, sizeof next, &next); // <- warning
    }
}

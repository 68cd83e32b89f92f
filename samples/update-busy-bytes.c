// Mistake: Each batch is uploaded to the start of the buffer, over the one that the last draw still
// reads.
// Fix: Append behind it. A longer program would orphan the buffer when it is full.
#include "sample.h"

int main(int argc, char **argv) {
    start_plain(argc, argv);
    new_buffer(GL_ARRAY_BUFFER, FRAMES * sizeof(Triangle), NULL, GL_STREAM_DRAW);
    feed(0);
    for (int frame = 0; frame < FRAMES; frame++) {
        Triangle batch = triangle(frame);
        int place = fixed ? frame : 0;
        glBufferSubData(GL_ARRAY_BUFFER, place * sizeof batch, sizeof batch, &batch); // <- warning
        draw_triangle(place);
        swap();
    }
}

// Mistake: Vertices are streamed into a GL_STREAM_READ buffer. READ is for what the program reads
// back, not for what the GPU reads.
// Fix: Declare it GL_STREAM_DRAW.
#include "sample.h"

int main(int argc, char **argv) {
    start_triangle(argc, argv, GL_STREAM_DRAW);
    GLenum usage = fixed ? GL_STREAM_DRAW : GL_STREAM_READ;
    for (int frame = 0; frame < FRAMES; frame++) {
        Triangle next = triangle(frame);
        glBufferData(GL_ARRAY_BUFFER, sizeof next, &next, usage); // <- note
        draw_triangle(0);
        swap();
    }
}

// Mistake: The vertex buffer is bound before every draw, though it is bound already. A draw does
// not even look at that binding.
// Fix: Leave the call out.
#include "sample.h"

int main(int argc, char **argv) {
    GLuint buffer = start_triangle(argc, argv, GL_STATIC_DRAW);
    for (int frame = 0; frame < FRAMES; frame++) {
        if (!fixed)
            glBindBuffer(GL_ARRAY_BUFFER, buffer); // <- note
        draw_triangle(0);
        swap();
    }
}

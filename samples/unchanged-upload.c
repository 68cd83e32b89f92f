// Mistake: The mesh changes in every sixth frame, and is uploaded in all of them.
// Fix: Upload it only when it has changed.
#include "sample.h"

int main(int argc, char **argv) {
    start_triangle(argc, argv, GL_DYNAMIC_DRAW);
    for (int frame = 0; frame < FRAMES; frame++) {
        bool changed = frame % 6 == 0;
        Triangle mesh = triangle(frame / 6);
        if (changed || !fixed)
            glBufferSubData(GL_ARRAY_BUFFER, 0, sizeof mesh, &mesh); // <- note
        draw_triangle(0);
        swap();
    }
}

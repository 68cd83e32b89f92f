// Mistake: A collision test fetches the mesh from its vertex buffer in every frame. GL_STATIC_DRAW
// put it in memory that the CPU reads slowly.
// Fix: Keep a copy of the mesh.
#include "sample.h"

int main(int argc, char **argv) {
    start_triangle(argc, argv, GL_STATIC_DRAW);
    Triangle mesh = triangle(-1);
    for (int frame = 0; frame < FRAMES; frame++) {
        if (!fixed)
            glGetBufferSubData(GL_ARRAY_BUFFER, 0, sizeof mesh, &mesh); // <- warning
        if (mesh.corners[0][0] < 1)
            draw_triangle(0);
        swap();
    }
}

// Mistake: All thousand particles are uploaded in every frame, and ten are drawn.
// Fix: Upload those that are alive.
#include "sample.h"

int main(int argc, char **argv) {
    start_triangle(argc, argv, GL_STREAM_DRAW);
    static Triangle particles[1000];
    const int alive = 10;
    for (int frame = 0; frame < FRAMES; frame++) {
        for (int i = 0; i < alive; i++)
            particles[i] = triangle(frame + i);
        GLsizeiptr size = fixed ? alive * sizeof(Triangle) : sizeof particles;
        glBufferData(GL_ARRAY_BUFFER, size, particles, GL_STREAM_DRAW); // <- note
        glDrawArrays(GL_TRIANGLES, 0, 3 * alive);
        swap();
    }
}

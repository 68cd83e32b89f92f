// Mistake: The buffer gets the exact size of each frame's particles, so the driver can never
// recycle its storage.
// Fix: Orphan with one capacity, and upload what is used.
#include "sample.h"

int main(int argc, char **argv) {
    start_triangle(argc, argv, GL_STREAM_DRAW);
    Triangle particles[32];
    for (int frame = 0; frame < FRAMES; frame++) {
        int count = 20 + frame;
        for (int i = 0; i < count; i++)
            particles[i] = triangle(frame + i);
        GLsizeiptr used = count * sizeof(Triangle);
        if (fixed) {
            glBufferData(GL_ARRAY_BUFFER, sizeof particles, NULL, GL_STREAM_DRAW);
            glBufferSubData(GL_ARRAY_BUFFER, 0, used, particles);
        } else {
            glBufferData(GL_ARRAY_BUFFER, used, particles, GL_STREAM_DRAW); // <- warning
        }
        glDrawArrays(GL_TRIANGLES, 0, 3 * count);
        swap();
    }
}

// Mistake: The terrain is drawn from the program's memory, so the driver copies it in every frame
// though it never changes.
// Fix: Upload it once.
#include "sample.h"

int main(int argc, char **argv) {
    profile = EGL_CONTEXT_OPENGL_COMPATIBILITY_PROFILE_BIT; // A core context has no client arrays.
    start(argc, argv);
    use_program(PLAIN_VERTEX, PLAIN_FRAGMENT);
    static Triangle terrain[100];
    for (int i = 0; i < 100; i++)
        terrain[i] = triangle(i);

    if (fixed)
        new_buffer(GL_ARRAY_BUFFER, sizeof terrain, terrain, GL_STATIC_DRAW);
    glVertexAttribPointer(0, 2, GL_FLOAT, GL_FALSE, 0, fixed ? NULL : terrain);
    glEnableVertexAttribArray(0);
    for (int frame = 0; frame < FRAMES; frame++) {
        glDrawArrays(GL_TRIANGLES, 0, 3 * 100); // <- note
        swap();
    }
}

// Mistake: The buffer is drawn from while it is still mapped. Mesa lets that pass, and other
// drivers do not.
// Fix: Unmap it first.
#include "sample.h"

int main(int argc, char **argv) {
    start_plain(argc, argv);
    new_buffer(GL_ARRAY_BUFFER, sizeof(Triangle), NULL, GL_DYNAMIC_DRAW);
    feed(0);
    *(Triangle *)glMapBuffer(GL_ARRAY_BUFFER, GL_WRITE_ONLY) = triangle(0);
    if (fixed)
        glUnmapBuffer(GL_ARRAY_BUFFER);
    glDrawArrays(GL_TRIANGLES, 0, 3); // <- error
    swap();
}

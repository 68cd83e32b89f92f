// Mistake: The draw is given the size of the indices in bytes where their number belongs, and so
// reads twice as many as there are.
// Fix: Divide by the size of one index.
#include "sample.h"

int main(int argc, char **argv) {
    start_triangle(argc, argv, GL_STATIC_DRAW);
    new_buffer(GL_ELEMENT_ARRAY_BUFFER, sizeof INDICES, INDICES, GL_STATIC_DRAW);
    GLsizei count = fixed ? sizeof INDICES / sizeof *INDICES : sizeof INDICES;
    glDrawElements(GL_TRIANGLES, count, GL_UNSIGNED_SHORT, NULL); // <- error
    swap();
}

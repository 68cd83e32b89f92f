// Mistake: The draw is given the number of floats where the number of vertices belongs, and fetches
// twice what the buffer holds.
// Fix: Divide by the floats of one vertex.
#include "sample.h"

int main(int argc, char **argv) {
    start_triangle(argc, argv, GL_STATIC_DRAW);
    GLsizei floats = sizeof(Triangle) / sizeof(float);
    glDrawArrays(GL_TRIANGLES, 0, fixed ? floats / 2 : floats); // <- error
    swap();
}

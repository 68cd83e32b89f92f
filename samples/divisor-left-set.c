// Mistake: Attribute 1 first gives each instance a shift, and then each vertex. The pointer call
// keeps the divisor, so all vertices get the first shift.
// Fix: Set the divisor back to 0.
#include "sample.h"

int main(int argc, char **argv) {
    start_triangle(argc, argv, GL_STATIC_DRAW);
    use_program(SHIFTED_VERTEX, PLAIN_FRAGMENT);
    new_triangle_buffer(10, GL_STATIC_DRAW); // A shift for each instance.
    feed(1);
    glVertexAttribDivisor(1, 1);
    glDrawArraysInstanced(GL_TRIANGLES, 0, 3, 3);

    new_triangle_buffer(20, GL_STATIC_DRAW); // A shift for each vertex.
    feed(1);
    if (fixed)
        glVertexAttribDivisor(1, 0);
    glDrawArrays(GL_TRIANGLES, 0, 3); // <- warning
    swap();
}

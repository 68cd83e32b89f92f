// Mistake: Attribute 1 has a format and is enabled, and the shader reads it, but its binding never
// got a buffer.
// Fix: Bind a buffer to that binding.
#include "sample.h"

int main(int argc, char **argv) {
    GLuint buffer = start_triangle(argc, argv, GL_STATIC_DRAW);
    use_program(SHIFTED_VERTEX, PLAIN_FRAGMENT);
    glVertexAttribFormat(1, 2, GL_FLOAT, GL_FALSE, 0);
    glEnableVertexAttribArray(1);
    if (fixed)
        glBindVertexBuffer(1, buffer, 0, 2 * sizeof(float));
    glDrawArrays(GL_TRIANGLES, 0, 3); // <- error
    swap();
}

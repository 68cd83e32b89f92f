// Mistake: The material is bound to GL_UNIFORM_BUFFER, which serves for uploads. A block reads only
// the indexed binding that it names.
// Fix: Bind the buffer to index 0 as well.
#include "sample.h"

int main(int argc, char **argv) {
    start_triangle(argc, argv, GL_STATIC_DRAW);
    use_program(PLAIN_VERTEX, MATERIAL_FRAGMENT);
    GLuint material = new_buffer(GL_UNIFORM_BUFFER, sizeof MATERIAL, MATERIAL, GL_STATIC_DRAW);
    if (fixed)
        glBindBufferBase(GL_UNIFORM_BUFFER, 0, material);
    glDrawArrays(GL_TRIANGLES, 0, 3); // <- error
    swap();
}

// Mistake: The block has gained a member, but the range still has its old size.
// Fix: Ask the driver for the size of the block.
#include "sample.h"

int main(int argc, char **argv) {
    start_triangle(argc, argv, GL_STATIC_DRAW);
    GLuint program = use_program(PLAIN_VERTEX, MATERIAL_FRAGMENT);
    GLint size = 4 * sizeof(float);
    if (fixed)
        glGetActiveUniformBlockiv(program, 0, GL_UNIFORM_BLOCK_DATA_SIZE, &size);
    GLuint material = new_buffer(GL_UNIFORM_BUFFER, sizeof MATERIAL, MATERIAL, GL_STATIC_DRAW);
    glBindBufferRange(GL_UNIFORM_BUFFER, 0, material, 0, size);
    glDrawArrays(GL_TRIANGLES, 0, 3); // <- error
    swap();
}

// Mistake: The materials lie 64 bytes apart. This driver accepts that; one that demands 256 refuses
// the bind.
// Fix: Ask the driver for its alignment.
#include "sample.h"

int main(int argc, char **argv) {
    start_triangle(argc, argv, GL_STATIC_DRAW);
    use_program(PLAIN_VERTEX, MATERIAL_FRAGMENT);
    GLint alignment = 64;
    if (fixed)
        glGetIntegerv(GL_UNIFORM_BUFFER_OFFSET_ALIGNMENT, &alignment);
    GLintptr spacing = (sizeof MATERIAL + alignment - 1) / alignment * alignment;

    GLuint materials = new_buffer(GL_UNIFORM_BUFFER, 2 * spacing, NULL, GL_STATIC_DRAW);
    for (int i = 0; i < 2; i++) {
        glBufferSubData(GL_UNIFORM_BUFFER, i * spacing, sizeof MATERIAL, MATERIAL);
        glBindBufferRange(GL_UNIFORM_BUFFER, 0, materials, i * spacing, sizeof MATERIAL); // <- warning
        draw_triangle(0);
    }
    swap();
}

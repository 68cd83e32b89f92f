// Mistake: The shader's input is an ivec2, but glVertexAttribPointer converts to floats whatever
// the type. The shader gets the bits of those floats.
// Fix: Feed integer inputs with glVertexAttribIPointer.
#include "sample.h"

int main(int argc, char **argv) {
    start_plain(argc, argv);
    use_program(GLSL(layout(location = 0) in ivec2 cell;
                     void main() { gl_Position = vec4(vec2(cell) / 8, 0, 1); }),
                PLAIN_FRAGMENT);
    const GLint cells[3][2] = {{-4, -4}, {4, -4}, {0, 4}};
    new_buffer(GL_ARRAY_BUFFER, sizeof cells, cells, GL_STATIC_DRAW);
    glEnableVertexAttribArray(0);
    if (fixed)
        glVertexAttribIPointer(0, 2, GL_INT, 0, NULL);
    else
        glVertexAttribPointer(0, 2, GL_INT, GL_FALSE, 0, NULL);
    glDrawArrays(GL_TRIANGLES, 0, 3); // <- error
    swap();
}

// Fetches beyond its buffers in each way, and draws with a program that does not link.
#include "sample.h"

int main(int argc, char **argv) {
    static const GLuint far_indices[] = {0, 1000000, 4000000000};
    start_triangle(argc, argv, GL_STATIC_DRAW);
    glDrawArrays(GL_TRIANGLES, 0, 30000);
    new_buffer(GL_ELEMENT_ARRAY_BUFFER, sizeof far_indices, far_indices, GL_STATIC_DRAW);
    glDrawElements(GL_TRIANGLES, 3, GL_UNSIGNED_INT, NULL);
    glDrawElementsBaseVertex(GL_LINE_LOOP, 3, GL_UNSIGNED_INT, NULL, -7);
    glDrawElementsInstanced(GL_TRIANGLES, 300, GL_UNSIGNED_SHORT, (void *)8, 1);
    glVertexAttribPointer(0, 2, GL_FIXED, GL_FALSE, 0, (void *)4096);
    draw_triangle(0);

    use_program(PLAIN_VERTEX, MATERIAL_FRAGMENT);
    feed(0);
    draw_triangle(0);

    GLuint program = glCreateProgram();
    attach(program, GL_VERTEX_SHADER, GLSL(void main() { missing(); }));
    glLinkProgram(program);
    glUseProgram(program);
    draw_triangle(0);
    swap();
}

// Mistake: The shader makes its own vertices, so no vertex array seems to be needed. A core context
// refuses to draw without one all the same.
// Fix: Bind an empty vertex array.
#include "sample.h"

int main(int argc, char **argv) {
    start(argc, argv);
    use_program(GLSL(void main() { gl_Position = vec4(gl_VertexID & 1, gl_VertexID >> 1, 0, 1); }),
                PLAIN_FRAGMENT);
    if (fixed)
        new_vertex_array();
    glDrawArrays(GL_TRIANGLES, 0, 3); // <- error
    swap();
}

// Mistake: A second context binds the first one's vertex array. The two share buffers, but vertex
// arrays are never shared.
// Fix: Make a vertex array in each context.
#include "sample.h"

int main(int argc, char **argv) {
    GLuint vertex_array = start_plain(argc, argv);
    eglMakeCurrent(display, surface, surface, new_context(context));
    if (fixed)
        glGenVertexArrays(1, &vertex_array);
    glBindVertexArray(vertex_array); // <- error
    swap();
}

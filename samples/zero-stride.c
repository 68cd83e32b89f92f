// Mistake: Stride 0 means packed in glVertexAttribPointer. In glBindVertexBuffer it means 0, and
// all three corners are the first.
// Fix: Pass the size of a vertex.
#include "sample.h"

int main(int argc, char **argv) {
    start_plain(argc, argv);
    GLuint buffer = new_triangle_buffer(0, GL_STATIC_DRAW);
    glVertexAttribFormat(0, 2, GL_FLOAT, GL_FALSE, 0);
    glEnableVertexAttribArray(0);
    glBindVertexBuffer(0, buffer, 0, fixed ? 2 * sizeof(float) : 0);
    glDrawArrays(GL_TRIANGLES, 0, 3); // <- warning
    swap();
}

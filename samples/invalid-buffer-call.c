// Mistake: Immutable storage takes glBufferSubData only if it was made with GL_DYNAMIC_STORAGE_BIT.
// The update fails, and the old triangle is drawn again.
// Fix: Ask for that bit.
#include "sample.h"

int main(int argc, char **argv) {
    start_plain(argc, argv);
    GLuint buffer;
    Triangle first = triangle(0), second = triangle(1);
    glCreateBuffers(1, &buffer);
    glNamedBufferStorage(buffer, sizeof first, &first, fixed ? GL_DYNAMIC_STORAGE_BIT : 0);
    glBindBuffer(GL_ARRAY_BUFFER, buffer);
    feed(0);
    draw_triangle(0);
    glNamedBufferSubData(buffer, 0, sizeof second, &second); // <- error
    draw_triangle(0);
    swap();
}

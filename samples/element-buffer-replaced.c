// Mistake: Another mesh's indices are uploaded while the first mesh's vertex array is still bound.
// That binding belongs to the vertex array, so the first mesh now draws with them.
// Fix: Upload through GL_COPY_WRITE_BUFFER, which means nothing to a draw.
#include "sample.h"

int main(int argc, char **argv) {
    GLuint mesh = start_plain(argc, argv);
    new_triangle_buffer(0, GL_STATIC_DRAW);
    feed(0);
    new_buffer(GL_ELEMENT_ARRAY_BUFFER, sizeof INDICES, INDICES, GL_STATIC_DRAW);
    glDrawElements(GL_TRIANGLES, 3, GL_UNSIGNED_SHORT, NULL);

    const GLushort other_indices[] = {0, 0, 1, 1, 2, 2};
    GLenum target = fixed ? GL_COPY_WRITE_BUFFER : GL_ELEMENT_ARRAY_BUFFER;
    GLuint other;
    glGenBuffers(1, &other);
    glBindBuffer(target, other); // <- warning
    glBufferData(target, sizeof other_indices, other_indices, GL_STATIC_DRAW);
    glBindVertexArray(0);
    swap();

    glBindVertexArray(mesh);
    glDrawElements(GL_TRIANGLES, 3, GL_UNSIGNED_SHORT, NULL);
    swap();
}

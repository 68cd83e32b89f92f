// Draws from client arrays that end at an unmapped page. Before each draw, glLineWidth says how
// many bytes of client memory it reads beside its own arguments.
#define GL_GLEXT_PROTOTYPES
#include <GL/gl.h>
#define __gl_glcorearb_h_
#include "sample.h"

#include <sys/mman.h>

static void *at_the_edge(size_t size) {
    char *pages = mmap(NULL, 8192, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    mprotect(pages + 4096, 4096, PROT_NONE);
    return pages + 4096 - size;
}

#define READS(bytes, draw) (glLineWidth(bytes), draw)

int main(int argc, char **argv) {
    start(1, argv);
    context = eglCreateContext(display, config, EGL_NO_CONTEXT, NULL);
    eglMakeCurrent(display, surface, surface, context);

    // Ten vertices, each with a position and a colour, and no padding after the last.
    char *vertices = at_the_edge(9 * 16 + 12);
    glVertexPointer(2, GL_FLOAT, 16, vertices);
    glColorPointer(4, GL_UNSIGNED_BYTE, 16, vertices + 8);
    glEnableClientState(GL_VERTEX_ARRAY);
    glEnableClientState(GL_COLOR_ARRAY);
    READS(2 * 16 + 12, glDrawArrays(GL_TRIANGLES, 7, 3));
    READS(12, (glBegin(GL_POINTS), glArrayElement(9)));
    glEnd();
    glClientActiveTexture(GL_TEXTURE2);
    glTexCoordPointer(2, GL_SHORT, 0, at_the_edge(10 * 4));
    glEnableClientState(GL_TEXTURE_COORD_ARRAY);
    glClientActiveTexture(GL_TEXTURE0);
    READS(9 * 16 + 12 + 10 * 4, glDrawArrays(GL_POINTS, 0, 10));
    glDisableClientState(GL_VERTEX_ARRAY);
    glDisableClientState(GL_COLOR_ARRAY);
    glClientActiveTexture(GL_TEXTURE2);
    glDisableClientState(GL_TEXTURE_COORD_ARRAY);

    use_program(SHIFTED_VERTEX, PLAIN_FRAGMENT);
    glVertexAttribPointer(0, 2, GL_FLOAT, GL_FALSE, 0, at_the_edge(10 * 8));
    glEnableVertexAttribArray(0);
    READS(3 * 8, glDrawElementsBaseVertex(GL_TRIANGLES, 3, GL_UNSIGNED_SHORT, INDICES, 7));
    READS(3 * 8, glDrawElementsBaseVertex(GL_TRIANGLES, 3, GL_UNSIGNED_INT, (GLuint[]){107, 108, 109}, -100));
    READS(3 * 8, glDrawRangeElements(GL_TRIANGLES, 0, 9, 3, GL_UNSIGNED_SHORT, INDICES));
    READS(9 * 8, glMultiDrawArrays(GL_POINTS, (GLint[]){1, 8}, (GLsizei[]){1, 2}, 2));
    READS(6 + 3 * 8, glMultiDrawElements(GL_POINTS, (GLsizei[]){3}, GL_UNSIGNED_SHORT, (const void *[]){INDICES}, 1));
    READS(2 * 8, glDrawArraysIndirect(GL_POINTS, (GLuint[]){2, 1, 8, 0}));

    glEnable(GL_PRIMITIVE_RESTART_FIXED_INDEX);
    new_buffer(GL_ELEMENT_ARRAY_BUFFER, 5, (GLubyte[]){0, 6, 255, 9, 8}, GL_STATIC_DRAW);
    READS(4 * 8, glDrawElements(GL_POINTS, 4, GL_UNSIGNED_BYTE, (void *)1));

    glVertexAttribPointer(1, 2, GL_FLOAT, GL_FALSE, 0, at_the_edge(4 * 8));
    glVertexAttribDivisor(1, 2);
    glEnableVertexAttribArray(1);
    READS(8 + 3 * 8, glDrawArraysInstancedBaseInstance(GL_POINTS, 0, 1, 5, 1));

    // No shader reads this array, so the driver does not mind where it points.
    glVertexAttribPointer(5, 4, GL_FLOAT, GL_FALSE, 0, at_the_edge(0));
    glEnableVertexAttribArray(5);
    READS(8 + 8, glDrawArrays(GL_POINTS, 0, 1));
    return glGetError() != GL_NO_ERROR;
}

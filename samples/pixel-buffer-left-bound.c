// Mistake: The first texture comes from an unpack buffer, which stays bound. The pointer to the
// second texture's pixels is then taken as an offset into it.
// Fix: Unbind the buffer after its transfer.
#include "sample.h"

int main(int argc, char **argv) {
    start(argc, argv);
    static GLubyte pixels[16 * 16 * 4];
    GLuint textures[2];
    glGenTextures(2, textures);

    new_buffer(GL_PIXEL_UNPACK_BUFFER, sizeof pixels, pixels, GL_STREAM_DRAW);
    glBindTexture(GL_TEXTURE_2D, textures[0]);
    glTexImage2D(GL_TEXTURE_2D, 0, GL_RGBA8, 16, 16, 0, GL_RGBA, GL_UNSIGNED_BYTE, NULL);
    if (fixed)
        glBindBuffer(GL_PIXEL_UNPACK_BUFFER, 0);

    glBindTexture(GL_TEXTURE_2D, textures[1]);
    glTexImage2D(GL_TEXTURE_2D, 0, GL_RGBA8, 16, 16, 0, GL_RGBA, GL_UNSIGNED_BYTE, pixels); // <- error
    swap();
}

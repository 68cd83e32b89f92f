// Keeps its program in a binary cache, and says where it came from. With an argument, it has no
// sources to fall back on.
#include "sample.h"

int main(int argc, char **argv) {
    static struct {
        GLenum format;
        GLsizei length;
        char bytes[1 << 16];
    } binary;
    start(1, argv);
    GLint linked = GL_FALSE;
    FILE *cache = fopen("cache", "r");
    if (cache && fread(&binary, sizeof binary, 1, cache) == 1) {
        GLuint program = glCreateProgram();
        glProgramBinary(program, binary.format, binary.bytes, binary.length);
        glGetProgramiv(program, GL_LINK_STATUS, &linked);
    }
    if (!linked) {
        require(argc == 1, "load the binary");
        GLuint program = use_program(PLAIN_VERTEX, MATERIAL_FRAGMENT);
        glGetProgramBinary(program, sizeof binary.bytes, &binary.length, &binary.format, binary.bytes);
        require(fwrite(&binary, sizeof binary, 1, fopen("cache", "w")) == 1, "write the cache");
    }
    puts(linked ? "from the cache" : "from source");
    return glGetError() != GL_NO_ERROR;
}

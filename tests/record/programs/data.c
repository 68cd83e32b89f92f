// Makes calls whose data has a length that is hard to know. Before each, glLineWidth says how many
// bytes lie behind its pointers. One program has every kind of resource.
#include "sample.h"

#define STORES(bytes, call) (glLineWidth(bytes), call)

static char room[1 << 16];

static GLuint link_everything(void) {
    GLuint program = glCreateProgram();
    attach(program, GL_VERTEX_SHADER, GLSL(
        layout(location = 2) in vec3 position;
        uniform mat2x3 turn;
        uniform float weights[3] = float[](1, 2, 3);
        layout(std140, binding = 4) uniform Scene { vec4 light; mat4 view; };
        out vec3 first;
        out float second;
        subroutine float Shape();
        subroutine(Shape) float one() { return 1; }
        subroutine uniform Shape shape;
        void main() {
            first = turn * position.xy;
            second = weights[gl_VertexID] * shape();
            gl_Position = view * light;
        }));
    attach(program, GL_FRAGMENT_SHADER, GLSL(
        layout(binding = 5) uniform sampler2D image;
        layout(binding = 2, offset = 8) uniform atomic_uint hits;
        layout(std430, binding = 3) buffer Log { uint entries[]; };
        layout(location = 1) out vec4 color;
        void main() { color = texture(image, vec2(entries[atomicCounterIncrement(hits)])); }));
    const char *varyings[] = {"first", "gl_NextBuffer", "gl_SkipComponents2", "second"};
    glTransformFeedbackVaryings(program, 4, varyings, GL_INTERLEAVED_ATTRIBS);
    return link_and_use(program);
}

static void engine_upload(void) {
    glBufferSubData(GL_ARRAY_BUFFER, 0, 8, room);
}

int main(int argc, char **argv) {
    start(1, argv);
    GLuint program = link_everything(), cube, shader = glCreateShader(GL_VERTEX_SHADER);
    GLint turn = glGetUniformLocation(program, "turn"), formats;
    STORES(24, glUniformMatrix2x3fv(turn, 1, GL_FALSE, (GLfloat *)room));
    STORES(24, glGetUniformfv(program, turn, (GLfloat *)room));
    STORES(8, glGetActiveUniformBlockiv(program, 0, GL_UNIFORM_BLOCK_ACTIVE_UNIFORM_INDICES, (GLint *)room));
    STORES(4 + 8, glGetAttachedShaders(program, 100, (GLsizei *)room, (GLuint *)room + 1));
    STORES(2 + 3 + 8, glShaderSource(shader, 2, (const char *[]){"abc", "def"}, (GLint[]){2, -1}));
    STORES(5, glGetShaderSource(shader, 100, NULL, room));
    STORES(16, glGetIntegerv(GL_VIEWPORT, (GLint *)room));
    STORES(16, glGetVertexAttribfv(1, GL_CURRENT_VERTEX_ATTRIB, (GLfloat *)room));
    STORES(4, glClearBufferfv(GL_DEPTH, 0, (GLfloat[]){1}));
    STORES(32, glViewportArrayv(0, 2, (GLfloat[8]){0}));
    glGetIntegerv(GL_NUM_COMPRESSED_TEXTURE_FORMATS, &formats);
    STORES(4 * formats, glGetIntegerv(GL_COMPRESSED_TEXTURE_FORMATS, (GLint *)room));

    glPixelStorei(GL_UNPACK_ROW_LENGTH, 5);
    glPixelStorei(GL_UNPACK_SKIP_ROWS, 1);
    STORES(16 + 16 + 9, glTexImage2D(GL_TEXTURE_2D, 0, GL_RGB8, 3, 2, 0, GL_RGB, GL_UNSIGNED_BYTE, room));
    STORES(12 + 9, glGetTexImage(GL_TEXTURE_2D, 0, GL_RGB, GL_UNSIGNED_BYTE, room));
    STORES(2 * 16, glReadPixels(0, 0, 2, 1, GL_RGBA, GL_FLOAT, room));
    glCreateTextures(GL_TEXTURE_CUBE_MAP, 1, &cube);
    glTextureStorage2D(cube, 1, GL_COMPRESSED_RED_RGTC1, 4, 4);
    STORES(6 * 16, glGetTextureImage(cube, 0, GL_RED, GL_UNSIGNED_BYTE, sizeof room, room));
    STORES(6 * 8, glGetCompressedTextureImage(cube, 0, sizeof room, room));

    new_buffer(GL_ARRAY_BUFFER, sizeof room, NULL, GL_STATIC_DRAW);
    STORES(6, glClearBufferData(GL_ARRAY_BUFFER, GL_RGBA8, GL_RGB, GL_UNSIGNED_SHORT, room));
    STORES(8, engine_upload()); // the caller
    STORES(100, glGetBufferSubData(GL_ARRAY_BUFFER, 0, 100, room));
    return glGetError() != GL_NO_ERROR;
}

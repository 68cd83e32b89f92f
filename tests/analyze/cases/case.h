// Lets one file hold many small programs: `./file NAME [--fixed]` runs one.
//
// A line that ends in "<- SEVERITY RULE" must get that finding, and no other line an error or a
// warning. With --fixed, and in a case without such a line, there must be none at all.
#pragma once

#include "sample.h"

static const char *wanted_case;
static int case_argc;
static char **case_argv;

#define ARGS case_argc, case_argv
#define CASE(name) if (strcmp(wanted_case, #name) == 0)
#define EACH_FRAME for (int frame = 0; frame < FRAMES; swap(), frame++)
#define UNSYNCHRONIZED_WRITE (GL_MAP_WRITE_BIT | GL_MAP_UNSYNCHRONIZED_BIT)
#define T ((GLsizeiptr)sizeof(Triangle))

static void cases(void);

int main(int argc, char **argv) {
    require(argc > 1, "run without the name of a case");
    wanted_case = argv[1];
    case_argc = argc - 1;
    case_argv = argv + 1;
    cases();
}

// Starts ready to draw from a buffer with room for this many triangles, and no contents.
static inline GLuint start_stream(int triangles) {
    start_plain(ARGS);
    GLuint buffer = new_buffer(GL_ARRAY_BUFFER, triangles * T, NULL, GL_STREAM_DRAW);
    feed(0);
    return buffer;
}

static inline void put_triangle(int place, int step) {
    Triangle corners = triangle(step);
    glBufferSubData(GL_ARRAY_BUFFER, place * T, T, &corners);
}

static inline void *map_persistently(GLenum target, GLsizeiptr size, GLbitfield access, GLuint *name) {
    glGenBuffers(1, name);
    glBindBuffer(target, *name);
    glBufferStorage(target, size, NULL, access & ~GL_MAP_FLUSH_EXPLICIT_BIT);
    return glMapBufferRange(target, 0, size, access);
}

// Starts an OpenGL ES 3 context, with the plain program and the default vertex array.
static inline void start_es(void) {
    start(ARGS);
    const EGLint version[] = {EGL_CONTEXT_MAJOR_VERSION, 3, EGL_NONE};
    require(eglBindAPI(EGL_OPENGL_ES_API), "use OpenGL ES");
    context = eglCreateContext(display, config, EGL_NO_CONTEXT, version);
    require(eglMakeCurrent(display, surface, surface, context), "make an ES context current");
    use_program("#version 300 es\nlayout(location = 0) in vec2 p; void main() { gl_Position = vec4(p, 0, 1); }",
                "#version 300 es\nout mediump vec4 color; void main() { color = vec4(1); }");
}

// Starts with a compute shader that writes four words to the storage block at binding 0.
static inline GLuint start_writer(GLuint *drawing) {
    start_triangle(ARGS, GL_STATIC_DRAW);
    glGetIntegerv(GL_CURRENT_PROGRAM, (GLint *)drawing);
    return use_compute_program(GLSL(
        layout(local_size_x = 1) in;
        layout(std430, binding = 0) buffer Words { uint words[]; };
        void main() { words[0] = 3; words[1] = 1; words[2] = 0; words[3] = 0; }));
}

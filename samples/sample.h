// What every sample shares: an OpenGL 4.5 core context that needs no display, and a triangle.
//
// Each sample makes one mistake, on the line marked "<-", and does it right when run with --fixed:
//
//     cc -g map-busy-buffer.c -o sample -lEGL -lOpenGL -lm
//     gltap record -o sample.gltap -- ./sample
//     gltap analyze sample.gltap
#pragma once

#define GL_GLEXT_PROTOTYPES
#include <EGL/egl.h>
#include <EGL/eglext.h>
#include <GL/glcorearb.h>
#include <math.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define GLSL(...) "#version 450 core\n" #__VA_ARGS__
#define SECOND_NS 1000000000
#define PERSISTENT_WRITE (GL_MAP_WRITE_BIT | GL_MAP_PERSISTENT_BIT | GL_MAP_COHERENT_BIT)

enum { WIDTH = 640, HEIGHT = 360, FRAMES = 12 };

typedef struct {
    float corners[3][2];
} Triangle;

// Whether the command line asked for the corrected form.
static bool fixed;

static EGLint profile = EGL_CONTEXT_OPENGL_CORE_PROFILE_BIT;
static EGLDisplay display;
static EGLConfig config;
static EGLSurface surface;
static EGLContext context;

static inline void require(bool ok, const char *what) {
    if (!ok) {
        fprintf(stderr, "sample: cannot %s\n", what);
        exit(2);
    }
}

static inline EGLContext new_context(EGLContext share_with) {
    const EGLint version[] = {
        EGL_CONTEXT_MAJOR_VERSION, 4, EGL_CONTEXT_MINOR_VERSION, 5,
        EGL_CONTEXT_OPENGL_PROFILE_MASK, profile, EGL_NONE,
    };
    EGLContext created = eglCreateContext(display, config, share_with, version);
    require(created != EGL_NO_CONTEXT, "create an OpenGL 4.5 context");
    return created;
}

// Reads the command line, and makes a context current on an off-screen surface.
static inline void start(int argc, char **argv) {
    fixed = argc == 2 && strcmp(argv[1], "--fixed") == 0;
    require(argc == 1 || fixed, "use these arguments; the only one is --fixed");

    display = eglGetPlatformDisplay(EGL_PLATFORM_SURFACELESS_MESA, EGL_DEFAULT_DISPLAY, NULL);
    require(eglInitialize(display, NULL, NULL) && eglBindAPI(EGL_OPENGL_API), "start EGL");
    const EGLint wanted[] = {
        EGL_SURFACE_TYPE, EGL_PBUFFER_BIT, EGL_RENDERABLE_TYPE, EGL_OPENGL_BIT,
        EGL_RED_SIZE, 8, EGL_GREEN_SIZE, 8, EGL_BLUE_SIZE, 8, EGL_NONE,
    };
    EGLint count = 0;
    require(eglChooseConfig(display, wanted, &config, 1, &count) && count == 1, "find a config");
    const EGLint size[] = {EGL_WIDTH, WIDTH, EGL_HEIGHT, HEIGHT, EGL_NONE};
    surface = eglCreatePbufferSurface(display, config, size);
    context = new_context(EGL_NO_CONTEXT);
    require(eglMakeCurrent(display, surface, surface, context), "make the context current");
}

static inline void swap(void) {
    eglSwapBuffers(display, surface);
}

static inline void attach(GLuint program, GLenum stage, const char *source) {
    GLuint shader = glCreateShader(stage);
    glShaderSource(shader, 1, &source, NULL);
    glCompileShader(shader);
    glAttachShader(program, shader);
    glDeleteShader(shader);
}

static inline GLuint link_and_use(GLuint program) {
    GLint linked = GL_FALSE;
    glLinkProgram(program);
    glGetProgramiv(program, GL_LINK_STATUS, &linked);
    require(linked, "link a program");
    glUseProgram(program);
    return program;
}

static inline GLuint use_program(const char *vertex, const char *fragment) {
    GLuint program = glCreateProgram();
    attach(program, GL_VERTEX_SHADER, vertex);
    attach(program, GL_FRAGMENT_SHADER, fragment);
    return link_and_use(program);
}

static inline GLuint use_compute_program(const char *source) {
    GLuint program = glCreateProgram();
    attach(program, GL_COMPUTE_SHADER, source);
    return link_and_use(program);
}

static const char *const PLAIN_VERTEX = GLSL(
    layout(location = 0) in vec2 position;
    void main() { gl_Position = vec4(position, 0, 1); });

// Moves the triangle by attribute 1.
static const char *const SHIFTED_VERTEX = GLSL(
    layout(location = 0) in vec2 position;
    layout(location = 1) in vec2 shift;
    void main() { gl_Position = vec4(position + shift, 0, 1); });

static const char *const PLAIN_FRAGMENT = GLSL(
    out vec4 color;
    void main() { color = vec4(1, 0.6, 0.2, 1); });

// Takes its colour from a uniform block of 32 bytes at binding 0.
static const char *const MATERIAL_FRAGMENT = GLSL(
    layout(std140, binding = 0) uniform Material { vec4 base, glow; };
    out vec4 color;
    void main() { color = base + glow; });

static const float MATERIAL[8] = {0.2f, 0.4f, 0.8f, 1, 0.1f, 0.1f, 0.1f, 0};
static const GLushort INDICES[3] = {0, 1, 2};

// A triangle that turns a little with each step.
static inline Triangle triangle(int step) {
    Triangle turned;
    for (int corner = 0; corner < 3; corner++) {
        float angle = 0.1f * (float)step + 2.0944f * (float)corner;
        turned.corners[corner][0] = 0.5f * cosf(angle);
        turned.corners[corner][1] = 0.5f * sinf(angle);
    }
    return turned;
}

// Makes a buffer and leaves it bound to the target.
static inline GLuint new_buffer(GLenum target, GLsizeiptr size, const void *data, GLenum usage) {
    GLuint buffer;
    glGenBuffers(1, &buffer);
    glBindBuffer(target, buffer);
    glBufferData(target, size, data, usage);
    return buffer;
}

static inline GLuint new_triangle_buffer(int step, GLenum usage) {
    Triangle corners = triangle(step);
    return new_buffer(GL_ARRAY_BUFFER, sizeof corners, &corners, usage);
}

// Feeds an attribute with pairs of floats from the bound array buffer.
static inline void feed(GLuint attribute) {
    glVertexAttribPointer(attribute, 2, GL_FLOAT, GL_FALSE, 0, NULL);
    glEnableVertexAttribArray(attribute);
}

static inline GLuint new_vertex_array(void) {
    GLuint vertex_array;
    glGenVertexArrays(1, &vertex_array);
    glBindVertexArray(vertex_array);
    return vertex_array;
}

// Starts with the plain program and an empty vertex array.
static inline GLuint start_plain(int argc, char **argv) {
    start(argc, argv);
    use_program(PLAIN_VERTEX, PLAIN_FRAGMENT);
    return new_vertex_array();
}

// Starts ready to draw one triangle from a buffer with this usage, which it returns.
static inline GLuint start_triangle(int argc, char **argv, GLenum usage) {
    start_plain(argc, argv);
    GLuint buffer = new_triangle_buffer(-1, usage);
    feed(0);
    return buffer;
}

// Starts ready to draw from a persistently mapped buffer with room for this many triangles.
static inline Triangle *start_ring(int argc, char **argv, int triangles, GLbitfield access) {
    start_plain(argc, argv);
    GLuint buffer;
    GLsizeiptr size = triangles * (GLsizeiptr)sizeof(Triangle);
    glGenBuffers(1, &buffer);
    glBindBuffer(GL_ARRAY_BUFFER, buffer);
    glBufferStorage(GL_ARRAY_BUFFER, size, NULL, access & ~GL_MAP_FLUSH_EXPLICIT_BIT);
    feed(0);
    return glMapBufferRange(GL_ARRAY_BUFFER, 0, size, access);
}

static inline void draw_triangle(int place) {
    glDrawArrays(GL_TRIANGLES, 3 * place, 3);
}

static inline GLsync new_fence(void) {
    return glFenceSync(GL_SYNC_GPU_COMMANDS_COMPLETE, 0);
}

// Waits until the GPU has passed the fence, if there is one, and deletes it.
static inline void retire(GLsync *fence) {
    if (*fence) {
        while (glClientWaitSync(*fence, GL_SYNC_FLUSH_COMMANDS_BIT, SECOND_NS) == GL_TIMEOUT_EXPIRED) {}
        glDeleteSync(*fence);
        *fence = NULL;
    }
}

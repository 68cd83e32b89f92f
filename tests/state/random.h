// What the random programs share: seeded choices, and three contexts of one profile on Mesa.
// The first two share their objects.
//
//     PROGRAM core|compatibility|es SEED CALLS
#pragma once

#define GL_GLEXT_PROTOTYPES
#include <EGL/egl.h>
#include <EGL/eglext.h>
#include <GL/gl.h>
#include <GL/glext.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define COUNT(array) (sizeof(array) / sizeof *(array))
#define ANY(array) (array)[below(COUNT(array))]
#define PICK(...) pick((const long[]){__VA_ARGS__}, COUNT(((const long[]){__VA_ARGS__})))
// Mostly `valid`. Once in a while, and at most once a call, one of the values after it.
#define MOSTLY(valid, ...) (goes_wrong() ? PICK(__VA_ARGS__) : (long)(valid))

enum { CONTEXTS = 3, NO_SUCH_NAME = 9000, NO_SUCH_ENUM = 0x7777 };

static bool es, core, compatibility;
// Whether the second context is ever current.
static bool uses_sharing = true;
static int current;
static uint64_t seed;
static bool may_go_wrong;

static inline unsigned below(unsigned bound) {
    seed = seed * 6364136223846793005u + 1442695040888963407u;
    return (unsigned)(seed >> 33) % bound;
}

static inline long pick(const long *values, unsigned count) {
    return values[below(count)];
}

static inline bool goes_wrong(void) {
    bool does = may_go_wrong && below(14) == 0;
    may_go_wrong &= !does;
    return does;
}

// One of the names that the program was given. Some have been deleted since.
#define NAME(names) ((GLuint)MOSTLY(ANY(names), 0, NO_SUCH_NAME + below(1000)))

static inline void *random_bytes(void *memory, size_t size) {
    for (size_t at = 0; at < size; at++) ((unsigned char *)memory)[at] = below(256);
    return memory;
}

static inline void require(bool ok, const char *what) {
    if (!ok) {
        fprintf(stderr, "cannot %s\n", what);
        exit(2);
    }
}

// Makes CALLS calls of the given kinds, and asks for the error after each.
static inline int run(int argc, char **argv, void (*start)(void), void (*const *kinds)(void), unsigned kind_count) {
    require(argc == 4, "run without a profile, a seed and a number of calls");
    es = strcmp(argv[1], "es") == 0;
    core = strcmp(argv[1], "core") == 0;
    compatibility = !es && !core;
    seed = strtoull(argv[2], NULL, 10);

    EGLDisplay display = eglGetPlatformDisplay(EGL_PLATFORM_SURFACELESS_MESA, EGL_DEFAULT_DISPLAY, NULL);
    require(eglInitialize(display, NULL, NULL) && eglBindAPI(es ? EGL_OPENGL_ES_API : EGL_OPENGL_API), "start EGL");
    const EGLint wanted[] = {
        EGL_SURFACE_TYPE, EGL_PBUFFER_BIT, EGL_RENDERABLE_TYPE, es ? EGL_OPENGL_ES3_BIT : EGL_OPENGL_BIT,
        EGL_RED_SIZE, 8, EGL_ALPHA_SIZE, 8, EGL_DEPTH_SIZE, 24, EGL_STENCIL_SIZE, 8, EGL_NONE,
    };
    EGLConfig config;
    EGLint found = 0;
    require(eglChooseConfig(display, wanted, &config, 1, &found) && found, "find a config");
    EGLSurface surface = eglCreatePbufferSurface(display, config, (EGLint[]){EGL_WIDTH, 16, EGL_HEIGHT, 16, EGL_NONE});
    const EGLint version[] = {
        EGL_CONTEXT_MAJOR_VERSION, es ? 3 : 4, EGL_CONTEXT_MINOR_VERSION, es ? 2 : 5,
        es ? EGL_NONE : EGL_CONTEXT_OPENGL_PROFILE_MASK,
        core ? EGL_CONTEXT_OPENGL_CORE_PROFILE_BIT : EGL_CONTEXT_OPENGL_COMPATIBILITY_PROFILE_BIT, EGL_NONE,
    };
    EGLContext contexts[CONTEXTS];
    for (current = 0; current < CONTEXTS; current++) {
        contexts[current] = eglCreateContext(display, config, current == 1 ? contexts[0] : EGL_NO_CONTEXT, version);
        require(contexts[current] && eglMakeCurrent(display, surface, surface, contexts[current]), "make a context");
        start();
    }
    for (long call = 0; call < atol(argv[3]); call++) {
        if (call % 150 == 0) {
            glFinish();
            current = PICK(0, 0, 0, uses_sharing, uses_sharing, 2);
            eglMakeCurrent(display, surface, surface, contexts[current]);
        }
        may_go_wrong = true;
        kinds[below(kind_count)]();
        glGetError();
    }
    return 0;
}

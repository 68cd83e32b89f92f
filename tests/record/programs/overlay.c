// A second preloaded library that wraps dlsym and the swap, as Steam's overlay does.
#define _GNU_SOURCE
#include <EGL/egl.h>
#include <dlfcn.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static PFNEGLSWAPBUFFERSPROC next_swap;

static void *next_dlsym(void *handle, const char *name) {
    void *(*next)(void *, const char *) = dlvsym(RTLD_NEXT, "dlsym", "GLIBC_2.34");
    void *volatile found = next(handle, name);
    return found;
}

// Some overlays look their functions up in the library as they load, by the ordinary dlsym.
__attribute__((constructor)) static void load(void) {
    if (getenv("OVERLAY_LOADS_EARLY")) {
        void *(*first)(void *, const char *) = next_dlsym(RTLD_DEFAULT, "dlsym");
        next_swap = (first == dlsym ? next_dlsym : first)(dlopen("libEGL.so.1", RTLD_NOW), "eglSwapBuffers");
    }
}

static EGLBoolean swap(EGLDisplay display, EGLSurface surface) {
    if (!next_swap) next_swap = next_dlsym(RTLD_NEXT, "eglSwapBuffers");
    puts("overlay");
    return next_swap(display, surface);
}

EGLBoolean eglSwapBuffers(EGLDisplay display, EGLSurface surface) __attribute__((alias("swap")));

void *dlsym(void *handle, const char *name) {
    if (strcmp(name, "eglSwapBuffers") != 0) return next_dlsym(handle, name);
    if (!next_swap) next_swap = next_dlsym(handle, name);
    return swap;
}

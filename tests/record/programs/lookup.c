// Links no GL library. Opens those that it is told to, clears to a colour and prints the pixel.
//
//     lookup egl|glx WINDOW-SYSTEM-LIBRARY GL-LIBRARY|proc-address [...]
//
// It closes each set of libraries before the next, as SDL does.
#define _GNU_SOURCE
#include <EGL/egl.h>
#include <EGL/eglext.h>
#include <GL/glx.h>
#include <dlfcn.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define FROM(library, name) ((__typeof__(&name))find(library, #name))

static void *(*proc_address)(const char *);

static void *find(void *library, const char *name) {
    void *function = library ? dlsym(library, name) : proc_address(name);
    const char *error = library ? dlerror() : NULL;
    if (!function || error) {
        printf("%s: %s\n", name, error);
        exit(2);
    }
    return function;
}

static void draw(void *gl) {
    GLubyte pixel[4];
    FROM(gl, glClearColor)(1, 0.2f, 0, 1);
    FROM(gl, glClear)(GL_COLOR_BUFFER_BIT);
    FROM(gl, glReadPixels)(0, 0, 1, 1, GL_RGBA, GL_UNSIGNED_BYTE, pixel);
    printf("%d %d %d\n", pixel[0], pixel[1], pixel[2]);
}

static void with_egl(void *egl, void *gl) {
    proc_address = find(egl, "eglGetProcAddress");
    EGLDisplay display = FROM(egl, eglGetPlatformDisplay)(EGL_PLATFORM_SURFACELESS_MESA, NULL, NULL);
    EGLint wanted[] = {EGL_SURFACE_TYPE, EGL_PBUFFER_BIT, EGL_RED_SIZE, 8, EGL_NONE}, count;
    EGLint size[] = {EGL_WIDTH, 8, EGL_HEIGHT, 4, EGL_NONE};
    EGLint version[] = {EGL_CONTEXT_MAJOR_VERSION, 2, EGL_NONE};
    EGLConfig config;
    FROM(egl, eglInitialize)(display, NULL, NULL);
    FROM(egl, eglChooseConfig)(display, wanted, &config, 1, &count);
    EGLSurface surface = FROM(egl, eglCreatePbufferSurface)(display, config, size);
    EGLContext context = FROM(egl, eglCreateContext)(display, config, NULL, version);
    FROM(egl, eglMakeCurrent)(display, surface, surface, context);
    draw(gl);
    FROM(egl, eglSwapBuffers)(display, surface);
    FROM(egl, eglMakeCurrent)(display, NULL, NULL, NULL);
    FROM(egl, eglTerminate)(display);
}

static void with_glx(void *glx, void *gl) {
    proc_address = find(glx, "glXGetProcAddressARB");
    Display *display = XOpenDisplay(NULL);
    int wanted[] = {GLX_RGBA, GLX_DOUBLEBUFFER, GLX_RED_SIZE, 8, None};
    XVisualInfo *visual = FROM(glx, glXChooseVisual)(display, 0, wanted);
    Window root = DefaultRootWindow(display);
    XSetWindowAttributes look = {.colormap = XCreateColormap(display, root, visual->visual, AllocNone)};
    Window window = XCreateWindow(display, root, 0, 0, 8, 4, 0, visual->depth, InputOutput,
                                  visual->visual, CWColormap | CWBorderPixel, &look);
    GLXContext context = FROM(glx, glXCreateContext)(display, visual, NULL, True);
    FROM(glx, glXMakeCurrent)(display, window, context);
    draw(gl);
    XResizeWindow(display, window, 16, 12);
    FROM(glx, glXSwapBuffers)(display, window);
    FROM(glx, glXMakeCurrent)(display, None, NULL);
    FROM(glx, glXDestroyContext)(display, context);
    XCloseDisplay(display);
}

int main(int argc, char **argv) {
    for (char **set = argv + 1; set + 2 < argv + argc; set += 3) {
        void *system = dlopen(set[1], RTLD_NOW);
        void *gl = strcmp(set[2], "proc-address") == 0 ? NULL : dlopen(set[2], RTLD_LAZY);
        (strcmp(set[0], "egl") == 0 ? with_egl : with_glx)(system, gl);
        if (gl) dlclose(gl);
        dlclose(system);
    }
}

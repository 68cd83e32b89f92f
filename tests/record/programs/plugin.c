// Links GL, clears to a colour and prints the pixel. It is built as a program and as a plugin.
#define _GNU_SOURCE
#include "sample.h"

#include <dlfcn.h>

int main(void) {
    GLubyte pixel[4];
    start(1, NULL);
    glClearColor(1, 0.2f, 0, 1);
    ((PFNGLCLEARPROC)dlsym(RTLD_DEFAULT, "glClear"))(GL_COLOR_BUFFER_BIT);
    glReadPixels(0, 0, 1, 1, GL_RGBA, GL_UNSIGNED_BYTE, pixel);
    printf("%d %d %d\n", pixel[0], pixel[1], pixel[2]);
    swap();
    return 0;
}

// Mistake: A second context waits for a fence that may still lie in the first one's command buffer.
// Nothing that the second does can send it to the GPU.
// Fix: Flush before handing the fence over.
#include "sample.h"

#include <pthread.h>

static void *consume(void *fence) {
    eglBindAPI(EGL_OPENGL_API);
    eglMakeCurrent(display, EGL_NO_SURFACE, EGL_NO_SURFACE, new_context(context));
    glWaitSync(fence, 0, GL_TIMEOUT_IGNORED); // <- warning
    eglReleaseThread();
    return NULL;
}

int main(int argc, char **argv) {
    start_triangle(argc, argv, GL_STATIC_DRAW);
    draw_triangle(0);
    GLsync drawn = new_fence();
    if (fixed)
        glFlush();

    pthread_t consumer;
    require(pthread_create(&consumer, NULL, consume, drawn) == 0, "start a thread");
    pthread_join(consumer, NULL);
    glDeleteSync(drawn);
    swap();
}

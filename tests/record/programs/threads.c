// Two contexts that share objects and one that does not, on three threads.
//
// The threads pass a baton, and count up in glLineWidth while they hold it. Without it, they race
// to make and delete buffers. Then many short threads come and go.
#include "sample.h"

#include <pthread.h>
#include <sched.h>
#include <stdatomic.h>

enum { THREADS = 3, ROUNDS = 600, SHORT_THREADS = 100 };

static EGLContext contexts[THREADS];
static atomic_int baton;
static GLsync fence;

static void *work(void *place) {
    int own = (int)((EGLContext *)place - contexts);
    eglBindAPI(EGL_OPENGL_API);
    require(eglMakeCurrent(display, NULL, NULL, contexts[own]), "make a context current");
    for (int count = own; count < THREADS * ROUNDS; count += THREADS) {
        do {
            GLuint buffer = new_buffer(GL_ARRAY_BUFFER, sizeof count, &count, GL_STREAM_DRAW);
            glDeleteBuffers(1, &buffer);
            sched_yield();
        } while (baton != count);
        if (own == 0) fence = new_fence(), glFlush();
        if (own == 1) retire(&fence);
        glLineWidth((float)count + 1);
        baton++;
    }
    eglReleaseThread();
    return NULL;
}

static void *visit(void *unused) {
    eglBindAPI(EGL_OPENGL_API);
    eglMakeCurrent(display, NULL, NULL, contexts[0]);
    glLineWidth((float)++baton);
    eglReleaseThread();
    return NULL;
}

int main(int argc, char **argv) {
    pthread_t threads[THREADS];
    start(1, argv);
    contexts[0] = new_context(EGL_NO_CONTEXT);
    contexts[1] = new_context(contexts[0]);
    contexts[2] = new_context(EGL_NO_CONTEXT);
    for (int at = 0; at < THREADS; at++) pthread_create(&threads[at], NULL, work, &contexts[at]);
    for (int at = 0; at < THREADS; at++) pthread_join(threads[at], NULL);
    for (int at = 0; at < SHORT_THREADS; at++) {
        pthread_create(&threads[0], NULL, visit, NULL);
        pthread_join(threads[0], NULL);
    }
    eglTerminate(display);
}

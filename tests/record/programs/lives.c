// Ways to live and to die. Each call of glLineWidth counts one up, so a trace shows what it lost.
//
//     lives HOW [PROGRAM]
#include "sample.h"

#include <setjmp.h>
#include <signal.h>
#include <sys/wait.h>
#include <unistd.h>

static volatile sig_atomic_t interrupted;
static jmp_buf outside;

static void count(int calls) {
    static int counted;
    while (calls-- > 0) glLineWidth((float)++counted);
}

static void on_interrupt(int signal) {
    interrupted = 1;
}

static void on_error(GLenum source, GLenum type, GLuint id, GLenum severity, GLsizei length,
                     const GLchar *message, const void *jump) {
    if (jump) longjmp(outside, 1);
    raise(SIGSEGV);
}

static void call_back(void *jump) {
    glEnable(GL_DEBUG_OUTPUT);
    glEnable(GL_DEBUG_OUTPUT_SYNCHRONOUS);
    glDebugMessageCallback(on_error, jump);
}

// Uploads noise, which fills a ring and a disk.
static void upload(int mebibytes) {
    static long noise[1 << 17];
    new_buffer(GL_ARRAY_BUFFER, 0, NULL, GL_STREAM_DRAW);
    while (mebibytes-- > 0) {
        for (size_t at = 0; at < sizeof noise / sizeof *noise; at++) noise[at] = random() * random();
        glBufferData(GL_ARRAY_BUFFER, sizeof noise, noise, GL_STREAM_DRAW);
        count(1);
    }
}

// Tells the test that the program has come this far, and waits for a signal or a file.
static void rendezvous(void) {
    fclose(fopen("ready", "w"));
    while (!interrupted && access("go", F_OK) != 0) usleep(2000);
}

int main(int argc, char **argv) {
#define IS(how) (strcmp(argv[1], how) == 0)
    if (IS("probe-first") && fork() == 0) {
        start(1, argv);
        exit(0);
    }
    wait(NULL);
    start(1, argv);
    count(1000);
    swap();
    if (IS("_exit")) _exit(7);
    if (IS("abort")) abort();
    if (IS("kill")) raise(SIGKILL);
    if (IS("bad-pointer")) new_buffer(GL_ARRAY_BUFFER, 4096, (void *)16, GL_STATIC_DRAW);
    if (IS("crash-in-short-call")) call_back(NULL), glLineWidth(-1);
    if (IS("jump") && setjmp(outside) == 0) call_back(outside), glLineWidth(-1);
    if (IS("fork") && fork() == 0) exit(0);
    if (IS("spawn") && fork() == 0) execv(argv[2], argv + 2);
    if (IS("exec")) execv(argv[2], argv + 2);
    if (IS("catch-interrupt")) signal(SIGINT, on_interrupt);
    if (IS("catch-interrupt") || IS("wait")) rendezvous();
    if (IS("wait") || IS("upload")) upload(40);
    if (IS("huge-upload")) new_buffer(GL_ARRAY_BUFFER, 400 << 20, calloc(400, 1 << 20), GL_STATIC_DRAW);
    if (IS("repeat-uploads")) {
        // Many times what a ring holds. Every fourth upload differs from the last in one byte.
        static unsigned char bytes[100000];
        for (int upload = 0; upload < 4000; upload++) {
            if (upload % 4 == 0) bytes[upload * 7919 % 100000]++;
            glBufferData(GL_COPY_READ_BUFFER, sizeof bytes, bytes, GL_STREAM_DRAW);
        }
    }
    if (IS("poll")) {
        GLsync fence = new_fence();
        for (int poll = 0; poll < 1000000; poll++) glClientWaitSync(fence, 0, 0);
    }
    wait(NULL);
    count(1000);
    fclose(fopen("done", "w"));
    return 0;
}

// Prints all that a program can observe of GL, around the calls at which gltap asks the driver.
#include "sample.h"

#include <errno.h>
#include <signal.h>
#include <sys/mman.h>
#include <unistd.h>

static void on_message(GLenum source, GLenum type, GLuint id, GLenum severity, GLsizei length,
                       const GLchar *message, const void *user) {
    if (type == GL_DEBUG_TYPE_ERROR) printf("debug: %s\n", message);
}

static void show(GLenum name) {
    GLint value;
    glGetIntegerv(name, &value);
    printf("%#x = %d\n", name, value);
}

static void show_errors(void) {
    for (int again = 0; again < 2; again++) printf("error %#x\n", glGetError());
}

// The driver rejects these before it reads their data.
static void lie_about_sizes(void) {
    char *page = mmap(NULL, 8192, PROT_READ, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    munmap(page + 4096, 4096);
    glBufferSubData(GL_COPY_READ_BUFFER, 0, 1 << 30, page);
    glBufferSubData(GL_COPY_READ_BUFFER, -1, 4, (void *)0xdead0000);
    glBufferSubData(GL_COPY_READ_BUFFER, 0, -4, page);
    glTexImage2D(GL_TEXTURE_2D, -1, GL_RGBA8, 4096, 4096, 0, GL_RGBA, GL_FLOAT, page);
    for (int again = 0; again < 2; again++) glUniform4fv(-1, 8, (GLfloat *)(page + 4090));
    glGenBuffers(-1, NULL);
    glShaderSource(9999, 2, (const char *const *)0xdead0000, NULL);
    glGetIntegerv(0xffff, NULL);
    show_errors();
}

int main(int argc, char **argv) {
    start(1, argv);
    const EGLint debug[] = {EGL_CONTEXT_MAJOR_VERSION, 4, EGL_CONTEXT_MINOR_VERSION, 5,
                            EGL_CONTEXT_OPENGL_DEBUG, EGL_TRUE, EGL_NONE};
    eglMakeCurrent(display, surface, surface, eglCreateContext(display, config, NULL, debug));
    show(GL_DEBUG_LOGGED_MESSAGES);
    show_errors();
    GLint count;
    glGetIntegerv(GL_NUM_EXTENSIONS, &count);
    while (count-- > 0) puts((const char *)glGetStringi(GL_EXTENSIONS, count));
    puts(eglQueryString(display, EGL_EXTENSIONS));
    printf("a command that gltap does not know: %d\n", eglGetProcAddress("glMadeUpCommandMESA") != NULL);

    glEnable(GL_DEBUG_OUTPUT_SYNCHRONOUS);
    glDebugMessageCallback(on_message, NULL);
    glEnable(0x1234);
    use_program(PLAIN_VERTEX, MATERIAL_FRAGMENT);
    glLineWidth(-1);
    show_errors();

    // The window is green, and the framebuffer object that is bound at the swap is red.
    GLuint framebuffer, texture;
    glClearColor(0, 1, 0, 1);
    glClear(GL_COLOR_BUFFER_BIT);
    glCreateTextures(GL_TEXTURE_2D, 1, &texture);
    glTextureStorage2D(texture, 1, GL_RGBA8, WIDTH, HEIGHT);
    glCreateFramebuffers(1, &framebuffer);
    glNamedFramebufferTexture(framebuffer, GL_COLOR_ATTACHMENT0, texture, 0);
    glBindFramebuffer(GL_FRAMEBUFFER, framebuffer);
    glClearBufferfv(GL_COLOR, 0, (GLfloat[]){1, 0, 0, 1});
    new_buffer(GL_COPY_READ_BUFFER, sizeof MATERIAL, MATERIAL, GL_STATIC_DRAW);
    new_buffer(GL_PIXEL_PACK_BUFFER, 64, NULL, GL_STREAM_READ);
    glPixelStorei(GL_PACK_ROW_LENGTH, 7);
    glDepthFunc(0);
    swap();
    show_errors();
    const GLenum KEPT[] = {GL_READ_FRAMEBUFFER_BINDING, GL_READ_BUFFER, GL_COPY_READ_BUFFER_BINDING,
                           GL_PIXEL_PACK_BUFFER_BINDING, GL_PACK_ROW_LENGTH, GL_DEBUG_OUTPUT};
    for (size_t at = 0; at < sizeof KEPT / sizeof *KEPT; at++) show(KEPT[at]);

    lie_about_sizes();
    errno = EDOM;
    glUniform4fv(-1, 1, calloc(1 << 20, 1));
    printf("errno %d, next descriptor %d\n", errno, dup(0));
    sigset_t blocked;
    sigprocmask(SIG_BLOCK, NULL, &blocked);
    for (int number = 1; number < 32; number++) {
        struct sigaction action;
        sigaction(number, NULL, &action);
        printf("signal %d: %d %d\n", number, action.sa_handler == SIG_IGN, sigismember(&blocked, number));
    }
    return 5;
}

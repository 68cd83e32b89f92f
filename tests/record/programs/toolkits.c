// Gets GL from the toolkit that its argument names, clears to a colour and prints the pixel.
#include <epoxy/gl.h>

#include <GLFW/glfw3.h>
#include <stdio.h>
#include <string.h>
#include <waffle.h>

// SDL's headers would bring a desktop's worth of packages along.
enum { SDL_INIT_VIDEO = 0x20, SDL_WINDOW_OPENGL = 2 };
int SDL_Init(unsigned flags);
void *SDL_CreateWindow(const char *title, int x, int y, int width, int height, unsigned flags);
void *SDL_GL_CreateContext(void *window);
void *SDL_GL_GetProcAddress(const char *name);

static void *from_glfw(const char *name) {
    return glfwGetProcAddress(name);
}

static void *from_waffle(const char *name) {
    return waffle_dl_sym(WAFFLE_DL_OPENGL, name);
}

static void start_waffle(void) {
    waffle_init((int32_t[]){WAFFLE_PLATFORM, WAFFLE_PLATFORM_SURFACELESS_EGL, 0});
    struct waffle_display *display = waffle_display_connect(NULL);
    int32_t wanted[] = {WAFFLE_CONTEXT_API, WAFFLE_CONTEXT_OPENGL, WAFFLE_RED_SIZE, 8, 0};
    struct waffle_config *config = waffle_config_choose(display, wanted);
    waffle_make_current(display, waffle_window_create(config, 8, 4), waffle_context_create(config, NULL));
}

int main(int argc, char **argv) {
    void *(*find)(const char *) = NULL;
    if (strcmp(argv[1], "sdl") == 0) {
        SDL_Init(SDL_INIT_VIDEO);
        SDL_GL_CreateContext(SDL_CreateWindow("", 0, 0, 8, 4, SDL_WINDOW_OPENGL));
        find = SDL_GL_GetProcAddress;
    } else if (strcmp(argv[1], "waffle") == 0) {
        start_waffle();
        find = from_waffle;
    } else {
        glfwInit();
        glfwMakeContextCurrent(glfwCreateWindow(8, 4, "", NULL, NULL));
        find = strcmp(argv[1], "glfw") == 0 ? from_glfw : NULL;
    }
    if (find) {
        // These are libepoxy's pointers, which otherwise find their functions by themselves.
        glClearColor = find("glClearColor");
        glClear = find("glClear");
        glReadPixels = find("glReadPixels");
    }
    GLubyte pixel[4];
    glClearColor(1, 0.2f, 0, 1);
    glClear(GL_COLOR_BUFFER_BIT);
    glReadPixels(0, 0, 1, 1, GL_RGBA, GL_UNSIGNED_BYTE, pixel);
    printf("%d %d %d\n", pixel[0], pixel[1], pixel[2]);
}

// Sets up much state once, and then draws frames that depend on all of it. glStencilMask says which
// frame it is.
//
//     scene core|compatibility|es FRAMES [crash|hitch|noise]
//
// A crash or a hitch comes in frame 30. With 0 frames, it runs until there is a file called "go".
#define GL_GLEXT_PROTOTYPES
#include <GL/gl.h>
#define __gl_glcorearb_h_
#include "sample.h"

#include <unistd.h>

enum { PARTS = 3, EVENT_FRAME = 30 };

static Triangle *ring, *left_open;
static GLuint ring_buffer, late_name, plain_buffer, canvas, slate, arrays[2], programs[2];
static GLsync fences[PARTS];

static GLuint new_texture(GLenum target, GLenum format) {
    static GLubyte texels[4 * 4 * 4 * 6];
    for (size_t at = 0; at < sizeof texels; at++) texels[at] = (GLubyte)(at * 37 + format);
    GLuint texture;
    glGenTextures(1, &texture);
    glBindTexture(target, texture);
    if (target == GL_TEXTURE_2D_ARRAY) {
        glTexStorage3D(target, 1, format, 4, 4, 2);
        glTexSubImage3D(target, 0, 0, 0, 0, 4, 4, 2, GL_RG, GL_UNSIGNED_BYTE, texels);
    } else if (target == GL_TEXTURE_CUBE_MAP) {
        for (int face = 0; face < 6; face++)
            glTexImage2D(GL_TEXTURE_CUBE_MAP_POSITIVE_X + face, 0, format, 4, 4, 0, GL_RGB, GL_UNSIGNED_BYTE, texels + 64 * face);
    } else {
        glTexImage2D(target, 0, format, 4, 4, 0, GL_RGBA, GL_UNSIGNED_BYTE, texels);
    }
    glTexParameteri(target, GL_TEXTURE_MIN_FILTER, GL_NEAREST);
    glTexParameteri(target, GL_TEXTURE_MAG_FILTER, GL_NEAREST);
    return texture;
}

#define SHADER(...) "#version 310 es\nprecision highp float;\n" #__VA_ARGS__

static void prepare_shaded(void) {
    const char *vertex = SHADER(
        layout(location = 0) in vec2 position; layout(location = 1) in vec2 shift; layout(location = 2) in float size;
        uniform mat2 turn; out vec2 place;
        void main() { place = position; gl_Position = vec4(size * turn * position + shift, 0, 1); });
    programs[0] = use_program(vertex, SHADER(out vec4 color; void main() { color = vec4(0.1, 0.02, 0, 0); }));
    glUniformMatrix2fv(glGetUniformLocation(programs[0], "turn"), 1, GL_FALSE, (GLfloat[]){2, 0, 0, 2});
    programs[1] = use_program(vertex, SHADER(
        uniform sampler2D canvas; uniform highp sampler2DArray layers; uniform samplerCube sky; uniform vec4 tints[2];
        layout(std140) uniform Material { vec4 base, glow; }; in vec2 place; out vec4 color;
        void main() {
            color = 0.3 * (texture(canvas, place) + texture(layers, vec3(2.0 * place, 1)) + texture(sky, vec3(place, 0.3)))
                    * tints[1] + 0.2 * base;
        }));
    glUniformMatrix2fv(glGetUniformLocation(programs[1], "turn"), 1, GL_FALSE, (GLfloat[]){1, 0.2f, 0, 1});
    glUniform4fv(glGetUniformLocation(programs[1], "tints"), 2, (GLfloat[]){0, 0, 0, 0, 1, 0.9f, 0.8f, 0.7f});
    glUniform1i(glGetUniformLocation(programs[1], "layers"), 3);
    glUniform1i(glGetUniformLocation(programs[1], "sky"), 5);
    glUniformBlockBinding(programs[1], 0, 2);
    GLuint material = new_buffer(GL_UNIFORM_BUFFER, 1024, NULL, GL_STATIC_DRAW), sampler;
    glBufferSubData(GL_UNIFORM_BUFFER, 256, sizeof MATERIAL, MATERIAL);
    glBindBufferRange(GL_UNIFORM_BUFFER, 2, material, 256, sizeof MATERIAL);
    glVertexAttrib1f(2, 0.8f);

    glActiveTexture(GL_TEXTURE3);
    new_texture(GL_TEXTURE_2D_ARRAY, GL_RG8);
    glTexParameteri(GL_TEXTURE_2D_ARRAY, GL_TEXTURE_SWIZZLE_B, GL_RED);
    glGenSamplers(1, &sampler);
    glSamplerParameteri(sampler, GL_TEXTURE_MIN_FILTER, GL_NEAREST);
    glSamplerParameteri(sampler, GL_TEXTURE_WRAP_S, GL_MIRRORED_REPEAT);
    glBindSampler(3, sampler);
    glActiveTexture(GL_TEXTURE5);
    new_texture(GL_TEXTURE_CUBE_MAP, GL_RGB8);
    glActiveTexture(GL_TEXTURE0);
    GLuint painted = new_texture(GL_TEXTURE_2D, GL_RGBA8);
    GLuint painted_once;
    glGenRenderbuffers(1, &painted_once);
    glBindRenderbuffer(GL_RENDERBUFFER, painted_once);
    glRenderbufferStorage(GL_RENDERBUFFER, GL_RGBA8, 8, 8);
    glGenFramebuffers(1, &slate);
    glBindFramebuffer(GL_FRAMEBUFFER, slate);
    glFramebufferRenderbuffer(GL_FRAMEBUFFER, GL_COLOR_ATTACHMENT0, GL_RENDERBUFFER, painted_once);
    glClearBufferfv(GL_COLOR, 0, (GLfloat[]){0.9f, 0.8f, 0, 1});
    glGenFramebuffers(1, &canvas);
    glBindFramebuffer(GL_FRAMEBUFFER, canvas);
    glFramebufferTexture2D(GL_FRAMEBUFFER, GL_COLOR_ATTACHMENT0, GL_TEXTURE_2D, painted, 0);

    // One array is set by pointers and the other by bindings. Both draw from a fenced ring.
    GLuint shifts = new_buffer(GL_ARRAY_BUFFER, 24, (GLfloat[]){0, 0, -0.5f, 0, 0.5f, 0.2f}, GL_STATIC_DRAW);
    ring_buffer = new_buffer(GL_ARRAY_BUFFER, 0, NULL, GL_STREAM_DRAW);
    bool is_es = strstr((const char *)glGetString(GL_VERSION), "ES");
    PFNGLBUFFERSTORAGEPROC allocate = (void *)eglGetProcAddress(is_es ? "glBufferStorageEXT" : "glBufferStorage");
    allocate(GL_ARRAY_BUFFER, 1 << 16, calloc(1, 1 << 16), PERSISTENT_WRITE);
    ring = glMapBufferRange(GL_ARRAY_BUFFER, 0, 1 << 16, PERSISTENT_WRITE);
    arrays[0] = new_vertex_array();
    feed(0);
    arrays[1] = new_vertex_array();
    glVertexAttribFormat(0, 2, GL_FLOAT, GL_FALSE, 0);
    glVertexAttribFormat(1, 2, GL_FLOAT, GL_FALSE, 8);
    glVertexAttribBinding(1, 4);
    glBindVertexBuffer(0, ring_buffer, 0, 8);
    glBindVertexBuffer(4, shifts, 0, 8);
    glVertexBindingDivisor(4, 1);
    glEnableVertexAttribArray(0);
    glEnableVertexAttribArray(1);
    plain_buffer = new_buffer(GL_COPY_WRITE_BUFFER, sizeof *left_open, NULL, GL_STREAM_DRAW);
    glGenBuffers(1, &late_name);
    glEnable(GL_BLEND);
    glBlendFunc(GL_ONE, GL_ONE_MINUS_SRC_COLOR);
}

static void draw_shaded(int frame) {
    if (left_open) {
        *left_open = triangle(frame);
        glUnmapBuffer(GL_COPY_WRITE_BUFFER);
    }
    if (frame == 21) glBindBuffer(GL_COPY_READ_BUFFER, late_name);
    int part = frame % PARTS;
    retire(&fences[part]);
    ring[part] = triangle(frame);
    // Each frame adds to the canvas, so it shows all the frames before.
    glBindFramebuffer(GL_FRAMEBUFFER, canvas);
    glViewport(0, 0, 4, 4);
    glUseProgram(programs[0]);
    glBindVertexArray(arrays[0]);
    draw_triangle(part);
    glBindFramebuffer(GL_FRAMEBUFFER, 0);
    glBindFramebuffer(GL_READ_FRAMEBUFFER, slate);
    glBlitFramebuffer(0, 0, 8, 8, 0, 0, WIDTH / 4, HEIGHT / 4, GL_COLOR_BUFFER_BIT, GL_NEAREST);
    glBindFramebuffer(GL_READ_FRAMEBUFFER, 0);
    glViewport(0, 0, WIDTH, HEIGHT);
    glUseProgram(programs[1]);
    glBindVertexArray(arrays[1]);
    glDrawArraysInstanced(GL_TRIANGLES, 3 * part, 3, 2);
    fences[part] = new_fence();
    left_open = glMapBufferRange(GL_COPY_WRITE_BUFFER, 0, sizeof *left_open, GL_MAP_WRITE_BIT | GL_MAP_INVALIDATE_BUFFER_BIT);
}

static Triangle client_corners;

static void prepare_fixed(void) {
    glMatrixMode(GL_PROJECTION);
    glOrtho(-1, 2, -1, 1, -1, 1);
    glMatrixMode(GL_MODELVIEW);
    glRotatef(40, 0, 1, 0);
    glLightfv(GL_LIGHT1, GL_POSITION, (GLfloat[]){0, 0, 1, 0});
    glLightfv(GL_LIGHT1, GL_DIFFUSE, (GLfloat[]){1, 0.5f, 0.2f, 1});
    glEnable(GL_LIGHTING);
    glEnable(GL_LIGHT1);
    glLoadIdentity();
    glTranslatef(0.5f, 0, 0);
    glPushMatrix();
    glActiveTexture(GL_TEXTURE1);
    new_texture(GL_TEXTURE_2D, GL_LUMINANCE8);
    glEnable(GL_TEXTURE_2D);
    glTexEnvi(GL_TEXTURE_ENV, GL_TEXTURE_ENV_MODE, GL_ADD);
    glClientActiveTexture(GL_TEXTURE1);
    glTexCoordPointer(2, GL_FLOAT, 0, &client_corners);
    glEnableClientState(GL_TEXTURE_COORD_ARRAY);
    glVertexPointer(2, GL_FLOAT, 0, &client_corners);
    glEnableClientState(GL_VERTEX_ARRAY);

    // The lists keep what the arrays held, and the first is compiled twice.
    GLuint lists = glGenLists(3);
    glListBase(lists);
    for (int version = 0; version < 2; version++) {
        glNewList(lists, GL_COMPILE);
        glTranslatef(-0.6f, 0.3f * (float)version, 0);
        glBegin(GL_TRIANGLES);
        glVertex2f(0, 0), glVertex2f(0.5f, 0), glVertex2fv((GLfloat[]){0, 0.5f});
        glEnd();
        glEndList();
    }
    client_corners = triangle(5);
    glNewList(lists + 1, GL_COMPILE_AND_EXECUTE);
    glDrawArrays(GL_TRIANGLES, 0, 3);
    glPushClientAttrib(GL_CLIENT_ALL_ATTRIB_BITS);
    glVertexPointer(2, GL_FLOAT, 0, (GLfloat[]){0.5f, -0.8f, 1, -0.8f, 1, -0.3f});
    glDrawElements(GL_TRIANGLES, 3, GL_UNSIGNED_SHORT, INDICES);
    glPopClientAttrib();
    glEndList();
    glNewList(lists + 2, GL_COMPILE);
    glRectf(-1, -1, 1, 1);
    glEndList();
    glDeleteLists(lists + 2, 1);
}

static void draw_fixed(int frame) {
    client_corners = triangle(frame);
    glPopMatrix();
    glPushMatrix();
    glScalef(1.5f, 1.5f, 1);
    glDrawArrays(GL_TRIANGLES, 0, 3);
    glCallLists(3, GL_UNSIGNED_BYTE, (GLubyte[]){0, 1, 2});
}

// Uploads 240 MiB that do not compress, and then makes a file called "noisy".
static void make_noise(int frame) {
    static unsigned long noise[1 << 19], seed = 1;
    if (frame == 65) fclose(fopen("noisy", "w"));
    if (frame >= 60) return;
    for (size_t at = 0; at < sizeof noise / sizeof *noise; at++) {
        seed ^= seed << 13, seed ^= seed >> 7, seed ^= seed << 17;
        noise[at] = seed;
    }
    GLuint buffer = new_buffer(GL_COPY_READ_BUFFER, sizeof noise, noise, GL_STREAM_DRAW);
    glDeleteBuffers(1, &buffer);
}

int main(int argc, char **argv) {
    bool is_fixed = strcmp(argv[1], "compatibility") == 0, is_es = strcmp(argv[1], "es") == 0;
    int frames = atoi(argv[2]);
    const char *event = argc > 3 ? argv[3] : "";
    start(1, argv);
    if (is_es) eglBindAPI(EGL_OPENGL_ES_API);
    const EGLint version[] = {EGL_CONTEXT_MAJOR_VERSION, is_es ? 3 : 1, EGL_NONE};
    if (is_es || is_fixed) eglMakeCurrent(display, surface, surface, eglCreateContext(display, config, NULL, version));
    (is_fixed ? prepare_fixed : prepare_shaded)();
    glClearColor(0.1f, 0.1f, 0.3f, 1);
    glScissor(0, 0, WIDTH - 100, HEIGHT);
    for (int frame = 0; frames ? frame < frames : access("go", F_OK) != 0; frame++) {
        glStencilMask(frame);
        glDisable(GL_SCISSOR_TEST);
        glClear(GL_COLOR_BUFFER_BIT);
        glEnable(GL_SCISSOR_TEST);
        (is_fixed ? draw_fixed : draw_shaded)(frame);
        if (strcmp(event, "crash") == 0 && frame == EVENT_FRAME) abort();
        if (strcmp(event, "hitch") == 0 && frame == EVENT_FRAME) usleep(1500000);
        if (strcmp(event, "noise") == 0) make_noise(frame);
        if (frame == 3) fclose(fopen("ready", "w"));
        if (!frames) usleep(5000);
        require(glGetError() == GL_NO_ERROR, "draw without an error");
        swap();
    }
    GLuint pixels[WIDTH], sum = 0;
    glReadPixels(0, HEIGHT / 2, WIDTH, 1, GL_RGBA, GL_UNSIGNED_BYTE, pixels);
    for (int at = 0; at < WIDTH; at++) sum = sum * 31 + pixels[at];
    printf("%x\n", sum);
}

// A scene whose late frames depend on early ones in many ways. It prints nothing.
//
// Frame 0 paints a texture and opens a persistent map; each tenth frame adds a triangle to that
// texture. Every frame streams through a fenced ring, draws from a client array and with the matrix
// stack, and copies the result through a target that is never cleared.
#include "sample.h"

#include <GL/gl.h>

enum { LAST_FRAME = 59, RING = 4, SIDE = 128 };

static const char *const SCREEN_VERTEX = GLSL(
    out vec2 place;
    void main() {
        place = vec2(gl_VertexID & 1, gl_VertexID >> 1) * 2;
        gl_Position = vec4(place * 2 - 1, 0, 1);
    });

static const char *const SCREEN_FRAGMENT = GLSL(
    uniform sampler2D picture;
    uniform vec4 glow;
    in vec2 place;
    out vec4 color;
    void main() { color = texture(picture, place) + glow; });

static const char *const TINTED_FRAGMENT = GLSL(
    uniform vec4 tints[3];
    out vec4 color;
    void main() { color = tints[1] + tints[2]; });

typedef struct {
    GLuint texture, framebuffer;
} Target;

static Target new_target(const char *label) {
    Target target;
    glGenTextures(1, &target.texture);
    glBindTexture(GL_TEXTURE_2D, target.texture);
    glObjectLabel(GL_TEXTURE, target.texture, -1, label);
    glTexImage2D(GL_TEXTURE_2D, 0, GL_RGBA8, SIDE, SIDE, 0, GL_RGBA, GL_UNSIGNED_BYTE, NULL);
    glTexParameteri(GL_TEXTURE_2D, GL_TEXTURE_MIN_FILTER, GL_NEAREST);
    glGenFramebuffers(1, &target.framebuffer);
    glBindFramebuffer(GL_FRAMEBUFFER, target.framebuffer);
    glFramebufferTexture2D(GL_FRAMEBUFFER, GL_COLOR_ATTACHMENT0, GL_TEXTURE_2D, target.texture, 0);
    return target;
}

// Uploads a texture that is never drawn with, and gives its name back for the next one.
static void waste(void) {
    static GLuint noise[512][512];
    for (int texel = 0; texel < 512 * 512; texel++)
        noise[texel / 512][texel % 512] = (GLuint)rand();
    GLuint texture;
    glGenTextures(1, &texture);
    glBindTexture(GL_TEXTURE_2D, texture);
    glTexImage2D(GL_TEXTURE_2D, 0, GL_RGBA8, 512, 512, 0, GL_RGBA, GL_UNSIGNED_BYTE, noise);
    glBindTexture(GL_TEXTURE_2D, 0);
}

static void draw_old_style(int frame) {
    Triangle corners = triangle(-2 * frame);
    glUseProgram(0);
    glBindVertexArray(0);
    glBindBuffer(GL_ARRAY_BUFFER, 0);
    glVertexPointer(2, GL_FLOAT, 0, &corners);
    glEnableClientState(GL_VERTEX_ARRAY);
    glTranslatef(0.01f, 0, 0);
    glPushMatrix();
    glPushAttrib(GL_CURRENT_BIT);
    glScalef(0.5f, 0.5f, 1);
    glColor3f(1, 0, 1);
    glDrawArrays(GL_TRIANGLES, 0, 3);
    glPopAttrib();
    glTranslatef(-1.5f, 1, 0);
    glDrawArrays(GL_TRIANGLES, 0, 3);
    glPopMatrix();
}

int main(int argc, char **argv) {
    profile = EGL_CONTEXT_OPENGL_COMPATIBILITY_PROFILE_BIT;
    const GLbitfield access = GL_MAP_WRITE_BIT | GL_MAP_PERSISTENT_BIT | GL_MAP_FLUSH_EXPLICIT_BIT;
    Triangle *ring = start_ring(argc, argv, RING + 1, access);
    GLint ring_array, ring_buffer;
    glGetIntegerv(GL_VERTEX_ARRAY_BINDING, &ring_array);
    glGetIntegerv(GL_ARRAY_BUFFER_BINDING, &ring_buffer);
    ring[RING] = (Triangle){{{-1, -1}, {-0.4f, -1}, {-1, -0.4f}}};
    glFlushMappedBufferRange(GL_ARRAY_BUFFER, RING * sizeof(Triangle), sizeof(Triangle));

    GLuint screen = use_program(SCREEN_VERTEX, SCREEN_FRAGMENT);
    GLuint tinted = use_program(PLAIN_VERTEX, TINTED_FRAGMENT);
    GLint tints = glGetUniformLocation(tinted, "tints"), glow = glGetUniformLocation(screen, "glow");
    glUniform4f(tints + 2, 0, 0.2f, 0.5f, 1);
    glColor3f(0, 1, 0);
    waste();
    Target painting = new_target("painting"), copy = new_target("copy");
    glBindFramebuffer(GL_FRAMEBUFFER, painting.framebuffer);
    glClearColor(0.2f, 0.1f, 0, 1);
    glClear(GL_COLOR_BUFFER_BIT);

    GLsync fences[RING] = {0};
    for (int frame = 0; frame <= LAST_FRAME; frame++) {
        int place = frame % RING;
        retire(&fences[place]);
        ring[place] = triangle(frame);
        glBindBuffer(GL_ARRAY_BUFFER, (GLuint)ring_buffer);
        glFlushMappedBufferRange(GL_ARRAY_BUFFER, place * (GLintptr)sizeof(Triangle), sizeof(Triangle));
        glBindVertexArray((GLuint)ring_array);
        glViewport(0, 0, SIDE, SIDE);
        if (frame % 10 == 3) {
            glBindFramebuffer(GL_FRAMEBUFFER, painting.framebuffer);
            glUseProgram(tinted);
            glUniform4f(tints + 1, (float)frame / LAST_FRAME, 0, 0, 0);
            draw_triangle(place);
        }
        glUseProgram(screen);
        glUniform4f(glow, 0, (float)frame / 500, 0, 0);
        glBindFramebuffer(GL_FRAMEBUFFER, copy.framebuffer);
        glBindTexture(GL_TEXTURE_2D, painting.texture);
        draw_triangle(0);
        glBindFramebuffer(GL_FRAMEBUFFER, 0);
        glViewport(0, 0, WIDTH, HEIGHT);
        glBindTexture(GL_TEXTURE_2D, copy.texture);
        draw_triangle(0);
        glUseProgram(tinted);
        draw_triangle(RING);
        fences[place] = new_fence();
        draw_old_style(frame);
        swap();
    }
}

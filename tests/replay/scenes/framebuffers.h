// Framebuffers: tests, masks, multisampling, blits and read-backs.
#pragma once

#include "scene.h"

enum { SIDE = 32 };

static GLuint new_framebuffer(GLenum color, GLsizei samples) {
    GLuint framebuffer, buffers[2];
    glCreateFramebuffers(1, &framebuffer);
    glCreateRenderbuffers(2, buffers);
    glNamedRenderbufferStorageMultisample(buffers[0], samples, color, SIDE, SIDE);
    glNamedRenderbufferStorageMultisample(buffers[1], samples, GL_DEPTH24_STENCIL8, SIDE, SIDE);
    glNamedFramebufferRenderbuffer(framebuffer, GL_COLOR_ATTACHMENT0, GL_RENDERBUFFER, buffers[0]);
    glNamedFramebufferRenderbuffer(framebuffer, GL_DEPTH_STENCIL_ATTACHMENT, GL_RENDERBUFFER, buffers[1]);
    return framebuffer;
}

// A gradient, with masked clears and draws that the depth and stencil tests cut.
static void paint(GLuint framebuffer) {
    glBindFramebuffer(GL_FRAMEBUFFER, framebuffer);
    glViewport(0, 0, SIDE, SIDE);
    glClearColor(0.2f, 0.4f, 0.6f, 0.5f);
    glClearStencil(0x0f);
    glClear(GL_COLOR_BUFFER_BIT | GL_DEPTH_BUFFER_BIT | GL_STENCIL_BUFFER_BIT);
    glEnable(GL_SCISSOR_TEST);
    glScissor(-4, 8, 20, 40);
    glColorMask(GL_TRUE, GL_FALSE, GL_FALSE, GL_TRUE);
    glStencilMask(0x33);
    glClearBufferfv(GL_COLOR, 0, (float[]){1, 1, 1, 1});
    glClearBufferiv(GL_STENCIL, 0, (GLint[]){0xf0});
    glScissor(0, 0, SIDE, 12);
    glClearBufferfv(GL_DEPTH, 0, (float[]){0.25f});
    glStencilMask(0xff);
    glColorMask(GL_TRUE, GL_TRUE, GL_TRUE, GL_TRUE);
    glDisable(GL_SCISSOR_TEST);

    glEnable(GL_DEPTH_TEST);
    glEnable(GL_STENCIL_TEST);
    glEnable(GL_BLEND);
    glStencilFunc(GL_NOTEQUAL, 0x3c, 0xff);
    glBlendFunc(GL_DST_ALPHA, GL_ONE_MINUS_SRC_ALPHA);
    glDrawArrays(GL_TRIANGLES, 1, 3);
    glDisable(GL_BLEND);
    glDisable(GL_STENCIL_TEST);
    glDisable(GL_DEPTH_TEST);
    glBindFramebuffer(GL_FRAMEBUFFER, 0);
}

static void show(GLuint framebuffer, int x0, int y0, int x1, int y1, GLenum filter) {
    next_tile();
    glBlitNamedFramebuffer(framebuffer, 0, x0, y0, x1, y1, tile_x, tile_y, tile_x + TILE_WIDTH, tile_y + TILE_HEIGHT,
                           GL_COLOR_BUFFER_BIT, filter);
}

static void framebuffers(void) {
    static const GLenum formats[] = {GL_RGBA8, GL_RGB8, GL_SRGB8_ALPHA8, GL_RGBA16F};
    static unsigned char read[SIDE * SIDE * 16];
    GLuint gradient = use_color("", "at, 0.5, 0.6");
    glEnable(GL_FRAMEBUFFER_SRGB);
    for (size_t at = 0; at < sizeof formats / sizeof *formats; at++) {
        GLuint plain = new_framebuffer(formats[at], 0), sampled = new_framebuffer(formats[at], 4);
        paint(plain);
        show(plain, 0, 0, SIDE, SIDE, GL_LINEAR);
        show(plain, SIDE, SIDE - 1, 3, 0, GL_NEAREST);
        paint(sampled);
        GLbitfield all = GL_COLOR_BUFFER_BIT | GL_DEPTH_BUFFER_BIT | GL_STENCIL_BUFFER_BIT;
        glBlitNamedFramebuffer(sampled, plain, 0, 0, SIDE, SIDE, 0, 0, SIDE, SIDE, all, GL_NEAREST);
        show(plain, 0, 0, SIDE, SIDE, GL_LINEAR);
        glBindFramebuffer(GL_READ_FRAMEBUFFER, plain);
        glReadPixels(0, 0, SIDE, SIDE, GL_DEPTH_STENCIL, GL_UNSIGNED_INT_24_8, read);
        glReadPixels(4, 4, 9, 9, GL_BGR, GL_FLOAT, read);
    }
    glDisable(GL_FRAMEBUFFER_SRGB);

    new_texture(GL_TEXTURE_2D);
    glCopyTexImage2D(GL_TEXTURE_2D, 0, GL_DEPTH_COMPONENT24, 0, 0, SIDE, SIDE, 0);
    glTexParameteri(GL_TEXTURE_2D, GL_TEXTURE_COMPARE_MODE, GL_COMPARE_REF_TO_TEXTURE);
    use_color("uniform sampler2DShadow image;", "texture(image, vec3(at, 0.4))");
    cover_tile();

    glBindFramebuffer(GL_READ_FRAMEBUFFER, 0);
    new_buffer(GL_PIXEL_PACK_BUFFER, sizeof read, NULL, GL_STREAM_READ);
    glReadPixels(0, 0, SIDE, SIDE, GL_RGBA, GL_UNSIGNED_BYTE, NULL);
    glReadPixels(0, 0, 7, 7, GL_RGB, GL_UNSIGNED_BYTE, (void *)(SIDE * SIDE * 4));
    glGetBufferSubData(GL_PIXEL_PACK_BUFFER, 0, SIDE * SIDE * 4 + 21, read);
    glBindBuffer(GL_PIXEL_PACK_BUFFER, 0);

    glUseProgram(gradient);
    glEnable(GL_COLOR_LOGIC_OP);
    glLogicOp(GL_COPY_INVERTED);
    cover_tile();
    glDisable(GL_COLOR_LOGIC_OP);

    static const GLenum equations[] = {
        GL_MULTIPLY_KHR, GL_SCREEN_KHR, GL_OVERLAY_KHR, GL_DARKEN_KHR, GL_LIGHTEN_KHR, GL_COLORDODGE_KHR,
        GL_COLORBURN_KHR, GL_HARDLIGHT_KHR, GL_SOFTLIGHT_KHR, GL_DIFFERENCE_KHR, GL_EXCLUSION_KHR,
        GL_HSL_HUE_KHR, GL_HSL_SATURATION_KHR, GL_HSL_COLOR_KHR, GL_HSL_LUMINOSITY_KHR,
    };
    GLuint blended = use_program(COVER_VERTEX, "#version 450 core\n"
        "#extension GL_KHR_blend_equation_advanced : require\n"
        "layout(blend_support_all_equations) out; in vec2 at; out vec4 color;"
        "void main() { color = 0.8 * vec4(0.9 - 0.7 * at.y, 0.3, at.x, 1); }");
    for (size_t at = 0; at < sizeof equations / sizeof *equations; at++) {
        glUseProgram(gradient);
        cover_tile();
        glUseProgram(blended);
        glEnable(GL_BLEND);
        glBlendEquation(equations[at]);
        eglGetProcAddress("glBlendBarrierKHR")();
        cover();
        glDisable(GL_BLEND);
    }
    glBlendEquation(GL_FUNC_ADD);
    end_frame();
}

// Every way to draw, every vertex format, and the ways to stream.
#pragma once

#include "scene.h"

static const char *const COLORED_VERTEX = GLSL(
    layout(location = 0) in vec2 position;
    layout(location = 1) in vec4 tint;
    out vec4 shade;
    void main() {
        gl_Position = vec4(position + 0.3 * gl_InstanceID, 0, 1);
        shade = abs(tint);
    });

static const char *const COLORED_FRAGMENT = GLSL(
    in vec4 shade;
    out vec4 color;
    void main() { color = shade; });

static const float CORNERS[][2] = {{-1, -1}, {1, -1}, {-1, 1}, {1, 1}, {-0.8f, -0.6f}, {0.7f, -0.7f}, {0, 0.8f}};

static void start_colored(void) {
    use_program(COLORED_VERTEX, COLORED_FRAGMENT);
    new_vertex_array();
    new_buffer(GL_ARRAY_BUFFER, sizeof CORNERS, CORNERS, GL_STATIC_DRAW);
    feed(0);
    new_buffer(GL_ARRAY_BUFFER, 256, noise(), GL_STATIC_DRAW);
    glVertexAttribPointer(1, 4, GL_UNSIGNED_BYTE, GL_TRUE, 0, NULL);
    glEnableVertexAttribArray(1);
}

static void primitives(void) {
    static const GLubyte bytes[] = {0, 1, 6, 9, 2, 3, 6, 255, 4, 5, 6};
    start_colored();
    new_buffer(GL_ELEMENT_ARRAY_BUFFER, sizeof bytes, bytes, GL_STATIC_DRAW);
    glEnable(GL_SCISSOR_TEST);
    for (GLenum mode = GL_POINTS; mode <= GL_TRIANGLE_FAN; mode++) {
        glPointSize(20);
        glLineWidth(8);
        next_tile();
        glDrawArrays(mode, 4, 3);
        next_tile();
        glEnable(GL_PRIMITIVE_RESTART);
        glPrimitiveRestartIndex(9);
        glDrawElements(mode, 7, GL_UNSIGNED_BYTE, NULL);
        glDisable(GL_PRIMITIVE_RESTART);
        next_tile();
        glEnable(GL_PRIMITIVE_RESTART_FIXED_INDEX);
        glDrawElements(mode, 7, GL_UNSIGNED_BYTE, (void *)4);
        glDisable(GL_PRIMITIVE_RESTART_FIXED_INDEX);
    }
    next_tile();
    glMultiDrawElementsBaseVertex(GL_TRIANGLES, (GLsizei[]){3, 3}, GL_UNSIGNED_BYTE,
                                  (const void *[]){NULL, (void *)8}, 2, (GLint[]){0, -3});
    next_tile();
    glVertexAttribDivisor(1, 2);
    glDrawArraysInstancedBaseInstance(GL_TRIANGLES, 4, 3, 4, 5);
    glVertexAttribDivisor(1, 0);

    static const GLuint commands[] = {3, 1, 0, 0, 0, 3, 2, 8, 0, 0};
    new_buffer(GL_DRAW_INDIRECT_BUFFER, sizeof commands, commands, GL_STATIC_DRAW);
    next_tile();
    glMultiDrawElementsIndirect(GL_TRIANGLES, GL_UNSIGNED_BYTE, NULL, 2, 0);
    next_tile();
    glDrawElementsIndirect(GL_LINE_LOOP, GL_UNSIGNED_BYTE, (void *)20);
    for (GLenum face = GL_CW; face <= GL_CCW; face++) {
        next_tile();
        glEnable(GL_CULL_FACE);
        glFrontFace(face);
        glDrawArrays(GL_TRIANGLES, 4, 3);
        glDisable(GL_CULL_FACE);
    }
    // Draws that follow each other can be merged, unless the first leaves vertices over.
    for (GLsizei count = 3; count <= 4; count++) {
        next_tile();
        glDrawArrays(GL_TRIANGLES, 0, count);
        glDrawArrays(GL_TRIANGLES, count, 3);
    }
    next_tile();
    glClipControl(GL_UPPER_LEFT, GL_ZERO_TO_ONE);
    glDrawArrays(GL_TRIANGLES, 4, 3);
    glClipControl(GL_LOWER_LEFT, GL_NEGATIVE_ONE_TO_ONE);
    glDisable(GL_SCISSOR_TEST);
    end_frame();
}

static void vertex_formats(void) {
    static const GLenum types[] = {GL_BYTE, GL_SHORT, GL_UNSIGNED_SHORT, GL_INT, GL_UNSIGNED_INT,
                                   GL_INT_2_10_10_10_REV, GL_UNSIGNED_INT_2_10_10_10_REV};
    start_colored();
    for (size_t type = 0; type < sizeof types / sizeof *types; type++) {
        for (char *offset = NULL; offset < (char *)2; offset++) {
            glVertexAttribPointer(1, 4, types[type], GL_TRUE, 20, offset);
            cover_tile();
        }
    }
    glVertexAttribPointer(1, GL_BGRA, GL_UNSIGNED_BYTE, GL_TRUE, 0, NULL);
    cover_tile();
    static const double doubles[] = {1, 0, 0, 0, 1, 0, 0, 0, 1, 1, 1, 1};
    new_buffer(GL_ARRAY_BUFFER, sizeof doubles, doubles, GL_STATIC_DRAW);
    glVertexAttribPointer(1, 3, GL_DOUBLE, GL_FALSE, 0, NULL);
    cover_tile();
    static const GLint sixteenths[] = {65536, 0, 0, 65536, 30000, 30000, 65536, 65536};
    new_buffer(GL_ARRAY_BUFFER, sizeof sixteenths, sixteenths, GL_STATIC_DRAW);
    glVertexAttribPointer(1, 2, GL_FIXED, GL_FALSE, 0, NULL);
    cover_tile();
    glDisableVertexAttribArray(1);
    glVertexAttrib4f(1, 0.9f, 0.2f, 0.5f, 1);
    cover_tile();
    end_frame();
}

// Each draw must see the colour that was written just before it, and no later one.
static void streaming(void) {
    enum { SLOT = 256, SMALL = 2 * SLOT, LARGE = 4 << 20 };
    const unsigned char *colors = noise();
    use_color("layout(std140, binding = 0) uniform Block { uint packed_color; };", "unpackUnorm4x8(packed_color)");
    for (int size = SMALL; size <= LARGE; size += LARGE - SMALL) {
        void *zeros = calloc(1, (size_t)size);
        GLuint buffer = new_buffer(GL_UNIFORM_BUFFER, size, zeros, GL_DYNAMIC_DRAW);
        free(zeros);
        glBindBufferRange(GL_UNIFORM_BUFFER, 0, buffer, SLOT, 16);
        for (int draw = 0; draw < 4; draw++) {
            glBufferSubData(GL_UNIFORM_BUFFER, SLOT, 4, colors += 4);
            cover_tile();
            memcpy(glMapBufferRange(GL_UNIFORM_BUFFER, SLOT, 4, GL_MAP_WRITE_BIT), colors += 4, 4);
            glUnmapBuffer(GL_UNIFORM_BUFFER);
            cover_tile();
        }
        for (int draw = 0; draw < 4; draw++) {
            glBufferData(GL_UNIFORM_BUFFER, size, NULL, GL_STREAM_DRAW);
            glBufferSubData(GL_UNIFORM_BUFFER, SLOT, 16, colors += 4);
            cover_tile();
        }
    }
    for (int persistent = 0; persistent < 2; persistent++) {
        GLsync fences[3] = {0};
        GLuint ring = new_buffer(GL_UNIFORM_BUFFER, 3 * SLOT, NULL, GL_STREAM_DRAW);
        if (persistent) glBufferStorage(GL_UNIFORM_BUFFER, 3 * SLOT, NULL, PERSISTENT_WRITE);
        char *map = persistent ? glMapBufferRange(GL_UNIFORM_BUFFER, 0, 3 * SLOT, PERSISTENT_WRITE) : NULL;
        for (int draw = 0; draw < 12; draw++) {
            int offset = draw % 3 * SLOT;
            retire(&fences[draw % 3]);
            GLbitfield access = GL_MAP_WRITE_BIT | GL_MAP_UNSYNCHRONIZED_BIT | GL_MAP_INVALIDATE_RANGE_BIT;
            memcpy(map ? map + offset : glMapBufferRange(GL_UNIFORM_BUFFER, offset, 16, access), colors += 4, 16);
            if (!map) glUnmapBuffer(GL_UNIFORM_BUFFER);
            glBindBufferRange(GL_UNIFORM_BUFFER, 0, ring, offset, 16);
            cover_tile();
            fences[draw % 3] = new_fence();
        }
    }
    end_frame();
}

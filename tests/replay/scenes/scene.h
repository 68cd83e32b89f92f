// What the scenes share: a frame is a grid of tiles, and each tile shows one feature.
//
// A tile is 1.6% of the frame, so a wrong one is well beyond the tolerance of 0.5%.
#pragma once

#include "sample.h"

enum { COLUMNS = 8, ROWS = 8, TILE_WIDTH = WIDTH / COLUMNS, TILE_HEIGHT = HEIGHT / ROWS };

static int tiles;
static int tile_x, tile_y;

static inline void next_tile(void) {
    require(tiles < COLUMNS * ROWS, "fit another tile");
    tile_x = tiles % COLUMNS * TILE_WIDTH;
    tile_y = tiles / COLUMNS * TILE_HEIGHT;
    glViewport(tile_x, tile_y, TILE_WIDTH, TILE_HEIGHT);
    glScissor(tile_x, tile_y, TILE_WIDTH, TILE_HEIGHT);
    tiles++;
}

#define end_frame() end_frame_at(__func__)
static inline void end_frame_at(const char *scene) {
    GLenum error = glGetError();
    if (error != GL_NO_ERROR) fprintf(stderr, "%s raised the error 0x%x\n", scene, error);
    require(error == GL_NO_ERROR, "draw a scene");
    swap();
    tiles = 0;
    glClearColor(0.1f, 0.1f, 0.1f, 1);
    glClear(GL_COLOR_BUFFER_BIT);
}

// Covers the viewport without any array, and passes on coordinates from 0 to 1.
static const char *const COVER_VERTEX = GLSL(
    out vec2 at;
    void main() {
        at = vec2(gl_VertexID & 1, gl_VertexID >> 1);
        gl_Position = vec4(2 * at - 1, 0, 1);
    });

static inline void cover(void) {
    glDrawArrays(GL_TRIANGLE_STRIP, 0, 4);
}

static inline void cover_tile(void) {
    next_tile();
    cover();
}

// A program that covers the viewport with the colour that an expression gives.
static inline GLuint use_color(const char *declarations, const char *expression) {
    char text[1024];
    snprintf(text, sizeof text, "#version 450 core\nin vec2 at; out vec4 color; %s void main() { color = vec4(%s); }",
             declarations, expression);
    return use_program(COVER_VERTEX, text);
}

static inline GLuint new_texture(GLenum target) {
    GLuint texture;
    glGenTextures(1, &texture);
    glBindTexture(target, texture);
    glTexParameteri(target, GL_TEXTURE_MIN_FILTER, GL_NEAREST);
    glTexParameteri(target, GL_TEXTURE_MAG_FILTER, GL_NEAREST);
    return texture;
}

// The same bytes on every run.
static inline const unsigned char *noise(void) {
    static unsigned char bytes[1 << 16];
    static unsigned state;
    for (size_t at = 0; at < sizeof bytes; at++) {
        state = state * 1664525 + 1013904223;
        bytes[at] = (unsigned char)(state >> 24);
    }
    return bytes;
}

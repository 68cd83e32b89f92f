// Textures of every target and of many formats, and the ways to fill and to read them.
#pragma once

#include "scene.h"

static void texture_formats(void) {
    static const GLenum plain[] = {GL_R8, GL_RG16, GL_RGB8, GL_RGB565, GL_RGBA4, GL_RGB5_A1, GL_RGB10_A2,
                                   GL_RGBA8_SNORM, GL_SRGB8_ALPHA8, GL_RGB16F, GL_R11F_G11F_B10F, GL_RGB9_E5};
    static const struct { GLenum format; int block_bytes; } compressed[] = {
        {GL_COMPRESSED_RGB_S3TC_DXT1_EXT, 8}, {GL_COMPRESSED_RGBA_S3TC_DXT5_EXT, 16}, {GL_COMPRESSED_RG_RGTC2, 16},
        {GL_COMPRESSED_RGBA_BPTC_UNORM, 16}, {GL_COMPRESSED_RGB8_ETC2, 8}, {GL_COMPRESSED_RGBA8_ETC2_EAC, 16},
        {GL_COMPRESSED_RG11_EAC, 16},
    };
    unsigned char read[8 * 8 * 4];
    use_color("uniform sampler2D image;", "texture(image, at)");
    for (size_t at = 0; at < sizeof plain / sizeof *plain; at++) {
        new_texture(GL_TEXTURE_2D);
        glTexImage2D(GL_TEXTURE_2D, 0, (GLint)plain[at], 7, 5, 0, GL_BGR, GL_UNSIGNED_BYTE, noise());
        cover_tile();
        glGetTexImage(GL_TEXTURE_2D, 0, GL_RGBA, GL_UNSIGNED_BYTE, read);
    }
    for (size_t at = 0; at < sizeof compressed / sizeof *compressed; at++) {
        GLenum format = compressed[at].format;
        new_texture(GL_TEXTURE_2D);
        glCompressedTexImage2D(GL_TEXTURE_2D, 0, format, 8, 8, 0, 4 * compressed[at].block_bytes, noise());
        glCompressedTexSubImage2D(GL_TEXTURE_2D, 0, 4, 0, 4, 4, format, compressed[at].block_bytes, noise());
        cover_tile();
        glGetCompressedTexImage(GL_TEXTURE_2D, 0, read);
    }

    GLuint texture = new_texture(GL_TEXTURE_2D), view;
    glTexStorage2D(GL_TEXTURE_2D, 3, GL_RGBA8, 8, 8);
    new_buffer(GL_PIXEL_UNPACK_BUFFER, 4096, noise(), GL_STREAM_DRAW);
    glPixelStorei(GL_UNPACK_ROW_LENGTH, 11);
    glTexSubImage2D(GL_TEXTURE_2D, 0, 0, 0, 8, 8, GL_RGBA, GL_UNSIGNED_BYTE, (void *)64);
    cover_tile();
    glTexSubImage2D(GL_TEXTURE_2D, 0, 2, 2, 5, 5, GL_RGB, GL_UNSIGNED_SHORT_5_6_5, (void *)2);
    cover_tile();
    glPixelStorei(GL_UNPACK_ROW_LENGTH, 0);
    glBindBuffer(GL_PIXEL_UNPACK_BUFFER, 0);
    glTexParameteriv(GL_TEXTURE_2D, GL_TEXTURE_SWIZZLE_RGBA, (GLint[]){GL_BLUE, GL_ONE, GL_RED, GL_ZERO});
    cover_tile();
    glGenerateMipmap(GL_TEXTURE_2D);
    glGenTextures(1, &view);
    glTextureView(view, GL_TEXTURE_2D, texture, GL_SRGB8_ALPHA8, 1, 2, 0, 1);
    glBindTexture(GL_TEXTURE_2D, view);
    cover_tile();
    glClearTexSubImage(texture, 1, 1, 1, 0, 2, 2, 1, GL_RGBA, GL_FLOAT, (float[]){1, 0, 0, 1});
    glCopyImageSubData(texture, GL_TEXTURE_2D, 0, 4, 4, 0, texture, GL_TEXTURE_2D, 1, 0, 2, 0, 2, 2, 1);
    cover_tile();

    // Levels arrive smallest first, and the texture is incomplete until the last.
    use_color("uniform sampler2D image;", "textureLod(image, 1.4 * at - 0.2, 2 * at.x)");
    new_texture(GL_TEXTURE_2D);
    glTexParameteri(GL_TEXTURE_2D, GL_TEXTURE_MIN_FILTER, GL_LINEAR_MIPMAP_LINEAR);
    glTexParameteri(GL_TEXTURE_2D, GL_TEXTURE_WRAP_T, GL_CLAMP_TO_BORDER);
    glTexParameterfv(GL_TEXTURE_2D, GL_TEXTURE_BORDER_COLOR, (float[]){0.2f, 0.9f, 0.4f, 1});
    for (int level = 2; level >= 0; level--) {
        glTexImage2D(GL_TEXTURE_2D, level, GL_RGBA8, 4 >> level, 4 >> level, 0, GL_RGBA, GL_UNSIGNED_BYTE, noise());
        cover_tile();
    }
    end_frame();
}

static void texture_targets(void) {
    static const struct { GLenum target; const char *sampler, *color; } targets[] = {
        {GL_TEXTURE_1D, "uniform sampler1D image;", "texture(image, at.x)"},
        {GL_TEXTURE_1D_ARRAY, "uniform sampler1DArray image;", "texture(image, at * vec2(1, 4))"},
        {GL_TEXTURE_RECTANGLE, "uniform sampler2DRect image;", "texture(image, 4 * at)"},
        {GL_TEXTURE_CUBE_MAP, "uniform samplerCube image;", "texture(image, vec3(4 * at - 2, 1))"},
        {GL_TEXTURE_3D, "uniform sampler3D image;", "texture(image, at.xyx)"},
        {GL_TEXTURE_2D_ARRAY, "uniform sampler2DArray image;", "texture(image, vec3(at, 11 * at.x))"},
        {GL_TEXTURE_CUBE_MAP_ARRAY, "uniform samplerCubeArray image;", "texture(image, vec4(4 * at - 2, 1, at.x))"},
    };
    for (size_t at = 0; at < sizeof targets / sizeof *targets; at++) {
        GLenum target = targets[at].target;
        new_texture(target);
        if (at == 0) glTexImage1D(target, 0, GL_RGBA8, 4, 0, GL_RGBA, GL_UNSIGNED_BYTE, noise());
        if (at == 1 || at == 2) glTexImage2D(target, 0, GL_RGBA8, 4, 4, 0, GL_RGBA, GL_UNSIGNED_BYTE, noise());
        for (GLenum face = 0; at == 3 && face < 6; face++) {
            glTexImage2D(GL_TEXTURE_CUBE_MAP_POSITIVE_X + face, 0, GL_RGB8, 4, 4, 0, GL_RGBA, GL_UNSIGNED_BYTE, noise());
        }
        if (at > 3) glTexImage3D(target, 0, GL_RGBA8, 4, 4, 12, 0, GL_RGBA, GL_UNSIGNED_BYTE, noise());
        use_color(targets[at].sampler, targets[at].color);
        cover_tile();
    }
    use_color("uniform usamplerBuffer image;", "texelFetch(image, int(8 * at.x)) % 256 / 255.0");
    GLuint buffer = new_buffer(GL_TEXTURE_BUFFER, 256, noise(), GL_STATIC_DRAW), texture;
    glGenTextures(1, &texture);
    glBindTexture(GL_TEXTURE_BUFFER, texture);
    glTexBufferRange(GL_TEXTURE_BUFFER, GL_RGB32UI, buffer, 32, 96);
    cover_tile();
    end_frame();
}
